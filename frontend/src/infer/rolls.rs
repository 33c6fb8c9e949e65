//! `roll` and `unroll`. Neither says which `mu` type it means, so each waits until something does.

use super::mismatch::too_large;
use super::{Inference, Inferred, Reason};
use crate::types::{Head, Type};
use crate::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub(super) struct Roll {
    pub(super) span: Span,
    /// Must be `mu x. t`,
    pub(super) rolled: Type,
    /// and this `t` with that in place of `x`.
    pub(super) unrolled: Type,
}

impl Inference<'_> {
    /// Settles every use whose `mu` type is known by now.
    pub(super) fn settle_rolls(&mut self) -> Inferred<()> {
        loop {
            let waiting = std::mem::take(&mut self.context.rolls);
            for &roll in waiting.iter().rev() {
                if !self.settle(roll)? {
                    self.context.rolls.push(roll);
                }
            }
            self.context.rolls.reverse();
            if self.context.rolls.len() == waiting.len() {
                return Ok(());
            }
        }
    }

    /// Settles one use early if it can be, so that what follows is checked with more knowledge.
    pub(super) fn settle_roll_of(&mut self, rolled: Type) -> Inferred<()> {
        if let Some(index) = self.context.rolls.iter().rposition(|roll| roll.rolled == rolled)
            && self.settle(self.context.rolls[index])?
        {
            self.context.rolls.remove(index);
        }
        Ok(())
    }

    /// A use that still waits has one type, so its variables must not be generalised.
    pub(super) fn hold_rolls(&mut self) -> Inferred<()> {
        for Roll { span, rolled, unrolled } in self.context.rolls.clone() {
            for ty in [rolled, unrolled] {
                self.unifier.lower(ty, self.context.level).map_err(|_| too_large(span))?;
            }
        }
        Ok(())
    }

    fn settle(&mut self, roll: Roll) -> Inferred<bool> {
        if self.unifier.is_open(roll.rolled) {
            return Ok(false);
        }
        let rolled = self.unifier.follow(roll.rolled);
        if self.unifier.head(rolled) != Head::Mu {
            let [shown] = self.show([rolled]);
            return Err(Diagnostic::error(roll.span, format!("`{shown}` is not a `mu` type"))
                .help("`roll` makes a value of a `mu` type, and `unroll` opens one")
                .into());
        }
        let unrolled = self.unifier.types.field(rolled, 0, 0);
        self.expect(
            roll.span,
            roll.unrolled,
            unrolled,
            Reason::Because("this is what the `mu` type unrolls to"),
        )?;
        Ok(true)
    }

    pub(super) fn unsettled_roll(&self) -> Option<Diagnostic> {
        self.context.rolls.first().map(|roll| {
            Diagnostic::error(roll.span, "which `mu` type is meant here?")
                .help("add an annotation, as in `(roll e : mu x. unit + x)` or `unroll (e : t)`")
        })
    }
}
