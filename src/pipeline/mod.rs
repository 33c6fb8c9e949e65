//! The whole compiler, a line a pass.

mod runner;

use clap::ValueEnum;
use pcf_backend::{self as backend, Executable, Options};
use pcf_frontend::{Dialect, core};
use pcf_middle::{self as middle, cminor, cps, optimise};

use self::runner::always;
pub(crate) use self::runner::{Event, Pipeline};
use crate::failure::{Failure, Outcome};
use crate::form::Form;
use crate::input::Language;

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// Typed and polymorphic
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
    pub(crate) fn core(&mut self, dialect: Dialect) -> Outcome<core::Program> {
        let program = self.pass("infer", |this| this.analyse(dialect))?;
        self.reach(Stage::Core, program)
    }

    fn specialised(&mut self, dialect: Dialect) -> Outcome<core::Program> {
        let core = self.core(dialect)?;
        let program = self.pass("specialise", |_| Ok(middle::specialise(core)?))?;
        self.reach(Stage::Specialised, program)
    }

    fn cps(&mut self, dialect: Dialect) -> Outcome<cps::Program> {
        let core = self.specialised(dialect)?;
        let mut program = self.pass("to-cps", |_| Ok(middle::to_cps(core)))?;
        self.optimise(&mut program, optimise::NESTED)?;
        self.reach(Stage::Cps, program)
    }

    fn closed(&mut self, dialect: Dialect) -> Outcome<cps::Program> {
        let mut program = self.cps(dialect)?;
        self.rewrite("close", &mut program, always(middle::close))?;
        self.reach(Stage::Closed, program)
    }

    fn hoisted(&mut self, dialect: Dialect) -> Outcome<cps::Program> {
        let mut program = self.closed(dialect)?;
        self.rewrite("hoist", &mut program, always(middle::hoist))?;
        self.optimise(&mut program, optimise::HOISTED)?;
        self.rewrite("split", &mut program, middle::split)?;
        self.reach(Stage::Hoisted, program)
    }

    pub(crate) fn cminor(&mut self) -> Outcome<cminor::Program> {
        let source = &self.input.source;
        let program = if let Language::Source(dialect) = self.input.language {
            let hoisted = self.hoisted(dialect)?;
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
        self.timed("link", |_| Ok(backend::link(&object, options.target)?), size)
    }

    pub(crate) fn until(&mut self, stage: Stage) -> Outcome<Box<dyn Form>> {
        Ok(match (stage, self.input.language) {
            (Stage::Cminor, _) => Box::new(self.cminor()?),
            (_, Language::Cminor) => {
                return Err(Failure::usage("a Cminor program has no earlier stage than `cminor`"));
            }
            (Stage::Core, Language::Source(dialect)) => Box::new(self.core(dialect)?),
            (Stage::Specialised, Language::Source(dialect)) => Box::new(self.specialised(dialect)?),
            (Stage::Cps, Language::Source(dialect)) => Box::new(self.cps(dialect)?),
            (Stage::Closed, Language::Source(dialect)) => Box::new(self.closed(dialect)?),
            (Stage::Hoisted, Language::Source(dialect)) => Box::new(self.hoisted(dialect)?),
        })
    }
}
