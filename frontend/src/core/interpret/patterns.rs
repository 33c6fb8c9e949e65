//! The meaning of patterns.

use super::value::Value;
use crate::core::{Literal, Pattern, PatternKind, Terms, Variable};
use crate::limits::deeper;

/// Whether the value matches. `bind` may hear of a part that fails later, and then hears again of
/// the same variable from the alternative that succeeds.
pub(super) fn matches(
    terms: &Terms,
    pattern: Pattern,
    value: &Value,
    bind: &mut impl FnMut(Variable, &Value),
) -> bool {
    let mut part = |pattern: Pattern, value: &Value| match terms.as_variable(pattern) {
        Some(variable) => {
            bind(variable, value);
            true
        }
        None => deeper(|| matches(terms, pattern, value, bind)),
    };
    match &terms[pattern].kind {
        PatternKind::Any => true,
        PatternKind::Literal(Literal::Number(number)) => value.number() == *number,
        PatternKind::Literal(Literal::String(bytes)) => value.bytes() == &bytes[..],
        PatternKind::Construct(tag, fields) => {
            value.tag() == *tag
                && fields.iter().zip(value.fields()).all(|(&field, value)| part(field, value))
        }
        PatternKind::Or(alternatives) => alternatives.iter().any(|&one| part(one, value)),
        PatternKind::As(inner, variable) => {
            let is_match = matches!(terms[*inner].kind, PatternKind::Any) || part(*inner, value);
            bind(*variable, value);
            is_match
        }
    }
}
