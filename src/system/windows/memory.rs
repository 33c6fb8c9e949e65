//! How much memory there is. Nothing here allocates, since the allocator comes here.

use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

pub(crate) fn address_limit() -> Option<usize> {
    None
}

pub(crate) fn resident_bytes() -> usize {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: the structure has that size.
    unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) };
    counters.WorkingSetSize
}

pub(crate) fn available_memory() -> usize {
    let length = size_of::<MEMORYSTATUSEX>() as u32;
    let mut status = MEMORYSTATUSEX { dwLength: length, ..Default::default() };
    // SAFETY: the structure has that size.
    let is_known = unsafe { GlobalMemoryStatusEx(&mut status) } != 0;
    if is_known { status.ullTotalPageFile as usize } else { usize::MAX }
}

pub(crate) fn spare_address_space() -> Option<usize> {
    None
}
