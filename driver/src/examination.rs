//! Questions about a program that need no compilation. It may have errors.

use pcf_frontend::{Diagnostic, Effort, Insight, Severity, Symbol, core, symbols};
use pcf_middle::cminor;

use crate::Input;
use crate::error::bug_report;
use crate::runner::guarded;

#[derive(Default)]
pub struct Examination {
    pub diagnostics: Vec<Diagnostic>,
    /// A line for each top-level name, if there is no error.
    pub signature: String,
}

impl Examination {
    pub fn is_accepted(&self) -> bool {
        self.diagnostics.iter().all(|diagnostic| diagnostic.severity() != Severity::Error)
    }
}

impl From<Diagnostic> for Examination {
    fn from(error: Diagnostic) -> Self {
        Self { diagnostics: vec![error], signature: String::new() }
    }
}

impl Input {
    pub fn examine(&self, effort: Effort) -> Examination {
        let examine = || {
            let Some((dialect, evaluation)) = self.language.source() else {
                return cminor::parse(self.source())
                    .err()
                    .map(Examination::from)
                    .unwrap_or_default();
            };
            let analysis = self.reader(dialect, evaluation, effort).analyse(&self.sources);
            let signature = analysis.program.as_ref().map(core::signature).unwrap_or_default();
            Examination { diagnostics: analysis.diagnostics, signature }
        };
        guarded(examine).unwrap_or_else(|reason| {
            bug_report(format!("the pass `infer` panicked: {reason}")).into()
        })
    }

    /// What is at this offset of the main file.
    pub fn probe(&self, offset: u32, wants_completions: bool) -> Insight {
        let probe = |(dialect, evaluation)| {
            let reader = self.reader(dialect, evaluation, Effort::Quick);
            guarded(|| reader.probe(&self.sources, offset, wants_completions)).ok()
        };
        self.language.source().and_then(probe).unwrap_or_default()
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        let list =
            |(dialect, evaluation)| guarded(|| symbols(self.source(), dialect, evaluation)).ok();
        self.language.source().and_then(list).unwrap_or_default()
    }
}
