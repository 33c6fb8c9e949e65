//! A `let rec` of values that are not all functions. Data is made blank first, and filled once
//! everything that it may refer to exists.
//!
//! ```text
//! let rec ones = 1 :: ones   ==>   let ones = blank (_ :: _) in ones.(0) <- 1; ones.(1) <- ones
//! ```

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Inference, Inferred};
use crate::core::{
    Array, Binding, BindingKind, Cell, Expression, ExpressionKind, Primitive, Variable,
};
use crate::limits::deeper;
use crate::types::{CONS, Head, Tag, Type};
use crate::{Diagnostic, Span};

/// The variables whose values must not be looked into yet.
type Unfinished = FxHashSet<Variable>;

impl Inference<'_> {
    /// Each member comes with the span of its value.
    pub(super) fn tie(
        &mut self,
        members: &[(Variable, Expression, Span)],
    ) -> Inferred<Vec<Binding>> {
        let mut unfinished: Unfinished = members.iter().map(|&(variable, ..)| variable).collect();
        let (plain, cyclic): (Vec<_>, Vec<_>) =
            members.iter().copied().partition(|&(_, value, _)| !self.mentions(value, &unfinished));
        let (mut first, mut functions, mut fills) = (Vec::new(), Vec::new(), Vec::new());
        // An array cannot be blank, so it is made once its elements are, and before any function.
        let (mut arrays, mut too_late) = (Vec::new(), Unfinished::default());
        for &(variable, value, _) in &cyclic {
            let value = self.result_of(value);
            if matches!(
                self.terms[value].kind,
                ExpressionKind::Function(..)
                    | ExpressionKind::Primitive(Primitive::Array(Array::Of), _)
            ) {
                too_late.insert(variable);
            }
        }
        for (variable, value, span) in plain {
            unfinished.remove(&variable);
            first.push(Binding::monomorphic(self.pattern_for(span, variable), value));
        }
        for (variable, mut value, span) in cyclic {
            let mut locals = Vec::new();
            while let ExpressionKind::Block(bindings, result) = &self.terms[value].kind {
                locals.extend(bindings.iter().cloned());
                value = *result;
            }
            let is_ready = |local: &Binding| {
                !local.values().into_iter().any(|part| self.mentions(part, &unfinished))
            };
            if let (ExpressionKind::Function(..), true) =
                (&self.terms[value].kind, locals.iter().all(is_ready))
            {
                first.extend(locals);
                functions.push((variable, value));
                continue;
            }
            let is_safe = self.only_stores_all(&locals, value, &mut unfinished);
            if let (ExpressionKind::Primitive(Primitive::Array(Array::Of), _), true, []) =
                (&self.terms[value].kind, is_safe, &locals[..])
                && !self.mentions(value, &too_late)
            {
                too_late.remove(&variable);
                arrays.push(Binding::monomorphic(self.pattern_for(span, variable), value));
                continue;
            }
            if is_safe && self.is_function_among(&locals, value) {
                fills.extend(locals);
                let (holder, forwarder, fill) = self.forward(span, value)?;
                first.push(holder);
                functions.push((variable, forwarder));
                fills.push(fill);
                continue;
            } else if is_safe && self.is_constant(value) {
                first.push(Binding::monomorphic(self.pattern_for(span, variable), value));
                fills.extend(locals);
                continue;
            }
            let Some((tag, fields)) = self.fields_of(span, value).filter(|_| is_safe) else {
                return Err(Diagnostic::error(span, "this needs its own value before it has one")
                    .help(
                        "a `let rec` may use its names inside a function, `lazy`, \
                         a constructor or a record; \
                           give it a parameter, or leave out `rec`",
                    )
                    .into());
            };
            let blank = self.primitive(
                span,
                self.terms[variable].ty,
                Primitive::Cell(Cell::Blank(tag)),
                &[],
            );
            first.push(Binding::monomorphic(self.pattern_for(span, variable), blank));
            fills.extend(locals);
            for (index, field) in fields.into_iter().enumerate() {
                let object = self.use_of(span, variable);
                let fill = self.primitive(
                    span,
                    Type::UNIT,
                    Primitive::Cell(Cell::Fill(tag, index)),
                    &[object, field],
                );
                fills.push(self.discard(fill));
            }
        }
        first.extend(arrays);
        first.extend(
            (!functions.is_empty())
                .then(|| Binding::new(Rc::default(), BindingKind::Recursive(functions))),
        );
        Ok([first, fills].concat())
    }

    /// Whether it is a `fun`, or the name that one of these bindings gives to one.
    fn is_function_among(&self, locals: &[Binding], value: Expression) -> bool {
        let is_function =
            |value: Expression| matches!(self.terms[value].kind, ExpressionKind::Function(..));
        let ExpressionKind::Variable(name, _) = self.terms[value].kind else {
            return is_function(value);
        };
        locals.iter().any(|local| {
            local.variables(&self.terms).contains(&name)
                && local.values().into_iter().all(is_function)
        })
    }

    fn is_constant(&self, value: Expression) -> bool {
        match &self.terms[value].kind {
            ExpressionKind::Construct(_, fields) | ExpressionKind::List(fields) => {
                fields.is_empty()
            }
            kind => matches!(kind, ExpressionKind::Literal(_)),
        }
    }

    /// A function cannot be blank, so one that cannot be made yet is called through a holder. Gives
    /// the holder's binding, what stands for the function, and the binding that fills the holder.
    fn forward(
        &mut self,
        span: Span,
        function: Expression,
    ) -> Inferred<(Binding, Expression, Binding)> {
        let ty = self.terms[function].ty;
        let (holder_type, parameter) =
            (self.unifier.types.make(Head::Tuple, &[ty, Type::UNIT]), self.fresh());
        let holder = self.add_variable("holder", holder_type);
        let blank = self.primitive(span, holder_type, Primitive::Cell(Cell::Blank(0)), &[]);
        let [reader, writer] = [(); 2].map(|()| self.use_of(span, holder));
        let (held, (pattern, argument)) = (
            self.add(span, ty, ExpressionKind::Field(reader, 0)),
            self.temporary("argument", span, parameter),
        );
        let call = self.call(span, held, &[argument])?;
        let fill = self.primitive(
            span,
            Type::UNIT,
            Primitive::Cell(Cell::Fill(0, 0)),
            &[writer, function],
        );
        Ok((
            Binding::monomorphic(self.pattern_for(span, holder), blank),
            self.add(span, ty, ExpressionKind::Function(vec![pattern], call)),
            self.discard(fill),
        ))
    }

    fn result_of(&self, mut value: Expression) -> Expression {
        while let ExpressionKind::Block(_, result) = self.terms[value].kind {
            value = result;
        }
        value
    }

    fn fields_of(&mut self, span: Span, value: Expression) -> Option<(Tag, Vec<Expression>)> {
        let fields = match &self.terms[value].kind.clone() {
            ExpressionKind::Construct(tag, fields) => (*tag, fields.clone()),
            ExpressionKind::Primitive(Primitive::Cell(Cell::New), fields) => (0, fields.clone()),
            ExpressionKind::List(items) if let [head, tail @ ..] = &items[..] => (
                CONS,
                vec![
                    *head,
                    self.add(span, self.terms[value].ty, ExpressionKind::List(tail.to_vec())),
                ],
            ),
            _ => return None,
        };
        (!fields.1.is_empty()).then_some(fields)
    }

    fn mentions(&self, expression: Expression, variables: &Unfinished) -> bool {
        let mut pending = vec![expression];
        while let Some(next) = pending.pop() {
            if let ExpressionKind::Variable(variable, _) = self.terms[next].kind
                && variables.contains(&variable)
            {
                return true;
            }
            pending.extend(self.terms.children(next));
        }
        false
    }

    /// Whether evaluating it does nothing with the unfinished values but put them in others.
    fn only_stores(&self, expression: Expression, unfinished: &mut Unfinished) -> bool {
        deeper(|| match &self.terms[expression].kind {
            ExpressionKind::Variable(..) | ExpressionKind::Function(..) => true,
            ExpressionKind::Construct(_, parts)
            | ExpressionKind::List(parts)
            | ExpressionKind::Primitive(
                Primitive::Cell(Cell::New) | Primitive::Array(Array::Of),
                parts,
            ) => parts.iter().all(|&part| self.only_stores(part, unfinished)),
            ExpressionKind::Block(bindings, result) => {
                self.only_stores_all(bindings, *result, unfinished)
            }
            _ => !self.mentions(expression, unfinished),
        })
    }

    /// What holds an unfinished value is unfinished too.
    fn only_stores_all(
        &self,
        bindings: &[Binding],
        result: Expression,
        unfinished: &mut Unfinished,
    ) -> bool {
        for binding in bindings {
            if binding.values().into_iter().any(|value| self.mentions(value, unfinished)) {
                if let BindingKind::Value(pattern, value) = binding.kind
                    && (self.terms.as_variable(pattern).is_none()
                        || !self.only_stores(value, unfinished))
                {
                    return false;
                }
                unfinished.extend(binding.variables(&self.terms));
            }
        }
        self.only_stores(result, unfinished)
    }
}
