//! Printing for a program that has no handler for a failure, which is then a run-time error.

use super::errors;
use super::files::channels;
use crate::channels::{Outcome, STANDARD_OUTPUT};
use crate::text::message;

pub(super) fn print(bytes: &[u8]) {
    insist(channels().write(STANDARD_OUTPUT as i64, bytes));
}

pub(super) fn flush() {
    insist(channels().flush(STANDARD_OUTPUT as i64));
}

/// Ends the program if its output could not be written.
#[inline(always)]
pub(super) fn insist<T>(written: Outcome<T>) {
    if let Err(error) = written {
        errors::system_failure(message::CANNOT_WRITE, error);
    }
}
