//! The definitions in a syntax tree.

use super::{
    Expression, ExpressionKind, File, Item, Module, ModuleKind, Name, Pattern, Statement, Tree,
    TypeDefinition, parse_tolerantly,
};
use crate::limits::deeper;
use crate::{Definition, Dialect, Evaluation, Source, Span};

/// A line of a file's outline.
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// Of the name.
    pub span: Span,
    /// From the name to the end of what is known of the definition.
    pub extent: Span,
    pub members: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Value,
    Function,
    Type,
    Constructor,
    Field,
    Module,
    Signature,
}

/// The file may have errors.
pub fn symbols(source: &Source, dialect: Dialect, evaluation: Evaluation) -> Vec<Symbol> {
    let file = parse_tolerantly(source, dialect, evaluation);
    symbols_of(&file.tree, &file.items, 0)
}

fn symbols_of(tree: &Tree, items: &[Item], depth: usize) -> Vec<Symbol> {
    /// An editor shows no more, and JSON readers take no more.
    const DEEPEST: usize = 16;
    let symbol = |name: Name, kind, end: Span, members: Vec<Symbol>| {
        let end =
            members.iter().map(|last| last.extent.end).fold(end.end.max(name.span.end), u32::max);
        Symbol {
            name: name.text.to_owned(),
            kind,
            span: name.span,
            extent: Span { end, ..name.span },
            members,
        }
    };
    let leaf = |name: Name, kind| symbol(name, kind, name.span, Vec::new());
    let mut found = Vec::new();
    for item in items.iter().filter(|_| depth < DEEPEST) {
        match item {
            Item::Let(declaration) => {
                for &(pattern, value) in &declaration.bindings {
                    let kind = if tree.is_function(value) {
                        SymbolKind::Function
                    } else {
                        SymbolKind::Value
                    };
                    let names = tree.names_in(pattern).into_iter();
                    found
                        .extend(names.map(|name| symbol(name, kind, tree[value].span, Vec::new())));
                }
            }
            Item::Types(group) => found.extend(group.declarations.iter().map(|declared| {
                let members = match &declared.definition {
                    TypeDefinition::Variant(all) => {
                        all.iter().map(|(name, _)| leaf(*name, SymbolKind::Constructor)).collect()
                    }
                    TypeDefinition::Record(all) => {
                        all.iter().map(|field| leaf(field.name, SymbolKind::Field)).collect()
                    }
                    TypeDefinition::None | TypeDefinition::Extensible => Vec::new(),
                };
                symbol(declared.name, SymbolKind::Type, declared.name.span, members)
            })),
            Item::Extension(extension) => found.extend(
                extension.constructors.iter().map(|(name, _)| leaf(*name, SymbolKind::Constructor)),
            ),
            Item::External { name, .. } => found.push(leaf(*name, SymbolKind::Function)),
            &Item::Module(name, module) => {
                let members = deeper(|| symbols_of(tree, items_of(tree, module), depth + 1));
                found.push(symbol(name, SymbolKind::Module, tree[module].span, members));
            }
            Item::Signature(name, _) => found.push(leaf(*name, SymbolKind::Signature)),
            Item::Broken { declared, .. } => {
                found.extend(declared.map(|name| leaf(name, SymbolKind::Value)))
            }
            Item::Expression(_) | Item::Open(_) | Item::Include(_) => {}
        }
    }
    found
}

fn items_of<'tree, 'a>(tree: &'tree Tree<'a>, mut module: Module) -> &'tree [Item<'a>] {
    loop {
        module = match &tree[module].kind {
            ModuleKind::Structure(items) => return items,
            ModuleKind::Functor(_, inner) | ModuleKind::Sealed(inner, _) => *inner,
            ModuleKind::Name(_) | ModuleKind::Apply(..) => return &[],
        }
    }
}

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
