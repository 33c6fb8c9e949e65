//! The part of a format that `Scanf` uses.
//!
//! ```text
//! " %d"   ==>   fun finish -> finish (fun source channel ->
//!                 Scanner.text source " "; let n = Scanner.int source 'd' … in
//!                 fun receiver -> receiver n)
//! ```
//!
//! The function of each `%r` is a parameter after `finish`.

use super::pieces::{Conversion, Piece, Size, pieces};
use crate::Span;
use crate::core::{Binding, Expression, Pattern};
use crate::infer::{Inference, Inferred, Reason};
use crate::types::{Data, Type};

impl Inference<'_> {
    /// Also gives the type from the first reader on. `values` has the types of the conversions.
    pub(super) fn scanner(
        &mut self,
        span: Span,
        text: &[u8],
        values: &[Type],
        [receiver, channel, after_readers, result]: [Type; 4],
    ) -> Inferred<(Expression, Type)> {
        let (source, pieces) = (self.library_type("scanbuf", &[]), pieces(text, span)?);
        let delivery = self.unifier.types.function(&[source, channel, receiver], result);
        let finish = self.unifier.types.function(&[delivery], after_readers);
        let [
            (finish_pattern, finish),
            (source_pattern, source),
            (channel_pattern, channel),
            (receiver_pattern, receiver),
        ] = [("finish", finish), ("source", source), ("channel", channel), ("receiver", receiver)]
            .map(|(name, ty)| self.temporary(name, span, ty));
        let is_printing = |piece: &Piece| matches!(piece, Piece::Conversion(conversion) if b"at{(".contains(&conversion.letter) || [conversion.width, conversion.precision].iter().any(|size| matches!(size, Some(Size::Argument))));
        let (mut readers, mut bindings, mut read) = (Vec::new(), Vec::new(), Vec::new());
        let has_readers = pieces.iter().any(
            |piece| matches!(piece, Piece::Conversion(conversion) if conversion.letter == b'r'),
        );
        let deliver = if (self.survey.scans || has_readers) && !pieces.iter().any(is_printing) {
            self.read_pieces(
                span,
                pieces,
                [source, channel],
                (&mut readers, &mut bindings, &mut read),
            )?;
            for (&value, &ty) in read.iter().zip(values) {
                self.expect(span, self.terms[value].ty, ty, Reason::None)?;
            }
            self.call(span, receiver, &read)?
        } else {
            let words = self.string(span, "scanf: bad conversion");
            self.primitive(span, result, crate::core::Primitive::Fail, &[words])
        };
        let deliver = self.lambda(span, vec![receiver_pattern], deliver);
        let body = self.enclose(span, bindings, deliver);
        let scan = self.lambda(span, vec![source_pattern, channel_pattern], body);
        let finished = self.call(span, finish, &[scan])?;
        let taking = self.lambda(span, readers, finished);
        Ok((self.lambda(span, vec![finish_pattern], taking), self.terms[taking].ty))
    }

    fn read_pieces(
        &mut self,
        span: Span,
        pieces: Vec<Piece>,
        [source, channel]: [Expression; 2],
        (readers, bindings, read): (&mut Vec<Pattern>, &mut Vec<Binding>, &mut Vec<Expression>),
    ) -> Inferred<()> {
        let mut pieces = pieces.into_iter().peekable();
        while let Some(piece) = pieces.next() {
            let (value, is_kept) = match piece {
                Piece::Flush => (self.call_library(span, "Scanner.at_end", &[source])?, false),
                Piece::Text(text) => {
                    let text = self.string(span, text);
                    (self.call_library(span, "Scanner.text", &[source, text])?, false)
                }
                Piece::Conversion(conversion) if conversion.letter == b'r' => {
                    let ty = self.fresh();
                    let (pattern, reader) = self.temporary("reader", span, ty);
                    readers.push(pattern);
                    (self.call(span, reader, &[channel])?, !conversion.is_skipped)
                }
                Piece::Conversion(conversion) => {
                    // `%s@,` reads up to a comma, and skips that.
                    let stop = match pieces.peek_mut() {
                        Some(Piece::Text(text))
                            if b"s[".contains(&conversion.letter)
                                && matches!(text[..], [b'@', _, ..]) =>
                        {
                            text.drain(..2).next_back()
                        }
                        _ => None,
                    };
                    (self.read_value(span, &conversion, stop, source)?, !conversion.is_skipped)
                }
            };
            if is_kept {
                read.push(self.share("value", value, bindings))
            } else {
                bindings.push(self.discard(value))
            }
        }
        Ok(())
    }

    fn read_value(
        &mut self,
        span: Span,
        conversion: &Conversion,
        stop: Option<u8>,
        source: Expression,
    ) -> Inferred<Expression> {
        let Conversion { letter, size, flags, .. } = conversion;
        let [width, precision] = [conversion.width, conversion.precision].map(|size| {
            self.number(
                span,
                Type::INT,
                if let Some(Size::Fixed(size)) = size { size } else { i64::MAX },
            )
        });
        let (mark, stop) = (
            self.character(span, *letter),
            self.number(span, Type::INT, stop.map_or(-1, i64::from)),
        );
        let (function, mut arguments) = match letter {
            b's' => ("Scanner.word", vec![width, stop]),
            b'[' => ("Scanner.among", vec![width, stop, self.string(span, &conversion.inside)]),
            b'S' => ("Scanner.quoted_string", vec![width]),
            b'c' if flags.contains(&b'0') && conversion.width.is_none() => {
                ("Scanner.next_char", vec![])
            }
            b'c' => ("Scanner.char", vec![]),
            b'C' => ("Scanner.quoted_char", vec![]),
            b'b' | b'B' => ("Scanner.bool", vec![]),
            b'l' | b'L' | b'n' | b'N' => ("Scanner.counter", vec![mark]),
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' => (
                match size {
                    Some(Data::INT32) => "Scanner.int32",
                    Some(Data::INT64) => "Scanner.int64",
                    Some(_) => "Scanner.nativeint",
                    None => "Scanner.int",
                },
                vec![mark, width],
            ),
            _ => ("Scanner.float", vec![mark, width, precision]),
        };
        arguments.insert(0, source);
        self.call_library(span, function, &arguments)
    }
}
