//! Expansion: what the machine does to whole values is written out as flat functions, one for each
//! type, so that the analyses see through it. An `fcase` becomes a choice of bindings.
//!
//! ```text
//! fcase x of { [] -> a; y :: z -> b }   ==>   case (case x of { _ -> x; unbound v ->
//!                                               (bind v to []) or (bind v to y :: z) }) of …
//! xs =:= ys                             ==>   unify(xs, ys)
//! ```

mod builder;
mod compare;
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
use pcf_frontend::types::{FALSE, Place, TRUE, Tag, Type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Expanded;

pub fn expand(program: Program) -> Expanded {
    let mut expander =
        Expander { program, built: FxHashMap::default(), functions: IndexMap::default() };
    for expression in expander.program.live_expressions() {
        expander.rewrite(expression);
    }
    expander.note_constructors();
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
    /// Evaluates a value in full. Gives its second argument, or `false` if it met a variable.
    Normalise,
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

struct Expander {
    program: Program,
    /// The constructors that the program builds at each type. The functions handle only those,
    /// which keeps them finite for a nested datatype.
    built: FxHashMap<Type, BTreeSet<Tag>>,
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

    fn explicit_case(&mut self, mut case: Case, ty: Type) -> Expression {
        let scrutinee = case.scrutinee;
        if std::mem::replace(&mut case.unbound, Unbound::Suspend) == Unbound::Guess {
            let guesses = self.program.guesses(&case);
            case.scrutinee = self.strict(scrutinee, |this, value| {
                let bound = this.get(value);
                this.if_unbound(
                    value,
                    |this, variable| this.guess(variable, value, &guesses),
                    bound,
                )
            });
        }
        let count = self.program.types.constructor_count(self.program[scrutinee].ty) as usize;
        if case.default.is_none() && case.arms.len() != count {
            case.default = Some(self.add(ty, Kind::Fail));
        }
        self.add(ty, Kind::Case(case))
    }

    /// Each guess overwrites the one before, so one entry on the trail serves them all, unless the
    /// last needs the variable to be free again.
    fn guess(
        &mut self,
        variable: Variable,
        value: Variable,
        guesses: &[Option<Test>],
    ) -> Expression {
        let (ty, always_binds) = (self.program[variable].ty, guesses.iter().all(Option::is_some));
        let mut branch = |guess: &Option<Test>| {
            let Some(test) = guess else { return self.get(value) };
            let instance = self.instance(ty, test);
            let binding = self.strict(instance, |this, instance| {
                let bind = this.add(Type::BOOL, Kind::Probe(Probe::Bind, vec![variable, instance]));
                this.strict(bind, |this, _| this.get(instance))
            });
            if always_binds { binding } else { self.trailed(variable, binding) }
        };
        let branches: Vec<_> = guesses.iter().rev().map(&mut branch).collect();
        let choice = branches.into_iter().reduce(|rest, first| self.add(ty, Kind::Or(first, rest)));
        let choice = choice.expect("a case has an arm");
        if always_binds { self.trailed(variable, choice) } else { choice }
    }

    /// A value that passes the test, with fresh variables as its fields.
    fn instance(&mut self, ty: Type, test: &Test) -> Expression {
        let tag = match test {
            Test::Literal(literal) => return self.add(ty, Kind::Literal(literal.clone())),
            Test::Tag(tag) => *tag,
        };
        let fields = self.fields(ty, tag);
        let instance = self.add(ty, Kind::Construct(tag, fields.clone()));
        fields.into_iter().rfold(instance, |body, field| {
            let free = self.add(self.program[field].ty, Kind::Free);
            self.add(ty, Kind::Let(field, free, body))
        })
    }

    fn note_constructors(&mut self) {
        self.built.extend([(Type::BOOL, [FALSE, TRUE].into()), (Type::UNIT, [0].into())]);
        for node in self.program.expressions.values() {
            if let Kind::Construct(tag, _) = node.kind {
                self.built.entry(node.ty).or_default().insert(tag);
            }
        }
    }

    fn print_result(&mut self) {
        let goal = self.program.goal;
        let print = |this: &mut Self, result| {
            let (named, print) = (this.number(0), Job::Show(Place::Alone));
            let shown = this.strict(named, |this, named| this.call(print, &[result, named]));
            let line = this.strict(shown, |this, _| {
                let nothing = this.add(Type::UNIT, Kind::Construct(0, Vec::new()));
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
            let normalised = this.normalised(result);
            this.strict(normalised, |this, _| print(this, result))
        });
    }

    /// Calls the function for the type of the first argument, which is written later.
    fn call(&mut self, job: Job, arguments: &[Variable]) -> Expression {
        let (name, result) = match job {
            Job::Equal => ("equal", Type::BOOL),
            Job::Order => ("compare", Type::INT),
            Job::Rank => ("rank", Type::INT),
            Job::Unify => ("unify", Type::BOOL),
            Job::Assign => ("assign", Type::BOOL),
            Job::Normalise => ("normalise", Type::BOOL),
            Job::Occurs(_) => ("occurs", Type::BOOL),
            Job::Show(_) | Job::ShowRest { .. } | Job::ShowName => ("show", Type::INT),
            Job::EndsInVariable => ("ends_in_variable", Type::BOOL),
        };
        let key = (job, self.program[arguments[0]].ty);
        if !self.functions.contains_key(&key) {
            let parameter =
                |(&argument, name): (&Variable, _)| self.variable(name, self.program[argument].ty);
            let parameters = arguments.iter().zip(["a", "b"]).map(parameter).collect();
            let body = self.add(result, Kind::Fail);
            let function =
                Function { name: name.into(), position: Position::NONE, parameters, body };
            self.functions.insert(key, self.program.functions.push(function));
        }
        self.add(result, Kind::Call(self.functions[&key], arguments.to_vec()))
    }

    fn write(&mut self, job: Job, ty: Type, parameters: &[Variable]) -> Expression {
        let (first, last) = (parameters[0], parameters[parameters.len() - 1]);
        match job {
            Job::Equal => self.write_equal(first, last),
            Job::Order => self.write_order(first, last),
            Job::Rank => self.write_rank(first),
            Job::Unify => self.write_unify(first, last),
            Job::Assign => self.write_assign(first, last),
            Job::Normalise => self.write_normalise(first, last),
            Job::Occurs(wanted) => self.write_occurs(first, last, wanted == ty),
            Job::Show(place) => self.write_show(place, first, last),
            Job::ShowRest { is_open } => self.write_show_rest(is_open, first, last),
            Job::EndsInVariable => self.write_ends_in_variable(first),
            Job::ShowName => self.write_show_name(first, last),
        }
    }
}
