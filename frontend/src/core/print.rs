//! Core as text, close to the source notation. Binders show their types, and a use of a
//! polymorphic variable shows its type arguments: `id<int>`.

use std::rc::Rc;

use pretty::{Arena, DocAllocator};
use rustc_hash::FxHashMap;

use super::{
    Arm, Array, Binding, BindingKind, Cell, Expression, ExpressionKind, Logic, Modular, Pattern,
    PatternKind, Primitive, Program, Variable, Wrapping,
};
use crate::layout::{Document, lay_out};
use crate::limits::deeper;
use crate::types::{Data, Head, Namer, Tag, Type};
use crate::{Position, Printout};

const LONGEST_TYPE: usize = 200;

/// Indentation stops here, so that the text stays in proportion to the program.
const DEEPEST_INDENT: usize = 40;

pub fn print(program: &Program) -> Printout {
    let arena = Arena::new();
    let mut printer = Printer {
        program,
        arena: &arena,
        namer: Namer::new(LONGEST_TYPE),
        names: FxHashMap::default(),
        uses: FxHashMap::default(),
        depth: 0,
    };
    let declarations = program.generated.iter().map(|&data| printer.declaration(data));
    let declarations: Vec<_> = declarations.map(|line| line + arena.hardline()).collect();
    let mut printout = Printout::default();
    lay_out(arena.concat(declarations) + printer.expression(program.main), &mut printout);
    printout
}

/// An operator goes in parentheses.
pub(crate) fn value_name(name: &str) -> String {
    let mut own = name;
    while let Some((_, rest)) = own
        .split_once('.')
        .filter(|(module, rest)| module.starts_with(char::is_uppercase) && !rest.is_empty())
    {
        own = rest;
    }
    let is_word = own.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && !own.ends_with([
            '*', '+', '-', '/', '<', '=', '>', '@', '^', '|', '&', '$', '!', '?', '%', ':',
        ]);
    if is_word { name.to_owned() } else { format!("{}( {own} )", &name[..name.len() - own.len()]) }
}

struct Printer<'a> {
    program: &'a Program,
    arena: &'a Arena<'a, Position>,
    namer: Namer,
    names: FxHashMap<Variable, String>,
    /// How many variables have had each name.
    uses: FxHashMap<Rc<str>, usize>,
    depth: usize,
}

impl<'a> Printer<'a> {
    fn text(&self, text: impl Into<String>) -> Document<'a> {
        self.arena.text(text.into())
    }

    fn name(&mut self, variable: Variable) -> String {
        let name = &self.program.terms[variable].name;
        let fresh =
            || match *self.uses.entry(name.clone()).and_modify(|uses| *uses += 1).or_insert(1) {
                1 => value_name(name),
                uses => format!("{}/{uses}", value_name(name)),
            };
        self.names.entry(variable).or_insert_with(fresh).clone()
    }

    fn ty(&mut self, ty: Type) -> String {
        self.namer.show(&self.program.types, ty)
    }

    fn declaration(&mut self, data: Data) -> Document<'a> {
        let definition = self.program.types.definition(data);
        let constructors = definition.constructors.iter().map(|constructor| {
            let fields: Vec<_> = constructor.fields.iter().map(|&field| self.ty(field)).collect();
            let fields = fields.iter().map(|field| match field.contains("->") {
                true => format!("({field})"),
                false => field.clone(),
            });
            self.text(match (&*constructor.name, fields.collect::<Vec<_>>().join(" * ")) {
                ("", fields) => format!("({fields})"),
                (name, fields) if fields.is_empty() => name.to_owned(),
                (name, fields) => format!("{name} of {fields}"),
            })
        });
        let constructors = constructors.collect();
        let head = self.text(format!("type {} =", definition.name));
        self.hang(head, self.sequence("", constructors, " |", ""))
    }

    /// `head body` on one line, or with the body indented below.
    fn hang(&self, head: Document<'a>, body: Document<'a>) -> Document<'a> {
        let indent = if self.depth < DEEPEST_INDENT { 2 } else { 0 };
        (head + (self.arena.line() + body).nest(indent)).group()
    }

    fn sequence(
        &self,
        open: &str,
        parts: Vec<Document<'a>>,
        separator: &str,
        close: &str,
    ) -> Document<'a> {
        let parts = self.arena.intersperse(parts, self.text(separator) + self.arena.softline());
        self.text(open) + parts.nest((self.depth < DEEPEST_INDENT).into()) + self.text(close)
    }

    fn atoms(&mut self, expressions: &[Expression]) -> Vec<Document<'a>> {
        expressions.iter().map(|&expression| self.atom(expression)).collect()
    }

    fn atom(&mut self, expression: Expression) -> Document<'a> {
        use ExpressionKind::*;
        let node = &self.program.terms[expression];
        let bare = match &node.kind {
            Literal(literal) => !literal.has_sign(),
            Variable(..) | List(_) | Field(..) => true,
            Primitive(primitive, _) => matches!(
                primitive,
                self::Primitive::Cell(Cell::Read(_)) | self::Primitive::Array(Array::Of)
            ),
            Construct(tag, fields) => fields.is_empty() || self.is_bracketed(node.ty, *tag),
            _ => false,
        };
        if bare { self.expression(expression) } else { self.expression(expression).parens() }
    }

    /// In parentheses if it would take in what follows it.
    fn closed(&mut self, expression: Expression) -> Document<'a> {
        use ExpressionKind::*;
        match self.program.terms[expression].kind {
            Function(..) | If(..) | Match(..) | Try(..) | Block(..) => self.atom(expression),
            _ => self.expression(expression),
        }
    }

    fn expression(&mut self, expression: Expression) -> Document<'a> {
        self.depth += 1;
        let document = deeper(|| self.form(expression));
        self.depth -= 1;
        self.placed(expression, document)
    }

    fn placed(&self, origin: Expression, document: Document<'a>) -> Document<'a> {
        self.arena.nil().annotate(self.program.terms[origin].position) + document
    }

    fn form(&mut self, expression: Expression) -> Document<'a> {
        let node = &self.program.terms[expression];
        match &node.kind {
            ExpressionKind::Literal(literal) => self.text(literal.to_string()),
            ExpressionKind::Variable(variable, arguments) => {
                let name = self.name(*variable);
                let arguments: Vec<_> =
                    arguments.iter().map(|&argument| self.ty(argument)).collect();
                self.text(if arguments.is_empty() {
                    name
                } else {
                    format!("{name}<{}>", arguments.join(", "))
                })
            }
            ExpressionKind::Function(parameters, body) => {
                let parameters =
                    parameters.iter().map(|&parameter| self.typed(parameter).parens()).collect();
                let body = self.expression(*body);
                self.hang(self.sequence("fun ", parameters, "", " ->"), body)
            }
            ExpressionKind::Apply(..) => {
                let parts = self.atoms(&self.program.terms.children(expression));
                self.sequence("", parts, "", "")
            }
            ExpressionKind::Primitive(Primitive::Cell(Cell::New), fields) => {
                let fields = self.atoms(fields);
                match self.program.types.head(node.ty) {
                    Head::Cell => self.sequence("cell (", fields, ",", ")"),
                    _ => self.text("cell ") + self.construct(node.ty, 0, fields),
                }
            }
            ExpressionKind::Primitive(Primitive::Array(Array::Of), elements) => {
                let elements = self.atoms(elements);
                self.construct(node.ty, 0, elements)
            }
            ExpressionKind::Primitive(Primitive::Cell(Cell::Blank(tag)), _) => {
                let holes =
                    (0..self.program.types.field_count(node.ty, *tag)).map(|_| self.text("_"));
                self.text("blank ") + self.construct(node.ty, *tag, holes.collect()).parens()
            }
            ExpressionKind::Primitive(Primitive::Cell(Cell::Read(index)), cell) => {
                self.atom(cell[0]) + self.selector(cell[0], *index)
            }
            ExpressionKind::Primitive(
                Primitive::Cell(Cell::Write(index) | Cell::Fill(_, index)),
                operands,
            ) => {
                let field = self.atom(operands[0]) + self.selector(operands[0], *index) + " <-";
                let value = self.closed(operands[1]);
                self.hang(field, value)
            }
            ExpressionKind::Primitive(primitive, operands) => {
                let mut parts = self.atoms(operands);
                let is_infix = operands.len() == 2 && is_infix(*primitive);
                parts.insert(is_infix.into(), self.text(spelling(*primitive)));
                self.sequence("", parts, "", "")
            }
            ExpressionKind::Construct(tag, fields) => {
                let fields = self.atoms(fields);
                self.construct(node.ty, *tag, fields)
            }
            ExpressionKind::List(items) => {
                let items = items.iter().map(|&item| self.closed(item)).collect();
                self.sequence("[", items, ";", "]")
            }
            ExpressionKind::Field(record, index) => {
                let name =
                    self.program.types.field_names(self.program.terms[*record].ty).get(*index);
                self.atom(*record)
                    + self.text(name.map_or(format!(".{index}"), |name| format!(".{name}")))
            }
            ExpressionKind::If(condition, then, otherwise) => {
                let head = self.text("if ") + self.expression(*condition) + " then";
                let (then, otherwise) = (self.closed(*then), self.expression(*otherwise));
                (self.hang(head, then)
                    + self.arena.line()
                    + self.hang(self.text("else"), otherwise))
                .group()
            }
            ExpressionKind::Match(scrutinee, arms) => {
                let head = self.text("match ") + self.expression(*scrutinee) + " with";
                arms.iter()
                    .fold(head, |text, arm| text + self.arena.hardline() + self.arm("| ", arm))
            }
            ExpressionKind::Try(body, [returned, raised]) => {
                let head = self.text("try ") + self.closed(*body) + " with" + self.arena.hardline();
                head + self.arm("| ", returned)
                    + self.arena.hardline()
                    + self.arm("| exception ", raised)
            }
            ExpressionKind::Block(bindings, result) => {
                let lines = bindings
                    .iter()
                    .map(|binding| self.binding(binding) + " in" + self.arena.hardline());
                let lines = lines.collect::<Vec<_>>();
                self.arena.concat(lines) + self.expression(*result)
            }
        }
    }

    fn selector(&self, cell: Expression, index: usize) -> Document<'a> {
        let name = self.program.types.field_names(self.program.terms[cell].ty).get(index);
        self.text(name.map_or(format!(".({index})"), |name| format!(".{name}")))
    }

    fn arm(&mut self, start: &str, arm: &Arm) -> Document<'a> {
        let mut head = self.text(start) + self.pattern(arm.pattern);
        if let Some(guard) = arm.guard {
            head = head + " when " + self.closed(guard);
        }
        let body = self.closed(arm.body);
        self.hang(head + " ->", body)
    }

    fn binding(&mut self, binding: &Binding) -> Document<'a> {
        let parameters: Vec<_> = binding
            .parameters
            .iter()
            .map(|&parameter| self.namer.name(parameter).to_owned())
            .collect();
        let parameters = if parameters.is_empty() {
            String::new()
        } else {
            format!("<{}>", parameters.join(", "))
        };
        match &binding.kind {
            BindingKind::Value(pattern, value) => {
                let head = self.text(format!("let{parameters} ")) + self.typed(*pattern) + " =";
                let (head, value) = (self.placed(*value, head), self.expression(*value));
                self.hang(head, value)
            }
            BindingKind::Recursive(functions) => {
                let arena = self.arena;
                let definitions =
                    functions.iter().enumerate().map(|(index, &(variable, function))| {
                        let keyword = if index == 0 {
                            format!("let{parameters} rec")
                        } else {
                            "and".to_owned()
                        };
                        let head = format!(
                            "{keyword} {} : {} =",
                            self.name(variable),
                            self.ty(self.program.terms[variable].ty)
                        );
                        let (head, function) =
                            (self.placed(function, self.text(head)), self.expression(function));
                        self.hang(head, function)
                    });
                arena.intersperse(definitions, arena.hardline())
            }
        }
    }

    fn typed(&mut self, pattern: Pattern) -> Document<'a> {
        self.pattern(pattern) + " : " + self.ty(self.program.terms[pattern].ty)
    }

    fn pattern(&mut self, pattern: Pattern) -> Document<'a> {
        let node = &self.program.terms[pattern];
        if let Some(variable) = self.program.terms.as_variable(pattern) {
            return self.arena.text(self.name(variable));
        }
        deeper(|| match &node.kind {
            PatternKind::Any => self.text("_"),
            PatternKind::Literal(literal) => self.text(literal.to_string()),
            PatternKind::As(inner, variable) => {
                (self.pattern(*inner) + " as " + self.name(*variable)).parens()
            }
            PatternKind::Or(alternatives) => {
                let alternatives =
                    alternatives.iter().map(|&alternative| self.pattern(alternative)).collect();
                self.sequence("(", alternatives, " |", ")")
            }
            PatternKind::Construct(tag, fields) => {
                let parts = fields.iter().map(|&field| self.pattern(field)).collect();
                let whole = self.construct(node.ty, *tag, parts);
                if fields.is_empty() || self.is_bracketed(node.ty, *tag) {
                    whole
                } else {
                    whole.parens()
                }
            }
        })
    }

    fn is_bracketed(&self, ty: Type, tag: Tag) -> bool {
        self.program.types.constructor_name(ty, tag).is_empty()
    }

    fn construct(&self, ty: Type, tag: Tag, fields: Vec<Document<'a>>) -> Document<'a> {
        let types = &self.program.types;
        let (name, labels) = (types.constructor_name(ty, tag), types.field_names(ty));
        if types.head(ty) == Head::Array {
            self.sequence("[|", fields, ";", "|]")
        } else if !labels.is_empty() {
            let fields = labels
                .iter()
                .zip(fields)
                .map(|(label, field)| self.text(format!("{label} = ")) + field);
            self.sequence("{", fields.collect(), ";", "}")
        } else if name == "::" {
            self.sequence("", fields, " ::", "")
        } else {
            match (name, fields.len()) {
                ("", _) => self.sequence("(", fields, ",", ")"),
                (_, 0) => self.text(name),
                (_, 1) => self.sequence(&format!("{name} "), fields, "", ""),
                _ => self.sequence(&format!("{name} ("), fields, ",", ")"),
            }
        }
    }
}

pub(crate) fn is_infix(primitive: Primitive) -> bool {
    !matches!(primitive, Primitive::Order | Primitive::Service(_) | Primitive::Array(_))
}

pub(crate) fn spelling(primitive: Primitive) -> &'static str {
    match primitive {
        Primitive::Add => "+",
        Primitive::Subtract | Primitive::Negate => "-",
        Primitive::Multiply => "*",
        Primitive::Divide => "/",
        Primitive::Remainder => "mod",
        Primitive::And => "land",
        Primitive::Or => "lor",
        Primitive::Xor => "lxor",
        Primitive::ShiftLeft => "lsl",
        Primitive::ShiftRight => "lsr",
        Primitive::ShiftRightSigned => "asr",
        Primitive::NatOfInt => "nat_of_int",
        Primitive::IntOfNat => "int_of_nat",
        Primitive::Compare(comparison) => comparison.symbol(),
        Primitive::Order => "compare",
        Primitive::Concatenate => "^",
        Primitive::StringLength => "String.length",
        Primitive::StringOfInt => "string_of_int",
        Primitive::PrintInt => "print_int",
        Primitive::PrintString => "print_string",
        Primitive::PrintQuoted => "print_quoted",
        Primitive::PrintValue => "print_value",
        Primitive::ReadInt => "read_int",
        Primitive::Flush => "flush",
        Primitive::Fail => "failwith",
        Primitive::Logic(Logic::Choose) => "?",
        Primitive::Logic(Logic::NoValue) => "fail",
        Primitive::Logic(Logic::Free) => "free",
        Primitive::Logic(Logic::Unify) => "=:=",
        Primitive::Logic(Logic::Flexible) => "flexible",
        Primitive::Logic(Logic::Force) => "force",
        Primitive::Logic(Logic::Both) => "&",
        Primitive::Logic(Logic::Collect) => "Search.all",
        Primitive::Logic(Logic::Bound) => "bound",
        Primitive::Cell(_) => "cell",
        Primitive::Wrapping(Wrapping::Add) => "+%",
        Primitive::Wrapping(Wrapping::Subtract) => "-%",
        Primitive::Wrapping(Wrapping::Multiply) => "*%",
        Primitive::Wrapping(Wrapping::Divide) => "/%",
        Primitive::Wrapping(Wrapping::Remainder) => "mod%",
        Primitive::Wrapping(Wrapping::ShiftLeft) => "lsl%",
        Primitive::Wrapping(Wrapping::ShiftRight) => "lsr%",
        Primitive::Modular(Modular::Add) => "+%%",
        Primitive::Modular(Modular::Subtract) => "-%%",
        Primitive::Modular(Modular::Multiply) => "*%%",
        Primitive::Hash => "hash",
        Primitive::Cast => "cast",
        Primitive::Same => "==",
        Primitive::Within => "within",
        Primitive::Raise => "raise",
        Primitive::Service(service) => service.name(),
        Primitive::Array(Array::Of | Array::Make) => "make",
        Primitive::Array(Array::Length) => "length",
        Primitive::Array(Array::Get) => "get",
        Primitive::Array(Array::Set) => "set",
    }
}
