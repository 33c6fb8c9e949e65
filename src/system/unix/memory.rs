//! How much memory there is. Nothing here allocates, since the allocator comes here.

use rustix::process::{Resource, getrlimit};

pub(crate) use self::this::{available_memory, resident_bytes, spare_address_space};

pub(crate) fn address_limit() -> Option<usize> {
    let limits = [Resource::As, Resource::Data].map(|limit| getrlimit(limit).current);
    limits.into_iter().flatten().min().map(|bytes| bytes as usize)
}

#[cfg(target_os = "linux")]
mod this {
    use std::ffi::CStr;

    use pcf_rt::text::parse_size;
    use rustix::fs::{Mode, OFlags};
    use rustix::process::{Resource, getrlimit};

    fn read_start(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
        let file = rustix::fs::open(path, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        rustix::io::read(file, buffer).ok()
    }

    /// The figure at this place in the process's `statm`.
    fn bytes_in_use(place: usize) -> usize {
        let mut text = [0; 128];
        let length = read_start(c"/proc/self/statm", &mut text).unwrap_or(0);
        let pages = text[..length].split(|&byte| byte == b' ').nth(place).and_then(parse_size);
        pages.unwrap_or(0) * rustix::param::page_size()
    }

    pub(crate) fn resident_bytes() -> usize {
        bytes_in_use(1)
    }

    /// How much more may be mapped, if that is limited.
    pub(crate) fn spare_address_space() -> Option<usize> {
        let spare = |(limit, place)| {
            Some((getrlimit(limit).current? as usize).saturating_sub(bytes_in_use(place)))
        };
        [(Resource::As, 0), (Resource::Data, 5)].into_iter().filter_map(spare).min()
    }

    /// The machine's memory, or a container's share of it.
    pub(crate) fn available_memory() -> usize {
        let information = rustix::system::sysinfo();
        let machine = (information.totalram + information.totalswap) as usize;
        machine.min(pcf_rt::container::memory_limit(read_start))
    }
}

#[cfg(not(target_os = "linux"))]
mod this {
    pub(crate) fn spare_address_space() -> Option<usize> {
        None
    }

    /// The most so far, which macOS counts in bytes.
    pub(crate) fn resident_bytes() -> usize {
        // SAFETY: zero is a valid `rusage`, and the call fills one in.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage.ru_maxrss as usize
        }
    }

    pub(crate) fn available_memory() -> usize {
        // SAFETY: the call takes no pointer.
        let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
        usize::try_from(pages).map_or(usize::MAX, |pages| pages * rustix::param::page_size())
    }
}
