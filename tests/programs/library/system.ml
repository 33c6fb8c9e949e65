(* Sys, Gc, Printexc, and what else depends on the machine. *)
let attempt work = try work () with Sys_error why -> print_endline (List.hd (List.rev (String.split_on_char ':' why)))

let () =
  let (name, channel) = Filename.open_temp_file "system" "" and start = Sys.getcwd () in
  output_string channel "text";
  close_out channel;
  let folder = name ^ ".d" in
  Sys.mkdir folder 0o700;
  Sys.rename name (Filename.concat folder "moved");
  Sys.chdir folder;
  Printf.printf "%b %b %b %s\n" (Sys.file_exists name) (Sys.is_directory ".") (Sys.is_directory "moved") (Digest.to_hex (Digest.file "moved"));
  close_out (open_out_gen [ Open_wronly; Open_creat ] 0o600 "other");
  close_in (open_in_gen [ Open_rdonly ] 0 "other");
  close_out (open_out_bin "other");
  let names = Sys.readdir "." in
  Array.sort compare names;
  Sys.chdir start;
  Array.iter (fun name -> print_endline name; attempt (fun () -> Sys.rmdir folder); Sys.remove (Filename.concat folder name)) names;
  Sys.rmdir folder;
  List.iter attempt [ (fun () -> Sys.remove name); (fun () -> ignore (Sys.is_directory name)); (fun () -> ignore (Sys.readdir name)) ]

let () =
  Sys.catch_break false;
  Printf.printf "%b %b %b %b %d %d %b %b\n" (Sys.os_type = if Sys.win32 then "Win32" else "Unix") (Sys.unix <> Sys.win32) Sys.cygwin Sys.big_endian Sys.word_size Sys.int_size !Sys.interactive (Sys.backend_type = Native);
  Printf.printf "%d %d %d %s\n" Sys.max_array_length Sys.max_floatarray_length Sys.max_string_length (String.sub Sys.ocaml_version 0 4);
  Printf.printf "%b %b %b\n" (Sys.time () >= 0.) (Sys.getenv_opt "NO SUCH NAME" = None) (Sys.getenv "PATH" <> "");
  Printf.printf "%b %d\n" (Sys.executable_name <> "" && Sys.argv.(0) <> "") (Sys.opaque_identity 1)

let () =
  Gc.set { (Gc.get ()) with space_overhead = 200 };
  Gc.(minor (); major (); full_major (); compact (); ignore (major_slice 0, counters (), stat ()));
  Gc.print_stat (open_out "/dev/null");
  Printf.printf "%d %b\n" (Gc.get ()).space_overhead (Gc.minor_words () +. Gc.allocated_bytes () +. (Gc.quick_stat ()).major_words >= 0.);
  Random.self_init ();
  Hashtbl.randomize ();
  let table = Hashtbl.create 1 in
  Hashtbl.add table 1 (Random.State.int (Random.State.make_self_init ()) 1 + Random.int 1);
  Printf.printf "%d %d\n" (Hashtbl.find table 1) (Float.Array.(length (create 2)) + Array.(length (create_float 1) + length (make_float 1)));
  print_bytes (Bytes.extend (Bytes.sub (String.create 1) 0 0) 0 0)

let () =
  Printexc.record_backtrace false;
  let trace = Printexc.get_raw_backtrace () in
  Printexc.print_raw_backtrace stderr trace;
  ignore (Printexc.raw_backtrace_to_string trace, Printexc.raw_backtrace_length (Printexc.get_callstack 0));
  Printexc.register_printer (function Exit -> Some "leaving" | _ -> None);
  (try Printexc.print (Printexc.raise_with_backtrace Exit) trace with failure -> print_endline (Printexc.to_string failure));
  print_int (Printexc.catch succ 1);
  Printexc.set_uncaught_exception_handler (fun failure trace -> print_endline " handled"; Printexc.default_uncaught_exception_handler failure trace);
  raise Exit
