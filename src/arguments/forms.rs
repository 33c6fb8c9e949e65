//! The names that `--emit` and `--stage` take, with their help.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use pcf_driver::Stage;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Emit {
    Stage(Stage),
    Passes,
    Clif,
    Assembly,
    Object,
}

impl ValueEnum for Emit {
    fn value_variants<'a>() -> &'a [Self] {
        use Stage::*;
        &[
            Self::Stage(Flat),
            Self::Stage(Core),
            Self::Stage(Specialised),
            Self::Stage(Cps),
            Self::Stage(Closed),
            Self::Stage(Hoisted),
            Self::Stage(Cminor),
            Self::Passes,
            Self::Clif,
            Self::Assembly,
            Self::Object,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Stage(stage) => return StageChoice(*stage).to_possible_value(),
            Self::Passes => ("passes", "The program after every pass that changes it"),
            Self::Clif => ("clif", "Cranelift's IR"),
            Self::Assembly => ("asm", "The machine code, as Cranelift lists it"),
            Self::Object => ("obj", "An object file"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct StageChoice(pub(crate) Stage);

impl ValueEnum for StageChoice {
    fn value_variants<'a>() -> &'a [Self] {
        use Stage::*;
        &[
            Self(Flat),
            Self(Natural),
            Self(Core),
            Self(Specialised),
            Self(Cps),
            Self(Closed),
            Self(Hoisted),
            Self(Cminor),
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self.0 {
            Stage::Flat => "A lazy program, with closed functions and only variables as arguments",
            Stage::Natural => {
                "The same, run by its natural semantics and not by the small-step machine"
            }
            Stage::Core => {
                "Typed and polymorphic; for a lazy program, with thunks and search made explicit"
            }
            Stage::Specialised => "Core with a copy of each definition for each of its types",
            Stage::Cps => "Continuation-passing style",
            Stage::Closed => "CPS whose functions have no free variables",
            Stage::Hoisted => "CPS whose functions are all at the top level",
            Stage::Cminor => "Words, pointers and explicit allocation",
        };
        let alias = (self.0 == Stage::Specialised).then_some("specialized");
        Some(PossibleValue::new(self.0.name()).aliases(alias).help(help))
    }
}
