//! References, mutable fields, arrays, loops, identity, and lazy and cyclic values.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

/// The most turns that a loop takes.
const TURNS: u32 = 7;

impl Generator {
    /// An expression of any type that reads something mutable, or follows a change.
    pub(super) fn imperative_form(&mut self, goal: &Type, size: usize) -> Code {
        let inner = || goal.clone().into();
        match self.random.usize(..20) {
            0..6 if *goal == Type::Int && self.affords(40) && self.chance(30) => self.kernel(size),
            0..3 => self.accumulator(goal, size),
            3..6 => {
                self.count("!");
                code!["(! ", self.place(&Type::Reference(inner()), size), ")"]
            }
            6..8 => self.element(&Type::Array(inner()), goal, size),
            8 => self.applied("Lazy.force", &[Type::Lazy(inner())], size),
            9..12 => code![
                "(",
                code![self.statement(size / 2), "; "].optional(),
                self.expression(goal, size / 2),
                ")"
            ],
            _ => self.exceptional_form(goal, size),
        }
    }

    /// Often a name, so that a change is seen later.
    fn place(&mut self, ty: &Type, size: usize) -> Code {
        let named = self.chance(80).then(|| self.use_name(ty, 0)).flatten();
        named.unwrap_or_else(|| self.expression(ty, size))
    }

    /// A reference that may never leave its function.
    fn accumulator(&mut self, goal: &Type, size: usize) -> Code {
        self.count("local reference");
        let (name, first) = (self.new_name("m"), self.expression(goal, size / 4));
        self.scoped(|this| {
            this.bind(Entry::new(&name, &Type::Reference(goal.clone().into())));
            let steps = [(); 2].map(|()| code![this.statement(size / 2), "; "].optional());
            code![
                format!("(let {name} = ref "),
                first,
                " in ",
                Code::Sequence(steps.into()),
                format!("!{name})")
            ]
        })
    }

    pub(super) fn array(&mut self, goal: &Type, item: &Type, size: usize) -> Code {
        self.count("array");
        match self.random.usize(..10) {
            0..3 => self.applied("Array.make", &[Type::Count(7), item.clone()], size),
            3 if size > 0 => self.applied("Array.copy", std::slice::from_ref(goal), size),
            _ => {
                let items = vec![item.clone(); self.random.usize(..3 + size.min(3))];
                self.operands(&items, size, |items| code!["[|", Code::join(items, "; "), "|]"])
            }
        }
    }

    /// Of an array, a string or bytes.
    pub(super) fn element(&mut self, container: &Type, item: &Type, size: usize) -> Code {
        self.count("element");
        let read = format!("{}.get", module_of(container));
        if self.dares(15) {
            return self.applied(&read, &[container.clone(), Type::Int], size);
        }
        let otherwise = self.expression(item, 0);
        self.at_an_index(container, size, otherwise, |_, whole, index| {
            code![format!("{read} {whole} {index}")]
        })
    }

    /// `access` is given the names of the container and of an index that it has.
    fn at_an_index(
        &mut self,
        container: &Type,
        size: usize,
        otherwise: Code,
        access: impl FnOnce(&mut Self, &str, &str) -> Code,
    ) -> Code {
        let ([whole, index], module) =
            (["a", "i"].map(|start| self.new_name(start)), module_of(container));
        code![
            format!("(let {whole} = "),
            self.place(container, size / 2),
            format!(" in let {index} = "),
            self.expression(&Type::Count(3), size / 2),
            format!(" in if {index} < {module}.length {whole} then "),
            access(self, &whole, &index),
            " else ",
            otherwise,
            ")"
        ]
    }

    pub(super) fn statement(&mut self, size: usize) -> Code {
        self.cost += 1;
        match self.random.usize(..12) {
            0 | 1 if size > 1 && self.affords(40) => self.repetition(size),
            2 if size > 1 => self.conditional(size, &mut |this, size| this.statement(size)),
            3 if size > 1 => self.handled(size, &mut |this, size| this.statement(size)),
            4 if size > 1 => code![
                "(",
                code![self.statement(size / 2), "; "].optional(),
                self.statement(size / 2),
                ")"
            ],
            5 => self.expression(&Type::Unit, size.saturating_sub(1)),
            _ => self.change(size.saturating_sub(1)).unwrap_or_else(|| self.trace()),
        }
    }

    fn repetition(&mut self, size: usize) -> Code {
        let (name, turns, form) =
            (self.new_name("k"), self.expression(&Type::Count(TURNS), 1), self.random.usize(..3));
        self.count(if form == 2 { "while" } else { "for" });
        let (code, cost) = self.repeated(TURNS as usize, |this| {
            this.bind(
                Entry::new(
                    &if form == 2 { format!("(!{name})") } else { name.clone() },
                    &Type::Int,
                )
                .pinned(),
            );
            let body = this.statement(size - 1);
            match form {
                0 => code![format!("(for {name} = 2 to "), turns, " do ", body, " done)"],
                1 => code![format!("(for {name} = "), turns, " downto 1 do ", body, " done)"],
                _ => {
                    let test = code![" && ", this.expression(&Type::Bool, 1)].optional();
                    code![
                        format!("(let {name} = ref "),
                        turns,
                        format!(" in while !{name} > 0"),
                        Code::join(this.chance(40).then_some(test), ""),
                        format!(" do decr {name}; "),
                        body,
                        " done)"
                    ]
                }
            }
        });
        self.cost += cost;
        code
    }

    /// An assignment to something in scope.
    fn change(&mut self, size: usize) -> Option<Code> {
        // A type variable may stand for a function, and one that is stored may come to call itself.
        let is_open = |ty: &Type| {
            self.is_mutable(ty) && !ty.mentions(&|part| matches!(part, Type::Variable(_)))
        };
        let places: Vec<_> = self
            .scope
            .iter()
            .filter(|entry| entry.is_plain() && is_open(&entry.ty))
            .cloned()
            .collect();
        let Entry { text: name, ty, .. } = (!places.is_empty()).then(|| self.recent(&places))?;
        self.count("assignment");
        Some(match ty {
            Type::Reference(inner) if **inner == Type::Int && self.chance(25) => {
                code![*self.pick(&["(incr ", "(decr "]), name, ")"]
            }
            Type::Reference(inner) => code![
                "(",
                name,
                *self.pick(&[" := ", " := ", ".contents <- "]),
                self.stored(inner, size),
                ")"
            ],
            Type::Array(item) if self.dares(10) => {
                code![format!("({name}.({}) <- ", self.small()), self.stored(item, size), ")"]
            }
            Type::Array(item) => self.at_an_index(ty, 1, "()".into(), |this, array, index| {
                code![format!("{array}.({index}) <- "), this.stored(item, size)]
            }),
            Type::Bytes => self.at_an_index(ty, 1, "()".into(), |this, bytes, index| {
                code![format!("Bytes.set {bytes} {index} "), this.stored(&Type::Char, size)]
            }),
            _ => {
                let (labels, fields) = (self.labels(ty), self.constructors(ty).remove(0).1);
                let place = self.random.usize(..labels.len().div_ceil(2)) * 2;
                code![
                    format!("({name}.{} <- ", labels[place]),
                    self.stored(&fields[place], size),
                    ")"
                ]
            }
        })
    }

    /// A value that neither grows without bound as it is stored again and again, nor ties a knot.
    fn stored(&mut self, ty: &Type, size: usize) -> Code {
        let is_rich = |part: &Type| {
            matches!(
                part,
                Type::Function(..)
                    | Type::Declared(..)
                    | Type::Lazy(_)
                    | Type::Chain(_)
                    | Type::Exception
            )
        };
        match ty {
            Type::Int => code!["(", self.expression(ty, size), " mod 100003)"],
            _ if ty.mentions(&is_rich) => self.scoped(|this| {
                this.scope.retain(|entry| !entry.ty.mentions(&is_rich));
                this.expression(ty, size)
            }),
            Type::List(_) => code!["(take 12 ", self.expression(ty, size), ")"],
            _ => self.expression(ty, size),
        }
    }

    /// Only where OCaml promises the answer: for mutable values, and for a value and itself.
    pub(super) fn identity(&mut self, size: usize) -> Code {
        self.count("==");
        let (ty, operator) = (self.any_type(2), *self.pick(&[" == ", " != "]));
        match ty {
            Type::Array(_) | Type::Float | Type::Variable(_) | Type::Lazy(_) => {
                self.binary(&Type::Int, size, operator)
            }
            _ if self.is_mutable(&ty) => self.binary(&ty, size, operator),
            _ => {
                let name = self.new_name("s");
                code![
                    format!("(let {name} = "),
                    self.expression(&ty, size),
                    format!(" in List.hd (List.rev [{name}]){operator}{name})")
                ]
            }
        }
    }

    /// The front of a list that leads back to itself.
    pub(super) fn cycle(&mut self, item: &Type, size: usize) -> Code {
        self.count("cyclic value");
        let [first, second, ring, other] = ["x", "x", "c", "c"].map(|start| self.new_name(start));
        let length = self.random.usize(..6);
        code![
            format!("(let {first} = "),
            self.expression(item, size / 2),
            format!(" in let {second} = "),
            self.expression(item, size / 2),
            format!(" in let rec {ring} = {first} :: {other} and {other} = {second} :: {ring}"),
            format!(" in take {length} {ring})")
        ]
    }
}

fn module_of(container: &Type) -> &'static str {
    match container {
        Type::Array(_) => "Array",
        Type::Bytes => "Bytes",
        _ => "String",
    }
}
