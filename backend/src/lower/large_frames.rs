//! Returning from a large frame on RISC-V.
//!
//! There Cranelift pops a frame of 2 KiB or more by loading its size into `t6` and adding that to the
//! stack pointer. In an epilogue it may put an island of veneers between those instructions, and jump
//! over it by way of one more veneer, which overwrites `t6`. But it writes a tail call in one piece.
//! So such a function returns by a tail call of `pcf_return`, which only returns: the registers for
//! the first arguments are also those for results.
//!
//! A prologue is safe, since no branch is waiting for an island so early. The arguments that a
//! function pops are too few to need `t6`.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{
    ExtFuncData, ExternalName, Function, InstBuilder, Opcode, Signature, UserExternalName,
};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{FuncId, Linkage};
use pcf_rt::abi::WORD;

use super::Shared;
use super::conventions::{MOST_PASSED, signature};
use crate::Target;

/// The most that one instruction can add to the stack pointer.
const LARGEST_IMMEDIATE: usize = 2047;

const _: () = assert!(MOST_PASSED * WORD <= LARGEST_IMMEDIATE);

/// The runtime's `pcf_return`.
#[derive(Clone, Copy)]
pub(super) struct Detour(FuncId);

/// Only compiling shows this, since the frame also holds what Cranelift spills.
pub(super) fn has_large_frame(code: &CompiledCode) -> bool {
    let layout = code.buffer.frame_layout().expect("every function has a frame");
    layout.frame_to_fp_offset as usize > LARGEST_IMMEDIATE
}

impl Detour {
    /// Other targets need none.
    pub(super) fn declare(shared: &mut Shared) -> Option<Self> {
        let signature = signature(CallConv::Tail, &[], &[]);
        (shared.options.target == Target::Riscv64)
            .then(|| Self(shared.declare("pcf_return", Linkage::Import, &signature)))
    }

    /// Makes each of the function's returns a tail call.
    pub(super) fn apply(self, mut function: Function) -> Function {
        let signature =
            Signature { params: function.signature.returns.clone(), ..function.signature.clone() };
        let name =
            function.declare_imported_user_function(UserExternalName::new(0, self.0.as_u32()));
        let callee = ExtFuncData {
            name: ExternalName::User(name),
            signature: function.import_signature(signature),
            colocated: true,
            patchable: false,
        };
        let (callee, layout) = (function.import_function(callee), &function.layout);
        let exits: Vec<_> = layout.blocks().filter_map(|block| layout.last_inst(block)).collect();
        for exit in exits {
            if function.dfg.insts[exit].opcode() == Opcode::Return {
                let results = function.dfg.inst_args(exit).to_vec();
                function.replace(exit).return_call(callee, &results);
            }
        }
        function
    }
}
