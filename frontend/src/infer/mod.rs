//! Hindley-Milner type inference, which turns syntax into Core as it goes.
//!
//! ```text
//! let id x = x in id 1   ==>   let<'a> id : 'a -> 'a = fun (x : 'a) -> x in id<int> 1
//! ```
//!
//! Each expression is checked against the type that its context expects, together with the
//! [`Reason`] for expecting it. An error then points at the smallest part that is wrong, and can
//! say why. One error ends a top-level item; the next item is checked all the same.
//!
//! [`modules`] and [`labels`] end here too: Core has neither.

mod aliases;
mod annotations;
mod application;
mod bindings;
mod blame;
mod builtins;
mod c;
mod calls;
mod construction;
mod constructors;
mod cycles;
mod declarations;
mod exceptions;
mod expressions;
mod externals;
mod finish;
mod formats;
mod functions;
mod hints;
mod idle;
mod items;
mod labels;
mod lazy;
mod library;
mod loops;
mod matches;
mod mismatch;
mod modules;
mod names;
mod naturals;
mod order;
mod patterns;
mod probe;
mod quantifiers;
mod records;
mod restriction;
mod rolls;
mod scope;
mod session;
mod specifications;
mod suggestions;
mod survey;
mod uncaught;
mod unify;
mod unused;
mod views;

use std::rc::Rc;

use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};

use self::aliases::Aliases;
use self::blame::Blame;
pub(crate) use self::blame::worth;
use self::exceptions::Exceptions;
use self::finish::Review;
use self::items::Suspects;
use self::library::Imports;
pub(crate) use self::library::Library;
use self::mismatch::Reason;
use self::modules::Modules;
pub(crate) use self::modules::Unit;
use self::naturals::Naturals;
use self::probe::Probe;
pub use self::probe::{Completion, Insight};
use self::restriction::Restriction;
use self::rolls::Roll;
use self::scope::{Scope, Structure};
pub use self::session::{Announcement, Checker, Phrase, Step};
use self::survey::Survey;
use self::unify::{Class, Level, Unifier};
use self::views::View;
use crate::core::{self, Terms, Variable};
use crate::repair::Dispute;
use crate::service::External;
use crate::syntax::{self, Tree};
use crate::types::{Data, Type, TypeVariable};
use crate::{Diagnostic, Dialect, Evaluation, Position, Severity, Sources, Span};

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
pub(crate) struct Parsed<'a> {
    pub(crate) sources: &'a Sources,
    pub(crate) evaluation: Evaluation,
    /// The first is the main one.
    pub(crate) units: &'a [Unit<'a>],
    pub(crate) library: &'a Library,
}

struct Inference<'a> {
    sources: &'a Sources,
    /// That of the scope's file.
    tree: &'a Tree<'a>,
    survey: &'a Survey<'a>,
    /// The main file's.
    dialect: Dialect,
    evaluation: Evaluation,
    /// The type of numbers that nothing decides.
    default_number: Type,
    unifier: Unifier,
    terms: Terms,
    context: Context<'a>,
    modules: Modules<'a>,
    imports: Imports<'a>,
    /// The place of each field and constructor in its type.
    places: FxHashMap<(Data, &'a str), usize>,
    /// The applications that `.ml` files have written.
    calls: FxHashSet<core::Expression>,
    suspects: Suspects<'a>,
    /// Variables that are not polymorphic only because of the value restriction.
    restricted: FxHashMap<Variable, Span>,
    /// Variables whose bindings are left out unless something uses them.
    droppable: EntitySet<Variable>,
    aliases: Aliases,
    restriction: Restriction,
    exceptions: Exceptions,
    views: FxHashMap<core::Pattern, View>,
    /// A tuple that is matched at once, which OCaml evaluates from the left.
    matched_tuple: Option<syntax::Expression>,
    reviews: Vec<Review>,
    /// The expression that a lazy program ends in.
    goal: Option<core::Expression>,
    signature: Vec<(Option<String>, Type)>,
    externals: Vec<(External, Span)>,
    naturals: Naturals,
    /// Of each `let` and each expression that is an item.
    item_extents: Vec<Span>,
    main_exports: Structure<'a>,
    inquiry: Inquiry<'a>,
    diagnostics: Vec<Diagnostic>,
    if_run: Option<Diagnostic>,
}

/// What is wanted of inference, beside the program.
#[derive(Default)]
enum Inquiry<'a> {
    #[default]
    None,
    Blame(Box<Blame<'a>>),
    Probe(Box<Probe<'a>>),
}

/// What inference finds.
pub(crate) struct Findings {
    /// Absent if there is an error.
    pub(crate) program: Option<core::Program>,
    pub(crate) externals: Vec<(External, Span)>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// A warning that does not apply to a file that is only checked.
    pub(crate) if_run: Option<Diagnostic>,
    pub(crate) disputes: Vec<Dispute>,
    /// How many expressions it has made, as a measure of its time.
    pub(crate) work: usize,
}

/// The state that is set aside while another file, or a definition of the library, is checked.
struct Context<'a> {
    scope: Scope<'a>,
    frame: Frame<'a>,
    level: Level,
    /// The locally abstract types around this place.
    captured: Vec<TypeVariable>,
    /// The types declared so far, in order.
    declared: Vec<Data>,
    rolls: Vec<Roll>,
    /// Whether the code so far has an operation that may fail on purpose.
    may_fail: bool,
}

/// The state that each structure has of its own.
#[derive(Clone, Default)]
struct Frame<'a> {
    /// What it has defined so far.
    exports: Structure<'a>,
    /// What comes before the names of its types and variables, as in `M.N.`.
    path: Rc<str>,
    /// Whether it is inside an expression.
    is_local: bool,
    /// Whether it has been checked before, like a functor's body when that is applied.
    is_copy: bool,
    /// In the library, the user's position that stands for all of its own.
    site: Option<Position>,
    /// `'a` is one type throughout an item.
    type_variables: FxHashMap<&'a str, Type>,
    /// The level of those.
    annotation_level: Level,
    /// The patterns of the non-recursive `let`s whose values are being checked.
    defining: Vec<syntax::Pattern>,
}

impl<'a> Context<'a> {
    fn new(scope: Scope<'a>, frame: Frame<'a>) -> Self {
        Self {
            scope,
            frame,
            level: 0,
            captured: Vec::new(),
            declared: Vec::new(),
            rolls: Vec::new(),
            may_fail: false,
        }
    }
}

/// Says what is at this offset.
pub(crate) fn probe(parsed: Parsed, offset: u32, wants_completions: bool) -> Insight {
    let survey = Survey::open(parsed);
    let mut inference = Inference::new(parsed, &survey, Restriction::of(parsed.evaluation));
    inference.inquiry = Inquiry::Probe(Box::new(Probe::new(offset, wants_completions)));
    inference.main_unit();
    inference.insight()
}

/// With a `budget` of expressions to check, it also seeks the mistake behind each error.
pub(crate) fn infer(parsed: Parsed, budget: Option<usize>) -> Findings {
    let mut survey = Survey::of(parsed);
    let mut attempt = |restriction| loop {
        let mut inference = Inference::new(parsed, &survey, restriction);
        inference.inquiry =
            budget.map_or(Inquiry::None, |budget| Inquiry::Blame(Box::new(Blame::new(budget))));
        let program = inference.program();
        if !inference.has_unforeseen_handlers() {
            let (disputes, work) = (inference.take_disputes(), inference.terms.expressions.len());
            let Inference { externals, diagnostics, if_run, restriction, .. } = inference;
            return (
                Findings { program, externals, diagnostics, if_run, disputes, work },
                restriction,
            );
        }
        let caught = std::mem::take(&mut inference.exceptions.caught_by_library);
        drop(inference);
        survey.catchable.merge(caught);
    };
    let (findings, restriction) = attempt(Restriction::of(parsed.evaluation));
    // A type that is not generalised can carry a `nat` or a `mu` type from one use to another. So a
    // program that has those, and is valid without the relaxed value restriction, goes without it.
    let has_naturals = |program: &core::Program| {
        program.terms.expressions.values().any(|node| node.ty == Type::NAT)
    };
    if restriction == (Restriction::Relaxed { was_needed: true })
        && budget.is_none()
        && parsed.main().dialect != Dialect::Ocaml
        && findings.program.as_ref().is_none_or(has_naturals)
        && let (plain @ Findings { program: Some(_), .. }, _) = attempt(Restriction::Plain)
    {
        return plain;
    }
    findings
}

impl<'a> Inference<'a> {
    fn new(parsed: Parsed<'a>, survey: &'a Survey<'a>, restriction: Restriction) -> Self {
        let (Parsed { sources, evaluation, .. }, main) = (parsed, parsed.main());
        let bytes: usize = sources.files().iter().map(|file| file.text().len()).sum();
        let mut inference = Self {
            sources,
            tree: &main.tree,
            survey,
            dialect: main.dialect,
            evaluation,
            default_number: if main.dialect == Dialect::Course { Type::NAT } else { Type::INT },
            unifier: Unifier::new(TYPE_ALLOWANCE + 2 * bytes),
            terms: Terms::default(),
            context: Context::new(Scope::new(main), Frame::default()),
            modules: Modules::new(parsed.units),
            imports: Imports::new(parsed.library, main),
            places: FxHashMap::default(),
            calls: FxHashSet::default(),
            suspects: Suspects::default(),
            restricted: FxHashMap::default(),
            droppable: EntitySet::new(),
            aliases: Aliases::default(),
            restriction,
            exceptions: Exceptions::default(),
            views: FxHashMap::default(),
            matched_tuple: None,
            reviews: Vec::new(),
            goal: None,
            signature: Vec::new(),
            externals: Vec::new(),
            naturals: Naturals::default(),
            item_extents: Vec::new(),
            main_exports: Structure::default(),
            inquiry: Inquiry::None,
            if_run: None,
            diagnostics: Vec::new(),
        };
        inference.start_library();
        inference
    }

    fn program(&mut self) -> Option<core::Program> {
        let bindings = self.main_unit();
        self.finish(bindings)
    }

    /// Gives the former one.
    fn set_scope(&mut self, scope: Scope<'a>) -> Scope<'a> {
        self.tree = &scope.file.tree;
        self.unifier.allows_comparing_functions = scope.file.dialect == Dialect::Ocaml;
        std::mem::replace(&mut self.context.scope, scope)
    }

    /// Does the work as if nothing else were under way, and gives the context that it ends with.
    fn apart<T>(
        &mut self,
        scope: Scope<'a>,
        frame: Frame<'a>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, Context<'a>) {
        let scope = self.set_scope(scope);
        let inner = Context::new(self.context.scope.clone(), frame);
        let (outer, matched) =
            (std::mem::replace(&mut self.context, inner), self.matched_tuple.take());
        let result = crate::limits::deeper(|| work(self));
        let inner = std::mem::replace(&mut self.context, outer);
        self.set_scope(scope);
        self.matched_tuple = matched;
        (result, inner)
    }

    fn report_failure(&mut self, failure: Failure) {
        if let Failure::Report(diagnostic) = failure {
            self.diagnostics.push(diagnostic);
        }
    }

    fn is_lazy(&self) -> bool {
        self.evaluation == Evaluation::Lazy
    }

    fn is_in_library(&self) -> bool {
        self.context.frame.site.is_some()
    }

    /// The library is always PCF.
    fn is_ocaml_code(&self) -> bool {
        self.context.scope.file.dialect == Dialect::Ocaml && !self.is_in_library()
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
        match self.context.frame.site {
            None if span.is_in_library() => Position::NONE,
            site => site.unwrap_or_else(|| self.sources.position(span.start)),
        }
    }

    fn infer(&mut self, expression: syntax::Expression) -> Inferred<(core::Expression, Type)> {
        let ty = self.fresh();
        Ok((self.check(expression, ty, Reason::None)?, ty))
    }
}
