(* Arg *)
let flag = ref false and text = ref "" and number = ref 0 and real = ref 0.
let say name value = Printf.printf "%s=%s " name value

let options =
  Arg.[
    ("-unit", Unit (fun () -> say "unit" ""), " Nothing"); ("-bool", Bool (fun b -> say "bool" (string_of_bool b)), "B A truth");
    ("-set", Set flag, ""); ("-clear", Clear flag, "Off"); ("-text", Set_string text, "SOME TEXT\tWords");
    ("-number", Set_int number, "N A number"); ("-real", Set_float real, " A float");
    ("-pair", Tuple [ Int (fun n -> say "int" (string_of_int n)); String (say "string") ], " Two");
    ("-pick", Symbol ([ "a"; "b" ], say "pick"), " One of two"); ("--", Rest (say "rest"), " The rest");
    ("-all", Rest_all (List.iter (say "all")), " All"); ("-more", Expand (fun word -> [| "-text"; word |]), " More");
  ]

let attempt line =
  let words = Array.of_list ("program" :: String.split_on_char ' ' line) in
  let anonymous word = if word = "bad" then raise (Arg.Bad "not that") else say "word" word in
  (try Arg.parse_argv ~current:(ref 0) words options anonymous "usage" with
   | Arg.Bad text | Arg.Help text -> print_string (List.hd (String.split_on_char '\n' text))
   | Invalid_argument text -> print_string text);
  Printf.printf "[%b %s %d %g]\n" !flag !text !number !real

let () =
  List.iter attempt
    [ "-unit x -bool true -set"; "-text=hi -number 3 -real 1.5 -clear"; "-pair 1 two -pick b -- -unit y"; "-all a b"; "-number x";
      "-number"; "-pick c"; "-unit=1"; "-what"; "-help"; "bad"; "-more x" ];
  print_string (Arg.usage_string (Arg.align options) "aligned");
  print_string (Arg.usage_string (Arg.align ~limit:8 options) "narrow");
  Arg.usage [] "";
  Arg.parse_argv_dynamic ~current:(ref 0) [| "p"; "-unit" |] (ref options) ignore "";
  Arg.parse_and_expand_argv_dynamic (ref 0) (ref [| "p"; "-more"; "x" |]) (ref options) ignore "";
  Arg.parse_expand options ignore "";
  Arg.parse options ignore "";
  Arg.parse_dynamic (ref options) ignore "";
  let name = Filename.temp_file "arguments" "" in
  Arg.write_arg name [| "a"; "b c" |];
  Array.iter (say "line") (Arg.read_arg name);
  Arg.write_arg0 name [| "d\ne" |];
  Array.iter (say "item") (Arg.read_arg0 name);
  Sys.remove name;
  Printf.printf "%s %d\n" !text !Arg.current
