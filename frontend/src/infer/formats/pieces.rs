//! Reading a format string.

use std::iter::Peekable;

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
    /// For `%[a-z]`: a byte for each character, which is 1 if that is in the set. For `%{…%}` and
    /// `%(…%)`: the format inside.
    pub(super) inside: Vec<u8>,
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
    let mut flags: Vec<_> =
        std::iter::from_fn(|| bytes.next_if(|byte| b"-0+ #".contains(byte))).collect();
    let mut width = size(bytes)?;
    let mut precision = match bytes.next_if_eq(&b'.') {
        Some(_) => {
            flags.extend(bytes.next_if_eq(&b'-'));
            size(bytes)?.or(Some(Size::Fixed(0)))
        }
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
    // As in OCaml, a string takes a precision for its width.
    if b"sS".contains(&letter) {
        (width, precision) = (width.or(precision), None);
    }
    let inside = match letter {
        b'[' => set(bytes),
        b'{' | b'(' => nested(bytes),
        _ => Some(Vec::new()),
    };
    Ok(Conversion {
        flags,
        width,
        precision,
        letter,
        size,
        is_skipped,
        inside: inside.ok_or(UNFINISHED)?,
    })
}

/// The text up to the `%}` or `%)` that closes what has just been opened.
fn nested(bytes: &mut impl Iterator<Item = u8>) -> Option<Vec<u8>> {
    const DEEPEST: usize = 100;
    let (mut text, mut depth) = (Vec::new(), 1);
    loop {
        let byte = bytes.next().filter(|_| depth <= DEEPEST)?;
        let next = if byte == b'%' { Some(bytes.next()?) } else { None };
        match next {
            Some(b'{' | b'(') => depth += 1,
            Some(b'}' | b')') if depth == 1 => return Some(text),
            Some(b'}' | b')') => depth -= 1,
            _ => {}
        }
        text.extend([byte].into_iter().chain(next));
    }
}

/// What `%{…%}` prints: one conversion for each type that the format takes.
pub(super) fn summary(text: &[u8], span: Span) -> Result<String, Diagnostic> {
    let mut all = String::new();
    for piece in pieces(text, span)? {
        let Piece::Conversion(Conversion {
            width,
            precision,
            letter,
            size,
            inside,
            is_skipped: false,
            ..
        }) = piece
        else {
            continue;
        };
        all.extend(
            [width, precision]
                .iter()
                .filter(|size| matches!(size, Some(Size::Argument)))
                .map(|_| "%i"),
        );
        all.push('%');
        all.extend(
            Data::SIZED.into_iter().find(|&(data, _)| size == Some(data)).map(|(_, mark)| mark),
        );
        all += &match letter {
            b'{' => format!("{{{}%}}", summary(&inside, span)?),
            b'(' => format!("({}%)", summary(&inside, span)?),
            b's' | b'S' | b'[' => "s".to_owned(),
            b'c' | b'C' => "c".to_owned(),
            b'b' | b'B' => "B".to_owned(),
            b'a' | b't' | b'r' => char::from(letter).into(),
            _ => if b"fFeEgGhH".contains(&letter) { "f" } else { "i" }.to_owned(),
        };
    }
    Ok(all)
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

impl Piece {
    /// The others may give a literal, or a string that they were given.
    pub(super) fn makes_new_text(&self) -> bool {
        matches!(self, Self::Conversion(conversion) if !b"satbBF".contains(&conversion.letter))
    }

    pub(super) fn is_nested(&self) -> bool {
        matches!(self, Self::Conversion(Conversion { letter: b'{' | b'(', .. }))
    }
}
