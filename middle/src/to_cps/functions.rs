//! Functions and calls. Curried functions are uncurried here, while the source's shape is at hand.
//!
//! `fun a b -> e` becomes one function of two parameters. A call with both arguments is direct.
//! Only where it is used as a value does it get a wrapper, `fun a -> fun b -> f(a, b)`, and then
//! only if the closures of its type take [fewer arguments](super::arities).
//!
//! An argument before the last is taken apart as it arrives, and only the variables that the body
//! uses are passed on. So a partial application keeps alive nothing that it cannot use.

use std::rc::Rc;

use pcf_frontend::core::{self, Expression, ExpressionKind, Pattern};
use pcf_frontend::limits::deeper;
use pcf_frontend::types as source;

use pcf_ir::hints::Purpose;

use super::{Converter, Meaning};
use crate::cps::{Atom, Callee, Continuation, Exit, FunctionName, Operation, Type, TypeKind};

/// A pattern that binds more ends a function's parameters: it is too large to repeat at each call.
const MOST_UNPACKED: usize = 8;

/// A function that waits for more arguments than this does not get wrappers for each use.
pub(super) const MOST_WRAPPED: usize = 8;

const MOST_REPEATED: usize = 16;

/// A known function, and the arguments that it has received so far.
#[derive(Clone)]
pub(super) struct Partial {
    pub(super) function: FunctionName,
    parameters: Rc<[Pattern]>,
    pub(super) received: usize,
    pub(super) given: Vec<Atom>,
    /// Of what remains.
    pub(super) ty: source::Type,
}

impl Partial {
    pub(super) fn missing(&self) -> usize {
        self.parameters.len() - self.received
    }
}

/// What follows a function's parameters.
pub(super) enum Body {
    Expression(Expression),
    /// The parameters of a Core function from this one on.
    Function(Expression, usize),
}

impl Converter<'_> {
    pub(super) fn define(&mut self, name: &str, function: Expression, skipped: usize) -> Meaning {
        let (partial, body) = self.declare(name, function, skipped);
        self.emit(Type::UNIT, Operation::Functions(vec![partial.function]));
        self.convert_body(&partial, body);
        Meaning::Function(partial)
    }

    pub(super) fn define_recursive(&mut self, functions: &[(core::Variable, Expression)]) {
        let declared: Vec<_> = functions
            .iter()
            .map(|&(variable, function)| self.declare(&self.terms[variable].name, function, 0))
            .collect();
        // A function with an identity must have it before anything can refer to it.
        let mut cells = Vec::new();
        for (&(variable, _), (partial, _)) in functions.iter().zip(&declared) {
            let meaning = if self.identities.contains(partial.ty) {
                let ty = self.ty(partial.ty);
                let cell = self.emit(ty, Operation::Cell(0, Vec::new()));
                cells.push((cell, partial.clone()));
                Meaning::Value(cell)
            } else {
                Meaning::Function(partial.clone())
            };
            self.bind(variable, meaning);
        }
        self.emit(
            Type::UNIT,
            Operation::Functions(declared.iter().map(|(partial, _)| partial.function).collect()),
        );
        declared.into_iter().for_each(|(partial, body)| self.convert_body(&partial, body));
        for (cell, partial) in cells {
            let closure = self.closure(partial);
            self.emit(Type::UNIT, Operation::Fill(0, 0, [cell, closure]));
        }
    }

    /// Gathers parameters up to the first whose pattern may fail, since that failure must not wait
    /// for later arguments.
    pub(super) fn gather(
        &self,
        function: Expression,
        skipped: usize,
        most: usize,
    ) -> (Vec<Pattern>, Body) {
        let (mut parameters, mut body) = (Vec::new(), Body::Function(function, skipped));
        while let Body::Function(function, index) = body
            && let ExpressionKind::Function(patterns, inner) = &self.terms[function].kind
            && parameters.len() < most
            && parameters.last().is_none_or(|&last| self.is_unpacked_by_callers(last))
        {
            parameters.push(patterns[index]);
            body = match self.terms[*inner].kind {
                _ if index + 1 < patterns.len() => Body::Function(function, index + 1),
                ExpressionKind::Function(..) => Body::Function(*inner, 0),
                _ => Body::Expression(*inner),
            };
        }
        (parameters, body)
    }

    fn declare(&mut self, name: &str, function: Expression, skipped: usize) -> (Partial, Body) {
        let (parameters, body) = self.gather(function, skipped, usize::MAX);
        let ty = self.result_after(self.terms[function].ty, skipped);
        let (last, early) = parameters.split_last().expect("a function has a parameter");
        let unpacked = early
            .iter()
            .flat_map(|&pattern| self.used_in(pattern))
            .map(|variable| self.terms[variable].ty);
        let types: Vec<_> = unpacked.chain([self.terms[*last].ty]).collect();
        let types: Vec<_> = types.into_iter().map(|ty| self.ty(ty)).collect();
        let result = self.ty(self.result_after(ty, parameters.len()));
        let name = self.new_function(name, &types, result);
        self.program[name].position = self.terms[function].position;
        let purpose = self.purpose(function, skipped + parameters.len() - 1);
        self.program.hint(|hints| _ = hints.purposes.insert(name, purpose));
        (
            Partial {
                function: name,
                parameters: parameters.into(),
                received: 0,
                given: Vec::new(),
                ty,
            },
            body,
        )
    }

    /// `place` counts on into the functions that are the bodies of this one.
    fn purpose(&self, mut function: Expression, mut place: usize) -> Purpose {
        while let ExpressionKind::Function(patterns, inner) = &self.terms[function].kind
            && place >= patterns.len()
        {
            (function, place) = (*inner, place - patterns.len());
        }
        Purpose::Function(function, place)
    }

    fn is_unpacked_by_callers(&self, pattern: Pattern) -> bool {
        self.terms.is_irrefutable(&self.source_types, pattern)
            && self.used_in(pattern).len() <= MOST_UNPACKED
    }

    pub(super) fn result_after(&self, ty: source::Type, arguments: usize) -> source::Type {
        (0..arguments).fold(ty, |ty, _| self.source_types.arguments(ty)[1])
    }

    fn convert_body(&mut self, partial: &Partial, body: Body) {
        let name = self.program[partial.function].name.clone();
        let anonymous = if name == self.definition { name } else { format!("{name}.fun").into() };
        let outer = std::mem::replace(&mut self.definition, anonymous);
        self.inside(partial.function, |this, mut values| {
            let (last, early) =
                partial.parameters.split_last().expect("a function has a parameter");
            let argument = values.pop().expect("the last argument is passed whole");
            let variables: Vec<_> =
                early.iter().flat_map(|&pattern| this.used_in(pattern)).collect();
            variables
                .into_iter()
                .zip(values)
                .for_each(|(variable, value)| this.bind(variable, Meaning::Value(value)));
            this.bind_pattern(*last, argument);
            match body {
                Body::Expression(body) => this.tail(body, Continuation::Return),
                Body::Function(function, skipped) => {
                    let rest = deeper(|| this.define(&this.definition.clone(), function, skipped));
                    this.deliver(rest, Continuation::Return);
                }
            }
        });
        self.definition = outer;
    }

    /// Gives the result, unless the last argument completed a call whose continuation is `next`.
    pub(super) fn apply(
        &mut self,
        function: Expression,
        mut arguments: &[Expression],
        next: Option<Continuation>,
    ) -> Option<Meaning> {
        let mut meaning = self.meaning(function);
        while let [first, rest @ ..] = arguments {
            meaning = match meaning {
                Meaning::Function(partial) => {
                    let argument = self.value(*first);
                    arguments = rest;
                    self.give(partial, argument, next.filter(|_| arguments.is_empty()))?
                }
                Meaning::Value(function) => {
                    let closure = self.without_identity(function);
                    let TypeKind::Function(parameters, results) =
                        &self.program.types[self.program.type_of(closure)]
                    else {
                        unreachable!("only a function is applied")
                    };
                    let (result, (taken, rest)) =
                        (results[0], arguments.split_at(parameters.len()));
                    let values = self.values(taken);
                    arguments = rest;
                    self.complete(
                        Callee::Closure(closure),
                        values,
                        result,
                        next.filter(|_| rest.is_empty()),
                    )?
                }
            };
        }
        Some(meaning)
    }

    /// Like [`Self::apply`], for one argument of a known function.
    pub(super) fn give(
        &mut self,
        mut partial: Partial,
        argument: Atom,
        next: Option<Continuation>,
    ) -> Option<Meaning> {
        if partial.missing() > 1 {
            let parts = self.unpack(partial.parameters[partial.received], argument);
            partial.given.extend(parts.into_iter().map(|(_, part)| part));
            return Some(Meaning::Function(Partial {
                received: partial.received + 1,
                ty: self.result_after(partial.ty, 1),
                ..partial
            }));
        }
        let Partial { function, mut given, .. } = partial;
        given.push(argument);
        self.complete(Callee::Known(function), given, self.program[function].results[0], next)
    }

    fn complete(
        &mut self,
        callee: Callee,
        arguments: Vec<Atom>,
        result: Type,
        next: Option<Continuation>,
    ) -> Option<Meaning> {
        let call = |this: &mut Self, next| this.finish(Exit::Call(callee, arguments, next, None));
        match next {
            Some(next) => call(self, next),
            None => return Some(Meaning::Value(self.then(result, call))),
        }
        None
    }

    /// What a name for this should stand for. Each use of a partial application repeats what it has
    /// been given, so one that has been given much becomes a closure. So does a function with an
    /// identity.
    pub(super) fn settle(&mut self, meaning: Meaning) -> Meaning {
        match &meaning {
            Meaning::Function(partial)
                if partial.given.len() > MOST_REPEATED || self.identities.contains(partial.ty) =>
            {
                Meaning::Value(self.materialise(meaning))
            }
            _ => meaning,
        }
    }

    /// Makes a known function into a closure.
    pub(super) fn materialise(&mut self, meaning: Meaning) -> Atom {
        match meaning {
            Meaning::Value(value) => value,
            Meaning::Function(partial) => {
                let (ty, closure) = (partial.ty, self.closure(partial));
                self.with_identity(ty, closure)
            }
        }
    }

    pub(super) fn with_identity(&mut self, ty: source::Type, closure: Atom) -> Atom {
        if !self.identities.contains(ty) {
            return closure;
        }
        let ty = self.ty(ty);
        self.emit(ty, Operation::Cell(0, vec![closure]))
    }

    fn without_identity(&mut self, function: Atom) -> Atom {
        match self.program.types.fields(self.program.type_of(function), 0) {
            Some(&[closure]) => self.emit(closure, Operation::Field(function, 0, 0)),
            _ => function,
        }
    }

    /// Whether the function's parameters are just those of a closure of its type.
    fn needs_no_wrapper(&self, partial: &Partial) -> bool {
        let is_passed_whole = |&pattern: &Pattern| {
            self.terms.as_variable(pattern).is_some_and(|variable| self.used.contains(variable))
        };
        partial.given.is_empty()
            && partial.missing() == self.arities.of(partial.ty)
            && partial.parameters[partial.received..].iter().rev().skip(1).all(is_passed_whole)
    }

    fn closure(&mut self, partial: Partial) -> Atom {
        if partial.missing() > MOST_WRAPPED {
            return self.share_wrappers(partial);
        }
        let (ty, mut function) = (self.closure_type(partial.ty), partial.function);
        if !self.needs_no_wrapper(&partial) {
            let (parameters, result) = self.closure_sides(partial.ty);
            function = self.new_function(
                &format!("{}.curried", self.program[function].name),
                &parameters,
                result,
            );
            self.emit(Type::UNIT, Operation::Functions(vec![function]));
            self.inside(function, |this, values| {
                let rest =
                    values.into_iter().try_fold(Meaning::Function(partial), |rest, value| {
                        let Meaning::Function(rest) = rest else {
                            unreachable!("it waits for all of them")
                        };
                        this.give(rest, value, Some(Continuation::Return))
                    });
                if let Some(rest) = rest {
                    deeper(|| this.deliver(rest, Continuation::Return));
                }
            });
        }
        self.emit(ty, Operation::Closure(function, Vec::new()))
    }
}
