(* No field mentions ['a], yet the record must stay one record. *)
type 'a flag = { mutable is_set : bool }
let flag = { is_set = false }
let show (flag : int flag) = print_endline (string_of_bool flag.is_set)
let () = show flag; flag.is_set <- true; show flag
