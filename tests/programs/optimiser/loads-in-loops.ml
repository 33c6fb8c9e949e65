(* Loads that may be reused or leave their loop, beside ones that only look as if they may *)
type counter = { mutable n : int; mutable items : int array }

let one = Sys.opaque_identity (Array.length Sys.argv * 0 + 1)
let show n = Printf.printf "%d " n

let aliased a b = a.(0) <- 1; b.(0) <- 2; a.(0)
let same_index a i j = let before = a.(i) in a.(j) <- before + 1; a.(i)
let on_one_side c d wanted = let before = c.n in if wanted then d.n <- 7; before + c.n

let swapped_midway c other =
  let sum = ref 0 in
  for i = 0 to 3 do
    sum := !sum + c.items.(i);
    if i = one then c.items <- other
  done;
  !sum

let copied_over b = let first = Bytes.get b 0 in Bytes.blit_string "z" 0 b 0 1; (first, Bytes.get b 0)

(* It leaves by three ways, each with a variable of the loop *)
let search rows row wanted =
  let rec from i =
    let x = rows.(row).(i) in
    if x = wanted then i else if x < 0 then x * 100 else if i = 3 then x + 1000 else from (i + 1)
  in
  from 0

let scale rows row count =
  for j = 0 to count - 1 do show j; rows.(row).(j) <- rows.(row).(j) * rows.(0).(one) done

let () =
  for round = 0 to one do
    let a = [| 0; 0 |] and c = { n = 1; items = [| 1; 2; 3; 4 |] } in
    show (aliased a (if round = 0 then a else [| 0 |]));
    show (same_index a 0 round);
    show (on_one_side c c (round = 0));
    show (swapped_midway c [| 10; 20; 30; 40 |]);
    let (before, after) = copied_over (Bytes.make one 'a') in
    Printf.printf "%c%c " before after;
    let rows = [| [| 5; 6; 7; 8 |]; [| 1; -2; 3; 4 |] |] in
    List.iter (fun wanted -> show (search rows round wanted)) [ 5; 7; 9 ];
    List.iter
      (fun (row, count) -> try scale rows row count with Invalid_argument _ -> print_string "out ")
      [ (round, 4); (9, 0); (9, 2); (1, 6) ];
    Array.iter (Array.iter show) rows;
    print_newline ()
  done

(* The 64th bit of a result in between must not show *)
let () =
  let big = max_int - one in
  List.iter show
    [ (big * 31 + big) land 0xFFFF; (big + big) land (-1); (big * 5) lxor (big * 3); ((big * 3) lsl 1) asr 1;
      (big * 7) lsr 60; (big + 9) / 2; Bool.to_int ((big + big) lor one < 0) ];
  print_newline ()
