//! Ways to visit and copy the parts of a flat program.

use std::rc::Rc;
use std::slice;

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Expression, Function, FunctionName, Kind, Program, Unbound, Variable};
use crate::core::Node;
use crate::limits::deeper;

pub type Renaming = FxHashMap<Variable, Variable>;

impl Kind {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<Expression> {
        self.clone().children_mut().into_iter().map(|child| *child).collect()
    }

    /// The same, but for the definitions that it delays.
    pub fn undelayed_children(&self) -> Vec<Expression> {
        match self {
            Self::Let(.., body) | Self::Recursive(_, body) => vec![*body],
            _ => self.children(),
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expression> {
        match self {
            Self::Apply(function, _) => vec![function],
            Self::Primitive(_, operands) => operands.iter_mut().collect(),
            Self::Let(_, first, second)
            | Self::Strict(_, first, second)
            | Self::Or(first, second)
            | Self::Both(first, second) => vec![first, second],
            Self::Recursive(members, body) => {
                members.iter_mut().map(|(_, value)| value).chain([body]).collect()
            }
            Self::Case(case) => {
                let mut children = vec![&mut case.scrutinee];
                children.extend(case.arms.iter_mut().map(|arm| &mut arm.body));
                children.extend(&mut case.default);
                if let Unbound::Then(_, body) = &mut case.unbound {
                    children.push(body);
                }
                children
            }
            _ => Vec::new(),
        }
    }

    /// The variables that this node itself mentions.
    pub fn uses(&self) -> &[Variable] {
        match self {
            Self::Variable(variable) => slice::from_ref(variable),
            Self::Construct(_, variables)
            | Self::Call(_, variables)
            | Self::Partial(_, variables)
            | Self::Apply(_, variables)
            | Self::Probe(_, variables) => variables,
            _ => &[],
        }
    }

    pub fn rename_uses(&mut self, renaming: &Renaming) {
        let uses = match self {
            Self::Variable(variable) => slice::from_mut(variable),
            Self::Construct(_, variables)
            | Self::Call(_, variables)
            | Self::Partial(_, variables)
            | Self::Apply(_, variables)
            | Self::Probe(_, variables) => variables,
            _ => return,
        };
        for variable in uses {
            *variable = *renaming.get(variable).unwrap_or(variable);
        }
    }

    /// The variables that this node itself binds.
    pub fn binders(&self) -> Vec<Variable> {
        self.clone().binders_mut().into_iter().map(|variable| *variable).collect()
    }

    fn binders_mut(&mut self) -> Vec<&mut Variable> {
        match self {
            Self::Let(variable, ..) | Self::Strict(variable, ..) => vec![variable],
            Self::Recursive(members, _) => members.iter_mut().map(|(member, _)| member).collect(),
            Self::Case(case) => {
                let mut binders: Vec<_> =
                    case.arms.iter_mut().flat_map(|arm| &mut arm.fields).collect();
                if let Unbound::Then(variable, _) = &mut case.unbound {
                    binders.push(variable);
                }
                binders
            }
            _ => Vec::new(),
        }
    }

    /// The function that this node calls or makes a value of.
    pub fn function(&self) -> Option<FunctionName> {
        match self {
            Self::Call(function, _) | Self::Partial(function, _) => Some(*function),
            _ => None,
        }
    }

    /// The variables that this node binds without evaluating them, each with its definition.
    pub fn delayed(&self) -> Vec<(Variable, Expression)> {
        match self {
            Self::Let(variable, value, _) => vec![(*variable, *value)],
            Self::Recursive(members, _) => members.clone(),
            _ => Vec::new(),
        }
    }
}

impl Program {
    /// The function's body and all inside it, each before its parts.
    pub fn expressions_in(&self, function: FunctionName) -> Vec<Expression> {
        let (mut found, mut pending) = (Vec::new(), vec![self[function].body]);
        while let Some(expression) = pending.pop() {
            found.push(expression);
            pending.extend(self[expression].kind.children().into_iter().rev());
        }
        found
    }

    pub fn functions_used(&self, function: FunctionName) -> Vec<FunctionName> {
        let body = self.expressions_in(function);
        body.into_iter().filter_map(|expression| self[expression].kind.function()).collect()
    }

    /// The goal, and then the functions that it can reach.
    pub fn live_functions(&self) -> Vec<FunctionName> {
        let (mut found, mut seen, mut next) = (vec![self.goal], EntitySet::new(), 0);
        while let Some(&function) = found.get(next) {
            found.extend(self.functions_used(function).into_iter().filter(|&to| seen.insert(to)));
            next += 1;
        }
        found
    }

    /// Those of all the live functions.
    pub fn live_expressions(&self) -> Vec<Expression> {
        self.live_functions().into_iter().flat_map(|name| self.expressions_in(name)).collect()
    }

    /// Whether any of those is of this sort.
    pub fn has(&self, sort: impl Fn(&Kind) -> bool) -> bool {
        self.live_expressions().into_iter().any(|expression| sort(&self[expression].kind))
    }

    /// A new variable with the same name and type.
    pub fn copy_of(&mut self, variable: Variable) -> Variable {
        self.variables.push(self[variable].clone())
    }

    /// A copy that binds new variables, and whose free ones are renamed.
    pub fn copy(&mut self, expression: Expression, renaming: &mut Renaming) -> Expression {
        let mut node = self[expression].clone();
        node.kind.rename_uses(renaming);
        self.rename(node.kind.binders_mut(), renaming);
        for child in node.kind.children_mut() {
            *child = deeper(|| self.copy(*child, renaming));
        }
        self.expressions.push(node)
    }

    pub fn copy_function(&mut self, name: FunctionName) -> Function {
        let (mut function, mut renaming) = (self[name].clone(), Renaming::default());
        self.rename(function.parameters.iter_mut().collect(), &mut renaming);
        Function { body: self.copy(function.body, &mut renaming), ..function }
    }

    fn rename(&mut self, binders: Vec<&mut Variable>, renaming: &mut Renaming) {
        for variable in binders {
            let copy = self.copy_of(*variable);
            renaming.insert(std::mem::replace(variable, copy), copy);
        }
    }

    /// Puts a new node in the expression's place. `make` is given what was there.
    pub fn wrap(&mut self, expression: Expression, make: impl FnOnce(Expression) -> Kind) {
        let Node { ty, position, .. } = self[expression];
        let kind = std::mem::replace(&mut self[expression].kind, Kind::Fail);
        self[expression].kind = make(self.add(ty, position, kind));
    }
}

/// What each delayed expression must keep. The program must not change while this is in use.
#[derive(Default)]
pub struct FreeVariables(SecondaryMap<Expression, Option<Rc<[Variable]>>>);

impl FreeVariables {
    pub fn of(&mut self, program: &Program, root: Expression) -> Rc<[Variable]> {
        if let Some(known) = &self.0[root] {
            return known.clone();
        }
        let mut used = IndexSet::<Variable, FxBuildHasher>::default();
        let (mut bound, mut pending) = (FxHashSet::default(), vec![root]);
        while let Some(expression) = pending.pop() {
            let kind = &program[expression].kind;
            used.extend(kind.uses());
            bound.extend(kind.binders());
            for (_, value) in kind.delayed() {
                used.extend(deeper(|| self.of(program, value)).iter());
            }
            pending.extend(kind.undelayed_children().into_iter().rev());
        }
        let free = used.into_iter().filter(|variable| !bound.contains(variable));
        self.0[root].insert(free.collect()).clone()
    }
}
