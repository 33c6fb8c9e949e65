//! Reading a format string.

use std::iter::Peekable;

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
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    Fixed(i64),
    /// `*`
    Argument,
}

/// Otherwise says what is wrong.
pub(super) fn pieces(text: &[u8]) -> Result<Vec<Piece>, String> {
    let (mut bytes, mut pieces) = (text.iter().copied().peekable(), Vec::new());
    while let Some(byte) = bytes.next() {
        let conversion = (byte == b'%').then(|| conversion(&mut bytes)).transpose()?;
        match (conversion.as_ref().map(|conversion| conversion.letter), pieces.last_mut()) {
            (Some(b','), _) => {}
            (Some(b'!'), _) => pieces.push(Piece::Flush),
            (letter @ (None | Some(b'%' | b'@')), Some(Piece::Text(text))) => {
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
    let flags = std::iter::from_fn(|| bytes.next_if(|byte| b"-0+ #".contains(byte))).collect();
    let width = size(bytes)?;
    let precision = match bytes.next_if_eq(&b'.') {
        Some(_) => size(bytes)?.or(Some(Size::Fixed(0))),
        None => None,
    };
    let letter = match bytes.next().ok_or("it ends in the middle of a conversion")? {
        size @ (b'l' | b'L' | b'n')
            if let Some(letter) = bytes.next_if(|byte| b"diuxXo".contains(byte)) =>
        {
            return Err(format!(
                "`%{}{}` is for `Int32`, `Int64` or `Nativeint`, which this language lacks",
                size as char, letter as char
            ));
        }
        b'l' | b'L' | b'n' | b'N' => b'u',
        letter if b"diuxXosScCfFeEgGhHbBat!%@,".contains(&letter) => letter,
        b'{' | b'(' => return Err("this language has no formats inside formats".to_owned()),
        other => return Err(format!("there is no conversion `%{}`", other.escape_ascii())),
    };
    Ok(Conversion { flags, width, precision, letter })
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
