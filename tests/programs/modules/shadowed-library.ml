(* Syntax such as [a.(i)] means whichever module has the library's name, and externals name its functions. *)
module String = struct include String let get _ _ = 'z' end
module Array = struct include Array let set _ _ _ = print_string "set" end
external plus : int -> int -> int = "%addint"
external code : char -> int = "%identity"
open Printf
let () =
  [| 1 |].(0) <- 2;
  printf "%c %c %d %d\n" "a".[0] (Stdlib.String.get "a" 0) Stdlib.(( * ) 2 3) (plus 1 (code 'a'));
  try raise Stdlib.Exit with Stdlib.Exit -> print_endline "left"
