//! One run's view of the files. It reads the user's, but all that it changes is in memory, so nothing
//! is left however the process ends. Each operation fails as it would on Linux.

mod changes;
mod file;
mod tree;

use std::sync::Arc;

use pcf_frontend::world::numbered;
use pcf_rt::channels::{Error, Outcome, PATH_LIMIT, check_path, flag};
use pcf_rt::requests::{Request, append};

pub(crate) use self::changes::Changes;
use self::file::File;
pub(crate) use self::file::Handle;
use self::tree::{Access, Entry, FolderId, Origin, Place, Tree};
use crate::quota::{Quota, Share};
use crate::system::{bytes_of, path_of};

pub(crate) struct Overlay {
    tree: Tree,
    quota: Arc<Quota>,
    /// The run's input, until `/dev/stdin` is opened.
    input: Option<Vec<u8>>,
}

impl Overlay {
    pub(crate) fn new(quota: &Arc<Quota>, input: &[u8]) -> Self {
        Self { tree: Tree::default(), quota: Arc::clone(quota), input: Some(input.to_vec()) }
    }

    pub(crate) fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<Handle> {
        self.quota.count_operation();
        let has = |wanted| flags & wanted == wanted;
        // On Windows this device is in no folder.
        if cfg!(windows) && path_of(path) == path_of(b"/dev/null") {
            return Handle::new(Some(File::new(Origin::Real(path_of(path)))), flags, &self.quota);
        }
        let is_exclusive = has(flag::CREATE | flag::EXCLUSIVE);
        let place = self.tree.locate(path, !is_exclusive)?;
        let changes = has(flag::WRITE) || has(flag::TRUNCATE);
        let file = match &place.entry {
            _ if has(flag::CREATE) && place.wants_folder => return Err(Error::IS_FOLDER),
            Some(_) if is_exclusive => return Err(Error::EXISTS),
            None if has(flag::CREATE) => {
                let file = File::new(self.make(&place, permissions)?);
                file.truncate(&self.quota)?;
                self.tree.put(place.folder, &place.name, Some(Entry::File(Arc::clone(&file))));
                Some(file)
            }
            _ => match place.existing()? {
                Entry::File(file) => {
                    file.origin.allows(if changes { Access::Write } else { Access::Read })?;
                    if let Some(input) = self.input.take_if(|_| file.is_standard_input()) {
                        file.write_at(0, &input, &self.quota).map_err(numbered)?;
                    }
                    if has(flag::TRUNCATE) {
                        file.truncate(&self.quota)?;
                    }
                    Some(Arc::clone(file))
                }
                _ if changes || has(flag::CREATE) => return Err(Error::IS_FOLDER),
                _ => self.allows(place.existing_folder()?, Access::Read).map(|()| None)?,
            },
        };
        Handle::new(file, flags, &self.quota)
    }

    /// Gives nothing if the request is not about files.
    pub(crate) fn answer(
        &mut self,
        request: Request,
        name: &[u8],
        second: &mut [u8],
    ) -> Option<Outcome<i64>> {
        let text = |text: Vec<u8>| append(second, 0, &text) as i64;
        let outcome = match request {
            Request::CurrentFolder => self.current_folder().map(text),
            Request::List => self.list(name).map(text),
            Request::IsFolder => self.is_folder(name).map(i64::from),
            Request::Remove => self.remove(name).map(|()| 0),
            Request::Rename => self.rename(name, second).map(|()| 0),
            Request::MakeFolder => self.make_folder(name, second.len() as i64).map(|()| 0),
            Request::RemoveFolder => self.remove_folder(name).map(|()| 0),
            Request::ChangeFolder => self.change_folder(name).map(|()| 0),
            Request::Time
            | Request::Seed
            | Request::Variable
            | Request::Count
            | Request::IsWindows => {
                return None;
            }
        };
        self.quota.count_operation();
        Some(outcome)
    }

    fn allows(&self, folder: FolderId, access: Access) -> Outcome {
        if matches!(access, Access::Write) && self.tree.removed == Some(folder) {
            return Err(Error::NOT_FOUND);
        }
        self.tree.folder(folder)?.origin.allows(access)
    }

    fn make(&self, place: &Place, permissions: i64) -> Outcome<Origin> {
        self.allows(place.folder, Access::Write)?;
        Ok(Origin::Made { permissions, _claim: self.quota.claim(Share::Names, 1)? })
    }

    fn current_folder(&mut self) -> Outcome<Vec<u8>> {
        let current = self.tree.current()?;
        if self.tree.removed == Some(current) {
            return Err(Error::NOT_FOUND);
        }
        let path = bytes_of(self.tree.path(current)?);
        if path.len() < PATH_LIMIT { Ok(path) } else { Err(Error::NAME_TOO_LONG) }
    }

    fn list(&mut self, path: &[u8]) -> Outcome<Vec<u8>> {
        let folder = self.tree.locate(path, true)?.existing_folder()?;
        self.allows(folder, Access::Read)?;
        Ok(self
            .tree
            .names(folder)?
            .into_iter()
            .flat_map(|name| name.into_iter().chain([0]))
            .collect())
    }

    fn is_folder(&mut self, path: &[u8]) -> Outcome<bool> {
        Ok(matches!(self.tree.locate(path, true)?.existing()?, Entry::Folder(_)))
    }

    fn change_folder(&mut self, path: &[u8]) -> Outcome {
        let folder = self.tree.locate(path, true)?.existing_folder()?;
        self.allows(folder, Access::Search)?;
        self.tree.current = Some(folder);
        Ok(())
    }

    fn make_folder(&mut self, path: &[u8], permissions: i64) -> Outcome {
        let place = self.tree.locate(path, false)?;
        if place.entry.is_some() {
            return Err(Error::EXISTS);
        }
        let folder = self.tree.new_folder(self.make(&place, permissions)?, place.name.clone());
        self.tree.put(place.folder, &place.name, Some(Entry::Folder(folder)));
        Ok(())
    }

    fn remove(&mut self, path: &[u8]) -> Outcome {
        let place = self.tree.locate(path, false)?;
        if let Entry::Folder(_) = place.existing()? {
            return Err(Error::IS_FOLDER);
        }
        self.replace(&place, None)
    }

    fn remove_folder(&mut self, path: &[u8]) -> Outcome {
        let place = self.tree.locate(path, false)?;
        match &place.name[..] {
            b"" => Err(Error::BUSY),
            b"." => Err(Error::INVALID),
            b".." => Err(Error::NOT_EMPTY),
            _ => place.existing_folder().and_then(|_| self.replace(&place, None)),
        }
    }

    fn rename(&mut self, from: &[u8], to: &[u8]) -> Outcome {
        [from, to].into_iter().try_for_each(check_path)?;
        let (from, to) = (self.tree.locate(from, false)?, self.tree.locate(to, false)?);
        if [&from, &to].iter().any(|place| matches!(&place.name[..], b"" | b"." | b"..")) {
            return Err(Error::BUSY);
        }
        let holds = |outer: &FolderId, place: &Place| {
            self.tree.ancestors(place.folder).any(|id| id == *outer)
        };
        match (from.existing()?, &to.entry) {
            (Entry::File(_) | Entry::Link(_), _) if to.wants_folder => Err(Error::NOT_A_FOLDER),
            (Entry::Folder(moved), _) if holds(moved, &to) => Err(Error::INVALID),
            (_, Some(Entry::Folder(replaced))) if holds(replaced, &from) => Err(Error::NOT_EMPTY),
            _ if (from.folder, &from.name) == (to.folder, &to.name) => Ok(()),
            (Entry::Folder(_), Some(Entry::File(_) | Entry::Link(_))) => Err(Error::NOT_A_FOLDER),
            (Entry::File(_) | Entry::Link(_), Some(Entry::Folder(_))) => Err(Error::IS_FOLDER),
            (moved, _) => {
                self.allows(from.folder, Access::Write)?;
                self.replace(&to, Some(moved.clone()))?;
                self.tree.put(from.folder, &from.name, None);
                Ok(())
            }
        }
    }

    /// A folder that is there must be empty.
    fn replace(&mut self, place: &Place, entry: Option<Entry>) -> Outcome {
        self.allows(place.folder, Access::Write)?;
        // The current folder must be found before anything on the way to it can move.
        let _ = self.tree.current();
        if let Some(Entry::Folder(old)) = place.entry {
            if !self.tree.names(old)?.is_empty() {
                return Err(Error::NOT_EMPTY);
            }
            self.tree.forget(old);
        }
        self.tree.put(place.folder, &place.name, entry);
        Ok(())
    }
}
