//! The syntax tree. The other spellings of a form are gone by the time it is built.

pub(crate) mod absent;
mod course;
mod items;
pub(crate) mod lazy;
mod lexer;
mod literals;
mod outline;
mod parser;
mod parts;
mod phrases;
mod slips;
mod token;

use std::ops::Index;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashSet;

pub(crate) use self::items::*;
pub(crate) use self::lexer::possible_modules;
pub use self::literals::string_literal;
pub(crate) use self::outline::definitions;
pub use self::outline::{Symbol, SymbolKind, symbols};
pub(crate) use self::parser::{parse, parse_interface, parse_library, parse_tolerantly};
pub(crate) use self::parts::Role;
pub use self::phrases::phrase_length;
pub(crate) use self::slips::suspicious_comments;
use crate::core::Literal;
use crate::types::Data;
use crate::{Diagnostic, Dialect, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Expression(u32);
entity_impl!(Expression);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Pattern(u32);
entity_impl!(Pattern);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Annotation(u32);
entity_impl!(Annotation);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Module(u32);
entity_impl!(Module);

/// A module type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Signature(u32);
entity_impl!(Signature);

pub(crate) struct File<'a> {
    pub(crate) tree: Tree<'a>,
    /// An interface has one, which is a [`Item::Signature`].
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) dialect: Dialect,
    pub(crate) errors: Vec<Diagnostic>,
}

pub(crate) struct Node<Kind> {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

#[derive(Default)]
pub(crate) struct Tree<'a> {
    pub(crate) expressions: PrimaryMap<Expression, Node<ExpressionKind<'a>>>,
    patterns: PrimaryMap<Pattern, Node<PatternKind<'a>>>,
    annotations: PrimaryMap<Annotation, Node<AnnotationKind<'a>>>,
    modules: PrimaryMap<Module, Node<ModuleKind<'a>>>,
    signatures: PrimaryMap<Signature, Node<SignatureKind<'a>>>,
    /// In a `.pcf` file, `let List.sum = …` defines a name with a dot in it.
    pub(crate) dotted_names: FxHashSet<&'a str>,
    /// Tells whether `type t = Nat` declares a constructor or names a type.
    pub(crate) constructors_used: FxHashSet<&'a str>,
    /// Whether the program has an `exception A = B`.
    pub(crate) renames_exceptions: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Name<'a> {
    /// The `M.N` of `M.N.x`.
    pub(crate) owner: Option<Module>,
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

impl<'a> Name<'a> {
    pub(crate) fn new(text: &'a str, span: Span) -> Self {
        Self { owner: None, text, span }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) is_optional: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Parameter<'a> {
    pub(crate) label: Option<Label<'a>>,
    pub(crate) pattern: Pattern,
    pub(crate) default: Option<Expression>,
}

impl From<Pattern> for Parameter<'_> {
    fn from(pattern: Pattern) -> Self {
        Self { label: None, pattern, default: None }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Argument<'a> {
    pub(crate) label: Option<Label<'a>>,
    pub(crate) value: Expression,
}

impl From<Expression> for Argument<'_> {
    fn from(value: Expression) -> Self {
        Self { label: None, value }
    }
}

/// `let [rec] p = e and …`; parameters and a result type have moved into the value.
pub(crate) struct Let {
    pub(crate) recursive: bool,
    pub(crate) bindings: Vec<(Pattern, Expression)>,
}

/// The name of `fix` where it is applied to a function, as in `fix (λf. λn. …)`.
pub(crate) const FIX: &str = "fix";

pub(crate) enum Statement<'a> {
    Let(Let),
    /// `let exception`, `let module` or `let open`.
    Item(Box<Item<'a>>),
    /// `e;`
    Do(Expression),
}

pub(crate) enum ExpressionKind<'a> {
    Literal(Literal),
    /// Such as `1L`.
    Sized(Data, i64),
    Name(Name<'a>),
    /// Also `true`, `false` and `a :: b`.
    Construct(Name<'a>, Option<Expression>),
    /// Also `()`.
    Tuple(Vec<Expression>),
    List(Vec<Expression>),
    Array(Vec<Expression>),
    Record {
        base: Option<Expression>,
        fields: Vec<(Name<'a>, Expression)>,
    },
    Field(Expression, Name<'a>),
    /// `record.field <- value`
    Assign(Expression, Name<'a>, Expression),
    Function(Vec<Parameter<'a>>, Expression),
    /// `fun (type a) -> e`
    NewType(Name<'a>, Expression),
    /// `function | … | …`
    Cases(Vec<Arm>),
    Apply(Expression, Vec<Argument<'a>>),
    Infix(Expression, [Expression; 2]),
    Negate(Expression),
    If {
        test: Test,
        condition: Expression,
        then: Expression,
        otherwise: Option<Expression>,
    },
    Match(Expression, Vec<Arm>),
    Try(Expression, Vec<Arm>),
    While(Expression, Expression),
    For {
        index: Pattern,
        bounds: [Expression; 2],
        is_upward: bool,
        body: Expression,
    },
    Lazy(Expression),
    /// `fmatch`
    FlexibleMatch(Expression, Vec<Arm>),
    /// The value that `let x free` gives to `x`.
    Free,
    Assert(Expression),
    Annotated(Expression, Annotation),
    /// `(e :> t)`
    Coerced(Expression, Annotation),
    /// A chain of `let … in` and `…;`, and the expression that ends it.
    Block(Vec<Statement<'a>>, Expression),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Test {
    True,
    Zero,
}

pub(crate) struct Arm {
    pub(crate) pattern: Pattern,
    pub(crate) guard: Option<Expression>,
    pub(crate) body: Expression,
}

pub(crate) enum PatternKind<'a> {
    Any,
    Name(Name<'a>),
    Literal(Literal),
    Sized(Data, i64),
    /// Of characters.
    Range(u8, u8),
    Construct(Name<'a>, Option<Pattern>),
    Tuple(Vec<Pattern>),
    List(Vec<Pattern>),
    Array(Vec<Pattern>),
    Lazy(Pattern),
    Exception(Pattern),
    Record(Vec<(Name<'a>, Pattern)>),
    Or(Vec<Pattern>),
    As(Pattern, Name<'a>),
    Annotated(Pattern, Annotation),
    /// `M.(p)`
    Open(Module, Pattern),
}

/// A type, as written.
pub(crate) enum AnnotationKind<'a> {
    Any,
    Variable(&'a str),
    Named(Name<'a>, Vec<Annotation>),
    Tuple(Vec<Annotation>),
    Function(Option<Label<'a>>, Annotation, Annotation),
    Sum(Annotation, Annotation),
    Mu(&'a str, Annotation),
    /// `t as 'a`
    Alias(Annotation, Name<'a>),
    /// `'a 'b. t`, or `type a b. t`, whose names are types in the value too. Only a `let` has one.
    Polymorphic {
        names: Vec<Name<'a>>,
        are_types: bool,
        body: Annotation,
    },
}

impl<'a> Index<Expression> for Tree<'a> {
    type Output = Node<ExpressionKind<'a>>;

    fn index(&self, expression: Expression) -> &Self::Output {
        &self.expressions[expression]
    }
}

impl<'a> Index<Pattern> for Tree<'a> {
    type Output = Node<PatternKind<'a>>;

    fn index(&self, pattern: Pattern) -> &Self::Output {
        &self.patterns[pattern]
    }
}

impl<'a> Index<Annotation> for Tree<'a> {
    type Output = Node<AnnotationKind<'a>>;

    fn index(&self, annotation: Annotation) -> &Self::Output {
        &self.annotations[annotation]
    }
}

impl<'a> Index<Module> for Tree<'a> {
    type Output = Node<ModuleKind<'a>>;

    fn index(&self, module: Module) -> &Self::Output {
        &self.modules[module]
    }
}

impl<'a> Index<Signature> for Tree<'a> {
    type Output = Node<SignatureKind<'a>>;

    fn index(&self, signature: Signature) -> &Self::Output {
        &self.signatures[signature]
    }
}

impl<'a> Tree<'a> {
    /// With its modules.
    pub(crate) fn written(&self, name: Name) -> String {
        let (mut parts, mut owner) = (vec![name.text], name.owner);
        while let Some(module) = owner {
            let named =
                if let ModuleKind::Name(name) = self[module].kind { Some(name) } else { None };
            parts.push(named.map_or("(…)", |name| name.text));
            owner = named.and_then(|name| name.owner);
        }
        parts.reverse();
        parts.join(".")
    }

    pub(crate) fn uses_module(&self, wanted: &str) -> bool {
        self.modules
            .values()
            .any(|module| matches!(module.kind, ModuleKind::Name(name) if name.text == wanted))
    }

    pub(crate) fn names_bound(&self) -> impl Iterator<Item = &'a str> {
        self.patterns.values().filter_map(|pattern| match pattern.kind {
            PatternKind::Name(name) | PatternKind::As(_, name) => Some(name.text),
            _ => None,
        })
    }

    /// The `p` of each `exception p`.
    pub(crate) fn exception_patterns(&self) -> impl Iterator<Item = Pattern> {
        self.patterns.values().filter_map(|pattern| {
            if let PatternKind::Exception(inner) = pattern.kind { Some(inner) } else { None }
        })
    }

    pub(crate) fn is_function(&self, mut expression: Expression) -> bool {
        while let ExpressionKind::Annotated(inner, _) | ExpressionKind::NewType(_, inner) =
            self[expression].kind
        {
            expression = inner;
        }
        matches!(self[expression].kind, ExpressionKind::Function(..) | ExpressionKind::Cases(_))
    }

    /// The name, if the pattern is nothing more than that and its type.
    fn sole_name(&self, mut pattern: Pattern) -> Option<Name<'a>> {
        while let PatternKind::Annotated(inner, _) = self[pattern].kind {
            pattern = inner;
        }
        if let PatternKind::Name(name) = self[pattern].kind { Some(name) } else { None }
    }

    /// The names that a pattern binds, in order.
    pub(crate) fn names_in(&self, pattern: Pattern) -> Vec<Name<'a>> {
        let (mut names, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match &self[pattern].kind {
                PatternKind::Any
                | PatternKind::Literal(_)
                | PatternKind::Sized(..)
                | PatternKind::Range(..) => {}
                PatternKind::Name(name) => names.push(*name),
                PatternKind::Construct(_, argument) => pending.extend(argument),
                PatternKind::Tuple(parts)
                | PatternKind::List(parts)
                | PatternKind::Array(parts) => pending.extend(parts.iter().rev()),
                PatternKind::Record(fields) => {
                    pending.extend(fields.iter().rev().map(|&(_, field)| field))
                }
                PatternKind::Or(alternatives) => pending.push(alternatives[0]),
                PatternKind::Annotated(inner, _)
                | PatternKind::Open(_, inner)
                | PatternKind::Lazy(inner)
                | PatternKind::Exception(inner) => pending.push(*inner),
                PatternKind::As(inner, name) => {
                    names.push(*name);
                    pending.push(*inner);
                }
            }
        }
        names
    }
}
