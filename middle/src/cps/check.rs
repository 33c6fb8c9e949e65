//! The rules of CPS: scopes, types, and what each stage forbids.

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::limits::deeper;
use pcf_rt::abi::SCRATCH_WORDS;

use super::live::Summary;
use super::{
    Array, Atom, Block, Callee, ConstantValue, Continuation, Exit, Function, FunctionName, Graph,
    Label, Live, Operation, Program, Stage, Tag, Test, Type, TypeKind, Variable,
};
use crate::graph::reverse_postorder;

type Checked<T = ()> = Result<T, String>;

pub fn check(program: &Program) -> Checked {
    let mut checker = Checker {
        program,
        bound: EntitySet::new(),
        owners: SecondaryMap::new(),
        visible: EntitySet::new(),
        captured: SecondaryMap::new(),
        current: program.main,
    };
    let Live { functions, constants, .. } = program.live();
    let is_stale =
        |&&name: &&FunctionName| *program.functions.summary(name) != Summary::of(&program[name]);
    if let Some(&name) = functions.iter().find(is_stale) {
        return Err(format!("`{}` was changed by a pass that did not say so", program[name].name));
    }
    for constant in constants.iter() {
        match &program[constant] {
            ConstantValue::String(_) => {}
            ConstantValue::Construct(ty, tag, fields) => {
                checker.expect(fields, checker.fields(*ty, *tag)?)?
            }
            ConstantValue::Closure(..) if program.stage == Stage::Nested => {
                return Err("a constant closure before closure conversion".to_owned());
            }
            ConstantValue::Closure(ty, function) => checker.closure(*function, &[], *ty)?,
        }
    }
    let roots = if program.stage == Stage::Hoisted { &functions[..] } else { &functions[..1] };
    roots.iter().try_for_each(|&function| checker.function(function))
}

struct Checker<'a> {
    program: &'a Program,
    bound: EntitySet<Variable>,
    /// The function that binds each variable in scope.
    owners: SecondaryMap<Variable, Option<FunctionName>>,
    visible: EntitySet<FunctionName>,
    captured: SecondaryMap<FunctionName, Option<usize>>,
    current: FunctionName,
}

impl<'a> Checker<'a> {
    fn function(&mut self, name: FunctionName) -> Checked {
        let function = &self.program[name];
        let outer = std::mem::replace(&mut self.current, name);
        deeper(|| self.blocks(function)).map_err(|error| {
            if error.starts_with("in `") {
                error
            } else {
                format!("in `{}`: {error}", function.name)
            }
        })?;
        self.current = outer;
        Ok(())
    }

    fn blocks(&mut self, function: &Function) -> Checked {
        let successors = |label: Label| function.blocks[label].exit.successors();
        if function.blocks.is_empty()
            || function
                .blocks
                .keys()
                .flat_map(successors)
                .any(|next| next == Label::ENTRY || !function.blocks.is_valid(next))
        {
            return Err("an edge leads to the entry or to no block".to_owned());
        } else if !reverse_postorder(Label::ENTRY, successors)
            .into_iter()
            .eq(function.blocks.keys())
        {
            return Err("the blocks are not in reverse postorder".to_owned());
        } else if function.results.len() > SCRATCH_WORDS {
            return Err(format!("there are more than {SCRATCH_WORDS} results"));
        }
        let (dominators, mut open) = (function.dominators(), Vec::new());
        for &label in dominators.preorder() {
            while let Some(done) = open.pop_if(|outer| !dominators.dominates(*outer, label)) {
                self.leave(&function.blocks[done]);
            }
            open.push(label);
            self.block(function, &function.blocks[label]).map_err(|error| {
                if error.starts_with("in `") { error } else { format!("at {label}: {error}") }
            })?;
        }
        open.into_iter().for_each(|done| self.leave(&function.blocks[done]));
        Ok(())
    }

    fn leave(&mut self, block: &Block) {
        block.binders().for_each(|variable| self.owners[variable] = None);
        for statement in &block.statements {
            if let Operation::Functions(group) = &statement.operation {
                group.iter().for_each(|&function| _ = self.visible.remove(function));
            }
        }
    }

    fn bind(&mut self, variable: Variable) -> Checked {
        self.owners[variable] = Some(self.current);
        if self.bound.insert(variable) {
            Ok(())
        } else {
            Err(format!("`{}` is bound twice", self.program.variables[variable].name))
        }
    }

    fn block(&mut self, function: &Function, block: &Block) -> Checked {
        block.parameters.iter().try_for_each(|&parameter| self.bind(parameter))?;
        for statement in &block.statements {
            self.operation(&statement.operation, self.program.variables[statement.variable].ty)?;
            self.bind(statement.variable)?;
        }
        self.exit(function, &block.exit)
    }

    fn atom(&self, atom: Atom) -> Checked<Type> {
        if let Atom::Variable(variable) = atom
            && !self.owners[variable]
                .is_some_and(|owner| owner == self.current || self.program.stage == Stage::Nested)
        {
            return Err(format!("`{}` is not in scope", self.program.variables[variable].name));
        }
        Ok(self.program.type_of(atom))
    }

    fn same(&self, found: &[Type], expected: &[Type]) -> Checked {
        let types = &self.program.types;
        if found == expected {
            Ok(())
        } else {
            Err(format!("expected ({}), found ({})", types.names(expected), types.names(found)))
        }
    }

    fn expect(&self, atoms: &[Atom], expected: &[Type]) -> Checked {
        self.same(
            &atoms.iter().map(|&atom| self.atom(atom)).collect::<Checked<Vec<_>>>()?,
            expected,
        )
    }

    fn fields(&self, ty: Type, tag: Tag) -> Checked<&'a [Type]> {
        self.program
            .types
            .fields(ty, tag)
            .ok_or_else(|| format!("{} has no constructor {tag}", self.program.types.name(ty)))
    }

    fn cell(&self, ty: Type, tag: Tag) -> Checked<&'a [Type]> {
        if self.program.types.has_cells(ty) {
            self.fields(ty, tag)
        } else {
            Err(format!("{} is not a cell", self.program.types.name(ty)))
        }
    }

    /// Gives the type of the result, which for a new array is `ty`.
    fn array(&self, operation: Array, operands: &[Atom], ty: Type) -> Checked<Type> {
        let array = match (operation, operands) {
            (Array::Of | Array::Make, _) | (_, []) => ty,
            (_, [first, ..]) => self.atom(*first)?,
        };
        let element = self.program.types.element(array).ok_or("this is no array")?;
        let (parameters, result): (&[Type], _) = match operation {
            Array::Of => (&[], ty),
            Array::Make => (&[Type::INT, element], ty),
            Array::Length => (&[array], Type::INT),
            Array::Get => (&[array, Type::INT], element),
            Array::Set => (&[array, Type::INT, element], Type::UNIT),
        };
        self.expect(operands, parameters).map(|()| result)
    }

    fn cell_field(&self, cell: Atom, index: usize) -> Checked<Type> {
        Ok(*self.cell(self.atom(cell)?, 0)?.get(index).ok_or("there is no such field")?)
    }

    fn signature(&self, name: FunctionName) -> Checked<(Vec<Type>, &'a [Type])> {
        let function = &self.program[name];
        // Once functions are closed, their names are labels that any code may use.
        if function.blocks.is_empty()
            || (self.program.stage == Stage::Nested && !self.visible.contains(name))
        {
            return Err(format!("the function `{}` is not in scope", function.name));
        }
        Ok((self.program.types_of(function.parameters()), &function.results))
    }

    fn closure_signature(&self, ty: Type) -> Checked<(Vec<Type>, &'a [Type])> {
        match &self.program.types[ty] {
            TypeKind::Function(parameters, results) if results.len() == 1 => {
                Ok((parameters.clone(), results))
            }
            _ => Err(format!(
                "{} is not the type of a function with one result",
                self.program.types.name(ty)
            )),
        }
    }

    fn closure(&mut self, function: FunctionName, captures: &[Atom], ty: Type) -> Checked {
        if *self.captured[function].get_or_insert(captures.len()) != captures.len()
            || (self.program.stage == Stage::Nested && !captures.is_empty())
        {
            return Err(format!(
                "a closure of `{}` has the wrong number of captures",
                self.program[function].name
            ));
        }
        let ((parameters, results), (open, closure_results)) =
            (self.signature(function)?, self.closure_signature(ty)?);
        let (captured, rest) =
            parameters.split_at_checked(captures.len()).ok_or("a closure captures too much")?;
        self.expect(captures, captured)?;
        self.same(rest, &open).and_then(|()| self.same(results, closure_results))
    }

    fn operation(&mut self, operation: &Operation, ty: Type) -> Checked {
        let result = match operation {
            Operation::Operator(_, operands) => {
                self.expect(operands, &[Type::INT; 2]).map(|()| Type::INT)?
            }
            Operation::Service(service, arguments) => {
                let given: Vec<_> =
                    arguments.iter().map(|&atom| self.program.type_of(atom)).collect();
                self.expect(arguments, &given)?;
                if !self.program.types.suit(*service, &given, ty) {
                    return Err(format!("`{}` is used at the wrong type", service.name()));
                }
                ty
            }
            // Such a value may have no object to build, so layouts rely on this.
            Operation::Construct(_, fields) | Operation::Open(_, _, fields)
                if fields.is_empty() =>
            {
                return Err("a constructor that is given no fields is not a constant".to_owned());
            }
            Operation::Construct(tag, fields) => {
                return self.expect(fields, self.fields(ty, *tag)?);
            }
            Operation::Open(tag, hole, fields) => {
                let others: Vec<_> = self
                    .fields(ty, *tag)?
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| index != hole)
                    .map(|(_, &field)| field)
                    .collect();
                return self.expect(fields, &others);
            }
            Operation::Fill(tag, hole, [object, value]) => {
                let field = *self
                    .fields(self.atom(*object)?, *tag)?
                    .get(*hole)
                    .ok_or("there is no such field")?;
                self.expect(&[*value], &[field]).map(|()| Type::UNIT)?
            }
            Operation::Array(operation, operands) => self.array(*operation, operands, ty)?,
            Operation::Cell(tag, fields) => {
                let first =
                    self.cell(ty, *tag)?.get(..fields.len()).ok_or("a cell has too many fields")?;
                return self.expect(fields, first);
            }
            Operation::Read(cell, index) => self.cell_field(*cell, *index)?,
            Operation::Write(index, [cell, value]) => {
                self.expect(&[*value], &[self.cell_field(*cell, *index)?]).map(|()| Type::UNIT)?
            }
            Operation::Select(_, operands) => {
                return self.expect(operands, &[Type::INT, Type::INT, ty, ty]);
            }
            Operation::Field(value, tag, index) => *self
                .fields(self.atom(*value)?, *tag)?
                .get(*index)
                .ok_or("there is no such field")?,
            Operation::Closure(function, captures) => return self.closure(*function, captures, ty),
            Operation::Functions(_) if self.program.stage == Stage::Hoisted => {
                return Err("a function is not at the top level".to_owned());
            }
            Operation::Functions(group) => {
                self.visible.extend(group.iter().copied());
                return group.iter().try_for_each(|&function| self.function(function));
            }
        };
        self.same(&[result], &[ty])
    }

    fn exit(&self, function: &Function, exit: &Exit) -> Checked {
        let receives = |continuation: &Continuation| match *continuation {
            Continuation::Return => function.results.clone(),
            Continuation::Block(label) => self.program.types_of(&function.blocks[label].parameters),
        };
        let types = &self.program.types;
        match exit {
            Exit::Jump(continuation, arguments) => {
                return self.expect(arguments, &receives(continuation));
            }
            Exit::Call(_, _, Continuation::Return, Some(_)) => {
                return Err("a tail call has a handler".to_owned());
            }
            Exit::Call(callee, arguments, continuation, handler) => {
                handler.map_or(Ok(()), |label| {
                    self.same(&[Type::RAISED], &receives(&Continuation::Block(label)))
                })?;
                let (parameters, results) = match *callee {
                    Callee::Known(function) => self.signature(function)?,
                    Callee::Closure(closure) => self.closure_signature(self.atom(closure)?)?,
                };
                return self
                    .expect(arguments, &parameters)
                    .and_then(|()| self.same(results, &receives(continuation)));
            }
            Exit::If(_, operands, _) => match self.atom(operands[0])? {
                ty if ty == Type::INT || types.is_enumeration(ty) => {
                    self.expect(operands, &[ty; 2])?
                }
                ty => return Err(format!("`if` cannot compare values of {}", types.name(ty))),
            },
            Exit::Test(test, operands, _) => {
                let ty = match test {
                    Test::Within => Type::INT,
                    Test::Float(_) => Type::FLOAT,
                    Test::Shared | Test::Same => self.atom(operands[0])?,
                };
                if *test == Test::Same
                    && self.program.types.element(ty).is_none()
                    && !types.has_cells(ty)
                {
                    return Err(format!("values of {} have no identity", types.name(ty)));
                }
                self.expect(operands, &[ty; 2])?
            }
            Exit::Raise(raised) => self.expect(&[*raised], &[Type::RAISED])?,
            Exit::Case(value, cases, _) => match self.atom(*value)? {
                Type::INT => {}
                ty => {
                    cases.iter().try_for_each(|&(tag, _)| self.fields(ty, tag as Tag).map(drop))?
                }
            },
            Exit::Fail(text) => self.expect(&[*text], &[Type::STRING])?,
            Exit::Unreachable => {}
        }
        exit.successors()
            .into_iter()
            .try_for_each(|label| self.same(&[], &receives(&Continuation::Block(label))))
    }
}
