//! The definitions in a syntax tree.

use super::{Expression, ExpressionKind, File, Item, ModuleKind, Pattern, Statement};
use crate::{Definition, Source, Span};

pub(crate) fn definitions(source: &Source, File { tree, items, .. }: &File) -> Vec<Definition> {
    let last = |span: Span| {
        source.text().floor_char_boundary((span.end - source.first_offset) as usize - 1)
    };
    let definition = |name: &str, span: Span| Definition {
        name: name.to_owned(),
        start: source.position(span.start),
        end: source.position(source.first_offset + last(span) as u32),
    };
    let binding = |&(pattern, value): &(Pattern, Expression)| {
        let name = if let [only] = tree.names_in(pattern)[..] { only.text } else { "" };
        // The value of `fix f …` starts before its name.
        let start = tree[pattern].span.start.min(tree[value].span.start);
        definition(name, Span { start, end: tree[value].span.end })
    };
    let mut definitions = Vec::new();
    let structures = tree.modules.values().filter_map(|module| {
        if let ModuleKind::Structure(items) = &module.kind { Some(items) } else { None }
    });
    for item in structures.flatten().chain(items) {
        match item {
            Item::Let(declaration) => definitions.extend(declaration.bindings.iter().map(binding)),
            Item::Expression(value) => definitions.push(definition("", tree[*value].span)),
            _ => {}
        }
    }
    for node in tree.expressions.values() {
        let ExpressionKind::Block(statements, _) = &node.kind else { continue };
        for statement in statements {
            let Statement::Let(declaration) = statement else { continue };
            let functions =
                declaration.bindings.iter().filter(|(_, value)| tree.is_function(*value));
            definitions.extend(functions.map(binding));
        }
    }
    definitions
}
