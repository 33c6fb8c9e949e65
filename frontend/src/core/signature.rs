//! The types of a program's top-level names, as `pcf check` prints them.

use super::print::value_name;
use super::{Entry, Program};
use crate::types::Namer;

const LONGEST_TYPE: usize = 4000;

pub fn signature(Program { signature, types, .. }: &Program) -> String {
    let mut weak = indexmap::IndexSet::new();
    let line = |entry: &Entry| {
        let mut namer = Namer::new(LONGEST_TYPE);
        for &variable in &entry.weak {
            namer.call(variable, format!("'_weak{}", weak.insert_full(variable).0 + 1));
        }
        let name =
            entry.name.as_ref().map_or("-".to_owned(), |name| format!("val {}", value_name(name)));
        format!("{name} : {}\n", namer.show(types, entry.ty))
    };
    signature.0.iter().map(line).collect()
}
