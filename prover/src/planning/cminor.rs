//! The plan for the step from CPS to Cminor.

use cranelift_entity::EntityRef;
use pcf_ir::cminor;
use pcf_ir::hints::{Code, Lowering};
use rustc_hash::FxHashMap;

use super::{complete, meets, same_link};
use crate::kernel::plan::{Cut, Guide, Link, Plan};
use crate::language::Program;
use crate::meaning::lowered;

pub(crate) fn to_cminor(before: &Program, after: &Program, hints: &Lowering) -> Plan {
    let mut plan = Plan::default();
    for (name, Code { of, is_for_closures, blocks }) in &hints.functions {
        let Some(function) = after.function(name.index()) else { continue };
        let (body, id) = (
            lowered::direct(*of),
            if *is_for_closures { lowered::entry(*of) } else { lowered::direct(*of) },
        );
        let cut = |label: usize| {
            let point = (body, blocks.get(&cminor::Label::new(label))?.index());
            meets(before, point, function, label)
                .then_some(Cut { point: Some(point), ..Cut::default() })
        };
        let link = Some(Link { function: Some(id), ..same_link(function) });
        plan.guides.insert(
            function.id,
            Guide { link, cuts: (0..function.blocks.len()).map(cut).collect(), ..Guide::default() },
        );
    }
    complete(plan)
}

/// The hints for a program, made to fit another that has the same names and nearly the same shape.
pub fn transfer(hints: &Lowering, from: &cminor::Program, to: &cminor::Program) -> Lowering {
    let statics: FxHashMap<_, _> =
        from.statics.iter().map(|(name, definition)| (&definition.name, name)).collect();
    let functions: FxHashMap<_, _> =
        from.functions.iter().map(|(name, function)| (&function.name, name)).collect();
    let constant = |(name, definition): (_, &cminor::Static)| {
        Some((name, *hints.statics.get(statics.get(&definition.name)?)?))
    };
    let code = |(name, function): (_, &cminor::Function)| {
        let original = *functions.get(&function.name)?;
        let code = hints.functions.get(&original)?;
        let pairs = as_found(function).into_iter().zip(as_found(&from.functions[original]));
        let blocks = pairs.filter_map(|(label, other)| Some((label, *code.blocks.get(&other)?)));
        Some((name, Code { blocks: blocks.collect(), ..code.clone() }))
    };
    Lowering {
        statics: to.statics.iter().filter_map(constant).collect(),
        functions: to.functions.iter().filter_map(code).collect(),
        ..hints.clone()
    }
}

/// The blocks, in an order that depends only on the edges.
fn as_found(function: &cminor::Function) -> indexmap::IndexSet<cminor::Label> {
    let mut found = indexmap::IndexSet::from([cminor::Label::ENTRY]);
    for next in 0.. {
        let Some(&label) = found.get_index(next) else { break };
        found.extend(function.blocks[label].exit.successors());
    }
    found
}
