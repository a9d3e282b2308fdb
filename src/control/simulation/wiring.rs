//! What the media plane would be doing, worked out from its commands alone.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};

use pressel_media::{Binder, ChannelId, Command, LegId};

pub(super) struct Wire {
    pub(super) remote: SocketAddr,
    pub(super) hears: Option<ChannelId>,
}

#[derive(Default)]
pub(super) struct Wiring {
    pub(super) legs: BTreeMap<LegId, Wire>,
    pub(super) talkers: BTreeMap<ChannelId, LegId>,
}

impl Wiring {
    pub(super) fn obey(&mut self, command: &Command) {
        match *command {
            Command::Connect { leg, ref spec } => {
                let remote = spec.remote.audio;
                self.legs.entry(leg).or_insert(Wire { remote, hears: None }).remote = remote;
            }
            Command::Close { leg } => {
                self.legs.remove(&leg);
                self.talkers.retain(|_, talker| *talker != leg);
            }
            Command::Listen { leg, channel } => {
                self.legs.entry(leg).and_modify(|wire| wire.hears = channel);
            }
            Command::Grant { channel, leg, .. } if self.legs.contains_key(&leg) => {
                self.talkers.retain(|_, talker| *talker != leg);
                let other = self.talkers.insert(channel, leg);
                assert!(other.is_none(), "two talkers on {channel:?}: {other:?} and {leg:?}");
            }
            Command::Release { channel } | Command::Cut { channel } => {
                self.talkers.remove(&channel);
            }
            _ => {}
        }
    }

    /// The newest leg whose device takes audio there.
    pub(super) fn leg_at(&self, remote: SocketAddr) -> Option<LegId> {
        self.legs.iter().rfind(|(_, wire)| wire.remote == remote).map(|(&leg, _)| leg)
    }
}

/// Counts the ports that are open.
#[derive(Clone, Default)]
pub(super) struct Sockets(Arc<AtomicIsize>);

impl Sockets {
    pub(super) fn count(&self) -> isize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Binder for Sockets {
    fn open(&mut self, _: u16) -> io::Result<()> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }

    fn close(&mut self, _: u16) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
