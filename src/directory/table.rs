//! The users, or the groups: numbered for good, and found by name in any case.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::sync::Arc;

/// A user or a group.
pub(crate) trait Entry: Clone + PartialEq {
    fn name(&self) -> &str;
}

#[derive(Clone)]
struct Slot<E> {
    entry: Arc<E>,
    /// A removed entry keeps its number, since what it raised or said may still name it.
    removed: bool,
}

/// A copy shares its entries with the original until they are changed.
#[derive(Clone)]
pub(super) struct Table<E> {
    slots: Vec<Slot<E>>,
    /// Keys are in lower case.
    numbers: HashMap<Arc<str>, u32>,
    /// The same in the order of their names. A search in this misses the cache at every step.
    sorted: BTreeMap<Arc<str>, u32>,
}

impl<E: Entry> FromIterator<E> for Table<E> {
    fn from_iter<I: IntoIterator<Item = E>>(entries: I) -> Self {
        let mut table =
            Self { slots: Vec::new(), numbers: HashMap::new(), sorted: BTreeMap::new() };
        entries.into_iter().for_each(|entry| _ = table.put(entry));
        table
    }
}

impl<E: Entry> Table<E> {
    /// How many numbers have been given out.
    pub(super) fn len(&self) -> u32 {
        self.slots.len() as u32
    }

    /// The entry with this number, as it last was.
    pub(super) fn at(&self, number: u32) -> &E {
        &self.slots[number as usize].entry
    }

    pub(super) fn at_mut(&mut self, number: u32) -> &mut E {
        Arc::make_mut(&mut self.slots[number as usize].entry)
    }

    /// The entry with this number, unless it is removed.
    pub(super) fn get(&self, number: u32) -> Option<&E> {
        self.slots.get(number as usize).filter(|slot| !slot.removed).map(|slot| &*slot.entry)
    }

    pub(super) fn find(&self, name: &str) -> Option<u32> {
        self.find_former(name).filter(|&number| self.get(number).is_some())
    }

    /// Also finds an entry that has been removed.
    pub(super) fn find_former(&self, name: &str) -> Option<u32> {
        self.numbers.get(&*folded(name)).copied()
    }

    /// In the order in which they were added.
    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, &E)> {
        (0..self.len()).filter_map(|number| Some((number, self.get(number)?)))
    }

    /// In the order of their names, from the first that comes after `name`.
    pub(super) fn after(&self, name: &str) -> impl Iterator<Item = u32> + use<'_, E> {
        let rest = self.sorted.range::<str, _>((Bound::Excluded(&*folded(name)), Bound::Unbounded));
        rest.map(|(_, &number)| number).filter(|&number| self.get(number).is_some())
    }

    /// Adds `entry`, or puts it in place of the one that has or had its name.
    pub(super) fn put(&mut self, entry: E) -> u32 {
        let (name, next) = (folded(entry.name()).into(), self.len());
        let number = *self.numbers.entry(name).or_insert_with_key(|name| {
            self.sorted.insert(name.clone(), next);
            next
        });
        if self.get(number) != Some(&entry) {
            let slot = Slot { entry: Arc::new(entry), removed: false };
            match self.slots.get_mut(number as usize) {
                Some(old) => *old = slot,
                None => self.slots.push(slot),
            }
        }
        number
    }

    pub(super) fn remove(&mut self, number: u32) {
        self.slots[number as usize].removed = true;
    }

    /// Leaves `entries` and no others.
    pub(super) fn replace(&mut self, entries: Vec<E>) {
        let mut kept = vec![false; self.slots.len() + entries.len()];
        entries.into_iter().for_each(|entry| kept[self.put(entry) as usize] = true);
        self.slots.iter_mut().zip(kept).for_each(|(slot, kept)| slot.removed = !kept);
    }

    /// Whether an entry is other than it is in `earlier`, of which this is a copy.
    pub(super) fn differs(&self, number: u32, earlier: &Self) -> bool {
        match (self.get(number), earlier.get(number)) {
            (Some(now), Some(before)) => !std::ptr::eq(now, before) && now != before,
            (now, before) => now.is_some() != before.is_some(),
        }
    }
}

fn folded(name: &str) -> Cow<'_, str> {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        name.to_ascii_lowercase().into()
    } else {
        name.into()
    }
}
