//! The types of the primitives.

use super::{Checked, Checker};
use crate::Evaluation;
use crate::core::{Array, Cell, Expression, Logic, Primitive};
use crate::service::{Conduct, Sort};
use crate::types::{Data, Head, Role, Type};

impl Checker<'_> {
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Expression],
        ty: Type,
    ) -> Checked {
        use Primitive::*;
        let first = operands.first().map_or(Type::UNIT, |&first| self.terms[first].ty);
        let (parameters, result): (&[Type], Type) = match primitive {
            Add | Subtract | Multiply | Divide | Remainder => (&[ty, ty], self.number(ty)?),
            Negate => (&[ty], self.number(ty)?),
            Wrapping(_) | Modular(_) | And | Or | Xor | ShiftLeft | ShiftRight
            | ShiftRightSigned => (&[Type::INT; 2], Type::INT),
            NatOfInt => (&[Type::INT], self.number(ty)?),
            Cast => match ty {
                Type::INT => (&[Type::CHAR], ty),
                Type::CHAR => (&[Type::INT], ty),
                Type::STRING => (&[Type::BYTES], ty),
                _ => (&[Type::STRING], Type::BYTES),
            },
            Within => (&[Type::INT; 2], Type::BOOL),
            Raise => (&[Type::RAISED], ty),
            Service(service) => {
                let service = service.describe();
                let result = if service.conduct == Conduct::Final {
                    ty
                } else {
                    service.result.map_or(Type::UNIT, Sort::ty)
                };
                let parameters: Vec<_> = service.parameters.iter().map(|sort| sort.ty()).collect();
                return self.same(result, ty).and_then(|()| self.expect_all(operands, &parameters));
            }
            Array(operation) => return self.array(operation, operands, first, ty),
            IntOfNat => (&[Type::NAT], Type::INT),
            Compare(_) | Same => (&[first, first], Type::BOOL),
            Hash => (&[first, Type::INT, Type::INT], Type::INT),
            Order => (&[first, first], Type::INT),
            Concatenate => (&[Type::STRING; 2], Type::STRING),
            StringLength => (&[Type::STRING], Type::INT),
            StringOfInt => (&[self.number(first)?], Type::STRING),
            PrintInt => (&[self.number(first)?], Type::UNIT),
            PrintString | PrintQuoted => (&[Type::STRING], Type::UNIT),
            PrintValue => (&[first], Type::UNIT),
            ReadInt => (&[Type::UNIT], self.number(ty)?),
            Flush => (&[Type::UNIT], Type::UNIT),
            Fail => (&[Type::STRING], ty),
            Logic(logic) => return self.logic(logic, operands, first, ty),
            Cell(operation) => return self.cell(operation, operands, first, ty),
        };
        self.same(result, ty).and_then(|()| self.expect_all(operands, parameters))
    }

    fn logic(&mut self, logic: Logic, operands: &[Expression], first: Type, ty: Type) -> Checked {
        let (parameters, result): (&[Type], Type) = match logic {
            _ if self.evaluation == Evaluation::Strict => {
                return Err("a strict program has a lazy form".to_owned());
            }
            Logic::Choose => (&[ty, ty], ty),
            Logic::NoValue | Logic::Free => (&[], ty),
            Logic::Unify => (&[first, first], Type::BOOL),
            Logic::Flexible | Logic::Force | Logic::Bound => (&[ty], ty),
            Logic::Both => (&[Type::BOOL; 2], Type::BOOL),
            Logic::Collect => match self.types.as_function(first) {
                Some((Type::UNIT, item)) => {
                    (&[first], self.types.make(Head::Data(Data::LIST), &[item]))
                }
                _ => return Err("a search needs a function of `()`".to_owned()),
            },
        };
        self.same(result, ty).and_then(|()| self.expect_all(operands, parameters))
    }

    fn cell(&mut self, operation: Cell, operands: &[Expression], first: Type, ty: Type) -> Checked {
        let cell = if matches!(operation, Cell::New | Cell::Blank(_)) { ty } else { first };
        let tag = if let Cell::Blank(tag) | Cell::Fill(tag, _) = operation { tag } else { 0 };
        if tag >= self.types.constructor_count(cell) || self.types.head(cell) == Head::Array {
            return Err("this is no cell".to_owned());
        }
        let (count, types) = (self.types.field_count(cell, tag), &mut self.types);
        let (parameters, result) = match operation {
            Cell::New if types.head(cell) == Head::Cell => {
                (types.arguments(cell).iter().copied().take(operands.len()).collect(), ty)
            }
            Cell::New if types.role(cell, 0) == Role::Thunk => (vec![types.field(cell, 0, 0)], ty),
            Cell::New if types.is_mutable_record(cell) => (types.fields(cell, 0), ty),
            Cell::Blank(_) if count > 0 => (Vec::new(), ty),
            Cell::Fill(_, index) if index < count => {
                (vec![cell, types.field(cell, tag, index)], Type::UNIT)
            }
            Cell::Read(index) if index < count && types.can_change(cell, 0, index) => {
                (vec![cell], types.field(cell, 0, index))
            }
            Cell::Write(index) if index < count && types.can_change(cell, 0, index) => {
                (vec![cell, types.field(cell, 0, index)], Type::UNIT)
            }
            _ => return Err("the cell has no such field".to_owned()),
        };
        self.same(result, ty).and_then(|()| self.expect_all(operands, &parameters))
    }

    fn array(
        &mut self,
        operation: Array,
        operands: &[Expression],
        first: Type,
        ty: Type,
    ) -> Checked {
        let array = if matches!(operation, Array::Of | Array::Make) { ty } else { first };
        let element = match self.types.head(array) {
            Head::Array => self.types.arguments(array)[0],
            Head::Bytes => Type::CHAR,
            Head::String if matches!(operation, Array::Length | Array::Get) => Type::CHAR,
            _ => return Err("this is no array".to_owned()),
        };
        let (parameters, result) = match operation {
            Array::Of => (vec![element; operands.len()], ty),
            Array::Make => (vec![Type::INT, element], ty),
            Array::Length => (vec![array], Type::INT),
            Array::Get => (vec![array, Type::INT], element),
            Array::Set => (vec![array, Type::INT, element], Type::UNIT),
        };
        self.same(result, ty).and_then(|()| self.expect_all(operands, &parameters))
    }
}
