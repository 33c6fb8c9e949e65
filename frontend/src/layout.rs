//! Laying out a document whose parts carry their places in the source.

use std::convert::Infallible;

use pretty::{Arena, DocBuilder, Render, RenderAnnotated};

use crate::{Position, Printout};

const WIDTH: usize = 100;

pub(crate) type Document<'a> = DocBuilder<'a, Arena<'a, Position>, Position>;

/// Adds the document, and ends its last line.
pub(crate) fn lay_out(document: Document, printout: &mut Printout) {
    let Ok(()) = document.render_raw(WIDTH, &mut Page(printout));
    printout.write("\n");
}

struct Page<'a>(&'a mut Printout);

impl Render for Page<'_> {
    type Error = Infallible;

    fn write_str(&mut self, text: &str) -> Result<usize, Infallible> {
        self.0.write(text);
        Ok(text.len())
    }

    fn fail_doc(&self) -> Infallible {
        unreachable!("no printer makes a document that fails")
    }
}

impl RenderAnnotated<'_, Position> for Page<'_> {
    fn push_annotation(&mut self, origin: &Position) -> Result<(), Infallible> {
        self.0.mark(*origin);
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}
