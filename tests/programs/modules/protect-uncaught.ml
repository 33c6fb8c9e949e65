(* The library's handler counts, though the program has none of its own. *)
let () = Fun.protect ~finally:(fun () -> print_endline "tidied") (fun () -> print_int (1 / Array.length [||]))
