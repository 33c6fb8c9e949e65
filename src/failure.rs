//! The ways a command can fail, and the exit status of each.

use std::io::Write;
use std::process::ExitCode;

use pcf_frontend::{Diagnostic, Severity, Source};

/// More warnings than this would bury the errors.
const MOST_WARNINGS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// The program was rejected, or a file or tool was missing.
    Rejected = 1,
    Usage = 2,
    RunTimeError = pcf_rt::abi::ERROR_STATUS as isize,
    Difference = 4,
}

#[derive(Debug)]
pub(crate) struct Failure {
    status: Status,
    /// For standard error, in colour. Empty if the failure has been described already.
    text: String,
    /// Whether `pcf` is at fault, and not the program or the machine.
    pub(crate) is_bug: bool,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub(crate) fn with_text(status: Status, text: String) -> Self {
        Self { status, text, is_bug: false }
    }

    pub(crate) fn described(status: Status) -> Self {
        Self::with_text(status, String::new())
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::general(message).into()
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::Usage, ..Self::new(message) }
    }

    pub(crate) fn bug(message: &str) -> Self {
        let diagnostic = Diagnostic::general(message)
            .help("this is a bug in pcf; please report it, with the program");
        Self { is_bug: true, ..diagnostic.into() }
    }

    pub(crate) fn rejected(diagnostics: &[Diagnostic], source: &Source) -> Self {
        Self::with_text(Status::Rejected, render(diagnostics, source))
    }

    pub(crate) fn plain_text(&self) -> String {
        anstream::adapter::strip_str(self.text.trim_end()).to_string()
    }

    pub(crate) fn report(self) -> ExitCode {
        complain(&self.text);
        ExitCode::from(self.status as u8)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::with_text(Status::Rejected, diagnostic.render(None) + "\n")
    }
}

impl From<pcf_backend::Error> for Failure {
    fn from(error: pcf_backend::Error) -> Self {
        error.help.into_iter().fold(Diagnostic::general(error.message), Diagnostic::help).into()
    }
}

pub(crate) fn render(diagnostics: &[Diagnostic], source: &Source) -> String {
    let mut warnings = 0;
    let shown = diagnostics.iter().filter(|diagnostic| {
        warnings += usize::from(diagnostic.severity() == Severity::Warning);
        diagnostic.severity() == Severity::Error || warnings <= MOST_WARNINGS
    });
    let mut texts: Vec<_> =
        shown.map(|diagnostic| diagnostic.render(Some(source)) + "\n").collect();
    texts.extend(
        (warnings > MOST_WARNINGS)
            .then(|| format!("{} more warnings are not shown\n", warnings - MOST_WARNINGS)),
    );
    texts.join("\n")
}

/// Writes to standard error, in colour if that is a terminal and `NO_COLOR` is not set.
pub(crate) fn complain(text: &str) {
    // There is nowhere left to report a failure to.
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// An operating system error in words, without its number.
pub(crate) fn cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}
