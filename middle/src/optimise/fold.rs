//! Folding: do now what can be done with what is known.
//!
//! ```text
//! let p = (a, 2)                          let p = (a, 2)
//! let b = field 1 of p              ==>   k1()
//! if b < 3 then k1 else k2
//! ```
//!
//! It computes constants, reads fields of known constructors, calls known closures directly,
//! reuses common subexpressions and decides branches that a dominating branch has decided.

use std::cmp::Ordering;

use cranelift_entity::SecondaryMap;
use pcf_frontend::service::{Datum, Perform, is_up_to_machine};
use pcf_ir::Role;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::scoped::Scoped;
use crate::cps::{
    Array, Atom, Block, Callee, ConstantValue, Continuation, Exit, Function, Graph, Label, Labels,
    Operation, Program, Stage, Statement, Tag, Test, Type, Variable,
};
use crate::graph::Dominators;
use crate::operator::{Arithmetic, Comparison, Evaluate, Operator, Service};

/// A record with more fields than this is wide.
const WIDE: usize = 16;

/// A field is not followed into more nested functions than this, since each would capture it.
const FURTHEST: usize = 8;

pub(super) fn fold(program: &mut Program) -> bool {
    let (mut known, mut depths) = (Known::default(), SecondaryMap::new());
    let names = program.changed_since("fold");
    program.rewrite(names, |program, name, function| {
        if program.stage != Stage::Nested {
            known = Known::default();
        }
        let depth = depths[name];
        function.groups().flat_map(|(_, group)| group).for_each(|&inner| depths[inner] = depth + 1);
        let dominators = function.dominators();
        let mut folder = Folder {
            program,
            known: &mut known,
            depth,
            dominators: &dominators,
            label: Label::ENTRY,
            available: Scoped::default(),
            tags: Scoped::default(),
            orderings: Scoped::default(),
            outcomes: Scoped::default(),
            changed: false,
        };
        folder.function(function);
        folder.changed
    })
}

/// Holds wherever the variable is in scope, nested functions included.
#[derive(Default)]
struct Known {
    replacements: FxHashMap<Variable, Atom>,
    /// For fields, constructors and closures, with the depth of the function that holds each.
    definitions: FxHashMap<Variable, (Operation, usize)>,
}

/// Which of less, equal and greater are possible.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Orderings([bool; 3]);

impl Orderings {
    const ALL: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];

    fn narrowed(self, comparison: Comparison, holds: bool) -> Self {
        Self([0, 1, 2].map(|index| self.0[index] && comparison.holds(Self::ALL[index]) == holds))
    }
}

struct Folder<'a> {
    program: &'a mut Program,
    known: &'a mut Known,
    /// How many functions are around this one.
    depth: usize,
    dominators: &'a Dominators<Label>,
    label: Label,
    available: Scoped<(Operation, Type), Variable>,
    /// The tag, or the number, that a `case` found.
    tags: Scoped<Atom, i64>,
    orderings: Scoped<[Atom; 2], Orderings>,
    outcomes: Scoped<(Test, [Atom; 2]), bool>,
    changed: bool,
}

impl Folder<'_> {
    fn function(&mut self, function: &mut Function) {
        let (dominators, original) = (self.dominators, function.predecessors());
        // The edges that folding has left so far, and the key of the `case` that each is taken for.
        let mut arriving: SecondaryMap<Label, SmallVec<[_; 2]>> =
            SecondaryMap::with_capacity(function.blocks.len());
        let mut skipped = None;
        for &label in dominators.preorder() {
            if skipped.is_some_and(|skipped| dominators.dominates(skipped, label)) {
                continue;
            }
            let later: Labels = original[label]
                .iter()
                .copied()
                .filter(|&from| !dominators.is_forward(from, label))
                .collect();
            let has_side_entry = later.iter().any(|&from| !dominators.dominates(label, from));
            if label != Label::ENTRY && arriving[label].is_empty() && !has_side_entry {
                skipped = Some(label);
                continue;
            }
            self.label = label;
            if !has_side_entry {
                self.learn_parameters(function, &arriving[label], &later);
                // A fact from an edge holds in the blocks that this one dominates, loops and all.
                if let [(from, key)] = arriving[label][..] {
                    self.learn_edge(&function.blocks[from].exit, key);
                }
            }
            let block = &mut function.blocks[label];
            self.block(block);
            match &block.exit {
                Exit::Case(_, cases, default) => {
                    let edges = cases
                        .iter()
                        .map(|&(key, next)| (Some(key), next))
                        .chain(default.map(|next| (None, next)));
                    edges.for_each(|(key, next)| arriving[next].push((label, key)));
                }
                exit => exit
                    .successors()
                    .into_iter()
                    .for_each(|next| arriving[next].push((label, None))),
            }
        }
    }

    /// A parameter is known if every way in passes one value, and every loop passes it on.
    fn learn_parameters(
        &mut self,
        function: &Function,
        arriving: &[(Label, Option<i64>)],
        loops: &[Label],
    ) {
        for (index, &parameter) in function.blocks[self.label].parameters.iter().enumerate() {
            let argument = |from: Label| {
                if let Exit::Jump(_, arguments) = &function.blocks[from].exit {
                    Some(arguments[index])
                } else {
                    None
                }
            };
            if let Some(first) = arriving.first().and_then(|&(from, _)| argument(from))
                && arriving.iter().all(|&(from, _)| argument(from) == Some(first))
                && loops.iter().all(|&from| {
                    argument(from).is_some_and(|again| again == parameter.into() || again == first)
                })
            {
                self.known.replacements.insert(parameter, first);
            }
        }
    }

    fn learn_edge(&mut self, exit: &Exit, key: Option<i64>) {
        match (exit, key) {
            (Exit::Case(value, ..), Some(key)) => self.tags.insert(*value, self.label, key),
            (Exit::Test(test, operands, [then, _]), _) => {
                self.outcomes.insert((*test, *operands), self.label, *then == self.label)
            }
            (Exit::If(comparison, operands, [then, _]), _) => {
                let orderings =
                    self.orderings_of(*operands).narrowed(*comparison, *then == self.label);
                let Orderings([less, equal, greater]) = orderings;
                self.orderings.insert(*operands, self.label, orderings);
                self.orderings.insert(
                    [operands[1], operands[0]],
                    self.label,
                    Orderings([greater, equal, less]),
                );
            }
            _ => {}
        }
    }

    fn replace<'atoms>(&mut self, atoms: impl IntoIterator<Item = &'atoms mut Atom>) {
        for atom in atoms {
            if let Some(replacement) = atom
                .as_variable()
                .and_then(|variable| self.known.replacements.get(&variable).copied())
            {
                *atom = replacement;
                self.changed = true;
            }
        }
    }

    fn block(&mut self, block: &mut Block) {
        block.statements.retain_mut(|statement| {
            self.replace(statement.operation.operands_mut());
            let Some(value) = self.statement(statement) else { return true };
            self.known.replacements.insert(statement.variable, value);
            self.changed = true;
            false
        });
        self.replace(block.exit.operands_mut());
        if let Some(exit) = self.exit(&block.exit) {
            block.exit = exit;
            self.changed = true;
        }
    }

    /// The statement's value, if it need not run.
    fn statement(&mut self, Statement { variable, operation, .. }: &Statement) -> Option<Atom> {
        let ty = self.program.variables[*variable].ty;
        let value = match operation {
            Operation::Operator(operator, operands) => simplify(*operator, *operands),
            Operation::Service(service, operands) if service.is_calculation() => {
                calculate(*service, operands)
            }
            Operation::Service(Service::StringLength, operands)
            | Operation::Array(Array::Length, operands) => self.length_of(operands[0]),
            Operation::Field(value, tag, index)
                if let Some(Operation::Cell(actual, fields)) = self.definition(*value) =>
            {
                fields.get(*index).copied().filter(|_| actual == tag)
            }
            Operation::Cell(..) | Operation::Array(Array::Make, _) => {
                self.known.definitions.insert(*variable, (operation.clone(), self.depth));
                return None;
            }
            Operation::Field(value, tag, index) => self
                .fields_of(*value)
                .filter(|(actual, _)| actual == tag)
                .map(|(_, fields)| fields[*index]),
            Operation::Construct(tag, fields)
                if fields.iter().all(|field| field.as_variable().is_none()) =>
            {
                Some(self.program.constant(ConstantValue::Construct(ty, *tag, fields.clone())))
            }
            Operation::Construct(tag, fields) => self.original_of(ty, *tag, fields),
            Operation::Closure(function, captures)
                if captures.is_empty() && self.program.stage != Stage::Nested =>
            {
                Some(self.program.constant(ConstantValue::Closure(ty, *function)))
            }
            Operation::Closure(..) | Operation::Select(..) => None,
            Operation::Read(cell, index) => {
                return self.fields_of(*cell).map(|(_, fields)| fields[*index]);
            }
            Operation::Service(..)
            | Operation::Array(..)
            | Operation::Write(..)
            | Operation::Open(..)
            | Operation::Fill(..)
            | Operation::Functions(_) => return None,
        };
        let key = (operation.clone(), ty);
        let value =
            value.or_else(|| self.available.get(&key, self.label, self.dominators).map(Atom::from));
        if value.is_none() {
            if !self.reads_wide_record(operation) {
                self.available.insert(key, self.label, *variable);
            }
            if !matches!(operation, Operation::Operator(..)) {
                self.known.definitions.insert(*variable, (operation.clone(), self.depth));
            }
        }
        value
    }

    fn length_of(&self, array: Atom) -> Option<Atom> {
        match (array, self.definition(array)) {
            (Atom::Constant(constant), _)
                if let ConstantValue::String(bytes) = &self.program[constant] =>
            {
                Some(Atom::Number(bytes.len() as i64))
            }
            (_, Some(Operation::Array(Array::Make, operands))) => Some(operands[0]),
            _ => None,
        }
    }

    fn test(&mut self, test: Test, operands @ [left, right]: [Atom; 2]) -> Option<bool> {
        match (test, left, right) {
            (Test::Within, Atom::Number(index), Atom::Number(length)) => {
                Some((0..length).contains(&index))
            }
            (Test::Float(comparison), Atom::Float(left), Atom::Float(right)) => {
                Some(comparison.holds_of(f64::from_bits(left).partial_cmp(&f64::from_bits(right))))
            }
            (Test::Shared | Test::Same, ..) if left == right => Some(true),
            // The test would keep a value that was built only to be compared.
            (Test::Shared, ..)
                if operands.iter().any(|&operand| {
                    matches!(self.definition(operand), Some(Operation::Construct(..)))
                }) =>
            {
                Some(false)
            }
            _ => self.outcomes.get(&(test, operands), self.label, self.dominators),
        }
    }

    /// Reusing such loads would make a copy of the record in the frame.
    fn reads_wide_record(&self, operation: &Operation) -> bool {
        let &Operation::Field(record, tag, _) = operation else { return false };
        let fields = self.program.types.fields(self.program.type_of(record), tag);
        fields.is_some_and(|fields| fields.len() > WIDE)
    }

    fn definition(&self, atom: Atom) -> Option<&Operation> {
        self.known.definitions.get(&atom.as_variable()?).map(|(operation, _)| operation)
    }

    fn fields_of(&self, atom: Atom) -> Option<(Tag, &[Atom])> {
        match (atom, self.definition(atom)) {
            (Atom::Variable(variable), Some(Operation::Construct(tag, fields))) => (self.depth
                <= self.known.definitions[&variable].1 + FURTHEST)
                .then_some((*tag, fields)),
            (Atom::Constant(constant), _)
                if let ConstantValue::Construct(_, tag, fields) = &self.program[constant] =>
            {
                Some((*tag, fields))
            }
            _ => None,
        }
    }

    /// The value that these fields were all read from, in order.
    fn original_of(&self, ty: Type, tag: Tag, fields: &[Atom]) -> Option<Atom> {
        let &Operation::Field(original, ..) = self.definition(*fields.first()?)? else {
            return None;
        };
        let is_copy = |(index, &field): (usize, &Atom)| {
            self.definition(field) == Some(&Operation::Field(original, tag, index))
        };
        (self.program.type_of(original) == ty && fields.iter().enumerate().all(is_copy))
            .then_some(original)
    }

    /// The number or the tag.
    fn key_of(&mut self, atom: Atom) -> Option<i64> {
        match (atom, self.fields_of(atom)) {
            (Atom::Number(number), _) => Some(number),
            (_, Some((tag, _))) => Some(tag.into()),
            // By the time that a closure is called, the collector may have swapped a thunk that it
            // captured for its value.
            (Atom::Variable(variable), _)
                if let Some(&(Operation::Cell(tag, _), depth)) =
                    self.known.definitions.get(&variable)
                    && (depth == self.depth
                        || self.program.types.role(self.program.type_of(atom), tag)
                            != Role::Thunk) =>
            {
                Some(tag.into())
            }
            _ => self.tags.get(&atom, self.label, self.dominators),
        }
    }

    fn orderings_of(&mut self, operands @ [left, right]: [Atom; 2]) -> Orderings {
        let exact = |ordering| Orderings(Orderings::ALL.map(|possible| possible == ordering));
        match (self.key_of(left), self.key_of(right)) {
            (Some(left), Some(right)) => exact(left.cmp(&right)),
            _ if left == right => exact(Ordering::Equal),
            _ => self
                .orderings
                .get(&operands, self.label, self.dominators)
                .unwrap_or(Orderings([true; 3])),
        }
    }

    /// A simpler exit with the same meaning.
    fn exit(&mut self, exit: &Exit) -> Option<Exit> {
        let goto = |label: Label| Exit::Jump(Continuation::Block(label), Vec::new());
        match exit {
            Exit::If(comparison, operands, [then, otherwise]) => {
                let possible = self.orderings_of(*operands);
                let is_certain = |holds| possible.narrowed(*comparison, holds) == possible;
                if then == otherwise || is_certain(true) {
                    Some(goto(*then))
                } else {
                    is_certain(false).then(|| goto(*otherwise))
                }
            }
            Exit::Test(_, _, [then, otherwise]) if then == otherwise => Some(goto(*then)),
            Exit::Test(test, operands, labels) => match self.test(*test, *operands) {
                Some(holds) => Some(goto(labels[usize::from(!holds)])),
                // Range analysis can often remove the half that is left.
                None if *test == Test::Within
                    && self.orderings_of(*operands) == Orderings([true, false, false]) =>
                {
                    Some(Exit::If(
                        Comparison::GreaterOrEqual,
                        [operands[0], Atom::Number(0)],
                        *labels,
                    ))
                }
                None => None,
            },
            Exit::Case(value, cases, default) => {
                if let Some(key) = self.key_of(*value) {
                    let chosen = cases
                        .iter()
                        .find(|&&(case, _)| case == key)
                        .map(|&(_, label)| label)
                        .or(*default);
                    return Some(chosen.map_or(Exit::Unreachable, goto));
                }
                match exit.successors()[..] {
                    [] => Some(Exit::Unreachable),
                    [first, ref others @ ..] if others.iter().all(|&other| other == first) => {
                        Some(goto(first))
                    }
                    _ => self.name_default(*value, cases, (*default)?),
                }
            }
            Exit::Call(Callee::Closure(closure), arguments, continuation, handler) => {
                let (function, captures) = match (*closure, self.definition(*closure)) {
                    (_, Some(Operation::Closure(function, captures))) => (*function, &captures[..]),
                    (Atom::Constant(constant), _)
                        if let ConstantValue::Closure(_, function) = self.program[constant] =>
                    {
                        (function, &[][..])
                    }
                    _ => return None,
                };
                Some(Exit::Call(
                    Callee::Known(function),
                    [captures, arguments].concat(),
                    *continuation,
                    *handler,
                ))
            }
            _ => None,
        }
    }

    /// A default that stands for one constructor becomes a case, so that its block knows the tag.
    fn name_default(&self, value: Atom, cases: &[(i64, Label)], default: Label) -> Option<Exit> {
        let constructors = self.program.types.constructors(self.program.type_of(value));
        let others = (0..)
            .zip(constructors)
            .filter(|(_, constructor)| constructor.fields.is_some())
            .map(|(tag, _)| tag);
        if constructors.is_empty() || others.clone().nth(cases.len() + 1).is_some() {
            return None;
        }
        let listed: FxHashSet<_> = cases.iter().map(|&(tag, _)| tag).collect();
        let last = others.filter(|tag| !listed.contains(tag)).map(|tag| (tag, default));
        Some(Exit::Case(value, cases.iter().copied().chain(last).collect(), None))
    }
}

/// Nothing is simplified but constants: no law of algebra holds of all floats. Bits that the
/// target chooses are left for it to compute.
fn calculate(service: Service, operands: &[Atom]) -> Option<Atom> {
    let datum = |operand: &Atom| match *operand {
        Atom::Number(number) => Some(Datum::Number(number)),
        Atom::Float(bits) => Some(Datum::Float(f64::from_bits(bits))),
        _ => None,
    };
    let operands = operands.iter().map(datum).collect::<Option<Vec<_>>>()?;
    match service.calculate(&operands)? {
        result if is_up_to_machine(service, &operands, &result) => None,
        Datum::Number(number) => Some(Atom::Number(number)),
        Datum::Float(number) => Some(Atom::Float(number.to_bits())),
        Datum::String(_) => None,
    }
}

/// An operation that would fail is left for run time.
fn simplify(operator: Operator, [left, right]: [Atom; 2]) -> Option<Atom> {
    use Arithmetic::*;
    use Atom::Number;
    if let (Number(left), Number(right)) = (left, right) {
        return operator.evaluate(left, right).ok().map(Number);
    }
    let (Operator::Checked(arithmetic) | Operator::Unchecked(arithmetic)) = operator else {
        return None;
    };
    match (arithmetic, left, right) {
        (Add | Subtract, same, Number(0)) | (Add, Number(0), same) => Some(same),
        (Multiply | Divide, same, Number(1)) | (Multiply, Number(1), same) => Some(same),
        (Multiply, _, Number(0)) | (Multiply, Number(0), _) | (Remainder, _, Number(1 | -1)) => {
            Some(Number(0))
        }
        _ => None,
    }
}
