//! Formats. A string literal is one where a format is expected, and its conversions give its type.
//!
//! ```text
//! printf "%d\n"   ==>   fun n -> print_string (string_of_int n); print_string "\n"
//! ```
//!
//! A format that is not given straight to `printf` or its kin becomes a function too. That adds its
//! pieces to a list, and passes the list to whatever uses the format.

mod pieces;

use self::pieces::{Conversion, Piece, Size, pieces};
use super::application::Callee;
use super::mismatch::Argument;
use super::{Inference, Inferred, Reason};
use crate::core::{self, Expression, ExpressionKind, Literal, Primitive};
use crate::service::Service;
use crate::syntax::{self, ExpressionKind as Syntax, Name};
use crate::types::{CONS, Data, FALSE, Head, TRUE, Type};
use crate::{Diagnostic, Span};

/// A piece, once its arguments have names.
enum Output {
    Text(Expression),
    Flush,
    /// The function of `%t`, or that of `%a` with its value. It is given the destination first.
    Action(Expression, Option<Expression>),
}

/// The types of the destination and of the result, in the functions of `%a` and `%t`.
type Actions = [Type; 2];

impl<'a> Inference<'a> {
    pub(super) fn is_format(&mut self, ty: Type) -> bool {
        self.unifier.head(ty) == self.unifier.types.head(self.prelude_scope.types["format6"].body)
    }

    /// If this applies one of `Printf`'s functions to a literal: the result of that, and how many
    /// arguments it took.
    pub(super) fn known_format(
        &mut self,
        name: Name,
        callee: Callee<'a>,
        arguments: &[syntax::Expression],
        span: Span,
    ) -> Inferred<Option<(Expression, usize)>> {
        let place = match name.text {
            "Printf.printf" | "Printf.eprintf" | "Printf.sprintf" => 0,
            "Printf.fprintf" => 1,
            _ => return Ok(None),
        };
        let format = arguments.get(place).map(|&format| &self.tree[format]);
        let (
            Some(syntax::Node { kind: Syntax::Literal(Literal::String(text)), span: literal }),
            None,
        ) = (format, self.context.scope.value(name.text))
        else {
            return Ok(None);
        };
        if name.text == "Printf.sprintf" {
            return self.formatted_string(*literal, text).map(|function| Some((function, 1)));
        }
        self.require_strict(name.span, "input or output")?;
        let (ty, mut bindings) = (self.prelude_type("out_channel", &[]), Vec::new());
        let channel = match name.text {
            "Printf.printf" => self.call_prelude(span, "stdout", &[])?,
            "Printf.eprintf" => self.call_prelude(span, "stderr", &[])?,
            _ => self.check(
                arguments[0],
                ty,
                Reason::Argument(Argument { callee, index: 0, is_whole: true }),
            )?,
        };
        let channel = self.share("channel", channel, &mut bindings);
        let (parameters, outputs) = self.outputs(*literal, text, [ty, Type::UNIT])?;
        let mut steps = Vec::new();
        for output in outputs {
            let step = match output {
                Output::Text(text)
                    if name.text == "Printf.printf" && !self.prelude.checks_output =>
                {
                    self.print(span, text)
                }
                Output::Text(text) => self.call_prelude(span, "output_string", &[channel, text])?,
                Output::Flush => self.call_prelude(span, "Private.flush", &[channel])?,
                Output::Action(function, value) => self.act(span, function, channel, value)?,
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
                Output::Flush => {}
                Output::Action(function, value) => {
                    parts.push(self.act(span, function, unit, value)?)
                }
            }
        }
        let body = self.concatenation(span, parts);
        Ok(self.lambda(span, parameters, body))
    }

    /// `Format (text, fun finish earlier a b … -> finish (… :: earlier))`
    pub(super) fn format_value(&mut self, span: Span, text: &[u8]) -> Inferred<Expression> {
        let [destination, given, reader, result] = [(); 4].map(|()| self.fresh());
        let piece = self.prelude_type("hidden_piece", &[destination, given]);
        let list = self.unifier.types.make(Head::Data(Data::LIST), &[piece]);
        let finish = self.unifier.types.function(&[list], result);
        let (parameters, outputs) = self.outputs(span, text, [destination, given])?;
        let [(finish_pattern, finish), (earlier, mut pieces)] =
            [self.temporary("finish", span, finish), self.temporary("earlier", span, list)];
        for output in outputs {
            let (name, field) = match output {
                Output::Text(text) => ("Text", Some(text)),
                Output::Flush => ("Flush", None),
                Output::Action(function, value) => {
                    let (pattern, destination) = self.temporary("destination", span, destination);
                    let body = self.act(span, function, destination, value)?;
                    ("Action", Some(self.lambda(span, vec![pattern], body)))
                }
            };
            let (_, tag) = self.prelude_scope.constructors[name][0];
            let next = self.add(span, piece, ExpressionKind::Construct(tag, Vec::from_iter(field)));
            pieces = self.add(span, list, ExpressionKind::Construct(CONS, vec![next, pieces]));
        }
        let body = self.call(span, finish, &[pieces])?;
        let taking = self.lambda(span, parameters, body);
        let ty = self.prelude_type(
            "format6",
            &[self.terms[taking].ty, destination, given, reader, reader, result],
        );
        let fields =
            vec![self.string(span, text), self.lambda(span, vec![finish_pattern, earlier], taking)];
        Ok(self.add(span, ty, ExpressionKind::Construct(0, fields)))
    }

    /// The parameters that the format takes, and what it makes of them.
    fn outputs(
        &mut self,
        span: Span,
        text: &[u8],
        actions: Actions,
    ) -> Inferred<(Vec<core::Pattern>, Vec<Output>)> {
        let invalid = |problem| {
            Diagnostic::error(span, "this format is not valid")
                .label(problem)
                .help("`%%` stands for a percent sign")
        };
        let (mut parameters, mut outputs) = (Vec::new(), Vec::new());
        for piece in pieces(text).map_err(invalid)? {
            outputs.push(match piece {
                Piece::Text(text) => Output::Text(self.string(span, text)),
                Piece::Flush => Output::Flush,
                Piece::Conversion(conversion) => {
                    self.convert(span, &conversion, actions, &mut parameters)?
                }
            });
        }
        Ok((parameters, outputs))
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
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' => Type::INT,
            _ => Type::FLOAT,
        };
        let value = take(self, ty);
        let text = self.unpadded(span, conversion, precision, value)?;
        let Some(width) = width.filter(|_| ty != Type::CHAR) else { return Ok(Output::Text(text)) };
        let takes_zeros = ty == Type::FLOAT || (ty == Type::INT && precision.is_none());
        let pad = match flags.contains(&b'-') {
            true => "Private.pad_right",
            false if takes_zeros && flags.contains(&b'0') => "Private.pad_zeros",
            false => "Private.pad_left",
        };
        self.call_prelude(span, pad, &[width, text]).map(Output::Text)
    }

    fn unpadded(
        &mut self,
        span: Span,
        Conversion { flags, letter, .. }: &Conversion,
        precision: Option<Expression>,
        value: Expression,
    ) -> Inferred<Expression> {
        let sign =
            ["+", " "].into_iter().find(|sign| flags.contains(&sign.as_bytes()[0])).unwrap_or("");
        let is_alternative = flags.contains(&b'#');
        let function = match (letter, self.terms[value].ty) {
            (b's', _) => return Ok(value),
            (b'S', _) => return self.call_prelude(span, "Private.quote", &[value]),
            (_, Type::BOOL) => return self.call_prelude(span, "string_of_bool", &[value]),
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
            Some(given) => self.call_prelude(span, "Private.precision", &[given])?,
            None => self.number(span, Type::INT, usual),
        };
        let letter = self.add(span, Type::CHAR, ExpressionKind::Literal(Literal::Char(*letter)));
        let is_alternative =
            self.constant(span, Type::BOOL, if is_alternative { TRUE } else { FALSE });
        let arguments = [letter, self.string(span, sign), is_alternative, precision, value];
        self.call_prelude(span, function, &arguments)
    }
}
