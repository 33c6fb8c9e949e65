//! Calling C. Such a call cannot collect, so it needs no roots saved, and the heap pointer is in a
//! register that C preserves.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{FuncRef, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Linkage;
use pcf_middle::cminor::{Kind, Operand};
use pcf_middle::operator::{External, Service};
use pcf_rt::abi::WORD;

use super::Shared;
use super::conventions::signature;
use super::function::Lowering;
use super::support::Routine;
use crate::Target;

/// What we define for the C library, and then what the runtime wants from it.
pub(super) const OWN_SYMBOLS: [&str; 4] = ["main", "fflush", "exit", "atexit"];

impl Shared<'_> {
    /// A program may declare one function at several types, so the symbol itself has none.
    fn c_function(&mut self, symbol: &str, builder: &mut FunctionBuilder) -> FuncRef {
        let function =
            self.declare(symbol, Linkage::Import, &signature(CallConv::SystemV, &[], &[]));
        self.refer_to(function, builder)
    }

    /// What `main` passes to the runtime.
    pub(super) fn c_library(&mut self, builder: &mut FunctionBuilder) -> Vec<Value> {
        let address = |symbol: &&str| {
            let function = self.c_function(symbol, builder);
            builder.ins().func_addr(I64, function)
        };
        OWN_SYMBOLS[1..].iter().map(address).collect()
    }
}

impl Lowering<'_, '_, '_> {
    pub(super) fn call_c(&mut self, external: External, operands: &[Operand]) -> Vec<Value> {
        self.call_routine(Routine::BeforeC, &[]);
        let (mut kinds, mut arguments) = (Vec::new(), Vec::new());
        for &operand in operands {
            let (kind, value) = (self.function.kind_of(operand), self.value(operand));
            if kind == Kind::Pointer {
                let start = self.builder.ins().iadd_imm_s(value, WORD as i64);
                kinds.extend([Kind::Word; 2]);
                arguments.extend([start, self.tag(operand)]);
            } else if kind == Kind::Float && self.goes_as_word(&kinds) {
                kinds.push(Kind::Word);
                arguments.push(self.builder.ins().bitcast(I64, MemFlagsData::new(), value));
            } else {
                kinds.push(kind);
                arguments.push(value);
            }
        }
        let results = Vec::from_iter(Service::External(external).describe().result.map(Kind::of));
        let function = self.shared.c_function(external.symbol(), self.builder);
        self.builder.func.dfg.ext_funcs[function].signature =
            self.builder.import_signature(signature(CallConv::SystemV, &kinds, &results));
        let call = self.builder.ins().call(function, &arguments);
        self.builder.inst_results(call).to_vec()
    }

    /// Whether C expects a float after these arguments where it would a word. On RISC-V it does once
    /// the float registers are full, though Cranelift would go straight to the stack.
    fn goes_as_word(&self, earlier: &[Kind]) -> bool {
        const FLOAT_REGISTERS: usize = 8;
        self.shared.options.target == Target::Riscv64
            && earlier.iter().filter(|&&kind| kind == Kind::Float).count() == FLOAT_REGISTERS
    }
}
