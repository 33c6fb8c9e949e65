(* Private, repeated, extensible and covariant types. *)
module Checked : sig
  type even = private int
  type point = private { x : int }
  type +'a bag
  type -'a sink
  type +'a later
  val double : int -> even
  val origin : point
  val empty : unit -> 'a bag
  val size : 'a bag -> int
end = struct
  type even = int
  type point = { x : int }
  type 'a bag = 'a list
  type 'a sink = 'a -> unit
  type 'a later = Now | After of (('a -> unit) -> unit) * 'a later Lazy.t
  let double n = 2 * n
  let origin = { x = 1 }
  let empty () = []
  let size = List.length
end
let bag = Checked.empty ()
let () =
  List.iter print_int ([ Checked.double 3 ] :> int list);
  print_int (Checked.origin.x + Checked.size (bag : int Checked.bag) + Checked.size (bag : string Checked.bag))

module Chain = struct type 'a t = End | Link of { item : 'a; mutable next : 'a t } end
type 'a chain = 'a Chain.t = End | Link of { item : 'a; mutable next : 'a chain }
let first = function Chain.End -> 0 | Chain.Link link -> link.next <- End; link.item
let () = print_int (first (Link { item = 3; next = End }))

type event = ..
type event += Start | Key of int
module Mouse = struct type event += Click of { mutable button : string } end
module Log : sig type entry = .. type entry += Line of int val secret : entry end = struct
  type entry = ..
  type entry += Line of int | Secret
  let secret = Secret
end
type Log.entry += Note
let describe = function Start -> "start" | Key n -> string_of_int n | Mouse.Click { button } -> button | _ -> "?"
let () =
  List.iter (fun event -> print_string (describe event)) [ Start; Key 2; Mouse.Click { button = "left" } ];
  List.iter (function Log.Line n -> print_int n | Note -> print_string "note" | _ -> print_newline ()) [ Log.Line 1; Note; Log.secret ]
