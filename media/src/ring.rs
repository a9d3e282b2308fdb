//! The latest frames, in memory of a fixed size.

use std::collections::VecDeque;
use std::ops::Range;

/// Frames with payloads of any length, numbered from zero for ever. A new one pushes out as many
/// of the oldest as it must. The default ring has no memory and keeps nothing.
pub(crate) struct Ring<T> {
    frames: VecDeque<T>,
    /// Where each one's payload lies. Beside its frame, this would be padded to twice its size.
    spans: VecDeque<Range<u16>>,
    bytes: Box<[u8]>,
    first: u64,
}

impl<T> Default for Ring<T> {
    fn default() -> Self {
        Self::new(0, 0)
    }
}

impl<T> Ring<T> {
    pub(crate) fn new(frames: usize, bytes: u16) -> Self {
        let bytes = vec![0; bytes.into()].into();
        let (frames, spans) = (VecDeque::with_capacity(frames), VecDeque::with_capacity(frames));
        Self { frames, spans, bytes, first: 0 }
    }

    /// Makes it at least this large, and keeps what it holds.
    pub(crate) fn widen(&mut self, frames: usize, bytes: u16) {
        self.frames.reserve_exact(frames.saturating_sub(self.frames.len()));
        self.spans.reserve_exact(self.frames.capacity() - self.spans.len());
        if let Some(more @ 1..) = usize::from(bytes).checked_sub(self.bytes.len()) {
            self.bytes = [&self.bytes[..], &vec![0; more]].concat().into();
        }
    }

    /// The number of the oldest frame that is kept.
    pub(crate) fn first(&self) -> u64 {
        self.first
    }

    /// The number that the next frame will get.
    pub(crate) fn head(&self) -> u64 {
        self.first + self.frames.len() as u64
    }

    pub(crate) fn push(&mut self, frame: T, payload: &[u8]) {
        if payload.is_empty() || payload.len() > self.bytes.len() {
            return;
        }
        let mut start = self.spans.back().map_or(0, |newest| usize::from(newest.end));
        if start + payload.len() > self.bytes.len() {
            // A payload is never split, so the end of the memory is given up for this lap.
            self.evict(start, self.bytes.len());
            start = 0;
        }
        let end = start + payload.len();
        self.evict(start, end);
        if self.frames.len() == self.frames.capacity() {
            self.pop();
        }
        self.bytes[start..end].copy_from_slice(payload);
        self.frames.push_back(frame);
        self.spans.push_back(start as u16..end as u16);
    }

    pub(crate) fn get(&self, number: u64) -> Option<(&T, &[u8])> {
        let index = usize::try_from(number.checked_sub(self.first)?).ok()?;
        let (frame, span) = (self.frames.get(index)?, self.spans.get(index)?);
        Some((frame, &self.bytes[span.start.into()..span.end.into()]))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&T, &[u8])> {
        (self.first..self.head()).filter_map(|number| self.get(number))
    }

    pub(crate) fn frames_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.frames.iter_mut()
    }

    pub(crate) fn clear(&mut self) {
        self.first = self.head();
        self.frames.clear();
        self.spans.clear();
    }

    fn evict(&mut self, start: usize, end: usize) {
        while self.spans.front().is_some_and(|old| (start..end).contains(&old.start.into())) {
            self.pop();
        }
    }

    fn pop(&mut self) {
        self.frames.pop_front();
        self.spans.pop_front();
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
                if number == 100 {
                    ring.widen(16, 300);
                }
                ring.push(number, &vec![number as u8; length]);
                prop_assert_eq!(ring.get(number as u64).map(|(frame, _)| *frame), Some(number));
                for (&kept, payload) in ring.iter() {
                    prop_assert_eq!(payload, vec![kept as u8; lengths[kept]]);
                }
            }
        }
    }
}
