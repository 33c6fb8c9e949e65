//! Calls with labels. The function's type puts the arguments in order, an optional one becomes an
//! `option`, and one that is still to come becomes a parameter.
//!
//! ```text
//! f : ?a:int -> b:int -> int -> int       f 3   ==>   fun b -> f None b 3
//! ```

use super::application::Callee;
use super::mismatch::Argument as Role;
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{Expression, ExpressionKind};
use crate::diagnostic::did_you_mean;
use crate::syntax::Argument;
use crate::types::{Head, NONE, SOME, Type};
use crate::{Diagnostic, Span};

/// Where a parameter gets its argument.
#[derive(Clone, Copy)]
enum Source {
    /// From the one written at this place.
    Written(usize),
    /// It is optional, and a later argument shows that it is left out.
    Absent,
    /// From a later call.
    Omitted,
}

fn is_optional(head: Head) -> bool {
    matches!(head, Head::Labelled(label) if label.is_optional)
}

/// A parameter's label and type, and where its argument comes from.
type Slot = (Head, Type, Source);

impl<'a> Inference<'a> {
    /// The parameters that the type is known to have, and what is left.
    fn known_parameters(&mut self, mut ty: Type) -> (Vec<(Head, Type, Type)>, Type) {
        let mut parameters = Vec::new();
        loop {
            ty = self.unifier.follow(ty);
            let (head @ (Head::Function | Head::Labelled(_)), parts) =
                (self.unifier.types.head(ty), self.unifier.types.arguments(ty))
            else {
                return (parameters, ty);
            };
            parameters.push((head, parts[0], parts[1]));
            ty = parts[1];
        }
    }

    /// Goes on with a call whose first arguments have been `checked`, leaving a function of type `ty`.
    /// If there is a `piped` value, it is the one argument's.
    pub(super) fn apply_labelled(
        &mut self,
        (function, checked): (Expression, Vec<Expression>),
        ty: Type,
        callee: Callee<'a>,
        (arguments, taken): (&[Argument<'a>], usize),
        piped: Option<Expression>,
        span: Span,
    ) -> Inferred<Expression> {
        let (plan, result) = self.plan(ty, callee, arguments, taken)?;
        let mut slots: Vec<_> =
            checked.into_iter().map(|argument| (Head::Function, Ok(argument))).collect();
        for (head, ty, source) in plan {
            slots.push((
                head,
                match source {
                    Source::Omitted => Err(ty),
                    Source::Absent => Ok(self.constant(span, ty, NONE)),
                    Source::Written(index) if let Some(piped) = piped => {
                        self.expect(
                            self.tree[arguments[index].value].span,
                            self.terms[piped].ty,
                            ty,
                            Reason::None,
                        )?;
                        Ok(piped)
                    }
                    Source::Written(index) => {
                        let Argument { label, value } = arguments[index];
                        let reason = Reason::Argument(Role { callee, index, is_whole: true });
                        Ok(if is_optional(head) && !label.is_some_and(|label| label.is_optional) {
                            let inside =
                                self.check(value, self.unifier.types.arguments(ty)[0], reason)?;
                            self.add(
                                self.tree[value].span,
                                ty,
                                ExpressionKind::Construct(SOME, vec![inside]),
                            )
                        } else {
                            self.check(value, ty, reason)?
                        })
                    }
                },
            ));
        }
        Ok(self.call_with_gaps(function, slots, result, span))
    }

    /// OCaml's rules. Also gives the type that is left once every listed parameter has its argument.
    fn plan(
        &mut self,
        mut ty: Type,
        callee: Callee<'a>,
        arguments: &[Argument<'a>],
        taken: usize,
    ) -> Inferred<(Vec<Slot>, Type)> {
        let (parameters, last) = self.known_parameters(ty);
        let (mut waiting, mut plan): (Vec<_>, _) = ((taken..arguments.len()).collect(), Vec::new());
        let name_of = |index: usize| arguments[index].label.map(|label| label.name.text);
        // A call with all the arguments needs no labels.
        let is_positional = !self.unifier.is_open(last)
            && waiting.iter().all(|&index| name_of(index).is_none())
            && parameters.iter().filter(|&&(head, ..)| !is_optional(head)).count() == waiting.len();
        for &(head, parameter, rest) in &parameters {
            if waiting.is_empty() {
                break;
            }
            let name = match head {
                Head::Labelled(label) if label.is_optional || !is_positional => {
                    Some(self.unifier.types.label_name(label))
                }
                _ => None,
            };
            let source = match waiting.iter().position(|&index| name_of(index) == name) {
                Some(place) => Source::Written(waiting.remove(place)),
                None if is_optional(head)
                    && waiting.iter().any(|&index| name_of(index).is_none()) =>
                {
                    Source::Absent
                }
                None => Source::Omitted,
            };
            plan.push((head, parameter, source));
            ty = rest;
        }
        for index in waiting {
            let ((head, parameter), result) =
                (self.fresh_arrow(arguments[index].label), self.fresh());
            let function = self.arrows(&[(head, parameter)], result);
            if self.unifier.unify(ty, function).is_err() {
                return Err(self.no_such_parameter(callee, &parameters, ty, arguments, index));
            }
            plan.push((head, parameter, Source::Written(index)));
            ty = result;
        }
        Ok((plan, ty))
    }

    fn no_such_parameter(
        &mut self,
        callee: Callee,
        parameters: &[(Head, Type, Type)],
        result: Type,
        arguments: &[Argument],
        index: usize,
    ) -> Failure {
        let arrows: Vec<_> =
            parameters.iter().map(|&(head, parameter, _)| (head, parameter)).collect();
        let whole = self.arrows(&arrows, result);
        let ([shown], Argument { label, value }) = (self.show([whole]), arguments[index]);
        let labels: Vec<_> = arrows
            .iter()
            .filter_map(|&(head, _)| {
                if let Head::Labelled(label) = head {
                    Some(self.unifier.types.label_name(label))
                } else {
                    None
                }
            })
            .collect();
        let error = match label.map(|label| label.name) {
            Some(name) if labels.contains(&name.text) => Diagnostic::error(
                name.span,
                format!("the argument `~{}` is given twice", name.text),
            ),
            Some(name) => Diagnostic::error(
                name.span,
                format!("{} has no parameter `~{}`", callee.described(), name.text),
            )
            .maybe_help(did_you_mean(name.text, labels)),
            None => Diagnostic::error(
                self.tree[value].span,
                format!("{} has no parameter left for this argument", callee.described()),
            )
            .maybe_help(
                (!labels.is_empty())
                    .then_some("if one argument has a label, each that needs one must have it"),
            ),
        };
        error.also(callee.span, format!("this has type `{shown}`")).into()
    }

    /// Each slot has its argument, or the type of one that is still to come.
    fn call_with_gaps(
        &mut self,
        mut function: Expression,
        mut slots: Vec<(Head, Result<Expression, Type>)>,
        result: Type,
        span: Span,
    ) -> Expression {
        let arguments = |slots: &[(Head, Result<Expression, Type>)]| {
            slots.iter().filter_map(|&(_, slot)| slot.ok()).collect::<Vec<_>>()
        };
        let Some(first_gap) = slots.iter().position(|(_, slot)| slot.is_err()) else {
            return self.add_application(span, result, function, arguments(&slots));
        };
        let type_of = |this: &Self, &(head, slot): &(Head, Result<Expression, Type>)| {
            (head, slot.map_or_else(|ty| ty, |argument| this.terms[argument].ty))
        };
        // What comes before the first gap is applied at once, unless all of it is optional.
        if !slots[..first_gap].iter().all(|&(head, _)| is_optional(head)) {
            let rest = slots.split_off(first_gap);
            let arrows: Vec<_> = rest.iter().map(|slot| type_of(self, slot)).collect();
            let ty = self.arrows(&arrows, result);
            function = self.add_application(span, ty, function, arguments(&slots));
            slots = rest;
        }
        let mut bindings = Vec::new();
        let function = self.share("function", function, &mut bindings);
        let (mut gaps, mut parameters, mut all) = (Vec::new(), Vec::new(), Vec::new());
        for (head, slot) in slots {
            all.push(match slot {
                Ok(argument) => self.share("argument", argument, &mut bindings),
                Err(ty) => {
                    let (pattern, argument) = self.temporary("omitted", span, ty);
                    gaps.push((head, ty));
                    parameters.push(pattern);
                    argument
                }
            });
        }
        let (ty, body) = (
            self.arrows(&gaps, result),
            self.add(span, result, ExpressionKind::Apply(function, all)),
        );
        let waiting = self.add(span, ty, ExpressionKind::Function(parameters, body));
        self.enclose(span, bindings, waiting)
    }

    /// Where a plain function is expected, one that starts with optional parameters goes without them.
    pub(super) fn without_optional(
        &mut self,
        span: Span,
        function: Expression,
        expected: Type,
    ) -> Expression {
        let ty = self.terms[function].ty;
        if !is_optional(self.unifier.head(ty)) || self.unifier.head(expected) != Head::Function {
            return function;
        }
        let (parameters, _) = self.known_parameters(ty);
        let count = parameters.iter().take_while(|&&(head, ..)| is_optional(head)).count();
        let Some(&(Head::Function, parameter, result)) = parameters.get(count) else {
            return function;
        };
        let mut bindings = Vec::new();
        let function = self.share("function", function, &mut bindings);
        let (pattern, argument) = self.temporary("argument", span, parameter);
        let absent =
            parameters[..count].iter().map(|&(_, option, _)| self.constant(span, option, NONE));
        let arguments = absent.chain([argument]).collect();
        let body = self.add(span, result, ExpressionKind::Apply(function, arguments));
        let plain = self.lambda(span, vec![pattern], body);
        self.enclose(span, bindings, plain)
    }
}
