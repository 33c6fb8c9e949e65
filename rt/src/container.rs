//! A container's limit on memory, past which the kernel kills a process without a word.

use core::ffi::CStr;

use crate::text::parse_size;

/// The least limit of this process's control groups and those above them, or `usize::MAX`. `read`
/// fills a buffer with the start of a file, and gives the length.
pub fn memory_limit(read: impl Fn(&CStr, &mut [u8]) -> Option<usize>) -> usize {
    let (mut groups, mut least) = ([0; 2048], usize::MAX);
    let length = read(c"/proc/self/cgroup", &mut groups).unwrap_or(0);
    for line in groups[..length].split(|&byte| byte == b'\n') {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        let (root, file): (&[u8], &[u8]) = match fields.next() {
            Some(b"") => (b"/sys/fs/cgroup", b"/memory.max\0"),
            Some(b"memory") => (b"/sys/fs/cgroup/memory", b"/memory.limit_in_bytes\0"),
            _ => continue,
        };
        // A container may see its own group at the root, under a path that only the host has.
        let group = fields.next().unwrap_or_default();
        for end in (0..=group.len()).filter(|&end| matches!(group.get(end), None | Some(b'/'))) {
            least = least.min(size_in(&[root, &group[..end], file], &read).unwrap_or(usize::MAX));
        }
    }
    least
}

fn size_in(parts: &[&[u8]], read: &impl Fn(&CStr, &mut [u8]) -> Option<usize>) -> Option<usize> {
    let (mut path, mut length, mut text) = ([0; 512], 0, [0; 32]);
    for part in parts {
        path.get_mut(length..length + part.len())?.copy_from_slice(part);
        length += part.len();
    }
    let length = read(CStr::from_bytes_until_nul(&path).ok()?, &mut text)?;
    parse_size(text.get(..length)?.trim_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(files: &[(&CStr, &str)]) -> usize {
        memory_limit(|path, buffer| {
            let (_, text) = files.iter().find(|(name, _)| *name == path)?;
            buffer[..text.len()].copy_from_slice(text.as_bytes());
            Some(text.len())
        })
    }

    #[test]
    fn the_least_limit_on_the_way_to_the_root_counts() {
        let files = [
            (c"/proc/self/cgroup", "0::/a/b/c\n"),
            (c"/sys/fs/cgroup/a/b/c/memory.max", "max\n"),
            (c"/sys/fs/cgroup/a/b/memory.max", "4096\n"),
            (c"/sys/fs/cgroup/a/memory.max", "8192\n"),
        ];
        assert_eq!(limit(&files), 4096);
        assert_eq!(limit(&files[..2]), usize::MAX);
        assert_eq!(limit(&[]), usize::MAX);
    }

    #[test]
    fn the_first_version_of_control_groups_is_read_too() {
        let groups = (c"/proc/self/cgroup", "5:cpu,cpuacct:/x\n4:memory:/docker/0a1b\n");
        assert_eq!(limit(&[groups, (c"/sys/fs/cgroup/memory/memory.limit_in_bytes", "77\n")]), 77);
    }
}
