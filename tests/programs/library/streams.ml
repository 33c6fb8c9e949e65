(* The standard streams, and how a program ends. *)
let () =
  at_exit (fun () -> print_endline "once");
  do_at_exit ();
  let line = read_line () in
  let n = read_int () in
  let x = read_float () in
  let unread = (read_int_opt () = None, read_float_opt () = None) in
  Printf.printf "%s %d %g %b\n" line n x (unread = (true, true));
  prerr_char 'a'; prerr_string "b"; prerr_bytes (Bytes.make 1 'c'); prerr_int 1; prerr_float 2.; prerr_endline ""; prerr_newline ();
  Printf.printf "%d %d %b\n" __LINE__ (fst (__LINE_OF__ ())) (fst (__LOC_OF__ ()) <> __LOC__ && fst (__POS_OF__ ()) <> __POS__);
  print_endline (string_of_bool (String.starts_with ~prefix:__MODULE__ __FUNCTION__ && Filename.check_suffix __FILE__ ".ml"));
  exit 0
