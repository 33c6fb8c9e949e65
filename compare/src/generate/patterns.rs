//! Patterns, and matches made of them.

use std::rc::Rc;

use super::Generator;
use super::code::{Code, code};
use super::floats::FLOATS;
use super::numbers::literal;
use super::scope::Entry;
use super::text::STRINGS;
use super::types::Type;

impl Generator {
    fn bound_name(&mut self, ty: &Type, bound: &mut Vec<Entry>) -> Rc<str> {
        let name = Some(self.name("x"))
            .filter(|name| bound.iter().all(|entry| entry.text != *name))
            .unwrap_or_else(|| self.new_name("x"));
        bound.push(Entry::new(&name, ty));
        name.into()
    }

    fn variable(&mut self, ty: &Type, bound: &mut Vec<Entry>) -> Code {
        Code::Binder { name: self.bound_name(ty, bound), is_alias: false }
    }

    /// A pattern for a `let` or a parameter, which cannot fail unless the program dares.
    pub(super) fn binder(&mut self, ty: &Type, bound: &mut Vec<Entry>) -> Code {
        match ty {
            Type::Variable(_) => self.variable(ty, bound),
            _ if self.dares(3) && self.chance(5) => self.pattern(ty, 1, bound),
            Type::Tuple(parts) if self.chance(60) => {
                code!["(", Code::join(parts.iter().map(|part| self.binder(part, bound)), ", "), ")"]
            }
            Type::Unit if self.chance(70) => "()".into(),
            _ if self.chance(5) => "_".into(),
            _ if self.chance(10) => code!["(", self.variable(ty, bound), format!(" : {ty})")],
            _ => self.variable(ty, bound),
        }
    }

    fn pattern(&mut self, ty: &Type, depth: usize, bound: &mut Vec<Entry>) -> Code {
        match self.random.usize(..20) {
            _ if depth == 0 && self.chance(50) => self.variable(ty, bound),
            _ if depth == 0 => "_".into(),
            0 => {
                self.count("as pattern");
                let (inner, name) = (self.pattern(ty, depth, bound), self.bound_name(ty, bound));
                code!["(", inner, Code::Binder { name, is_alias: true }, ")"]
            }
            1..4 => self.alternatives(ty, depth, bound),
            _ => self.test(ty, depth - 1, bound),
        }
    }

    fn part(&mut self, ty: &Type, depth: usize, bound: &mut Vec<Entry>) -> Code {
        let depth = if self.chance(55) { depth } else { 0 };
        if depth > 0 {
            self.count("nested pattern");
        }
        self.pattern(ty, depth, bound)
    }

    fn test(&mut self, ty: &Type, depth: usize, bound: &mut Vec<Entry>) -> Code {
        match ty {
            Type::Int => literal(self.small()),
            Type::Nat => literal(self.small().abs()),
            Type::Wide => literal(self.edge()),
            Type::Bool => self.chance(50).to_string().into(),
            Type::String => (*self.pick(&STRINGS)).into(),
            Type::Float => (*self.pick(&FLOATS)).into(),
            Type::Char => self.character_pattern(),
            Type::Array(item) => code![
                "[|",
                Code::join(
                    (0..self.random.usize(..3)).map(|_| self.part(item, depth, bound)),
                    "; "
                ),
                "|]"
            ],
            Type::Reference(inner) => code!["{ contents = ", self.part(inner, depth, bound), " }"],
            Type::Tuple(parts) => code![
                "(",
                Code::join(parts.iter().map(|part| self.part(part, depth, bound)), ", "),
                ")"
            ],
            Type::List(item) if self.chance(60) => {
                code!["(", self.part(item, depth, bound), " :: ", self.part(ty, depth, bound), ")"]
            }
            Type::List(item) => code![
                "[",
                Code::join(
                    (0..self.random.usize(..3)).map(|_| self.part(item, depth, bound)),
                    "; "
                ),
                "]"
            ],
            Type::Exception | Type::Option(_) | Type::Sum(..) | Type::Declared(..) => {
                let constructors = self.constructors(ty);
                let (name, fields) = self.pick(&constructors);
                let fields = fields.iter().map(|field| self.part(field, depth, bound)).collect();
                self.build(ty, name, fields)
            }
            _ => self.variable(ty, bound),
        }
    }

    /// Each alternative has its variables blanked, except perhaps one of a type that all have.
    fn alternatives(&mut self, ty: &Type, depth: usize, bound: &mut Vec<Entry>) -> Code {
        self.count("or pattern");
        let alternatives = [(); 2].map(|()| {
            let (mut inner, outer) = (Vec::new(), std::mem::take(&mut self.scope));
            let pattern = self.test(ty, depth - 1, &mut inner);
            self.scope = outer;
            (pattern, inner)
        });
        let [(_, first), (_, second)] = &alternatives;
        let shared = first
            .iter()
            .map(|entry| &entry.ty)
            .find(|&ty| second.iter().any(|entry| entry.ty == *ty));
        let name = shared.map(|ty| self.bound_name(ty, bound));
        let rename = |(pattern, inner): &(Code, Vec<Entry>)| {
            let kept = inner.iter().rfind(|entry| Some(&entry.ty) == shared);
            pattern
                .rebind(&|old| name.clone().filter(|_| kept.is_some_and(|kept| kept.text == old)))
        };
        code!["(", Code::join(alternatives.iter().map(rename), " | "), ")"]
    }

    pub(super) fn matching(
        &mut self,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        if self.chance(5) {
            return self.overlap(size, body);
        }
        self.count("match");
        let ty = match self.any_type(2) {
            Type::Function(..) | Type::Unit | Type::Variable(_) => {
                Type::Tuple([self.any_type(1), self.any_type(1)].into())
            }
            ty => ty,
        };
        let scrutinee = self.expression(&ty, size / 4);
        let (scrutinee, ty) = if let Type::Chain(item) = &ty {
            self.count("unroll");
            (
                code!["unroll (", scrutinee, format!(" : {ty})")],
                Type::Sum(
                    Type::Unit.into(),
                    Type::Tuple([Type::clone(item), ty.clone()].into()).into(),
                ),
            )
        } else {
            (scrutinee, ty)
        };
        let count = *self.pick(&[1, 1, 2, 2, 3, 4, 9]);
        let mut arms: Vec<_> =
            (0..count).map(|_| self.arm(&ty, size / count.max(2), body).optional()).collect();
        if !self.dares(2) {
            arms.push(code!["\n  | _ -> ", body(self, size / 4)]);
        }
        let is_flexible = self.is_lazy() && self.chance(25);
        code![
            ["(match ", "(fmatch "][usize::from(is_flexible)],
            scrutinee,
            " with",
            Code::Sequence(arms),
            ")"
        ]
    }

    /// Both alternatives match, with different bindings, and the guard shows which it is given.
    fn overlap(&mut self, size: usize, body: &mut dyn FnMut(&mut Self, usize) -> Code) -> Code {
        self.count("guard after overlapping alternatives");
        let (ty, name) = (self.any_type(1), self.new_name("x"));
        let pair = self.expression(&Type::Tuple([ty.clone(), ty.clone()].into()), size / 3);
        let first = self.scoped(|this| {
            this.bind(Entry::new(&name, &ty));
            let guard = code![
                this.observe(name.as_str().into(), &ty),
                "; ",
                this.expression(&Type::Bool, 1)
            ];
            code![format!("({name}, _) | (_, {name}) when ("), guard, ") -> ", body(this, size / 3)]
        });
        code!["(match ", pair, " with ", first, "\n  | _ -> ", body(self, size / 3), ")"]
    }

    pub(super) fn arm(
        &mut self,
        ty: &Type,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        self.arm_after("", ty, size, body)
    }

    /// `start` comes before the pattern.
    pub(super) fn arm_after(
        &mut self,
        start: &str,
        ty: &Type,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        self.scoped(|this| {
            let mut bound = Vec::new();
            let pattern = this.pattern(ty, 3, &mut bound);
            bound.into_iter().for_each(|entry| this.bind(entry));
            let guard = this.chance(20).then(|| {
                this.count("guard");
                code![" when ", this.expression(&Type::Bool, 1 + size / 3)].optional()
            });
            code!["\n  | ", start, pattern, Code::join(guard, ""), " -> ", body(this, size)]
        })
    }
}
