//! Early evaluation: a variable that is sure to be needed is evaluated before it is passed on. If
//! every caller does so, the parameter holds a plain value, and `float` removes the thunks.
//!
//! ```text
//! let t = n - 1 in                   let t = n - 1 in let! t/2 = t in
//! let u = total + n in         ==>   let u = total + n in let! u/2 = u in
//! loop(t, u)                         loop(t/2, u/2)
//! ```
//!
//! There are two passes. `order` handles `t`, which `loop` would evaluate first anyway, so nothing
//! can tell. `strictness` handles `u`, which it needs only at the end.

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::flat::{Expression, Kind, Program, Renaming, Variable};
use pcf_frontend::limits::deeper;

use super::demand::demands;
use super::{Expanded, groups};
use crate::lazy::analysis::Analysis;

/// The variables to evaluate just before each expression.
type Plan = SecondaryMap<Expression, Vec<Variable>>;

pub(super) fn order(Expanded(program): &mut Expanded) -> bool {
    let analysis = Analysis::of(program);
    let (demands, mut plan) = (demands(program, &analysis), Plan::new());
    for expression in program.live_expressions() {
        plan[expression].clone_from(&demands[expression].first);
    }
    carry_out(program, &plan)
}

/// This changes the order of two computations that are both needed. If neither takes part in the
/// search, that shows only when both go wrong: the program may then stop with the other's error. So
/// it is done only in and around recursion, where thunks would otherwise pile up.
pub(super) fn strictness(Expanded(program): &mut Expanded) -> bool {
    let analysis = Analysis::of(program);
    let (demands, mut plan) = (demands(program, &analysis), Plan::new());
    let mut recursive = EntitySet::new();
    recursive.extend(groups(program).into_iter().filter(|group| group.1).flat_map(|group| group.0));
    for name in program.live_functions() {
        for expression in program.expressions_in(name) {
            let kind = &program[expression].kind;
            let (place, candidates) = match kind {
                _ if !analysis.effects.is_plain(expression) => continue,
                Kind::Call(callee, _) if recursive.contains(*callee) => (expression, kind.uses()),
                _ if !recursive.contains(name) => continue,
                Kind::Call(..) | Kind::Apply(..) => (expression, kind.uses()),
                Kind::Let(variable, _, body) => (*body, std::slice::from_ref(variable)),
                _ => continue,
            };
            let may_move = |variable: &&Variable| {
                let cells = analysis.laziness.cells_of(**variable);
                demands[place].needed.contains(variable)
                    && cells.is_some_and(|cells| analysis.effects.commute(cells, expression))
            };
            plan[place].extend(&demands[place].first);
            plan[place].extend(candidates.iter().filter(may_move));
        }
    }
    carry_out(program, &plan)
}

fn carry_out(program: &mut Program, plan: &Plan) -> bool {
    let before = program.variables.len();
    for name in program.live_functions() {
        rewrite(program, plan, program[name].body, &mut Renaming::default());
    }
    program.variables.len() > before
}

/// `evaluated` has a name for the value of each variable that has been evaluated on the way here.
fn rewrite(program: &mut Program, plan: &Plan, expression: Expression, evaluated: &mut Renaming) {
    // These evaluate a variable already.
    let (planned, named) = match program[expression].kind {
        Kind::Variable(_) => (&[][..], None),
        Kind::Strict(name, value, _) if let Kind::Variable(variable) = program[value].kind => (
            plan[expression].strip_prefix(&[variable]).map_or(&plan[expression][..], |_| &[]),
            Some((variable, name)),
        ),
        _ => (&plan[expression][..], None),
    };
    let mut added = Vec::new();
    for &variable in planned {
        evaluated.entry(variable).or_insert_with(|| {
            added.push((variable, program.copy_of(variable)));
            added[added.len() - 1].1
        });
    }
    // A probe wants the cell, and not its value.
    if !matches!(program[expression].kind, Kind::Probe(..)) {
        program[expression].kind.rename_uses(evaluated);
    }
    let named = named.filter(|(variable, _)| !evaluated.contains_key(variable));
    for (index, child) in program[expression].kind.children().into_iter().enumerate() {
        evaluated.extend(named.filter(|_| index > 0));
        deeper(|| rewrite(program, plan, child, evaluated));
    }
    named.into_iter().for_each(|(variable, _)| _ = evaluated.remove(&variable));
    for (variable, name) in added.into_iter().rev() {
        evaluated.remove(&variable);
        let value = program.add(
            program[variable].ty,
            program[expression].position,
            Kind::Variable(variable),
        );
        program.wrap(expression, |body| Kind::Strict(name, value, body));
    }
}
