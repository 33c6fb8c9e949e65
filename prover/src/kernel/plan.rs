//! How to look for a proof. The kernel checks all that it takes from here.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::{FunctionId, Head, Label, Point, Variable, Word};

/// A value of the program before, in terms of those of the program after.
#[derive(Clone, PartialEq)]
pub(crate) enum Pattern {
    /// Nothing depends on it.
    Unused,
    /// It is what it is at this call, for which the function gets a proof of its own.
    Fixed,
    /// It is related to the parameter or the result at this place.
    Place(usize),
    /// It is the number at this place, wrapped at 63 bits.
    Wrapped(usize),
    /// It is the number at this place, but perhaps for its highest bit.
    LowBits(usize),
    Built(Head, Vec<Pattern>),
}

/// How a function of the program after implements one of the program before.
#[derive(Clone)]
pub(crate) struct Link {
    /// `None` for whichever unfolded one the other side calls, with the same arguments.
    pub(crate) function: Option<FunctionId>,
    /// One for each parameter before. A parameter after that none mentions is fixed.
    pub(crate) parameters: Vec<Pattern>,
    pub(crate) results: Vec<Pattern>,
}

/// A variable of the program before, or a field of the private cell that it holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Holder {
    Variable(Variable),
    Content(Variable, usize),
}

/// A block after, at which the paths that reach it become one.
#[derive(Clone, Default)]
pub(crate) struct Cut {
    /// Where the program before is then. `None` for its next meeting.
    pub(crate) point: Option<Point>,
    /// In terms of the block's parameters. `None` pairs the two blocks' parameters in order.
    pub(crate) relation: Option<Vec<(Holder, Pattern)>>,
    /// For each parameter, whether a loop passes it on unchanged.
    pub(crate) steady: Vec<bool>,
}

#[derive(Clone, Default)]
pub(crate) struct Guide {
    /// If there is none, a call of the function is followed into its body.
    pub(crate) link: Option<Link>,
    /// For each block.
    pub(crate) cuts: Vec<Option<Cut>>,
    /// The functions before whose code is in this one.
    pub(crate) absorbed: FxHashSet<FunctionId>,
    /// The blocks that may call such a function afresh, having run some of its code.
    pub(crate) restarts: FxHashSet<Label>,
}

#[derive(Default)]
pub(crate) struct Plan {
    /// For each function after.
    pub(crate) guides: FxHashMap<FunctionId, Guide>,
    /// The points of all the cuts.
    pub(crate) points: FxHashSet<Point>,
    /// The functions before that some function after implements.
    pub(crate) implemented: FxHashSet<FunctionId>,
    /// Those of them whose calls any function after may have replaced by their code.
    pub(crate) unfolded: FxHashSet<FunctionId>,
    /// For a type of closure before, how many arguments one takes at once after.
    pub(crate) arities: FxHashMap<u32, usize>,
    /// Or else the function that each constructor stands for after.
    pub(crate) members: FxHashMap<u32, Vec<FunctionId>>,
    /// By the numbers of their variables: the operations that others replace, and the objects that
    /// only the program before makes.
    pub(crate) rewritten: FxHashMap<u32, Word>,
    pub(crate) dropped: FxHashSet<u32>,
    /// The tests of sharing that the program after has replaced by their second way.
    pub(crate) unshared: FxHashSet<Point>,
    pub(crate) follows_intervals: bool,
    pub(crate) follows_memory: bool,
    pub(crate) follows_wraps: bool,
    pub(crate) follows_concatenations: bool,
    /// Functions before that write to nothing.
    pub(crate) readers: FxHashSet<FunctionId>,
}

impl Pattern {
    pub(crate) fn in_order(count: usize) -> Vec<Self> {
        (0..count).map(Self::Place).collect()
    }

    pub(super) fn is_in_order(patterns: &[Self], count: usize) -> bool {
        patterns.len() == count
            && (0..).zip(patterns).all(|(place, pattern)| *pattern == Self::Place(place))
    }

    pub(super) fn places(&self, visit: &mut impl FnMut(usize)) {
        match self {
            Self::Unused | Self::Fixed => {}
            Self::Place(place) | Self::Wrapped(place) | Self::LowBits(place) => visit(*place),
            Self::Built(_, parts) => parts.iter().for_each(|part| part.places(visit)),
        }
    }
}
