//! Hover, definition, completion and the outline.

use pcf_driver::Input;
use pcf_frontend::{Completion, Insight, Source, Span, Symbol, SymbolKind};
use serde_json::{Value, json};

use crate::documents::{Documents, is_interface};
use crate::places::{offset, range};

impl Documents<'_> {
    fn implementation(&self, uri: &str) -> Option<Input> {
        if is_interface(uri) { None } else { self.program(uri)?.ok() }
    }

    fn probe(&self, uri: &str, position: &Value) -> Option<(Insight, Input)> {
        let input = self.implementation(uri)?;
        Some((input.probe(offset(input.source(), position)?, false), input))
    }

    pub(crate) fn hover(&self, uri: &str, position: &Value) -> Option<Value> {
        let (insight, input) = self.probe(uri, position)?;
        let (span, text) = insight.description?;
        Some(
            json!({ "contents": { "language": "ocaml", "value": text }, "range": range(input.source(), span) }),
        )
    }

    pub(crate) fn definition(&self, uri: &str, position: &Value) -> Option<Value> {
        let (insight, input) = self.probe(uri, position)?;
        let span = insight.definition?;
        self.behind_interface(input.sources.at(span.start), span)
            .or_else(|| Some(self.location(&input, span)))
    }

    /// The checker knows a name by its interface, but a reader wants its code.
    fn behind_interface(&self, file: &Source, name: Span) -> Option<Value> {
        let input = self.program(Some(&self.uri(file)).filter(|uri| is_interface(uri))?)?.ok()?;
        let symbols = input.symbols();
        let mut found = Vec::new();
        let mut pending = Vec::from_iter(&symbols);
        while let Some(symbol) = pending.pop() {
            found.extend((symbol.name == file.text_at(name)).then_some(symbol.span));
            pending.extend(&symbol.members);
        }
        // Among namesakes, the interface's own line is safer than a guess.
        if let [only] = found[..] { Some(self.location(&input, only)) } else { None }
    }

    pub(crate) fn completion(&self, uri: &str, position: &Value) -> Option<Value> {
        let source = self.source(uri).filter(|_| !is_interface(uri))?.ok()?;
        let (offset, mut text) = (offset(&source, position)?, source.text().to_owned());
        // With one more letter there is a name here even after a dot, and it is no keyword.
        text.insert(offset as usize, 'x');
        let insight = self.starting_from(source.name(), &text).ok()?.probe(offset, true);
        let item = |Completion { name, kind, ty }| json!({ "label": name, "kind": numbers(kind).0, "detail": ty });
        // A shorter list has more types in it, so the editor should ask again.
        Some(
            json!({ "isIncomplete": true, "items": Vec::from_iter(insight.completions.into_iter().map(item)) }),
        )
    }

    pub(crate) fn outline(&self, uri: &str) -> Option<Value> {
        let input = self.implementation(uri)?;
        Some(outline(input.source(), &input.symbols()))
    }
}

fn outline(file: &Source, symbols: &[Symbol]) -> Value {
    let entry = |symbol: &Symbol| {
        json!({
            "name": symbol.name,
            "kind": numbers(symbol.kind).1,
            "range": range(file, symbol.extent),
            "selectionRange": range(file, symbol.span),
            "children": outline(file, &symbol.members),
        })
    };
    symbols.iter().map(entry).collect()
}

/// The protocol's `CompletionItemKind` and `SymbolKind`.
fn numbers(kind: SymbolKind) -> (u8, u8) {
    match kind {
        SymbolKind::Value => (6, 13),
        SymbolKind::Function => (3, 12),
        SymbolKind::Type => (22, 23),
        SymbolKind::Constructor => (20, 22),
        SymbolKind::Field => (5, 8),
        SymbolKind::Module => (9, 2),
        SymbolKind::Signature => (8, 11),
    }
}
