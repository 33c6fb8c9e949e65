//! What the values of a type may hold, as far as comparing them is concerned.

use rustc_hash::FxHashSet;

use super::{Head, Type, Types};

#[derive(Clone, Copy, Default)]
pub struct Contents {
    pub floats: bool,
    pub functions: bool,
}

impl Contents {
    /// Whether each value is `=` to itself.
    pub fn is_reflexive(self) -> bool {
        !self.floats && !self.functions
    }
}

impl Types {
    /// It may say that they hold more than they can: every argument of a declared type counts.
    pub fn contents(&self, ty: Type) -> Contents {
        self.contents_of_any(vec![ty])
    }

    pub fn contents_of_any(&self, mut pending: Vec<Type>) -> Contents {
        let mut contents = Contents::default();
        let (mut seen, mut opened) = (FxHashSet::default(), FxHashSet::default());
        while let Some(ty) = pending.pop() {
            match self.head(ty) {
                _ if !seen.insert(ty) => continue,
                Head::Float => contents.floats = true,
                Head::Function | Head::Labelled(_) => contents.functions = true,
                Head::Data(data) if opened.insert(data) => {
                    let constructors = self.definitions[data].constructors.iter();
                    pending.extend(
                        constructors
                            .flat_map(|constructor| &constructor.fields)
                            .chain(&self.definitions[data].veil.covers),
                    );
                }
                _ => {}
            }
            pending.extend(self.nodes[ty].arguments.iter());
        }
        contents
    }
}
