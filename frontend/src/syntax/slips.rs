//! Line comments that were probably meant as code.

use super::lexer::line_comments;
use crate::{Diagnostic, Dialect, Source, Span};

pub(crate) fn suspicious_comments(source: &Source, dialect: Dialect) -> Vec<Diagnostic> {
    let text = source.text();
    if dialect == Dialect::Ocaml || !(text.contains("//") || text.contains('#')) {
        return Vec::new();
    }
    let mut has_prompts = false;
    let warning = |range: std::ops::Range<usize>| {
        let (before, comment) = (&text[..range.start], text[range.clone()].trim_end());
        let start = source.first_offset + range.start as u32;
        let span = Span { start, end: start + comment.len() as u32 };
        let line = before.rsplit('\n').next().unwrap_or_default();
        if let Some(rest) = comment.strip_prefix("//") {
            return (ends_in_operand(line) && is_operand(rest.trim(), before)).then(|| {
                Diagnostic::warning(span, "`//` starts a comment, so this is ignored")
                    .help("to divide integers, write `/`")
            });
        }
        let is_prompt = line.trim().is_empty() && comment.ends_with(";;");
        (is_prompt && !std::mem::replace(&mut has_prompts, true)).then(|| {
            Diagnostic::warning(span, "`#` starts a comment, so this line is ignored").help(
                "if it was pasted from OCaml's toplevel, remove each prompt `#`, or use `pcf repl`",
            )
        })
    };
    line_comments(text).filter_map(warning).collect()
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Two spaces before a comment set it apart on purpose.
fn ends_in_operand(line: &str) -> bool {
    let code = line.strip_suffix(' ').unwrap_or(line);
    let last = code.rsplit(|letter| !is_in_word(letter)).next();
    code.ends_with(|last| is_in_word(last) || last == ')')
        && !matches!(
            last,
            Some("in" | "then" | "else" | "with" | "do" | "done" | "begin" | "end" | "function")
        )
}

/// Whether it is arithmetic on numbers, and on names that have come just before.
fn is_operand(comment: &str, before: &str) -> bool {
    const NEAR: usize = 400;
    let near = &before[before.floor_char_boundary(before.len().saturating_sub(NEAR))..];
    let is_known = |word: &str| {
        word.bytes().all(|byte| byte.is_ascii_digit())
            || near.split(|letter| !is_in_word(letter)).any(|other| other == word)
    };
    let code = comment.trim_end_matches(";;").trim_end_matches(" in");
    let mut terms = code.split(|letter| "+-*/".contains(letter));
    terms.all(|term| {
        Some(term.trim_matches([' ', '(', ')']))
            .is_some_and(|word| !word.is_empty() && is_known(word))
    })
}
