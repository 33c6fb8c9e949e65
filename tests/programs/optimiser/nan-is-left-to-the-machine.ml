(* An operation that gives a NaN has the same bits whether or not its operands are constants. *)
let bits = Int64.bits_of_float
let one = float_of_int (read_int ())
let zero = one -. one
let odd = Int64.float_of_bits 0xFFF8_1230_0000_0000L
let hidden x = Int64.float_of_bits (Int64.mul (bits x) (Int64.of_float one))

let () =
  List.iter (Printf.printf "%b\n")
    [ bits (0. /. 0.) = bits (zero /. zero);
      bits (infinity -. infinity) = bits (hidden infinity -. hidden infinity);
      bits (0. *. infinity) = bits (zero *. hidden infinity);
      bits (sqrt (-1.)) = bits (sqrt (-. one));
      bits (log (-1.)) = bits (log (-. one));
      bits (odd +. 1.) = bits (hidden odd +. one);
      bits (ldexp odd 1) = bits (ldexp (hidden odd) 1);
      Int32.bits_of_float odd = Int32.bits_of_float (hidden odd);
      Float.sign_bit (0. /. 0.) = Float.sign_bit (zero /. zero) ]
