//! The rules of the flat form: scopes and types.

use cranelift_entity::EntitySet;

use super::{Case, Expression, Kind, Program, Unbound, Variable};
use crate::limits::deeper;
use crate::matching::Test;
use crate::types::{Type, Types};

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Checked {
    let mut checker = Checker {
        program,
        types: program.types.clone(),
        bound: EntitySet::new(),
        in_scope: EntitySet::new(),
    };
    program.live_functions().into_iter().try_for_each(|name| {
        let function = &program[name];
        let checked =
            checker.within(&function.parameters, function.body, program[function.body].ty);
        checked.map_err(|error| format!("in `{}`: {error}", function.name))
    })
}

struct Checker<'a> {
    program: &'a Program,
    types: Types,
    bound: EntitySet<Variable>,
    in_scope: EntitySet<Variable>,
}

fn require(holds: bool, problem: &str) -> Checked {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Checker<'_> {
    fn types_of(&self, variables: &[Variable]) -> Vec<Type> {
        variables.iter().map(|&variable| self.program[variable].ty).collect()
    }

    fn scope(
        &mut self,
        variables: &[Variable],
        inside: impl FnOnce(&mut Self) -> Checked,
    ) -> Checked {
        let is_new = variables.iter().all(|&variable| self.bound.insert(variable));
        require(is_new, "a variable is bound twice")?;
        self.in_scope.extend(variables.iter().copied());
        inside(self)?;
        variables.iter().for_each(|&variable| _ = self.in_scope.remove(variable));
        Ok(())
    }

    fn within(&mut self, variables: &[Variable], body: Expression, ty: Type) -> Checked {
        self.scope(variables, |this| this.expect(body, ty))
    }

    fn infer(&mut self, expression: Expression) -> Checked {
        self.expect(expression, self.program[expression].ty)
    }

    fn expect(&mut self, expression: Expression, ty: Type) -> Checked {
        let node = &self.program[expression];
        require(node.ty == ty, "an expression has the wrong type")?;
        let uses = node.kind.uses();
        require(uses.iter().all(|&used| self.in_scope.contains(used)), "a variable is unbound")?;
        deeper(|| self.form(&node.kind, &self.types_of(uses), ty))
    }

    fn form(&mut self, kind: &Kind, operands: &[Type], ty: Type) -> Checked {
        let program = self.program;
        match kind {
            Kind::Variable(_) => require(operands == [ty], "a variable has the wrong type"),
            Kind::Construct(tag, _) => {
                require(self.types.fields(ty, *tag) == operands, "a constructor has wrong fields")
            }
            Kind::Call(name, _) | Kind::Partial(name, _) => {
                let parameters = self.types_of(&program[*name].parameters);
                let whole = self.types.function(&parameters, program[program[*name].body].ty);
                let is_complete = operands.len() == parameters.len();
                require(is_complete == matches!(kind, Kind::Call(..)), "the arity is wrong")?;
                require(self.types.function(operands, ty) == whole, "a call has the wrong types")
            }
            Kind::Apply(function, _) => {
                let expected = self.types.function(operands, ty);
                self.expect(*function, expected)
            }
            Kind::Primitive(_, operands) => {
                operands.iter().try_for_each(|&operand| self.infer(operand))
            }
            Kind::Let(variable, value, body) if matches!(program[*value].kind, Kind::Free) => {
                self.within(&[*variable], *body, ty)
            }
            Kind::Free => Err("`free` is not what a `let` binds".to_owned()),
            Kind::Let(variable, value, body) | Kind::Strict(variable, value, body) => {
                self.expect(*value, program[*variable].ty)?;
                self.within(&[*variable], *body, ty)
            }
            Kind::Recursive(members, body) => self.scope(&kind.binders(), |this| {
                for &(variable, value) in members {
                    this.expect(value, program[variable].ty)?;
                }
                this.expect(*body, ty)
            }),
            Kind::Or(left, right) => self.expect(*left, ty).and_then(|()| self.expect(*right, ty)),
            Kind::Both(left, right) => {
                require(ty == Type::BOOL, "`&` has the wrong type")?;
                self.expect(*left, ty).and_then(|()| self.expect(*right, ty))
            }
            Kind::Case(case) => self.case(case, ty),
            Kind::Literal(_) | Kind::Fail | Kind::Probe(..) => Ok(()),
        }
    }

    fn case(&mut self, case: &Case, ty: Type) -> Checked {
        self.infer(case.scrutinee)?;
        for arm in &case.arms {
            let fields = match arm.test {
                Test::Tag(tag) => self.types.fields(self.program[case.scrutinee].ty, tag),
                Test::Literal(_) => Vec::new(),
            };
            require(self.types_of(&arm.fields) == fields, "a pattern has the wrong fields")?;
            self.within(&arm.fields, arm.body, ty)?;
        }
        if let Unbound::Then(variable, body) = case.unbound {
            self.within(&[variable], body, ty)?;
        }
        case.default.map_or(Ok(()), |default| self.expect(default, ty))
    }
}
