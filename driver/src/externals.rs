//! The C functions that a program declares, and the errors that point at them.

use pcf_frontend::service::External;
use pcf_frontend::{Diagnostic, Span};
use pcf_middle::cminor;

use crate::runner::Outcome;
use crate::{Error, Input, Pipeline};

#[derive(Default)]
pub struct Externals {
    declarations: Vec<(External, Span)>,
    are_refused: bool,
}

impl Externals {
    pub fn is_empty(&self) -> bool {
        self.declarations.is_empty()
    }

    pub(crate) fn keep_those_of(&mut self, program: &cminor::Program) {
        if !self.is_empty() {
            let called = program.externals();
            self.declarations.retain(|(external, _)| called.contains(external));
        }
    }

    /// Puts a failure to link at the declarations of the functions that are missing, if any are.
    pub fn explain(&self, error: pcf_backend::Error, input: &Input) -> Error {
        let missing = |&(external, span): &(External, Span)| {
            let symbol = external.symbol();
            error.undefined.iter().any(|undefined| undefined == symbol).then(|| {
                Diagnostic::error(span, format!("the C function `{symbol}` was not found"))
                    .label("it is declared here")
                    .help("name its `.c` file after the program, or its library with `-l`")
            })
        };
        let errors: Vec<_> = self.declarations.iter().filter_map(missing).collect();
        if errors.is_empty() {
            error.into()
        } else {
            Error::rejected(&errors, input.sources.files())
        }
    }
}

impl Pipeline<'_> {
    /// Makes it refuse a program that an interpreter could not run.
    pub fn for_interpreter(mut self) -> Self {
        self.externals.are_refused = true;
        self
    }

    /// Once there is Cminor, these are only the ones that it calls.
    pub fn into_externals(self) -> Externals {
        self.externals
    }

    pub(crate) fn declare(&mut self, declarations: Vec<(External, Span)>) -> Outcome {
        if let (true, Some(&(external, span))) = (self.externals.are_refused, declarations.first())
        {
            let problem =
                format!("an interpreter cannot call the C function `{}`", external.symbol());
            let refusal = Diagnostic::error(span, problem).help("use `pcf run` or `pcf build`");
            return Err(Error::rejected(&[refusal], self.input.sources.files()));
        }
        self.externals.declarations = declarations;
        Ok(())
    }
}
