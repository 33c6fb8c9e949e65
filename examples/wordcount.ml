(* Counts the words of the files named on the command line, or of the standard input, and lists the
   commonest.

   pcf run examples/wordcount.ml -- README.md docs/language.md *)

type entry = { word : string; mutable count : int }

let buckets : entry list array = Array.make 65536 []

let bucket_of word =
  String.fold_left (fun hash c -> (hash * 31) + Char.code c) 0 word land (Array.length buckets - 1)

let record word =
  let bucket = bucket_of word in
  match List.find (fun entry -> entry.word = word) buckets.(bucket) with
  | entry -> entry.count <- entry.count + 1
  | exception Not_found -> buckets.(bucket) <- { word; count = 1 } :: buckets.(bucket)

(* A byte above 127 is part of some letter in UTF-8. *)
let is_letter = function 'a' .. 'z' | 'A' .. 'Z' | '\128' .. '\255' -> true | _ -> false

let record_line line =
  let start = ref 0 in
  for place = 0 to String.length line do
    if place = String.length line || not (is_letter line.[place]) then begin
      if place > !start then
        record (String.lowercase_ascii (String.sub line !start (place - !start)));
      start := place + 1
    end
  done

let record_all channel =
  try
    while true do
      record_line (input_line channel)
    done
  with End_of_file -> close_in channel

let report () =
  let entries = Array.fold_left List.rev_append [] buckets in
  let total = List.fold_left (fun total entry -> total + entry.count) 0 entries in
  Printf.printf "%d words, %d different\n" total (List.length entries);
  List.sort (fun a b -> compare (b.count, a.word) (a.count, b.word)) entries
  |> List.filteri (fun rank _ -> rank < 10)
  |> List.iter (fun { word; count } ->
         Printf.printf "%7d %5.1f%%  %s\n" count (100. *. float count /. float total) word)

let () =
  match List.tl (Array.to_list Sys.argv) with
  | [] -> record_all stdin; report ()
  | names -> (
      match List.iter (fun name -> record_all (open_in name)) names with
      | () -> report ()
      | exception Sys_error why -> Printf.eprintf "wordcount: %s\n" why; exit 1)
