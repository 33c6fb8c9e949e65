//! Operations and exits. Only their place tells words such as `try` from a variable's name.

use pcf_frontend::Diagnostic;

use super::{Parsed, Parser, Sort};
use crate::cminor::{Call, Element, Exit, Label, Operand, Operation};
use crate::operator::{Comparison, Operator, Service};

impl Parser<'_> {
    fn call(&mut self) -> Parsed<Call> {
        self.expect("call")?;
        Ok(Call { callee: self.operand()?, arguments: self.arguments()? })
    }

    fn field(&mut self) -> Parsed<(Operand, u32)> {
        let object = self.operand()?;
        self.expect("[")?;
        let index = self.number()?;
        self.expect("]").map(|()| (object, index))
    }

    fn element(&mut self) -> Parsed<Element> {
        if self.eat("byte") { Ok(Element::Byte) } else { self.kind().map(Element::Whole) }
    }

    /// `word a[i]`
    fn place(&mut self) -> Parsed<(Element, [Operand; 2])> {
        let (element, array) = (self.element()?, self.operand()?);
        self.expect("[")?;
        let index = self.operand()?;
        self.expect("]").map(|()| (element, [array, index]))
    }

    fn pair(&mut self, taker: &str) -> Parsed<[Operand; 2]> {
        let start = self.tokens[self.next - 1].span;
        self.arguments()?
            .try_into()
            .map_err(|_| Diagnostic::error(start, format!("{taker} takes two operands")))
    }

    pub(super) fn operation(&mut self, wanted: &str) -> Parsed<Operation> {
        let start = self.look(0);
        if let Some(&(operator, _)) = Operator::NAMES.iter().find(|(_, name)| self.eat(name)) {
            Ok(Operation::Operator(operator, self.pair("an operator")?))
        } else if let Some(service) = Service::named(start.text) {
            self.next += 1;
            self.arguments().map(|arguments| Operation::Service(service, arguments))
        } else if start.text == "call"
            && let Some(&(external, _)) = self.externals.defined.get(self.look(1).text)
        {
            self.next += 2;
            self.arguments()
                .map(|arguments| Operation::Service(Service::External(external), arguments))
        } else if self.eat("select") {
            let (comparison, [left, right]) = self.comparison()?;
            let [then, otherwise] =
                ["then", "else"].map(|keyword| self.expect(keyword).and_then(|()| self.operand()));
            Ok(Operation::Select(comparison, [left, right, then?, otherwise?]))
        } else if self.eat("new") {
            if matches!(self.look(0).text, "byte" | "word" | "float" | "pointer") {
                let element = self.element()?;
                self.expect("array")?;
                return Ok(Operation::NewArray(element, self.pair("a new array")?));
            }
            self.object().map(Operation::Allocate)
        } else if self.eat("get") {
            self.place().map(|(element, operands)| Operation::Get(element, operands))
        } else if self.eat("set") {
            let (element, [array, index]) = self.place()?;
            self.expect("=")?;
            Ok(Operation::Set(element, [array, index, self.operand()?]))
        } else if self.eat("try") {
            self.call().map(Operation::Try)
        } else if self.eat("tag") {
            self.operand().map(Operation::Tag)
        } else if self.eat("load") {
            self.field().map(|(object, index)| Operation::Load(object, index))
        } else if self.eat("store") {
            let (object, index) = self.field()?;
            self.expect("=")?;
            Ok(Operation::Store([object, self.operand()?], index))
        } else if start.text == "call" {
            self.call().map(Operation::Call)
        } else {
            self.unexpected(wanted)
        }
    }

    fn comparison(&mut self) -> Parsed<(Comparison, [Operand; 2])> {
        let left = self.operand()?;
        let comparison =
            Comparison::ALL.into_iter().find(|comparison| self.eat(comparison.symbol()));
        Ok((
            comparison.map_or_else(|| self.unexpected("a comparison"), Ok)?,
            [left, self.operand()?],
        ))
    }

    fn label(&mut self, after: &str) -> Parsed<Label> {
        self.expect(after)?;
        self.take(Sort::Name, "a block's name").and_then(|name| self.labels.get(name))
    }

    pub(super) fn exit(&mut self) -> Parsed<Option<Exit>> {
        Ok(Some(if self.look(0).text == "goto" {
            Exit::Goto(self.label("goto")?, self.arguments()?)
        } else if self.look(0).text == "if" && self.look(2).text == "within" {
            let [index, length] =
                ["if", "within"].map(|word| self.expect(word).and_then(|()| self.operand()));
            Exit::Within([index?, length?], [self.label("then")?, self.label("else")?])
        } else if self.eat("raise") {
            Exit::Raise(self.operand()?)
        } else if self.eat("if") {
            let (comparison, operands) = self.comparison()?;
            Exit::If(comparison, operands, [self.label("then")?, self.label("else")?])
        } else if self.eat("switch") {
            Exit::Switch(
                self.operand()?,
                self.list(["[", "]"], |parser| Ok((parser.number()?, parser.label("->")?)))?,
                self.label("else")?,
            )
        } else if self.eat("return") {
            Exit::Return(self.arguments()?)
        } else if self.eat("tail") {
            Exit::TailCall(self.call()?)
        } else if self.eat("fail") {
            Exit::Fail(self.operand()?)
        } else if self.eat("unreachable") {
            Exit::Unreachable
        } else {
            return Ok(None);
        }))
    }
}
