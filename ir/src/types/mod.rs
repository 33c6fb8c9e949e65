//! Source types, shared as a hash-consed graph: equal types are the same index, and a type that is
//! exponentially large as a tree stays small.

mod blocks;
mod built_in;
mod contents;
mod display;
mod notation;
mod substitution;
mod veils;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

pub use self::blocks::Block;
pub use self::built_in::{CONS, FALSE, INVALID_ARGUMENT, NIL, NONE, SOME, TRUE};
pub use self::contents::Contents;
pub use self::display::Namer;
pub use self::display::numbered;
pub use self::notation::{Notation, Place};
pub use self::substitution::Memo;
pub use self::veils::{Form, Unveiling, Veil};
pub use crate::Role;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);
entity_impl!(Type, "type");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeVariable(u32);
entity_impl!(TypeVariable, "'t");

/// A declared variant or record type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Data(u32);
entity_impl!(Data, "data");

/// The label of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    /// Its place among the program's.
    name: u32,
    /// Then the parameter's type is an `option`.
    pub is_optional: bool,
}

/// Which of its type's constructors a value has. A tuple, a record and a `mu` type have just one.
pub type Tag = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Int,
    Nat,
    String,
    Float,
    Char,
    Bytes,
    /// Applied to the type of its elements. To a pattern, each length is a constructor.
    Array,
    /// Applied to the parameter and the result.
    Function,
    /// The same. Only inference has these.
    Labelled(Label),
    Tuple,
    /// Applied to the types of its fields. Only the translation of a lazy program has these.
    Cell,
    Data(Data),
    /// Applied to its body, where [`Head::Bound`] stands for the whole.
    Mu,
    /// A de Bruijn index, so that `mu` types that differ only in names are equal.
    Bound(u32),
    Variable(TypeVariable),
}

#[derive(Clone, PartialEq)]
pub struct Definition {
    pub name: Rc<str>,
    pub parameters: Vec<TypeVariable>,
    pub constructors: Vec<Constructor>,
    /// Empty unless this is a record.
    pub field_names: Vec<Rc<str>>,
    /// The places of those that can change, in order.
    pub mutable_fields: Vec<usize>,
    /// What to print for a value, if the type is one of the library's whose insides are hidden.
    pub opaque_text: Option<&'static str>,
    pub form: Form,
    pub veil: Veil,
}

#[derive(Clone, PartialEq)]
pub struct Constructor {
    pub name: Rc<str>,
    pub fields: Vec<Type>,
    /// A local exception has an extra first field, a number that is new each time it is declared.
    pub has_stamp: bool,
    /// Plain, except in the translation of a lazy program.
    pub role: Role,
}

#[derive(Clone, PartialEq)]
struct Node {
    head: Head,
    arguments: Rc<[Type]>,
    has_variables: bool,
    /// Whether any of them is not a number. The others never hold a type and are never generalised,
    /// so most walks can skip a type that has only those.
    is_open: bool,
    /// How many enclosing `mu` binders the type refers to.
    loose: u32,
}

#[derive(Clone)]
pub struct Types {
    nodes: PrimaryMap<Type, Node>,
    interned: FxHashMap<(Head, Rc<[Type]>), Type>,
    pub definitions: PrimaryMap<Data, Definition>,
    /// Whether each was made to stand for a number.
    variables: PrimaryMap<TypeVariable, bool>,
    labels: IndexSet<Rc<str>>,
}

impl Type {
    pub const fn number(self) -> u32 {
        self.0
    }
}

impl Types {
    pub fn make(&mut self, head: Head, arguments: &[Type]) -> Type {
        let (nodes, is_open_variable) = (
            &mut self.nodes,
            matches!(head, Head::Variable(variable) if !self.variables[variable]),
        );
        *self.interned.entry((head, arguments.into())).or_insert_with_key(|(_, shared)| {
            let has_variables = matches!(head, Head::Variable(_))
                || arguments.iter().any(|&argument| nodes[argument].has_variables);
            let inside = arguments.iter().map(|&argument| nodes[argument].loose).max().unwrap_or(0);
            let loose = match head {
                Head::Bound(index) => index + 1,
                Head::Mu => inside.saturating_sub(1),
                _ => inside,
            };
            let is_open =
                is_open_variable || arguments.iter().any(|&argument| nodes[argument].is_open);
            nodes.push(Node { head, arguments: shared.clone(), has_variables, is_open, loose })
        })
    }

    pub fn new_variable(&mut self) -> TypeVariable {
        self.variables.push(false)
    }

    pub fn new_number_variable(&mut self) -> TypeVariable {
        self.variables.push(true)
    }

    pub fn is_open(&self, ty: Type) -> bool {
        self.nodes[ty].is_open
    }

    pub fn variable(&mut self, variable: TypeVariable) -> Type {
        self.make(Head::Variable(variable), &[])
    }

    pub fn function(&mut self, parameters: &[Type], result: Type) -> Type {
        parameters
            .iter()
            .rfold(result, |result, &parameter| self.make(Head::Function, &[parameter, result]))
    }

    /// The head of a function type.
    pub fn arrow(&mut self, label: Option<(&str, bool)>) -> Head {
        label.map_or(Head::Function, |(name, is_optional)| {
            Head::Labelled(Label {
                name: self.labels.insert_full(name.into()).0 as u32,
                is_optional,
            })
        })
    }

    pub fn label_name(&self, label: Label) -> &str {
        &self.labels[label.name as usize]
    }

    pub fn head(&self, ty: Type) -> Head {
        self.nodes[ty].head
    }

    pub fn arguments(&self, ty: Type) -> Rc<[Type]> {
        self.nodes[ty].arguments.clone()
    }

    /// The parameter and result, if this is a function type.
    pub fn as_function(&self, ty: Type) -> Option<(Type, Type)> {
        let node = &self.nodes[ty];
        (node.head == Head::Function).then(|| (node.arguments[0], node.arguments[1]))
    }

    pub fn has_variables(&self, ty: Type) -> bool {
        self.nodes[ty].has_variables
    }

    pub fn is_inside_mu(&self, ty: Type) -> bool {
        self.nodes[ty].loose > 0
    }

    /// Whether these are the older types, and perhaps some more.
    pub fn extends(&self, older: &Self) -> bool {
        self.definitions == older.definitions
            && self.nodes.values().as_slice().starts_with(older.nodes.values().as_slice())
    }

    /// How many distinct types exist so far.
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// A new type, as yet without constructors.
    pub fn declare(&mut self, name: &str, parameters: Vec<TypeVariable>) -> Data {
        self.definitions.push(Definition {
            name: name.into(),
            parameters,
            constructors: Vec::new(),
            field_names: Vec::new(),
            mutable_fields: Vec::new(),
            opaque_text: None,
            form: Form::Plain,
            veil: Veil::default(),
        })
    }

    pub fn add_constructor(&mut self, data: Data, name: &str, fields: Vec<Type>) -> Tag {
        let constructors = &mut self.definitions[data].constructors;
        constructors.push(Constructor {
            name: name.into(),
            fields,
            has_stamp: false,
            role: Role::Plain,
        });
        constructors.len() as Tag - 1
    }

    pub fn set_role(&mut self, data: Data, tag: Tag, role: Role) {
        self.definitions[data].constructors[tag as usize].role = role;
    }

    pub fn role(&self, ty: Type, tag: Tag) -> Role {
        let Head::Data(data) = self.head(ty) else { return Role::Plain };
        self.definitions[data]
            .constructors
            .get(tag as usize)
            .map_or(Role::Plain, |known| known.role)
    }

    /// Whether this field of this constructor can be written.
    pub fn can_change(&self, ty: Type, tag: Tag, index: usize) -> bool {
        self.is_mutable_field(ty, index) || self.role(ty, tag) == Role::Thunk
    }

    /// Whether the type has no constructors.
    pub fn is_scalar(&self, ty: Type) -> bool {
        self.constructor_count(ty) == 0
    }

    pub fn definition(&self, data: Data) -> &Definition {
        &self.definitions[data]
    }

    /// Zero for numbers, characters, strings and functions.
    pub fn constructor_count(&self, ty: Type) -> Tag {
        match self.head(ty) {
            Head::Data(data) => self.definitions[data].constructors.len() as Tag,
            Head::Tuple | Head::Cell | Head::Mu => 1,
            Head::Array => Tag::MAX,
            _ => 0,
        }
    }

    pub fn constructor_name(&self, ty: Type, tag: Tag) -> &str {
        match self.head(ty) {
            Head::Data(data) => &self.definitions[data].constructors[tag as usize].name,
            Head::Mu => "roll",
            _ => "",
        }
    }

    pub fn field_names(&self, ty: Type) -> &[Rc<str>] {
        match self.head(ty) {
            Head::Data(data) => &self.definitions[data].field_names,
            _ => &[],
        }
    }

    pub fn is_mutable_field(&self, ty: Type, index: usize) -> bool {
        match self.head(ty) {
            Head::Data(data) => self.definitions[data].mutable_fields.binary_search(&index).is_ok(),
            head => matches!(head, Head::Cell | Head::Array),
        }
    }

    pub fn is_mutable_record(&self, ty: Type) -> bool {
        let Head::Data(data) = self.head(ty) else { return false };
        !self.definitions[data].mutable_fields.is_empty()
    }

    pub fn field_count(&self, ty: Type, tag: Tag) -> usize {
        match self.head(ty) {
            Head::Data(data) => self.definitions[data].constructors[tag as usize].fields.len(),
            Head::Array => tag as usize,
            _ => self.nodes[ty].arguments.len(),
        }
    }
}
