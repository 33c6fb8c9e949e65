//! The whole compiler, a line a pass.

use pcf_backend::{self as backend, Listing, Options};
use pcf_frontend::{Dialect, Evaluation, core, flat};
use pcf_middle::{self as middle, cminor, cps, lazy, optimise};

use crate::form::{Derivations, Form};
use crate::runner::{Outcome, always};
use crate::{Error, Language, Pipeline};

/// The forms that can be printed and interpreted, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Flat,
    /// The flat form again, under its natural semantics.
    Natural,
    Core,
    Specialised,
    Cps,
    Closed,
    Hoisted,
    Cminor,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Natural => "natural",
            Self::Core => "core",
            Self::Specialised => "specialised",
            Self::Cps => "cps",
            Self::Closed => "closed",
            Self::Hoisted => "hoisted",
            Self::Cminor => "cminor",
        }
    }
}

impl Pipeline<'_> {
    pub fn inferred(&mut self, dialect: Dialect, evaluation: Evaluation) -> Outcome<core::Program> {
        self.pass("infer", |this| this.analyse(dialect, evaluation))
    }

    pub fn flat(&mut self) -> Outcome<flat::Program> {
        let Language::Lazy(dialect, search) = self.input.language else {
            return Err(Error::request("only a lazy program has a flat form"));
        };
        let core = self.inferred(dialect, Evaluation::Lazy)?;
        let core = self.pass("specialise", |_| Ok(middle::specialise(core)?))?;
        let program = self.pass("normalise", |_| Ok(flat::normalise(core, search)?))?;
        self.reach(Stage::Flat, program)
    }

    fn natural(&mut self) -> Outcome<Derivations> {
        let program = self.flat()?;
        self.reach(Stage::Natural, Derivations(program))
    }

    fn translated(&mut self) -> Outcome<core::Program> {
        let Derivations(flat) = self.natural()?;
        let mut program = self.pass("expand", |_| Ok(lazy::expand(flat)))?;
        self.optimise(&mut program, lazy::PHASES)?;
        self.pass("to-core", |_| Ok(lazy::to_core(program)))
    }

    fn core(&mut self) -> Outcome<core::Program> {
        let program = match self.input.language {
            Language::Strict(dialect) => self.inferred(dialect, Evaluation::Strict)?,
            Language::Lazy(..) => self.translated()?,
            Language::Cminor => {
                return Err(Error::request("a Cminor program has no earlier stage than `cminor`"));
            }
        };
        self.reach(Stage::Core, program)
    }

    fn specialised(&mut self) -> Outcome<core::Program> {
        let core = self.core()?;
        let program = self.pass("specialise", |_| Ok(middle::specialise(core)?))?;
        self.reach(Stage::Specialised, program)
    }

    fn cps(&mut self) -> Outcome<cps::Program> {
        let core = self.specialised()?;
        let mut program = self.pass("to-cps", |_| Ok(middle::to_cps(core)))?;
        self.optimise(&mut program, optimise::NESTED)?;
        self.reach(Stage::Cps, program)
    }

    fn closed(&mut self) -> Outcome<cps::Program> {
        let mut program = self.cps()?;
        self.rewrite("close", &mut program, always(middle::close))?;
        self.reach(Stage::Closed, program)
    }

    fn hoisted(&mut self) -> Outcome<cps::Program> {
        let mut program = self.closed()?;
        self.rewrite("hoist", &mut program, always(middle::hoist))?;
        self.optimise(&mut program, optimise::HOISTED)?;
        self.rewrite("split", &mut program, middle::split)?;
        self.reach(Stage::Hoisted, program)
    }

    fn cminor(&mut self) -> Outcome<cminor::Program> {
        let source = self.input.source();
        let program = if self.input.language != Language::Cminor {
            let hoisted = self.hoisted()?;
            self.pass("to-cminor", |this| {
                Ok(middle::to_cminor(&hoisted, source.name(), &this.outline))
            })?
        } else {
            self.pass("parse", |_| {
                cminor::parse(source)
                    .map_err(|error| Error::rejected(&[error], self.input.sources.files()))
            })?
        };
        self.outline.clone_from(&program.outline);
        self.reach(Stage::Cminor, program)
    }

    pub fn object(&mut self, options: Options) -> Outcome<Vec<u8>> {
        let program = self.cminor()?;
        self.step("cranelift", |_| Ok(backend::object_file(&program, options)?), Vec::len)
    }

    pub fn listing(&mut self, options: Options, listing: Listing) -> Outcome<String> {
        let program = self.cminor()?;
        self.step("cranelift", |_| Ok(backend::list(&program, options, listing)?), String::len)
    }

    pub fn until(&mut self, stage: Stage) -> Outcome<Box<dyn Form>> {
        Ok(match stage {
            Stage::Flat => Box::new(self.flat()?),
            Stage::Natural => Box::new(self.natural()?),
            Stage::Core => Box::new(self.core()?),
            Stage::Specialised => Box::new(self.specialised()?),
            Stage::Cps => Box::new(self.cps()?),
            Stage::Closed => Box::new(self.closed()?),
            Stage::Hoisted => Box::new(self.hoisted()?),
            Stage::Cminor => Box::new(self.cminor()?),
        })
    }
}
