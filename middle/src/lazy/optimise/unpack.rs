//! Unpacking: a call that builds a tuple or a record, only for the callee to take it apart, passes
//! the fields to a copy of the callee. As parameters, they can be found to be needed.
//!
//! ```text
//! loop(p) = case p of { (n, total) ->       ==>   loop/2(n, total) =
//!   … let q = (m, sum) in loop(q) }                 … loop/2(m, sum)
//! ```

use cranelift_entity::SecondaryMap;
use pcf_frontend::flat::{Expression, Function, FunctionName, Kind, Program, Renaming, Variable};
use pcf_frontend::limits::deeper;
use rustc_hash::FxHashMap;

use super::Expanded;

const MOST_FIELDS: usize = 8;

/// The expressions that the copies may add, besides the program's own size.
const ALLOWANCE: usize = 1000;

/// A function, and for each parameter whether its fields are passed in its place.
type Shape = (FunctionName, Vec<bool>);

struct Unpacker<'a> {
    program: &'a mut Program,
    /// For a parameter that is worth unpacking, the names that its function gives to the fields.
    wanted: SecondaryMap<Variable, Option<Vec<Variable>>>,
    /// The fields of each variable that is bound to a product.
    known: SecondaryMap<Variable, Option<Vec<Variable>>>,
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
    fn is_product(&self, expression: Expression) -> bool {
        let (types, ty) = (&self.program.types, self.program[expression].ty);
        types.constructor_count(ty) == 1 && (1..=MOST_FIELDS).contains(&types.field_count(ty, 0))
    }

    fn survey(&mut self, name: FunctionName) {
        let (program, mut own_calls) = (&*self.program, Vec::new());
        for expression in program.expressions_in(name) {
            match &program[expression].kind {
                Kind::Call(callee, arguments) if *callee == name => own_calls.push(arguments),
                Kind::Case(case)
                    if let Kind::Variable(whole) = program[case.scrutinee].kind
                        && let [arm] = &case.arms[..] =>
                {
                    self.wanted[whole].get_or_insert_with(|| arm.fields.clone());
                }
                _ => {}
            }
        }
        // One that a loop only hands on is built once, and is cheaper to pass and capture whole.
        for (place, &parameter) in program[name].parameters.iter().enumerate() {
            if !own_calls.is_empty() && own_calls.iter().all(|call| call[place] == parameter) {
                self.wanted[parameter] = None;
            }
        }
    }

    fn rewrite(&mut self, expression: Expression) {
        self.program[expression].kind.rename_uses(&self.renaming);
        deeper(|| match self.program[expression].kind.clone() {
            Kind::Call(callee, arguments) => self.call(expression, callee, &arguments),
            Kind::Let(variable, value, body) => {
                self.rewrite(value);
                self.expose(expression, variable, value);
                self.rewrite(body);
            }
            Kind::Case(case) => {
                self.rewrite(case.scrutinee);
                let rest = self.program[expression].kind.children().split_off(1);
                let Some((fields, arm)) = self.fields_of(case.scrutinee).zip(case.arms.first())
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

    fn fields_of(&self, expression: Expression) -> Option<Vec<Variable>> {
        let Kind::Variable(variable) = self.program[expression].kind else { return None };
        self.known[variable].clone()
    }

    /// Notes the fields if the `let` binds a product. Any `let`s for them move out, around it.
    fn expose(&mut self, binding: Expression, variable: Variable, mut value: Expression) {
        if !self.is_product(value) {
            return;
        }
        let mut inner = Vec::new();
        while let Kind::Let(field, definition, body) = self.program[value].kind {
            inner.push((field, definition));
            value = body;
        }
        let Kind::Construct(_, fields) = &self.program[value].kind else { return };
        self.known[variable] = Some(fields.clone());
        self.changed |= !inner.is_empty();
        *self.program[binding].kind.children_mut()[0] = value;
        for (field, definition) in inner.into_iter().rev() {
            self.program.wrap(binding, |body| Kind::Let(field, definition, body));
        }
    }

    fn call(&mut self, call: Expression, callee: FunctionName, arguments: &[Variable]) {
        let is_unpacked = |(&parameter, &argument)| {
            self.wanted[parameter].is_some() && self.known[argument].is_some()
        };
        let places: Vec<_> =
            self.program[callee].parameters.iter().zip(arguments).map(is_unpacked).collect();
        let spread = |(&argument, &is_unpacked): (&Variable, &bool)| {
            self.known[argument].clone().filter(|_| is_unpacked).unwrap_or_else(|| vec![argument])
        };
        let arguments = arguments.iter().zip(&places).flat_map(spread).collect();
        if places.contains(&true)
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

    /// The copy starts by building each product again. Most of those end up unused.
    fn write_copy(&mut self, name: FunctionName, (original, places): Shape) {
        let (mut copy, program) = (self.program.copy_function(original), &mut *self.program);
        for (place, whole) in std::mem::take(&mut copy.parameters).into_iter().enumerate() {
            let names = self.wanted[program[original].parameters[place]].as_ref();
            let Some(names) = names.filter(|_| places[place]) else {
                copy.parameters.push(whole);
                continue;
            };
            let fields: Vec<_> = names.iter().map(|&field| program.copy_of(field)).collect();
            copy.parameters.extend(&fields);
            let product = program.add(program[whole].ty, copy.position, Kind::Construct(0, fields));
            program.wrap(copy.body, |body| Kind::Let(whole, product, body));
        }
        program.functions[name] = copy;
        self.rewrite(self.program[name].body);
    }
}
