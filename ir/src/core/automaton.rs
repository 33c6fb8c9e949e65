//! What the match compiler makes of a `match`: a graph that tests one part of the value at a time.

use cranelift_entity::{PrimaryMap, entity_impl};

use super::{Literal, Variable};
use crate::types::{Tag, Type};

/// A part of the value being matched.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path(u32);
entity_impl!(Path);

impl Path {
    pub const WHOLE: Self = Self(0);
}

#[derive(Clone, Copy)]
pub struct Part {
    pub ty: Type,
    /// Absent for [`Path::WHOLE`].
    pub field: Option<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Field {
    pub parent: Path,
    pub tag: Tag,
    pub index: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node);

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Test {
    Tag(Tag),
    Literal(Literal),
}

#[derive(Clone)]
pub enum Decision {
    /// There is no default if the cases cover the type.
    Switch {
        path: Path,
        cases: Vec<(Test, Node)>,
        default: Option<Node>,
    },
    /// `otherwise` is where to go on if the arm has a guard and it fails.
    Arm {
        arm: usize,
        bindings: Vec<(Variable, Path)>,
        otherwise: Option<Node>,
    },
    Fail,
}

#[derive(Clone)]
pub struct Automaton {
    pub parts: PrimaryMap<Path, Part>,
    /// A node comes after those that it leads to.
    pub nodes: PrimaryMap<Node, Decision>,
    pub start: Node,
}

impl Decision {
    pub fn successors(&self) -> Vec<Node> {
        match self {
            Self::Switch { cases, default, .. } => {
                cases.iter().map(|&(_, node)| node).chain(*default).collect()
            }
            Self::Arm { otherwise, .. } => otherwise.iter().copied().collect(),
            Self::Fail => Vec::new(),
        }
    }
}
