//! CPS's types. The proofs rely on them for which constructors a value can have, which writes can
//! change it, and how it is laid out.

use pcf_ir::cps::{
    Array, Atom, Block, Callee, ConstantValue, Continuation, Exit, Function, FunctionName,
    Operation, Tag, Test, Type, TypeKind,
};

use super::Translated;
use super::tables::Tables;

fn require(holds: bool, problem: &str) -> Translated {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Tables {
    fn expect(&self, atoms: &[Atom], types: &[Type]) -> Translated {
        let found = atoms.iter().map(|&atom| self.type_of(atom));
        require(found.eq(types.iter().copied()), "an operand has the wrong type")
    }

    pub(crate) fn check_constant(&self, constant: &ConstantValue) -> Translated {
        match constant {
            ConstantValue::String(_) => Ok(()),
            ConstantValue::Construct(ty, tag, fields) => {
                self.expect(fields, self.fields(*ty, *tag)?)
            }
            ConstantValue::Closure(ty, function) => self.check_closure(*function, &[], *ty),
        }
    }

    fn sides(&self, ty: Type) -> Translated<(&[Type], &[Type])> {
        match &self.types[ty] {
            TypeKind::Function(parameters, results) => Ok((parameters, results)),
            _ => Err("what is called is not a function".to_owned()),
        }
    }

    fn check_closure(&self, name: FunctionName, captures: &[Atom], ty: Type) -> Translated {
        let (function, sides) = (self.function(name)?, self.sides(ty)?);
        let parameters = self.types_of(function.parameters());
        let (captured, open) =
            parameters.split_at_checked(captures.len()).ok_or("a closure captures too much")?;
        self.expect(captures, captured)?;
        require((open, &function.results[..]) == sides, "a closure has the wrong type")
    }

    fn field(&self, value: Atom, tag: Tag, index: usize) -> Translated<Type> {
        Ok(*self.fields(self.type_of(value), tag)?.get(index).ok_or("there is no such field")?)
    }

    fn mutable_field(&self, cell: Atom, index: usize) -> Translated<Type> {
        let ty = self.type_of(cell);
        require(
            self.types.has_cells(ty)
                && (self.types.constructors(ty).len() < 2
                    || self.types.role(ty, 0) == pcf_ir::Role::Thunk),
            "this is not a cell",
        )?;
        self.field(cell, 0, index)
    }

    fn check_operation(&self, operation: &Operation, ty: Type) -> Translated {
        let operands = operation.operands();
        let result = match *operation {
            Operation::Operator(..) => {
                self.expect(operands, &[Type::INT; 2]).map(|()| Type::INT)?
            }
            Operation::Service(service, _) => {
                let given: Vec<_> = operands.iter().map(|&atom| self.type_of(atom)).collect();
                self.expect(operands, &given)?;
                return require(
                    self.types.suit(service, &given, ty),
                    "a service has the wrong type",
                );
            }
            Operation::Construct(tag, _) => return self.expect(operands, self.fields(ty, tag)?),
            Operation::Field(value, tag, index) => self.field(value, tag, index)?,
            Operation::Closure(function, _) => return self.check_closure(function, operands, ty),
            Operation::Open(tag, hole, _) => {
                let fields = self.fields(ty, tag)?;
                // A value with one field may have no object of its own to fill.
                let is_hole = self.holes.contains(&(ty, tag, hole)) && hole < fields.len();
                require(is_hole && fields.len() > 1, "this is not a hole")?;
                return self.expect(operands, &[&fields[..hole], &fields[hole + 1..]].concat());
            }
            Operation::Cell(tag, _) => {
                let fields = self.fields(ty, tag)?;
                require(self.types.has_cells(ty) && !fields.is_empty(), "this is not a cell")?;
                return self.expect(operands, &fields[..operands.len().min(fields.len())]);
            }
            Operation::Fill(tag, index, [cell, value]) => {
                let owner = self.type_of(cell);
                require(
                    self.types.has_cells(owner) || self.holes.contains(&(owner, tag, index)),
                    "this is neither a cell nor a hole",
                )?;
                self.expect(&[value], &[self.field(cell, tag, index)?]).map(|()| Type::UNIT)?
            }
            Operation::Read(cell, index) => self.mutable_field(cell, index)?,
            Operation::Write(index, [cell, value]) => {
                self.expect(&[value], &[self.mutable_field(cell, index)?]).map(|()| Type::UNIT)?
            }
            Operation::Array(operation, _) => {
                let is_new = matches!(operation, Array::Of | Array::Make);
                let array =
                    operands.first().filter(|_| !is_new).map_or(ty, |&array| self.type_of(array));
                let element = self.types.element(array).ok_or("this is not an array")?;
                let (parameters, result): (&[Type], _) = match operation {
                    Array::Of => (&[], array),
                    Array::Make => (&[Type::INT, element], array),
                    Array::Length => (&[array], Type::INT),
                    Array::Get => (&[array, Type::INT], element),
                    Array::Set => (&[array, Type::INT, element], Type::UNIT),
                };
                self.expect(operands, parameters).map(|()| result)?
            }
            Operation::Select(..) => return self.expect(operands, &[Type::INT, Type::INT, ty, ty]),
            Operation::Functions(_) => return Ok(()),
        };
        require(result == ty, "a result has the wrong type")
    }

    fn check_exit(&self, function: &Function, exit: &Exit) -> Translated {
        let receives = |next: Continuation| match next {
            Continuation::Return => Ok(function.results.clone()),
            Continuation::Block(label) => {
                let block = function.blocks.get(label).filter(|_| label.as_u32() != 0);
                block
                    .map(|block| self.types_of(&block.parameters))
                    .ok_or("an edge leads to no block")
            }
        };
        match exit {
            Exit::Jump(next, values) => return self.expect(values, &receives(*next)?),
            Exit::Call(callee, arguments, next, handler) => {
                let (parameters, results) = match *callee {
                    Callee::Known(name) => {
                        let callee = self.function(name)?;
                        (self.types_of(callee.parameters()), &callee.results[..])
                    }
                    Callee::Closure(closure) => self
                        .sides(self.type_of(closure))
                        .map(|(parameters, results)| (parameters.to_vec(), results))?,
                };
                if let Some(handler) = *handler {
                    let is_fit = receives(Continuation::Block(handler))? == [Type::RAISED];
                    require(
                        is_fit && *next != Continuation::Return,
                        "a handler does not fit its call",
                    )?;
                }
                self.expect(arguments, &parameters)?;
                return require(
                    results == receives(*next)?,
                    "a call's results have the wrong types",
                );
            }
            Exit::If(_, operands @ [first, _], _) => {
                let ty = self.type_of(*first);
                require(
                    ty == Type::INT || self.types.is_enumeration(ty),
                    "these cannot be compared",
                )?;
                self.expect(operands, &[ty; 2])?
            }
            Exit::Test(test, operands @ [first, _], _) => {
                let ty = self.type_of(*first);
                let is_fit = match test {
                    Test::Within => ty == Type::INT,
                    Test::Float(_) => ty == Type::FLOAT,
                    Test::Same => self.types.has_cells(ty) || self.types.element(ty).is_some(),
                    Test::Shared => true,
                };
                require(is_fit, "these cannot be tested so")
                    .and_then(|()| self.expect(operands, &[ty; 2]))?
            }
            Exit::Case(value, ..) => {
                let kind = &self.types[self.type_of(*value)];
                require(
                    matches!(kind, TypeKind::Int | TypeKind::Data(_) | TypeKind::Cell(_)),
                    "this has no cases",
                )?
            }
            Exit::Raise(raised) => self.expect(&[*raised], &[Type::RAISED])?,
            Exit::Fail(text) => self.expect(&[*text], &[Type::STRING])?,
            Exit::Unreachable => {}
        }
        exit.successors()
            .into_iter()
            .try_for_each(|next| self.expect(&[], &receives(Continuation::Block(next))?))
    }

    pub(crate) fn check_function(&self, function: &Function) -> Translated {
        function.blocks.values().try_for_each(|Block { statements, exit, .. }| {
            for statement in statements {
                self.check_operation(&statement.operation, self.variables[statement.variable].ty)?;
            }
            self.check_exit(function, exit)
        })
    }
}
