(* Makes arguments and shows results for `mod.rs`, which adds the calls. Each type has a value of its
   own name here. The numbers are this file's own, so both compilers get the same. *)

type 'a sort = { make : unit -> 'a; show : 'a -> string }

let seed = ref 1
let below n = seed := (!seed * 1103515245 + 12345) land 0x3FFF_FFFF; (!seed lsr 8) mod n
let pick choices = choices.(below (Array.length choices))

let several make =
  let rec from count = if count = 0 then [] else let x = make () in x :: from (count - 1) in
  from (pick [| 0; 1; 2; 2; 3; 3; 3; 4; 7; 40 |])

let sort make show = { make; show }
let one_of choices show = sort (fun () -> pick choices) show
let through inner into back = sort (fun () -> into (inner.make ())) (fun x -> inner.show (back x))

(* Scalars *)

let unit = sort ignore (fun () -> "()")
let bool = one_of [| true; false |] string_of_bool
let small = sort (fun () -> if below 3 = 0 then below 14 - 2 else below 4) string_of_int
let shift = sort (fun () -> below 32) string_of_int
let bits () = let high = below 0x3F_FFFF in let low = below 0x3F_FFFF in (high lsl 41) lxor (low * low)

let wide =
  let edges = [| max_int; min_int; -1; 255; 256; 0xD7FF; 0xE000; 1 lsl 30; 1 lsl 31; 1 lsl 32 |] in
  sort (fun () -> match below 4 with 0 -> pick edges | 1 -> bits () | _ -> below 200 - 60) string_of_int

let int64 =
  let spread n = if below 2 = 0 then Int64.of_int n else Int64.mul (Int64.of_int n) 0x9E37_79B9L in
  let make () = if below 8 = 0 then pick [| Int64.min_int; Int64.max_int; 0L |] else spread (wide.make ()) in
  sort make (Printf.sprintf "%LdL")

let int32 = sort (fun () -> Int64.to_int32 (int64.make ())) (Printf.sprintf "%ldl")
let nativeint = through int64 Int64.to_nativeint Int64.of_nativeint
let char = one_of [| 'a'; 'a'; 'b'; 'Z'; ' '; '\n'; '/'; '.'; '0'; '"'; '\\'; '\''; '\233'; '\000' |] Char.escaped
let uchar = through (one_of [| 0; 65; 233; 0x7FF; 0xD7FF; 0xE000; 0x1F600; 0x10FFFF |] string_of_int) Uchar.of_int Uchar.to_int

(* The last digits of a function such as `sin` are the C library's. *)
let float =
  let edges = [| 0.; -0.; 1.; -1.; 0.5; -2.5; infinity; neg_infinity; 1e300; 5e-324; 0x1p62; 0x1p31 |] in
  let make () = match below 24 with 0 -> nan | n when n < 8 -> pick edges | _ -> float (below 4000 - 1500) /. 64. in
  sort make (fun x -> if x <> x then "nan" else Printf.sprintf "%.11g" x)

let finite = { float with make = (fun () -> Stdlib.float (below 4000 - 1500) /. 64.) }

let string =
  let words =
    [| "12"; "-7"; "0x1F"; "0b101"; "1_000"; "2147483648"; "0xFFFFFFFF"; "4611686018427387904"; "0u9";
       "-9223372036854775808"; "0xFFFFFFFFFFFFFFFF"; "1.5e3"; "nan"; "true"; "a/b.c"; "/"; "../x/"; ".a";
       "a $b ${c} \\$ $(d"; "$x_1$(y)"; "0123456789abcdef"; "00112233445566778899AABBccddeeff" |]
  in
  let make () = if below 3 = 0 then pick words else String.of_seq (List.to_seq (several char.make)) in
  sort make (Printf.sprintf "%S")

let bytes = through string Bytes.of_string Bytes.to_string
let fpclass = through small (fun _ -> FP_nan) Hashtbl.hash
let exn = one_of [| Not_found; Exit; Failure "a\n"; Stack.Empty; Match_failure ("f", 1, 2) |] Printexc.to_string

(* Containers *)

let list a = sort (fun () -> several a.make) (fun l -> "[" ^ String.concat ";" (List.map a.show l) ^ "]")
let array a = through (list a) Array.of_list Array.to_list
let floatarray = through (list float) Float.Array.of_list Float.Array.to_list
let seq a = through (list a) List.to_seq List.of_seq
let option a = sort (fun () -> if below 3 = 0 then None else Some (a.make ())) (function None -> "None" | Some x -> "Some " ^ a.show x)

let tuple2 a b =
  sort (fun () -> let x = a.make () in (x, b.make ())) (fun (x, y) -> let x = a.show x in "(" ^ x ^ "," ^ b.show y ^ ")")

let tuple3 a b c = through (tuple2 a (tuple2 b c)) (fun (x, (y, z)) -> (x, y, z)) (fun (x, y, z) -> (x, (y, z)))

let result a b =
  sort (fun () -> if below 2 = 0 then Ok (a.make ()) else Error (b.make ()))
    (function Ok x -> "Ok " ^ a.show x | Error y -> "Error " ^ b.show y)

let either_t a b =
  through (result a b) (function Ok x -> Either.Left x | Error y -> Either.Right y)
    (function Either.Left x -> Ok x | Either.Right y -> Error y)

let ref a = through a ref ( ! )
let lazy_t a = sort (fun () -> let x = a.make () in if below 2 = 0 then Lazy.from_val x else lazy (print_string "!"; x)) (fun x -> a.show (Lazy.force x))
let atomic_t a = through a Atomic.make Atomic.get
let queue_t a = through (seq a) Queue.of_seq Queue.to_seq
let stack_t a = through (seq a) Stack.of_seq Stack.to_seq
let stream_t a = through (list a) Stream.of_list (Stream.npeek 50)
let buffer_t = through (seq char) Buffer.of_seq Buffer.to_seq
let complex_t = through (tuple2 finite finite) (fun (re, im) -> Complex.{ re; im }) (fun z -> (z.re, z.im))
let random_state_t = through small (fun n -> Random.State.make [| n |]) (fun state -> Random.State.(bits (copy state)))

let hashtbl_t a b =
  through (seq (tuple2 a b)) (fun pairs -> let table = Hashtbl.create 1 in Hashtbl.add_seq table pairs; table) Hashtbl.to_seq

let hashtbl_statistics =
  sort (fun () -> Hashtbl.stats (Hashtbl.create 1))
    (fun s -> Printf.sprintf "%d %d %d %s" s.num_bindings s.num_buckets s.max_bucket_length ((array small).show s.bucket_histogram))

(* Each channel has a file of its own, which is named for the count of those made in this call. *)

let files = Stdlib.ref 0
let new_file () = incr files; "scratch" ^ string_of_int !files
let closers = Queue.create ()

let in_channel =
  let make () =
    let name = new_file () in
    let writer = open_out_bin name in
    output_string writer (string.make ());
    close_out writer;
    let channel = open_in_bin name in
    Queue.add (fun () -> close_in_noerr channel) closers;
    channel
  in
  sort make (fun channel -> try char.show (input_char channel) with End_of_file -> "end" | Sys_error _ -> "closed")

let written = Stdlib.ref []

let out_channel =
  let make () =
    let name = new_file () in
    let channel = open_out_bin name in
    written := [ (channel, name) ];
    Queue.add (fun () -> close_out_noerr channel) closers;
    channel
  in
  let show channel =
    flush channel;
    let reader = open_in_bin (List.assq channel !written) in
    let text = really_input_string reader (in_channel_length reader) in
    close_in reader;
    string.show text
  in
  sort make show

(* Functions. Each says when it is called, so the order of calls is compared too. *)

let called result shown = print_string ("<" ^ String.concat " " shown ^ ">"); result.make ()
let opaque make = sort (fun () -> make) (fun _ -> "<fun>")
let function1 a r = opaque (fun x -> called r [ a.show x ])
let function2 a b r = opaque (fun x y -> called r [ a.show x; b.show y ])
let function3 a b c r = opaque (fun x y z -> called r [ a.show x; b.show y; c.show z ])
let order = opaque (fun a b -> (a / 2) - (b / 2))

module Key = struct
  type t = int
  let compare a b = compare (a / 2) (b / 2)
  let equal a b = compare a b = 0
  let hash n = n / 2
end

let key_t = sort (fun () -> below 60) string_of_int

let test name call =
  print_endline ("\n## " ^ name);
  seed := Hashtbl.hash name;
  for _ = 1 to 40 do
    files := 0;
    (try print_string (call ()) with failure -> print_string (Printexc.to_string failure));
    while not (Queue.is_empty closers) do Queue.take closers () done;
    print_char '\n'
  done
