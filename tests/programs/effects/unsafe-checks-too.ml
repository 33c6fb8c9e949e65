let attempt f = try f () with Invalid_argument why -> print_endline why
let () =
  attempt (fun () -> print_int (Array.unsafe_get [| 1 |] 1));
  attempt (fun () -> Array.unsafe_set [| 1. |] (-1) 0.);
  attempt (fun () -> print_char (String.unsafe_get "a" 9));
  attempt (fun () -> Bytes.unsafe_set (Bytes.create 1) 1 'a');
  attempt (fun () -> Bytes.unsafe_blit (Bytes.create 1) 0 (Bytes.create 9) 0 9);
  attempt (fun () -> Bytes.unsafe_fill (Bytes.create 1) 0 9 'a')
