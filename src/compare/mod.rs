//! `pcf compare`: the statement that every pass preserves meaning, checked by running it.

mod files;
mod observation;
mod random;
mod report;
mod trial;
mod workers;

use serde_json::json;

use self::files::StandardInput;
use self::observation::Bench;
use self::report::Tally;
use self::trial::Subject;
use crate::arguments::{Compare, Format};
use crate::failure::{Failure, Outcome, Status};
use crate::input::Input;
use crate::limits::Resources;
use crate::native::Launcher;
use crate::output::print;

pub(crate) fn compare(arguments: &Compare) -> Outcome {
    if let (Some(flag), Some(_), false) =
        (arguments.laziness.search_flag(), arguments.random, arguments.laziness.lazy)
    {
        return Err(Failure::usage(format!("`{flag}` needs lazy programs: add `--lazy`")));
    }
    let target = arguments.target.get();
    pcf_backend::runtime::origin(target)?;
    let bench = Bench {
        timeout: arguments.timeout(),
        resources: Resources::from_environment()?,
        launcher: Launcher::find(target)?,
    };
    let tally = match arguments.random {
        Some(count) => random::compare_random(arguments, count as usize, &bench)?,
        None => compare_files(arguments, &bench)?,
    };
    match (tally.differences(), tally.rejected) {
        (0, 0) => Ok(()),
        (0, _) => Err(Failure::described(Status::Rejected)),
        _ => Err(Failure::described(Status::Difference)),
    }
}

fn compare_files(arguments: &Compare, bench: &Bench) -> Outcome<Tally> {
    let (paths, standard_input) = (files::programs(&arguments.paths)?, StandardInput::default());
    let (alone, mut tally, mut records) = (paths.len() == 1, Tally::default(), Vec::new());
    let try_one = |index: usize| {
        let program = Input::read(&paths[index], arguments.laziness)?;
        let input = standard_input.for_program(&paths[index], &program, alone);
        Subject { bench, target: arguments.target.get(), program: &program, input: &input }
            .compare()
    };
    workers::in_order(paths.len(), try_one, |index, result| {
        let name = paths[index].to_string_lossy();
        tally.add(&result);
        match arguments.format {
            Format::Json => records.push(report::record(&name, &result)),
            Format::Text => print(report::table(&name, &result, !alone))?,
        }
        result.err().map(Failure::report);
        Ok(true)
    })?;
    match arguments.format {
        Format::Json => {
            print(format!("{:#}\n", json!({ "programs": records, "summary": tally.record() })))?
        }
        Format::Text if alone => {}
        Format::Text => print(tally.line())?,
    }
    Ok(tally)
}
