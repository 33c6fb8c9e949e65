//! Numbers: moderate ones, natural ones, and ones at the edges.

use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;
use super::{Generator, Subset};

/// Around these, overflow checks, division, and the encodings of immediates change their ways.
const EDGES: [i64; 14] = [
    i64::MAX,
    i64::MAX,
    i64::MIN,
    i64::MIN,
    0,
    0,
    -1,
    1 << 62,
    -1 << 62,
    1 << 32,
    1 << 31,
    -1 << 31,
    3_037_000_500,
    i64::MAX / 3,
];

const DIVISORS: [i64; 12] = [1, 2, 2, 3, 4, 7, 8, 10, 1024, 1_000_003, -2, -5];

/// For the `read_int`s after those at the top.
const SPARE_INPUTS: usize = 100;

pub(super) fn literal(number: i64) -> Code {
    if number < 0 { format!("({number})") } else { number.to_string() }.into()
}

impl Generator {
    pub(super) fn small(&mut self) -> i64 {
        if self.chance(75) { self.random.i64(0..5) } else { self.random.i64(-20..200) }
    }

    pub(super) fn edge(&mut self) -> i64 {
        let offset = *self.pick(&[0, 0, 0, 1, -1, 2, -2]);
        let edge = self.pick(&EDGES).saturating_add(offset);
        // OCaml's edges are a bit nearer.
        if self.subset == Subset::Ml && !(-1 << 62..1 << 62).contains(&edge) {
            (edge >> 1).saturating_add(offset).clamp(-1 << 62, (1 << 62) - 1)
        } else {
            edge
        }
    }

    /// Definitions that read numbers, so that the optimiser cannot know them, and the input.
    pub(super) fn read_inputs(&mut self) -> (Vec<Code>, String) {
        let types = [Type::Int, Type::Int, Type::Int, Type::Wide, Type::Wide, Type::Nat];
        let (mut definitions, mut numbers) = (Vec::new(), Vec::new());
        let count = match self.subset {
            Subset::Ocaml => 3,
            Subset::Ml => 5,
            _ => types.len(),
        };
        for ty in &types[..count] {
            let name = self.new_name("i");
            numbers.push(match ty {
                Type::Wide => self.edge(),
                Type::Nat => self.small().abs(),
                _ => self.small(),
            });
            definitions.push(code![format!("let {name} : {ty} = read_int ()\n")]);
            self.bind(Entry::new(&name, ty));
        }
        numbers.extend((0..SPARE_INPUTS).map(|_| self.small()));
        (definitions, numbers.iter().map(|number| format!("{number}\n")).collect())
    }

    pub(super) fn count_up_to(&mut self, most: u32, size: usize) -> Code {
        if self.chance(30) {
            literal(self.random.u32(most / 2..=most).into())
        } else {
            code![
                "((",
                self.expression(&Type::Int, size / 2),
                format!(" + {}) land {most})", most * 3 / 4)
            ]
        }
    }

    pub(super) fn binary(&mut self, ty: &Type, size: usize, operator: &str) -> Code {
        self.operands(&[ty.clone(), ty.clone()], size, |operands| {
            code!["(", Code::join(operands, operator), ")"]
        })
    }

    /// The divisor is a constant, or odd and so not zero, unless the program dares.
    fn division(&mut self, ty: &Type, size: usize) -> Code {
        self.count("division");
        let operator = *self.pick(&[" / ", " mod "]);
        if self.dares(15) {
            self.binary(ty, size, operator)
        } else if self.chance(60) {
            code!["(", self.expression(ty, size), operator, literal(*self.pick(&DIVISORS)), ")"]
        } else {
            self.operands(&[ty.clone(), Type::Int], size, |operands| {
                code![
                    "(",
                    operands[0].clone(),
                    operator,
                    "((",
                    operands[1].clone(),
                    " lor 1) * 3))"
                ]
            })
        }
    }

    pub(super) fn integer(&mut self, size: usize) -> Code {
        if size == 0 {
            return literal(self.small());
        }
        self.count("arithmetic");
        let is_whole = self.has_pcf_forms();
        match self.random.usize(..22) {
            20 => self.truncated(size),
            21 => self.applied("Char.code", &[Type::Char], size),
            0 if is_whole => self.parity_loop(&Type::Int, size),
            0..6 => {
                let operator = *self.pick(&[" + ", " + ", " - "]);
                let sum = self.binary(&Type::Int, size, operator);
                if self.repeats > 15 { code!["(", sum, " mod 100003)"] } else { sum }
            }
            6..8 => code!["(", self.binary(&Type::Int, size, " * "), " mod 10007)"],
            8..11 => self.division(&Type::Int, size),
            11 => {
                let operator = *self.pick(&[" land ", " lor ", " lxor "]);
                self.binary(&Type::Int, size, operator)
            }
            12 => code![
                *self.pick(&["(- ", "(+ ", "(abs ", "(succ "]),
                self.expression(&Type::Int, size),
                ")"
            ],
            13 => {
                let ty = self.comparable_type();
                self.operands(&[ty.clone(), ty], size, |operands| {
                    code!["(compare ", Code::join(operands, " "), ")"]
                })
            }
            14 => code!["(String.length ", self.expression(&Type::String, size), ")"],
            15 if self.repeats == 1 && !self.is_lazy() => {
                self.count("read_int");
                "(read_int ())".into()
            }
            16 if is_whole => code!["(int_of_nat ", self.expression(&Type::Nat, size), ")"],
            17..20 if self.subset != Subset::Ocaml => {
                code!["(", self.expression(&Type::Wide, size), " mod 1000003)"]
            }
            _ => {
                let function = *self.pick(&["(min ", "(max "]);
                self.operands(&[Type::Int, Type::Int], size, |operands| {
                    code![function, Code::join(operands, " "), ")"]
                })
            }
        }
    }

    pub(super) fn natural(&mut self, size: usize) -> Code {
        self.count("nat");
        match self.random.usize(..8) {
            _ if size == 0 => format!("({} : nat)", self.small().abs()).into(),
            0 => code!["(pred ", self.expression(&Type::Nat, size), ")"],
            1 | 2 => self.binary(&Type::Nat, size, " - "),
            3 => code!["(", self.binary(&Type::Nat, size, " + "), " mod 100003)"],
            4 => code!["(", self.binary(&Type::Nat, size, " * "), " mod 10007)"],
            5 if self.dares(40) => code!["(nat_of_int ", self.expression(&Type::Int, size), ")"],
            6 if self.dares(40) => code![
                "((9223372036854775805 + ",
                self.expression(&Type::Nat, size),
                ") / 4611686018427387904)"
            ],
            _ => code!["(nat_of_int (abs ", self.expression(&Type::Int, size), "))"],
        }
    }

    pub(super) fn wide(&mut self, size: usize) -> Code {
        self.count("number at an edge");
        match self.random.usize(..12) {
            _ if size == 0 => literal(self.edge()),
            0..6 if self.subset == Subset::Ml => {
                let operator = *self.pick(&[" + ", " - ", " * "]);
                self.binary(&Type::Wide, size, operator)
            }
            0..3 if self.dares(70) => {
                let (operator, other) = (
                    *self.pick(&[" + ", " - ", " * ", " / "]),
                    self.pick(&[Type::Wide, Type::Int]).clone(),
                );
                let mut types = [Type::Wide, other];
                self.random.shuffle(&mut types);
                self.operands(&types, size, |operands| {
                    code!["(", Code::join(operands, operator), ")"]
                })
            }
            0..3 => self.parity_loop(&Type::Wide, size),
            3..6 if self.dares(40) => self.parity_loop(&Type::Wide, size),
            3..6 => self.guarded(size),
            6 | 7 => self.division(&Type::Wide, size),
            8 => {
                let operator = *self.pick(&[" land ", " lor ", " lxor "]);
                self.binary(&Type::Wide, size, operator)
            }
            9 => code![
                "(",
                self.expression(&Type::Wide, size / 2),
                *self.pick(&[" lsl ", " lsr ", " asr "]),
                self.expression(
                    if self.subset == Subset::Ml { &Type::Count(63) } else { &Type::Int },
                    size / 2
                ),
                ")"
            ],
            10 => code![
                "((",
                self.expression(&Type::Wide, size),
                format!(" / 4) {} 3)", self.pick(&["+", "-", "*"]))
            ],
            _ => self.expression(&Type::Int, size),
        }
    }

    /// A loop that branches on a number's low bits, with a short calculation on each side.
    fn parity_loop(&mut self, ty: &Type, size: usize) -> Code {
        self.count("loop on low bits");
        let (divisor, is_safe) = (*self.pick(&[2, 2, 4, 8, 6]), *ty == Type::Int || self.is_daring);
        let sides = ["r", "w lxor 1", "w / 2 - r", "3 * w + 1", "w - 1", "w + n"];
        let (test, other) = (
            *self.pick(&["r = 0", "r <> 0", "r = 1"]),
            self.pick(&sides[..if is_safe { 6 } else { 3 }]),
        );
        let body = format!("let r = w mod {divisor} in if {test} then w / {divisor} else {other}");
        code![
            format!(
                "((fix l n w -> if n = 0 then w else l (n - 1) ({body})) {} ",
                self.random.usize(1..4)
            ),
            self.expression(ty, size / 2),
            ")"
        ]
    }

    /// An operation under a test that just prevents overflow, or in a daring program just fails to.
    /// This is what range analysis must get exactly right.
    fn guarded(&mut self, size: usize) -> Code {
        self.count("guarded arithmetic");
        let (name, step, slack) =
            (self.new_name("w"), self.random.i64(1..4), i64::from(self.dares(50)));
        let (operation, low, high) = match self.random.usize(..4) {
            0 => (format!("{name} + {step}"), None, Some(i64::MAX - step)),
            1 => (format!("{name} - {step}"), Some(i64::MIN + step), None),
            2 => (
                format!("{name} * {}", step + 1),
                Some(i64::MIN / (step + 1)),
                Some(i64::MAX / (step + 1)),
            ),
            _ => (
                self.pick(&["- @", "@ / (-1)", "0 - @"]).replace('@', &name),
                Some(i64::MIN + 1),
                None,
            ),
        };
        let mut tests = Vec::new();
        for (bound, outward, symbols) in
            [(low, -1, [" >= ", " > ", " <= ", " < "]), (high, 1, [" <= ", " < ", " >= ", " > "])]
        {
            let Some(bound) = bound.map(|bound| bound + outward * slack) else { continue };
            let strict = bound.checked_add(outward).filter(|_| self.chance(50));
            let (form, bound) = (usize::from(strict.is_some()), literal(strict.unwrap_or(bound)));
            tests.push(if self.chance(50) {
                code![&name, symbols[form], bound]
            } else {
                code![bound, symbols[2 + form], &name]
            });
        }
        // Often the operand is exactly at the bound, in a way that the optimiser cannot see.
        let at_bound = code![
            "(",
            literal(high.or(low).unwrap_or(0)),
            if high.is_some() { " + " } else { " - " },
            "(",
            self.expression(&Type::Int, size / 2),
            " land 1))"
        ];
        let operand = if self.chance(50) { at_bound } else { self.expression(&Type::Wide, size) };
        code![
            "(let ",
            &name,
            " = ",
            operand,
            " in if ",
            Code::join(tests, " && "),
            " then ",
            operation,
            " else ",
            &name,
            ")"
        ]
    }
}
