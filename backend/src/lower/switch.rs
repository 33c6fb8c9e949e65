//! Branching on a number: by a chain of tests, a jump table or a search.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use cranelift_frontend::Switch;

use super::function::Lowering;

/// With more tests than this, a jump table or a search beats a chain.
const LONGEST_CHAIN: usize = 8;
/// A table may have this many entries for each case.
const SPARSEST: u64 = 4;

impl Lowering<'_, '_, '_> {
    pub(super) fn switch(&mut self, value: Value, cases: &[(i64, Block)], default: Block) {
        // Neighbouring keys that lead to one block, as in `'a' .. 'z'`, share a test.
        let runs: Vec<_> = cases
            .chunk_by(|one, next| one.0.checked_add(1) == Some(next.0) && one.1 == next.1)
            .collect();
        let keys = || cases.iter().map(|&(key, _)| key);
        match keys().min().zip(keys().max()).filter(|_| runs.len() > LONGEST_CHAIN) {
            None => {
                runs.into_iter().for_each(|run| self.test_run(value, run));
                self.builder.ins().jump(default, &[]);
            }
            Some((low, high)) if high.abs_diff(low) < SPARSEST * cases.len() as u64 => {
                let mut blocks = vec![default; high.abs_diff(low) as usize + 1];
                cases.iter().for_each(|&(key, block)| blocks[key.abs_diff(low) as usize] = block);
                self.jump_table(value, low, &blocks, default);
            }
            Some(_) => {
                let mut switch = Switch::new();
                cases.iter().for_each(|&(key, block)| switch.set_entry((key as u64).into(), block));
                switch.emit(self.builder, value, default);
            }
        }
    }

    fn test_run(&mut self, value: Value, run: &[(i64, Block)]) {
        let ((first, block), next) = (run[0], self.builder.create_block());
        let is_inside = if run.len() == 1 {
            self.builder.ins().icmp_imm_s(IntCC::Equal, value, first)
        } else {
            let place = self.builder.ins().iadd_imm_s(value, first.wrapping_neg());
            self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, place, run.len() as i64)
        };
        self.builder.ins().brif(is_inside, block, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn jump_table(&mut self, value: Value, first: i64, blocks: &[Block], default: Block) {
        let (place, inside) = (
            self.builder.ins().iadd_imm_s(value, first.wrapping_neg()),
            self.builder.create_block(),
        );
        let is_outside = self.builder.ins().icmp_imm_s(
            IntCC::UnsignedGreaterThanOrEqual,
            place,
            blocks.len() as i64,
        );
        self.builder.ins().brif(is_outside, default, &[], inside, &[]);
        self.builder.switch_to_block(inside);
        let place = self.builder.ins().ireduce(I32, place);
        let mut entry = |block: Block| self.builder.func.dfg.block_call(block, &[]);
        let table =
            JumpTableData::new(entry(default), &Vec::from_iter(blocks.iter().copied().map(entry)));
        let table = self.builder.create_jump_table(table);
        self.builder.ins().br_table(place, table);
    }
}
