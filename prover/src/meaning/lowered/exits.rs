//! The ways out of a block, on words and objects.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use pcf_ir::cminor::Kind;
use pcf_ir::cps::{self, Atom, Tag, Type};
use pcf_ir::hints::Representation;
use pcf_ir::operator::Comparison;

use super::{Lowerer, direct};
use crate::language::{Access, Callee, Exit, Head, Label, Resumption, Step, Value, Word};
use crate::meaning::Translated;
use crate::meaning::builder::floats;
use crate::meaning::cminor::{compare, is_raised, raise};
use crate::meaning::cps::continuation;

/// With no more constructors than this, each gets a case of its own.
const FEW_CONSTRUCTORS: usize = 64;

impl Lowerer<'_> {
    pub(super) fn exit(&mut self, exit: &cps::Exit) -> Translated<Exit> {
        let values = self.values(&exit.operands().collect::<Vec<_>>())?;
        let labels = |labels: &[cps::Label; 2]| labels.map(EntityRef::index);
        Ok(match exit {
            cps::Exit::Jump(next, _) => Exit::Jump(continuation(*next), values.into()),
            cps::Exit::Call(callee, _, next, handler) => {
                let callee = match *callee {
                    cps::Callee::Known(function) => Callee::Known(direct(function)),
                    cps::Callee::Closure(closure) => {
                        let (ty, results) = self.signature(self.tables.type_of(closure));
                        Callee::Closure {
                            closure: self.peek(
                                Head::Load(Access::Slot(Kind::Word)),
                                &[values[0], Value::Number(0)],
                            ),
                            ty,
                            results,
                        }
                    }
                };
                Exit::Call(
                    callee,
                    values.into(),
                    Resumption {
                        next: continuation(*next),
                        handler: handler.map(|handler| self.handler(handler)),
                    },
                )
            }
            cps::Exit::Raise(_) if !self.layouts.is_always_object(Type::RAISED) => {
                return Err("what is raised may be #0".to_owned());
            }
            cps::Exit::Raise(_) => raise(&mut self.builder, values[0]),
            cps::Exit::Fail(_) => Exit::Fail(values[0]),
            cps::Exit::If(comparison, _, sides) => Exit::If(
                compare(&mut self.builder, *comparison, Kind::Word, [values[0], values[1]]),
                labels(sides),
            ),
            cps::Exit::Test(cps::Test::Within, _, sides) => {
                self.builder.within([values[0], values[1]], labels(sides))
            }
            cps::Exit::Test(cps::Test::Float(comparison), _, sides) => {
                Exit::If(floats(*comparison, [values[0], values[1]]), labels(sides))
            }
            cps::Exit::Test(_, [first, _], sides) => {
                let kind = self.layouts.kind(self.tables.type_of(*first));
                Exit::If(
                    compare(&mut self.builder, Comparison::Equal, kind, [values[0], values[1]]),
                    labels(sides),
                )
            }
            cps::Exit::Case(atom, cases, default) => {
                let cases = cases.iter().map(|&(key, label)| (key, label.index())).collect();
                self.case(
                    values[0],
                    self.tables.type_of(*atom),
                    cases,
                    default.map(EntityRef::index),
                )?
            }
            cps::Exit::Unreachable => Exit::Unreachable,
        })
    }

    /// A way into the handler that knows what every raise has required.
    fn handler(&mut self, handler: cps::Label) -> Label {
        let (here, (label, raised)) = (self.builder.current, self.builder.receiver(1));
        self.builder.current = label;
        let condition = is_raised(&mut self.builder, raised[0]);
        self.builder.push(Step::Know(condition));
        self.builder.finish_into(Exit::goto(handler.index(), raised), here);
        label
    }

    fn case(
        &mut self,
        value: Value,
        ty: Type,
        mut cases: Vec<(i64, Label)>,
        default: Option<Label>,
    ) -> Translated<Exit> {
        if ty == Type::INT {
            return Ok(self.builder.switch(value, cases, default, None));
        }
        let tags: Rc<[i64]> = self.tables.tags(ty).map(i64::from).collect();
        let default = default.unwrap_or_else(|| self.builder.block());
        if let [(tag, label)] = cases[..]
            && self.hints.addressed.contains(&(ty, tag as Tag))
            && let Some(&constant) = self.bare.get(&(ty, tag as Tag))
            && tags.len() > 1
        {
            // Only a constant has a constructor without fields, so it is that one object.
            let operands = [value, self.value(Atom::Constant(constant))?];
            let is_it =
                compare(&mut self.builder, Comparison::Equal, self.layouts.kind(ty), operands);
            return Ok(Exit::If(is_it, [label, default]));
        }
        let representation = self.layouts.of(ty);
        if tags.len() <= FEW_CONSTRUCTORS
            || !matches!(representation, Representation::Word | Representation::Tagged { .. })
        {
            cases.extend(tags.iter().map(|&tag| (tag, default)));
        }
        let label_of = |cases: &[(i64, Label)], tag: i64| {
            cases.iter().find(|case| case.0 == tag).map_or(default, |case| case.1)
        };
        Ok(match representation {
            Representation::Word => self.builder.switch(value, cases, Some(default), Some(tags)),
            Representation::Tagged { bits, has_packed_fields } => {
                let tag = self.peek(Head::Length, &[value]);
                let tag = if has_packed_fields {
                    self.word(Word::And, tag, (1 << bits) - 1)
                } else {
                    tag
                };
                self.builder.switch(tag, cases, Some(default), Some(tags))
            }
            Representation::OneObject(object) | Representation::Bare(object) => {
                let (address, default) = (
                    self.builder.compute(Head::Address, &[value]),
                    label_of(&cases, object.into()),
                );
                cases.retain(|&(tag, _)| tag != i64::from(object) && tags.contains(&tag));
                self.builder.switch(address, cases, Some(default), None)
            }
            _ => Exit::goto(tags.first().map_or(default, |&only| label_of(&cases, only)), []),
        })
    }
}
