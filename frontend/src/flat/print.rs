//! The flat form as text, in the notation of the paper.

use pretty::{Arena, DocAllocator};
use rustc_hash::FxHashMap;

use super::{Case, Expression, FunctionName, Kind, Program, Unbound, Variable};
use crate::core::{is_infix, spelling, value_name};
use crate::layout::{Document, lay_out};
use crate::limits::deeper;
use crate::matching::Test;
use crate::types::{Tag, Type};
use crate::{Position, Printout};

/// Indentation stops here, so that the text stays in proportion to the program.
const DEEPEST_INDENT: usize = 30;

/// An outline shows an expression only this deep.
const DEEPEST_OUTLINE: usize = 3;

pub fn print(program: &Program) -> Printout {
    let names = Names::new(program);
    let mut functions = program.live_functions();
    functions.sort_by_key(|&function| (function == program.goal, function.as_u32()));
    let mut printout = Printout::default();
    for name in functions {
        let arena = Arena::new();
        let printer =
            Printer { names: &names, arena: &arena, deepest: usize::MAX, bound: &|_| None };
        let head = names.call(name, printer.variables(&program[name].parameters));
        let body = printer.expression(program[name].body, 0);
        let head = arena.text(head + " =").annotate(program[name].position);
        printout.separate();
        lay_out(printer.hang(head, body, 0), &mut printout);
    }
    printout
}

/// Distinct names for the functions, and for the variables of each: `x`, then `x/2`.
pub(super) struct Names<'a> {
    program: &'a Program,
    functions: FxHashMap<FunctionName, String>,
    variables: FxHashMap<Variable, String>,
}

fn distinct<'a>(counts: &mut FxHashMap<&'a str, usize>, name: &'a str) -> String {
    match *counts.entry(name).and_modify(|count| *count += 1).or_insert(1) {
        2.. if name != "_" => format!("{}/{}", value_name(name), counts[name]),
        _ => value_name(name),
    }
}

impl<'a> Names<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let (mut functions, mut variables) = (FxHashMap::default(), FxHashMap::default());
        let mut outer = FxHashMap::default();
        for name in program.live_functions() {
            let (function, mut counts) = (&program[name], FxHashMap::default());
            functions.insert(name, distinct(&mut outer, &function.name));
            let body = program.expressions_in(name);
            let binders = body.into_iter().flat_map(|part| program[part].kind.binders());
            for variable in function.parameters.iter().copied().chain(binders) {
                variables.insert(variable, distinct(&mut counts, &program[variable].name));
            }
        }
        Self { program, functions, variables }
    }

    pub(super) fn call(&self, function: FunctionName, arguments: Vec<String>) -> String {
        format!("{}({})", self.functions[&function], arguments.join(", "))
    }

    pub(super) fn partial(&self, function: FunctionName, mut arguments: Vec<String>) -> String {
        arguments.resize(self.program[function].parameters.len(), "_".to_owned());
        self.call(function, arguments)
    }

    pub(super) fn construct(&self, ty: Type, tag: Tag, fields: Vec<String>) -> String {
        match (self.program.types.constructor_name(ty, tag), &fields[..]) {
            ("::", [head, tail]) => format!("{head} :: {tail}"),
            (name, []) if !name.is_empty() => name.to_owned(),
            (name, _) => format!("{name}({})", fields.join(", ")),
        }
    }

    /// The top of an expression on one line, with the names that `bound` gives its free variables.
    pub(super) fn outline(
        &self,
        expression: Expression,
        bound: &dyn Fn(Variable) -> Option<String>,
    ) -> String {
        let arena = Arena::new();
        let printer = Printer { names: self, arena: &arena, deepest: DEEPEST_OUTLINE, bound };
        printer.expression(expression, 0).group().pretty(usize::MAX / 2).to_string()
    }

    /// The patterns of a `case`, without their bodies.
    pub(super) fn patterns(&self, case: &Case) -> Vec<String> {
        let pattern = |arm: &super::Arm| match &arm.test {
            Test::Literal(value) => value.to_string(),
            Test::Tag(tag) => {
                let fields = arm.fields.iter().map(|field| self.variables[field].clone());
                self.construct(self.program[case.scrutinee].ty, *tag, fields.collect())
            }
        };
        let mut patterns: Vec<_> = case.arms.iter().map(pattern).collect();
        patterns.extend(case.default.map(|_| "_".to_owned()));
        if let Unbound::Then(variable, _) = case.unbound {
            patterns.push(format!("unbound {}", self.variables[&variable]));
        }
        patterns
    }
}

struct Printer<'a> {
    names: &'a Names<'a>,
    arena: &'a Arena<'a, Position>,
    deepest: usize,
    bound: &'a dyn Fn(Variable) -> Option<String>,
}

impl<'a> Printer<'a> {
    fn variable(&self, variable: Variable) -> String {
        (self.bound)(variable).unwrap_or_else(|| self.names.variables[&variable].clone())
    }

    fn variables(&self, variables: &[Variable]) -> Vec<String> {
        variables.iter().map(|&variable| self.variable(variable)).collect()
    }

    /// `head body` on one line, or with the body indented below.
    fn hang(&self, head: Document<'a>, body: Document<'a>, depth: usize) -> Document<'a> {
        (head + (self.arena.line() + body).nest(if depth < DEEPEST_INDENT { 2 } else { 0 })).group()
    }

    fn operand(&self, expression: Expression, depth: usize) -> Document<'a> {
        let text = self.expression(expression, depth).group();
        match &self.names.program[expression].kind {
            Kind::Literal(literal) if literal.has_sign() => text.parens(),
            Kind::Construct(_, fields) if fields.is_empty() => text,
            Kind::Variable(_) | Kind::Literal(_) | Kind::Call(..) | Kind::Partial(..) => text,
            Kind::Apply(..) | Kind::Fail | Kind::Probe(..) => text,
            _ => text.nest((depth < DEEPEST_INDENT).into()).parens(),
        }
    }

    fn expression(&self, expression: Expression, depth: usize) -> Document<'a> {
        let origin = self.arena.nil().annotate(self.names.program[expression].position);
        origin + deeper(|| self.form(expression, depth + 1))
    }

    fn form(&self, expression: Expression, depth: usize) -> Document<'a> {
        let (node, arena) = (&self.names.program[expression], self.arena);
        let operands = self.variables(node.kind.uses());
        arena.text(match &node.kind {
            Kind::Variable(variable) => self.variable(*variable),
            Kind::Literal(value) => value.to_string(),
            Kind::Construct(tag, _) => self.names.construct(node.ty, *tag, operands),
            Kind::Call(function, _) => self.names.call(*function, operands),
            Kind::Partial(function, _) => self.names.partial(*function, operands),
            Kind::Free => "free".to_owned(),
            Kind::Fail => "fail".to_owned(),
            Kind::Probe(probe, _) => format!("{}({})", probe.name(), operands.join(", ")),
            _ if depth > self.deepest => "…".to_owned(),
            Kind::Apply(function, _) => {
                let rest = format!(", {})", operands.join(", "));
                return arena.text("apply(") + self.operand(*function, depth) + rest;
            }
            Kind::Primitive(primitive, operands) => {
                let mut parts: Vec<_> =
                    operands.iter().map(|&operand| self.operand(operand, depth)).collect();
                let is_infix = parts.len() == 2 && is_infix(*primitive);
                parts.insert(is_infix.into(), arena.text(spelling(*primitive)));
                return arena.intersperse(parts, arena.line()).group();
            }
            Kind::Or(left, right) | Kind::Both(left, right) => {
                let word = if matches!(node.kind, Kind::Or(..)) { "or " } else { "& " };
                let [left, right] = [left, right].map(|&side| self.operand(side, depth));
                return left + arena.line() + word + right;
            }
            Kind::Case(case) => return self.case(&node.kind, case, depth),
            Kind::Let(..) | Kind::Recursive(..) | Kind::Strict(..) => {
                return self.definitions(expression, depth);
            }
        })
    }

    fn definitions(&self, mut expression: Expression, depth: usize) -> Document<'a> {
        let (program, mut lines) = (self.names.program, Vec::new());
        while lines.len() < self.deepest {
            let (keyword, members, body) = match &program[expression].kind {
                Kind::Let(variable, value, body) => ("let", vec![(*variable, *value)], body),
                Kind::Strict(variable, value, body) => ("let!", vec![(*variable, *value)], body),
                Kind::Recursive(members, body) => ("let rec", members.clone(), body),
                _ => break,
            };
            let member = |(index, (variable, value)): (usize, (Variable, Expression))| {
                let keyword = if index == 0 { keyword } else { "and" };
                let head = self.arena.text(format!("{keyword} {}", self.variable(variable)));
                match program[value].kind {
                    Kind::Free => head + " free",
                    _ => self.hang(head + " =", self.expression(value, depth), depth),
                }
            };
            let members = members.into_iter().enumerate().map(member);
            lines.push(self.arena.intersperse(members, self.arena.line()) + " in");
            expression = *body;
        }
        let depth = if lines.len() < self.deepest { depth - 1 } else { self.deepest };
        lines.push(self.expression(expression, depth).group());
        self.arena.intersperse(lines, self.arena.line())
    }

    fn case(&self, kind: &Kind, case: &Case, depth: usize) -> Document<'a> {
        let (arena, keyword) =
            (self.arena, if case.unbound == Unbound::Guess { "fcase " } else { "case " });
        let arm = |(pattern, &body): (String, &Expression)| {
            self.hang(arena.text(pattern + " ->"), self.expression(body, depth), depth)
        };
        let bodies = kind.children();
        let arms = self.names.patterns(case).into_iter().zip(&bodies[1..]).map(arm);
        let arms = arena.intersperse(arms, arena.text(";") + arena.line());
        let indent = if depth < DEEPEST_INDENT { 4 } else { 0 };
        let scrutinee = self.expression(case.scrutinee, depth).nest(indent).group();
        let head = arena.text(keyword) + scrutinee + " of {";
        self.hang(head, arms + " }", depth)
    }
}
