//! Symbolic execution of one program, as far as it can go without the other.
//!
//! The program after assumes nothing. What it requires is a debt, what it claims to know is ignored,
//! and each of its branches is followed both ways unless the facts decide it.

mod exits;
mod objects;

use pcf_ir::service::Service;
use pcf_ir::{Position, Role, deeper};

use super::arithmetic::{agree, mask_and_shift};
use super::state::{Event, State};
use super::terms::{Operands, Term};
use super::{Halt, Kernel, Object, Outcome};
use crate::language::{
    Access, Action, BYTES, Condition, Constant, EQUAL, Function, GREATER, Head, LESS, Point,
    Region, Side, Step, Test, Value, Variable, Word,
};

/// Why a program has stopped.
pub(super) enum Stop {
    /// It is entering a block at which it was to wait.
    Arrived,
    /// The facts allow more than one way on.
    Fork(Fork),
    Event(Event),
}

pub(super) enum Fork {
    If(Condition<Term>),
    /// A number, the keys that it may be, and the keys that it is not if it is none of those.
    Switch(Term, Vec<i64>, Option<Vec<i64>>),
}

impl Kernel<'_> {
    pub(super) fn run(
        &mut self,
        state: &mut State,
        side: Side,
        waits: &dyn Fn(Point, &Function, bool) -> bool,
    ) -> Outcome<Stop> {
        loop {
            let has_moved = state.has_moved;
            let thread = state.thread(side);
            if let Some(ending) = &thread.ending {
                return Ok(Stop::Event(ending.clone()));
            }
            let (function, label, first) =
                (thread.top().function.clone(), thread.top().block, thread.top().step);
            if thread.is_entering && waits((function.id, label), &function, has_moved) {
                return Ok(Stop::Arrived);
            }
            thread.is_entering = false;
            let block = &function.blocks[label];
            for (step, position) in &block.steps[first..] {
                self.spend(1)?;
                if let Some(stop) = self.step(state, side, step, *position)? {
                    return Ok(stop);
                }
                state.thread(side).top().step += 1;
            }
            self.spend(1)?;
            if let Some(stop) = self.exit(state, side, &block.exit, block.position)? {
                return Ok(stop);
            }
            state.has_moved |= side == Side::Before;
        }
    }

    fn value(&mut self, state: &mut State, side: Side, value: Value) -> Outcome<Term> {
        let Value::Variable(variable) = value else { return self.literal(side, value) };
        let frame = state.thread(side).top();
        frame.values.get(variable).ok_or_else(|| {
            let name = &frame.function.variables[variable as usize].text;
            Halt::unproved(format!("nothing is known of `{name}` here"))
        })
    }

    pub(super) fn literal(&mut self, side: Side, value: Value) -> Outcome<Term> {
        let index = match value {
            Value::Number(number) => return Ok(self.terms.number(number)),
            Value::Float(bits) => return Ok(self.terms.raw(Head::Float(bits), &[])),
            Value::Constant(index) => index,
            Value::Variable(_) => return Err(Halt::ill_formed()),
        };
        if let Some(&known) = self.constants.get(&(side, index)) {
            return Ok(known);
        }
        let term = match self.program(side).constants.get(index).ok_or_else(Halt::ill_formed)? {
            Constant::Text(bytes) => self.terms.text(bytes.clone()),
            Constant::Built(head, parts) => {
                let part = |&part: &Value| match part {
                    Value::Constant(inner) if inner >= index => Err(Halt::ill_formed()),
                    _ => deeper(|| self.literal(side, part)),
                };
                let parts: Operands = parts.iter().map(part).collect::<Outcome<_>>()?;
                self.terms.make(on_side(*head, side), &parts)
            }
        };
        self.constants.insert((side, index), term);
        Ok(term)
    }

    fn values(&mut self, state: &mut State, side: Side, values: &[Value]) -> Outcome<Operands> {
        values.iter().map(|&value| self.value(state, side, value)).collect()
    }

    fn condition(
        &mut self,
        state: &mut State,
        side: Side,
        condition: &Condition,
    ) -> Outcome<Condition<Term>> {
        let &Condition { test, operands: [left, right], outcomes } = condition;
        let mut operands = [self.value(state, side, left)?, self.value(state, side, right)?];
        // The program after may test with a mask whether a remainder is 0.
        if test == Test::Order
            && !self.plan.follows_intervals
            && !self.plan.rewritten.is_empty()
            && (outcomes & LESS == 0) == (outcomes & GREATER == 0)
            && self.terms.as_number(operands[1]) == Some(0)
            && self.terms.head(operands[0]) == Head::Word(Word::Remainder)
            && let &[number, divisor] = self.terms.operands(operands[0])
            && let Some((masked, _)) = self.masked(number, divisor)
        {
            operands[0] = masked;
        }
        // A literal comes second in a comparison of strings.
        if test == Test::Order
            && self.terms.head(operands[0]) == Head::Service(Service::CompareStrings)
            && self.terms.as_number(operands[1]) == Some(0)
            && let &[literal, other, memory] = self.terms.operands(operands[0])
            && self.terms.as_text(literal).is_some()
        {
            operands = [
                operands[1],
                self.terms.raw(self.terms.head(operands[0]), &[other, literal, memory]),
            ];
        }
        Ok(Condition { test, operands, outcomes })
    }

    /// The number's bits below a power of two, and how many those are.
    fn masked(&mut self, number: Term, divisor: Term) -> Option<(Term, Term)> {
        let (mask, count) = mask_and_shift(self.terms.as_number(divisor)?)?;
        let mask = self.terms.number(mask);
        Some((self.terms.make(Head::Word(Word::And), &[number, mask]), self.terms.number(count)))
    }

    fn step(
        &mut self,
        state: &mut State,
        side: Side,
        step: &Step,
        position: Position,
    ) -> Outcome<Option<Stop>> {
        match step {
            Step::Copy(variable, value) => {
                let value = self.value(state, side, *value)?;
                state.thread(side).top().values.insert(*variable, value);
            }
            // The program before may have a branch here.
            &Step::Let(variable, Head::Select(outcomes), ref operands, _)
                if self.plan.follows_intervals =>
            {
                let condition = self.condition(
                    state,
                    side,
                    &Condition::order(operands[0], outcomes, operands[1]),
                )?;
                let Some(holds) = state.facts.decide(&self.terms, condition) else {
                    return Ok(Some(Stop::Fork(Fork::If(condition))));
                };
                let chosen = self.value(state, side, operands[if holds { 2 } else { 3 }])?;
                state.thread(side).top().values.insert(variable, chosen);
            }
            Step::Let(variable, head, operands, region) => {
                let operands = self.values(state, side, operands)?;
                let value = self.compute(state, side, (*variable, *head, *region), operands)?;
                state.thread(side).top().values.insert(*variable, value);
            }
            &Step::Data(variable, tag, ref fields, region) => {
                let fields = self.values(state, side, fields)?;
                let is_plain = self.setting.is_extensional && self.plan.members.is_empty();
                // A copy at another type must keep its form, which tells a nested function its tag.
                let is_same = |whole: &Term| is_plain && self.regions.get(whole) == Some(&region);
                let original = self.terms.original(tag, &fields).filter(is_same);
                // The program before has read these fields, so the value has their tag.
                if let (Some(whole), Side::Before) = (original, side) {
                    let has_tag = Condition::order(
                        self.terms.make(Head::Tag, &[whole]),
                        EQUAL,
                        self.terms.number(tag.into()),
                    );
                    state.facts.assume(&mut self.terms, has_tag)?;
                }
                let value =
                    original.unwrap_or_else(|| self.terms.raw(Head::Construct(tag), &fields));
                state.thread(side).top().values.insert(variable, value);
            }
            &Step::Act(result, action, ref operands, region) => {
                let operands = self.values(state, side, operands)?;
                let is_private = match action {
                    _ if side == Side::After => false,
                    Action::Store(_) => {
                        self.objects.get(&operands[0]).is_some_and(Object::is_private)
                    }
                    _ => number_of(state, result)
                        .is_some_and(|number| self.plan.dropped.contains(&number)),
                };
                if !is_private {
                    return Ok(Some(Stop::Event(Event::Act {
                        action,
                        operands,
                        result,
                        region,
                        position,
                    })));
                }
                self.act_alone(state, action, operands, result)?;
            }
            Step::Check(condition, error) => {
                let condition = self.condition(state, side, condition)?;
                match state.facts.decide(&self.terms, condition) {
                    Some(true) => state.facts.assume(&mut self.terms, condition)?,
                    Some(false) => {
                        return Ok(Some(Stop::Event(Event::Fail(
                            self.terms.text(error.as_bytes().into()),
                            position,
                        ))));
                    }
                    None => return Ok(Some(Stop::Fork(Fork::If(condition)))),
                }
            }
            Step::Require(condition) if side == Side::After => {
                let condition = self.condition(state, side, condition)?;
                if state.facts.decide(&self.terms, condition) != Some(true) {
                    state.owed.push((condition, position));
                }
            }
            Step::Know(_) if side == Side::After => {}
            Step::Require(condition) | Step::Know(condition) => {
                let condition = self.condition(state, side, condition)?;
                state.facts.assume(&mut self.terms, condition)?;
                if condition.test == Test::Role(Role::Thunk) {
                    self.objects
                        .entry(condition.operands[0])
                        .and_modify(|made| made.is_thunk = true);
                }
            }
            Step::Claim(condition) => {
                let condition = self.condition(state, side, condition)?;
                self.demand(state, condition, "a hint's claim does not follow")?;
            }
        }
        Ok(None)
    }

    fn demand(&mut self, state: &State, condition: Condition<Term>, reason: &str) -> Outcome {
        self.tally.conditions += 1;
        match state.facts.decide(&self.terms, condition) {
            Some(true) => Ok(()),
            _ => Err(Halt::between(
                reason,
                "does not imply it".to_owned(),
                format!("needs {}", self.terms.show_condition(condition)),
            )),
        }
    }

    /// The program before has gone as far as the other, so all that it required has been assumed.
    pub(super) fn collect_debts(&mut self, state: &mut State) -> Outcome {
        std::mem::take(&mut state.owed).into_iter().try_for_each(|(condition, position)| {
            self.demand(state, condition, "the result may do what has no meaning")
                .map_err(|halt| halt.at(position))
        })
    }

    pub(super) fn region(&self, region: Region) -> Region {
        if self.plan.follows_memory { region } else { BYTES }
    }

    fn compute(
        &mut self,
        state: &mut State,
        side: Side,
        (variable, head, region): (Variable, Head, Region),
        mut operands: Operands,
    ) -> Outcome<Term> {
        if let Some(known) = self.inside_object(state, side, head, &operands)? {
            return Ok(known);
        }
        match head {
            Head::Load(access) => {
                let contents = state.memory.contents(self.region(region));
                if let Some(&(stored, place, values)) = self.stores.get(&contents)
                    && (stored, &place[..]) == (access, &operands[..])
                    && access != Access::Byte
                {
                    return Ok(values[side as usize]);
                }
                operands.push(contents);
            }
            Head::Field { .. } => _ = self.regions.insert(operands[0], region),
            Head::Service(Service::CompareStrings | Service::IsFloat | Service::ParseFloat) => {
                operands.push(state.memory.contents(BYTES))
            }
            Head::Word(word) if self.plan.follows_wraps => {
                return Ok(self.without_unseen_wraps(word, [operands[0], operands[1]]));
            }
            Head::Word(word) if side == Side::Before && !self.plan.rewritten.is_empty() => {
                let new =
                    number_of(state, variable).and_then(|number| self.plan.rewritten.get(&number));
                if let Some(result) = new
                    .and_then(|&new| self.rewrite(state, [word, new], [operands[0], operands[1]]))
                {
                    state.facts.propagate(&self.terms, result)?;
                    return Ok(result);
                }
            }
            _ => {}
        }
        let term = self.terms.make(on_side(head, side), &operands);
        if self.plan.follows_intervals && side == Side::Before {
            state.facts.propagate(&self.terms, term)?;
        }
        Ok(term)
    }

    /// The result of the new operation, if the facts show that the old one gives the same.
    fn rewrite(
        &mut self,
        state: &State,
        [old, new]: [Word; 2],
        operands: [Term; 2],
    ) -> Option<Term> {
        let [left, right] = operands.map(|operand| state.facts.interval(&self.terms, operand));
        if agree(old, new, left, right) {
            return Some(if new == Word::Add {
                operands[0]
            } else {
                self.terms.make(Head::Word(new), &operands)
            });
        }
        let ((masked, count), zero) =
            (self.masked(operands[0], operands[1])?, self.terms.number(0));
        let is_exact =
            state.facts.decide(&self.terms, Condition::order(masked, EQUAL, zero)) == Some(true);
        (is_exact && [old, new] == [Word::Divide, Word::ShiftRightSigned])
            .then(|| self.terms.make(Head::Word(new), &[operands[0], count]))
    }
}

/// The two programs' functions may have one number and differ.
fn on_side(head: Head, side: Side) -> Head {
    if let Head::Closure { function, ty, .. } = head {
        Head::Closure { side, function, ty }
    } else {
        head
    }
}

fn number_of(state: &mut State, variable: Variable) -> Option<u32> {
    state.before.top().function.variables[variable as usize].number
}
