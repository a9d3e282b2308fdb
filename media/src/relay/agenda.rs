//! A priority queue of slots, each in it at most once.

/// An indexed binary heap, least key first. A slot's key can be changed or removed, so there are
/// no dead entries, and it allocates only when told of a new slot.
pub(super) struct Agenda<K> {
    heap: Vec<(K, usize)>,
    /// Where each slot is in the heap.
    index: Vec<Option<u32>>,
}

impl<K> Default for Agenda<K> {
    fn default() -> Self {
        Self { heap: Vec::new(), index: Vec::new() }
    }
}

impl<K: Copy + Ord> Agenda<K> {
    /// Makes room for a slot. This must come before any other use of it.
    pub(super) fn admit(&mut self, slot: usize) {
        if slot >= self.index.len() {
            self.index.resize(slot + 1, None);
            self.heap.reserve(self.index.len() - self.heap.len());
        }
    }

    pub(super) fn first(&self) -> Option<(K, usize)> {
        self.heap.first().copied()
    }

    pub(super) fn get(&self, slot: usize) -> Option<K> {
        self.index[slot].map(|at| self.heap[at as usize].0)
    }

    pub(super) fn set(&mut self, slot: usize, key: K) {
        let at = self.index[slot].map_or(self.heap.len(), |at| at as usize);
        if at == self.heap.len() {
            self.heap.push((key, slot));
        }
        self.settle(at, (key, slot));
    }

    pub(super) fn remove(&mut self, slot: usize) {
        if let Some(at) = self.index[slot].take()
            && let Some(last) = self.heap.pop()
            && last.1 != slot
        {
            self.settle(at as usize, last);
        }
    }

    /// Removes and returns the first slot, if its key is at most `limit`.
    pub(super) fn pop_until(&mut self, limit: K) -> Option<usize> {
        let (_, slot) = self.first().filter(|(key, _)| *key <= limit)?;
        self.remove(slot);
        Some(slot)
    }

    /// Moves the hole at `at` up or down to where `entry` belongs, and fills it.
    fn settle(&mut self, mut at: usize, entry: (K, usize)) {
        while at > 0 && entry < self.heap[(at - 1) / 2] {
            self.put(at, self.heap[(at - 1) / 2]);
            at = (at - 1) / 2;
        }
        loop {
            let children = (2 * at + 1..self.heap.len()).take(2);
            let least = children.min_by_key(|&child| self.heap[child]);
            let Some(child) = least.filter(|&child| self.heap[child] < entry) else { break };
            self.put(at, self.heap[child]);
            at = child;
        }
        self.put(at, entry);
    }

    fn put(&mut self, at: usize, entry: (K, usize)) {
        self.heap[at] = entry;
        self.index[entry.1] = Some(at as u32);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_a_sorted_map(
            steps in prop::collection::vec((0..20usize, prop::option::of(0..50u8)), 0..200)
        ) {
            let (mut agenda, mut model) = (Agenda::default(), BTreeMap::new());
            for (slot, key) in steps {
                agenda.admit(slot);
                if let Some(key) = key {
                    agenda.set(slot, key);
                    model.insert(slot, key);
                } else {
                    agenda.remove(slot);
                    model.remove(&slot);
                }
                prop_assert_eq!(agenda.get(slot), key);
                prop_assert_eq!(agenda.first(), model.iter().map(|(s, k)| (*k, *s)).min());
            }
        }
    }
}
