//! The names in scope, and calls of those that are functions.

use super::Generator;
use super::code::{Code, code};
use super::types::{Substitution, Type};

/// The most steps, roughly, that one top-level item may take.
const BUDGET: usize = 6000;

/// The guess for a function that is only known by its type.
const UNKNOWN_COST: usize = 12;

#[derive(Clone)]
pub(super) struct Entry {
    /// An expression, though usually just a name.
    pub(super) text: String,
    pub(super) ty: Type,
    pub(super) generalised: Vec<u32>,
    /// Roughly how many steps a use may take.
    pub(super) cost: usize,
    /// Whether an inner name may hide it. What keeps a recursion finite or a type inhabited may
    /// not.
    pub(super) may_be_hidden: bool,
}

impl Entry {
    pub(super) fn new(text: &str, ty: &Type) -> Self {
        let cost = if matches!(ty, Type::Function(..)) { UNKNOWN_COST } else { 1 };
        Self {
            text: text.to_owned(),
            ty: ty.clone(),
            generalised: Vec::new(),
            cost,
            may_be_hidden: !matches!(ty, Type::Variable(_)),
        }
    }

    pub(super) fn pinned(self) -> Self {
        Self { may_be_hidden: false, ..self }
    }

    /// Whether its type may be the goal of other expressions.
    pub(super) fn is_plain(&self) -> bool {
        self.generalised.is_empty() && !self.ty.mentions(&|part| matches!(part, Type::Count(_)))
    }
}

/// What a use of one of the library's functions costs.
const LIBRARY_COST: usize = 40;

/// The library's functions that are also OCaml's, with the same order of effects.
pub(super) fn library(is_imperative: bool) -> Vec<Entry> {
    let [a, b] = [1, 2].map(Type::Variable);
    let (list, option, function) = (
        |ty: &Type| Type::List(ty.clone().into()),
        |ty: &Type| Type::Option(ty.clone().into()),
        Type::function,
    );
    let from_a = |result: &Type| function(std::slice::from_ref(&a), result.clone());
    let entry = |(name, parameters, result): (&str, Vec<Type>, Type)| Entry {
        generalised: vec![1, 2],
        cost: LIBRARY_COST,
        ..Entry::new(name, &function(&parameters, result)).pinned()
    };
    let array = |ty: &Type| Type::Array(ty.clone().into());
    let imperative = [
        ("Array.map", vec![from_a(&b), array(&a)], array(&b)),
        ("Array.init", vec![Type::Count(7), function(&[Type::Int], a.clone())], array(&a)),
        ("Array.iter", vec![from_a(&Type::Unit), array(&a)], Type::Unit),
        (
            "Array.fold_left",
            vec![function(&[b.clone(), a.clone()], b.clone()), b.clone(), array(&a)],
            b.clone(),
        ),
        ("Array.of_list", vec![list(&a)], array(&a)),
        ("Array.to_list", vec![array(&a)], list(&a)),
        ("Array.length", vec![array(&a)], Type::Int),
    ];
    [
        ("List.map", vec![from_a(&b), list(&a)], list(&b)),
        ("List.filter", vec![from_a(&Type::Bool), list(&a)], list(&a)),
        ("List.filter_map", vec![from_a(&option(&b)), list(&a)], list(&b)),
        (
            "List.fold_left",
            vec![function(&[b.clone(), a.clone()], b.clone()), b.clone(), list(&a)],
            b.clone(),
        ),
        (
            "List.fold_right",
            vec![function(&[a.clone(), b.clone()], b.clone()), list(&a), b.clone()],
            b.clone(),
        ),
        ("List.iter", vec![from_a(&Type::Unit), list(&a)], Type::Unit),
        ("List.exists", vec![from_a(&Type::Bool), list(&a)], Type::Bool),
        ("List.find_opt", vec![from_a(&Type::Bool), list(&a)], option(&a)),
        ("List.init", vec![Type::Count(7), function(&[Type::Int], a.clone())], list(&a)),
        ("List.rev", vec![list(&a)], list(&a)),
        ("List.length", vec![list(&a)], Type::Int),
        ("Option.map", vec![from_a(&b), option(&a)], option(&b)),
    ]
    .into_iter()
    .chain(imperative.into_iter().filter(|_| is_imperative))
    .map(entry)
    .collect()
}

impl Generator {
    /// Usually new, but sometimes one that is in scope, to test that the right one is meant.
    pub(super) fn name(&mut self, start: &str) -> String {
        let hidable: Vec<_> = self
            .scope
            .iter()
            .filter(|entry| entry.may_be_hidden)
            .map(|entry| entry.text.clone())
            .collect();
        if !hidable.is_empty() && self.chance(8) {
            self.count("shadowing");
            return self.recent(&hidable).clone();
        }
        self.new_name(start)
    }

    pub(super) fn new_name(&mut self, start: &str) -> String {
        self.names += 1;
        format!("{start}{}", self.names)
    }

    pub(super) fn bind(&mut self, entry: Entry) {
        self.scope.retain(|older| older.text != entry.text);
        self.scope.push(entry);
    }

    /// Forgets the names that `inner` binds.
    pub(super) fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let result = inner(self);
        self.scope = outer;
        result
    }

    /// Generates code that may run this many times, and gives its cost for all of them.
    pub(super) fn repeated<T>(
        &mut self,
        times: usize,
        inner: impl FnOnce(&mut Self) -> T,
    ) -> (T, usize) {
        let outer = (self.repeats, std::mem::take(&mut self.cost));
        self.repeats = self.repeats.saturating_mul(times);
        let (result, cost) = (self.scoped(inner), self.cost.saturating_mul(times));
        (self.repeats, self.cost) = outer;
        (result, cost)
    }

    pub(super) fn affords(&self, cost: usize) -> bool {
        cost <= 1 || self.repeats.saturating_mul(cost) <= BUDGET
    }

    /// A name in scope that gives the goal, after any number of arguments unless `size` is 0.
    pub(super) fn use_name(&mut self, goal: &Type, size: usize) -> Option<Code> {
        let mut uses = Vec::new();
        // The library's folds can give any type, so they would crowd out the program's own names.
        let sees_library = self.chance(30);
        let is_seen = |entry: &Entry| sees_library || !entry.text.starts_with(char::is_uppercase);
        for entry in self.scope.iter().filter(|entry| is_seen(entry) && self.affords(entry.cost)) {
            let (mut parameters, mut result) = (Vec::new(), &entry.ty);
            loop {
                let mut chosen = Substitution::new();
                if result.matches(goal, &entry.generalised, &mut chosen) {
                    uses.push((entry.clone(), parameters.clone(), chosen));
                }
                let (Type::Function(parameter, rest), 1..) = (result, size) else { break };
                parameters.push(Type::clone(parameter));
                result = rest;
            }
        }
        if uses.iter().any(|(_, parameters, _)| !parameters.is_empty()) && self.chance(75) {
            uses.retain(|(_, parameters, _)| !parameters.is_empty());
        }
        let (entry, parameters, chosen) = (!uses.is_empty()).then(|| self.recent(&uses).clone())?;
        Some(self.call(&entry, &parameters, chosen, size).0)
    }

    /// Applies a name to arguments for these of its parameters. Also gives the choice of types.
    pub(super) fn call(
        &mut self,
        entry: &Entry,
        parameters: &[Type],
        mut chosen: Substitution,
        size: usize,
    ) -> (Code, Substitution) {
        self.cost += entry.cost;
        for &variable in &entry.generalised {
            chosen.push((variable, self.any_type(1)));
        }
        if parameters.is_empty() {
            self.count("variable");
            return (entry.text.as_str().into(), chosen);
        }
        let result = parameters
            .iter()
            .fold(&entry.ty, |ty, _| if let Type::Function(_, rest) = ty { rest } else { ty });
        self.count(match parameters.len() {
            _ if matches!(result, Type::Function(..)) => "partial application",
            7.. => "call with many arguments",
            _ if entry.generalised.is_empty() => "call",
            _ => "polymorphic call",
        });
        let types: Vec<_> =
            parameters.iter().map(|parameter| parameter.substitute(&chosen)).collect();
        (
            self.operands(&types, size, |arguments| {
                code!["(", &entry.text, " ", Code::join(arguments, " "), ")"]
            }),
            chosen,
        )
    }
}
