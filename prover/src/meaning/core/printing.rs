//! Printing a top-level value, by type, in the notation that the type gives.

use pcf_ir::service::Service;
use pcf_ir::types::{CONS, Data, Head, Place, Tag, Type};
use pcf_rt::float::Notation;

use super::{Job, Translator};
use crate::language::{Condition, Exit, GREATER, LESS, Label, Value};

impl Translator<'_> {
    pub(super) fn show_line(&mut self, value: Value, ty: Type) -> Value {
        if ty != Type::UNIT {
            self.show(Place::Alone, value, ty);
            self.print("\n");
        }
        self.unit()
    }

    fn print(&mut self, text: &str) {
        if !text.is_empty() {
            let text = self.text(text.as_bytes());
            self.service(Service::PrintString, &[text]);
        }
    }

    fn print_last(&mut self, text: &str, end: Label) {
        self.print(text);
        let unit = self.unit();
        self.builder.finish(Exit::goto(end, [unit]));
    }

    fn show(&mut self, place: Place, value: Value, ty: Type) {
        let is_argument = place == Place::Argument;
        if let Some(text) = self.types.opaque_text(ty) {
            return self.print(text);
        }
        match self.types.head(ty) {
            Head::Char => self.print_made(Service::QuoteCharacter, &[value]),
            Head::Float => {
                let notation = if is_argument { Notation::ARGUMENT } else { Notation::VALUE };
                self.print_made(Service::FormatFloat, &[value, Value::Number(notation.pack())])
            }
            Head::Bytes => {
                self.print(if is_argument { "(Bytes.of_string " } else { "Bytes.of_string " });
                self.service(Service::PrintQuoted, &[value]);
                self.print(if is_argument { ")" } else { "" })
            }
            Head::String => _ = self.service(Service::PrintQuoted, &[value]),
            Head::Int | Head::Nat if place == Place::Alone => {
                _ = self.service(Service::PrintInt, &[value])
            }
            _ => _ = self.call_derived(Job::Show(place), ty, &[value]),
        }
    }

    fn print_made(&mut self, service: Service, operands: &[Value]) {
        let text = self.service(service, operands);
        self.service(Service::PrintString, &[text]);
    }

    fn show_field(&mut self, place: Place, (value, ty): (Value, Type), tag: Tag, index: usize) {
        let (field, ty) = (self.field(value, ty, tag, index), self.types.field(ty, tag, index));
        self.show(place, field, ty);
    }

    pub(super) fn define_show(&mut self, place: Place, value: Value, ty: Type, end: Label) {
        match self.types.head(ty) {
            Head::Int | Head::Nat => {
                let labels = [self.builder.block(), self.builder.block()];
                self.builder
                    .finish(Exit::If(Condition::order(value, LESS, Value::Number(0)), labels));
                for (label, [open, close]) in labels
                    .into_iter()
                    .zip([true, false].map(|is_negative| place.around_number(is_negative)))
                {
                    self.builder.current = label;
                    self.print(&open);
                    self.service(Service::PrintInt, &[value]);
                    self.print_last(&close, end);
                }
            }
            Head::Array => {
                self.print("[|");
                self.for_each_index(
                    (value, &[]),
                    |_, _| {},
                    |this, index, _| {
                        let (element, item) = (this.element(value, index), this.builder.block());
                        this.builder
                            .unless(Condition::order(index, GREATER, Value::Number(0)), item);
                        this.print("; ");
                        this.builder.finish_into(Exit::goto(item, []), item);
                        this.show(Place::Alone, element, this.types.arguments(ty)[0]);
                        Vec::new()
                    },
                );
                self.print_last("|]", end);
            }
            Head::Data(Data::LIST) => self.show_items(value, ty, ["[", "[]"], end),
            _ => self.by_constructor(value, ty, |this, tag| {
                let notation = this.types.notation(ty, tag, place);
                for (index, before) in
                    (this.types.hidden_fields(ty, tag)..).zip(&notation.before_fields)
                {
                    this.print(before);
                    this.show_field(notation.place_of_fields, (value, ty), tag, index);
                }
                this.print_last(&notation.end, end);
            }),
        }
    }

    pub(super) fn show_items(
        &mut self,
        list: Value,
        ty: Type,
        [before_item, if_empty]: [&str; 2],
        end: Label,
    ) {
        self.by_constructor(list, ty, |this, tag| {
            if tag != CONS {
                return this.print_last(if_empty, end);
            }
            this.print(before_item);
            this.show_field(Place::Alone, (list, ty), CONS, 0);
            let rest = this.field(list, ty, CONS, 1);
            let unit = this.call_derived(Job::ShowRest, ty, &[rest]);
            this.builder.finish(Exit::goto(end, [unit]));
        });
    }
}
