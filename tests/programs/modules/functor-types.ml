(* A functor gives the same types for the same module, and its signature hides only what it says. *)
module Left = Set.Make (String)
module Right = Set.Make (String)
module Wrapper (Key : Set.OrderedType) = struct module Keys = Set.Make (Key) end
module Wrapped = Wrapper (String)
let words : Set.Make(String).t = Right.add "a" Left.empty
let () = print_int (Wrapped.Keys.cardinal words)

module Pair (A : Set.OrderedType) (B : Set.OrderedType) = struct type t = First of A.t | Second of B.t end
module One = Pair (Int) (String)
module Other = Pair (Int) (String)
let () = assert (One.First 1 = Other.First 1)

(* The implementation of a functor in a signature sees the types that the signature hides. *)
module Outer : sig
  type t
  val start : t
  val show : t -> string
  module Next (From : sig val value : t end) : sig type box val box : box val inside : box -> t end
end = struct
  type t = int
  let start = 4
  let show = string_of_int
  module Next (From : sig val value : int end) = struct
    type box = int list
    let box = [ From.value + 1 ]
    let inside = List.hd
  end
end
module Five = Outer.Next (struct let value = Outer.start end)
let () = print_string (Outer.show (Five.inside Five.box))

(* What a functor that is an argument gives is abstract only in the body. *)
module Sets_of (Base : Set.S) (Order : functor (S : Set.S) -> Set.OrderedType) = Set.Make (Order (Base))
module Families = Sets_of (Left) (functor (S : Set.S) -> S)
let () = print_int (Families.cardinal (Families.of_list [ words; Left.empty ]))

(* In a copy the parameter is still abstract, so the call leaves its label out. *)
module Call (X : sig type t val make : size:int -> t end) = struct let made = X.make 3 end
module Adder = Call (struct type t = int -> int let make ~size n = size + n end)
let () = print_int (Adder.made 4)

module type TREE = sig type t = Leaf | Fork of t * int exception Found of t val weight : t -> int end
module Search (Tree : TREE) = struct
  include Tree
  let run () = try raise (Found (Fork (Leaf, 2))) with Found tree -> weight tree
end
module Tree = struct
  type t = Leaf | Fork of t * int
  exception Found of t
  let weight = function Leaf -> 0 | Fork (_, n) -> n
end
module Searcher = Search (Tree)
let () =
  print_int (Searcher.run () + Tree.weight Searcher.Leaf);
  try raise (Tree.Found Leaf) with Searcher.Found _ -> print_endline " same"

(* What a later parameter's body applies to a module inside an earlier one *)
module type Graph = sig module Node : Hashtbl.HashedType end

module Paths : functor (G : Graph) (_ : sig end) -> sig
  module Seen : Hashtbl.S with type key = G.Node.t and type 'a t = 'a Hashtbl.Make(G.Node).t
end = functor (G : Graph) (_ : sig end) -> struct
  module Seen = Hashtbl.Make (G.Node)
end

module Numbered = struct
  module Node = struct type t = int let equal = ( = ) let hash n = n end
end

module Found = Paths (Numbered) (struct end)
module Table = Hashtbl.Make (Numbered.Node)

let () =
  let seen = Found.Seen.create 1 in
  Table.add seen 3 "three";
  print_endline (Found.Seen.find seen 3)
