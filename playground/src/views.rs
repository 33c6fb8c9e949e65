//! The program at a stage or after a pass, and its proof.

use pcf_backend::{Cpu, Listing, Options, Target};
use pcf_driver::{Error, Event, Fault, Input, Pipeline, Proving, Settings, Stage, describe};
use pcf_frontend::Printout;
use serde_json::{Value, json};

fn printout_json(printout: &Printout) -> Value {
    json!({ "text": printout.text, "origins": printout.origins })
}

/// The name is a stage's, `clif`, or that of a target whose assembly is wanted.
pub(crate) fn stage(input: &Input, settings: Settings, name: &str) -> Result<Value, Error> {
    let mut ignore = |_: Event| {};
    let mut pipeline = Pipeline::new(input, settings, &mut ignore);
    let options = |target| Options {
        target,
        cpu: Cpu::Baseline,
        optimise: settings.optimise,
        debug_info: false,
        verify: false,
        has_c: false,
    };
    let printout = match Stage::PRINTED.into_iter().find(|stage| stage.name() == name) {
        Some(stage) => pipeline.until(stage)?.print(),
        None if name == "clif" => pipeline.listing(options(Target::X86_64), Listing::Clif)?,
        None => pipeline
            .listing(options(name.parse().map_err(Error::request)?), Listing::TracedAssembly)?,
    };
    Ok(printout_json(&printout))
}

/// The passes that change the program, and the program before and after the one at `step`. If there
/// are too few, that is the last.
pub(crate) fn pass(input: &Input, settings: Settings, step: usize) -> Result<Value, Error> {
    let (mut names, mut before, mut after) = (Vec::new(), None, None);
    let mut watcher = |event: Event| {
        if let Event::Changed(name, program) = event {
            if (step.saturating_sub(1)..=step).contains(&names.len()) {
                before = after.replace(program.print());
            }
            names.push(name);
        }
    };
    Pipeline::new(input, settings, &mut watcher).until(Stage::Cminor)?;
    match after {
        Some(after) if step < names.len() => Ok(
            json!({ "names": names, "step": step, "before": before.map(|before| before.text), "after": printout_json(&after) }),
        ),
        _ => pass(input, settings, names.len() - 1),
    }
}

pub(crate) fn prove(input: &Input, settings: Settings) -> Result<Value, Error> {
    let mut rows: Vec<(&str, Vec<String>)> = Vec::new();
    let mut watcher = |event: Event| {
        let Event::Judged(name, verdict, outline) = event else { return };
        let problem =
            verdict.as_ref().err().map(|failure| describe(failure, input.source().name(), outline));
        match rows.iter_mut().find(|(pass, _)| *pass == name) {
            Some((_, problems)) => problems.extend(problem.into_iter().flatten()),
            None => rows.push((name, problem.unwrap_or_default())),
        }
    };
    match Pipeline::new(input, Settings { proving: Proving::Yes, ..settings }, &mut watcher)
        .prove(None)
    {
        Ok(_) | Err(Error { fault: Fault::Unproved, .. }) => {}
        Err(error) => return Err(error),
    }
    let row = |(name, problems): &(&str, Vec<String>)| json!({ "name": name, "verdict": if problems.is_empty() { "proved" } else { "not proved" }, "details": problems });
    Ok(rows.iter().map(row).collect())
}
