//! The `.fd4` dialect's freer names.

use rustc_hash::FxHashSet;

use super::token::{Kind, Token};

const RESERVED: [&str; 9] = ["let", "rec", "in", "fun", "fix", "ifz", "then", "else", "type"];

/// Turns each unreserved keyword or capitalised word that the file binds into an ordinary name.
/// The others keep their meaning, so the rest of the language stays within reach.
pub(super) fn release_names(tokens: &mut [Token]) {
    let mut bound = FxHashSet::default();
    // The depth of parentheses, while between a binding word and its `=` or `->`.
    let mut header = None;
    for token in tokens.iter() {
        header = match (token.kind, header) {
            (Kind::Let | Kind::Fun | Kind::Type | Kind::Lambda, _) => Some(0),
            (Kind::Fix, _) if token.text == "fix" => Some(0),
            (Kind::OpenParenthesis, Some(depth)) => Some(depth + 1),
            (Kind::CloseParenthesis, Some(depth)) => Some(depth - 1),
            (Kind::Equals | Kind::Arrow | Kind::Dot, Some(0)) => None,
            (_, Some(0)) if token.is_operator("=>") => None,
            _ => header,
        };
        if header.is_some() && token.is_word() && !RESERVED.contains(&token.text) {
            bound.insert(token.text);
        }
    }
    for token in tokens.iter_mut().filter(|token| bound.contains(token.text)) {
        token.kind = Kind::Name;
    }
}
