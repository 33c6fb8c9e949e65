//! The services: operations on numbers, floats and strings that Core, CPS and Cminor share.
//!
//! The runtime supplies most, and the back end does the simplest in line. The library is written
//! over these. `docs/cminor.md` says what each does.

pub use pcf_rt::math::{Binary, Unary};

pub use crate::external::External;
use crate::types::Type;

/// What a service takes or gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Number,
    Float,
    String,
    /// Only C takes these three.
    Bytes,
    Numbers,
    Floats,
}

impl Sort {
    pub fn ty(self) -> Type {
        [Type::INT, Type::FLOAT, Type::STRING, Type::BYTES, Type::NUMBERS, Type::FLOATS]
            [self as usize]
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conduct {
    /// Its result depends on its operands alone.
    Pure,
    /// It touches the world, or bytes that can change.
    Effect,
    /// It ends the program.
    Final,
}

#[derive(Clone, Copy)]
pub struct Description {
    pub name: &'static str,
    pub parameters: &'static [Sort],
    pub result: Option<Sort>,
    pub conduct: Conduct,
}

macro_rules! services {
    ($($conduct:ident {
        $($Name:ident $name:ident($($parameter:ident),*) $(-> $result:ident)?;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Service {
            $($($Name,)*)*
            Unary(Unary),
            Binary(Binary),
            /// It may change the elements of any array.
            External(External),
        }

        impl Service {
            const SIMPLE: &[Self] = &[$($(Self::$Name,)*)*];

            pub fn describe(self) -> Description {
                use Sort::*;
                let (name, parameters, results, conduct): (_, &[Sort], &[Sort], _) = match self {
                    $($(Self::$Name => {
                        (stringify!($name), &[$($parameter),*], &[$($result)?], Conduct::$conduct)
                    })*)*
                    Self::External(external) => return external.describe(),
                    Self::Unary(function) => (function.name(), &[Float], &[Float], Conduct::Pure),
                    Self::Binary(function) => {
                        (function.name(), &[Float, Float], &[Float], Conduct::Pure)
                    }
                };
                Description { name, parameters, result: results.first().copied(), conduct }
            }
        }
    };
}

services! {
    Pure {
        Concatenate concatenate(String, String) -> String;
        CompareStrings compare_strings(String, String) -> Number;
        StringLength string_length(String) -> Number;
        StringOfInt string_of_int(Number) -> String;
        StringOfByte string_of_byte(Number) -> String;
        QuoteCharacter quote_character(Number) -> String;
        ErrorText error_text(Number) -> String;

        AddFloat add_float(Float, Float) -> Float;
        SubtractFloat subtract_float(Float, Float) -> Float;
        MultiplyFloat multiply_float(Float, Float) -> Float;
        DivideFloat divide_float(Float, Float) -> Float;
        NegateFloat negate_float(Float) -> Float;
        AbsoluteFloat absolute_float(Float) -> Float;
        SquareRoot square_root(Float) -> Float;
        FloatOfInt float_of_int(Number) -> Float;
        IntOfFloat int_of_float(Float) -> Number;
        ScaleFloat scale_float(Float, Number) -> Float;
        ExponentOfFloat exponent_of_float(Float) -> Number;
        MultiplyAdd multiply_add(Float, Float, Float) -> Float;
        BitsOfFloat bits_of_float(Float) -> Number;
        FloatOfBits float_of_bits(Number) -> Float;
        BitsOfSingle bits_of_single(Float) -> Number;
        SingleOfBits single_of_bits(Number) -> Float;
        HashNumber hash_number(Number, Number, Number) -> Number;
        HashFloat hash_float(Number, Float) -> Number;
        FormatFloat format_float(Float, Number) -> String;
        IsFloat is_float(String) -> Number;
        ParseFloat parse_float(String) -> Float;
    }
    Effect {
        PrintInt print_int(Number);
        PrintString print_string(String);
        PrintQuoted print_quoted(String);
        Flush flush();
        ReadInt read_int() -> Number;
        ReadNat read_nat() -> Number;
        ReadDigits read_digits() -> String;

        CompareBytes compare_bytes(String, String) -> Number;
        CopyBytes copy_bytes(String, Number, String, Number, Number);

        HashString hash_string(Number, String) -> Number;
        AskSystem ask_system(Number, String, String) -> Number;
        ArgumentCount argument_count() -> Number;
        Argument argument(Number) -> String;
        OpenFile open_file(String, Number, Number) -> Number;
        CloseFile close_file(Number) -> Number;
        FlushFile flush_file(Number) -> Number;
        FlushFiles flush_files() -> Number;
        WriteByte write_byte(Number, Number) -> Number;
        WriteBytes write_bytes(Number, String, Number, Number) -> Number;
        ReadByte read_byte(Number) -> Number;
        ReadBytes read_bytes(Number, String, Number, Number) -> Number;
        LineLength line_length(Number) -> Number;
        SeekFile seek_file(Number, Number) -> Number;
        FilePosition file_position(Number) -> Number;
        FileLength file_length(Number) -> Number;
    }
    Final {
        Exit exit(Number);
        FailAt fail_at(Number, String);
        Uncaught uncaught(Number, String);
    }
}

impl Service {
    pub fn all() -> impl Iterator<Item = Self> {
        let unary = Unary::ALL.iter().copied().map(Self::Unary);
        let binary = Binary::ALL.iter().copied().map(Self::Binary);
        Self::SIMPLE.iter().copied().chain(unary).chain(binary)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|known| known.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.describe().name
    }

    pub fn has_effect(self) -> bool {
        self.describe().conduct != Conduct::Pure
    }

    /// Whether a string or an array may hold something else when it returns.
    pub fn may_write(self) -> bool {
        self.describe().conduct == Conduct::Effect
            && !matches!(self, Self::HashString | Self::CompareBytes)
    }

    pub fn allocates(self) -> bool {
        self.describe().result == Some(Sort::String)
    }

    /// Whether it defines every bit of the float that it gives, even of a NaN.
    pub fn keeps_bits(self) -> bool {
        matches!(self, Self::FloatOfBits | Self::NegateFloat | Self::AbsoluteFloat)
    }

    /// Whether it works on numbers and floats alone, so that two uses can share one result.
    pub fn is_calculation(self) -> bool {
        let Description { parameters, result, conduct, .. } = self.describe();
        conduct == Conduct::Pure
            && !parameters.iter().chain(&result).any(|&sort| sort == Sort::String)
    }
}
