//! From a pass's hints to a plan for the kernel. Nothing here is trusted.

mod cminor;
mod core;
mod cps;

use rustc_hash::FxHashMap;

pub(crate) use self::cminor::to_cminor;
pub use self::cminor::transfer;
pub(crate) use self::core::from_core;
pub(crate) use self::cps::between_cps;
use crate::kernel::plan::{Link, Pattern, Plan};
use crate::language::{Function, FunctionId, Point, Program, Variable};

/// The variable that stands for each numbered one, for each function that has been asked about.
#[derive(Default)]
struct Numbering(FxHashMap<FunctionId, FxHashMap<u32, Variable>>);

impl Numbering {
    fn find(&mut self, function: &Function, number: u32) -> Option<Variable> {
        let numbered = || {
            (0..)
                .zip(&function.variables)
                .filter_map(|(variable, name)| Some((name.number?, variable)))
                .collect()
        };
        self.0.entry(function.id).or_insert_with(numbered).get(&number).copied()
    }
}

fn same_link(function: &Function) -> Link {
    Link {
        function: Some(function.id),
        parameters: Pattern::in_order(function.parameters().len()),
        results: Pattern::in_order(function.results),
    }
}

/// Paths meet at a block if they do in either program.
fn meets(before: &Program, (function, label): Point, after: &Function, own: usize) -> bool {
    let block = before.function(function).and_then(|function| function.blocks.get(label));
    block.is_some_and(|block| block.shape.entrances > 1 || after.blocks[own].shape.entrances > 1)
}

fn complete(mut plan: Plan) -> Plan {
    for guide in plan.guides.values() {
        plan.implemented.extend(guide.link.as_ref().and_then(|link| link.function));
        plan.points.extend(guide.cuts.iter().flatten().filter_map(|cut| cut.point));
    }
    plan.implemented.extend(&plan.unfolded);
    plan
}
