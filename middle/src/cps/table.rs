//! The table of functions. It notes which have changed, so that a pass need not read the others
//! again.

use std::cell::OnceCell;
use std::mem;
use std::ops::{Index, IndexMut};

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::live::Summary;
use super::{Function, FunctionName, Graph, Program, Stage};

#[derive(Clone, Default)]
pub(crate) struct Functions {
    entries: PrimaryMap<FunctionName, Entry>,
    /// How many times a pass has asked what has changed.
    now: u32,
    /// When each last did.
    visits: FxHashMap<&'static str, u32>,
}

#[derive(Clone)]
struct Entry {
    function: Function,
    summary: OnceCell<Summary>,
    changed: u32,
}

impl Functions {
    pub(crate) fn push(&mut self, function: Function) -> FunctionName {
        self.entries.push(Entry { function, summary: OnceCell::new(), changed: self.now })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = FunctionName> + use<> {
        self.entries.keys()
    }

    /// No pass looks at an origin, so this is not a change.
    pub(super) fn stamp(&mut self, name: FunctionName) {
        self.entries[name].function.stamp(name);
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn summary(&self, name: FunctionName) -> &Summary {
        let Entry { function, summary, .. } = &self.entries[name];
        summary.get_or_init(|| Summary::of(function))
    }
}

impl Program {
    /// The live functions in which `pass` may find something new, if it looks at one at a time.
    /// Until hoisting that is all of them, since they share variables.
    pub(crate) fn changed_since(&mut self, pass: &'static str) -> Vec<FunctionName> {
        let mut names = self.live_functions();
        if self.stage == Stage::Hoisted {
            let Functions { entries, now, visits } = &mut self.functions;
            *now += 1;
            let visit = visits.insert(pass, *now).unwrap_or(0);
            names.retain(|&name| entries[name].changed >= visit);
        }
        names
    }

    /// Lets `rewrite` change each of these functions while it reads and extends the rest of the
    /// program, from which that function is absent meanwhile. It must say whether it did, and this
    /// says whether any call did.
    pub(crate) fn rewrite(
        &mut self,
        names: Vec<FunctionName>,
        mut rewrite: impl FnMut(&mut Self, FunctionName, &mut Function) -> bool,
    ) -> bool {
        let mut any = false;
        for name in names {
            let mut function = mem::take(&mut self.functions.entries[name].function);
            if rewrite(self, name, &mut function) {
                function.sort_blocks();
                self[name] = function;
                any = true;
            } else {
                self.functions.entries[name].function = function;
            }
        }
        any
    }

    /// The same, for all the live functions.
    pub(crate) fn rewrite_functions(
        &mut self,
        rewrite: impl FnMut(&mut Self, FunctionName, &mut Function) -> bool,
    ) -> bool {
        self.rewrite(self.live_functions(), rewrite)
    }
}

impl Index<FunctionName> for Functions {
    type Output = Function;

    fn index(&self, name: FunctionName) -> &Function {
        &self.entries[name].function
    }
}

impl IndexMut<FunctionName> for Functions {
    fn index_mut(&mut self, name: FunctionName) -> &mut Function {
        let entry = &mut self.entries[name];
        (entry.summary, entry.changed) = (OnceCell::new(), self.now);
        &mut entry.function
    }
}
