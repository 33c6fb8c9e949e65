//! Errors, warnings and their repairs.

use pcf_driver::Input;
use pcf_frontend::{Diagnostic, Effort, Severity, Span};
use serde_json::{Value, json};

use crate::documents::Documents;
use crate::places::{offset, range};

/// An editor is slow to draw more.
const MOST: usize = 200;

impl Documents<'_> {
    pub(crate) fn location(&self, input: &Input, span: Span) -> Value {
        let file = input.sources.at(span.start);
        json!({ "uri": self.uri(file), "range": range(file, span) })
    }

    pub(crate) fn diagnostics(&self, uri: &str) -> Vec<Value> {
        let input = match self.program(uri) {
            Some(Ok(input)) => input,
            Some(Err(error)) => return vec![describe(&error, None, error.message())],
            None => return Vec::new(),
        };
        let found = input.examine(Effort::Quick).diagnostics;
        found
            .iter()
            .filter_map(|diagnostic| self.shown_in(uri, &input, diagnostic))
            .take(MOST)
            .collect()
    }

    /// Another file's error is shown too, since it stops this one from running.
    fn shown_in(&self, uri: &str, input: &Input, diagnostic: &Diagnostic) -> Option<Value> {
        let marks: Vec<_> = diagnostic
            .marks()
            .iter()
            .map(|(span, label)| (self.location(input, *span), label))
            .collect();
        let own = marks.iter().position(|(location, _)| location["uri"] == uri);
        let mut message = diagnostic.message().to_owned();
        if let Some(span) = diagnostic.span().filter(|_| own != Some(0)) {
            (diagnostic.severity() == Severity::Error).then_some(())?;
            message = format!("in {}: {message}", input.sources.at(span.start).name());
        }
        let labels = marks.first().map(|(_, label)| *label).filter(|label| !label.is_empty());
        labels
            .into_iter()
            .chain(diagnostic.advice())
            .for_each(|line| message += &format!("\n{line}"));

        let mut described = describe(diagnostic, own.map(|own| &marks[own].0["range"]), &message);
        let others = marks.iter().skip(usize::from(own == Some(0)));
        described["relatedInformation"] = others
            .map(|(location, label)| json!({ "location": location, "message": if label.is_empty() { diagnostic.message() } else { label } }))
            .collect();
        Some(described)
    }

    /// Those of the errors on the lines of this range.
    pub(crate) fn repairs(&self, uri: &str, lines: &Value) -> Option<Value> {
        let input = self.program(uri)?.ok()?;
        let file = input.sources.files().iter().find(|file| self.uri(file) == uri)?;
        let start = offset(file, &json!({ "line": lines["start"]["line"], "character": 0 }))?;
        let end = offset(file, &json!({ "line": lines["end"]["line"], "character": u32::MAX }))
            .unwrap_or(start);
        let action = |diagnostic: &Diagnostic| {
            diagnostic.span().filter(|span| span.start <= end && start <= span.end)?;
            diagnostic.edits().first().filter(|(span, _)| file.holds(span.start))?;
            let edits = diagnostic
                .edits()
                .iter()
                .map(|(span, text)| json!({ "range": range(file, *span), "newText": text }));
            Some(
                json!({ "title": diagnostic.advice().last()?, "kind": "quickfix", "edit": { "changes": { uri: Vec::from_iter(edits) } } }),
            )
        };
        Some(input.examine(Effort::Quick).diagnostics.iter().filter_map(action).collect())
    }
}

/// One with no place is shown at the top of the file.
fn describe(diagnostic: &Diagnostic, range: Option<&Value>, message: &str) -> Value {
    let top = json!({ "line": 0, "character": 0 });
    json!({
        "range": range.unwrap_or(&json!({ "start": top, "end": top })),
        "severity": if diagnostic.severity() == Severity::Error { 1 } else { 2 },
        "source": "pcf",
        "message": message,
    })
}
