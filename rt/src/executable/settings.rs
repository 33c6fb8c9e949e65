//! The arguments, and the environment variables that an executable reads.

use core::slice;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::Relaxed;

use super::errors;
use super::system::IS_WINDOWS;
use crate::abi::NAME_SETTING;
use crate::text::{self, message};

/// The count of the arguments, and then the arguments.
static KERNEL_STACK: AtomicPtr<usize> = AtomicPtr::new(core::ptr::null_mut());

pub(super) fn argument_count() -> usize {
    // SAFETY: the settings are read before the program starts.
    unsafe { *KERNEL_STACK.load(Relaxed) }
}

/// Empty if there is no such argument.
pub(super) fn argument(index: usize) -> &'static [u8] {
    if let (true, 0, Some(name)) = (IS_WINDOWS, index, setting(NAME_SETTING)) {
        return name;
    }
    // SAFETY: that many strings follow the count.
    let text = || unsafe { until_null(*KERNEL_STACK.load(Relaxed).add(1 + index) as *const u8) };
    if index < argument_count() { text() } else { b"" }
}

/// Windows ignores the case of a name.
pub(super) fn variable(name: &[u8]) -> Option<&'static [u8]> {
    environment().find_map(|entry| {
        let (own, rest) = entry.split_at_checked(name.len())?;
        let is_same = if IS_WINDOWS { own.eq_ignore_ascii_case(name) } else { own == name };
        rest.strip_prefix(b"=").filter(|_| is_same)
    })
}

pub(super) fn setting(name: &str) -> Option<&'static [u8]> {
    variable(name.as_bytes()).filter(|value| !value.is_empty())
}

/// Each `NAME=value`.
fn environment() -> impl Iterator<Item = &'static [u8]> {
    // SAFETY: after the arguments the kernel lays out a null, and then a null-terminated array of
    // null-terminated strings.
    unsafe {
        let first = KERNEL_STACK.load(Relaxed).add(argument_count() + 2).cast::<*const u8>();
        (0..)
            .map(move |index| *first.add(index))
            .take_while(|entry| !entry.is_null())
            .map(|entry| until_null(entry))
    }
}

/// # Safety
/// `start` must be that of one of the kernel's strings.
unsafe fn until_null(start: *const u8) -> &'static [u8] {
    // SAFETY: it ends in a null. The volatile read keeps the loop from becoming a call of `strlen`.
    unsafe {
        let length = (0..).take_while(|&offset| start.add(offset).read_volatile() != 0).count();
        slice::from_raw_parts(start, length)
    }
}

pub(super) struct Settings {
    pub(super) stack: Option<usize>,
    pub(super) heap: Option<usize>,
    pub(super) statistics: bool,
    pub(super) stress: bool,
}

impl Settings {
    /// # Safety
    /// `stack` must be the stack pointer that Linux started the process with, or a copy of what it
    /// points to.
    pub(super) unsafe fn read(stack: *const usize) -> Self {
        KERNEL_STACK.store(stack.cast_mut(), Relaxed);
        let size = |name| {
            text::parse_size(setting(name)?)
                .or_else(|| errors::fail_with(None, &[name, message::BAD_SIZE]))
        };
        let (stack, heap) = (size("PCF_STACK"), size("PCF_HEAP"));
        let mut settings = Self { stack, heap, statistics: false, stress: false };
        for mode in
            setting("PCF_GC").into_iter().flat_map(|modes| modes.split(|&byte| byte == b','))
        {
            match mode {
                b"stats" => settings.statistics = true,
                b"stress" => settings.stress = true,
                _ => errors::fail_with(None, &["PCF_GC must be stats, stress or stats,stress"]),
            }
        }
        settings
    }
}
