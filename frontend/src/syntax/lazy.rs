//! The words that only lazy programs have.

use super::token::{Kind, Token};
use crate::{Diagnostic, Span};

pub(super) const FLEXIBLE_MATCH: &str = "fmatch";
pub(super) const FREE: &str = "free";
pub(crate) const CHOICE: &str = "?";

/// Makes `fmatch` a keyword and `?` an infix operator. In a strict program they are, as in OCaml,
/// a name and a prefix.
pub(super) fn reserve_words(tokens: &mut [Token]) {
    for token in tokens {
        token.kind = match (token.kind, token.text) {
            (Kind::Name, FLEXIBLE_MATCH) => Kind::Match,
            (Kind::Prefix, CHOICE) => Kind::Operator,
            (kind, _) => kind,
        };
    }
}

/// The error for a lazy form in a strict program.
pub(crate) fn misplaced(form: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{form}` exists only in lazy programs"))
        .help("end the file's name with `.lpcf`, or pass `--lazy`")
}
