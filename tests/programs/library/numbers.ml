(* Conversions between numbers and text, and every function on floats. *)
let attempt f text =
  (try f text with Failure why | Invalid_argument why -> print_string why);
  print_char ' '
let exact x = if x <> x then print_string "nan " else Printf.printf "%h " x
let close x = if x <> x then print_string "nan " else Printf.printf "%.12g " x
let floats = [ 0.; -0.; 0.5; 1.; -1.5; 2.5; 10.; 1e-310; 1e22; max_float; infinity; nan ]
let () =
  List.iter (attempt (fun text -> print_int (int_of_string text)))
    [ ""; "-"; "+7"; "1_000"; "_1"; "0x1F"; "0o17"; "0b101"; "0u12"; "-0x10"; "0x"; " 1"; "1 "; "1.0";
      "4611686018427387903"; "4611686018427387904"; "-4611686018427387904"; "-4611686018427387905";
      "0x7fffffffffffffff"; "0x8000000000000000"; "0u9223372036854775807"; "99999999999999999999" ];
  print_newline ();
  List.iter (attempt (fun text -> exact (float_of_string text)))
    [ ""; "."; "1"; "1."; ".5"; "1e"; "1e3"; "1_0.2_5"; " 2"; "2 "; "-inf"; "Infinity"; "nan"; "0x1p-1074";
      "0x1.8p-1074"; "0x1.00000000000008p0"; "0x1.00000000000018p0"; "0x1p1024"; "1e400"; "1e-400";
      "2.2250738585072011e-308"; "9007199254740993"; "9007199254740993.000000000000000000001"; "1x" ];
  print_newline ();
  List.iter (attempt (fun text -> print_string (string_of_bool (bool_of_string text)))) [ "true"; "True" ];
  print_newline ();
  List.iter
    (fun f -> List.iter (fun x -> close (f x)) floats; print_newline ())
    [ exp; expm1; log; log10; log1p; sin; cos; tan; asin; acos; atan; sinh; cosh; tanh; asinh; acosh; atanh;
      (fun x -> x ** 0.3); (fun x -> atan2 x 2.); (fun x -> hypot x 3.) ];
  List.iter
    (fun f -> List.iter (fun x -> exact (f x)) floats; print_newline ())
    [ sqrt; ceil; floor; abs_float; (fun x -> mod_float x 0.3); (fun x -> mod_float 7. x);
      (fun x -> fst (modf x)); (fun x -> snd (modf x)); (fun x -> fst (frexp x)); (fun x -> ldexp x 3);
      (fun x -> copysign x (-1.)); (fun x -> min x 1.); (fun x -> max 1. x) ];
  List.iter (fun x -> if x = x then print_string (string_of_float x ^ " ")) (0.1 +. 0.2 :: 1e15 :: floats);
  List.iter (fun x -> print_int (compare (classify_float x) FP_zero)) floats;
  Printf.printf "\n%d %d %d %d\n" max_int min_int (truncate (-2.7)) (lnot 5);
  Printf.printf "%h %h %h\n" min_float epsilon_float (float max_int)
