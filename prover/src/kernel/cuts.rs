//! Where paths meet. One state stands for all that arrive at a cut, and is followed once.
//!
//! It keeps what all of them have. A variable on which they differ gets a new symbol, which a
//! variable of the other program shares if the two are related on every path. A path that comes round
//! a loop must be an instance of that state, or else the proof starts again with a weaker one.

use std::rc::Rc;

use indexmap::IndexSet;
use pcf_ir::deeper;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::lockstep::Path;
use super::map::Map;
use super::plan::{Cut, Holder, Pattern};
use super::state::{Memory, State, Thread};
use super::terms::{Operands, Term};
use super::{Halt, Kernel, Outcome};
use crate::language::{FunctionId, Head, Label, Next, Region, Resumption, Side};

/// For each program, its block and the calls that wait.
pub(super) type Key = [Vec<(FunctionId, Label, Resumption)>; 2];

/// A side, a frame or else its private cells, and a key there.
type Slot = (Side, Option<usize>, u32);
/// What stands for the terms that some slot holds, one on each path.
type Symbols = FxHashMap<Operands, Term>;
type Slots = IndexSet<Slot, FxBuildHasher>;

pub(super) enum Junction<'a> {
    Waiting(&'a Cut, Vec<State>),
    /// Only the start of a loop keeps its state, to check later paths against.
    Passed(Option<Box<Invariant>>),
}

pub(super) struct Invariant {
    state: State,
    general: Slots,
    /// In terms of the parameters after.
    relation: Vec<(Slot, Pattern)>,
}

/// What earlier tries have shown not to hold round a loop.
#[derive(Default)]
pub(super) struct Doubts {
    changed: Slots,
    lost: Slots,
    unrelated: FxHashSet<Slot>,
    facts: FxHashSet<Term>,
    regions: FxHashSet<Region>,
    all_memory: bool,
}

fn table(state: &State, side: Side, frame: Option<usize>) -> &Map<Term> {
    let thread = if side == Side::Before { &state.before } else { &state.after };
    frame.map_or(&thread.private, |frame| &thread.frames[frame].values)
}

fn get(state: &State, (side, frame, key): Slot) -> Option<Term> {
    table(state, side, frame).get(key)
}

fn set(state: &mut State, (side, frame, key): Slot, term: Option<Term>) {
    let thread = state.thread(side);
    frame.map_or(&mut thread.private, |frame| &mut thread.frames[frame].values).set(key, term)
}

/// The slots of the first that the second has otherwise, and whether it has each at all.
fn differences(state: &State, other: &State) -> Vec<(Slot, bool)> {
    let tables = [(Side::After, &state.after), (Side::Before, &state.before)].into_iter().flat_map(
        |(side, thread)| {
            (0..thread.frames.len()).map(Some).chain([None]).map(move |frame| (side, frame))
        },
    );
    let within = |(side, frame)| {
        let found = table(state, side, frame).differences(table(other, side, frame));
        found.into_iter().map(move |(key, _, theirs)| ((side, frame, key), theirs.is_some()))
    };
    tables.flat_map(within).collect()
}

fn parameters(state: &State, side: Side) -> Vec<Slot> {
    let frames = if side == Side::Before { &state.before.frames } else { &state.after.frames };
    let last = frames.len() - 1;
    frames[last].block().parameters.iter().map(|&parameter| (side, Some(last), parameter)).collect()
}

fn arguments(state: &State) -> Operands {
    parameters(state, Side::After).into_iter().filter_map(|slot| get(state, slot)).collect()
}

impl<'a> Kernel<'a> {
    pub(super) fn arrive(&mut self, state: &mut State, cut: &'a Cut) -> Outcome<Path> {
        let stack = |thread: &Thread| {
            let (top, callers) = thread.frames.split_last().expect("it is entering a block");
            let callers = callers.iter().map(|caller| (caller.function.id, 0, caller.resumption));
            callers.chain([(top.function.id, top.block, Resumption::default())]).collect::<Vec<_>>()
        };
        let key = [stack(&state.before), stack(&state.after)];
        self.spend(key[0].len())?;
        let entry = self.junctions.entry(key);
        let index = entry.index();
        match entry.or_insert(Junction::Waiting(cut, Vec::new())) {
            Junction::Waiting(_, arrivals) => {
                if arrivals.is_empty() {
                    self.agenda.insert((order(state), index));
                }
                arrivals.push(state.clone());
            }
            Junction::Passed(invariant) => match invariant.take() {
                Some(invariant) => {
                    self.check_invariant(index, &invariant, state);
                    self.junctions[index] = Junction::Passed(Some(invariant));
                }
                None => _ = self.doubt(index),
            },
        }
        Ok(Path::Done)
    }

    fn doubt(&mut self, junction: usize) -> &mut Doubts {
        self.must_retry = true;
        let (key, _) = self.junctions.get_index(junction).expect("a path has arrived there");
        self.doubts.entry(key.clone()).or_default()
    }

    fn check_invariant(&mut self, junction: usize, invariant: &Invariant, arrival: &State) {
        let Invariant { state, general, relation } = invariant;
        for (slot, is_present) in differences(state, arrival) {
            match (is_present, general.contains(&slot)) {
                (false, _) => _ = self.doubt(junction).lost.insert(slot),
                (true, false) => _ = self.doubt(junction).changed.insert(slot),
                (true, true) => {}
            }
        }
        let places = arguments(arrival);
        for (slot, pattern) in relation {
            if !self.holds((arrival, &places), *slot, pattern) {
                self.doubt(junction).unrelated.insert(*slot);
            }
        }
        for fact in state.facts.missing_from(&arrival.facts) {
            self.doubt(junction).facts.insert(fact);
        }
        let doubts = self
            .doubts
            .get(self.junctions.get_index(junction).expect("a path has arrived there").0);
        if self.plan.follows_memory && doubts.is_none_or(|doubts| !doubts.all_memory) {
            let doubted = doubts.map(|doubts| doubts.regions.clone()).unwrap_or_default();
            match state.memory.differing_regions(&arrival.memory) {
                Some(regions) => regions
                    .into_iter()
                    .filter(|region| !doubted.contains(region))
                    .for_each(|region| _ = self.doubt(junction).regions.insert(region)),
                None => self.doubt(junction).all_memory = true,
            }
        }
    }

    fn holds(
        &mut self,
        (arrival, places): (&State, &[Term]),
        slot: Slot,
        pattern: &Pattern,
    ) -> bool {
        let (Some(term), mut fixed) = (get(arrival, slot), Vec::new()) else { return false };
        self.attempt(|this| {
            this.fits(&arrival.facts, term, pattern, places, &mut fixed) && fixed.is_empty()
        })
    }

    /// Gives the state that stands for all those that have arrived at the junction.
    pub(super) fn merge(&mut self, junction: usize) -> Outcome<State> {
        let Junction::Waiting(cut, mut arrivals) =
            std::mem::replace(&mut self.junctions[junction], Junction::Passed(None))
        else {
            unreachable!("a junction is passed once")
        };
        let key = self.junctions.get_index(junction).expect("a path has arrived there").0.clone();
        let doubts = self.doubts.remove(&key);
        let is_loop = doubts.is_some() || arrivals[0].after.top().block().shape.starts_loop;
        let mut state = arrivals[0].clone();
        if arrivals.len() > 1 {
            let mut general = self.intersect(&mut state, &arrivals, None)?;
            let relation =
                self.relation(cut, &state, &arrivals, (&mut general, &Doubts::default()), false);
            self.generalise(&mut state, &arrivals, (&general, &relation), false)?;
            self.explain_cut(&state, &relation, false);
            state.rewind.take_if(|thread| {
                !arrivals.iter().all(|arrival| {
                    arrival.rewind.as_ref().is_some_and(|own| Rc::ptr_eq(own, thread))
                })
            });
        }
        if is_loop {
            let (doubts, first) = (doubts.unwrap_or_default(), [state.clone()]);
            let mut general = self.intersect(&mut state, &first, Some(&doubts))?;
            let moving = parameters(&state, Side::After).into_iter().enumerate();
            general.extend(
                moving
                    .filter(|(place, _)| cut.steady.get(*place) != Some(&true))
                    .map(|(_, slot)| slot),
            );
            general.extend(doubts.changed.iter().filter(|&&slot| get(&state, slot).is_some()));
            let relation = self.relation(cut, &state, &first, (&mut general, &doubts), true);
            self.generalise(&mut state, &first, (&general, &relation), true)?;
            self.explain_cut(&state, &relation, true);
            state.rewind = None;
            let invariant = Invariant { state: state.clone(), general, relation };
            self.junctions[junction] = Junction::Passed(Some(Box::new(invariant)));
            self.doubts.insert(key, doubts);
        }
        (state.after.is_entering, state.has_moved) = (false, false);
        Ok(state)
    }

    /// Keeps what all the arrivals have, and gives the slots on which they differ.
    fn intersect(
        &mut self,
        state: &mut State,
        arrivals: &[State],
        doubts: Option<&Doubts>,
    ) -> Outcome<Slots> {
        let mut general = Slots::default();
        let mut regions = match doubts {
            Some(doubts) if doubts.all_memory || !self.plan.follows_memory => None,
            doubts => Some(
                doubts.into_iter().flat_map(|doubts| &doubts.regions).copied().collect::<Vec<_>>(),
            ),
        };
        for arrival in &arrivals[1..] {
            let found = differences(state, arrival);
            self.spend(found.len())?;
            for (slot, is_present) in found {
                if is_present { _ = general.insert(slot) } else { set(state, slot, None) }
            }
            state.facts.merge(&arrival.facts);
            regions = regions.zip(state.memory.differing_regions(&arrival.memory)).map(
                |(mut all, more)| {
                    all.extend(more);
                    all
                },
            );
        }
        for doubts in doubts.into_iter() {
            doubts.lost.iter().for_each(|&slot| set(state, slot, None));
            doubts.facts.iter().for_each(|&fact| state.facts.forget(fact));
        }
        let name = self.memory.clone();
        match regions {
            Some(regions) => regions
                .into_iter()
                .for_each(|region| state.memory.regions.insert(region, self.terms.symbol(&name))),
            None => state.memory = Memory::new(self.terms.symbol(&name)),
        }
        general.retain(|&slot| get(state, slot).is_some());
        Ok(general)
    }

    /// The parts of the cut's relation that hold on every path and touch something that varies. All
    /// that those mention varies from then on.
    fn relation(
        &mut self,
        cut: &Cut,
        state: &State,
        arrivals: &[State],
        (general, doubts): (&mut Slots, &Doubts),
        is_loop: bool,
    ) -> Vec<(Slot, Pattern)> {
        let ([before, after], frame) = (
            [Side::Before, Side::After].map(|side| parameters(state, side)),
            state.before.frames.len() - 1,
        );
        let slot_of = |holder: Holder| match holder {
            Holder::Variable(variable) => Some((Side::Before, Some(frame), variable)),
            Holder::Content(cell, index) => {
                let cell = self.objects.get(&get(state, (Side::Before, Some(frame), cell))?)?;
                Some((Side::Before, None, cell.slot(Some(index))?))
            }
        };
        let mut proposed: Vec<_> = match &cut.relation {
            Some(relation) => relation
                .iter()
                .filter_map(|(holder, pattern)| Some((slot_of(*holder)?, pattern.clone())))
                .collect(),
            None => before.iter().copied().zip(Pattern::in_order(after.len())).collect(),
        };
        proposed
            .retain(|(slot, _)| !doubts.unrelated.contains(slot) && get(state, *slot).is_some());
        let mentioned: FxHashSet<_> = proposed.iter().map(|&(slot, _)| slot).collect();
        // A parameter that the program after has dropped is unlikely to stay as it is.
        general.extend(
            before
                .iter()
                .skip(self.captures(state))
                .filter(|slot| is_loop && !mentioned.contains(slot)),
        );
        let places: Vec<_> = arrivals.iter().map(arguments).collect();
        proposed.retain(|(slot, pattern)| {
            let mut slots = vec![*slot];
            pattern.places(&mut |place| slots.extend(after.get(place)));
            let is_kept = slots.iter().any(|slot| general.contains(slot))
                && arrivals
                    .iter()
                    .zip(&places)
                    .all(|(arrival, places)| self.holds((arrival, places), *slot, pattern));
            general.extend(slots.into_iter().filter(|_| is_kept));
            is_kept
        });
        proposed
    }

    /// How many of the block's first parameters hold the function's free variables.
    fn captures(&self, state: &State) -> usize {
        let frame = &state.before.frames[state.before.frames.len() - 1];
        let is_capture =
            |&&parameter: &&u32| frame.function.variables[parameter as usize].number.is_none();
        frame.block().parameters.iter().take_while(is_capture).count()
    }

    fn generalise(
        &mut self,
        state: &mut State,
        arrivals: &[State],
        (general, relation): (&Slots, &[(Slot, Pattern)]),
        is_loop: bool,
    ) -> Outcome {
        // Outside a loop, slots that hold the same on every path still do, as do related namesakes.
        let (mut symbols, mut namesakes) = (Symbols::default(), FxHashMap::default());
        let received: FxHashSet<_> = parameters(state, Side::After).into_iter().collect();
        let mut slots: Vec<_> = general.iter().copied().collect();
        slots.sort_by_key(|slot| (!received.contains(slot), slot.0 == Side::Before));
        for slot @ (side, frame, key) in slots {
            self.spend(arrivals.len())?;
            let name = frame.map(|frame| {
                state.thread(side).frames[frame].function.variables[key as usize].clone()
            });
            let (number, text) =
                name.map_or((None, self.memory.clone()), |name| (name.number, name.text));
            let mut held: Operands =
                arrivals.iter().filter_map(|arrival| get(arrival, slot)).collect();
            if side == Side::After {
                let number = number.filter(|_| self.setting.is_extensional);
                namesakes.extend(number.map(|number| (number, held.clone())));
            } else if let Some(theirs) = number.and_then(|number| namesakes.get(&number))
                && !is_loop
                && !symbols.contains_key(&held)
                && self.attempt(|this| {
                    (0..arrivals.len())
                        .all(|path| this.relate(&arrivals[path].facts, held[path], theirs[path]))
                })
            {
                held.clone_from(theirs);
            }
            let term = match is_loop {
                true => self.terms.symbol(&text),
                false if received.contains(&slot) || self.setting.shares_types => {
                    *symbols.entry(held).or_insert_with(|| self.terms.symbol(&text))
                }
                false => self.common_form(held, &text, &mut symbols)?,
            };
            set(state, slot, Some(term));
        }
        let places = arguments(state);
        if places.len() != parameters(state, Side::After).len() {
            return Err(Halt::ill_formed());
        }
        for (slot, pattern) in relation {
            let term = self.instance(pattern, &places, &mut std::iter::empty())?;
            set(state, *slot, Some(term));
        }
        Ok(())
    }

    /// A term of which each of these is an instance. Core's partial applications need their form.
    fn common_form(
        &mut self,
        held: Operands,
        name: &Rc<str>,
        symbols: &mut Symbols,
    ) -> Outcome<Term> {
        if let Some(&known) = symbols
            .get(&held)
            .or(held.first().filter(|first| held.iter().all(|term| term == *first)))
        {
            return Ok(known);
        }
        self.spend(held.len())?;
        let form = |term: Term| (self.terms.head(term), self.terms.operands(term).len());
        let (head, count) = form(held[0]);
        let is_built = matches!(head, Head::Closure { .. } | Head::Waiting(_) | Head::Construct(_));
        let term = if is_built && held.iter().all(|&term| form(term) == (head, count)) {
            let part = |place: usize| {
                let parts = held.iter().map(|&term| self.terms.operands(term)[place]).collect();
                deeper(|| self.common_form(parts, name, symbols))
            };
            let parts: Operands = (0..count).map(part).collect::<Outcome<_>>()?;
            self.terms.raw(head, &parts)
        } else {
            self.terms.symbol(name)
        };
        symbols.insert(held, term);
        Ok(term)
    }

    fn explain_cut(&mut self, state: &State, relation: &[(Slot, Pattern)], is_loop: bool) {
        self.tally.cuts += 1;
        let Some(lines) = &mut self.tally.lines else { return };
        let frame = &state.before.frames[state.before.frames.len() - 1];
        let shown = relation.iter().map(|&(slot @ (_, place, key), _)| {
            let name =
                place.map_or("a cell's field", |_| &frame.function.variables[key as usize].text);
            format!(
                "{name} is {}",
                get(state, slot).map(|term| self.terms.show(term)).unwrap_or_default()
            )
        });
        let shown = shown.collect::<Vec<_>>().join(", ");
        let place = if is_loop { "each time round a loop" } else { "where paths meet" };
        lines.extend((!shown.is_empty()).then(|| format!("{place}: {shown}")));
    }
}

/// A junction waits for those that come before it in the program after.
fn order(state: &State) -> Vec<usize> {
    let (top, callers) = state.after.frames.split_last().expect("it is entering a block");
    let waiting = callers.iter().map(|caller| match caller.resumption.next {
        Next::Block(label) => 2 * caller.function.blocks[label].shape.rank,
        Next::Return => usize::MAX,
    });
    waiting.chain([2 * top.block().shape.rank + 1]).collect()
}
