//! All that differs between the machines. For Linux, each defines:
//!
//! - `NUMBERS` and `system_call`;
//! - `signal_restorer`, the code that a handler returns to, unless the kernel supplies it;
//! - `pcf_launch`, which asks `pcf_prepare` for a stack, switches to it and calls `pcf_run`;
//! - `_start`, which goes on to that. It is weak, so that the C library's can take its place.
//!
//! For any system:
//!
//! - `prefetch`, a hint that an address will soon be read;
//! - `pcf_watermark`, which pops an address from `pcf_watermark_top` and jumps there, touching no
//!   register that holds a result (see `heap::frames`);
//! - `RETURN_ADDRESS`, the distance from a frame pointer to that frame's return address;
//! - `STACK_SCALE`, by which `PCF_STACK` is multiplied, so that a program can recurse about as deep
//!   where frames are large;
//! - `ROOTS_FOLLOW_CALLER`, whether the frame table's offsets count from the frame pointer of the
//!   function that owns the roots, or else from that of the function it called.

#[cfg_attr(target_arch = "x86_64", path = "x86_64/mod.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "riscv64", path = "riscv64.rs")]
#[cfg_attr(target_arch = "s390x", path = "s390x.rs")]
mod this;

pub(super) use this::*;

/// The system calls that the runtime makes.
#[cfg(not(pcf_windows))]
pub(super) struct Numbers {
    pub(super) read: usize,
    pub(super) write: usize,
    pub(super) mmap: usize,
    pub(super) mprotect: usize,
    pub(super) mremap: usize,
    pub(super) munmap: usize,
    pub(super) madvise: usize,
    pub(super) rt_sigaction: usize,
    pub(super) sigaltstack: usize,
    pub(super) ioctl: usize,
    pub(super) ppoll: usize,
    pub(super) sysinfo: usize,
    pub(super) clock_gettime: usize,
    pub(super) openat: usize,
    pub(super) close: usize,
    pub(super) lseek: usize,
    pub(super) faccessat: usize,
    pub(super) unlinkat: usize,
    pub(super) renameat2: usize,
    pub(super) mkdirat: usize,
    pub(super) getdents64: usize,
    pub(super) getcwd: usize,
    pub(super) chdir: usize,
    pub(super) getpid: usize,
    pub(super) kill: usize,
    pub(super) setitimer: usize,
    pub(super) exit_group: usize,
}

/// The numbering that Linux's newer architectures share.
#[cfg(any(target_arch = "aarch64", target_arch = "riscv64"))]
const GENERIC_NUMBERS: Numbers = Numbers {
    read: 63,
    write: 64,
    mmap: 222,
    mprotect: 226,
    mremap: 216,
    munmap: 215,
    madvise: 233,
    rt_sigaction: 134,
    sigaltstack: 132,
    ioctl: 29,
    ppoll: 73,
    sysinfo: 179,
    clock_gettime: 113,
    openat: 56,
    close: 57,
    lseek: 62,
    faccessat: 48,
    unlinkat: 35,
    renameat2: 276,
    mkdirat: 34,
    getdents64: 61,
    getcwd: 17,
    chdir: 49,
    getpid: 172,
    kill: 129,
    setitimer: 103,
    exit_group: 94,
};
