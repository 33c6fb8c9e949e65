//! Labelled and optional arguments.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

impl Generator {
    /// Defines a function, and calls it with its arguments in any order and perhaps in two steps.
    pub(super) fn labelled_call(&mut self, goal: &Type, size: usize) -> Code {
        self.count("labels");
        let (function, mut arguments) = (self.new_name("l"), Vec::new());
        let definition = self.scoped(|this| {
            let mut parameters = Vec::new();
            for _ in 0..this.random.usize(1..5) {
                let (name, ty) = (this.new_name("a"), this.any_type(1));
                let is_optional = this.chance(40);
                parameters.push(match is_optional {
                    true => code![format!("?({name} = "), this.expression(&ty, size / 6), ")"],
                    false => format!("~{name}").into(),
                });
                this.bind(Entry::new(&name, &ty));
                arguments
                    .extend((!is_optional || this.chance(50)).then(|| (format!("~{name}:"), ty)));
            }
            code![Code::join(parameters, " "), " () = ", this.expression(goal, size / 2)]
        });
        arguments.push((String::new(), Type::Unit));
        self.random.shuffle(&mut arguments);
        // Once it has its `()`, the function takes no more optional arguments.
        let latest = arguments.iter().position(|(label, _)| label.is_empty()).unwrap_or(0);
        let early = self.random.usize(..=latest);
        let (labels, types): (Vec<_>, Vec<_>) = arguments.into_iter().unzip();
        let step = |this: &mut Self, callee: &str, range: std::ops::Range<usize>| {
            this.operands(&types[range.clone()], size / 4, |operands| {
                let labelled = labels[range]
                    .iter()
                    .zip(operands)
                    .map(|(label, operand)| code![label, "(", operand, ")"]);
                code!["(", callee, " ", Code::join(labelled, " "), ")"]
            })
        };
        let first = if early == 0 {
            "".into()
        } else {
            code![format!("let {function} = "), step(self, &function, 0..early), " in "]
        };
        code![
            format!("(let {function} "),
            definition,
            " in\n  ",
            first,
            step(self, &function, early..types.len()),
            ")"
        ]
    }
}
