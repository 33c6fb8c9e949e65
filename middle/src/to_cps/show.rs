//! Printing a top-level value in the notation of OCaml's toplevel, specialised to each type.

use pcf_frontend::types::{self as source, CONS, Data, Head, Place};

use pcf_rt::float::Notation;

use super::Converter;
use super::derived::Job;
use crate::cps::{Atom, Continuation, Exit, Tag, Type};
use crate::operator::{Comparison, Service};

impl Converter<'_> {
    pub(super) fn show_line(&mut self, value: Atom, ty: source::Type) -> Atom {
        if ty != source::Type::UNIT {
            self.show(Place::Alone, value, ty);
            self.print("\n");
        }
        self.program.unit()
    }

    fn print(&mut self, text: &str) {
        if !text.is_empty() {
            let text = self.string(text.as_bytes());
            self.service(Type::UNIT, Service::PrintString, &[text]);
        }
    }

    fn print_result(&mut self, service: Service, operands: &[Atom]) {
        let text = self.service(Type::STRING, service, operands);
        self.service(Type::UNIT, Service::PrintString, &[text]);
    }

    fn finish_with(&mut self, text: &str) {
        self.print(text);
        let unit = self.program.unit();
        self.finish(Exit::Jump(Continuation::Return, vec![unit]));
    }

    fn show(&mut self, place: Place, value: Atom, ty: source::Type) {
        match self.source_types.head(ty) {
            _ if let Some(text) = self.source_types.opaque_text(ty) => self.print(text),
            Head::Char => self.print_result(Service::QuoteCharacter, &[value]),
            Head::Float => {
                let notation =
                    if place == Place::Argument { Notation::ARGUMENT } else { Notation::VALUE };
                self.print_result(Service::FormatFloat, &[value, Atom::Number(notation.pack())]);
            }
            Head::Bytes => {
                let [open, close] = if place == Place::Argument { ["(", ")"] } else { ["", ""] };
                self.print(&format!("{open}Bytes.of_string "));
                self.service(Type::UNIT, Service::PrintQuoted, &[value]);
                self.print(close);
            }
            Head::String => _ = self.service(Type::UNIT, Service::PrintQuoted, &[value]),
            Head::Int | Head::Nat if place == Place::Alone => {
                _ = self.service(Type::UNIT, Service::PrintInt, &[value])
            }
            _ => {
                let function = self.derive(Job::Show(place), ty);
                self.call(function, vec![value]);
            }
        }
    }

    fn show_field(&mut self, place: Place, value: Atom, ty: source::Type, tag: Tag, index: usize) {
        let (field, field_type) =
            (self.field(value, ty, tag, index), self.source_types.field(ty, tag, index));
        self.show(place, field, field_type);
    }

    pub(super) fn write_show(&mut self, place: Place, value: Atom, ty: source::Type) {
        match self.source_types.head(ty) {
            Head::Int | Head::Nat => {
                let labels = [self.block(), self.block()];
                self.finish(Exit::If(Comparison::Less, [value, Atom::Number(0)], labels));
                for (label, is_negative) in labels.into_iter().zip([true, false]) {
                    let [open, close] = place.around_number(is_negative);
                    self.switch_to(label);
                    self.print(&open);
                    self.show(Place::Alone, value, ty);
                    self.finish_with(&close);
                }
            }
            Head::Array => {
                self.print("[|");
                self.for_each_element([value], ty, |this, index, [element]| {
                    let shown = this.block();
                    this.require(Comparison::Greater, [index, Atom::Number(0)], shown);
                    this.print("; ");
                    this.finish(Exit::goto(shown, Vec::new()));
                    this.switch_to(shown);
                    this.show(Place::Alone, element, this.source_types.arguments(ty)[0]);
                });
                self.finish_with("|]");
            }
            Head::Data(Data::LIST) => self.write_items(value, ty, "[", "[]"),
            _ => self.for_each_constructor(value, ty, |this, tag| {
                this.write_constructor(place, value, ty, tag)
            }),
        }
    }

    pub(super) fn write_show_rest(&mut self, value: Atom, ty: source::Type) {
        self.write_items(value, ty, "; ", "]");
    }

    /// The rest of the list is shown by a tail call, so any length takes no stack.
    fn write_items(&mut self, list: Atom, ty: source::Type, before_item: &str, if_empty: &str) {
        self.for_each_constructor(list, ty, |this, tag| {
            if tag != CONS {
                return this.finish_with(if_empty);
            }
            this.print(before_item);
            this.show_field(Place::Alone, list, ty, CONS, 0);
            let (rest, show_rest) = (this.field(list, ty, CONS, 1), this.derive(Job::ShowRest, ty));
            this.finish(Exit::call(show_rest, vec![rest], Continuation::Return));
        });
    }

    fn write_constructor(&mut self, place: Place, value: Atom, ty: source::Type, tag: Tag) {
        let notation = self.source_types.notation(ty, tag, place);
        for (index, before) in
            (self.source_types.hidden_fields(ty, tag)..).zip(&notation.before_fields)
        {
            self.print(before);
            self.show_field(notation.place_of_fields, value, ty, tag, index);
        }
        self.finish_with(&notation.end);
    }
}
