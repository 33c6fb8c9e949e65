//! Random sequences of operations on files and on the standard streams.
//!
//! A program notes each operation's result or exception, and prints the notes at its end. It keeps
//! to what does not depend on when a buffer is filled or flushed, so OCaml must do just the same.
//!
//! Seeking in a standard stream shows whether it is a file, and that differs between the runs of a
//! comparison. So a program asks the system about those streams only if it is given an argument.

use crate::generate::Generator;
use crate::generate::code::{Code, code};

/// The size of a channel's buffer, here and in OCaml.
const BUFFER: usize = 1 << 16;

/// A pipe delivers this much in one piece, so that all the input is in the buffer after one read.
const INPUT_SIZE: usize = 4000;

/// No operation moves further on in standard input, so that only the last one can reach its end.
const STRIDE: usize = 40;
const MOST_STEPS: usize = 90;

const PRELUDE: &str = r#"let notes = Buffer.create 256
let note name action =
  let result = try action () with End_of_file -> "end of file" | Sys_error why -> why in
  Buffer.add_string notes (name ^ ": " ^ result ^ "\n")
let number name action = note name (fun () -> string_of_int (action ()))
let effect name action = note name (fun () -> action (); "done")
let data name action =
  note name (fun () -> let s = action () in Printf.sprintf "%d bytes, %d" (String.length s) (Hashtbl.hash s))
let pattern = String.init 251 (fun i -> if i mod 67 = 66 then '\n' else Char.chr (33 + i * i mod 89))
let text start length =
  String.sub (String.concat "" (List.init (length / 251 + 2) (fun _ -> pattern))) start length
let up_to length channel =
  let b = Bytes.create length in
  let rec from n = match input channel b n (length - n) with 0 -> n | more -> from (n + more) in
  Bytes.sub_string b 0 (from 0)
let contents name =
  let channel = open_in_bin name in
  let all = really_input_string channel (in_channel_length channel) in
  close_in channel; all
let may_ask = Array.length Sys.argv > 1
let stdin_start = pos_in stdin
let stdout_start = pos_out stdout
let stderr_start = pos_out stderr
let () =
  if may_ask then
    List.iter (fun start -> number "start" (fun () -> max 0 start)) [ stdin_start; stdout_start; stderr_start ]
"#;

/// A file has one writer or some readers, since a reader's buffer could hide a write.
struct File {
    /// As a literal.
    name: String,
    exists: bool,
    writer: Option<String>,
    readers: Vec<String>,
}

struct Script<'a> {
    generator: &'a mut Generator,
    items: Vec<Code>,
    /// Whether standard input's buffer has been filled.
    has_read: bool,
}

pub(super) fn program(generator: &mut Generator, seed: u64) -> (Code, String) {
    generator.count("program of channel operations");
    let file = |place| File {
        name: format!("\"random-{seed}.{place}.data\""),
        exists: false,
        writer: None,
        readers: Vec::new(),
    };
    let mut files: Vec<_> = (0..generator.random.usize(1..4)).map(file).collect();
    let mut script = Script { generator, items: Vec::new(), has_read: false };
    for _ in 0..script.generator.random.usize(30..MOST_STEPS) {
        let place = script.generator.random.usize(..files.len());
        match script.generator.random.usize(..10) {
            0 | 1 => script.use_standard_input(),
            2 | 3 => script.use_standard_output(),
            _ => script.use_file(&mut files[place]),
        }
    }
    script.finish(files);
    let items = Code::Sequence(script.items);
    let mut input = String::new();
    while input.len() < INPUT_SIZE {
        let length = generator.random.usize(..STRIDE);
        input.extend((0..length).map(|_| generator.random.alphanumeric()).chain(['\n']));
    }
    (code![PRELUDE, items], input)
}

impl Script<'_> {
    fn add(&mut self, item: String) {
        self.items.push(code![item, "\n"].optional());
    }

    /// `noter` is the prelude's function for the operation's type.
    fn noted(&self, noter: &str, operation: &str) -> String {
        let name = format!("{} {}", self.items.len(), operation.replace('"', "'"));
        format!("{noter} \"{name}\" (fun () -> {operation})")
    }

    fn note(&mut self, noter: &str, operation: &str) {
        self.add(format!("let () = {}", self.noted(noter, operation)));
    }

    fn note_if_asked(&mut self, noter: &str, operation: &str) {
        self.generator.count("seek or length of a stream");
        self.add(format!("let () = if may_ask then {}", self.noted(noter, operation)));
    }

    /// For a file: mostly small, and otherwise near a buffer's end or anywhere in a few buffers.
    fn size(&mut self) -> usize {
        match self.generator.random.usize(..10) {
            0 | 1 => {
                BUFFER * self.generator.random.usize(1..3) + self.generator.random.usize(..5) - 2
            }
            2 => self.generator.random.usize(..3 * BUFFER),
            _ => self.generator.random.usize(..300),
        }
    }

    fn read(&mut self, channel: &str, size: usize) {
        self.generator.count("read from a channel");
        match self.generator.random.usize(..6) {
            0 => self.note("number", &format!("input_byte {channel}")),
            1 => self.note("number", &format!("input_binary_int {channel}")),
            2 => self.note("data", &format!("really_input_string {channel} {size}")),
            3 => self.note("data", &format!("up_to {size} {channel}")),
            _ => self.note("data", &format!("input_line {channel}")),
        }
    }

    fn write(&mut self, channel: &str, size: usize) {
        self.generator.count("write to a channel");
        let start = self.generator.random.usize(..251);
        let operation = match self.generator.random.usize(..7) {
            0 => format!("output_byte {channel} {}", start % 95 + 32),
            1 => format!("output_binary_int {channel} {}", 0x2020_2020 + start % 95),
            2 => format!("output_substring {channel} (text 0 {}) {start} {size}", start + size),
            3 => format!("Printf.fprintf {channel} \"%d%s\" {start} (text {start} {size})"),
            4 => format!("flush {channel}"),
            _ => format!("output_string {channel} (text {start} {size})"),
        };
        self.note("effect", &operation);
    }

    /// Positions count from the start, which OCaml takes to be -1 in a pipe.
    fn use_standard_input(&mut self) {
        let size = self.generator.random.usize(1..STRIDE);
        let place = match self.generator.random.usize(..4) {
            0 => format!("(stdin_start + {size})"),
            1 => format!("(pos_in stdin + {size})"),
            _ => format!("(max stdin_start (pos_in stdin - {size}))"),
        };
        match self.generator.random.usize(..8) {
            0 => self.note("number", "pos_in stdin - stdin_start"),
            1 => self.note_if_asked("number", "in_channel_length stdin"),
            2 | 3 if self.has_read => {
                self.generator.count("seek within a buffer");
                self.note("effect", &format!("seek_in stdin {place}"));
            }
            2 => self.note_if_asked("effect", &format!("seek_in stdin (stdin_start + {size})")),
            _ => {
                self.has_read = true;
                self.read("stdin", size);
            }
        }
    }

    fn use_standard_output(&mut self) {
        let stream = *self.generator.pick(&["stdout", "stdout", "stderr"]);
        let size = self.generator.random.usize(1..STRIDE);
        match self.generator.random.usize(..9) {
            0 => self.note("number", &format!("pos_out {stream} - {stream}_start")),
            1 => self
                .note_if_asked("number", &format!("flush {stream}; out_channel_length {stream}")),
            2 => self.note_if_asked("effect", &format!("ignore (out_channel_length {stream})")),
            3 => {
                let place = format!("(max 0 (pos_out {stream} - {size}))");
                self.note_if_asked("effect", &format!("seek_out {stream} {place}"));
            }
            4 => self.note("effect", &format!("print_string (text 0 {size}); print_int {size}")),
            _ => self.write(stream, size),
        }
    }

    fn use_file(&mut self, file: &mut File) {
        if let Some(writer) = file.writer.clone() {
            if self.generator.chance(15) {
                self.close_writer(&writer);
                file.writer = None;
            } else {
                self.use_writer(&writer);
            }
        } else if file.readers.is_empty() && (!file.exists || self.generator.chance(30)) {
            self.open_writer(file);
        } else if file.readers.is_empty() || self.generator.chance(8) {
            let reader = self.generator.new_name("reader");
            self.add(format!("let {reader} = open_in_bin {}", file.name));
            file.readers.push(reader);
        } else {
            let place = self.generator.random.usize(..file.readers.len());
            if self.generator.chance(10) {
                self.close_reader(&file.readers.remove(place));
            } else {
                self.use_reader(&file.readers[place]);
            }
        }
    }

    fn open_writer(&mut self, file: &mut File) {
        let (name, writer) = (&file.name, self.generator.new_name("writer"));
        let opening =
            |flag| format!("open_out_gen [ Open_wronly; Open_creat; {flag} ] 0o644 {name}");
        if self.generator.chance(20) {
            let refused = match file.exists {
                true => format!("close_out ({})", opening("Open_excl")),
                false => format!("close_in (open_in {name})"),
            };
            self.note("effect", &refused);
        }
        // The first opening empties whatever an interrupted run has left.
        let flags = ["Open_trunc", "Open_append", "Open_binary"];
        let flag = if file.exists { *self.generator.pick(&flags) } else { flags[0] };
        self.add(format!("let {writer} = {}", opening(flag)));
        (file.exists, file.writer) = (true, Some(writer));
    }

    /// Near the present position, or anywhere, even past the end.
    fn place(&mut self, position: &str) -> String {
        self.generator.count("seek in a file");
        let size = self.size();
        match self.generator.random.usize(..4) {
            0 => format!("({position} + {size})"),
            1 => size.to_string(),
            _ => format!("(max 0 ({position} - {size}))"),
        }
    }

    fn use_writer(&mut self, writer: &str) {
        let (position, size) = (format!("pos_out {writer}"), self.size());
        match self.generator.random.usize(..10) {
            0 => self.note("number", &position),
            1 => self.note("number", &format!("flush {writer}; out_channel_length {writer}")),
            2 => self.note("effect", &format!("ignore (out_channel_length {writer})")),
            3 => {
                let place = self.place(&position);
                self.note("effect", &format!("seek_out {writer} {place}"));
            }
            _ => self.write(writer, size),
        }
    }

    fn use_reader(&mut self, reader: &str) {
        let (position, size) = (format!("pos_in {reader}"), self.size());
        match self.generator.random.usize(..10) {
            0 => self.note("number", &position),
            1 => self.note("number", &format!("in_channel_length {reader}")),
            2..5 => {
                let place = self.place(&position);
                self.note("effect", &format!("seek_in {reader} {place}"));
            }
            _ => self.read(reader, size),
        }
    }

    fn close_writer(&mut self, writer: &str) {
        self.note("effect", &format!("close_out {writer}"));
        if self.generator.chance(30) {
            let operation = *self.generator.pick(&["flush", "close_out", "Fun.flip output_byte 0"]);
            self.note("effect", &format!("{operation} {writer}"));
        }
    }

    fn close_reader(&mut self, reader: &str) {
        self.note("effect", &format!("close_in {reader}"));
        if self.generator.chance(30) {
            let operation = *self.generator.pick(&["close_in", "ignore @@ input_byte"]);
            self.note("effect", &format!("{operation} {reader}"));
        }
    }

    /// Notes what is left in each file and in the input, and leaves no file behind.
    fn finish(&mut self, files: Vec<File>) {
        for file in files.into_iter().filter(|file| file.exists) {
            file.writer.iter().for_each(|writer| self.close_writer(writer));
            file.readers.iter().for_each(|reader| self.close_reader(reader));
            self.note("data", &format!("contents {}", file.name));
            self.note("effect", &format!("Sys.remove {}", file.name));
        }
        self.note("data", &format!("up_to {BUFFER} stdin"));
        self.add("let () = print_newline (); Buffer.output_buffer stdout notes".to_owned());
        if self.generator.chance(20) {
            let late =
                "try print_string \"late\"; flush stdout with Sys_error why -> prerr_string why";
            self.add(format!("let () = close_out stdout; {late}"));
        }
    }
}
