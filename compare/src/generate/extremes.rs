//! Shapes that growing an expression at random would not reach: very wide loops, and deep
//! recursions whose live heap shows whether work has moved.

use super::Generator;
use super::code::{Code, code};
use super::types::Type;

/// The limits of registers, of `far` variables, of results and of the machine's encodings lie
/// between these.
const WIDTHS: [usize; 12] = [30, 60, 70, 70, 140, 140, 200, 200, 600, 600, 600, 8200];

/// Enough statements for `split` to cut a function.
const LONG_BODY: usize = 900;

impl Generator {
    /// A function that passes many numbers, floats and strings round, and at last prints them.
    pub(super) fn wide_loop(&mut self) -> Code {
        self.count("very wide function");
        // OCaml's compilers run out of stack or memory on the widest.
        let widths = if self.has_pcf_forms() { &WIDTHS[..] } else { &WIDTHS[..8] };
        let (name, width) = (self.new_name("w"), *self.pick(widths));
        let (strings, floats) = (*self.pick(&[0, 50, 100]), *self.pick(&[0, 50, 100]));
        let types: Vec<_> = (0..width)
            .map(|_| {
                if self.chance(strings) {
                    Type::String
                } else if self.chance(floats) {
                    Type::Float
                } else {
                    Type::Int
                }
            })
            .collect();
        let parameters = Code::join((0..width).map(|place| format!("a{place}")), " ");
        let shown = types.iter().enumerate().map(|(place, ty)| match ty {
            Type::Int => format!("print_int a{place}"),
            Type::Float => format!("print_float a{place}"),
            _ => format!("print_string a{place}"),
        });
        let steps = self
            .pick(&[
                "let j = if j mod 3 = 0 then j + 1 else j + 2 in\n",
                "let j = try j + 6 / (j mod 3) with Division_by_zero -> j + 1 in\n",
            ])
            .repeat(*self.pick(&[0, 3, LONG_BODY]));
        let kept = *self.pick(&[0, 0, 50, 95]);
        let next = Code::join((0..width).map(|place| self.next_round(&types, place, kept)), " ");
        let first = Code::join(types.iter().map(|ty| self.simplest(ty)), " ");
        let after = if self.chance(70) { "" } else { "; print_int k" };
        code![
            format!("let rec {name} k "),
            parameters,
            " =\n  if k <= 0 then (",
            Code::join(shown, "; "),
            ")\n  else (let j = k in\n",
            Code::from(steps).optional(),
            format!("{name} (k - 1) "),
            next,
            after,
            format!(")\nlet () = {name} "),
            self.count_up_to(3, 0),
            " ",
            first,
            "; print_newline ()\n"
        ]
    }

    /// `kept` is the chance that it is one of this round's parameters.
    fn next_round(&mut self, types: &[Type], place: usize, kept: usize) -> String {
        let other = self.random.usize(..types.len());
        match types[place] {
            _ if self.chance(kept) => {
                format!("a{}", if types[other] == types[place] { other } else { place })
            }
            Type::Int => format!("(j + {place})"),
            Type::Float => format!("(float (j + {place}))"),
            _ => format!("(string_of_int (j + {place}))"),
        }
    }

    /// Something large is built only once a deep call has returned, so one is alive at a time.
    pub(super) fn work_after_a_call(&mut self) -> Code {
        self.count("large value built after a deep call");
        let [name, big] = ["d", "big"].map(|start| self.new_name(start));
        let large = match self.chance(60) {
            true => format!("({big} ^ {big})"),
            false => format!("({})", vec!["n"; 150].join(", ")),
        };
        let (base, step, result) = match self.chance(60) {
            true => (
                "fun _ -> fun _ -> 0",
                format!(
                    "fun x -> let total = inner x {large} in fun y -> total + (if y = {large} then 1 else 2)"
                ),
                format!("(let n = 1 in {name} 200 () {large})"),
            ),
            false => (
                "[]",
                format!("String.length ({big} ^ {big}) :: inner"),
                format!("(List.length ({name} 200))"),
            ),
        };
        code![
            format!("let {big} = \"{}\" ^ string_of_int ", "x".repeat(600)),
            self.expression(&Type::Int, 0),
            format!(
                "\nlet rec {name} n = if n = 0 then {base} else let inner = {name} (n - 1) in {step}\n"
            ),
            format!("let () = print_int {result}; print_newline ()\n")
        ]
    }
}
