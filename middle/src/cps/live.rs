//! What `main` can reach, and how each function there is used.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::{
    Atom, Constant, ConstantValue, Function, FunctionName, Graph, Operation, Program, Statement,
};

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

/// What the walks over the whole program need to know of a function.
#[derive(Clone, PartialEq)]
pub(crate) struct Summary {
    pub(crate) size: usize,
    pub(crate) mentions: Vec<Mention>,
    pub(crate) makes_cells: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mention {
    Call {
        callee: FunctionName,
        is_in_loop: bool,
    },
    /// With the number of its captures.
    Closure(FunctionName, usize),
    Definition(FunctionName),
    Constant(Constant),
}

fn constant_in(atom: Atom) -> Option<Mention> {
    if let Atom::Constant(constant) = atom { Some(Mention::Constant(constant)) } else { None }
}

impl Summary {
    pub(super) fn of(function: &Function) -> Self {
        let (mut mentions, in_loops) = (Vec::new(), function.in_loops());
        for (label, block) in &function.blocks {
            for Statement { operation, .. } in &block.statements {
                mentions.extend(operation.operands().iter().copied().filter_map(constant_in));
                match operation {
                    Operation::Functions(group) => {
                        mentions.extend(group.iter().copied().map(Mention::Definition))
                    }
                    Operation::Closure(code, captures) => {
                        mentions.push(Mention::Closure(*code, captures.len()))
                    }
                    _ => {}
                }
            }
            mentions.extend(block.exit.operands().filter_map(constant_in));
            mentions.extend(
                block
                    .known_callee()
                    .map(|callee| Mention::Call { callee, is_in_loop: in_loops[label] }),
            );
        }
        let makes_cells = function
            .statements()
            .any(|statement| matches!(statement.operation, Operation::Cell(..)));
        Self { size: function.size(), mentions, makes_cells }
    }

    /// The functions that it calls or makes closures of, not counting constant closures.
    pub(crate) fn used(&self) -> impl Iterator<Item = FunctionName> {
        self.mentions.iter().filter_map(|mention| match *mention {
            Mention::Call { callee: function, .. } | Mention::Closure(function, _) => {
                Some(function)
            }
            Mention::Definition(_) | Mention::Constant(_) => None,
        })
    }

    pub(crate) fn callees(&self) -> impl Iterator<Item = FunctionName> {
        self.mentions.iter().filter_map(|mention| {
            if let Mention::Call { callee, .. } = *mention { Some(callee) } else { None }
        })
    }
}

impl Program {
    pub(crate) fn live_functions(&self) -> Vec<FunctionName> {
        self.live().functions
    }

    pub(crate) fn live(&self) -> Live {
        let references = SecondaryMap::with_capacity(self.functions.len());
        let live = Live { functions: Vec::new(), constants: EntitySet::new(), references };
        let mut walk = Walk { live, seen: EntitySet::new(), unread: Vec::new() };
        walk.mention(Mention::Closure(self.main, 0));
        let mut next = 0;
        while let Some(&function) = walk.live.functions.get(next) {
            next += 1;
            self.functions
                .summary(function)
                .mentions
                .iter()
                .for_each(|&mention| walk.mention(mention));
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
    fn mention(&mut self, mention: Mention) {
        let function = match mention {
            Mention::Call { callee, .. } => {
                self.live.references[callee].calls += 1;
                callee
            }
            Mention::Closure(function, captured) => {
                self.live.references[function].captured = Some(captured);
                function
            }
            Mention::Definition(function) => function,
            Mention::Constant(constant) => return self.unread.push(constant),
        };
        if self.seen.insert(function) {
            self.live.functions.push(function);
        }
    }

    fn constant(&mut self, constant: Constant, value: &ConstantValue) {
        if !self.live.constants.insert(constant) {
            return;
        }
        match value {
            ConstantValue::Construct(_, _, fields) => {
                fields.iter().copied().filter_map(constant_in).for_each(|field| self.mention(field))
            }
            ConstantValue::Closure(_, function) => self.mention(Mention::Closure(*function, 0)),
            ConstantValue::String(_) => {}
        }
    }
}
