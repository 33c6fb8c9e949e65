//! The C functions that Rust's code generator calls by itself.
//!
//! They go a chunk at a time, and end with a chunk that overlaps the one before.

use core::sync::atomic::{Ordering, compiler_fence};

// These names are local to the runtime, so C code that is linked with it gets the C library's.
core::arch::global_asm!(
    ".set memcpy, {copy}",
    ".set memmove, {copy}",
    ".set memset, {fill}",
    ".set memcmp, {compare}",
    ".set bcmp, {compare}",
    copy = sym memmove,
    fill = sym memset,
    compare = sym memcmp,
);

type Chunk = [u64; 2];
const CHUNK: usize = size_of::<Chunk>();

/// Keeps the optimiser from turning a loop back into a call of the function that holds it.
#[inline(always)]
pub(super) fn stay_a_loop() {
    compiler_fence(Ordering::SeqCst);
}

/// Copies the first `T` and the last, which may overlap each other and their sources.
///
/// # Safety
/// Both ranges must be valid for `count` bytes, which is at least the size of `T`.
#[inline(always)]
unsafe fn copy_ends<T>(to: *mut u8, from: *const u8, count: usize) {
    let last = count - size_of::<T>();
    // SAFETY: every access is within the ranges.
    unsafe {
        let ends = (from.cast::<T>().read_unaligned(), from.add(last).cast::<T>().read_unaligned());
        to.cast::<T>().write_unaligned(ends.0);
        to.add(last).cast::<T>().write_unaligned(ends.1);
    }
}

unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, count: usize) -> *mut u8 {
    // SAFETY: the two have the same contract.
    unsafe { move_bytes(to, from, count) };
    to
}

/// # Safety
/// Both ranges must be valid for `count` bytes. They may overlap.
#[inline(always)]
pub(super) unsafe fn move_bytes(to: *mut u8, from: *const u8, count: usize) {
    // SAFETY: each is given enough bytes.
    unsafe {
        if count < 4 {
            if count >= 2 {
                copy_ends::<u16>(to, from, count)
            } else if count == 1 {
                *to = *from
            }
        } else if count < 8 {
            copy_ends::<u32>(to, from, count)
        } else if count <= CHUNK {
            copy_ends::<u64>(to, from, count)
        } else {
            move_chunks(to, from, count)
        }
    }
}

/// # Safety
/// As for [`move_bytes`], with more than a chunk.
#[inline(never)]
unsafe fn move_chunks(to: *mut u8, from: *const u8, count: usize) {
    let last = count - CHUNK;
    // SAFETY: every access is within the ranges, and each byte is read before it is overwritten.
    unsafe {
        let read = |offset: usize| from.add(offset).cast::<Chunk>().read_unaligned();
        let write = |offset: usize, chunk| {
            stay_a_loop();
            to.add(offset).cast::<Chunk>().write_unaligned(chunk)
        };
        let ends = [read(0), read(last)];
        let mut offset = CHUNK;
        if (to as usize).wrapping_sub(from as usize) >= count {
            while offset + 4 * CHUNK <= last {
                let chunks = [
                    read(offset),
                    read(offset + CHUNK),
                    read(offset + 2 * CHUNK),
                    read(offset + 3 * CHUNK),
                ];
                to.add(offset).cast::<[Chunk; 4]>().write_unaligned(chunks);
                stay_a_loop();
                offset += 4 * CHUNK;
            }
            while offset < last {
                write(offset, read(offset));
                offset += CHUNK;
            }
        } else {
            while offset < last {
                write(last - offset, read(last - offset));
                offset += CHUNK;
            }
        }
        write(0, ends[0]);
        write(last, ends[1]);
    }
}

/// # Safety
/// There must be room for this many words.
#[inline(always)]
pub(super) unsafe fn fill_words(mut to: *mut usize, word: usize, count: usize) {
    // SAFETY: every write is below `end`.
    unsafe {
        let end = to.add(count);
        while end.offset_from(to) >= 4 {
            to.cast::<[usize; 4]>().write([word, word, word, word]);
            to = to.add(4);
            stay_a_loop();
        }
        while to < end {
            to.write(word);
            to = to.add(1);
            stay_a_loop();
        }
    }
}

unsafe extern "C" fn memset(to: *mut u8, byte: i32, count: usize) -> *mut u8 {
    let (word, mut offset) = (u64::from(byte as u8) * (u64::MAX / 255), 0);
    // SAFETY: by C's contract the range is valid for `count` bytes.
    unsafe {
        while offset + CHUNK <= count {
            to.add(offset).cast::<Chunk>().write_unaligned([word, word]);
            offset += CHUNK;
            stay_a_loop();
        }
        while offset < count {
            to.add(offset).write(byte as u8);
            offset += 1;
            stay_a_loop();
        }
    }
    to
}

unsafe extern "C" fn memcmp(left: *const u8, right: *const u8, count: usize) -> i32 {
    for offset in 0..count {
        // SAFETY: by C's contract both ranges are valid for `count` bytes.
        let (left, right) = unsafe { (left.add(offset).read_volatile(), right.add(offset).read()) };
        if left != right {
            return i32::from(left) - i32::from(right);
        }
    }
    0
}
