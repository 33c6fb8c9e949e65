//! The whole compiler, a line a pass.

use pcf_backend::{self as backend, Listing, Options};
use pcf_frontend::{Dialect, Evaluation, Printout, core, flat};
use pcf_ir::hints::{Instances, Lowering};
use pcf_middle::{self as middle, cminor, cps, lazy, optimise};

use crate::form::{Derivations, Form};
use crate::runner::Outcome;
use crate::{Error, Event, Input, Language, Pipeline};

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
    /// Those that have a text of their own.
    pub const PRINTED: [Self; 7] = [
        Self::Flat,
        Self::Core,
        Self::Specialised,
        Self::Cps,
        Self::Closed,
        Self::Hoisted,
        Self::Cminor,
    ];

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
        let core = self.pass("specialise", |_| Ok(middle::specialise(core, None)?))?;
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
        (self.watcher)(Event::Warned(self.if_run.take().as_slice()));
        self.reach(Stage::Core, program)
    }

    fn specialised(&mut self) -> Outcome<core::Program> {
        let core = self.core()?;
        let mut claim = self.proves().then(|| (core.clone(), Instances::default()));
        let hints = claim.as_mut().map(|(_, hints)| hints);
        let program = self.pass("specialise", |_| Ok(middle::specialise(core, hints)?))?;
        if let Some((core, hints)) = claim {
            self.prove_specialisation(&core, &program, &hints)?;
        }
        self.reach(Stage::Specialised, program)
    }

    fn cps(&mut self) -> Outcome<cps::Program> {
        let core = self.specialised()?;
        let mut program = self.pass("to-cps", |this| Ok(middle::to_cps(&core, this.proves())))?;
        self.prove_conversion(core, &mut program)?;
        self.optimise(&mut program, optimise::NESTED)?;
        self.reach(Stage::Cps, program)
    }

    fn closed(&mut self) -> Outcome<cps::Program> {
        let mut program = self.cps()?;
        self.translate("close", &mut program, middle::close)?;
        self.reach(Stage::Closed, program)
    }

    fn hoisted(&mut self) -> Outcome<cps::Program> {
        let mut program = self.closed()?;
        self.translate("hoist", &mut program, middle::hoist)?;
        self.optimise(&mut program, optimise::HOISTED)?;
        self.rewrite("split", &mut program, middle::split)?;
        self.reach(Stage::Hoisted, program)
    }

    pub(crate) fn lowered(&mut self, hints: Option<&mut Lowering>) -> Outcome<cminor::Program> {
        let (hoisted, source) = (self.hoisted()?, self.input.source().name());
        self.pass("to-cminor", |this| Ok(middle::to_cminor(&hoisted, source, &this.outline, hints)))
    }

    pub(crate) fn parsed(&mut self, input: &Input) -> Outcome<cminor::Program> {
        let rejected = |error| Error::rejected(&[error], input.sources.files());
        self.pass("parse", |this| {
            let (program, externals) =
                cminor::parse_with_externals(input.source()).map_err(rejected)?;
            this.declare(externals).map(|()| program)
        })
    }

    fn cminor(&mut self) -> Outcome<cminor::Program> {
        let program = match self.input.language {
            _ if self.proves() => self.prove(None)?,
            Language::Cminor => self.parsed(self.input)?,
            _ => self.lowered(None)?,
        };
        self.outline.clone_from(&program.outline);
        self.externals.keep_those_of(&program);
        self.reach(Stage::Cminor, program)
    }

    pub fn object(&mut self, options: Options) -> Outcome<Vec<u8>> {
        let program = self.cminor()?;
        self.step("cranelift", |_| Ok(backend::object_file(&program, options)?), Vec::len)
    }

    pub fn listing(&mut self, options: Options, listing: Listing) -> Outcome<Printout> {
        let program = self.cminor()?;
        self.step(
            "cranelift",
            |_| Ok(backend::list(&program, options, listing)?),
            |list| list.text.len(),
        )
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
