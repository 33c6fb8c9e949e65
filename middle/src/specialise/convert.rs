//! A computed value at a second type. Two instances of a type may have different layouts, so the
//! value is copied, down to the parts whose type is the same in both.
//!
//! ```text
//! let<'a> rows : 'a list list = make ()   ==>   let rows : int list list = make ()
//!                                               let rows/2 : bool list list = convert rows
//! ```
//!
//! The value holds nothing at a type where the two really differ, so that code is never reached.

use std::rc::Rc;

use indexmap::IndexMap;
use pcf_frontend::core::{
    Arm, Binder, Binding, BindingKind, Expression, ExpressionKind, Literal, Node, Pattern,
    PatternKind, Primitive, Terms, Variable,
};
use pcf_frontend::types::{Head, Type, Types};
use pcf_frontend::{Diagnostic, Position};

/// A nested datatype has endless instances.
const MOST_FUNCTIONS: usize = 1000;

struct Converter<'a> {
    terms: &'a mut Terms,
    types: &'a mut Types,
    functions: IndexMap<(Type, Type), Variable>,
}

/// `let copy = convert original`
pub(super) fn define(
    terms: &mut Terms,
    types: &mut Types,
    copy: Variable,
    original: Variable,
) -> Result<Binding, Diagnostic> {
    let mut converter = Converter { terms, types, functions: IndexMap::new() };
    let (ty, original) = (converter.terms[copy].ty, converter.use_of(original));
    let (value, mut members) = (converter.convert(original, ty), Vec::new());
    while let Some((&(from, to), &function)) = converter.functions.get_index(members.len()) {
        if members.len() == MOST_FUNCTIONS {
            let message = format!(
                "`{}` is computed once, and is used at types too intricate to convert between",
                converter.terms[copy].name
            );
            return Err(
                Diagnostic::general(message).help("make it a function, or use it at one type")
            );
        }
        let (parameter, argument) = converter.parameter(from);
        let body = converter.body(argument, from, to);
        members.push((
            function,
            converter
                .add(converter.terms[function].ty, ExpressionKind::Function(vec![parameter], body)),
        ));
    }
    let functions =
        (!members.is_empty()).then(|| Binding::new(Rc::default(), BindingKind::Recursive(members)));
    let value = converter.add(ty, ExpressionKind::Block(Vec::from_iter(functions), value));
    Ok(Binding::monomorphic(converter.binder(copy), value))
}

impl Converter<'_> {
    fn add(&mut self, ty: Type, kind: ExpressionKind) -> Expression {
        self.terms.expressions.push(Node { kind, ty, position: Position::NONE })
    }

    fn pattern(&mut self, ty: Type, kind: PatternKind) -> Pattern {
        self.terms.patterns.push(Node { kind, ty, position: Position::NONE })
    }

    fn variable(&mut self, name: &str, ty: Type) -> Variable {
        self.terms.variables.push(Binder { name: name.into(), ty, parameters: Rc::default() })
    }

    fn use_of(&mut self, variable: Variable) -> Expression {
        self.add(self.terms[variable].ty, ExpressionKind::Variable(variable, Vec::new()))
    }

    fn binder(&mut self, variable: Variable) -> Pattern {
        let any = self.pattern(self.terms[variable].ty, PatternKind::Any);
        self.pattern(self.terms[variable].ty, PatternKind::As(any, variable))
    }

    fn parameter(&mut self, ty: Type) -> (Pattern, Expression) {
        let variable = self.variable("part", ty);
        (self.binder(variable), self.use_of(variable))
    }

    fn convert(&mut self, value: Expression, to: Type) -> Expression {
        let from = self.terms[value].ty;
        if from == to {
            return value;
        } else if !self.functions.contains_key(&(from, to)) {
            let ty = self.types.function(&[from], to);
            let function = self.variable("convert", ty);
            self.functions.insert((from, to), function);
        }
        let function = self.use_of(self.functions[&(from, to)]);
        self.add(to, ExpressionKind::Apply(function, vec![value]))
    }

    fn body(&mut self, value: Expression, from: Type, to: Type) -> Expression {
        let (head, [old, new]) =
            (self.types.head(from), [from, to].map(|ty| self.types.arguments(ty)));
        let is_alike = head == self.types.head(to) && old.len() == new.len();
        match head {
            Head::Function if is_alike && old[0] == new[0] => {
                let (parameter, argument) = self.parameter(old[0]);
                let result = self.add(old[1], ExpressionKind::Apply(value, vec![argument]));
                let body = self.convert(result, new[1]);
                self.add(to, ExpressionKind::Function(vec![parameter], body))
            }
            Head::Tuple | Head::Data(_) if is_alike && !self.types.is_mutable_record(to) => {
                let arms = (0..self.types.constructor_count(from))
                    .map(|tag| self.arm(from, to, tag))
                    .collect();
                self.add(to, ExpressionKind::Match(value, arms))
            }
            _ => {
                let text = self.add(
                    Type::STRING,
                    ExpressionKind::Literal(Literal::String(b"no value has this type"[..].into())),
                );
                self.add(to, ExpressionKind::Primitive(Primitive::Fail, vec![text]))
            }
        }
    }

    fn arm(&mut self, from: Type, to: Type, tag: u32) -> Arm {
        let (mut patterns, mut fields) = (Vec::new(), Vec::new());
        for (old, new) in self.types.fields(from, tag).into_iter().zip(self.types.fields(to, tag)) {
            let (pattern, field) = self.parameter(old);
            patterns.push(pattern);
            fields.push(self.convert(field, new));
        }
        let kind = ExpressionKind::Construct(tag, fields);
        Arm {
            pattern: self.pattern(from, PatternKind::Construct(tag, patterns)),
            guard: None,
            body: self.add(to, kind),
        }
    }
}
