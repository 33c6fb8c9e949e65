//! Text that programs read and write, defined once for native code and the interpreters.

/// The wording of run-time errors.
pub mod message {
    pub const PREFIX: &str = "run-time error: ";
    pub const OVERFLOW: &str = "integer overflow";
    pub const DIVISION_BY_ZERO: &str = "division by zero";
    pub const CANNOT_WRITE: &str = "cannot write the output: ";
    pub const CONSTANT_CHANGED: &str = "a constant, such as a string literal, cannot be changed";
    pub const CANNOT_READ: &str = "cannot read the input: ";
    pub const FATAL: &str = "Fatal error: exception ";
    pub const RAISED_AT: &str = "Raised at ";
    pub const UNCAUGHT: &str = "uncaught exception";
    pub const NO_INPUT: &str = "the end of the input";
    /// The labels of the collector's counters that `pcf compare` reads.
    pub const FIRST_COUNTER: &str = "minor collections";
    pub const MOST_LIVE: &str = "most bytes alive after a major collection";
    pub const BAD_SIZE: &str = " must be a size such as 512K, 64M or 2G";
}

/// What a program can run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Stack,
    Memory,
}

impl Resource {
    /// How the error starts.
    pub fn problem(self) -> &'static str {
        match self {
            Self::Stack => "stack overflow",
            Self::Memory => "out of memory",
        }
    }

    /// `function` is empty if there is none to name.
    pub fn describe(self, function: &[u8], write: &mut dyn FnMut(&[u8])) {
        write(self.problem().as_bytes());
        if !function.is_empty() {
            [b" in `", function, b"`"].into_iter().for_each(&mut *write);
        }
        if self == Self::Stack {
            write(b" (PCF_STACK sets the size of the stack)");
        }
    }
}

/// `read_int` refuses a line longer than this, so that endless input cannot hang it.
pub const LINE_LIMIT: usize = 4096;

/// Room for any `i64` in decimal.
pub type Digits = [u8; 20];

pub fn decimal(number: i64, digits: &mut Digits) -> &[u8] {
    let mut rest = number.unsigned_abs();
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if number < 0 {
        start -= 1;
        digits[start] = b'-';
    }
    &digits[start..]
}

/// Writes a string as OCaml's toplevel shows it: quoted, escaped, with non-ASCII bytes intact.
pub fn quote(text: &[u8], write: &mut dyn FnMut(&[u8])) {
    write(b"\"");
    text.iter().for_each(|&byte| escape(byte, write));
    write(b"\"");
}

fn escape(byte: u8, write: &mut dyn FnMut(&[u8])) {
    match byte {
        b'"' | b'\\' => write(&[b'\\', byte]),
        b'\n' => write(b"\\n"),
        b'\t' => write(b"\\t"),
        b'\r' => write(b"\\r"),
        8 => write(b"\\b"),
        0..32 | 127 => write(&numbered_escape(byte)),
        _ => write(&[byte]),
    }
}

fn numbered_escape(byte: u8) -> [u8; 4] {
    [b'\\', b'0' + byte / 100, b'0' + byte / 10 % 10, b'0' + byte % 10]
}

/// Writes a character as OCaml's toplevel shows it.
pub fn quote_character(byte: u8, write: &mut dyn FnMut(&[u8])) {
    write(b"'");
    match byte {
        b'\'' => write(b"\\'"),
        b'"' => write(b"\""),
        128.. => write(&numbered_escape(byte)),
        _ => escape(byte, write),
    }
    write(b"'");
}

/// Why text is not an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotInteger {
    Malformed,
    TooLarge,
}

/// Reads an integer in OCaml's notation: a sign, `0x`, `0o` or `0b`, and digits with `_` among
/// them.
pub fn parse_integer(text: &[u8]) -> Result<i64, NotInteger> {
    let (negative, text) = match text {
        [b'-', rest @ ..] | [0xE2, 0x88, 0x92, rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let (radix, digits) = match text {
        [b'0', b'x' | b'X', rest @ ..] => (16, rest),
        [b'0', b'o' | b'O', rest @ ..] => (8, rest),
        [b'0', b'b' | b'B', rest @ ..] => (2, rest),
        _ => (10, text),
    };
    if matches!(digits, [] | [b'_', ..]) {
        return Err(NotInteger::Malformed);
    }
    let mut magnitude = Some(0_u64);
    for &byte in digits.iter().filter(|&&byte| byte != b'_') {
        let digit = char::from(byte).to_digit(16).filter(|&digit| digit < radix);
        let digit = digit.ok_or(NotInteger::Malformed)?;
        magnitude =
            magnitude.and_then(|sum| sum.checked_mul(radix.into())?.checked_add(digit.into()));
    }
    let apply_sign = if negative { i64::checked_sub_unsigned } else { i64::checked_add_unsigned };
    magnitude.and_then(|magnitude| apply_sign(0, magnitude)).ok_or(NotInteger::TooLarge)
}

/// What `read_int` found in place of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadInput<'a> {
    found: Option<&'a [u8]>,
    remark: &'static str,
}

impl BadInput<'_> {
    pub fn describe(self, write: &mut dyn FnMut(&[u8])) {
        const SHOWN: usize = 60;
        write(b"read_int expected a number but found ");
        if let Some(found) = self.found {
            quote(&found[..found.len().min(SHOWN)], write);
            if found.len() > SHOWN {
                write(b"...");
            }
        }
        write(self.remark.as_bytes());
    }
}

/// The number on one line of input, or on none at the end of the input.
pub fn parse_line(line: Option<&[u8]>, natural: bool) -> Result<i64, BadInput<'_>> {
    let line = line.ok_or(BadInput { found: None, remark: message::NO_INPUT })?;
    // Such text starts with a byte-order mark, or has a null beside each digit.
    if let [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, 1..=255, ..] | [1..=255, 0, ..] = line {
        return Err(BadInput { found: None, remark: "UTF-16 text (save the input as UTF-8)" });
    }
    let text = trim(line);
    let remark = match parse_integer(text) {
        _ if line.len() > LINE_LIMIT => ", on a line that is too long",
        _ if text.is_empty() => return Err(BadInput { found: None, remark: "an empty line" }),
        Ok(number) if natural && number < 0 => ", a negative nat",
        Ok(number) => return Ok(number),
        Err(NotInteger::TooLarge) => ", which does not fit in 64 bits",
        Err(NotInteger::Malformed) => "",
    };
    Err(BadInput { found: Some(text), remark })
}

/// Drops white space, no-break spaces and a byte-order mark.
fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        match text.trim_ascii() {
            [0xEF, 0xBB, 0xBF, rest @ ..] | [0xC2, 0xA0, rest @ ..] | [rest @ .., 0xC2, 0xA0] => {
                text = rest
            }
            trimmed => return trimmed,
        }
    }
}

/// Cuts a stream of bytes into lines that end in LF, CRLF or CR.
#[derive(Default)]
pub struct Lines {
    after_return: bool,
}

impl Lines {
    pub const fn new() -> Self {
        Self { after_return: false }
    }

    /// The next line, cut short just past [`LINE_LIMIT`]; `None` at the end of the stream.
    pub fn next<'a>(
        &mut self,
        line: &'a mut [u8; LINE_LIMIT + 1],
        mut next_byte: impl FnMut() -> Option<u8>,
    ) -> Option<&'a [u8]> {
        let mut length = 0;
        while length < line.len() {
            let byte = next_byte();
            let after_return = core::mem::replace(&mut self.after_return, byte == Some(b'\r'));
            match byte {
                Some(b'\n') if after_return => {}
                None if length == 0 => return None,
                None | Some(b'\n' | b'\r') => break,
                Some(byte) => {
                    line[length] = byte;
                    length += 1;
                }
            }
        }
        Some(&line[..length])
    }
}

/// Reads a number of bytes such as `4096`, `512K`, `64M` or `2GiB`.
pub fn parse_size(text: &[u8]) -> Option<usize> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (number, unit) = text.split_at(digits);
    let shift = match unit {
        [] | [b'B'] => 0,
        [letter] | [letter, b'B' | b'b'] | [letter, b'i', b'B'] => {
            10 + 10 * b"KMGT".iter().position(|&unit| unit == letter.to_ascii_uppercase())?
        }
        _ => return None,
    };
    usize::try_from(parse_integer(number).ok()?)
        .ok()?
        .checked_mul(1 << shift)
        .filter(|&size| size > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_reach_both_ends_and_no_further() {
        for number in [i64::MIN, -1, 0, 10, i64::MAX] {
            assert_eq!(parse_integer(decimal(number, &mut Digits::default())), Ok(number));
        }
        assert_eq!(parse_integer(b"9223372036854775808"), Err(NotInteger::TooLarge));
        assert_eq!(parse_integer(b"-9223372036854775809"), Err(NotInteger::TooLarge));
        assert_eq!(parse_integer(b"0xf_f"), Ok(255));
        for malformed in ["", "-", "_1", "0b2", "1 2", "1.0"] {
            assert_eq!(parse_integer(malformed.as_bytes()), Err(NotInteger::Malformed));
        }
    }

    #[test]
    fn lines_end_in_any_convention() {
        let mut bytes = "\u{FEFF}1\r\n 2\t\r3\u{A0}\n\u{2212}4".bytes();
        let (mut lines, mut line) = (Lines::new(), [0; LINE_LIMIT + 1]);
        for expected in [1, 2, 3, -4] {
            assert_eq!(parse_line(lines.next(&mut line, || bytes.next()), false), Ok(expected));
        }
        assert_eq!(lines.next(&mut line, || bytes.next()), None);
    }

    #[test]
    fn an_endless_line_is_refused() {
        let mut line = [0; LINE_LIMIT + 1];
        assert!(parse_line(Lines::new().next(&mut line, || Some(b'0')), false).is_err());
    }

    #[test]
    fn sizes_take_units() {
        assert_eq!(parse_size(b"4096"), Some(4096));
        assert_eq!(parse_size(b"64m"), Some(64 << 20));
        assert_eq!(parse_size(b"2GiB"), Some(2 << 30));
        for bad in ["", "0", "M", "-1", "1X", "1.5G", "99999999999T"] {
            assert_eq!(parse_size(bad.as_bytes()), None);
        }
    }
}
