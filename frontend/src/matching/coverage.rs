//! An example of a value that a match misses, read off a path to the automaton's failure.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Automaton, Decision, Field, Node, Path, Test};
use crate::core::Literal;
use crate::types::{Head, Tag, Type, Types};

/// Deeper parts of an example are shown as `_`, and further fields as `...`.
const DEEPEST: usize = 30;
const WIDEST: usize = 30;

pub(crate) struct Example {
    pub(crate) pattern: String,
    /// Whether an arm with a guard may yet match it.
    pub(crate) passes_guard: bool,
}

pub(crate) fn missing_example(automaton: &Automaton, types: &Types) -> Option<Example> {
    // The fewest guards that must fail for each node to lead to no arm.
    let mut guards: SecondaryMap<Node, Option<usize>> = SecondaryMap::new();
    for (node, decision) in &automaton.nodes {
        let onward = decision.successors().into_iter().filter_map(|next| guards[next]).min();
        guards[node] = match decision {
            Decision::Fail => Some(0),
            Decision::Arm { .. } => onward.map(|count| count + 1),
            Decision::Switch { .. } => onward,
        };
    }
    let passes_guard = guards[automaton.start]? > 0;

    let mut writer =
        Writer { types, automaton, known: FxHashMap::default(), paths: FxHashMap::default() };
    writer
        .paths
        .extend(automaton.parts.iter().filter_map(|(path, part)| Some((part.field?, path))));
    let mut node = automaton.start;
    loop {
        node = match &automaton.nodes[node] {
            Decision::Fail => {
                return Some(Example { pattern: writer.write(Path::WHOLE, 0).0, passes_guard });
            }
            Decision::Arm { otherwise, .. } => (*otherwise)?,
            Decision::Switch { path, cases, default } => {
                let other =
                    default.map(|next| (untested(automaton.parts[*path].ty, cases, types), next));
                let (test, next) = other
                    .into_iter()
                    .chain(cases.iter().cloned())
                    .find(|&(_, next)| guards[next] == guards[node])?;
                writer.known.insert(*path, test);
                next
            }
        };
    }
}

/// A constructor or literal that none of the cases has.
fn untested(ty: Type, cases: &[(Test, Node)], types: &Types) -> Test {
    let tested: FxHashSet<_> = cases.iter().map(|(test, _)| test).collect();
    let candidate = |index: usize| match ty {
        Type::STRING => Test::Literal(Literal::String(vec![b'*'; index].into())),
        Type::FLOAT => Test::Literal(Literal::Float((index as f64).to_bits())),
        Type::CHAR => Test::Literal(Literal::Char(b'a'.wrapping_add(index as u8))),
        _ if types.is_scalar(ty) => Test::Literal(Literal::Number(index as i64)),
        _ => Test::Tag(index as Tag),
    };
    (0..).map(candidate).find(|test| !tested.contains(test)).expect("the candidates are endless")
}

struct Writer<'a> {
    types: &'a Types,
    automaton: &'a Automaton,
    known: FxHashMap<Path, Test>,
    paths: FxHashMap<Field, Path>,
}

impl Writer<'_> {
    /// The text, and whether it needs no parentheses as an argument.
    fn write(&self, path: Path, depth: usize) -> (String, bool) {
        let ty = self.automaton.parts[path].ty;
        let tag = match self.known.get(&path) {
            _ if depth > DEEPEST => return ("_".to_owned(), true),
            Some(Test::Literal(literal)) => return (literal.to_string(), !literal.has_sign()),
            Some(Test::Tag(tag)) => *tag,
            None if self.types.constructor_count(ty) == 1 => 0,
            None => return ("_".to_owned(), true),
        };
        let field = |index| match self.paths.get(&Field { parent: path, tag, index }) {
            _ if index == WIDEST => ("...".to_owned(), true),
            Some(&field) => self.write(field, depth + 1),
            None => ("_".to_owned(), true),
        };
        let fields: Vec<_> =
            (0..self.types.field_count(ty, tag).min(WIDEST + 1)).map(field).collect();
        let texts: Vec<_> = fields.iter().map(|(text, _)| text.as_str()).collect();
        let argument = |(text, is_atomic): &(String, bool)| {
            if *is_atomic { text.clone() } else { format!("({text})") }
        };
        let labels = self.types.field_names(ty);
        match (self.types.constructor_name(ty, tag), &fields[..]) {
            _ if self.types.head(ty) == Head::Array => (format!("[|{}|]", texts.join("; ")), true),
            ("", _) if texts.iter().all(|&text| text == "_") => ("_".to_owned(), true),
            ("", [only]) if self.types.opaque_text(ty).is_some() => {
                (format!("lazy {}", argument(only)), false)
            }
            ("", _) if labels.is_empty() => (format!("({})", texts.join(", ")), true),
            ("", _) => {
                let fields: Vec<_> = labels
                    .iter()
                    .zip(texts)
                    .map(|(label, text)| format!("{label} = {text}"))
                    .collect();
                (format!("{{ {} }}", fields.join("; ")), true)
            }
            ("roll", _) => ("_".to_owned(), true),

            ("::", [head, (tail, _)]) => (format!("{} :: {tail}", argument(head)), false),
            (name, []) => (name.to_owned(), true),
            (name, [only]) => (format!("{name} {}", argument(only)), false),
            (name, _) => (format!("{name} ({})", texts.join(", ")), false),
        }
    }
}
