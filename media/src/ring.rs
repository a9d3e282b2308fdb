//! The latest frames, in memory of a fixed size.

use std::collections::VecDeque;

/// Frames with payloads of any length, numbered from zero for ever. A new one pushes out as many
/// of the oldest as it must. The default ring has no memory and keeps nothing.
pub(crate) struct Ring<T> {
    entries: VecDeque<Entry<T>>,
    bytes: Box<[u8]>,
    first: u64,
}

struct Entry<T> {
    frame: T,
    start: u16,
    end: u16,
}

impl<T> Default for Ring<T> {
    fn default() -> Self {
        Self::new(0, 0)
    }
}

impl<T> Ring<T> {
    pub(crate) fn new(frames: usize, bytes: u16) -> Self {
        let bytes = vec![0; bytes.into()].into();
        Self { entries: VecDeque::with_capacity(frames), bytes, first: 0 }
    }

    /// The number of the oldest frame that is kept.
    pub(crate) fn first(&self) -> u64 {
        self.first
    }

    /// The number that the next frame will get.
    pub(crate) fn head(&self) -> u64 {
        self.first + self.entries.len() as u64
    }

    pub(crate) fn push(&mut self, frame: T, payload: &[u8]) {
        if payload.is_empty() || payload.len() > self.bytes.len() {
            return;
        }
        let mut start = self.entries.back().map_or(0, |newest| usize::from(newest.end));
        if start + payload.len() > self.bytes.len() {
            // A payload is never split, so the end of the memory is given up for this lap.
            self.evict(start, self.bytes.len());
            start = 0;
        }
        let end = start + payload.len();
        self.evict(start, end);
        if self.entries.len() == self.entries.capacity() {
            self.pop();
        }
        self.bytes[start..end].copy_from_slice(payload);
        self.entries.push_back(Entry { frame, start: start as u16, end: end as u16 });
    }

    pub(crate) fn get(&self, number: u64) -> Option<(&T, &[u8])> {
        let index = usize::try_from(number.checked_sub(self.first)?).ok()?;
        let entry = self.entries.get(index)?;
        Some((&entry.frame, &self.bytes[entry.start.into()..entry.end.into()]))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&T, &[u8])> {
        (self.first..self.head()).filter_map(|number| self.get(number))
    }

    pub(crate) fn frames_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.entries.iter_mut().map(|entry| &mut entry.frame)
    }

    pub(crate) fn clear(&mut self) {
        self.first = self.head();
        self.entries.clear();
    }

    fn evict(&mut self, start: usize, end: usize) {
        while self.entries.front().is_some_and(|old| (start..end).contains(&old.start.into())) {
            self.pop();
        }
    }

    fn pop(&mut self) {
        self.entries.pop_front();
        self.first += 1;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn what_is_kept_is_intact(lengths in prop::collection::vec(1..=100usize, 1..200)) {
            let mut ring = Ring::new(8, 100);
            for (number, &length) in lengths.iter().enumerate() {
                ring.push(number, &vec![number as u8; length]);
                prop_assert_eq!(ring.get(number as u64).map(|(frame, _)| *frame), Some(number));
                for (&kept, payload) in ring.iter() {
                    prop_assert_eq!(payload, vec![kept as u8; lengths[kept]]);
                }
            }
        }
    }
}
