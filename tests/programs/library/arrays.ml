(* Every function of [Array], with what it raises and the order in which it calls. *)
let attempt show f =
  (try show (f ()) with Invalid_argument text -> print_string text);
  print_newline ()
let number n = Printf.printf "%d " n
let seen n = Printf.printf "<%d>" n; n
let a () = [| 3; 1; 4; 1; 5 |]
let changed f = let a = a () in f a; a
let by_tens a b = compare (a / 10) (b / 10)
let sorted sort n = let a = Array.init n (fun i -> i * 37 mod 50) in sort by_tens a; a
let () =
  List.iter (attempt (Array.iter number))
    [ (fun () -> Array.make (-1) 0); (fun () -> Array.make (Sys.max_array_length + 1) 0);
      (fun () -> Array.init (-1) seen); (fun () -> Array.init 0 seen);
      (fun () -> Array.concat (Array.to_list (Array.make_matrix 2 3 7)));
      (fun () -> Array.concat (Array.to_list (Array.make_matrix 2 (-3) 7)));
      (fun () -> Array.append (a ()) [| 9 |]); (fun () -> Array.append [||] [||]);
      (fun () -> Array.sub (a ()) 1 3); (fun () -> Array.sub (a ()) 5 0);
      (fun () -> Array.sub (a ()) 3 3); (fun () -> Array.sub (a ()) max_int 2);
      (fun () -> changed (fun a -> Array.fill a 1 2 0)); (fun () -> changed (fun a -> Array.fill a 4 2 0));
      (fun () -> changed (fun a -> Array.blit a 0 a 1 4)); (fun () -> changed (fun a -> Array.blit a 1 a 0 4));
      (fun () -> changed (fun a -> Array.blit a 1 a 2 4)); (fun () -> changed (fun a -> a.(5) <- 0));
      (fun () -> Array.of_list [ 1; 2 ]); (fun () -> Array.mapi (fun i n -> i * seen n) (a ()));
      (fun () -> Array.map2 (fun x y -> seen x + y) (a ()) (a ()));
      (fun () -> Array.map2 ( + ) (a ()) [||]); (fun () -> Array.iter2 (fun _ _ -> ()) (a ()) [||]; [||]);
      (fun () -> snd (Array.fold_left_map (fun sum n -> (sum + n, sum)) 0 (a ())));
      (fun () -> fst (Array.split (Array.combine (a ()) (a ()))));
      (fun () -> Array.map fst (Array.combine (a ()) [||])) ];
  List.iter
    (fun n ->
      List.iter (fun sort -> attempt (Array.iter number) (fun () -> sorted sort n))
        [ Array.sort; Array.stable_sort; Array.fast_sort ])
    [ 0; 1; 2; 3; 4; 5; 8; 13; 40 ];
  List.iter (attempt (Printf.printf "%b"))
    [ (fun () -> Array.for_all (fun n -> seen n < 4) (a ())); (fun () -> Array.exists (( = ) 4) (a ()));
      (fun () -> Array.for_all2 ( = ) (a ()) [||]); (fun () -> Array.exists2 ( <> ) (a ()) (a ()));
      (fun () -> Array.mem nan [| nan |]); (fun () -> Array.memq 5 (a ()));
      (fun () -> Array.find_opt (( < ) 3) (a ()) = Some 4);
      (fun () -> Array.find_map (fun n -> if n > 4 then Some "x" else None) (a ()) = Some "x");
      (fun () -> [| 9 |] < [| 1; 2 |]); (fun () -> Array.length (Array.create_float 3) = 3);
      (fun () -> Array.fold_right (fun n sum -> seen n + sum) (a ()) 0 = 14) ]
