//! Terms: what a variable holds, in terms of symbols for the values that are not known.
//!
//! A symbol that both programs hold stands for two related values, one of each. So a term that both
//! have computed is a pair of related values too. Equal terms are one index.

use std::rc::Rc;

use indexmap::IndexSet;
use pcf_ir::core::quoted;
use pcf_ir::service::Service;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::arithmetic::{Form, IDENTITIES, calculate, evaluate};
use crate::language::{
    Access, Condition, EQUAL, GREATER, Head, LESS, Outcomes, Test, UNORDERED, Word, YES,
};

pub(super) type Term = u32;
pub(super) type Operands = SmallVec<[Term; 4]>;

/// A message shows no more levels of a term.
const SHOWN_DEPTH: usize = 4;
const SHOWN_OPERANDS: usize = 8;

#[derive(Default)]
pub(super) struct Terms {
    nodes: IndexSet<(Head, Operands), FxBuildHasher>,
    texts: IndexSet<Rc<[u8]>, FxBuildHasher>,
    /// Of each symbol in use.
    names: Vec<Rc<str>>,
}

impl Terms {
    pub(super) fn head(&self, term: Term) -> Head {
        self.nodes[term as usize].0
    }

    pub(super) fn operands(&self, term: Term) -> &[Term] {
        &self.nodes[term as usize].1
    }

    pub(super) fn raw(&mut self, head: Head, operands: &[Term]) -> Term {
        self.nodes.insert_full((head, operands.into())).0 as Term
    }

    pub(super) fn find(&self, head: Head, operands: &[Term]) -> Option<Term> {
        self.nodes.get_index_of(&(head, operands.into())).map(|index| index as Term)
    }

    pub(super) fn number(&mut self, number: i64) -> Term {
        self.raw(Head::Number(number), &[])
    }

    pub(super) fn as_number(&self, term: Term) -> Option<i64> {
        if let Head::Number(number) = self.head(term) { Some(number) } else { None }
    }

    pub(super) fn text(&mut self, bytes: Rc<[u8]>) -> Term {
        let index = self.texts.insert_full(bytes).0;
        self.raw(Head::Text(index), &[])
    }

    pub(super) fn as_text(&self, term: Term) -> Option<&[u8]> {
        if let Head::Text(text) = self.head(term) { Some(&self.texts[text]) } else { None }
    }

    pub(super) fn symbol(&mut self, name: &Rc<str>) -> Term {
        self.names.push(name.clone());
        self.raw(Head::Symbol(self.names.len() as u32 - 1), &[])
    }

    pub(super) fn symbols(&self) -> usize {
        self.names.len()
    }

    /// Lets the later symbols be used again, by another try at the same proof.
    pub(super) fn keep_symbols(&mut self, count: usize) {
        self.names.truncate(count);
    }

    /// The term, by the rules that hold whatever is known.
    pub(super) fn make(&mut self, head: Head, operands: &[Term]) -> Term {
        let first = operands.first().map(|&first| (self.head(first), first));
        let simpler = match (head, first) {
            (Head::Word(word), _) => self.calculate(word, [operands[0], operands[1]]),
            (Head::Service(Service::CompareStrings), _) => {
                let order = self
                    .as_text(operands[0])
                    .zip(self.as_text(operands[1]))
                    .map(|(left, right)| left.cmp(right));
                order.map(|order| self.number(order as i64))
            }
            (Head::Load(Access::Byte), Some((Head::Text(text), _))) => {
                let byte = self
                    .as_number(operands[1])
                    .and_then(|index| self.texts[text].get(index as usize).copied());
                byte.map(|byte| self.number(byte.into()))
            }
            (Head::Service(service), _) => {
                let heads: SmallVec<[_; 3]> =
                    operands.iter().map(|&operand| self.head(operand)).collect();
                calculate(service, &heads).map(|result| self.raw(result, &[]))
            }
            (Head::Tag, Some((Head::Construct(tag), _))) => Some(self.number(tag.into())),
            (Head::Field { tag, index, .. }, Some((built, value)))
                if built == Head::Construct(tag) =>
            {
                self.operands(value).get(index).copied()
            }
            (Head::Part(index), Some((Head::Construct(_), value))) => {
                self.operands(value).get(index).copied()
            }
            (Head::Length, Some((Head::Text(text), _))) => {
                Some(self.number(self.texts[text].len() as i64))
            }
            (Head::Address, Some((Head::Immediate(number), _))) => Some(self.number(number.into())),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.raw(head, operands))
    }

    fn calculate(&mut self, word: Word, operands: [Term; 2]) -> Option<Term> {
        let numbers = operands.map(|operand| self.as_number(operand));
        let place = match numbers {
            [Some(left), Some(right)] => {
                return evaluate(word, left, right).map(|result| self.number(result));
            }
            [None, None] => return None,
            [left, _] => usize::from(left.is_some()),
        };
        let forms = numbers.map(|number| number.map_or(Form::X, Form::Number));
        match IDENTITIES.iter().find(|rule| (rule.0, rule.1) == (word, forms))?.2 {
            Form::X => Some(operands[place]),
            Form::Number(number) => Some(self.number(number)),
        }
    }

    /// The value that these are all the fields of, in order.
    pub(super) fn original(&self, tag: u32, fields: &[Term]) -> Option<Term> {
        let whole = *self.operands(*fields.first()?).first()?;
        let is_field = |(index, &field): (usize, &Term)| {
            self.head(field) == Head::Field { tag, index, count: fields.len() }
                && self.operands(field) == [whole]
        };
        fields.iter().enumerate().all(is_field).then_some(whole)
    }

    pub(super) fn show(&self, term: Term) -> String {
        self.show_to(term, SHOWN_DEPTH)
    }

    pub(super) fn show_all(&self, terms: &[Term]) -> String {
        self.show_list(terms, SHOWN_DEPTH)
    }

    fn show_list(&self, terms: &[Term], depth: usize) -> String {
        let shown = terms.iter().take(SHOWN_OPERANDS).map(|&term| self.show_to(term, depth));
        let rest = (terms.len() > SHOWN_OPERANDS).then(|| "...".to_owned());
        shown.chain(rest).collect::<Vec<_>>().join(", ")
    }

    fn show_to(&self, term: Term, depth: usize) -> String {
        let name = match self.head(term) {
            Head::Symbol(symbol) => {
                return format!(
                    "{}#{symbol}",
                    self.names.get(symbol as usize).map_or("", |name| name)
                );
            }
            Head::Number(number) => return number.to_string(),
            Head::Float(bits) => return format!("{:?}", f64::from_bits(bits)),
            Head::Text(text) => return quoted(&self.texts[text]),
            Head::Immediate(number) => return format!("#{number}"),
            Head::Static(number) => return format!("static {number}"),
            _ if depth == 0 => return "...".to_owned(),
            Head::Word(word) => in_words(word),
            Head::Service(service) => service.name().to_owned(),
            Head::Construct(tag) => format!("constructor {tag}"),
            Head::Field { index, .. } | Head::Part(index) => format!("field {index}"),
            Head::Closure { function, .. } => format!("closure {function}"),
            Head::Tag => "tag".to_owned(),
            Head::Length => "length".to_owned(),
            Head::Address => "address".to_owned(),
            Head::Waiting(_) => "apply".to_owned(),
            Head::Select(_) => "select".to_owned(),
            Head::LowBits => "low bits".to_owned(),
            Head::Load(access) => format!("load {}", in_words(access)),
            Head::Test(_) | Head::Literal => "test".to_owned(),
        };
        format!("{name}({})", self.show_list(self.operands(term), depth - 1))
    }

    pub(super) fn show_condition(
        &self,
        Condition { test, operands, outcomes }: Condition<Term>,
    ) -> String {
        const ORDERS: [(Outcomes, &str); 4] =
            [(LESS, "<"), (GREATER, ">"), (EQUAL, "="), (UNORDERED, "")];
        let [left, right] = operands.map(|operand| self.show(operand));
        let not = if outcomes & YES == 0 { "not " } else { "" };
        match test {
            Test::Order | Test::FloatOrder => {
                let signs = ORDERS.iter().filter(|order| order.0 & outcomes != 0);
                format!("{left} {} {right}", signs.map(|order| order.1).collect::<String>())
            }
            Test::Fits(word) => format!("{}({left}, {right}) does {not}fit", in_words(word)),
            Test::Within => format!("{left} is {not}within {right}"),
            Test::Same | Test::Shared => format!("{left} is {not}{right}"),
            Test::Readable => format!("{left} can {not}be read"),
            Test::Role(role) => format!("{left} is {not}a {}", in_words(role)),
        }
    }
}

/// `ShiftLeft` as `shift_left`.
pub(super) fn in_words(name: impl std::fmt::Debug) -> String {
    let (mut words, mut is_inside) = (String::new(), false);
    for letter in format!("{name:?}").chars() {
        words.extend((is_inside && letter.is_ascii_uppercase()).then_some('_'));
        words.push(letter.to_ascii_lowercase());
        is_inside = letter.is_ascii_alphabetic();
    }
    words
}
