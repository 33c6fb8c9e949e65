//! `pcf compare`

mod files;
mod random;
mod workers;

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pcf_backend::Launcher;
use pcf_compare::report::{self, Tally};
use pcf_compare::{Bench, Subject, Verdict};

use self::files::StandardInput;
use crate::arguments::{Compare, Format};
use crate::failure::{Failure, Outcome, Status, complain};
use crate::input;
use crate::limits::Resources;
use crate::output::print;

/// Enough for an emulator to start on a busy machine.
const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) fn compare(arguments: &Compare) -> Outcome {
    if let (Some(flag), Some(_), false) =
        (arguments.language.search_flag(), arguments.random, arguments.language.lazy)
    {
        return Err(Failure::usage(format!("`{flag}` needs lazy programs: add `--lazy`")));
    }
    let target = arguments.target.get();
    pcf_backend::runtime::origin(target)?;
    let resources = Resources::from_environment()?;
    let bench = Bench {
        target,
        launcher: &Launcher::start(target)?,
        arguments: &arguments.program.arguments,
        timeout: arguments.timeout(),
        patience: PATIENCE,
        stack: resources.stack,
        has_memory: Box::leak(Box::new(move |bytes| resources.has_memory(bytes))),
    };
    let tally = match arguments.random {
        Some(count) => random::compare_random(arguments, count as usize, bench)?,
        None => compare_files(arguments, bench)?,
    };
    let problems = [
        (tally.count(Verdict::Differs) > 0, Status::Difference),
        (tally.rejected > 0, Status::Rejected),
        (arguments.strict && tally.count(Verdict::Inconclusive) > 0, Status::Inconclusive),
    ];
    let worst = problems.into_iter().find(|&(has_arisen, _)| has_arisen);
    worst.map_or(Ok(()), |(_, status)| Err(Failure::described(status)))
}

fn compare_files(arguments: &Compare, bench: Bench) -> Outcome<Tally> {
    let (paths, standard_input) = (files::programs(&arguments.paths)?, StandardInput::default());
    let (alone, tally, mut records) = (paths.len() == 1, Mutex::new(Tally::default()), Vec::new());
    let try_one = |path: &Path| {
        let program = input::read(path, arguments.language, &arguments.modules.folders)?;
        let input = standard_input.for_program(path, &program, alone);
        Subject { bench, program: &program, input: &input, without: &arguments.without }.compare()
    };
    // A trial holds all that its runs printed, so only its report waits for the earlier programs.
    let report_one = |index: usize| {
        let (name, result) = (paths[index].to_string_lossy(), try_one(&paths[index]));
        tally.lock().unwrap_or_else(PoisonError::into_inner).add(&result);
        (report::record(&name, &result), report::table(&name, &result, !alone), result.err())
    };
    workers::in_order(paths.len(), report_one, |_, (record, table, error)| {
        match arguments.format {
            Format::Json => records.push(record),
            Format::Text => print(table)?,
        }
        error.inspect(|error| complain(&error.text));
        Ok(true)
    })?;
    let tally = tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    match arguments.format {
        Format::Json => print(report::json(records, &tally))?,
        Format::Text if alone => {}
        Format::Text => print(tally.line())?,
    }
    Ok(tally)
}
