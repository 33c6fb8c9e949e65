//! The whole compiler as a library. Internal to `pcf`.
//!
//! Start at `pipeline.rs`, which has a line for each pass. Nothing here reads a file, starts a
//! process or looks at a clock: a caller that wants warnings or timings watches for an [`Event`].

mod error;
mod examination;
mod externals;
mod form;
mod input;
mod json;
mod modules;
mod pipeline;
mod proving;
mod runner;
mod session;

pub use pcf_middle::lazy::REORDERING;
pub use pcf_middle::optimise::{RETIRED, names as optimisations};
pub use pcf_prover::{Explanation, Verdict};

pub use self::error::{Error, Fault, panic_message, render};
pub use self::examination::Examination;
pub use self::externals::Externals;
pub use self::form::Form;
pub use self::input::{Input, Language, Reading};
pub use self::json::diagnostic_json;
pub use self::modules::Folders;
pub use self::pipeline::Stage;
pub use self::proving::{Proving, describe};
pub use self::runner::{Event, Pipeline, Settings};
pub use self::session::{Host, Session};
