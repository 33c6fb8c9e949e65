//! Diagnostics as JSON. `docs/command.md` has the format.

use pcf_frontend::{Diagnostic, Severity, Source, Span};
use serde_json::{Value, json};

pub fn diagnostic_json(diagnostic: &Diagnostic, files: &[Source]) -> Value {
    let places = |items: &[(Span, String)], key: &str| -> Vec<Value> {
        let place = |(span, text): &(Span, String)| {
            let file = files.iter().find(|file| file.holds(span.start))?;
            let [start, end] = [span.start, span.end].map(|offset| {
                let position = file.own_position(offset);
                json!({ "line": position.line, "column": position.column })
            });
            Some(json!({ "file": file.name(), "start": start, "end": end, key: text }))
        };
        items.iter().filter_map(place).collect()
    };
    json!({
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message(),
        "places": places(diagnostic.marks(), "label"),
        "help": diagnostic.advice(),
        "edits": places(diagnostic.edits(), "text"),
        "rendered": anstream::adapter::strip_str(&diagnostic.render(files)).to_string(),
    })
}
