//! Building, copying, reading and changing records.

use rustc_hash::FxHashMap;

use super::scope::{Entry, Sort};
use super::{Inference, Inferred, Reason};
use crate::core::{self, Binding, Cell, ExpressionKind, Primitive};
use crate::diagnostic::did_you_mean;
use crate::syntax::{self, Name};
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Span};

impl<'a> Inference<'a> {
    fn place_of(&self, field: &'a str, data: Data) -> Option<usize> {
        self.places.get(&(data, field)).copied()
    }

    /// The records that have the field, latest first.
    fn owners(&mut self, name: Name<'a>) -> Inferred<Vec<Data>> {
        let module = self.owner_of(name)?;
        let layers: Vec<_> = module
            .as_ref()
            .map_or_else(|| self.context.scope.layers().collect(), |module| vec![module]);
        let lists = layers.into_iter().filter_map(|layer| {
            match &layer.get(Sort::Field, name.text)?.entry {
                Entry::Field(owners) => Some(owners.iter().copied()),
                _ => None,
            }
        });
        let owners: Vec<_> = lists.flatten().collect();
        if owners.is_empty() { Err(self.unknown(Sort::Field, name)) } else { Ok(owners) }
    }

    /// The record type that the fields belong to, and their places in it.
    pub(super) fn record_type<T>(
        &mut self,
        fields: &[(Name<'a>, T)],
        expected: Type,
    ) -> Inferred<(Type, Vec<usize>)> {
        self.choose_record(fields, expected, false)
    }

    /// The `expected` type is meant if it is a record. Otherwise, as in OCaml, it is the latest
    /// with all these fields, and with no others if the list should be `complete`.
    fn choose_record<T>(
        &mut self,
        fields: &[(Name<'a>, T)],
        expected: Type,
        complete: bool,
    ) -> Inferred<(Type, Vec<usize>)> {
        for &(name, _) in if self.is_probing() { fields } else { &[] } {
            self.try_find(Sort::Field, name)?;
        }
        // One field's module serves for all.
        let first = fields.iter().find(|(name, _)| name.owner.is_some()).unwrap_or(&fields[0]).0;
        let data = match self.unifier.head(expected) {
            Head::Data(data)
                if !self.unifier.types.definition(data).field_names.is_empty()
                    && self.is_visible(data) =>
            {
                self.owner_of(first).map(|_| data)?
            }
            _ => {
                let owners = self.owners(first)?;
                let fit = |&data: &Data| {
                    let has_all =
                        fields.iter().all(|(name, _)| self.place_of(name.text, data).is_some());
                    (
                        has_all,
                        has_all
                            && complete
                            && self.unifier.types.definition(data).field_names.len()
                                == fields.len(),
                    )
                };
                owners.into_iter().rev().max_by_key(fit).expect("a known field has an owner")
            }
        };
        let (mut places, mut seen) = (Vec::new(), FxHashMap::default());
        for &(name, _) in fields {
            let definition = self.unifier.types.definition(data);
            places.push(self.place_of(name.text, data).ok_or_else(|| {
                Diagnostic::error(
                    name.span,
                    format!("the record type `{}` has no field `{}`", definition.name, name.text),
                )
                .maybe_help(did_you_mean(
                    name.text,
                    definition.field_names.iter().map(|name| &**name),
                ))
            })?);
            if let Some(earlier) = seen.insert(name.text, name.span) {
                return Err(Diagnostic::error(
                    name.span,
                    format!("the field `{}` is given twice", name.text),
                )
                .also(earlier, "it is first given here")
                .into());
            }
        }
        Ok((self.fresh_instance(data), places))
    }

    /// The record, its type, and the field's place in it.
    fn owner(
        &mut self,
        record: syntax::Expression,
        name: Name<'a>,
    ) -> Inferred<(core::Expression, Type, usize)> {
        let (checked, found) = self.infer(record)?;
        let (ty, places) = self.record_type(&[(name, ())], found)?;
        self.expect(self.tree[record].span, found, ty, Reason::Owner(name))?;
        self.require_immutable(name.span, ty)?;
        Ok((checked, ty, places[0]))
    }

    /// In a lazy program.
    pub(super) fn require_immutable(&self, span: Span, ty: Type) -> Inferred<()> {
        if self.unifier.types.is_mutable_record(ty) {
            self.require_strict(span, "references")
        } else {
            Ok(())
        }
    }

    pub(super) fn read(
        &mut self,
        span: Span,
        record: core::Expression,
        ty: Type,
        place: usize,
    ) -> core::Expression {
        let field = self.unifier.types.field(ty, 0, place);
        match self.unifier.types.is_mutable_field(ty, place) {
            true => self.primitive(span, field, Primitive::Cell(Cell::Read(place)), &[record]),
            false => self.add(span, field, ExpressionKind::Field(record, place)),
        }
    }

    pub(super) fn field(
        &mut self,
        span: Span,
        record: syntax::Expression,
        name: Name<'a>,
    ) -> Inferred<core::Expression> {
        let (record, ty, place) = self.owner(record, name)?;
        Ok(self.read(span, record, ty, place))
    }

    pub(super) fn assign(
        &mut self,
        span: Span,
        record: syntax::Expression,
        name: Name<'a>,
        value: syntax::Expression,
    ) -> Inferred<core::Expression> {
        let (record, ty, place) = self.owner(record, name)?;
        self.require_public(name.span, ty)?;
        if !self.unifier.types.is_mutable_field(ty, place) {
            return Err(Diagnostic::error(
                name.span,
                format!("the field `{}` is not mutable", name.text),
            )
            .help(format!(
                "declare it as `mutable {0} : …`, or make a copy with `{{ record with {0} = … }}`",
                name.text
            ))
            .into());
        }
        let field = self.unifier.types.field(ty, 0, place);
        let operands = vec![record, self.check(value, field, Reason::Field(name))?];
        Ok(self.add_ordered(span, Type::UNIT, operands, |operands| {
            ExpressionKind::Primitive(Primitive::Cell(Cell::Write(place)), operands)
        }))
    }

    /// In a `.pcf` file the fields are evaluated in the order written, and not the order declared.
    pub(super) fn record(
        &mut self,
        span: Span,
        base: Option<syntax::Expression>,
        fields: &[(Name<'a>, syntax::Expression)],
        expected: Type,
    ) -> Inferred<core::Expression> {
        let base = base
            .map(|base| self.infer(base).map(|(value, ty)| (value, ty, self.tree[base].span)))
            .transpose()?;
        let hint =
            base.map(|(_, ty, _)| ty).filter(|&ty| !self.unifier.is_open(ty)).unwrap_or(expected);
        let (ty, places) = self.choose_record(fields, hint, base.is_none())?;
        self.require_immutable(span, ty)?;
        self.require_public(span, ty)?;
        self.anticipate(ty, expected, Reason::None);
        let types = self.unifier.types.fields(ty, 0);
        let (mut bindings, mut values) = (Vec::new(), vec![None; types.len()]);
        let in_order = places.is_sorted() || self.is_ocaml_code();
        let original = base.map(|(value, found, span)| {
            let (pattern, original) = self.temporary("original", span, found);
            bindings.push(Binding::monomorphic(pattern, value));
            original
        });
        for (&(name, value), &place) in fields.iter().zip(&places) {
            let mut value = self.check(value, types[place], Reason::Field(name))?;
            if !in_order {
                let (pattern, named) = self.temporary(name.text, name.span, types[place]);
                bindings.push(Binding::monomorphic(pattern, std::mem::replace(&mut value, named)));
            }
            values[place] = Some(value);
        }
        if let (Some(original), Some((_, _, base_span))) = (original, base) {
            self.copy_fields(original, base_span, fields[0].0, ty, &mut values)?;
        }
        let names = self.unifier.types.field_names(ty).iter().zip(&values);
        let missing: Vec<_> = names
            .filter(|(_, value)| value.is_none())
            .map(|(name, _)| format!("`{name}`"))
            .collect();
        if !missing.is_empty() {
            return Err(Diagnostic::error(
                span,
                format!("this record lacks {}", missing.join(", ")),
            )
            .into());
        }
        let is_mutable = self.unifier.types.is_mutable_record(ty);
        let record = self.add_ordered(span, ty, values.into_iter().flatten().collect(), |fields| {
            match is_mutable {
                true => ExpressionKind::Primitive(Primitive::Cell(Cell::New), fields),
                false => ExpressionKind::Construct(0, fields),
            }
        });
        Ok(self.enclose(span, bindings, record))
    }

    /// Fills the gaps from the original, whose type may differ from the copy's in the other fields.
    fn copy_fields(
        &mut self,
        original: core::Expression,
        span: Span,
        witness: Name<'a>,
        ty: Type,
        values: &mut [Option<core::Expression>],
    ) -> Inferred<()> {
        let Head::Data(data) = self.unifier.head(ty) else {
            unreachable!("a record type is declared")
        };
        let source = self.fresh_instance(data);
        self.expect(span, self.terms[original].ty, source, Reason::Owner(witness))?;
        for (place, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_none()) {
            let [kept, wanted] =
                [source, ty].map(|record| self.unifier.types.field(record, 0, place));
            self.expect(
                span,
                kept,
                wanted,
                Reason::Because("a field that is copied keeps its type"),
            )?;
            *value = Some(self.read(span, original, source, place));
        }
        Ok(())
    }
}
