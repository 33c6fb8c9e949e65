//! Expansion: what the machine does to whole values is written out as flat functions, one for each
//! type, so that the analyses see through it. An `fcase` becomes a choice of bindings.
//!
//! ```text
//! fcase x of { [] -> a; y :: z -> b }   ==>   case (case x of { _ -> x; unbound v ->
//!                                               (bind v to []) or (bind v to y :: z) }) of …
//! xs =:= ys                             ==>   unify(xs, ys)
//! ```

mod builder;
mod collect;
mod compare;
mod guess;
mod settle;
mod show;
mod unify;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use pcf_frontend::Position;
use pcf_frontend::core::{Logic, Primitive};
use pcf_frontend::flat::{
    Case, Expression, Function, FunctionName, Kind, Probe, Program, Strategy, Unbound, Variable,
};
use pcf_frontend::matching::Test;
use pcf_frontend::types::{CONS, Data, FALSE, Head, NIL, Place, TRUE, Tag, Type, Types};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Expanded;
use crate::graph::components;

pub fn expand(mut program: Program) -> Expanded {
    let built = constructors_built(&program);
    let is_logic = |kind: &Kind, logic| matches!(kind, Kind::Primitive(used, _) if *used == Primitive::Logic(logic));
    let mut expander = Expander {
        cycles: cycles(&mut program.types, &built),
        built,
        has_variables: program.has(|kind| matches!(kind, Kind::Free)),
        unifies: program.has(|kind| is_logic(kind, Logic::Unify)),
        is_nested: program.has(|kind| is_logic(kind, Logic::Collect)),
        forks: program.has(|kind| matches!(kind, Kind::Both(..))),
        functions: IndexMap::default(),
        program,
    };
    for expression in expander.program.live_expressions() {
        expander.rewrite(expression);
    }
    expander.print_result();
    let mut written = 0;
    while let Some((&(job, ty), &function)) = expander.functions.get_index(written) {
        let parameters = expander.program[function].parameters.clone();
        expander.program.functions[function].body = expander.write(job, ty, &parameters);
        written += 1;
    }
    Expanded(expander.program)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Equal,
    Order,
    /// A number that puts a type's constructors in order.
    Rank,
    Unify,
    /// Unifies a variable that was unbound with a term that was not.
    Assign,
    /// Evaluates a value in full.
    Normalise,
    /// The same, but leaves notes, and skips what has them. Gives those for the whole value.
    Settle,
    /// Applies a function of `()`, and gives `Some` of a copy of its normal form.
    Answer,
    Copy,
    /// The list of what a function of `()` gives at each call, up to its first `None`.
    Items,
    /// Whether an unbound variable of this type is in a value.
    Occurs(Type),
    /// Takes and gives the number of variables that have been named so far.
    Show(Place),
    /// The same for what follows an item, in a list that ends in `[]` or in one that does not.
    ShowRest {
        is_open: bool,
    },
    EndsInVariable,
    ShowName,
}

type Built = FxHashMap<Type, BTreeSet<Tag>>;

fn constructors_built(program: &Program) -> Built {
    let mut built =
        Built::from_iter([(Type::BOOL, [FALSE, TRUE].into()), (Type::UNIT, [0].into())]);
    for node in program.expressions.values() {
        match &node.kind {
            Kind::Construct(tag, _) => _ = built.entry(node.ty).or_default().insert(*tag),
            Kind::Primitive(Primitive::Logic(Logic::Collect), _) => {
                built.entry(node.ty).or_default().extend([NIL, CONS])
            }
            Kind::Case(case) if case.unbound == Unbound::Guess => {
                for guess in program.guesses(case) {
                    let Some(Test::Tag(tag)) = guess else { continue };
                    built.entry(program[case.scrutinee].ty).or_default().insert(tag);
                }
            }
            _ => {}
        }
    }
    built
}

/// Numbers the recursive types.
fn cycles(types: &mut Types, built: &Built) -> FxHashMap<Type, usize> {
    let mut parts = FxHashMap::<Type, Vec<Type>>::default();
    for (&ty, tags) in built {
        let fields = tags.iter().flat_map(|&tag| types.fields(ty, tag));
        parts.insert(ty, fields.filter(|field| built.contains_key(field)).collect());
    }
    let mut groups = components(&Vec::from_iter(parts.keys().copied()), |ty| parts[&ty].clone());
    groups.retain(|group| group.len() > 1 || parts[&group[0]].contains(&group[0]));
    let numbered = groups.into_iter().enumerate();
    numbered.flat_map(|(number, group)| group.into_iter().map(move |ty| (ty, number))).collect()
}

struct Expander {
    program: Program,
    /// The constructors that the program builds at each type. The functions handle only those,
    /// which keeps them finite for a nested datatype.
    built: Built,
    /// Two types have the same number if a value of each can be inside one of the other.
    cycles: FxHashMap<Type, usize>,
    has_variables: bool,
    unifies: bool,
    /// Whether the program uses `Search.all`.
    is_nested: bool,
    /// Whether it uses `&`.
    forks: bool,
    functions: IndexMap<(Job, Type), FunctionName, FxBuildHasher>,
}

impl Expander {
    fn rewrite(&mut self, expression: Expression) {
        let replacement = match self.program[expression].kind.clone() {
            Kind::Case(case) => self.explicit_case(case, self.program[expression].ty),
            Kind::Primitive(Primitive::Logic(Logic::Unify), operands) => {
                self.strict(operands[0], |this, left| {
                    this.strict(operands[1], |this, right| this.call(Job::Unify, &[left, right]))
                })
            }
            Kind::Primitive(Primitive::Logic(Logic::Collect), operands) => {
                self.collect(operands[0])
            }
            Kind::Both(left, right) => self.both(left, right),
            Kind::Primitive(primitive @ (Primitive::Compare(_) | Primitive::Order), operands)
                if !self.program.types.is_scalar(self.program[operands[0]].ty) =>
            {
                self.lazy(operands[0], |this, left| {
                    this.lazy(operands[1], |this, right| this.comparison(primitive, left, right))
                })
            }
            _ => return,
        };
        self.program[expression].kind = self.program[replacement].kind.clone();
    }

    /// With no variable to wait for, `&` is `&&`.
    fn both(&mut self, left: Expression, right: Expression) -> Expression {
        let no = self.truth(false);
        if !self.has_variables {
            return self.conditional(left, right, no);
        }
        let yes = self.truth(true);
        let left = self.conditional(left, yes, no);
        self.add(Type::BOOL, Kind::Both(left, right))
    }

    fn explicit_case(&mut self, mut case: Case, ty: Type) -> Expression {
        let scrutinee = case.scrutinee;
        if std::mem::replace(&mut case.unbound, Unbound::Suspend) == Unbound::Guess {
            case.scrutinee = self.narrowed(scrutinee, &self.program.guesses(&case));
        }
        let count = self.program.types.constructor_count(self.program[scrutinee].ty) as usize;
        if case.default.is_none() && case.arms.len() != count {
            case.default = Some(self.add(ty, Kind::Fail));
        }
        self.add(ty, Kind::Case(case))
    }

    fn print_result(&mut self) {
        let goal = self.program.goal;
        let print = |this: &mut Self, result| {
            let (named, print) = (this.number(0), Job::Show(Place::Alone));
            let shown = this.strict(named, |this, named| this.call(print, &[result, named]));
            let line = this.strict(shown, |this, _| {
                let nothing = this.unit();
                let flush = this.primitive(Primitive::Flush, Type::UNIT, &[nothing]);
                this.print("\n", flush)
            });
            if this.program.search.strategy == Strategy::DepthFirst {
                return line;
            }
            let is_new = this.add(Type::BOOL, Kind::Probe(Probe::IsNew, Vec::new()));
            let skip = this.add(Type::UNIT, Kind::Fail);
            this.conditional(is_new, line, skip)
        };
        self.program.functions[goal].body = self.strict(self.program[goal].body, |this, result| {
            let normalised = this.call(Job::Normalise, &[result]);
            this.strict(normalised, |this, _| print(this, result))
        });
    }

    /// Calls the function for the type of the first argument, which is written later.
    fn call(&mut self, job: Job, arguments: &[Variable]) -> Expression {
        let (function, result) = self.function(job, arguments);
        self.add(result, Kind::Call(function, arguments.to_vec()))
    }

    /// That function, and the type of its result.
    fn function(&mut self, job: Job, arguments: &[Variable]) -> (FunctionName, Type) {
        let (ty, types) = (self.program[arguments[0]].ty, &mut self.program.types);
        let (name, result) = match job {
            Job::Equal => ("equal", Type::BOOL),
            Job::Order => ("compare", Type::INT),
            Job::Rank => ("rank", Type::INT),
            Job::Unify => ("unify", Type::BOOL),
            Job::Assign => ("assign", Type::BOOL),
            Job::Normalise => ("normalise", Type::UNIT),
            Job::Settle => ("settle", Type::INT),
            Job::Answer => {
                ("answer", types.make(Head::Data(Data::OPTION), &types.arguments(ty)[1..]))
            }
            Job::Copy => ("copy", ty),
            Job::Items => {
                let item = types.arguments(types.arguments(ty)[1]);
                ("items", types.make(Head::Data(Data::LIST), &item))
            }
            Job::Occurs(_) => ("occurs", Type::BOOL),
            Job::Show(_) | Job::ShowRest { .. } | Job::ShowName => ("show", Type::INT),
            Job::EndsInVariable => ("ends_in_variable", Type::BOOL),
        };
        let key = (job, ty);
        if !self.functions.contains_key(&key) {
            let parameter =
                |(&argument, name): (&Variable, _)| self.variable(name, self.program[argument].ty);
            let parameters = arguments.iter().zip(["a", "b"]).map(parameter).collect();
            let body = self.add(result, Kind::Fail);
            let function =
                Function { name: name.into(), position: Position::NONE, parameters, body };
            self.functions.insert(key, self.program.functions.push(function));
        }
        (self.functions[&key], result)
    }

    fn write(&mut self, job: Job, ty: Type, parameters: &[Variable]) -> Expression {
        let (first, last) = (parameters[0], parameters[parameters.len() - 1]);
        match job {
            Job::Equal => self.write_equal(first, last),
            Job::Order => self.write_order(first, last),
            Job::Rank => self.write_rank(first),
            Job::Unify => self.write_unify(first, last),
            Job::Assign => self.write_assign(first, last),
            Job::Normalise => self.write_normalise(first),
            Job::Settle => self.write_settle(first),
            Job::Answer => self.write_answer(first, last),
            Job::Copy => self.write_copy(first),
            Job::Items => self.write_items(first),
            Job::Occurs(wanted) => self.write_occurs(first, last, wanted == ty),
            Job::Show(place) => self.write_show(place, first, last),
            Job::ShowRest { is_open } => self.write_show_rest(is_open, first, last),
            Job::EndsInVariable => self.write_ends_in_variable(first),
            Job::ShowName => self.write_show_name(first, last),
        }
    }
}
