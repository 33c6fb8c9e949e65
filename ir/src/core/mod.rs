//! Core: the typed, polymorphic language that source programs become.
//!
//! Names are resolved, every node has its type, and each use of a polymorphic variable lists its
//! type arguments. Tuples, records, variants, `bool`, `unit` and `mu` types are all built by
//! `Construct`. Patterns stay nested, so that the interpreter, which gives Core its meaning,
//! owes nothing to the match compiler.
//!
//! Loops, formats, lazy values and the dialects' differences are gone by now. What can fail, such
//! as an index, has been tested before the primitive that relies on it.
//!
//! A lazy program is in Core twice. As inferred, it has the [`Logic`] primitives, and gets its
//! meaning from the flat form. Translated back from that, it is strict, and has [`Cell`]s.

pub mod automaton;
mod literal;
mod primitive;

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};

pub use self::literal::{Literal, order_floats, quoted};
pub use self::primitive::{Array, Cell, Comparison, Logic, Modular, Primitive, Wrapping};
use crate::types::{Data, Tag, Type, TypeVariable, Types};
use crate::{Evaluation, Position, deeper};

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
    /// The first arm gets the expression's value, and the second what it raises. Both match any
    /// value and have no guard, and what they raise is not caught here.
    Try(Expression, [Arm; 2]),
    Block(Vec<Binding>, Expression),
}

#[derive(Clone)]
pub struct Binding {
    pub parameters: Rc<[TypeVariable]>,
    pub kind: BindingKind,
    /// Though polymorphic, the value must be computed only once. It holds no value of a parameter's
    /// type.
    pub is_computation: bool,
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

/// The types of the top-level names.
#[derive(Clone, Default)]
pub struct Signature(pub Vec<Entry>);

#[derive(Clone)]
pub struct Entry {
    /// Absent for an expression.
    pub name: Option<Rc<str>>,
    pub ty: Type,
    /// The variables that the value restriction kept from being generalised.
    pub weak: Vec<TypeVariable>,
}

/// The wording of the run-time errors that the compiler, not the runtime, supplies.
pub mod message {
    pub const NO_CASE: &str = "no case matches";
    pub const NEGATIVE_NAT: &str = "negative nat";
    pub const FUNCTIONAL_VALUE: &str = "compare: functional value";
    pub const ASSERTION: &str = "assertion failed";
}

impl Program {
    /// Whether a comparison may reach a float or a function. In a polymorphic function that depends
    /// on its type arguments, so all of those count.
    pub fn compares_irreflexive(&self) -> bool {
        let mut types = Vec::new();
        for node in self.terms.expressions.values() {
            match &node.kind {
                ExpressionKind::Primitive(Primitive::Compare(_), operands) => {
                    types.push(self.terms[operands[0]].ty)
                }
                ExpressionKind::Variable(_, arguments) => types.extend(arguments),
                _ => {}
            }
        }
        !self.types.contents_of_any(types).is_reflexive()
    }
}

impl Binding {
    pub fn monomorphic(pattern: Pattern, value: Expression) -> Self {
        Self::new(Rc::default(), BindingKind::Value(pattern, value))
    }

    pub fn new(parameters: Rc<[TypeVariable]>, kind: BindingKind) -> Self {
        Self { parameters, kind, is_computation: false }
    }

    pub fn variables(&self, terms: &Terms) -> Vec<Variable> {
        match &self.kind {
            BindingKind::Value(pattern, _) => terms.variables_in(*pattern),
            BindingKind::Recursive(functions) => {
                functions.iter().map(|&(variable, _)| variable).collect()
            }
        }
    }

    pub fn values(&self) -> Vec<Expression> {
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

    /// Whether matching the pattern reads something that can change.
    pub fn reads_mutable(&self, types: &Types, pattern: Pattern) -> bool {
        deeper(|| match &self[pattern].kind {
            PatternKind::Any | PatternKind::Literal(_) => false,
            PatternKind::As(inner, _) => self.reads_mutable(types, *inner),
            PatternKind::Or(alternatives) => {
                alternatives.iter().any(|&one| self.reads_mutable(types, one))
            }
            PatternKind::Construct(_, fields) => {
                fields.iter().enumerate().any(|(index, &field)| {
                    (types.is_mutable_field(self[pattern].ty, index)
                        && !matches!(self[field].kind, PatternKind::Any))
                        || self.reads_mutable(types, field)
                })
            }
        })
    }

    /// The expressions directly inside this one.
    pub fn children(&self, expression: Expression) -> Vec<Expression> {
        use ExpressionKind::*;
        match &self[expression].kind {
            Literal(_) | Variable(..) => Vec::new(),
            Function(_, inner) | Field(inner, _) => vec![*inner],
            Apply(function, arguments) => {
                [*function].into_iter().chain(arguments.iter().copied()).collect()
            }
            Primitive(_, operands) | Construct(_, operands) | List(operands) => operands.clone(),
            If(condition, then, otherwise) => vec![*condition, *then, *otherwise],
            Try(body, [returned, raised]) => vec![*body, returned.body, raised.body],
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
