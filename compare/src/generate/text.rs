//! Strings, characters, bytes and formats.

use super::Generator;
use super::code::{Code, code};
use super::types::Type;

pub(super) const STRINGS: [&str; 7] =
    [r#""""#, r#""a""#, r#""ab""#, r#""b""#, r#""eight ch""#, r#""\"\\\n\t\001é""#, r"{q|\n|}|q}"];

/// In order.
const CHARACTERS: [&str; 8] =
    [r"'\000'", r"'\n'", r"'\''", "'0'", "'A'", "'a'", r"'\x7f'", r"'\255'"];

impl Generator {
    pub(super) fn string(&mut self, size: usize) -> Code {
        self.count("string");
        match self.random.usize(..if self.is_imperative && size > 0 { 6 } else { 3 }) {
            0 if size > 0 => self.operands(&[Type::String, Type::String], size, |parts| {
                code!["(clip (", Code::join(parts, " ^ "), "))"]
            }),
            1 => self.applied("string_of_int", &[Type::Int], size),
            3 => code!["(clip ", self.formatted("Printf.sprintf", size), ")"],
            4 => self.applied("Bytes.to_string", &[Type::Bytes], size),
            5 if self.chance(30) => {
                code!["(string_of_float (tame ", self.expression(&Type::Float, size), "))"]
            }
            5 if self.chance(50) => {
                self.applied("String.make", &[Type::Count(7), Type::Char], size)
            }
            5 => {
                let function =
                    *self.pick(&["String.uppercase_ascii", "String.trim", "String.escaped"]);
                code!["(clip ", self.applied(function, &[Type::String], size), ")"]
            }
            _ => (*self.pick(&STRINGS)).into(),
        }
    }

    pub(super) fn character(&mut self, size: usize) -> Code {
        self.count("character");
        match self.random.usize(..5) {
            _ if size == 0 => (*self.pick(&CHARACTERS)).into(),
            0 if self.dares(30) => self.applied("Char.chr", &[Type::Int], size),
            1 => self.applied("Char.uppercase_ascii", &[Type::Char], size),
            2 | 3 if self.is_imperative => {
                let container = self.pick(&[Type::String, Type::Bytes]);
                self.element(container, &Type::Char, size)
            }
            _ => self.applied("Char.chr", &[Type::Count(255)], size),
        }
    }

    pub(super) fn character_pattern(&mut self) -> Code {
        let first = self.random.usize(..CHARACTERS.len());
        if self.chance(50) {
            return CHARACTERS[first].into();
        }
        self.count("range of characters");
        code!["(", CHARACTERS[first], " .. ", *self.pick(&CHARACTERS[first..]), ")"]
    }

    pub(super) fn bytes(&mut self, size: usize) -> Code {
        self.count("bytes");
        match self.random.usize(..3) {
            0 if size > 0 => self.applied("Bytes.copy", &[Type::Bytes], size),
            1 => self.applied("Bytes.make", &[Type::Count(15), Type::Char], size),
            _ => self.applied("Bytes.of_string", &[Type::String], size),
        }
    }

    /// A call of one of `Printf`'s functions.
    pub(super) fn formatted(&mut self, function: &str, size: usize) -> Code {
        self.count("format");
        let (conversions, types): (Vec<_>, Vec<_>) =
            (0..self.random.usize(1..4)).map(|_| self.conversion()).unzip();
        self.operands(&types, size, |arguments| {
            let tamed = arguments.into_iter().zip(&types).map(|(argument, ty)| {
                if *ty == Type::Float { code!["(tame ", argument, ")"] } else { argument }
            });
            code![
                format!("({function} \"{}\" ", conversions.join("%%")),
                Code::join(tamed, " "),
                ")"
            ]
        })
    }

    fn conversion(&mut self) -> (String, Type) {
        let (letters, flags, ty): (&[_], &[_], _) = match self.random.usize(..10) {
            0..3 => (&["d", "d", "i", ".3d"], &["", "", "-", "0", "+", " "], Type::Int),
            // A negative number has more digits with 64 bits than with 63.
            3 => (&["x", "X", "o", "u"], &["", "-", "0", "#"], Type::Count(255)),
            4..7 => (
                &["f", ".0f", ".2f", "e", ".3E", "g", ".12g", "F"],
                &["", "", "-", "0", "+"],
                Type::Float,
            ),
            7 => (&["s", "S"], &["", "-"], Type::String),
            8 => return ((*self.pick(&["%c", "%C"])).to_owned(), Type::Char),
            _ => (&["b", "B"], &["", "-"], Type::Bool),
        };
        let flag = *self.pick(flags);
        let width = if flag == "-" || flag == "0" || self.chance(30) {
            self.random.usize(1..12).to_string()
        } else {
            String::new()
        };
        (format!("%{flag}{width}{}", self.pick(letters)), ty)
    }
}
