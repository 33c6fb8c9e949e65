//! The results of comparisons, as a table or as JSON.

use pcf_driver::Error;
use pcf_frontend::world::Resource;
use serde_json::{Value, json};

use crate::observation::{Ending, Observation, Shortage};
use crate::{Trial, Verdict};

/// How much of a line of output or of an error the table shows.
const EXCERPT: usize = 100;

/// How much of a run's output the JSON holds.
const JSON_OUTPUT: usize = 4096;
const JSON_ERROR: usize = 1 << 16;

impl Verdict {
    fn word(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Inconclusive => "inconclusive",
            Self::Differs => "differs",
        }
    }
}

/// Escaped, so that a program's text cannot disturb the table or the terminal.
fn excerpt(bytes: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(EXCERPT)]);
    format!("{:?}{}", shown.trim_end_matches('\n'), if bytes.len() > EXCERPT { "..." } else { "" })
}

fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{FFFD}")
}

pub(crate) fn describe(ending: &Ending) -> String {
    match ending {
        Ending::Exit(status, error) if error.is_empty() => format!("exit {status}"),
        Ending::Exit(status, error) => format!("exit {status}, {}", excerpt(error)),
        Ending::OutOf(Shortage::Time) => "ran out of time".to_owned(),
        Ending::OutOf(Shortage::Space(Resource::Stack)) => "ran out of stack".to_owned(),
        Ending::OutOf(Shortage::Space(Resource::Memory)) => "ran out of memory".to_owned(),
        Ending::OutOf(Shortage::RoomForOutput) => "ran out of room for output".to_owned(),
        Ending::OutOf(Shortage::RoomForFiles) => "ran out of room for files".to_owned(),
        Ending::Hang(time) => {
            format!(
                "still running after {:.1} s, though the reference finished",
                time.as_secs_f64()
            )
        }
        Ending::Crash(description) => {
            format!("crashed: {}", printable(description.lines().next().unwrap_or_default()))
        }
    }
}

fn first_difference(found: &Observation, expected: &Observation) -> Option<String> {
    let shown = |observation: &Observation, line: usize| {
        let mut lines = observation.output.split_inclusive(|&byte| byte == b'\n');
        lines.nth(line).map_or("nothing".to_owned(), excerpt)
    };
    let common = found
        .output
        .iter()
        .zip(&*expected.output)
        .take_while(|(left, right)| left == right)
        .count();
    let line = found.output[..common].iter().filter(|&&byte| byte == b'\n').count();
    (found.output != expected.output).then(|| {
        format!(
            "line {} of the output is {}, not {}",
            line + 1,
            shown(found, line),
            shown(expected, line)
        )
    })
}

fn first_different_file(found: &Observation, expected: &Observation) -> Option<String> {
    let mut paths = found.changes.keys().chain(expected.changes.keys());
    let path = paths.find(|&path| found.changes.get(path) != expected.changes.get(path))?;
    Some(format!("the file {path:?} is not left as the reference leaves it"))
}

/// One line if the result is plain and `brief` is set, and otherwise a row for each run.
pub fn table(name: &str, result: &Result<Trial, Error>, brief: bool) -> String {
    let name = printable(name);
    let trial = match result {
        Ok(trial) => trial,
        Err(_) => return format!("{name}: not compared\n"),
    };
    let mut text = format!("{name}: {}", trial.verdict().word());
    text.extend(trial.culprit.map(|pass| format!(", first after the pass `{pass}`")));
    text.push('\n');
    if trial.lacks_input() {
        text.push_str(
            "  every run stopped for lack of input: pipe some in, or put it in NAME.in\n",
        );
    }
    for (index, row) in
        trial.rows.iter().enumerate().filter(|_| !brief || trial.verdict() != Verdict::Agrees)
    {
        let verdict = if index == 0 && row.verdict == Verdict::Agrees {
            "reference"
        } else {
            row.verdict.word()
        };
        let (bytes, ending) = (row.observation.output.len(), describe(&row.observation.ending));
        text.push_str(&format!("  {:<22} {verdict:<14}{bytes} bytes, {ending}\n", row.name));
        let difference = first_difference(&row.observation, trial.reference())
            .or_else(|| first_different_file(&row.observation, trial.reference()))
            .filter(|_| row.verdict == Verdict::Differs);
        let notes = difference.iter().chain(&row.remark);
        text.extend(notes.map(|note| format!("  {:<23}{note}\n", "")));
    }
    text
}

pub fn record(name: &str, result: &Result<Trial, Error>) -> Value {
    let trial = match result {
        Ok(trial) => trial,
        Err(failure) => {
            return json!({ "file": name, "verdict": "rejected", "error": failure.plain_text() });
        }
    };
    let runs = trial.rows.iter().map(|row| {
        let Observation { output, ending, .. } = &row.observation;
        let (status, error) = match ending {
            // The end of standard error has the reason why the program stopped.
            Ending::Exit(status, error) => {
                let end = &error[error.len().saturating_sub(JSON_ERROR)..];
                (Some(status), String::from_utf8_lossy(end).into_owned())
            }
            _ => (None, describe(ending)),
        };
        let start = String::from_utf8_lossy(&output[..output.len().min(JSON_OUTPUT)]);
        json!({
            "name": row.name,
            "verdict": row.verdict.word(),
            "status": status,
            "output": start,
            "output_bytes": output.len(),
            "error": error,
            "remark": row.remark,
        })
    });
    json!({
        "file": name,
        "verdict": trial.verdict().word(),
        "pass": trial.culprit,
        "lacks_input": trial.lacks_input(),
        "runs": runs.collect::<Vec<_>>(),
    })
}

/// The whole report on some files.
pub fn json(records: Vec<Value>, tally: &Tally) -> String {
    format!("{:#}\n", json!({ "programs": records, "summary": tally.record() }))
}

#[derive(Default)]
pub struct Tally {
    /// Indexed by [`Verdict`].
    verdicts: [usize; 3],
    pub rejected: usize,
}

impl Tally {
    pub fn add(&mut self, result: &Result<Trial, Error>) {
        *result
            .as_ref()
            .map_or(&mut self.rejected, |trial| &mut self.verdicts[trial.verdict() as usize]) += 1;
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.verdicts[verdict as usize]
    }

    pub fn line(&self) -> String {
        let counts = self.verdicts.iter().chain([&self.rejected]).zip([
            "agree",
            "inconclusive",
            "differ",
            "rejected",
        ]);
        let parts: Vec<_> = counts
            .filter(|&(&count, _)| count > 0)
            .map(|(count, word)| format!("{count} {word}"))
            .collect();
        parts.join(", ") + "\n"
    }

    pub(crate) fn record(&self) -> Value {
        let [agree, inconclusive, differ] = self.verdicts;
        json!({
            "agree": agree,
            "inconclusive": inconclusive,
            "differ": differ,
            "rejected": self.rejected,
        })
    }
}
