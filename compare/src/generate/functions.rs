//! Functions that are not recursive.

use super::Generator;
use super::code::{Code, code};
use super::scope::Entry;
use super::types::Type;

/// The guess for how often an anonymous function is called.
const CALLS_OF_A_LAMBDA: usize = 4;

impl Generator {
    /// Patterns for these parameters, whose names come into scope.
    pub(super) fn parameters(&mut self, types: &[Type]) -> Code {
        let mut bound = Vec::new();
        let patterns: Vec<_> = types.iter().map(|ty| self.binder(ty, &mut bound)).collect();
        bound.into_iter().for_each(|entry| self.bind(entry));
        Code::join(patterns, " ")
    }

    /// It may take fewer parameters than its type has, and do some work before taking the rest.
    pub(super) fn lambda(&mut self, goal: &Type, size: usize) -> Code {
        self.count("fun");
        let (mut types, mut result) = (Vec::new(), goal);
        while let Type::Function(parameter, rest) = result
            && (types.is_empty() || self.chance(70))
        {
            types.push(Type::clone(parameter));
            result = rest;
        }
        let (code, cost) = self.repeated(CALLS_OF_A_LAMBDA, |this| {
            code!["(fun ", this.parameters(&types), " -> ", this.expression(result, size), ")"]
        });
        self.cost += cost;
        code
    }

    pub(super) fn type_variable(&mut self) -> u32 {
        self.new_name("").parse().expect("a bare name is a number")
    }

    /// The type variables and parameter types of a new function. Each variable is also the type of
    /// a parameter, which is where the body gets values of it.
    pub(super) fn signature(&mut self) -> (Vec<u32>, Vec<Type>, Type) {
        let count = *self.pick(&[0, 0, 0, 1, 1, 2]);
        let variables: Vec<_> = (0..count).map(|_| self.type_variable()).collect();
        self.count(if count == 0 { "function" } else { "polymorphic function" });
        self.scoped(|this| {
            let mut types: Vec<_> = variables.iter().copied().map(Type::Variable).collect();
            types.iter().for_each(|ty| this.scope.push(Entry::new("", ty)));
            let arity = *this.pick(&[1, 1, 1, 2, 2, 2, 3, 3, 4, 9, 20]);
            types.extend((count..arity).map(|_| this.any_type(if arity > 4 { 1 } else { 2 })));
            this.random.shuffle(&mut types);
            (variables, types, this.any_type(2))
        })
    }

    pub(super) fn function(&mut self, size: usize) -> (Code, Vec<Entry>) {
        let (name, (generalised, types, result)) = (self.name("f"), self.signature());
        let (definition, cost) = self.repeated(1, |this| {
            code![this.parameters(&types), " =\n  ", this.body(&types, &result, size)]
        });
        (
            code!["let ", &name, " ", definition],
            vec![Entry { generalised, cost, ..Entry::new(&name, &Type::function(&types, result)) }],
        )
    }

    /// With many parameters, it prints some, so that each must arrive in the right place.
    pub(super) fn body(&mut self, parameters: &[Type], result: &Type, size: usize) -> Code {
        let body = self.expression(result, size);
        let count = if parameters.len() > 4 { parameters.len() } else { self.random.usize(..3) };
        let recent: Vec<_> = self
            .scope
            .iter()
            .rev()
            .filter(|entry| entry.is_plain() && entry.cost == 1)
            .take(count)
            .cloned()
            .collect();
        let shown: Vec<_> = recent
            .iter()
            .map(|entry| {
                code![self.observe(entry.text.as_str().into(), &entry.ty), "; "].optional()
            })
            .collect();
        if shown.is_empty() {
            return body;
        }
        // Shown after the body, they must survive whatever it allocates and calls.
        let name = self.new_name("b");
        if self.chance(50) {
            code!["(let ", &name, " = ", body, " in ", Code::Sequence(shown), &name, ")"]
        } else {
            code!["(", Code::Sequence(shown), body, ")"]
        }
    }

    /// A use of a name with all the arguments that its type takes, and the type of the result.
    pub(super) fn exercise(&mut self, entry: &Entry) -> (Code, Type) {
        let (mut parameters, mut result) = (Vec::new(), &entry.ty);
        while let Type::Function(parameter, rest) = result {
            parameters.push(Type::clone(parameter));
            result = rest;
        }
        let size = self.random.usize(..6);
        let (first, rest) = parameters.split_at(if parameters.len() > 1 && self.chance(25) {
            self.random.usize(1..parameters.len())
        } else {
            parameters.len()
        });
        let (mut code, chosen) = self.call(entry, first, Vec::new(), size);
        if !rest.is_empty() {
            // The optimiser cannot tell which function this is, so the closure is really made.
            let types: Vec<_> = rest.iter().map(|ty| ty.substitute(&chosen)).collect();
            let (name, other) = (
                self.new_name("c"),
                self.expression(&Type::function(&types, result.substitute(&chosen)), 0),
            );
            let call = self
                .operands(&types, size, |arguments| code![&name, " ", Code::join(arguments, " ")]);
            code = code![
                "(let ",
                &name,
                " = if ",
                self.expression(&Type::Bool, 1),
                " then ",
                other,
                " else ",
                code,
                " in ",
                call,
                ")"
            ];
        }
        (code, result.substitute(&chosen))
    }
}
