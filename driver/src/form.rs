//! What can be done with a program in any of the intermediate languages.

use pcf_frontend::world::{Stop, World};
use pcf_frontend::{Outline, Printout};
use pcf_frontend::{core, flat};
use pcf_middle::{cminor, cps, lazy};

pub trait Form {
    fn print(&self) -> Printout;
    fn check(&self) -> Result<(), String>;
    fn size(&self) -> usize;
    fn interpret(&self, world: &mut World) -> Result<(), Stop>;

    /// A lazy program has no interpreter until it is flat.
    fn can_run(&self) -> bool {
        true
    }

    /// Core is what the program means and Cminor is what the machine gets, so every build checks
    /// them.
    fn is_always_checked(&self) -> bool {
        false
    }

    /// The prover follows the passes on this form.
    fn as_cps(&mut self) -> Option<&mut cps::Program> {
        None
    }

    /// The file that the program's positions refer to, if that is not the one it was read from.
    fn origin(&self) -> Option<(&str, &Outline)> {
        None
    }
}

impl Form for core::Program {
    fn print(&self) -> Printout {
        core::print(self)
    }

    fn check(&self) -> Result<(), String> {
        core::check(self)
    }

    fn size(&self) -> usize {
        self.terms.expressions.len()
    }

    fn interpret(&self, world: &mut World) -> Result<(), Stop> {
        core::interpret(self, world)
    }

    fn can_run(&self) -> bool {
        self.evaluation == pcf_frontend::Evaluation::Strict
    }

    fn is_always_checked(&self) -> bool {
        true
    }
}

/// A flat program under its natural semantics.
pub(crate) struct Derivations(pub(crate) flat::Program);

/// A form that is a flat program. They differ only in how they run.
trait Flat {
    fn program(&self) -> &flat::Program;
    fn run(&self, world: &mut World) -> Result<(), Stop>;
}

impl Flat for flat::Program {
    fn program(&self) -> &flat::Program {
        self
    }

    fn run(&self, world: &mut World) -> Result<(), Stop> {
        flat::run(self, world, None)
    }
}

impl Flat for Derivations {
    fn program(&self) -> &flat::Program {
        &self.0
    }

    fn run(&self, world: &mut World) -> Result<(), Stop> {
        flat::derive(&self.0, world)
    }
}

impl Flat for lazy::Expanded {
    fn program(&self) -> &flat::Program {
        &self.0
    }

    fn run(&self, world: &mut World) -> Result<(), Stop> {
        core::interpret(&lazy::to_core(self.clone()), world)
    }
}

impl<T: Flat> Form for T {
    fn print(&self) -> Printout {
        flat::print(self.program())
    }

    fn check(&self) -> Result<(), String> {
        flat::check(self.program())
    }

    fn size(&self) -> usize {
        self.program().size()
    }

    fn interpret(&self, world: &mut World) -> Result<(), Stop> {
        self.run(world)
    }
}

impl Form for cps::Program {
    fn print(&self) -> Printout {
        cps::print(self)
    }

    fn check(&self) -> Result<(), String> {
        cps::check(self)
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn interpret(&self, world: &mut World) -> Result<(), Stop> {
        cps::interpret(self, world)
    }

    fn as_cps(&mut self) -> Option<&mut cps::Program> {
        Some(self)
    }
}

impl Form for cminor::Program {
    fn print(&self) -> Printout {
        cminor::print(self)
    }

    fn check(&self) -> Result<(), String> {
        cminor::check(self).map_err(|violation| violation.to_string())
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn interpret(&self, world: &mut World) -> Result<(), Stop> {
        cminor::interpret(self, world)
    }

    fn is_always_checked(&self) -> bool {
        true
    }

    fn origin(&self) -> Option<(&str, &Outline)> {
        Some((&self.source, &self.outline))
    }
}
