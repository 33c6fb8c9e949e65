(* A file is written, read back in every way, and misused. *)
let name = Sys.argv.(1)
let attempt f =
  (try f () with
   | Sys_error why | Failure why | Invalid_argument why -> print_string why
   | End_of_file -> print_string "End_of_file");
  print_newline ()
let () =
  let out = open_out name in
  output_string out "one\ntwo\r\n\n";
  output_byte out 321;
  output_binary_int out (-2);
  output_substring out "abcdef" 2 3;
  attempt (fun () -> output out (Bytes.make 2 'x') 1 2);
  attempt (fun () -> print_int (pos_out out));
  output_string out (String.make 200_000 'y');
  seek_out out 1;
  output_char out 'N';
  attempt (fun () -> flush out; print_int (out_channel_length out));
  close_out out;
  close_out out;
  flush out;
  attempt (fun () -> output_string out "late");
  let out = open_out_gen [ Open_append; Open_wronly ] 0o644 name in
  Printf.fprintf out "\nlast";
  close_out out;
  attempt (fun () -> ignore (open_out_gen [ Open_creat; Open_excl; Open_wronly ] 0o644 name));
  let file = open_in name in
  for _ = 1 to 3 do attempt (fun () -> Printf.printf "%S" (input_line file)) done;
  attempt (fun () -> print_int (input_byte file); print_int (input_binary_int file));
  attempt (fun () -> print_string (really_input_string file 3); print_int (pos_in file));
  attempt (fun () -> print_int (String.length (input_line file)));
  attempt (fun () -> print_string (input_line file));
  attempt (fun () -> print_string (input_line file));
  attempt (fun () -> print_char (input_char file));
  attempt (fun () -> print_int (input file (Bytes.create 4) 0 4));
  attempt (fun () -> print_int (input file (Bytes.create 4) 2 4));
  seek_in file (in_channel_length file - 2);
  attempt (fun () -> really_input file (Bytes.create 4) 0 4);
  seek_in file 0;
  attempt (fun () -> print_string (input_line file));
  close_in file;
  attempt (fun () -> print_char (input_char file));
  attempt (fun () -> ignore (open_in "no/such/file"));
  attempt (fun () -> ignore (open_out "no/such/file"));
  attempt (fun () -> ignore (open_in "a\000b"));
  attempt (fun () -> ignore (input_line (open_in ".")));
  attempt (fun () -> let full = open_out "/dev/full" in output_string full "x"; close_out full);
  attempt (fun () -> print_int (read_int ()));
  attempt (fun () -> print_int (read_int ()));
  attempt (fun () -> print_float (read_float ()));
  attempt (fun () -> print_string (read_line ()));
  attempt (fun () -> print_string (read_line ()));
  at_exit (fun () -> print_endline "first given, last run");
  at_exit (fun () -> print_endline "last given, first run");
  exit 7
