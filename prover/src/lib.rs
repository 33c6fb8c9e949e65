//! Decides whether each step of a compilation has kept the program's meaning. Internal to `pcf`.
//!
//! ```text
//! program before --meaning-->  kernel's language  <--meaning-- program after
//!                                     |
//!                   hints --planning--+--kernel--> proved, or not
//! ```
//!
//! This crate sees the datatypes of the intermediate languages, and no pass. All of it is trusted
//! but [`planning`]. `docs/prover.md` states the claim.

mod chain;
mod kernel;
mod language;
mod meaning;
mod planning;
mod specialisation;

use pcf_ir::Position;

pub use self::chain::Chain;
pub use self::planning::transfer;
pub use self::specialisation::prove_specialisation;

pub type Verdict = Result<Proof, Failure>;

#[derive(Default)]
pub struct Proof {
    /// How many things had to be shown.
    pub obligations: usize,
    /// Empty unless they were asked for.
    pub explanations: Vec<Explanation>,
}

/// How one function was proved.
pub struct Explanation {
    pub function: String,
    pub relation: Vec<String>,
    /// The effects, calls and returns that had to match.
    pub events: usize,
    /// The conditions that had to follow from what was known.
    pub conditions: usize,
    /// The places where a relation had to hold.
    pub cuts: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Failure {
    pub function: String,
    pub position: Position,
    pub reason: String,
    /// What could not be related: one of the program before, and one of the program after.
    pub terms: Option<[String; 2]>,
}

impl Failure {
    fn because(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), ..Self::default() }
    }
}

impl From<String> for Failure {
    fn from(reason: String) -> Self {
        Self::because(reason)
    }
}
