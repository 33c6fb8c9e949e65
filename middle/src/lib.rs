//! From Core to Cminor. Internal to `pcf`.
//!
//! ```text
//! Core --specialise--> Core --to_cps--> cps --close--> closed --hoist--> hoisted --to_cminor--> Cminor
//! ```
//!
//! The [`optimise`] passes rewrite CPS in place, before closure conversion and after hoisting. A
//! [`lazy`] program joins the pipeline once it has been translated to strict Core.

mod close;
pub mod cminor;
pub mod cps;
mod fields;
pub mod graph;
mod hoist;
pub mod lazy;
mod lists;
mod names;
pub mod operator;
pub mod optimise;
mod specialise;
mod split;
mod to_cminor;
mod to_cps;

pub use close::close;
pub use hoist::hoist;
pub use names::UniqueNames;
pub use specialise::specialise;
pub use split::split;
pub use to_cminor::to_cminor;
pub use to_cps::to_cps;
