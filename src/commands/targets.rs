//! `pcf targets` and `pcf runtime`

use std::path::Path;

use pcf_backend::runtime::{self, Origin};
use pcf_backend::{Error, Launcher, Target, can_link};

use crate::failure::Outcome;
use crate::output::{self, Contents};
use crate::protection::protect_sources;

pub(crate) fn targets() -> Outcome {
    output::print(
        Target::ALL.map(|target| format!("{target:<29} {}\n", readiness(target))).concat(),
    )
}

fn readiness(target: Target) -> String {
    let remedy = |error: Error| error.help.unwrap_or(error.message);
    let remark = match (runtime::origin(target), can_link(target)) {
        (Ok(Origin::BuiltIn), Ok(())) if target.is_host() => " (this machine)",
        (Ok(Origin::BuiltIn | Origin::Stored), Ok(())) => "",
        (Ok(Origin::Source), Ok(())) => " (the first build compiles its runtime)",
        (runtime, linker) => {
            return format!(
                "missing: {}",
                [runtime.err(), linker.err()]
                    .into_iter()
                    .flatten()
                    .map(remedy)
                    .collect::<Vec<_>>()
                    .join("; ")
            );
        }
    };
    let emulator = Launcher::find(target)
        .err()
        .map(|error| format!("; {}: {}", error.message.clone(), remedy(error)));
    format!("ready{remark}{}", emulator.unwrap_or_default())
}

pub(crate) fn runtime(target: Target, destination: &Path) -> Outcome {
    protect_sources(destination, [], Contents::Object)?;
    output::write(destination, &runtime::archive(target)?, Contents::Object)
}
