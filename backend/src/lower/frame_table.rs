//! The table that tells the collector where each waiting call's roots are. The runtime's `frames`
//! module gives its format.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Type, UserStackMap, types};
use cranelift_module::{FuncId, Module};
use pcf_rt::abi::WORD;
use rustc_hash::FxHashMap;

use super::data::Writer;
use super::far::FarRoots;
use super::point_of_call;
use super::slot_sets::{Node, SlotSet, SlotSets};
use crate::{Error, Target};

/// Cranelift keeps a type with each stack map entry. This one marks a single root.
pub(super) const ROOT: Type = types::I64;
/// This one marks the first slot of a frame in which far roots are live.
pub(super) const FAR_ROOTS: Type = types::I32;

#[derive(Default)]
pub(super) struct FrameTable {
    functions: Vec<(FuncId, Vec<Site>)>,
    /// The far roots' sets, which are numbered from 1.
    nodes: Vec<Node>,
}

struct Site {
    return_offset: u32,
    /// An offset from the frame pointer, and a count or the negated number of a set.
    runs: Vec<(i32, i32)>,
}

impl FrameTable {
    pub(super) fn add(
        &mut self,
        function: FuncId,
        code: &CompiledCode,
        far: &FarRoots,
        target: Target,
    ) {
        let mut copies = FxHashMap::from_iter([(SlotSet::default(), SlotSet::default())]);
        let site = |(return_offset, span, map): &(u32, u32, UserStackMap)| {
            // Offsets are from the stack pointer, which on s390x is the callee's frame pointer.
            let base = if target == Target::S390x { 0 } else { *span as i32 };
            let offsets = |wanted: Type| {
                let entries = map.entries().filter(move |&(ty, _)| ty == wanted);
                entries.map(move |(_, offset)| offset as i32 - base)
            };
            let mut runs = Vec::<(i32, i32)>::new();
            for offset in offsets(ROOT) {
                match runs.last_mut() {
                    Some((start, count)) if *start + *count * WORD as i32 == offset => *count += 1,
                    _ => runs.push((offset, 1)),
                }
            }
            for offset in offsets(FAR_ROOTS) {
                let point = point_of_call(code, *return_offset).expect("a call has a point");
                let SlotSet(set) = self.copy(&far.sets, far.across[&point], &mut copies);
                runs.insert(0, (offset, -(set as i32)));
            }
            Site { return_offset: *return_offset, runs }
        };
        let sites: Vec<_> = code.buffer.user_stack_maps().iter().map(site).collect();
        if !sites.is_empty() {
            self.functions.push((function, sites));
        }
    }

    /// Gives the set's number in the table.
    fn copy(
        &mut self,
        sets: &SlotSets,
        set: SlotSet,
        copies: &mut FxHashMap<SlotSet, SlotSet>,
    ) -> SlotSet {
        if let Some(&copy) = copies.get(&set) {
            return copy;
        }
        let halves = sets.node(set).halves.map(|half| self.copy(sets, half, copies));
        self.nodes.push(Node { halves, ..sets.node(set) });
        *copies.entry(set).or_insert(SlotSet(self.nodes.len() as u32))
    }

    pub(super) fn define(self, module: &mut dyn Module) -> Result<(), Error> {
        let [mut table, mut sets] = [(); 2].map(|()| Writer::new(module));
        table.word(self.functions.iter().map(|(_, sites)| sites.len() as u64).sum());
        for (function, sites) in self.functions {
            table.function(function, module);
            table.word(sites.len() as u64);
            for Site { return_offset, runs } in sites {
                table.halves(return_offset, runs.len() as u32);
                runs.into_iter()
                    .for_each(|(offset, count)| table.halves(offset as u32, count as u32));
            }
        }
        for Node { first, bits, halves } in [Node::default()].into_iter().chain(self.nodes) {
            sets.halves(first, bits);
            sets.halves(halves[0].0, halves[1].0);
        }
        sets.export("pcf_slot_sets", module)?;
        table.export("pcf_frame_table", module)
    }
}
