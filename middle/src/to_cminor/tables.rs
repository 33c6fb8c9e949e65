//! A `case` that only gives a small number for each constructor needs no branch. The numbers are
//! packed into one word, which the tag indexes.
//!
//! ```text
//! case t of A -> k(2) | B -> k(0) | C -> k(1) | D -> k(3)   ==>   k((0b11_01_00_10 >> (2 * tag)) & 3)
//! ```

use super::function::Translator;
use crate::cminor::Operand;
use crate::cps::{self, Atom, Continuation, Label, Type};
use crate::operator::{Arithmetic, Operator};

/// Fewer are as quickly told apart by tests.
const FEWEST_CONSTRUCTORS: usize = 4;

pub(super) struct Table {
    /// Takes the number, and nothing else.
    pub(super) next: Continuation,
    word: u64,
    bits: u32,
    least: i64,
}

impl Translator<'_, '_> {
    pub(super) fn table(
        &mut self,
        source: &cps::Function,
        ty: Type,
        cases: &[(i64, Label)],
        default: Option<Label>,
    ) -> Option<Table> {
        let constructors = self.globals.program.types.constructors(ty);
        if !(FEWEST_CONSTRUCTORS..=u64::BITS as usize).contains(&constructors.len())
            || !self.globals.layouts.has_tag(ty)
        {
            return None;
        }
        let mut entries = Vec::new();
        for (tag, _) in
            (0..).zip(constructors).filter(|(_, constructor)| constructor.fields.is_some())
        {
            let Some(label) =
                cases.iter().find(|&&(key, _)| key == tag).map(|&(_, label)| label).or(default)
            else {
                continue;
            };
            let cps::Block { statements, exit: cps::Exit::Jump(next, values), .. } =
                &source.blocks[label]
            else {
                return None;
            };
            let ([], &[value @ (Atom::Number(_) | Atom::Constant(_))]) =
                (&statements[..], &values[..])
            else {
                return None;
            };
            let Operand::Number(number) = self.globals.constant(value) else { return None };
            entries.push((tag as u32, *next, number));
        }
        let numbers = || entries.iter().map(|&(.., number)| number);
        let (least, next) = (numbers().min()?, entries[0].1);
        let bits = numbers().max()?.abs_diff(least).checked_ilog2()? + 1;
        if bits as usize * constructors.len() > u64::BITS as usize
            || entries.iter().any(|entry| entry.1 != next)
        {
            return None;
        }
        let word =
            entries.iter().map(|&(tag, _, number)| number.abs_diff(least) << (bits * tag)).sum();
        Some(Table { next, word, bits, least })
    }

    pub(super) fn look_up(&mut self, table: &Table, value: Operand, ty: Type) -> Operand {
        let tag = self.tag(value, ty);
        let shift = self.bits(
            "bits",
            Operator::Unchecked(Arithmetic::Multiply),
            tag,
            Operand::Number(table.bits.into()),
        );
        let shifted =
            self.bits("bits", Operator::ShiftRight, Operand::Number(table.word as i64), shift);
        let entry = self.low_bits("entry", shifted, table.bits);
        self.bits(
            "entry",
            Operator::Unchecked(Arithmetic::Add),
            entry,
            Operand::Number(table.least),
        )
    }
}
