//! Compiled runtimes on disk.
//!
//! A file's name holds a hash of the runtime's source and recipe, so a stale one is never found. It
//! appears by an atomic rename, so parallel builds see all of it or none. It ends in a checksum, so
//! a damaged one is compiled again.

use std::hash::BuildHasher;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use rustc_hash::FxBuildHasher;

use crate::Target;
use crate::tools::setting;

fn file_name(target: Target) -> String {
    format!("runtime-{}-{target}", env!("PCF_RUNTIME_VERSION"))
}

fn checksum(target: Target, object: &[u8]) -> [u8; 8] {
    FxBuildHasher.hash_one((file_name(target), object)).to_le_bytes()
}

fn cache_folder() -> Option<PathBuf> {
    let user_cache = || {
        setting("XDG_CACHE_HOME")
            .map(PathBuf::from)
            .or_else(|| Some(env::home_dir()?.join(".cache")))
    };
    setting("PCF_CACHE").map(PathBuf::from).or_else(|| Some(user_cache()?.join("pcf")))
}

pub(super) fn load(target: Target) -> Option<Vec<u8>> {
    let bytes = fs::read(cache_folder()?.join(file_name(target))).ok()?;
    let (object, stored) = bytes.split_last_chunk()?;
    (*stored == checksum(target, object)).then(|| object.to_vec())
}

/// A cache that cannot be written only costs time, so that is no error.
pub(super) fn store(target: Target, object: &[u8]) {
    let write = |folder: &Path| -> io::Result<()> {
        fs::create_dir_all(folder)?;
        // Others may share the cache, and a plain temporary file would be private.
        let mut file =
            tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
        file.write_all(&[object, &checksum(target, object)].concat())?;
        file.persist(folder.join(file_name(target)))?;
        Ok(())
    };
    let _ = cache_folder().as_deref().map(write);
}
