//! x86-64.

#[cfg(not(pcf_windows))]
mod linux;

use core::arch::{asm, global_asm};

#[cfg(not(pcf_windows))]
pub(crate) use self::linux::*;

pub(crate) const RETURN_ADDRESS: usize = 8;
pub(crate) const ROOTS_FOLLOW_CALLER: bool = true;
pub(crate) const STACK_SCALE: usize = 1;

global_asm!(
    ".globl pcf_watermark",
    "pcf_watermark:",
    "sub qword ptr [rip + pcf_watermark_top], 8",
    "mov r11, [rip + pcf_watermark_top]",
    "jmp [r11]",
);

#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    // SAFETY: a prefetch changes nothing and never faults.
    unsafe { asm!("prefetcht0 [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}
