(* Flags, widths and precisions of each conversion. *)
let () =
  List.iter
    (fun n ->
      Printf.printf "%d|%5d|%-5d|%05d|%+d|% d|%.3d|%8.3d|%+05d|%#d|%i\n" n n n n n n n n n n n;
      Printf.printf "%u|%x|%X|%o|%#x|%#X|%#o|%08x|%#08x|%-6x|%.4x|%*d|%-*d|%.*d\n" n n n n n n n n n n n 6 n 6 n 4 n)
    [ 0; 7; -42; 1234567; max_int; min_int ];
  List.iter
    (fun x ->
      Printf.printf "%f|%.0f|%.2f|%10.3f|%-10.3f|%010.3f|%+f|% f|%.*f|%*.*f\n" x x x x x x x x 3 x 9 1 x;
      Printf.printf "%e|%.0e|%E|%g|%G|%.3g|%.0g|%.17g|%F|%10F|%.3F|%h|%H|%.2h\n" x x x x x x x x x x x x x x)
    [ 0.; -0.; 0.5; 1.5; 2.5; -3.14159; 99.9996; 1e-5; 0.0001; 123456.; 1234567.; 1e21; 5e-324; infinity;
      neg_infinity ];
  Printf.printf "%.30f %.0f\n" 0.1 1e100;
  Printf.printf "%s|%6s|%-6s|%*s|%S|%8S|%c|%C|%b|%7B|%%|%@|%,|%!\n" "a" "b" "c" (-3) "d" "\"\n" "e" 'f' '\'' true false;
  Printf.ksprintf print_endline "%d and %a and %t" 1 (fun () s -> s ^ s) "ab" (fun () -> "t");
  Printf.kfprintf (fun out -> output_string out "!\n") stdout "%d" 2;
  Printf.ifprintf stdout "%d %a" 3 (fun _ _ -> print_string "never") ();
  Printf.ikfprintf (fun _ -> print_endline "done") stdout "%s" "never";
  let both = format_of_string "%d-" ^^ "%s\n" in
  Printf.printf both 4 "x";
  print_string (string_of_format both);
  Printf.printf "@[plain@ here@]@.\n"

let () =
  let last = ref "" in
  ( := ) last (Printf.kprintf String.uppercase_ascii "%s%d" "k" 1);
  Printf.eprintf "%s%!" "";
  Printf.fprintf stdout "%s %s %s %s\n" !last (Int32.format "%x" (-1l)) (Int64.format "%5d" 42L)
    (Nativeint.format "%o" 8n)
