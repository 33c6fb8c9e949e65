//! The program's channels, on the system's files. A signal's handler may write them out at any
//! moment, so each is marked while it is in use.

use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, compiler_fence};
use core::{mem, ptr};

use super::{broker, c, errors, interrupt, system};
use crate::channels::{
    Buffering, Channel, Channels, DESCRIPTORS, Outcome, Place, STANDARD_ERROR, STANDARD_OUTPUT,
    System,
};

static STREAMS: [Slot; STANDARD_ERROR + 1] = [const { Slot::new() }; _];
static FILES: [AtomicPtr<Slot>; DESCRIPTORS] = [const { AtomicPtr::new(ptr::null_mut()) }; _];
static DESCRIPTOR_LIMIT: AtomicUsize = AtomicUsize::new(0);

/// All the state is in the statics, where a handler can find it.
#[inline(always)]
pub(super) fn channels() -> Channels<Native> {
    Channels { system: Native }
}

pub(super) fn open_standard_streams() {
    let is_watched = system::is_terminal(STANDARD_OUTPUT);
    channels().open_standard_streams(if is_watched { Buffering::Lines } else { Buffering::Blocks });
}

/// For a program that a signal has stopped. Says whether no channel was in use, and so left out.
pub(super) fn write_out() -> bool {
    let mut is_complete = true;
    // What can seek goes first, since the others may have to wait for a reader.
    for may_wait in [false, true] {
        for (descriptor, slot) in slots().filter(|(_, slot)| slot.gathers_output.load(Relaxed)) {
            if slot.is_held.load(Relaxed) {
                is_complete = false;
            } else if may_wait || broker::seek(descriptor, Place::Here).is_ok() {
                let mut channel = slot.hold();
                if descriptor == STANDARD_OUTPUT {
                    c::flush();
                }
                channel.write_out(|bytes| broker::write(descriptor, bytes));
                mem::forget(channel);
                slot.release();
            }
        }
    }
    is_complete
}

/// After a fault, which never returns to whatever was using a channel.
pub(super) fn release_all() {
    slots().for_each(|(_, slot)| slot.release());
}

#[repr(C)]
struct Slot {
    is_held: AtomicBool,
    gathers_output: AtomicBool,
    channel: UnsafeCell<Channel>,
}

// SAFETY: one thread runs the runtime at a time, and a handler leaves a channel that is held alone.
unsafe impl Sync for Slot {}

impl Slot {
    /// All zeros.
    const fn new() -> Self {
        let channel = UnsafeCell::new(Channel::NEW);
        Self { is_held: AtomicBool::new(false), gathers_output: AtomicBool::new(false), channel }
    }

    #[inline(always)]
    fn of(descriptor: usize) -> Option<&'static Self> {
        match STREAMS.get(descriptor) {
            // SAFETY: a slot's mapping is never given back.
            None => unsafe { FILES[descriptor].load(Relaxed).as_ref() },
            stream => stream,
        }
    }

    #[inline(always)]
    fn hold(&'static self) -> Held {
        self.is_held.store(true, Relaxed);
        compiler_fence(SeqCst);
        Held(self)
    }

    #[inline(always)]
    fn release(&self) {
        compiler_fence(SeqCst);
        self.is_held.store(false, Relaxed);
        compiler_fence(SeqCst);
    }
}

fn slots() -> impl Iterator<Item = (usize, &'static Slot)> {
    (0..DESCRIPTOR_LIMIT.load(Relaxed))
        .filter_map(|descriptor| Some((descriptor, Slot::of(descriptor)?)))
}

pub(super) struct Held(&'static Slot);

impl Deref for Held {
    type Target = Channel;

    #[inline(always)]
    fn deref(&self) -> &Channel {
        // SAFETY: no channel is held twice at once.
        unsafe { &*self.0.channel.get() }
    }
}

impl DerefMut for Held {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Channel {
        // SAFETY: no channel is held twice at once.
        unsafe { &mut *self.0.channel.get() }
    }
}

impl Drop for Held {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.release();
        interrupt::stop_if_asked();
    }
}

pub(super) struct Native;

impl System for Native {
    type Held<'a> = Held;

    fn prepare(&mut self, descriptor: usize, gathers_output: bool) {
        let slot = Slot::of(descriptor).unwrap_or_else(|| {
            let fresh = system::map(size_of::<Slot>());
            let fresh = fresh.unwrap_or_else(|| errors::out_of_memory()) as *mut Slot;
            FILES[descriptor].store(fresh, Relaxed);
            // SAFETY: the mapping is never given back, and a new slot is all zeros.
            unsafe { &*fresh }
        });
        slot.gathers_output.store(gathers_output, Relaxed);
        DESCRIPTOR_LIMIT.store(self.descriptor_limit().max(descriptor + 1), Relaxed);
    }

    fn descriptor_limit(&self) -> usize {
        DESCRIPTOR_LIMIT.load(Relaxed)
    }

    #[inline(always)]
    fn hold(&self, descriptor: usize) -> Option<Held> {
        Some(Slot::of(descriptor)?.hold())
    }

    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
        broker::open(path, flags, permissions)
    }

    fn close(&self, descriptor: usize) -> Outcome {
        broker::close(descriptor)
    }

    fn read(&self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize> {
        broker::read(descriptor, buffer)
    }

    fn write(&self, descriptor: usize, bytes: &[u8]) -> Outcome<usize> {
        broker::write(descriptor, bytes)
    }

    fn seek(&self, descriptor: usize, place: Place) -> Outcome<i64> {
        broker::seek(descriptor, place)
    }

    fn flush_foreign_output(&self) {
        c::flush();
    }
}
