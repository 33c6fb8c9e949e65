//! The flat form of a lazy program, after Albert, Hanus, Huch, Oliver and Vidal.
//!
//! ```text
//! let double x = x + x in double (1 ? 2)   ==>   double(x) = x + x
//!                                                goal() = let t = 1 or 2 in double(t)
//! ```
//!
//! Functions are closed and at the top level, and a `case` tests one constructor. Arguments and
//! fields are variables, so `let` is the only thing that delays or shares a computation. To the
//! paper's forms it adds literals, primitives, and partial and unknown applications. It is
//! monomorphic, each variable is bound once, and no expression has two parents.

mod check;
mod normalise;
mod print;
mod semantics;
mod walk;

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};

pub use self::check::check;
pub use self::normalise::normalise;
pub use self::print::print;
pub use self::semantics::{Search, Strategy, derive, fair, message, run};
pub use self::walk::{FreeVariables, Renaming};
use crate::Position;
use crate::core::{Literal, Node, Primitive};
use crate::matching::Test;
use crate::types::{FALSE, TRUE, Tag, Type, Types};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expression(u32);
entity_impl!(Expression, "expression");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FunctionName(u32);
entity_impl!(FunctionName, "function");

#[derive(Clone)]
pub struct Program {
    pub types: Types,
    pub variables: PrimaryMap<Variable, Binder>,
    pub expressions: PrimaryMap<Expression, Node<Kind>>,
    /// Only those that the goal can reach are part of the program.
    pub functions: PrimaryMap<FunctionName, Function>,
    /// Has no parameters.
    pub goal: FunctionName,
    /// Where having no result is reported.
    pub position: Position,
    pub search: Search,
}

#[derive(Clone)]
pub struct Binder {
    pub name: Rc<str>,
    pub ty: Type,
    /// Where it is reported if its value depends on itself.
    pub position: Position,
}

#[derive(Clone)]
pub struct Function {
    pub name: Rc<str>,
    pub position: Position,
    pub parameters: Vec<Variable>,
    pub body: Expression,
}

#[derive(Clone)]
pub enum Kind {
    Variable(Variable),
    Literal(Literal),
    Construct(Tag, Vec<Variable>),
    Call(FunctionName, Vec<Variable>),
    /// A function with too few arguments, which is a value.
    Partial(FunctionName, Vec<Variable>),
    Apply(Expression, Vec<Variable>),
    /// Evaluates its operands from left to right. All but `=:=` suspend on an unbound one.
    Primitive(Primitive, Vec<Expression>),
    Let(Variable, Expression, Expression),
    Recursive(Vec<(Variable, Expression)>, Expression),
    /// A `let` that evaluates its variable at once.
    Strict(Variable, Expression, Expression),
    /// Only as what a `Let` binds.
    Free,
    Or(Expression, Expression),
    /// `a & b`
    Both(Expression, Expression),
    Fail,
    Case(Case),
    /// Only in the compiler's own functions.
    Probe(Probe, Vec<Variable>),
}

#[derive(Clone)]
pub struct Case {
    pub scrutinee: Expression,
    pub arms: Vec<Arm>,
    pub default: Option<Expression>,
    pub unbound: Unbound,
}

#[derive(Clone)]
pub struct Arm {
    pub test: Test,
    pub fields: Vec<Variable>,
    pub body: Expression,
}

/// What a `case` does with an unbound variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unbound {
    Suspend,
    /// The paper's `fcase`.
    Guess,
    /// Only in the compiler's own functions: names the variable, and goes on.
    Then(Variable, Expression),
}

/// A step on the state of the search. The first operand is not evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Probe {
    // These take a variable from `Unbound::Then`.
    /// Has backtracking from here free the variable again, and gives `true`.
    Trail,
    /// Binds the variable, which must be on the trail, to the second operand, and gives `true`.
    Bind,
    /// Whether the second operand is the same unbound variable.
    Same,
    /// Of two variables that are about to be made one, whether the first is the one to bind.
    Yields,
    /// Whether the variable was made outside the innermost `Search.all` that is running.
    IsOuter,
    /// The variable as a value that can outlive that search.
    Export,
    /// The variable's number in the result being printed. If it has none, it takes the one given.
    Number,

    // These take any variable.
    /// The [`notes`] on what it holds.
    Notes,
    /// Adds the second operand to those, and gives them all.
    Note,

    /// From a function of `()` that gives `Some`: one that gives its next value at each call, and
    /// then `None`.
    Start,
    /// Whether a result on this branch is to be printed in this round of a fair search.
    IsNew,
}

/// What unification has found out about a term, as bits, so that it need not look again.
pub mod notes {
    /// Backtracking may change the term, or a part of it.
    pub const VOLATILE: i64 = 1;
    /// It has, or had, an unbound variable in it.
    pub const OPEN: i64 = 2;
    /// It is evaluated in full, and the two bits above cover all of it.
    pub const SETTLED: i64 = 4;
    /// It is a variable that may be inside a settled term.
    pub const EXPOSED: i64 = 8;
    /// From here up is a variable's rank, which bounds the chains that lead to it.
    pub const RANK: i64 = 16;
}

impl Probe {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Trail => "trail",
            Self::Bind => "bind",
            Self::Same => "same",
            Self::Yields => "yields",
            Self::IsOuter => "is_outer",
            Self::Export => "export",
            Self::Number => "number",
            Self::Notes => "notes",
            Self::Note => "note",
            Self::Start => "start",
            Self::IsNew => "is_new",
        }
    }
}

impl Kind {
    /// Whether it is in head normal form, so that there is nothing to delay.
    pub fn is_value(&self) -> bool {
        matches!(self, Self::Literal(_) | Self::Construct(..) | Self::Partial(..))
    }
}

impl Program {
    pub fn add(&mut self, ty: Type, position: Position, kind: Kind) -> Expression {
        self.expressions.push(Node { kind, ty, position })
    }

    /// `if`, as a rigid `case`.
    pub fn conditional(
        &mut self,
        position: Position,
        [scrutinee, then, otherwise]: [Expression; 3],
    ) -> Expression {
        let arm = |(tag, body)| Arm { test: Test::Tag(tag), fields: Vec::new(), body };
        let arms = [(TRUE, then), (FALSE, otherwise)].map(arm).into();
        let case = Case { scrutinee, arms, default: None, unbound: Unbound::Suspend };
        self.add(self[then].ty, position, Kind::Case(case))
    }

    /// What an `fcase` binds a variable to, in order. A default stands for every other constructor.
    /// The other numbers or strings cannot be listed, so there `None` leaves the variable unbound.
    pub fn guesses(&self, case: &Case) -> Vec<Option<Test>> {
        let count = self.types.constructor_count(self[case.scrutinee].ty);
        let mut tests: indexmap::IndexSet<_> =
            case.arms.iter().map(|arm| Some(arm.test.clone())).collect();
        if case.default.is_some() {
            tests.extend((0..count).map(|tag| Some(Test::Tag(tag))));
            tests.extend((count == 0).then_some(None));
        }
        tests.into_iter().collect()
    }

    pub fn size(&self) -> usize {
        self.live_functions().into_iter().map(|name| self.expressions_in(name).len()).sum()
    }
}

impl Index<Variable> for Program {
    type Output = Binder;

    fn index(&self, variable: Variable) -> &Binder {
        &self.variables[variable]
    }
}

impl Index<FunctionName> for Program {
    type Output = Function;

    fn index(&self, function: FunctionName) -> &Function {
        &self.functions[function]
    }
}

impl Index<Expression> for Program {
    type Output = Node<Kind>;

    fn index(&self, expression: Expression) -> &Self::Output {
        &self.expressions[expression]
    }
}

impl IndexMut<Expression> for Program {
    fn index_mut(&mut self, expression: Expression) -> &mut Self::Output {
        &mut self.expressions[expression]
    }
}
