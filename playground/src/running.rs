//! Run and Compare. A program here has its input and output, and no files.

use std::io;

use pcf_driver::{Error, Event, Form, Input, Pipeline, Settings, Stage};
use pcf_frontend::world::{Limits, Sink, Stop, Stream, Surroundings, World};
use pcf_rt::requests::{Request, TICK};
use serde_json::{Value, json};

use crate::browser::{self, Channel};

const STACK: usize = 64 << 20;
const MEMORY: usize = 1 << 30;
/// For each stage of a comparison.
const MOST_MILLISECONDS: f64 = 3000.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Run,
    /// The clock and the seed are the same each time.
    Compare,
}

impl Stream for Channel {}

fn interpret(
    program: &dyn Form,
    input: &str,
    [output, error]: [&mut dyn Sink; 2],
    purpose: Purpose,
) -> Result<(), Stop> {
    let (start, is_compared, mut ticks) = (browser::milliseconds(), purpose == Purpose::Compare, 0);
    let limits = Limits {
        stack: STACK,
        // The worker sends the output that it has gathered whenever it is asked the time.
        must_stop: &|| browser::milliseconds() - start > MOST_MILLISECONDS && is_compared,
        has_memory: &|bytes| browser::memory_size().saturating_add(bytes) <= MEMORY,
    };
    let surroundings = Surroundings {
        input: &mut input.as_bytes(),
        output,
        error,
        arguments: &[b"main".to_vec()],
        open: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
        ask: &mut |request, _, _| match request {
            Request::Time if is_compared => {
                ticks += TICK;
                Ok(ticks)
            }
            Request::Time => Ok(((browser::milliseconds() - start) * 1000.0) as i64),
            Request::Seed if !is_compared => Ok((browser::random() * f64::from(u32::MAX)) as i64),
            Request::Seed | Request::Count | Request::IsWindows => Ok(0),
            _ => Err(io::ErrorKind::NotFound.into()),
        },
    };
    World::new(surroundings, limits).run(|world| program.interpret(world))
}

pub(crate) fn run(input: &Input, text: &str) -> Result<Value, Error> {
    let mut ignore = |_: Event| {};
    let mut pipeline = Pipeline::new(input, Settings::default(), &mut ignore).for_interpreter();
    let (program, outline) = (pipeline.until(input.reference())?, pipeline.into_outline());
    let ending =
        interpret(&*program, text, [&mut Channel::Output, &mut Channel::Output], Purpose::Run);
    let stop = ending.err().unwrap_or(Stop::Exit(0));
    let report = stop.report(input.source().name(), &outline);
    Ok(json!({ "status": stop.status(), "report": String::from_utf8_lossy(&report) }))
}

#[derive(Clone, PartialEq, Eq)]
struct Observation {
    output: Vec<u8>,
    error: Vec<u8>,
    ending: Result<(), Stop>,
}

impl Observation {
    fn may_grow_into(&self, other: &Self) -> bool {
        matches!(self.ending, Err(Stop::OutOfTime | Stop::Exhausted(..)))
            && other.output.starts_with(&self.output)
    }
}

/// Each stage against the first. One that is cut short is inconclusive, unless its output has
/// already gone another way.
pub(crate) fn compare(input: &Input, settings: Settings, text: &str) -> Result<Value, Error> {
    let (mut reference, mut rows) = (None, Vec::new());
    let mut watcher = |event: Event| {
        let Event::Reached(stage, program) = event else { return };
        let (mut output, mut error) = (Vec::new(), Vec::new());
        let ending = interpret(program, text, [&mut output, &mut error], Purpose::Compare);
        let own = Observation { output, error, ending };
        let first = reference.get_or_insert_with(|| own.clone());
        let verdict = match own {
            _ if own.may_grow_into(first) || first.may_grow_into(&own) => "inconclusive",
            _ if own == *first => "agrees",
            _ => "differs",
        };
        rows.push(json!({ "name": stage.name(), "verdict": verdict, "details": [] }));
    };
    Pipeline::new(input, settings, &mut watcher).for_interpreter().until(Stage::Cminor)?;
    Ok(rows.into())
}
