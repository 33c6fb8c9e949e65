//! Where each line of an assembly listing came from.
//!
//! Cranelift's listing has neither offsets nor source locations. So the optimised function is
//! compiled again with a marker wherever the source line changes, and the two listings are paired
//! block by block. A marker can keep a load from merging with its user, so within a block the pairing
//! may be out by an instruction.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::{DebugTag, Function, InstBuilder};
use cranelift_codegen::isa::TargetIsa;
use pcf_ir::Position;

use crate::Error;
use crate::lower::Origin;

/// One for each line of `listing`, which is that of `optimised`.
pub(crate) fn origins_of_assembly(
    listing: &str,
    optimised: &Function,
    origin: &Origin,
    isa: &dyn TargetIsa,
) -> Result<Vec<Position>, Error> {
    let marked = with_markers(optimised.clone(), origin);
    let dominators =
        DominatorTree::with_function(&marked, &ControlFlowGraph::with_function(&marked));
    let code = isa.compile_function(
        &marked,
        &dominators,
        &mut Default::default(),
        true,
        &mut ControlPlane::default(),
    );
    let code = code.map_err(Error::generating)?.apply_params(&marked.params);
    let mut markers = code.buffer.debug_tags().map(|marker| match marker.tags {
        &[DebugTag::User(point)] => origin.position(point),
        _ => Position::NONE,
    });

    let (mut blocks, mut current) = (vec![Vec::new()], origin.position(0));
    let lines = code.vcode.as_deref().unwrap_or_default().lines();
    for line in lines.filter(|line| !line.contains("^-- debug @")) {
        if line.trim() == "sequence_point" {
            current = markers.next().unwrap_or(Position::NONE);
        } else if is_label(line) {
            current = Position::NONE;
            blocks.push(vec![current]);
        } else if let Some(block) = blocks.last_mut() {
            block.push(current);
        }
    }
    let (mut block, mut index) = (0, 0);
    let paired = |line| {
        (block, index) = if is_label(line) { (block + 1, 1) } else { (block, index + 1) };
        let origins = blocks.get(block).map_or(&[][..], Vec::as_slice);
        origins.get(index - 1).or(origins.last()).copied().unwrap_or(Position::NONE)
    };
    Ok(listing.lines().map(paired).collect())
}

fn is_label(line: &str) -> bool {
    line.starts_with("block")
}

fn with_markers(mut function: Function, origin: &Origin) -> Function {
    let mut cursor = FuncCursor::new(&mut function);
    while cursor.next_block().is_some() {
        let mut line = Position::NONE.line;
        while let Some(instruction) = cursor.next_inst() {
            let point = cursor.func.srcloc(instruction).bits();
            let position = origin.position(point);
            if position != Position::NONE
                && std::mem::replace(&mut line, position.line) != position.line
            {
                let marker = cursor.ins().sequence_point();
                cursor.func.debug_tags.set(marker, [DebugTag::User(point)]);
            }
        }
    }
    function
}
