//! Reading a format string.

use std::iter::Peekable;

use crate::syntax::absent;
use crate::types::Data;
use crate::{Diagnostic, Span};

const UNFINISHED: &str = "it ends in the middle of a conversion";

pub(super) enum Piece {
    Text(Vec<u8>),
    /// `%!`
    Flush,
    Conversion(Conversion),
}

pub(super) struct Conversion {
    pub(super) flags: Vec<u8>,
    pub(super) width: Option<Size>,
    pub(super) precision: Option<Size>,
    pub(super) letter: u8,
    /// For `%ld` and its kin.
    pub(super) size: Option<Data>,
    /// `%_d` reads a value, and drops it.
    pub(super) is_skipped: bool,
    /// For `%[a-z]`: a byte for each character, which is 1 if that is in the set.
    pub(super) set: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    Fixed(i64),
    /// `*`
    Argument,
}

pub(super) fn pieces(text: &[u8], span: Span) -> Result<Vec<Piece>, Diagnostic> {
    let invalid = |problem| {
        Diagnostic::error(span, "this format is not valid")
            .label(problem)
            .help("`%%` stands for a percent sign")
    };
    let (mut bytes, mut pieces) = (text.iter().copied().peekable(), Vec::new());
    while let Some(byte) = bytes.next() {
        let conversion =
            (byte == b'%').then(|| conversion(&mut bytes)).transpose().map_err(invalid)?;
        match (conversion.as_ref().map(|conversion| conversion.letter), pieces.last_mut()) {
            // It keeps an `@` from ending the `%s` before it.
            (Some(b','), _) => pieces.push(Piece::Text(Vec::new())),
            (Some(b'{' | b'('), _) => return Err(absent::NESTED_FORMATS.error(span)),
            (Some(b'!'), _) => pieces.push(Piece::Flush),
            (letter @ (None | Some(b'%' | b'@')), Some(Piece::Text(text))) if !text.is_empty() => {
                text.push(letter.unwrap_or(byte))
            }
            (letter @ (None | Some(b'%' | b'@')), _) => {
                pieces.push(Piece::Text(vec![letter.unwrap_or(byte)]))
            }
            _ => pieces.extend(conversion.map(Piece::Conversion)),
        }
    }
    Ok(pieces)
}

fn conversion(bytes: &mut Peekable<impl Iterator<Item = u8>>) -> Result<Conversion, String> {
    let is_skipped = bytes.next_if_eq(&b'_').is_some();
    let flags = std::iter::from_fn(|| bytes.next_if(|byte| b"-0+ #".contains(byte))).collect();
    let width = size(bytes)?;
    let precision = match bytes.next_if_eq(&b'.') {
        Some(_) => size(bytes)?.or(Some(Size::Fixed(0))),
        None => None,
    };
    let first = bytes.next().ok_or(UNFINISHED)?;
    let sized =
        Data::SIZED.into_iter().find(|&(_, mark)| mark == first.into()).map(|(data, _)| data);
    let (size, letter) = match sized.and_then(|_| bytes.next_if(|byte| b"diuxXo".contains(byte))) {
        Some(letter) => (sized, letter),
        None if b"diuxXolLnNsScCfFeEgGhHbBatr[{(!%@,".contains(&first) => (None, first),
        None => return Err(format!("there is no conversion `%{}`", first.escape_ascii())),
    };
    let set = if letter == b'[' { set(bytes).ok_or(UNFINISHED)? } else { Vec::new() };
    Ok(Conversion { flags, width, precision, letter, size, is_skipped, set })
}

/// What follows `%[`. Its first character may be `]`.
fn set(bytes: &mut Peekable<impl Iterator<Item = u8>>) -> Option<Vec<u8>> {
    let (is_complement, mut written) = (bytes.next_if_eq(&b'^').is_some(), Vec::new());
    while written.is_empty() || bytes.next_if_eq(&b']').is_none() {
        let byte = bytes.next()?;
        written.push(if byte == b'%' {
            bytes.next_if(|next| b"%@".contains(next)).unwrap_or(byte)
        } else {
            byte
        });
    }
    let (mut set, mut rest) = (vec![u8::from(is_complement); 256], &written[..]);
    while let [first, b'-', last, later @ ..] | [first @ last, later @ ..] = rest {
        (*first..=*last).for_each(|byte| set[usize::from(byte)] = u8::from(!is_complement));
        rest = later;
    }
    Some(set)
}

fn size(bytes: &mut Peekable<impl Iterator<Item = u8>>) -> Result<Option<Size>, String> {
    if bytes.next_if_eq(&b'*').is_some() {
        return Ok(Some(Size::Argument));
    }
    let digits: String =
        std::iter::from_fn(|| bytes.next_if(u8::is_ascii_digit)).map(char::from).collect();
    let number = (!digits.is_empty()).then(|| digits.parse::<u32>()).transpose();
    Ok(number
        .map_err(|_| format!("{digits} is too large for a width"))?
        .map(|number| Size::Fixed(number.into())))
}
