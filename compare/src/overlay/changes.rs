//! What a run has done to the files, in a form that can be compared with another's.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pcf_rt::channels::PATH_LIMIT;

use super::Overlay;
use super::tree::Entry;
use crate::observation::Shortage;
use crate::system::path_of;

pub(crate) type Changes = BTreeMap<PathBuf, Change>;

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Change {
    Removed,
    NewFolder,
    /// The user's file, folder or link at this path has come here.
    Moved(PathBuf),
    /// With a digest of the bytes.
    Written(u64),
}

impl Overlay {
    /// A path that is too long to name counts against the quota, since a deep nest of folders
    /// would take quadratic room here.
    pub(crate) fn changes(&self) -> Changes {
        let mut changes = Changes::new();
        let mut pending = Vec::from_iter(self.tree.roots.clone());
        while let Some((path, id)) = pending.pop() {
            let Ok(folder) = self.tree.folder(id) else { continue };
            for (name, entry) in &folder.entries {
                let (path, usual) = (
                    path.join(path_of(name)),
                    folder.origin.real().map(|real| real.join(path_of(name))),
                );
                if path.as_os_str().len() >= PATH_LIMIT {
                    self.quota.exceed(Shortage::RoomForFiles);
                    return Changes::new();
                }
                if let Some(Entry::Folder(inner)) = entry {
                    pending.push((path.clone(), *inner));
                }
                changes.extend(
                    self.change(entry.as_ref(), usual.as_deref()).map(|change| (path, change)),
                );
            }
        }
        changes
    }

    /// `usual` is the user's path that the entry would stand for if the run had left it alone.
    fn change(&self, entry: Option<&Entry>, usual: Option<&Path>) -> Option<Change> {
        let moved = |real: &Path| (Some(real) != usual).then(|| Change::Moved(real.to_owned()));
        match entry {
            None => Some(Change::Removed),
            Some(Entry::Link(real)) => moved(real),
            Some(Entry::Folder(id)) => {
                self.tree.folder(*id).ok()?.origin.real().map_or(Some(Change::NewFolder), moved)
            }
            Some(Entry::File(file)) => {
                file.digest().map(Change::Written).or_else(|| moved(file.origin.real()?))
            }
        }
    }
}
