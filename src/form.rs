//! What the command can do with a program in any of the three intermediate languages.

use pcf_frontend::core;
use pcf_frontend::world::{Stop, World};
use pcf_middle::{cminor, cps};

pub(crate) trait Form {
    fn print(&self) -> String;
    fn check(&self) -> Result<(), String>;
    fn size(&self) -> usize;
    fn interpret(&self, world: &mut World) -> Result<(), Stop>;

    /// The file that the program's positions refer to, if that is not the one it was read from.
    fn origin(&self) -> Option<&str> {
        None
    }
}

impl Form for core::Program {
    fn print(&self) -> String {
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
}

impl Form for cps::Program {
    fn print(&self) -> String {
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
}

impl Form for cminor::Program {
    fn print(&self) -> String {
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

    fn origin(&self) -> Option<&str> {
        Some(&self.source)
    }
}
