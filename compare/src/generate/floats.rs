//! Floats. No program looks at the sign of a NaN, which differs between machines.

use super::Generator;
use super::code::{Code, code};
use super::types::Type;

pub(super) const HELPER: &str = "let tame x = if x <> x then 0.25 else x\n";

pub(super) const FLOATS: [&str; 12] = [
    "0.", "(-0.)", "1.", "2.", "0.5", "0.1", "(-2.5)", "3.25e2", "1e-3", "0x1.8p1", "1e308",
    "5e-324",
];

/// Every correct library gives the same result for these.
const EXACT: [&str; 7] =
    ["-.", "+.", "abs_float", "sqrt", "floor", "ceil", "(fun x -> fst (modf x))"];
const APPROXIMATE: [&str; 8] = ["exp", "log", "sin", "cos", "tan", "atan", "tanh", "( ** ) 1.5"];

impl Generator {
    pub(super) fn float(&mut self, size: usize) -> Code {
        self.count("float");
        match self.random.usize(..20) {
            0 if self.chance(40) => {
                (*self.pick(&["nan", "infinity", "neg_infinity", "epsilon_float"])).into()
            }
            _ if size == 0 => (*self.pick(&FLOATS)).into(),
            0..11 => {
                let operator = *self.pick(&[" +. ", " +. ", " -. ", " *. ", " *. ", " /. "]);
                self.binary(&Type::Float, size, operator)
            }
            11..15 => self.applied("float_of_int", &[Type::Int], size),
            15 if self.has_pcf_forms() => {
                let function = *self.pick(&APPROXIMATE);
                self.applied(function, &[Type::Float], size)
            }
            16 => {
                let function = *self.pick(&["mod_float", "min", "max"]);
                self.applied(function, &[Type::Float, Type::Float], size)
            }
            17 if !self.is_lazy() => code![
                "(float_of_string (Printf.sprintf \"%.17g\" (tame ",
                self.expression(&Type::Float, size),
                ")))"
            ],
            _ => {
                let function = *self.pick(&EXACT);
                self.applied(function, &[Type::Float], size)
            }
        }
    }

    /// OCaml leaves open what a float beyond the integers becomes.
    pub(super) fn truncated(&mut self, size: usize) -> Code {
        self.count("int_of_float");
        code![
            "((fun x -> if abs_float x < 1e5 then int_of_float x else 7) ",
            self.expression(&Type::Float, size),
            ")"
        ]
    }
}
