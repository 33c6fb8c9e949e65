//! A list for each of very many keys, most of which have none.

use std::iter;

use cranelift_entity::{EntityRef, SecondaryMap};

/// The lists are chained through one vector, so a key costs four bytes and no allocation.
pub(crate) struct Lists<Key: EntityRef, Item> {
    /// A link is a place in `items` plus one, or 0 for none.
    latest: SecondaryMap<Key, u32>,
    items: Vec<(Item, u32)>,
}

impl<Key: EntityRef, Item> Default for Lists<Key, Item> {
    fn default() -> Self {
        Self { latest: SecondaryMap::new(), items: Vec::new() }
    }
}

impl<Key: EntityRef, Item: Copy> Lists<Key, Item> {
    pub(crate) fn push(&mut self, key: Key, item: Item) {
        self.items.push((item, self.latest[key]));
        self.latest[key] = self.items.len() as u32;
    }

    /// The latest comes first.
    pub(crate) fn of(&self, key: Key) -> impl Iterator<Item = Item> {
        let follow = |link: u32| Some(self.items[link.checked_sub(1)? as usize]);
        iter::successors(follow(self.latest[key]), move |&(_, link)| follow(link))
            .map(|(item, _)| item)
    }
}
