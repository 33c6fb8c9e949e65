//! What the machine runs: Core, node for node, with each variable's name replaced by its place.

use cranelift_entity::entity_impl;

use crate::Position;
use crate::core::{Node, Primitive};
use crate::types::Tag;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FunctionName(u32);
entity_impl!(FunctionName);

#[derive(Clone, Copy)]
pub(super) struct Code<'a> {
    pub(super) form: Form<'a>,
    /// It is shallow, and neither calls, branches nor binds. So it needs no frame.
    pub(super) is_immediate: bool,
    pub(super) source: &'a Node<Combiner>,
}

/// What a combination does with the values of its parts.
#[derive(Clone, Copy)]
pub(super) enum Combiner {
    Primitive(Primitive),
    Construct(Tag),
    List,
    Field(usize),
    /// The expression has another form.
    None,
}

#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    Number(i64),
    Float(u64),
    /// Its place among the program's strings. Equal literals are one string.
    String(usize),
    Variable(Place),
    Function(FunctionName),
    Binary(Primitive, &'a [Code<'a>; 2]),
    /// Any other that evaluates all of its parts from left to right, and then combines them.
    Combination(&'a [Code<'a>]),
    Apply(&'a Code<'a>, &'a [Code<'a>]),
    If(&'a [Code<'a>; 3]),
    Match(&'a Code<'a>, &'a [Arm<'a>]),
    Try(&'a Code<'a>, &'a [Arm<'a>; 2]),
    /// A `let rec` is one binding for each of its functions.
    Block(&'a [(Pattern<'a>, Code<'a>)], &'a Code<'a>),
}

/// Where a variable is bound.
#[derive(Clone, Copy)]
pub(super) enum Home {
    /// Outside every function, so at most once.
    TopLevel(usize),
    /// Among the variables of the current call. A slot is used again once its scope has ended.
    Slot(usize),
}

/// Where a use of a variable finds its value.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Home(Home),
    /// In the closure of the current call.
    Captured(usize),
    /// Another function of the current one's `let rec`. They capture the same values and not each
    /// other, so there is no cycle.
    Sibling(FunctionName),
}

#[derive(Clone, Copy)]
pub(super) struct Function<'a> {
    pub(super) position: Position,
    /// Where its closure's values are, at the moment that it is made.
    pub(super) captures: &'a [Place],
    /// The closure is in slot 0, and the arguments follow it. So a parameter that is only a
    /// variable is `_` here.
    pub(super) parameters: &'a [Pattern<'a>],
    /// Whether any of them is more than that.
    pub(super) has_patterns: bool,
    /// Whether it is the first of its `let rec`, or has none.
    pub(super) is_first: bool,
    pub(super) body: Code<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Arm<'a> {
    pub(super) pattern: Pattern<'a>,
    pub(super) guard: Option<&'a Code<'a>>,
    pub(super) body: Code<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    /// The variable that gets the whole value.
    pub(super) name: Option<Home>,
    pub(super) test: Test<'a>,
    pub(super) position: Position,
}

#[derive(Clone, Copy)]
pub(super) enum Test<'a> {
    Any,
    Number(i64),
    Float(f64),
    String(&'a [u8]),
    Construct(Tag, &'a [Pattern<'a>]),
    Or(&'a [Pattern<'a>]),
}
