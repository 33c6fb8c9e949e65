//! Rust's library imports `ProcessPrng` from a DLL that Wine 8 lacks, so `pcf.exe` would not start
//! there. The linker takes these definitions instead, which use the older name of the same source.

use windows_sys::Win32::Security::Authentication::Identity::RtlGenRandom;
use windows_sys::core::BOOL;

#[unsafe(export_name = "ProcessPrng")]
unsafe extern "system" fn fill(start: *mut u8, length: usize) -> BOOL {
    // SAFETY: the caller gives this much room.
    u32::try_from(length).is_ok_and(|length| unsafe { RtlGenRandom(start.cast(), length) }).into()
}

#[unsafe(export_name = "__imp_ProcessPrng")]
static IMPORT: unsafe extern "system" fn(*mut u8, usize) -> BOOL = fill;
