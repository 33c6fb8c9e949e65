//! The arguments, and the environment variables that an executable reads.

use core::slice;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::Relaxed;

use super::errors;
use crate::abi::FILES_SETTING;
use crate::text::{self, message};

/// The count of the arguments, and then the arguments.
static KERNEL_STACK: AtomicPtr<usize> = AtomicPtr::new(core::ptr::null_mut());

pub(super) fn argument_count() -> usize {
    // SAFETY: the settings are read before the program starts.
    unsafe { *KERNEL_STACK.load(Relaxed) }
}

/// Empty if there is no such argument.
pub(super) fn argument(index: usize) -> &'static [u8] {
    // SAFETY: that many strings follow the count.
    let text = || unsafe { until_null(*KERNEL_STACK.load(Relaxed).add(1 + index) as *const u8) };
    if index < argument_count() { text() } else { b"" }
}

/// Each `NAME=value`.
pub(super) fn environment() -> impl Iterator<Item = &'static [u8]> {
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

#[derive(Default)]
pub(super) struct Settings {
    pub(super) stack: Option<usize>,
    pub(super) heap: Option<usize>,
    pub(super) statistics: bool,
    pub(super) stress: bool,
    pub(super) broker: Option<usize>,
}

impl Settings {
    /// # Safety
    /// `stack` must be the stack pointer that the kernel started the process with.
    pub(super) unsafe fn read(stack: *const usize) -> Self {
        let mut settings = Self::default();
        KERNEL_STACK.store(stack.cast_mut(), Relaxed);
        environment().for_each(|entry| settings.apply(entry));
        settings
    }

    fn apply(&mut self, entry: &[u8]) {
        let value_of = |name: &str| {
            entry
                .strip_prefix(name.as_bytes())?
                .strip_prefix(b"=")
                .filter(|value| !value.is_empty())
        };
        for (name, size) in [("PCF_STACK", &mut self.stack), ("PCF_HEAP", &mut self.heap)] {
            if let Some(value) = value_of(name) {
                *size = text::parse_size(value)
                    .or_else(|| errors::fail_with(None, &[name, message::BAD_SIZE]));
            }
        }
        self.broker = self.broker.or(value_of(FILES_SETTING).and_then(text::parse_size));
        for mode in
            value_of("PCF_GC").into_iter().flat_map(|value| value.split(|&byte| byte == b','))
        {
            match mode {
                b"stats" => self.statistics = true,
                b"stress" => self.stress = true,
                _ => errors::fail_with(None, &["PCF_GC must be stats, stress or stats,stress"]),
            }
        }
    }
}
