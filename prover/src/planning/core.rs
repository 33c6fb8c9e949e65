//! The plan for the step from Core to CPS.

use cranelift_entity::EntityRef;
use pcf_ir::cps::{self, FunctionName};
use pcf_ir::hints::{Hints, Origin, Purpose, Source};
use rustc_hash::FxHashMap;

use super::{Numbering, complete, meets};
use crate::kernel::plan::{Cut, Guide, Holder, Link, Pattern, Plan};
use crate::language::{Program, Variable};
use crate::meaning::core::Places;
use crate::meaning::tables::Tables;

pub(crate) fn from_core(
    before: &Program,
    places: &Places,
    (tables, after): (&Tables, &Program),
    hints: &Hints,
) -> Plan {
    let (mut plan, mut numbering) = (Plan::default(), Numbering::default());
    plan.arities.extend(hints.arities.iter().map(|(ty, &arity)| (ty.as_u32(), arity)));
    plan.unfolded.extend(&places.derived);
    let source_of = |variable: &cps::Variable| match hints.variables.get(variable) {
        Some(Source::Core(source)) => Some(source.as_u32()),
        _ => None,
    };
    for function in after.functions.iter().flatten() {
        let name = FunctionName::new(function.id);
        let Ok(source) = tables.function(name) else { continue };
        // The first parameter after is the tuple of free variables.
        let (count, results) = (function.parameters().len(), Pattern::in_order(1));
        let link = match hints.purposes.get(&name) {
            _ if name == tables.main => {
                Some(Link { function: Some(before.entry), parameters: Vec::new(), results })
            }
            Some(Purpose::Derived) => Some(Link {
                function: None,
                parameters: (1..count).map(Pattern::Place).collect(),
                results,
            }),
            Some(&Purpose::Function(expression, place)) => {
                places.functions.get(&(expression, place)).and_then(|&id| {
                    let (stage, early) =
                        (before.function(id)?, source.parameters().split_last()?.1);
                    let places: FxHashMap<_, _> = early.iter().map(source_of).zip(1..).collect();
                    let pattern = |&capture: &Variable| {
                        let number = stage.variables[capture as usize].number;
                        number
                            .and(places.get(&number))
                            .map_or(Pattern::Fixed, |&place| Pattern::Place(place))
                    };
                    let captures = stage.parameters().split_last()?.1.iter().map(pattern);
                    Some(Link {
                        function: Some(id),
                        parameters: captures.chain([Pattern::Place(count - 1)]).collect(),
                        results,
                    })
                })
            }
            None => None,
        };
        let mut cut = |(label, block): (cps::Label, &cps::Block)| {
            if block.origin == Origin::Meeting {
                return Some(Cut::default());
            }
            let point = *places
                .points
                .get(&block.origin)
                .filter(|&&point| meets(before, point, function, label.index()))?;
            let mut bound = |(place, parameter)| {
                Some((
                    Holder::Variable(
                        numbering.find(before.function(point.0)?, source_of(parameter)?)?,
                    ),
                    Pattern::Place(place),
                ))
            };
            let relation = matches!(block.origin, Origin::Before(_) | Origin::Chosen(_))
                .then(|| block.parameters.iter().enumerate().filter_map(&mut bound).collect());
            Some(Cut { point: Some(point), relation, ..Cut::default() })
        };
        let cuts = source.blocks.iter().map(&mut cut).collect();
        plan.guides.insert(function.id, Guide { link, cuts, ..Guide::default() });
    }
    complete(plan)
}
