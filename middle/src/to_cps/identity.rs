//! Which types must keep their identity.
//!
//! The passes copy, share and take apart data freely, and a known function gets a new closure for
//! each use. So where `==` could tell, data is built as a cell, and a function is put in one.

use cranelift_entity::EntitySet;
use pcf_frontend::core::{ExpressionKind, Primitive, Terms};
use pcf_frontend::types::{Head, Type, Types};

/// A nested datatype has endless instances. A program's values have few of them.
const MOST_TYPES: usize = 100_000;

/// Those that reach `==`, and the functions that `compare` may reach, since one equals itself.
pub(super) fn types_with_identity(terms: &Terms, types: &mut Types) -> EntitySet<Type> {
    let (mut identities, mut compared) = (EntitySet::new(), std::collections::VecDeque::new());
    for node in terms.expressions.values() {
        match &node.kind {
            ExpressionKind::Primitive(Primitive::Same, operands) => {
                _ = identities.insert(terms[operands[0]].ty)
            }
            ExpressionKind::Primitive(Primitive::Order, operands) => {
                compared.push_back(terms[operands[0]].ty)
            }
            _ => {}
        }
    }
    let (mut seen, limit) = (EntitySet::new(), types.count() + MOST_TYPES);
    compared.retain(|&ty| seen.insert(ty) && types.contents(ty).functions);
    while let Some(ty) = compared.pop_front().filter(|_| types.count() < limit) {
        let parts = match types.head(ty) {
            Head::Function => {
                identities.insert(ty);
                continue;
            }
            Head::Array => types.arguments(ty).to_vec(),
            _ => (0..types.constructor_count(ty)).flat_map(|tag| types.fields(ty, tag)).collect(),
        };
        compared.extend(parts.into_iter().filter(|&part| seen.insert(part)));
    }
    identities
}
