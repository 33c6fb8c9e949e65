//! Whether two definitions of a type, or of an exception, are the same.

use super::inclusion::{Occasion, Pair};
use crate::Diagnostic;
use crate::infer::scope::{Constructor, Sort};
use crate::infer::{Inference, Inferred};
use crate::syntax::Name;
use crate::types::{Data, Form, Head, Tag, Type};

impl<'a> Inference<'a> {
    /// Makes the type a veil. Constructors are added to what it covers, so an extensible one
    /// cannot hide that.
    pub(in crate::infer) fn cover(&mut self, veil: Data, covers: Type) {
        let definition = &mut self.unifier.types.definitions[veil];
        (definition.veil.covers, definition.veil.is_revealed) =
            (Some(covers), definition.form == Form::Extensible);
        self.find_comparability(vec![veil]);
        self.find_weak_parameters(vec![veil]);
    }

    /// Does the same for the records in its constructors, and gives those.
    pub(super) fn cover_inline_records(&mut self, veil: Data) -> Vec<Data> {
        let own = self.unifier.types.generic(veil);
        let Some(covered) =
            self.unifier.types.covered(own).map(|covered| self.unifier.follow(covered))
        else {
            return Vec::new();
        };
        let count = self
            .unifier
            .types
            .constructor_count(own)
            .min(self.unifier.types.constructor_count(covered));
        (0..count)
            .filter_map(|tag| self.cover_inline_record([(own, tag), (covered, tag)]))
            .collect()
    }

    fn cover_inline_record(&mut self, constructors: [(Type, Tag); 2]) -> Option<Data> {
        let types = &mut self.unifier.types;
        let [Some(own), Some(covered)] = constructors.map(|(ty, tag)| {
            let last = types
                .field_count(ty, tag)
                .checked_sub(1)
                .filter(|_| matches!(types.head(ty), Head::Data(_)));
            last.map(|last| types.field(ty, tag, last))
                .filter(|&field| types.form(field) == Form::Inline)
        }) else {
            return None;
        };
        let Head::Data(record) = types.head(own) else { return None };
        (own != covered && types.definition(record).veil.covers.is_none()).then(|| {
            self.cover(record, covered);
            record
        })
    }

    /// For the types in declarations, which have no variable that unification may bind.
    pub(super) fn is_same_type(&mut self, left: Type, right: Type) -> bool {
        left == right || self.unifier.revealed(left) == self.unifier.revealed(right)
    }

    /// `type t = M.t = A | B`, where the veil has the constructors that are written.
    pub(in crate::infer) fn repeat_definition(
        &mut self,
        veil: Data,
        manifest: Type,
        name: Name<'a>,
    ) -> Inferred<()> {
        self.cover(veil, manifest);
        for data in self.cover_inline_records(veil).into_iter().chain([veil]) {
            self.unifier.types.definitions[data].veil.is_revealed = true;
        }
        let pair =
            Pair { specified: name, defined: name.span, occasion: Occasion::Signature(name.span) };
        self.compare_definitions(veil, pair).map_err(|_| {
            let [shown] = self.show([manifest]);
            Diagnostic::error(name.span, format!("this definition is not that of `{shown}`"))
                .help("it must list the same constructors or fields, in the same order")
                .into()
        })
    }

    /// Compares a revealed veil with what it covers.
    pub(super) fn compare_definitions(&mut self, veil: Data, pair: Pair) -> Inferred<()> {
        let own = self.unifier.types.generic(veil);
        let (covered, definition) =
            (self.unifier.follow(own), self.unifier.types.definition(veil).clone());
        let differ = |found: &str, wanted: &str| Err(pair.mismatch(Sort::Type, found, wanted));
        if let Some(supertype) = definition.veil.supertype
            && let widened = self.widen(covered, supertype)
            && !self.is_same_type(widened, supertype)
        {
            let [found, wanted] = self.show([covered, supertype]);
            return differ(
                &format!("is `{found}`"),
                &format!("says that it is `private {wanted}`"),
            );
        } else if definition.constructors.is_empty() {
            return match self.false_variance(veil, covered) {
                Some(claim) => differ(&format!("is not {claim}"), "says that it is"),
                None => Ok(()),
            };
        }
        let other = match self.unifier.types.head(covered) {
            Head::Data(data) if self.is_visible(data) => {
                Some(self.unifier.types.definition(data).clone())
            }
            _ => None,
        };
        let Some(other) = other.filter(|other| {
            !other.constructors.is_empty()
                && other.form == definition.form
                && other.field_names.is_empty() == definition.field_names.is_empty()
        }) else {
            let sort = if definition.field_names.is_empty() { "constructors" } else { "fields" };
            return differ(&format!("has no such {sort}"), "lists them");
        };
        let names = |definition: &crate::types::Definition| {
            let fields = definition.field_names.iter().enumerate().map(|(place, name)| {
                format!(
                    "{}{name}",
                    if definition.mutable_fields.contains(&place) { "mutable " } else { "" }
                )
            });
            let constructors = definition
                .constructors
                .iter()
                .map(|constructor| constructor.name.trim_matches(['(', ')']).to_owned());
            constructors.filter(|name| !name.is_empty()).chain(fields).collect::<Vec<_>>()
        };
        let [found, wanted] = [&other, &definition].map(names);
        if other.veil.is_private && !definition.veil.is_private {
            return differ("is private", "says that it is not");
        } else if definition.form == Form::Extensible {
            return Ok(());
        } else if let Some(place) =
            (0..found.len().max(wanted.len())).find(|&place| found.get(place) != wanted.get(place))
        {
            let [found, wanted] = [found, wanted].map(|names| {
                names.get(place).map_or("nothing".to_owned(), |name| format!("`{name}`"))
            });
            return differ(
                &format!("has {found} in place {}", place + 1),
                &format!("has {wanted} there"),
            );
        }
        (0..definition.constructors.len() as Tag)
            .try_for_each(|tag| self.compare_fields([(covered, tag), (own, tag)], Sort::Type, pair))
    }

    /// The module's constructor comes first.
    fn compare_fields(
        &mut self,
        constructors: [(Type, Tag); 2],
        sort: Sort,
        pair: Pair,
    ) -> Inferred<()> {
        let types = &mut self.unifier.types;
        let [found, wanted] = constructors
            .map(|(ty, tag)| types.fields(ty, tag).split_off(types.hidden_fields(ty, tag)));
        let (ty, tag) = constructors[1];
        let difference = (0..found.len().max(wanted.len())).find(|&place| {
            !found
                .get(place)
                .zip(wanted.get(place))
                .is_some_and(|(&found, &wanted)| self.is_same_type(found, wanted))
        });
        if let Some(place) = difference {
            let types = &self.unifier.types;
            let name = types
                .field_names(ty)
                .get(place)
                .map_or(types.constructor_name(ty, tag), |name| name)
                .to_owned();
            let is_record = !types.field_names(ty).is_empty();
            let [found, wanted] = [found, wanted].map(|fields| {
                let shown = fields
                    .into_iter()
                    .enumerate()
                    .filter(|&(index, _)| !is_record || index == place);
                let shown: Vec<_> = shown.map(|(_, field)| self.show([field]).concat()).collect();
                if shown.is_empty() {
                    format!("has `{name}` alone")
                } else {
                    format!(
                        "has `{name} {} {}`",
                        if is_record { ":" } else { "of" },
                        shown.join(" * ")
                    )
                }
            });
            return Err(pair.mismatch(sort, &found, &wanted));
        }
        match wanted[..] {
            [only]
                if let (Form::Inline, Head::Data(record)) =
                    (self.unifier.types.form(only), self.unifier.types.head(only)) =>
            {
                self.compare_definitions(record, pair)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn compare_extensions(
        &mut self,
        found: Constructor,
        wanted: Constructor,
        pair: Pair,
    ) -> Inferred<()> {
        let own = self.unifier.types.generic(wanted.data);
        let (covered, other) = (self.unifier.follow(own), self.unifier.types.generic(found.data));
        if self.unifier.types.head(covered) != self.unifier.head(other) {
            return Err(pair.mismatch(Sort::Extension, "extends one type", "names another"));
        }
        let other = self.unifier.types.in_terms_of(found.data, other, covered);
        let constructors = [(other, found.view), (own, wanted.view)];
        let record = self.cover_inline_record([constructors[1], constructors[0]]);
        self.lifting(record.as_slice(), |this| {
            this.compare_fields(constructors, Sort::Extension, pair)
        })
    }
}
