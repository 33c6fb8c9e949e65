//! Code that prints a value, so that a wrong one shows. It relies on no derived printer.

use super::Generator;
use super::code::{Code, code};
use super::types::{PARAMETER, Type};

impl Generator {
    /// An expression of type `unit`. A function is seen by what it gives for some argument. A lazy
    /// program cannot print, but it can evaluate the value at this point, which shows if that
    /// chooses.
    pub(super) fn observe(&mut self, value: Code, ty: &Type) -> Code {
        self.cost += 2;
        if self.is_lazy() {
            return code!["(", value, "; ())"];
        }
        let name = self.new_name("v");
        let text = |text: &str| format!("print_string \"{text}\"");
        match ty {
            Type::Int | Type::Wide | Type::Count(_) | Type::Nat => {
                code!["(print_int ", value, "; ", text(" "), ")"]
            }
            Type::Bool => code!["(print_string (if ", value, " then \"T\" else \"F\"))"],
            Type::String => code!["(print_string ", value, ")"],
            Type::Unit => value,
            Type::Float => code![
                "((fun x -> if x <> x then ",
                text("nan "),
                " else Printf.printf \"%h \" x) ",
                value,
                ")"
            ],
            Type::Char => code!["(print_char ", value, ")"],
            Type::Bytes => code!["(print_bytes ", value, ")"],
            Type::Reference(inner) => self.observe(code!["(! ", value, ")"], inner),
            Type::Lazy(inner) => self.observe(code!["(Lazy.force ", value, ")"], inner),
            Type::Array(item) => {
                code!["(Array.iter ", self.observer(item), " ", value, "; ", text("|"), ")"]
            }
            Type::Exception => code![
                "(match ",
                value,
                " with ",
                self.observe_constructors(ty),
                " | _ -> ",
                text("?"),
                ")"
            ],
            Type::Variable(PARAMETER) => code!["(show_parameter ", value, ")"],
            Type::Variable(_) => code!["(ignore ", value, ")"],
            Type::Function(parameter, _)
                if parameter.mentions(&|part| *part == Type::Variable(PARAMETER)) =>
            {
                code!["(ignore ", value, ")"]
            }
            Type::Function(parameter, result) => {
                let argument = self.expression(parameter, 0);
                code![
                    "(let ",
                    &name,
                    " = ",
                    value,
                    " in ",
                    self.observe(code!["(", &name, " ", argument, ")"], result),
                    ")"
                ]
            }
            Type::List(item) => {
                code!["(List.iter ", self.observer(item), " ", value, "; ", text("."), ")"]
            }
            Type::Declared(index, argument) => {
                code![format!("(show_t{index} "), self.observer(argument), " ", value, ")"]
            }
            Type::Chain(item) => {
                let first = self.observe("x".into(), item);
                code![
                    format!(
                        "((fix {name} (c : {ty}) -> match unroll c with Inl () -> () | Inr (x, c) -> "
                    ),
                    first,
                    format!("; {name} c) "),
                    value,
                    ")"
                ]
            }
            Type::Tuple(parts) => {
                code!["(match ", value, " with ", self.observe_fields(ty, "", parts), ")"]
            }
            Type::Option(_) | Type::Sum(..) => {
                code!["(match ", value, " with ", self.observe_constructors(ty), ")"]
            }
        }
    }

    fn observer(&mut self, ty: &Type) -> Code {
        let name = self.new_name("v");
        code!["(fun ", &name, " -> ", self.observe(name.as_str().into(), ty), ")"]
    }

    fn observe_constructors(&mut self, ty: &Type) -> Code {
        Code::join(
            self.constructors(ty)
                .iter()
                .map(|(name, fields)| self.observe_fields(ty, name, fields)),
            "\n  | ",
        )
    }

    fn observe_fields(&mut self, ty: &Type, name: &str, fields: &[Type]) -> Code {
        let names: Vec<_> = fields.iter().map(|_| Code::from(self.new_name("v"))).collect();
        let shown: Vec<_> = names
            .iter()
            .zip(fields)
            .map(|(name, ty)| code!["; ", self.observe(name.clone(), ty)].optional())
            .collect();
        code![
            self.build(ty, name, names),
            format!(" -> print_string \"{name}:\""),
            Code::Sequence(shown)
        ]
    }

    /// The printer of the latest type.
    pub(super) fn declare_printer(&mut self) -> Code {
        let index = self.declarations.len() - 1;
        let arms =
            self.observe_constructors(&Type::Declared(index, Type::Variable(PARAMETER).into()));
        let parameters = format!("(show_parameter : 'a -> unit) (v : 'a t{index})");
        code![format!("let rec show_t{index} {parameters} = match v with\n  | "), arms, "\n"]
            .optional()
    }
}
