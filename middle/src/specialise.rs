//! Specialisation: one copy of each polymorphic definition for each type it is used at.
//!
//! ```text
//! let<'a> id = fun (x : 'a) -> x in          let id   = fun (x : int) -> x in
//! (id<int> 1, id<bool> true)           ==>   let id/2 = fun (x : bool) -> x in (id 1, id/2 true)
//! ```
//!
//! Afterwards every layout is known, so integers need no tags. There is no polymorphic recursion,
//! so the copying ends; and only values are polymorphic, so it repeats no effect.

use std::mem;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use pcf_frontend::Diagnostic;
use pcf_frontend::core::{
    Arm, Binder, Binding, BindingKind, Expression, ExpressionKind, Node, Pattern, PatternKind,
    Program, Terms, Variable,
};
use pcf_frontend::limits::{SPECIALISATIONS, SPECIALISED_SIZE, deeper};
use pcf_frontend::types::{Memo, Type, TypeVariable, Types};
use rustc_hash::FxBuildHasher;

type Specialised<T> = Result<T, Diagnostic>;

pub fn specialise(program: Program) -> Specialised<Program> {
    let mut specialiser = Specialiser {
        old: &program.terms,
        new: Terms::default(),
        types: program.types,
        substitution: SecondaryMap::new(),
        memo: Memo::default(),
        renamed: SecondaryMap::new(),
        owners: SecondaryMap::new(),
        in_scope: Vec::new(),
        copies: 0,
    };
    let main = specialiser.expression(program.main)?;
    let Specialiser { types, new: terms, .. } = specialiser;
    Ok(Program { types, terms, main, ..program })
}

struct Specialiser<'a> {
    old: &'a Terms,
    new: Terms,
    types: Types,
    /// The type arguments of the copies being made.
    substitution: SecondaryMap<TypeVariable, Option<Type>>,
    memo: Memo,
    /// The latest copy of each variable.
    renamed: SecondaryMap<Variable, Option<Variable>>,
    /// For a polymorphic variable, its binding's place in `in_scope` and its own in the binding.
    owners: SecondaryMap<Variable, (usize, usize)>,
    in_scope: Vec<Polymorphic>,
    copies: usize,
}

/// A polymorphic binding, and the copies of it that its scope has asked for so far.
struct Polymorphic {
    variables: Vec<Variable>,
    instances: IndexMap<Vec<Type>, Vec<Variable>, FxBuildHasher>,
}

impl Specialiser<'_> {
    fn ty(&mut self, ty: Type) -> Type {
        self.types.substitute(ty, &mut self.memo, |variable| self.substitution[variable])
    }

    /// The copy's type is filled in when its binder is reached.
    fn copy_of(&mut self, variable: Variable) -> Variable {
        self.new.variables.push(Binder {
            name: self.old[variable].name.clone(),
            ty: Type::UNIT,
            parameters: Rc::default(),
        })
    }

    fn rename(&mut self, variables: Vec<Variable>) {
        variables
            .into_iter()
            .for_each(|variable| self.renamed[variable] = Some(self.copy_of(variable)));
    }

    fn current(&self, variable: Variable) -> Variable {
        self.renamed[variable].expect("a variable is bound before it is used")
    }

    fn binder(&mut self, variable: Variable) -> Variable {
        let copy = self.current(variable);
        self.new.variables[copy].ty = self.ty(self.old[variable].ty);
        copy
    }

    fn request(&mut self, owner: usize, arguments: Vec<Type>) -> &[Variable] {
        if !self.in_scope[owner].instances.contains_key(&arguments) {
            self.copies += 1;
            let copies = self.in_scope[owner]
                .variables
                .clone()
                .into_iter()
                .map(|variable| self.copy_of(variable))
                .collect();
            self.in_scope[owner].instances.insert(arguments.clone(), copies);
        }
        &self.in_scope[owner].instances[&arguments]
    }

    fn expressions(&mut self, expressions: &[Expression]) -> Specialised<Vec<Expression>> {
        expressions.iter().map(|&expression| self.expression(expression)).collect()
    }

    fn expression(&mut self, expression: Expression) -> Specialised<Expression> {
        let node = &self.old[expression];
        let kind = deeper(|| self.form(&node.kind))?;
        let ty = self.ty(node.ty);
        Ok(self.new.expressions.push(Node { kind, ty, position: node.position }))
    }

    fn form(&mut self, kind: &ExpressionKind) -> Specialised<ExpressionKind> {
        use ExpressionKind::*;
        Ok(match kind {
            Literal(_) => kind.clone(),
            Variable(variable, arguments) if arguments.is_empty() => {
                Variable(self.current(*variable), Vec::new())
            }
            Variable(variable, arguments) => {
                let (owner, place) = self.owners[*variable];
                let arguments = arguments.iter().map(|&argument| self.ty(argument)).collect();
                Variable(self.request(owner, arguments)[place], Vec::new())
            }
            Function(parameters, body) => Function(
                parameters.iter().map(|&parameter| self.new_pattern(parameter)).collect(),
                self.expression(*body)?,
            ),
            Apply(function, arguments) => {
                Apply(self.expression(*function)?, self.expressions(arguments)?)
            }
            Primitive(primitive, operands) => Primitive(*primitive, self.expressions(operands)?),
            Construct(tag, fields) => Construct(*tag, self.expressions(fields)?),
            List(items) => List(self.expressions(items)?),
            Field(record, index) => Field(self.expression(*record)?, *index),
            If(condition, then, otherwise) => If(
                self.expression(*condition)?,
                self.expression(*then)?,
                self.expression(*otherwise)?,
            ),
            Match(scrutinee, arms) => Match(
                self.expression(*scrutinee)?,
                arms.iter().map(|arm| self.arm(arm)).collect::<Specialised<_>>()?,
            ),
            Block(bindings, result) => self.block(bindings, *result)?,
        })
    }

    fn arm(&mut self, arm: &Arm) -> Specialised<Arm> {
        let pattern = self.new_pattern(arm.pattern);
        Ok(Arm {
            pattern,
            guard: arm.guard.map(|guard| self.expression(guard)).transpose()?,
            body: self.expression(arm.body)?,
        })
    }

    /// Going forwards finds the uses. Going backwards makes the copies, each of which can ask
    /// only for copies of bindings before it.
    fn block(&mut self, bindings: &[Binding], result: Expression) -> Specialised<ExpressionKind> {
        let mut monomorphic = Vec::new();
        for binding in bindings {
            let variables = binding.variables(self.old);
            if binding.parameters.is_empty() {
                self.rename(variables);
                monomorphic.push(self.binding(binding)?);
            } else {
                variables.iter().enumerate().for_each(|(place, &variable)| {
                    self.owners[variable] = (self.in_scope.len(), place)
                });
                self.in_scope.push(Polymorphic { variables, instances: IndexMap::default() });
            }
        }
        let result = self.expression(result)?;
        let mut copies = Vec::new();
        for binding in bindings.iter().rev() {
            if binding.parameters.is_empty() {
                copies.extend(monomorphic.pop());
            } else {
                copies.extend(self.instances(binding)?.into_iter().rev());
            }
        }
        copies.reverse();
        Ok(ExpressionKind::Block(copies, result))
    }

    fn instances(&mut self, binding: &Binding) -> Specialised<Vec<Binding>> {
        let owner = self.in_scope.len() - 1;
        if self.in_scope[owner].instances.is_empty() && self.may_fail(binding) {
            self.request(owner, vec![Type::UNIT; binding.parameters.len()]);
        }
        let Polymorphic { variables, instances } =
            self.in_scope.pop().expect("the binding is in scope");
        let outer = mem::take(&mut self.memo);
        let mut copies = Vec::new();
        for (arguments, renamed) in instances {
            if self.copies > SPECIALISATIONS
                || self.new.expressions.len().max(self.types.count() / 4)
                    > self.old.expressions.len() + SPECIALISED_SIZE
            {
                let name = variables.first().map_or("_", |&variable| &self.old[variable].name);
                let message =
                    format!("too many specialisations of polymorphic definitions such as `{name}`");
                return Err(Diagnostic::general(message).help(format!(
                    "each is copied for every type it is used at; the limit is {SPECIALISATIONS} \
                     copies, or {SPECIALISED_SIZE} expressions in them"
                )));
            }
            binding
                .parameters
                .iter()
                .zip(arguments)
                .for_each(|(&parameter, argument)| self.substitution[parameter] = Some(argument));
            variables
                .iter()
                .zip(renamed)
                .for_each(|(&variable, copy)| self.renamed[variable] = Some(copy));
            self.memo = Memo::default();
            copies.push(self.binding(binding)?);
        }
        self.memo = outer;
        Ok(copies)
    }

    /// A value may hold a pattern that does not match, which is an error even if nothing uses it.
    fn may_fail(&self, binding: &Binding) -> bool {
        let BindingKind::Value(pattern, value) = binding.kind else { return false };
        !(self.old.is_irrefutable(&self.types, pattern)
            && matches!(
                self.old[value].kind,
                ExpressionKind::Function(..) | ExpressionKind::Variable(..)
            ))
    }

    /// The binding's variables have been renamed.
    fn binding(&mut self, binding: &Binding) -> Specialised<Binding> {
        let kind = match &binding.kind {
            BindingKind::Value(pattern, value) => {
                BindingKind::Value(self.pattern(*pattern), self.expression(*value)?)
            }
            BindingKind::Recursive(functions) => {
                let functions = functions.iter().map(|&(variable, function)| {
                    Ok((self.binder(variable), self.expression(function)?))
                });
                BindingKind::Recursive(functions.collect::<Specialised<_>>()?)
            }
        };
        Ok(Binding { parameters: Rc::default(), kind })
    }

    fn new_pattern(&mut self, pattern: Pattern) -> Pattern {
        self.rename(self.old.variables_in(pattern));
        self.pattern(pattern)
    }

    fn pattern(&mut self, pattern: Pattern) -> Pattern {
        let node = &self.old[pattern];
        let kind = deeper(|| match &node.kind {
            PatternKind::Any | PatternKind::Literal(_) => node.kind.clone(),
            PatternKind::As(inner, variable) => {
                PatternKind::As(self.pattern(*inner), self.binder(*variable))
            }
            PatternKind::Construct(tag, fields) => PatternKind::Construct(
                *tag,
                fields.iter().map(|&field| self.pattern(field)).collect(),
            ),
            PatternKind::Or(alternatives) => PatternKind::Or(
                alternatives.iter().map(|&alternative| self.pattern(alternative)).collect(),
            ),
        });
        let ty = self.ty(node.ty);
        self.new.patterns.push(Node { kind, ty, position: node.position })
    }
}
