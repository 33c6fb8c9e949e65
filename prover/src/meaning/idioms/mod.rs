//! Code that builds a value in place, read as the expression that it stands for.
//!
//! No other code can see such a value until it is whole. So the step that introduces the idiom is
//! proved of the plainer program, and the later steps are proved of the writes themselves.

mod holes;
mod strings;

use std::rc::Rc;

use pcf_ir::hints::Hints;

use super::Translated;
use super::tables::Tables;

/// The same program without the idioms that the hints point out, if there are any.
pub(crate) fn without_idioms(tables: &Tables, hints: &Hints) -> Translated<Option<Tables>> {
    if hints.filling.is_empty() && hints.joined.is_empty() {
        return Ok(None);
    }
    let mut plain = tables.clone();
    if !hints.filling.is_empty() {
        holes::return_results(&mut plain, &hints.filling)?;
    }
    let is_joined = |function: &&mut Rc<pcf_ir::cps::Function>| {
        function.statements().any(|statement| hints.joined.contains(&statement.variable))
    };
    for function in plain.functions.values_mut().flatten().filter(is_joined) {
        for block in Rc::make_mut(function).blocks.values_mut() {
            strings::concatenate(tables, &mut block.statements, &hints.joined)
                .ok_or("a string is not filled from left to right")?;
        }
    }
    Ok(Some(plain))
}
