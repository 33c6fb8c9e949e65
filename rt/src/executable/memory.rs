//! The C functions that Rust's code generator calls by itself.
//!
//! The accesses are volatile so that the optimiser cannot turn a loop here back into a call of
//! the function that holds it.

use crate::abi::WORD;

#[unsafe(no_mangle)]
unsafe extern "C" fn memcpy(to: *mut u8, from: *const u8, count: usize) -> *mut u8 {
    #[repr(C, packed)]
    #[derive(Clone, Copy)]
    struct Unaligned(u64);

    let head = to.align_offset(WORD).min(count);
    let tail = count - (count - head) % WORD;
    // SAFETY: by C's contract both ranges are valid for `count` bytes. Every access is within
    // them, and the words written are aligned.
    unsafe {
        for offset in (head..tail).step_by(WORD) {
            to.add(offset)
                .cast::<u64>()
                .write_volatile(from.add(offset).cast::<Unaligned>().read().0);
        }
        for offset in (0..head).chain(tail..count) {
            to.add(offset).write_volatile(from.add(offset).read());
        }
    }
    to
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, count: usize) -> *mut u8 {
    let distance = (to as usize).wrapping_sub(from as usize);
    // SAFETY: by C's contract both ranges are valid for `count` bytes.
    unsafe {
        if distance >= count && distance.wrapping_neg() >= count {
            return memcpy(to, from, count);
        }
        // Each byte is read before it is overwritten.
        for step in 0..count {
            let offset = if distance < count { count - 1 - step } else { step };
            to.add(offset).write_volatile(from.add(offset).read());
        }
    }
    to
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memset(to: *mut u8, byte: i32, count: usize) -> *mut u8 {
    for offset in 0..count {
        // SAFETY: by C's contract the range is valid for `count` bytes.
        unsafe { to.add(offset).write_volatile(byte as u8) };
    }
    to
}

#[unsafe(no_mangle)]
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

#[unsafe(no_mangle)]
unsafe extern "C" fn bcmp(left: *const u8, right: *const u8, count: usize) -> i32 {
    // SAFETY: the two functions have the same contract.
    unsafe { memcmp(left, right, count) }
}
