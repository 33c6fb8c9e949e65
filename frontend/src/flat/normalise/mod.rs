//! From a lazy program's specialised Core to the flat form.
//!
//! ```text
//! let rec from n = n :: from (n + 1)   ==>   from(n) = let t = (let t/2 = n + 1 in from(t/2))
//!                                                      in n :: t
//! ```
//!
//! An argument that is not a variable gets a `let`. Functions are first written where they stand,
//! free variables and all, and [`lift`] then closes them.

mod bundle;
mod functions;
mod lift;
mod matches;
mod wide;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::{
    Arm, Binder, Case, Expression, FunctionName, Kind, Program, Search, Unbound, Variable,
};
use crate::core::{self, Binding, BindingKind, ExpressionKind, Literal, Logic, Primitive, Terms};
use crate::limits::deeper;
use crate::matching::Test;
use crate::types::{CONS, NIL, Type};
use crate::{Diagnostic, Position};

/// The name of a variable that the user did not name.
const TEMPORARY: &str = "t";

pub fn normalise(core: core::Program, search: Search) -> Result<Program, Diagnostic> {
    let terms = &core.terms;
    let position =
        terms.children(core.main).last().map_or(Position::NONE, |&last| terms[last].position);
    let program = Program {
        types: core.types,
        variables: PrimaryMap::new(),
        expressions: PrimaryMap::new(),
        functions: PrimaryMap::new(),
        goal: FunctionName(0),
        position,
        search,
    };
    let mut normaliser = Normaliser {
        terms,
        program,
        position,
        definition: "lambda".into(),
        meanings: SecondaryMap::new(),
        pending: Vec::new(),
        error: None,
    };
    let body = normaliser.expression(core.main);
    normaliser.program.goal = normaliser.add_function("goal", Vec::new(), body);
    normaliser.error.map_or(Ok(()), Err)?;
    bundle::bundle(&mut normaliser.program);
    lift::lift(&mut normaliser.program)?;
    Ok(normaliser.program)
}

/// What a Core variable stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Variable(Variable),
    /// Repeated at each use, so that no function has to capture it.
    Number(i64),
    Function(FunctionName),
    Part(wide::Part),
}

/// A `let` whose body is still being written.
enum Definition {
    Plain(Variable, Expression),
    Recursive(Vec<(Variable, Expression)>),
}

struct Normaliser<'a> {
    terms: &'a Terms,
    program: Program,
    /// Of what is being normalised.
    position: Position,
    /// What to call an anonymous function here.
    definition: Rc<str>,
    meanings: SecondaryMap<core::Variable, Option<Meaning>>,
    pending: Vec<Definition>,
    error: Option<Diagnostic>,
}

impl Normaliser<'_> {
    fn add(&mut self, ty: Type, kind: Kind) -> Expression {
        self.program.add(ty, self.position, kind)
    }

    fn new_variable(&mut self, name: &str, ty: Type) -> Variable {
        let position =
            if self.position == Position::NONE { self.program.position } else { self.position };
        self.program.variables.push(Binder { name: name.into(), ty, position })
    }

    fn mention(&mut self, variable: Variable) -> Expression {
        self.add(self.program[variable].ty, Kind::Variable(variable))
    }

    /// Puts the definitions made since `mark` around the body.
    fn close(&mut self, mark: usize, body: Expression) -> Expression {
        self.pending.split_off(mark).into_iter().rfold(body, |body, definition| {
            let kind = match definition {
                Definition::Plain(variable, value) => Kind::Let(variable, value, body),
                Definition::Recursive(members) => Kind::Recursive(members, body),
            };
            self.add(self.program[body].ty, kind)
        })
    }

    fn scope(&mut self, write: impl FnOnce(&mut Self) -> Expression) -> Expression {
        let mark = self.pending.len();
        let body = deeper(|| write(self));
        self.close(mark, body)
    }

    fn expression(&mut self, expression: core::Expression) -> Expression {
        self.scope(|this| this.form(expression))
    }

    /// Like [`Self::expression`], but a value's definitions stay pending, so that it stays a value.
    fn operand(&mut self, expression: core::Expression) -> Expression {
        let mark = self.pending.len();
        let body = self.form(expression);
        let kind = &self.program[body].kind;
        if kind.is_value() || matches!(kind, Kind::Variable(_)) {
            body
        } else {
            self.close(mark, body)
        }
    }

    fn define(&mut self, name: &str, value: Expression) -> Variable {
        if let Kind::Variable(variable) = self.program[value].kind {
            return variable;
        }
        let variable = self.new_variable(name, self.program[value].ty);
        self.pending.push(Definition::Plain(variable, value));
        variable
    }

    fn arguments(&mut self, expressions: &[core::Expression]) -> Vec<Variable> {
        let name = |&expression: &core::Expression| {
            let value = self.operand(expression);
            self.at(expression, |this| this.define(TEMPORARY, value))
        };
        expressions.iter().map(name).collect()
    }

    fn at<T>(&mut self, expression: core::Expression, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.position, self.terms[expression].position);
        let result = deeper(|| work(self));
        self.position = outer;
        result
    }

    /// Leaves the definitions that the result needs pending.
    fn form(&mut self, expression: core::Expression) -> Expression {
        let core::Node { kind, ty, .. } = &self.terms[expression];
        self.at(expression, |this| {
            let kind = match kind {
                ExpressionKind::Literal(literal) => Kind::Literal(literal.clone()),
                ExpressionKind::Variable(variable, _) => {
                    match this.meanings[*variable].expect("a variable is bound before it is used") {
                        Meaning::Variable(variable) => Kind::Variable(variable),
                        Meaning::Number(number) => Kind::Literal(Literal::Number(number)),
                        Meaning::Function(function) => Kind::Partial(function, Vec::new()),
                        Meaning::Part(part) => return this.part(part),
                    }
                }
                ExpressionKind::Function(..) => {
                    let function = this.declare(&this.definition.clone(), expression);
                    this.write_function(function, expression);
                    Kind::Partial(function, Vec::new())
                }
                ExpressionKind::Apply(function, arguments) => this.apply(*function, arguments, *ty),
                ExpressionKind::Primitive(primitive, operands) => {
                    return this.primitive(*primitive, operands, *ty);
                }
                ExpressionKind::Construct(tag, fields) => {
                    Kind::Construct(*tag, this.arguments(fields))
                }
                ExpressionKind::List(items) => {
                    let items = this.arguments(items).into_iter();
                    items.rfold(Kind::Construct(NIL, Vec::new()), |tail, head| {
                        let tail = this.add(*ty, tail);
                        Kind::Construct(CONS, vec![head, this.define(TEMPORARY, tail)])
                    })
                }
                ExpressionKind::Field(record, index) => {
                    let record = this.expression(*record);
                    return this.select(record, *index);
                }
                ExpressionKind::If(condition, then, otherwise) => {
                    let parts = [condition, then, otherwise].map(|&part| this.expression(part));
                    return this.program.conditional(this.position, parts);
                }
                ExpressionKind::Match(..) => return this.matching(expression, Unbound::Suspend),
                ExpressionKind::Try(..) => unreachable!("a lazy program has no handlers"),
                ExpressionKind::Block(bindings, result) => return this.block(bindings, *result),
            };
            this.add(*ty, kind)
        })
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[core::Expression],
        ty: Type,
    ) -> Expression {
        let kind = match primitive {
            Primitive::Logic(Logic::Choose) => {
                Kind::Or(self.expression(operands[0]), self.expression(operands[1]))
            }
            Primitive::Logic(Logic::Both) => {
                Kind::Both(self.expression(operands[0]), self.expression(operands[1]))
            }
            Primitive::Logic(Logic::NoValue) => Kind::Fail,
            Primitive::Logic(Logic::Free) => {
                let free = self.add(ty, Kind::Free);
                Kind::Variable(self.define(TEMPORARY, free))
            }
            Primitive::Logic(Logic::Flexible) => return self.matching(operands[0], Unbound::Guess),
            _ => Kind::Primitive(
                primitive,
                operands.iter().map(|&operand| self.expression(operand)).collect(),
            ),
        };
        self.add(ty, kind)
    }

    /// One field of a value whose type has one constructor.
    fn select(&mut self, scrutinee: Expression, index: usize) -> Expression {
        let types = self.program.types.fields(self.program[scrutinee].ty, 0);
        let labels = self.program.types.field_names(self.program[scrutinee].ty).to_vec();
        let field = |(place, ty)| {
            self.new_variable(labels.get(place).map_or("field", |label: &Rc<str>| label), ty)
        };
        let fields: Vec<_> = types.into_iter().enumerate().map(field).collect();
        let body = self.mention(fields[index]);
        let arms = vec![Arm { test: Test::Tag(0), fields, body }];
        let case = Case { scrutinee, arms, default: None, unbound: Unbound::Suspend };
        self.add(self.program[body].ty, Kind::Case(case))
    }

    fn block(&mut self, bindings: &[Binding], result: core::Expression) -> Expression {
        for (index, binding) in bindings.iter().enumerate() {
            match &binding.kind {
                BindingKind::Recursive(members) => self.recursive(members),
                BindingKind::Value(pattern, value) => match &self.terms[*value].kind {
                    ExpressionKind::Primitive(Primitive::Logic(Logic::Force), action) => {
                        let action = self.expression(action[0]);
                        let unused = self.new_variable("_", self.program[action].ty);
                        let rest = self.scope(|this| this.block(&bindings[index + 1..], result));
                        return self.add(self.program[rest].ty, Kind::Strict(unused, action, rest));
                    }
                    _ => self.at(*value, |this| this.binding(*pattern, *value)),
                },
            }
        }
        self.form(result)
    }

    fn binding(&mut self, pattern: core::Pattern, value: core::Expression) {
        let Some(variable) = self.terms.as_variable(pattern) else {
            return self.bind_lazily(pattern, value);
        };
        let name = &self.terms[variable].name;
        if let ExpressionKind::Function(..) = self.terms[value].kind {
            return self.recursive(&[(variable, value)]);
        }
        let value = self.operand(value);
        self.meanings[variable] = Some(match self.program[value].kind {
            Kind::Literal(Literal::Number(number)) => Meaning::Number(number),
            Kind::Partial(function, ref given) if given.is_empty() => Meaning::Function(function),
            _ => {
                let defined = self.define(name, value);
                self.adopt_name(defined, variable);
                Meaning::Variable(defined)
            }
        });
    }

    /// A temporary takes the name of the first variable that stands for it.
    fn adopt_name(&mut self, temporary: Variable, variable: core::Variable) {
        if &*self.program[temporary].name == TEMPORARY {
            self.program.variables[temporary].name = self.terms[variable].name.clone();
        }
    }
}
