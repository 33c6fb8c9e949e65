//! x86-64 Linux.

use core::arch::{asm, global_asm};

use crate::executable::machine::Numbers;

pub(crate) const NUMBERS: Numbers = Numbers {
    read: 0,
    write: 1,
    mmap: 9,
    mprotect: 10,
    mremap: 25,
    munmap: 11,
    madvise: 28,
    rt_sigaction: 13,
    sigaltstack: 131,
    ioctl: 16,
    ppoll: 271,
    sysinfo: 99,
    clock_gettime: 228,
    openat: 257,
    close: 3,
    lseek: 8,
    faccessat: 269,
    unlinkat: 263,
    renameat2: 316,
    mkdirat: 258,
    getdents64: 217,
    getcwd: 79,
    chdir: 80,
    getpid: 39,
    kill: 62,
    setitimer: 38,
    exit_group: 231,
};

global_asm!(
    ".weak _start",
    ".type _start, @function",
    "_start:",
    ".cfi_startproc",
    ".cfi_undefined rip",
    "mov rdi, rsp",
    ".globl pcf_launch",
    "pcf_launch:",
    "xor ebp, ebp",
    "and rsp, -16",
    "call pcf_prepare",
    "mov rsp, rax",
    "call pcf_run",
    ".cfi_endproc",
    ".globl pcf_return_from_signal",
    "pcf_return_from_signal:",
    "mov rax, 15",
    "syscall",
);

pub(crate) fn signal_restorer() -> Option<usize> {
    unsafe extern "C" {
        fn pcf_return_from_signal();
    }
    Some(pcf_return_from_signal as *const () as usize)
}

/// # Safety
/// The arguments must be valid for that system call.
pub(crate) unsafe fn system_call(number: usize, arguments: [usize; 6]) -> isize {
    let result;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the arguments.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") number => result,
            in("rdi") arguments[0],
            in("rsi") arguments[1],
            in("rdx") arguments[2],
            in("r10") arguments[3],
            in("r8") arguments[4],
            in("r9") arguments[5],
            lateout("rcx") _,
            lateout("r11") _,
            options(nostack),
        );
    }
    result
}
