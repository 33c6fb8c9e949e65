//! The monomorphic types of CPS. `nat`, `int` and `char` are one type here; only their operators
//! differ.

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{EntitySet, PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::Tag;
use crate::Role;
use crate::operator::{Service, Sort};

const LONGEST_NAME: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);
entity_impl!(Type, "type");

impl Type {
    pub const INT: Self = Self(0);
    pub const STRING: Self = Self(1);
    pub const UNIT: Self = Self(2);
    /// What the continuations and the trail of a lazy program's search return.
    pub const ANSWER: Self = Self(3);
    pub const FLOAT: Self = Self(4);
    /// What a handler receives.
    pub const RAISED: Self = Self(5);
}

#[derive(Clone, PartialEq)]
pub enum TypeKind {
    Int,
    Float,
    /// Also `bytes`.
    String,
    Array(Type),
    /// A closure's parameters and results.
    Function(Vec<Type>, Vec<Type>),
    /// A variant, record, tuple or `mu` type.
    Data(Vec<Constructor>),
    /// A lazy program's cell.
    Cell(Vec<Type>),
}

#[derive(Clone, PartialEq)]
pub struct Constructor {
    /// Empty for a tuple or a record.
    pub name: Rc<str>,
    /// Absent if the program never mentions the constructor at this type. That keeps the endless
    /// instances of a nested datatype finite.
    pub fields: Option<Vec<Type>>,
}

#[derive(Clone)]
pub struct Types {
    entries: PrimaryMap<Type, (String, TypeKind)>,
    functions: FxHashMap<(Vec<Type>, Vec<Type>), Type>,
    /// The data types of which some values are made by `Cell`.
    with_cells: EntitySet<Type>,
    /// Of the constructors that are not plain.
    roles: FxHashMap<(Type, Tag), Role>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            entries: PrimaryMap::new(),
            functions: FxHashMap::default(),
            with_cells: EntitySet::new(),
            roles: FxHashMap::default(),
        };
        types.add("int", TypeKind::Int);
        types.add("string", TypeKind::String);
        types.tuple("unit", Vec::new());
        let finished = Constructor { name: "Finished".into(), fields: Some(Vec::new()) };
        types.add("answer", TypeKind::Data(vec![finished]));
        types.add("float", TypeKind::Float);
        types.add(
            "raised",
            TypeKind::Data(vec![Constructor { name: "Raised".into(), fields: None }]),
        );
        types
    }
}

impl Types {
    /// Whether the service takes operands of these types, and gives a result of that one.
    pub fn suit(&self, service: Service, operands: &[Type], result: Type) -> bool {
        let is_of = |(&ty, &sort): (&Type, &Sort)| match sort {
            Sort::Number => ty == Type::INT,
            Sort::Float => ty == Type::FLOAT,
            Sort::String | Sort::Bytes => ty == Type::STRING,
            Sort::Numbers => self[ty] == TypeKind::Array(Type::INT),
            Sort::Floats => self[ty] == TypeKind::Array(Type::FLOAT),
        };
        let service = service.describe();
        operands.len() == service.parameters.len()
            && operands.iter().zip(service.parameters).all(is_of)
            && service.result.map_or(result == Type::UNIT, |sort| is_of((&result, &sort)))
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = Type> + use<> {
        self.entries.keys()
    }

    pub fn add(&mut self, name: &str, kind: TypeKind) -> Type {
        let end = name.floor_char_boundary(LONGEST_NAME);
        self.entries
            .push((format!("{}{}", &name[..end], if end < name.len() { "..." } else { "" }), kind))
    }

    /// A new type with one constructor.
    pub fn tuple(&mut self, name: &str, fields: Vec<Type>) -> Type {
        self.add(name, TypeKind::Data(vec![Constructor { name: "".into(), fields: Some(fields) }]))
    }

    pub fn function(&mut self, parameters: Vec<Type>, results: Vec<Type>) -> Type {
        let key = (parameters, results);
        if let Some(&ty) = self.functions.get(&key) {
            return ty;
        }
        let name = format!("({}) -> {}", self.names(&key.0), self.result_names(&key.1));
        let ty = self.add(&name, TypeKind::Function(key.0.clone(), key.1.clone()));
        self.functions.insert(key, ty);
        ty
    }

    pub fn name(&self, ty: Type) -> &str {
        &self.entries[ty].0
    }

    pub fn names(&self, types: &[Type]) -> String {
        types.iter().map(|&ty| self.name(ty)).collect::<Vec<_>>().join(", ")
    }

    pub fn result_names(&self, types: &[Type]) -> String {
        if types.len() == 1 { self.names(types) } else { format!("({})", self.names(types)) }
    }

    /// Empty unless this is a data type.
    pub fn constructors(&self, ty: Type) -> &[Constructor] {
        if let TypeKind::Data(constructors) = &self[ty] { constructors } else { &[] }
    }

    pub fn allow_cells(&mut self, ty: Type) {
        self.with_cells.insert(ty);
    }

    pub fn has_cells(&self, ty: Type) -> bool {
        self.with_cells.contains(ty) || matches!(self[ty], TypeKind::Cell(_))
    }

    pub fn set_role(&mut self, ty: Type, tag: Tag, role: Role) {
        self.roles.extend((role != Role::Plain).then_some(((ty, tag), role)));
    }

    pub fn role(&self, ty: Type, tag: Tag) -> Role {
        self.roles.get(&(ty, tag)).copied().unwrap_or_default()
    }

    /// Of an array or a string.
    pub fn element(&self, ty: Type) -> Option<Type> {
        match self[ty] {
            TypeKind::Array(element) => Some(element),
            TypeKind::String => Some(Type::INT),
            _ => None,
        }
    }

    /// The fields of each type of a lazy program's cells.
    pub fn cells(&self) -> impl Iterator<Item = &[Type]> {
        let is_cell =
            |&ty: &Type| matches!(self[ty], TypeKind::Cell(_)) || self.role(ty, 0) == Role::Thunk;
        self.all().filter(is_cell).filter_map(|ty| self.fields(ty, 0))
    }

    /// Empty for a tuple, a record or a cell.
    pub fn constructor_name(&self, ty: Type, tag: Tag) -> &str {
        self.constructors(ty).get(tag as usize).map_or("", |constructor| &constructor.name)
    }

    pub fn fields(&self, ty: Type, tag: Tag) -> Option<&[Type]> {
        match &self[ty] {
            TypeKind::Cell(fields) => Some(fields),
            _ => self.constructors(ty).get(tag as usize)?.fields.as_deref(),
        }
    }

    pub fn set_fields(&mut self, ty: Type, tag: Tag, fields: Vec<Type>) {
        if let TypeKind::Data(constructors) = &mut self.entries[ty].1 {
            constructors[tag as usize].fields = Some(fields);
        }
    }

    /// Makes a function type into a variant, wherever it occurs.
    pub fn make_data(&mut self, ty: Type, constructors: Vec<Constructor>) {
        if let TypeKind::Function(parameters, results) =
            std::mem::replace(&mut self.entries[ty].1, TypeKind::Data(constructors))
        {
            self.functions.remove(&(parameters, results));
        }
    }

    /// The tag and fields of the only constructor that the program mentions.
    pub fn sole_constructor(&self, ty: Type) -> Option<(Tag, &[Type])> {
        let mut mentioned = (0..)
            .zip(self.constructors(ty))
            .filter_map(|(tag, constructor)| Some((tag, constructor.fields.as_deref()?)));
        mentioned.next().filter(|_| mentioned.next().is_none())
    }

    /// Whether this is a data type whose values are nothing but their tags.
    pub fn is_enumeration(&self, ty: Type) -> bool {
        let is_bare =
            |constructor: &Constructor| constructor.fields.as_ref().is_none_or(Vec::is_empty);
        matches!(&self[ty], TypeKind::Data(constructors) if constructors.iter().all(is_bare))
    }
}

impl Index<Type> for Types {
    type Output = TypeKind;

    fn index(&self, ty: Type) -> &TypeKind {
        &self.entries[ty].1
    }
}
