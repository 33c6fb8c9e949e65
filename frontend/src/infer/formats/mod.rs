//! Formats. A string literal is one where a format is expected, and its conversions give its type.
//!
//! ```text
//! printf "%d\n"   ==>   fun n -> print_string (string_of_int n); print_string "\n"
//! ```
//!
//! A format that is not given straight to `printf` or its kin becomes a function too. That adds its
//! pieces to a list, and passes the list to whatever uses the format.

mod pieces;
mod scanning;

use std::rc::Rc;

use self::pieces::{Conversion, Piece, Size, pieces, summary};
use super::application::Callee;
use super::mismatch::Argument;
use super::{Inference, Inferred, Reason};
use crate::core::{self, Expression, ExpressionKind, Literal, Primitive};
use crate::service::Service;
use crate::syntax::{self, ExpressionKind as Syntax, absent};
use crate::types::{CONS, Data, FALSE, Head, TRUE, Type};
use crate::{Dialect, Span};

/// A piece, once its arguments have names.
enum Output {
    Text(Expression),
    Flush,
    /// The function of `%t`, or that of `%a` with its value. It is given the destination first.
    Action(Expression, Option<Expression>),
    /// The format that `%(…%)` is given, and its arguments.
    Nested(Expression, Vec<Expression>),
}

/// The types of the destination and of the result, in the functions of `%a` and `%t`.
type Actions = [Type; 2];

impl<'a> Inference<'a> {
    pub(super) fn is_format(&mut self, ty: Type) -> bool {
        matches!(self.unifier.head(ty), head @ Head::Data(_) if head == self.library_head("format6"))
    }

    /// If this applies one of `Printf`'s functions to a literal: the result of that, and how many
    /// arguments it took.
    pub(super) fn known_format(
        &mut self,
        name: &str,
        callee: Callee<'a>,
        arguments: &[syntax::Argument],
        span: Span,
    ) -> Inferred<Option<(Expression, usize)>> {
        let mut literals =
            arguments.iter().map(|argument| &self.tree[argument.value]).filter_map(|node| {
                if let Syntax::Literal(Literal::String(text)) = &node.kind {
                    Some((text, node.span))
                } else {
                    None
                }
            });
        let is_nested = |(text, span): &(&Rc<[u8]>, Span)| {
            pieces(text, *span).is_ok_and(|all| all.iter().any(Piece::is_nested))
        };
        if let Some((_, span)) = (name.starts_with("Printf.") || name.starts_with("Scanf."))
            .then(|| literals.find(is_nested))
            .flatten()
        {
            return if name.starts_with("Scanf.") {
                Err(absent::NESTED_FORMATS.error(span).into())
            } else {
                Ok(None)
            };
        }
        let place = match name {
            "Printf.printf" | "Printf.eprintf" | "Printf.sprintf" => 0,
            "Printf.fprintf" => 1,
            _ => return Ok(None),
        };
        let format = arguments.get(place).map(|format| &self.tree[format.value]);
        let (
            Some(syntax::Node { kind: Syntax::Literal(Literal::String(text)), span: literal }),
            true,
        ) = (format, arguments.iter().take(place + 1).all(|argument| argument.label.is_none()))
        else {
            return Ok(None);
        };
        if name == "Printf.sprintf" {
            return self.formatted_string(*literal, text).map(|function| Some((function, 1)));
        }
        self.require_strict(callee.span, "input or output")?;
        let (ty, mut bindings) = (self.library_type("out_channel", &[]), Vec::new());
        let channel = match name {
            "Printf.printf" => self.call_library(span, "stdout", &[])?,
            "Printf.eprintf" => self.call_library(span, "stderr", &[])?,
            _ => self.check(
                arguments[0].value,
                ty,
                Reason::Argument(Argument { callee, index: 0, is_whole: true }),
            )?,
        };
        let channel = self.share("channel", channel, &mut bindings);
        let (parameters, outputs) = self.outputs(*literal, text, [ty, Type::UNIT])?;
        let mut steps = Vec::new();
        for output in outputs {
            let step = match output {
                Output::Text(text) if name == "Printf.printf" && !self.survey.checks_output => {
                    self.print(span, text)
                }
                Output::Text(text) => self.call_library(span, "output_string", &[channel, text])?,
                Output::Flush => self.call_library(span, "Private.flush", &[channel])?,
                Output::Action(function, value) => self.act(span, function, channel, value)?,
                Output::Nested(..) => unreachable!("such a format is not expanded in place"),
            };
            steps.push(self.discard(step));
        }
        let unit = self.unit(span);
        let body = self.enclose(span, steps, unit);
        let function = self.lambda(span, parameters, body);
        Ok(Some((self.enclose(span, bindings, function), place + 1)))
    }

    fn print(&mut self, span: Span, text: Expression) -> Expression {
        match self.terms[text].kind.clone() {
            ExpressionKind::Primitive(Primitive::StringOfInt, number) => {
                self.primitive(span, Type::UNIT, Primitive::PrintInt, &number)
            }
            _ => self.primitive(span, Type::UNIT, Primitive::PrintString, &[text]),
        }
    }

    fn act(
        &mut self,
        span: Span,
        function: Expression,
        destination: Expression,
        value: Option<Expression>,
    ) -> Inferred<Expression> {
        self.call(span, function, &Vec::from_iter([destination].into_iter().chain(value)))
    }

    fn formatted_string(&mut self, span: Span, text: &[u8]) -> Inferred<Expression> {
        let (parameters, outputs) = self.outputs(span, text, [Type::UNIT, Type::STRING])?;
        let (unit, mut parts) = (self.unit(span), Vec::new());
        for output in outputs {
            match output {
                Output::Text(text) => parts.push(text),
                Output::Flush | Output::Nested(..) => {}
                Output::Action(function, value) => {
                    parts.push(self.act(span, function, unit, value)?)
                }
            }
        }
        let mut body = self.concatenation(span, parts);
        // The result must be a new string, since `Bytes.unsafe_of_string` may make it writable.
        let is_joined =
            matches!(self.terms[body].kind, ExpressionKind::Primitive(Primitive::Concatenate, _));
        if !is_joined && !pieces(text, span)?.iter().any(Piece::makes_new_text) {
            let nothing = self.string(span, "");
            body = self.primitive(span, Type::STRING, Primitive::Concatenate, &[body, nothing]);
        }
        Ok(self.lambda(span, parameters, body))
    }

    /// `Format (text, fun finish earlier a b … -> finish (… :: earlier), scanner)`
    pub(super) fn format_value(&mut self, span: Span, text: &[u8]) -> Inferred<Expression> {
        let [destination, given, after_readers, result] = [(); 4].map(|()| self.fresh());
        let piece = self.library_type("piece", &[destination, given]);
        let list = self.unifier.types.make(Head::Data(Data::LIST), &[piece]);
        let finish = self.unifier.types.function(&[list], result);
        let (parameters, outputs) = self.outputs(span, text, [destination, given])?;
        let [(finish_pattern, finish), (earlier, mut pieces)] =
            [self.temporary("finish", span, finish), self.temporary("earlier", span, list)];
        for output in outputs {
            let (name, field) = match output {
                Output::Text(text) => ("Text", Some(text)),
                Output::Flush => ("Flush", None),
                Output::Nested(format, arguments) => {
                    pieces = self.call_library(
                        span,
                        "Private.splice",
                        &[vec![format, pieces], arguments].concat(),
                    )?;
                    continue;
                }
                Output::Action(function, value) => {
                    let (pattern, destination) = self.temporary("destination", span, destination);
                    let body = self.act(span, function, destination, value)?;
                    ("Action", Some(self.lambda(span, vec![pattern], body)))
                }
            };
            let tag = self.library_tag(name);
            let next = self.add(span, piece, ExpressionKind::Construct(tag, Vec::from_iter(field)));
            pieces = self.add(span, list, ExpressionKind::Construct(CONS, vec![next, pieces]));
        }
        let body = self.call(span, finish, &[pieces])?;
        let values: Vec<_> = parameters.iter().map(|&parameter| self.terms[parameter].ty).collect();
        let taking = self.lambda(span, parameters, body);
        let printer = self.lambda(span, vec![finish_pattern, earlier], taking);
        let ends = [self.terms[taking].ty, destination, after_readers, result];
        let (scanner, before_readers) = self.scanner(span, text, &values, ends)?;
        let ty = self.library_type(
            "format6",
            &[ends[0], destination, given, before_readers, after_readers, result],
        );
        let fields = vec![self.string(span, text), printer, scanner];
        Ok(self.add(span, ty, ExpressionKind::Construct(0, fields)))
    }

    /// The parameters that the format takes, and what it makes of them.
    fn outputs(
        &mut self,
        span: Span,
        text: &[u8],
        actions: Actions,
    ) -> Inferred<(Vec<core::Pattern>, Vec<Output>)> {
        let (mut parameters, mut outputs) = (Vec::new(), Vec::new());
        for piece in pieces(text, span)? {
            outputs.push(match piece {
                Piece::Text(text) => Output::Text(self.string(span, text)),
                Piece::Flush => Output::Flush,
                Piece::Conversion(conversion) if b"{(".contains(&conversion.letter) => {
                    self.nested_format(span, &conversion, actions, &mut parameters)?
                }
                Piece::Conversion(conversion)
                    if conversion.is_skipped || matches!(conversion.letter, b'r' | b'[') =>
                {
                    let ty = if conversion.letter == b'[' { Type::STRING } else { self.fresh() };
                    parameters.extend(
                        (!conversion.is_skipped).then(|| self.temporary("argument", span, ty).0),
                    );
                    let unit = self.unit(span);
                    Output::Text(self.call_library(span, "Private.only_for_scanning", &[unit])?)
                }
                Piece::Conversion(conversion) => {
                    self.convert(span, &conversion, actions, &mut parameters)?
                }
            });
        }
        Ok((parameters, outputs))
    }

    fn nested_format(
        &mut self,
        span: Span,
        conversion: &Conversion,
        actions: Actions,
        parameters: &mut Vec<core::Pattern>,
    ) -> Inferred<Output> {
        let (inner, _) = self.outputs(span, &conversion.inside, actions)?;
        let types: Vec<_> = inner.iter().map(|&parameter| self.terms[parameter].ty).collect();
        let [readers, result] = [(); 2].map(|()| self.fresh());
        let taking = self.unifier.types.function(&types, result);
        let ty = self
            .library_type("format6", &[taking, actions[0], actions[1], readers, readers, result]);
        let (pattern, format) = self.temporary("format", span, ty);
        parameters.push(pattern);
        if conversion.letter == b'{' {
            return Ok(Output::Text(self.string(span, summary(&conversion.inside, span)?)));
        }
        let (patterns, arguments): (Vec<_>, _) =
            types.into_iter().map(|ty| self.temporary("argument", span, ty)).unzip();
        parameters.extend(patterns);
        Ok(Output::Nested(format, arguments))
    }

    fn convert(
        &mut self,
        span: Span,
        conversion: &Conversion,
        [destination, given]: Actions,
        parameters: &mut Vec<core::Pattern>,
    ) -> Inferred<Output> {
        let mut take = |this: &mut Self, ty| {
            let (pattern, argument) = this.temporary("argument", span, ty);
            parameters.push(pattern);
            argument
        };
        let Conversion { flags, letter, .. } = conversion;
        if let b'a' | b't' = letter {
            let value = (*letter == b'a').then(|| self.fresh());
            let ty = self
                .unifier
                .types
                .function(&Vec::from_iter([destination].into_iter().chain(value)), given);
            return Ok(Output::Action(take(self, ty), value.map(|ty| take(self, ty))));
        }
        let [width, precision] = [conversion.width, conversion.precision].map(|size| {
            size.map(|size| match size {
                Size::Fixed(number) => self.number(span, Type::INT, number),
                Size::Argument => take(self, Type::INT),
            })
        });
        let ty = match letter {
            b's' | b'S' => Type::STRING,
            b'c' | b'C' => Type::CHAR,
            b'b' | b'B' => Type::BOOL,
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' | b'l' | b'L' | b'n' | b'N' => Type::INT,
            _ => Type::FLOAT,
        };
        let value = match conversion.size {
            Some(data) => {
                let sized = self.unifier.types.generic(data);
                let sized = take(self, sized);
                self.add(span, ty, ExpressionKind::Field(sized, 0))
            }
            None => take(self, ty),
        };
        let text = self.unpadded(span, conversion, precision, value)?;
        let Some(width) = width.filter(|_| ty != Type::CHAR) else { return Ok(Output::Text(text)) };
        let takes_zeros = ty == Type::FLOAT || (ty == Type::INT && precision.is_none());
        let pad = match flags.contains(&b'-') {
            true => "Private.pad_right",
            false if takes_zeros && flags.contains(&b'0') => "Private.pad_zeros",
            false => "Private.pad_left",
        };
        self.call_library(span, pad, &[width, text]).map(Output::Text)
    }

    fn unpadded(
        &mut self,
        span: Span,
        Conversion { flags, letter, size, .. }: &Conversion,
        precision: Option<Expression>,
        value: Expression,
    ) -> Inferred<Expression> {
        let sign =
            ["+", " "].into_iter().find(|sign| flags.contains(&sign.as_bytes()[0])).unwrap_or("");
        let is_alternative = flags.contains(&b'#');
        let function = match (letter, self.terms[value].ty) {
            (b's', _) => return Ok(value),
            (b'S', _) => return self.call_library(span, "Private.quote", &[value]),
            (_, Type::BOOL) => return self.call_library(span, "string_of_bool", &[value]),
            (_, Type::CHAR) => {
                let code = self.primitive(span, Type::INT, Primitive::Cast, &[value]);
                let service =
                    if *letter == b'c' { Service::StringOfByte } else { Service::QuoteCharacter };
                return Ok(self.service(span, Type::STRING, service, &[code]));
            }
            (b'd' | b'i', _) if sign.is_empty() && !is_alternative && precision.is_none() => {
                return Ok(self.primitive(span, Type::STRING, Primitive::StringOfInt, &[value]));
            }
            (_, Type::INT) => "Private.format_int",
            _ => "Private.format_float",
        };
        let usual = match letter {
            b'F' if !is_alternative => 12,
            b'h' | b'H' | b'F' => -1,
            _ if function == "Private.format_int" => 0,
            _ => 6,
        };
        let precision = match precision {
            Some(given) => self.call_library(span, "Private.precision", &[given])?,
            None => self.number(span, Type::INT, usual),
        };
        let letter = self.character(span, if b"lLnN".contains(letter) { b'u' } else { *letter });
        let is_alternative =
            self.constant(span, Type::BOOL, if is_alternative { TRUE } else { FALSE });
        let mut arguments = vec![letter, self.string(span, sign), is_alternative, precision, value];
        let bits = match size {
            Some(Data::INT32) => 32,
            None if self.dialect == Dialect::Ocaml => 63,
            _ => 64,
        };
        arguments
            .extend((function == "Private.format_int").then(|| self.number(span, Type::INT, bits)));
        self.call_library(span, function, &arguments)
    }
}
