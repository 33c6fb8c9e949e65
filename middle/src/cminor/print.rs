//! Cminor as text, which [`super::parse`] reads back.

use indexmap::IndexMap;
use pcf_frontend::core::quoted;
use pcf_frontend::{Definition, Part, Printout};

use super::lexer::SORTS;
use super::{
    Block, Call, Contents, Exit, Function, Label, Object, Operand, Operation, Position, Program,
    Role, Variable,
};
use crate::UniqueNames;
use crate::operator::{Description, External, Service};

pub fn print(program: &Program) -> Printout {
    let mut text = Printout::default();
    text.write(&format!(
        "source {}\nentry ${}\n",
        quoted(program.source.as_bytes()),
        program.functions[program.entry].name
    ));
    text.write(if program.has_thunks { "thunks\n" } else { "" });
    for Part { name, lines_before } in program.outline.parts() {
        text.write(&format!("file {} after {lines_before}\n", quoted(name.as_bytes())));
    }
    for Definition { name, start, end } in program.outline.definitions() {
        let [start, end] = [start, end].map(|&position| place(program, position));
        text.write(&format!("definition {} @{start} to {end}\n", quoted(name.as_bytes())));
    }
    let externals = &name_externals(program);
    for (&external, name) in externals {
        let Description { name: symbol, parameters, result, .. } =
            Service::External(external).describe();
        let [parameters, result] = [parameters, result.as_slice()]
            .map(|sorts| list(sorts, |&sort| SORTS[sort as usize].1.to_owned()));
        text.write(&format!("external ${name}({parameters}) -> ({result}) = \"{symbol}\"\n"));
    }
    let printer = Printer { program, externals, function: &program.functions[program.entry] };
    text.write(if program.statics.is_empty() { "" } else { "\n" });
    for definition in program.statics.values() {
        let contents = match &definition.contents {
            Contents::String(bytes) => quoted(bytes),
            Contents::Object(object) => printer.object(object),
        };
        text.write(&format!("static ${} = {contents}\n", definition.name));
    }
    program
        .functions
        .values()
        .for_each(|function| Printer { function, ..printer }.write(&mut text));
    text
}

fn name_externals(program: &Program) -> IndexMap<External, String> {
    let functions = program.functions.values().map(|function| &*function.name);
    let mut names =
        UniqueNames::avoiding(functions.chain(program.statics.values().map(|data| &*data.name)));
    let named = |external: External| (external, names.fresh(&format!("c.{}", external.symbol())));
    program.externals().into_iter().map(named).collect()
}

fn list<T>(items: impl IntoIterator<Item = T>, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

/// The main file goes without saying.
fn place(program: &Program, position: Position) -> String {
    match program.outline.locate(position) {
        (Some(part), position) => format!("{}:{position}", quoted(part.name.as_bytes())),
        (None, position) => position.to_string(),
    }
}

fn line(program: &Program, text: &mut Printout, code: &str, position: Position) {
    let code = if position == Position::NONE {
        code.to_owned()
    } else {
        format!("{code:<56} @{}", place(program, position))
    };
    text.line(&code, position);
}

struct Printer<'a> {
    program: &'a Program,
    externals: &'a IndexMap<External, String>,
    function: &'a Function,
}

impl Printer<'_> {
    fn write(&self, text: &mut Printout) {
        let Function { name, results, position, blocks, .. } = self.function;
        let results = list(results, |kind| kind.name().to_owned());
        line(
            self.program,
            text,
            &format!(
                "\nfunction ${name}({}) -> ({results})",
                self.binders(self.function.parameters())
            ),
            *position,
        );
        for (label, block) in blocks {
            match &block.parameters[..] {
                _ if label == Label::ENTRY => {}
                [] => text.write(&format!("{label}:\n")),
                parameters => text.write(&format!("{label}({}):\n", self.binders(parameters))),
            }
            for instruction in &block.instructions {
                let results = if instruction.results.is_empty() {
                    String::new()
                } else {
                    format!("let {} = ", self.binders(&instruction.results))
                };
                line(
                    self.program,
                    text,
                    &format!("  {results}{}", self.operation(&instruction.operation)),
                    instruction.position,
                );
            }
            line(self.program, text, &format!("  {}", self.exit(block)), block.position);
        }
    }

    fn binders(&self, variables: &[Variable]) -> String {
        list(variables, |&variable| {
            format!(
                "{}: {}",
                self.function.variables[variable].name,
                self.function.variables[variable].kind.name()
            )
        })
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Variable(variable) => self.function.variables[variable].name.clone(),
            Operand::Number(number) => number.to_string(),
            Operand::Float(bits) => super::float::print(bits),
            Operand::Immediate(number) => format!("#{number}"),
            Operand::Static(name) => format!("${}", self.program.statics[name].name),
            Operand::Function(name) => format!("${}", self.program.functions[name].name),
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        list(operands, |&operand| self.operand(operand))
    }

    fn object(&self, Object { role, tag, words, pointers }: &Object) -> String {
        let role = match role {
            Role::Plain => "object".to_owned(),
            Role::Thunk => "thunk".to_owned(),
            Role::Selector(field) => format!("selector {field}"),
        };
        format!(
            "{role} {} [{}] [{}]",
            self.operand(*tag),
            self.operands(words),
            self.operands(pointers)
        )
    }

    fn call(&self, call: &Call) -> String {
        format!("call {}({})", self.operand(call.callee), self.operands(&call.arguments))
    }

    fn operation(&self, operation: &Operation) -> String {
        match operation {
            Operation::Operator(operator, operands) => {
                format!("{}({})", operator.name(), self.operands(operands))
            }
            Operation::Service(Service::External(external), arguments) => {
                format!("call ${}({})", self.externals[external], self.operands(arguments))
            }
            Operation::Service(service, arguments) => {
                format!("{}({})", service.name(), self.operands(arguments))
            }
            Operation::Select(comparison, operands) => {
                let [left, right, then, otherwise] = operands.map(|operand| self.operand(operand));
                format!(
                    "select {left} {} {right} then {then} else {otherwise}",
                    comparison.symbol()
                )
            }
            Operation::Allocate(object) => format!("new {}", self.object(object)),
            Operation::Tag(object) => format!("tag {}", self.operand(*object)),
            Operation::Load(object, index) => format!("load {}[{index}]", self.operand(*object)),
            Operation::Store([object, value], index) => {
                format!("store {}[{index}] = {}", self.operand(*object), self.operand(*value))
            }
            Operation::Call(call) => self.call(call),
            Operation::Try(call) => format!("try {}", self.call(call)),
            Operation::NewArray(element, operands) => {
                format!("new {} array({})", element.name(), self.operands(operands))
            }
            Operation::Get(element, [array, index]) => {
                format!("get {} {}[{}]", element.name(), self.operand(*array), self.operand(*index))
            }
            Operation::Set(element, operands) => {
                let [array, index, value] = operands.map(|operand| self.operand(operand));
                format!("set {} {array}[{index}] = {value}", element.name())
            }
        }
    }

    fn exit(&self, block: &Block) -> String {
        match &block.exit {
            Exit::Goto(label, arguments) => format!("goto {label}({})", self.operands(arguments)),
            Exit::If(comparison, [left, right], [then, otherwise]) => {
                format!(
                    "if {} {} {} then {then} else {otherwise}",
                    self.operand(*left),
                    comparison.symbol(),
                    self.operand(*right)
                )
            }
            Exit::Within([index, length], [then, otherwise]) => format!(
                "if {} within {} then {then} else {otherwise}",
                self.operand(*index),
                self.operand(*length)
            ),
            Exit::Raise(raised) => format!("raise {}", self.operand(*raised)),
            Exit::Switch(value, cases, default) => {
                format!(
                    "switch {} [{}] else {default}",
                    self.operand(*value),
                    list(cases, |(key, label)| format!("{key} -> {label}"))
                )
            }
            Exit::Return(results) => format!("return ({})", self.operands(results)),
            Exit::TailCall(call) => format!("tail {}", self.call(call)),
            Exit::Fail(text) => format!("fail {}", self.operand(*text)),
            Exit::Unreachable => "unreachable".to_owned(),
        }
    }
}
