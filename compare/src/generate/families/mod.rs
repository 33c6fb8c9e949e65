//! The families of programs. The general one ranges over the language. Each of the others presses
//! on a part of the back end or the runtime that small programs do not reach.

mod channels;
mod heap;
mod wide;

pub(crate) use self::heap::heap_cap;
use super::{Generated, Generator, Subset, generate};

/// Any run of this many seeds has every family. The special ones are rare, since they cost more.
const CYCLE: u64 = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    General,
    Wide,
    Heap,
    Channels,
}

impl Family {
    /// The family that a seed has unless one is asked for.
    pub fn of(seed: u64, subset: Subset) -> Self {
        match seed % CYCLE {
            _ if subset == Subset::Lazy => Self::General,
            15 => Self::Channels,
            30 => Self::Heap,
            45 => Self::Wide,
            _ => Self::General,
        }
    }

    /// The special families are strict, and mean the same in either dialect and in OCaml.
    pub fn generate(self, seed: u64, subset: Subset) -> Generated {
        let mut generator = Generator::new(seed, subset);
        let (code, input) = match self {
            Self::General => return generate(seed, subset),
            Self::Wide => wide::program(&mut generator),
            Self::Heap => heap::program(&mut generator),
            Self::Channels => channels::program(&mut generator, seed),
        };
        Generated { code, input, counts: generator.counts }
    }
}

impl Generator {
    /// A size that is as likely to be of one magnitude as of another.
    fn magnitude(&mut self, least: usize, most: usize) -> usize {
        let floor = least << self.random.u32(..=(most / least).ilog2().saturating_sub(1));
        self.random.usize(floor..=if 4 * floor > most { most } else { 2 * floor })
    }
}
