//! Writing CPS a statement at a time.

use pcf_frontend::types::{self as source, Head};

use pcf_ir::hints::Origin;

use super::Converter;
use crate::cps::{
    Array, Atom, Block, ConstantValue, Continuation, Exit, Function, FunctionName, Label,
    Operation, Statement, Tag, Type, Variable,
};
use crate::operator::{Comparison, Service};

/// The name of a variable that the user did not name.
pub(super) const TEMPORARY: &str = "t";

impl Converter<'_> {
    pub(super) fn declare_function(
        &mut self,
        name: FunctionName,
        spelling: &str,
        parameters: &[Type],
        result: Type,
    ) {
        let parameters =
            parameters.iter().map(|&ty| self.program.variable(TEMPORARY, ty)).collect();
        let blocks = [Block { parameters, ..Block::default() }].into_iter().collect();
        self.program[name] = Function {
            name: spelling.into(),
            position: self.position,
            results: vec![result],
            blocks,
        };
    }

    pub(super) fn new_function(
        &mut self,
        spelling: &str,
        parameters: &[Type],
        result: Type,
    ) -> FunctionName {
        let name = self.program.functions.push(Function::default());
        self.declare_function(name, spelling, parameters, result);
        name
    }

    /// Writes a function's body, given its parameters, and comes back to the current block.
    pub(super) fn inside(
        &mut self,
        function: FunctionName,
        body: impl FnOnce(&mut Self, Vec<Atom>),
    ) {
        let outer = (std::mem::replace(&mut self.place, (function, Label::ENTRY)), self.position);
        let handler = self.handler.take();
        body(self, crate::cps::atoms(self.program[function].parameters()));
        (self.place, self.position) = outer;
        self.handler = handler;
    }

    pub(super) fn block_with(&mut self, parameters: Vec<Variable>) -> Label {
        self.program[self.place.0].blocks.push(Block { parameters, ..Block::default() })
    }

    pub(super) fn block(&mut self) -> Label {
        self.block_with(Vec::new())
    }

    pub(super) fn switch_to(&mut self, label: Label) {
        self.place.1 = label;
    }

    /// Tells the prover where Core is at the start of the current block.
    pub(super) fn mark(&mut self, origin: Origin) {
        if self.current().origin == Origin::New && self.current().statements.is_empty() {
            self.current().origin = origin;
        }
    }

    /// The same, where the paths of a comparison or a hash meet.
    pub(super) fn mark_meeting(&mut self) {
        self.mark(self.expression.map_or(Origin::Meeting, Origin::Answered));
    }

    fn current(&mut self) -> &mut Block {
        &mut self.program[self.place.0].blocks[self.place.1]
    }

    pub(super) fn emit(&mut self, ty: Type, operation: Operation) -> Atom {
        let statement = Statement {
            variable: self.program.variable(TEMPORARY, ty),
            operation,
            position: self.position,
        };
        let variable = statement.variable;
        self.current().statements.push(statement);
        variable.into()
    }

    pub(super) fn finish(&mut self, mut exit: Exit) {
        self.handler.into_iter().for_each(|handler| exit.guard(handler));
        let position = self.position;
        let block = self.current();
        (block.exit, block.position) = (exit, position);
    }

    /// Lets `finish` end the current block with a new continuation, and goes on in that.
    pub(super) fn then(&mut self, ty: Type, finish: impl FnOnce(&mut Self, Continuation)) -> Atom {
        let result = self.program.variable(TEMPORARY, ty);
        let next = self.block_with(vec![result]);
        finish(self, Continuation::Block(next));
        self.switch_to(next);
        result.into()
    }

    pub(super) fn call(&mut self, function: FunctionName, arguments: Vec<Atom>) -> Atom {
        self.then(self.program[function].results[0], |converter, next| {
            converter.finish(Exit::call(function, arguments, next))
        })
    }

    /// Goes on in a new block if the comparison holds, and otherwise jumps to `otherwise`.
    pub(super) fn require(
        &mut self,
        comparison: Comparison,
        operands: [Atom; 2],
        otherwise: Label,
    ) {
        let next = self.block();
        self.finish(Exit::If(comparison, operands, [next, otherwise]));
        self.switch_to(next);
    }

    /// A block that does nothing but exit.
    pub(super) fn exit_block(&mut self, exit: Exit) -> Label {
        self.program[self.place.0].blocks.push(Block {
            exit,
            position: self.position,
            ..Block::default()
        })
    }

    pub(super) fn failure(&mut self, text: &str) -> Label {
        let text = self.string(text.as_bytes());
        self.exit_block(Exit::Fail(text))
    }

    pub(super) fn string(&mut self, bytes: &[u8]) -> Atom {
        self.program.constant(ConstantValue::String(bytes.into()))
    }

    pub(super) fn service(&mut self, ty: Type, service: Service, arguments: &[Atom]) -> Atom {
        self.emit(ty, Operation::Service(service, arguments.to_vec()))
    }

    pub(super) fn array(&mut self, ty: Type, operation: Array, operands: &[Atom]) -> Atom {
        self.emit(ty, Operation::Array(operation, operands.to_vec()))
    }

    /// A new object, with these as its first fields.
    pub(super) fn cell(&mut self, ty: source::Type, tag: Tag, fields: Vec<Atom>) -> Atom {
        let ty = self.mention_cell(ty, tag);
        self.emit(ty, Operation::Cell(tag, fields))
    }

    pub(super) fn mention_cell(&mut self, ty: source::Type, tag: Tag) -> Type {
        let ty = self.mention(ty, tag);
        self.program.types.allow_cells(ty);
        ty
    }

    /// Data with only constants inside is itself a constant.
    pub(super) fn construct(&mut self, ty: source::Type, tag: Tag, fields: Vec<Atom>) -> Atom {
        if self.identities.contains(ty) && !fields.is_empty() {
            return self.cell(ty, tag, fields);
        }
        let ty = self.mention(ty, tag);
        if fields.iter().any(|field| field.as_variable().is_some()) {
            self.emit(ty, Operation::Construct(tag, fields))
        } else {
            self.program.constant(ConstantValue::Construct(ty, tag, fields))
        }
    }

    pub(super) fn field(&mut self, value: Atom, ty: source::Type, tag: Tag, index: usize) -> Atom {
        if self.source_types.head(ty) == Head::Array {
            let element = self.ty(self.source_types.arguments(ty)[0]);
            return self.array(element, Array::Get, &[value, Atom::Number(index as i64)]);
        }
        let is_mutable = self.source_types.can_change(ty, tag, index);
        let ty = if is_mutable { self.mention_cell(ty, tag) } else { self.mention(ty, tag) };
        let field =
            self.program.types.fields(ty, tag).expect("the constructor was just mentioned")[index];
        self.emit(
            field,
            if is_mutable {
                Operation::Read(value, index)
            } else {
                Operation::Field(value, tag, index)
            },
        )
    }

    pub(super) fn case(
        &mut self,
        value: Atom,
        ty: source::Type,
        cases: &[(Tag, Label)],
        default: Option<Label>,
    ) {
        let value = if self.source_types.head(ty) == Head::Array {
            self.array(Type::INT, Array::Length, &[value])
        } else {
            cases.iter().for_each(|&(tag, _)| _ = self.mention(ty, tag));
            value
        };
        self.finish(Exit::Case(
            value,
            cases.iter().map(|&(tag, label)| (tag.into(), label)).collect(),
            default,
        ));
    }
}
