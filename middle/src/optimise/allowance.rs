//! How much a pass may copy in the mere hope of a gain.

use crate::cps::Program;

/// One run may double the program, and add this much more.
const EXTRA: usize = 2_000;
/// Most of a large program is cold, so all the runs of a pass together add no more than this.
const MOST: usize = 15_000;

pub(super) struct Allowance {
    pass: &'static str,
    left: usize,
}

impl Allowance {
    pub(super) fn of(program: &Program, pass: &'static str) -> Self {
        let spent = program.copied.get(pass).copied().unwrap_or(0);
        Self { pass, left: (program.size() + EXTRA).min(MOST - spent) }
    }

    /// Says whether there was enough.
    pub(super) fn spend(&mut self, program: &mut Program, size: usize) -> bool {
        let Some(left) = self.left.checked_sub(size) else { return false };
        self.left = left;
        *program.copied.entry(self.pass).or_default() += size;
        true
    }
}
