(* Scanf, and the formats of Printf that need more than a value. *)
open Scanf
let attempt work = try work () with failure -> print_endline (Printexc.to_string failure)

let () =
  Printf.printf "%(%d %s%)|%{%d%s%}|%Lx %lu %nd|%.4s|\n" "<%i:%S>" 1 "a" "%d%s" (-1L) (-1l) 5n "ab";
  sscanf "a=1, b c;12abc" "%s@=%d, %[^;];%2d%n%s%!" (Printf.printf "%s %d %s %d %d %s\n");
  sscanf "0x1F 17 101 -3 ff 1.259" "%i %o %_d %Ld %lx %.2f%d" (Printf.printf "%d %d %Ld %ld %g %d\n");
  sscanf "1 2" ("%d" ^^ " %_d") print_int;
  sscanf "[1;2]" "[%r;%r]" (fun b -> bscanf b "%d" succ) (fun b -> bscanf b "%c" Fun.id) (Printf.printf "%d%c\n");
  List.iter
    (fun text -> attempt (fun () -> sscanf text " %d %f %S %C %B" (Printf.printf "%d %g %s %c %b\n")))
    [ ""; "x"; "1 x"; {|1 2. "a\n\065" '\t' true|}; {|1 2 "a|}; {|1 2 "" 'bb|}; "99999999999999999999"; {|1 2 "" 'b' tru|} ];
  ksscanf "x" (fun _ failure -> print_endline (Printexc.to_string failure)) "%d" print_int;
  print_endline (unescaped {|a\tb|})

let () =
  let source = Scanning.from_function (let left = ref 3 in fun () -> decr left; if !left < 0 then raise End_of_file else '7') in
  Printf.printf "%b %s " (Scanning.beginning_of_input source) (Scanning.name_of_input (Scanning.from_string ""));
  kscanf source (fun _ _ -> ()) "%d" print_int;
  Printf.printf " %b\n" (Scanning.end_of_input source);
  let name = Filename.temp_file "scan" ".txt" in
  let out = open_out name in
  output_string out "4 5";
  close_out out;
  List.iter
    (fun opener -> let source = opener name in bscanf source "%d %d" (Printf.printf "%d%d "); Scanning.close_in source)
    Scanning.[ open_in; open_in_bin; from_file; from_file_bin; (fun name -> from_channel (Stdlib.open_in name)) ];
  let channel = open_in_bin name in
  fscanf channel "%d" print_int;
  kfscanf channel (fun _ _ -> ()) " %d" print_int;
  Sys.remove name;
  scanf " %d" print_int;
  bscanf Scanning.stdin " %d" print_int;
  bscanf Scanning.stdib " %d\n" (Printf.printf "%d\n")

let () =
  let buffer = Buffer.create 1 in
  Printf.bprintf buffer "%d%a" 1 Buffer.add_string "two";
  Printf.ibprintf buffer "%d" 3;
  Printf.ikbprintf (fun _ -> ()) buffer "%d" 4;
  Printf.kbprintf (Buffer.output_buffer stdout) buffer "%s\n" (Int32.format "%04x" 255l ^ Int64.format "%-4d" 1L ^ Nativeint.format "%+d" 1n)
