//! When one concatenation of many parts makes what several of two did.

use super::state::{Event, State};
use super::terms::{Operands, Term};
use super::{Halt, Kernel, Outcome};
use crate::language::{Action, BYTES, Callee, Exit, FunctionId, Step};

/// A string that the program before has made from others.
pub(super) struct Concatenation {
    pub(super) parts: Operands,
    /// The bytes of all strings at that time.
    pub(super) memory: Term,
}

impl Kernel<'_> {
    /// Whether the strings before, one after another, are the strings and the bytes after.
    pub(super) fn spell_the_same(
        &mut self,
        state: &State,
        before: &[Term],
        after: &[Term],
    ) -> bool {
        let (mut pending, mut rest): (Vec<_>, _) = (before.iter().rev().copied().collect(), after);
        while let Some(part) = pending.pop().filter(|_| self.spend(1).is_ok()) {
            if rest.first().is_some_and(|&next| self.relate(&state.facts, part, next)) {
                rest = &rest[1..];
            } else if let Some(text) = self.terms.as_text(part).map(<[u8]>::to_vec) {
                pending.extend(text.into_iter().rev().map(|byte| self.terms.number(byte.into())));
            } else if let Some(made) = self.concatenations.get(&part)
                && made.memory == state.memory.contents(BYTES)
            {
                pending.extend(made.parts.iter().rev());
            } else {
                return false;
            }
        }
        rest.is_empty() && self.budget > 0
    }

    /// Whether memory is as it was after this call of the program before.
    pub(super) fn writes_nothing(&self, call: &Event) -> bool {
        matches!(call, Event::Call(Callee::Known(callee), ..) if self.plan.readers.contains(callee))
    }

    /// That the functions which the plan says only read memory do no more.
    pub(super) fn check_readers(&self) -> Outcome {
        let writes = |(step, _): &(Step, _)| match step {
            Step::Act(_, Action::Service(service), ..) => service.may_write(),
            step => matches!(step, Step::Act(_, Action::Store(_), ..)),
        };
        let only_reads = |&function: &FunctionId| {
            let mut blocks = self.before.function(function).into_iter().flat_map(|own| &own.blocks);
            blocks.all(|block| match &block.exit {
                _ if block.steps.iter().any(writes) => false,
                Exit::Call(Callee::Known(callee), ..) => self.plan.readers.contains(callee),
                exit => !matches!(exit, Exit::Call(..)),
            })
        };
        match self.plan.readers.iter().all(only_reads) {
            true => Ok(()),
            false => {
                Err(Halt::unproved("a function that is said only to read may write".to_owned()))
            }
        }
    }
}
