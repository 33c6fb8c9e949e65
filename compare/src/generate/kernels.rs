//! Tight loops over arrays that may be one array, where the optimiser reuses and moves loads.

use super::Generator;
use super::code::{Code, code};
use super::types::Type;

/// What the loop reads and writes. It counts in `k`, and `p` and `q` stay the same.
const PLACES: [&str; 9] = [
    "a.(q)",
    "b.(q)",
    "a.(k)",
    "b.(3 - k)",
    "m.(p).(q)",
    "m.(p).(k)",
    "(!r).(1)",
    "(!r).(k)",
    "n.contents",
];

impl Generator {
    /// A number. The names inside are its own, so the generated parts come before them.
    pub(super) fn kernel(&mut self, size: usize) -> Code {
        self.count("loop over arrays");
        self.cost += 40;
        let inputs = self.operands(&[Type::Bool, Type::Int, Type::Int], size * 3 / 4, |inputs| {
            code!["(", Code::join(inputs, ", "), ")"]
        });
        let steps: String = (0..self.random.usize(1..5)).map(|_| self.kernel_step()).collect();
        let [tested, early, added] = [(); 3].map(|()| *self.pick(&PLACES));
        let body = format!(
            "let p = p land 1 and q = q land 3 and a = [| 1; 2; 3; 4 |] and n = ref 5 in \
             let b = if same then a else [| 6; 7; 8; 9 |] in \
             let m = Array.make 2 a and r = ref b and t = ref \"\" in m.(p) <- b; \
             let rec go k s = {steps}let x = {tested} in \
             if x land 7 = 0 then s + x + {early} else if k = 3 then s - x \
             else go (k + 1) (s * 3 + {added}) in \
             let s = go 0 0 in s + a.(q) + b.(1) + !n + Hashtbl.hash !t land 255"
        );
        code![format!("((fun (same, p, q) -> {body}) "), inputs, ")"]
    }

    fn kernel_step(&mut self) -> String {
        let [target, left, right] = [(); 3].map(|()| *self.pick(&PLACES));
        let change = match self.random.usize(..10) {
            0 => "r := m.(k land 1)".to_owned(),
            1 => "m.(p) <- a".to_owned(),
            2 => format!("t := \"<\" ^ !t ^ string_of_int {left} ^ \", and \""),
            _ => format!("{target} <- ({left} * 3 + {right}) land 1023"),
        };
        if self.chance(30) {
            format!("(if {right} land 1 = 0 then {change}); ")
        } else {
            format!("{change}; ")
        }
    }
}
