//! A map from small numbers whose copies share their parts, so that two paths through a program
//! can be compared in time that depends only on how they differ.

use std::rc::Rc;

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
enum Node<Value> {
    Leaf([Option<Value>; WIDTH]),
    Branch([Option<Rc<Node<Value>>>; WIDTH]),
}

#[derive(Clone)]
pub(super) struct Map<Value> {
    root: Option<Rc<Node<Value>>>,
    /// How many branches lie above each leaf.
    height: u32,
}

impl<Value> Default for Map<Value> {
    fn default() -> Self {
        Self { root: None, height: 0 }
    }
}

fn place(key: u32, height: u32) -> usize {
    (key >> (BITS * height)) as usize % WIDTH
}

impl<Value: Copy + PartialEq> Map<Value> {
    fn has_room_for(&self, key: u32) -> bool {
        u64::from(key) >> (BITS * (self.height + 1)) == 0
    }

    pub(super) fn get(&self, key: u32) -> Option<Value> {
        let (mut node, mut height) =
            (self.root.as_ref().filter(|_| self.has_room_for(key))?, self.height);
        loop {
            match &**node {
                Node::Leaf(values) => return values[place(key, 0)],
                Node::Branch(children) => node = children[place(key, height)].as_ref()?,
            }
            height -= 1;
        }
    }

    fn grow(&mut self) {
        let mut children = [const { None }; WIDTH];
        children[0] = self.root.take();
        (self.root, self.height) = (Some(Rc::new(Node::Branch(children))), self.height + 1);
    }

    pub(super) fn insert(&mut self, key: u32, value: Value) {
        self.set(key, Some(value));
    }

    pub(super) fn set(&mut self, key: u32, value: Option<Value>) {
        while !self.has_room_for(key) {
            self.grow();
        }
        Self::set_below(&mut self.root, self.height, key, value);
    }

    fn set_below(node: &mut Option<Rc<Node<Value>>>, height: u32, key: u32, value: Option<Value>) {
        let empty = || match height {
            0 => Rc::new(Node::Leaf([None; WIDTH])),
            _ => Rc::new(Node::Branch([const { None }; WIDTH])),
        };
        let is_empty = match Rc::make_mut(node.get_or_insert_with(empty)) {
            Node::Leaf(values) => {
                values[place(key, 0)] = value;
                value.is_none() && values.iter().all(Option::is_none)
            }
            Node::Branch(children) => {
                Self::set_below(&mut children[place(key, height)], height - 1, key, value);
                value.is_none() && children.iter().all(Option::is_none)
            }
        };
        node.take_if(|_| is_empty);
    }

    /// The entries that `other` lacks or has otherwise, each with the other's value.
    pub(super) fn differences(&self, other: &Self) -> Vec<(u32, Value, Option<Value>)> {
        let (mut this, mut other, mut found) = (self.clone(), other.clone(), Vec::new());
        while this.height != other.height {
            if this.height < other.height { this.grow() } else { other.grow() }
        }
        Self::compare(&this.root, &other.root, 0, &mut found);
        found
    }

    fn compare(
        this: &Option<Rc<Node<Value>>>,
        other: &Option<Rc<Node<Value>>>,
        prefix: u32,
        found: &mut Vec<(u32, Value, Option<Value>)>,
    ) {
        let Some(this) = this.as_ref() else { return };
        if other.as_ref().is_some_and(|other| Rc::ptr_eq(this, other)) {
            return;
        }
        for (index, key) in (0..WIDTH).zip(prefix << BITS..) {
            match (&**this, other.as_deref()) {
                (Node::Branch(these), Some(Node::Branch(those))) => {
                    Self::compare(&these[index], &those[index], key, found)
                }
                (Node::Branch(these), _) => Self::compare(&these[index], &None, key, found),
                (Node::Leaf(these), other) => {
                    let theirs =
                        if let Some(Node::Leaf(those)) = other { those[index] } else { None };
                    let mine = these[index].filter(|&mine| Some(mine) != theirs);
                    found.extend(mine.map(|mine| (key, mine, theirs)));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_differ_only_where_they_were_changed() {
        let mut first = Map::default();
        (0..300).for_each(|key| first.insert(key, key));
        let mut second = first.clone();
        second.insert(17, 0);
        second.set(256, None);
        second.insert(70_000, 1);
        assert_eq!(first.differences(&second), [(17, 17, Some(0)), (256, 256, None)]);
        assert_eq!(second.differences(&first), [(17, 0, Some(17)), (70_000, 1, None)]);
        assert_eq!(
            [first.get(17), first.get(70_000), second.get(299)],
            [Some(17), None, Some(299)]
        );
    }
}
