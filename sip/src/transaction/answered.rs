//! Server transactions that only sit out Timer J, which on a busy server is nearly all of them.
//!
//! They end in the order in which they began to wait, so they need no timers, and their responses
//! can lie side by side in blocks. The memory that a burst took then goes back whole.

use std::collections::{BTreeMap, VecDeque};
use std::time::Instant;

use bytes::{Bytes, BytesMut};

use super::ServerId;
use crate::Flow;

/// Over a hundred responses.
const BLOCK: usize = 64 << 10;
/// Entries for which the queue keeps room, however few it has.
const SPARE: usize = 1024;

struct Entry {
    id: ServerId,
    ends: Instant,
    flow: Flow,
    response: Bytes,
}

#[derive(Default)]
pub(super) struct Answered {
    queue: VecDeque<Entry>,
    /// How many had come before each.
    numbers: BTreeMap<ServerId, usize>,
    /// How many have gone.
    gone: usize,
    block: BytesMut,
}

impl Answered {
    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn push(&mut self, id: ServerId, (ends, flow, response): (Instant, Flow, Bytes)) {
        if self.block.capacity() < response.len() {
            self.block = BytesMut::with_capacity(BLOCK);
        }
        self.block.extend_from_slice(&response);
        self.numbers.insert(id, self.gone.wrapping_add(self.queue.len()));
        self.queue.push_back(Entry { id, ends, flow, response: self.block.split().freeze() });
    }

    pub(super) fn get(&self, id: ServerId) -> Option<(Flow, &Bytes)> {
        let entry = self.queue.get(self.numbers.get(&id)?.wrapping_sub(self.gone))?;
        Some((entry.flow, &entry.response))
    }

    /// When the oldest ends.
    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.queue.front().map(|oldest| oldest.ends)
    }

    pub(super) fn drop_oldest(&mut self) {
        let Some(oldest) = self.queue.pop_front() else { return };
        self.numbers.remove(&oldest.id);
        self.gone = self.gone.wrapping_add(1);
        if self.queue.capacity() > 4 * (self.queue.len() + SPARE) {
            self.queue.shrink_to(self.queue.len() + SPARE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Message, Transactions, Transport};

    fn id(number: u64) -> ServerId {
        let text = format!(
            "BYE sip:a SIP/2.0\r\nVia: SIP/2.0/UDP a;branch=z9hG4bK{number}\r\nFrom: <sip:a>;tag=1\r\n\
             To: <sip:b>\r\nCall-ID: c\r\nCSeq: 1 BYE\r\n\r\n"
        );
        let Ok(Message::Request(request)) = Message::parse(text.into()) else { panic!() };
        Transactions::<()>::new([0; 32]).server_of(&request)
    }

    #[test]
    fn each_keeps_its_own_response_while_older_ones_go() {
        let (mut answered, now) = (Answered::default(), Instant::now());
        let address = ([192, 0, 2, 1], 5060).into();
        let flow = Flow { transport: Transport::Udp, local: address, remote: address };
        let response = |n: u64| Bytes::from(n.to_string().repeat(100));
        (0..10_000).for_each(|n| answered.push(id(n), (now, flow, response(n))));
        (0..9_900).for_each(|_| answered.drop_oldest());
        for n in 0..10_000 {
            let kept = answered.get(id(n)).map(|(_, response)| response.clone());
            assert_eq!(kept, (n >= 9_900).then(|| response(n)));
        }
        assert!(answered.queue.capacity() < 5_000);
    }
}
