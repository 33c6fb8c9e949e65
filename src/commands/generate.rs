//! `pcf generate`

use std::fs;
use std::path::Path;

use pcf_compare::{Family, Subset};
use pcf_frontend::Diagnostic;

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

/// Writes a program, and beside it its input, if it has any. Neither replaces a file that differs,
/// since that may have been edited.
pub(super) fn save_generated(path: &Path, program: &str, input: &str) -> Outcome {
    let beside = path.with_extension("in");
    let files = [(path, program), (&beside, input)];
    let mut missing = Vec::new();
    for (path, text) in files.into_iter().filter(|(_, text)| !text.is_empty()) {
        if !path.exists() {
            missing.push((path, text));
        } else if !(path.is_file() && fs::read(path).is_ok_and(|old| old == text.as_bytes())) {
            let message = format!("a generated file would overwrite `{}`", path.display());
            let help = "delete it, or choose another folder or seed";
            return Err(Diagnostic::general(message).help(help).into());
        }
    }
    missing
        .into_iter()
        .try_for_each(|(path, text)| output::write(path, text.as_bytes(), Contents::Text))
}
