//! The table that tells the collector where each waiting call's roots are. The runtime's `frames`
//! module gives its format.

use cranelift_codegen::Context;
use cranelift_codegen::ir::{Type, types};
use cranelift_module::{FuncId, Module};
use pcf_rt::abi::WORD;

use super::data::Writer;
use crate::{Error, Target};

/// Cranelift keeps a type with each stack map entry. This one marks a single root.
pub(super) const ROOT: Type = types::I64;
/// These two mark the first and the last of many adjacent roots.
pub(super) const FIRST_ROOT: Type = types::I32;
pub(super) const LAST_ROOT: Type = types::I16;

#[derive(Default)]
pub(super) struct FrameTable(Vec<(FuncId, Vec<Site>)>);

struct Site {
    return_offset: u32,
    /// An offset from the frame pointer, and a count.
    runs: Vec<(i32, u32)>,
}

impl FrameTable {
    pub(super) fn add(&mut self, function: FuncId, context: &Context, target: Target) {
        let maps =
            context.compiled_code().map_or(&[][..], |compiled| compiled.buffer.user_stack_maps());
        let site =
            |(return_offset, span, map): &(u32, u32, cranelift_codegen::ir::UserStackMap)| {
                // Offsets are from the stack pointer, which on s390x is the callee's frame pointer.
                let base = if target == Target::S390x { 0 } else { *span as i32 };
                let offsets = |wanted: Type| {
                    map.entries()
                        .filter(move |&(ty, _)| ty == wanted)
                        .map(move |(_, offset)| offset as i32 - base)
                };
                let mut runs: Vec<_> = offsets(FIRST_ROOT)
                    .zip(offsets(LAST_ROOT))
                    .map(|(first, last)| (first, (last - first) as u32 / WORD as u32 + 1))
                    .collect();
                for offset in offsets(ROOT) {
                    match runs.last_mut() {
                        Some((start, count))
                            if *start + (*count * WORD as u32) as i32 == offset =>
                        {
                            *count += 1
                        }
                        _ => runs.push((offset, 1)),
                    }
                }
                Site { return_offset: *return_offset, runs }
            };
        if !maps.is_empty() {
            self.0.push((function, maps.iter().map(site).collect()));
        }
    }

    pub(super) fn define(self, module: &mut dyn Module) -> Result<(), Error> {
        let mut table = Writer::new(module);
        table.word(self.0.iter().map(|(_, sites)| sites.len() as u64).sum());
        for (function, sites) in self.0 {
            table.function(function, module);
            table.word(sites.len() as u64);
            for Site { return_offset, runs } in sites {
                table.halves(return_offset, runs.len() as u32);
                runs.into_iter().for_each(|(offset, count)| table.halves(offset as u32, count));
            }
        }
        table.export("pcf_frame_table", module)
    }
}
