//! Who may share one local port.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};

use super::{Remote, canonical};

/// Strays stop within seconds, and few legs leave one port unheard in that time.
const MAX_STRAYS: usize = 16;

/// What is known of where a leg's packets will come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Peer {
    /// We have made an offer, and packets may overtake the answer.
    Offered {
        signalling: IpAddr,
    },
    /// There is no sign of NAT.
    Direct {
        named: SocketAddr,
    },
    /// Any port of either IP address may turn out to be the leg.
    Unlatched {
        named: SocketAddr,
        signalling: IpAddr,
        nat_port: Option<u16>,
    },
    Latched {
        named: SocketAddr,
        signalling: IpAddr,
        nat_port: Option<u16>,
        source: SocketAddr,
    },
}

impl Peer {
    pub(super) fn offered(signalling: IpAddr) -> Self {
        Self::Offered { signalling: signalling.to_canonical() }
    }

    pub(super) fn named(named: SocketAddr, remote: &Remote) -> Self {
        let (named, signalling) = (canonical(named), remote.signalling_ip.to_canonical());
        if remote.may_latch(named) {
            Self::Unlatched { named, signalling, nat_port: remote.nat_port }
        } else {
            Self::Direct { named }
        }
    }

    /// A report about an address that the leg has since left changes nothing.
    pub(super) fn latched(self, reported: SocketAddr, source: SocketAddr) -> Self {
        match self {
            Self::Unlatched { named, signalling, nat_port }
            | Self::Latched { named, signalling, nat_port, .. }
                if named == reported =>
            {
                Self::Latched { named, signalling, nat_port, source }
            }
            _ => self,
        }
    }

    /// Whether `new` says nothing that was not known.
    pub(super) fn is_repeated_by(self, new: Self) -> bool {
        self == new
            || matches!(self, Self::Latched { named, signalling, nat_port, .. }
                if new == Self::Unlatched { named, signalling, nat_port })
    }

    pub(super) fn host(self) -> IpAddr {
        match self {
            Self::Direct { named } => named.ip(),
            Self::Offered { signalling }
            | Self::Unlatched { signalling, .. }
            | Self::Latched { signalling, .. } => signalling,
        }
    }

    fn marks(self) -> impl Iterator<Item = Mark> {
        let marks = match self {
            Self::Offered { signalling } => [Some(Mark::Offer(signalling)), None, None],
            Self::Direct { named } => [Some(Mark::Address(named)), None, None],
            Self::Unlatched { named, signalling, .. } => {
                [Mark::Address(named), Mark::Unlatched(named.ip()), Mark::Unlatched(signalling)]
                    .map(Some)
            }
            Self::Latched { named, source, .. } => {
                [Some(Mark::Address(named)), Some(Mark::Address(source)), None]
            }
        };
        marks.into_iter().flatten().chain([Mark::Host(self.host())])
    }

    /// The IP addresses from which the leg may send on a port that nobody knows.
    fn unknown_ports(self) -> impl Iterator<Item = IpAddr> {
        self.marks().filter_map(|mark| match mark {
            Mark::Offer(ip) | Mark::Unlatched(ip) => Some(ip),
            Mark::Address(_) | Mark::Host(_) => None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark {
    Address(SocketAddr),
    Host(IpAddr),
    Offer(IpAddr),
    Unlatched(IpAddr),
}

#[derive(Default)]
pub(super) struct Port {
    pub(super) legs: usize,
    marks: Tally<Mark>,
    /// Hosts of legs that left unheard. Their last packets would look like a newcomer's first.
    strays: VecDeque<IpAddr>,
}

impl Port {
    pub(super) fn insert(&mut self, peer: Peer) {
        self.legs += 1;
        peer.marks().for_each(|mark| self.marks.add(mark));
    }

    pub(super) fn remove(&mut self, peer: Peer) {
        self.legs -= 1;
        peer.marks().for_each(|mark| self.marks.subtract(mark));
    }

    pub(super) fn expect_strays(&mut self, peer: Peer) {
        for ip in peer.unknown_ports() {
            self.strays.retain(|stray| *stray != ip);
            self.strays.truncate(MAX_STRAYS - 1);
            self.strays.push_front(ip);
        }
    }

    /// Whether the peer's packets could be told from those of every leg here.
    pub(super) fn allows(&self, peer: Peer) -> bool {
        peer.marks().all(|mark| match mark {
            Mark::Address(_) => !self.has(mark),
            Mark::Offer(ip) => !self.has(Mark::Unlatched(ip)),
            Mark::Unlatched(ip) => !self.has(mark) && !self.has(Mark::Offer(ip)),
            Mark::Host(_) => true,
        })
    }

    /// Whether packets that the peer could latch to are not expected from anyone else.
    pub(super) fn is_quiet_for(&self, peer: Peer) -> bool {
        peer.unknown_ports().all(|ip| !self.strays.contains(&ip) && !self.has(Mark::Offer(ip)))
    }

    pub(super) fn serves(&self, host: IpAddr) -> bool {
        self.has(Mark::Host(host))
    }

    fn has(&self, mark: Mark) -> bool {
        self.marks.get(mark) > 0
    }
}

/// How many there are of each key.
pub(super) struct Tally<K>(HashMap<K, usize>);

impl<K> Default for Tally<K> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Eq + Hash> Tally<K> {
    pub(super) fn get(&self, key: K) -> usize {
        self.0.get(&key).copied().unwrap_or(0)
    }

    pub(super) fn add(&mut self, key: K) {
        *self.0.entry(key).or_default() += 1;
    }

    pub(super) fn subtract(&mut self, key: K) {
        if let Entry::Occupied(mut count) = self.0.entry(key) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}
