//! Floats as text, exactly and in both directions.

use core::fmt::{self, Write};

/// No float has a digit other than 0 after this many places.
const MOST_PLACES: usize = 1100;
const EXACT_DIGITS: usize = 15;
const FRACTION_BITS: u32 = 52;

/// One of `printf`'s conversions `e`, `f`, `g` and `h`, or `v` for a value as the toplevel shows
/// it.
/// `V` is the same, for a constructor's argument.
#[derive(Clone, Copy)]
pub struct Notation {
    pub conversion: u8,
    /// Negative for as many digits as `h` needs.
    pub precision: i64,
}

impl Notation {
    pub const VALUE: Self = Self { conversion: b'v', precision: 0 };

    pub const ARGUMENT: Self = Self { conversion: b'V', precision: 0 };

    /// As one operand of a service: 256 times the precision, plus the conversion.
    pub const fn pack(self) -> i64 {
        self.precision << 8 | self.conversion as i64
    }

    pub const fn unpack(word: i64) -> Self {
        Self { conversion: word as u8, precision: word >> 8 }
    }
}

type Sink<'a> = &'a mut dyn FnMut(&[u8]);

struct Buffer {
    bytes: [u8; MOST_PLACES + 400],
    length: usize,
}

impl Buffer {
    fn of(text: fmt::Arguments) -> Self {
        let mut buffer = Self { bytes: [0; _], length: 0 };
        // There is room for the longest.
        let _ = buffer.write_fmt(text);
        buffer
    }

    fn text(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// The digits and the exponent of Rust's scientific notation.
    fn split(&self) -> (&[u8], i64) {
        let mut parts = self.text().split(|&byte| byte == b'e');
        let digits = parts.next().unwrap_or_default();
        (digits, parts.next().and_then(|text| crate::text::parse_integer(text).ok()).unwrap_or(0))
    }
}

impl Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.bytes.get_mut(self.length..self.length + text.len()).ok_or(fmt::Error)?;
        room.copy_from_slice(text.as_bytes());
        self.length += text.len();
        Ok(())
    }
}

/// Machines differ in the sign that they give a NaN, so none is shown.
pub fn format(number: f64, Notation { conversion, precision }: Notation, write: Sink) {
    if conversion == b'V' {
        let is_signed = number.is_finite() && number.is_sign_negative();
        write(if is_signed { b"(" } else { b"" });
        format(number, Notation::VALUE, write);
        return write(if is_signed { b")" } else { b"" });
    } else if number.is_nan() {
        return write(b"nan");
    } else if number.is_infinite() {
        return write(match (conversion, number < 0.0) {
            (b'v', true) => b"neg_infinity",
            (b'v' | b'h', false) => b"infinity",
            (b'h', true) => b"-infinity",
            (_, true) => b"-inf",
            (_, false) => b"inf",
        });
    }
    let places = precision.max(0) as usize;
    let (exact, zeros) = (places.min(MOST_PLACES), places.saturating_sub(MOST_PLACES));
    match conversion {
        b'f' => {
            write(Buffer::of(format_args!("{number:.exact$}")).text());
            (0..zeros).for_each(|_| write(b"0"));
        }
        b'e' => {
            let scientific = Buffer::of(format_args!("{number:.exact$e}"));
            let (digits, exponent) = scientific.split();
            write(digits);
            (0..zeros).for_each(|_| write(b"0"));
            write(Buffer::of(format_args!("e{exponent:+03}")).text());
        }
        b'h' => hexadecimal(number, precision, write),
        b'v' => {
            let lengths = [12, 15].into_iter().map(|digits| general(number, digits));
            let text = { lengths }.find(|text| parse(text.text()) == Some(number));
            let text = text.unwrap_or_else(|| general(number, 18));
            write(text.text());
            if !text.text().iter().any(|byte| b".e".contains(byte)) {
                write(b".");
            }
        }
        _ => write(general(number, exact.max(1)).text()),
    }
}

/// `%g`: plain unless that would be long, and with no zeros at the end of the fraction.
fn general(number: f64, digits: usize) -> Buffer {
    let mut text = Buffer::of(format_args!("{number:.*e}", digits - 1));
    let (mantissa, exponent) = text.split();
    let is_plain = (-4..digits as i64).contains(&exponent);
    text.length = mantissa.len();
    if is_plain {
        text = Buffer::of(format_args!("{number:.*}", (digits as i64 - 1 - exponent) as usize));
    }
    while text.text().contains(&b'.') && matches!(text.text(), [.., b'0' | b'.']) {
        text.length -= 1;
    }
    if !is_plain {
        let _ = write!(text, "e{exponent:+03}");
    }
    text
}

fn hexadecimal(number: f64, precision: i64, write: Sink) {
    const DIGITS: usize = FRACTION_BITS as usize / 4;
    let (bits, sign) = (number.abs().to_bits(), if number.is_sign_negative() { "-" } else { "" });
    let (field, fraction) = (bits >> FRACTION_BITS, bits % (1 << FRACTION_BITS));
    let exponent = if bits == 0 { 0 } else { field.max(1) as i64 - 1023 };
    let needed = DIGITS - fraction.trailing_zeros().min(FRACTION_BITS) as usize / 4;
    let places = usize::try_from(precision).unwrap_or(needed);
    let exact = places.min(DIGITS);
    let mantissa = u64::from(field > 0) << FRACTION_BITS | fraction;
    let rounded = round_off(mantissa, 4 * (DIGITS - exact) as u32);
    let digits = Buffer::of(format_args!("{rounded:00$x}", exact + 1));
    let (whole, rest) = digits.text().split_at(1);
    let point: &[u8] = if places > 0 { b"." } else { b"" };
    [sign.as_bytes(), b"0x", whole, point, rest].into_iter().for_each(&mut *write);
    (exact..places).for_each(|_| write(b"0"));
    write(Buffer::of(format_args!("p{exponent:+}")).text());
}

/// Drops the low bits, to the nearest result, or of two the even one.
fn round_off(number: u64, bits: u32) -> u64 {
    let kept = number.checked_shr(bits).unwrap_or(0);
    // The bits that go, as a fraction of the last one that stays.
    let rest = 64_u32.checked_sub(bits).and_then(|shift| number.checked_shl(shift)).unwrap_or(0);
    kept + u64::from(rest | (kept & 1) > 1 << 63)
}

/// Reads what OCaml's `float_of_string` does, to the nearest float.
pub fn parse(text: &[u8]) -> Option<f64> {
    let mut bytes = text.trim_ascii_start().iter().copied().filter(|&byte| byte != b'_').peekable();
    let is_negative = bytes.next_if(|byte| b"+-".contains(byte)) == Some(b'-');
    let is = |word: &[u8]| bytes.clone().map(|byte| byte | 0x20).eq(word.iter().copied());
    let magnitude = if is(b"inf") || is(b"infinity") {
        f64::INFINITY
    } else if is(b"nan") {
        f64::NAN
    } else if bytes.clone().take(2).map(|byte| byte.to_ascii_lowercase()).eq(*b"0x") {
        let (mut mantissa, mut dropped) = (0_u64, 0);
        let exponent = scan(&mut bytes.skip(2), 16, |digit| match mantissa >> 60 {
            0 => mantissa = mantissa << 4 | u64::from(digit),
            _ => (mantissa, dropped) = (mantissa | u64::from(digit != 0), dropped + 4),
        })? + dropped;
        // A subnormal number has fewer bits, and must be rounded only once.
        let spare = i64::from(u64::BITS - mantissa.leading_zeros()) - i64::from(FRACTION_BITS + 1);
        let excess = spare.max(-1074 - exponent).clamp(0, 65);
        crate::math::scale(round_off(mantissa, excess as u32) as f64, exponent + excess)
    } else {
        decimal(&mut bytes)?
    };
    Some(if is_negative { -magnitude } else { magnitude })
}

/// Past a point, digits matter only in whether they are all 0. So any length fits a buffer.
fn decimal(bytes: &mut dyn Iterator<Item = u8>) -> Option<f64> {
    let (mut text, mut dropped) = (Buffer { bytes: [b'0'; _], length: 1 }, 0);
    let exponent = scan(bytes, 10, |digit| match text.length {
        1 if digit == 0 => {}
        ..MOST_PLACES => {
            text.bytes[text.length] += digit as u8;
            text.length += 1;
        }
        _ => {
            text.bytes[MOST_PLACES - 1] |= u8::from(digit != 0);
            dropped += 1;
        }
    })?;
    // Both of these are exact as floats, so their quotient is rounded only once.
    if text.length <= EXACT_DIGITS && (-(EXACT_DIGITS as i64)..=0).contains(&exponent) {
        let whole = text.text().iter().fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'));
        return Some(whole as f64 / 10_i64.pow(-exponent as u32) as f64);
    }
    write!(text, "e{}", exponent + dropped).ok()?;
    str::from_utf8(text.text()).ok()?.parse().ok()
}

/// Gives each digit to `take`, and returns the exponent that goes with them as a whole number.
fn scan(bytes: &mut dyn Iterator<Item = u8>, radix: u32, mut take: impl FnMut(u32)) -> Option<i64> {
    let (marker, weight) = if radix == 16 { (b'p', 4) } else { (b'e', 1) };
    let (mut bytes, mut places, mut has_digits) = (bytes.peekable(), None, false);
    while let Some(byte) = bytes.next_if(|byte| byte.to_ascii_lowercase() != marker) {
        if byte == b'.' && places.is_none() {
            places = Some(0);
        } else {
            take(char::from(byte).to_digit(radix)?);
            (places, has_digits) = (places.map(|places| places + weight), true);
        }
    }
    let mut exponent = 0;
    if bytes.next().is_some() {
        let sign = if bytes.next_if(|byte| b"+-".contains(byte)) == Some(b'-') { -1 } else { 1 };
        bytes.peek()?;
        let more = |sum: i64, byte| {
            Some((10 * sum + i64::from(char::from(byte).to_digit(10)?)).min(1 << 50))
        };
        exponent = sign * bytes.try_fold(0, more)?;
    }
    has_digits.then_some(exponent - places.unwrap_or(0))
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::vec::Vec;

    use super::*;

    fn text(number: f64, conversion: u8, precision: i64) -> Vec<u8> {
        let mut text = Vec::new();
        format(number, Notation { conversion, precision }, &mut |part| text.extend(part));
        text
    }

    #[test]
    fn each_notation_reads_back_as_the_same_float() {
        let mut bits = 1_u64;
        for round in 0..3000 {
            bits = bits.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let number = f64::from_bits(if round % 8 == 0 { bits >> 20 } else { bits });
            for (conversion, precision) in
                [(b'v', 0), (b'h', -1), (b'g', 17), (b'e', 2000), (b'f', 1200)]
            {
                let read = parse(&text(number, conversion, precision)).unwrap();
                assert!(read == number || number.is_nan(), "{number:e} as {conversion}");
            }
        }
    }

    #[test]
    fn a_tie_goes_to_even_unless_a_far_digit_breaks_it() {
        assert_eq!((text(0.5, b'f', 0), text(2.5, b'e', 0)), (b"0".to_vec(), b"2e+00".to_vec()));
        let tie = "9007199254740993.";
        assert_eq!(parse(tie.as_bytes()), Some(9007199254740992.0));
        let broken = std::format!("{tie}{}1", "0".repeat(5000));
        assert_eq!(parse(broken.as_bytes()), Some(9007199254740994.0));
        assert_eq!(parse(b"0x1p-1075"), Some(0.0));
        assert_eq!(parse(b"0x1.00000000000000001p-1075"), Some(5e-324));
    }
}
