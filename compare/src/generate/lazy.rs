//! Lazy programs: the strict forms, with choice, failure and values that are never needed.

use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;
use super::{Generator, Subset, logic, values};

impl Generator {
    pub(super) fn is_lazy(&self) -> bool {
        self.subset == Subset::Lazy
    }

    /// Definitions, and then a goal that uses each of them. Some programs never choose, since those
    /// are compiled in another way.
    pub(super) fn lazy_program(&mut self) -> Code {
        self.choices = *self.pick(&[0, 2, 4, 6, 8]);
        let helpers = values::HELPERS.into_iter().chain(logic::HELPERS);
        let mut items: Vec<_> = helpers.map(|helper| Code::from(helper).optional()).collect();
        items.extend((0..self.random.usize(..3)).map(|_| self.declare_type()));
        let mut parts = vec![Code::from("()")];
        if self.choices > 0 && self.chance(20) {
            parts.push(code![", ", self.law()].optional());
        }
        if self.chance(if self.choices > 0 { 5 } else { 40 }) {
            parts.push(code![", ", self.binding_in_a_loop()].optional());
        }
        for _ in 0..self.random.usize(1..4) {
            let size = self.random.usize(6..30);
            let (definition, entries) = self.definition(size);
            items.push(code![definition, "\n"].optional());
            for entry in &entries {
                let (value, name) = (self.exercise(entry).0, self.new_name("r"));
                items.push(code!["let ", &name, " = ", value, "\n"].optional());
                parts.push(code![", ", name].optional());
            }
        }
        if self.chance(40) {
            parts.push(code![", ", self.puzzle()].optional());
        }
        if self.choices > 0 && self.chance(40) {
            parts.push(code![", ", self.constraints()].optional());
        }
        if self.chance(20) {
            parts.push(code![", ", self.idle_accumulator()].optional());
        }
        if self.chance(20) {
            parts.push(code![", ", self.lazy_pair()].optional());
        }
        let goal = code!["(", Code::Sequence(parts), ")"];
        // With something to fall back on, a failure goes back to a choice instead of ending the
        // program.
        let goal = match self.choices > 0 && self.chance(60) {
            true => code!["Some ", goal, " ? None"],
            false => goal,
        };
        code![Code::Sequence(items), ";; ", goal, "\n"]
    }

    /// The number of results multiplies with each choice, so few are made, and none in a long loop.
    pub(super) fn may_choose(&mut self) -> bool {
        self.choices
            .checked_sub(self.repeats.div_ceil(2))
            .inspect(|&left| self.choices = left)
            .is_some()
    }

    pub(super) fn lazy_form(&mut self, goal: &Type, size: usize) -> Option<Code> {
        Some(match self.random.usize(..23) {
            0..7 if self.may_choose() => {
                self.count("choice");
                let mut sides = [self.expression(goal, size / 2), self.expression(goal, size / 2)];
                if self.chance(20) {
                    sides[self.random.usize(..2)] = self.failure(goal);
                }
                code!["(", Code::join(sides, " ? "), ")"]
            }
            7 if self.chance(40) => {
                let condition = self.expression(&Type::Bool, size / 3);
                code![
                    "(if ",
                    condition,
                    " then ",
                    self.expression(goal, size / 2),
                    " else ",
                    self.failure(goal),
                    ")"
                ]
            }
            8..10 => {
                self.count("value that is never needed");
                let bad = *self.pick(&[
                    "fail",
                    "failwith \"unused\"",
                    "fix x -> x",
                    "(fix l n -> l n) 0",
                ]);
                let (open, close) = *self.pick(&[
                    ("(fun _ -> ", ")"),
                    ("(fun unused -> fst (", ", unused))"),
                    (
                        "(fix l n unused -> if n > 0 then l (n - 1) unused else if n = 0 then ",
                        " else unused) 2",
                    ),
                ]);
                code!["(", open, self.expression(goal, size), close, format!(" ({bad}))")]
            }
            10..14 => self.with_free_variable(goal, size),
            14..17 if self.may_choose() => self.narrowing(goal, size),
            // Not data, since a cyclic result would have no end.
            17 if matches!(goal, Type::Int | Type::Bool) && self.dares(50) => self.scoped(|this| {
                this.count("value that may depend on itself");
                let name = this.new_name("x");
                this.bind(Entry::new(&name, goal).pinned());
                code![
                    format!("(let rec {name} = "),
                    this.expression(goal, size),
                    format!(" in {name})")
                ]
            }),
            18 | 19 if self.choices > 0 => self.with_collection(goal, size),
            20 if *goal == Type::Bool => {
                let sides = [(); 2].map(|()| self.expression(goal, size / 2));
                code!["(", Code::join(sides, " & "), ")"]
            }
            _ => return None,
        })
    }

    /// A loop that may stop without needing its accumulator, which may overflow by then.
    fn idle_accumulator(&mut self) -> Code {
        self.count("accumulator that may not be needed");
        let numbers = [
            "0",
            "3",
            "(-1)",
            "3037000500",
            "(-3037000500)",
            "max_int",
            "min_int",
            "(max_int - 4)",
        ];
        let [start, other] = [(); 2].map(|()| *self.pick(&numbers));
        let step = *self.pick(&[
            "t + k",
            "t - k",
            "k - t",
            "t * k",
            "t / k",
            "t mod (k - n)",
            "- t",
            "max t (k + n)",
            "t + (fix f i -> if i < 1 then k else 1 + f (i - 1)) n",
        ]);
        let early = *self.pick(&["0", "0", "0", "fail"]);
        let (name, last) = (self.new_name("g"), self.random.usize(..6));
        format!(
            "(let rec {name} n k t = if n = 3 then (if k = 0 then t else {early}) \
             else if n = 0 then (if t > 0 then 1 else 2) else {name} (n - 1) k ({step}) \
             in {name} {last} {other} {start})"
        )
        .into()
    }

    /// Both parts of a pair that is made as it is used, which the collector may select.
    fn lazy_pair(&mut self) -> Code {
        self.count("lazy pair");
        let (length, threshold) = (self.random.usize(..40), self.random.usize(..23));
        let split = *self.pick(&[
            "List.partition",
            "(fix span p xs -> match xs with x :: r when p x -> let (a, b) = span p r in (x :: a, b) | _ -> ([], xs))",
        ]);
        let rest =
            *self.pick(&["a @ b", "b @ a", "List.length a :: b", "List.rev_append a (List.rev b)"]);
        let list = format!("List.init {length} (fun i -> i * i mod 23)");
        format!("(let (a, b) = {split} (fun x -> x < {threshold}) ({list}) in {rest})").into()
    }

    pub(super) fn failure(&mut self, goal: &Type) -> Code {
        self.count("fail");
        format!("(fail : {goal})").into()
    }

    /// The front of a list that is defined by itself.
    pub(super) fn endless_list(&mut self, size: usize) -> (Code, Vec<Entry>) {
        self.count("endless list");
        let (name, item, length) = (self.new_name("s"), self.any_type(1), self.random.usize(1..5));
        let first = self.expression(&item, size / 3);
        let step =
            self.lambda(&Type::function(std::slice::from_ref(&item), item.clone()), size / 2);
        let list = code![
            format!("(let rec {name} = "),
            first,
            " :: List.map ",
            step,
            format!(" {name} in {name})")
        ];
        (
            code![format!("let {name} = take {length} "), list],
            vec![Entry::new(&name, &Type::List(item.into()))],
        )
    }
}
