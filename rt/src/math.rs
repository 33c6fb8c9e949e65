//! The functions on floats that take more than one instruction. They come from the `libm` crate,
//! and not from the system, so every target and every interpreter gets the same bits.

mod source {
    pub(super) use libm::*;

    /// The crate's own divides numbers of 128 bits, with a function that executables do not have.
    pub(super) fn fmod(left: f64, right: f64) -> f64 {
        if !left.is_finite() || right.is_nan() || right == 0.0 {
            return f64::NAN;
        }
        if left.abs() < right.abs() {
            return left;
        }
        let split = |number: f64| {
            let (fraction, exponent) = frexp(number.abs());
            (scalbn(fraction, 53) as u64, exponent - 53)
        };
        let ((dividend, mut exponent), (divisor, least)) = (split(left), split(right));
        let mut rest = dividend % divisor;
        while exponent > least {
            // What is left has 53 bits, so a word has room for 11 more.
            let step = (exponent - least).min(11);
            (rest, exponent) = ((rest << step) % divisor, exponent - step);
        }
        scalbn(rest as f64, least).copysign(left)
    }
}

macro_rules! functions {
    ($(#[$doc:meta])* $Sort:ident $operands:tt: $($Name:ident $name:ident)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $Sort { $($Name),* }

        impl $Sort {
            pub const ALL: &[Self] = &[$(Self::$Name),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$Name => stringify!($name)),* }
            }

            pub fn function(self) -> functions!(@type $operands) {
                match self { $(Self::$Name => source::$name),* }
            }
        }

        $(functions!(@export $name $operands);)*
    };
    (@type ($($operand:ident),*)) => { fn($($operand: f64),*) -> f64 };
    (@export $name:ident ($($operand:ident),*)) => {
        #[cfg(pcf_runtime)]
        #[unsafe(export_name = concat!("pcf_", stringify!($name)))]
        extern "C" fn $name($($operand: f64),*) -> f64 {
            source::$name($($operand),*)
        }
    };
}

functions! {
    /// Each has its name in C.
    Unary(operand):
    Exp exp  Expm1 expm1  Log log  Log10 log10  Log1p log1p  Ceil ceil  Floor floor
    Sin sin  Cos cos  Tan tan  Asin asin  Acos acos  Atan atan
    Sinh sinh  Cosh cosh  Tanh tanh  Asinh asinh  Acosh acosh  Atanh atanh
    Cbrt cbrt  Exp2 exp2  Log2 log2  Erf erf  Erfc erfc  Trunc trunc  Round round
}

functions! {
    /// Each has its name in C.
    Binary(left, right):
    Pow pow  Atan2 atan2  Hypot hypot  Fmod fmod
}

/// `number` times 2 to the power `exponent`.
pub fn scale(number: f64, exponent: i64) -> f64 {
    libm::scalbn(number, exponent.clamp(-10_000, 10_000) as i32)
}

/// The power of 2 that scales a finite number to at least 0.5 and below 1, and otherwise 0.
pub fn exponent(number: f64) -> i64 {
    if number.is_finite() { libm::frexp(number).1.into() } else { 0 }
}

/// `left * right + addend`, rounded once.
pub fn multiply_add(left: f64, right: f64, addend: f64) -> f64 {
    libm::fma(left, right, addend)
}

/// The bits of the nearest float of 32 bits, as a signed number.
pub fn bits_of_single(number: f64) -> i64 {
    ((number as f32).to_bits() as i32).into()
}

pub fn single_of_bits(bits: i64) -> f64 {
    f32::from_bits(bits as u32).into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_remainder_is_exact() {
        let numbers = [
            0.0,
            5e-324,
            3e-310,
            0.1,
            1.0,
            2.5,
            7.0,
            1e17,
            1e300,
            f64::MAX,
            f64::INFINITY,
            f64::NAN,
        ];
        let signed = || numbers.iter().flat_map(|&number| [number, -number]);
        for (left, right) in signed().flat_map(|left| signed().map(move |right| (left, right))) {
            let (found, expected) = (super::source::fmod(left, right), left % right);
            assert!(
                found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan()),
                "{left} {right}"
            );
        }
    }
}
