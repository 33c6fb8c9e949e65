//! One function: its blocks in order, and the instructions in each.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, FuncRef, GlobalValueData, InstBuilder, MemFlagsData, SourceLoc, Value,
};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::FuncId;
use pcf_middle::cminor::{
    Function, FunctionName, Instruction, Label, Operand, Operation, Position, StaticName, Variable,
};
use pcf_middle::operator::Service;
use pcf_rt::abi::{TAG_SHIFT, WORD};
use rustc_hash::FxHashMap;

use super::Shared;
use super::control::{Entrance, condition};
use super::conventions::machine_type;
use super::far::FarRoots;
use super::heap::Room;
use super::liveness::{Liveness, Point};
use super::roots::Places;

/// Never `can_move`: a load that sank below a call could read an object that has moved.
pub(super) const ACCESS: MemFlagsData = MemFlagsData::trusted();

pub(super) struct Lowering<'a, 'program, 'function> {
    pub(super) shared: &'a mut Shared<'program>,
    pub(super) builder: &'a mut FunctionBuilder<'function>,
    pub(super) function: &'program Function,
    pub(super) itself: Operand,
    pub(super) liveness: &'a Liveness,
    pub(super) far_roots: &'a FarRoots,
    pub(super) places: Places,
    pub(super) entrances: SecondaryMap<Label, Entrance>,
    /// What is left of the room that the last heap check made.
    pub(super) room: Option<Room>,
    /// The block that passes on what a call has raised.
    pub(super) unwinding: Option<ir::Block>,
    pub(super) point: Point,
    /// One for each point so far, so the last is that of the instruction being lowered.
    pub(super) positions: Vec<Position>,
    functions: FxHashMap<FuncId, FuncRef>,
    statics: FxHashMap<StaticName, ir::GlobalValue>,
}

pub(super) fn field_offset(index: u32) -> i32 {
    (1 + index as i32) * WORD as i32
}

/// What the function's source locations, which are its points, stand for.
#[derive(Default)]
pub(super) struct Points {
    pub(super) positions: Vec<Position>,
    pub(super) far_roots: Option<FarRoots>,
}

pub(super) fn lower(
    shared: &mut Shared,
    name: FunctionName,
    builder: &mut FunctionBuilder,
) -> Points {
    let function = &shared.program.functions[name];
    let liveness = Liveness::of(function, &shared.conventions);
    let far_roots = FarRoots::of(function, &liveness);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let arguments = builder.block_params(entry).to_vec();
    let mut lowering = Lowering {
        places: Places::new(&liveness, builder),
        shared,
        builder,
        function,
        itself: Operand::Function(name),
        unwinding: None,
        liveness: &liveness,
        far_roots: &far_roots,
        entrances: SecondaryMap::new(),
        room: None,
        point: 0,
        positions: vec![function.position],
        functions: FxHashMap::default(),
        statics: FxHashMap::default(),
    };
    lowering.receive(function.parameters(), &arguments);
    liveness.dominators.preorder().iter().for_each(|&label| lowering.block(label));
    lowering.finish_unwinding();
    Points { positions: lowering.positions, far_roots: Some(far_roots) }
}

impl Lowering<'_, '_, '_> {
    fn block(&mut self, label: Label) {
        let block = &self.function.blocks[label];
        self.point = self.liveness.starts[label];
        if label != Label::ENTRY {
            self.positions.push(Position::NONE);
            self.enter(label);
        }
        for (index, instruction) in block.instructions.iter().enumerate() {
            self.advance(instruction.position);
            if !self.liveness.is_put_off(instruction) {
                self.instruction(instruction, &block.instructions[index..]);
            }
        }
        self.advance(block.position);
        self.exit(&block.exit);
    }

    fn advance(&mut self, position: Position) {
        self.point += 1;
        self.positions.push(position);
        self.builder.set_srcloc(SourceLoc::new(self.point));
    }

    /// `rest` is the block from this instruction on.
    fn instruction(&mut self, instruction: &Instruction, rest: &[Instruction]) {
        let results = match &instruction.operation {
            Operation::Operator(operator, operands) => vec![self.operator(*operator, *operands)],
            Operation::Select(comparison, operands) => {
                let [left, right, then, otherwise] = operands.map(|operand| self.value(operand));
                let holds = self.builder.ins().icmp(condition(*comparison), left, right);
                vec![self.builder.ins().select(holds, then, otherwise)]
            }
            Operation::Tag(object) => vec![self.tag(*object)],
            Operation::Service(Service::StringLength, string) => vec![self.tag(string[0])],
            Operation::Service(Service::External(external), arguments) => {
                self.call_c(*external, arguments)
            }
            Operation::Service(service, arguments) => self.service(*service, arguments),
            Operation::Call(call) => self.call(call, &self.function.kinds(&instruction.results)),
            Operation::Try(call) => {
                self.attempt(call, &self.function.kinds(&instruction.results[1..]))
            }
            Operation::NewArray(element, operands) => self.new_array(*element, *operands),
            Operation::Get(element, operands) => vec![self.get(*element, *operands)],
            Operation::Set(element, operands) => return self.set(*element, *operands),
            Operation::Allocate(object) => vec![self.allocate(object, rest)],
            Operation::Load(object, index) => {
                let (object, ty) = (self.value(*object), self.type_of(instruction.results[0]));
                vec![self.builder.ins().load(ty, ACCESS, object, field_offset(*index))]
            }
            Operation::Store([object, value], index) => {
                let object = self.value(*object);
                return self.store(object, (object, field_offset(*index)), *value);
            }
        };
        self.define_all(&instruction.results, &results);
    }

    pub(super) fn tag(&mut self, object: Operand) -> Value {
        let object = self.value(object);
        let header = self.builder.ins().load(I64, ACCESS, object, 0);
        self.builder.ins().ushr_imm_u(header, i64::from(TAG_SHIFT))
    }

    pub(super) fn type_of(&self, variable: Variable) -> ir::Type {
        machine_type(self.function.variables[variable].kind)
    }

    pub(super) fn parameter_like(&mut self, block: ir::Block, value: Value) -> Value {
        let ty = self.builder.func.dfg.value_type(value);
        self.builder.append_block_param(block, ty)
    }

    pub(super) fn number(&mut self, number: i64) -> Value {
        self.builder.ins().iconst(I64, number)
    }

    pub(super) fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Variable(variable) => self.use_variable(variable),
            Operand::Number(number) => self.number(number),
            Operand::Float(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
            Operand::Immediate(number) => self.number(number.into()),
            Operand::Function(function) => {
                let function = self.refer_to(self.shared.functions[function]);
                self.builder.ins().func_addr(I64, function)
            }
            Operand::Static(name) => {
                let address = *self.statics.entry(name).or_insert_with(|| {
                    let address = self
                        .shared
                        .module
                        .declare_data_in_func(self.shared.data.statics, self.builder.func);
                    if let GlobalValueData::Symbol { offset, .. } =
                        &mut self.builder.func.global_values[address]
                    {
                        *offset = self.shared.data.offsets[name].into();
                    }
                    address
                });
                self.builder.ins().symbol_value(I64, address)
            }
        }
    }

    pub(super) fn values(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|&operand| self.value(operand)).collect()
    }

    pub(super) fn refer_to(&mut self, function: FuncId) -> FuncRef {
        *self
            .functions
            .entry(function)
            .or_insert_with(|| self.shared.refer_to(function, self.builder))
    }

    /// Branches to a new cold block if `condition` holds, and starts on that block. Gives the block
    /// where the hot path goes on.
    pub(super) fn begin_rare(&mut self, condition: Value) -> ir::Block {
        let (rare, usual) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, rare, &[], usual, &[]);
        self.builder.switch_to_block(rare);
        usual
    }
}

pub(super) fn block_arguments(values: &[Value]) -> Vec<ir::BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}
