//! Specialisation is a substitution of types, so the two programs are compared as trees.
//!
//! A polymorphic binding may become any number of copies, each for the types that its hint gives, and
//! each use must name a copy for its own types. Core's checker vouches that such a binding has no
//! effect but to fail, unless it is marked as a computation. That is made once, and converted.

use pcf_ir::core::{
    Arm, Binding, BindingKind, Expression, ExpressionKind, Pattern, PatternKind, Primitive,
    Program, Terms, Variable,
};
use pcf_ir::hints::{Instance, Instances};
use pcf_ir::types::{Head, Memo, Type, TypeVariable, Types};
use pcf_ir::{Position, deeper};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Failure, Proof, Verdict};

type Checked<T = ()> = Result<T, Failure>;

struct Checker<'a> {
    before: &'a Terms,
    after: &'a Terms,
    hints: &'a Instances,
    types: Types,
    /// Any other type variable is not in the type of what is being copied, and stands for `unit`.
    substitution: FxHashMap<TypeVariable, Type>,
    memo: Memo,
    /// For each variable after, the one before and the types of that one's parameters.
    copies: FxHashMap<Variable, (Variable, Vec<Type>)>,
    /// The uses so far, to check once all the copies are known.
    uses: Vec<(Variable, (Variable, Vec<Type>), Position)>,
    nodes: usize,
}

/// Both programs have passed Core's checker.
pub fn prove_specialisation(before: &Program, after: &Program, hints: &Instances) -> Verdict {
    if !after.types.extends(&before.types) {
        return Err(Failure::because("a type has changed"));
    }
    let (substitution, memo, copies, uses) = Default::default();
    let mut checker = Checker {
        before: &before.terms,
        after: &after.terms,
        hints,
        types: after.types.clone(),
        substitution,
        memo,
        copies,
        uses,
        nodes: 0,
    };
    checker.expression(before.main, after.main)?;
    match checker.uses.iter().find(|(copy, wanted, _)| checker.copies.get(copy) != Some(wanted)) {
        Some((copy, (variable, _), position)) => Err(Failure {
            position: *position,
            terms: Some([
                before.terms[*variable].name.to_string(),
                after.terms[*copy].name.to_string(),
            ]),
            ..Failure::because("a variable stands for another, or for a copy at other types")
        }),
        None => Ok(Proof { obligations: checker.nodes, ..Proof::default() }),
    }
}

fn require(holds: bool, position: Position, reason: &str) -> Checked {
    if holds { Ok(()) } else { Err(Failure { position, ..Failure::because(reason) }) }
}

/// A value or a function, and the variables or the pattern that it binds.
#[derive(Clone, Copy)]
enum Definition {
    Value(Pattern, Expression),
    Member(Variable, Expression),
}

impl Definition {
    fn all(binding: &Binding) -> Vec<Self> {
        match &binding.kind {
            BindingKind::Value(pattern, value) => vec![Self::Value(*pattern, *value)],
            BindingKind::Recursive(members) => {
                members.iter().map(|&(variable, value)| Self::Member(variable, value)).collect()
            }
        }
    }

    fn value(self) -> Expression {
        let (Self::Value(_, value) | Self::Member(_, value)) = self;
        value
    }
}

impl Checker<'_> {
    fn ty(&mut self, ty: Type) -> Type {
        self.types.substitute(ty, &mut self.memo, |variable| {
            Some(self.substitution.get(&variable).copied().unwrap_or(Type::UNIT))
        })
    }

    fn own_types(&self, variable: Variable) -> Vec<Type> {
        let parameters = self.before[variable].parameters.iter();
        parameters
            .map(|parameter| self.substitution.get(parameter).copied().unwrap_or(Type::UNIT))
            .collect()
    }

    /// The alternatives of a pattern bind the same variable again.
    fn bind(&mut self, variable: Variable, copy: Variable, position: Position) -> Checked {
        let (meaning, ty) =
            ((variable, self.own_types(variable)), self.ty(self.before[variable].ty));
        require(
            ty == self.after[copy].ty
                && *self.copies.entry(copy).or_insert(meaning.clone()) == meaning,
            position,
            "a variable is bound otherwise",
        )
    }

    fn pattern(&mut self, before: Pattern, after: Pattern) -> Checked {
        use PatternKind::*;
        let (this, that) = (&self.before[before], &self.after[after]);
        let (is_alike, parts): (_, [&[Pattern]; 2]) = match (&this.kind, &that.kind) {
            (Any, Any) => (true, [&[]; 2]),
            (Literal(one), Literal(other)) => (one == other, [&[]; 2]),
            (As(inner, variable), As(other, copy)) => (
                self.bind(*variable, *copy, this.position).is_ok(),
                [inner, other].map(std::slice::from_ref),
            ),
            (Construct(tag, these), Construct(other, those)) => (tag == other, [these, those]),
            (Or(these), Or(those)) => (true, [these, those]),
            _ => (false, [&[]; 2]),
        };
        let is_alike = is_alike
            && parts[0].len() == parts[1].len()
            && this.position == that.position
            && self.ty(this.ty) == that.ty;
        require(is_alike, this.position, "a pattern has changed")?;
        deeper(|| {
            parts[0].iter().zip(parts[1]).try_for_each(|(&this, &that)| self.pattern(this, that))
        })
    }

    fn arms(&mut self, these: &[Arm], those: &[Arm]) -> Checked<bool> {
        these
            .iter()
            .zip(those)
            .try_for_each(|(this, that)| self.pattern(this.pattern, that.pattern))?;
        Ok(these.len() == those.len()
            && these
                .iter()
                .zip(those)
                .all(|(this, that)| this.guard.is_some() == that.guard.is_some()))
    }

    fn expression(&mut self, before: Expression, after: Expression) -> Checked {
        use ExpressionKind::*;
        let (this, that) = (&self.before[before], &self.after[after]);
        self.nodes += 1;
        let is_alike = match (&this.kind, &that.kind) {
            (Literal(one), Literal(other)) => one == other,
            (Variable(variable, arguments), Variable(copy, _)) => {
                let types = if arguments.is_empty() {
                    self.own_types(*variable)
                } else {
                    arguments.iter().map(|&ty| self.ty(ty)).collect()
                };
                self.uses.push((*copy, (*variable, types), this.position));
                true
            }
            (Function(these, _), Function(those, _)) => {
                these.iter().zip(those).try_for_each(|(&this, &that)| self.pattern(this, that))?;
                these.len() == those.len()
            }
            (Apply(..), Apply(..)) | (List(_), List(_)) | (If(..), If(..)) => true,
            (Primitive(one, _), Primitive(other, _)) => one == other,
            (Construct(tag, _), Construct(other, _)) => tag == other,
            (Field(_, index), Field(_, other)) => index == other,
            (Match(_, these), Match(_, those)) => self.arms(these, those)?,
            (Try(_, these), Try(_, those)) => self.arms(these, those)?,
            (Block(these, result), Block(those, other)) => {
                return deeper(|| {
                    self.bindings(these, those, this.position)
                        .and_then(|()| self.expression(*result, *other))
                });
            }
            _ => false,
        };
        let parts = [self.before.children(before), self.after.children(after)];
        let is_alike = is_alike
            && parts[0].len() == parts[1].len()
            && this.position == that.position
            && self.ty(this.ty) == that.ty;
        require(is_alike, this.position, "an expression has changed")?;
        deeper(|| {
            parts[0]
                .iter()
                .zip(&parts[1])
                .try_for_each(|(&this, &that)| self.expression(this, that))
        })
    }

    fn definition(&mut self, before: Definition, after: Definition) -> Checked {
        let position = self.before[before.value()].position;
        match (before, after) {
            (Definition::Value(this, _), Definition::Value(that, _)) => self.pattern(this, that)?,
            (Definition::Member(variable, _), Definition::Member(copy, _)) => {
                self.bind(variable, copy, position)?
            }
            _ => require(false, position, "a binding has changed")?,
        }
        self.expression(before.value(), after.value())
    }

    fn bindings(
        &mut self,
        these: &[Binding],
        mut those: &[Binding],
        position: Position,
    ) -> Checked {
        for binding in these {
            for part in self.parts(binding) {
                let is_polymorphic = match part[..] {
                    _ if binding.parameters.is_empty() => false,
                    [Definition::Value(pattern, _)] if !binding.is_computation => self
                        .before
                        .variables_in(pattern)
                        .into_iter()
                        .any(|variable| !self.before[variable].parameters.is_empty()),
                    _ => true,
                };
                if is_polymorphic {
                    self.instances(binding, &part, &mut those)?;
                    continue;
                }
                let copies = those.split_off_first().map(Definition::all).unwrap_or_default();
                require(part.len() == copies.len(), position, "a binding has changed")?;
                part.into_iter()
                    .zip(copies)
                    .try_for_each(|(this, that)| self.definition(this, that))?;
            }
        }
        require(those.is_empty(), position, "a binding has been added")
    }

    /// `let f, g = a, b` may be copied a part at a time.
    fn parts(&self, binding: &Binding) -> Vec<Vec<Definition>> {
        let (&BindingKind::Value(pattern, value), false) =
            (&binding.kind, binding.is_computation || binding.parameters.is_empty())
        else {
            return vec![Definition::all(binding)];
        };
        let (is_divisible, mut parts, mut pending) =
            (self.before.is_irrefutable(&self.types, pattern), Vec::new(), vec![(pattern, value)]);
        while let Some((pattern, value)) = pending.pop() {
            match (&self.before[pattern].kind, &self.before[value].kind) {
                (PatternKind::Construct(_, patterns), ExpressionKind::Construct(_, values))
                    if is_divisible =>
                {
                    pending.extend(patterns.iter().copied().zip(values.iter().copied()).rev())
                }
                _ => parts.push(vec![Definition::Value(pattern, value)]),
            }
        }
        parts
    }

    /// Takes the copies of some definitions from the front of the bindings after.
    fn instances(
        &mut self,
        binding: &Binding,
        definitions: &[Definition],
        those: &mut &[Binding],
    ) -> Checked {
        let by_value: FxHashMap<_, _> =
            definitions.iter().map(|&definition| (definition.value(), definition)).collect();
        let (hints, position, mut made) =
            (self.hints, self.before[definitions[0].value()].position, 0);
        let hinted = |copy: Definition| {
            hints
                .get(&copy.value())
                .and_then(|instance| Some((copy, instance, *by_value.get(&instance.of)?)))
        };
        while let Some(copies) = those.first().and_then(|next| {
            Definition::all(next).into_iter().map(hinted).collect::<Option<Vec<_>>>()
        }) {
            those.split_off_first();
            for (copy, Instance { types, converts, .. }, original) in copies {
                let is_own =
                    types.iter().all(|(parameter, _)| binding.parameters.contains(parameter));
                require(
                    is_own && converts.is_some() == (binding.is_computation && made > 0),
                    position,
                    "a computation is repeated or lost",
                )?;
                self.substitution.extend(types.iter().copied());
                let outer = std::mem::take(&mut self.memo);
                match (converts, original, copy) {
                    (
                        Some(first),
                        Definition::Value(pattern, _),
                        Definition::Value(binder, value),
                    ) => self.conversion(pattern, *first, (binder, value))?,
                    _ => self.definition(original, copy)?,
                }
                self.memo = outer;
                types.iter().for_each(|(parameter, _)| _ = self.substitution.remove(parameter));
                made += 1;
            }
        }
        let cannot_fail = |definition: &Definition| match *definition {
            Definition::Value(pattern, value) => {
                self.before.is_irrefutable(&self.types, pattern)
                    && matches!(
                        self.before[value].kind,
                        ExpressionKind::Function(..) | ExpressionKind::Variable(..)
                    )
            }
            Definition::Member(..) => true,
        };
        require(
            made > 0 || definitions.iter().all(cannot_fail),
            position,
            "a binding that may fail has been dropped",
        )
    }

    /// The value must be a copy of `first`, which a variable of the pattern has been bound to.
    fn conversion(
        &mut self,
        pattern: Pattern,
        first: Variable,
        (binder, value): (Pattern, Expression),
    ) -> Checked {
        let original = self
            .copies
            .get(&first)
            .map(|(variable, _)| *variable)
            .filter(|variable| self.before.variables_in(pattern).contains(variable));
        let (position, problem) =
            (self.before[pattern].position, "a conversion may change its value");
        let (Some(original), Some(copy), ExpressionKind::Block(bindings, result)) =
            (original, self.after.as_variable(binder), &self.after[value].kind)
        else {
            return require(false, position, problem);
        };
        let definitions: Vec<_> = bindings.iter().flat_map(Definition::all).collect();
        let member = |definition: &Definition| {
            if let Definition::Member(variable, _) = *definition { Some(variable) } else { None }
        };
        let copier = Copier {
            terms: self.after,
            types: &self.types,
            functions: definitions.iter().filter_map(member).collect(),
        };
        let is_copy = copier.functions.len() == definitions.len()
            && definitions.iter().all(|definition| copier.is_copying_function(definition.value()))
            && copier.is_variable(copier.copied(*result), first);
        require(is_copy, position, problem).and_then(|()| self.bind(original, copy, position))
    }
}

/// Recognises functions that rebuild a value part by part.
struct Copier<'a> {
    terms: &'a Terms,
    types: &'a Types,
    functions: FxHashSet<Variable>,
}

impl Copier<'_> {
    fn is_variable(&self, expression: Expression, variable: Variable) -> bool {
        matches!(self.terms[expression].kind, ExpressionKind::Variable(found, _) if found == variable)
    }

    /// What one of the functions is applied to, or else the expression itself.
    fn copied(&self, expression: Expression) -> Expression {
        match &self.terms[expression].kind {
            ExpressionKind::Apply(function, arguments)
                if arguments.len() == 1
                    && matches!(self.terms[*function].kind, ExpressionKind::Variable(found, _) if self.functions.contains(&found)) =>
            {
                arguments[0]
            }
            _ => expression,
        }
    }

    fn as_function(&self, expression: Expression) -> Option<(Variable, Expression)> {
        let ExpressionKind::Function(patterns, body) = &self.terms[expression].kind else {
            return None;
        };
        Some((self.terms.as_variable(*patterns.first().filter(|_| patterns.len() == 1)?)?, *body))
    }

    fn is_copying_function(&self, function: Expression) -> bool {
        let Some((parameter, body)) = self.as_function(function) else { return false };
        let (from, to) = (self.terms[parameter].ty, self.terms[body].ty);
        let [old, new] = [from, to].map(|ty| self.types.arguments(ty));
        let is_data = matches!(self.types.head(to), Head::Tuple | Head::Data(_))
            && !self.types.is_mutable_record(to);
        let is_alike = self.types.head(from) == self.types.head(to)
            && old.len() == new.len()
            && (is_data || self.types.head(to) == Head::Function && old[0] == new[0]);
        match &self.terms[body].kind {
            // No value has both of two such types, since the computation holds none of a parameter's.
            ExpressionKind::Primitive(Primitive::Fail, _) => !is_alike,
            ExpressionKind::Match(value, arms) => {
                is_alike
                    && self.is_variable(*value, parameter)
                    && arms.len() == self.types.constructor_count(from) as usize
                    && (0..).zip(arms).all(|(tag, arm)| self.is_copying_arm(tag, arm))
            }
            _ => self.as_function(body).is_some_and(|(argument, result)| {
                matches!(&self.terms[self.copied(result)].kind, ExpressionKind::Apply(callee, arguments)
                    if self.is_variable(*callee, parameter) && arguments.len() == 1 && self.is_variable(arguments[0], argument))
            }),
        }
    }

    fn is_copying_arm(&self, tag: u32, arm: &Arm) -> bool {
        let (
            PatternKind::Construct(found, patterns),
            ExpressionKind::Construct(built, fields),
            None,
        ) = (&self.terms[arm.pattern].kind, &self.terms[arm.body].kind, arm.guard)
        else {
            return false;
        };
        let is_copy = |(&pattern, &field)| {
            self.terms
                .as_variable(pattern)
                .is_some_and(|part| self.is_variable(self.copied(field), part))
        };
        [*found, *built] == [tag; 2] && patterns.iter().zip(fields).all(is_copy)
    }
}
