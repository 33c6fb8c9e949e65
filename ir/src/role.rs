//! What the collector may do with an object, besides moving it. To all else, each is plain data.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    #[default]
    Plain,
    /// A cell of a state and then a value of its own type. Once it has the value, a field that
    /// points to the cell may be given the value instead.
    Thunk,
    /// The state of a thunk that selects this field: a cell for a tuple, and then nothing. Once the
    /// cell has its tuple, those two may be replaced by nothing and then the field.
    Selector(usize),
}
