//! A C function, as a function of the language that converts its arguments and its result.
//!
//! ```text
//! external toupper : char -> int32 = "toupper"
//!     ==>   let toupper c = Int32 (Private.signed 32 (C's toupper (Char.code c)))
//! ```

use super::scope::{self, Entry, Value};
use super::{Inference, Inferred};
use crate::core::{
    Binding, Comparison, Expression, ExpressionKind, Pattern, PatternKind, Primitive,
};
use crate::service::{External, Service, Sort};
use crate::syntax::{Annotation, Name};
use crate::types::{Data, Form, Head, Namer, Type};
use crate::{Diagnostic, Span};

const PARAMETERS: &str = "C can be given `int`, `int32`, `int64`, `char`, `bool`, `float`, `string`, \
    `bytes`, `int array`, `float array` and `unit`";
const RESULTS: &str = "C can give `int`, `int32`, `int64`, `char`, `bool`, `float` or `unit`; \
    for anything longer, pass it `bytes` or an array to fill";

impl<'a> Inference<'a> {
    pub(super) fn c_function(
        &mut self,
        name: Name<'a>,
        annotation: Annotation,
        symbol: Name,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<()> {
        let (span, written) = (name.span, self.tree[annotation].span);
        if self.is_lazy() {
            let refusal = Diagnostic::error(symbol.span, "a lazy program cannot call C");
            return Err(refusal.help("a lazy program is pure; use a `.pcf` file").into());
        }
        let whole = self.annotation(annotation)?;
        let mut ty = self.unifier.revealed(whole);
        let (mut patterns, mut sorts, mut operands) = (Vec::new(), Vec::new(), Vec::new());
        while let Some((parameter, rest)) = self.unifier.types.as_function(ty) {
            let (pattern, operand) = self
                .c_argument(span, parameter)
                .ok_or_else(|| self.unfit_for_c(written, "take", parameter).help(PARAMETERS))?;
            patterns.push(pattern);
            sorts.extend(operand.map(|(sort, _)| sort));
            operands.extend(operand.map(|(_, value)| value));
            ty = rest;
        }
        if let Head::Labelled(_) = self.unifier.types.head(ty) {
            return Err(
                Diagnostic::error(written, "a C function's parameters have no labels").into()
            );
        } else if patterns.is_empty() {
            let refusal = Diagnostic::error(written, "an `external` must be a function");
            return Err(refusal.help("if it takes nothing, put `unit ->` before its type").into());
        }
        let result = match ty {
            Type::UNIT => None,
            Type::FLOAT => Some(Sort::Float),
            Type::INT | Type::CHAR | Type::BOOL => Some(Sort::Number),
            _ if self.unifier.types.form(ty) == Form::Sized => Some(Sort::Number),
            _ => return Err(self.unfit_for_c(written, "give", ty).help(RESULTS).into()),
        };
        let external = External::new(symbol.text, &sorts, result)
            .map_err(|problem| Diagnostic::error(symbol.span, problem))?;
        self.externals.push((external, symbol.span));
        let raw = result.map_or(Type::UNIT, Sort::ty);
        let call = self.service(span, raw, Service::External(external), &operands);
        let body = self.c_result(span, call, ty)?;
        let (function, variable) = (
            self.lambda(span, patterns, body),
            self.add_variable(&self.qualified(name.text), whole),
        );
        bindings.push(Binding::monomorphic(self.pattern_for(span, variable), function));
        self.define(scope::Sort::Value, name, Entry::Value(Value::Variable(variable)));
        Ok(())
    }

    fn unfit_for_c(&self, span: Span, verb: &str, ty: Type) -> Diagnostic {
        let ty = Namer::new(80).show(&self.unifier.types, ty);
        Diagnostic::error(span, format!("a C function cannot {verb} `{ty}`"))
    }

    /// The parameter, and what C gets for it, if anything.
    fn c_argument(
        &mut self,
        span: Span,
        ty: Type,
    ) -> Option<(Pattern, Option<(Sort, Expression)>)> {
        let is_sized = self.unifier.types.form(ty) == Form::Sized;
        let (mut pattern, value) =
            self.temporary("argument", span, if is_sized { Type::INT } else { ty });
        let operand = match ty {
            Type::UNIT => None,
            Type::CHAR => {
                Some((Sort::Number, self.primitive(span, Type::INT, Primitive::Cast, &[value])))
            }
            Type::BOOL => {
                let [one, zero] = [1, 0].map(|number| self.number(span, Type::INT, number));
                Some((Sort::Number, self.conditional(span, value, one, zero)))
            }
            _ if is_sized => {
                pattern = self.add_pattern(span, ty, PatternKind::Construct(0, vec![pattern]));
                Some((Sort::Number, value))
            }
            _ => {
                use Sort::*;
                let sorts = [Number, Float, String, Bytes, Numbers, Floats];
                Some((sorts.into_iter().find(|sort| sort.ty() == ty)?, value))
            }
        };
        Some((pattern, operand))
    }

    /// C leaves rubbish in the bits of a register that a narrow result does not use.
    fn c_result(&mut self, span: Span, call: Expression, ty: Type) -> Inferred<Expression> {
        let [zero, bits, mask] = [0, 32, 0xFF].map(|number| self.number(span, Type::INT, number));
        Ok(match ty {
            Type::CHAR | Type::BOOL => {
                let byte = self.primitive(span, Type::INT, Primitive::And, &[call, mask]);
                match ty {
                    Type::CHAR => self.primitive(span, ty, Primitive::Cast, &[byte]),
                    _ => self.comparison(span, Comparison::NotEqual, [byte, zero]),
                }
            }
            _ if self.unifier.types.form(ty) == Form::Sized => {
                let number = match self.unifier.types.head(ty) {
                    Head::Data(Data::INT32) => {
                        self.call_library(span, "Private.signed", &[bits, call])?
                    }
                    _ => call,
                };
                self.add(span, ty, ExpressionKind::Construct(0, vec![number]))
            }
            _ => call,
        })
    }
}
