//! Collecting results with `Search.all`, and constraints that wait under `&`.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

impl Generator {
    /// A list of values of this type. What is in scope is from outside the search.
    fn collection(&mut self, item: &Type, size: usize) -> Code {
        self.count("Search.all");
        let mut sides: Vec<_> =
            (0..self.random.usize(1..4)).map(|_| self.expression(item, size / 2)).collect();
        if self.chance(25) {
            let mut holes = Vec::new();
            let term = self.term(item, 2, &mut holes);
            sides.push(Self::declaring(&holes, term));
        }
        if self.chance(25) {
            sides.push(self.failure(item));
        }
        self.random.shuffle(&mut sides);
        code!["(Search.all (fun () -> ", Code::join(sides, " ? "), "))"]
    }

    /// An expression of any type, in the scope of such a list, and of a choice that it may need.
    pub(super) fn with_collection(&mut self, goal: &Type, size: usize) -> Code {
        let (item, [outer, name]) =
            (self.comparable_type(), ["c", "s"].map(|name| self.new_name(name)));
        let sides =
            (0..1 + usize::from(self.may_choose())).map(|_| self.expression(&item, size / 6));
        let choice = Code::join(sides.collect::<Vec<_>>(), " ? ");
        self.scoped(|this| {
            this.bind(Entry::new(&outer, &item));
            let list = this.collection(&item, size / 2);
            this.bind(Entry::new(&name, &Type::List(item.clone().into())));
            let body = this.expression(goal, size / 2);
            let count = code![format!("List.length {name}; ")].optional();
            let count = if this.chance(50) { count } else { "".into() };
            code![
                format!("(let {outer} = "),
                choice,
                format!(" in let {name} = "),
                list,
                " in ",
                count,
                body,
                ")"
            ]
        })
    }

    /// Binds the variable, perhaps in several ways.
    fn labelling(&mut self, variable: &Entry) -> Code {
        let (name, [first, second]) = (&variable.text, [(); 2].map(|()| self.random.usize(..3)));
        match self.random.usize(..5) {
            0 => format!("(fmatch {name} with {first} | {} -> true)", first + 1),
            1 => format!("(fmatch {name} with {first} -> true | _ -> {name} > {second})"),
            2 => format!("({name} =:= ({first} ? {second}))"),
            _ => format!("({name} =:= {first})"),
        }
        .into()
    }

    fn constraint(&mut self, numbers: &[Entry]) -> Code {
        let [a, b, c] = [(); 3].map(|()| self.pick(numbers).text.clone());
        let relation = *self.pick(&["=:=", "=", "<=", "<=", "<>", ">="]);
        match self.random.usize(..12) {
            0 => self.expression(&Type::Bool, 4),
            1 => format!("({a} =:= {b})").into(),
            2 => format!("([ {a}; {b} ] {relation} [ {c}; {b} ])").into(),
            3 => format!("(List.mem {a} (Search.all (fun () -> {b} ? {c} + 1 ? 0)))").into(),
            4 => format!("(Search.all (fun () -> ({a} =:= {b} ? {c} =:= 1)) <> [])").into(),
            5 => format!("({a} > 0 || {b} =:= 1)").into(),
            6 => format!("(({a} =:= 1 ? true) && {b} + 1 > 0)").into(),
            _ => format!("({a} + {b} {relation} {c} + {})", self.random.usize(..3)).into(),
        }
    }

    fn conjunction(&mut self, mut parts: Vec<Code>) -> Code {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let rest = parts.split_off(self.random.usize(1..parts.len()));
        let operator = if self.chance(92) { " & " } else { " && " };
        code!["(", self.conjunction(parts), operator, self.conjunction(rest), ")"]
    }

    /// Tests on some numbers, mostly ahead of what binds them. Threads may share a sum.
    pub(super) fn constraints(&mut self) -> Code {
        self.count("waiting constraint");
        let mut holes = Vec::new();
        (0..self.random.usize(1..4)).for_each(|_| _ = self.hole(&Type::Int, &mut holes));
        let (sum, [a, b]) = (self.new_name("s"), [(); 2].map(|()| self.pick(&holes).text.clone()));
        let binding = format!("({a} =:= 1; 0)");
        let extra = *self.pick(&["0", "0", "(0 ? 1)", &binding]);
        let shared = format!("let {sum} = {extra} + {a} + {b} in ");
        let numbers = [&holes[..], &[Entry::new(&sum, &Type::Int)]].concat();
        let count = self.random.usize(1..5);
        let mut parts: Vec<_> = (0..count).map(|_| self.constraint(&numbers)).collect();
        for hole in &holes {
            let label = self.labelling(hole);
            parts.extend(self.chance(95).then_some(label));
        }
        if self.chance(30) {
            self.random.shuffle(&mut parts);
        }
        let mut all = self.conjunction(parts);
        if self.chance(20) {
            all = code!["(", all, " || ", self.constraint(&numbers), ")"];
        }
        let shown = Code::join(holes.iter().map(|hole| Code::from(hole.text.as_str())), ", ");
        let body = Self::declaring(&holes, code![shared, "(", all, ", ", shown, ")"]);
        match self.random.usize(..4) {
            0 => code!["(Some ", body, " ? None)"],
            1 => code!["(List.nth_opt (Search.all (fun () -> ", body, ")) 1)"],
            _ => code!["(Search.all (fun () -> ", body, "))"],
        }
    }
}
