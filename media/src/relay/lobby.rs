//! The browsers' port, where ICE and DTLS come and go beside the audio (RFC 7983). The relay only
//! carries them to and from call control.

use std::collections::VecDeque;
use std::net::SocketAddr;

use bytes::Bytes;

use super::SLICE;
use crate::inbound::Route;
use crate::outbound::Egress;
use crate::rtp::MAX_DATAGRAM;
use crate::time::{Allowance, MS, Nanos};
use crate::{Remote, Wire};

/// A thousand a second, for all who are not yet connected. Each needs about ten.
const STRANGER_COST: Nanos = MS;

/// Fifty a second. A browser that is connected checks its path every few seconds.
const BROWSER_COST: Nanos = 20 * MS;

/// Answers to all that the strangers may send in a second, and as many again.
const MAX_WAITING: usize = 2048;

#[derive(Default)]
pub(super) struct Lobby {
    pub(super) port: Option<u16>,
    strangers: Allowance,
    waiting: VecDeque<(Route, Bytes)>,
}

impl Lobby {
    /// Whether this is STUN or DTLS that has come to the browsers' port.
    pub(super) fn takes(&self, port: u16, datagram: &[u8]) -> bool {
        self.port == Some(port)
            && matches!(datagram, [0..=3 | 20..=63, ..])
            && datagram.len() <= MAX_DATAGRAM
    }

    /// A browser that has a leg has its `own` allowance, which no flood of strangers uses up.
    pub(super) fn has_room(&mut self, now: Nanos, own: Option<&mut Allowance>) -> bool {
        match own {
            Some(own) => own.spend(now, BROWSER_COST),
            None => self.strangers.spend(now, STRANGER_COST),
        }
    }

    /// Returns `None` if there is no room for it.
    pub(super) fn queue(&mut self, to: SocketAddr, bytes: Bytes) -> Option<()> {
        let port = self.port.filter(|_| self.waiting.len() < MAX_WAITING)?;
        self.waiting.push_back((Route::new(port, to, &Remote::at(to)), bytes));
        Some(())
    }

    pub(super) fn is_due(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Sends a few beside each slice of voice.
    pub(super) fn send(&mut self, egress: &Egress, wire: &mut impl Wire) {
        for (route, bytes) in self.waiting.drain(..self.waiting.len().min(SLICE / 16)) {
            egress.handshake(&route, &bytes, wire);
        }
    }
}
