//! Comparing values.

use std::cmp::Ordering;
use std::rc::Rc;

use super::value::{Object, Value};
use crate::core::order_floats;
use crate::world::{Stop, World};

/// `compare`, or one of `=`, `<` and the like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    /// A NaN equals itself and is less than any other float, and any value equals itself.
    Total,
    Partial,
}

pub(super) enum Verdict {
    /// `None` if a NaN was reached.
    Ordering(Option<Ordering>),
    Function,
}

impl Value {
    /// `==`
    pub(super) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => left == right,
            (Self::Float(left), Self::Float(right)) => left == right && !self.float().is_nan(),
            (Self::Constant(_), Self::Constant(_)) => self.tag() == other.tag(),
            (Self::Object(left), Self::Object(right)) => match (&**left, &**right) {
                (Object::Closure(left, _), Object::Closure(right, _)) => left == right,
                (Object::String(left), Object::String(right)) => Rc::ptr_eq(left, right),
                _ => Rc::ptr_eq(left, right),
            },
            _ => false,
        }
    }

    /// OCaml's order: constant constructors come before the others, then constructors go by their
    /// place in the declaration and arrays by their length, then fields from left to right. If
    /// `skips_shared`, an object is equal to itself with no look inside.
    pub(super) fn compare(
        &self,
        other: &Self,
        manner: Manner,
        skips_shared: bool,
        world: &mut World,
    ) -> Result<Verdict, Stop> {
        let (mut pending, mut next) = (Vec::new(), Some((self.clone(), other.clone())));
        while let Some((left, right)) = next {
            world.step()?;
            let ordering = match (&left, left.object()) {
                (_, Some(_)) if skips_shared && left.is(&right) => Some(Ordering::Equal),
                (Self::Number(number), _) => Some(number.cmp(&right.number())),
                (Self::Float(_), _) if manner == Manner::Total => {
                    Some(order_floats(left.float(), right.float()))
                }
                (Self::Float(_), _) => left.float().partial_cmp(&right.float()),
                (_, Some(Object::String(text))) => Some(text.read().cmp(&right.text().read())),
                (_, Some(Object::Closure(..) | Object::Partial(_))) => {
                    return Ok(Verdict::Function);
                }
                _ => left.with_fields(|these| {
                    right.with_fields(|those| {
                        pending.extend(these.iter().cloned().zip(those.iter().cloned()).rev());
                        Some((!these.is_empty(), left.tag()).cmp(&(!those.is_empty(), right.tag())))
                    })
                }),
            };
            if ordering != Some(Ordering::Equal) {
                return Ok(Verdict::Ordering(ordering));
            }
            next = pending.pop();
        }
        Ok(Verdict::Ordering(Some(Ordering::Equal)))
    }
}
