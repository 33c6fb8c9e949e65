//! The meaning of patterns.

use super::code::{Pattern, Test};
use super::environment::Environment;
use super::value::Value;
use crate::limits::deeper;

/// Most patterns are too shallow to be worth a look at the stack.
const LEVELS_PER_CHECK: usize = 16;

/// Whether the value matches. A variable in a part that fails later may be bound, and is then bound
/// again by the alternative that succeeds.
#[inline(always)]
pub(super) fn matches(pattern: &Pattern, value: &Value, scope: Option<&mut Environment>) -> bool {
    Matcher { scope }.pattern(pattern, value, 1)
}

struct Matcher<'a> {
    scope: Option<&'a mut Environment>,
}

impl Matcher<'_> {
    #[inline(always)]
    fn pattern(&mut self, pattern: &Pattern, value: &Value, depth: usize) -> bool {
        if let (Some(home), Some(scope)) = (pattern.name, &mut self.scope) {
            scope.bind(home, value.clone());
        }
        match pattern.test {
            Test::Any => true,
            Test::Number(number) => value.number() == number,
            Test::String(bytes) => value.text().read()[..] == *bytes,
            Test::Float(number) => value.float() == number,
            Test::Construct(tag, _) if value.tag() != tag => false,
            Test::Construct(_, []) => true,
            _ if depth.is_multiple_of(LEVELS_PER_CHECK) => {
                deeper(move || self.parts(pattern, value, depth + 1))
            }
            _ => self.parts(pattern, value, depth + 1),
        }
    }

    fn parts(&mut self, pattern: &Pattern, value: &Value, depth: usize) -> bool {
        match pattern.test {
            Test::Construct(_, fields) => value.with_fields(|values| {
                fields.iter().zip(values).all(|(field, value)| self.pattern(field, value, depth))
            }),
            Test::Or(alternatives) => {
                alternatives.iter().any(|one| self.pattern(one, value, depth))
            }
            Test::Any | Test::Number(_) | Test::Float(_) | Test::String(_) => {
                unreachable!("it has no parts")
            }
        }
    }
}
