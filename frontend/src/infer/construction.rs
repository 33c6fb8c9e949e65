//! Building Core that the program did not write.

use std::rc::Rc;

use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{
    self, Arm, Binder, Binding, Comparison, Expression, ExpressionKind, Literal, Node, PatternKind,
    Primitive, Variable,
};
use crate::service::Service;
use crate::types::{Data, Tag, Type};

impl Inference<'_> {
    pub(super) fn add(&mut self, span: Span, ty: Type, kind: ExpressionKind) -> core::Expression {
        self.terms.expressions.push(Node { kind, ty, position: self.position(span) })
    }

    pub(super) fn add_pattern(&mut self, span: Span, ty: Type, kind: PatternKind) -> core::Pattern {
        self.terms.patterns.push(Node { kind, ty, position: self.position(span) })
    }

    pub(super) fn add_variable(&mut self, name: &str, ty: Type) -> Variable {
        self.terms.variables.push(Binder { name: name.into(), ty, parameters: Rc::default() })
    }

    /// A variable of the compiler's own: a pattern that binds it, and a use of it.
    pub(super) fn temporary(
        &mut self,
        name: &str,
        span: Span,
        ty: Type,
    ) -> (core::Pattern, core::Expression) {
        let (variable, any) =
            (self.add_variable(name, ty), self.add_pattern(span, ty, PatternKind::Any));
        (
            self.add_pattern(span, ty, PatternKind::As(any, variable)),
            self.add(span, ty, ExpressionKind::Variable(variable, Vec::new())),
        )
    }

    /// `let _ = value`
    pub(super) fn discard(&mut self, value: core::Expression) -> Binding {
        let Node { ty, position, .. } = self.terms[value];
        Binding::monomorphic(
            self.terms.patterns.push(Node { kind: PatternKind::Any, ty, position }),
            value,
        )
    }

    pub(super) fn number(&mut self, span: Span, ty: Type, number: i64) -> Expression {
        self.add(span, ty, ExpressionKind::Literal(Literal::Number(number)))
    }

    pub(super) fn string(&mut self, span: Span, text: impl AsRef<[u8]>) -> Expression {
        self.add(span, Type::STRING, ExpressionKind::Literal(Literal::String(text.as_ref().into())))
    }

    pub(super) fn character(&mut self, span: Span, code: u8) -> Expression {
        self.add(span, Type::CHAR, ExpressionKind::Literal(Literal::Char(code)))
    }

    pub(super) fn constant(&mut self, span: Span, ty: Type, tag: Tag) -> Expression {
        self.add(span, ty, ExpressionKind::Construct(tag, Vec::new()))
    }

    pub(super) fn unit(&mut self, span: Span) -> Expression {
        self.constant(span, Type::UNIT, 0)
    }

    pub(super) fn use_of(&mut self, span: Span, variable: Variable) -> Expression {
        self.add(span, self.terms[variable].ty, ExpressionKind::Variable(variable, Vec::new()))
    }

    pub(super) fn pattern_for(&mut self, span: Span, variable: Variable) -> core::Pattern {
        let ty = self.terms[variable].ty;
        let any = self.add_pattern(span, ty, PatternKind::Any);
        self.add_pattern(span, ty, PatternKind::As(any, variable))
    }

    pub(super) fn primitive(
        &mut self,
        span: Span,
        ty: Type,
        primitive: Primitive,
        operands: &[Expression],
    ) -> Expression {
        self.add(span, ty, ExpressionKind::Primitive(primitive, operands.to_vec()))
    }

    pub(super) fn service(
        &mut self,
        span: Span,
        ty: Type,
        service: Service,
        operands: &[Expression],
    ) -> Expression {
        self.primitive(span, ty, Primitive::Service(service), operands)
    }

    pub(super) fn comparison(
        &mut self,
        span: Span,
        comparison: Comparison,
        operands: [Expression; 2],
    ) -> Expression {
        self.primitive(span, Type::BOOL, Primitive::Compare(comparison), &operands)
    }

    pub(super) fn conditional(
        &mut self,
        span: Span,
        condition: Expression,
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        self.add(span, self.terms[then].ty, ExpressionKind::If(condition, then, otherwise))
    }

    /// `| _ -> body`
    pub(super) fn default_arm(&mut self, span: Span, ty: Type, body: Expression) -> Arm {
        Arm { pattern: self.add_pattern(span, ty, PatternKind::Any), guard: None, body }
    }

    /// Just the body, if there are no parameters.
    pub(super) fn lambda(
        &mut self,
        span: Span,
        parameters: Vec<core::Pattern>,
        body: Expression,
    ) -> Expression {
        let types: Vec<_> = parameters.iter().map(|&parameter| self.terms[parameter].ty).collect();
        let ty = self.unifier.types.function(&types, self.terms[body].ty);
        if parameters.is_empty() {
            body
        } else {
            self.add(span, ty, ExpressionKind::Function(parameters, body))
        }
    }

    /// Just the result, if there are no bindings.
    pub(super) fn enclose(
        &mut self,
        span: Span,
        bindings: Vec<Binding>,
        result: Expression,
    ) -> Expression {
        if bindings.is_empty() {
            result
        } else {
            self.add(span, self.terms[result].ty, ExpressionKind::Block(bindings, result))
        }
    }

    /// Evaluates it among `bindings`, and gives what stands for its value from then on.
    pub(super) fn share(
        &mut self,
        name: &str,
        value: Expression,
        bindings: &mut Vec<Binding>,
    ) -> Expression {
        let Node { kind: ref form, ty, position } = self.terms[value];
        if let ExpressionKind::Variable(..) | ExpressionKind::Literal(_) = form {
            return value;
        }
        let (pattern, named) = self.temporary(name, Span::default(), ty);
        (self.terms.patterns[pattern].position, self.terms.expressions[named].position) =
            (position, position);
        bindings.push(Binding::monomorphic(pattern, value));
        named
    }

    /// Joins strings, and at once those that are literals.
    pub(super) fn concatenation(&mut self, span: Span, parts: Vec<Expression>) -> Expression {
        let mut joined: Vec<Expression> = Vec::new();
        for part in parts {
            let text = |part: &Expression| match &self.terms[*part].kind {
                ExpressionKind::Literal(Literal::String(text)) => Some(text.clone()),
                _ => None,
            };
            let merged = joined.last().and_then(text).zip(text(&part));
            joined.truncate(joined.len() - usize::from(merged.is_some()));
            joined.push(
                merged.map_or(part, |(left, right)| self.string(span, [left, right].concat())),
            );
        }
        let whole = joined.into_iter().reduce(|left, right| {
            self.primitive(span, Type::STRING, Primitive::Concatenate, &[left, right])
        });
        whole.unwrap_or_else(|| self.string(span, ""))
    }

    /// The arguments must be of types that the function can take.
    pub(super) fn call(
        &mut self,
        span: Span,
        function: Expression,
        arguments: &[Expression],
    ) -> Inferred<Expression> {
        let types: Vec<_> = arguments.iter().map(|&argument| self.terms[argument].ty).collect();
        let result = self.fresh();
        let ty = self.unifier.types.function(&types, result);
        self.expect(span, self.terms[function].ty, ty, Reason::None)?;
        Ok(if arguments.is_empty() {
            function
        } else {
            self.add(span, result, ExpressionKind::Apply(function, arguments.to_vec()))
        })
    }

    /// `1L` and its kin.
    pub(super) fn sized(&mut self, span: Span, data: Data, number: i64) -> Expression {
        let (ty, number) = (self.unifier.types.generic(data), self.number(span, Type::INT, number));
        self.add(span, ty, ExpressionKind::Construct(0, vec![number]))
    }
}
