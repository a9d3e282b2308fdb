//! The path to one peer.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use crate::Via;

/// RFC 3261 19.1.2.
const DEFAULT_PORT: u16 = 5060;

/// A transport protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Transport {
    /// UDP.
    Udp,
    /// TCP.
    Tcp,
    /// TLS over TCP.
    Tls,
    /// WebSocket (RFC 7118).
    Ws,
    /// WebSocket over TLS.
    Wss,
}

impl Transport {
    /// Every transport.
    pub const ALL: [Self; 5] = [Self::Udp, Self::Tcp, Self::Tls, Self::Ws, Self::Wss];

    /// The transport that has this name, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.as_str().eq_ignore_ascii_case(name))
    }

    /// The name in Via, in capitals.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
            Self::Ws => "WS",
            Self::Wss => "WSS",
        }
    }

    /// The value of a URI's `transport` parameter, which has no `wss` (RFC 7118 5.2).
    pub const fn in_uri(self) -> Self {
        if self.is_websocket() { Self::Ws } else { self }
    }

    /// The port of an address that names none (RFC 3261 19.1.2, RFC 7118 5.5).
    pub const fn default_port(self) -> u16 {
        match self {
            Self::Udp | Self::Tcp => DEFAULT_PORT,
            Self::Tls => 5061,
            Self::Ws => 80,
            Self::Wss => 443,
        }
    }

    /// Whether the transport repeats lost packets itself.
    pub const fn is_reliable(self) -> bool {
        !matches!(self, Self::Udp)
    }

    /// Whether it is encrypted.
    pub const fn is_secure(self) -> bool {
        matches!(self, Self::Tls | Self::Wss)
    }

    /// Whether it is WebSocket, which any web page can make a browser open.
    pub const fn is_websocket(self) -> bool {
        matches!(self, Self::Ws | Self::Wss)
    }
}

/// The name in lower case.
impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
            Self::Tls => "tls",
            Self::Ws => "ws",
            Self::Wss => "wss",
        })
    }
}

/// A connection, or a pair of UDP addresses (RFC 5626 3.3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flow {
    /// The protocol.
    pub transport: Transport,
    /// Our end.
    pub local: SocketAddr,
    /// The peer's end.
    pub remote: SocketAddr,
}

impl Flow {
    /// A UDP flow.
    pub const fn udp(local: SocketAddr, remote: SocketAddr) -> Self {
        Self { transport: Transport::Udp, local, remote }
    }

    /// A TCP flow.
    pub const fn tcp(local: SocketAddr, remote: SocketAddr) -> Self {
        Self { transport: Transport::Tcp, local, remote }
    }

    /// Whether there is NAT on the way: `via` names another address than its request came from.
    pub fn is_mapped(&self, via: &Via<'_>) -> bool {
        let named = via.host().parse::<IpAddr>();
        named.is_ok_and(|named| named.to_canonical() != self.remote.ip().to_canonical())
    }

    /// Where responses go, for a request that came on this flow (RFC 3261 18.2.2, RFC 3581 4).
    ///
    /// A sender behind NAT is answered at the port that it sent from, though it has no `rport`:
    /// the port in its Via is on the inside.
    ///
    /// `maddr` is ignored: obeying it would let anyone aim our responses at a third host.
    pub fn for_reply(mut self, via: &Via<'_>) -> Self {
        if !self.transport.is_reliable() && !via.params().contains("rport") && !self.is_mapped(via)
        {
            self.remote.set_port(via.port().unwrap_or(DEFAULT_PORT));
        }
        self
    }
}

/// The peer's end: `udp:192.0.2.7:5060`.
impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.transport, self.remote)
    }
}
