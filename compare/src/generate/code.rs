//! Generated text, as a tree whose parts know what could stand in for them.

use std::fmt;
use std::rc::Rc;

use super::types::Type;

#[derive(Clone)]
pub(crate) enum Code {
    Text(Rc<str>),
    /// A pattern's variable, which may stand after `as`.
    Binder {
        name: Rc<str>,
        is_alias: bool,
    },
    Sequence(Vec<Code>),
    Part(Rc<Part>),
}

#[derive(Clone)]
pub(crate) struct Part {
    /// Absent for a declaration, a statement or an arm.
    pub(super) ty: Option<Type>,
    /// The least text that is valid in its place.
    pub(super) simplest: Rc<str>,
    pub(super) code: Code,
}

/// Joins text and code.
macro_rules! code {
    ($($piece:expr),* $(,)?) => {
        $crate::generate::Code::Sequence(vec![$($crate::generate::Code::from($piece)),*])
    };
}
pub(super) use code;

impl Code {
    pub(super) fn join(pieces: impl IntoIterator<Item = impl Into<Self>>, separator: &str) -> Self {
        Self::Sequence(
            pieces.into_iter().flat_map(|piece| [separator.into(), piece.into()]).skip(1).collect(),
        )
    }

    /// The pattern with a new name for each variable, or without those that are given none.
    pub(super) fn rebind(&self, rename: &impl Fn(&str) -> Option<Rc<str>>) -> Self {
        match *self {
            Self::Binder { ref name, is_alias } => match rename(name) {
                Some(name) => Self::Binder { name, is_alias },
                None if is_alias => "".into(),
                None => "_".into(),
            },
            Self::Sequence(ref pieces) => {
                Self::Sequence(pieces.iter().map(|piece| piece.rebind(rename)).collect())
            }
            Self::Text(_) | Self::Part(_) => self.clone(),
        }
    }

    /// Marks code that the program can do without.
    pub(super) fn optional(self) -> Self {
        Self::Part(Rc::new(Part { ty: None, simplest: "".into(), code: self }))
    }
}

impl From<&str> for Code {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<&String> for Code {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Code {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Binder { name: text, is_alias: false } => {
                formatter.write_str(text)
            }
            Self::Binder { name, is_alias: true } => write!(formatter, " as {name}"),
            Self::Sequence(pieces) => pieces.iter().try_for_each(|piece| piece.fmt(formatter)),
            Self::Part(part) => part.code.fmt(formatter),
        }
    }
}
