//! The types on the page of names, as far as making a call needs.

use std::iter::Peekable;
use std::vec::IntoIter;

#[derive(Clone, PartialEq)]
pub(super) enum Type {
    /// Also a variable, and a tuple, whose name is `tuple2` or the like.
    Named(String, Vec<Type>),
    /// Each parameter comes with its label, such as `?mode:`, or with nothing.
    Function(Vec<(String, Type)>, Box<Type>),
}

type Words = Peekable<IntoIter<String>>;

impl Type {
    pub(super) fn parse(text: &str) -> Self {
        let spaced =
            text.replace('(', " ( ").replace(')', " ) ").replace(',', " , ").replace(':', ": ");
        arrow(
            &mut spaced
                .split_whitespace()
                .map(str::to_owned)
                .collect::<Vec<_>>()
                .into_iter()
                .peekable(),
        )
    }

    pub(super) fn is(&self, wanted: &str) -> bool {
        matches!(self, Self::Named(name, _) if name == wanted)
    }
}

fn arrow(words: &mut Words) -> Type {
    let label = words.next_if(|word| word.ends_with(':')).unwrap_or_default();
    let mut parts = vec![applied(words)];
    while words.next_if_eq("*").is_some() {
        parts.push(applied(words));
    }
    let left = if parts.len() == 1 {
        parts.remove(0)
    } else {
        Type::Named(format!("tuple{}", parts.len()), parts)
    };
    if words.next_if_eq("->").is_none() {
        return left;
    }
    match arrow(words) {
        Type::Named(name, item) if name == "Seq.node" && left.is("unit") => {
            Type::Named("seq".to_owned(), item)
        }
        Type::Function(later, result) => {
            Type::Function([vec![(label, left)], later].concat(), result)
        }
        result => Type::Function(vec![(label, left)], Box::new(result)),
    }
}

fn applied(words: &mut Words) -> Type {
    let mut arguments = Vec::new();
    if words.next_if_eq("(").is_some() {
        arguments.push(arrow(words));
        while words.next().unwrap() == "," {
            arguments.push(arrow(words));
        }
    }
    while let Some(name) = words.next_if(|word| !["->", "*", ",", ")"].contains(&&**word)) {
        arguments = vec![Type::Named(name, arguments)];
    }
    arguments.remove(0)
}
