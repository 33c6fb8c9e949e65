//! `pcf generate`

use std::fs;
use std::path::Path;

use pcf_compare::{Family, Subset};

use crate::arguments::{DialectChoice, Generate};
use crate::failure::{Failure, Outcome, cause};
use crate::output::{self, Contents};

pub(crate) fn generate(arguments: &Generate) -> Outcome {
    let folder = &arguments.folder;
    fs::create_dir_all(folder).map_err(|error| {
        Failure::new(format!("cannot make the folder `{}`: {}", folder.display(), cause(&error)))
    })?;
    let subset = match (arguments.ocaml, arguments.lazy) {
        (true, _) => Subset::Ocaml,
        (_, true) => Subset::Lazy,
        _ if arguments.dialect == Some(DialectChoice::Ocaml) => Subset::Ml,
        _ => Subset::Whole,
    };
    (0..arguments.count).map(|index| arguments.seed.wrapping_add(index)).try_for_each(|seed| {
        let family = arguments.family.map_or(Family::of(seed, subset), Into::into);
        let generated = family.generate(seed, subset);
        let path = folder.join(subset.file_name(seed));
        save_generated(&path, &generated.text(), &generated.input)
    })
}

/// Writes a program, and beside it its input, if it has any.
pub(super) fn save_generated(path: &Path, program: &str, input: &str) -> Outcome {
    output::write(path, program.as_bytes(), Contents::Text)?;
    if input.is_empty() {
        return Ok(());
    }
    output::write(&path.with_extension("in"), input.as_bytes(), Contents::Text)
}
