//! Putting types in place of variables, which also gives the fields of a type's instance.

use rustc_hash::FxHashMap;

use super::{Head, Node, Tag, Type, TypeVariable, Types};
use crate::deeper;

/// Remembers the work of one substitution, which may be applied to many types.
pub type Memo = FxHashMap<(Type, u32), Type>;

impl Types {
    /// The type of one field of one constructor. It is worked out only when asked for, because a
    /// nested datatype has endless instances.
    pub fn field(&mut self, ty: Type, tag: Tag, index: usize) -> Type {
        let arguments = self.arguments(ty);
        match self.head(ty) {
            Head::Data(data) => {
                let definition = &self.definitions[data];
                let field = definition.constructors[tag as usize].fields[index];
                self.instantiate(field, &definition.parameters.clone(), &arguments)
            }
            Head::Mu => {
                self.rewrite(arguments[0], 0, &mut Memo::default(), &|types, leaf, depth| {
                    if types.head(leaf) == Head::Bound(depth) { ty } else { leaf }
                })
            }
            Head::Array => arguments[0],
            _ => arguments[index],
        }
    }

    pub fn fields(&mut self, ty: Type, tag: Tag) -> Vec<Type> {
        (0..self.field_count(ty, tag)).map(|index| self.field(ty, tag, index)).collect()
    }

    pub fn instantiate(
        &mut self,
        ty: Type,
        parameters: &[TypeVariable],
        arguments: &[Type],
    ) -> Type {
        if arguments.is_empty() {
            return ty;
        }
        let replacements: FxHashMap<_, _> = parameters.iter().zip(arguments).collect();
        self.substitute(ty, &mut Memo::default(), |variable| {
            replacements.get(&variable).map(|&&argument| argument)
        })
    }

    pub fn substitute(
        &mut self,
        ty: Type,
        memo: &mut Memo,
        replacement: impl Fn(TypeVariable) -> Option<Type>,
    ) -> Type {
        self.rewrite(ty, 0, memo, &|types, leaf, depth| match types.head(leaf) {
            Head::Variable(variable) => {
                replacement(variable).map_or(leaf, |new| types.shift(new, depth))
            }
            _ => leaf,
        })
    }

    /// Adjusts a type for its move under `binders` more `mu`s.
    fn shift(&mut self, ty: Type, binders: u32) -> Type {
        if binders == 0 || !self.is_inside_mu(ty) {
            return ty;
        }
        self.rewrite(ty, 0, &mut Memo::default(), &|types, leaf, depth| match types.head(leaf) {
            Head::Bound(index) => {
                types.make(Head::Bound(if index < depth { index } else { index + binders }), &[])
            }
            _ => leaf,
        })
    }

    /// Applies `leaf` to the variables and loose indices; `depth` counts the `mu`s passed.
    fn rewrite(
        &mut self,
        ty: Type,
        depth: u32,
        memo: &mut Memo,
        leaf: &dyn Fn(&mut Self, Type, u32) -> Type,
    ) -> Type {
        let Node { head, arguments, is_open, loose, .. } = self.nodes[ty].clone();
        if !is_open && loose <= depth {
            return ty;
        } else if arguments.is_empty() {
            return leaf(self, ty, depth);
        } else if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let inner = depth + u32::from(head == Head::Mu);
        let arguments: Vec<_> = deeper(|| {
            arguments.iter().map(|&argument| self.rewrite(argument, inner, memo, leaf)).collect()
        });
        let result = self.make(head, &arguments);
        memo.insert((ty, depth), result);
        result
    }
}
