//! Free variables, and the two ways to bind them: unification and narrowing.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

/// Each stops once its first argument, or the result that it is unified with, runs out.
pub(super) const HELPERS: [&str; 2] = [
    "let rec append xs ys = fmatch xs with [] -> ys | x :: rest -> x :: append rest ys\n",
    "let rec member (x :: rest) = x ? member rest\n",
];

impl Generator {
    /// A term of this type with new variables in it, which are added to `holes`.
    pub(super) fn term(&mut self, ty: &Type, depth: usize, holes: &mut Vec<Entry>) -> Code {
        let same: Vec<_> = holes.iter().filter(|hole| hole.ty == *ty).cloned().collect();
        let constructors = self.constructors(ty);
        match (self.random.usize(..10), ty) {
            (0 | 1, _) if !same.is_empty() => self.pick(&same).text.as_str().into(),
            (2, _) => self.expression(ty, depth),
            (3..9, Type::Tuple(parts)) if depth > 0 => {
                code![
                    "(",
                    Code::join(parts.iter().map(|part| self.term(part, depth - 1, holes)), ", "),
                    ")"
                ]
            }
            (3..7, Type::List(item)) if depth > 0 => {
                code![
                    "(",
                    self.term(item, depth - 1, holes),
                    " :: ",
                    self.term(ty, depth - 1, holes),
                    ")"
                ]
            }
            (3..7, _) if depth > 0 && !constructors.is_empty() => {
                let (name, fields) = self.pick(&constructors);
                let fields =
                    fields.iter().map(|field| self.term(field, depth - 1, holes)).collect();
                self.build(ty, name, fields)
            }
            _ => self.hole(ty, holes),
        }
    }

    pub(super) fn hole(&mut self, ty: &Type, holes: &mut Vec<Entry>) -> Code {
        self.count("free variable");
        let name = self.new_name("z");
        holes.push(Entry::new(&name, ty));
        name.into()
    }

    pub(super) fn declaring(holes: &[Entry], body: Code) -> Code {
        let declarations =
            holes.iter().map(|hole| format!("let ({} : {}) free in ", hole.text, hole.ty));
        code!["(", Code::join(declarations, ""), body, ")"]
    }

    /// An expression of any type, in the scope of a variable that has been bound.
    pub(super) fn with_free_variable(&mut self, goal: &Type, size: usize) -> Code {
        self.count("unification");
        let (ty, mut holes) = (self.comparable_type(), Vec::new());
        let mut sides = [self.hole(&ty, &mut holes), self.expression(&ty, size / 2)];
        self.random.shuffle(&mut sides);
        let body = self.scoped(|this| {
            this.bind(holes[0].clone());
            this.expression(goal, size / 2)
        });
        Self::declaring(&holes, code![code![Code::join(sides, " =:= "), "; "].optional(), body])
    }

    /// A loop needs all its arguments at its end. One binds a variable that others look at, so the
    /// order in which they are evaluated decides whether the program suspends.
    pub(super) fn binding_in_a_loop(&mut self) -> Code {
        self.count("variable bound by a loop's argument");
        let (mut holes, name) = (Vec::new(), self.new_name("g"));
        let hole = self.hole(&Type::Int, &mut holes);
        let mut arguments = vec![
            code!["(", hole.clone(), " =:= ", self.expression(&Type::Int, 1), "; 1)"],
            code!["(", hole.clone(), " mod 7)"],
            if self.chance(50) { hole } else { self.expression(&Type::Int, 2) },
        ];
        let mut names = ["a", "b", "c"];
        let step =
            |name: &str| if self.chance(50) { name.to_owned() } else { format!("({name} + n)") };
        let mut steps = names.map(step).to_vec();
        // Mostly the binding is needed first, and the program goes on.
        let sum = format!("a + {}", if self.chance(70) { "b + c" } else { "c + b" });
        let sum = if self.chance(85) { sum } else { format!("b + {sum}") };
        let shift = self.random.usize(..3);
        names.rotate_left(shift);
        steps.rotate_left(shift);
        arguments.rotate_left(shift);
        let definition = format!(
            "let rec {name} n {} = if n = 0 then {sum} else {name} (n - 1) {} in {name} {} ",
            names.join(" "),
            steps.join(" "),
            self.random.usize(..4)
        );
        Self::declaring(&holes, code![definition, Code::join(arguments, " ")])
    }

    pub(super) fn narrowing(&mut self, goal: &Type, size: usize) -> Code {
        self.count("narrowing");
        let (ty, mut holes) = (self.comparable_type(), Vec::new());
        let subject = self.term(&ty, 1, &mut holes);
        let arms = (0..self.random.usize(1..4))
            .map(|_| self.arm(&ty, size / 3, &mut |this, size| this.expression(goal, size)));
        let arms = Code::Sequence(arms.collect());
        Self::declaring(&holes, code!["fmatch ", subject, " with", arms])
    }

    /// Constraints on some variables, and then those variables, bound or not.
    pub(super) fn puzzle(&mut self) -> Code {
        let (mut holes, mut steps) = (Vec::<Entry>::new(), Vec::new());
        for _ in 0..self.random.usize(1..4) {
            let ty = match holes.is_empty() || self.chance(50) {
                true => self.comparable_type(),
                false => self.pick(&holes).ty.clone(),
            };
            let list = Type::List(ty.clone().into());
            let step = match self.random.usize(..10) {
                0..2 => {
                    self.count("function run backwards");
                    let items = (0..self.random.usize(..4)).map(|_| self.term(&ty, 0, &mut holes));
                    let whole = code!["[", Code::join(items, "; "), "]"];
                    code![
                        "append ",
                        self.hole(&list, &mut holes),
                        " ",
                        self.term(&list, 1, &mut holes),
                        " =:= ",
                        whole
                    ]
                }
                2 => {
                    let [wanted, items @ ..] = [(); 3].map(|()| self.term(&ty, 1, &mut holes));
                    code![wanted, " =:= member [", Code::join(items, "; "), "]"]
                }
                3..5 => {
                    self.count("narrowing");
                    let subject = self.term(&ty, 0, &mut holes);
                    let arms = (0..2).map(|_| self.arm(&ty, 0, &mut |_, _| "()".into()));
                    code!["(fmatch ", subject, " with", Code::Sequence(arms.collect()), ")"]
                }
                _ => {
                    self.count("unification");
                    code![self.term(&ty, 2, &mut holes), " =:= ", self.term(&ty, 2, &mut holes)]
                }
            };
            steps.push(code![step, ";\n  "].optional());
        }
        let variables = holes.iter().map(|hole| code![", ", &hole.text].optional()).collect();
        Self::declaring(&holes, code![Code::Sequence(steps), "(()", Code::Sequence(variables), ")"])
    }
}
