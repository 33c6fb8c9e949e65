//! 64-bit Arm Linux.

use core::arch::{asm, global_asm};

use super::Numbers;

pub(crate) const NUMBERS: Numbers = super::GENERIC_NUMBERS;

pub(crate) const RETURN_ADDRESS: usize = 8;
pub(crate) const ROOTS_FOLLOW_CALLER: bool = true;
pub(crate) const STACK_SCALE: usize = 1;

global_asm!(
    ".weak _start",
    ".type _start, @function",
    "_start:",
    ".cfi_startproc",
    ".cfi_undefined x30",
    "mov x0, sp",
    ".globl pcf_launch",
    "pcf_launch:",
    "mov x29, xzr",
    "bl pcf_prepare",
    "mov sp, x0",
    "bl pcf_run",
    ".cfi_endproc",
    ".globl pcf_watermark",
    "pcf_watermark:",
    "adrp x16, pcf_watermark_top",
    "ldr x17, [x16, :lo12:pcf_watermark_top]",
    "ldr x30, [x17, -8]!",
    "str x17, [x16, :lo12:pcf_watermark_top]",
    "br x30",
);

pub(crate) fn signal_restorer() -> Option<usize> {
    None
}

/// # Safety
/// The arguments must be valid for that system call.
pub(crate) unsafe fn system_call(number: usize, arguments: [usize; 6]) -> isize {
    let result;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the arguments.
    unsafe {
        asm!(
            "svc 0",
            in("x8") number,
            inlateout("x0") arguments[0] => result,
            in("x1") arguments[1],
            in("x2") arguments[2],
            in("x3") arguments[3],
            in("x4") arguments[4],
            in("x5") arguments[5],
            options(nostack),
        );
    }
    result
}

#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    // SAFETY: a prefetch changes nothing and never faults.
    unsafe {
        asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
    }
}
