//! The forms of expression that belong to one type.

use super::code::{Code, code};
use super::types::Type;
use super::{Generator, floats};

/// These keep NaNs out of sight, and strings and lists from doubling round a loop.
pub(super) const HELPERS: [&str; 3] = [
    floats::HELPER,
    "let clip s = if String.length s > 40 then \"...\" else s\n",
    "let rec take n l = match l with x :: rest when n > 0 -> x :: take (n - 1) rest | _ -> []\n",
];

impl Generator {
    pub(super) fn simplest(&self, ty: &Type) -> String {
        let all =
            |types: &[Type]| types.iter().map(|ty| self.simplest(ty).into()).collect::<Vec<Code>>();
        match ty {
            Type::Int | Type::Wide | Type::Count(_) => "0".to_owned(),
            Type::Nat => "(0 : nat)".to_owned(),
            Type::Bool => "false".to_owned(),
            Type::Unit => "()".to_owned(),
            Type::String => "\"\"".to_owned(),
            Type::List(_) => "[]".to_owned(),
            Type::Float => "0.".to_owned(),
            Type::Char => "'a'".to_owned(),
            Type::Bytes => "(Bytes.make 1 'a')".to_owned(),
            Type::Exception => "Exit".to_owned(),
            Type::Array(_) => "[||]".to_owned(),
            Type::Reference(inner) => format!("(ref {})", self.simplest(inner)),
            Type::Lazy(inner) => format!("(lazy {})", self.simplest(inner)),
            Type::Tuple(parts) => format!("({})", Code::join(all(parts), ", ")),
            Type::Function(_, result) => format!("(fun _ -> {})", self.simplest(result)),
            Type::Chain(_) => format!("(roll (Inl ()) : {ty})"),
            Type::Variable(_) => self
                .scope
                .iter()
                .find(|entry| entry.ty == *ty)
                .expect("a parameter has each type variable")
                .text
                .clone(),
            Type::Option(_) | Type::Sum(..) | Type::Declared(..) => {
                let (name, fields) = &self.constructors(ty)[0];
                self.build(ty, name, all(fields)).to_string()
            }
        }
    }

    pub(super) fn value(&mut self, goal: &Type, size: usize) -> Code {
        match goal {
            Type::Int | Type::Count(_) => self.integer(size),
            Type::Wide => self.wide(size),
            Type::Nat => self.natural(size),
            Type::Bool => self.truth(size),
            Type::Unit => self.effect(size),
            Type::String => self.string(size),
            Type::Float => self.float(size),
            Type::Char => self.character(size),
            Type::Bytes => self.bytes(size),
            Type::Array(item) => self.array(goal, item, size),
            Type::Reference(inner) => self.applied("ref", &[Type::clone(inner)], size),
            Type::Lazy(inner) => {
                self.count("lazy");
                code!["(lazy ", self.expression(inner, size), ")"]
            }
            Type::Function(..) => self.lambda(goal, size),
            Type::List(item) => self.list(goal, item, size),
            Type::Variable(_) => {
                self.use_name(goal, 0).unwrap_or_else(|| self.simplest(goal).into())
            }
            Type::Tuple(parts) => {
                self.count("tuple");
                self.operands(parts, size, |parts| code!["(", Code::join(parts, ", "), ")"])
            }
            Type::Chain(_) if size == 0 => self.simplest(goal).into(),
            Type::Chain(item) => {
                self.count("roll");
                self.operands(&[Type::clone(item), goal.clone()], size, |parts| {
                    code!["(roll (inr (", Code::join(parts, ", "), format!(")) : {goal})")]
                })
            }
            Type::Option(inner) if size > 0 && self.chance(15) => {
                self.count("alias at a new type");
                let subject = Type::Option(self.any_type(1).into());
                code![
                    "(match ",
                    self.expression(&subject, size / 2),
                    " with None as none -> none | Some _ -> Some ",
                    self.expression(inner, size / 2),
                    ")"
                ]
            }
            Type::Exception | Type::Option(_) | Type::Sum(..) | Type::Declared(..) => {
                self.construction(goal, size)
            }
        }
    }

    fn construction(&mut self, goal: &Type, size: usize) -> Code {
        let (mut constructors, labels) = (self.constructors(goal), self.labels(goal));
        constructors.retain(|(_, fields)| size > 0 || !fields.contains(goal));
        let (name, fields) = self.pick(&constructors);
        if labels.is_empty() {
            self.count("constructor");
            return self.operands(fields, size, |fields| {
                if fields.is_empty() {
                    name.into()
                } else {
                    code!["(", name, " (", Code::join(fields, ", "), "))"]
                }
            });
        }
        let mut places: Vec<_> = (0..fields.len()).collect();
        self.random.shuffle(&mut places);
        let is_copy = size > 0 && self.chance(30);
        self.count(if is_copy { "record copy" } else { "record" });
        places.truncate(if is_copy { 1 } else { fields.len() });
        let types: Vec<_> = is_copy
            .then(|| goal.clone())
            .into_iter()
            .chain(places.iter().map(|&place| fields[place].clone()))
            .collect();
        self.operands(&types, size, |mut values| {
            let base = if is_copy { code![values.remove(0), " with "] } else { code![] };
            code![
                "{ ",
                base,
                Code::join(
                    places.iter().zip(values).map(|(&place, value)| code![
                        &labels[place],
                        " = ",
                        value
                    ]),
                    "; "
                ),
                " }"
            ]
        })
    }

    fn list(&mut self, goal: &Type, item: &Type, size: usize) -> Code {
        self.count("list");
        match self.random.usize(..10) {
            0 if size > 0 && self.chance(30) => {
                self.operands(&[item.clone(), goal.clone()], size, |parts| {
                    code!["((::) (", Code::join(parts, ", "), "))"]
                })
            }
            0..3 if size > 0 => self.operands(&[item.clone(), goal.clone()], size, |parts| {
                code!["(", Code::join(parts, " :: "), ")"]
            }),
            3 if size > 0 => self.operands(&[goal.clone(), goal.clone()], size, |parts| {
                code!["(take 12 (", Code::join(parts, " @ "), "))"]
            }),
            5 if size > 0 && self.is_imperative && self.chance(50) => self.cycle(item, size),
            4 if size > 0 && self.is_comparable(item) => {
                code!["(List.sort compare ", self.expression(goal, size), ")"]
            }
            _ => {
                let items = vec![item.clone(); self.random.usize(..3 + size.min(3))];
                self.operands(&items, size, |items| code!["[", Code::join(items, "; "), "]"])
            }
        }
    }

    pub(super) fn comparable_type(&mut self) -> Type {
        Some(self.any_type(2))
            .filter(|ty| self.is_comparable(ty) && self.chance(70))
            .unwrap_or(Type::Int)
    }

    pub(super) fn comparison(&mut self) -> &'static str {
        [" = ", " <> ", " < ", " <= ", " > ", " >= "][self.random.usize(..6)]
    }

    fn truth(&mut self, size: usize) -> Code {
        match self.random.usize(..10) {
            0..3 if size == 0 => self.chance(50).to_string().into(),
            0..2 => {
                self.count("&& or ||");
                code![
                    "(",
                    self.expression(&Type::Bool, size / 2),
                    *self.pick(&[" && ", " || "]),
                    self.expression(&Type::Bool, size / 2),
                    ")"
                ]
            }
            2 => code!["(not ", self.expression(&Type::Bool, size), ")"],
            4 if self.is_imperative && size > 0 => self.identity(size - 1),
            3 if self.has_pcf_forms() => {
                code!["(iszero ", self.expression(&Type::Nat, size), ")"]
            }
            _ => {
                let (ty, comparison) = (self.comparable_type(), self.comparison());
                // Operands that hold truths may hold comparisons, and these must come to an end.
                let may_recur =
                    ty.mentions(&|part| matches!(part, Type::Bool | Type::Declared(..)));
                let ty = if size == 0 && may_recur { Type::Int } else { ty };
                self.count(if matches!(ty, Type::Int | Type::Nat | Type::Wide) {
                    "comparison of numbers"
                } else {
                    "structural comparison"
                });
                self.operands(&[ty.clone(), ty], size, |operands| {
                    code!["(", Code::join(operands, comparison), ")"]
                })
            }
        }
    }

    /// Prints a word that nothing else prints.
    pub(super) fn trace(&mut self) -> Code {
        if self.is_lazy() {
            return "()".into();
        }
        format!("(print_string \"{} \")", self.new_name("p")).into()
    }

    fn effect(&mut self, size: usize) -> Code {
        self.count("output");
        match self.random.usize(..10) {
            0 if self.dares(25) => {
                code!["(assert ", self.expression(&Type::Bool, size), " : unit)"]
            }
            1 if size > 0 => code![
                "(if ",
                self.expression(&Type::Bool, size / 2),
                " then ",
                self.expression(&Type::Unit, size / 2),
                ")"
            ],
            7 if size > 0 && self.is_imperative => self.formatted("Printf.printf", size - 1),
            8 if size > 0 && self.is_imperative => self.statement(size - 1),
            2..7 if size > 0 => {
                let ty = self.any_type(1);
                let value = self.expression(&ty, size - 1);
                self.observe(value, &ty)
            }
            _ => self.trace(),
        }
    }
}
