//! Why a compilation stopped, in words for its user.

use std::any::Any;

use pcf_frontend::{Diagnostic, Severity, Source};

/// More warnings than this would bury the errors.
const MOST_WARNINGS: usize = 100;

#[derive(Clone, Debug)]
pub struct Error {
    pub fault: Fault,
    /// With ANSI colours, and a line end.
    pub text: String,
}

/// What is to blame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The program, or a file or tool that is missing.
    Input,
    /// Asking for something that makes no sense for this program.
    Request,
    /// A step that the build needs, and that the prover has not accepted.
    Unproved,
    /// This part of the compiler.
    Bug(&'static str),
}

impl Error {
    pub fn request(message: impl Into<String>) -> Self {
        Self { fault: Fault::Request, ..Diagnostic::general(message).into() }
    }

    pub fn bug(part: &'static str, message: String) -> Self {
        Self { fault: Fault::Bug(part), ..bug_report(message).into() }
    }

    pub(crate) fn rejected(diagnostics: &[Diagnostic], files: &[Source]) -> Self {
        Self { fault: Fault::Input, text: render(diagnostics, files) }
    }

    pub fn plain_text(&self) -> String {
        anstream::adapter::strip_str(self.text.trim_end()).to_string()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { fault: Fault::Input, text: diagnostic.render(&[]) + "\n" }
    }
}

impl From<pcf_backend::Error> for Error {
    fn from(error: pcf_backend::Error) -> Self {
        if error.is_bug {
            return Self::bug(
                "cranelift",
                format!("the pass `cranelift` failed: {}", error.message),
            );
        }
        error.help.into_iter().fold(Diagnostic::general(error.message), Diagnostic::help).into()
    }
}

pub(crate) fn bug_report(message: String) -> Diagnostic {
    Diagnostic::general(message).help("this is a bug in pcf; please report it, with the program")
}

pub fn render(diagnostics: &[Diagnostic], files: &[Source]) -> String {
    let mut warnings = 0;
    let shown = diagnostics.iter().filter(|diagnostic| {
        warnings += usize::from(diagnostic.severity() == Severity::Warning);
        diagnostic.severity() == Severity::Error || warnings <= MOST_WARNINGS
    });
    let mut texts: Vec<_> = shown.map(|diagnostic| diagnostic.render(files) + "\n").collect();
    texts.extend(
        (warnings > MOST_WARNINGS)
            .then(|| format!("{} more warnings are not shown\n", warnings - MOST_WARNINGS)),
    );
    texts.join("\n")
}

/// The text that a panic was given.
pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| payload.downcast_ref().copied()).unwrap_or("no reason was given")
}
