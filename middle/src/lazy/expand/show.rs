//! Printing a result that is in normal form. Each function takes the number of variables that have
//! been named so far, and gives the new number.

use pcf_frontend::core::{Comparison, Literal, Primitive};
use pcf_frontend::flat::{Arm, Case, Expression, Kind, Probe, Unbound, Variable};
use pcf_frontend::matching::Test;
use pcf_frontend::service::Service;
use pcf_frontend::types::{Data, Head, Place, Type};
use pcf_rt::float::Notation;

use super::{Expander, Job};

/// Something to print.
#[derive(Clone, Copy)]
enum Piece<'a> {
    Text(&'a str),
    /// A number or a string, by this primitive.
    Scalar(Primitive, Variable),
    Call(Job, Variable),
}

impl Expander {
    fn pieces(&mut self, pieces: &[Piece], named: Variable) -> Expression {
        let [first, rest @ ..] = pieces else { return self.get(named) };
        match *first {
            Piece::Text(text) => {
                let rest = self.pieces(rest, named);
                self.print(text, rest)
            }
            Piece::Scalar(primitive, value) => {
                let value = self.get(value);
                let print = self.primitive(primitive, Type::UNIT, &[value]);
                self.strict(print, |this, _| this.pieces(rest, named))
            }
            Piece::Call(job, value) if rest.is_empty() => self.call(job, &[value, named]),
            Piece::Call(job, value) => {
                let call = self.call(job, &[value, named]);
                self.strict(call, |this, named| this.pieces(rest, named))
            }
        }
    }

    pub(super) fn write_show(
        &mut self,
        place: Place,
        value: Variable,
        named: Variable,
    ) -> Expression {
        let ty = self.program[value].ty;
        let mut case = self.each_constructor(value, |this, tag, fields| {
            if let (Head::Data(Data::LIST), &[head, tail]) = (this.program.types.head(ty), fields) {
                return this.show_list(place, [head, tail], named);
            }
            let notation = this.program.types.notation(ty, tag, place);
            let job = Job::Show(notation.place_of_fields);
            let pairs = notation.before_fields.iter().zip(fields);
            let pieces =
                pairs.flat_map(|(before, &field)| [Piece::Text(before), Piece::Call(job, field)]);
            this.pieces(&pieces.chain([Piece::Text(&notation.end)]).collect::<Vec<_>>(), named)
        });
        case.default = self.is_scalar(value).then(|| self.show_scalar(place, value, named));
        self.or_unbound(case, |this, variable| this.show_variable(variable, named))
    }

    fn show_scalar(&mut self, place: Place, value: Variable, named: Variable) -> Expression {
        let (ty, digits) = (self.program[value].ty, Piece::Scalar(Primitive::PrintInt, value));
        match self.program.types.head(ty) {
            Head::Function => self.pieces(&[Piece::Text("<fun>")], named),
            Head::String => self.pieces(&[Piece::Scalar(Primitive::PrintQuoted, value)], named),
            Head::Char | Head::Float => {
                let (value, notation) = (
                    self.get(value),
                    if place == Place::Argument { Notation::ARGUMENT } else { Notation::VALUE },
                );
                let (service, operands) = match ty {
                    Type::CHAR => (
                        Service::QuoteCharacter,
                        vec![self.primitive(Primitive::Cast, Type::INT, &[value])],
                    ),
                    _ => (Service::FormatFloat, vec![value, self.number(notation.pack())]),
                };
                let text = self.primitive(Primitive::Service(service), Type::STRING, &operands);
                self.strict(text, |this, text| {
                    this.pieces(&[Piece::Scalar(Primitive::PrintString, text)], named)
                })
            }
            Head::Int if matches!(place, Place::Argument | Place::Suffixed(_)) => {
                let zero = self.number(0);
                let is_negative = self.test(Comparison::Less, value, zero);
                let [enclosed, bare] = [true, false].map(|is_negative| {
                    let [before, after] = place.around_number(is_negative);
                    self.pieces(&[Piece::Text(&before), digits, Piece::Text(&after)], named)
                });
                self.conditional(is_negative, enclosed, bare)
            }
            _ => self.pieces(&[digits], named),
        }
    }

    /// A list that ends in a variable is written with `::`.
    fn show_list(
        &mut self,
        place: Place,
        [head, tail]: [Variable; 2],
        named: Variable,
    ) -> Expression {
        let [open, close] =
            if place == Place::Alone { ["", ""] } else { ["(", ")"] }.map(Piece::Text);
        let (first, rest) = (
            |place| Piece::Call(Job::Show(place), head),
            |is_open| Piece::Call(Job::ShowRest { is_open }, tail),
        );
        let is_open = self.call(Job::EndsInVariable, &[tail]);
        let with_colons = self.pieces(&[open, first(Place::Head), rest(true), close], named);
        let with_brackets =
            self.pieces(&[Piece::Text("["), first(Place::Alone), rest(false)], named);
        self.conditional(is_open, with_colons, with_brackets)
    }

    pub(super) fn write_show_rest(
        &mut self,
        is_open: bool,
        list: Variable,
        named: Variable,
    ) -> Expression {
        let (separator, place) = if is_open { (" :: ", Place::Head) } else { ("; ", Place::Alone) };
        let case = self.each_constructor(list, |this, _, fields| match *fields {
            [head, tail] => {
                let rest = Piece::Call(Job::ShowRest { is_open }, tail);
                this.pieces(
                    &[Piece::Text(separator), Piece::Call(Job::Show(place), head), rest],
                    named,
                )
            }
            _ => this.pieces(&[Piece::Text("]")], named),
        });
        self.or_unbound(case, |this, variable| {
            let name = this.show_variable(variable, named);
            this.print(separator, name)
        })
    }

    pub(super) fn write_ends_in_variable(&mut self, list: Variable) -> Expression {
        let case = self.each_constructor(list, |this, _, fields| match *fields {
            [_, tail] => this.call(Job::EndsInVariable, &[tail]),
            _ => this.truth(false),
        });
        self.or_unbound(case, |this, _| this.truth(true))
    }

    fn show_variable(&mut self, variable: Variable, named: Variable) -> Expression {
        let number = self.add(Type::INT, Kind::Probe(Probe::Number, vec![variable, named]));
        self.strict(number, |this, number| this.call(Job::ShowName, &[number, named]))
    }

    fn calculate(&mut self, primitive: Primitive, left: Variable, right: i64) -> Expression {
        let operands = [self.get(left), self.number(right)];
        self.primitive(primitive, Type::INT, &operands)
    }

    /// `_a` to `_z`, then `_a1` and so on.
    pub(super) fn write_show_name(&mut self, number: Variable, named: Variable) -> Expression {
        const LETTERS: i64 = 26;
        let arm = |(letter, index)| Arm {
            test: Test::Literal(Literal::Number(index)),
            fields: Vec::new(),
            body: self.string(&format!("_{letter}")),
        };
        let mut arms: Vec<_> = ('a'..='z').zip(0..).map(arm).collect();
        let (scrutinee, default) = (
            self.calculate(Primitive::Remainder, number, LETTERS),
            arms.pop().map(|last| last.body),
        );
        let letter = self.add(
            Type::STRING,
            Kind::Case(Case { scrutinee, arms, default, unbound: Unbound::Suspend }),
        );

        let (before, more) = (self.get(named), self.calculate(Primitive::Add, named, 1));
        let (is_old, same) = (self.test(Comparison::Less, number, before), self.get(named));
        let named = self.conditional(is_old, same, more);
        let (round, zero) = (self.calculate(Primitive::Divide, number, LETTERS), self.number(0));
        self.strict(named, |this, named| {
            this.strict(letter, |this, letter| {
                this.strict(round, |this, round| {
                    let letter = Piece::Scalar(Primitive::PrintString, letter);
                    let short = this.pieces(&[letter], named);
                    let long =
                        this.pieces(&[letter, Piece::Scalar(Primitive::PrintInt, round)], named);
                    let is_short = this.test(Comparison::Equal, round, zero);
                    this.conditional(is_short, short, long)
                })
            })
        })
    }
}
