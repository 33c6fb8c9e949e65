//! A precise, generational, copying collector.
//!
//! Compiled code allocates by bumping a pointer through the nursery. A minor collection moves
//! every survivor to the old space. When that has grown enough, a major collection follows, and
//! copies its live objects to a new old space sized to fit them. Very large objects stay where they
//! are.

mod ageing;
mod arrays;
mod copy;
mod frames;
mod large;
mod limit;
mod nursery;
mod object;
mod remembered;
mod shortcuts;
mod space;
mod statistics;
mod thunks;
mod verify;

use core::mem;
use core::sync::atomic::Ordering::Relaxed;

use self::copy::{Copier, OVERRUN, Range};
pub(super) use self::frames::SlotSet;
use self::frames::{Depth, Frames};
use self::large::Large;
use self::limit::within_address_space;
use self::nursery::Nursery;
pub(super) use self::object::string_bytes;
use self::remembered::Remembered;
use self::space::{HUGE_PAGE, Space};
use self::statistics::Statistics;
pub(super) use self::thunks::THUNK_POLICY;
use self::verify::{POISON, Verifier};
use super::settings::Settings;
use super::system::stack;
use super::{Global, culprit, errors, system};

/// The old space may reach this many times the live data before it is collected again.
const GROWTH: usize = 2;

/// Past this size, a heap that a major collection hardly shrinks is being built up. Copying it
/// would find little again, so it may grow by its own size once more.
const BUILDING: usize = 8 << 20;

/// The old space is not collected while it is smaller than this.
const SMALLEST_THRESHOLD: usize = 2 << 20;

/// Under stress, each allocation pays for this many bytes of major collection, and for a few times
/// its own size. A small heap is then collected whole at every allocation, and a large one does not
/// take quadratic time, but is measured before it has grown much.
const STRESS_ALLOWANCE: usize = 2048;

pub(super) static HEAP: Global<Heap> = Global::new(Heap {
    nursery: Nursery::new(),
    old: Space::EMPTY,
    spare: Space::EMPTY,
    large: Large::EMPTY,
    large_pending: 0,
    large_threshold: 0,
    remembered: Remembered::EMPTY,
    frames: Frames::new(),
    threshold: 0,
    limit: 0,
    memory: 0,
    stress_credit: None,
    timed: false,
    statistics: Statistics::ZERO,
});

/// What compiled code tells the runtime when it calls something that may collect.
#[repr(C)]
pub(super) struct Mutator {
    /// The frame pointer of the calling function, which holds no roots itself.
    frame: usize,
    /// The first free address of the nursery, updated by the call.
    heap_pointer: usize,
}

/// The bytes that a collection must leave free in each generation.
#[derive(Clone, Copy)]
struct Demand {
    young: usize,
    old: usize,
}

pub(super) struct Heap {
    nursery: Nursery,
    /// Always has room for all of the nursery, since [`Self::end`] cuts that to fit.
    old: Space,
    /// What is left of the previous old space. Its pages are cheaper than fresh ones.
    spare: Space,
    large: Large,
    /// The size of a large object that is about to be made.
    large_pending: usize,
    /// The size of all large objects that calls for a major collection.
    large_threshold: usize,
    remembered: Remembered,
    frames: Frames,
    /// The size of the old space that calls for a major collection.
    threshold: usize,
    /// The most that the nursery, both old spaces and the large objects may hold together.
    limit: usize,
    /// The most that those and the stack may hold together.
    memory: usize,
    /// `Some` under `PCF_GC=stress`.
    stress_credit: Option<usize>,
    timed: bool,
    statistics: Statistics,
}

impl Heap {
    /// Comes before anything else is mapped.
    pub(super) fn claim_addresses(&mut self) {
        self.nursery.claim_span();
    }

    /// Comes after everything else is mapped. The heap and the stack share `memory`.
    pub(super) fn open(&mut self, settings: &Settings, memory: usize) {
        self.memory = memory;
        self.limit = within_address_space(settings.heap.unwrap_or(usize::MAX).min(memory));
        self.stress_credit = settings.stress.then_some(0);
        self.timed = settings.statistics;
        self.nursery.open(self.limit);
        self.nursery.resize(self.next_nursery_size(0));
        self.threshold = self.threshold_for(0);
        self.large_threshold = self.threshold;
    }

    pub(super) fn enter(&mut self, frame: usize) -> usize {
        self.frames.bottom = frame;
        culprit::BOTTOM.store(frame, Relaxed);
        self.nursery.start()
    }

    pub(super) fn report(&self) {
        if self.timed {
            self.statistics.report();
        }
    }

    /// # Safety
    /// `field` must be a pointer field of an old object.
    pub(super) unsafe fn remember(&mut self, field: usize) {
        // SAFETY: the caller gives the same promise.
        unsafe { self.remembered.add(field, self.nursery.young()) };
    }

    /// Empties the nursery and leaves at least `bytes` free in it.
    ///
    /// # Safety
    /// `mutator` must describe the waiting program, and `roots` must be pointer values.
    #[cold]
    pub(super) unsafe fn collect(
        &mut self,
        mutator: &mut Mutator,
        roots: &mut [usize],
        bytes: usize,
    ) {
        // SAFETY: the caller gives the same promise.
        unsafe { self.make_room(mutator, roots, Demand { young: bytes, old: 0 }) }
    }

    /// # Safety
    /// As for [`Self::collect`].
    unsafe fn make_room(&mut self, mutator: &mut Mutator, roots: &mut [usize], demand: Demand) {
        let (started, Demand { young, old }) = (self.begin(mutator), demand);
        // SAFETY: the caller describes the roots.
        unsafe { self.minor(mutator.frame, roots) };
        self.nursery.resize(self.next_nursery_size(young));
        if self.needs_major(old) || self.stress_is_due(mutator.frame, young + old) {
            let (frame, from) = (mutator.frame, self.old.range());
            // SAFETY: the caller describes the roots, and the nursery is empty. The new space has room
            // for all of the old one.
            unsafe {
                self.major(from.size, frame, demand, |heap, to| {
                    let mut copier = Copier::new(from, to, &mut heap.large);
                    roots.iter_mut().for_each(|root| copier.forward(root));
                    heap.statistics.frames +=
                        heap.frames.scan(frame, Depth::All, |root| copier.forward(root));
                    copier.finish()
                })
            };
        }
        self.end(mutator, demand, started);
    }

    /// Starts a collection. Gives the time, if it is wanted.
    fn begin(&mut self, mutator: &Mutator) -> Option<usize> {
        culprit::ALLOCATING.store(mutator.frame, Relaxed);
        // The pages that the stack has touched stay in use.
        let beside_stack = self.memory.saturating_sub(self.frames.bottom - mutator.frame);
        self.limit = self.limit.min(beside_stack);
        self.threshold = self.threshold.min(self.largest_old_space());
        self.statistics.allocated += mutator.heap_pointer - self.nursery.first_free();
        if self.old.end == 0 {
            self.old = Space::new(self.threshold + self.nursery.largest() + OVERRUN);
        }
        self.timed.then(|| system::microseconds(system::Clock::Monotonic))
    }

    /// Ends every collection. Whatever the policy wanted, the program gets no more nursery than the
    /// old space could take in.
    fn end(&mut self, mutator: &mut Mutator, demand: Demand, started: Option<usize>) {
        let young = demand.young + self.nursery.survivors().size;
        self.old.require(young + demand.old);
        self.nursery.resize(self.next_nursery_size(young).min(self.old.room() - demand.old));
        mutator.heap_pointer = self.nursery.first_free();
        self.shed(demand.old);
        let held = self.nursery.size()
            + self.old.used().max(self.threshold)
            + self.spare.used()
            + self.large_size();
        stack::confine(self.memory.saturating_sub(held), culprit::ALLOCATING.load(Relaxed));
        culprit::ALLOCATING.store(0, Relaxed);
        if let Some(started) = started {
            self.statistics.microseconds +=
                system::microseconds(system::Clock::Monotonic) - started;
        }
    }

    /// # Safety
    /// As for [`Self::collect`].
    unsafe fn minor(&mut self, frame: usize, roots: &mut [usize]) {
        self.old.require(self.nursery.size());
        // SAFETY: the old space has room for the whole nursery, and the scratch area follows that.
        // The frame table, the write barrier and the caller list only slots that hold pointers.
        let top = unsafe {
            let mut copier = Copier::new(self.nursery.young(), self.old.top, ());
            roots.iter_mut().for_each(|root| copier.forward(root));
            self.remembered.fields().iter().for_each(|&field| copier.forward(field as *mut usize));
            self.statistics.frames +=
                self.frames.scan(frame, Depth::Recent, |root| copier.forward(root));
            copier.finish()
        };
        let survived = top - mem::replace(&mut self.old.top, top);
        self.remembered.clear();
        self.nursery.adapt(survived, self.threshold / GROWTH);
        self.nursery.empty(Range::EMPTY, self.stress_credit.is_some());
        self.statistics.minor_collections += 1;
        self.statistics.promoted += survived;
        self.note_size(0);
    }

    /// Replaces the old space by a new one, which can meet the demand even if nothing has died.
    ///
    /// # Safety
    /// `copy` is given the new space's start, and gives its top. It must move there what is alive
    /// of `from` bytes, and mark the large objects. `frame` is as for [`Self::collect`].
    unsafe fn major(
        &mut self,
        from: usize,
        frame: usize,
        Demand { young, old: bytes }: Demand,
        copy: impl FnOnce(&mut Self, usize) -> usize,
    ) {
        if bytes > self.limit {
            errors::out_of_memory();
        }
        self.large.release_spare();
        let held = from + bytes;
        let nursery = self.nursery.largest().max(self.nursery.size());
        let reprieve = |live: usize| if live > BUILDING.max(held / 8 * 7) { live } else { 0 };
        let threshold = self.threshold_for(held + reprieve(held) / GROWTH);
        // Large objects that turn out to be dead still count here, so the threshold may be too low.
        let least = (held + young).max(threshold + nursery) + OVERRUN;
        let mut new = self.next_space(least, least.max(held + nursery + OVERRUN), held);
        new.require(from);
        new.top = copy(self, new.start);
        self.large.sweep();
        self.statistics.major_collections += 1;
        self.statistics.copied += new.used();
        self.statistics.most_live =
            self.statistics.most_live.max(new.used() + bytes + self.large_size());
        self.note_size(new.used());

        let mut previous = mem::replace(&mut self.old, new);
        if self.stress_credit.is_some() {
            previous.words().fill(POISON);
            let verifier = Verifier([self.old.range(), self.nursery.survivors()], &self.large);
            // SAFETY: the roots are as in `minor`.
            unsafe { self.frames.scan(frame, Depth::All, |root| verifier.pointer(*root)) };
            verifier.objects();
        }
        let live = self.old.used() + bytes;
        // With less than an eighth to spare, the program would do little but collect.
        if live > self.largest_old_space() / 8 * 7 || self.large_size() > self.limit {
            errors::out_of_memory();
        }
        // Scanning the stack is part of the cost, so a deep stack puts the next collection off.
        let stack = self.frames.bottom - frame;
        self.threshold = self.threshold_for(live + (stack + reprieve(live)) / GROWTH);
        // A large array of pointers must be scanned, but an eighth of its size pays for that.
        self.threshold = (self.threshold + self.large.bytes / 8).min(self.largest_old_space());
        // Large objects may take the room that the old space has not grown into yet.
        self.large_threshold = (self.large_size() + self.large_size().max(self.threshold))
            .min(self.most_in_large_objects().max(self.large_size()));
        if previous.used() > 2 * HUGE_PAGE {
            self.old.adopt(&mut previous, self.threshold - live);
        }
        if previous.used() <= 2 * self.threshold {
            self.spare = previous;
        }
    }

    /// An empty space of the size `wanted`, or only of the `least` if addresses are short. It takes
    /// over the spare space's pages for its first `busy` bytes.
    fn next_space(&mut self, least: usize, wanted: usize, busy: usize) -> Space {
        let mut spare = mem::replace(&mut self.spare, Space::EMPTY);
        if spare.end - spare.start >= wanted {
            spare.clear();
            return spare;
        }
        // Three spaces at once may not fit under a limit on addresses.
        if system::room_for(wanted + HUGE_PAGE).is_none() {
            drop(spare);
            return Space::new(least);
        }
        let mut new = Space::new(wanted);
        new.adopt(&mut spare, busy);
        new
    }

    fn needs_major(&self, bytes: usize) -> bool {
        self.old.used() + bytes > self.threshold.min(self.largest_old_space())
            || self.large_size() > self.large_threshold
            || self.old.free() < bytes + self.nursery.size() + OVERRUN
    }

    fn large_size(&self) -> usize {
        self.large.bytes + self.large_pending
    }

    fn stress_is_due(&mut self, frame: usize, bytes: usize) -> bool {
        let Some(credit) = &mut self.stress_credit else { return false };
        *credit += STRESS_ALLOWANCE + 4 * (bytes + self.large_pending);
        let due = *credit >= self.old.used() + self.large.bytes + (self.frames.bottom - frame);
        if due {
            *credit = 0;
        }
        due
    }

    /// Under stress the nursery has room for this allocation only, so the next one collects too.
    fn next_nursery_size(&self, bytes: usize) -> usize {
        if self.stress_credit.is_some() { bytes } else { bytes.max(self.nursery.preferred()) }
    }

    fn threshold_for(&self, live: usize) -> usize {
        (GROWTH * live).max(SMALLEST_THRESHOLD).min(self.largest_old_space())
    }

    fn note_size(&mut self, copied: usize) {
        let size = self.nursery.size() + self.old.used() + self.large_size() + copied;
        self.statistics.largest_heap = self.statistics.largest_heap.max(size);
    }
}
