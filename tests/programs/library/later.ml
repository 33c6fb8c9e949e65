(* What OCaml's library has gained since 4.13. *)
let show items = print_endline (String.concat " " (List.map string_of_int items))
let all items = show (List.of_seq items)
let some option = Option.value option ~default:(-1)
let is_small n = n < 3
let four = [ 1; 2; 3; 4 ]

let () =
  List.(show (take 2 four @ drop 3 four @ take_while is_small four @ drop_while is_small four @ singleton 9));
  show List.[ some (find_index (( = ) 3) four); some (find_mapi (fun i x -> if i = 1 then Some x else None) four); Bool.to_int (is_empty []) ];
  let a = Array.of_list four in
  Array.map_inplace succ a;
  Array.mapi_inplace ( * ) a;
  show Array.[ a.(3); some (find_index (( = ) 8) a); some (find_mapi (fun _ _ -> None) a); (init_matrix 2 2 ( + )).(1).(1) ];
  show [ Fun.compose succ abs (-1); Int.hash 1 - Hashtbl.hash 1; String.hash "a" - Hashtbl.hash "a" ];
  let stack = Stack.of_seq (List.to_seq four) in
  Stack.drop stack;
  show [ Stack.top stack ];
  let module M = Map.Make (Int) in
  let module S = Set.Make (Int) in
  show (List.concat_map snd M.(to_list (add_to_list 1 5 (of_list [ (1, [ 6 ]) ]))) @ S.(to_list (singleton 7)))

let () =
  let open Seq in
  let items = init 4 succ in
  all (append (take 2 (repeat 7)) (append (take 1 (forever (fun () -> 8))) (take 3 (iterate (( * ) 2) 1))));
  all (append (take 5 (cycle (take 2 items))) (append (drop 3 items) (singleton 0)));
  all (append (take_while is_small items) (append (drop_while is_small (memoize items)) (scan ( + ) 0 items)));
  all (append (mapi ( * ) items) (append (map2 ( + ) items (ints 10)) (interleave items (return 0))));
  all (of_dispenser (to_dispenser (map length (group (fun a b -> is_small a = is_small b) items))));
  all (append (fst (partition is_small items)) (append (snd (unzip (zip items (ints 5)))) (fst (split empty))));
  iteri (Printf.printf "%d%d ") items;
  iter2 (Printf.printf "%d%d ") items (drop 3 items);
  show [ fold_lefti (fun total i x -> total + i * x) 0 items; fold_left2 (fun total x y -> total + x * y) 0 items items;
         some (find (( < ) 2) items); some (find_map (fun _ -> None) items); some (Option.map fst (uncons items));
         compare Int.compare items (take 2 items) ];
  show (List.map Bool.to_int [ is_empty empty; exists is_small items; for_all is_small items; equal ( = ) items items;
                               for_all2 ( <= ) items items; exists2 ( < ) items items ])

let () =
  let name = Filename.temp_file "later" "" in
  Out_channel.(with_open_text name (fun channel ->
    set_binary_mode channel true; output_string channel "ab\n"; output_char channel 'c'; output_byte channel 100;
    output_bytes channel (Bytes.make 1 '\n'); output channel (Bytes.make 2 'e') 0 1; output_substring channel "fg" 1 1;
    flush channel; flush_all (); seek channel (Int64.pred (length channel)); Printf.printf "%Ld\n" (pos channel)));
  Out_channel.(close (open_gen [ Open_append ] 0 name); close_noerr (open_bin "/dev/null"); close (open_text "/dev/null"));
  In_channel.(with_open_bin name (fun channel ->
    print_string (Option.get (input_line channel)); print_char (Option.get (input_char channel)); print_int (some (input_byte channel));
    print_string (Option.get (really_input_string channel 1)); print_endline (input_all channel);
    Printf.printf "%b %d\n" (really_input channel (Bytes.create 1) 0 1 = None) (input channel Bytes.empty 0 0)));
  show [ List.length In_channel.(with_open_gen [] 0 name input_lines); In_channel.(with_open_text name (fold_lines (fun n _ -> n + 1) 0)) ];
  Sys.remove name;
  show [ some (Scanf.sscanf_opt "5" "%d" Fun.id); some (Scanf.scanf_opt "%d" Fun.id); some Scanf.(bscanf_opt (Scanning.from_string "x") "%d" Fun.id) ]
