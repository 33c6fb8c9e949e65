//! Objects whose making has been seen, and those that only the program before has.

use pcf_ir::Role;

use crate::kernel::arithmetic::Interval;
use crate::kernel::state::State;
use crate::kernel::terms::{Operands, Term};
use crate::kernel::{Halt, Kernel, Object, Outcome};
use crate::language::{Access, Action, Condition, Head, Side, Test, Variable};

impl Kernel<'_> {
    /// What the making of an object shows of it.
    pub(super) fn inside_object(
        &mut self,
        state: &mut State,
        side: Side,
        head: Head,
        operands: &[Term],
    ) -> Outcome<Option<Term>> {
        let (Head::Tag | Head::Length | Head::Field { .. } | Head::Load(_)) = head else {
            return Ok(None);
        };
        let index = operands
            .get(1)
            .and_then(|&index| self.terms.as_number(index))
            .map(|index| index as usize);
        let Some(object) = self.objects.get(&operands[0]) else {
            // Nothing writes to what `Construct` has made.
            let is_constant = matches!((head, self.terms.head(operands[0])), (Head::Load(Access::Field(read)), Head::Construct(tag)) if read == tag);
            return Ok(index
                .filter(|_| is_constant)
                .and_then(|index| self.terms.operands(operands[0]).get(index).copied()));
        };
        let given = &object.operands[side as usize];
        Ok(match (head, object.action) {
            // By the time that another function runs, the collector may have swapped a thunk for its value.
            (Head::Tag, Action::Cell(tag, _)) => {
                let is_made_here = Condition::holds(Test::Role(Role::Thunk), [operands[0]; 2]);
                (!object.is_thunk || state.facts.decide(&self.terms, is_made_here) == Some(true))
                    .then(|| self.terms.number(tag.into()))
            }
            (Head::Length, Action::Array(_)) => {
                // The array has been made, so that number is one that a length can be.
                if let (Some(&length), Side::Before) = (given.first(), side) {
                    state.facts.narrow(&self.terms, length, Interval::LENGTH)?;
                }
                given.first().copied()
            }
            (Head::Field { tag, index, .. }, Action::Cell(made, _)) if tag == made => {
                given.get(index).copied()
            }
            (Head::Load(_), _) if object.is_private() => {
                let content =
                    object.slot(index).and_then(|slot| state.thread(side).private.get(slot));
                Some(content.ok_or_else(Halt::escaped)?)
            }
            _ => None,
        })
    }

    /// Makes or writes to an object that the program after does not have.
    pub(in crate::kernel) fn act_alone(
        &mut self,
        state: &mut State,
        action: Action,
        operands: Operands,
        result: Variable,
    ) -> Outcome {
        let thread = &mut state.before;
        let name = thread.top().function.variables[result as usize].text.clone();
        let made = self.terms.symbol(&name);
        thread.top().values.insert(result, made);
        match action {
            Action::Store(_) => {
                let index = self.terms.as_number(operands[1]).map(|index| index as usize);
                let slot = self.objects[&operands[0]]
                    .slot(index)
                    .filter(|&slot| thread.private.get(slot).is_some());
                thread.private.insert(slot.ok_or_else(Halt::escaped)?, operands[2]);
            }
            Action::Service(service) if service.has_effect() => {
                return Err(Halt::unproved("an effect has been dropped".to_owned()));
            }
            _ => {
                let count = if let Action::Cell(_, count) = action { count } else { 0 };
                let slots: Vec<_> = (0..count).map(|_| self.terms.symbol(&name)).collect();
                for (index, &slot) in slots.iter().enumerate() {
                    thread.private.insert(slot, operands.get(index).copied().unwrap_or(slot));
                }
                self.objects.insert(
                    made,
                    Object {
                        action,
                        operands: [operands, Operands::new()],
                        slots: Some(slots),
                        is_thunk: false,
                    },
                );
            }
        }
        Ok(())
    }
}
