//! The built-in names that are not written in the library, and their types. [`super::calls`] gives
//! their Core.

use super::Inference;
use super::exceptions::Origin;
use super::rolls::Roll;
use super::unify::Class;
use crate::Span;
use crate::core::{Array, Comparison, Modular, Primitive};
use crate::service::{Binary, Conduct, Service};
use crate::types::{Head, Type};

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Primitive(Primitive),
    Cast(Type, Type),
    /// Unary `+` and `+.`, with the second's type.
    Positive(Option<Type>),
    Successor,
    Predecessor,
    IsZero,
    Not,
    AndAlso,
    OrElse,
    Pipe,
    Apply,
    Component(usize),
    Roll,
    Unroll,
    NotSame,
    /// `==`, or `false` in a program that could not tell.
    Unchanged,
    /// From a pair of functions that show strings and floats, and an exception: its text.
    Describe,
    /// `compare a b = 0`
    Equivalent,
    Reference,
    Dereference,
    Assign,
    /// `incr` and `decr`
    Step(Primitive),
    /// With no check of an index or a length.
    Unchecked(Array, Container),
    /// `Get` or `Set`.
    Checked(Array, Container),
    Raise(Origin),
    /// Raises this exception, with a message.
    Fail(&'static str),
    /// Raises an exception, and has other words for it in a `.pcf` file.
    FailAs,
    /// `__LOC__` and its kin, and whether it is the form that takes a value.
    Place(Place, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Array,
    String,
    Bytes,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Text,
    File,
    Line,
    Module,
    Function,
    Parts,
}

const fn primitive(name: &str, primitive: Primitive) -> (&str, Builtin) {
    (name, Builtin::Primitive(primitive))
}

const fn service(name: &str, service: Service) -> (&str, Builtin) {
    primitive(name, Primitive::Service(service))
}

pub(super) const BUILTINS: &[(&str, Builtin)] = {
    use Primitive::{
        Add, And, Compare, Concatenate, Divide, IntOfNat, Multiply, NatOfInt, Negate, Or, Order,
        PrintInt, Remainder, Same, ShiftLeft, ShiftRight, ShiftRightSigned, StringOfInt, Subtract,
        Xor,
    };
    &[
        primitive("+", Add),
        primitive("-", Subtract),
        primitive("*", Multiply),
        primitive("/", Divide),
        primitive("mod", Remainder),
        primitive("~-", Negate),
        primitive("land", And),
        primitive("lor", Or),
        primitive("lxor", Xor),
        primitive("lsl", ShiftLeft),
        primitive("lsr", ShiftRight),
        primitive("asr", ShiftRightSigned),
        primitive("=", Compare(Comparison::Equal)),
        primitive("<>", Compare(Comparison::NotEqual)),
        primitive("<", Compare(Comparison::Less)),
        primitive("<=", Compare(Comparison::LessOrEqual)),
        primitive(">", Compare(Comparison::Greater)),
        primitive(">=", Compare(Comparison::GreaterOrEqual)),
        primitive("compare", Order),
        primitive("nat_of_int", NatOfInt),
        primitive("int_of_nat", IntOfNat),
        primitive("^", Concatenate),
        primitive("string_of_int", StringOfInt),
        primitive("print_int", PrintInt),
        ("~+", Builtin::Positive(None)),
        ("succ", Builtin::Successor),
        ("pred", Builtin::Predecessor),
        ("iszero", Builtin::IsZero),
        ("not", Builtin::Not),
        ("&&", Builtin::AndAlso),
        ("&", Builtin::AndAlso),
        ("||", Builtin::OrElse),
        ("or", Builtin::OrElse),
        ("|>", Builtin::Pipe),
        ("@@", Builtin::Apply),
        ("fst", Builtin::Component(0)),
        ("snd", Builtin::Component(1)),
        ("roll", Builtin::Roll),
        ("unroll", Builtin::Unroll),
        primitive("==", Same),
        ("!=", Builtin::NotSame),
        ("ref", Builtin::Reference),
        ("!", Builtin::Dereference),
        (":=", Builtin::Assign),
        ("incr", Builtin::Step(Add)),
        ("decr", Builtin::Step(Subtract)),
        ("raise", Builtin::Raise(Origin::Told)),
        ("raise_notrace", Builtin::Raise(Origin::Told)),
        ("failwith", Builtin::Fail("Failure")),
        ("invalid_arg", Builtin::Fail("Invalid_argument")),
        service("+.", Service::AddFloat),
        service("-.", Service::SubtractFloat),
        service("*.", Service::MultiplyFloat),
        service("/.", Service::DivideFloat),
        service("~-.", Service::NegateFloat),
        ("~+.", Builtin::Positive(Some(Type::FLOAT))),
        service("**", Service::Binary(Binary::Pow)),
        service("mod_float", Service::Binary(Binary::Fmod)),
        service("atan2", Service::Binary(Binary::Atan2)),
        service("hypot", Service::Binary(Binary::Hypot)),
        service("abs_float", Service::AbsoluteFloat),
        service("sqrt", Service::SquareRoot),
        service("ldexp", Service::ScaleFloat),
        service("float", Service::FloatOfInt),
        service("float_of_int", Service::FloatOfInt),
        ("int_of_char", Builtin::Cast(Type::CHAR, Type::INT)),
        ("__LOC__", Builtin::Place(Place::Text, false)),
        ("__FILE__", Builtin::Place(Place::File, false)),
        ("__LINE__", Builtin::Place(Place::Line, false)),
        ("__MODULE__", Builtin::Place(Place::Module, false)),
        ("__FUNCTION__", Builtin::Place(Place::Function, false)),
        ("__POS__", Builtin::Place(Place::Parts, false)),
        ("__LOC_OF__", Builtin::Place(Place::Text, true)),
        ("__LINE_OF__", Builtin::Place(Place::Line, true)),
        ("__POS_OF__", Builtin::Place(Place::Parts, true)),
    ]
};

/// Only the library can see these, in the module `Raw`.
pub(super) const RAW: &[(&str, Builtin)] = &[
    primitive("print_string", Primitive::PrintString),
    primitive("read_int", Primitive::ReadInt),
    primitive("string_length", Primitive::StringLength),
    ("array_length", Builtin::Unchecked(Array::Length, Container::Array)),
    ("bytes_length", Builtin::Unchecked(Array::Length, Container::Bytes)),
    ("array_get", Builtin::Checked(Array::Get, Container::Array)),
    ("array_set", Builtin::Checked(Array::Set, Container::Array)),
    ("string_get", Builtin::Checked(Array::Get, Container::String)),
    ("bytes_get", Builtin::Checked(Array::Get, Container::Bytes)),
    ("bytes_set", Builtin::Checked(Array::Set, Container::Bytes)),
    ("same", Builtin::Unchanged),
    ("describe", Builtin::Describe),
    primitive("hash", Primitive::Hash),
    primitive("add", Primitive::Modular(Modular::Add)),
    primitive("subtract", Primitive::Modular(Modular::Subtract)),
    primitive("multiply", Primitive::Modular(Modular::Multiply)),
    ("chr", Builtin::Cast(Type::INT, Type::CHAR)),
    ("string", Builtin::Cast(Type::BYTES, Type::STRING)),
    ("bytes", Builtin::Cast(Type::STRING, Type::BYTES)),
    ("array", Builtin::Unchecked(Array::Make, Container::Array)),
    ("get", Builtin::Unchecked(Array::Get, Container::Array)),
    ("set", Builtin::Unchecked(Array::Set, Container::Array)),
    ("new_bytes", Builtin::Unchecked(Array::Make, Container::Bytes)),
    ("byte", Builtin::Unchecked(Array::Get, Container::Bytes)),
    ("set_byte", Builtin::Unchecked(Array::Set, Container::Bytes)),
    ("equivalent", Builtin::Equivalent),
    ("raise", Builtin::Raise(Origin::Untold)),
    ("fail_as", Builtin::FailAs),
    primitive("wrapping_multiply", Primitive::Wrapping(crate::core::Wrapping::Multiply)),
];

impl Builtin {
    /// What it belongs to, if a lazy program cannot have that.
    pub(super) fn strict_feature(self, is_in_library: bool) -> Option<&'static str> {
        Some(match self {
            Self::Reference | Self::Dereference | Self::Assign | Self::Step(_) => "references",
            Self::Primitive(Primitive::Same) | Self::NotSame => "physical equality",
            Self::Primitive(Primitive::Hash) => "hashing",
            Self::Describe => "exceptions",
            Self::Primitive(Primitive::Service(service)) if service.has_effect() => {
                "input or output"
            }
            Self::Checked(_, Container::Array) | Self::Unchecked(_, Container::Array) => "arrays",
            // The library reads strings as bytes.
            Self::Unchecked(Array::Get | Array::Length, _) if is_in_library => return None,
            Self::Checked(_, Container::Bytes) | Self::Unchecked(_, Container::Bytes) => "`bytes`",
            Self::Raise(_) if !is_in_library => "exceptions",
            _ => return None,
        })
    }
}

impl Inference<'_> {
    /// The types of the operands and of the result, for one use.
    pub(super) fn builtin_type(&mut self, builtin: Builtin, span: Span) -> (Vec<Type>, Type) {
        match builtin {
            Builtin::Primitive(primitive) => self.primitive_type(primitive),
            Builtin::Cast(from, to) => (vec![from], to),
            Builtin::Positive(Some(ty)) => (vec![ty], ty),
            Builtin::Predecessor if !self.is_ocaml_code() => {
                let natural = self.unifier.fresh(0, Class::Natural);
                self.naturals.predecessors.push((span, natural));
                (vec![natural], natural)
            }
            Builtin::Positive(None) | Builtin::Successor | Builtin::Predecessor => {
                self.primitive_type(Primitive::Negate)
            }
            Builtin::IsZero => (vec![self.fresh_number()], Type::BOOL),
            Builtin::Not => (vec![Type::BOOL], Type::BOOL),
            Builtin::AndAlso | Builtin::OrElse => (vec![Type::BOOL; 2], Type::BOOL),
            Builtin::Pipe | Builtin::Apply => {
                let (argument, result) = (self.fresh(), self.fresh());
                let mut operands = vec![argument, self.unifier.types.function(&[argument], result)];
                operands.rotate_left(matches!(builtin, Builtin::Apply).into());
                (operands, result)
            }
            Builtin::Component(index) => {
                let components = [self.fresh(), self.fresh()];
                (vec![self.unifier.types.make(Head::Tuple, &components)], components[index])
            }
            Builtin::Roll | Builtin::Unroll => {
                let (rolled, unrolled) = (self.fresh(), self.fresh());
                self.context.rolls.push(Roll { span, rolled, unrolled });
                if matches!(builtin, Builtin::Roll) {
                    (vec![unrolled], rolled)
                } else {
                    (vec![rolled], unrolled)
                }
            }
            Builtin::NotSame | Builtin::Unchanged => self.primitive_type(Primitive::Same),
            Builtin::Describe => (vec![self.writers_type(), Type::EXCEPTION], Type::STRING),
            Builtin::Equivalent => self.primitive_type(Primitive::Compare(Comparison::Equal)),
            Builtin::Reference | Builtin::Dereference | Builtin::Assign | Builtin::Step(_) => {
                let held =
                    if let Builtin::Step(_) = builtin { self.fresh_number() } else { self.fresh() };
                let reference = self.library_type("ref", &[held]);
                match builtin {
                    Builtin::Reference => (vec![held], reference),
                    Builtin::Dereference => (vec![reference], held),
                    Builtin::Assign => (vec![reference, held], Type::UNIT),
                    _ => (vec![reference], Type::UNIT),
                }
            }
            Builtin::Unchecked(operation, container) | Builtin::Checked(operation, container) => {
                self.array_type(operation, container)
            }
            Builtin::Raise(_) => (vec![Type::EXCEPTION], self.fresh()),
            Builtin::Fail(_) => (vec![Type::STRING], self.fresh()),
            Builtin::FailAs => (vec![Type::EXCEPTION, Type::STRING], self.fresh()),
            Builtin::Place(place, takes_value) => {
                let own = match place {
                    Place::Line => Type::INT,
                    Place::Parts => self
                        .unifier
                        .types
                        .make(Head::Tuple, &[Type::STRING, Type::INT, Type::INT, Type::INT]),
                    _ => Type::STRING,
                };
                let value = self.fresh();
                if takes_value {
                    (vec![value], self.unifier.types.make(Head::Tuple, &[own, value]))
                } else {
                    (Vec::new(), own)
                }
            }
        }
    }

    fn array_type(&mut self, operation: Array, container: Container) -> (Vec<Type>, Type) {
        let element = if container == Container::Array { self.fresh() } else { Type::CHAR };
        let whole = match container {
            Container::Array => self.unifier.types.make(Head::Array, &[element]),
            Container::String => Type::STRING,
            Container::Bytes => Type::BYTES,
        };
        match operation {
            Array::Of | Array::Make => (vec![Type::INT, element], whole),
            Array::Length => (vec![whole], Type::INT),
            Array::Get => (vec![whole, Type::INT], element),
            Array::Set => (vec![whole, Type::INT, element], Type::UNIT),
        }
    }

    fn primitive_type(&mut self, primitive: Primitive) -> (Vec<Type>, Type) {
        use Primitive::*;
        match primitive {
            Add | Subtract | Multiply | Divide | Remainder | Negate => {
                let number = self.fresh_number();
                (vec![number; if primitive == Negate { 1 } else { 2 }], number)
            }
            And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned | Wrapping(_)
            | Modular(_) => (vec![Type::INT; 2], Type::INT),
            Compare(_) | Order => {
                let operand = self.unifier.fresh(self.context.level, Class::Comparable);
                (vec![operand; 2], if primitive == Order { Type::INT } else { Type::BOOL })
            }
            Same => (vec![self.fresh(); 2], Type::BOOL),
            Hash => (vec![self.fresh(), Type::INT, Type::INT], Type::INT),
            NatOfInt => (vec![Type::INT], Type::NAT),
            IntOfNat => (vec![Type::NAT], Type::INT),
            Concatenate => (vec![Type::STRING; 2], Type::STRING),
            StringLength => (vec![Type::STRING], Type::INT),
            StringOfInt => (vec![self.fresh_number()], Type::STRING),
            PrintInt => (vec![self.fresh_number()], Type::UNIT),
            PrintString => (vec![Type::STRING], Type::UNIT),
            ReadInt => (vec![Type::UNIT], self.fresh_number()),
            Logic(logic) => self.logic_type(logic),
            Service(service) => {
                let service = service.describe();
                let result = service.result.map_or(Type::UNIT, |sort| sort.ty());
                let parameters = match service.parameters {
                    [] => vec![Type::UNIT],
                    sorts => sorts.iter().map(|sort| sort.ty()).collect(),
                };
                (parameters, if service.conduct == Conduct::Final { self.fresh() } else { result })
            }
            PrintValue | PrintQuoted | Flush | Fail | Raise | Cast | Within | Cell(_)
            | Array(_) => unreachable!("no name stands for {primitive:?}"),
        }
    }
}
