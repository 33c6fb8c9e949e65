//! The results of comparisons, as a table or as JSON.

use serde_json::{Value, json};

use super::observation::{Ending, Observation, Verdict};
use super::trial::Trial;
use crate::failure::Outcome;

/// How much of a line of output or of an error the table shows.
const EXCERPT: usize = 100;

/// How much of a run's output the JSON holds.
const JSON_OUTPUT: usize = 4096;

impl Verdict {
    pub(super) fn word(self) -> &'static str {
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

pub(super) fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{FFFD}")
}

fn describe(ending: &Ending) -> String {
    match ending {
        Ending::Exit(status, error) if error.is_empty() => format!("exit {status}"),
        Ending::Exit(status, error) => format!("exit {status}, {}", excerpt(error)),
        Ending::OutOf(resource) => format!("ran out of {resource}"),
        Ending::Crash(description) => {
            format!("crashed: {}", printable(description.lines().next().unwrap_or_default()))
        }
    }
}

fn first_difference(found: &Observation, expected: &Observation) -> Option<String> {
    let lines = |observation: &Observation| {
        observation
            .output
            .split_inclusive(|&byte| byte == b'\n')
            .map(excerpt)
            .chain(["nothing".to_owned()])
            .collect::<Vec<_>>()
    };
    let common =
        found.output.iter().zip(&expected.output).take_while(|(left, right)| left == right).count();
    let line = found.output[..common].iter().filter(|&&byte| byte == b'\n').count();
    (found.output != expected.output).then(|| {
        format!(
            "line {} of the output is {}, not {}",
            line + 1,
            lines(found)[line],
            lines(expected)[line]
        )
    })
}

/// One line if the result is plain and `brief` is set, and otherwise a row for each run.
pub(super) fn table(name: &str, result: &Outcome<Trial>, brief: bool) -> String {
    let name = printable(name);
    let trial = match result {
        Ok(trial) => trial,
        Err(_) => return format!("{name}: not compared\n"),
    };
    let mut text = format!("{name}: {}", trial.verdict().word());
    text.extend(trial.culprit.map(|pass| format!(", first after the pass `{pass}`")));
    text.push('\n');
    for (index, row) in
        trial.rows.iter().enumerate().filter(|_| !brief || trial.verdict() != Verdict::Agrees)
    {
        let verdict = if index == 0 && row.verdict == Verdict::Agrees {
            "reference"
        } else {
            row.verdict.word()
        };
        let (bytes, ending) = (row.observation.output.len(), describe(&row.observation.ending));
        text.push_str(&format!("  {:<23}{verdict:<14}{bytes} bytes, {ending}\n", row.name));
        let difference = first_difference(&row.observation, trial.reference())
            .filter(|_| row.verdict == Verdict::Differs);
        text.extend(difference.map(|difference| format!("  {:<23}{difference}\n", "")));
    }
    text
}

pub(super) fn record(name: &str, result: &Outcome<Trial>) -> Value {
    let trial = match result {
        Ok(trial) => trial,
        Err(failure) => {
            return json!({ "file": name, "verdict": "rejected", "error": failure.plain_text() });
        }
    };
    let runs = trial.rows.iter().map(|row| {
        let Observation { output, ending } = &row.observation;
        let (status, error) = match ending {
            Ending::Exit(status, error) => {
                (Some(status), String::from_utf8_lossy(error).into_owned())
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
        })
    });
    json!({
        "file": name,
        "verdict": trial.verdict().word(),
        "pass": trial.culprit,
        "runs": runs.collect::<Vec<_>>(),
    })
}

#[derive(Default)]
pub(super) struct Tally {
    /// Indexed by [`Verdict`].
    verdicts: [usize; 3],
    pub(super) rejected: usize,
}

impl Tally {
    pub(super) fn add(&mut self, result: &Outcome<Trial>) {
        *result
            .as_ref()
            .map_or(&mut self.rejected, |trial| &mut self.verdicts[trial.verdict() as usize]) += 1;
    }

    pub(super) fn differences(&self) -> usize {
        self.verdicts[Verdict::Differs as usize]
    }

    pub(super) fn line(&self) -> String {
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

    pub(super) fn record(&self) -> Value {
        let [agree, inconclusive, differ] = self.verdicts;
        json!({
            "agree": agree,
            "inconclusive": inconclusive,
            "differ": differ,
            "rejected": self.rejected,
        })
    }
}
