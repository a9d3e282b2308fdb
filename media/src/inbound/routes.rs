//! Which leg a datagram belongs to, and latching (RFC 7362) for legs behind NAT.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};

use crate::LegId;
use crate::ports::canonical;
use crate::time::{MS, Nanos, SECOND};

/// A source that has left is barred from latching until it has been quiet for this long.
const DEPARTED_FOR: Nanos = 5 * SECOND;

/// Covers that time when 3,000 routes close each second.
const MAX_DEPARTED: usize = 16_384;

/// Packets sent before a re-INVITE have arrived by then.
const IN_FLIGHT: Nanos = 200 * MS;

/// What travels on a route.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Audio,
    Rtcp,
    Floor,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// The address in the SDP, and no other.
    Named,
    /// The first well-formed packet will tell.
    Awaited,
    Latched(SocketAddr),
}

/// One of our ports, and the device's end of it.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub(crate) local_port: u16,
    pub(crate) named: SocketAddr,
    signalling: IpAddr,
    source: Source,
}

impl Route {
    pub(crate) fn new(local_port: u16, named: SocketAddr, signalling: IpAddr) -> Self {
        let (named, signalling) = (canonical(named), signalling.to_canonical());
        let source = if named.ip() == signalling { Source::Named } else { Source::Awaited };
        Self { local_port, named, signalling, source }
    }

    pub(crate) fn has_ends_of(&self, other: &Self) -> bool {
        (self.local_port, self.named, self.signalling)
            == (other.local_port, other.named, other.signalling)
    }

    pub(crate) fn is_awaited(&self) -> bool {
        self.source == Source::Awaited
    }

    /// Where to send, if that is one host. A distant device that names loopback means its own.
    pub(crate) fn destination(&self) -> Option<SocketAddr> {
        let to = match self.source {
            Source::Latched(source) => source,
            Source::Awaited if self.named.ip().is_loopback() && !self.signalling.is_loopback() => {
                return None;
            }
            Source::Named | Source::Awaited => self.named,
        };
        let broadcast = matches!(to.ip(), IpAddr::V4(ip) if ip.is_broadcast());
        let nobody = to.ip().is_unspecified() || to.port() == 0;
        (!broadcast && !nobody && !to.ip().is_multicast()).then_some(to)
    }

    fn hosts(&self) -> [(u16, IpAddr); 2] {
        [(self.local_port, self.named.ip()), (self.local_port, self.signalling)]
    }
}

/// Our port and the far address.
type Pair = (u16, SocketAddr);

/// The legs that wait to latch to one host on one port.
struct Waiting {
    flow: Flow,
    count: usize,
    /// Their slots combined by exclusive or, which is the slot itself when there is but one.
    slots: usize,
}

struct Departed {
    leg: LegId,
    named: SocketAddr,
    left: Nanos,
    heard: Nanos,
}

#[derive(Default)]
pub(crate) struct Routes {
    known: HashMap<Pair, (usize, Flow)>,
    awaited: HashMap<(u16, IpAddr), Waiting>,
    departed: HashMap<Pair, Departed>,
    departures: VecDeque<Pair>,
}

impl Routes {
    pub(crate) fn insert(&mut self, slot: usize, flow: Flow, route: &Route) {
        self.known.insert((route.local_port, route.named), (slot, flow));
        if route.is_awaited() {
            for host in route.hosts() {
                let waiting =
                    self.awaited.entry(host).or_insert(Waiting { flow, count: 0, slots: 0 });
                waiting.count += 1;
                waiting.slots ^= slot;
            }
        }
        // Room for every latch to come, which must not allocate.
        self.known.reserve(self.awaited.len());
    }

    pub(crate) fn remove(&mut self, now: Nanos, slot: usize, leg: LegId, route: &Route) {
        self.stop_waiting(slot, route);
        let latched = if let Source::Latched(source) = route.source { Some(source) } else { None };
        for address in latched.map(canonical).into_iter().chain([route.named]) {
            let pair = (route.local_port, address);
            if self.known.get(&pair).is_some_and(|(owner, _)| *owner == slot) {
                self.known.remove(&pair);
                self.depart(pair, Departed { leg, named: route.named, left: now, heard: now });
            }
        }
    }

    /// The leg that this address belongs to, or else the only one that could latch to it.
    pub(crate) fn find(&mut self, now: Nanos, port: u16, from: SocketAddr) -> Option<Found> {
        let from = canonical(from);
        if let Some(&(slot, flow)) = self.known.get(&(port, from)) {
            return Some(Found { slot, flow, known: true });
        }
        if let Some(departed) = self.departed.get_mut(&(port, from))
            && now - departed.heard < DEPARTED_FOR
        {
            departed.heard = now;
        }
        let waiting = self.awaited.get(&(port, from.ip())).filter(|waiting| waiting.count == 1)?;
        Some(Found { slot: waiting.slots, flow: waiting.flow, known: false })
    }

    /// Whether `from` is still sending for a leg that has gone, and is not this same device.
    pub(crate) fn is_stray(&self, now: Nanos, leg: LegId, route: &Route, from: SocketAddr) -> bool {
        self.departed.get(&(route.local_port, canonical(from))).is_some_and(|departed| {
            let same_device = departed.named == route.named
                || (departed.leg == leg && now - departed.left >= IN_FLIGHT);
            now - departed.heard < DEPARTED_FOR && !same_device
        })
    }

    pub(crate) fn latch(&mut self, slot: usize, flow: Flow, route: &mut Route, from: SocketAddr) {
        self.stop_waiting(slot, route);
        self.known.insert((route.local_port, canonical(from)), (slot, flow));
        // A link-local address is no use without its scope.
        let scoped = matches!(from, SocketAddr::V6(from) if from.scope_id() != 0);
        route.source = Source::Latched(if scoped { from } else { canonical(from) });
    }

    fn stop_waiting(&mut self, slot: usize, route: &Route) {
        for host in route.hosts().into_iter().filter(|_| route.is_awaited()) {
            if let Entry::Occupied(mut waiting) = self.awaited.entry(host) {
                waiting.get_mut().count -= 1;
                waiting.get_mut().slots ^= slot;
                if waiting.get().count == 0 {
                    waiting.remove();
                }
            }
        }
    }

    fn depart(&mut self, pair: Pair, departed: Departed) {
        let now = departed.left;
        while let Some(oldest) = self.departures.front() {
            let barred = self.departed.get(oldest).is_some_and(|d| now - d.heard < DEPARTED_FOR);
            if barred && self.departures.len() < MAX_DEPARTED {
                break;
            }
            self.departed.remove(oldest);
            self.departures.pop_front();
        }
        if self.departed.insert(pair, departed).is_none() {
            self.departures.push_back(pair);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) slot: usize,
    pub(crate) flow: Flow,
    /// False if the address is the leg's only should it latch.
    pub(crate) known: bool,
}
