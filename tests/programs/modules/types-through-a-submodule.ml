(* `Map.Make (G.V).t` is the same type in the signature and in the body. *)
module type Graph = sig
  module V : Map.OrderedType
  val vertices : V.t list
end

module Number : functor (G : Graph) -> sig val numbers : int Map.Make(G.V).t end =
functor (G : Graph) -> struct
  module M = Map.Make (G.V)
  let numbers = List.fold_left (fun map v -> M.add v (M.cardinal map) map) M.empty G.vertices
end

module Towns = struct module V = String let vertices = [ "b"; "a" ] end
module Numbered = Number (Towns)
module Names = Map.Make (Towns.V)

(* The attribute ends the sequence. *)
let () = Names.iter (Printf.printf "%s %d\n") Numbered.numbers;
[@@warning "-a"]

module Operators = struct
  let ( let* ) x f = f x
  let ( and* ) x y = (x, y)
end

let () = Operators.(let* x = 1 and* y = 2 in print_int (x + y))
