//! Getting the runtime for a target.
//!
//! `pcf` carries the host's runtime as an object file, and the runtime's source. For another target
//! it uses a copy installed beside it, or compiles the source and caches the result.

mod cache;
mod recipe;
mod toolchain;

use std::borrow::Cow;
use std::io::Cursor;

use ar_archive_writer::{
    ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream,
};

use self::toolchain::Toolchain;
use crate::{Error, Target};

const HOST_OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

/// Where a target's runtime comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    BuiltIn,
    /// Installed beside `pcf`, or in the cache.
    Stored,
    /// To be compiled on first use.
    Source,
}

/// Fails, saying what to install, if the runtime cannot be had.
pub fn origin(target: Target) -> Result<Origin, Error> {
    if target.is_host() {
        Ok(Origin::BuiltIn)
    } else if cache::load(target).is_some() {
        Ok(Origin::Stored)
    } else {
        Toolchain::find(target).map(|_| Origin::Source)
    }
}

pub(crate) fn object(target: Target) -> Result<Cow<'static, [u8]>, Error> {
    if target.is_host() {
        return Ok(HOST_OBJECT.into());
    } else if let Some(stored) = cache::load(target) {
        return Ok(stored.into());
    }
    let compiled = Toolchain::find(target)?.compile_runtime(target)?;
    cache::store(target, &compiled);
    Ok(compiled.into())
}

/// The runtime as a static library, for other build systems.
pub fn archive(target: Target) -> Result<Vec<u8>, Error> {
    let member =
        NewArchiveMember::new(object(target)?, &DEFAULT_OBJECT_READER, recipe::OBJECT.to_owned());
    let mut archive = Cursor::new(Vec::new());
    write_archive_to_stream(&mut archive, &[member], ArchiveKind::Gnu, false, None)
        .map_err(|error| Error::new(format!("cannot make the archive: {error}")))?;
    Ok(archive.into_inner())
}
