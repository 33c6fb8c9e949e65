//! `let … and`, with a type variable that the members' annotations share.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

impl Generator {
    /// A function whose code depends on the variable's type, beside values that mention it.
    pub(super) fn group(&mut self, size: usize) -> (Code, Vec<Entry>) {
        self.count("let … and");
        let (variable, instance) = (self.type_variable(), self.comparable_type());
        let (ty, written) = (Type::Variable(variable), format!("'v{variable}"));
        let mut members = vec![self.annotated_function(&ty, &written, size)];
        for _ in 0..self.random.usize(1..3) {
            let (name, list) = (self.new_name("e"), Type::List(ty.clone().into()));
            members.push(match self.random.usize(..4) {
                0 => (format!("{name} : {written} list = []").into(), Entry::new(&name, &list)),
                // An application is not generalised, so neither is the variable in any member.
                1 | 2 => {
                    let definition = format!("{name} = List.rev ([] : {written} list)");
                    (definition.into(), Entry::new(&name, &list))
                }
                _ => {
                    let other = self.any_type(1);
                    let value = self.expression(&other, size / 3);
                    (code![&name, " = ", value], Entry::new(&name, &other))
                }
            });
        }
        self.random.shuffle(&mut members);
        let (definitions, mut entries): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let substitution = vec![(variable, instance)];
        entries.iter_mut().for_each(|entry| entry.ty = entry.ty.substitute(&substitution));
        (code!["let ", Code::join(definitions, "\nand ")], entries)
    }

    fn annotated_function(&mut self, ty: &Type, written: &str, size: usize) -> (Code, Entry) {
        self.count("annotation with a type variable");
        let [name, left, right] = ["f", "x", "y"].map(|start| self.new_name(start));
        let ((body, result), cost) = self.repeated(1, |this| {
            [&left, &right].into_iter().for_each(|name| this.bind(Entry::new(name, ty)));
            let result = this.any_type(1);
            (this.expression(&result, size / 2), result)
        });
        let start = format!(
            "{name} ({left} : {written}) {right} =\n  ({left}{}{right}, ",
            self.comparison()
        );
        let ty =
            Type::function(&[ty.clone(), ty.clone()], Type::Tuple([Type::Bool, result].into()));
        (code![start, body, ")"], Entry { cost, ..Entry::new(&name, &ty) })
    }
}
