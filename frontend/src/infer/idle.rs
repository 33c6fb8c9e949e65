//! Warnings about a program that prints less than its author expects.

use super::Inference;
use super::scope::Sort;
use crate::core::{Binding, ExpressionKind};
use crate::syntax::{self, ExpressionKind as Syntax};
use crate::{Diagnostic, core};

impl Inference<'_> {
    /// For a program that only defines values.
    pub(super) fn warn_if_idle(&mut self, bindings: &[Binding]) {
        let is_defined = |value: core::Expression| {
            matches!(self.terms[value].kind, ExpressionKind::Function(..)) || self.is_inert(value)
        };
        if self.is_lazy() || !bindings.iter().flat_map(Binding::values).all(is_defined) {
            return;
        }
        let warning = match self.main_exports.get(Sort::Value, "main") {
            Some(main) => {
                Diagnostic::warning(main.span, "`main` is never called, so nothing is printed")
                    .help("no name is special: end the program with `let () = main ()`")
            }
            None => {
                let warning =
                    Diagnostic::general("this program only defines things, so nothing is printed");
                self.if_run =
                    Some(warning.into_warning().help("end it with `;;` and an expression"));
                return;
            }
        };
        self.diagnostics.push(warning);
    }

    /// `print "hello"` is a function that waits for a number.
    pub(super) fn warn_if_unfinished_print(
        &mut self,
        expression: syntax::Expression,
        value: core::Expression,
    ) {
        if let Syntax::Apply(function, arguments) = &self.tree[expression].kind
            && let (Syntax::Name(name), [_]) = (&self.tree[*function].kind, &arguments[..])
            && name.text == "print"
            && !self.survey.bound.contains("print")
            && self.unifier.as_function(self.terms[value].ty).is_some()
        {
            self.diagnostics.push(
                Diagnostic::warning(self.tree[expression].span, "this does not print the string")
                    .label("`print` takes the string as a label, and waits for a number")
                    .help("to print a string, write `print_endline`"),
            );
        }
    }
}
