//! The primitives, on values whose heads are known.

use std::cmp::Ordering;
use std::rc::Rc;

use super::heap::{Entry, Location, Value};
use crate::core::arithmetic::calculate;
use crate::core::{Array, Literal, Node, Primitive};
use crate::flat::Kind;
use crate::service::Datum;
use crate::service::Perform;
use crate::world::{Stop, World};

/// A primitive on numbers or strings.
pub(super) fn compute(
    primitive: Primitive,
    node: &Node<Kind>,
    operands: &[Value],
    world: &mut World,
) -> Result<Value, Stop> {
    use Literal::{Char, Number, String};
    fn literal(operand: &Value) -> &Literal {
        let Value::Literal(literal) = operand else {
            unreachable!("the types say that these are numbers or strings")
        };
        literal
    }
    let (left, right) = (literal(&operands[0]), literal(&operands[operands.len() - 1]));
    Ok(Value::Literal(match (primitive, left, right) {
        (Primitive::Within, Number(index), Number(length)) => {
            return Ok(Value::truth((0..*length).contains(index)));
        }
        (Primitive::Service(service), ..) => {
            let operands: Vec<_> = operands.iter().map(literal).map(Datum::from).collect();
            let result = service.run(&operands, node.position, world)?;
            result.expect("a lazy program has only the services that give something").into()
        }
        (Primitive::Cast, Char(code), _) => Number((*code).into()),
        (Primitive::Cast, Number(code), _) => Char(*code as u8),
        (Primitive::Cast, ..) => left.clone(),
        (Primitive::Array(Array::Get), String(text), Number(index)) => Char(text[*index as usize]),
        (Primitive::Fail, String(text), _) => {
            return Err(Stop::Error(node.position, text.to_vec()));
        }
        (Primitive::StringLength | Primitive::Array(Array::Length), String(text), _) => {
            Number(text.len() as i64)
        }
        (Primitive::StringOfInt, Number(number), _) => String(number.to_string().as_bytes().into()),
        (_, String(left), String(right)) => {
            world.reserve(left.len() + right.len())?;
            String([&left[..], right].concat().into())
        }
        (_, Number(left), Number(right)) => Number(
            calculate(primitive, node.ty, *left, *right)
                .map_err(|text| Stop::error(node.position, text))?,
        ),
        _ => unreachable!("the operands of {primitive:?} have one type"),
    }))
}

/// OCaml's order, as far as the heads decide it: constructors without fields come first.
pub(super) fn compare_heads(left: &Value, right: &Value) -> Ordering {
    match (left, right) {
        (Value::Literal(left), Value::Literal(right)) => left.order(right),
        (Value::Data(_, left, these), Value::Data(_, right, those)) => {
            (!these.is_empty(), left).cmp(&(!those.is_empty(), right))
        }
        _ => unreachable!("only bound values of one type without functions are compared"),
    }
}

/// A comparison of two floats is false of a NaN. Inside other values they go by `compare`.
pub(super) fn float_verdict(primitive: Primitive, left: &Value, right: &Value) -> Option<Value> {
    let (
        Primitive::Compare(comparison),
        Value::Literal(Literal::Float(left)),
        Value::Literal(Literal::Float(right)),
    ) = (primitive, left, right)
    else {
        return None;
    };
    Some(Value::truth(
        comparison.holds_of(f64::from_bits(*left).partial_cmp(&f64::from_bits(*right))),
    ))
}

/// What a comparison, or `compare`, gives for values in this order.
pub(super) fn verdict(primitive: Primitive, ordering: Ordering) -> Value {
    match primitive {
        Primitive::Compare(comparison) => Value::truth(comparison.holds(ordering)),
        _ => Value::number(ordering as i64),
    }
}

/// The value of a location that has been evaluated.
pub(super) fn contents(location: &Location) -> Value {
    match location.get() {
        Entry::Value(value) => value.resolved(),
        Entry::Unbound(_) => Value::Variable(location.clone()),
        _ => unreachable!("the location is part of a normal form"),
    }
}

/// The unbound variables in a normal form, and the parts that were looked through to find them.
pub(super) fn variables_in(term: &Value, world: &mut World) -> Result<[Vec<Location>; 2], Stop> {
    let (mut pending, mut variables, mut parts) = (vec![term.clone()], Vec::new(), Vec::new());
    while let Some(value) = pending.pop() {
        world.step()?;
        for field in value.fields().iter().filter(|field| !field.is_ground.get()) {
            pending.push(contents(field));
            parts.push(field.clone());
        }
        if let Value::Variable(variable) = value {
            variables.push(variable);
        }
    }
    Ok([variables, parts])
}

pub(super) fn is_among(variable: &Location, variables: &[Location]) -> bool {
    variables.iter().any(|other| Rc::ptr_eq(variable, other))
}
