//! Subtyping, which only `private` abbreviations have, and the variances that a signature claims.

use rustc_hash::FxHashSet;

use crate::infer::Inference;
use crate::limits::deeper;
use crate::syntax::Variance;
use crate::types::{Data, Head, Type};

impl Variance {
    /// That of a place with variance `inner`, in a type that stands at `self`.
    fn then(self, inner: Self) -> Self {
        match (self, inner) {
            (Self::Invariant, _) | (_, Self::Invariant) => Self::Invariant,
            _ if self == inner => Self::Covariant,
            _ => Self::Contravariant,
        }
    }
}

impl Inference<'_> {
    /// What `found` can be coerced to, going no further than `target`.
    pub(in crate::infer) fn widen(&mut self, found: Type, target: Type) -> Type {
        let (found, target) = (self.unifier.follow(found), self.unifier.follow(target));
        let types = &mut self.unifier.types;
        let (head, [parts, targets]) =
            (types.head(found), [found, target].map(|ty| types.arguments(ty)));
        if found == target {
            return found;
        } else if head != types.head(target) || parts.len() != targets.len() {
            let Head::Data(data) = head else { return found };
            let supertype = types
                .definition(data)
                .veil
                .supertype
                .map(|supertype| types.in_terms_of(data, supertype, found));
            return supertype.map_or(found, |supertype| deeper(|| self.widen(supertype, target)));
        }
        let widened = |index: usize| {
            if self.is_weak_place(head, index) {
                parts[index]
            } else {
                deeper(|| self.widen(parts[index], targets[index]))
            }
        };
        let parts: Vec<_> = (0..parts.len()).map(widened).collect();
        self.unifier.types.make(head, &parts)
    }

    /// A claim about one of the abstract type's parameters that is not true of `covered`.
    pub(super) fn false_variance(&mut self, veil: Data, covered: Type) -> Option<&'static str> {
        let claims = self.modules.variances.get(&veil)?.clone();
        let parameters = self.unifier.types.definition(veil).parameters.clone();
        parameters.into_iter().zip(claims).find_map(|(parameter, claim)| {
            let parameter = self.unifier.types.variable(parameter);
            let is_false = claim != Variance::Invariant
                && self
                    .uses(covered, parameter, &mut Vec::new())
                    .iter()
                    .any(|&found| found != claim);
            is_false.then_some(if claim == Variance::Covariant {
                "covariant"
            } else {
                "contravariant"
            })
        })
    }

    /// The variances of the places where `parameter` stands in `whole`. `open` has the declared
    /// types whose fields are being looked at.
    fn uses(
        &mut self,
        whole: Type,
        parameter: Type,
        open: &mut Vec<(Data, usize)>,
    ) -> FxHashSet<Variance> {
        let (mut found, mut seen, mut pending) =
            (FxHashSet::default(), FxHashSet::default(), vec![(whole, Variance::Covariant)]);
        while let Some((ty, variance)) = pending.pop() {
            let ty = self.unifier.follow(ty);
            if !self.unifier.types.is_open(ty) || !seen.insert((ty, variance)) {
                continue;
            }
            found.extend((ty == parameter).then_some(variance));
            for (index, &argument) in self.unifier.types.arguments(ty).iter().enumerate() {
                let inner = deeper(|| self.variances_at(self.unifier.types.head(ty), index, open));
                pending.extend(inner.into_iter().map(|inner| (argument, variance.then(inner))));
            }
        }
        found
    }

    fn variances_at(
        &mut self,
        head: Head,
        index: usize,
        open: &mut Vec<(Data, usize)>,
    ) -> Vec<Variance> {
        let data = match head {
            Head::Data(data)
                if self.is_weak_place(head, index) && head != self.library_head("lazy_t") =>
            {
                data
            }
            Head::Function | Head::Labelled(_) if index == 0 => {
                return vec![Variance::Contravariant];
            }
            Head::Array => return vec![Variance::Invariant],
            _ => return vec![Variance::Covariant],
        };
        if let Some(claims) = self.modules.variances.get(&data) {
            return vec![claims.get(index).copied().unwrap_or(Variance::Invariant)];
        } else if open.contains(&(data, index)) {
            return vec![Variance::Covariant];
        }
        let definition = self.unifier.types.definition(data).clone();
        let (parameter, mut found) =
            (self.unifier.types.variable(definition.parameters[index]), Vec::new());
        open.push((data, index));
        for (place, &field) in definition
            .constructors
            .iter()
            .flat_map(|constructor| constructor.fields.iter().enumerate())
        {
            let outer = if definition.mutable_fields.contains(&place) {
                Variance::Invariant
            } else {
                Variance::Covariant
            };
            found.extend(
                self.uses(field, parameter, open).into_iter().map(|inner| outer.then(inner)),
            );
        }
        open.pop();
        found
    }
}
