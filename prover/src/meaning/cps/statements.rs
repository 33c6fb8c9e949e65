//! What each operation means.

use pcf_ir::cps::{Array, Atom, Operation, Stage, Statement, Tag, Type};
use pcf_ir::hints::Holder;

use super::{Body, closure};
use crate::language::{Access, Action, BYTES, Head, Region, Step, Value, Values, Variable};
use crate::meaning::Translated;
use crate::meaning::builder::{Builder, is, outcomes};

/// A write to one field of one type changes no other. Two may share a region, which only loses
/// knowledge.
fn region(ty: Type, index: usize) -> Region {
    const FIELDS: u32 = 64;
    let own =
        ty.as_u32().wrapping_mul(FIELDS).wrapping_add(index as u32 % FIELDS).saturating_add(1);
    if ty == Type::STRING { BYTES } else { own }
}

impl Body<'_, '_> {
    fn store(
        &mut self,
        result: Variable,
        (access, region): (Access, Region),
        operands: [Value; 3],
    ) {
        let nothing = self.builder.temporary();
        self.builder.push(Step::Act(nothing, Action::Store(access), operands[..].into(), region));
        self.builder.set(result, Head::Construct(0), &[]);
    }

    fn write(&mut self, result: Variable, (tag, index): (Tag, usize), [cell, value]: [Atom; 2]) {
        let ty = self.tables.type_of(cell);
        self.send(&[value], |_| Holder::Field(ty, tag, index));
        let operands = [self.value(cell), Value::Number(index as i64), self.value(value)];
        self.store(result, (Access::Field(tag), region(ty, index)), operands);
    }

    fn require_tag(&mut self, value: Value, ty: Type, tag: Tag) {
        if self.tags(ty).len() > 1 {
            let found = self.builder.compute(Head::Tag, &[value]);
            self.builder.push(Step::Require(is(found, tag.into())));
        }
    }

    pub(super) fn statement(
        &mut self,
        Statement { variable, operation, position }: &Statement,
    ) -> Translated {
        self.builder.position = *position;
        let (result, ty, atoms) =
            (self.binder(*variable), self.tables.variables[*variable].ty, operation.operands());
        let (values, owner) =
            (self.values(atoms), atoms.first().map_or(ty, |&first| self.tables.type_of(first)));
        match *operation {
            Operation::Operator(operator, _) => {
                _ = self.builder.operator(result, operator, [values[0], values[1]])
            }
            Operation::Service(service, _) => {
                self.lend_arrays(service, atoms)?;
                self.builder.service(result, service, &values);
                match (service.describe().result, service) {
                    (None, _) => _ = self.builder.set(result, Head::Construct(0), &[]),
                    (_, pcf_ir::service::Service::ReadNat) => {
                        self.bound_by(Step::Know, result.into(), (0, i64::MAX))
                    }
                    _ => {}
                }
            }
            Operation::Construct(tag, _) => {
                self.send(atoms, |index| Holder::Field(ty, tag, index));
                match self.tables.types.has_cells(ty) {
                    true => _ = self.builder.set(result, Head::Construct(tag), &values),
                    false => self.builder.push(Step::Data(result, tag, values, region(ty, 0))),
                }
                self.builder.give_role(result.into(), self.tables.types.role(ty, tag));
            }
            Operation::Cell(tag, _) => {
                self.send(atoms, |index| Holder::Field(ty, tag, index));
                let action = Action::Cell(tag, self.tables.fields(ty, tag)?.len());
                self.builder.push(Step::Act(result, action, values, BYTES));
                self.builder.give_role(result.into(), self.tables.types.role(ty, tag));
            }
            Operation::Open(tag, hole, _) => {
                self.send(atoms, |index| {
                    Holder::Field(ty, tag, index + usize::from(index >= hole))
                });
                self.builder.push(Step::Act(result, Action::Open(tag, hole), values, BYTES));
                self.builder.give_role(result.into(), self.tables.types.role(ty, tag));
            }
            Operation::Field(_, tag, index) => {
                self.require_tag(values[0], owner, tag);
                if self.tables.may_be_unsettled((owner, tag, index)) {
                    self.builder.push(Step::Require(Builder::readable(values[0], tag, index)));
                }
                let head = Head::Field { tag, index, count: self.tables.fields(owner, tag)?.len() };
                self.builder.push(Step::Let(result, head, values, region(owner, 0)));
                self.relate_to(Step::Know, (result.into(), ty), Holder::Field(owner, tag, index));
            }
            Operation::Read(_, index) => {
                self.require_tag(values[0], owner, 0);
                let (operands, region) =
                    ([values[0], Value::Number(index as i64)], region(owner, index));
                self.builder.push(Step::Let(
                    result,
                    Head::Load(Access::Field(0)),
                    operands[..].into(),
                    region,
                ));
                self.relate_to(Step::Know, (result.into(), ty), Holder::Field(owner, 0, index));
            }
            Operation::Write(index, operands) => self.write(result, (0, index), operands),
            Operation::Fill(tag, index, operands) => self.write(result, (tag, index), operands),
            Operation::Array(operation, _) => self.array((result, ty), operation, atoms, &values),
            Operation::Closure(function, _) => {
                self.outer.require_unbounded(function)?;
                let captures = self.arguments(function, atoms)?;
                self.builder.set(result, closure(function, ty), &captures);
            }
            Operation::Select(comparison, _) => {
                _ = self.builder.set(result, Head::Select(outcomes(comparison)), &values)
            }
            Operation::Functions(ref members) if self.tables.stage == Stage::Nested => {
                self.define(members)?
            }
            Operation::Functions(_) => {}
        }
        Ok(())
    }

    fn array(
        &mut self,
        (result, ty): (Variable, Type),
        operation: Array,
        atoms: &[Atom],
        values: &[Value],
    ) {
        let array = if let Array::Of | Array::Make = operation {
            ty
        } else {
            self.tables.type_of(atoms[0])
        };
        let place =
            (if array == Type::STRING { Access::Byte } else { Access::Element }, region(array, 0));
        let holder = Holder::Field(array, 0, 0);
        match operation {
            Array::Of => {
                self.builder.push(Step::Act(result, Action::EmptyArray, Values::new(), BYTES))
            }
            Array::Make => {
                self.send(&atoms[1..], |_| holder);
                self.builder.push(Step::Act(result, Action::Array(place.0), values.into(), BYTES));
            }
            Array::Length => _ = self.builder.set(result, Head::Length, values),
            Array::Get => match self.builder.get(result, place, [values[0], values[1]]) {
                byte if array == Type::STRING => self.bound_by(Step::Know, byte, (0, 255)),
                element => self.relate_to(Step::Know, (element, ty), holder),
            },
            Array::Set => {
                self.send(&atoms[2..], |_| holder);
                self.builder.require_index(values[0], values[1]);
                self.store(result, place, [values[0], values[1], values[2]]);
            }
        }
    }
}
