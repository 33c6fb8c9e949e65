//! Where both programs are on one path, and what they hold.

use std::rc::Rc;

use pcf_ir::Position;

use super::facts::Facts;
use super::map::Map;
use super::terms::{Operands, Term};
use crate::language::{
    Action, Block, Callee, Condition, Function, Label, Next, Point, Region, Resumption, Side,
    Variable,
};

#[derive(Clone)]
pub(super) struct State {
    pub(super) before: Thread,
    pub(super) after: Thread,
    pub(super) facts: Facts,
    pub(super) memory: Memory,
    /// What the program after has required since the other last caught up with it.
    pub(super) owed: Vec<(Condition<Term>, Position)>,
    /// Whether the program before has left a block since the last cut.
    pub(super) has_moved: bool,
    /// The program before, at a call that it has since entered with no effect.
    pub(super) rewind: Option<Rc<Thread>>,
}

#[derive(Clone, Default)]
pub(super) struct Thread {
    /// The function under proof, and then those that have been entered from it.
    pub(super) frames: Vec<Frame>,
    /// The fields of the cells that only this program has, each under a symbol of its own.
    pub(super) private: Map<Term>,
    /// Whether the last frame's block has received its parameters, and done nothing more.
    pub(super) is_entering: bool,
    /// How the function ended, once there are no frames.
    pub(super) ending: Option<Event>,
}

#[derive(Clone)]
pub(super) struct Frame {
    pub(super) function: Rc<Function>,
    pub(super) block: Label,
    pub(super) step: usize,
    pub(super) values: Map<Term>,
    /// Of the call that it waits in.
    pub(super) resumption: Resumption,
}

/// What one program cannot do unless the other does too.
#[derive(Clone)]
pub(super) enum Event {
    Act { action: Action, operands: Operands, result: Variable, region: Region, position: Position },
    Call(Callee<Term>, Operands, Resumption),
    Shared([Term; 2], [Label; 2]),
    Return(Operands),
    Raise(Term),
    Fail(Term, Position),
    Unreachable,
}

/// Both programs write the same to shared objects in the same order, so one symbol names the
/// contents of a region in both.
#[derive(Clone)]
pub(super) struct Memory {
    /// Of every region that is not listed.
    pub(super) rest: Term,
    pub(super) regions: Map<Term>,
}

impl Memory {
    pub(super) fn new(contents: Term) -> Self {
        Self { rest: contents, regions: Map::default() }
    }

    pub(super) fn contents(&self, region: Region) -> Term {
        self.regions.get(region).unwrap_or(self.rest)
    }

    /// `None` stands for all of them.
    pub(super) fn differing_regions(&self, other: &Self) -> Option<Vec<Region>> {
        let both =
            [self.regions.differences(&other.regions), other.regions.differences(&self.regions)];
        (self.rest == other.rest)
            .then(|| both.iter().flatten().map(|&(region, ..)| region).collect())
    }
}

impl State {
    pub(super) fn thread(&mut self, side: Side) -> &mut Thread {
        if side == Side::Before { &mut self.before } else { &mut self.after }
    }
}

impl Frame {
    pub(super) fn block(&self) -> &Block {
        &self.function.blocks[self.block]
    }

    pub(super) fn point(&self) -> Point {
        (self.function.id, self.block)
    }
}

impl Thread {
    pub(super) fn top(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the thread has not ended")
    }

    /// Says whether the block takes that many values.
    #[must_use]
    pub(super) fn enter(&mut self, label: Label, values: &[Term]) -> bool {
        self.is_entering = true;
        let frame = self.top();
        (frame.block, frame.step) = (label, 0);
        let Some(Block { parameters, .. }) = frame.function.blocks.get(label) else { return false };
        parameters
            .iter()
            .zip(values)
            .for_each(|(&parameter, &value)| frame.values.insert(parameter, value));
        parameters.len() == values.len()
    }

    #[must_use]
    pub(super) fn call(
        &mut self,
        function: Rc<Function>,
        arguments: &[Term],
        resumption: Resumption,
    ) -> bool {
        if resumption == Resumption::default() {
            self.frames.pop();
        } else {
            self.top().resumption = resumption;
        }
        let resumption = Resumption::default();
        self.frames.push(Frame { function, block: 0, step: 0, values: Map::default(), resumption });
        self.enter(0, arguments)
    }

    #[must_use]
    pub(super) fn deliver(&mut self, mut next: Next, values: &[Term]) -> bool {
        loop {
            if let Next::Block(label) = next {
                return self.enter(label, values);
            }
            self.frames.pop();
            let Some(caller) = self.frames.last() else {
                self.ending = Some(Event::Return(values.into()));
                return true;
            };
            next = caller.resumption.next;
        }
    }

    #[must_use]
    pub(super) fn raise(&mut self, mut handler: Option<Label>, raised: Term) -> bool {
        loop {
            if let Some(label) = handler {
                return self.enter(label, &[raised]);
            }
            self.frames.pop();
            let Some(caller) = self.frames.last() else {
                self.ending = Some(Event::Raise(raised));
                return true;
            };
            handler = caller.resumption.handler;
        }
    }

    /// Whether anything would catch what a call with this resumption raises.
    pub(super) fn catches(&self, resumption: Resumption) -> bool {
        let mut callers = self.frames.iter().rev().skip(1);
        resumption.handler.is_some() || callers.any(|caller| caller.resumption.handler.is_some())
    }

    /// Whether nothing waits for the call that it has stopped at.
    pub(super) fn is_at_tail_call(&self) -> bool {
        self.frames.iter().rev().all(|frame| frame.block().ends_in_tail_call())
    }

    /// The nearest that the source has.
    pub(super) fn position(&self) -> Position {
        let within = |frame: &Frame| {
            let block = frame.block();
            let ahead = block.steps.iter().skip(frame.step).map(|&(_, position)| position);
            Position::first_of(ahead.chain([block.position, frame.function.position]))
        };
        Position::first_of(self.frames.iter().rev().map(within))
    }
}
