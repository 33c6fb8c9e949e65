//! One function's blocks.

use std::mem;

use cranelift_entity::SecondaryMap;
use pcf_ir::hints::{Code, Slot};
use rustc_hash::FxHashMap;

use super::Globals;
use crate::cminor::{
    Binder, Block, Call, Exit, Function, Instruction, KEYWORDS, Kind, Label, Operand, Operation,
    Position, Variable,
};
use crate::cps::{self, Array, Atom, Callee, Continuation, Graph, Test};
use crate::names::{UniqueNames, identifier};
use crate::operator::Comparison;

pub(super) struct Translator<'a, 'program> {
    pub(super) globals: &'a mut Globals<'program>,
    pub(super) function: &'a mut Function,
    name: cps::FunctionName,
    source: &'program cps::Function,
    names: UniqueNames,
    operands: FxHashMap<cps::Variable, Operand>,
    /// Only the blocks that something leads to get a label.
    labels: SecondaryMap<cps::Label, Option<Label>>,
    predecessors: SecondaryMap<cps::Label, cps::Labels>,
    /// Those of the block being written.
    instructions: Vec<Instruction>,
    position: Position,
}

impl<'a, 'program> Translator<'a, 'program> {
    pub(super) fn new(
        globals: &'a mut Globals<'program>,
        name: cps::FunctionName,
        function: &'a mut Function,
    ) -> Self {
        let source = &globals.program[name];
        function.position = source.position;
        function.results = source.results.iter().map(|&ty| globals.layouts.kind(ty)).collect();
        Self {
            globals,
            function,
            name,
            source,
            names: UniqueNames::avoiding(KEYWORDS),
            operands: FxHashMap::default(),
            labels: SecondaryMap::new(),
            predecessors: source.predecessors(),
            instructions: Vec::new(),
            position: source.position,
        }
    }

    fn variable(&mut self, name: &str, kind: Kind) -> Variable {
        self.function.variables.push(Binder { name: self.names.fresh(&identifier(name)), kind })
    }

    fn copies(&mut self, variables: &[cps::Variable]) -> Vec<Variable> {
        let program = self.globals.program;
        let copy = |&variable: &cps::Variable| {
            let kind = self.globals.layouts.kind(program.variables[variable].ty);
            self.variable(&program.variables[variable].name, kind)
        };
        variables.iter().map(copy).collect()
    }

    fn bind(&mut self, variables: &[cps::Variable]) -> Vec<Variable> {
        let copies = self.copies(variables);
        self.operands
            .extend(variables.iter().copied().zip(copies.iter().copied().map(Operand::Variable)));
        copies
    }

    pub(super) fn push(&mut self, results: Vec<Variable>, operation: Operation) {
        self.instructions.push(Instruction { results, operation, position: self.position });
    }

    pub(super) fn emit(&mut self, name: &str, kind: Kind, operation: Operation) -> Operand {
        let result = self.variable(name, kind);
        self.push(vec![result], operation);
        Operand::Variable(result)
    }

    fn operand(&self, atom: Atom) -> Operand {
        atom.as_variable()
            .map_or_else(|| self.globals.constant(atom), |variable| self.operands[&variable])
    }

    fn operands(&self, atoms: &[Atom]) -> Vec<Operand> {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    fn label(&mut self, source: cps::Label) -> Label {
        if let Some(label) = self.labels[source] {
            return label;
        }
        let parameters = self.bind(&self.source.blocks[source].parameters);
        *self.labels[source]
            .insert(self.function.blocks.push(Block { parameters, ..Block::default() }))
    }

    fn finish(&mut self, label: Label, exit: Exit) {
        let block = &mut self.function.blocks[label];
        (block.instructions, block.exit, block.position) =
            (mem::take(&mut self.instructions), exit, self.position);
    }

    /// The code of a closure: it loads the captures, and goes on to the function's direct code if
    /// there is any, or else is the function.
    pub(super) fn entry(&mut self, captured: usize) {
        let program = self.globals.program;
        let (captures, open) = self.source.parameters().split_at(captured);
        let (closure, record) = (
            self.variable("closure", Kind::Pointer),
            self.globals.layouts.closure(&program.types_of(captures)),
        );
        let parameters = [vec![closure], self.bind(open)].concat();
        for (index, &capture) in captures.iter().enumerate() {
            let value = self.read(
                &program.variables[capture].name,
                Operand::Variable(closure),
                &record,
                index,
            );
            self.operands.insert(capture, value);
        }
        let entry = self.function.blocks.push(Block { parameters, ..Block::default() });
        let Some(direct) = self.globals.direct[self.name] else { return self.body(Some(entry)) };
        let arguments = self.operands(&cps::atoms(self.source.parameters()));
        self.finish(entry, Exit::TailCall(Call { callee: Operand::Function(direct), arguments }));
    }

    /// `entry` is the first block, if it has been started.
    pub(super) fn body(&mut self, entry: Option<Label>) {
        self.labels[cps::Label::ENTRY] = entry;
        self.label(cps::Label::ENTRY);
        for source in self.source.blocks.keys() {
            if let Some(label) = self.labels[source] {
                let exit = self.block(source);
                self.finish(label, exit);
            }
        }
    }

    /// What the finished function has come from. Also notes the layout of its closures.
    pub(super) fn hint(
        &mut self,
        captured: Option<usize>,
        closures: &mut FxHashMap<cps::FunctionName, Vec<Slot>>,
    ) -> Code {
        if let Some(captured) = captured {
            let captures = self.globals.program.types_of(&self.source.parameters()[..captured]);
            closures.insert(self.name, self.globals.layouts.closure(&captures).slots);
        }
        let blocks = self.labels.iter().filter_map(|(source, label)| Some(((*label)?, source)));
        Code { of: self.name, is_for_closures: captured.is_some(), blocks: blocks.collect() }
    }

    /// A continuation that only one call returns to goes on in the caller's block.
    fn block(&mut self, mut label: cps::Label) -> Exit {
        loop {
            let block = &self.source.blocks[label];
            block.statements.iter().for_each(|statement| self.statement(statement));
            self.position = block.position;
            let cps::Exit::Call(callee, arguments, Continuation::Block(next), None) = &block.exit
            else {
                return self.exit(&block.exit);
            };
            let (call, parameters) =
                (self.call(*callee, arguments), &self.source.blocks[*next].parameters);
            let is_shared = self.predecessors[*next].len() > 1;
            let results = if is_shared { self.copies(parameters) } else { self.bind(parameters) };
            self.push(results.clone(), Operation::Call(call));
            if is_shared {
                return Exit::Goto(
                    self.label(*next),
                    results.into_iter().map(Operand::Variable).collect(),
                );
            }
            label = *next;
        }
    }

    fn statement(&mut self, statement: &cps::Statement) {
        let program = self.globals.program;
        let (cps::Binder { name, ty }, operands) =
            (&program.variables[statement.variable], self.operands(statement.operation.operands()));
        self.position = statement.position;
        let value = match &statement.operation {
            cps::Operation::Operator(operator, _) => self.emit(
                name,
                Kind::Word,
                Operation::Operator(*operator, [operands[0], operands[1]]),
            ),
            cps::Operation::Service(service, _) if service.describe().result.is_none() => {
                self.push(Vec::new(), Operation::Service(*service, operands));
                Operand::Number(0)
            }
            cps::Operation::Service(service, _) => {
                let kind = self.globals.layouts.kind(*ty);
                self.emit(name, kind, Operation::Service(*service, operands))
            }
            cps::Operation::Construct(tag, _) => self.construct(name, *ty, *tag, &operands),
            cps::Operation::Open(tag, hole, _) => self.construct(
                name,
                *ty,
                *tag,
                &[&operands[..*hole], &[Operand::Immediate(0)], &operands[*hole..]].concat(),
            ),
            cps::Operation::Cell(tag, _) => self.cell(name, *ty, *tag, operands),
            cps::Operation::Array(operation, atoms) => {
                let array = if let Array::Of | Array::Make = operation {
                    *ty
                } else {
                    program.type_of(atoms[0])
                };
                self.array(name, *operation, &operands, [array, *ty])
            }
            cps::Operation::Fill(tag, hole, [object, _]) => {
                self.write([operands[0], operands[1]], program.type_of(*object), *tag, *hole)
            }
            cps::Operation::Write(index, [cell, _]) => {
                self.write([operands[0], operands[1]], program.type_of(*cell), 0, *index)
            }
            cps::Operation::Read(cell, index) => {
                self.field(name, operands[0], program.type_of(*cell), 0, *index)
            }
            cps::Operation::Select(comparison, atoms) => {
                let kind = self.globals.layouts.kind(*ty);
                self.emit(
                    name,
                    kind,
                    Operation::Select(*comparison, atoms.map(|atom| self.operand(atom))),
                )
            }
            cps::Operation::Field(value, tag, index) => {
                self.field(name, operands[0], program.type_of(*value), *tag, *index)
            }
            cps::Operation::Closure(function, captures) => {
                let record = self.globals.layouts.closure(
                    &captures.iter().map(|&capture| program.type_of(capture)).collect::<Vec<_>>(),
                );
                self.closure(name, self.globals.code_of(*function), &record, &operands)
            }
            cps::Operation::Functions(_) => unreachable!("the program has been hoisted"),
        };
        self.operands.insert(statement.variable, value);
    }

    fn call(&mut self, callee: Callee, arguments: &[Atom]) -> Call {
        let mut arguments = self.operands(arguments);
        let callee = match callee {
            Callee::Known(function) => Operand::Function(
                self.globals.direct[function].expect("a function that is called has direct code"),
            ),
            Callee::Closure(closure) => {
                arguments.insert(0, self.operand(closure));
                self.emit("code", Kind::Word, Operation::Load(arguments[0], 0))
            }
        };
        Call { callee, arguments }
    }

    /// Goes to the first continuation with what the call raises, or to the second with its results.
    fn guarded(&mut self, call: Call, continuations: [cps::Label; 2]) -> Exit {
        let received = continuations.map(|next| self.copies(&self.source.blocks[next].parameters));
        self.push(received.concat(), Operation::Try(call));
        let edges = [0, 1].map(|side| {
            let values = received[side].iter().copied().map(Operand::Variable).collect();
            let exit = Exit::Goto(self.label(continuations[side]), values);
            self.function.blocks.push(Block { exit, ..Block::default() })
        });
        Exit::If(
            Comparison::NotEqual,
            [Operand::Variable(received[0][0]), Operand::Immediate(0)],
            edges,
        )
    }

    fn exit(&mut self, exit: &cps::Exit) -> Exit {
        match exit {
            cps::Exit::Jump(Continuation::Return, results) => Exit::Return(self.operands(results)),
            cps::Exit::Jump(Continuation::Block(next), arguments) => {
                Exit::Goto(self.label(*next), self.operands(arguments))
            }
            cps::Exit::Call(callee, arguments, Continuation::Block(next), Some(handler)) => {
                let call = self.call(*callee, arguments);
                self.guarded(call, [*handler, *next])
            }
            cps::Exit::Raise(raised) => Exit::Raise(self.operand(*raised)),
            cps::Exit::Call(callee, arguments, ..) => Exit::TailCall(self.call(*callee, arguments)),
            cps::Exit::If(comparison, operands, labels) => Exit::If(
                *comparison,
                operands.map(|atom| self.operand(atom)),
                labels.map(|next| self.label(next)),
            ),
            cps::Exit::Test(test, operands, labels) => {
                let (operands, labels) =
                    (operands.map(|atom| self.operand(atom)), labels.map(|next| self.label(next)));
                match test {
                    Test::Shared | Test::Same => Exit::If(Comparison::Equal, operands, labels),
                    Test::Float(comparison) => Exit::If(*comparison, operands, labels),
                    Test::Within => Exit::Within(operands, labels),
                }
            }
            cps::Exit::Case(value, cases, default)
                if let ty = self.globals.program.type_of(*value)
                    && !matches!(cases[..], [(tag, _)] if self.globals.states.contains_key(&(ty, tag as cps::Tag)))
                    && let Some(table) = self.table(self.source, ty, cases, *default) =>
            {
                let found = vec![self.look_up(&table, self.operand(*value), ty)];
                match table.next {
                    Continuation::Return => Exit::Return(found),
                    Continuation::Block(next) => Exit::Goto(self.label(next), found),
                }
            }
            cps::Exit::Case(value, cases, default) => {
                let program = self.globals.program;
                let ty = program.type_of(*value);
                // A default that no constructor can take must not get a label.
                let possible = program
                    .types
                    .constructors(ty)
                    .iter()
                    .filter(|constructor| constructor.fields.is_some());
                let default = default.filter(|_| {
                    ty == cps::Type::INT || possible.clone().nth(cases.len()).is_some()
                });
                let cases = cases.iter().map(|&(key, next)| (key, self.label(next))).collect();
                let default = default.map(|next| self.label(next));
                self.case(self.operand(*value), ty, cases, default)
            }
            cps::Exit::Fail(text) => Exit::Fail(self.operand(*text)),
            cps::Exit::Unreachable => Exit::Unreachable,
        }
    }
}
