//! 64-bit RISC-V Linux.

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
    ".cfi_undefined ra",
    ".option push",
    ".option norelax",
    ".weak __global_pointer$",
    "lla gp, __global_pointer$",
    ".option pop",
    "mv a0, sp",
    ".globl pcf_launch",
    "pcf_launch:",
    "li s0, 0",
    "call pcf_prepare",
    "mv sp, a0",
    "call pcf_run",
    ".cfi_endproc",
    ".globl pcf_watermark",
    "pcf_watermark:",
    "lla t1, pcf_watermark_top",
    "ld t2, 0(t1)",
    "addi t2, t2, -8",
    "sd t2, 0(t1)",
    "ld t2, 0(t2)",
    "jr t2",
    // A function with a large frame returns by a tail call of this. The back end says why.
    ".globl pcf_return",
    "pcf_return:",
    ".cfi_startproc",
    "ret",
    ".cfi_endproc",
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
            "ecall",
            in("a7") number,
            inlateout("a0") arguments[0] => result,
            in("a1") arguments[1],
            in("a2") arguments[2],
            in("a3") arguments[3],
            in("a4") arguments[4],
            in("a5") arguments[5],
            options(nostack),
        );
    }
    result
}

/// RV64GC has no such instruction.
pub(crate) fn prefetch(_address: usize) {}
