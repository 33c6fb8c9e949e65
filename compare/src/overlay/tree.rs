//! An overlay's folders, and what a path means in them. The user's are looked at only on demand.

use std::collections::BTreeMap;
use std::path::{self, Component, Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, io};

use pcf_frontend::world::numbered;
use pcf_rt::channels::{Error, Outcome, check_path};

use super::file::{File, is_stream};
use crate::quota::Claim;
use crate::system::{self, bytes_of, path_of};

/// These are Linux's limits.
const MOST_LINKS: usize = 40;
const LONGEST_NAME: usize = 255;

pub(super) type Name = Vec<u8>;

/// No two folders ever have the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FolderId(usize);

pub(super) enum Origin {
    /// The user's, at this path with no links in it.
    Real(PathBuf),
    Made {
        permissions: i64,
        _claim: Claim,
    },
}

/// Each has the bit of the owner's permission.
#[derive(Clone, Copy)]
pub(super) enum Access {
    Read = 0o400,
    Write = 0o200,
    Search = 0o100,
}

impl Origin {
    pub(super) fn real(&self) -> Option<&Path> {
        if let Self::Real(path) = self { Some(path) } else { None }
    }

    pub(super) fn allows(&self, access: Access) -> Outcome {
        match (self, access) {
            (Self::Real(path), _) if is_stream(path) || *path == path_of(b"/dev/null") => Ok(()),
            // Looking inside the user's folder will tell.
            (Self::Real(_), Access::Search) => Ok(()),
            (Self::Real(path), _) => {
                system::check_access(path, matches!(access, Access::Write)).map_err(numbered)
            }
            (Self::Made { permissions, .. }, _) => {
                let is_allowed = permissions & access as i64 != 0 || system::ignores_permissions();
                if is_allowed { Ok(()) } else { Err(Error::DENIED) }
            }
        }
    }
}

#[derive(Clone)]
pub(super) enum Entry {
    File(Arc<File>),
    Folder(FolderId),
    /// The user's link at this path.
    Link(PathBuf),
}

pub(super) struct Folder {
    pub(super) origin: Origin,
    /// A root is its own parent, and its name is its path.
    parent: FolderId,
    name: Name,
    /// What has been looked at or changed. `None` hides something of the user's.
    pub(super) entries: BTreeMap<Name, Option<Entry>>,
}

/// Where a path leads.
pub(super) struct Place {
    pub(super) folder: FolderId,
    /// It is empty for a root.
    pub(super) name: Name,
    pub(super) entry: Option<Entry>,
    /// The path ends in a separator.
    pub(super) wants_folder: bool,
}

impl Place {
    pub(super) fn existing(&self) -> Outcome<&Entry> {
        match self.entry.as_ref().ok_or(Error::NOT_FOUND)? {
            Entry::File(_) | Entry::Link(_) if self.wants_folder => Err(Error::NOT_A_FOLDER),
            entry => Ok(entry),
        }
    }

    pub(super) fn existing_folder(&self) -> Outcome<FolderId> {
        if let Entry::Folder(id) = self.existing()? { Ok(*id) } else { Err(Error::NOT_A_FOLDER) }
    }
}

#[derive(Default)]
pub(super) struct Tree {
    folders: BTreeMap<FolderId, Folder>,
    folders_made: usize,
    pub(super) roots: BTreeMap<PathBuf, FolderId>,
    /// It is found when it is first needed.
    pub(super) current: Option<FolderId>,
    /// The last to be removed while it was current. It is kept, since `..` still leads out of it.
    pub(super) removed: Option<FolderId>,
}

impl Tree {
    pub(super) fn folder(&self, id: FolderId) -> Outcome<&Folder> {
        self.folders.get(&id).ok_or(Error::NOT_FOUND)
    }

    /// It is in no folder until it is [put](Self::put) in one.
    pub(super) fn new_folder(&mut self, origin: Origin, name: Name) -> FolderId {
        let id = FolderId(self.folders_made);
        self.folders_made += 1;
        self.folders.insert(id, Folder { origin, parent: id, name, entries: BTreeMap::new() });
        id
    }

    pub(super) fn forget(&mut self, id: FolderId) {
        let gone = if self.current == Some(id) { self.removed.replace(id) } else { Some(id) };
        gone.inspect(|gone| _ = self.folders.remove(gone));
    }

    pub(super) fn put(&mut self, id: FolderId, name: &[u8], entry: Option<Entry>) {
        if let Some(Entry::Folder(inner)) = &entry
            && let Some(inner) = self.folders.get_mut(inner)
        {
            (inner.parent, inner.name) = (id, name.into());
        }
        let Some(Folder { origin, entries, .. }) = self.folders.get_mut(&id) else { return };
        let is_real = |folder: &Path| folder.join(path_of(name)).symlink_metadata().is_ok();
        if entry.is_some() || origin.real().is_some_and(is_real) {
            entries.insert(name.into(), entry);
        } else {
            entries.remove(name);
        }
    }

    /// In order, since the user's file system has none for what the run has made.
    pub(super) fn names(&self, id: FolderId) -> Outcome<Vec<Name>> {
        let Folder { origin, entries, .. } = self.folder(id)?;
        let real = origin.real().map_or(Ok(Vec::new()), |real| {
            fs::read_dir(real)?.map(|entry| Ok(bytes_of(entry?.file_name()))).collect()
        });
        let mut names: Vec<Name> = real.map_err(numbered)?;
        names.retain(|name| !entries.contains_key(name));
        names.extend(
            entries.iter().filter_map(|(name, entry)| entry.as_ref().and(Some(name)).cloned()),
        );
        names.sort();
        Ok(names)
    }

    /// The folder itself comes first, and a root last.
    pub(super) fn ancestors(&self, id: FolderId) -> impl Iterator<Item = FolderId> {
        std::iter::successors(Some(id), |id| {
            self.folders.get(id).map(|folder| folder.parent).filter(|parent| parent != id)
        })
    }

    pub(super) fn path(&self, id: FolderId) -> Outcome<PathBuf> {
        let names = self.ancestors(id).map(|id| Ok(path_of(&self.folder(id)?.name)));
        Ok(names.collect::<Outcome<Vec<_>>>()?.into_iter().rev().collect())
    }

    pub(super) fn current(&mut self) -> Outcome<FolderId> {
        if let Some(id) = self.current {
            return Ok(id);
        }
        let path = bytes_of(env::current_dir().map_err(numbered)?);
        let id = self.locate(&path, true)?.existing_folder()?;
        Ok(*self.current.insert(id))
    }

    /// The last name need not exist. If it is a link, that is followed only when asked.
    pub(super) fn locate(&mut self, path: &[u8], follows_link: bool) -> Outcome<Place> {
        check_path(path)?;
        let (mut pending, mut links) = (Vec::new(), 0);
        let mut wants_folder = is_separator(path.last().ok_or(Error::NOT_FOUND)?);
        let mut folder = self.start(path, &mut pending)?.map_or_else(|| self.current(), Ok)?;
        while let Some(name) = pending.pop() {
            let is_last = pending.is_empty();
            match self.look(folder, &name)? {
                Some(Entry::Link(link)) if follows_link || !is_last => {
                    links += 1;
                    if links > MOST_LINKS {
                        return Err(Error::TOO_MANY_LINKS);
                    }
                    let target = bytes_of(fs::read_link(link).map_err(numbered)?);
                    wants_folder |= is_last && target.last().is_some_and(is_separator);
                    folder = self.start(&target, &mut pending)?.unwrap_or(folder);
                }
                entry if is_last => return Ok(Place { folder, name, entry, wants_folder }),
                Some(Entry::Folder(inner)) => folder = inner,
                Some(_) => return Err(Error::NOT_A_FOLDER),
                None => return Err(Error::NOT_FOUND),
            }
        }
        Ok(Place { folder, name: Name::new(), entry: Some(Entry::Folder(folder)), wants_folder })
    }

    /// Adds the path's names, the first on top, and gives its root if it has one.
    fn start(&mut self, path: &[u8], pending: &mut Vec<Name>) -> Outcome<Option<FolderId>> {
        let is_root = |part: &Component| matches!(part, Component::Prefix(_) | Component::RootDir);
        let root: PathBuf = path_of(path).components().take_while(is_root).collect();
        let length = bytes_of(&root).len().min(path.len());
        let names = path[length..].rsplit(is_separator).filter(|name| !name.is_empty());
        pending.extend(names.map(Name::from));
        if length == 0 {
            return Ok(None);
        }
        let root = path::absolute(root).map_err(numbered)?;
        let known = self.roots.get(&root).copied();
        let id =
            known.unwrap_or_else(|| self.new_folder(Origin::Real(root.clone()), bytes_of(&root)));
        self.roots.insert(root, id);
        Ok(Some(id))
    }

    fn look(&mut self, id: FolderId, name: &[u8]) -> Outcome<Option<Entry>> {
        let folder = self.folder(id)?;
        folder.origin.allows(Access::Search)?;
        let real = match (name, folder.entries.get(name), folder.origin.real()) {
            (b".", ..) => return Ok(Some(Entry::Folder(id))),
            (b"..", ..) => return Ok(Some(Entry::Folder(folder.parent))),
            _ if name.len() > LONGEST_NAME => return Err(Error::NAME_TOO_LONG),
            (_, Some(entry), _) => return Ok(entry.clone()),
            (_, None, None) => return Ok(None),
            (_, None, Some(real)) => real.join(path_of(name)),
        };
        let entry = match real.symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(numbered(error)),
            Ok(found) if found.is_symlink() && !is_stream(&real) => Entry::Link(real),
            Ok(found) if found.is_dir() => {
                Entry::Folder(self.new_folder(Origin::Real(real), name.into()))
            }
            Ok(_) => Entry::File(File::new(Origin::Real(real))),
        };
        self.put(id, name, Some(entry.clone()));
        Ok(Some(entry))
    }
}

fn is_separator(byte: &u8) -> bool {
    path::is_separator(char::from(*byte))
}
