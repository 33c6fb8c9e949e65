//! Specialisation: one copy of each polymorphic definition for each type it is used at.
//!
//! ```text
//! let<'a> id = fun (x : 'a) -> x in          let id   = fun (x : int) -> x in
//! (id<int> 1, id<bool> true)           ==>   let id/2 = fun (x : bool) -> x in (id 1, id/2 true)
//! ```
//!
//! Afterwards every layout is known, so integers need no tags. There is no polymorphic recursion,
//! so the copying ends; and what has an effect is computed once and [converted](convert).

mod convert;

use std::mem;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use indexmap::{IndexMap, IndexSet};
use pcf_frontend::Diagnostic;
use pcf_frontend::core::{
    Arm, Binder, Binding, BindingKind, Expression, ExpressionKind, Node, Pattern, PatternKind,
    Program, Terms, Variable,
};
use pcf_frontend::limits::{SPECIALISATIONS, SPECIALISED_SIZE, deeper};
use pcf_frontend::types::{Memo, Type, TypeVariable, Types};
use pcf_ir::hints::{Instance, Instances};
use rustc_hash::{FxBuildHasher, FxHashMap};

type Specialised<T> = Result<T, Diagnostic>;

pub fn specialise(program: Program, hints: Option<&mut Instances>) -> Specialised<Program> {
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
        hints,
    };
    let main = specialiser.expression(program.main)?;
    let Specialiser { types, new: terms, .. } = specialiser;
    Ok(Program { types, terms, main, ..program })
}

struct Specialiser<'a> {
    old: &'a Terms,
    new: Terms,
    types: Types,
    /// The type arguments of the copies being made. Any other variable is not in the type of what
    /// is being copied, so `unit` does as well as any type.
    substitution: SecondaryMap<TypeVariable, Option<Type>>,
    memo: Memo,
    /// The latest copy of each variable.
    renamed: SecondaryMap<Variable, Option<Variable>>,
    /// For a polymorphic variable, its place in `in_scope`, and its definition's place there.
    owners: SecondaryMap<Variable, Option<(usize, usize)>>,
    in_scope: Vec<Polymorphic>,
    copies: usize,
    hints: Option<&'a mut Instances>,
}

/// A polymorphic binding, and the copies that have been asked for so far. Each function of a
/// `let rec` is a definition, copied on its own.
struct Polymorphic {
    definitions: Vec<Binding>,
    instances: IndexMap<(usize, Vec<Type>), Copies, FxBuildHasher>,
}

/// For each variable of a definition.
type Copies = FxHashMap<Variable, Variable>;

impl Specialiser<'_> {
    fn ty(&mut self, ty: Type) -> Type {
        self.types.substitute(ty, &mut self.memo, |variable| {
            Some(self.substitution[variable].unwrap_or(Type::UNIT))
        })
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

    /// The variables of a copy of a definition.
    fn instance(&mut self, (owner, place): (usize, usize), arguments: Vec<Type>) -> &Copies {
        let key = (place, arguments);
        if !self.in_scope[owner].instances.contains_key(&key) {
            self.copies += 1;
            let variables = self.in_scope[owner].definitions[place].variables(self.old);
            let copies = variables.into_iter().map(|old| (old, self.copy_of(old))).collect();
            self.in_scope[owner].instances.insert(key.clone(), copies);
        }
        &self.in_scope[owner].instances[&key]
    }

    /// A recursive use has no type arguments: it means those of the copy that it is in.
    fn use_of(&mut self, variable: Variable, arguments: &[Type]) -> Variable {
        let Some((owner, place)) = self.owners[variable] else { return self.current(variable) };
        let own = self.old[variable].parameters.iter().copied();
        let given: FxHashMap<_, _> = match arguments {
            [] => own
                .filter_map(|parameter| Some((parameter, self.substitution[parameter]?)))
                .collect(),
            _ => own.zip(arguments.iter().map(|&argument| self.ty(argument))).collect(),
        };
        let all = self.in_scope[owner].definitions[place].parameters.iter();
        let all =
            all.map(|parameter| given.get(parameter).copied().unwrap_or(Type::UNIT)).collect();
        self.instance((owner, place), all)[&variable]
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
            Variable(variable, arguments) => {
                Variable(self.use_of(*variable, arguments), Vec::new())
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
            Try(body, [returned, raised]) => {
                Try(self.expression(*body)?, [self.arm(returned)?, self.arm(raised)?])
            }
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

    /// Going forwards finds the uses. Going backwards makes the copies, each of which can ask only
    /// for copies of its own binding and those before it.
    fn block(&mut self, bindings: &[Binding], result: Expression) -> Specialised<ExpressionKind> {
        // `None` stands for the copies of a polymorphic binding.
        let mut places = Vec::new();
        for binding in bindings.iter().flat_map(|binding| self.parts(binding)).collect::<Vec<_>>() {
            if binding.parameters.is_empty() {
                self.rename(binding.variables(self.old));
                places.push(Some(self.binding(&binding)?));
            } else {
                self.declare(binding);
                places.push(None);
            }
        }
        let result = self.expression(result)?;
        let mut copies = Vec::new();
        for place in places.into_iter().rev() {
            match place {
                Some(monomorphic) => copies.push(monomorphic),
                None => copies.extend(self.instances()?.into_iter().rev()),
            }
        }
        copies.reverse();
        Ok(ExpressionKind::Block(copies, result))
    }

    /// A polymorphic `let f, g = a, b` as a binding for each part, so that a use copies only one.
    fn parts(&self, binding: &Binding) -> Vec<Binding> {
        let (BindingKind::Value(pattern, value), [_, ..], false) =
            (&binding.kind, &binding.parameters[..], binding.is_computation)
        else {
            return vec![binding.clone()];
        };
        let is_divisible = self.old.is_irrefutable(&self.types, *pattern);
        let (mut parts, mut pending) = (Vec::new(), vec![(*pattern, *value)]);
        while let Some((pattern, value)) = pending.pop() {
            match (&self.old[pattern].kind, &self.old[value].kind) {
                (PatternKind::Construct(_, patterns), ExpressionKind::Construct(_, values))
                    if is_divisible =>
                {
                    pending.extend(patterns.iter().copied().zip(values.iter().copied()).rev())
                }
                _ => parts.push(self.definition(BindingKind::Value(pattern, value))),
            }
        }
        parts
    }

    /// A binding with only the parameters that its variables have.
    fn definition(&self, kind: BindingKind) -> Binding {
        let binding = Binding::new(Rc::default(), kind);
        let variables = binding.variables(self.old).into_iter();
        let parameters: IndexSet<_, FxBuildHasher> =
            variables.flat_map(|variable| self.old[variable].parameters.iter().copied()).collect();
        Binding { parameters: parameters.into_iter().collect(), ..binding }
    }

    fn declare(&mut self, binding: Binding) {
        let definitions = match &binding.kind {
            BindingKind::Value(..) => vec![binding],
            BindingKind::Recursive(members) => members
                .iter()
                .map(|&member| self.definition(BindingKind::Recursive(vec![member])))
                .collect(),
        };
        for (place, definition) in definitions.iter().enumerate() {
            for variable in definition.variables(self.old) {
                self.owners[variable] = Some((self.in_scope.len(), place));
            }
        }
        self.in_scope.push(Polymorphic { definitions, instances: IndexMap::default() });
    }

    /// Makes the copies of the innermost binding, whose scope has ended.
    fn instances(&mut self) -> Specialised<Vec<Binding>> {
        let owner = self.in_scope.len() - 1;
        let Polymorphic { definitions, instances } = &self.in_scope[owner];
        if instances.is_empty() && self.may_fail(&definitions[0]) {
            self.instance((owner, 0), vec![Type::UNIT; definitions[0].parameters.len()]);
        }
        let outer = mem::take(&mut self.memo);
        let (mut values, mut members) = (Vec::new(), Vec::new());
        for index in 0.. {
            let Polymorphic { definitions, instances } = &self.in_scope[owner];
            let Some(((place, arguments), copies)) = instances.get_index(index) else { break };
            let definition = definitions[*place].clone();
            self.check_limits(&definition)?;
            for (&parameter, &argument) in definition.parameters.iter().zip(arguments) {
                self.substitution[parameter] = Some(argument);
            }
            copies.iter().for_each(|(&variable, &copy)| self.renamed[variable] = Some(copy));
            self.memo = Memo::default();
            match index {
                1.. if definition.is_computation => {
                    values.extend(self.conversions(owner, &definition)?)
                }
                _ => match self.copy(&definition)? {
                    Binding { kind: BindingKind::Recursive(member), .. } => members.extend(member),
                    value => values.push(value),
                },
            }
            definition.parameters.iter().for_each(|&parameter| self.substitution[parameter] = None);
        }
        self.in_scope.pop();
        self.memo = outer;
        if !members.is_empty() {
            values.push(Binding::new(Rc::default(), BindingKind::Recursive(members)));
        }
        Ok(values)
    }

    /// Defines the latest copies of the variables from those of the first instance.
    fn conversions(&mut self, owner: usize, definition: &Binding) -> Specialised<Vec<Binding>> {
        let mut bindings = Vec::new();
        for variable in definition.variables(self.old) {
            let (first, copy) =
                (self.in_scope[owner].instances[0][&variable], self.binder(variable));
            let binding = convert::define(&mut self.new, &mut self.types, copy, first)?;
            self.hint(definition, &binding, Some(first));
            bindings.push(binding);
        }
        Ok(bindings)
    }

    fn copy(&mut self, definition: &Binding) -> Specialised<Binding> {
        self.binding(definition).inspect(|copy| self.hint(definition, copy, None))
    }

    fn hint(&mut self, definition: &Binding, made: &Binding, converts: Option<Variable>) {
        let Some(hints) = &mut self.hints else { return };
        let types = definition.parameters.iter();
        let types = types.filter_map(|&parameter| Some((parameter, self.substitution[parameter]?)));
        let instance = Instance { of: definition.values()[0], types: types.collect(), converts };
        hints.insert(made.values()[0], instance);
    }

    fn check_limits(&self, definition: &Binding) -> Specialised<()> {
        let size = self.new.expressions.len().max(self.types.count() / 4);
        if self.copies <= SPECIALISATIONS && size <= self.old.expressions.len() + SPECIALISED_SIZE {
            return Ok(());
        }
        let variables = definition.variables(self.old);
        let name = variables.first().map_or("_", |&variable| &self.old[variable].name);
        let message =
            format!("too many specialisations of polymorphic definitions such as `{name}`");
        Err(Diagnostic::general(message).help(format!(
            "each is copied for every type it is used at; the limit is {SPECIALISATIONS} copies, \
             or {SPECIALISED_SIZE} expressions in them"
        )))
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
        Ok(Binding::new(Rc::default(), kind))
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
