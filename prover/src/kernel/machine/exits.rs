//! Where a program goes from the end of a block.

use pcf_ir::Position;

use super::{Fork, Stop};
use crate::kernel::state::{Event, State};
use crate::kernel::terms::{Operands, Term};
use crate::kernel::{Halt, Kernel, Outcome};
use crate::language::{Callee, Condition, EQUAL, Exit, Head, Label, Side};

impl Kernel<'_> {
    pub(super) fn exit(
        &mut self,
        state: &mut State,
        side: Side,
        exit: &Exit,
        position: Position,
    ) -> Outcome<Option<Stop>> {
        let event = |event| Ok(Some(Stop::Event(event)));
        let depth = state.before.frames.len();
        let is_well_formed = match exit {
            Exit::Jump(next, values) => {
                let values = self.values(state, side, values)?;
                state.thread(side).deliver(*next, &values)
            }
            Exit::Raise(raised) => {
                let raised = self.value(state, side, *raised)?;
                state.thread(side).raise(None, raised)
            }
            Exit::If(condition, labels) => {
                let condition = self.condition(state, side, condition)?;
                let Some(holds) = state.facts.decide(&self.terms, condition) else {
                    return Ok(Some(Stop::Fork(Fork::If(condition))));
                };
                state
                    .facts
                    .assume(&mut self.terms, if holds { condition } else { condition.negated() })?;
                state.thread(side).enter(labels[usize::from(!holds)], &[])
            }
            Exit::Switch(value, cases, default, all) => {
                let value = self.value(state, side, *value)?;
                match self.switch(state, value, (cases, *default), all.as_deref())? {
                    Ok(label) => state.thread(side).enter(label, &[]),
                    Err(fork) => return Ok(Some(Stop::Fork(fork))),
                }
            }
            Exit::Shared([left, right], labels) => {
                return event(Event::Shared(
                    [self.value(state, side, *left)?, self.value(state, side, *right)?],
                    *labels,
                ));
            }
            Exit::Call(callee, arguments, resumption) => {
                let mut arguments = self.values(state, side, arguments)?;
                let callee = match *callee {
                    Callee::Known(function) => Ok(Callee::Known(function)),
                    Callee::Closure { closure, ty, results } => {
                        let closure = self.value(state, side, closure)?;
                        self.resolve(state, side, (closure, ty, results), &mut arguments)
                    }
                };
                match callee {
                    Ok(callee) => return event(Event::Call(callee, arguments, *resumption)),
                    Err(waiting) => state.thread(side).deliver(resumption.next, &[waiting]),
                }
            }
            Exit::Fail(text) => {
                return event(Event::Fail(self.value(state, side, *text)?, position));
            }
            Exit::Unreachable if side == Side::Before => return Err(Halt::Impossible),
            Exit::Unreachable => return event(Event::Unreachable),
        };
        state.rewind.take_if(|_| state.before.frames.len() < depth);
        if is_well_formed { Ok(None) } else { Err(Halt::ill_formed()) }
    }

    fn switch(
        &mut self,
        state: &State,
        value: Term,
        (cases, default): (&[(i64, Label)], Label),
        all: Option<&[i64]>,
    ) -> Outcome<Result<Label, Fork>> {
        let find = |key: i64| cases.binary_search_by_key(&key, |&(key, _)| key).ok();
        if let Some(key) = state.facts.interval(&self.terms, value).only() {
            return Ok(Ok(find(key).map_or(default, |place| cases[place].1)));
        }
        // A range of characters is a switch for each, which must not count all 256.
        self.spend(cases.len() + all.map_or(0, <[i64]>::len).saturating_sub(256))?;
        let mut is_possible = |&key: &i64| {
            let key = self.terms.number(key);
            state.facts.decide(&self.terms, Condition::order(value, EQUAL, key)) != Some(false)
        };
        let all = all.filter(|all| !all.is_empty());
        // Only two CPS programs agree on which keys a type rules out.
        let allowed = all.filter(|_| self.setting.is_extensional);
        let listed = cases
            .iter()
            .map(|&(key, _)| key)
            .filter(|key| allowed.is_none_or(|all| all.binary_search(key).is_ok()));
        let mut keys: Vec<_> = listed.filter(&mut is_possible).collect();
        let unlisted = all.map(|all| {
            all.iter()
                .copied()
                .filter(|&key| find(key).is_none())
                .filter(is_possible)
                .take(2)
                .collect::<Vec<_>>()
        });
        Ok(match unlisted {
            Some(last) if last.len() < 2 => {
                keys.extend(last);
                Err(Fork::Switch(value, keys, None))
            }
            _ if keys.is_empty() => Ok(default),
            _ => Err(Fork::Switch(value, keys.clone(), Some(keys))),
        })
    }

    /// What a closure is known to be, with its captures put before the arguments. An unknown one that
    /// has not had all the arguments that the plan gives its type only waits for the rest.
    fn resolve(
        &mut self,
        state: &State,
        side: Side,
        (mut closure, ty, results): (Term, u32, usize),
        arguments: &mut Operands,
    ) -> Result<Callee<Term>, Term> {
        let mut missing =
            self.plan.arities.get(&ty).copied().filter(|_| side == Side::Before).unwrap_or(1);
        match self.terms.head(closure) {
            Head::Closure { function, side: owner, ty: made } if owner == side && made == ty => {
                arguments.insert_from_slice(0, self.terms.operands(closure));
                return Ok(Callee::Known(function));
            }
            Head::Waiting(rest) => {
                arguments.insert_from_slice(0, &self.terms.operands(closure)[1..]);
                (closure, missing) = (self.terms.operands(closure)[0], rest);
            }
            _ => {}
        }
        if missing > 1 {
            arguments.insert(0, closure);
            return Err(self.terms.raw(Head::Waiting(missing - 1), arguments));
        }
        if let Some(members) = self.plan.members.get(&ty).filter(|_| side == Side::Before)
            && let tag = self.terms.make(Head::Tag, &[closure])
            && let Some(tag) = state.facts.interval(&self.terms, tag).only()
            && let Some(function) =
                members.get(tag as usize).and_then(|&member| self.before.function(member))
            && let Some(count) = function.parameters().len().checked_sub(arguments.len())
        {
            let field =
                |index| self.terms.make(Head::Field { tag: tag as u32, index, count }, &[closure]);
            arguments.insert_many(0, (0..count).map(field));
            return Ok(Callee::Known(function.id));
        }
        Ok(Callee::Closure { closure, ty, results })
    }
}
