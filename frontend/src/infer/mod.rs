//! Hindley-Milner type inference, which turns syntax into Core as it goes.
//!
//! ```text
//! let id x = x in id 1   ==>   let<'a> id : 'a -> 'a = fun (x : 'a) -> x in id<int> 1
//! ```
//!
//! Each expression is checked against the type that its context expects, together with the
//! [`Reason`] for expecting it. An error then points at the smallest part that is wrong, and can
//! say why. One error ends a top-level item; the next item is checked all the same.

mod aliases;
mod annotations;
mod application;
mod bindings;
mod builtins;
mod constructors;
mod declarations;
mod expressions;
mod finish;
mod lazy;
mod mismatch;
mod names;
mod patterns;
mod prelude;
mod records;
mod rolls;
mod scope;
mod unify;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::aliases::Aliases;
use self::finish::Review;
use self::mismatch::Reason;
pub(crate) use self::prelude::Prelude;
use self::rolls::Roll;
use self::scope::{Scope, Value};
use self::unify::{Class, Level, Unifier};
use crate::core::{
    self, Binder, Binding, ExpressionKind, Node, PatternKind, Primitive, Terms, Variable,
};
use crate::limits::ERRORS;
use crate::syntax::{self, Item, Tree, TypeDefinition};
use crate::types::Type;
use crate::{Diagnostic, Dialect, Evaluation, Position, Severity, Source, Span};

/// The types that a program may create: this many, and two for each byte of source.
const TYPE_ALLOWANCE: usize = 2_000_000;

enum Failure {
    Report(Diagnostic),
    /// A consequence of an error that has been reported.
    Silent,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Report(diagnostic)
    }
}

type Inferred<T> = Result<T, Failure>;

struct Inference<'a> {
    source: &'a Source,
    tree: &'a Tree<'a>,
    items: &'a [Item<'a>],
    prelude: &'a Prelude<'a>,
    evaluation: Evaluation,
    /// The type of numbers that nothing decides.
    default_number: Type,
    unifier: Unifier,
    terms: Terms,
    context: Context<'a>,
    /// The prelude's definitions that the program has used, each after those that it uses.
    imported: Vec<Binding>,
    imported_names: FxHashMap<&'a str, Variable>,
    /// Names from items with errors. Not finding one of these is no further error.
    suspect_names: FxHashSet<&'a str>,
    /// Variables that are not polymorphic only because of the value restriction.
    restricted: FxHashMap<Variable, Span>,
    aliases: Aliases,
    reviews: Vec<Review>,
    /// The expression that a lazy program ends in.
    goal: Option<core::Expression>,
    signature: Vec<(Option<&'a str>, Type)>,
    diagnostics: &'a mut Vec<Diagnostic>,
}

/// The state that is set aside while a definition of the prelude is checked.
#[derive(Default)]
struct Context<'a> {
    scope: Scope<'a>,
    level: Level,
    /// The level of the variables named in annotations.
    annotation_level: Level,
    /// The patterns of the non-recursive `let`s whose values are being checked.
    defining: Vec<syntax::Pattern>,
    rolls: Vec<Roll>,
    /// In the prelude, the user's position that stands for all of its own.
    site: Option<Position>,
    /// Whether the code so far has an operation that may fail on purpose.
    may_fail: bool,
}

/// Returns the program unless `diagnostics` ends up holding an error.
pub(crate) fn infer<'a>(
    source: &'a Source,
    dialect: Dialect,
    evaluation: Evaluation,
    tree: &'a Tree<'a>,
    prelude: &'a Prelude<'a>,
    items: &'a [Item<'a>],
    diagnostics: &'a mut Vec<Diagnostic>,
) -> Option<core::Program> {
    let mut unifier = Unifier::new(TYPE_ALLOWANCE + 2 * source.text().len());
    let mut inference = Inference {
        source,
        tree,
        items,
        prelude,
        evaluation,
        default_number: if dialect == Dialect::Course { Type::NAT } else { Type::INT },
        context: Context { scope: Scope::initial(&mut unifier.types), ..Context::default() },
        unifier,
        terms: Terms::default(),
        imported: Vec::new(),
        imported_names: FxHashMap::default(),
        suspect_names: FxHashSet::default(),
        restricted: FxHashMap::default(),
        aliases: Aliases::default(),
        reviews: Vec::new(),
        goal: None,
        signature: Vec::new(),
        diagnostics,
    };
    let mut bindings = Vec::new();
    for item in items {
        let (mark, reviews, rolls) = (
            inference.context.scope.mark(),
            inference.reviews.len(),
            inference.context.rolls.len(),
        );
        if let Err(failure) = inference.item(item, &mut bindings) {
            inference.reviews.truncate(reviews);
            inference.context.rolls.truncate(rolls);
            inference.recover(item, failure, mark);
            if inference.errors() >= ERRORS {
                break;
            }
        }
    }
    inference.finish(bindings)
}

impl<'a> Inference<'a> {
    fn item(&mut self, item: &'a Item<'a>, bindings: &mut Vec<Binding>) -> Inferred<()> {
        self.context.scope.type_variables.clear();
        self.context.annotation_level = 0;
        match item {
            Item::Types(declarations) => self.declare_types(declarations)?,
            Item::Let(declaration) => {
                self.declare(declaration, bindings, true)?;
                for name in declaration
                    .bindings
                    .iter()
                    .flat_map(|&(pattern, _)| self.tree.names_in(pattern))
                {
                    if let Some(Value::Variable(variable)) = self.context.scope.value(name.text) {
                        self.signature.push((Some(name.text), self.terms[variable].ty));
                    }
                }
            }
            Item::Expression(expression) if self.is_lazy() => self.goal(item, *expression)?,
            Item::Expression(expression) => {
                let span = self.tree[*expression].span;
                let (value, ty) = self.infer(*expression)?;
                self.signature.push((None, ty));
                let print = self.add(
                    span,
                    Type::UNIT,
                    ExpressionKind::Primitive(Primitive::PrintValue, vec![value]),
                );
                bindings.push(self.discard(print));
            }
            Item::Broken { .. } => return Err(Failure::Silent),
        }
        self.settle_rolls()
    }

    /// Arranges that what the item failed to declare causes no further errors.
    fn recover(&mut self, item: &'a Item<'a>, failure: Failure, mark: usize) {
        if let Failure::Report(diagnostic) = failure {
            self.diagnostics.push(diagnostic);
        }
        let context = &mut self.context;
        context.scope.leave(mark);
        context.level = 0;
        context.defining.clear();
        match item {
            Item::Let(declaration) => {
                let names = declaration
                    .bindings
                    .iter()
                    .flat_map(|&(pattern, _)| self.tree.names_in(pattern));
                names.for_each(|name| context.scope.bind(name.text, Value::Broken));
            }
            Item::Broken { declared, mentioned } => {
                declared.iter().for_each(|name| context.scope.bind(name, Value::Broken));
                self.suspect_names.extend(mentioned);
            }
            Item::Types(declarations) => {
                for declaration in declarations {
                    context.scope.types.remove(declaration.name.text);
                    self.suspect_names.insert(declaration.name.text);
                    match &declaration.definition {
                        TypeDefinition::Alias(_) => {}
                        TypeDefinition::Variant(constructors) => self
                            .suspect_names
                            .extend(constructors.iter().map(|(name, _)| name.text)),
                        TypeDefinition::Record(fields) => {
                            self.suspect_names.extend(fields.iter().map(|(name, _)| name.text))
                        }
                    }
                }
            }
            Item::Expression(_) => {}
        }
    }

    fn is_lazy(&self) -> bool {
        self.evaluation == Evaluation::Lazy
    }

    fn errors(&self) -> usize {
        self.diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.severity() == Severity::Error)
            .count()
    }

    fn fresh(&mut self) -> Type {
        self.unifier.fresh(self.context.level, Class::Any)
    }

    fn fresh_number(&mut self) -> Type {
        self.unifier.fresh(0, Class::Number)
    }

    fn position(&self, span: Span) -> Position {
        self.context.site.unwrap_or_else(|| self.source.position(span.start))
    }

    fn add(&mut self, span: Span, ty: Type, kind: ExpressionKind) -> core::Expression {
        self.terms.expressions.push(Node { kind, ty, position: self.position(span) })
    }

    fn add_pattern(&mut self, span: Span, ty: Type, kind: PatternKind) -> core::Pattern {
        self.terms.patterns.push(Node { kind, ty, position: self.position(span) })
    }

    fn add_variable(&mut self, name: &str, ty: Type) -> Variable {
        self.terms.variables.push(Binder { name: name.into(), ty, parameters: Rc::default() })
    }

    /// A variable of the compiler's own: a pattern that binds it, and a use of it.
    fn temporary(&mut self, name: &str, span: Span, ty: Type) -> (core::Pattern, core::Expression) {
        let (variable, any) =
            (self.add_variable(name, ty), self.add_pattern(span, ty, PatternKind::Any));
        (
            self.add_pattern(span, ty, PatternKind::As(any, variable)),
            self.add(span, ty, ExpressionKind::Variable(variable, Vec::new())),
        )
    }

    /// `let _ = value`
    fn discard(&mut self, value: core::Expression) -> Binding {
        let Node { ty, position, .. } = self.terms[value];
        Binding::monomorphic(
            self.terms.patterns.push(Node { kind: PatternKind::Any, ty, position }),
            value,
        )
    }

    fn infer(&mut self, expression: syntax::Expression) -> Inferred<(core::Expression, Type)> {
        let ty = self.fresh();
        Ok((self.check(expression, ty, Reason::None)?, ty))
    }
}
