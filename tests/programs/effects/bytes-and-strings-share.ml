(* The unsafe conversions share their storage, and each honest use of that is right. *)
let show = print_endline

(* Fill bytes, and then freeze them. *)
let filled n =
  let b = Bytes.create n in
  for i = 0 to n - 1 do Bytes.set b i (Char.chr (97 + i)) done;
  Bytes.unsafe_to_string b

(* Read a string, even a literal, through the functions on bytes. *)
let table = "\001\002\003\004"
let pair text i = Bytes.get_uint16_le (Bytes.unsafe_of_string text) i

(* Lend bytes to a reader, and change them once it has finished. *)
let lent reader b = reader (Bytes.unsafe_to_string b)
let kind = function "cat" -> 1 | "cut" -> 2 | "a much longer word" -> 3 | _ -> 0

let lend_to_each b =
  let text = Bytes.unsafe_to_string b in
  (text.[1], text = "cat", compare text "cot", kind text, Hashtbl.hash text, text ^ "!")

let report (c, is_cat, order, kind, hash, longer) =
  Printf.printf "%c %b %d %d %d %s\n" c is_cat order kind hash longer

let rec joined_around_a_change b n =
  if n > 0 then begin
    let before = Bytes.unsafe_to_string b ^ "/" in
    Bytes.set b 0 (Char.chr (48 + n));
    let after = before ^ Bytes.unsafe_to_string b in
    Bytes.blit_string "xy" 0 b 1 2;
    show (after ^ ".");
    joined_around_a_change b (n - 1)
  end

let rec spoil b n = if n > 0 then (spoil b (n - 1); Bytes.set b (n - 1) '#')

let rec joined_around_a_call b n =
  if n > 0 then begin
    let before = "<" ^ Bytes.unsafe_to_string b in
    spoil b n;
    show (before ^ ">");
    joined_around_a_call (Bytes.of_string "dog") (n - 1)
  end

(* Take over a string that nothing else has. *)
let capital text = let b = Bytes.unsafe_of_string text in Bytes.set b 0 '*'; Bytes.unsafe_to_string b

(* As in `ocamlopt`, a literal that is taken over is the same bytes each time. *)
let count () =
  let b = Bytes.unsafe_of_string "0" in
  Bytes.set b 0 (Char.chr (Char.code (Bytes.get b 0) + 1));
  Bytes.to_string b

external freeze : bytes -> string = "%bytes_to_string"

let () =
  show (filled 5);
  Printf.printf "%d %d\n" (pair table 0) (pair table 2);
  let b = Bytes.of_string "cat" in
  Printf.printf "%b %b\n" (Bytes.unsafe_of_string (Bytes.unsafe_to_string b) == b) (freeze b == freeze b);
  let first = lend_to_each b in
  Bytes.set b 1 'u';
  let second = lend_to_each b in
  report first;
  report second;
  let number = Bytes.of_string "1.5" in
  let small = lent float_of_string number in
  Bytes.set number 0 '7';
  Printf.printf "%g %g\n" small (lent float_of_string number);
  joined_around_a_change (Bytes.of_string "abc") 2;
  joined_around_a_call (Bytes.of_string "cat") 2;
  let copiers =
    [ Printf.sprintf "%s"; (fun s -> Printf.sprintf "%t" (fun () -> s)); (fun s -> s ^ "");
      (fun s -> String.concat "" [ s ]); (fun s -> String.sub s 0 3) ]
  in
  let copies = List.map (fun copy -> lent copy b) copiers in
  Bytes.fill b 0 3 '-';
  show (String.concat " " copies);
  for _ = 1 to 2 do
    List.iter (fun text -> print_string (capital text))
      [ Printf.sprintf "word"; Printf.sprintf "%b" true; Printf.sprintf "%F" nan;
        Printf.sprintf "%f" infinity; Printf.sprintf "%c" 'c'; string_of_int 12; String.make 2 'm' ];
    show (count ())
  done
