//! Which file and definition each place in a program belongs to. Positions survive every pass, so
//! this names the user's function even where it has been inlined.

use std::cmp::Reverse;

use crate::Position;

/// A function, or anything else at the top level.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// Empty for an expression or a pattern.
    pub name: String,
    pub start: Position,
    /// The last position inside it.
    pub end: Position,
}

/// One of a program's files, other than the main one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub name: String,
    /// The later lines are this file's, up to those of the next.
    pub lines_before: u32,
}

#[derive(Clone, Default)]
pub struct Outline {
    /// Each comes after those around it.
    definitions: Vec<Definition>,
    parents: Vec<Option<usize>>,
    /// In order.
    parts: Vec<Part>,
}

impl Outline {
    pub fn new(mut definitions: Vec<Definition>, parts: Vec<Part>) -> Self {
        definitions.sort_by_key(|definition| (definition.start, Reverse(definition.end)));
        let (mut parents, mut open) = (Vec::new(), Vec::<usize>::new());
        for (index, definition) in definitions.iter().enumerate() {
            while open.pop_if(|outer| definitions[*outer].end < definition.start).is_some() {}
            parents.push(open.last().copied());
            open.push(index);
        }
        Self { definitions, parents, parts }
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The position's file, unless that is the main one, and the position within that file.
    pub fn locate(&self, position: Position) -> (Option<&Part>, Position) {
        let part = self.parts
            [..self.parts.partition_point(|part| part.lines_before < position.line)]
            .last();
        (
            part,
            Position { line: position.line - part.map_or(0, |part| part.lines_before), ..position },
        )
    }

    /// `file:line:column`
    pub fn describe(&self, main: &str, position: Position) -> String {
        let (part, position) = self.locate(position);
        format!("{}:{position}", part.map_or(main, |part| &part.name))
    }

    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// The index of the innermost definition that holds the position.
    pub fn around(&self, position: Position) -> Option<usize> {
        let started = self.definitions.partition_point(|definition| definition.start <= position);
        std::iter::successors(started.checked_sub(1), |&inner| self.parents[inner])
            .find(|&index| position <= self.definitions[index].end)
    }
}
