//! The environment variables that an executable reads.

use core::slice;

use super::errors;
use crate::text::{self, message};

#[derive(Default)]
pub(super) struct Settings {
    pub(super) stack: Option<usize>,
    pub(super) heap: Option<usize>,
    pub(super) statistics: bool,
    pub(super) stress: bool,
}

impl Settings {
    /// # Safety
    /// `stack` must be the stack pointer that the kernel started the process with.
    pub(super) unsafe fn read(stack: *const usize) -> Self {
        let mut settings = Self::default();
        // SAFETY: the kernel lays out the argument count, the arguments, a null, and then a
        // null-terminated array of null-terminated strings. The volatile read keeps the loop from
        // becoming a call of `strlen`.
        unsafe {
            let mut entry = stack.add(*stack + 2).cast::<*const u8>();
            while !(*entry).is_null() {
                let length =
                    (0..).take_while(|&offset| (*entry).add(offset).read_volatile() != 0).count();
                settings.apply(slice::from_raw_parts(*entry, length));
                entry = entry.add(1);
            }
        }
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
