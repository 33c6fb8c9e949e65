//! The bounds that a pass claims for numbers, as steps that the kernel must show and may then use.

use pcf_ir::cps::{Atom, ConstantValue, FunctionName, Type, TypeKind};
use pcf_ir::hints::Holder;
use pcf_ir::service::Service;
use rustc_hash::FxHashMap;

use super::{Body, Translator};
use crate::language::{Condition, EQUAL, GREATER, LESS, Step, Value};
use crate::meaning::Translated;

/// What is claimed of the program's numbers. Each claim is to be shown where a number is sent, and
/// is then known where it arrives.
pub(crate) type Bounds = FxHashMap<Holder, (i64, i64)>;

impl Translator<'_> {
    /// That a constant is within the bounds.
    pub(crate) fn check_bounds(&self, constant: &ConstantValue) -> Translated {
        match constant {
            ConstantValue::String(_) => Ok(()),
            ConstantValue::Closure(_, function) => self.require_unbounded(*function),
            ConstantValue::Construct(ty, tag, fields) => {
                fields.iter().enumerate().try_for_each(|(index, field)| {
                    match (field, self.bounds.get(&Holder::Field(*ty, *tag, index))) {
                        (Atom::Number(number), Some((low, high)))
                            if number < low || number > high =>
                        {
                            Err("a constant is outside the bounds that are claimed".to_owned())
                        }
                        _ => Ok(()),
                    }
                })
            }
        }
    }

    fn is_bounded(&self, holder: Holder) -> bool {
        self.bounds.get(&holder).is_some_and(|&bounds| bounds != (i64::MIN, i64::MAX))
    }

    /// Nothing is shown of what a closure is given.
    pub(super) fn require_unbounded(&self, function: FunctionName) -> Translated {
        let mut parameters = self.tables.function(function)?.parameters().iter();
        if parameters.any(|&parameter| self.is_bounded(Holder::Parameter(parameter))) {
            Err("bounds are claimed for a closure's parameter".to_owned())
        } else {
            Ok(())
        }
    }
}

impl Body<'_, '_> {
    pub(super) fn bound_by(
        &mut self,
        step: fn(Condition) -> Step,
        value: Value,
        (low, high): (i64, i64),
    ) {
        self.builder.push(step(Condition::order(value, GREATER | EQUAL, Value::Number(low))));
        self.builder.push(step(Condition::order(value, LESS | EQUAL, Value::Number(high))));
    }

    /// Nothing is shown of what a service writes to an array.
    pub(super) fn lend_arrays(&self, service: Service, operands: &[Atom]) -> Translated {
        let elements = |&operand: &Atom| Holder::Field(self.tables.type_of(operand), 0, 0);
        let is_array = |&&operand: &&Atom| {
            matches!(self.tables.types[self.tables.type_of(operand)], TypeKind::Array(_))
        };
        match operands
            .iter()
            .filter(is_array)
            .map(elements)
            .any(|holder| self.outer.is_bounded(holder))
        {
            true => {
                Err(format!("bounds are claimed for an array that `{}` is given", service.name()))
            }
            false => Ok(()),
        }
    }

    /// For a number that is sent to a holder, or that comes from one.
    pub(super) fn relate_to(
        &mut self,
        step: fn(Condition) -> Step,
        (value, ty): (Value, Type),
        holder: Holder,
    ) {
        if let Some(&bounds) = self.outer.bounds.get(&holder).filter(|_| ty == Type::INT) {
            self.bound_by(step, value, bounds);
        }
    }

    pub(super) fn send(&mut self, atoms: &[Atom], holder: impl Fn(usize) -> Holder) {
        if self.outer.bounds.is_empty() {
            return;
        }
        for (index, &atom) in atoms.iter().enumerate() {
            let value = (self.value(atom), self.tables.type_of(atom));
            self.relate_to(Step::Claim, value, holder(index));
        }
    }
}
