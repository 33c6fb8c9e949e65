//! Finds each variable's place once, so that the machine need not search for it at every step.

use bumpalo::Bump;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use indexmap::{IndexMap, IndexSet};

use super::code::{Arm, Code, Combiner, Form, Function, FunctionName, Home, Pattern, Place, Test};
use crate::core::{
    self, Array, BindingKind, Cell, Expression, ExpressionKind, Literal, Node, PatternKind,
    Primitive, Terms, Variable,
};
use crate::limits::deeper;

/// An immediate expression is evaluated by recursion, so it must be shallow.
const DEEPEST_IMMEDIATE: usize = 16;

/// The code so far. It owes nothing to the terms that it was made from, and more can be added.
pub(super) struct Resolved<'a> {
    arena: &'a Bump,
    /// With the number of functions around the variable.
    homes: SecondaryMap<Variable, Option<(Home, usize)>>,
    pub(super) functions: PrimaryMap<FunctionName, Function<'a>>,
    pub(super) top_level_count: usize,
    pub(super) strings: IndexSet<&'a [u8]>,
}

impl<'a> Resolved<'a> {
    pub(super) fn new(arena: &'a Bump) -> Self {
        let (homes, functions) = (SecondaryMap::new(), PrimaryMap::new());
        Self { arena, homes, functions, top_level_count: 0, strings: IndexSet::new() }
    }

    pub(super) fn add(&mut self, terms: &Terms, expression: Expression) -> &'a Code<'a> {
        let arena = self.arena;
        let mut resolver =
            Resolver { terms, arena, known: self, functions: Vec::new(), scopes: Vec::new() };
        let code = resolver.boxed(expression);
        for function in resolver.functions {
            self.functions.push(function.expect("each is finished"));
        }
        code
    }

    pub(super) fn home(&self, variable: Variable) -> Option<Home> {
        self.homes[variable].map(|(home, _)| home)
    }
}

struct Resolver<'a, 'terms> {
    terms: &'terms Terms,
    arena: &'a Bump,
    known: &'terms mut Resolved<'a>,
    /// The new ones. A function has its name before its body is resolved.
    functions: Vec<Option<Function<'a>>>,
    /// The functions around this point, innermost last.
    scopes: Vec<Scope>,
}

struct Scope {
    function: FunctionName,
    free_slot: usize,
    /// Those of its `let rec`.
    siblings: IndexMap<Variable, FunctionName>,
    captures: IndexSet<Variable>,
}

impl<'a> Resolver<'a, '_> {
    fn declare(&mut self, variable: Variable) {
        let next = |count: &mut usize| std::mem::replace(count, *count + 1);
        let home = match self.scopes.last_mut() {
            Some(scope) => Home::Slot(next(&mut scope.free_slot)),
            // A session defines the function that describes exceptions anew for each phrase.
            None if let Some((home @ Home::TopLevel(_), _)) = self.known.homes[variable] => home,
            None => Home::TopLevel(next(&mut self.known.top_level_count)),
        };
        self.known.homes[variable] = Some((home, self.scopes.len()));
    }

    fn home(&self, variable: Variable) -> (Home, usize) {
        self.known.homes[variable].expect("a variable is in scope")
    }

    fn place(&mut self, variable: Variable) -> Place {
        let ((home, depth), here) = (self.home(variable), self.scopes.len());
        match self.scopes.last_mut() {
            Some(scope) if depth != 0 && depth != here => match scope.siblings.get(&variable) {
                Some(&itself) if itself == scope.function => Place::Home(Home::Slot(0)),
                Some(&sibling) => Place::Sibling(sibling),
                None => Place::Captured(scope.captures.insert_full(variable).0),
            },
            _ => Place::Home(home),
        }
    }

    /// Frees the slots of the variables that `work` declares.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let free_slot = self.scopes.last().map_or(0, |scope| scope.free_slot);
        let result = work(self);
        self.scopes.last_mut().into_iter().for_each(|scope| scope.free_slot = free_slot);
        result
    }

    fn expressions(&mut self, parts: &[Expression]) -> &'a [Code<'a>] {
        self.arena.alloc_slice_fill_iter(parts.iter().map(|&part| self.expression(part)))
    }

    fn boxed(&mut self, expression: Expression) -> &'a Code<'a> {
        self.arena.alloc(self.expression(expression))
    }

    fn expression(&mut self, expression: Expression) -> Code<'a> {
        let form = deeper(|| self.scoped(|resolver| resolver.form(expression)));
        self.code(expression, form)
    }

    fn code(&self, expression: Expression, form: Form<'a>) -> Code<'a> {
        let Node { ref kind, ty, position } = self.terms[expression];
        let kind = match *kind {
            ExpressionKind::Primitive(primitive, _) => Combiner::Primitive(primitive),
            ExpressionKind::Construct(tag, _) => Combiner::Construct(tag),
            ExpressionKind::List(_) => Combiner::List,
            ExpressionKind::Field(_, index) => Combiner::Field(index),
            _ => Combiner::None,
        };
        Code {
            form,
            is_immediate: is_immediate(&form, DEEPEST_IMMEDIATE),
            source: self.arena.alloc(Node { kind, ty, position }),
        }
    }

    fn form(&mut self, expression: Expression) -> Form<'a> {
        let arena = self.arena;
        match &self.terms[expression].kind {
            ExpressionKind::Literal(Literal::Number(number)) => Form::Number(*number),
            ExpressionKind::Literal(Literal::Char(code)) => Form::Number((*code).into()),
            ExpressionKind::Literal(Literal::Float(bits)) => Form::Float(*bits),
            ExpressionKind::Literal(Literal::String(bytes)) => {
                Form::String(self.known.strings.insert_full(arena.alloc_slice_copy(bytes)).0)
            }
            ExpressionKind::Variable(variable, _) => Form::Variable(self.place(*variable)),
            ExpressionKind::Function(..) => Form::Function(self.group(&[], &[expression])[0]),
            ExpressionKind::Primitive(primitive, parts)
                if let [left, right] = parts[..]
                    && !matches!(
                        primitive,
                        Primitive::Cell(Cell::New)
                            | Primitive::Array(Array::Of)
                            | Primitive::Service(_)
                    ) =>
            {
                Form::Binary(
                    *primitive,
                    arena.alloc([left, right].map(|part| self.expression(part))),
                )
            }
            ExpressionKind::Primitive(..)
            | ExpressionKind::Construct(..)
            | ExpressionKind::List(_)
            | ExpressionKind::Field(..) => {
                Form::Combination(self.expressions(&self.terms.children(expression)))
            }
            ExpressionKind::Apply(function, arguments) => {
                Form::Apply(self.boxed(*function), self.expressions(arguments))
            }
            &ExpressionKind::If(condition, then, otherwise) => Form::If(
                arena.alloc([condition, then, otherwise].map(|part| self.expression(part))),
            ),
            ExpressionKind::Match(scrutinee, arms) => Form::Match(
                self.boxed(*scrutinee),
                arena.alloc_slice_fill_iter(
                    arms.iter().map(|arm| self.scoped(|resolver| resolver.arm(arm))),
                ),
            ),
            ExpressionKind::Try(body, arms) => Form::Try(
                self.boxed(*body),
                arena.alloc(arms.map(|arm| self.scoped(|resolver| resolver.arm(&arm)))),
            ),
            ExpressionKind::Block(bindings, result) => {
                let bindings: Vec<_> =
                    bindings.iter().flat_map(|binding| self.binding(&binding.kind)).collect();
                Form::Block(arena.alloc_slice_copy(&bindings), self.boxed(*result))
            }
        }
    }

    fn arm(&mut self, arm: &core::Arm) -> Arm<'a> {
        Arm {
            pattern: self.binder(arm.pattern),
            guard: arm.guard.map(|guard| self.boxed(guard)),
            body: self.expression(arm.body),
        }
    }

    fn binding(&mut self, binding: &BindingKind) -> Vec<(Pattern<'a>, Code<'a>)> {
        match binding {
            BindingKind::Value(pattern, value) => {
                let value = self.expression(*value);
                vec![(self.binder(*pattern), value)]
            }
            BindingKind::Recursive(members) => {
                let (variables, functions): (Vec<_>, Vec<_>) = members.iter().copied().unzip();
                variables.iter().for_each(|&variable| self.declare(variable));
                let names = self.group(&variables, &functions);
                let bind = |(&(variable, function), name)| {
                    let value = self.code(function, Form::Function(name));
                    let name = Some(self.home(variable).0);
                    (Pattern { name, test: Test::Any, position: value.source.position }, value)
                };
                members.iter().zip(names).map(bind).collect()
            }
        }
    }

    /// The functions of a `let rec`, or one that has no variable.
    fn group(&mut self, variables: &[Variable], functions: &[Expression]) -> Vec<FunctionName> {
        let (older, first) = (self.known.functions.len(), self.functions.len());
        self.functions.resize(first + functions.len(), None);
        let names: Vec<_> =
            (first..self.functions.len()).map(|index| FunctionName::new(older + index)).collect();
        let mut siblings = variables.iter().copied().zip(names.iter().copied()).collect();
        let (mut captures, mut finished) = (IndexSet::new(), Vec::new());
        for (&function, &expression) in names.iter().zip(functions) {
            self.scopes.push(Scope { function, free_slot: 1, siblings, captures });
            finished.push(self.function(expression));
            Scope { siblings, captures, .. } = self.scopes.pop().expect("it was pushed above");
        }
        let captures = &*self
            .arena
            .alloc_slice_fill_iter(captures.iter().map(|&variable| self.place(variable)));
        for (&name, function) in names.iter().zip(finished) {
            self.functions[name.index() - older] =
                Some(Function { captures, is_first: name == names[0], ..function });
        }
        names
    }

    fn function(&mut self, expression: Expression) -> Function<'a> {
        let (terms, position) = (self.terms, self.terms[expression].position);
        let ExpressionKind::Function(parameters, body) = &terms[expression].kind else {
            unreachable!("a strict program's `let rec` defines only functions")
        };
        let variables: Vec<_> =
            parameters.iter().map(|&pattern| terms.as_variable(pattern)).collect();
        for &variable in &variables {
            match variable {
                Some(variable) => self.declare(variable),
                None => self.scopes.last_mut().expect("a function has a scope").free_slot += 1,
            }
        }
        let has_patterns = variables.contains(&None);
        let parameters = self.arena.alloc_slice_fill_iter(parameters.iter().zip(variables).map(
            |(&pattern, variable)| match variable {
                Some(_) => Pattern { name: None, test: Test::Any, position },
                None => self.binder(pattern),
            },
        ));
        Function {
            position,
            captures: &[],
            parameters,
            has_patterns,
            is_first: true,
            body: self.expression(*body),
        }
    }

    /// A whole pattern, which declares its variables.
    fn binder(&mut self, pattern: core::Pattern) -> Pattern<'a> {
        self.terms.variables_in(pattern).into_iter().for_each(|variable| self.declare(variable));
        self.pattern(pattern)
    }

    fn pattern(&self, pattern: core::Pattern) -> Pattern<'a> {
        let node = &self.terms[pattern];
        let all = |parts: &[core::Pattern]| {
            &*self
                .arena
                .alloc_slice_fill_iter(parts.iter().map(|&part| deeper(|| self.pattern(part))))
        };
        let (name, test) = match &node.kind {
            PatternKind::Any => (None, Test::Any),
            PatternKind::Literal(Literal::Number(number)) => (None, Test::Number(*number)),
            PatternKind::Literal(Literal::Char(code)) => (None, Test::Number((*code).into())),
            PatternKind::Literal(Literal::Float(bits)) => {
                (None, Test::Float(f64::from_bits(*bits)))
            }
            PatternKind::Literal(Literal::String(bytes)) => {
                (None, Test::String(self.arena.alloc_slice_copy(bytes)))
            }
            PatternKind::Construct(tag, fields) => (None, Test::Construct(*tag, all(fields))),
            PatternKind::Or(alternatives) => (None, Test::Or(all(alternatives))),
            PatternKind::As(inner, variable) => {
                let test = match all(&[*inner]) {
                    [Pattern { name: None, test, .. }] => *test,
                    // A pattern has room for one name, so in `p as x as y` the other goes inside.
                    named => Test::Or(named),
                };
                (Some(self.home(*variable).0), test)
            }
        };
        Pattern { name, test, position: node.position }
    }
}

fn is_immediate(form: &Form, depth: usize) -> bool {
    let parts = match *form {
        Form::Number(_)
        | Form::Float(_)
        | Form::String(_)
        | Form::Variable(_)
        | Form::Function(_) => return true,
        Form::Binary(_, parts) => parts,
        Form::Combination(parts) => parts,
        _ => return false,
    };
    depth > 0 && parts.iter().all(|part| part.is_immediate && is_immediate(&part.form, depth - 1))
}
