//! The table that says which of the user's definitions each call belongs to, so that running out of
//! stack or memory can name one. The runtime's `culprit` module gives its format.

use cranelift_codegen::CompiledCode;
use cranelift_module::{FuncId, Module};
use pcf_middle::cminor::{Outline, Position};
use pcf_rt::abi::{WORD, pack_position};
use rustc_hash::FxHashMap;

use super::data::Writer;
use super::point_of_call;
use crate::Error;

/// Each call whose definition is not that of the call before it.
#[derive(Default)]
pub(super) struct CallerTable(Vec<Call>);

struct Call {
    function: FuncId,
    return_offset: u32,
    /// Its index in the outline.
    definition: Option<usize>,
}

impl CallerTable {
    /// Functions must be added in the order of their addresses.
    pub(super) fn add(
        &mut self,
        function: FuncId,
        code: &CompiledCode,
        positions: &[Position],
        outline: &Outline,
    ) {
        for return_offset in code.buffer.call_sites().map(|site| site.ret_addr) {
            let position = point_of_call(code, return_offset)
                .map(|point| positions[point as usize].or(positions[0]));
            let definition = position.and_then(|position| outline.around(position));
            if self.0.last().and_then(|last| last.definition) != definition {
                self.0.push(Call { function, return_offset, definition });
            }
        }
    }

    pub(super) fn define(self, outline: &Outline, module: &mut dyn Module) -> Result<(), Error> {
        let [mut table, mut definitions] = [(); 2].map(|()| Writer::new(module));
        let mut places = FxHashMap::default();
        definitions.word(0);
        table.word(self.0.len() as u64);
        for Call { function, return_offset, definition } in self.0 {
            let place = definition.map_or(0, |index| {
                *places.entry(index).or_insert_with(|| {
                    let (definition, place) =
                        (&outline.definitions()[index], definitions.length() / WORD);
                    definitions.word(pack_position(definition.start.line, definition.start.column));
                    definitions.string(definition.name.as_bytes());
                    place
                })
            });
            table.function(function, module);
            table.halves(return_offset, place as u32);
        }
        definitions.export("pcf_definitions", module)?;
        table.export("pcf_caller_table", module)
    }
}
