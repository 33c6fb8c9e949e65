//! Core's typing rules. Nothing is inferred here, so this is an independent check of inference
//! and of specialisation.

mod primitives;

use cranelift_entity::EntitySet;

use super::{
    Arm, Binding, BindingKind, Expression, ExpressionKind, Literal, Pattern, PatternKind, Program,
    Terms, Variable,
};
use crate::Evaluation;
use crate::limits::deeper;
use crate::types::{Data, Head, Namer, Tag, Type, Types};

type Checked<T = ()> = Result<T, String>;

pub fn check(program: &Program) -> Checked {
    let Program { terms, main, evaluation, .. } = program;
    let mut checker = Checker {
        terms,
        types: program.types.clone(),
        evaluation: *evaluation,
        in_scope: EntitySet::new(),
    };
    checker
        .expect(*main, if *evaluation == Evaluation::Lazy { terms[*main].ty } else { Type::UNIT })
}

struct Checker<'a> {
    terms: &'a Terms,
    types: Types,
    evaluation: Evaluation,
    in_scope: EntitySet<Variable>,
}

impl Checker<'_> {
    fn same(&self, found: Type, expected: Type) -> Checked {
        if found == expected {
            return Ok(());
        }
        let mut namer = Namer::new(200);
        Err(format!(
            "expected {}, found {}",
            namer.show(&self.types, expected),
            namer.show(&self.types, found)
        ))
    }

    fn expect(&mut self, expression: Expression, expected: Type) -> Checked {
        let node = &self.terms[expression];
        self.same(node.ty, expected).map_err(|error| format!("at {}: {error}", node.position))?;
        deeper(|| self.expression(&node.kind, node.ty))
    }

    fn infer(&mut self, expression: Expression) -> Checked<Type> {
        let ty = self.terms[expression].ty;
        self.expect(expression, ty).map(|()| ty)
    }

    fn expect_all(&mut self, expressions: &[Expression], types: &[Type]) -> Checked {
        if expressions.len() != types.len() {
            return Err(format!("{} operands where {} belong", expressions.len(), types.len()));
        }
        expressions.iter().zip(types).try_for_each(|(&expression, &ty)| self.expect(expression, ty))
    }

    fn expression(&mut self, kind: &ExpressionKind, ty: Type) -> Checked {
        match kind {
            ExpressionKind::Literal(literal) => self.literal(literal, ty),
            ExpressionKind::Variable(variable, arguments) => {
                let binder = &self.terms[*variable];
                if !self.in_scope.contains(*variable) {
                    return Err(format!("`{}` is not in scope", binder.name));
                }
                let instance = self.types.instantiate(binder.ty, &binder.parameters, arguments);
                self.same(instance, ty)
            }
            ExpressionKind::Function(parameters, body) => {
                let mut result = ty;
                for &parameter in parameters {
                    let (argument, rest) =
                        self.types.as_function(result).ok_or("too many parameters")?;
                    self.pattern(parameter, argument)?;
                    result = rest;
                }
                self.expect(*body, result)?;
                parameters
                    .iter()
                    .for_each(|&parameter| self.leave(self.terms.variables_in(parameter)));
                Ok(())
            }
            ExpressionKind::Apply(function, arguments) => {
                let mut result = self.infer(*function)?;
                for &argument in arguments {
                    let (parameter, rest) =
                        self.types.as_function(result).ok_or("too many arguments")?;
                    self.expect(argument, parameter)?;
                    result = rest;
                }
                self.same(result, ty)
            }
            ExpressionKind::Primitive(primitive, operands) => {
                self.primitive(*primitive, operands, ty)
            }
            ExpressionKind::Construct(..)
                if self.types.is_mutable_record(ty) || self.types.head(ty) == Head::Array =>
            {
                Err("what can change is constructed".to_owned())
            }
            ExpressionKind::Construct(tag, fields) => {
                self.fields(ty, *tag).and_then(|types| self.expect_all(fields, &types))
            }
            ExpressionKind::List(items) if self.types.head(ty) == Head::Data(Data::LIST) => {
                self.expect_all(items, &self.types.arguments(ty).repeat(items.len()))
            }
            ExpressionKind::List(_) => Err("a list with another type".to_owned()),
            ExpressionKind::Field(record, index) => {
                let record = self.infer(*record)?;
                if self.types.constructor_count(record) != 1
                    || self.types.is_mutable_field(record, *index)
                    || *index >= self.types.field_count(record, 0)
                {
                    return Err(format!("there is no field {index}"));
                }
                let field = self.types.field(record, 0, *index);
                self.same(field, ty)
            }
            ExpressionKind::If(condition, then, otherwise) => {
                self.expect_all(&[*condition, *then, *otherwise], &[Type::BOOL, ty, ty])
            }
            ExpressionKind::Match(scrutinee, arms) => {
                let scrutinee = self.infer(*scrutinee)?;
                arms.iter().try_for_each(|arm| self.arm(arm, scrutinee, ty))
            }
            ExpressionKind::Try(body, [returned, raised]) => {
                let body = self.infer(*body)?;
                self.arm(returned, body, ty).and_then(|()| self.arm(raised, Type::RAISED, ty))
            }
            ExpressionKind::Block(bindings, result) => {
                bindings.iter().try_for_each(|binding| self.binding(binding))?;
                self.expect(*result, ty)?;
                bindings.iter().for_each(|binding| self.leave(binding.variables(self.terms)));
                Ok(())
            }
        }
    }

    fn arm(&mut self, arm: &Arm, scrutinee: Type, ty: Type) -> Checked {
        self.pattern(arm.pattern, scrutinee)?;
        arm.guard.map_or(Ok(()), |guard| self.expect(guard, Type::BOOL))?;
        self.expect(arm.body, ty)?;
        self.leave(self.terms.variables_in(arm.pattern));
        Ok(())
    }

    fn leave(&mut self, variables: Vec<Variable>) {
        for variable in variables {
            self.in_scope.remove(variable);
        }
    }

    fn binding(&mut self, binding: &Binding) -> Checked {
        match &binding.kind {
            BindingKind::Value(pattern, value) => {
                self.infer(*value).and_then(|ty| self.pattern(*pattern, ty))
            }
            BindingKind::Recursive(functions) => {
                self.in_scope.extend(binding.variables(self.terms));
                functions.iter().try_for_each(|&(variable, function)| {
                    let binder = &self.terms[variable];
                    if self.evaluation == Evaluation::Strict
                        && !matches!(self.terms[function].kind, ExpressionKind::Function(..))
                    {
                        return Err(format!("`{}` is recursive but not a function", binder.name));
                    }
                    self.expect(function, binder.ty)
                })
            }
        }
    }

    fn pattern(&mut self, pattern: Pattern, ty: Type) -> Checked {
        self.same(self.terms[pattern].ty, ty)?;
        deeper(|| match &self.terms[pattern].kind {
            PatternKind::Any => Ok(()),
            PatternKind::Literal(Literal::Number(_)) => self.number(ty).map(drop),
            PatternKind::Literal(literal) => self.literal(literal, ty),
            PatternKind::Or(alternatives) => {
                alternatives.iter().try_for_each(|&alternative| self.pattern(alternative, ty))
            }
            PatternKind::As(inner, variable) => {
                self.in_scope.insert(*variable);
                self.same(self.terms[*variable].ty, ty).and_then(|()| self.pattern(*inner, ty))
            }
            PatternKind::Construct(tag, fields) => match self.fields(ty, *tag)? {
                types if types.len() != fields.len() => {
                    Err("a pattern has the wrong number of fields".to_owned())
                }
                types => {
                    fields.iter().zip(types).try_for_each(|(&field, ty)| self.pattern(field, ty))
                }
            },
        })
    }

    fn fields(&mut self, ty: Type, tag: Tag) -> Checked<Vec<Type>> {
        if tag < self.types.constructor_count(ty) {
            Ok(self.types.fields(ty, tag))
        } else {
            Err(format!("there is no constructor {tag}"))
        }
    }

    fn number(&self, ty: Type) -> Checked<Type> {
        if ty == Type::NAT { Ok(ty) } else { self.same(ty, Type::INT).map(|()| ty) }
    }

    fn literal(&self, literal: &Literal, ty: Type) -> Checked {
        match literal {
            Literal::Char(_) => self.same(ty, Type::CHAR),
            Literal::Float(_) => self.same(ty, Type::FLOAT),
            Literal::Number(0..) => self.number(ty).map(drop),
            Literal::Number(_) => self.same(ty, Type::INT),
            Literal::String(_) => self.same(ty, Type::STRING),
        }
    }
}
