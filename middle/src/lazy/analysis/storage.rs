//! What the collector can do about thunks, and what each sort of cell must have room for.
//!
//! It can drop the cell of a list's tail once that is evaluated, if the tail may as well be the list
//! itself: such a sort of cell is *transparent*. And it can carry out a [`Selection`] from a tuple
//! that has been evaluated, so that the other fields do not stay alive. Neither could be undone, so
//! both are only for code that does not search.

use pcf_frontend::flat::{Expression, Kind, Probe, Program, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Analysis, Cells, Class, Effect, Effects, Holder, Laziness, Part};

/// An expression that only picks a field of a tuple or a record, when another may be large.
#[derive(Clone, Copy)]
pub(crate) struct Selection {
    pub(crate) whole: Variable,
    pub(crate) index: usize,
    /// The pattern's name for the field.
    pub(crate) field: Variable,
}

impl Selection {
    pub(crate) fn of(program: &Program, expression: Expression) -> Option<Self> {
        let variable = |expression: Expression| match program[expression].kind {
            Kind::Variable(variable) => Some(variable),
            _ => None,
        };
        let case = match &program[expression].kind {
            // This is how `order` leaves one.
            &Kind::Strict(name, value, body) if matches!(program[body].kind, Kind::Case(_)) => {
                let inner = Self::of(program, body).filter(|inner| inner.whole == name)?;
                return Some(Self { whole: variable(value)?, ..inner });
            }
            Kind::Case(case) => case,
            _ => return None,
        };
        let [arm] = &case.arms[..] else { return None };
        let (whole, field, types) =
            (variable(case.scrutinee)?, variable(arm.body)?, &program.types);
        let index = arm.fields.iter().position(|&other| other == field)?;
        let is_large = |&other: &Variable| other != field && !types.is_scalar(program[other].ty);
        (types.constructor_count(program[whole].ty) == 1 && arm.fields.iter().any(is_large))
            .then_some(Self { whole, index, field })
    }
}

#[derive(Default)]
pub(crate) struct Storage {
    /// A class has at most one such sort.
    transparent: FxHashMap<Class, Cells>,
    noted: FxHashSet<Cells>,
    /// The variables whose thunks are selections. Each has the same sort of cell as its field.
    selectors: FxHashMap<Variable, Selection>,
}

impl Storage {
    /// Makes some sorts of cell one, so this is for after the passes, which gain from finer ones.
    pub(crate) fn of(program: &Program, analysis: &mut Analysis) -> Self {
        let (expressions, mut storage) = (program.live_expressions(), Self::default());
        let (mut pairs, Analysis { flow, laziness, effects }) = (Vec::new(), analysis);
        let delayed = expressions.iter().flat_map(|&expression| program[expression].kind.delayed());
        for (variable, value) in delayed {
            if let Some(selection) = Selection::of(program, value)
                && let Some(cells) = laziness.cells_of(variable)
                && effects.forcing(cells) < Effect::Searches
                && !flow.is_open(value)
                && !flow.facts(flow.class_of(selection.whole)).is_open
            {
                let field = Part::Field(0, selection.index);
                let field = Holder::Part(flow.class_of(selection.whole), field);
                pairs.push((Holder::Variable(variable), field));
                storage.selectors.insert(variable, selection);
            }
        }
        if !pairs.is_empty() {
            *laziness = Laziness::of(program, flow, &pairs);
            *effects = Effects::of(program, flow, laziness);
        }

        for &expression in &expressions {
            let Kind::Probe(probe, operands) = &program[expression].kind else { continue };
            let cells = operands.first().and_then(|&first| laziness.cells_of(first));
            storage.noted.extend(cells.filter(|&cells| match probe {
                Probe::Note | Probe::Yields => true,
                Probe::Notes => effects.forcing(cells) == Effect::Searches,
                _ => false,
            }));
        }

        // With one sort for all the fields of a class, a value can move between them in its old cell.
        let (mut firsts, mut merged) = (FxHashMap::default(), FxHashMap::default());
        for (whole, class, cells) in laziness.fields(flow) {
            let effect = effects.forcing(cells);
            if effect < Effect::Searches
                && !flow.facts(class).is_open
                && !storage.noted.contains(&cells)
            {
                let first = *firsts.entry((class, effect)).or_insert(cells);
                merged.insert(cells, first);
                if whole == class {
                    storage.transparent.entry(class).or_insert(first);
                }
            }
        }
        laziness.merge(&merged);
        storage
    }

    pub(crate) fn transparent(&self, class: Class) -> Option<Cells> {
        self.transparent.get(&class).copied()
    }

    pub(crate) fn has_notes(&self, cells: Cells) -> bool {
        self.noted.contains(&cells)
    }

    pub(crate) fn selector(&self, variable: Variable) -> Option<Selection> {
        self.selectors.get(&variable).copied()
    }
}
