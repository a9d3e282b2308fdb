//! Which local ports each leg uses.
//!
//! Legs share ports, so that one system call serves many listeners and a firewall needs few
//! holes. Audio has an even port, with RTCP on the next. Floor control has ports of its own.

mod pool;
mod port;

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;

use self::pool::{Claim, Pool, Unopened};
use self::port::Peer;
use crate::{Latch, LegId};

/// The ports to put in our SDP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalPorts {
    /// For `m=audio`. RTCP is on the next.
    pub audio: u16,
    /// For `m=application`.
    pub floor: Option<u16>,
}

/// Where a device says that it is, and where its signalling came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Remote {
    /// From `m=audio`.
    pub audio: SocketAddr,
    /// From `m=application`.
    pub floor: Option<SocketAddr>,
    /// If the SDP names another IP address, the device seems to be behind NAT and may latch.
    pub signalling_ip: IpAddr,
    /// The port that it came from, if the signalling itself shows NAT. The device may then latch
    /// whatever its SDP names, and does so afresh when this changes.
    pub nat_port: Option<u16>,
}

impl Remote {
    /// A device that has shown this address to be its own, and has no floor port.
    pub fn at(audio: SocketAddr) -> Self {
        Self { audio, floor: None, signalling_ip: audio.ip(), nat_port: None }
    }

    /// Whether the stream that the SDP puts at `named` may turn out to come from elsewhere.
    pub fn may_latch(&self, named: SocketAddr) -> bool {
        self.nat_port.is_some() || named.ip().to_canonical() != self.signalling_ip.to_canonical()
    }
}

/// No port could be found for a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no media port is free: widen the port range, or raise the limit on open files")]
pub struct Exhausted;

/// Opens and closes UDP ports for [`Ports`].
pub trait Binder: Send {
    /// Opens a port.
    ///
    /// # Errors
    ///
    /// After [`io::ErrorKind::AddrInUse`] the next port is tried. Any other error ends the search.
    fn open(&mut self, port: u16) -> io::Result<()>;

    /// Closes a port that was opened.
    fn close(&mut self, port: u16);
}

/// The binder for simulations, in which every port is free.
#[derive(Clone, Copy, Debug)]
pub struct NoSockets;

impl Binder for NoSockets {
    fn open(&mut self, _: u16) -> io::Result<()> {
        Ok(())
    }

    fn close(&mut self, _: u16) {}
}

/// Gives legs their local ports, such that every packet can be told to belong to one leg.
pub struct Ports {
    unopened: Unopened,
    audio: Pool,
    floor: Pool,
    browsers: Option<u16>,
    trunks: Option<u16>,
    legs: HashMap<LegId, Claims>,
}

#[derive(Clone, Copy, Default)]
struct Claims {
    audio: Option<Claim>,
    floor: Option<Claim>,
}

impl Ports {
    /// Opens the first free pair of ports in `range`, which then stays open.
    ///
    /// # Errors
    ///
    /// The binder's last error, or [`io::ErrorKind::InvalidInput`] if the range holds no pair.
    pub fn new(range: RangeInclusive<u16>, binder: impl Binder + 'static) -> io::Result<Self> {
        let last = *range.end();
        let pairs: VecDeque<u16> =
            range.filter(|&port| port != 0 && port % 2 == 0 && port < last).collect();
        let mut unopened = Unopened { pairs, binder: Box::new(binder) };
        let mut audio = Pool::new(2);
        audio.open(&mut unopened)?;
        let (floor, legs) = (Pool::new(1), HashMap::new());
        Ok(Self { unopened, audio, floor, browsers: None, trunks: None, legs })
    }

    /// Finds ports for an offer of ours, before the device's addresses are known. A leg that has
    /// ports already keeps them.
    ///
    /// # Errors
    ///
    /// [`Exhausted`], in which case nothing has changed.
    pub fn reserve(
        &mut self,
        leg: LegId,
        signalling_ip: IpAddr,
        with_floor: bool,
    ) -> Result<LocalPorts, Exhausted> {
        let held = self.legs.get(&leg).copied().unwrap_or_default();
        let peer = |claim: Option<Claim>| claim.map_or(Peer::offered(signalling_ip), |c| c.peer);
        self.assign(leg, peer(held.audio), with_floor.then(|| peer(held.floor)))
    }

    /// Finds ports for a leg whose addresses are known, or have changed. The leg keeps its ports
    /// where it can. Where it cannot, the device must be told of the new ones.
    ///
    /// # Errors
    ///
    /// [`Exhausted`], in which case nothing has changed.
    pub fn connect(&mut self, leg: LegId, remote: Remote) -> Result<LocalPorts, Exhausted> {
        let peer = |named| Peer::named(named, &remote);
        self.assign(leg, peer(remote.audio), remote.floor.map(peer))
    }

    /// Gives a leg the very ports that it had in another process, where it had latched to `sources`.
    ///
    /// # Errors
    ///
    /// [`Exhausted`], in which case the leg has none.
    pub fn reclaim(
        &mut self,
        leg: LegId,
        (local, remote): (LocalPorts, Remote),
        [audio, floor]: [Option<SocketAddr>; 2],
    ) -> Result<(), Exhausted> {
        let claim = |port, named, source: Option<SocketAddr>| {
            let peer = Peer::named(named, &remote);
            Claim { port, peer: source.map_or(peer, |it| peer.latched(canonical(named), it)) }
        };
        let audio = claim(local.audio, remote.audio, audio);
        self.audio.reclaim(audio, &mut self.unopened)?;
        self.legs.insert(leg, Claims { audio: Some(audio), floor: None });
        let floor = local.floor.zip(remote.floor).map(|(port, named)| claim(port, named, floor));
        if floor.is_some_and(|it| self.floor.reclaim(it, &mut self.unopened).is_err()) {
            self.release(leg);
            return Err(Exhausted);
        }
        self.legs.insert(leg, Claims { audio: Some(audio), floor });
        Ok(())
    }

    /// Where a leg's audio and its floor packets have latched to.
    pub fn sources(&self, leg: LegId) -> [Option<SocketAddr>; 2] {
        let Claims { audio, floor } = self.legs.get(&leg).copied().unwrap_or_default();
        [audio, floor].map(|claim| match claim?.peer {
            Peer::Latched { source, .. } => Some(source),
            _ => None,
        })
    }

    /// The one port that all browsers share, since ICE tells them apart. Once opened, it stays open.
    ///
    /// # Errors
    ///
    /// [`Exhausted`], in which case nothing has changed.
    pub fn for_browsers(&mut self) -> Result<u16, Exhausted> {
        self.browsers = self.browsers.or_else(|| self.unopened.open(1).ok());
        self.browsers.ok_or(Exhausted)
    }

    /// The same for the other relays of a cluster.
    ///
    /// # Errors
    ///
    /// [`Exhausted`], in which case nothing has changed.
    pub fn for_trunks(&mut self) -> Result<u16, Exhausted> {
        self.trunks = self.trunks.or_else(|| self.unopened.open(1).ok());
        self.trunks.ok_or(Exhausted)
    }

    /// Notes that a leg has latched, which frees its port for the next leg behind the same NAT.
    pub fn latched(&mut self, latch: Latch) {
        let Some(claims) = self.legs.get_mut(&latch.leg) else { return };
        for (pool, claim) in
            [(&mut self.audio, &mut claims.audio), (&mut self.floor, &mut claims.floor)]
        {
            if let Some(claim) = claim.as_mut().filter(|claim| claim.port == latch.local_port) {
                pool.remove(*claim);
                claim.peer = claim.peer.latched(latch.named, latch.source);
                pool.insert(*claim);
            }
        }
    }

    /// Gives up a leg's ports, and closes those that no other leg uses.
    pub fn release(&mut self, leg: LegId) {
        let held = self.legs.remove(&leg).unwrap_or_default();
        for (pool, claim) in [(&mut self.audio, held.audio), (&mut self.floor, held.floor)] {
            if let Some(claim) = claim {
                pool.remove(claim);
                pool.vacate(claim, &mut self.unopened);
            }
        }
    }

    fn assign(
        &mut self,
        leg: LegId,
        audio: Peer,
        floor: Option<Peer>,
    ) -> Result<LocalPorts, Exhausted> {
        let held = self.legs.get(&leg).copied().unwrap_or_default();
        let audio = self.audio.find(held.audio, audio, &mut self.unopened)?;
        let floor = floor.map(|peer| self.floor.find(held.floor, peer, &mut self.unopened));
        let Ok(floor) = floor.transpose() else {
            self.audio.close_if_unused(audio.port, &mut self.unopened);
            return Err(Exhausted);
        };
        self.audio.replace(held.audio, Some(audio), &mut self.unopened);
        self.floor.replace(held.floor, floor, &mut self.unopened);
        self.legs.insert(leg, Claims { audio: Some(audio), floor });
        Ok(LocalPorts { audio: audio.port, floor: floor.map(|claim| claim.port) })
    }
}

/// One spelling for each address: IPv4 as such, with no flow label or scope.
pub(crate) fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}
