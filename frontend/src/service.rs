//! The meaning of the services, for every interpreter.

use std::cell::{Ref, RefCell, RefMut};
use std::ops::Range;
use std::rc::Rc;

use pcf_rt::channels::{Error, Open, status};
use pcf_rt::float::{self, Notation};
use pcf_rt::requests::Request;
use pcf_rt::{hash, math, text};

pub use pcf_ir::service::*;

use crate::Position;
use crate::core::Literal;
use crate::world::{Stop, World};

/// A string, or bytes.
pub struct Text {
    bytes: RefCell<Vec<u8>>,
    is_constant: bool,
}

impl Text {
    pub fn new(bytes: Vec<u8>) -> Rc<Self> {
        Rc::new(Self { bytes: RefCell::new(bytes), is_constant: false })
    }

    pub fn constant(bytes: &[u8]) -> Rc<Self> {
        Rc::new(Self { bytes: RefCell::new(bytes.to_vec()), is_constant: true })
    }

    pub fn read(&self) -> Ref<'_, Vec<u8>> {
        self.bytes.borrow()
    }

    /// These bytes, to be written to.
    pub fn part(&self, start: i64, count: i64) -> Result<RefMut<'_, [u8]>, Stop> {
        let range = self.range(start, count)?;
        if self.is_constant && count > 0 {
            return Err(Stop::error(Position::NONE, text::message::CONSTANT_CHANGED));
        }
        Ok(RefMut::map(self.bytes.borrow_mut(), |bytes| &mut bytes[range]))
    }

    pub fn range(&self, start: i64, count: i64) -> Result<Range<usize>, Stop> {
        if start < 0 || count < 0 || start > self.read().len() as i64 - count {
            return Err(Stop::Stuck("a range of bytes is outside its string".to_owned()));
        }
        Ok(start as usize..(start + count) as usize)
    }
}

/// An interpreter's value, as a service sees it.
pub enum Datum {
    Number(i64),
    Float(f64),
    String(Rc<Text>),
}

fn written(write: impl FnOnce(&mut dyn FnMut(&[u8]))) -> Datum {
    let mut bytes = Vec::new();
    write(&mut |part| bytes.extend(part));
    Datum::String(Text::new(bytes))
}

/// Whether machines differ in the bits of this result of a calculation, as they do when they make or
/// convert a NaN.
#[inline]
pub fn is_up_to_machine(service: Service, operands: &[Datum], result: &Datum) -> bool {
    match (service, operands, result) {
        (Service::BitsOfSingle, [Datum::Float(number)], _) => number.is_nan(),
        (_, _, Datum::Float(number)) => number.is_nan() && !service.keeps_bits(),
        _ => false,
    }
}

pub trait Perform {
    /// The result, if this [is a calculation](Service::is_calculation) and the operands suit it.
    fn calculate(self, operands: &[Datum]) -> Option<Datum>;
    fn run(
        self,
        operands: &[Datum],
        position: Position,
        world: &mut World,
    ) -> Result<Option<Datum>, Stop>;
    fn use_file(self, operands: &[Datum], world: &mut World) -> Result<i64, Stop>;
}

impl Perform for Service {
    #[inline]
    fn calculate(self, operands: &[Datum]) -> Option<Datum> {
        use Datum::{Float, Number};
        Some(match (self, operands) {
            (Self::AddFloat, [Float(left), Float(right)]) => Float(left + right),
            (Self::SubtractFloat, [Float(left), Float(right)]) => Float(left - right),
            (Self::MultiplyFloat, [Float(left), Float(right)]) => Float(left * right),
            (Self::DivideFloat, [Float(left), Float(right)]) => Float(left / right),
            (Self::NegateFloat, [Float(number)]) => Float(-number),
            (Self::AbsoluteFloat, [Float(number)]) => Float(number.abs()),
            (Self::SquareRoot, [Float(number)]) => Float(number.sqrt()),
            (Self::FloatOfInt, [Number(number)]) => Float(*number as f64),
            (Self::IntOfFloat, [Float(number)]) => Number(*number as i64),
            (Self::ScaleFloat, [Float(number), Number(power)]) => {
                Float(math::scale(*number, *power))
            }
            (Self::ExponentOfFloat, [Float(number)]) => Number(math::exponent(*number)),
            (Self::MultiplyAdd, [Float(left), Float(right), Float(addend)]) => {
                Float(math::multiply_add(*left, *right, *addend))
            }
            (Self::BitsOfFloat, [Float(number)]) => Number(number.to_bits() as i64),
            (Self::FloatOfBits, [Number(bits)]) => Float(f64::from_bits(*bits as u64)),
            (Self::BitsOfSingle, [Float(number)]) => Number(math::bits_of_single(*number)),
            (Self::SingleOfBits, [Number(bits)]) => Float(math::single_of_bits(*bits)),
            (Self::HashNumber, [Number(state), Number(part), Number(number)]) => {
                Number(hash::number(*state, *part, *number))
            }
            (Self::HashFloat, [Number(state), Float(number)]) => {
                Number(hash::float(*state, *number))
            }
            (Self::Unary(unary), [Float(number)]) => Float(unary.function()(*number)),
            (Self::Binary(binary), [Float(left), Float(right)]) => {
                Float(binary.function()(*left, *right))
            }
            _ => return None,
        })
    }

    fn run(
        self,
        operands: &[Datum],
        position: Position,
        world: &mut World,
    ) -> Result<Option<Datum>, Stop> {
        use Datum::{Float, Number, String};
        let nothing = |()| None;
        Ok(Some(match (self, operands) {
            _ if let Some(result) = self.calculate(operands) => {
                world.note_calculation(self, operands, &result);
                result
            }
            (Self::Concatenate, [String(left), String(right)]) => {
                world.reserve(left.read().len() + right.read().len())?;
                String(Text::new([&left.read()[..], &right.read()].concat()))
            }
            (Self::CompareStrings | Self::CompareBytes, [String(left), String(right)]) => {
                Number(left.read().cmp(&right.read()) as i64)
            }
            (
                Self::CopyBytes,
                [String(from), Number(start), String(to), Number(place), Number(count)],
            ) => {
                let bytes = from.read()[from.range(*start, *count)?].to_vec();
                return to
                    .part(*place, *count)
                    .map(|mut room| room.copy_from_slice(&bytes))
                    .map(nothing);
            }
            (Self::StringLength, [String(text)]) => Number(text.read().len() as i64),
            (Self::StringOfInt, [Number(number)]) => String(Text::new(number.to_string().into())),
            (Self::StringOfByte, [Number(byte)]) => String(Text::new(vec![*byte as u8])),
            (Self::QuoteCharacter, [Number(byte)]) => {
                written(|write| text::quote_character(*byte as u8, write))
            }
            (Self::ErrorText, [Number(status)]) => {
                String(Text::new(Error(status.wrapping_neg() as isize).text().into()))
            }
            (Self::FormatFloat, [Float(number), Number(notation)]) => {
                let notation = Notation::unpack(*notation);
                world.reserve(notation.precision.max(0) as usize)?;
                written(|write| float::format(*number, notation, write))
            }
            (Self::IsFloat, [String(text)]) => Number(float::parse(&text.read()).is_some().into()),
            (Self::ParseFloat, [String(text)]) => {
                Float(float::parse(&text.read()).unwrap_or(f64::NAN))
            }
            (Self::PrintInt, [Number(number)]) => {
                return world.write(number.to_string().as_bytes()).map(nothing);
            }
            (Self::PrintString, [String(text)]) => return world.write(&text.read()).map(nothing),
            (Self::PrintQuoted, [String(text)]) => {
                return world.write_quoted(&text.read()).map(nothing);
            }
            (Self::Flush, []) => return world.flush().map(nothing),
            (Self::ReadInt | Self::ReadNat, []) => {
                Number(world.read_number(self == Self::ReadNat, position)?)
            }
            (Self::ReadDigits, []) => String(Text::new(match world.next_number(false)? {
                Ok(number) => number.to_string().into(),
                Err(complaint) => complaint,
            })),
            (Self::HashString, [Number(state), String(text)]) => {
                Number(hash::string(*state, &text.read()))
            }
            (Self::AskSystem, [Number(request), String(name), String(second)]) => {
                let (name, mut room) = (name.read().clone(), second.read().clone());
                let answer = Request::numbered(*request)
                    .ok_or(Error::INVALID)
                    .and_then(|request| world.ask(request, &name, &mut room));
                if room != *second.read() {
                    second.part(0, room.len() as i64)?.copy_from_slice(&room);
                }
                Number(status(answer))
            }
            (Self::ArgumentCount, []) => Number(world.arguments().len() as i64),
            (Self::Argument, [Number(index)]) => String(Text::new(
                world.arguments().get(*index as usize).cloned().unwrap_or_default(),
            )),
            (Self::Exit, [Number(status)]) => return Err(Stop::Exit(*status as u8)),
            (Self::FailAt, [Number(place), String(text)]) => {
                return Err(Stop::Error(Position::unpack(*place), text.read().clone()));
            }
            (Self::Uncaught, [Number(place), String(text)]) => {
                return Err(Stop::Uncaught(Position::unpack(*place), text.read().clone()));
            }
            _ => Number(self.use_file(operands, world)?),
        }))
    }

    fn use_file(self, operands: &[Datum], world: &mut World) -> Result<i64, Stop> {
        use Datum::{Number, String};
        let channels = world.channels();
        let outcome = match (self, operands) {
            (Self::OpenFile, [String(path), Number(flags), Number(permissions)]) => {
                channels.open(&path.read(), *flags, *permissions)
            }
            (Self::CloseFile, [Number(handle)]) => channels.close(*handle),
            (Self::FlushFile, [Number(handle)]) => channels.flush(*handle),
            (Self::FlushFiles, []) => channels.flush_all().map(|()| 0),
            (Self::WriteByte, [Number(handle), Number(byte)]) => {
                channels.get(*handle).and_then(|open| open.write_byte(*byte as u8))
            }
            (Self::WriteBytes, [Number(handle), String(text), Number(start), Number(count)]) => {
                channels.write(*handle, &text.read()[text.range(*start, *count)?])
            }
            (Self::ReadByte, [Number(handle)]) => channels.get(*handle).and_then(Open::read_byte),
            (Self::ReadBytes, [Number(handle), String(text), Number(start), Number(count)]) => {
                channels.read(*handle, &mut text.part(*start, *count)?)
            }
            (Self::LineLength, [Number(handle)]) => {
                channels.get(*handle).and_then(Open::line_length)
            }
            (Self::SeekFile, [Number(handle), Number(position)]) => {
                channels.get(*handle).and_then(|open| open.seek(*position))
            }
            (Self::FilePosition, [Number(handle)]) => {
                channels.get(*handle).and_then(Open::position)
            }
            (Self::FileLength, [Number(handle)]) => channels.get(*handle).and_then(Open::length),
            _ => {
                return Err(Stop::Stuck(format!(
                    "`{}` is given the wrong sort of argument",
                    self.name()
                )));
            }
        };
        world.check_reader().map(|()| status(outcome))
    }
}

impl From<&Literal> for Datum {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Number(number) => Self::Number(*number),
            Literal::Char(code) => Self::Number((*code).into()),
            Literal::Float(bits) => Self::Float(f64::from_bits(*bits)),
            Literal::String(bytes) => Self::String(Text::constant(bytes)),
        }
    }
}

impl From<Datum> for Literal {
    fn from(datum: Datum) -> Self {
        match datum {
            Datum::Number(number) => Self::Number(number),
            Datum::Float(number) => Self::Float(number.to_bits()),
            Datum::String(text) => Self::String(text.read()[..].into()),
        }
    }
}
