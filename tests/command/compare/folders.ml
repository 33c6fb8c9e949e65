let show work = print_endline (try work () with Sys_error why -> why | End_of_file -> "end")
let act work = show (fun () -> work (); "ok")
let write path text = let out = open_out path in output_string out text; close_out out
let read path = show (fun () -> input_line (open_in path))
let list path = show (fun () -> String.concat " " (List.sort compare (Array.to_list (Sys.readdir path))))
let mkdir path = act (fun () -> Sys.mkdir path 0o755)
let rmdir path = act (fun () -> Sys.rmdir path)
let chdir path = act (fun () -> Sys.chdir path)
let remove path = act (fun () -> Sys.remove path)
let rename (from, into) = act (fun () -> Sys.rename from into)
let kind path = show (fun () -> string_of_bool (Sys.is_directory path))
let here () = show (fun () -> Filename.basename (Sys.getcwd ()))

let () =
  List.iter mkdir [ "a"; "a"; "a/b/"; "x/y"; "kept/old/z"; "dangling"; "link/new"; ""; "."; "empty" ];
  List.iter (fun path -> act (fun () -> write path path)) [ "a/f"; "a/b/../g"; "a"; "a/h/"; "dangling"; "x/f" ];
  List.iter list [ "."; "a"; "link"; "a/f"; "x" ];
  List.iter kind [ "a"; "a/f"; "a/f/"; "a/f/."; "link"; "dangling"; "x" ];
  List.iter read [ "a/g"; "nothing"; "a"; "link/inner/../old" ];
  List.iter remove [ "a"; "a/f/"; "x"; "dangling" ];
  List.iter rmdir [ "a"; "a/f"; "link"; "a/b/."; "a/b/.."; "kept"; "kept/inner"; "kept/inner" ];
  List.iter rename
    [ ("a", "a/b/c"); ("a/b", "a"); ("a", "nothing"); ("nothing", "a"); ("a", "kept"); ("a", "a"); ("x", "y");
      ("nothing", "y/"); ("a/.", "y"); ("a/f", "a/g"); ("a", "empty"); ("kept", "empty/b/moved") ];
  List.iter list [ "."; "empty"; "empty/b/moved"; "link"; "kept" ];
  chdir "nothing"; chdir "empty/b/moved"; here (); read "old"; read "../../g";
  rename ("../moved", "../../../kept"); here (); list "../link"

(* Whatever has a file open sees what is written to it, even once it has no name. *)
let () =
  let reader = open_in "old" and writer = open_out_gen [ Open_append ] 0 "old" in
  remove "old"; read "old";
  output_string writer "more\n"; flush writer;
  show (fun () -> String.escaped (really_input_string reader (in_channel_length reader)));
  act (fun () -> close_out (open_out_gen [ Open_wronly; Open_creat; Open_excl ] 0o600 "../link"));
  let holed = open_out "holed" in
  seek_out holed 3; output_char holed 'x'; close_out holed;
  show (fun () -> String.escaped (input_line (open_in "holed")));
  act (fun () -> write "/dev/null" "x"); act (fun () -> write "/dev/full" "x"); read "/dev/null";
  chdir "new"; rmdir "../new"; here (); mkdir "inside"; chdir ".."; here ()
