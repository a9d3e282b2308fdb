//! The open ports of one kind, and the choice among them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::net::IpAddr;

use super::port::{Peer, Port, Tally};
use super::{Binder, Exhausted};

/// So many phones send 6,400 packets a second. The receive buffer that Linux allows by default
/// holds about 500, which rides out a stall of 80 ms. Exceeded only when the range is used up.
const LEGS_PER_PORT: usize = 128;

/// Open ports to try before opening another, so that a choice costs the same with any number.
const PROBES: usize = 8;

/// A host with fewer legs than this may be an office behind NAT, whose legs are best kept apart.
/// One with more is likely a gateway or a load generator, and would use up the range.
const CROWD: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) port: u16,
    pub(super) peer: Peer,
}

/// The rest of the range. A closed port goes to the back, so that it rests before its next use.
pub(super) struct Unopened {
    pub(super) pairs: VecDeque<u16>,
    pub(super) binder: Box<dyn Binder>,
}

impl Unopened {
    pub(super) fn open(&mut self, width: u16) -> io::Result<u16> {
        let mut failure = None;
        for _ in 0..self.pairs.len() {
            let Some(port) = self.pairs.pop_front() else { break };
            let Err(error) = self.bind(port, width) else { return Ok(port) };
            self.pairs.push_back(port);
            if error.kind() != io::ErrorKind::AddrInUse {
                return Err(error);
            }
            failure = Some(error);
        }
        Err(failure.unwrap_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "no even port with an odd one after it")
        }))
    }

    fn bind(&mut self, first: u16, width: u16) -> io::Result<()> {
        (0..width).try_for_each(|offset| {
            self.binder.open(first + offset).inspect_err(|_| self.unbind(first, offset))
        })
    }

    fn unbind(&mut self, first: u16, width: u16) {
        (0..width).for_each(|offset| self.binder.close(first + offset));
    }
}

pub(super) struct Pool {
    /// Sockets to a port: two where RTCP goes with it.
    width: u16,
    ports: BTreeMap<u16, Port>,
    with_room: BTreeSet<u16>,
    /// The first port opened, which is never closed.
    kept: Option<u16>,
    /// The port chosen last, where the next search starts.
    latest: u16,
    legs_of: Tally<IpAddr>,
    offers_to: Tally<IpAddr>,
}

impl Pool {
    pub(super) fn new(width: u16) -> Self {
        Self {
            width,
            ports: BTreeMap::new(),
            with_room: BTreeSet::new(),
            kept: None,
            latest: 0,
            legs_of: Tally::default(),
            offers_to: Tally::default(),
        }
    }

    pub(super) fn open(&mut self, unopened: &mut Unopened) -> io::Result<u16> {
        unopened.open(self.width).inspect(|&port| self.add(port))
    }

    fn add(&mut self, port: u16) {
        self.ports.insert(port, Port::default());
        self.with_room.insert(port);
        self.kept.get_or_insert(port);
    }

    /// Makes `claim`, opening its port if need be.
    pub(super) fn reclaim(&mut self, claim: Claim, rest: &mut Unopened) -> Result<(), Exhausted> {
        if !self.ports.contains_key(&claim.port) {
            let at = rest.pairs.iter().position(|&port| port == claim.port).ok_or(Exhausted)?;
            rest.bind(claim.port, self.width).map_err(|_| Exhausted)?;
            rest.pairs.remove(at);
            self.add(claim.port);
        }
        self.ports[&claim.port].allows(claim.peer).then(|| self.insert(claim)).ok_or(Exhausted)
    }

    /// Chooses a port for a leg, opening one if need be, but claims nothing.
    pub(super) fn find(
        &mut self,
        held: Option<Claim>,
        peer: Peer,
        unopened: &mut Unopened,
    ) -> Result<Claim, Exhausted> {
        if let Some(held) = held.filter(|held| held.peer.is_repeated_by(peer)) {
            return Ok(held);
        }
        // A leg must not be in its own way.
        held.inspect(|held| self.remove(*held));
        let port = self.choose(held.map(|held| held.port), peer, unopened);
        held.inspect(|held| self.insert(*held));
        Ok(Claim { port: port.ok_or(Exhausted)?, peer })
    }

    fn choose(&mut self, held: Option<u16>, peer: Peer, unopened: &mut Unopened) -> Option<u16> {
        let held = held.filter(|port| self.ports[port].allows(peer));
        if held.is_some_and(|port| self.ports[&port].is_quiet_for(peer)) {
            return held;
        }
        let candidates =
            self.with_room.range(self.latest..).chain(self.with_room.range(..self.latest));
        let open =
            candidates.take(PROBES).copied().find(|port| self.suits(&self.ports[port], peer));
        self.latest = open
            .or_else(|| self.open(unopened).ok())
            .or(held)
            .or_else(|| self.last_resort(peer))?;
        Some(self.latest)
    }

    fn suits(&self, port: &Port, peer: Peer) -> bool {
        let host = peer.host();
        port.allows(peer)
            && match peer {
                Peer::Direct { .. } | Peer::Latched { .. } => true,
                Peer::Offered { .. } if self.offers_to.get(host) >= CROWD => true,
                Peer::Offered { .. } | Peer::Unlatched { .. } => {
                    port.is_quiet_for(peer)
                        && (!port.serves(host) || self.legs_of.get(host) >= CROWD)
                }
            }
    }

    /// The only search through every port. It runs when no other can be opened.
    fn last_resort(&self, peer: Peer) -> Option<u16> {
        let allowed = self.ports.iter().filter(|(_, port)| port.allows(peer));
        allowed.min_by_key(|(_, port)| (!port.is_quiet_for(peer), port.legs)).map(|(n, _)| *n)
    }

    pub(super) fn replace(&mut self, old: Option<Claim>, new: Option<Claim>, rest: &mut Unopened) {
        old.inspect(|old| self.remove(*old));
        new.inspect(|new| self.insert(*new));
        if let Some(old) = old.filter(|old| new.is_none_or(|new| new.port != old.port)) {
            self.vacate(old, rest);
        }
    }

    pub(super) fn insert(&mut self, Claim { port: number, peer }: Claim) {
        let Some(port) = self.ports.get_mut(&number) else { return };
        port.insert(peer);
        if port.legs >= LEGS_PER_PORT {
            self.with_room.remove(&number);
        }
        self.legs_of.add(peer.host());
        if let Peer::Offered { signalling } = peer {
            self.offers_to.add(signalling);
        }
    }

    pub(super) fn remove(&mut self, Claim { port: number, peer }: Claim) {
        let Some(port) = self.ports.get_mut(&number) else { return };
        port.remove(peer);
        if port.legs < LEGS_PER_PORT {
            self.with_room.insert(number);
        }
        self.legs_of.subtract(peer.host());
        if let Peer::Offered { signalling } = peer {
            self.offers_to.subtract(signalling);
        }
    }

    /// Follows the removal of a claim whose leg will not be back on that port.
    pub(super) fn vacate(&mut self, claim: Claim, unopened: &mut Unopened) {
        if let Some(port) = self.ports.get_mut(&claim.port) {
            port.expect_strays(claim.peer);
        }
        self.close_if_unused(claim.port, unopened);
    }

    pub(super) fn close_if_unused(&mut self, port: u16, unopened: &mut Unopened) {
        if self.kept != Some(port) && self.ports.get(&port).is_some_and(|port| port.legs == 0) {
            self.ports.remove(&port);
            self.with_room.remove(&port);
            unopened.unbind(port, self.width);
            unopened.pairs.push_back(port);
        }
    }
}
