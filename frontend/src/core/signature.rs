//! The types of a program's top-level names, as `pcf check` prints them.

use std::rc::Rc;

use super::print::value_name;
use crate::types::{Namer, Type, TypeVariable, Types};

const LONGEST_TYPE: usize = 4000;

#[derive(Clone, Default)]
pub struct Signature(pub(crate) Vec<Entry>);

#[derive(Clone)]
pub(crate) struct Entry {
    /// Absent for an expression.
    pub(crate) name: Option<Rc<str>>,
    pub(crate) ty: Type,
    /// The variables that the value restriction kept from being generalised.
    pub(crate) weak: Vec<TypeVariable>,
}

impl Signature {
    pub fn show(&self, types: &Types) -> String {
        let mut weak = indexmap::IndexSet::new();
        let line = |entry: &Entry| {
            let mut namer = Namer::new(LONGEST_TYPE);
            for &variable in &entry.weak {
                namer.call(variable, format!("'_weak{}", weak.insert_full(variable).0 + 1));
            }
            let name = entry
                .name
                .as_ref()
                .map_or("-".to_owned(), |name| format!("val {}", value_name(name)));
            format!("{name} : {}\n", namer.show(types, entry.ty))
        };
        self.0.iter().map(line).collect()
    }
}
