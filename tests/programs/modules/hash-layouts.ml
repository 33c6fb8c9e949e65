(* Inline records, flat floats, long arrays and a cycle. *)
type shape = Named of { size : int; name : string } | Point of float * float | Nothing
type flat = { u : float; v : float }
let () =
  List.iter (Printf.printf "%d\n")
    Hashtbl.[
      hash (Named { size = 1; name = "a" }); hash (Point (1., 2.)); hash Nothing;
      hash [| { u = 1.; v = 2. } |]; hash ([||] : float array); hash (Array.init 300 Fun.id);
      hash_param 1000 1000 (List.init 300 Fun.id); hash (Array.make 200 [||]); hash (-5n);
      hash (Some (Some 1L)); hash (Either.Right 1); (let rec ones = 1 :: ones in hash ones);
    ]
