//! The types that every program starts with. Each constant is the index that its type gets from the
//! order in which they are made here.

use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Data, Form, Head, Tag, Type, Types};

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
