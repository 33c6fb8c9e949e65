//! What monomorphic Core means.
//!
//! A function takes its free variables and then one argument, a match tries its arms in turn, and every
//! expression gives a value. Data and functions are cells at just the types where `==` or `compare`
//! could tell.

mod automata;
mod comparison;
mod functions;
mod hashing;
mod matrix;
mod patterns;
mod primitives;
mod printing;
mod survey;

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use pcf_ir::core::automaton::Automaton;
use pcf_ir::core::{self, Arm, Binding, BindingKind, Expression, ExpressionKind, Literal, Terms};
use pcf_ir::hints::Origin;
use pcf_ir::types::{CONS, NIL, Place, TRUE, Tag, Type, Types};
use pcf_ir::{Position, deeper};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::comparison::Question;
use self::survey::Survey;
use super::builder::{Builder, Constants};
use crate::Failure;
use crate::language::{
    Action, BYTES, Callee, Condition, Constant, Exit, FunctionId, Head, LESS, Label, Next, Point,
    Program, Side, Step, Value, Variable, Word,
};

/// Where the parts of the Core are in its translation, so that hints can be understood.
#[derive(Default)]
pub(crate) struct Places {
    pub(crate) points: FxHashMap<Origin, Point>,
    /// The function that takes each parameter of each `fun`.
    pub(crate) functions: FxHashMap<(Expression, usize), FunctionId>,
    pub(crate) derived: Vec<FunctionId>,
}

/// A function that a type defines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Compare(Question),
    Rank,
    Hash,
    Show(Place),
    /// The items of a list after the first.
    ShowRest,
}

/// The functions of one `let rec`, which share a tuple of their free variables.
#[derive(Default)]
struct Group {
    members: FxHashMap<core::Variable, FunctionId>,
    free: IndexSet<core::Variable, FxBuildHasher>,
}

struct Translator<'a> {
    terms: &'a Terms,
    /// By the first pattern of each match that is to follow one.
    automata: &'a FxHashMap<core::Pattern, Automaton>,
    /// Where an automaton has been found not to implement its match.
    wrong_automaton: Option<Position>,
    types: Types,
    survey: Survey,
    program: Program,
    places: Places,
    constants: Constants,
    derived: IndexMap<(Job, Type), FunctionId, FxBuildHasher>,
    functions: usize,
    groups: Vec<Group>,
    frame: Frame,
    builder: Builder,
}

#[derive(Default)]
struct Frame {
    captures: Vec<core::Variable>,
    /// For a member of a group: the group, the parameter that holds its tuple, and what opens that.
    group: Option<(usize, Variable)>,
    prologue: Vec<Step>,
    handler: Option<Label>,
    /// The comparison or the hash being written, unless this is a derived function.
    asking: Option<Expression>,
    /// The applications in tail position.
    tail_calls: FxHashSet<Expression>,
}

pub(crate) fn translate(
    source: &core::Program,
    automata: &FxHashMap<core::Pattern, Automaton>,
) -> Result<(Program, Places), Failure> {
    let mut types = source.types.clone();
    let mut translator = Translator {
        terms: &source.terms,
        automata,
        wrong_automaton: None,
        survey: Survey::of(&source.terms, &mut types),
        types,
        program: Program::default(),
        places: Places::default(),
        constants: Constants::default(),
        derived: IndexMap::default(),
        functions: 1,
        groups: Vec::new(),
        frame: Frame::default(),
        builder: Builder::new(0, "".into(), Position::NONE, (1, 1)),
    };
    translator.function(0, ("toplevel".into(), Position::NONE), None, |this| {
        (Vec::new(), this.body(source.main))
    });
    let mut done = 0;
    while let Some((&(job, ty), &id)) = translator.derived.get_index(done) {
        translator
            .function(id, ("derived".into(), Position::NONE), None, |this| this.derive(job, ty));
        translator.places.derived.push(id);
        done += 1;
    }
    if let Some(position) = translator.wrong_automaton {
        let reason = "the tests of a match do not choose the first arm that fits";
        return Err(Failure { position, ..Failure::because(reason) });
    }
    Ok((
        Program { constants: translator.constants.finish(), ..translator.program },
        translator.places,
    ))
}

impl Translator<'_> {
    fn reserve(&mut self) -> FunctionId {
        self.functions += 1;
        self.functions - 1
    }

    /// `body` gives the parameters and the result. This gives the captures, which come before those.
    fn function(
        &mut self,
        id: FunctionId,
        (name, position): (Rc<str>, Position),
        group: Option<usize>,
        body: impl FnOnce(&mut Self) -> (Vec<Variable>, Value),
    ) -> Vec<core::Variable> {
        let outer = (
            std::mem::replace(&mut self.builder, Builder::new(id, name, position, (1, 1))),
            std::mem::take(&mut self.frame),
        );
        self.frame.group = group.map(|group| (group, self.builder.temporary()));
        let (parameters, result) = deeper(|| body(self));
        self.builder.finish(Exit::Jump(Next::Return, [result][..].into()));
        let (mut builder, frame) = (
            std::mem::replace(&mut self.builder, outer.0),
            std::mem::replace(&mut self.frame, outer.1),
        );
        let captures =
            frame.captures.iter().filter_map(|capture| builder.existing(capture.as_u32()));
        builder.function.blocks[0].parameters = frame
            .group
            .map(|(_, tuple)| tuple)
            .into_iter()
            .chain(captures)
            .chain(parameters)
            .collect();
        builder.function.blocks[0]
            .steps
            .splice(..0, frame.prologue.into_iter().map(|step| (step, position)));
        self.program.define(builder.done());
        frame.captures
    }

    fn binder(&mut self, variable: core::Variable) -> Variable {
        self.builder.variable(variable.as_u32(), &self.terms[variable].name)
    }

    fn closure(&self, function: FunctionId, ty: Type) -> Head {
        Head::Closure { side: Side::Before, function, ty: ty.as_u32() }
    }

    /// A variable is bound before it is used, so one that the function does not have yet is free.
    fn variable(&mut self, variable: core::Variable) -> Value {
        if let Some(known) = self.builder.existing(variable.as_u32()) {
            return known.into();
        }
        let own = self.binder(variable);
        let Some((group, tuple)) = self.frame.group else {
            self.frame.captures.push(variable);
            return own.into();
        };
        let head = match self.groups[group].members.get(&variable) {
            Some(&member) => self.closure(member, self.terms[variable].ty),
            None => Head::Part(self.groups[group].free.insert_full(variable).0),
        };
        self.frame.prologue.push(Step::Let(own, head, [tuple.into()][..].into(), BYTES));
        own.into()
    }

    /// Goes on in this block, which the hints know by this origin.
    fn arrive(&mut self, label: Label, origin: Origin) {
        self.builder.current = label;
        self.places.points.insert(origin, (self.builder.function.id, label));
    }

    /// Lets `ways` finish blocks by passing a value to a new one, and goes on there.
    fn join(&mut self, origin: Origin, ways: impl FnOnce(&mut Self, Label)) -> Value {
        let (label, received) = self.builder.receiver(1);
        ways(self, label);
        self.arrive(label, origin);
        self.builder.function.blocks[label].shape.is_meeting = origin == Origin::Meeting;
        received[0]
    }

    /// The same, for the number that a comparison or a hash gives.
    fn answer(&mut self, ways: impl FnOnce(&mut Self, Label)) -> Value {
        self.join(self.frame.asking.map_or(Origin::Meeting, Origin::Answered), ways)
    }

    fn way(&mut self, label: Label, expression: Expression, next: Label) {
        self.arrive(label, Origin::Before(expression));
        let value = self.value(expression);
        self.builder.finish(Exit::goto(next, [value]));
    }

    /// Ends the block. What is written next cannot be reached.
    fn leave(&mut self, exit: Exit) -> Value {
        let nowhere = self.builder.block();
        self.builder.finish_into(exit, nowhere);
        Value::Number(0)
    }

    fn raise(&mut self, raised: Value) -> Value {
        self.leave(
            self.frame.handler.map_or(Exit::Raise(raised), |handler| Exit::goto(handler, [raised])),
        )
    }

    fn text(&mut self, bytes: &[u8]) -> Value {
        self.constants.add(Constant::Text(bytes.into()))
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        match literal {
            Literal::Number(number) => Value::Number(*number),
            Literal::Char(code) => Value::Number((*code).into()),
            Literal::Float(bits) => Value::Float(*bits),
            Literal::String(bytes) => self.text(bytes),
        }
    }

    fn construct(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Value {
        let value = match fields {
            [] => return self.constants.built(Head::Construct(tag), &[]),
            _ if self.survey.has_identity(ty) => {
                self.builder.act(Action::Cell(tag, fields.len()), fields)
            }
            _ => self.builder.compute(Head::Construct(tag), fields),
        };
        self.builder.give_role(value, self.types.role(ty, tag));
        value
    }

    fn unit(&mut self) -> Value {
        self.construct(Type::UNIT, 0, &[])
    }

    fn branch(&mut self, condition: Expression, labels: [Label; 2]) {
        let truth = self.value(condition);
        let tag = self.builder.compute(Head::Tag, &[truth]);
        let exit = self.builder.switch(
            tag,
            vec![(TRUE.into(), labels[0])],
            Some(labels[1]),
            Some([0, 1].into()),
        );
        self.builder.finish(exit);
    }

    fn values(&mut self, expressions: &[Expression]) -> Vec<Value> {
        expressions.iter().map(|&expression| self.value(expression)).collect()
    }

    fn value(&mut self, expression: Expression) -> Value {
        let node = &self.terms[expression];
        let outer = (self.builder.position, self.frame.asking.replace(expression));
        self.builder.position = node.position;
        let value = deeper(|| self.form(expression, &node.kind, node.ty));
        (self.builder.position, self.frame.asking) = outer;
        value
    }

    fn form(&mut self, expression: Expression, kind: &ExpressionKind, ty: Type) -> Value {
        let after = Origin::After(expression);
        match kind {
            ExpressionKind::Literal(literal) => self.literal(literal),
            ExpressionKind::Variable(variable, _) => self.variable(*variable),
            ExpressionKind::Function(..) => {
                self.lambda(self.builder.function.name.clone(), (expression, 0, ty))
            }
            ExpressionKind::Apply(function, arguments) => {
                let start = (self.value(*function), self.terms[*function].ty);
                let is_tail = self.frame.tail_calls.contains(&expression);
                let apply = |function, (count, &argument)| {
                    self.apply(function, argument, is_tail && count == arguments.len())
                };
                (1..).zip(arguments).fold(start, apply).0
            }
            ExpressionKind::Primitive(primitive, operands) => {
                self.primitive(expression, *primitive, operands)
            }
            ExpressionKind::Construct(tag, fields) => {
                let fields = self.values(fields);
                self.construct(ty, *tag, &fields)
            }
            ExpressionKind::List(items) => {
                let (items, empty) = (self.values(items), self.construct(ty, NIL, &[]));
                items.into_iter().rfold(empty, |rest, item| self.construct(ty, CONS, &[item, rest]))
            }
            ExpressionKind::Field(record, index) => {
                let value = self.value(*record);
                self.field(value, self.terms[*record].ty, 0, *index)
            }
            &ExpressionKind::If(condition, then, otherwise) => self.join(after, |this, next| {
                let labels = [this.builder.block(), this.builder.block()];
                this.branch(condition, labels);
                this.way(labels[0], then, next);
                this.way(labels[1], otherwise, next);
            }),
            ExpressionKind::Match(scrutinee, arms) => {
                let value = self.value(*scrutinee);
                self.join(after, |this, next| this.arms(value, arms, next))
            }
            ExpressionKind::Try(body, arms) => {
                self.join(after, |this, next| this.attempt(*body, arms, next))
            }
            ExpressionKind::Block(bindings, result) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.value(*result)
            }
        }
    }

    fn apply(
        &mut self,
        (mut closure, ty): (Value, Type),
        argument: Expression,
        is_tail: bool,
    ) -> (Value, Type) {
        if self.survey.has_identity(ty) {
            self.builder.push(Step::Require(Builder::readable(closure, 0, 0)));
            closure = self.builder.compute(Head::Field { tag: 0, index: 0, count: 1 }, &[closure]);
        }
        let (argument, callee) =
            (self.value(argument), Callee::Closure { closure, ty: ty.as_u32(), results: 1 });
        if is_tail {
            self.builder.mark_tail_call();
        }
        (
            self.builder.call(callee, &[argument], 1, self.frame.handler)[0],
            self.types.arguments(ty)[1],
        )
    }

    fn attempt(&mut self, body: Expression, [returned, raised]: &[Arm; 2], next: Label) {
        let (handler, received) = self.builder.receiver(1);
        let outer = self.frame.handler.replace(handler);
        let value = self.value(body);
        self.frame.handler = outer;
        for (arm, value) in [(returned, value), (raised, received[0])] {
            self.bind(arm.pattern, value);
            let result = self.value(arm.body);
            self.builder.finish(Exit::goto(next, [result]));
            self.arrive(handler, Origin::Raised(body));
        }
    }

    fn binding(&mut self, binding: &Binding) {
        match &binding.kind {
            BindingKind::Recursive(members) => self.recursive(members),
            &BindingKind::Value(pattern, value) => {
                let value = match (self.terms.as_variable(pattern), &self.terms[value]) {
                    (
                        Some(variable),
                        node @ core::Node { kind: ExpressionKind::Function(..), .. },
                    ) => self.lambda(self.terms[variable].name.clone(), (value, 0, node.ty)),
                    _ => self.value(value),
                };
                self.bind(pattern, value);
            }
        }
    }

    fn call_derived(&mut self, job: Job, ty: Type, arguments: &[Value]) -> Value {
        let id = self.derived.get(&(job, ty)).copied().unwrap_or_else(|| self.reserve());
        self.derived.insert((job, ty), id);
        self.builder.call(Callee::Known(id), arguments, 1, self.frame.handler)[0]
    }

    fn derive(&mut self, job: Job, ty: Type) -> (Vec<Variable>, Value) {
        let count = match job {
            Job::Compare(_) => 2,
            Job::Hash => 3,
            _ => 1,
        };
        let parameters: Vec<_> = (0..count).map(|_| self.builder.temporary()).collect();
        let values: Vec<_> = parameters.iter().copied().map(Value::from).collect();
        let (end, result) = self.builder.receiver(1);
        match job {
            Job::Compare(question) => {
                self.define_comparison(question, [values[0], values[1]], ty, end)
            }
            Job::Rank => self.define_rank(values[0], ty, end),
            Job::Hash => self.define_hash(values[0], ty, [values[1], values[2]], end),
            Job::Show(place) => self.define_show(place, values[0], ty, end),
            Job::ShowRest => self.show_items(values[0], ty, ["; ", "]"], end),
        }
        self.builder.current = end;
        (parameters, result[0])
    }

    /// Lets `case` finish a block for each constructor that the value can have.
    fn by_constructor(&mut self, value: Value, ty: Type, mut case: impl FnMut(&mut Self, Tag)) {
        let (tags, tag) = (self.survey.built(ty), self.builder.compute(Head::Tag, &[value]));
        let cases: Vec<_> = tags.iter().map(|&tag| (tag, self.builder.block())).collect();
        let exit = self.builder.switch(tag, cases.clone(), None, Some(tags));
        self.builder.finish(exit);
        for (tag, label) in cases {
            self.builder.current = label;
            case(self, tag as Tag);
        }
    }

    /// A loop over the indices of an array that carries these values, and gives their last ones. `round`
    /// gets the index and the values, and gives the next values. `before` comes before each test.
    fn for_each_index(
        &mut self,
        (array, carried): (Value, &[Value]),
        before: impl FnOnce(&mut Self, &[Value]),
        round: impl FnOnce(&mut Self, Value, &[Value]) -> Vec<Value>,
    ) -> Vec<Value> {
        let ((header, mut current), end) =
            (self.builder.receiver(1 + carried.len()), self.builder.block());
        self.builder.finish_into(
            Exit::goto(header, [Value::Number(0)].into_iter().chain(carried.iter().copied())),
            header,
        );
        self.builder.function.blocks[header].shape.is_meeting = true;
        let index = current.remove(0);
        before(self, &current);
        let length = self.builder.compute(Head::Length, &[array]);
        self.builder.unless(Condition::order(index, LESS, length), end);
        let values = round(self, index, &current);
        let next = self.builder.compute(Head::Word(Word::Add), &[index, Value::Number(1)]);
        self.builder.finish_into(Exit::goto(header, [next].into_iter().chain(values)), end);
        current
    }
}
