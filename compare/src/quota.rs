//! How much one run may write, so that no program can fill the machine or end the batch.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use pcf_frontend::world::Resource;
use pcf_rt::channels::{Error, Outcome};

use crate::observation::Shortage;

/// For each of standard output and standard error.
pub(crate) const MOST_OUTPUT: usize = 64 << 20;

/// Only a buffer of this size or more is worth a look at the memory in use.
const LARGE: usize = 1 << 20;

/// What a run's files take.
#[derive(Clone, Copy)]
pub(crate) enum Share {
    /// The lengths of those that it has written, holes included.
    Bytes,
    /// The files and folders that it has made.
    Names,
    OpenFiles,
}

impl Share {
    fn most(self) -> usize {
        match self {
            Self::Bytes => 64 << 20,
            Self::Names => 10_000,
            Self::OpenFiles => 1000,
        }
    }
}

/// Says whether the process may take this many more bytes.
pub(crate) type HasMemory = &'static (dyn Fn(usize) -> bool + Sync);

pub(crate) struct Quota {
    has_memory: HasMemory,
    /// Indexed by [`Share`].
    used: [AtomicUsize; 3],
    shortage: OnceLock<Shortage>,
    operations: AtomicU32,
}

impl Quota {
    pub(crate) fn new(has_memory: HasMemory) -> Arc<Self> {
        let (used, shortage, operations) = Default::default();
        Arc::new(Self { has_memory, used, shortage, operations })
    }

    /// How often the run has touched a file or a folder.
    pub(crate) fn operations(&self) -> u32 {
        self.operations.load(Ordering::Relaxed)
    }

    pub(crate) fn count_operation(&self) {
        self.operations.fetch_add(1, Ordering::Relaxed);
    }

    /// Once there is one, nothing more that the run does counts.
    pub(crate) fn shortage(&self) -> Option<Shortage> {
        self.shortage.get().copied()
    }

    pub(crate) fn exceed(&self, shortage: Shortage) -> Error {
        self.shortage.get_or_init(|| shortage);
        Error::NO_SPACE
    }

    pub(crate) fn claim(self: &Arc<Self>, share: Share, amount: usize) -> Outcome<Claim> {
        let mut claim = Claim { quota: Arc::clone(self), share, amount: 0 };
        claim.raise_to(amount).map(|()| claim)
    }

    /// Makes room for this length, which is within a quota, if there is memory for it.
    pub(crate) fn reserve(&self, bytes: &mut Vec<u8>, length: usize) -> Outcome {
        let capacity = length.next_power_of_two();
        if length > bytes.capacity() {
            if capacity >= LARGE && !(self.has_memory)(capacity) {
                return Err(self.exceed(Shortage::Space(Resource::Memory)));
            }
            bytes.reserve_exact(capacity - bytes.len());
        }
        Ok(())
    }
}

/// Part of a share, which is given back when this is dropped.
pub(crate) struct Claim {
    quota: Arc<Quota>,
    share: Share,
    amount: usize,
}

impl Claim {
    pub(crate) fn raise_to(&mut self, amount: usize) -> Outcome {
        let (used, more) =
            (&self.quota.used[self.share as usize], amount.saturating_sub(self.amount));
        if more > self.share.most() - used.load(Ordering::Relaxed) {
            return Err(self.quota.exceed(Shortage::RoomForFiles));
        }
        used.fetch_add(more, Ordering::Relaxed);
        self.amount += more;
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.quota.used[self.share as usize].fetch_sub(self.amount, Ordering::Relaxed);
    }
}
