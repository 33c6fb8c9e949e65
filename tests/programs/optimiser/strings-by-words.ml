(* Strings of every short length: their padding must never count, and copies may overlap. *)
let text n = String.init n (fun i -> Char.chr (97 + (i * 7 mod 26)))

(* The same bytes, with others in the padding *)
let padded fill s =
  let b = Bytes.make (String.length s) fill in
  Bytes.blit_string s 0 b 0 (String.length s);
  Bytes.unsafe_to_string b

let digest = ref 0
let note n = digest := ((!digest * 31) + n) land 0xFFFFFFF
let note_all s = note (String.length s); String.iter (fun c -> note (Char.code c)) s
let report label = Printf.printf "%s %d\n" label !digest

let () =
  for n = 0 to 42 do
    for m = max 0 (n - 2) to n + 2 do
      note (compare (padded '\255' (text n)) (padded '\000' (text m)));
      note (Bool.to_int (padded '\001' (text n) = padded '\002' (text m)))
    done;
    for place = 0 to n - 1 do
      let other = String.mapi (fun i c -> if i = place then '\200' else c) (text n) in
      note (compare (text n) other);
      note (compare other (text (n + 1)))
    done
  done;
  report "compare";
  for n = 0 to 70 do
    note_all (padded '?' (text n) ^ text (70 - n));
    note_all (text (n mod 9) ^ text (n / 9));
    note_all ("[" ^ text n ^ "" ^ ", a longer literal, " ^ string_of_int n ^ "]");
    note_all (String.make (n * 4) 'm')
  done;
  report "join";
  List.iter
    (fun count ->
      List.iter
        (fun (from, place) ->
          let b = Bytes.of_string (text 180) in
          Bytes.blit b from b place count;
          note_all (Bytes.to_string b);
          Bytes.fill b place count '*';
          note_all (Bytes.to_string b))
        [ (0, 1); (1, 0); (3, 19); (20, 3); (5, 5) ])
    [ 0; 1; 2; 3; 4; 7; 8; 9; 16; 17; 32; 33; 65; 97; 150 ];
  report "blit"

let kind = function
  | "" -> 0 | "a" -> 1 | "do" -> 2 | "to" -> 3 | "ta" -> 4 | "a\000" -> 5 | "\255\254" -> 6
  | "function" -> 7 | "functional" -> 8 | "functorial" -> 9 | _ -> -1

let () =
  List.iter
    (fun word -> Printf.printf "%d%s " (kind (padded '!' word)) (if word = "ta" then "=" else ""))
    [ ""; "a"; "b"; "do"; "da"; "to"; "ta"; "a\000"; "\255\254"; "function"; "functiom"; "Function";
      "functional"; "functorial"; "functoriam"; "Functional" ];
  List.iter
    (fun s -> Printf.printf "%h " (float_of_string s))
    [ "0.1"; "123.456"; "99999999999999"; "0.000000000000003"; "9007199254740993"; "1e-15"; "1e-16" ];
  print_newline ()
