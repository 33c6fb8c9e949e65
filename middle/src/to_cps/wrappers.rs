//! Closures of a function with many parameters.
//!
//! `fun a -> fun b -> … -> f(a, b, …)` has a size that is the square of their number, since each
//! closure copies the one before. So such a function gets one set of wrappers for all its uses, and
//! their closures hold the arguments so far in a chain of pairs.
//!
//! ```text
//! fun f.waiting(held) = return(fun b -> f.waiting.2((held, b); return))
//! ```

use pcf_frontend::limits::deeper;
use rustc_hash::FxHashMap;

use super::functions::Partial;
use super::{Converter, Meaning};
use crate::cps::{Atom, Continuation, Exit, FunctionName, Operation, Type};

#[derive(Default)]
pub(super) struct Wrappers {
    /// The type of a chain of one argument, of two, and so on.
    chains: Vec<Type>,
    /// For each number of arguments received, the function that makes a closure from their chain.
    makers: FxHashMap<usize, FunctionName>,
}

impl Converter<'_> {
    pub(super) fn share_wrappers(&mut self, mut partial: Partial) -> Atom {
        let empty = self.program.unit();
        let held = self.hold(partial.function, (empty, 0), &partial.given);
        let length = std::mem::take(&mut partial.given).len();
        let maker = self.maker(partial, held, length);
        self.call(maker, vec![held])
    }

    /// Adds values to a chain of this length.
    fn hold(&mut self, function: FunctionName, chain: (Atom, usize), values: &[Atom]) -> Atom {
        (chain.1..).zip(values).fold(chain.0, |held, (index, &value)| {
            let chains = &mut self.wrappers.entry(function).or_default().chains;
            if index == chains.len() {
                let fields = vec![self.program.type_of(held), self.program.type_of(value)];
                chains.push(self.program.types.tuple("arguments", fields));
            }
            let ty = chains[index];
            self.emit(ty, Operation::Construct(0, vec![held, value]))
        })
    }

    /// The values of a chain of this length.
    fn release(&mut self, mut held: Atom, length: usize) -> Vec<Atom> {
        let mut values = vec![held; length];
        for value in values.iter_mut().rev() {
            let pair = self.program.type_of(held);
            [held, *value] = [0, 1].map(|index| {
                let fields = self.program.types.fields(pair, 0).expect("a chain is made of pairs");
                self.emit(fields[index], Operation::Field(held, 0, index))
            });
        }
        values
    }

    /// What `partial` has been given is in a chain like `held`, which has this length.
    fn maker(&mut self, partial: Partial, held: Atom, length: usize) -> FunctionName {
        let (function, received) = (partial.function, partial.received);
        if let Some(&maker) = self.wrappers.entry(function).or_default().makers.get(&received) {
            return maker;
        }
        let (name, sides) =
            (self.program[function].name.clone(), self.source_types.arguments(partial.ty));
        let (ty, [parameter, result]) =
            (self.closure_type(partial.ty), [sides[0], sides[1]].map(|ty| self.ty(ty)));
        let maker =
            self.new_function(&format!("{name}.waiting"), &[self.program.type_of(held)], ty);
        let wrapper = self.new_function(&format!("{name}.curried"), &[parameter], result);
        self.wrappers.entry(function).or_default().makers.insert(received, maker);
        self.inside(maker, |this, held| {
            this.emit(Type::UNIT, Operation::Functions(vec![wrapper]));
            this.inside(wrapper, |this, argument| {
                this.receive(partial, (held[0], length), argument[0])
            });
            let closure = this.emit(ty, Operation::Closure(wrapper, Vec::new()));
            this.finish(Exit::Jump(Continuation::Return, vec![closure]));
        });
        maker
    }

    fn receive(&mut self, mut partial: Partial, (held, length): (Atom, usize), argument: Atom) {
        if partial.missing() == 1 {
            partial.given = self.release(held, length);
        }
        let rest = self.give(partial, argument, Some(Continuation::Return));
        let Some(Meaning::Function(mut rest)) = rest else { return };
        let parts = std::mem::take(&mut rest.given);
        let held = self.hold(rest.function, (held, length), &parts);
        let (ty, maker) = (rest.ty, deeper(|| self.maker(rest, held, length + parts.len())));
        let closure = self.call(maker, vec![held]);
        let value = self.with_identity(ty, closure);
        self.finish(Exit::Jump(Continuation::Return, vec![value]));
    }

    /// Defines each function's makers beside it, where all its uses can see them.
    pub(super) fn define_wrappers(&mut self) {
        for name in self.program.functions.names() {
            for statement in
                self.program[name].blocks.values_mut().flat_map(|block| &mut block.statements)
            {
                if let Operation::Functions(group) = &mut statement.operation {
                    let wrappers =
                        group.iter().filter_map(|function| self.wrappers.remove(function));
                    let mut makers: Vec<_> =
                        wrappers.flat_map(|wrappers| wrappers.makers.into_values()).collect();
                    makers.sort();
                    group.extend(makers);
                }
            }
        }
    }
}
