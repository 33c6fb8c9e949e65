//! The state that each goal starts from, and the search that follows all the paths from there.

use std::rc::Rc;

use super::facts::Facts;
use super::machine::Stop;
use super::plan::{Link, Pattern};
use super::state::{Event, Memory, State, Thread};
use super::terms::{Operands, Term};
use super::{Goal, Halt, Kernel, Outcome};
use crate::language::{
    Block, Callee, Exit, Function, FunctionId, Head, Name, Next, Resumption, Side, Step, Value,
    Values,
};

/// Each try weakens what is taken to hold round some loop.
const MOST_TRIES: usize = 40;

impl<'a> Kernel<'a> {
    pub(super) fn first_goals(&mut self, constants: &[[Value; 2]]) -> Outcome {
        let entries = [self.before.entry, self.after.entry];
        let is_started =
            self.relate_calls(&Facts::default(), self.link(entries[1])?, entries, [&[], &[]]);
        is_started
            .then_some(())
            .ok_or_else(|| Halt::unproved("the two start in different functions".to_owned()))?;
        constants.iter().try_for_each(|&pair| self.relate_constants(pair))
    }

    fn relate_constants(&mut self, [before, after]: [Value; 2]) -> Outcome {
        let [before, after] =
            [self.literal(Side::Before, before)?, self.literal(Side::After, after)?];
        match self.relate(&Facts::default(), before, after) {
            true => Ok(()),
            false => Err(Halt::between(
                "two constants differ",
                self.terms.show(before),
                self.terms.show(after),
            )),
        }
    }

    fn link(&self, function: FunctionId) -> Outcome<&'a Link> {
        self.plan
            .guides
            .get(&function)
            .and_then(|guide| guide.link.as_ref())
            .ok_or_else(Halt::ill_formed)
    }

    fn function(&self, side: Side, function: FunctionId) -> Outcome<&'a Rc<Function>> {
        self.program(side).function(function).ok_or_else(Halt::ill_formed)
    }

    pub(super) fn achieve(&mut self, goal: &Goal) -> Outcome {
        self.related.clear();
        if let Goal::Functions([before, after], _) = *goal {
            self.subject = after;
            let function = self.function(Side::After, after)?;
            if Rc::ptr_eq(self.function(Side::Before, before)?, function)
                && self.keeps_conventions(after)
            {
                return self.achieve_unchanged(function);
            }
        }
        self.doubts.clear();
        let symbols = self.terms.symbols();
        for _ in 0..MOST_TRIES {
            let state = match goal {
                Goal::Functions(functions, fixed) => self.start_functions(*functions, fixed)?,
                Goal::Closures(closures) => self.start_closures(*closures)?,
            };
            let outcome = self.search(state);
            if !std::mem::take(&mut self.must_retry) || self.budget == 0 {
                return outcome;
            }
            self.start_again(symbols);
        }
        Err(Halt::unproved("nothing was found that holds round a loop".to_owned()))
    }

    fn start_again(&mut self, symbols: usize) {
        for symbol in (symbols..self.terms.symbols())
            .filter_map(|symbol| self.terms.find(Head::Symbol(symbol as u32), &[]))
        {
            self.objects.remove(&symbol);
            self.stores.remove(&symbol);
            self.concatenations.remove(&symbol);
        }
        self.terms.keep_symbols(symbols);
        self.found.clear();
        self.related.clear();
        self.tally = super::Tally {
            lines: self.tally.lines.take().map(|_| Vec::new()),
            ..Default::default()
        };
    }

    fn search(&mut self, start: State) -> Outcome {
        self.junctions.clear();
        self.agenda.clear();
        self.paths = vec![start];
        loop {
            let mut state = match self.paths.pop() {
                Some(state) => state,
                None if let Some((_, junction)) = self.agenda.pop_first() => {
                    self.merge(junction)?
                }
                None => return Ok(()),
            };
            self.spend(1)?;
            match self.follow(&mut state) {
                Ok(()) | Err(Halt::Impossible) => {}
                Err(halt) => {
                    return Err(halt.at(state.before.position()).at(state.after.position()));
                }
            }
        }
    }

    /// Whether the function implements its namesake with the same arguments and results, and closures
    /// are called as they were.
    fn keeps_conventions(&self, id: FunctionId) -> bool {
        let (Ok(link), Some(function)) = (self.link(id), self.after.function(id)) else {
            return false;
        };
        link.function == Some(id)
            && Pattern::is_in_order(&link.parameters, function.parameters().len())
            && Pattern::is_in_order(&link.results, function.results)
            && self.plan.members.is_empty()
            && self.plan.arities.is_empty()
    }

    /// The same code does the same, if all that it mentions does.
    fn achieve_unchanged(&mut self, function: &Function) -> Outcome {
        let (functions, constants) = &function.mentions;
        for &other in functions {
            if !self.keeps_conventions(other) {
                return Err(Halt::unproved(
                    "a function has changed, and this use of it has not".to_owned(),
                ));
            }
            self.found.push(Goal::Functions([other; 2], Default::default()));
        }
        constants
            .iter()
            .try_for_each(|&constant| self.relate_constants([Value::Constant(constant); 2]))
    }

    fn state(&mut self, [before, after]: [(Rc<Function>, &[Term]); 2]) -> Outcome<State> {
        let start = |(function, arguments)| {
            let mut thread = Thread::default();
            thread
                .call(function, arguments, Resumption::default())
                .then_some(thread)
                .ok_or_else(Halt::ill_formed)
        };
        let memory = Memory::new(self.terms.symbol(&self.memory.clone()));
        Ok(State {
            before: start(before)?,
            after: start(after)?,
            facts: Facts::default(),
            memory,
            owed: Vec::new(),
            has_moved: true,
            rewind: None,
        })
    }

    fn start_functions(
        &mut self,
        [before, after]: [FunctionId; 2],
        fixed: &[Vec<Term>; 2],
    ) -> Outcome<State> {
        let link = self.link(after)?;
        let (before, after) =
            (self.function(Side::Before, before)?, self.function(Side::After, after)?);
        let [mut these_fixed, mut those_fixed] = [0, 1].map(|side| fixed[side].iter().copied());
        let argument = |(&parameter, varies): (&u32, bool)| match varies {
            true => Some(self.terms.symbol(&after.variables[parameter as usize].text)),
            false => those_fixed.next(),
        };
        let those =
            after.parameters().iter().zip(link.varying(after.parameters().len())).map(argument);
        let those: Operands = those.collect::<Option<_>>().ok_or_else(Halt::ill_formed)?;
        let these =
            link.parameters.iter().map(|pattern| self.instance(pattern, &those, &mut these_fixed));
        let these: Operands = these.collect::<Outcome<_>>()?;
        self.results = link.results[..].into();
        if let Some(lines) = &mut self.tally.lines {
            lines.push(format!("before: {}({})", before.name, self.terms.show_all(&these)));
            lines.push(format!("after:  {}({})", after.name, self.terms.show_all(&those)));
        }
        // Only an entry that leads straight to a loop may leave the program before at its own.
        let has_moved = matches!(after.blocks[0].exit, Exit::Jump(..));
        Ok(State { has_moved, ..self.state([(before.clone(), &these), (after.clone(), &those)])? })
    }

    /// Both are applied to the same new arguments.
    fn start_closures(&mut self, [mut before, after]: [Term; 2]) -> Outcome<State> {
        let [Head::Closure { ty, .. }, Head::Closure { function, .. }] =
            [before, after].map(|term| self.terms.head(term))
        else {
            unreachable!("the goal is about closures")
        };
        self.subject = function;
        let function = self.function(Side::After, function)?;
        let open = function
            .parameters()
            .get(self.terms.operands(after).len()..)
            .ok_or_else(Halt::ill_formed)?;
        let arguments: Operands = open
            .iter()
            .map(|&parameter| self.terms.symbol(&function.variables[parameter as usize].text))
            .collect();
        let (mut rest, mut facts) = (&arguments[..], Facts::default());
        if let Some(&arity) = self.plan.arities.get(&ty) {
            let (early, last) =
                arguments.split_at_checked(arity.wrapping_sub(1)).ok_or_else(Halt::ill_formed)?;
            before = early.iter().try_fold(before, |closure, &argument| {
                self.apply_early(&mut facts, closure, argument)
            })?;
            rest = last;
        }
        self.results = Pattern::in_order(function.results).into();
        let [before, after] =
            [(before, rest), (after, &arguments[..])].map(|(closure, arguments)| {
                let Head::Closure { function, .. } = self.terms.head(closure) else { return None };
                let all = [self.terms.operands(closure), arguments].concat();
                Some((caller(function, all.len()), all))
            });
        let ((before, these), (after, those)) = before.zip(after).ok_or_else(Halt::ill_formed)?;
        Ok(State { facts, ..self.state([(before, &these), (after, &those)])? })
    }

    /// The program after makes this application later, so it must give a closure and do nothing else.
    fn apply_early(&mut self, facts: &mut Facts, closure: Term, argument: Term) -> Outcome<Term> {
        let late =
            || Halt::unproved("a closure does something before its last argument".to_owned());
        let Head::Closure { function, .. } = self.terms.head(closure) else { return Err(late()) };
        let (function, arguments) = (
            self.function(Side::Before, function)?,
            [self.terms.operands(closure), &[argument]].concat(),
        );
        let is_timeless = |(step, _): &(Step, _)| match step {
            Step::Let(_, head, ..) => !matches!(head, Head::Load(_) | Head::Service(_)),
            step => matches!(step, Step::Copy(..) | Step::Require(_) | Step::Know(_)),
        };
        let Block { steps, exit: Exit::Jump(Next::Return, _), .. } = &function.blocks[0] else {
            return Err(late());
        };
        let mut state =
            self.state([(function.clone(), &arguments), (function.clone(), &arguments)])?;
        state.facts = facts.clone();
        match steps
            .iter()
            .all(is_timeless)
            .then(|| self.run(&mut state, Side::Before, &|_, _, _| false))
        {
            Some(Ok(Stop::Event(Event::Return(results)))) if results.len() == 1 => {
                *facts = state.facts;
                Ok(results[0])
            }
            _ => Err(late()),
        }
    }
}

/// A function that passes its parameters on to this one.
fn caller(callee: FunctionId, count: usize) -> Rc<Function> {
    let parameters: Vec<_> = (0..count as u32).collect();
    let arguments: Values = parameters.iter().copied().map(Value::from).collect();
    let exit = Exit::Call(Callee::Known(callee), arguments, Resumption::default());
    Rc::new(Function {
        id: FunctionId::MAX,
        name: "".into(),
        position: Default::default(),
        results: 0,
        blocks: vec![Block { parameters, exit, ..Block::default() }],
        variables: vec![Name { number: None, text: "".into() }; count],
        mentions: Default::default(),
    })
}
