//! Unpacking: a call that builds a tuple or a record, only for the callee to take it apart, passes
//! the fields to a copy of the callee. As parameters, they can be found to be needed.
//!
//! ```text
//! loop(p) = case p of { (n, total) ->       ==>   loop/2(n, total) =
//!   … let q = (m, sum) in loop(q) }                 … loop/2(m, sum)
//! ```
//!
//! A partial application is unpacked in the same way, so that the copy calls a known function.

use cranelift_entity::SecondaryMap;
use pcf_frontend::flat::{Expression, Function, FunctionName, Kind, Program, Renaming, Variable};
use pcf_frontend::limits::deeper;
use rustc_hash::FxHashMap;

use super::Expanded;

const MOST_FIELDS: usize = 8;

/// The expressions that the copies may add, besides the program's own size.
const ALLOWANCE: usize = 2000;

/// What is built from some fields: a product, or a partial application of this function.
type Form = Option<FunctionName>;

/// A function, and for each parameter whose fields are passed in its place, their form and number.
type Shape = (FunctionName, Vec<Option<(Form, usize)>>);

struct Unpacker<'a> {
    program: &'a mut Program,
    /// For a parameter that is worth unpacking, any names that its function gives to the fields.
    wanted: SecondaryMap<Variable, Option<Vec<Variable>>>,
    /// For each variable that is bound to a product or a partial application.
    known: SecondaryMap<Variable, Option<(Form, Vec<Variable>)>>,
    renaming: Renaming,
    copies: FxHashMap<Shape, Option<FunctionName>>,
    unwritten: Vec<(FunctionName, Shape)>,
    allowance: usize,
    changed: bool,
}

pub(super) fn unpack(Expanded(program): &mut Expanded) -> bool {
    let functions = program.live_functions();
    let mut unpacker = Unpacker {
        allowance: program.size() + ALLOWANCE,
        program,
        wanted: SecondaryMap::new(),
        known: SecondaryMap::new(),
        renaming: Renaming::default(),
        copies: FxHashMap::default(),
        unwritten: Vec::new(),
        changed: false,
    };
    functions.iter().for_each(|&name| unpacker.survey(name));
    functions.iter().for_each(|&name| unpacker.rewrite(unpacker.program[name].body));
    while let Some((name, shape)) = unpacker.unwritten.pop() {
        unpacker.write_copy(name, shape);
    }
    unpacker.changed
}

impl Unpacker<'_> {
    fn is_function(&self, variable: Variable) -> bool {
        self.program.types.as_function(self.program[variable].ty).is_some()
    }

    fn survey(&mut self, name: FunctionName) {
        let (program, mut own_calls) = (&*self.program, Vec::new());
        for expression in program.expressions_in(name) {
            match &program[expression].kind {
                Kind::Call(callee, arguments) if *callee == name => own_calls.push(arguments),
                Kind::Case(case)
                    if let Kind::Variable(whole) = program[case.scrutinee].kind
                        && let [arm] = &case.arms[..]
                        && !arm.fields.is_empty() =>
                {
                    self.wanted[whole].get_or_insert_with(|| arm.fields.clone());
                }
                _ => {}
            }
        }
        // One that a loop only hands on is built once, and is cheaper to pass and capture whole.
        for (place, &parameter) in program[name].parameters.iter().enumerate() {
            if self.is_function(parameter) {
                self.wanted[parameter] = Some(Vec::new());
            } else if !own_calls.is_empty() && own_calls.iter().all(|call| call[place] == parameter)
            {
                self.wanted[parameter] = None;
            }
        }
    }

    fn rewrite(&mut self, expression: Expression) {
        self.program[expression].kind.rename_uses(&self.renaming);
        deeper(|| match self.program[expression].kind.clone() {
            Kind::Call(callee, arguments) => self.call(expression, callee, &arguments),
            Kind::Apply(function, arguments) => {
                self.rewrite(function);
                if let Some((Some(callee), given)) = self.known_as(function) {
                    self.apply(expression, callee, [given, arguments].concat());
                }
            }
            Kind::Let(variable, value, body) => {
                self.rewrite(value);
                self.expose(expression, variable, value);
                self.rewrite(body);
            }
            Kind::Case(case) => {
                self.rewrite(case.scrutinee);
                let rest = self.program[expression].kind.children().split_off(1);
                let Some(((None, fields), arm)) =
                    self.known_as(case.scrutinee).zip(case.arms.first())
                else {
                    return rest.into_iter().for_each(|child| self.rewrite(child));
                };
                self.renaming.extend(arm.fields.iter().copied().zip(fields));
                self.rewrite(arm.body);
                self.program[expression] = self.program[arm.body].clone();
                self.changed = true;
            }
            kind => kind.children().into_iter().for_each(|child| self.rewrite(child)),
        });
    }

    fn known_as(&self, expression: Expression) -> Option<(Form, Vec<Variable>)> {
        match &self.program[expression].kind {
            Kind::Variable(variable) => self.known[*variable].clone(),
            Kind::Partial(function, given) => Some((Some(*function), given.clone())),
            _ => None,
        }
    }

    /// Notes the fields if the `let` binds something that has some. Any `let`s for them move out,
    /// around it.
    fn expose(&mut self, binding: Expression, variable: Variable, mut value: Expression) {
        let mut inner = Vec::new();
        while let Kind::Let(field, definition, body) = self.program[value].kind {
            inner.push((field, definition));
            value = body;
        }
        let is_product = self.program.types.constructor_count(self.program[value].ty) == 1;
        self.known[variable] = Some(match &self.program[value].kind {
            kind if kind.uses().len() > MOST_FIELDS => return,
            Kind::Construct(_, fields) if is_product => (None, fields.clone()),
            Kind::Partial(function, given) => (Some(*function), given.clone()),
            _ => return,
        });
        self.changed |= !inner.is_empty();
        *self.program[binding].kind.children_mut()[0] = value;
        for (field, definition) in inner.into_iter().rev() {
            self.program.wrap(binding, |body| Kind::Let(field, definition, body));
        }
    }

    fn apply(&mut self, expression: Expression, callee: FunctionName, mut all: Vec<Variable>) {
        let Function { ref parameters, body, .. } = self.program[callee];
        self.changed = true;
        if all.len() < parameters.len() {
            self.program[expression].kind = Kind::Partial(callee, all);
            return;
        }
        let (extra, mut call) = (all.split_off(parameters.len()), expression);
        if !extra.is_empty() {
            call = self.program.add(self.program[body].ty, self.program[call].position, Kind::Fail);
            self.program[expression].kind = Kind::Apply(call, extra);
        }
        self.program[call].kind = Kind::Call(callee, all.clone());
        self.call(call, callee, &all);
    }

    fn call(&mut self, call: Expression, callee: FunctionName, given: &[Variable]) {
        let (mut places, mut arguments) = (Vec::new(), Vec::new());
        for (&parameter, &argument) in self.program[callee].parameters.iter().zip(given) {
            let known = self.known[argument].as_ref().filter(|_| self.wanted[parameter].is_some());
            places.push(known.map(|(form, fields)| (*form, fields.len())));
            arguments.extend(known.map_or(&[argument][..], |(_, fields)| fields));
        }
        if places.iter().any(Option::is_some)
            && let Some(copy) = self.copy_for((callee, places))
        {
            self.program[call].kind = Kind::Call(copy, arguments);
            self.changed = true;
        }
    }

    /// The copy is written later, because the original may be halfway through its own rewriting.
    fn copy_for(&mut self, shape: Shape) -> Option<FunctionName> {
        if let Some(&known) = self.copies.get(&shape) {
            return known;
        }
        let original = self.program[shape.0].clone();
        let rest = self.allowance.checked_sub(self.program.expressions_in(shape.0).len());
        self.allowance = rest.unwrap_or(0);
        let copy = rest
            .map(|_| self.program.functions.push(Function { parameters: Vec::new(), ..original }));
        self.unwritten.extend(copy.map(|copy| (copy, shape.clone())));
        self.copies.insert(shape, copy);
        copy
    }

    /// The copy starts by building each again. Most of those end up unused.
    fn write_copy(&mut self, name: FunctionName, (original, places): Shape) {
        let (mut copy, program) = (self.program.copy_function(original), &mut *self.program);
        for (place, whole) in std::mem::take(&mut copy.parameters).into_iter().enumerate() {
            let Some((form, count)) = places[place] else {
                copy.parameters.push(whole);
                continue;
            };
            let names = match form {
                Some(function) => program[function].parameters[..count].to_vec(),
                None => {
                    self.wanted[program[original].parameters[place]].clone().unwrap_or_default()
                }
            };
            let fields: Vec<_> = names.into_iter().map(|field| program.copy_of(field)).collect();
            copy.parameters.extend(&fields);
            let kind = match form {
                Some(function) => Kind::Partial(function, fields),
                None => Kind::Construct(0, fields),
            };
            let value = program.add(program[whole].ty, copy.position, kind);
            program.wrap(copy.body, |body| Kind::Let(whole, value, body));
        }
        program.functions[name] = copy;
        self.rewrite(self.program[name].body);
    }
}
