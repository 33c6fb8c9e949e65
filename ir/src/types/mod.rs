//! Source types, shared as a hash-consed graph: equal types are the same index, and a type that is
//! exponentially large as a tree stays small.

mod blocks;
mod contents;
mod display;
mod notation;
mod veils;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

pub use self::blocks::Block;
pub use self::contents::Contents;
pub use self::display::Namer;
pub use self::display::numbered;
pub use self::notation::{Notation, Place};
pub use self::veils::{Form, Unveiling, Veil};
pub use crate::Role;
use crate::deeper;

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
    pub const INT: Self = Self(0);
    pub const NAT: Self = Self(1);
    pub const STRING: Self = Self(2);
    pub const UNIT: Self = Self(3);
    pub const BOOL: Self = Self(4);
    /// What a lazy program's search returns once it has nothing left to try. No program can name
    /// it.
    pub const ANSWER: Self = Self(5);
    pub const FLOAT: Self = Self(6);
    pub const CHAR: Self = Self(7);
    pub const BYTES: Self = Self(8);
    pub const EXCEPTION: Self = Self(9);
    /// An exception on its way to a handler, with the position of its `raise`, and the words to
    /// report if it has words of its own.
    pub const RAISED: Self = Self(10);
    pub const WORDS: Self = Self(11);
    /// The arrays that C can be given.
    pub const NUMBERS: Self = Self(12);
    pub const FLOATS: Self = Self(13);

    pub const fn number(self) -> u32 {
        self.0
    }
}

impl Data {
    pub const BOOL: Self = Self(0);
    pub const LIST: Self = Self(1);
    pub const OPTION: Self = Self(2);
    pub const SUM: Self = Self(3);
    pub const RESULT: Self = Self(4);
    pub const ANSWER: Self = Self(5);
    pub const EXCEPTION: Self = Self(6);
    pub const RAISED: Self = Self(7);
    /// Each of these has one constructor, which holds an `int`.
    pub const INT32: Self = Self(8);
    pub const INT64: Self = Self(9);
    pub const NATIVEINT: Self = Self(10);
    /// With the letter that ends their literals.
    pub const SIZED: [(Self, char); 3] =
        [(Self::INT32, 'l'), (Self::INT64, 'L'), (Self::NATIVEINT, 'n')];
}

pub const FALSE: Tag = 0;
pub const TRUE: Tag = 1;
pub const NIL: Tag = 0;
pub const CONS: Tag = 1;
pub const NONE: Tag = 0;
pub const SOME: Tag = 1;
/// The first exception is one that nothing builds, so that no match on exceptions is complete.
pub const INVALID_ARGUMENT: Tag = 1;

/// Remembers the work of one substitution, which may be applied to many types.
pub type Memo = FxHashMap<(Type, u32), Type>;

impl Default for Types {
    /// The types that have syntax of their own, `option` and `result`.
    fn default() -> Self {
        let mut types = Self {
            nodes: PrimaryMap::new(),
            interned: FxHashMap::default(),
            definitions: PrimaryMap::new(),
            variables: PrimaryMap::new(),
            labels: IndexSet::new(),
        };
        let declared = [Data::BOOL, Data::ANSWER].map(Head::Data);
        for head in [Head::Int, Head::Nat, Head::String, Head::Tuple].into_iter().chain(declared) {
            types.make(head, &[]);
        }
        let declared = [Data::EXCEPTION, Data::RAISED].map(Head::Data);
        for head in [Head::Float, Head::Char, Head::Bytes].into_iter().chain(declared) {
            types.make(head, &[]);
        }
        types.make(Head::Data(Data::OPTION), &[Type::STRING]);
        types.make(Head::Array, &[Type::INT]);
        types.make(Head::Array, &[Type::FLOAT]);
        let parameters = [types.new_variable(), types.new_variable()];
        let [a, b] = parameters.map(|parameter| types.variable(parameter));
        let list = types.make(Head::Data(Data::LIST), &[a]);
        for (name, arity, constructors) in [
            ("bool", 0, [("false", vec![]), ("true", vec![])]),
            ("list", 1, [("[]", vec![]), ("::", vec![a, list])]),
            ("option", 1, [("None", vec![]), ("Some", vec![a])]),
            ("+", 2, [("Inl", vec![a]), ("Inr", vec![b])]),
            ("result", 2, [("Ok", vec![a]), ("Error", vec![b])]),
        ] {
            let data = types.declare(name, parameters[..arity].to_vec());
            for (name, fields) in constructors {
                types.add_constructor(data, name, fields);
            }
        }
        let answer = types.declare("answer", Vec::new());
        types.add_constructor(answer, "Finished", Vec::new());
        let [exception, raised] = ["exn", "raised"].map(|name| types.declare(name, Vec::new()));
        types.add_constructor(exception, "_", Vec::new());
        types.add_constructor(exception, "Invalid_argument", vec![Type::STRING]);
        types.add_constructor(raised, "Raised", vec![Type::EXCEPTION, Type::INT, Type::WORDS]);
        for (name, constructor) in
            [("int32", "Int32"), ("int64", "Int64"), ("nativeint", "Nativeint")]
        {
            let data = types.declare(name, Vec::new());
            types.add_constructor(data, constructor, vec![Type::INT]);
            types.definitions[data].form = Form::Sized;
        }
        types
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

    /// The type of one field of one constructor. It is worked out only when asked for, because a
    /// nested datatype has endless instances.
    pub fn field(&mut self, ty: Type, tag: Tag, index: usize) -> Type {
        let arguments = self.arguments(ty);
        match self.head(ty) {
            Head::Data(data) => {
                let definition = &self.definitions[data];
                let field = definition.constructors[tag as usize].fields[index];
                self.instantiate(field, &definition.parameters.clone(), &arguments)
            }
            Head::Mu => {
                self.rewrite(arguments[0], 0, &mut Memo::default(), &|types, leaf, depth| {
                    if types.head(leaf) == Head::Bound(depth) { ty } else { leaf }
                })
            }
            Head::Array => arguments[0],
            _ => arguments[index],
        }
    }

    pub fn fields(&mut self, ty: Type, tag: Tag) -> Vec<Type> {
        (0..self.field_count(ty, tag)).map(|index| self.field(ty, tag, index)).collect()
    }

    pub fn instantiate(
        &mut self,
        ty: Type,
        parameters: &[TypeVariable],
        arguments: &[Type],
    ) -> Type {
        if arguments.is_empty() {
            return ty;
        }
        let replacements: FxHashMap<_, _> = parameters.iter().zip(arguments).collect();
        self.substitute(ty, &mut Memo::default(), |variable| {
            replacements.get(&variable).map(|&&argument| argument)
        })
    }

    pub fn substitute(
        &mut self,
        ty: Type,
        memo: &mut Memo,
        replacement: impl Fn(TypeVariable) -> Option<Type>,
    ) -> Type {
        self.rewrite(ty, 0, memo, &|types, leaf, depth| match types.head(leaf) {
            Head::Variable(variable) => {
                replacement(variable).map_or(leaf, |new| types.shift(new, depth))
            }
            _ => leaf,
        })
    }

    /// Adjusts a type for its move under `binders` more `mu`s.
    fn shift(&mut self, ty: Type, binders: u32) -> Type {
        if binders == 0 || !self.is_inside_mu(ty) {
            return ty;
        }
        self.rewrite(ty, 0, &mut Memo::default(), &|types, leaf, depth| match types.head(leaf) {
            Head::Bound(index) => {
                types.make(Head::Bound(if index < depth { index } else { index + binders }), &[])
            }
            _ => leaf,
        })
    }

    /// Applies `leaf` to the variables and loose indices; `depth` counts the `mu`s passed.
    fn rewrite(
        &mut self,
        ty: Type,
        depth: u32,
        memo: &mut Memo,
        leaf: &dyn Fn(&mut Self, Type, u32) -> Type,
    ) -> Type {
        let Node { head, arguments, is_open, loose, .. } = self.nodes[ty].clone();
        if !is_open && loose <= depth {
            return ty;
        } else if arguments.is_empty() {
            return leaf(self, ty, depth);
        } else if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let inner = depth + u32::from(head == Head::Mu);
        let arguments: Vec<_> = deeper(|| {
            arguments.iter().map(|&argument| self.rewrite(argument, inner, memo, leaf)).collect()
        });
        let result = self.make(head, &arguments);
        memo.insert((ty, depth), result);
        result
    }
}
