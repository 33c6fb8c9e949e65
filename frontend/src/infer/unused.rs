//! Drops the definitions that the library and functors have brought in, and that nothing uses.

use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

use crate::core::{Binding, Expression, ExpressionKind, Terms, Variable};

pub(super) fn drop_unused(terms: &mut Terms, main: Expression, droppable: &EntitySet<Variable>) {
    let (mut used, mut visited, mut blocks) = (EntitySet::new(), EntitySet::new(), Vec::new());
    let (mut waiting, mut pending) = (FxHashMap::<Variable, &Binding>::default(), vec![main]);
    let names_if_droppable = |terms: &Terms, binding: &Binding| {
        Some(binding.variables(terms))
            .filter(|all| !all.is_empty() && all.iter().all(|&one| droppable.contains(one)))
    };
    while let Some(expression) = pending.pop() {
        match &terms[expression].kind {
            _ if !visited.insert(expression) => {}
            ExpressionKind::Variable(variable, _) => {
                used.insert(*variable);
                pending.extend(waiting.remove(variable).into_iter().flat_map(Binding::values));
            }
            ExpressionKind::Block(bindings, result) => {
                blocks.push(expression);
                pending.push(*result);
                for binding in bindings {
                    match names_if_droppable(terms, binding) {
                        Some(variables) => waiting
                            .extend(variables.into_iter().map(|variable| (variable, binding))),
                        None => pending.extend(binding.values()),
                    }
                }
            }
            _ => pending.extend(terms.children(expression)),
        }
    }
    for block in blocks {
        let ExpressionKind::Block(bindings, result) = &mut terms.expressions[block].kind else {
            continue;
        };
        let (mut bindings, result) = (std::mem::take(bindings), *result);
        bindings.retain(|binding| {
            names_if_droppable(terms, binding)
                .is_none_or(|all| all.into_iter().any(|one| used.contains(one)))
        });
        terms.expressions[block].kind = ExpressionKind::Block(bindings, result);
    }
}
