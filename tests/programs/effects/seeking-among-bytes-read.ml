(* A seek among the bytes last read does not read them again, so it does not see a change. *)
let () =
  let name = Filename.temp_file "seek" "" in
  let fill c = let file = open_out name in output_string file (String.make 70_000 c); close_out file in
  fill 'a';
  let file = open_in name in
  let at place = seek_in file place; Printf.printf "%c%d " (input_char file) (pos_in file) in
  at 0;
  fill 'b';
  List.iter at [ 65_535; 0; 65_536; 69_999 ];
  fill 'c';
  (try at 70_000 with End_of_file -> print_string "end ");
  List.iter at [ 65_536; 65_535 ];
  close_in file;
  (* Output goes when it fills the buffer, except that a last single byte waits. *)
  let file = open_out name in
  let measure () = Printf.printf "%d/%d " (out_channel_length file) (pos_out file) in
  output_string file (String.make 65_535 'd');
  output_char file 'e';
  measure ();
  output_char file 'f';
  measure ();
  output_string file (String.make 65_535 'g');
  measure ();
  close_out file;
  Sys.remove name
