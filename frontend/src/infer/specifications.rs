//! What a name means, written as a line of a signature.

use super::Inference;
use super::modules::{Kind, Module};
use super::scope::{Constructor, Entry, Sort, Structure, TypeName, Value};
use crate::core::value_name;
use crate::syntax::Name;
use crate::types::{Data, Form, Head, Memo, Namer, Type, TypeVariable};

const LONGEST_TYPE: usize = 4000;
const WIDTH: usize = 78;
/// A module that is inside more than this many is not spelt out.
const DEEPEST: usize = 4;

/// On one line if that fits, and otherwise a part a line.
fn laid_out(head: &str, parts: &[String], separator: &str, end: &str) -> String {
    let line = format!("{head} {}{end}", parts.join(separator));
    if line.len() <= WIDTH && !line.contains('\n') {
        return line;
    }
    let separator = match separator {
        " | " => "\n| ",
        "; " => ";\n  ",
        _ => "\n  ",
    };
    let first = if separator == "\n| " { "  " } else { "" };
    format!("{head}\n{first}{}{end}", parts.join(separator)).replace('\n', "\n  ")
}

impl<'a> Inference<'a> {
    /// In full, and with its weak variables marked.
    pub(super) fn show_scheme(&mut self, ty: Type, weak: &mut Vec<TypeVariable>) -> String {
        let ty = self.unifier.resolve_numbers(ty, &mut Memo::default(), self.default_number);
        let mut namer = Namer::new(LONGEST_TYPE);
        for variable in self.unifier.variables_in(ty).unwrap_or_default() {
            if !self.unifier.is_generalised(variable) && self.unifier.level(variable) == 0 {
                let place = weak.iter().position(|&known| known == variable).unwrap_or(weak.len());
                weak.extend((place == weak.len()).then_some(variable));
                namer.call(variable, format!("'_weak{}", place + 1));
            }
        }
        namer.show(&self.unifier.types, ty)
    }

    pub(super) fn show_whole(&mut self, ty: Type) -> String {
        let ty = self.unifier.resolve_numbers(ty, &mut Memo::default(), self.default_number);
        Namer::new(LONGEST_TYPE).show(&self.unifier.types, ty)
    }

    /// Nothing for what its type's declaration shows.
    pub(super) fn specification(
        &mut self,
        (sort, name, entry): (Sort, Name<'a>, &Entry<'a>),
        weak: &mut Vec<TypeVariable>,
        depth: usize,
    ) -> Option<String> {
        Some(match (sort, entry) {
            (_, Entry::Value(Value::Variable(_) | Value::Sealed(_))) => {
                let ty = self.type_of_entry(name.text, entry)?;
                format!("val {} : {}", value_name(name.text), self.show_scheme(ty, weak))
            }
            (_, Entry::Value(_)) => {
                let ty = self.type_of_entry(name.text, entry)?;
                format!("val {} : {}", value_name(name.text), self.show_whole(ty))
            }
            (_, Entry::Type(declared)) => self.type_declaration(name.text, declared),
            (Sort::Extension, &Entry::Constructor(Constructor { data, view, .. })) => {
                let (whole, mut namer) =
                    (self.unifier.types.generic(data), Namer::new(LONGEST_TYPE));
                let owner = namer.show(&self.unifier.types, whole);
                let head = if data == Data::EXCEPTION {
                    "exception".to_owned()
                } else {
                    format!("type {owner} +=")
                };
                format!(
                    "{head} {}",
                    self.constructor_declaration(whole, view, name.text, &mut namer)
                )
            }
            (_, Entry::Module(Module { kind: Kind::Structure(inner), .. })) => {
                self.structure_declaration(name.text, inner, weak, depth)
            }
            (_, Entry::Module(Module { kind: Kind::Functor(functor), .. })) => {
                format!("module {} : functor ({}) -> ...", name.text, self.parameter_text(functor))
            }
            (_, Entry::Signature(scope, signature)) => {
                let span = scope.file.tree[*signature].span;
                let text =
                    if span.is_in_library() { "sig ... end" } else { self.sources.text_at(span) };
                format!("module type {} = {text}", name.text)
            }
            _ => return None,
        })
    }

    fn structure_declaration(
        &mut self,
        name: &str,
        structure: &Structure<'a>,
        weak: &mut Vec<TypeVariable>,
        depth: usize,
    ) -> String {
        let head = format!("module {name} :");
        if depth == DEEPEST {
            return head + " sig ... end";
        }
        let members = structure.members().into_iter();
        let lines: Vec<_> =
            members.filter_map(|member| self.specification(member, weak, depth + 1)).collect();
        // Inside a module, its own types need no prefix.
        let lines = lines
            .iter()
            .map(|line| line.replace(&format!(" {name}."), " ").replace(&format!("({name}."), "("));
        let lines: Vec<_> = lines.collect();
        let line = format!(
            "{head} sig {}end",
            lines.iter().map(|line| format!("{line} ")).collect::<String>()
        );
        if line.len() <= WIDTH && !line.contains('\n') {
            return line;
        }
        format!("{head}\n  sig\n    {}\n  end", lines.join("\n").replace('\n', "\n    "))
    }

    fn fields_declaration(&mut self, record: Type, namer: &mut Namer) -> Vec<String> {
        let types = &mut self.unifier.types;
        let fields = types.fields(record, 0).into_iter().enumerate();
        let field = |(index, ty)| {
            let mutable = if types.is_mutable_field(record, index) { "mutable " } else { "" };
            format!("{mutable}{} : {}", types.field_names(record)[index], namer.show(types, ty))
        };
        fields.map(field).collect()
    }

    fn constructor_declaration(
        &mut self,
        whole: Type,
        tag: u32,
        name: &str,
        namer: &mut Namer,
    ) -> String {
        let types = &mut self.unifier.types;
        let fields = types.fields(whole, tag).split_off(types.hidden_fields(whole, tag));
        let name = if name == "::" { "(::)" } else { name };
        match fields[..] {
            [] => name.to_owned(),
            [record] if types.form(record) == Form::Inline => {
                format!("{name} of {{ {}; }}", self.fields_declaration(record, namer).join("; "))
            }
            _ => {
                let field = |&ty: &Type| match types.head(ty) {
                    Head::Function | Head::Labelled(_) | Head::Tuple if ty != Type::UNIT => {
                        format!("({})", namer.show(types, ty))
                    }
                    _ => namer.show(types, ty),
                };
                format!("{name} of {}", fields.iter().map(field).collect::<Vec<_>>().join(" * "))
            }
        }
    }

    pub(super) fn type_declaration(
        &mut self,
        name: &str,
        TypeName { parameters, body }: &TypeName,
    ) -> String {
        let (mut namer, body) = (Namer::new(LONGEST_TYPE), self.unifier.revealed(*body));
        let letters: Vec<_> =
            parameters.iter().map(|&parameter| namer.name(parameter).to_owned()).collect();
        let head = match &letters[..] {
            [] => format!("type {name}"),
            [only] => format!("type {only} {name}"),
            all => format!("type ({}) {name}", all.join(", ")),
        };
        let types = &self.unifier.types;
        let other = namer.show(types, body);
        let is_own = other.rsplit([' ', '.']).next() == Some(name)
            && types.arguments(body).len() >= parameters.len();
        let (Head::Data(data), true) = (types.head(body), is_own) else {
            return if is_own && types.arguments(body).len() == parameters.len() {
                head
            } else {
                format!("{head} = {other}")
            };
        };
        let definition = types.definition(data).clone();
        let equals =
            format!("{head} ={}", if definition.veil.is_private { " private" } else { "" });
        if definition.form == Form::Extensible {
            equals + " .."
        } else if definition.constructors.is_empty() || !self.is_visible(data) {
            head
        } else if definition.field_names.is_empty() {
            let constructor = |(tag, own): (u32, &crate::types::Constructor)| {
                self.constructor_declaration(body, tag, &own.name, &mut namer)
            };
            laid_out(
                &equals,
                &(0..).zip(&definition.constructors).map(constructor).collect::<Vec<_>>(),
                " | ",
                "",
            )
        } else {
            let mut fields = self.fields_declaration(body, &mut namer);
            fields[0].insert_str(0, "{ ");
            laid_out(&equals, &fields, "; ", "; }")
        }
    }
}
