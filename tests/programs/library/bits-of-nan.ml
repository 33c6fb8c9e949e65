(* Folding keeps every bit of a NaN that is made from bits, negated or made positive. *)
let show x = Printf.printf "%Lx\n" (Int64.bits_of_float x)
let odd = Int64.float_of_bits 0x7FF8_0000_0000_0123L
let () = show odd; show (-. odd); show (abs_float (-. odd))
