//! What each way out of a block means.

use cranelift_entity::EntityRef;
use pcf_ir::cps::{self, Atom, Continuation, Type, TypeKind};
use pcf_ir::hints::Holder;

use super::{Body, continuation};
use crate::language::{Callee, Condition, Exit, Head, Resumption, Step, Test, Value};
use crate::meaning::Translated;
use crate::meaning::builder::{floats, outcomes};

impl Body<'_, '_> {
    /// A number, or a tag.
    fn key(&mut self, atom: Atom) -> Value {
        let value = self.value(atom);
        if self.tables.type_of(atom) == Type::INT {
            value
        } else {
            self.builder.compute(Head::Tag, &[value])
        }
    }

    fn holder(&self, next: Continuation, index: usize) -> Holder {
        match next {
            Continuation::Return => Holder::Result(self.name, index),
            Continuation::Block(label) => {
                Holder::Parameter(self.source.blocks[label].parameters[index])
            }
        }
    }

    pub(super) fn exit(&mut self, exit: &cps::Exit) -> Translated<Exit> {
        let labels = |labels: &[cps::Label; 2]| labels.map(EntityRef::index);
        Ok(match exit {
            cps::Exit::Jump(next, atoms) => {
                let holders: Vec<_> = (0..atoms.len())
                    .filter(|_| !self.outer.bounds.is_empty())
                    .map(|index| self.holder(*next, index))
                    .collect();
                self.send(atoms, |index| holders[index]);
                Exit::Jump(continuation(*next), self.values(atoms))
            }
            cps::Exit::Call(callee, atoms, next, handler) => {
                self.call(*callee, atoms, *next, *handler)?
            }
            cps::Exit::Raise(raised) => Exit::Raise(self.value(*raised)),
            cps::Exit::Fail(text) => Exit::Fail(self.value(*text)),
            cps::Exit::If(comparison, [left, right], sides) => Exit::If(
                Condition::order(self.key(*left), outcomes(*comparison), self.key(*right)),
                labels(sides),
            ),
            cps::Exit::Test(test, operands, sides) => {
                match (test, operands.map(|atom| self.value(atom))) {
                    (cps::Test::Shared, operands) => Exit::Shared(operands, labels(sides)),
                    (cps::Test::Same, operands) => {
                        Exit::If(Condition::holds(Test::Same, operands), labels(sides))
                    }
                    (cps::Test::Within, operands) => self.builder.within(operands, labels(sides)),
                    (cps::Test::Float(comparison), operands) => {
                        Exit::If(floats(*comparison, operands), labels(sides))
                    }
                }
            }
            cps::Exit::Case(atom, cases, default) => {
                let (key, ty) = (self.key(*atom), self.tables.type_of(*atom));
                let (cases, all) = (
                    cases.iter().map(|&(key, label)| (key, label.index())),
                    (ty != Type::INT).then(|| self.tags(ty)),
                );
                self.builder.switch(key, cases.collect(), default.map(EntityRef::index), all)
            }
            cps::Exit::Unreachable => Exit::Unreachable,
        })
    }

    fn call(
        &mut self,
        callee: cps::Callee,
        atoms: &[Atom],
        next: Continuation,
        handler: Option<cps::Label>,
    ) -> Translated<Exit> {
        let (tables, handler) = (self.tables, handler.map(EntityRef::index));
        let (target, arguments, results) = match callee {
            cps::Callee::Known(name) => {
                let function = tables.function(name)?;
                self.send(atoms, |index| Holder::Parameter(function.parameters()[index]));
                (Callee::Known(name.index()), self.arguments(name, atoms)?, &function.results)
            }
            cps::Callee::Closure(atom) => {
                let ty = tables.type_of(atom);
                let TypeKind::Function(_, results) = &tables.types[ty] else {
                    unreachable!("the types have been checked")
                };
                (
                    Callee::Closure {
                        closure: self.value(atom),
                        ty: ty.as_u32(),
                        results: results.len(),
                    },
                    self.values(atoms),
                    results,
                )
            }
        };
        if self.outer.bounds.is_empty() {
            return Ok(Exit::Call(
                target,
                arguments,
                Resumption { next: continuation(next), handler },
            ));
        }
        if next == Continuation::Return {
            self.builder.mark_tail_call();
        }
        let received = self.builder.call(target, &arguments, results.len(), handler);
        for (index, result) in received.iter().copied().zip(results.iter().copied()).enumerate() {
            if let cps::Callee::Known(name) = callee {
                self.relate_to(Step::Know, result, Holder::Result(name, index));
            }
            let holder = self.holder(next, index);
            self.relate_to(Step::Claim, result, holder);
        }
        Ok(Exit::Jump(continuation(next), received.into()))
    }
}
