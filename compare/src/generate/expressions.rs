//! The forms of expression that can have any type.

use std::rc::Rc;

use super::code::{Code, Part, code};
use super::scope::Entry;
use super::types::Type;
use super::{Generator, Subset};

impl Generator {
    /// Needs no parentheses in any position. `size` is roughly its number of nodes.
    pub(super) fn expression(&mut self, goal: &Type, size: usize) -> Code {
        self.cost += 1;
        let code = match goal {
            Type::Count(most) => return self.count_up_to(*most, size),
            _ if size == 0 => self.chance(80).then(|| self.use_name(goal, 0)).flatten(),
            _ if self.is_lazy() && self.chance(12) => self.lazy_form(goal, size - 1),
            _ if self.is_imperative && self.chance(16) => {
                Some(self.imperative_form(goal, size - 1))
            }
            _ if self.chance(6) => self.modular_form(goal, size - 1),
            _ => self.any_form(goal, size - 1),
        };
        let code = code.unwrap_or_else(|| self.value(goal, size.saturating_sub(1)));
        Code::Part(Rc::new(Part {
            ty: Some(goal.clone()),
            simplest: self.simplest(goal).into(),
            code,
        }))
    }

    /// Generates operands of these types for `combine`. OCaml would evaluate them from right to
    /// left, so for its sake they are named first.
    pub(super) fn operands(
        &mut self,
        types: &[Type],
        size: usize,
        combine: impl FnOnce(Vec<Code>) -> Code,
    ) -> Code {
        let share = |this: &mut Self| this.random.usize(..=2 * size / types.len()).min(size);
        let mut operands = Vec::new();
        for ty in types {
            let size = share(self);
            operands.push(self.expression(ty, size));
        }
        if self.may_show_order() || types.len() < 2 {
            return combine(operands);
        }
        let names: Vec<_> = types.iter().map(|_| self.new_name("o")).collect();
        let definitions = names
            .iter()
            .zip(operands)
            .map(|(name, operand)| code!["let ", name, " = ", operand, " in "]);
        code![
            "(",
            Code::join(definitions, ""),
            combine(names.iter().map(Code::from).collect()),
            ")"
        ]
    }

    /// A function of the library, on operands of these types.
    pub(super) fn applied(&mut self, function: &str, types: &[Type], size: usize) -> Code {
        self.operands(types, size, |operands| {
            code!["(", function, " ", Code::join(operands, " "), ")"]
        })
    }

    /// `None` leaves it to the forms of the goal's own type.
    fn any_form(&mut self, goal: &Type, size: usize) -> Option<Code> {
        Some(
            match self
                .random
                .usize(..if matches!(goal, Type::Int | Type::Wide | Type::Nat) { 150 } else { 100 })
            {
                0..22 => self.use_name(goal, size + 1)?,
                22..31 => self.conditional(size, &mut |this, size| this.expression(goal, size)),
                31..41 => self.matching(size, &mut |this, size| this.expression(goal, size)),
                41..53 => self.local(size, &mut |this, size| this.expression(goal, size)),
                53..58 => {
                    self.count("effect before a value");
                    code![
                        "(",
                        code![self.expression(&Type::Unit, size / 4), "; "].optional(),
                        self.expression(goal, size * 3 / 4),
                        ")"
                    ]
                }
                58..63 => self.application(goal, size),
                63..66 => self.projection(goal, size),
                66 if self.dares(15) => {
                    self.count("failwith");
                    code![format!("(failwith \"{}\" : {goal})", self.new_name("failure "))]
                }
                _ => return None,
            },
        )
    }

    pub(super) fn conditional(
        &mut self,
        size: usize,
        branch: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        let tests_zero = self.has_pcf_forms() && self.chance(15);
        self.count(if tests_zero { "ifz" } else { "if" });
        let (keyword, ty) = if tests_zero {
            ("(ifz ", self.pick(&[Type::Int, Type::Nat]).clone())
        } else {
            ("(if ", Type::Bool)
        };
        code![
            keyword,
            self.expression(&ty, 1 + size / 4),
            " then ",
            branch(self, size / 2),
            " else ",
            branch(self, size / 2),
            ")"
        ]
    }

    /// A definition, a use of it, and the `body`.
    pub(super) fn local(
        &mut self,
        size: usize,
        body: &mut dyn FnMut(&mut Self, usize) -> Code,
    ) -> Code {
        self.scoped(|this| {
            let (definition, entries) = this.definition(size / 2);
            let mut pieces = vec![code![definition, " in\n  "].optional()];
            if let Some(function) = entries
                .first()
                .filter(|entry| matches!(entry.ty, Type::Function(..)) && this.affords(entry.cost))
            {
                let ((value, ty), name) = (this.exercise(function), this.name("r"));
                this.bind(Entry::new(&name, &ty));
                pieces.push(code!["let ", &name, " = ", value, " in\n  "].optional());
            }
            code!["(", Code::Sequence(pieces), body(this, size / 2), ")"]
        })
    }

    /// Binds its names, and gives their entries.
    pub(super) fn definition(&mut self, size: usize) -> (Code, Vec<Entry>) {
        let (definition, entries) = match self.random.usize(..10) {
            9 if self.is_lazy() && self.chance(50) => self.endless_list(size),
            0..3 if size > 2 && self.affords(50) => self.recursive_functions(size),
            0..6 if size > 1 => self.function(size),
            6 if size > 1 && self.chance(50) => self.group(size),
            _ => {
                self.count("let");
                let (ty, mut entries) = (self.any_type(2), Vec::new());
                let (value, pattern) = (self.expression(&ty, size), self.binder(&ty, &mut entries));
                (code!["let ", pattern, " = ", value], entries)
            }
        };
        entries.iter().for_each(|entry| self.bind(entry.clone()));
        (definition, entries)
    }

    /// The function is any expression, so it may have effects, or come from a call of another.
    fn application(&mut self, goal: &Type, size: usize) -> Code {
        let arguments: Vec<_> = (0..self.random.usize(1..4)).map(|_| self.any_type(1)).collect();
        let function = Type::function(&arguments, goal.clone());
        match (&arguments[..], self.random.usize(..3)) {
            ([argument], 0) if self.subset != Subset::Ml || !matches!(goal, Type::Function(..)) => {
                self.count("|>");
                self.operands(&[argument.clone(), function], size, |operands| {
                    code!["(", Code::join(operands, " |> "), ")"]
                })
            }
            _ => {
                self.count("application of an expression");
                // There `ocamlopt`'s order depends on whether it can tell how many arguments the
                // function takes.
                if self.subset == Subset::Ml
                    && (arguments.len() > 1 || matches!(goal, Type::Function(..)))
                {
                    let name = self.new_name("h");
                    return code![
                        "(let ",
                        &name,
                        " = ",
                        self.expression(&function, size / 2),
                        " in ",
                        self.applied(&name, &arguments, size / 2),
                        ")"
                    ];
                }
                self.operands(&[vec![function], arguments].concat(), size, |operands| {
                    code!["(", Code::join(operands, " "), ")"]
                })
            }
        }
    }

    fn projection(&mut self, goal: &Type, size: usize) -> Code {
        let fields = |ty: &Type| {
            self.labels(ty)
                .into_iter()
                .zip(self.constructors(ty).into_iter().flat_map(|(_, fields)| fields))
        };
        let records =
            (0..self.declarations.len()).map(|index| Type::Declared(index, goal.clone().into()));
        let choices: Vec<_> = records
            .flat_map(|record| {
                fields(&record)
                    .filter(|(_, ty)| ty == goal)
                    .map(move |(label, _)| (record.clone(), label))
            })
            .collect();
        if !choices.is_empty() {
            self.count("record field");
            let (record, label) = self.pick(&choices);
            return code!["(", self.expression(record, size), ".", label, ")"];
        }
        self.count("fst or snd");
        let (side, mut pair) = (self.random.usize(..2), [goal.clone(), self.any_type(1)]);
        pair.rotate_left(side);
        code![["(fst ", "(snd "][side], self.expression(&Type::Tuple(pair.into()), size), ")"]
    }
}
