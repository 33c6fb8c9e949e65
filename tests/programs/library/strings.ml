(* [String], [Bytes] and [Char], with what they raise. *)
let attempt show f =
  (try show (f ()) with
   | Failure text | Invalid_argument text -> print_string text
   | Not_found -> print_string "Not_found");
  print_newline ()
let s = "Hello, wide world"
let changed f = let b = Bytes.of_string s in f b; Bytes.to_string b
let all = String.init 256 Char.chr
let each f = String.concat "" (List.init 256 (fun n -> f (Char.chr n)))
let position = function None -> -1 | Some n -> n
let () =
  List.iter (attempt (Printf.printf "%S"))
    [ (fun () -> String.make (-1) 'a'); (fun () -> String.init (-1) Char.chr);
      (fun () -> String.sub s 7 4); (fun () -> String.sub s 17 0); (fun () -> String.sub s 15 3);
      (fun () -> String.concat "|" (String.split_on_char ' ' " a  b ")); (fun () -> String.cat s s);
      (fun () -> String.trim " \t\n\012\r a b \n"); (fun () -> String.escaped all);
      (fun () -> String.uppercase_ascii all); (fun () -> String.lowercase_ascii all);
      (fun () -> String.capitalize_ascii "abc" ^ String.uncapitalize_ascii "ABC");
      (fun () -> String.mapi (fun i c -> if i mod 2 = 0 then c else '_') s);
      (fun () -> String.fold_right (fun c rest -> rest ^ String.make 1 c) s "");
      (fun () -> each Char.escaped); (fun () -> each (Printf.sprintf "%C"));
      (fun () -> String.make 1 (Char.chr 256)); (fun () -> String.make 1 (char_of_int (-1)));
      (fun () -> String.make 1 s.[17]);
      (fun () -> changed (fun b -> Bytes.fill b 1 3 '*')); (fun () -> changed (fun b -> Bytes.fill b 16 3 '*'));
      (fun () -> changed (fun b -> Bytes.blit b 0 b 2 10)); (fun () -> changed (fun b -> Bytes.blit b 2 b 0 10));
      (fun () -> changed (fun b -> Bytes.blit b 9 b 0 10));
      (fun () -> changed (fun b -> Bytes.blit_string "xy" 0 b 15 2));
      (fun () -> changed (fun b -> String.blit "xy" 1 b 0 2));
      (fun () -> changed (fun b -> Bytes.set_int16_be b 0 (-2); Bytes.set_uint16_le b 2 0x4142));
      (fun () -> changed (fun b -> Bytes.set_int8 b 0 321; Bytes.set_uint16_be b 16 0));
      (fun () -> Bytes.to_string (Bytes.extend (Bytes.of_string s) (-2) (-3)));
      (fun () -> Bytes.to_string (Bytes.extend Bytes.empty (-2) 1));
      (fun () -> Bytes.to_string (Bytes.create (-1)));
      (fun () -> Bytes.sub_string (Bytes.of_string s) 3 30);
      (fun () -> Bytes.to_string (Bytes.concat (Bytes.make 1 '-') [ Bytes.empty; Bytes.make 2 'x' ])) ];
  List.iter (attempt print_int)
    [ (fun () -> String.index s 'o'); (fun () -> String.index s 'z'); (fun () -> String.rindex s 'o');
      (fun () -> String.index_from s 5 'o'); (fun () -> String.index_from s 17 'o');
      (fun () -> String.index_from s 18 'o'); (fun () -> String.rindex_from s 10 'o');
      (fun () -> String.rindex_from s (-1) 'o'); (fun () -> String.rindex_from s 17 'o');
      (fun () -> position (String.index_opt s 'z')); (fun () -> position (String.rindex_opt s 'l'));
      (fun () -> position (String.index_from_opt s (-1) 'l'));
      (fun () -> position (String.rindex_from_opt s 99 'l'));
      (fun () -> String.compare "ab" "b"); (fun () -> Char.compare 'a' 'd');
      (fun () -> Bytes.compare (Bytes.make 2 'a') (Bytes.make 1 'b'));
      (fun () -> String.get_int8 all 200); (fun () -> String.get_uint16_le all 200);
      (fun () -> String.get_int16_be all 200); (fun () -> String.get_int16_le all 255);
      (fun () -> String.fold_left (fun sum c -> sum + Char.code c) 0 s) ];
  List.iter (attempt (Printf.printf "%b"))
    [ (fun () -> String.contains s ','); (fun () -> String.contains_from s 6 ',');
      (fun () -> String.contains_from s 18 ','); (fun () -> String.rcontains_from s 5 ',');
      (fun () -> String.rcontains_from s 17 ','); (fun () -> String.for_all (( <> ) 'z') s);
      (fun () -> String.exists (( = ) 'z') s); (fun () -> String.equal s String.empty) ]
