(* Options that need no object of their own beside ones that do, and matches that become tables *)
type link = { value : int; mutable next : link option }
type count = Zero | More of count
type single = { inner : single option }
type shape = Dot | Line of int | Box of int * int | Ring of float | Blank
type answer = No | Maybe | Yes of string

let n = Sys.opaque_identity (Array.length Sys.argv * 0 + 3)
let rec chain i = if i = 0 then None else Some { value = i; next = chain (i - 1) }
let rec total = function None -> 0 | Some link -> link.value + total link.next
let rec up i = if i = 0 then Zero else More (up (i - 1))
let rec down = function Zero -> 0 | More rest -> 1 + down rest
let rec nest i = { inner = (if i = 0 then None else Some (nest (i - 1))) }
let rec depth s = match s.inner with None -> 0 | Some s -> 1 + depth s
let rank = function Dot -> -2 | Line _ -> 5 | Box _ -> 0 | Ring _ | Blank -> 1
let is_flat = function Dot | Line _ -> true | _ -> false
let far = function Dot -> min_int | Line _ -> max_int | Box _ -> 0 | _ -> 1
let class_of = function 'a' .. 'z' -> 1 | 'A' .. 'Z' | '_' -> 2 | '0' .. '9' -> 3 | _ -> 0

let sparse = function
  | -4 -> 1 | -3 -> 2 | -1 -> 3 | 0 -> 4 | 2 -> 5 | 3 -> 6 | 5 -> 7 | 7 -> 8 | 8 -> 9 | _ -> 0

let () =
  Printf.printf "%d %d %d\n" (total (chain (n * 100))) (down (up n)) (depth (nest n));
  let nested = [| None; Some None; Some (Some ""); Some (Some (String.make n 'x')) |] in
  Array.iter
    (function None -> print_string "- " | Some None -> print_string "+ " | Some (Some s) -> Printf.printf "%S " s)
    nested;
  Array.iter
    (function None -> print_string "- " | Some l -> Printf.printf "%d " (List.length l))
    [| None; Some []; Some [ n ] |];
  Array.iter
    (function No -> print_string "no " | Maybe -> print_string "maybe " | Yes s -> print_string s)
    [| No; Maybe; Yes "yes\n" |];
  Array.iter
    (fun s -> Printf.printf "%d %b %d; " (rank s) (is_flat s) (far s))
    [| Dot; Line n; Box (n, n); Ring 1.; Blank |];
  String.iter (fun c -> print_int (class_of c)) "`az{@AZ[_/09:";
  Array.iter (fun k -> print_int (sparse k)) (Array.init 16 (fun i -> i - 6));
  Array.iter (fun k -> print_int (sparse k)) [| min_int; max_int; 1 lsl 32; -(1 lsl 32) |];
  print_newline ()
