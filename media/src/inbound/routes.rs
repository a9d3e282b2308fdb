//! Which leg a datagram belongs to, and latching (RFC 7362) for legs behind NAT.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};

use crate::ports::canonical;
use crate::time::{MS, Nanos, SECOND};
use crate::{LegId, Remote};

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
    /// The first well-formed packet will tell. Until then it may still be where it last was.
    Awaited(Option<SocketAddr>),
    Latched(SocketAddr),
}

/// One of our ports, and the device's end of it.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub(crate) local_port: u16,
    pub(crate) named: SocketAddr,
    signalling: IpAddr,
    nat_port: Option<u16>,
    source: Source,
}

impl Route {
    pub(crate) fn new(local_port: u16, named: SocketAddr, remote: &Remote) -> Self {
        let source = if remote.may_latch(named) { Source::Awaited(None) } else { Source::Named };
        let (named, signalling) = (canonical(named), remote.signalling_ip.to_canonical());
        Self { local_port, named, signalling, nat_port: remote.nat_port, source }
    }

    /// This route, in the place of `old`. A listener is not cut off while it latches again.
    pub(crate) fn after(self, old: &Self) -> Self {
        let alike = Self { nat_port: old.nat_port, ..self }.has_ends_of(old) && self.is_awaited();
        match old.source {
            Source::Latched(last) | Source::Awaited(Some(last)) if alike => {
                Self { source: Source::Awaited(Some(last)), ..self }
            }
            _ => self,
        }
    }

    pub(crate) fn has_ends_of(&self, other: &Self) -> bool {
        (self.local_port, self.named, self.signalling, self.nat_port)
            == (other.local_port, other.named, other.signalling, other.nat_port)
    }

    pub(crate) fn is_awaited(&self) -> bool {
        matches!(self.source, Source::Awaited(_))
    }

    /// Where to send, if that is one host. A distant device that names loopback means its own.
    pub(crate) fn destination(&self) -> Option<SocketAddr> {
        let to = match self.source {
            Source::Latched(source) | Source::Awaited(Some(source)) => source,
            Source::Awaited(None)
                if self.named.ip().is_loopback() && !self.signalling.is_loopback() =>
            {
                return None;
            }
            Source::Named | Source::Awaited(None) => self.named,
        };
        let broadcast = matches!(to.ip(), IpAddr::V4(ip) if ip.is_broadcast());
        let nobody = to.ip().is_unspecified() || to.port() == 0;
        (!broadcast && !nobody && !to.ip().is_multicast()).then_some(to)
    }

    /// Those to which it waits to latch.
    fn awaited_hosts(&self) -> impl Iterator<Item = Host> {
        let named = Some(self.named.ip()).filter(|&ip| ip != self.signalling);
        let ips = named.into_iter().chain([self.signalling]);
        ips.filter(|_| self.is_awaited()).map(|ip| (self.local_port, ip))
    }

    /// The router that may one day give it another port.
    fn router(&self) -> Option<Host> {
        (self.source != Source::Named).then_some((self.local_port, self.signalling))
    }
}

/// Our port and the far address.
type Pair = (u16, SocketAddr);

/// Our port and the far IP address.
type Host = (u16, IpAddr);

/// The legs that a packet could be from, when only its host is known.
#[derive(Default)]
struct Candidates(HashMap<Host, Among>);

struct Among {
    flow: Flow,
    count: usize,
    /// Their slots combined by exclusive or, which is the slot itself when there is but one.
    slots: usize,
}

impl Candidates {
    fn insert(&mut self, host: Host, slot: usize, flow: Flow) {
        let among = self.0.entry(host).or_insert(Among { flow, count: 0, slots: 0 });
        among.count += 1;
        among.slots ^= slot;
    }

    fn remove(&mut self, host: Host, slot: usize) {
        if let Entry::Occupied(mut among) = self.0.entry(host) {
            among.get_mut().count -= 1;
            among.get_mut().slots ^= slot;
            if among.get().count == 0 {
                among.remove();
            }
        }
    }

    fn only(&self, host: Host) -> Option<Found> {
        let among = self.0.get(&host).filter(|among| among.count == 1)?;
        Some(Found { slot: among.slots, flow: among.flow, known: false })
    }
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
    awaited: Candidates,
    /// Every route that may be through NAT, latched or not.
    mapped: Candidates,
    stranger: Option<(Pair, Nanos)>,
    departed: HashMap<Pair, Departed>,
    departures: VecDeque<Pair>,
}

impl Routes {
    pub(crate) fn insert(&mut self, slot: usize, flow: Flow, route: &Route) {
        self.known.insert((route.local_port, route.named), (slot, flow));
        route.awaited_hosts().for_each(|host| self.awaited.insert(host, slot, flow));
        route.router().into_iter().for_each(|host| self.mapped.insert(host, slot, flow));
        // Room for every latch to come, which must not allocate.
        self.known.reserve(self.awaited.0.len() + self.mapped.0.len());
    }

    pub(crate) fn remove(&mut self, now: Nanos, slot: usize, leg: LegId, route: &Route) {
        self.stop_waiting(slot, route);
        route.router().into_iter().for_each(|host| self.mapped.remove(host, slot));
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
        self.awaited.only((port, from.ip())).or_else(|| self.mapped.only((port, from.ip())))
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
        if let Source::Latched(old) = route.source
            && canonical(old) != route.named
        {
            self.known.remove(&(route.local_port, canonical(old)));
        }
        self.known.insert((route.local_port, canonical(from)), (slot, flow));
        // A link-local address is no use without its scope.
        let scoped = matches!(from, SocketAddr::V6(from) if from.scope_id() != 0);
        route.source = Source::Latched(if scoped { from } else { canonical(from) });
    }

    /// Notes the sender of a packet that was nobody's.
    pub(crate) fn turn_away(&mut self, now: Nanos, port: u16, from: SocketAddr) {
        self.stranger = Some(((port, canonical(from)), now));
    }

    /// Who has just been sending to `port` in vain.
    pub(crate) fn stranger_at(&self, now: Nanos, port: u16) -> Option<SocketAddr> {
        let ((to, from), at) = self.stranger?;
        (to == port && now - at < SECOND).then_some(from)
    }

    fn stop_waiting(&mut self, slot: usize, route: &Route) {
        route.awaited_hosts().for_each(|host| self.awaited.remove(host, slot));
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
