//! Where an interpreter keeps its channels, so that another thread can write them out when the
//! process has to end.

use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{iter, mem, thread};

use pcf_rt::channels::Channel;

use super::host::numbered;
use super::streams::File;

/// A descriptor's channel and file. Whoever locks both locks the channel first.
pub struct Slot {
    channel: Mutex<Channel>,
    /// A standard stream has none.
    file: Mutex<Option<Box<dyn File>>>,
    gathers_output: AtomicBool,
    /// A chain can be followed with no lock, even when memory has run out as it was growing.
    next: OnceLock<Arc<Slot>>,
}

impl Slot {
    fn new() -> Arc<Self> {
        Arc::new(
            const {
                Self {
                    channel: Mutex::new(Channel::NEW),
                    file: Mutex::new(None),
                    gathers_output: AtomicBool::new(false),
                    next: OnceLock::new(),
                }
            },
        )
    }

    pub(super) fn channel(&self) -> MutexGuard<'_, Channel> {
        self.channel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn file(&self) -> MutexGuard<'_, Option<Box<dyn File>>> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until the program is not using the channel, which it can never use again.
    pub fn write_out(&self, standard_output: &mut dyn Write) {
        self.finish(self.channel(), standard_output);
    }

    /// The same, but it leaves a channel that is in use alone.
    pub fn try_write_out(&self, standard_output: &mut dyn Write) {
        if let Ok(channel) = self.channel.try_lock() {
            self.finish(channel, standard_output);
        }
    }

    fn finish(&self, mut channel: MutexGuard<Channel>, standard_output: &mut dyn Write) {
        let mut file = self.file();
        // Of the standard streams, only the output gathers anything.
        let sink: &mut dyn Write = file.as_mut().map_or(standard_output, |file| file);
        channel.write_out(|bytes| sink.write(bytes).map_err(numbered));
        mem::forget(channel);
    }
}

/// A way to an interpreter's output from outside.
#[derive(Clone)]
pub struct Rescue {
    first: Arc<Slot>,
    has_begun: Arc<AtomicBool>,
}

impl Rescue {
    /// Gives every channel that gathers output, since the program can open no more. It allocates nothing.
    pub fn begin(&self) -> impl Iterator<Item = &Slot> + Send {
        self.has_begun.store(true, SeqCst);
        iter::successors(Some(&*self.first), |slot| slot.next.get().map(|next| &**next))
            .filter(|slot| slot.gathers_output.load(SeqCst))
    }
}

pub(super) struct Slots {
    pub(super) rescue: Rescue,
    /// By descriptor. They are dropped in this order, so the chain needs no recursion.
    all: Vec<Arc<Slot>>,
}

impl Slots {
    pub(super) fn new() -> Self {
        let first = Slot::new();
        Self { all: vec![first.clone()], rescue: Rescue { first, has_begun: Arc::default() } }
    }

    pub(super) fn all(&self) -> &[Arc<Slot>] {
        &self.all
    }

    /// Makes it, and those before it, if they are not there yet.
    pub(super) fn reach(&mut self, descriptor: usize) -> &Slot {
        while self.all.len() <= descriptor {
            let slot = Slot::new();
            let _ = self.all[self.all.len() - 1].next.set(slot.clone());
            self.all.push(slot);
        }
        &self.all[descriptor]
    }

    pub(super) fn prepare(&mut self, descriptor: usize, gathers_output: bool) {
        self.reach(descriptor).gathers_output.store(gathers_output, SeqCst);
        // The rescue may have passed this slot, so the program waits here for the end.
        while self.rescue.has_begun.load(SeqCst) {
            thread::park();
        }
    }
}
