//! The Core for a built-in function and its operands. Here the dialects' arithmetic parts ways, and
//! each check that can raise is written out.

use super::builtins::{Builtin, Container, Place};
use super::exceptions::Origin;
use super::{Inference, Inferred};
use crate::core::{
    Array, Binding, Cell, Comparison, Expression, ExpressionKind, Literal, Primitive, Wrapping,
};
use crate::types::{FALSE, Form, Head, TRUE, Type};
use crate::{Dialect, Span};

const OUT_OF_BOUNDS: &str = "index out of bounds";

impl Inference<'_> {
    pub(super) fn expand(
        &mut self,
        builtin: Builtin,
        mut operands: Vec<Expression>,
        ty: Type,
        span: Span,
    ) -> Inferred<Expression> {
        let mut bindings = match self.goes_left_to_right(builtin, &operands) {
            true => Vec::new(),
            false => self.order_operands(&mut operands),
        };
        let result = self.expansion(builtin, &operands, ty, span, &mut bindings)?;
        Ok(self.enclose(span, bindings, result))
    }

    /// Whether `ocamlopt` does so too.
    fn goes_left_to_right(&mut self, builtin: Builtin, operands: &[Expression]) -> bool {
        match builtin {
            Builtin::Primitive(Primitive::Order) => {
                let ty = self.unifier.follow(self.terms[operands[0]].ty);
                let types = &self.unifier.types;
                let is_bare = |tag| types.field_count(ty, tag) == 0;
                match types.head(ty) {
                    Head::Data(_) | Head::Tuple => {
                        types.form(ty) == Form::Sized
                            || (!types.is_scalar(ty)
                                && (0..types.constructor_count(ty)).all(is_bare))
                    }
                    head => matches!(head, Head::Int | Head::Float | Head::Char),
                }
            }
            Builtin::Checked(_, container) => container != Container::Array,
            _ => matches!(
                builtin,
                Builtin::AndAlso | Builtin::OrElse | Builtin::Pipe | Builtin::Apply
            ),
        }
    }

    fn expansion(
        &mut self,
        builtin: Builtin,
        operands: &[Expression],
        ty: Type,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Expression> {
        let first = || operands[0];
        let cell =
            |operation| ExpressionKind::Primitive(Primitive::Cell(operation), operands.to_vec());
        let kind = match builtin {
            Builtin::Primitive(Primitive::PrintInt) if self.survey.checks_output => {
                let digits = self.primitive(span, Type::STRING, Primitive::StringOfInt, operands);
                return self.call_library(span, "print_string", &[digits]);
            }
            Builtin::Primitive(Primitive::ReadInt)
                if self.spells_out("Failure") || self.spells_out("End_of_file") =>
            {
                ExpressionKind::Primitive(
                    Primitive::NatOfInt,
                    vec![self.call_library(span, "Private.read_int", operands)?],
                )
            }
            Builtin::Primitive(division @ (Primitive::Divide | Primitive::Remainder))
                if self.spells_out("Division_by_zero") =>
            {
                return Ok(self.division(span, ty, division, operands, bindings));
            }
            Builtin::Primitive(primitive @ Primitive::Service(service))
                if service.describe().parameters.is_empty() =>
            {
                self.share("nothing", first(), bindings);
                ExpressionKind::Primitive(primitive, Vec::new())
            }
            Builtin::Primitive(primitive) => {
                return Ok(self.arithmetic(span, ty, primitive, operands));
            }
            Builtin::Cast(..) => ExpressionKind::Primitive(Primitive::Cast, operands.to_vec()),
            Builtin::Positive(_) => return Ok(first()),
            Builtin::Successor | Builtin::Predecessor => {
                let step = if matches!(builtin, Builtin::Successor) {
                    Primitive::Add
                } else {
                    Primitive::Subtract
                };
                let one = self.number(span, ty, 1);
                return Ok(self.arithmetic(span, ty, step, &[first(), one]));
            }
            Builtin::IsZero => return Ok(self.is_zero(span, first())),
            Builtin::Not => self.negation(span, first()),
            Builtin::NotSame => {
                let same = self.primitive(span, ty, Primitive::Same, operands);
                self.negation(span, same)
            }
            Builtin::Unchanged if self.survey.sees_identity => {
                ExpressionKind::Primitive(Primitive::Same, operands.to_vec())
            }
            Builtin::Unchanged => {
                operands.iter().for_each(|&operand| _ = self.share("unused", operand, bindings));
                ExpressionKind::Construct(FALSE, Vec::new())
            }
            Builtin::Describe => ExpressionKind::Apply(self.describer(span), operands.to_vec()),
            Builtin::Equivalent if self.is_lazy() => {
                return Ok(self.comparison(span, Comparison::Equal, [first(), operands[1]]));
            }
            Builtin::Equivalent => {
                let order = self.primitive(span, Type::INT, Primitive::Order, operands);
                return Ok(self.is_zero(span, order));
            }
            Builtin::AndAlso => {
                ExpressionKind::If(first(), operands[1], self.constant(span, ty, FALSE))
            }
            Builtin::OrElse => {
                ExpressionKind::If(first(), self.constant(span, ty, TRUE), operands[1])
            }
            Builtin::Pipe if self.is_ocaml_code() => {
                return Ok(self.add_application(span, ty, operands[1], vec![first()]));
            }
            // The argument precedes the function.
            Builtin::Pipe => {
                let (pattern, argument) = self.temporary("piped", span, self.terms[first()].ty);
                bindings.push(Binding::monomorphic(pattern, first()));
                ExpressionKind::Apply(operands[1], vec![argument])
            }
            Builtin::Apply => {
                return Ok(self.add_application(span, ty, first(), vec![operands[1]]));
            }
            Builtin::Component(index) => ExpressionKind::Field(first(), index),
            Builtin::Roll => ExpressionKind::Construct(0, operands.to_vec()),
            Builtin::Unroll => ExpressionKind::Field(first(), 0),
            Builtin::Reference => cell(Cell::New),
            Builtin::Dereference => cell(Cell::Read(0)),
            Builtin::Assign => cell(Cell::Write(0)),
            Builtin::Step(step) => {
                let (reference, ty) = (
                    self.share("reference", first(), bindings),
                    self.unifier.follow(self.terms[first()].ty),
                );
                let number = self.unifier.types.arguments(ty)[0];
                let operands = [
                    self.primitive(span, number, Primitive::Cell(Cell::Read(0)), &[reference]),
                    self.number(span, number, 1),
                ];
                ExpressionKind::Primitive(
                    Primitive::Cell(Cell::Write(0)),
                    vec![reference, self.arithmetic(span, number, step, &operands)],
                )
            }
            Builtin::Unchecked(operation, _) => {
                ExpressionKind::Primitive(Primitive::Array(operation), operands.to_vec())
            }
            Builtin::Checked(operation, _) => {
                return Ok(self.element(span, ty, operation, operands, bindings));
            }
            Builtin::Raise(origin) => return Ok(self.raise(span, ty, first(), None, origin)),
            Builtin::FailAs => {
                return Ok(self.raise(span, ty, first(), Some(operands[1]), Origin::Told));
            }
            Builtin::Fail(name)
                if self.dialect != Dialect::Ocaml && !self.survey.catchable.has(name) =>
            {
                self.context.may_fail = true;
                ExpressionKind::Primitive(Primitive::Fail, vec![first()])
            }
            Builtin::Fail(name) => {
                let message = self.share("message", first(), bindings);
                let exception = self.exception(span, name, Some(message));
                return Ok(self.raise(span, ty, exception, Some(message), Origin::Told));
            }
            Builtin::Place(place, false) => return Ok(self.whereabouts(span, place)),
            Builtin::Place(place, true) => {
                ExpressionKind::Construct(0, vec![self.whereabouts(span, place), first()])
            }
        };
        Ok(self.add(span, ty, kind))
    }

    fn negation(&mut self, span: Span, truth: Expression) -> ExpressionKind {
        ExpressionKind::If(
            truth,
            self.constant(span, Type::BOOL, FALSE),
            self.constant(span, Type::BOOL, TRUE),
        )
    }

    pub(super) fn is_zero(&mut self, span: Span, number: Expression) -> Expression {
        let zero = self.number(span, self.terms[number].ty, 0);
        self.comparison(span, Comparison::Equal, [number, zero])
    }

    /// The primitive, or in a `.ml` file its twin that wraps.
    pub(super) fn arithmetic(
        &mut self,
        span: Span,
        ty: Type,
        primitive: Primitive,
        operands: &[Expression],
    ) -> Expression {
        self.context.may_fail |= primitive == Primitive::Negate;
        if let (Primitive::Subtract | Primitive::Compare(_), &[left, right]) = (primitive, operands)
            && !self.is_in_library()
            && self.sources.text_at(span).starts_with(['-', '−', '<', '>', '≤', '≥'])
        {
            self.naturals.operations.push((span, primitive, [left, right]));
        }
        let wrapping = match primitive {
            _ if !self.is_ocaml_code() => None,
            Primitive::Negate => {
                let zero = self.number(span, ty, 0);
                return self.arithmetic(span, ty, Primitive::Subtract, &[zero, operands[0]]);
            }
            Primitive::Add => Some(Wrapping::Add),
            Primitive::Subtract => Some(Wrapping::Subtract),
            Primitive::Multiply => Some(Wrapping::Multiply),
            Primitive::Divide => Some(Wrapping::Divide),
            Primitive::Remainder => Some(Wrapping::Remainder),
            Primitive::ShiftLeft => Some(Wrapping::ShiftLeft),
            Primitive::ShiftRight => Some(Wrapping::ShiftRight),
            _ => None,
        };
        self.primitive(span, ty, wrapping.map_or(primitive, Primitive::Wrapping), operands)
    }

    fn division(
        &mut self,
        span: Span,
        ty: Type,
        primitive: Primitive,
        operands: &[Expression],
        bindings: &mut Vec<Binding>,
    ) -> Expression {
        if let ExpressionKind::Literal(Literal::Number(divisor)) = self.terms[operands[1]].kind
            && divisor != 0
        {
            return self.arithmetic(span, ty, primitive, operands);
        }
        let operands = [
            self.share("dividend", operands[0], bindings),
            self.share("divisor", operands[1], bindings),
        ];
        let (is_zero, result) =
            (self.is_zero(span, operands[1]), self.arithmetic(span, ty, primitive, &operands));
        let failure =
            self.fail(span, ty, "Division_by_zero", None, pcf_rt::text::message::DIVISION_BY_ZERO);
        self.conditional(span, is_zero, failure, result)
    }

    /// Reads or writes an element, once its index has been checked.
    fn element(
        &mut self,
        span: Span,
        ty: Type,
        operation: Array,
        operands: &[Expression],
        bindings: &mut Vec<Binding>,
    ) -> Expression {
        let named = ["array", "index", "element"].into_iter().zip(operands);
        let operands: Vec<_> =
            named.map(|(name, &operand)| self.share(name, operand, bindings)).collect();
        let length =
            self.primitive(span, Type::INT, Primitive::Array(Array::Length), &operands[..1]);
        let is_within = self.primitive(span, Type::BOOL, Primitive::Within, &[operands[1], length]);
        let (access, message) = (
            self.primitive(span, ty, Primitive::Array(operation), &operands),
            self.string(span, OUT_OF_BOUNDS),
        );
        let failure = self.fail(span, ty, "Invalid_argument", Some(message), OUT_OF_BOUNDS);
        self.conditional(span, is_within, access, failure)
    }

    fn whereabouts(&mut self, span: Span, place: Place) -> Expression {
        let ([line, start, end], file) =
            (self.line_and_columns(span), self.sources.at(span.start).base_name());
        let text = match place {
            Place::Line => return self.number(span, Type::INT, line),
            Place::Parts => return self.place(span, true),
            Place::Text => format!(
                "File {}, line {line}, characters {start}-{end}",
                crate::core::quoted(file.as_bytes())
            ),
            Place::File => file.to_owned(),
            Place::Module => self.unit_name(span),
            Place::Function => {
                let names = self
                    .context
                    .frame
                    .defining
                    .iter()
                    .filter_map(|&pattern| self.tree.names_in(pattern).pop());
                let start = format!("{}.{}", self.unit_name(span), self.context.frame.path);
                let start = if start.split('.').next() == self.context.frame.path.split('.').next()
                {
                    self.context.frame.path.to_string()
                } else {
                    start
                };
                names.fold(start.trim_end_matches('.').to_owned(), |path, name| {
                    format!("{path}.{}", name.text)
                })
            }
        };
        self.string(span, text)
    }
}
