//! How OCaml would lay a value out, which decides its hash.

use pcf_rt::hash::Part;

use super::{Data, Form, Head, Tag, Type, Types};

pub enum Block {
    /// A constructor without fields, by its place among those.
    Immediate(i64),
    /// With the fields, and the constructor's place among those that have any.
    Fields(i64),
    /// The same, with the fields of the record that is its one field.
    Inline(i64),
    /// A record of nothing but floats.
    Floats,
    /// Its one field is a number of this kind.
    Sized(Part),
}

impl Types {
    /// Only the head of the type counts. It must not be an array's.
    pub fn block(&self, ty: Type, tag: Tag) -> Block {
        let data = match self.head(ty) {
            Head::Data(Data::INT32) => return Block::Sized(Part::Int32),
            Head::Data(Data::INT64) => return Block::Sized(Part::Int64),
            Head::Data(Data::NATIVEINT) => return Block::Sized(Part::Nativeint),
            Head::Data(data) => &self.definitions[data],
            _ if ty == Type::UNIT => return Block::Immediate(0),
            _ => return Block::Fields(0),
        };
        let (earlier, fields) =
            (&data.constructors[..tag as usize], &data.constructors[tag as usize].fields);
        let place =
            earlier.iter().filter(|other| other.fields.is_empty() == fields.is_empty()).count()
                as i64;
        match fields[..] {
            [] => Block::Immediate(place),
            [only] if self.form(only) == Form::Inline => Block::Inline(place),
            _ if !data.field_names.is_empty()
                && fields.iter().all(|&field| field == Type::FLOAT) =>
            {
                Block::Floats
            }
            _ => Block::Fields(place),
        }
    }
}
