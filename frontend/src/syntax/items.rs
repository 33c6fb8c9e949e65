//! The syntax of declarations, modules and signatures.

use super::{Annotation, Expression, Let, Module, Name, Signature};

pub(crate) enum Item<'a> {
    Let(Let),
    Types(TypeGroup<'a>),
    /// `exception C`, or `type t += C`.
    Extension(Extension<'a>),
    Expression(Expression),
    External {
        name: Name<'a>,
        annotation: Annotation,
        symbol: Name<'a>,
    },
    Module(Name<'a>, Module),
    Signature(Name<'a>, Signature),
    Open(Module),
    Include(Module),
    /// An item with a syntax error. Later uses of its names are no further error.
    Broken {
        declared: Option<Name<'a>>,
        mentioned: Vec<&'a str>,
    },
}

pub(crate) struct TypeGroup<'a> {
    pub(crate) is_recursive: bool,
    pub(crate) declarations: Vec<TypeDeclaration<'a>>,
}

pub(crate) struct TypeDeclaration<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) parameters: Vec<(Name<'a>, Variance)>,
    /// The type that this is another name for.
    pub(crate) manifest: Option<Annotation>,
    pub(crate) is_private: bool,
    pub(crate) definition: TypeDefinition<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Variance {
    Invariant,
    /// `+'a`
    Covariant,
    /// `-'a`
    Contravariant,
}

pub(crate) enum TypeDefinition<'a> {
    /// There is only the manifest, or not even that.
    None,
    Variant(Vec<(Name<'a>, Fields<'a>)>),
    Record(Vec<FieldDeclaration<'a>>),
    /// `..`
    Extensible,
}

/// A constructor's.
pub(crate) enum Fields<'a> {
    Plain(Vec<Annotation>),
    Inline(Vec<FieldDeclaration<'a>>),
}

pub(crate) struct FieldDeclaration<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) annotation: Annotation,
    pub(crate) is_mutable: bool,
}

pub(crate) struct Extension<'a> {
    /// The type and its parameters, unless it is `exn`.
    pub(crate) target: Option<(Name<'a>, Vec<(Name<'a>, Variance)>)>,
    pub(crate) constructors: Vec<(Name<'a>, Addition<'a>)>,
}

pub(crate) enum Addition<'a> {
    New(Fields<'a>),
    Alias(Name<'a>),
}

/// `(X : S)`, or nothing for `()`.
pub(crate) type ModuleParameter<'a> = Option<(Name<'a>, Signature)>;

pub(crate) enum ModuleKind<'a> {
    Name(Name<'a>),
    Structure(Vec<Item<'a>>),
    Functor(ModuleParameter<'a>, Module),
    Apply(Module, Module),
    Sealed(Module, Signature),
}

pub(crate) enum SignatureKind<'a> {
    Name(Name<'a>),
    Specifications(Vec<Specification<'a>>),
    Functor(ModuleParameter<'a>, Signature),
    With(Signature, Constraint<'a>),
    /// `module type of M`
    Of(Module),
}

pub(crate) enum Specification<'a> {
    Value(Name<'a>, Annotation),
    Module(Name<'a>, Signature),
    Include(Signature),
    /// One that is written as in a structure: types, an exception, a module type, an `open`, or
    /// `module M = N`.
    Item(Item<'a>),
    /// `type t := …` or `module M := N`, which only the later specifications see.
    Local(Item<'a>),
}

pub(crate) struct Constraint<'a> {
    pub(crate) kind: ConstraintKind<'a>,
    /// Whether it is written with `:=`.
    pub(crate) removes: bool,
}

pub(crate) enum ConstraintKind<'a> {
    Type(TypeDeclaration<'a>),
    Module(Name<'a>, Module),
}
