//! The generator's types, and the type declarations of a program.

use std::fmt;
use std::rc::Rc;

use super::code::{Code, code};
use super::{Generator, Subset};

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Type {
    /// An `int` that is kept far from overflow.
    Int,
    /// An `int` that may be at the very edge.
    Wide,
    /// An `int` from 0 to this, which bounds a recursion. One less than a power of two.
    Count(u32),
    Nat,
    Bool,
    Unit,
    String,
    Float,
    Char,
    Bytes,
    Exception,
    Reference(Rc<Type>),
    Array(Rc<Type>),
    Lazy(Rc<Type>),
    Tuple(Rc<[Type]>),
    Function(Rc<Type>, Rc<Type>),
    List(Rc<Type>),
    Option(Rc<Type>),
    Sum(Rc<Type>, Rc<Type>),
    /// `mu m. unit + t * m`
    Chain(Rc<Type>),
    /// Every declared type has one parameter, which it may ignore.
    Declared(usize, Rc<Type>),
    Variable(u32),
}

/// The parameter of a declared type.
pub(super) const PARAMETER: u32 = 0;

pub(super) type Substitution = Vec<(u32, Type)>;

#[derive(Clone)]
pub(super) struct Declaration {
    /// A record has one, with no name. The first never refers to its own type.
    pub(super) constructors: Vec<(String, Vec<Type>)>,
    /// Empty unless this is a record.
    pub(super) labels: Vec<String>,
    /// Whether every other field is, from the first.
    pub(super) is_mutable: bool,
}

impl Type {
    pub(super) fn function(parameters: &[Self], result: Self) -> Self {
        parameters.iter().rfold(result, |result, parameter| {
            Self::Function(parameter.clone().into(), result.into())
        })
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Tuple(parts) => parts.iter().collect(),
            Self::Function(left, right) | Self::Sum(left, right) => vec![left, right],
            Self::List(inner)
            | Self::Option(inner)
            | Self::Reference(inner)
            | Self::Array(inner)
            | Self::Lazy(inner)
            | Self::Chain(inner)
            | Self::Declared(_, inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    fn map(&self, change: impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(change).collect()),
            Self::Function(left, right) => {
                Self::Function(change(left).into(), change(right).into())
            }
            Self::Sum(left, right) => Self::Sum(change(left).into(), change(right).into()),
            Self::List(inner) => Self::List(change(inner).into()),
            Self::Option(inner) => Self::Option(change(inner).into()),
            Self::Chain(inner) => Self::Chain(change(inner).into()),
            Self::Reference(inner) => Self::Reference(change(inner).into()),
            Self::Array(inner) => Self::Array(change(inner).into()),
            Self::Lazy(inner) => Self::Lazy(change(inner).into()),
            Self::Declared(index, inner) => Self::Declared(*index, change(inner).into()),
            leaf => leaf.clone(),
        }
    }

    pub(super) fn substitute(&self, substitution: &Substitution) -> Self {
        let replacement =
            substitution.iter().find(|(variable, _)| *self == Self::Variable(*variable));
        replacement
            .map_or_else(|| self.map(|part| part.substitute(substitution)), |(_, ty)| ty.clone())
    }

    /// Whether this becomes `goal` for some choice of the `free` variables, which is then recorded.
    pub(super) fn matches(&self, goal: &Self, free: &[u32], chosen: &mut Substitution) -> bool {
        match self {
            Self::Variable(variable) if free.contains(variable) => {
                let earlier =
                    chosen.iter().find(|(known, _)| known == variable).map(|(_, ty)| ty == goal);
                chosen.extend(earlier.is_none().then(|| (*variable, goal.clone())));
                earlier.unwrap_or(true)
            }
            _ => {
                self.map(|_| Self::Unit) == goal.map(|_| Self::Unit)
                    && self
                        .parts()
                        .into_iter()
                        .zip(goal.parts())
                        .all(|(part, goal)| part.matches(goal, free, chosen))
            }
        }
    }

    pub(super) fn mentions(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.mentions(test))
    }
}

/// A variable is written `_`, since a named one could not be generalised by an inner `let`.
impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int | Self::Wide | Self::Count(_) => write!(formatter, "int"),
            Self::Nat => write!(formatter, "nat"),
            Self::Bool => write!(formatter, "bool"),
            Self::Unit => write!(formatter, "unit"),
            Self::String => write!(formatter, "string"),
            Self::Float => write!(formatter, "float"),
            Self::Char => write!(formatter, "char"),
            Self::Bytes => write!(formatter, "bytes"),
            Self::Exception => write!(formatter, "exn"),
            Self::Reference(inner) => write!(formatter, "{inner} ref"),
            Self::Array(item) => write!(formatter, "{item} array"),
            Self::Lazy(inner) => write!(formatter, "{inner} Lazy.t"),
            Self::Tuple(parts) => write!(
                formatter,
                "({})",
                parts.iter().map(Self::to_string).collect::<Vec<_>>().join(" * ")
            ),
            Self::Function(parameter, result) => write!(formatter, "({parameter} -> {result})"),
            Self::List(item) => write!(formatter, "{item} list"),
            Self::Option(inner) => write!(formatter, "{inner} option"),
            Self::Sum(left, right) => write!(formatter, "({left} + {right})"),
            Self::Chain(item) => write!(formatter, "(mu m. unit + {item} * m)"),
            Self::Declared(index, argument) => write!(formatter, "{argument} t{index}"),
            Self::Variable(PARAMETER) => write!(formatter, "'a"),
            Self::Variable(_) => write!(formatter, "_"),
        }
    }
}

impl Generator {
    /// Often the type of something in scope, so that variables get used.
    pub(super) fn any_type(&mut self, depth: usize) -> Type {
        let at_hand: Vec<_> = self
            .scope
            .iter()
            .filter(|entry| entry.is_plain())
            .map(|entry| entry.ty.clone())
            .collect();
        match self.random.usize(..10) {
            0..3 if !at_hand.is_empty() => self.recent(&at_hand).clone(),
            3 => Type::Int,
            _ => self.new_type(depth),
        }
    }

    fn new_type(&mut self, depth: usize) -> Type {
        let inner = |this: &mut Self| Rc::new(this.any_type(depth - 1));
        let is_whole = self.has_pcf_forms();
        if self.is_imperative && self.chance(22) {
            return match self.random.usize(..if depth == 0 { 2 } else { 12 }) {
                0 => Type::Bytes,
                1 if !self.exceptions.is_empty() => Type::Exception,
                1 => Type::Float,
                2 => Type::Lazy(inner(self)),
                3..7 => Type::Array(inner(self)),
                _ => Type::Reference(inner(self)),
            };
        }
        match self.random.usize(..if depth == 0 { 11 } else { 26 }) {
            2 if self.chance(50) => Type::Char,
            3 => Type::Float,
            5 if is_whole => Type::Nat,
            6 if self.subset != Subset::Ocaml => Type::Wide,
            7 | 8 => Type::Bool,
            9 => Type::String,
            10 if self.chance(50) => Type::Unit,
            11..14 => Type::Tuple(
                (0..self.random.usize(2..4)).map(|_| self.any_type(depth - 1)).collect(),
            ),
            14..17 => Type::Function(inner(self), inner(self)),
            17..20 => Type::List(inner(self)),
            20 => Type::Option(inner(self)),
            21 if is_whole && self.chance(60) => Type::Sum(inner(self), inner(self)),
            21 if is_whole => Type::Chain(Type::Int.into()),
            22.. if !self.declarations.is_empty() => {
                Type::Declared(self.random.usize(..self.declarations.len()), inner(self))
            }
            _ => Type::Int,
        }
    }

    pub(super) fn is_comparable(&self, ty: &Type) -> bool {
        !ty.mentions(&|part| matches!(part, Type::Variable(_)) || self.holds_function(part))
    }

    pub(super) fn is_mutable(&self, ty: &Type) -> bool {
        match ty {
            Type::Declared(index, _) => self.declarations[*index].is_mutable,
            _ => matches!(ty, Type::Reference(_) | Type::Array(_) | Type::Bytes),
        }
    }

    /// Or anything else that has no order.
    fn holds_function(&self, ty: &Type) -> bool {
        let Type::Declared(index, _) = ty else {
            return matches!(ty, Type::Function(..) | Type::Lazy(_) | Type::Exception);
        };
        let mut fields =
            self.declarations[*index].constructors.iter().flat_map(|(_, fields)| fields);
        fields.any(|field| {
            field.mentions(&|part| {
                !matches!(part, Type::Declared(same, _) if same == index)
                    && self.holds_function(part)
            })
        })
    }

    /// The names and field types of a variant type's constructors.
    pub(super) fn constructors(&self, ty: &Type) -> Vec<(String, Vec<Type>)> {
        let named = |name: &str, fields: &[&Type]| {
            (name.to_owned(), fields.iter().copied().cloned().collect())
        };
        match ty {
            Type::Exception => self.exceptions.clone(),
            Type::Option(inner) => vec![named("None", &[]), named("Some", &[inner])],
            Type::Sum(left, right) => vec![named("Inl", &[left]), named("Inr", &[right])],
            Type::Declared(index, argument) => {
                let substitution = vec![(PARAMETER, Type::clone(argument))];
                let instance = |(name, fields): &(String, Vec<Type>)| {
                    (
                        name.clone(),
                        fields.iter().map(|field| field.substitute(&substitution)).collect(),
                    )
                };
                self.declarations[*index].constructors.iter().map(instance).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn labels(&self, ty: &Type) -> Vec<String> {
        if let Type::Declared(index, _) = ty {
            self.declarations[*index].labels.clone()
        } else {
            Vec::new()
        }
    }

    /// A constructor or a record with these fields, as an expression or as a pattern.
    pub(super) fn build(&self, ty: &Type, name: &str, fields: Vec<Code>) -> Code {
        match &self.labels(ty)[..] {
            [] if fields.is_empty() => name.into(),
            [] => code!["(", name, " (", Code::join(fields, ", "), "))"],
            labels => code![
                "{ ",
                Code::join(
                    labels.iter().zip(fields).map(|(label, field)| code![label, " = ", field]),
                    "; "
                ),
                " }"
            ],
        }
    }

    pub(super) fn declare_type(&mut self) -> Code {
        let (index, shape) = (self.declarations.len(), self.random.usize(..10));
        let (is_record, is_enumeration) = (shape < 2, shape == 2);
        self.count(
            ["record type", "enumeration type", "variant type"][shape.saturating_sub(1).min(2)],
        );
        let count = if is_record { 1 } else { *self.pick(&[1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 8, 20]) };
        // A search takes time with the square of a record's width to compile.
        let widths = if self.is_lazy() { [12, 12, 20, 20] } else { [12, 20, 140, 200] };
        let width = (is_record && self.chance(10)).then(|| *self.pick(&widths));
        width.inspect(|_| self.count("wide record"));
        let constructor = |place: usize| {
            let arity = if is_enumeration {
                0
            } else if let Some(width) = width {
                width
            } else {
                *self.pick(&[0, 0, 1, 1, 2, 2, 3, 5][if is_record { 2.. } else { 0.. }])
            };
            let field = |_| match self.random.usize(..10) {
                0..3 if place > 0 => Type::Declared(index, Type::Variable(PARAMETER).into()),
                3 | 4 if width.is_none() => Type::Variable(PARAMETER),
                _ => self.new_type(width.map_or(1, |_| 0)),
            };
            (
                if is_record { String::new() } else { format!("C{index}_{place}") },
                (0..arity).map(field).collect::<Vec<_>>(),
            )
        };
        let constructors: Vec<_> = (0..count).map(constructor).collect();
        let labels: Vec<_> = (0..constructors[0].1.len())
            .filter(|_| is_record)
            .map(|place| format!("f{index}_{place}"))
            .collect();
        let is_mutable = is_record && self.is_imperative && self.chance(60);
        is_mutable.then(|| self.count("mutable record"));
        let start = |place| if is_mutable && place % 2 == 0 { "mutable " } else { "" };
        let definition = if is_record {
            code![
                "{ ",
                Code::join(
                    labels
                        .iter()
                        .zip(&constructors[0].1)
                        .enumerate()
                        .map(|(place, (label, ty))| format!("{}{label} : {ty}", start(place))),
                    "; "
                ),
                " }"
            ]
        } else {
            let written = |(name, fields): &(String, Vec<Type>)| {
                code![
                    name,
                    if fields.is_empty() { "" } else { " of " },
                    Code::join(fields.iter().map(Type::to_string), " * ")
                ]
            };
            Code::join(constructors.iter().map(written), " | ")
        };
        self.declarations.push(Declaration { constructors, labels, is_mutable });
        code![format!("type 'a t{index} = "), definition, "\n"].optional()
    }
}
