//! What `main` can reach, and how each function there is used.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::{Atom, Block, Constant, ConstantValue, FunctionName, Operation, Program, Statement};

pub(crate) struct Live {
    /// One defined inside another comes after it.
    pub(crate) functions: Vec<FunctionName>,
    pub(crate) constants: EntitySet<Constant>,
    pub(crate) references: SecondaryMap<FunctionName, References>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct References {
    pub(crate) calls: u32,
    /// If there are closures of the function, how many parameters they capture, which is the same
    /// for all. Unknown callers supply the other parameters, and receive the results.
    pub(crate) captured: Option<usize>,
}

impl Program {
    pub(crate) fn live_functions(&self) -> Vec<FunctionName> {
        self.live().functions
    }

    pub(crate) fn live(&self) -> Live {
        let references = SecondaryMap::with_capacity(self.functions.len());
        let live = Live { functions: Vec::new(), constants: EntitySet::new(), references };
        let mut walk = Walk { live, seen: EntitySet::new(), unread: Vec::new() };
        walk.closure(self.main, 0);
        let mut next = 0;
        while let Some(&function) = walk.live.functions.get(next) {
            next += 1;
            self[function].blocks.values().for_each(|block| walk.block(block));
            while let Some(constant) = walk.unread.pop() {
                walk.constant(constant, &self[constant]);
            }
        }
        walk.live
    }
}

struct Walk {
    live: Live,
    seen: EntitySet<FunctionName>,
    unread: Vec<Constant>,
}

impl Walk {
    fn function(&mut self, function: FunctionName) {
        if self.seen.insert(function) {
            self.live.functions.push(function);
        }
    }

    fn closure(&mut self, function: FunctionName, captured: usize) {
        self.live.references[function].captured = Some(captured);
        self.function(function);
    }

    fn atom(&mut self, atom: Atom) {
        if let Atom::Constant(constant) = atom {
            self.unread.push(constant);
        }
    }

    fn block(&mut self, block: &Block) {
        for Statement { operation, .. } in &block.statements {
            operation.operands().iter().for_each(|&atom| self.atom(atom));
            match operation {
                Operation::Functions(group) => group.iter().for_each(|&name| self.function(name)),
                Operation::Closure(function, captures) => self.closure(*function, captures.len()),
                _ => {}
            }
        }
        block.exit.operands().for_each(|atom| self.atom(atom));
        if let Some(callee) = block.known_callee() {
            self.live.references[callee].calls += 1;
            self.function(callee);
        }
    }

    fn constant(&mut self, constant: Constant, value: &ConstantValue) {
        if !self.live.constants.insert(constant) {
            return;
        }
        match value {
            ConstantValue::Construct(_, _, fields) => {
                fields.iter().for_each(|&atom| self.atom(atom))
            }
            ConstantValue::Closure(_, function) => self.closure(*function, 0),
            ConstantValue::String(_) => {}
        }
    }
}
