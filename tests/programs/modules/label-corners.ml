(* Labels through pipes and recursion, repeated labels, and when a default is computed. *)
let minus ~from n = from - n
let () = print_int ((3 |> minus) ~from:10); (ListLabels.iter @@ [ 3 ]) ~f:print_int

let late ?(a = print_string "default"; 1) ~b ?c () ~d = a + b + d + Option.value c ~default:0
let waiting = late ()
let () = print_string "|"; print_int (waiting ~d:1 ~b:2)

let rec even ~n = n = 0 || odd ~m:(n - 1) ~unused:() and odd ~unused ~m = m <> 0 && even ~n:(m - 1)
let () = print_string (string_of_bool (even ~n:10))

let both (f : ?x:int -> unit -> int) = f () + f ~x:2 ()
let twice ~x ~x:y = x - y
type callback = { run : int -> int }
let scale ?(by = 2) n = by * n
let () = Printf.printf " %d %d %d\n" (both (fun ?(x = 5) () -> x)) (twice ~x:5 ~x:2) ({ run = scale }.run 4)
