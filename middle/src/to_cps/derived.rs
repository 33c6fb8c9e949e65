//! Functions that are written from a type: comparison, hashing and printing.
//!
//! They handle only the constructors that the program builds at each type, which keeps them finite
//! for a nested datatype.

use indexmap::IndexMap;
use pcf_frontend::Position;
use pcf_frontend::core::{Cell, ExpressionKind, Primitive, Terms};
use pcf_frontend::types::{
    self as source, CONS, Contents, FALSE, INVALID_ARGUMENT, NIL, NONE, Place, TRUE,
};
use pcf_ir::hints::Purpose;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Converter;
use super::compare::Question;
use crate::cps::{Array, Atom, Exit, FunctionName, Label, Operation, Statement, Tag, Type};
use crate::operator::{Arithmetic, Comparison, Operator};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Job {
    Compare(Question),
    /// A number that puts a type's constructors in order.
    Rank,
    Hash,
    Show(Place),
    /// The items of a list, after the first.
    ShowRest,
}

#[derive(Default)]
pub(super) struct Derived {
    built: FxHashSet<(source::Type, Tag)>,
    pub(super) contents: FxHashMap<source::Type, Contents>,
    functions: IndexMap<(Job, source::Type), FunctionName, FxBuildHasher>,
}

impl Derived {
    pub(super) fn new(terms: &Terms) -> Self {
        // Services, tests and comparisons build these.
        let mut built = FxHashSet::from_iter([
            (source::Type::UNIT, 0),
            (source::Type::BOOL, FALSE),
            (source::Type::BOOL, TRUE),
            (source::Type::EXCEPTION, INVALID_ARGUMENT),
            (source::Type::RAISED, 0),
            (source::Type::WORDS, NONE),
        ]);
        for node in terms.expressions.values() {
            let tags: &[Tag] = match &node.kind {
                ExpressionKind::Construct(tag, _)
                | ExpressionKind::Primitive(Primitive::Cell(Cell::Blank(tag)), _) => &[*tag],
                ExpressionKind::Primitive(Primitive::Cell(Cell::New), _) => &[0],
                ExpressionKind::List(_) => &[NIL, CONS],
                _ => &[],
            };
            built.extend(tags.iter().map(|&tag| (node.ty, tag)));
        }
        Self { built, ..Self::default() }
    }
}

impl Converter<'_> {
    pub(super) fn derive(&mut self, job: Job, ty: source::Type) -> FunctionName {
        if let Some(&function) = self.derived.functions.get(&(job, ty)) {
            return function;
        }
        let (name, arity, result) = match job {
            Job::Compare(Question::Order | Question::PartialOrder) => ("compare", 2, Type::INT),
            Job::Compare(Question::Difference) => ("differ", 2, Type::INT),
            Job::Rank => ("rank", 1, Type::INT),
            Job::Hash => ("hash", 1, Type::INT),
            Job::Show(_) | Job::ShowRest => ("show", 1, Type::UNIT),
        };
        let mut parameters = [self.ty(ty)].repeat(arity);
        parameters.extend([Type::INT; 2].into_iter().filter(|_| job == Job::Hash));
        let function = self.new_function(name, &parameters, result);
        self.program[function].position = Position::NONE;
        self.program.hint(|hints| _ = hints.purposes.insert(function, Purpose::Derived));
        *self.derived.functions.entry((job, ty)).or_insert(function)
    }

    pub(super) fn define_derived(&mut self) {
        self.position = Position::NONE;
        let mut done = 0;
        while let Some((&(job, ty), &function)) = self.derived.functions.get_index(done) {
            self.inside(function, |this, values| match job {
                Job::Compare(question) => {
                    this.write_comparison(question, [values[0], values[1]], ty)
                }
                Job::Hash => this.write_hash(values[0], ty, [values[1], values[2]]),
                Job::Rank => this.write_rank(values[0], ty),
                Job::Show(place) => this.write_show(place, values[0], ty),
                Job::ShowRest => this.write_show_rest(values[0], ty),
            });
            done += 1;
        }
        if done > 0 {
            let (main, variable) =
                (self.program.main, self.program.variable("derived", Type::UNIT));
            let operation =
                Operation::Functions(self.derived.functions.values().copied().collect());
            self.program[main].blocks[Label::ENTRY]
                .statements
                .insert(0, Statement { variable, operation, position: Position::NONE });
        }
    }

    /// A loop over the elements at each index of some arrays, which are as long as the first.
    pub(super) fn for_each_element<const COUNT: usize>(
        &mut self,
        arrays: [Atom; COUNT],
        ty: source::Type,
        write: impl FnOnce(&mut Self, Atom, [Atom; COUNT]),
    ) {
        let (length, index) = (
            self.array(Type::INT, Array::Length, &arrays[..1]),
            self.program.variable("index", Type::INT),
        );
        let (header, end, element) = (
            self.block_with(vec![index]),
            self.block(),
            self.ty(self.source_types.arguments(ty)[0]),
        );
        self.finish(Exit::goto(header, vec![Atom::Number(0)]));
        self.switch_to(header);
        self.mark_meeting();
        self.require(Comparison::Less, [index.into(), length], end);
        let elements = arrays.map(|array| self.array(element, Array::Get, &[array, index.into()]));
        write(self, index.into(), elements);
        let next =
            self.operator(Operator::Unchecked(Arithmetic::Add), [index.into(), Atom::Number(1)]);
        self.finish(Exit::goto(header, vec![next]));
        self.switch_to(end);
    }

    /// Branches on the constructors that the program builds, and lets `write` finish each case.
    pub(super) fn for_each_constructor(
        &mut self,
        value: Atom,
        ty: source::Type,
        mut write: impl FnMut(&mut Self, Tag),
    ) {
        let tags: Vec<_> = (0..self.source_types.constructor_count(ty))
            .filter(|&tag| self.derived.built.contains(&(ty, tag)))
            .collect();
        if let [only] = tags[..] {
            return write(self, only);
        }
        let cases: Vec<_> = tags.into_iter().map(|tag| (tag, self.block())).collect();
        self.case(value, ty, &cases, None);
        for (tag, label) in cases {
            self.switch_to(label);
            write(self, tag);
        }
    }
}
