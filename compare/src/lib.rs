//! The statement that every pass preserves meaning, checked by running it. Internal to `pcf`.
//!
//! A [`Subject`] is run at every stage and natively, which gives a [`Trial`]. A [`Campaign`] does
//! that for [generated](generate) programs, and shrinks one that fails.

mod broker;
mod campaign;
mod capture;
mod generate;
mod observation;
mod overlay;
mod process;
mod quota;
pub mod report;
mod requests;
mod survey;
mod system;
mod trial;

pub use self::campaign::{Campaign, Sample};
pub use self::generate::{Family, Generated, Subset, generate};
pub use self::observation::{Bench, Verdict};
pub use self::requests::answer;
pub use self::survey::Survey;
pub use self::system::{bytes_of, open, path_of};
pub use self::trial::{Subject, Trial};
