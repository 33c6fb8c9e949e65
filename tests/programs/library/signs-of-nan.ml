(* A NaN has a sign, which only arithmetic leaves to the machine. *)
let plus = Int64.float_of_bits 0x7FF8_0000_0000_0123L
let minus = -. plus
let show x = Printf.printf "%Lx\n" (Int64.bits_of_float x)

let () =
  List.iter
    (fun x -> Printf.printf "%b %g %g\n" (Float.sign_bit x) (copysign 2. x) (Float.copy_sign (-2.) x))
    [ plus; minus; nan; -. nan; float_of_string "nan"; float_of_string "-nan"; 0.; -0.; neg_infinity ];
  List.iter show [ copysign plus (-1.); copysign minus plus; copysign plus minus ];
  List.iter show Float.[ min minus 1.; min 1. minus; max minus 1.; max 1. minus; min_num minus 1. ]
