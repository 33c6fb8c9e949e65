//! The operations on words and the runtime's services, which CPS and Cminor share.

use pcf_frontend::Position;
use pcf_frontend::world::{Stop, World};
use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};

pub use pcf_frontend::core::Comparison;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Overflow and division by zero are run-time errors.
    Checked(Arithmetic),
    /// The result is known to fit and a divisor not to be zero. Addition, subtraction and
    /// multiplication wrap if that is wrong.
    Unchecked(Arithmetic),
    /// Of operands known not to be negative, by a divisor known not to be zero.
    DivideUnsigned,
    RemainderUnsigned,
    /// Subtraction of `nat`s, which stops at zero.
    Monus,
    And,
    Or,
    Xor,
    /// Shift counts are taken modulo 64.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub(crate) const NAMES: [(Self, &str); 19] = {
        use Arithmetic::*;
        use Operator::*;
        [
            (Checked(Add), "add"),
            (Checked(Subtract), "subtract"),
            (Checked(Multiply), "multiply"),
            (Checked(Divide), "divide"),
            (Checked(Remainder), "remainder"),
            (Unchecked(Add), "add_unchecked"),
            (Unchecked(Subtract), "subtract_unchecked"),
            (Unchecked(Multiply), "multiply_unchecked"),
            (Unchecked(Divide), "divide_unchecked"),
            (Unchecked(Remainder), "remainder_unchecked"),
            (DivideUnsigned, "divide_unsigned"),
            (RemainderUnsigned, "remainder_unsigned"),
            (Monus, "monus"),
            (And, "and"),
            (Or, "or"),
            (Xor, "xor"),
            (ShiftLeft, "shift_left"),
            (ShiftRight, "shift_right"),
            (ShiftRightSigned, "shift_right_signed"),
        ]
    };

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(operator, _)| *operator == self)
            .expect("every operator has a name")
            .1
    }

    /// The result, or the text of the error.
    pub(crate) fn evaluate(self, left: i64, right: i64) -> Result<i64, &'static str> {
        use Arithmetic::*;
        let (result, overflowed) = match self {
            Self::Checked(arithmetic) | Self::Unchecked(arithmetic) => match arithmetic {
                Add => left.overflowing_add(right),
                Subtract => left.overflowing_sub(right),
                Multiply => left.overflowing_mul(right),
                Divide | Remainder if right == 0 => return Err(DIVISION_BY_ZERO),
                Divide => left.overflowing_div(right),
                Remainder => (left.wrapping_rem(right), false),
            },
            Self::DivideUnsigned => {
                ((left as u64).checked_div(right as u64).ok_or(DIVISION_BY_ZERO)? as i64, false)
            }
            Self::RemainderUnsigned => {
                ((left as u64).checked_rem(right as u64).ok_or(DIVISION_BY_ZERO)? as i64, false)
            }
            Self::Monus => (left.wrapping_sub(right).max(0), false),
            Self::And => (left & right, false),
            Self::Or => (left | right, false),
            Self::Xor => (left ^ right, false),
            Self::ShiftLeft => (left.wrapping_shl(right as u32), false),
            Self::ShiftRight => ((left as u64).wrapping_shr(right as u32) as i64, false),
            Self::ShiftRightSigned => (left.wrapping_shr(right as u32), false),
        };
        if overflowed && matches!(self, Self::Checked(_) | Self::Unchecked(Divide)) {
            Err(OVERFLOW)
        } else {
            Ok(result)
        }
    }

    pub(crate) fn run(self, left: i64, right: i64, position: Position) -> Result<i64, Stop> {
        self.evaluate(left, right).map_err(|error| match self {
            Self::Checked(_) => Stop::error(position, error),
            _ => Stop::Stuck(format!("{error} in `{}`", self.name())),
        })
    }
}

/// A function of the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    PrintInt,
    PrintString,
    /// Prints a string as a literal.
    PrintQuoted,
    ReadInt,
    ReadNat,
    Concatenate,
    StringOfInt,
    /// Gives -1, 0 or 1.
    CompareStrings,
    StringLength,
    /// Writes out what has been printed.
    Flush,
}

/// What a service takes or gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Number,
    String,
}

/// An interpreter's value, as a service sees it.
pub(crate) enum Datum<Bytes> {
    Number(i64),
    String(Bytes),
}

impl Service {
    pub const NAMES: [(Self, &str); 10] = [
        (Self::PrintInt, "print_int"),
        (Self::PrintString, "print_string"),
        (Self::PrintQuoted, "print_quoted"),
        (Self::ReadInt, "read_int"),
        (Self::ReadNat, "read_nat"),
        (Self::Concatenate, "concatenate"),
        (Self::StringOfInt, "string_of_int"),
        (Self::CompareStrings, "compare_strings"),
        (Self::StringLength, "string_length"),
        (Self::Flush, "flush"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn signature(self) -> (&'static [Sort], Option<Sort>) {
        use Sort::*;
        match self {
            Self::PrintInt => (&[Number], None),
            Self::PrintString | Self::PrintQuoted => (&[String], None),
            Self::ReadInt | Self::ReadNat => (&[], Some(Number)),
            Self::Concatenate => (&[String, String], Some(String)),
            Self::StringOfInt => (&[Number], Some(String)),
            Self::CompareStrings => (&[String, String], Some(Number)),
            Self::StringLength => (&[String], Some(Number)),
            Self::Flush => (&[], None),
        }
    }

    pub(crate) fn has_effect(self) -> bool {
        self.signature().1.is_none() || matches!(self, Self::ReadInt | Self::ReadNat)
    }

    pub fn allocates(self) -> bool {
        self.signature().1 == Some(Sort::String)
    }

    pub(crate) fn run(
        self,
        arguments: &[Datum<&[u8]>],
        position: Position,
        world: &mut World,
    ) -> Result<Option<Datum<Vec<u8>>>, Stop> {
        use Datum::{Number, String};
        Ok(Some(match (self, arguments) {
            (Self::PrintInt, [Number(number)]) => {
                return world.write(number.to_string().as_bytes()).map(|()| None);
            }
            (Self::PrintString, [String(bytes)]) => return world.write(bytes).map(|()| None),
            (Self::PrintQuoted, [String(bytes)]) => {
                return world.write_quoted(bytes).map(|()| None);
            }
            (Self::Flush, []) => return world.flush().map(|()| None),
            (Self::ReadInt | Self::ReadNat, []) => {
                Number(world.read_number(self == Self::ReadNat, position)?)
            }
            (Self::Concatenate, [String(left), String(right)]) => {
                world.reserve(left.len() + right.len())?;
                String([*left, *right].concat())
            }
            (Self::StringOfInt, [Number(number)]) => String(number.to_string().into()),
            (Self::CompareStrings, [String(left), String(right)]) => Number(left.cmp(right) as i64),
            (Self::StringLength, [String(bytes)]) => Number(bytes.len() as i64),
            _ => {
                return Err(Stop::Stuck(format!(
                    "`{}` is given the wrong sort of argument",
                    self.name()
                )));
            }
        }))
    }
}
