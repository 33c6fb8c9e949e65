//! The values of literal tokens.

use std::num::IntErrorKind;
use std::rc::Rc;

use pcf_rt::text::{NotInteger, parse_integer};

use super::token::Token;
use crate::decode::Spelling;
use crate::types::Data;
use crate::{Diagnostic, Span};

pub(super) fn number(token: Token, negative: bool) -> Result<i64, Diagnostic> {
    let text = format!("{}{}", if negative { "-" } else { "" }, token.text);
    parse_integer(text.as_bytes()).map_err(|problem| match problem {
        NotInteger::TooLarge => Diagnostic::error(token.span, "this number is too large")
            .help(format!("numbers run from {} to {}", i64::MIN, i64::MAX)),

        NotInteger::Malformed => Diagnostic::error(token.span, "this is not a number")
            .help("a name cannot start with a digit, and multiplication is written `2 * x`"),
    })
}

/// A number that ends in `l`, `L` or `n`, and which type that stands for.
pub(super) fn sized_number(
    token: Token,
    negative: bool,
) -> Option<Result<(Data, i64), Diagnostic>> {
    let (data, _) = Data::SIZED.into_iter().find(|&(_, suffix)| token.text.ends_with(suffix))?;
    let digits = token.text[..token.text.len() - 1].replace('_', "");
    let radix = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 10,
    };
    // As in OCaml, a number in another base than ten may spill into the sign.
    let spare = if data == Data::INT32 { 32 } else { 0 };
    let limit = if radix == 10 { 1 << 63 >> spare } else { u64::MAX >> spare };
    match u64::from_str_radix(&digits[if radix == 10 { 0 } else { 2 }..], radix) {
        Ok(magnitude) if magnitude <= limit => {
            let number = if negative { magnitude.wrapping_neg() } else { magnitude };
            Some(Ok((data, (number as i64) << spare >> spare)))
        }
        Err(error) if *error.kind() != IntErrorKind::PosOverflow => None,
        _ => Some(Err(Diagnostic::error(token.span, "this number is too large")
            .help(format!("its type has {} bits", 64 - spare)))),
    }
}

/// As in OCaml, the bits of a number in another base than ten may spill into the sign.
pub(super) fn narrow_number(token: Token, negative: bool) -> Result<i64, Diagnostic> {
    const LIMIT: i64 = 1 << 62;
    let is_decimal = !token.text.contains(char::is_alphabetic);
    let number = number(token, negative)?;
    if is_decimal && !(-LIMIT..=LIMIT).contains(&number) {
        return Err(Diagnostic::error(token.span, "this number is too large").help(format!(
            "numbers run from {} to {}",
            -LIMIT,
            LIMIT - 1
        )));
    }
    Ok(number << 1 >> 1)
}

pub(super) fn float(token: Token, negative: bool) -> f64 {
    let magnitude =
        pcf_rt::float::parse(token.text.as_bytes()).expect("the lexer has seen a float");
    if negative { -magnitude } else { magnitude }
}

pub(super) fn character(token: Token, spelling: Spelling) -> Result<u8, Diagnostic> {
    match *unquote(token.text, token.span, spelling)? {
        [byte] => Ok(byte),
        _ => Err(Diagnostic::error(token.span, "a character is one byte, and this takes several")
            .help("write it as a string, between double quotes")),
    }
}

pub(super) fn string(token: Token, spelling: Spelling) -> Result<Rc<[u8]>, Diagnostic> {
    if let Some((opener, rest)) = token.text.split_once('|').filter(|_| token.text.starts_with('{'))
    {
        return Ok(spelling.bytes(&rest[..rest.len() - opener.len() - 1]).into());
    }
    unquote(token.text, token.span, spelling)
}

/// The bytes that a literal, written with its quotes at `span`, stands for.
pub fn string_literal(text: &str, span: Span) -> Result<Rc<[u8]>, Diagnostic> {
    unquote(text, span, Spelling::Utf8)
}

fn unquote(text: &str, span: Span, spelling: Spelling) -> Result<Rc<[u8]>, Diagnostic> {
    let mut inside = text.chars();
    let closing = inside.next().and(inside.next_back()).map_or(0, char::len_utf8);
    let (mut rest, mut bytes) = (inside.as_str(), Vec::new());
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend(&*spelling.bytes(plain));
        rest = unescape(escaped, &mut bytes).ok_or_else(|| {
            let after = span.end as usize - closing - escaped.len();
            let span = Span::from(after - 1..after + escaped.ceil_char_boundary(1));
            Diagnostic::error(span, "this escape is unknown or out of range")
                .help(r#"the escapes are \\ \" \' \n \t \r \b, \065, \x41, \o101 and \u{41}"#)
        })?;
    }
    bytes.extend(&*spelling.bytes(rest));
    Ok(bytes.into())
}

/// Adds the meaning of the escape that `text` starts with, and returns what follows it.
fn unescape<'a>(text: &'a str, bytes: &mut Vec<u8>) -> Option<&'a str> {
    let code = |digits: &str, radix| {
        u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
    };
    let byte_at =
        |start, end, radix| Some((u8::try_from(code(text.get(start..end)?, radix)?).ok()?, end));
    let (byte, length) = match *text.as_bytes().first()? {
        same @ (b'\\' | b'"' | b'\'' | b' ') => (same, 1),
        b'n' => (b'\n', 1),
        b't' => (b'\t', 1),
        b'r' => (b'\r', 1),
        b'b' => (8, 1),
        b'0'..=b'9' => byte_at(0, 3, 10)?,
        b'x' => byte_at(1, 3, 16)?,
        b'o' => byte_at(1, 4, 8)?,
        b'u' => {
            let (digits, rest) = text.strip_prefix("u{")?.split_once('}')?;
            bytes.extend(char::from_u32(code(digits, 16)?)?.to_string().bytes());
            return Some(rest);
        }
        b'\n' => return Some(text[1..].trim_start_matches([' ', '\t'])),
        _ => return None,
    };
    bytes.push(byte);
    Some(&text[length..])
}
