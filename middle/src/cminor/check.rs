//! The rules of Cminor: scopes, kinds and arities.
//!
//! What depends on values is not checked here: that a load is within its object and of the field's
//! kind, and that an indirect call fits its callee. The interpreter reports those.

use std::fmt;

use cranelift_entity::EntitySet;
use pcf_rt::abi::{IMMEDIATE_LIMIT, LAYOUT_LIMIT, SCRATCH_WORDS};
use rustc_hash::FxHashSet;

use super::{
    Block, Call, Contents, Exit, Function, FunctionName, Kind, Label, Object, Operand, Operation,
    Program, Role, StaticName, Variable,
};
use crate::operator::Comparison;

/// No object is this large, and offsets below it fit any target's addressing.
const FIELD_LIMIT: u32 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Static(StaticName),
    Function(FunctionName),
    /// The exit counts as the last instruction.
    Instruction(FunctionName, Label, usize),
}

#[derive(Debug)]
pub struct Violation {
    pub(super) place: Place,
    pub(super) message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} (at {:?})", self.message, self.place)
    }
}

type Checked = Result<(), String>;

pub fn check(program: &Program) -> Result<(), Violation> {
    let at = |place| move |message| Violation { place, message };
    let entry = &program.functions[program.entry];
    if !entry.parameters().is_empty() {
        return Err(at(Place::Function(program.entry))(
            "the entry function cannot have parameters".to_owned(),
        ));
    }
    let mut checker = Checker {
        program,
        function: entry,
        in_scope: EntitySet::new(),
        layouts: FxHashSet::default(),
        most_layouts: LAYOUT_LIMIT - program.first_fixed_layout() - program.roles().len(),
    };
    for (name, definition) in &program.statics {
        if let Contents::Object(object) = &definition.contents {
            checker.constant(name, object).map_err(at(Place::Static(name)))?;
        }
    }
    for (name, function) in &program.functions {
        if function.results.len() > SCRATCH_WORDS {
            return Err(at(Place::Function(name))(too_many_results()));
        }
        checker.function = function;
        checker.blocks(name)?;
    }
    Ok(())
}

struct Checker<'a> {
    program: &'a Program,
    function: &'a Function,
    in_scope: EntitySet<Variable>,
    layouts: FxHashSet<(usize, usize)>,
    most_layouts: usize,
}

fn binders(block: &Block) -> impl Iterator<Item = Variable> {
    block
        .parameters
        .iter()
        .chain(block.instructions.iter().flat_map(|instruction| &instruction.results))
        .copied()
}

fn too_many_results() -> String {
    format!("a function may have only {SCRATCH_WORDS} results")
}

fn same(role: &str, found: &[Kind], expected: &[Kind]) -> Checked {
    let names =
        |kinds: &[Kind]| kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
    if found == expected {
        Ok(())
    } else {
        Err(format!("the {role} should be ({}), but are ({})", names(expected), names(found)))
    }
}

impl Checker<'_> {
    fn constant(&mut self, name: StaticName, object: &Object) -> Checked {
        if !matches!(object.tag, Operand::Number(_)) {
            return Err("a static object's tag must be a number".to_owned());
        }
        for field in object.fields() {
            match field {
                Operand::Static(other) if other.as_u32() >= name.as_u32() => {
                    return Err("a static can refer only to statics defined before it".to_owned());
                }
                _ => self.operand(field)?,
            }
        }
        self.object(object)
    }

    fn blocks(&mut self, name: FunctionName) -> Result<(), Violation> {
        let blocks = &self.function.blocks;
        let (dominators, mut open) = (super::dominators(self.function), Vec::new());
        let at = |label, index| {
            move |message| Violation { place: Place::Instruction(name, label, index), message }
        };
        if let Some(label) = blocks
            .keys()
            .find(|&label| label != Label::ENTRY && !dominators.is_forward(Label::ENTRY, label))
        {
            return Err(at(label, 0)("nothing leads to this block".to_owned()));
        }
        self.in_scope.clear();
        for &label in dominators.preorder() {
            while let Some(done) = open.pop_if(|outer| !dominators.dominates(*outer, label)) {
                binders(&blocks[done]).for_each(|variable| _ = self.in_scope.remove(variable));
            }
            open.push(label);
            let block = &blocks[label];
            self.in_scope.extend(block.parameters.iter().copied());
            for (index, instruction) in block.instructions.iter().enumerate() {
                self.operation(&instruction.operation, &self.function.kinds(&instruction.results))
                    .map_err(at(label, index))?;
                self.in_scope.extend(instruction.results.iter().copied());
            }
            self.exit(&block.exit).map_err(at(label, block.instructions.len()))?;
        }
        Ok(())
    }

    fn operand(&self, operand: Operand) -> Checked {
        match operand {
            Operand::Variable(variable) if !self.in_scope.contains(variable) => Err(format!(
                "`{}` is not defined on every path to here",
                self.function.variables[variable].name
            )),
            Operand::Immediate(number) if u64::from(number) >= IMMEDIATE_LIMIT => {
                Err(format!("an immediate must be below {IMMEDIATE_LIMIT}"))
            }
            _ => Ok(()),
        }
    }

    fn expect(&self, role: &str, operands: &[Operand], expected: &[Kind]) -> Checked {
        same(
            role,
            &operands.iter().map(|&operand| self.function.kind_of(operand)).collect::<Vec<_>>(),
            expected,
        )
    }

    fn object(&mut self, Object { role, tag, words, pointers }: &Object) -> Checked {
        if *role != Role::Plain && (words.len(), pointers.len()) != (0, 2) {
            return Err("a thunk or a selector is just two pointers".to_owned());
        }
        self.layouts.insert((words.len(), pointers.len()));
        if self.layouts.len() > self.most_layouts {
            return Err(format!("a program may have only {} shapes of object", self.most_layouts));
        } else if self.function.kind_of(*tag) != Kind::Word {
            return Err("a tag must be a word".to_owned());
        }
        let plain = words.iter().map(|&word| {
            if self.function.kind_of(word) == Kind::Float { Kind::Float } else { Kind::Word }
        });
        self.expect("first fields", words, &plain.collect::<Vec<_>>())?;
        self.expect("last fields", pointers, &vec![Kind::Pointer; pointers.len()])
    }

    fn call(&self, call: &Call, results: &[Kind]) -> Checked {
        match call.callee {
            Operand::Function(name) => {
                let callee = &self.program.functions[name];
                let parameters: Vec<_> = callee
                    .parameters()
                    .iter()
                    .map(|&parameter| callee.variables[parameter].kind)
                    .collect();
                self.expect("arguments", &call.arguments, &parameters)
                    .and_then(|()| same("results", results, &callee.results))
            }
            _ if results.len() > SCRATCH_WORDS => Err(too_many_results()),
            Operand::Variable(address) if self.function.variables[address].kind == Kind::Word => {
                Ok(())
            }
            _ => Err("only a function, or a word that holds its address, can be called".to_owned()),
        }
    }

    fn operation(&mut self, operation: &Operation, results: &[Kind]) -> Checked {
        operation.operands().try_for_each(|operand| self.operand(operand))?;

        let gives = match operation {
            Operation::Call(call) => return self.call(call, results),
            Operation::Try(call) => {
                return match results {
                    [Kind::Pointer, rest @ ..] => self.call(call, rest),
                    _ => Err("the first result of `try` must be a pointer".to_owned()),
                };
            }
            Operation::NewArray(element, operands) => self
                .expect("operands", operands, &[Kind::Word, element.kind()])
                .map(|()| Some(Kind::Pointer)),
            Operation::Get(element, operands) => self
                .expect("operands", operands, &[Kind::Pointer, Kind::Word])
                .map(|()| Some(element.kind())),
            Operation::Set(element, operands) => self
                .expect("operands", operands, &[Kind::Pointer, Kind::Word, element.kind()])
                .map(|()| None),
            Operation::Load(_, FIELD_LIMIT..) | Operation::Store(_, FIELD_LIMIT..) => {
                return Err("no object has this many fields".to_owned());
            }
            Operation::Operator(_, operands) => {
                self.expect("operands", operands, &[Kind::Word; 2]).map(|()| Some(Kind::Word))
            }
            Operation::Service(service, arguments) => {
                let service = service.describe();
                let parameters: Vec<_> = service.parameters.iter().copied().map(Kind::of).collect();
                self.expect("arguments", arguments, &parameters)
                    .map(|()| service.result.map(Kind::of))
            }
            Operation::Select(_, operands) => {
                let kind = self.function.kind_of(operands[2]);
                self.expect("operands", operands, &[Kind::Word, Kind::Word, kind, kind])
                    .map(|()| Some(kind))
            }
            Operation::Allocate(object) => self.object(object).map(|()| Some(Kind::Pointer)),
            Operation::Tag(object) => self.addressable(*object).map(|()| Some(Kind::Word)),
            Operation::Load(object, _) => {
                self.addressable(*object).map(|()| Some(*results.first().unwrap_or(&Kind::Word)))
            }
            Operation::Store([object, _], _) => self.addressable(*object).map(|()| None),
        };
        same("results", results, gives?.as_slice())
    }

    fn addressable(&self, object: Operand) -> Checked {
        if self.function.kind_of(object) == Kind::Pointer {
            Ok(())
        } else {
            Err("only a pointer has a tag and fields".to_owned())
        }
    }

    fn exit(&self, exit: &Exit) -> Checked {
        exit.operands().try_for_each(|operand| self.operand(operand))?;
        let parameters =
            |label: Label| self.function.kinds(&self.function.blocks[label].parameters);
        match exit {
            Exit::Goto(label, arguments) => {
                return self.expect("arguments", arguments, &parameters(*label));
            }
            Exit::Return(results) => self.expect("results", results, &self.function.results)?,
            Exit::TailCall(call) => self.call(call, &self.function.results)?,
            Exit::Fail(operand) | Exit::Raise(operand) => {
                self.expect("operands", &[*operand], &[Kind::Pointer])?
            }
            Exit::If(Comparison::Equal | Comparison::NotEqual, operands, _) => {
                self.expect("operands", operands, &[self.function.kind_of(operands[0]); 2])?
            }
            Exit::If(_, operands, _) if self.function.kind_of(operands[0]) == Kind::Float => {
                self.expect("operands", operands, &[Kind::Float; 2])?
            }
            Exit::If(_, operands, _) | Exit::Within(operands, _) => {
                self.expect("operands", operands, &[Kind::Word; 2])?
            }
            Exit::Switch(value, ..) if self.function.kind_of(*value) == Kind::Float => {
                return Err("`switch` cannot take a float".to_owned());
            }
            Exit::Switch(value, cases, _) => {
                let mut seen = FxHashSet::default();
                for &(key, _) in cases {
                    if !seen.insert(key) {
                        return Err(format!("the case {key} comes twice"));
                    } else if self.function.kind_of(*value) == Kind::Pointer
                        && key as u64 >= IMMEDIATE_LIMIT
                    {
                        return Err(format!("no immediate is {key}"));
                    }
                }
            }
            Exit::Unreachable => {}
        }
        if exit.successors().into_iter().all(|label| parameters(label).is_empty()) {
            Ok(())
        } else {
            Err("only `goto` can lead to a block with parameters".to_owned())
        }
    }
}
