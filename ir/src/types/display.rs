//! Types in OCaml's notation.

use rustc_hash::FxHashMap;

use super::{Data, Head, Type, TypeVariable, Types};
use crate::deeper;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Arrow,
    Sum,
    Tuple,
    Argument,
}

/// Shows types, calling their variables `'a`, `'b`, … in order of appearance.
pub struct Namer {
    names: FxHashMap<TypeVariable, String>,
    letters_used: usize,
    /// Once a type is this long, the rest of it is `...`.
    budget: usize,
}

impl Namer {
    pub fn new(budget: usize) -> Self {
        Self { names: FxHashMap::default(), letters_used: 0, budget }
    }

    pub fn call(&mut self, variable: TypeVariable, name: String) {
        self.names.insert(variable, name);
    }

    pub fn name(&mut self, variable: TypeVariable) -> &str {
        self.names.entry(variable).or_insert_with(|| {
            self.letters_used += 1;
            format!("'{}", numbered("abcdefghijklmnopqrstuvwxyz", self.letters_used - 1))
        })
    }

    pub fn show(&mut self, types: &Types, ty: Type) -> String {
        let mut writer = Writer { namer: self, types, text: String::new(), binders: 0, depth: 0 };
        writer.write(ty, Precedence::Arrow);
        writer.text
    }
}

/// `x`, `y`, `z`, `x1`, …
pub fn numbered(letters: &str, index: usize) -> String {
    let letter = &letters[index % letters.len()..][..1];
    match index / letters.len() {
        0 => letter.to_owned(),
        round => format!("{letter}{round}"),
    }
}

struct Writer<'a> {
    namer: &'a mut Namer,
    types: &'a Types,
    text: String,
    binders: usize,
    /// Each enclosing type has text still to come, so it counts against the budget too.
    depth: usize,
}

impl Writer<'_> {
    fn write(&mut self, ty: Type, context: Precedence) {
        if self.is_full() {
            return self.text.push_str("...");
        }
        let precedence = match self.types.head(ty) {
            Head::Function | Head::Labelled(_) | Head::Mu => Precedence::Arrow,
            Head::Data(Data::SUM) => Precedence::Sum,
            Head::Tuple if ty != Type::UNIT => Precedence::Tuple,
            _ => Precedence::Argument,
        };
        let [open, close] = if precedence < context { ["(", ")"] } else { ["", ""] };
        self.text.push_str(open);
        self.depth += 1;
        deeper(|| self.write_bare(ty));
        self.depth -= 1;
        self.text.push_str(close);
    }

    fn is_full(&self) -> bool {
        self.text.len() + 4 * self.depth > self.namer.budget
    }

    fn write_bare(&mut self, ty: Type) {
        let arguments = self.types.arguments(ty);
        match self.types.head(ty) {
            Head::Int => self.text.push_str("int"),
            Head::Nat => self.text.push_str("nat"),
            Head::String => self.text.push_str("string"),
            Head::Float => self.text.push_str("float"),
            Head::Char => self.text.push_str("char"),
            Head::Bytes => self.text.push_str("bytes"),
            Head::Array => {
                self.write(arguments[0], Precedence::Argument);
                self.text.push_str(" array");
            }
            Head::Tuple if arguments.is_empty() => self.text.push_str("unit"),
            Head::Tuple => self.join(&arguments, " * ", |_| Precedence::Argument),
            Head::Cell => {
                self.text.push('(');
                self.join(&arguments, ", ", |_| Precedence::Arrow);
                self.text.push_str(") cell");
            }
            Head::Function => {
                self.join(&arguments, " -> ", |side| [Precedence::Sum, Precedence::Arrow][side])
            }
            Head::Labelled(label) => {
                let mark = if label.is_optional { "?" } else { "" };
                self.text.push_str(&format!("{mark}{}:", self.types.label_name(label)));
                let parameter = if label.is_optional {
                    self.types.arguments(arguments[0])[0]
                } else {
                    arguments[0]
                };
                self.join(&[parameter, arguments[1]], " -> ", |side| {
                    [Precedence::Sum, Precedence::Arrow][side]
                })
            }
            Head::Data(Data::SUM) => {
                self.join(&arguments, " + ", |side| [Precedence::Tuple, Precedence::Sum][side])
            }
            Head::Data(data) => {
                let hidden = self.types.definition(data).veil.captured;
                let arguments = &arguments[..arguments.len() - hidden];
                if let [only] = arguments[..] {
                    self.write(only, Precedence::Argument);
                    self.text.push(' ');
                } else if !arguments.is_empty() {
                    self.text.push('(');
                    self.join(arguments, ", ", |_| Precedence::Arrow);
                    self.text.push_str(") ");
                }
                self.text.push_str(&self.types.definition(data).name);
            }
            Head::Mu => {
                self.text.push_str(&format!("mu {}. ", numbered("xyz", self.binders)));
                self.binders += 1;
                self.write(arguments[0], Precedence::Arrow);
                self.binders -= 1;
            }
            Head::Bound(index) => self
                .text
                .push_str(&numbered("xyz", self.binders.saturating_sub(index as usize + 1))),
            Head::Variable(variable) => self.text.push_str(self.namer.name(variable)),
        }
    }

    fn join(&mut self, parts: &[Type], separator: &str, context: fn(usize) -> Precedence) {
        for (index, &part) in parts.iter().enumerate() {
            if index > 0 {
                self.text.push_str(separator);
            }
            let last = self.is_full();
            self.write(part, context(index));
            if last {
                break;
            }
        }
    }
}
