(* The function is evaluated before its arguments, unless it is itself a call. *)
let say word v = print_string word; v
let step = ref (fun x -> x + 1)
let add = ref ( + )
let () =
  print_int (!step (step := (fun x -> x * 10); 2));
  print_int ((print_string "f"; !add) (say "a" 1) (say "b" 2));
  print_int ((say "f" !add) (say "a" 1) (say "b" 2))
let () =
  print_int (say "a" 1 |> (print_string "f"; !step));
  print_int (say "a" 1 |> (say "f" !add) 2);
  print_int ((print_string "f"; !step) @@ say "a" 1)
