//! A string that is made and then filled from left to right, read as a concatenation of many parts.
//!
//! ```text
//! s = make(length a + 1, 0); copy_bytes(a, 0, s, 0, length a); s[length a] = 33   ==>   s = concatenate(a, 33)
//! ```

use pcf_ir::cps::{Array, Atom, ConstantValue, Operation, Statement, Type, Variable};
use pcf_ir::operator::{Arithmetic, Operator, Service};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::meaning::tables::Tables;

/// Longer sums are not followed.
const MOST_TERMS: usize = 64;

/// The lengths of these strings, and a number.
#[derive(Clone, Default, PartialEq)]
struct Sum(Vec<Atom>, i64);

impl Sum {
    fn plus(&self, other: &Self) -> Option<Self> {
        let strings = [&self.0[..], &other.0].concat();
        (strings.len() <= MOST_TERMS).then_some(Self(strings, self.1.checked_add(other.1)?))
    }
}

struct Sums<'a> {
    tables: &'a Tables,
    known: FxHashMap<Variable, Sum>,
}

impl Sums<'_> {
    fn length(&self, string: Atom) -> Sum {
        match string {
            Atom::Constant(constant)
                if let ConstantValue::String(text) = &self.tables.constants[constant] =>
            {
                Sum(Vec::new(), text.len() as i64)
            }
            _ => Sum(vec![string], 0),
        }
    }

    fn of(&self, atom: Atom) -> Option<Sum> {
        match atom {
            Atom::Number(number) => Some(Sum(Vec::new(), number)),
            _ => self.known.get(&atom.as_variable()?).cloned(),
        }
    }

    /// `None` unless the statement only computes a sum.
    fn learn(&mut self, statement: &Statement) -> Option<()> {
        let sum = match statement.operation {
            Operation::Service(Service::StringLength, ref operands) => self.length(operands[0]),
            Operation::Operator(Operator::Unchecked(Arithmetic::Add), [left, right]) => {
                self.of(left)?.plus(&self.of(right)?)?
            }
            _ => return None,
        };
        self.known.insert(statement.variable, sum);
        Some(())
    }

    /// The string or the byte that the operation writes just after what has been filled, and its length.
    fn part(&self, operation: &Operation, whole: Atom, filled: &Sum) -> Option<(Atom, Sum)> {
        let (target, place, part, length) = match (operation, operation.operands()) {
            (Operation::Array(Array::Set, _), &[target, place, byte @ Atom::Number(0..256)]) => {
                (target, place, byte, Sum(Vec::new(), 1))
            }
            (
                Operation::Service(Service::CopyBytes, _),
                &[part, Atom::Number(0), target, place, count],
            ) if self.of(count)? == self.length(part) => (target, place, part, self.length(part)),
            _ => return None,
        };
        (target == whole && part != whole && self.of(place)? == *filled).then_some((part, length))
    }
}

/// `None` if one of these variables is made in another way.
pub(super) fn concatenate(
    tables: &Tables,
    statements: &mut [Statement],
    joined: &FxHashSet<Variable>,
) -> Option<()> {
    let (mut sums, mut rest) =
        (Sums { tables, known: FxHashMap::default() }, statements.iter_mut());
    while let Some(first) = rest.next() {
        if !joined.contains(&first.variable) {
            sums.learn(first);
            continue;
        }
        let whole = Atom::from(first.variable);
        let (Operation::Array(Array::Make, operands), Type::STRING) =
            (&first.operation, tables.type_of(whole))
        else {
            return None;
        };
        let (total, mut filled, mut parts) = (sums.of(operands[0])?, Sum::default(), Vec::new());
        while filled != total {
            let statement = rest.next()?;
            if sums.learn(statement).is_none() {
                let (part, length) = sums.part(&statement.operation, whole, &filled)?;
                parts.push(part);
                filled = filled.plus(&length)?;
                statement.operation = Operation::Construct(0, Vec::new());
            }
        }
        first.operation = Operation::Service(Service::Concatenate, parts);
    }
    Some(())
}
