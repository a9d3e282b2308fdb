//! What the relay reports, and the bounded queue in which reports wait.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Instant;

use bytes::Bytes;

use crate::{Bookmark, ClipId, Counters, Dropped, Label, LegId};

/// A second's worth, were each of 2,000 talkers to report audio four times in it.
const MAX_EVENTS: usize = 8192;

/// Something that a leg did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A key went down, by RFC 4733 or by its tones. Reported once for each press.
    Key {
        /// The leg.
        leg: LegId,
        /// One of `0`-`9`, `*`, `#` and `A`-`D`.
        key: char,
        /// When the first packet of the press arrived.
        at: Instant,
    },
    /// A phone with voice detection began to speak.
    Voice {
        /// The leg.
        leg: LegId,
        /// A little before the onset: the `since` for a grant.
        since: Instant,
    },
    /// The speech announced by [`Event::Voice`] has been over for 800 ms.
    Silence {
        /// The leg.
        leg: LegId,
    },
    /// A leg with a grant is sending: its first packet, then at most every 250 ms.
    Audio {
        /// The leg.
        leg: LegId,
        /// When the packet was accepted.
        at: Instant,
    },
    /// A radio is sending audio without a grant. At most once a second.
    Unpermitted {
        /// The leg.
        leg: LegId,
    },
    /// A replay has reached its end.
    Replayed {
        /// The leg that it was for.
        leg: LegId,
        /// The clip.
        clip: ClipId,
        /// False if none of the clip was kept.
        played: bool,
    },
    /// A datagram came to the leg's floor port.
    Floor {
        /// The leg.
        leg: LegId,
        /// The whole datagram, unchecked.
        bytes: Bytes,
    },
    /// Packets of some kind have come from a leg since this was last said, 20 s ago or more.
    Heard {
        /// The leg.
        leg: LegId,
    },
    /// Nothing has come to the audio port from a leg that was connected about 10 s ago.
    Unheard {
        /// The leg.
        leg: LegId,
        /// Who is sending to that port, and is not known as any leg.
        stranger: Option<SocketAddr>,
    },
    /// A leg's streams have got this far. Keep it, if they are to outlive the process.
    Bookmark {
        /// The leg.
        leg: LegId,
        /// Where they are.
        mark: Bookmark,
        /// When.
        at: Instant,
    },
    /// There is a use for an imported burst. Have its relay [export](crate::Command::Export) it.
    Wanted {
        /// What it is to be marked with.
        label: Label,
    },
    /// The relay panicked over this leg, and has closed it.
    Failed {
        /// The leg.
        leg: LegId,
    },
    /// STUN or DTLS came to the browsers' port.
    Handshake {
        /// Its sender, who may be anyone.
        from: SocketAddr,
        /// The whole datagram, unchecked.
        bytes: Bytes,
    },
    /// A leg that seemed to be behind NAT has shown its address, or a new one. Pass this to
    /// [`Ports::latched`](crate::Ports::latched), so that its neighbours can share its port.
    Latched(Latch),
}

/// Where a leg's packets turned out to come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Latch {
    /// The leg.
    pub leg: LegId,
    /// The port of ours that they come to.
    pub local_port: u16,
    /// The address in the leg's SDP.
    pub named: SocketAddr,
    /// The address that they come from.
    pub source: SocketAddr,
}

pub(crate) struct Events(VecDeque<Event>);

impl Events {
    pub(crate) fn new() -> Self {
        Self(VecDeque::with_capacity(MAX_EVENTS))
    }

    /// Reports that will be repeated may fill only part of the queue, so that they never take
    /// the place of a key press, which will not.
    pub(crate) fn push(&mut self, event: Event, counters: &Counters) {
        let limit = match event {
            Event::Audio { .. } | Event::Unpermitted { .. } => MAX_EVENTS / 2,
            Event::Heard { .. } | Event::Unheard { .. } => MAX_EVENTS / 2,
            Event::Handshake { .. } => MAX_EVENTS / 4,
            Event::Floor { .. } => MAX_EVENTS / 4 * 3,
            _ => MAX_EVENTS,
        };
        if self.0.len() < limit {
            self.0.push_back(event);
        } else {
            counters.count_dropped(Dropped::EventQueueFull, 1);
        }
    }

    /// For a report that is tried again until there is room.
    pub(crate) fn has_room(&self) -> bool {
        self.0.len() < MAX_EVENTS / 4 * 3
    }

    pub(crate) fn pop(&mut self) -> Option<Event> {
        self.0.pop_front()
    }
}
