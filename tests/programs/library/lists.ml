(* Every function of [List], with what it raises and the order in which it calls. *)
let attempt show f =
  (try show (f ()) with
   | Failure text -> print_string ("Failure " ^ text)
   | Invalid_argument text -> print_string ("Invalid_argument " ^ text)
   | Not_found -> print_string "Not_found");
  print_newline ()
let number n = Printf.printf "%d " n
let truth b = Printf.printf "%b " b
let list item l = print_char '['; List.iter item l; print_char ']'
let pair left right (a, b) = left a; right b
let option item = function None -> print_string "None" | Some x -> item x
let numbers = attempt (list number)
let seen n = Printf.printf "<%d>" n; n
let l = [ 3; 1; 4; 1; 5 ] and m = [ 2; 7; 1; 8; 2 ] and short = [ 1 ]
let table = [ (1, 10); (2, 20); (1, 30) ]
let pairs = attempt (list (pair number number))
let by_tens a b = compare (a / 10) (b / 10)
let ties = List.init 23 (fun i -> i * 37 mod 50)
let () =
  List.iter (attempt number)
    [ (fun () -> List.length l); (fun () -> List.hd []); (fun () -> List.nth l 5);
      (fun () -> List.nth l (-1)); (fun () -> List.nth l 2); (fun () -> List.compare_lengths l short);
      (fun () -> List.compare_length_with l 7); (fun () -> List.compare compare l m);
      (fun () -> List.fold_left2 (fun a b c -> a + seen b * c) 0 l m);
      (fun () -> List.fold_left2 (fun a b c -> a + seen b * c) 0 l short);
      (fun () -> List.fold_right2 (fun b c a -> a + seen b * c) l m 0);
      (fun () -> List.fold_right2 (fun b c a -> a + seen b * c) l short 0);
      (fun () -> List.find (fun n -> n > 3) l); (fun () -> List.find (fun n -> n > 9) l);
      (fun () -> List.assoc 1 table); (fun () -> List.assoc 3 table); (fun () -> List.assq 2 table) ];
  List.iter numbers
    [ (fun () -> List.tl []); (fun () -> List.cons 0 l); (fun () -> List.init (-1) seen);
      (fun () -> List.append l m); (fun () -> List.rev_append l m); (fun () -> List.concat [ l; m ]);
      (fun () -> List.flatten [ []; short ]); (fun () -> List.rev_map seen l);
      (fun () -> List.mapi (fun i n -> i * seen n) l);
      (fun () -> List.filter_map (fun n -> if seen n > 2 then Some n else None) l);
      (fun () -> List.filteri (fun i _ -> i mod 2 = 0) l); (fun () -> List.find_all (( < ) 2) l);
      (fun () -> List.map2 (fun a b -> seen (a + b)) l short);
      (fun () -> List.rev_map2 (fun a b -> seen (a + b)) l m);
      (fun () -> List.rev_map2 ( + ) l short); (fun () -> List.iter2 (fun a _ -> number a) l short; []);
      (fun () -> List.sort by_tens ties); (fun () -> List.stable_sort by_tens ties);
      (fun () -> List.fast_sort by_tens ties); (fun () -> List.sort_uniq compare ties);
      (fun () -> List.merge by_tens [ 1; 15; 22 ] [ 2; 11; 30 ]) ];
  List.iter (attempt truth)
    [ (fun () -> List.equal ( = ) l l); (fun () -> List.for_all (fun n -> seen n < 4) l);
      (fun () -> List.for_all2 ( <= ) short l); (fun () -> List.exists2 ( = ) l m);
      (fun () -> List.exists2 ( = ) short l); (fun () -> List.mem nan [ nan ]);
      (fun () -> List.memq (ref 0) [ ref 0 ]); (fun () -> List.mem_assoc 2 table);
      (fun () -> List.mem_assq 3 table) ];
  List.iter (attempt (option number))
    [ (fun () -> List.nth_opt l 9); (fun () -> List.nth_opt l (-1));
      (fun () -> List.find_opt (( < ) 3) l); (fun () -> List.assoc_opt 2 table);
      (fun () -> List.assq_opt 5 table);
      (fun () -> List.find_map (fun n -> if n > 3 then Some (-n) else None) l) ];
  List.iter pairs
    [ (fun () -> List.combine l m); (fun () -> List.combine l short);
      (fun () -> List.remove_assoc 1 table); (fun () -> List.remove_assq 2 table) ];
  List.iter (attempt (pair (list number) (list number)))
    [ (fun () -> List.split table); (fun () -> List.partition (fun n -> seen n > 2) l) ];
  attempt (pair number (list number)) (fun () -> List.fold_left_map (fun a n -> (a + n, a)) 0 l)
