//! The linker, which joins a program's object file and the runtime's into an executable.
//!
//! ```text
//! objects --read--> pieces --keep what is reached--> sections --relocate--> ELF or PE
//! ```
//!
//! Both objects are ELF on every target. Only the last step knows of Windows.

mod elf;
mod external;
mod frames;
mod image;
mod imports;
mod objects;
mod pe;
mod relocation;
#[cfg(test)]
mod tests;

pub use self::external::{CInputs, can_link, link_with_c};
use self::image::Image;
use self::objects::{Extras, Objects};
use crate::{Error, Options, Target, runtime};

/// Where an executable is loaded. All of it must lie below the nursery.
const BASE: u64 = 0x40_0000;

/// Gives the executable's bytes.
pub fn link(object: &[u8], options: Options) -> Result<Vec<u8>, Error> {
    let runtime = runtime::object(options.target)?;
    match external::chosen_linker(options.target) {
        Some(linker) => external::link_with(&linker, object, &runtime, options),
        None => join(object, &runtime, options),
    }
}

fn join(program: &[u8], runtime: &[u8], options: Options) -> Result<Vec<u8>, Error> {
    let mut objects = Objects::new(options.target);
    objects.read(program, Extras::All)?;
    // The runtime's long names would be a fifth of a small executable.
    objects.read(runtime, if options.debug_info { Extras::PrivateNames } else { Extras::None })?;
    objects.keep_reachable()?;
    if options.target == Target::Windows { pe::write(objects) } else { elf::write(objects) }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot link the program: {cause}"))
}
