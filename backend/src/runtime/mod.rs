//! Getting the runtime for a target.
//!
//! `pcf` carries some runtimes as object files, and the runtime's source. For another target it
//! compiles that, and caches the result.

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

/// By their targets' triples.
const BUILT_IN: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/runtime_objects.rs"));

fn built_in(target: Target) -> Option<&'static [u8]> {
    BUILT_IN.iter().find(|(triple, _)| *triple == target.triple()).map(|&(_, object)| object)
}

/// Where a target's runtime comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    BuiltIn,
    /// In the cache.
    Stored,
    /// To be compiled on first use.
    Source,
}

/// Fails, saying what to install, if the runtime cannot be had.
pub fn origin(target: Target) -> Result<Origin, Error> {
    if built_in(target).is_some() {
        Ok(Origin::BuiltIn)
    } else if cache::load(target).is_some() {
        Ok(Origin::Stored)
    } else {
        Toolchain::find(target).map(|_| Origin::Source)
    }
}

pub(crate) fn object(target: Target) -> Result<Cow<'static, [u8]>, Error> {
    if let Some(object) = built_in(target) {
        return Ok(object.into());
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
