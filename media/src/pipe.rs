//! Packets handed from one thread to another, with no lock, no wait and no allocation.

use rtrb::{Consumer, Producer, RingBuffer};

/// 20 ms of G.711: the payload that a pipe has room for, on average, with each packet.
const USUAL_PAYLOAD: usize = 160;

/// A pipe with room for so many packets, each a head of type `T` and a payload.
pub(crate) fn new<T>(packets: usize) -> (Inlet<T>, Outlet<T>) {
    let (heads, heads_out) = RingBuffer::new(packets);
    let (payloads, payloads_out) = RingBuffer::new(packets * USUAL_PAYLOAD);
    (Inlet { heads, payloads }, Outlet { heads: heads_out, payloads: payloads_out })
}

/// A payload goes in before its head, so the reader never finds half a packet.
pub(crate) struct Inlet<T> {
    heads: Producer<(T, usize)>,
    payloads: Producer<u8>,
}

impl<T> Inlet<T> {
    /// `None` if there is no room.
    pub(crate) fn push(&mut self, head: T, payload: &[u8]) -> Option<()> {
        if self.heads.is_full() {
            return None;
        }
        self.payloads
            .write_chunk_uninit(payload.len())
            .ok()?
            .fill_from_iter(payload.iter().copied());
        self.heads.push((head, payload.len())).ok()
    }

    /// Whether less than a quarter of the room is left.
    pub(crate) fn is_crowded(&self) -> bool {
        self.heads.slots() < self.heads.buffer().capacity() / 4
            || self.payloads.slots() < self.payloads.buffer().capacity() / 4
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.heads.slots() == self.heads.buffer().capacity()
    }
}

pub(crate) struct Outlet<T> {
    heads: Consumer<(T, usize)>,
    payloads: Consumer<u8>,
}

impl<T> Outlet<T> {
    /// The oldest head. Its payload takes the place of what was in `payload`.
    pub(crate) fn pop(&mut self, payload: &mut Vec<u8>) -> Option<T> {
        let (head, length) = self.heads.pop().ok()?;
        let stored = self.payloads.read_chunk(length).ok()?;
        let (first, second) = stored.as_slices();
        payload.clear();
        payload.reserve_exact(length);
        payload.extend_from_slice(first);
        payload.extend_from_slice(second);
        stored.commit_all();
        Some(head)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }
}
