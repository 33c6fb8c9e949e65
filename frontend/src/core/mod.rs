//! Core: the typed, polymorphic language that source programs become.
//!
//! Names are resolved, every node has its type, and each use of a polymorphic variable lists its
//! type arguments. Tuples, records, variants, `bool`, `unit` and `mu` types are all built by
//! `Construct`. Patterns stay nested, so that the [`interpret`]er, which gives Core its meaning,
//! owes nothing to the match compiler.
//!
//! A lazy program is in Core twice. As inferred, it has the [`Logic`] primitives, and gets its
//! meaning from the flat form. Translated back from that, it is strict, and has [`Cell`]s.

pub(crate) mod arithmetic;
mod check;
mod interpret;
mod print;
mod signature;

use std::cmp::Ordering;
use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};

pub use self::check::check;
pub use self::interpret::interpret;
pub use self::print::{print, quoted};
pub(crate) use self::print::{spelling, value_name};
pub(crate) use self::signature::Entry;
pub use self::signature::Signature;
use crate::limits::deeper;
use crate::types::{Data, Tag, Type, TypeVariable, Types};
use crate::{Evaluation, Position};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expression(u32);
entity_impl!(Expression, "expression");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pattern(u32);
entity_impl!(Pattern, "pattern");

#[derive(Clone)]
pub struct Program {
    pub types: Types,
    pub terms: Terms,
    /// Has type `unit`. In a lazy program it is a block that ends in the goal, of any type.
    pub main: Expression,
    pub evaluation: Evaluation,
    pub signature: Signature,
    /// The types that the compiler has declared, which a reader has not seen in the source.
    pub generated: Vec<Data>,
}

#[derive(Clone, Default)]
pub struct Terms {
    pub variables: PrimaryMap<Variable, Binder>,
    pub expressions: PrimaryMap<Expression, Node<ExpressionKind>>,
    pub patterns: PrimaryMap<Pattern, Node<PatternKind>>,
}

#[derive(Clone)]
pub struct Binder {
    pub name: Rc<str>,
    pub ty: Type,
    /// Those of its [`Binding`]'s parameters that its type mentions. A use gives a type for each.
    pub parameters: Rc<[TypeVariable]>,
}

#[derive(Clone)]
pub struct Node<Kind> {
    pub kind: Kind,
    pub ty: Type,
    /// Where a run-time error in this node is reported.
    pub position: Position,
}

#[derive(Clone)]
pub enum ExpressionKind {
    Literal(Literal),
    /// Inside its own recursive definition a variable has no type arguments.
    Variable(Variable, Vec<Type>),
    /// Curried: each argument is matched as it arrives.
    Function(Vec<Pattern>, Expression),
    /// `f a b` is `(f a) b`.
    Apply(Expression, Vec<Expression>),
    Primitive(Primitive, Vec<Expression>),
    Construct(Tag, Vec<Expression>),
    /// Short for a chain of `::`, however long.
    List(Vec<Expression>),
    /// Of a type with one constructor.
    Field(Expression, usize),
    If(Expression, Expression, Expression),
    Match(Expression, Vec<Arm>),
    Block(Vec<Binding>, Expression),
}

#[derive(Clone)]
pub struct Binding {
    pub parameters: Rc<[TypeVariable]>,
    pub kind: BindingKind,
}

#[derive(Clone)]
pub enum BindingKind {
    Value(Pattern, Expression),
    /// In a strict program, each expression is a `Function`.
    Recursive(Vec<(Variable, Expression)>),
}

#[derive(Clone, Copy)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expression>,
    pub body: Expression,
}

#[derive(Clone)]
pub enum PatternKind {
    Any,
    /// A plain variable is `_ as x`.
    As(Pattern, Variable),
    Literal(Literal),
    Construct(Tag, Vec<Pattern>),
    /// Every alternative binds the same variables.
    Or(Vec<Pattern>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Literal {
    Number(i64),
    String(Rc<[u8]>),
}

/// Where it matters, the node's type or its operands' says whether numbers are `int` or `nat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    NatOfInt,
    IntOfNat,
    Compare(Comparison),
    /// `compare`: -1, 0 or 1.
    Order,
    Concatenate,
    StringLength,
    StringOfInt,
    PrintInt,
    PrintString,
    /// Prints a string as a literal.
    PrintQuoted,
    /// Shows the value of a top-level expression.
    PrintValue,
    /// Sends what has been printed on its way.
    Flush,
    ReadInt,
    Fail,
    Logic(Logic),
    Cell(Cell),
}

/// The forms that only lazy programs have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    /// `a ? b`
    Choose,
    /// `fail`
    NoValue,
    /// A new unbound variable.
    Free,
    /// `a =:= b`
    Unify,
    /// Makes its operand, a `Match`, an `fmatch`.
    Flexible,
    /// The `a` of `a; b`, which is evaluated although nothing uses it.
    Force,
}

/// A cell is a tuple whose fields can change. One that `Construct` makes must not be written to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// The operands are the first fields. The others must be written before they are read.
    New,
    Read(usize),
    Write(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub const ALL: [Self; 6] = [
        Self::Equal,
        Self::NotEqual,
        Self::Less,
        Self::LessOrEqual,
        Self::Greater,
        Self::GreaterOrEqual,
    ];

    pub fn symbol(self) -> &'static str {
        ["=", "<>", "<", "<=", ">", ">="][self as usize]
    }

    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

/// The wording of the run-time errors that the compiler, not the runtime, supplies.
pub mod message {
    pub const NO_CASE: &str = "no case matches";
    pub const NEGATIVE_NAT: &str = "negative nat";
    pub(crate) const ASSERTION: &str = "assertion failed";
}

impl Binding {
    pub fn monomorphic(pattern: Pattern, value: Expression) -> Self {
        Self { parameters: Rc::default(), kind: BindingKind::Value(pattern, value) }
    }

    pub fn variables(&self, terms: &Terms) -> Vec<Variable> {
        match &self.kind {
            BindingKind::Value(pattern, _) => terms.variables_in(*pattern),
            BindingKind::Recursive(functions) => {
                functions.iter().map(|&(variable, _)| variable).collect()
            }
        }
    }

    fn values(&self) -> Vec<Expression> {
        match &self.kind {
            BindingKind::Value(_, value) => vec![*value],
            BindingKind::Recursive(functions) => {
                functions.iter().map(|&(_, function)| function).collect()
            }
        }
    }
}

impl Terms {
    /// The variables that a pattern binds.
    pub fn variables_in(&self, pattern: Pattern) -> Vec<Variable> {
        let (mut variables, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match &self[pattern].kind {
                PatternKind::Any | PatternKind::Literal(_) => {}
                PatternKind::Construct(_, fields) => pending.extend(fields.iter().rev()),
                PatternKind::Or(alternatives) => pending.push(alternatives[0]),
                PatternKind::As(inner, variable) => {
                    variables.push(*variable);
                    pending.push(*inner);
                }
            }
        }
        variables
    }

    /// The variable, if the pattern is nothing more.
    pub fn as_variable(&self, pattern: Pattern) -> Option<Variable> {
        match self[pattern].kind {
            PatternKind::As(inner, variable) if matches!(self[inner].kind, PatternKind::Any) => {
                Some(variable)
            }
            _ => None,
        }
    }

    /// Whether the pattern matches every value without a test.
    pub fn is_irrefutable(&self, types: &Types, pattern: Pattern) -> bool {
        deeper(|| match &self[pattern].kind {
            PatternKind::Any => true,
            PatternKind::As(inner, _) => self.is_irrefutable(types, *inner),
            PatternKind::Literal(_) | PatternKind::Or(_) => false,
            PatternKind::Construct(_, fields) => {
                types.constructor_count(self[pattern].ty) == 1
                    && fields.iter().all(|&field| self.is_irrefutable(types, field))
            }
        })
    }

    /// The expressions directly inside this one.
    pub(crate) fn children(&self, expression: Expression) -> Vec<Expression> {
        use ExpressionKind::*;
        match &self[expression].kind {
            Literal(_) | Variable(..) => Vec::new(),
            Function(_, inner) | Field(inner, _) => vec![*inner],
            Apply(function, arguments) => {
                [*function].into_iter().chain(arguments.iter().copied()).collect()
            }
            Primitive(_, operands) | Construct(_, operands) | List(operands) => operands.clone(),
            If(condition, then, otherwise) => vec![*condition, *then, *otherwise],
            Match(scrutinee, arms) => [*scrutinee]
                .into_iter()
                .chain(arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body])))
                .collect(),
            Block(bindings, result) => {
                bindings.iter().flat_map(Binding::values).chain([*result]).collect()
            }
        }
    }
}

impl Index<Variable> for Terms {
    type Output = Binder;

    fn index(&self, variable: Variable) -> &Binder {
        &self.variables[variable]
    }
}

impl Index<Expression> for Terms {
    type Output = Node<ExpressionKind>;

    fn index(&self, expression: Expression) -> &Self::Output {
        &self.expressions[expression]
    }
}

impl Index<Pattern> for Terms {
    type Output = Node<PatternKind>;

    fn index(&self, pattern: Pattern) -> &Self::Output {
        &self.patterns[pattern]
    }
}
