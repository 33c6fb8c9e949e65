//! How many arguments the closures of each function type take at once.
//!
//! ```text
//! let apply f = f 1 2            fun apply(f; return) = f(1, 2; return)
//! ```
//!
//! That is as many as every `fun` of the type waits for, and every unknown call has at hand. So no
//! closure is ever partly applied, and one such use makes all the closures of its type curried.

use cranelift_entity::SecondaryMap;
use pcf_frontend::core::{BindingKind, Expression, ExpressionKind, Pattern, Variable};
use pcf_frontend::types::Type;

use super::Converter;
use super::functions::MOST_WRAPPED;

/// Looking no further into an expression, or along a chain of names, keeps the analysis linear.
const DEEPEST: usize = 6;

#[derive(Default)]
pub(super) struct Arities(SecondaryMap<Type, Option<usize>>);

impl Arities {
    pub(super) fn of(&self, function: Type) -> usize {
        self.0[function].unwrap_or(1)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (Type, usize)> {
        self.0.iter().filter_map(|(function, arity)| Some((function, (*arity)?)))
    }

    fn limit(&mut self, function: Type, most: usize) {
        self.0[function] = Some(self.0[function].map_or(most, |arity| arity.min(most)));
    }
}

type Definitions = SecondaryMap<Variable, Option<Expression>>;

impl Converter<'_> {
    pub(super) fn find_arities(&self) -> Arities {
        let (mut arities, definitions) = (Arities::default(), self.definitions());
        for (expression, node) in &self.terms.expressions {
            let mut ty = node.ty;
            match &node.kind {
                ExpressionKind::Function(patterns, _) => {
                    for skipped in 0..patterns.len() {
                        self.limit_by_function(&mut arities, ty, expression, skipped);
                        ty = self.result_after(ty, 1);
                    }
                }
                ExpressionKind::Apply(function, arguments) => {
                    let known = self.known_parameters(&definitions, *function).min(arguments.len());
                    ty = self.result_after(self.terms[*function].ty, known);
                    for place in known..arguments.len() {
                        let later = arguments[place + 1..].iter().take(MOST_WRAPPED);
                        let at_hand = later.take_while(|&&later| self.is_quick(later, DEEPEST));
                        arities.limit(ty, 1 + at_hand.count());
                        ty = self.result_after(ty, 1);
                    }
                }
                _ => {}
            }
        }
        arities
    }

    fn limit_by_function(
        &self,
        arities: &mut Arities,
        ty: Type,
        function: Expression,
        skipped: usize,
    ) {
        let (parameters, _) = self.gather(function, skipped, MOST_WRAPPED + 1);
        if parameters.len() > MOST_WRAPPED {
            // Shared wrappers take one argument at a time, to the end.
            return (0..=MOST_WRAPPED)
                .for_each(|given| arities.limit(self.result_after(ty, given), 1));
        }
        // A later argument may write to what a pattern reads, and a function with an identity must
        // be made.
        let ends = |(place, &pattern): (usize, &Pattern)| {
            self.terms.reads_mutable(&self.source_types, pattern)
                || self.identities.contains(self.result_after(ty, place + 1))
        };
        let last = parameters.iter().enumerate().position(ends);
        arities.limit(ty, last.map_or(parameters.len(), |place| place + 1));
    }

    fn definitions(&self) -> Definitions {
        let mut definitions = Definitions::new();
        for node in self.terms.expressions.values() {
            let ExpressionKind::Block(bindings, _) = &node.kind else { continue };
            for binding in bindings {
                match &binding.kind {
                    BindingKind::Value(pattern, value) => {
                        if let Some(variable) = self.terms.as_variable(*pattern) {
                            definitions[variable] = Some(*value);
                        }
                    }
                    BindingKind::Recursive(functions) => functions
                        .iter()
                        .for_each(|&(variable, value)| definitions[variable] = Some(value)),
                }
            }
        }
        definitions
    }

    /// How many arguments are sure to go to a known function. Too few is always safe.
    fn known_parameters(&self, definitions: &Definitions, mut function: Expression) -> usize {
        if self.identities.contains(self.terms[function].ty) {
            return 0;
        }
        for _ in 0..DEEPEST {
            match self.terms[function].kind {
                ExpressionKind::Function(..) => {
                    return self.gather(function, 0, MOST_WRAPPED).0.len();
                }
                ExpressionKind::Variable(variable, _)
                    if let Some(value) = definitions[variable] =>
                {
                    function = value
                }
                _ => break,
            }
        }
        0
    }

    /// It makes no call. Otherwise an earlier argument, which the closure might have let go of,
    /// would be kept alive for any length of time.
    fn is_quick(&self, expression: Expression, depth: usize) -> bool {
        match self.terms[expression].kind {
            ExpressionKind::Function(..) => true,
            ExpressionKind::Apply(..) => false,
            _ => self
                .terms
                .children(expression)
                .into_iter()
                .all(|part| depth > 0 && self.is_quick(part, depth - 1)),
        }
    }
}
