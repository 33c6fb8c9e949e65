//! `pcf generate`

use std::fs;
use std::path::Path;

use crate::arguments::Generate;
use crate::failure::{Failure, Outcome, cause};
use crate::generate::{self, Subset};
use crate::output::{self, Contents};

pub(crate) fn generate(arguments: &Generate) -> Outcome {
    let folder = &arguments.folder;
    fs::create_dir_all(folder).map_err(|error| {
        Failure::new(format!("cannot make the folder `{}`: {}", folder.display(), cause(&error)))
    })?;
    (0..arguments.count).map(|index| arguments.seed.wrapping_add(index)).try_for_each(|seed| {
        let generated =
            generate::generate(seed, if arguments.ocaml { Subset::Ocaml } else { Subset::Whole });
        save_generated(
            &folder.join(format!("random-{seed}.pcf")),
            &generated.code.to_string(),
            &generated.input,
        )
    })
}

/// Writes a program, and its input beside it.
pub(crate) fn save_generated(path: &Path, program: &str, input: &str) -> Outcome {
    output::write(path, program.as_bytes(), Contents::Text)?;
    output::write(&path.with_extension("in"), input.as_bytes(), Contents::Text)
}
