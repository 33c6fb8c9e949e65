//! The whole compiler, a line a pass.

mod runner;

use clap::ValueEnum;
use pcf_backend::{self as backend, Executable, Options};
use pcf_frontend::{Dialect, Evaluation, core, flat};
use pcf_middle::{self as middle, cminor, cps, lazy, optimise};

use self::runner::always;
pub(crate) use self::runner::{Event, Pipeline};
use crate::failure::{Failure, Outcome};
use crate::form::{Derivations, Form};
use crate::input::Language;

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// A lazy program, with closed functions and only variables as arguments
    Flat,
    /// The same, run by its natural semantics and not by the small-step machine
    Natural,
    /// Typed and polymorphic; for a lazy program, with thunks and search made explicit
    Core,
    /// Core with a copy of each definition for each of its types
    #[value(alias = "specialized")]
    Specialised,
    /// Continuation-passing style
    Cps,
    /// CPS whose functions have no free variables
    Closed,
    /// CPS whose functions are all at the top level
    Hoisted,
    /// Words, pointers and explicit allocation
    Cminor,
}

impl Pipeline<'_> {
    pub(crate) fn inferred(
        &mut self,
        dialect: Dialect,
        evaluation: Evaluation,
    ) -> Outcome<core::Program> {
        self.pass("infer", |this| this.analyse(dialect, evaluation))
    }

    pub(crate) fn flat(&mut self) -> Outcome<flat::Program> {
        let Language::Lazy(dialect, search) = self.input.language else {
            return Err(Failure::usage("only a lazy program has a flat form"));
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
                return Err(Failure::usage("a Cminor program has no earlier stage than `cminor`"));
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

    pub(crate) fn cminor(&mut self) -> Outcome<cminor::Program> {
        let source = &self.input.source;
        let program = if self.input.language != Language::Cminor {
            let hoisted = self.hoisted()?;
            self.pass("to-cminor", |_| Ok(middle::to_cminor(&hoisted, source.name())))?
        } else {
            self.pass("parse", |_| {
                cminor::parse(source).map_err(|error| Failure::rejected(&[error], source))
            })?
        };
        self.reach(Stage::Cminor, program)
    }

    pub(crate) fn object(&mut self, options: Options) -> Outcome<Vec<u8>> {
        let program = self.cminor()?;
        self.timed("cranelift", |_| Ok(backend::object_file(&program, options)?), Vec::len)
    }

    pub(crate) fn executable(&mut self, options: Options) -> Outcome<Executable> {
        let object = self.object(options)?;
        let size = |executable: &Executable| {
            executable.path().metadata().map_or(0, |metadata| metadata.len() as usize)
        };
        self.timed("link", |_| Ok(backend::link(&object, options)?), size)
    }

    pub(crate) fn until(&mut self, stage: Stage) -> Outcome<Box<dyn Form>> {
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
