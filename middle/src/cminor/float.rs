//! A float in Cminor's text, which keeps every bit, even of a NaN.

use pcf_frontend::core::Literal;

const FRACTION: u64 = (1 << 52) - 1;

/// The fraction of a NaN that does not give its own.
const QUIET: u64 = 1 << 51;

pub(super) fn print(bits: u64) -> String {
    let number = f64::from_bits(bits);
    let sign = if number.is_sign_negative() { '-' } else { '+' };
    match bits & FRACTION {
        _ if number.is_finite() => Literal::Float(bits).to_string(),
        0 => format!("{sign}inf"),
        QUIET => format!("{sign}nan"),
        fraction => format!("{sign}nan:{fraction:#x}"),
    }
}

pub(super) fn parse(text: &str) -> Option<u64> {
    let bits = |text: &str| pcf_rt::float::parse(text.as_bytes()).map(f64::to_bits);
    let Some((nan, fraction)) = text.split_once(":0x") else { return bits(text) };
    Some(bits(nan)? & !FRACTION | u64::from_str_radix(fraction, 16).ok()?)
}
