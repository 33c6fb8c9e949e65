//! IBM Z Linux. A frame pointer here is the caller's stack pointer, which points at the 160 bytes
//! where the callee saves registers.

use core::arch::{asm, global_asm};

use super::Numbers;

pub(crate) const NUMBERS: Numbers = Numbers {
    read: 3,
    write: 4,
    mmap: 90,
    mprotect: 125,
    mremap: 163,
    munmap: 91,
    madvise: 219,
    rt_sigaction: 174,
    sigaltstack: 186,
    ioctl: 54,
    ppoll: 302,
    sysinfo: 116,
    clock_gettime: 260,
    openat: 288,
    close: 6,
    lseek: 19,
    faccessat: 300,
    unlinkat: 294,
    renameat2: 347,
    mkdirat: 289,
    getdents64: 220,
    getcwd: 183,
    chdir: 12,
    getpid: 20,
    kill: 37,
    setitimer: 104,
    exit_group: 248,
};

pub(crate) const RETURN_ADDRESS: usize = 112;
pub(crate) const ROOTS_FOLLOW_CALLER: bool = false;
pub(crate) const STACK_SCALE: usize = 4;

global_asm!(
    ".weak _start",
    ".type _start, @function",
    "_start:",
    ".cfi_startproc",
    ".cfi_undefined %r14",
    "lgr %r2, %r15",
    "aghi %r15, -160",
    ".globl pcf_launch",
    "pcf_launch:",
    "brasl %r14, pcf_prepare",
    "lay %r15, -160(%r2)",
    "brasl %r14, pcf_run",
    ".cfi_endproc",
    ".globl pcf_watermark",
    "pcf_watermark:",
    "larl %r1, pcf_watermark_top",
    "agsi 0(%r1), -8",
    "lg %r1, 0(%r1)",
    "lg %r14, 0(%r1)",
    "br %r14",
);

pub(crate) fn signal_restorer() -> Option<usize> {
    None
}

/// # Safety
/// The arguments must be valid for that system call.
pub(crate) unsafe fn system_call(number: usize, arguments: [usize; 6]) -> isize {
    // This kernel takes the arguments of `mmap` from memory.
    let first = if number == NUMBERS.mmap { arguments.as_ptr() as usize } else { arguments[0] };
    let result;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the arguments.
    unsafe {
        asm!(
            "svc 0",
            in("r1") number,
            inlateout("r2") first => result,
            in("r3") arguments[1],
            in("r4") arguments[2],
            in("r5") arguments[3],
            in("r6") arguments[4],
            in("r7") arguments[5],
            options(nostack),
        );
    }
    result
}

#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    // SAFETY: a prefetch changes nothing and never faults.
    unsafe {
        asm!("pfd 1, 0({})", in(reg_addr) address, options(nostack, readonly, preserves_flags))
    }
}
