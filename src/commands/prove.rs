//! `pcf prove`

use std::fmt::Write;
use std::path::Path;

use pcf_driver::{Error, Event, Explanation, Fault, Proving, Verdict, describe};
use pcf_frontend::Outline;
use serde_json::{Value, json};

use crate::arguments::{Format, Prove};
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome, Status};
use crate::input;
use crate::output::print;

const VERSION: u32 = 1;
const TRUSTED: [&str; 6] = [
    "parsing, elaboration and inference, with Core's checker behind them",
    "the translation of a lazy program to strict Core",
    "Cminor's checker, the lowering to Cranelift, and Cranelift",
    "the linker",
    "the runtime",
    "the prover itself",
];

/// All the steps that one pass has taken.
struct Row {
    pass: &'static str,
    steps: usize,
    obligations: usize,
    /// As lines, and as JSON.
    failure: Option<(Vec<String>, Value)>,
    explanations: Vec<(Vec<String>, Value)>,
}

struct Report {
    file: String,
    rows: Vec<Row>,
}

pub(crate) fn prove(arguments: &Prove) -> Outcome {
    if arguments.against.is_some() && arguments.files.len() > 1 {
        return Err(Failure::usage("`--against` is for one file"));
    }
    let (mut reports, mut worst) = (Vec::new(), None);
    for path in &arguments.files {
        match prove_file(path, arguments) {
            Ok(report) => {
                if arguments.format == Format::Text {
                    print(report.text())?;
                }
                worst =
                    worst.or((!report.is_proved()).then(|| Failure::described(Status::Difference)));
                reports.push(report);
            }
            Err(failure) if arguments.files.len() == 1 => return Err(failure),
            Err(failure) => worst = Some(failure.reported()),
        }
    }
    match arguments.format {
        Format::Text if reports.is_empty() => {}
        Format::Text => print(
            TRUSTED
                .iter()
                .fold("still trusted:\n".to_owned(), |text, part| format!("{text}  {part}\n")),
        )?,
        Format::Json => {
            let files: Vec<_> = reports.iter().map(Report::json).collect();
            print(format!(
                "{:#}\n",
                json!({ "version": VERSION, "proved": worst.is_none(), "files": files, "trusted": TRUSTED })
            ))?
        }
    }
    worst.map_or(Ok(()), Err)
}

fn prove_file(path: &Path, arguments: &Prove) -> Outcome<Report> {
    let input = input::read(path, arguments.language, &arguments.modules.folders)?;
    arguments.language.search_flag().map_or(Ok(()), |flag| input::require_lazy(&input, flag))?;
    let other = arguments.against.as_deref().map(input::read_cminor).transpose()?;
    let proving = if arguments.explain { Proving::WithExplanations } else { Proving::Yes };
    let mut report = Report { file: input.source().name().to_owned(), rows: Vec::new() };
    let watcher = |event: Event| {
        if let Event::Judged(pass, verdict, outline) = event {
            report.note(pass, verdict, outline)
        }
    };
    let mut compilation =
        Compilation::new(&input, Some(&arguments.passes)).proving(proving).without_discards();
    compilation.watched(watcher, |mut pipeline| match pipeline.prove(other.as_ref()) {
        Ok(_) | Err(Error { fault: Fault::Unproved, .. }) => Ok(()),
        Err(error) => Err(error),
    })?;
    Ok(report)
}

impl Report {
    fn note(&mut self, pass: &'static str, verdict: &Verdict, outline: &Outline) {
        let place = self.rows.iter().position(|row| row.pass == pass).unwrap_or(self.rows.len());
        self.rows.resize_with(self.rows.len().max(place + 1), || Row {
            pass,
            steps: 0,
            obligations: 0,
            failure: None,
            explanations: Vec::new(),
        });
        let row = &mut self.rows[place];
        row.steps += 1;
        match verdict {
            Ok(proof) => {
                row.obligations += proof.obligations;
                row.explanations.extend(
                    proof.explanations.iter().map(|explanation| explain(explanation, row.steps)),
                );
            }
            Err(failure) => {
                let (part, position) = outline.locate(failure.position);
                let [before, after] =
                    failure.terms.clone().map_or([None, None], |terms| terms.map(Some));
                let details = json!({
                    "function": failure.function,
                    "file": part.map_or(&self.file, |part| &part.name),
                    "line": (position.line > 0).then_some(position.line),
                    "reason": failure.reason,
                    "before": before,
                    "after": after,
                });
                row.failure = Some((describe(failure, &self.file, outline), details));
            }
        }
    }

    fn is_proved(&self) -> bool {
        self.rows.iter().all(|row| row.failure.is_none())
    }

    fn text(&self) -> String {
        let mut text =
            format!("{}: {}\n", self.file, if self.is_proved() { "proved" } else { "NOT PROVED" });
        for Row { pass, steps, obligations, failure, explanations } in &self.rows {
            let verdict = match failure {
                Some(_) => "NOT PROVED".to_owned(),
                None => format!(
                    "proved  {}, {}",
                    count(*steps, "step"),
                    count(*obligations, "obligation")
                ),
            };
            _ = writeln!(text, "  {pass:<18}{verdict}");
            explanations
                .iter()
                .chain(failure)
                .flat_map(|(lines, _)| lines)
                .for_each(|line| _ = writeln!(text, "    {line}"));
        }
        text
    }

    fn json(&self) -> Value {
        let row = |row: &Row| {
            json!({
                "pass": row.pass,
                "proved": row.failure.is_none(),
                "steps": row.steps,
                "obligations": row.obligations,
                "failure": row.failure.as_ref().map(|(_, details)| details),
                "functions": Vec::from_iter(row.explanations.iter().map(|(_, details)| details)),
            })
        };
        json!({ "file": self.file, "proved": self.is_proved(), "passes": Vec::from_iter(self.rows.iter().map(row)), "left_out": [] })
    }
}

fn explain(explanation: &Explanation, step: usize) -> (Vec<String>, Value) {
    let Explanation { function, relation, events, conditions, cuts } = explanation;
    let heading = if step == 1 { function.clone() } else { format!("{function}, in step {step}") };
    let obligations = [(events, "matching event"), (conditions, "condition"), (cuts, "junction")];
    let obligations: Vec<_> = obligations
        .into_iter()
        .filter(|(number, _)| **number > 0)
        .map(|(number, noun)| count(*number, noun))
        .collect();
    let details = relation.iter().cloned().chain([format!("shown: {}", obligations.join(", "))]);
    (
        [heading].into_iter().chain(details.map(|line| format!("  {line}"))).collect(),
        json!({ "function": function, "step": step, "relation": relation, "events": events, "conditions": conditions, "junctions": cuts }),
    )
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
