//! The expressions directly inside an expression or an item, and what each is there.

use super::{Arm, Expression, ExpressionKind, Item, Let, Statement, Tree};
use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Of a `let`.
    Value,
    Body,
    Callee,
    Argument,
    Operator,
    Operand,
    Condition,
    Scrutinee,
    Branch,
    /// Of a tuple, a record or a constructor.
    Field,
    /// Of a list or an array, or either side of `::`.
    Item,
    /// What comes after `in`.
    Result,
    Other,
}

impl Let {
    fn values(&self) -> impl Iterator<Item = (Expression, Role)> {
        self.bindings.iter().map(|&(_, value)| (value, Role::Value))
    }
}

impl Item<'_> {
    pub(crate) fn parts(&self) -> Vec<(Expression, Role)> {
        match self {
            Self::Let(declaration) => declaration.values().collect(),
            Self::Expression(expression) => vec![(*expression, Role::Other)],
            _ => Vec::new(),
        }
    }
}

impl Tree<'_> {
    /// Of a `let` or an expression.
    pub(crate) fn extent(&self, item: &Item) -> Option<Span> {
        let parts = item.parts();
        let values = self[parts.first()?.0].span.to(self[parts.last()?.0].span);
        let Item::Let(declaration) = item else { return Some(values) };
        Some(Span { start: self[declaration.bindings[0].0].span.start.min(values.start), ..values })
    }

    pub(crate) fn parts(&self, expression: Expression) -> Vec<(Expression, Role)> {
        use ExpressionKind::*;
        let all = |parts: &[Expression], role| parts.iter().map(|&part| (part, role)).collect();
        let cases = |first: Option<(Expression, Role)>, arms: &[Arm]| {
            let of_arm = |arm: &Arm| {
                arm.guard
                    .map(|guard| (guard, Role::Condition))
                    .into_iter()
                    .chain([(arm.body, Role::Branch)])
            };
            first.into_iter().chain(arms.iter().flat_map(of_arm)).collect()
        };
        match &self[expression].kind {
            Literal(_) | Sized(..) | Name(_) | Free | Construct(_, None) => Vec::new(),
            Construct(name, Some(argument)) => match &self[*argument].kind {
                Tuple(parts) if name.text == "::" => all(parts, Role::Item),
                Tuple(parts) if !parts.is_empty() => all(parts, Role::Field),
                _ => vec![(*argument, Role::Field)],
            },
            Tuple(parts) => all(parts, Role::Field),
            List(items) | Array(items) => all(items, Role::Item),
            Record { base, fields } => {
                let fields = fields.iter().map(|&(_, value)| (value, Role::Field));
                base.map(|base| (base, Role::Other)).into_iter().chain(fields).collect()
            }
            Function(parameters, body) => {
                let defaults = parameters.iter().filter_map(|parameter| parameter.default);
                defaults.map(|value| (value, Role::Value)).chain([(*body, Role::Body)]).collect()
            }
            Apply(function, arguments) => {
                let arguments = arguments.iter().map(|argument| (argument.value, Role::Argument));
                [(*function, Role::Callee)].into_iter().chain(arguments).collect()
            }
            &Infix(operator, [left, right]) => {
                vec![(left, Role::Operand), (operator, Role::Operator), (right, Role::Operand)]
            }
            Negate(operand) => vec![(*operand, Role::Operand)],
            &If { condition, then, otherwise, .. } => {
                let branches = [then].into_iter().chain(otherwise).map(|part| (part, Role::Branch));
                [(condition, Role::Condition)].into_iter().chain(branches).collect()
            }
            Cases(arms) => cases(None, arms),
            Match(value, arms) | FlexibleMatch(value, arms) => {
                cases(Some((*value, Role::Scrutinee)), arms)
            }
            Try(body, arms) => cases(Some((*body, Role::Branch)), arms),
            &While(condition, body) => vec![(condition, Role::Condition), (body, Role::Other)],
            &For { bounds: [first, last], body, .. } => all(&[first, last, body], Role::Other),
            &Assign(record, _, value) => all(&[record, value], Role::Other),
            Assert(condition) => vec![(*condition, Role::Condition)],
            Field(inner, _)
            | NewType(_, inner)
            | Lazy(inner)
            | Annotated(inner, _)
            | Coerced(inner, _) => {
                vec![(*inner, Role::Other)]
            }
            Block(statements, result) => {
                let of_statement = |statement: &Statement| match statement {
                    Statement::Let(declaration) => declaration.values().collect(),
                    Statement::Item(item) => item.parts(),
                    Statement::Do(action) => vec![(*action, Role::Other)],
                };
                statements.iter().flat_map(of_statement).chain([(*result, Role::Result)]).collect()
            }
        }
    }
}
