//! Literals.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use pcf_rt::float::{self, Notation};
use pcf_rt::text;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Number(i64),
    Char(u8),
    /// Its bits.
    Float(u64),
    String(Rc<[u8]>),
}

/// A string in quotes. Bytes that are not UTF-8 are escaped, so nothing is lost.
pub fn quoted(bytes: &[u8]) -> String {
    written(|write| text::quote(bytes, write))
}

fn written(write: impl FnOnce(&mut dyn FnMut(&[u8]))) -> String {
    let (mut bytes, mut text) = (Vec::new(), String::new());
    write(&mut |part| bytes.extend(part));
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("\\{byte}")));
    }
    text
}

/// `compare` on floats: a NaN equals itself, and is less than any other.
pub fn order_floats(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or(right.is_nan().cmp(&left.is_nan()))
}

impl Literal {
    /// Such a literal needs parentheses as an argument.
    pub fn has_sign(&self) -> bool {
        match *self {
            Self::Number(number) => number < 0,
            Self::Float(bits) => {
                f64::from_bits(bits).is_sign_negative() && f64::from_bits(bits).is_finite()
            }
            Self::Char(_) | Self::String(_) => false,
        }
    }

    /// `compare`, on two of one type.
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => left.cmp(right),
            (Self::Char(left), Self::Char(right)) => left.cmp(right),
            (Self::String(left), Self::String(right)) => left.cmp(right),
            (Self::Float(left), Self::Float(right)) => {
                order_floats(f64::from_bits(*left), f64::from_bits(*right))
            }
            _ => unreachable!("only values of one type are compared"),
        }
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&match self {
            Self::Number(number) => number.to_string(),
            Self::Char(code) => written(|write| text::quote_character(*code, write)),
            Self::Float(bits) => {
                written(|write| float::format(f64::from_bits(*bits), Notation::VALUE, write))
            }
            Self::String(bytes) => quoted(bytes),
        })
    }
}
