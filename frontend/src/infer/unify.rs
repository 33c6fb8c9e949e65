//! Unification, with levels for generalisation and classes for numbers and comparison.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits::{TYPE_SIZE, deeper};
use crate::types::{Data, Head, Memo, Type, TypeVariable, Types, Unveiling};

/// How many generalisable `let`s enclose a variable's binding.
pub(super) type Level = u32;

const GENERALISED: Level = Level::MAX;

/// What a variable may stand for. Each class is narrower than the one before.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    #[default]
    Any,
    /// A type with no function inside.
    Comparable,
    /// `int` or `nat`. Never generalised.
    Number,
    /// A `nat`, only because `pred` takes one. It stays a variable, so that a message can say why.
    Natural,
}

#[derive(Clone, Copy, Default)]
struct State {
    bound: Option<Type>,
    level: Level,
    class: Class,
}

pub(super) enum Conflict {
    /// The innermost parts that disagree.
    Differ(Type, Type),
    Infinite,
    /// This type holds a function.
    Incomparable(Type),
    TooLarge,
}

/// When values of a declared type can be compared.
#[derive(Clone, Default)]
pub(super) struct Comparability {
    pub(super) holds_function: bool,
    /// The positions of the parameters that must themselves be comparable.
    pub(super) needs: Vec<usize>,
}

/// Chooses types for unbound variables.
type Defaults<'a> = &'a dyn Fn(&Unifier, TypeVariable) -> Option<Type>;

pub(super) struct Unifier {
    pub(super) types: Types,
    pub(super) comparability: SecondaryMap<Data, Comparability>,
    /// The places of each type's parameters that a computed value cannot be polymorphic in.
    pub(super) weak_parameters: SecondaryMap<Data, Vec<usize>>,
    pub(super) allows_comparing_functions: bool,
    /// Whether the program has made use of that.
    pub(super) compares_functions: bool,
    /// The variables that cannot be bound for now, and their names.
    pub(super) rigid: FxHashMap<TypeVariable, String>,
    states: SecondaryMap<TypeVariable, State>,
    known_comparable: EntitySet<Type>,
    /// The former states of the variables that the current unification has changed.
    trail: Vec<(TypeVariable, State)>,
    /// The same for all changes to the variables before the horizon, which is 0 until a checkpoint.
    journal: Vec<(TypeVariable, State)>,
    horizon: u32,
    type_limit: usize,
}

/// A moment to which the variables that existed then can be taken back.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    entries: usize,
    horizon: u32,
}

impl Unifier {
    pub(super) fn new(type_limit: usize) -> Self {
        let (types, mut comparability) =
            (Types::default(), SecondaryMap::<Data, Comparability>::new());
        for (data, definition) in &types.definitions {
            comparability[data].needs = (0..definition.parameters.len()).collect();
        }
        Self {
            types,
            comparability,
            weak_parameters: SecondaryMap::new(),
            allows_comparing_functions: false,
            compares_functions: false,
            rigid: FxHashMap::default(),
            states: SecondaryMap::new(),
            known_comparable: EntitySet::new(),
            trail: Vec::new(),
            journal: Vec::new(),
            horizon: 0,
            type_limit,
        }
    }

    pub(super) fn fresh(&mut self, level: Level, class: Class) -> Type {
        let variable = if class >= Class::Number {
            self.types.new_number_variable()
        } else {
            self.types.new_variable()
        };
        self.states[variable] =
            State { bound: None, level: if class >= Class::Number { 0 } else { level }, class };
        self.types.variable(variable)
    }

    /// Whether the program has made more types in all than any real one does.
    pub(super) fn is_exhausted(&self) -> bool {
        self.types.count() > self.type_limit
    }

    /// Makes a `number` of every undecided one from this variable on.
    pub(super) fn decide_numbers(&mut self, first: TypeVariable, number: Type) {
        for index in first.as_u32()..self.types.new_variable().as_u32() {
            let variable = TypeVariable::from_u32(index);
            if let Some(ty) = self.default_for(variable, number) {
                self.states[variable].bound.get_or_insert(ty);
            }
        }
    }

    /// What a variable for a number becomes if nothing else decides it.
    pub(super) fn default_for(&self, variable: TypeVariable, number: Type) -> Option<Type> {
        match self.class(variable) {
            Class::Any | Class::Comparable => None,
            Class::Number => Some(number),
            Class::Natural => Some(Type::NAT),
        }
    }

    pub(super) fn checkpoint(&mut self) -> Checkpoint {
        self.horizon = self.types.new_variable().as_u32();
        Checkpoint { entries: self.journal.len(), horizon: self.horizon }
    }

    pub(super) fn roll_back(&mut self, Checkpoint { entries, horizon }: Checkpoint) {
        for (variable, state) in self.journal.drain(entries..).rev() {
            if variable.as_u32() < horizon {
                self.states[variable] = state;
            }
        }
    }

    pub(super) fn class(&self, variable: TypeVariable) -> Class {
        self.states[variable].class
    }

    pub(super) fn level(&self, variable: TypeVariable) -> Level {
        self.states[variable].level
    }

    /// Keeps the variable from being generalised above `level`.
    pub(super) fn hold(&mut self, variable: TypeVariable, level: Level) {
        self.states[variable].level = level;
    }

    pub(super) fn is_generalised(&self, variable: TypeVariable) -> bool {
        self.states[variable].level == GENERALISED
    }

    fn change(&mut self, variable: TypeVariable, change: impl FnOnce(&mut State)) {
        self.trail.push((variable, self.states[variable]));
        if variable.as_u32() < self.horizon {
            self.journal.push((variable, self.states[variable]));
        }
        change(&mut self.states[variable]);
    }

    fn binding(&self, ty: Type) -> Option<(TypeVariable, Type)> {
        let Head::Variable(variable) = self.types.head(ty) else { return None };
        Some((variable, self.states[variable].bound?))
    }

    /// Follows bound variables and revealed veils to the type's outermost form.
    pub(super) fn follow(&mut self, mut ty: Type) -> Type {
        loop {
            ty = self.follow_variables(ty);
            let is_revealed = matches!(self.types.head(ty), Head::Data(data) if self.types.definition(data).veil.is_revealed);
            let Some(covered) = is_revealed.then(|| self.types.covered(ty)).flatten() else {
                return ty;
            };
            ty = covered;
        }
    }

    /// Shortens the way for next time.
    fn follow_variables(&mut self, mut ty: Type) -> Type {
        let mut end = ty;
        while let Some((_, next)) = self.binding(end) {
            end = next;
        }
        while let Some((variable, next)) = self.binding(ty).filter(|&(_, next)| next != end) {
            self.change(variable, |state| state.bound = Some(end));
            ty = next;
        }
        end
    }

    pub(super) fn head(&mut self, ty: Type) -> Head {
        let ty = self.follow(ty);
        self.types.head(ty)
    }

    pub(super) fn as_function(&mut self, ty: Type) -> Option<(Type, Type)> {
        let ty = self.follow(ty);
        self.types.as_function(ty)
    }

    pub(super) fn is_number(&mut self, ty: Type) -> bool {
        match self.head(ty) {
            Head::Variable(variable) => self.class(variable) >= Class::Number,
            head => matches!(head, Head::Int | Head::Nat),
        }
    }

    /// Whether nothing is known about the type's form.
    pub(super) fn is_open(&mut self, ty: Type) -> bool {
        let ty = self.follow(ty);
        self.flexible(ty).is_some() && !self.is_number(ty)
    }

    fn flexible(&self, ty: Type) -> Option<TypeVariable> {
        let Head::Variable(variable) = self.types.head(ty) else { return None };
        Some(variable)
            .filter(|variable| self.rigid.is_empty() || !self.rigid.contains_key(variable))
    }

    /// Whether these are distinct variables that can be generalised above `level`.
    pub(super) fn are_general(&mut self, types: &[Type], level: Level) -> bool {
        let mut seen = FxHashSet::default();
        types.iter().all(|&ty| matches!(self.head(ty), Head::Variable(variable) if self.level(variable) > level && seen.insert(variable)))
    }

    /// Changes nothing if it fails, so an error can show the types as they were.
    pub(super) fn unify(&mut self, left: Type, right: Type) -> Result<(), Conflict> {
        self.trail.clear();
        self.join(left, right).inspect_err(|_| self.undo())
    }

    pub(super) fn would_unify(&mut self, left: Type, right: Type) -> bool {
        self.unify(left, right).inspect(|()| self.undo()).is_ok()
    }

    /// Also changes nothing if the outcome is not acceptable.
    pub(super) fn unify_if(
        &mut self,
        left: Type,
        right: Type,
        accepts: impl FnOnce(&mut Self) -> bool,
    ) -> bool {
        let is_done = self.unify(left, right).is_ok() && accepts(self);
        if !is_done {
            self.undo();
        }
        is_done
    }

    fn undo(&mut self) {
        while let Some((variable, state)) = self.trail.pop() {
            self.states[variable] = state;
        }
    }

    fn join(&mut self, left: Type, right: Type) -> Result<(), Conflict> {
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        let mut next = Some((left, right));
        while let Some((left, right)) = next {
            let (left, right) = (self.follow(left), self.follow(right));
            match (self.flexible(left), self.flexible(right)) {
                _ if left == right => {}
                // The one that stays is a number's if it can be, and else the older, which more
                // types mention.
                (Some(older), Some(newer))
                    if (self.types.is_open(left), older) < (self.types.is_open(right), newer) =>
                {
                    self.bind(newer, right, left)?
                }
                (Some(variable), _) => self.bind(variable, left, right)?,
                (_, Some(variable)) => self.bind(variable, right, left)?,
                (None, None) => {
                    let (left_head, right_head) = (self.types.head(left), self.types.head(right));
                    let (lefts, rights) = (self.types.arguments(left), self.types.arguments(right));
                    if left_head != right_head || lefts.len() != rights.len() {
                        return Err(Conflict::Differ(left, right));
                    } else if seen.len() > TYPE_SIZE {
                        return Err(Conflict::TooLarge);
                    } else if seen.insert((left, right)) {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                    }
                }
            }
            next = pending.pop();
        }
        Ok(())
    }

    fn bind(&mut self, variable: TypeVariable, itself: Type, ty: Type) -> Result<(), Conflict> {
        let State { level, class, .. } = self.states[variable];
        match (class, self.types.head(ty)) {
            (Class::Number | Class::Natural, Head::Variable(other))
                if self.rigid.contains_key(&other) =>
            {
                return Err(Conflict::Differ(itself, ty));
            }
            (_, Head::Variable(other)) => self.change(other, |state| {
                state.class = state.class.max(class);
                state.level = state.level.min(level);
            }),
            _ if self.types.is_inside_mu(ty) => return Err(Conflict::Differ(itself, ty)),
            (Class::Number, Head::Int) | (Class::Number | Class::Natural, Head::Nat) => {}
            (Class::Number | Class::Natural, _) => return Err(Conflict::Differ(itself, ty)),
            (Class::Any | Class::Comparable, _) => {
                if self.lower(ty, level)?.contains(&variable) {
                    return Err(Conflict::Infinite);
                } else if class == Class::Comparable {
                    self.require_comparable(ty)?;
                }
            }
        }
        self.change(variable, |state| state.bound = Some(ty));
        Ok(())
    }

    /// Keeps the type's variables from being generalised above `level`, and returns them.
    pub(super) fn lower(&mut self, ty: Type, level: Level) -> Result<Vec<TypeVariable>, Conflict> {
        let variables = self.variables_in(ty)?;
        for &variable in &variables {
            if self.states[variable].level > level {
                self.change(variable, |state| state.level = level);
            }
        }
        Ok(variables)
    }

    fn require_comparable(&mut self, whole: Type) -> Result<(), Conflict> {
        let (mut pending, mut seen) = (vec![whole], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            let ty = self.follow(ty);
            if self.known_comparable.contains(ty) || !seen.insert(ty) {
                continue;
            }
            let arguments = self.types.arguments(ty);
            match self.types.head(ty) {
                Head::Variable(variable) => {
                    self.change(variable, |state| state.class = state.class.max(Class::Comparable))
                }
                head if matches!(head, Head::Function | Head::Labelled(_))
                    || matches!(head, Head::Data(data) if self.comparability[data].holds_function) =>
                {
                    if !self.allows_comparing_functions {
                        return Err(Conflict::Incomparable(whole));
                    }
                    self.compares_functions = true;
                }
                Head::Data(data) => pending
                    .extend(self.comparability[data].needs.iter().map(|&index| arguments[index])),
                _ => pending.extend(arguments.iter()),
            }
        }
        self.known_comparable.extend(seen.into_iter().filter(|&ty| !self.types.has_variables(ty)));
        Ok(())
    }

    /// The unbound variables other than numbers, from left to right.
    pub(super) fn variables_in(&mut self, ty: Type) -> Result<Vec<TypeVariable>, Conflict> {
        let (mut variables, mut pending, mut seen) = (Vec::new(), vec![ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            let ty = self.follow(ty);
            if !self.types.is_open(ty) || !seen.insert(ty) {
                continue;
            } else if seen.len() - variables.len() > TYPE_SIZE {
                return Err(Conflict::TooLarge);
            }
            match self.types.head(ty) {
                Head::Variable(variable) => variables.push(variable),
                _ => pending.extend(self.types.arguments(ty).iter().rev()),
            }
        }
        Ok(variables)
    }

    /// Generalises the variables of these types that are above `level`.
    pub(super) fn generalise(
        &mut self,
        types: &[Type],
        level: Level,
    ) -> Result<Vec<TypeVariable>, Conflict> {
        let mut generalised = Vec::new();
        for &ty in types {
            for variable in self.variables_in(ty)? {
                if (level + 1..GENERALISED).contains(&self.states[variable].level) {
                    self.states[variable].level = GENERALISED;
                    generalised.push(variable);
                }
            }
        }
        Ok(generalised)
    }

    /// The type with its bound variables replaced. If there is a `default`, it replaces the others.
    pub(super) fn resolve_with(
        &mut self,
        ty: Type,
        memo: &mut Memo,
        default: Option<Defaults>,
    ) -> Type {
        let ty = self.follow(ty);
        let head = self.types.head(ty);
        if let Head::Variable(variable) = head {
            return default.and_then(|default| default(self, variable)).unwrap_or(ty);
        } else if !self.types.has_variables(ty) || (default.is_none() && !self.types.is_open(ty)) {
            return ty;
        } else if let Some(&done) = memo.get(&(ty, 0)) {
            return done;
        }
        let arguments = self.types.arguments(ty);
        let arguments: Vec<_> = deeper(|| {
            arguments.iter().map(|&argument| self.resolve_with(argument, memo, default)).collect()
        });
        *memo.entry((ty, 0)).or_insert(self.types.make(head, &arguments))
    }

    pub(super) fn resolve(&mut self, ty: Type) -> Type {
        self.resolve_with(ty, &mut Memo::default(), None)
    }

    /// Like [`Self::resolve`], with no revealed veil left anywhere.
    pub(super) fn revealed(&mut self, ty: Type) -> Type {
        let ty = self.resolve(ty);
        Unveiling::of_revealed().apply(&mut self.types, ty)
    }

    /// Like [`Self::revealed`], with `number` for the numbers that nothing has decided.
    pub(super) fn resolve_numbers(&mut self, ty: Type, memo: &mut Memo, number: Type) -> Type {
        let default = |unifier: &Self, variable| unifier.default_for(variable, number);
        let ty = self.resolve_with(ty, memo, Some(&default));
        Unveiling::of_revealed().apply(&mut self.types, ty)
    }
}
