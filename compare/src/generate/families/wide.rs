//! Functions with hundreds of live values, references, parameters and results.
//!
//! A program defines many variables, changes them, and prints them all. A change hides a variable
//! with another of its kind, or assigns to it, so any change can be left out. Branches, loops,
//! handlers and calls each take a random group of the variables in, and give it back.

use crate::generate::Generator;
use crate::generate::code::{Code, code};

/// How many of the constructs may be around a change.
const DEEPEST: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Int,
    Float,
    String,
    List,
    Pair,
    Closure,
}

const KINDS: [Kind; 6] =
    [Kind::Int, Kind::Float, Kind::String, Kind::List, Kind::Pair, Kind::Closure];

#[derive(Clone, Copy)]
struct Variable {
    place: usize,
    kind: Kind,
    is_reference: bool,
}

impl Variable {
    fn name(self) -> String {
        format!("v{}", self.place)
    }

    fn value(self) -> String {
        format!("{}v{}", if self.is_reference { "!" } else { "" }, self.place)
    }

    /// An `int` that shows whether the value is whole.
    fn number(self) -> String {
        let value = self.value();
        match self.kind {
            Kind::Int => value,
            Kind::Float => format!("int_of_float {value}"),
            Kind::String => format!("Char.code (String.get {value} 0)"),
            Kind::List => format!("List.hd {value}"),
            Kind::Pair => format!("fst {value}"),
            Kind::Closure => format!("{value} 1"),
        }
    }

    fn shown(self) -> String {
        let value = self.value();
        match self.kind {
            Kind::Int | Kind::Closure => format!("show_int ({})", self.number()),
            Kind::Float => format!("show (string_of_float {value})"),
            Kind::String => format!("show {value}"),
            Kind::List => format!("List.iter show_int {value}"),
            Kind::Pair => format!("show_int (fst {value}); show (snd {value})"),
        }
    }
}

impl Kind {
    fn made_from(self, number: &str) -> String {
        match self {
            Self::Int => number.to_owned(),
            Self::Float => format!("(float {number} +. 0.25)"),
            Self::String => format!("(string_of_int {number})"),
            Self::List => format!("[ {number}; salt ]"),
            Self::Pair => format!("({number}, word)"),
            Self::Closure => format!("(let n = {number} in fun x -> x + n)"),
        }
    }
}

const PRELUDE: &str = "let salt = read_int ()
let word = string_of_int salt
let show text = print_string text; print_char ' '
let show_int n = show (string_of_int n)
";

pub(super) fn program(generator: &mut Generator) -> (Code, String) {
    generator.count("wide program");
    // A very wide function has a large frame, and a long and narrower one is split into parts.
    let (width, length) = match generator.random.usize(..5) {
        0 | 1 => (generator.random.usize(250..600), generator.magnitude(10, 200)),
        2 => (generator.random.usize(70..250), generator.random.usize(200..600)),
        _ => (generator.random.usize(16..70), generator.random.usize(700..1200)),
    };
    let kinds: Vec<_> =
        (0..generator.random.usize(1..6)).map(|_| *generator.pick(&KINDS)).collect();
    let references = *generator.pick(&[0, 0, 0, 10, 50, 100]);
    let variable = |place| Variable {
        place,
        kind: *generator.pick(&kinds),
        is_reference: generator.chance(references),
    };
    let variables: Vec<_> = (0..width).map(variable).collect();
    let define = |place| definition(generator, variables[place], &variables[..place]);
    let mut bindings: Vec<_> = (0..width).map(define).collect();
    bindings.extend(changes(generator, &variables, length, 0));
    let mut order = variables.clone();
    generator.random.shuffle(&mut order);
    let shown = order.iter().map(|variable| code!["let () = ", variable.shown()]).collect();
    let body = if generator.chance(25) {
        code![joined(bindings, "\n"), joined(shown, "\n")]
    } else {
        function(generator, &variables, bindings, shown)
    };
    let input = format!("{}\n", generator.random.usize(..1000));
    (code![PRELUDE, body, "let () = print_newline ()\n"], input)
}

/// A function that gives all the variables, unless it leaves early. Each way out is taken once.
fn function(
    generator: &mut Generator,
    variables: &[Variable],
    bindings: Vec<Code>,
    shown: Vec<Code>,
) -> Code {
    generator.count("wide results");
    let (mut lines, mut exits, results) = (Vec::new(), 0, tuple(variables));
    let rate = *generator.pick(&[0, 3, 6]);
    for (place, binding) in bindings.into_iter().enumerate() {
        lines.push(code![binding, " in"]);
        if generator.chance(rate) {
            generator.count("early way out");
            exits += 1;
            let number = generator.pick(&variables[..variables.len().min(place + 1)]).number();
            // The test's sense decides whether the way out is laid out here or at the end.
            let test = *generator.pick(&["(stop =", "not (stop <>", "not (stop >"]);
            lines.push(format!("if {test} {exits}) then Error ({number}) else").into());
        }
    }
    code![
        "let wide stop =\n",
        joined(lines, "\n"),
        format!("Ok {results}\nlet report = function Error n -> show_int n | Ok {results} ->\n"),
        nested(shown, "()"),
        format!("\nlet () = for stop = 1 to {exits} do report (wide stop) done\n"),
        format!("let () = report (wide (salt + {exits} + 1))\n"),
    ]
}

/// A binding is a `let` without its `in`.
fn joined(bindings: Vec<Code>, end: &str) -> Code {
    Code::Sequence(bindings.into_iter().map(|binding| code![binding, end].optional()).collect())
}

fn nested(bindings: Vec<Code>, result: &str) -> Code {
    code!["(", joined(bindings, " in\n"), result, ")"]
}

fn names(variables: &[Variable]) -> Vec<String> {
    variables.iter().map(|variable| variable.name()).collect()
}

fn tuple(variables: &[Variable]) -> String {
    format!("({})", names(variables).join(", "))
}

/// A small number that depends on `first`, and on one of `others` if there are any.
fn mixed(generator: &mut Generator, first: &str, others: &[Variable]) -> String {
    let other = if others.is_empty() { "salt".into() } else { generator.pick(others).number() };
    let constant = generator.random.usize(2..5000);
    match generator.random.usize(..4) {
        0 => format!("(({first} + {other} + {constant}) land 65535)"),
        1 => format!("(({first} * {constant} + {other}) mod 10007)"),
        2 => format!("(({first} lxor {other}) + {constant})"),
        _ => format!("({first} + {constant} / ({other} lor 1))"),
    }
}

fn definition(generator: &mut Generator, variable: Variable, earlier: &[Variable]) -> Code {
    let value = variable.kind.made_from(&mixed(generator, "salt", earlier));
    let maker = if variable.is_reference { "ref " } else { "" };
    format!("let {} = {maker}{value}", variable.name()).into()
}

/// About `length` changes to these variables, which read no others.
fn changes(
    generator: &mut Generator,
    variables: &[Variable],
    mut length: usize,
    depth: usize,
) -> Vec<Code> {
    let mut bindings = Vec::new();
    let nesting = if depth == 0 { 50 } else { 1 };
    while length > 0 {
        if depth < DEEPEST && generator.chance(nesting) {
            let inner = generator.random.usize(length.div_ceil(2)..=length);
            let mut group = variables.to_vec();
            generator.random.shuffle(&mut group);
            group.truncate(generator.magnitude(16, 256));
            bindings.push(construct(generator, &group, inner, depth + 1));
            length = length.saturating_sub(inner + group.len() / 4);
        } else {
            bindings.push(change(generator, variables).into());
            length -= 1;
        }
    }
    bindings
}

fn change(generator: &mut Generator, variables: &[Variable]) -> String {
    let (variable, other) = (*generator.pick(variables), *generator.pick(variables));
    let value = if other.kind == variable.kind && generator.chance(10) {
        other.value()
    } else {
        variable.kind.made_from(&mixed(generator, &variable.number(), variables))
    };
    if variable.is_reference {
        format!("let () = {} := {value}", variable.name())
    } else {
        format!("let {} = {value}", variable.name())
    }
}

/// Changes a group of variables inside something that has all but its references as results.
fn construct(generator: &mut Generator, group: &[Variable], length: usize, depth: usize) -> Code {
    let passed: Vec<_> = group.iter().copied().filter(|variable| !variable.is_reference).collect();
    let results = tuple(&passed);
    let arguments = if passed.is_empty() { "()".to_owned() } else { names(&passed).join(" ") };
    let (name, rounds) = (generator.new_name("f"), generator.random.usize(1..4));
    let test = format!("{} land 3 > 0", generator.pick(group).number());
    let shape = generator.random.usize(..8);
    let mut block = |length, end: &str| nested(changes(generator, group, length, depth), end);
    let (construct, value) = match shape {
        0 => {
            let (long, short) = (block(length, &results), block(2, &results));
            ("wide branch", code![format!("if {test} then "), long, " else ", short])
        }
        1 | 2 => {
            let jump = format!("{name} {arguments}");
            let (join, long, short) = (block(2, &results), block(length, &jump), block(2, &jump));
            let choice = code![format!("if {test} then "), long, " else ", short];
            ("wide join", code![format!("let {jump} = "), join, " in\n", choice])
        }
        3..6 => {
            let body = block(length, &format!("{name} (round - 1) {arguments}"));
            let head =
                format!("let rec {name} round {arguments} = if round <= 0 then {results} else\n");
            (
                "wide loop",
                code![head, body, format!(" in\n{name} (salt land 1 + {rounds}) {arguments}")],
            )
        }
        6 => {
            let call = format!("{name} {arguments}");
            let twice = format!(" in\nlet {results} = {call} in {call}");
            ("wide call", code![format!("let {call} = "), block(length, &results), twice])
        }
        _ => {
            let body = block(length, &format!("if {test} then {results} else raise Exit"));
            ("wide handler", code!["try ", body, " with Exit -> ", block(2, &results)])
        }
    };
    generator.count(construct);
    code![format!("let {results} =\n("), value, ")"]
}
