//! CPS as text. A call shows its continuation after the arguments: `f(x; k2)`, and
//! then any handler: `f(x; k2, k3)`.

use cranelift_entity::SecondaryMap;
use pcf_frontend::core::{Literal, quoted};
use pcf_frontend::limits::deeper;
use pcf_frontend::{Position, Printout};

use super::{
    Array, Atom, Block, Callee, ConstantValue, Continuation, Exit, FunctionName, Label, Live,
    Operation, Program, Stage, Statement, Tag, Test, Type, Variable,
};
use crate::names::UniqueNames;

/// Indentation stops here, so that the text stays in proportion to the program.
const DEEPEST_INDENT: usize = 60;

pub fn print(program: &Program) -> Printout {
    let Live { functions, constants, .. } = program.live();
    let mut names = UniqueNames::default();
    let mut printer = Printer {
        program,
        printout: Printout::default(),
        functions: SecondaryMap::new(),
        variables: SecondaryMap::new(),
        names: UniqueNames::default(),
    };
    functions
        .iter()
        .for_each(|&function| printer.functions[function] = names.fresh(&program[function].name));
    for constant in constants.iter() {
        if let ConstantValue::Construct(ty, tag, fields) = &program[constant]
            && !fields.is_empty()
        {
            let line = format!(
                "let {constant}: {} = {}",
                program.types.name(*ty),
                printer.construct(*ty, *tag, fields)
            );
            printer.line(0, &line, Position::NONE);
        }
    }
    for &function in if program.stage == Stage::Hoisted { &functions[..] } else { &functions[..1] }
    {
        printer.printout.separate();
        printer.function(function, 0);
    }
    printer.printout
}

struct Printer<'a> {
    program: &'a Program,
    printout: Printout,
    functions: SecondaryMap<FunctionName, String>,
    variables: SecondaryMap<Variable, String>,
    names: UniqueNames,
}

impl Printer<'_> {
    fn line(&mut self, indent: usize, line: &str, origin: Position) {
        self.printout.line(&format!("{:1$}{line}", "", indent.min(DEEPEST_INDENT)), origin);
    }

    fn binder(&mut self, variable: Variable) -> String {
        let binder = &self.program.variables[variable];
        self.variables[variable] = self.names.fresh(&binder.name);
        format!("{}: {}", self.variables[variable], self.program.types.name(binder.ty))
    }

    fn binders(&mut self, variables: &[Variable]) -> String {
        variables.iter().map(|&variable| self.binder(variable)).collect::<Vec<_>>().join(", ")
    }

    fn atom(&self, atom: Atom) -> String {
        match atom {
            Atom::Variable(variable) => self.variables[variable].clone(),
            Atom::Number(number) => number.to_string(),
            Atom::Float(bits) => Literal::Float(bits).to_string(),
            Atom::Constant(constant) => match &self.program[constant] {
                ConstantValue::String(bytes) => quoted(bytes),
                ConstantValue::Closure(_, function) => {
                    format!("closure {}", self.functions[*function])
                }
                ConstantValue::Construct(ty, tag, fields) if fields.is_empty() => {
                    self.construct(*ty, *tag, fields)
                }
                ConstantValue::Construct(..) => constant.to_string(),
            },
        }
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        atoms.iter().map(|&atom| self.atom(atom)).collect::<Vec<_>>().join(", ")
    }

    fn constructor(&self, ty: Type, tag: Tag) -> &str {
        self.program.types.constructor_name(ty, tag)
    }

    fn construct(&self, ty: Type, tag: Tag, fields: &[Atom]) -> String {
        match (self.constructor(ty, tag), fields) {
            ("::", &[head, tail]) => format!("{} :: {}", self.atom(head), self.atom(tail)),
            (name, []) if !name.is_empty() => name.to_owned(),
            (name, _) => format!("{name}({})", self.atoms(fields)),
        }
    }

    fn function(&mut self, name: FunctionName, indent: usize) {
        let function = &self.program[name];
        // A closed function's names cannot be confused with those outside it.
        let outer = (self.program.stage != Stage::Nested).then(|| std::mem::take(&mut self.names));
        let (parameters, results) = (
            self.binders(function.parameters()),
            self.program.types.result_names(&function.results),
        );
        self.line(
            indent,
            &format!("fun {}({parameters}; return): {results} =", self.functions[name]),
            function.position,
        );
        for (label, block) in &function.blocks {
            if label != Label::ENTRY {
                let line = format!("cont {label}({}) =", self.binders(&block.parameters));
                self.line(indent + 2, &line, Position::NONE);
            }
            block.statements.iter().for_each(|statement| self.statement(statement, indent + 4));
            self.line(indent + 4, &self.exit(block), block.position);
        }
        if let Some(outer) = outer {
            self.names = outer;
        }
    }

    fn statement(&mut self, statement: &Statement, indent: usize) {
        let value = match &statement.operation {
            Operation::Functions(group) => {
                return deeper(|| {
                    group.iter().for_each(|&function| self.function(function, indent))
                });
            }
            Operation::Operator(operator, operands) => {
                format!("{}({})", operator.name(), self.atoms(operands))
            }
            Operation::Service(service, arguments) => {
                format!("{}({})", service.name(), self.atoms(arguments))
            }
            Operation::Construct(tag, fields) => {
                self.construct(self.program.variables[statement.variable].ty, *tag, fields)
            }
            Operation::Open(tag, hole, fields) => {
                let mut fields: Vec<_> = fields.iter().map(|&field| self.atom(field)).collect();
                fields.insert(*hole, "_".to_owned());
                format!(
                    "open {}({})",
                    self.constructor(self.program.variables[statement.variable].ty, *tag),
                    fields.join(", ")
                )
            }
            Operation::Fill(_, hole, [object, value]) => {
                format!("fill field {hole} of {} with {}", self.atom(*object), self.atom(*value))
            }
            Operation::Cell(tag, fields) => {
                match self.constructor(self.program.variables[statement.variable].ty, *tag) {
                    "" => format!("cell({})", self.atoms(fields)),
                    name => format!("cell {name}({})", self.atoms(fields)),
                }
            }
            Operation::Array(operation, operands) => {
                let name = match operation {
                    Array::Of | Array::Make => "array",
                    Array::Length => "length",
                    Array::Get => "get",
                    Array::Set => "set",
                };
                format!("{name}({})", self.atoms(operands))
            }
            Operation::Read(cell, index) => format!("read field {index} of {}", self.atom(*cell)),
            Operation::Write(index, [cell, value]) => {
                format!("write {} to field {index} of {}", self.atom(*value), self.atom(*cell))
            }
            Operation::Select(comparison, operands) => {
                let [left, right, then, otherwise] = operands.map(|operand| self.atom(operand));
                format!("if {left} {} {right} then {then} else {otherwise}", comparison.symbol())
            }
            Operation::Field(value, tag, index) => {
                match self.constructor(self.program.type_of(*value), *tag) {
                    "" => format!("field {index} of {}", self.atom(*value)),
                    name => format!("field {index} of {} as {name}", self.atom(*value)),
                }
            }
            Operation::Closure(function, captures) if captures.is_empty() => {
                format!("closure {}", self.functions[*function])
            }
            Operation::Closure(function, captures) => {
                format!("closure {}[{}]", self.functions[*function], self.atoms(captures))
            }
        };
        let line = format!("let {} = {value}", self.binder(statement.variable));
        self.line(indent, &line, statement.position);
    }

    fn exit(&self, block: &Block) -> String {
        let name = |continuation: &Continuation| match continuation {
            Continuation::Return => "return".to_owned(),
            Continuation::Block(label) => label.to_string(),
        };
        match &block.exit {
            Exit::Jump(continuation, arguments) => {
                format!("{}({})", name(continuation), self.atoms(arguments))
            }
            Exit::Call(callee, arguments, next, handler) => {
                let callee = match *callee {
                    Callee::Known(function) => self.functions[function].clone(),
                    Callee::Closure(closure) => format!("apply {}", self.atom(closure)),
                };
                let handler = handler.map_or(String::new(), |label| format!(", {label}"));
                format!("{callee}({}; {}{handler})", self.atoms(arguments), name(next))
            }
            Exit::Raise(raised) => format!("raise {}", self.atom(*raised)),
            Exit::If(comparison, [left, right], [then, otherwise]) => {
                format!(
                    "if {} {} {} then {then} else {otherwise}",
                    self.atom(*left),
                    comparison.symbol(),
                    self.atom(*right)
                )
            }
            Exit::Test(test, operands, [then, otherwise]) => {
                let [left, right] = operands.map(|operand| self.atom(operand));
                let condition = match test {
                    Test::Shared => format!("same({left}, {right})"),
                    Test::Same => format!("{left} == {right}"),
                    Test::Within => format!("{left} within {right}"),
                    Test::Float(comparison) => format!("{left} {}. {right}", comparison.symbol()),
                };
                format!("if {condition} then {then} else {otherwise}")
            }
            Exit::Case(value, cases, default) => {
                let case = |&(key, label): &(i64, Label)| match self.program.type_of(*value) {
                    Type::INT => format!("{key} -> {label}"),
                    ty => format!("{} -> {label}", self.constructor(ty, key as Tag)),
                };
                let cases: Vec<_> = cases
                    .iter()
                    .map(case)
                    .chain(default.map(|label| format!("_ -> {label}")))
                    .collect();
                format!("case {} of {}", self.atom(*value), cases.join(" | "))
            }
            Exit::Fail(text) => format!("fail {}", self.atom(*text)),
            Exit::Unreachable => "unreachable".to_owned(),
        }
    }
}
