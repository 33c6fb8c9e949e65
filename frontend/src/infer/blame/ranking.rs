//! How likely each suspect is to be the mistake.
//!
//! A score is a sum of weights, in tenths of a unit of log-odds. They were fitted to what students
//! went on to change, as `docs/errors.md` says.

use self::Origin::*;
use crate::core::Literal;
use crate::infer::mismatch::INFINITE;
use crate::repair::Slip;
use crate::syntax::{Expression, ExpressionKind, Role, Tree};
use crate::{Diagnostic, Span};

/// What a hole does to the error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    None,
    /// The item then has its first error here.
    Postpones(Span),
    Cures,
}

/// Where a name is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Local,
    /// It is the function being defined.
    Itself,
    Program,
    Library,
}

/// A place that the error could be reported at.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// Absent for the place where inference stopped, if no hole can stand there.
    pub(super) expression: Option<Expression>,
    pub(super) span: Span,
    pub(super) role: Role,
    pub(super) effect: Effect,
    pub(super) origin: Option<Origin>,
    /// Whether it has a type of its own, so that only its surroundings disagree with it.
    pub(super) is_sound: bool,
    /// Whether no hole in a part of it does as much.
    pub(super) is_innermost: bool,
}

#[derive(Clone, Copy)]
enum Form {
    Name(Origin),
    Number,
    Literal,
    Unit,
    Nil,
    /// A constructor without fields.
    Constant,
    Construct,
    Cons,
    Tuple,
    List,
    Function,
    Apply,
    Infix,
    If,
    /// With no `else`.
    HalfIf,
    Match,
    Block,
    /// Or anything else that is no expression.
    Pattern,
    Other,
}

/// To the place where inference stopped.
#[derive(Clone, Copy)]
enum Relation {
    At,
    Around,
    Inside,
    Before,
    After,
}

fn of_form(form: Form) -> i32 {
    match form {
        Form::HalfIf => 66,
        Form::List => 14,
        Form::Number => 14,
        Form::Nil => 10,
        Form::Function => 9,
        Form::Construct => 7,
        Form::Literal => 6,
        Form::Unit => 2,
        Form::Constant => 1,
        Form::Cons => -1,
        Form::Other => -2,
        Form::Apply => -6,
        Form::Name(Local) => -6,
        Form::Name(Library) => -8,
        Form::Name(Program) => -8,
        Form::Tuple => -10,
        Form::If => -22,
        Form::Pattern => -27,
        Form::Block => -43,
        _ => 0,
    }
}

fn of_role(role: Role) -> i32 {
    match role {
        Role::Item => 17,
        Role::Result => 13,
        Role::Field => 12,
        Role::Argument => 2,
        Role::Operand => 2,
        Role::Scrutinee => -1,
        Role::Other => -8,
        Role::Callee => -23,
        Role::Operator => -35,
        _ => 0,
    }
}

fn of_form_in_role(form: Form, role: Role) -> i32 {
    match (form, role) {
        (Form::Apply, Role::Other) => 16,
        (Form::Name(Local), Role::Callee) => 13,
        (Form::Name(Local), Role::Operand) => 6,
        (Form::Infix, Role::Argument) => 5,
        (Form::Name(Local), Role::Branch) => 2,
        (Form::Tuple, Role::Value) => 1,
        (Form::Apply, Role::Result) => -3,
        (Form::Literal, Role::Operand) => -3,
        (Form::Infix, Role::Operand) => -5,
        (Form::Name(Local), Role::Argument) => -11,
        (Form::Apply, Role::Value) => -12,
        _ => 0,
    }
}

fn of_form_there(form: Form, relation: Relation) -> i32 {
    match (form, relation) {
        (Form::List, Relation::Around) => 13,
        (Form::Apply, Relation::Before) => 2,
        (Form::Match, Relation::Before) => 1,
        (Form::Match, Relation::Around) => -8,
        (Form::Infix, Relation::At) => -13,
        _ => 0,
    }
}

fn of_role_there(role: Role, relation: Relation) -> i32 {
    match (role, relation) {
        (Role::Body, Relation::Before) => 13,
        (Role::Value, Relation::Before) => 12,
        (Role::Operand, Relation::Around) => 11,
        (Role::Argument, Relation::Around) => 8,
        (Role::Branch, Relation::At) => 5,
        (Role::Argument, Relation::Before) => -2,
        (Role::Branch, Relation::Before) => -3,
        (Role::Value, Relation::Around) => -4,
        (Role::Operand, Relation::Before) => -5,
        (Role::Result, Relation::Around) => -5,
        (Role::Body, Relation::Around) => -11,
        _ => 0,
    }
}

fn of_relation(relation: Relation, is_infinite: bool) -> i32 {
    let [usual, if_infinite] = match relation {
        Relation::At => [8, 1],
        Relation::Around => [-3, -12],
        Relation::Inside => [-9, -6],
        Relation::Before => [0, 12],
        Relation::After => [7, 7],
    };
    if is_infinite { if_infinite } else { usual }
}

/// What a suspect gains if this repair of it helps.
pub(crate) fn worth(slip: Slip) -> i32 {
    match slip {
        Slip::Operator => 33,
        Slip::Commas => 21,
        Slip::Parentheses => 18,
        Slip::Juxtaposition => 14,
        Slip::Order => 11,
        _ => 0,
    }
}

const CURES: i32 = 23;
/// Where there are several errors, it does not get as far as the best.
const FALLS_SHORT: i32 = -6;
const INNERMOST: i32 = -3;
/// For each doubling of the number of suspects inside it.
const SIZE: i32 = -10;

impl Candidate {
    fn form(&self, tree: &Tree) -> Form {
        use ExpressionKind as Kind;
        let Some(expression) = self.expression else { return Form::Pattern };
        match &tree[expression].kind {
            Kind::Name(_) => Form::Name(self.origin.unwrap_or(Library)),
            Kind::Literal(Literal::Number(_)) => Form::Number,
            Kind::Literal(_) | Kind::Sized(..) => Form::Literal,
            Kind::Tuple(parts) if parts.is_empty() => Form::Unit,
            Kind::Tuple(_) => Form::Tuple,
            Kind::List(items) if items.is_empty() => Form::Nil,
            Kind::List(_) | Kind::Array(_) => Form::List,
            Kind::Construct(name, _) if name.text == "::" => Form::Cons,
            Kind::Construct(_, None) => Form::Constant,
            Kind::Construct(..) => Form::Construct,
            Kind::Function(..) | Kind::Cases(_) => Form::Function,
            Kind::Apply(..) => Form::Apply,
            Kind::Infix(..) | Kind::Negate(_) => Form::Infix,
            Kind::If { otherwise: None, .. } => Form::HalfIf,
            Kind::If { .. } => Form::If,
            Kind::Match(..) => Form::Match,
            Kind::Block(..) => Form::Block,
            _ => Form::Other,
        }
    }

    fn relation(&self, found_at: Span) -> Relation {
        match self.span {
            span if span == found_at => Relation::At,
            span if span.holds(found_at) => Relation::Around,
            span if found_at.holds(span) => Relation::Inside,
            span if span.start < found_at.start => Relation::Before,
            _ => Relation::After,
        }
    }

    /// Where the next error ends, if there is one.
    fn reach(&self) -> u32 {
        if let Effect::Postpones(next) = self.effect { next.end } else { 0 }
    }
}

/// With their scores, the likeliest first.
pub(super) fn rank(
    candidates: &[Candidate],
    error: &Diagnostic,
    tree: &Tree,
) -> Vec<(Candidate, i32)> {
    let sound = candidates.iter().filter(|candidate| candidate.is_sound);
    let (furthest, found_at) =
        (sound.map(Candidate::reach).max().unwrap_or(0), error.span().unwrap_or_default());
    let score = |candidate: &Candidate| {
        let (form, role, relation) =
            (candidate.form(tree), candidate.role, candidate.relation(found_at));
        let size = candidates.iter().filter(|inner| candidate.span.holds(inner.span)).count();
        let effect = match candidate.effect {
            Effect::Cures => CURES,
            _ if candidate.reach() < furthest => FALLS_SHORT,
            _ => 0,
        };
        of_form(form)
            + of_role(role)
            + of_form_in_role(form, role)
            + of_form_there(form, relation)
            + of_role_there(role, relation)
            + of_relation(relation, error.message().ends_with(INFINITE))
            + effect
            + INNERMOST * i32::from(candidate.is_innermost)
            + SIZE * size.ilog2() as i32
    };
    let mut ranked: Vec<_> =
        candidates.iter().map(|candidate| (*candidate, score(candidate))).collect();
    ranked.sort_by_key(|&(_, score)| -score);
    ranked
}
