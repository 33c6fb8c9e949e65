//! Hashing values.

use pcf_rt::hash::{self, Part};

use super::value::{Mark, Object, Value};
use crate::types::{Block, Head, Types};

fn add(state: i64, part: Part, number: i64) -> i64 {
    hash::number(state, part as i64, number)
}

impl Value {
    /// The state after the parts that are `depth` below this one. Its counts bound that depth.
    pub(super) fn hash(&self, types: &Types, depth: i64, state: i64) -> i64 {
        let Mark { ty, tag } = match (self, self.object()) {
            _ if hash::is_spent(state) => return state,
            (Self::Constant(packed), _) => Mark::unpack(*packed),
            (_, Some(Object::Data(mark, _) | Object::Cell(mark, _))) => *mark,
            _ if depth > 0 => return state,
            (Self::Number(number), _) => return add(state, Part::Immediate, *number),
            (Self::Float(_), _) => return add(hash::float(state, self.float()), Part::Blank, 0),
            (_, Some(Object::String(text))) => return hash::string(state, &text.read()),
            _ => return add(state, Part::Blank, 0),
        };
        self.with_fields(|fields| {
            let block = match fields.first() {
                _ if types.head(ty) != Head::Array => types.block(ty, tag),
                Some(Self::Float(_)) => Block::Floats,
                _ => Block::Fields(0),
            };
            let of_block = |place, fields: &[Self]| match depth {
                0 => add(state, Part::Header, hash::header(fields.len() as i64, place)),
                _ => fields.iter().fold(state, |state, field| field.hash(types, depth - 1, state)),
            };
            match block {
                Block::Fields(place) => of_block(place, fields),
                Block::Inline(place) => fields[0].with_fields(|inner| of_block(place, inner)),
                _ if depth > 0 => state,
                Block::Immediate(place) => add(state, Part::Immediate, place),
                Block::Sized(part) => add(state, part, fields[0].number()),
                Block::Floats => add(
                    fields.iter().fold(state, |state, field| hash::float(state, field.float())),
                    Part::Blank,
                    0,
                ),
            }
        })
    }
}
