//! The ways a command can fail, and the exit status of each.

use std::io::{self, Write};

use anstream::{AutoStream, ColorChoice};
use pcf_driver::{Error, Fault};
use pcf_frontend::Diagnostic;

use crate::system::streams;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// The program was rejected, a file or tool was missing, or `pcf` has a bug.
    Rejected = 1,
    Usage = 2,
    RunTimeError = pcf_rt::abi::ERROR_STATUS as isize,
    /// Two stages differ, or a step is not proved.
    Difference = 4,
    Inconclusive = 5,
}

#[derive(Debug)]
pub(crate) struct Failure {
    status: u8,
    /// For standard error, in colour. Empty if the failure has been described already.
    text: String,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub(crate) fn with_text(status: Status, text: String) -> Self {
        Self { status: status as u8, text }
    }

    pub(crate) fn described(status: Status) -> Self {
        Self::with_text(status, String::new())
    }

    /// An interpreted program has ended with this status.
    pub(crate) fn of_program(status: u8) -> Self {
        Self { status, text: String::new() }
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::general(message).into()
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Error::request(message).into()
    }

    /// Says what went wrong now, and keeps only the status.
    pub(crate) fn reported(self) -> Self {
        complain(&self.text);
        Self { text: String::new(), ..self }
    }

    pub(crate) fn report(self) -> u8 {
        complain(&self.text);
        self.status
    }
}

impl<Cause: Into<Error>> From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        let Error { fault, text } = cause.into();
        let status = match fault {
            Fault::Request => Status::Usage,
            Fault::Unproved => Status::Difference,
            Fault::Input | Fault::Bug(_) => Status::Rejected,
        };
        Self::with_text(status, text)
    }
}

/// Writes to standard error, in colour if that is a terminal and `NO_COLOR` is not set.
pub(crate) fn complain(text: &str) {
    let plain = (AutoStream::auto(io::stderr()).current_choice() != ColorChoice::AlwaysAnsi)
        .then(|| anstream::adapter::strip_str(text).to_string());
    // There is nowhere left to report a failure to.
    let _ = streams::error().write_all(plain.as_deref().unwrap_or(text).as_bytes());
}

/// An operating system error in words, without its number.
pub(crate) fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().trim_end_matches('.').to_lowercase()
}
