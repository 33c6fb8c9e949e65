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
mod calls;
mod catchable;
mod construction;
mod constructors;
mod cycles;
mod declarations;
mod exceptions;
mod expressions;
mod finish;
mod formats;
mod lazy;
mod loops;
mod matches;
mod mismatch;
mod names;
mod order;
mod patterns;
mod prelude;
mod records;
mod restriction;
mod rolls;
mod scope;
mod uncaught;
mod unify;
mod views;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::aliases::Aliases;
use self::exceptions::Exceptions;
use self::finish::Review;
use self::mismatch::Reason;
pub(crate) use self::prelude::Prelude;
use self::restriction::Restriction;
use self::rolls::Roll;
use self::scope::{Scope, Value};
use self::unify::{Class, Level, Unifier};
use self::views::View;
use crate::core::{self, Binding, ExpressionKind, Primitive, Terms, Variable};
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

/// A program, and how to read it.
#[derive(Clone, Copy)]
pub(crate) struct Unit<'a> {
    pub(crate) source: &'a Source,
    pub(crate) dialect: Dialect,
    pub(crate) evaluation: Evaluation,
    pub(crate) tree: &'a Tree<'a>,
    pub(crate) prelude: &'a Prelude<'a>,
    pub(crate) items: &'a [Item<'a>],
}

struct Inference<'a> {
    source: &'a Source,
    tree: &'a Tree<'a>,
    items: &'a [Item<'a>],
    prelude: &'a Prelude<'a>,
    dialect: Dialect,
    evaluation: Evaluation,
    /// The type of numbers that nothing decides.
    default_number: Type,
    unifier: Unifier,
    terms: Terms,
    context: Context<'a>,
    /// What a definition of the prelude starts from.
    prelude_scope: Scope<'a>,
    /// The prelude's definitions that the program has used, each after those that it uses.
    imported: Vec<Binding>,
    imported_names: FxHashMap<&'a str, Variable>,
    /// The program's own applications, in a `.ml` file.
    calls: FxHashSet<core::Expression>,
    /// Names from items with errors. Not finding one of these is no further error.
    suspect_names: FxHashSet<&'a str>,
    /// Variables that are not polymorphic only because of the value restriction.
    restricted: FxHashMap<Variable, Span>,
    aliases: Aliases,
    restriction: Restriction,
    exceptions: Exceptions,
    views: FxHashMap<core::Pattern, View>,
    /// A tuple that is matched at once, which OCaml evaluates from the left.
    matched_tuple: Option<syntax::Expression>,
    reviews: Vec<Review>,
    /// The expression that a lazy program ends in.
    goal: Option<core::Expression>,
    signature: Vec<(Option<&'a str>, Type)>,
    diagnostics: Vec<Diagnostic>,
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
///
/// A type that is not generalised can carry a `nat` or a `mu` type from one use to another. So a
/// program that has those, and is valid without the relaxed value restriction, goes without it.
pub(crate) fn infer(unit: Unit, diagnostics: &mut Vec<Diagnostic>) -> Option<core::Program> {
    let attempt = |restriction| {
        let mut inference = Inference::new(unit, restriction, diagnostics.to_vec());
        let program = inference.program();
        (program, inference.restriction, inference.diagnostics)
    };
    let is_strict = unit.evaluation == Evaluation::Strict;
    let mut outcome = attempt(if is_strict {
        Restriction::Relaxed { was_needed: false }
    } else {
        Restriction::Plain
    });
    let has_naturals = |program: &core::Program| {
        program.terms.expressions.values().any(|node| node.ty == Type::NAT)
    };
    if outcome.1 == (Restriction::Relaxed { was_needed: true })
        && unit.dialect != Dialect::Ocaml
        && outcome.0.as_ref().is_none_or(has_naturals)
        && let plain @ (Some(_), ..) = attempt(Restriction::Plain)
    {
        outcome = plain;
    }
    *diagnostics = outcome.2;
    outcome.0
}

impl<'a> Inference<'a> {
    fn new(unit: Unit<'a>, restriction: Restriction, diagnostics: Vec<Diagnostic>) -> Self {
        let Unit { source, dialect, evaluation, tree, prelude, items } = unit;
        let mut unifier = Unifier::new(TYPE_ALLOWANCE + 2 * source.text().len());
        unifier.allows_comparing_functions = dialect == Dialect::Ocaml;
        let mut inference = Self {
            source,
            tree,
            items,
            prelude,
            dialect,
            evaluation,
            default_number: if dialect == Dialect::Course { Type::NAT } else { Type::INT },
            context: Context { scope: Scope::initial(&mut unifier.types), ..Context::default() },
            prelude_scope: Scope::default(),
            unifier,
            terms: Terms::default(),
            imported: Vec::new(),
            imported_names: FxHashMap::default(),
            calls: FxHashSet::default(),
            suspect_names: FxHashSet::default(),
            restricted: FxHashMap::default(),
            aliases: Aliases::default(),
            restriction,
            exceptions: Exceptions::default(),
            views: FxHashMap::default(),
            matched_tuple: None,
            reviews: Vec::new(),
            goal: None,
            signature: Vec::new(),
            diagnostics,
        };
        inference.declare_prelude_types();
        inference
    }

    fn program(&mut self) -> Option<core::Program> {
        let mut bindings = Vec::new();
        for item in self.items {
            let (mark, reviews, rolls) =
                (self.context.scope.mark(), self.reviews.len(), self.context.rolls.len());
            if let Err(failure) = self.item(item, &mut bindings) {
                self.reviews.truncate(reviews);
                self.context.rolls.truncate(rolls);
                self.recover(item, failure, mark);
                if self.errors() >= ERRORS {
                    break;
                }
            }
        }
        self.finish(bindings)
    }

    fn item(&mut self, item: &'a Item<'a>, bindings: &mut Vec<Binding>) -> Inferred<()> {
        self.context.scope.type_variables.clear();
        self.context.annotation_level = 0;
        match item {
            Item::Types(declarations) => self.declare_types(declarations)?,
            Item::Exception(declaration) => self.declare_exception(declaration, None)?,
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
                if self.is_ocaml_code() {
                    self.reviews.push(Review::Dropped(span, ty));
                    bindings.push(self.discard(value));
                    return Ok(());
                }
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
        self.report_failure(failure);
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
                    Rc::make_mut(&mut context.scope.types).remove(declaration.name.text);
                    self.suspect_names.insert(declaration.name.text);
                    match &declaration.definition {
                        TypeDefinition::Alias(_) => {}
                        TypeDefinition::Variant(constructors) => self
                            .suspect_names
                            .extend(constructors.iter().map(|(name, _)| name.text)),
                        TypeDefinition::Record(fields) => {
                            self.suspect_names.extend(fields.iter().map(|field| field.name.text))
                        }
                    }
                }
            }
            Item::Exception(declaration) => _ = self.suspect_names.insert(declaration.name.text),
            Item::Expression(_) => {}
        }
    }

    fn report_failure(&mut self, failure: Failure) {
        if let Failure::Report(diagnostic) = failure {
            self.diagnostics.push(diagnostic);
        }
    }

    fn is_lazy(&self) -> bool {
        self.evaluation == Evaluation::Lazy
    }

    /// The prelude is always PCF.
    fn is_ocaml_code(&self) -> bool {
        self.dialect == Dialect::Ocaml && self.context.site.is_none()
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
        if self.is_ocaml_code() { Type::INT } else { self.unifier.fresh(0, Class::Number) }
    }

    fn position(&self, span: Span) -> Position {
        self.context.site.unwrap_or_else(|| self.source.position(span.start))
    }

    fn infer(&mut self, expression: syntax::Expression) -> Inferred<(core::Expression, Type)> {
        let ty = self.fresh();
        Ok((self.check(expression, ty, Reason::None)?, ty))
    }
}
