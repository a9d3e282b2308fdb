//! Values that have a form of their own. Each error says what that form is.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use pressel_sip::{Namespace, ResourcePriority, Transport};
use serde::{Deserialize, Serialize};

/// A transport and an address: `udp:127.0.0.1:5060`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Endpoint {
    pub(crate) transport: Transport,
    pub(crate) address: SocketAddr,
}

impl Endpoint {
    /// Whether `other` has the same transport and IP version.
    pub(crate) fn is_like(self, other: Self) -> bool {
        self.transport == other.transport && self.address.is_ipv4() == other.address.is_ipv4()
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(transport, address): (&str, &str)| {
            Some(Self { transport: Transport::named(transport)?, address: address.parse().ok()? })
        };
        text.trim().split_once(':').and_then(parse).ok_or_else(|| {
            format!("{text:?} is not udp, tcp, tls, ws or wss, an IP address and a port. Write it as \"udp:127.0.0.1:5060\" or \"tls:[::1]:5061\"")
        })
    }
}

impl TryFrom<String> for Endpoint {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Endpoint> for String {
    fn from(endpoint: Endpoint) -> Self {
        endpoint.to_string()
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.transport, self.address)
    }
}

/// An IP address and a port.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Address(pub(crate) SocketAddr);

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.trim().parse().map(Self).map_err(|_| {
            format!("{text:?} is not an IP address and a port. Write it as \"127.0.0.1:8080\"")
        })
    }
}

/// An IP address alone.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Host(pub(crate) IpAddr);

impl TryFrom<String> for Host {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.trim().parse().map(Self).map_err(|_| {
            format!("{text:?} is not an IP address. Write it as \"127.0.0.1\", with no port")
        })
    }
}

/// An address, or a network of them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Network(pub(crate) IpNet);

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let single = text.trim().parse::<IpAddr>().map(IpNet::from);
        single.or_else(|_| text.trim().parse()).map(Self).map_err(|_| {
            format!("{text:?} is not an address or a network. Write it as \"10.0.0.5\" or \"10.0.0.0/24\", with no port")
        })
    }
}

/// A range of UDP ports: `20000-20999`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct PortRange(pub(crate) RangeInclusive<u16>);

impl TryFrom<String> for PortRange {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parse = |(first, last): (&str, &str)| {
            let range = first.trim().parse().ok()?..=last.trim().parse().ok()?;
            // Audio, its RTCP and floor control, wherever the first even port falls.
            (!range.contains(&0) && range.len() >= 4).then_some(Self(range))
        };
        text.split_once('-').and_then(parse).ok_or_else(|| {
            format!("{text:?} is not a range of four or more ports. Write it as \"20000-20999\"")
        })
    }
}

/// A time in seconds, with or without a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub(crate) struct Seconds(pub(crate) Duration);

impl Seconds {
    /// A year: longer than any timer needs, and safe to add to a clock.
    const MAX: f64 = 366.0 * 86_400.0;
}

impl TryFrom<f64> for Seconds {
    type Error = String;

    fn try_from(seconds: f64) -> Result<Self, String> {
        let valid = (0.0..=Self::MAX).contains(&seconds);
        valid
            .then(|| Self(Duration::from_secs_f64(seconds)))
            .ok_or_else(|| format!("{seconds} is not a number of seconds between 0 and a year"))
    }
}

impl From<Seconds> for f64 {
    fn from(seconds: Seconds) -> Self {
        seconds.0.as_secs_f64()
    }
}

/// A Differentiated Services code point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64", into = "u8")]
pub(crate) struct Dscp(pub(crate) u8);

impl TryFrom<i64> for Dscp {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        let valid = u8::try_from(number).ok().filter(|&number| number < 64);
        valid
            .map(Self)
            .ok_or_else(|| format!("{number} is not a DSCP. Give 0 to 63; 46 is usual for voice"))
    }
}

impl From<Dscp> for u8 {
    fn from(dscp: Dscp) -> Self {
        dscp.0
    }
}

/// A Resource-Priority value: `mcpttp.15`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Level(pub(crate) ResourcePriority);

impl Level {
    pub(super) const fn mcpttp<const LEVEL: u8>() -> Self {
        const { Self(ResourcePriority::new(Namespace::Mcpttp, LEVEL).expect("a level up to 15")) }
    }
}

impl TryFrom<String> for Level {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        ResourcePriority::parse(text.trim()).map(Self).ok_or_else(|| {
            format!("{text:?} is not a priority value. Give \"mcpttp.0\" to \"mcpttp.15\", or the same in mcpttq")
        })
    }
}
