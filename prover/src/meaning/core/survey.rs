//! What a look at the whole program shows of its types.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use pcf_ir::core::{Cell, ExpressionKind, Primitive, Terms};
use pcf_ir::types::{
    CONS, FALSE, Head, INVALID_ARGUMENT, NIL, NONE, Role, SOME, TRUE, Tag, Type, Types,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// A nested datatype has endless instances, of which a program's values have few.
const MOST_TYPES: usize = 100_000;

pub(super) struct Survey {
    identities: FxHashSet<Type>,
    /// The types of which some values are made before their fields.
    blanks: FxHashSet<Type>,
    built: FxHashMap<Type, Rc<[i64]>>,
    pub(super) characters: Rc<[i64]>,
}

impl Survey {
    pub(super) fn of(terms: &Terms, types: &mut Types) -> Self {
        let (mut identities, mut blanks, mut ordered) =
            (FxHashSet::default(), FxHashSet::default(), VecDeque::new());
        let mut built = FxHashMap::<Type, BTreeSet<Tag>>::default();
        let mut build = |ty: Type, tags: &[Tag]| built.entry(ty).or_default().extend(tags);
        // Primitives make these.
        build(Type::UNIT, &[0]);
        build(Type::BOOL, &[FALSE, TRUE]);
        build(Type::EXCEPTION, &[INVALID_ARGUMENT]);
        build(Type::RAISED, &[0]);
        build(Type::WORDS, &[NONE]);
        for node in terms.expressions.values() {
            match &node.kind {
                ExpressionKind::Construct(tag, fields) => {
                    build(node.ty, &[*tag]);
                    // The collector makes this, when it carries out the selection.
                    if let (Role::Selector(_), &[_, part]) =
                        (types.role(node.ty, *tag), &fields[..])
                    {
                        build(terms[part].ty, &[SOME]);
                    }
                }
                ExpressionKind::List(_) => build(node.ty, &[NIL, CONS]),
                ExpressionKind::Primitive(Primitive::Cell(Cell::New), _) => build(node.ty, &[0]),
                ExpressionKind::Primitive(Primitive::Cell(Cell::Blank(tag)), _) => {
                    build(node.ty, &[*tag]);
                    blanks.insert(node.ty);
                }
                ExpressionKind::Primitive(Primitive::Same, operands) => {
                    _ = identities.insert(terms[operands[0]].ty)
                }
                ExpressionKind::Primitive(Primitive::Order, operands) => {
                    ordered.push_back(terms[operands[0]].ty)
                }
                _ => {}
            }
        }
        // To `compare`, a function is equal to itself.
        let (mut seen, limit) = (FxHashSet::default(), types.count() + MOST_TYPES);
        ordered.retain(|&ty| seen.insert(ty) && types.contents(ty).functions);
        while let Some(ty) = ordered.pop_front().filter(|_| types.count() < limit) {
            let parts = match types.head(ty) {
                Head::Function => {
                    identities.insert(ty);
                    continue;
                }
                Head::Array => types.arguments(ty).to_vec(),
                _ => {
                    (0..types.constructor_count(ty)).flat_map(|tag| types.fields(ty, tag)).collect()
                }
            };
            ordered.extend(parts.into_iter().filter(|&part| seen.insert(part)));
        }
        let built =
            built.into_iter().map(|(ty, tags)| (ty, tags.into_iter().map(i64::from).collect()));
        Self {
            identities,
            blanks,
            built: built.collect(),
            characters: (0..=u8::MAX).map(i64::from).collect(),
        }
    }

    pub(super) fn has_identity(&self, ty: Type) -> bool {
        self.identities.contains(&ty)
    }

    pub(super) fn has_cells(&self, types: &Types, ty: Type) -> bool {
        self.has_identity(ty)
            || self.blanks.contains(&ty)
            || types.is_mutable_record(ty)
            || types.role(ty, 0) == Role::Thunk
    }

    /// A value has a constructor only if some expression, or the collector, builds that one at its type.
    pub(super) fn built(&self, ty: Type) -> Rc<[i64]> {
        self.built.get(&ty).cloned().unwrap_or_default()
    }
}
