//! The definitions in a syntax tree.

use super::{Expression, ExpressionKind, Item, Pattern, Statement, Tree};
use crate::{Definition, Outline, Source, Span};

/// The tree must hold only the user's program.
pub(crate) fn outline(source: &Source, tree: &Tree, items: &[Item]) -> Outline {
    let definition = |name: &str, span: Span| Definition {
        name: name.to_owned(),
        start: source.position(span.start),
        end: source.position(source.text().floor_char_boundary(span.end as usize - 1) as u32),
    };
    let binding = |&(pattern, value): &(Pattern, Expression)| {
        let name = if let [only] = tree.names_in(pattern)[..] { only.text } else { "" };
        // The value of `fix f …` starts before its name.
        let start = tree[pattern].span.start.min(tree[value].span.start);
        definition(name, Span { start, end: tree[value].span.end })
    };
    let mut definitions = Vec::new();
    for item in items {
        match item {
            Item::Let(declaration) => definitions.extend(declaration.bindings.iter().map(binding)),
            Item::Expression(value) => definitions.push(definition("", tree[*value].span)),
            Item::Types(_) | Item::Exception(_) | Item::Broken { .. } => {}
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
    Outline::new(definitions)
}
