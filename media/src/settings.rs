//! What the administrator chooses.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use crate::Class;

/// The settings of a [`Relay`](crate::Relay) or a [`Plane`](crate::Plane).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The address to bind. Alone, `::` serves IPv4 as well.
    pub address: IpAddr,
    /// One of the other IP version, on which each port is opened too.
    pub second_address: Option<IpAddr>,
    /// Further addresses at which our ports are reached, such as the one advertised in SDP. They
    /// are needed to keep a leg from pointing the relay at itself.
    pub aliases: Vec<IpAddr>,
    /// The UDP ports that may be opened.
    pub ports: RangeInclusive<u16>,
    /// The marking of each class.
    pub dscp: Dscp,
    /// The most RTP to send, counted at the IP layer. The lowest ranks lose packets first.
    pub max_kbps: Option<u32>,
    /// How many threads of a [`Plane`](crate::Plane) send, and how many transcode.
    pub threads: usize,
    /// How much of a burst a clip holds, in seconds of G.711.
    pub replay_seconds: u16,
    /// The memory for all clips.
    pub replay_bytes: usize,
}

impl Settings {
    /// Settings with no bandwidth limit and every class marked Expedited Forwarding.
    pub fn new(address: IpAddr, ports: RangeInclusive<u16>) -> Self {
        Self {
            address,
            second_address: None,
            aliases: Vec::new(),
            ports,
            dscp: Dscp::default(),
            max_kbps: None,
            threads: 1,
            replay_seconds: 35,
            replay_bytes: 128_000_000,
        }
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = IpAddr> + use<> {
        [self.address].into_iter().chain(self.second_address)
    }
}

/// The Differentiated Services code point of each class, from 0 to 63.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dscp {
    /// For [`Class::Normal`], and for keep-alives.
    pub normal: u8,
    /// For [`Class::ImminentPeril`].
    pub imminent_peril: u8,
    /// For [`Class::Emergency`].
    pub emergency: u8,
    /// For [`Class::System`].
    pub system: u8,
}

impl Dscp {
    pub(crate) fn of(self, class: Class) -> u8 {
        match class {
            Class::Normal => self.normal,
            Class::ImminentPeril => self.imminent_peril,
            Class::Emergency => self.emergency,
            Class::System => self.system,
        }
    }
}

impl Default for Dscp {
    fn default() -> Self {
        /// RFC 3246.
        const EXPEDITED: u8 = 46;
        Self {
            normal: EXPEDITED,
            imminent_peril: EXPEDITED,
            emergency: EXPEDITED,
            system: EXPEDITED,
        }
    }
}
