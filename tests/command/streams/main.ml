(* Its argument chooses what it does to its standard streams. *)
let attempt f = try f () with Sys_error why -> prerr_endline why | End_of_file -> prerr_endline "end"
let show n = prerr_endline (string_of_int n)
let wait_for name = while not (Sys.file_exists name) do () done
let note name text = let file = open_out name in output_string file text; close_out file

let () =
  match Sys.argv.(1) with
  | "measure-input" ->
    show (pos_in stdin);
    attempt (fun () -> show (in_channel_length stdin));
    prerr_endline (input_line stdin);
    show (pos_in stdin);
    attempt (fun () -> show (in_channel_length stdin));
    attempt (fun () -> seek_in stdin (-9));
    attempt (fun () -> seek_in stdin 1; prerr_endline (input_line stdin))
  | "measure-output" ->
    let start = pos_out stdout in
    print_string "hello\n";
    let length = try out_channel_length stdout with Sys_error _ -> -1 in
    print_endline "bye";
    List.iter show [ start; length; pos_out stdout ]
  | "overwrite" ->
    print_string "> hello\n";
    attempt (fun () -> seek_out stdout (pos_out stdout - 6); print_char 'j')
  | "read-a-line-again" ->
    (* The line comes in two parts. *)
    ignore (input_char stdin);
    note "started" "";
    let start = pos_in stdin in
    prerr_endline (input_line stdin);
    attempt (fun () -> ignore (input_char stdin));
    seek_in stdin start;
    prerr_endline (input_line stdin)
  | "close-output" ->
    print_string "all";
    close_out stdout;
    let file = open_out "later" in
    attempt (fun () -> print_string ""; flush stdout; close_out stdout);
    attempt (fun () -> print_int 1);
    close_out file;
    wait_for "seen"
  | "close-error" ->
    prerr_string "all";
    close_out stderr;
    let file = open_out "later" in
    (try prerr_string "more" with Sys_error why -> print_endline why);
    wait_for "seen";
    output_string file "only this";
    failwith "unheard"
  | "close-input" ->
    close_in stdin;
    attempt (fun () -> ignore (input_char stdin));
    wait_for "seen"
  | "flush-again" ->
    let channel = if Sys.argv.(2) = "-" then stdout else open_out Sys.argv.(2) in
    for i = 1 to 1000 do Printf.fprintf channel "%d\n" i done;
    attempt (fun () -> flush channel);
    note "started" "";
    wait_for "seen";
    close_out channel
  | "flood" ->
    let channel = if Sys.argv.(2) = "-" then stderr else open_out Sys.argv.(2) in
    attempt (fun () -> while true do output_string channel "line\n" done)
  | "flood-output" ->
    output_string (open_out "log") "begun";
    attempt (fun () -> while true do print_endline "line" done);
    close_out_noerr stdout
  | _ -> exit 9
