//! Reading Cminor text. Blocks, variables and functions may be used before they are defined, so a
//! quick scan numbers the definitions first.

mod externals;
mod instructions;

use cranelift_entity::{EntityRef, PrimaryMap};
use pcf_frontend::{Definition, Diagnostic, Outline, Part, Source, Span};
use pcf_rt::text::parse_integer;
use rustc_hash::FxHashMap;

use super::check::{Place, check};
use super::lexer::{Kind as Sort, Token, lex};
use super::{
    Binder, Block, Contents, Function, FunctionName, Instruction, Kind, Label, Object, Operand,
    Position, Program, Role, Static, StaticName, Variable,
};

use crate::operator::External;

type Parsed<T> = Result<T, Diagnostic>;

/// The program has passed [`check`].
pub fn parse(source: &Source) -> Parsed<Program> {
    parse_with_externals(source).map(|(program, _)| program)
}

/// Also gives the C functions that it declares.
pub fn parse_with_externals(source: &Source) -> Parsed<(Program, Vec<(External, Span)>)> {
    let mut parser = Parser {
        source,
        tokens: lex(source.text()),
        next: 0,
        globals: Names::new("function or static"),
        externals: Names::new("C function"),
        variables: Names::new("variable"),
        labels: Names::new("block"),
        names_its_source: false,
        parts: Vec::new(),
        spans: FxHashMap::default(),
    };
    let program = parser.program()?;
    check(&program).map_err(|violation| {
        Diagnostic::error(parser.spans[&violation.place], violation.message)
    })?;
    let mut externals: Vec<_> = parser.externals.defined.into_values().collect();
    externals.sort_by_key(|(_, span)| span.start);
    Ok((program, externals))
}

/// A function as its own definition, for a program that lists none.
fn extent(function: &Function) -> Option<Definition> {
    let (start, end) = (function.position, function.positions().max()?);
    (start != Position::NONE).then(|| Definition { name: function.name.clone(), start, end })
}

struct Names<'a, T> {
    sort: &'static str,
    defined: FxHashMap<&'a str, (T, Span)>,
}

impl<'a, T: Copy> Names<'a, T> {
    fn new(sort: &'static str) -> Self {
        Self { sort, defined: FxHashMap::default() }
    }

    fn define(&mut self, name: Token<'a>, meaning: T) -> Parsed<()> {
        self.defined.insert(name.text, (meaning, name.span)).map_or(Ok(()), |(_, first)| {
            Err(Diagnostic::error(name.span, format!("`{}` is defined twice", name.text))
                .also(first, "it is first defined here"))
        })
    }

    fn get(&self, name: Token) -> Parsed<T> {
        let unknown =
            || Diagnostic::error(name.span, format!("unknown {} `{}`", self.sort, name.text));
        self.defined.get(name.text).map(|&(meaning, _)| meaning).ok_or_else(unknown)
    }
}

struct Parser<'a> {
    source: &'a Source,
    parts: Vec<Part>,
    tokens: Vec<Token<'a>>,
    next: usize,
    globals: Names<'a, Operand>,
    externals: Names<'a, External>,
    variables: Names<'a, Variable>,
    labels: Names<'a, Label>,
    /// If not, an instruction's position is its own place in this file.
    names_its_source: bool,
    spans: FxHashMap<Place, Span>,
}

impl<'a> Parser<'a> {
    fn look(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.look(0).text == text;
        self.next += usize::from(found);
        found
    }

    fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let Token { text, span, .. } = self.look(0);
        let found = if text.is_empty() {
            "the end of the file".to_owned()
        } else {
            format!("`{}`", &text[..text.floor_char_boundary(40)])
        };
        Err(Diagnostic::error(span, format!("expected {wanted}, but found {found}")))
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    fn take(&mut self, sort: Sort, wanted: &str) -> Parsed<Token<'a>> {
        let token = self.look(0);
        if token.kind != sort {
            return self.unexpected(wanted);
        }
        self.next += 1;
        Ok(token)
    }

    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return self.unexpected(&format!("`,` or `{close}`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn number<T: TryFrom<i64>>(&mut self) -> Parsed<T> {
        let token = self.take(Sort::Number, "a number")?;
        let number =
            parse_integer(token.text.as_bytes()).ok().and_then(|number| number.try_into().ok());
        number.ok_or_else(|| {
            Diagnostic::error(token.span, "this is not a number in the range allowed here")
        })
    }

    fn string(&mut self) -> Parsed<Vec<u8>> {
        let token = self.take(Sort::String, "a string")?;
        pcf_frontend::string_literal(token.text, token.span).map(|bytes| bytes.to_vec())
    }

    fn program(&mut self) -> Parsed<Program> {
        let mut counts = [0, 0];
        for pair in self.tokens.windows(2).filter(|pair| pair[1].kind == Sort::Global) {
            let Some(sort) =
                ["function", "static"].iter().position(|&keyword| keyword == pair[0].text)
            else {
                continue;
            };
            self.globals.define(
                pair[1],
                [
                    Operand::Function(FunctionName::new(counts[0])),
                    Operand::Static(StaticName::new(counts[1])),
                ][sort],
            )?;
            counts[sort] += 1;
        }
        self.names_its_source = self.eat("source");
        let source = if self.names_its_source {
            String::from_utf8_lossy(&self.string()?).into()
        } else {
            self.source.name().to_owned()
        };
        self.expect("entry").map_err(|error| {
            error.help("a program starts by naming its first function, as in `entry $main`")
        })?;
        let name = self.take(Sort::Global, "a function's name")?;
        let Operand::Function(entry) = self.globals.get(name)? else {
            return Err(Diagnostic::error(name.span, "the entry must be a function"));
        };
        let has_thunks = self.eat("thunks");
        while self.eat("file") {
            self.part()?;
        }
        let mut definitions = Vec::new();
        while self.eat("definition") {
            definitions.push(self.definition()?);
        }
        while self.eat("external") {
            self.external()?;
        }
        let (mut statics, mut functions) = (PrimaryMap::new(), PrimaryMap::new());
        loop {
            if self.eat("static") {
                let name = self.take(Sort::Global, "a name such as `$table`")?;
                self.expect("=")?;
                self.variables.defined.clear();
                let contents = if self.look(0).kind == Sort::String {
                    Contents::String(self.string()?)
                } else {
                    Contents::Object(self.object()?)
                };
                self.spans.insert(
                    Place::Static(
                        statics.push(Static { name: name.text[1..].to_owned(), contents }),
                    ),
                    name.span,
                );
            } else if self.eat("function") {
                functions.push(self.function(functions.next_key())?);
            } else if self.look(0).kind == Sort::End {
                if definitions.is_empty() {
                    definitions.extend(functions.values().filter_map(extent));
                }
                let outline = Outline::new(definitions, std::mem::take(&mut self.parts));
                return Ok(Program { source, outline, has_thunks, statics, functions, entry });
            } else {
                return self.unexpected("`function` or `static`");
            }
        }
    }

    /// `"name" after 120`
    fn part(&mut self) -> Parsed<()> {
        let (start, name) = (self.look(0).span, String::from_utf8_lossy(&self.string()?).into());
        let lines_before = self.expect("after").and_then(|()| self.number())?;
        if lines_before <= self.parts.last().map_or(0, |last| last.lines_before) {
            return Err(Diagnostic::error(
                start,
                "each file must come after more lines than the one before",
            ));
        }
        self.parts.push(Part { name, lines_before });
        Ok(())
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let name = String::from_utf8_lossy(&self.string()?).into();
        let start = self.expect("@").and_then(|()| self.line_and_column())?;
        let end = self.expect("to").and_then(|()| self.line_and_column())?;
        Ok(Definition { name, start, end })
    }

    /// Numbers the variables (`name: kind`) and the blocks (`name:` and `name(…):`) of a function.
    fn declare_locals(&mut self) -> Parsed<()> {
        self.variables.defined.clear();
        self.labels.defined.clear();
        let mut callee = None;
        for ahead in 0.. {
            let [token, next] = [self.look(ahead), self.look(ahead + 1)];
            let follows_binder =
                matches!(self.tokens[self.next + ahead - 1].text, "let" | "," | "(");
            let label = match (token.kind, token.text, next.text) {
                (Sort::End, ..) | (_, "function" | "static", _) => break,
                (Sort::Name, _, ":") if follows_binder => {
                    self.variables.define(token, Variable::new(self.variables.defined.len()))?;
                    None
                }
                (Sort::Name, _, ":") => Some(token),
                (Sort::Name, _, "(") => {
                    callee = Some(token);
                    None
                }
                (_, ")", ":") => callee.take(),
                _ => None,
            };
            label.map_or(Ok(()), |label| {
                self.labels.define(label, Label::new(self.labels.defined.len() + 1))
            })?;
        }
        Ok(())
    }

    fn kind(&mut self) -> Parsed<Kind> {
        [Kind::Word, Kind::Float, Kind::Pointer]
            .into_iter()
            .find(|kind| self.eat(kind.name()))
            .map_or_else(|| self.unexpected("`word`, `float` or `pointer`"), Ok)
    }

    fn binder(&mut self, function: &mut Function) -> Parsed<Variable> {
        let name = self.take(Sort::Name, "a variable's name")?.text.to_owned();
        self.expect(":")?;
        Ok(function.variables.push(Binder { name, kind: self.kind()? }))
    }

    fn position(&mut self, place: Place, start: Span) -> Parsed<Position> {
        self.spans.insert(place, start.to(self.tokens[self.next - 1].span));
        if !self.eat("@") {
            return Ok(if self.names_its_source {
                Position::NONE
            } else {
                self.source.position(start.start)
            });
        }
        self.line_and_column()
    }

    fn line_and_column(&mut self) -> Parsed<Position> {
        let (start, mut lines_before) = (self.look(0).span, 0_u32);
        if self.look(0).kind == Sort::String {
            let name = self.string()?;
            let part = self.parts.iter().find(|part| part.name.as_bytes() == name);
            lines_before = part
                .ok_or_else(|| Diagnostic::error(start, "no `file` has this name"))?
                .lines_before;
            self.expect(":")?;
        }
        let line = lines_before.saturating_add(self.number()?);
        self.expect(":")?;
        let column = self.number()?;
        Ok(if line == 0 { Position::NONE } else { Position { line, column } })
    }

    fn function(&mut self, this: FunctionName) -> Parsed<Function> {
        let name = self.take(Sort::Global, "a name such as `$main`")?;
        self.declare_locals()?;
        let mut function = Function { name: name.text[1..].to_owned(), ..Function::default() };
        let mut parameters = self.list(["(", ")"], |parser| parser.binder(&mut function))?;
        self.expect("->")?;
        function.results = self.list(["(", ")"], Self::kind)?;
        function.position = self.position(Place::Function(this), name.span)?;
        loop {
            let block = self.block(this, &mut function, parameters)?;
            function.blocks.push(block);
            if matches!(self.look(0).text, "function" | "static" | "") {
                return Ok(function);
            }
            self.take(Sort::Name, "a block's name, since the block before has ended")?;
            parameters = if self.look(0).text == "(" {
                self.list(["(", ")"], |parser| parser.binder(&mut function))?
            } else {
                Vec::new()
            };
            self.expect(":")?;
        }
    }

    fn block(
        &mut self,
        this: FunctionName,
        function: &mut Function,
        parameters: Vec<Variable>,
    ) -> Parsed<Block> {
        let mut instructions = Vec::new();
        loop {
            let (place, start) = (
                Place::Instruction(this, function.blocks.next_key(), instructions.len()),
                self.look(0).span,
            );
            if let Some(exit) = self.exit()? {
                return Ok(Block {
                    parameters,
                    instructions,
                    exit,
                    position: self.position(place, start)?,
                });
            }
            let mut results = Vec::new();
            while self.eat(if results.is_empty() { "let" } else { "," }) {
                results.push(self.binder(function)?);
            }
            if !results.is_empty() {
                self.expect("=")?;
            }
            let operation = self.operation(if results.is_empty() {
                "an instruction, or an exit such as `goto` or `return`"
            } else {
                "an operation"
            })?;
            instructions.push(Instruction {
                results,
                operation,
                position: self.position(place, start)?,
            });
        }
    }

    fn operand(&mut self) -> Parsed<Operand> {
        match self.look(0).kind {
            Sort::Number => self.number().map(Operand::Number),
            Sort::Float => {
                let bits = super::float::parse(self.take(Sort::Float, "")?.text);
                Ok(Operand::Float(bits.expect("the lexer has seen a float")))
            }
            Sort::Global if self.externals.get(self.look(0)).is_ok() => Err(Diagnostic::error(
                self.look(0).span,
                "a C function can be used only by a plain `call`",
            )),
            Sort::Global => self.take(Sort::Global, "").and_then(|name| self.globals.get(name)),
            _ if self.eat("#") => self.number().map(Operand::Immediate),
            _ => self
                .take(Sort::Name, "an operand")
                .and_then(|name| self.variables.get(name))
                .map(Operand::Variable),
        }
    }

    fn arguments(&mut self) -> Parsed<Vec<Operand>> {
        self.list(["(", ")"], Self::operand)
    }

    fn object(&mut self) -> Parsed<Object> {
        let role = if self.eat("thunk") {
            Role::Thunk
        } else if self.eat("selector") {
            Role::Selector(self.number::<u8>()?.into())
        } else {
            self.expect("object").map(|()| Role::Plain)?
        };
        Ok(Object {
            role,
            tag: self.operand()?,
            words: self.list(["[", "]"], Self::operand)?,
            pointers: self.list(["[", "]"], Self::operand)?,
        })
    }
}
