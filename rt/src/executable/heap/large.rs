//! Objects too large to be worth copying. Each has a mapping of its own, which a major collection
//! marks, and gives back if it is not marked.

use core::ptr;

use crate::executable::start::PAGE;
use crate::executable::{errors, system};

/// Comes just before its object.
#[repr(C, align(64))]
struct Prefix {
    next: *mut Prefix,
    /// The next that is marked and has not been scanned.
    next_unscanned: *mut Prefix,
    /// Of the mapping.
    size: usize,
    is_marked: bool,
}

pub(super) struct Large {
    first: *mut Prefix,
    unscanned: *mut Prefix,
    /// Dead, but kept until the next collection, since their pages are cheaper than fresh ones.
    spare: *mut Prefix,
    /// No object is below this address, and static data is.
    lowest: usize,
    pub(super) bytes: usize,
}

impl Large {
    pub(super) const EMPTY: Self = Self {
        first: ptr::null_mut(),
        unscanned: ptr::null_mut(),
        spare: ptr::null_mut(),
        lowest: usize::MAX,
        bytes: 0,
    };

    pub(super) fn allocate(&mut self, bytes: usize) -> usize {
        let size = (size_of::<Prefix>() + bytes).next_multiple_of(PAGE);
        let prefix = self.reuse(size).unwrap_or_else(|| {
            self.release_spare();
            let start = system::map(size).unwrap_or_else(|| errors::out_of_memory());
            system::prefer_huge_pages(start, size);
            start as *mut Prefix
        });
        // SAFETY: the mapping is unused, and starts with room for this.
        unsafe {
            prefix.write(Prefix {
                next: self.first,
                next_unscanned: ptr::null_mut(),
                size,
                is_marked: false,
            })
        };
        (self.first, self.lowest) = (prefix, self.lowest.min(prefix as usize));
        self.bytes += size;
        prefix as usize + size_of::<Prefix>()
    }

    fn reuse(&mut self, size: usize) -> Option<*mut Prefix> {
        let mut link = &mut self.spare;
        // SAFETY: the list holds only mapped prefixes.
        while let Some(prefix) = unsafe { link.as_mut() } {
            if prefix.size == size {
                return Some(core::mem::replace(link, prefix.next));
            }
            link = &mut prefix.next;
        }
        None
    }

    pub(super) fn release_spare(&mut self) {
        // SAFETY: the list holds only mapped prefixes, of objects that are dead.
        unsafe {
            while let Some(&Prefix { next, size, .. }) = self.spare.as_ref() {
                system::unmap(core::mem::replace(&mut self.spare, next) as usize, size);
            }
        }
    }

    /// Whether a pointer that is not into the nursery or the old space is to one of these.
    #[inline(always)]
    pub(super) fn has(&self, pointer: usize) -> bool {
        pointer >= self.lowest
    }

    /// # Safety
    /// The pointer must be to one of these.
    pub(super) unsafe fn mark(&mut self, object: usize) {
        // SAFETY: a prefix comes before each.
        let prefix = unsafe { &mut *(object as *mut Prefix).sub(1) };
        if !prefix.is_marked {
            (prefix.is_marked, prefix.next_unscanned) = (true, self.unscanned);
            self.unscanned = prefix;
        }
    }

    pub(super) fn next_unscanned(&mut self) -> Option<usize> {
        let prefix = self.unscanned;
        // SAFETY: the list holds only mapped prefixes.
        self.unscanned = unsafe { prefix.as_ref() }?.next_unscanned;
        Some(prefix as usize + size_of::<Prefix>())
    }

    pub(super) fn sweep(&mut self) {
        let mut link = &mut self.first;
        // SAFETY: the list holds only mapped prefixes.
        while let Some(prefix) = unsafe { link.as_mut() } {
            if core::mem::take(&mut prefix.is_marked) {
                link = &mut prefix.next;
            } else {
                self.bytes -= prefix.size;
                *link = core::mem::replace(&mut prefix.next, self.spare);
                self.spare = prefix;
            }
        }
    }
}
