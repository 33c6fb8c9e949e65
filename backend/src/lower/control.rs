//! Branches and joins.
//!
//! Each edge remembers where the live variables were. A join is written once all its forward edges
//! are known: a pointer that all have saved stays saved, and what differs between them becomes a
//! parameter. An edge that closes a loop then does whatever that choice requires.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};

use cranelift_codegen::ir::{Block, InstBuilder, Value};

use indexmap::IndexMap;
use pcf_middle::cminor::{Exit, Kind, Label, Operand};
use pcf_middle::operator::Comparison;

use super::calls::UNREACHABLE;
use super::function::{Lowering, block_arguments};
use super::roots::Place;
use super::support::Routine;

#[derive(Clone)]
pub(super) enum Entrance {
    /// The edges seen so far.
    Waiting(Vec<Edge>),
    Written(Join),
}

impl Default for Entrance {
    fn default() -> Self {
        Self::Waiting(Vec::new())
    }
}

#[derive(Clone)]
pub(super) struct Edge {
    /// Still empty.
    block: Block,
    /// Of the target's live variables, in order.
    places: Vec<Place>,

    arguments: Vec<Value>,
}

#[derive(Clone)]
pub(super) struct Join {
    block: Block,
    /// For each live variable, whether it is passed as a parameter and whether it must be saved.
    needs: Vec<(bool, bool)>,
}

pub(super) fn condition(comparison: Comparison) -> IntCC {
    match comparison {
        Comparison::Equal => IntCC::Equal,
        Comparison::NotEqual => IntCC::NotEqual,
        Comparison::Less => IntCC::SignedLessThan,
        Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
        Comparison::Greater => IntCC::SignedGreaterThan,
        Comparison::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
    }
}

fn float_condition(comparison: Comparison) -> FloatCC {
    match comparison {
        Comparison::Equal => FloatCC::Equal,
        Comparison::NotEqual => FloatCC::NotEqual,
        Comparison::Less => FloatCC::LessThan,
        Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
        Comparison::Greater => FloatCC::GreaterThan,
        Comparison::GreaterOrEqual => FloatCC::GreaterThanOrEqual,
    }
}

impl Lowering<'_, '_, '_> {
    pub(super) fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Return(results) => self.give(results),
            Exit::TailCall(call) => self.tail_call(call),
            Exit::Unreachable => _ = self.builder.ins().trap(UNREACHABLE),
            Exit::Fail(text) => {
                let text = self.value(*text);
                self.fail(Routine::Fail, Some(text));
            }
            Exit::Goto(label, arguments) => self.branch(&[*label], arguments, |this, blocks| {
                _ = this.builder.ins().jump(blocks[label], &[])
            }),
            Exit::Raise(raised) => {
                let raised = self.value(*raised);
                self.raise(raised);
            }
            Exit::If(_, operands, [then, otherwise])
            | Exit::Within(operands, [then, otherwise]) => {
                let [left, right] = operands.map(|operand| self.value(operand));
                let holds = match (exit, self.function.kind_of(operands[0])) {
                    (Exit::If(comparison, ..), Kind::Float) => {
                        self.builder.ins().fcmp(float_condition(*comparison), left, right)
                    }
                    (Exit::If(comparison, ..), _) => {
                        self.builder.ins().icmp(condition(*comparison), left, right)
                    }
                    _ => self.builder.ins().icmp(IntCC::UnsignedLessThan, left, right),
                };
                // Cranelift falls through to the last side, and a loop should lie in one piece.
                let depths = &self.liveness.depths;
                let (holds, sides) = if depths[*then] > depths[*otherwise] {
                    (self.builder.ins().icmp_imm_s(IntCC::Equal, holds, 0), [otherwise, then])
                } else {
                    (holds, [then, otherwise])
                };
                self.branch(&[*then, *otherwise], &[], |this, blocks| {
                    _ = this.builder.ins().brif(holds, blocks[sides[0]], &[], blocks[sides[1]], &[])
                });
            }
            Exit::Switch(value, cases, default) => {
                let value = self.value(*value);
                self.branch(&exit.successors(), &[], |this, blocks| {
                    let cases: Vec<_> =
                        cases.iter().map(|(key, label)| (*key, blocks[label])).collect();

                    this.switch(value, &cases, blocks[default]);
                });
            }
        }
    }

    /// Makes a block for the edge to each label, and lets `write` branch to those.
    fn branch(
        &mut self,
        labels: &[Label],
        arguments: &[Operand],
        write: impl FnOnce(&mut Self, &IndexMap<Label, Block>),
    ) {
        let arguments = self.send(arguments);
        let mut blocks = IndexMap::new();
        labels.iter().for_each(|&label| {
            _ = blocks.entry(label).or_insert_with(|| self.builder.create_block())
        });
        write(self, &blocks);
        let edge = |(label, block): (Label, Block)| {
            let places = self.liveness.live_in[label]
                .iter()
                .map(|&variable| self.places.current[variable])
                .collect();
            (label, Edge { block, places, arguments: arguments.clone() })
        };
        for (label, edge) in blocks.into_iter().map(edge).collect::<Vec<_>>() {
            match &mut self.entrances[label] {
                Entrance::Waiting(edges) => edges.push(edge),
                Entrance::Written(join) => {
                    let join = join.clone();
                    self.connect(label, edge, &join);
                }
            }
        }
    }

    /// Goes on from where the edge left off.
    fn resume(&mut self, label: Label, edge: &Edge) {
        self.builder.switch_to_block(edge.block);
        if matches!(
            self.function.blocks[label].exit,
            Exit::Fail(_) | Exit::Raise(_) | Exit::Unreachable
        ) {
            self.builder.set_cold_block(edge.block);
        }
        self.liveness.live_in[label]
            .iter()
            .zip(&edge.places)
            .for_each(|(&variable, &place)| self.places.current[variable] = place);
    }

    fn connect(&mut self, label: Label, mut edge: Edge, join: &Join) {
        self.resume(label, &edge);
        for (&variable, &(is_passed, is_saved)) in
            self.liveness.live_in[label].iter().zip(&join.needs)
        {
            if is_saved {
                self.save(variable);
            }
            edge.arguments.extend(is_passed.then(|| self.use_variable(variable)));
        }
        self.builder.ins().jump(join.block, &block_arguments(&edge.arguments));
    }

    pub(super) fn enter(&mut self, label: Label) {
        let Entrance::Waiting(mut edges) = std::mem::take(&mut self.entrances[label]) else {
            unreachable!("a block is written once")
        };
        let is_loop = self.liveness.is_loop(label);
        let arguments = if edges.len() == 1 && !is_loop {
            self.resume(label, &edges[0]);
            edges.swap_remove(0).arguments
        } else {
            self.join(label, edges, is_loop)
        };

        self.receive(&self.function.blocks[label].parameters, &arguments);
    }

    /// Gives the block's own parameters.
    fn join(&mut self, label: Label, edges: Vec<Edge>, is_loop: bool) -> Vec<Value> {
        let block = self.builder.create_block();
        let arguments = edges[0]
            .arguments
            .iter()
            .map(|&argument| self.parameter_like(block, argument))
            .collect();
        let (mut needs, mut places) = (Vec::new(), Vec::new());
        for (index, first) in edges[0].places.iter().enumerate() {
            let all =
                |test: &dyn Fn(&Place) -> bool| edges.iter().all(|edge| test(&edge.places[index]));
            let is_saved = all(&|place| place.is_saved);
            let is_held = !is_saved || (!is_loop && all(&|place| place.register.is_some()));
            let is_passed = is_held && (is_loop || !all(&|place| place.register == first.register));
            let register = if is_passed {
                let ty = self.type_of(self.liveness.live_in[label][index]);
                Some(self.builder.append_block_param(block, ty))
            } else {
                first.register.filter(|_| is_held)
            };
            needs.push((is_passed, is_saved));
            places.push(Place { register, is_saved });
        }
        let join = Join { block, needs };
        edges.into_iter().for_each(|edge| self.connect(label, edge, &join));
        self.resume(label, &Edge { block, places, arguments: Vec::new() });
        self.entrances[label] = Entrance::Written(join);
        arguments
    }
}
