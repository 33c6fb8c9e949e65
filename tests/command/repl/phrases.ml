let count = ref 0;;
let next () = incr count; print_endline "called"; !count;;
let first = next ();;
(first, next (), first);;
let cell = ref [];;
cell := ["a;; b"];;
cell;;
let rec fact n =
  if n = 0 then 1
  else n * fact (n - 1);;
let _ = fact 10;;
let early = fact and fact = "shadowed";;
early 3;;
type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree;;
Node (Leaf, -1.5, Leaf);;
exception Bad of int * string;;
let first = raise (Bad (3, "x"));;
first;;
try List.assoc 1 [] with Not_found -> 'c';;
List.init 40 (fun i -> i * i);;
let words = List.init 30 string_of_int;;
module M = struct let v = [| Some 1; None |] end;;
M.v;;
let f ~a ?(b = 2) () = a + b;;
Printf.printf "%d\n%!" (f ~a:1 ());;
fun x -> x;;
1 / 0;;
let a, b = max_int + 1, ();;
