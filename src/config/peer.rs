//! Another SIP server, by its address or by a name to look up (RFC 3263).

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use pressel_sip::{Scheme, Transport, Uri};
use serde::Deserialize;

use super::Endpoint;

/// `udp:192.0.2.9:5060`, `tls:pbx.example.org` or `example.org`, or the same as a SIP URI.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Peer {
    /// With none, DNS chooses.
    pub(crate) transport: Option<Transport>,
    /// A name in lower case, or an IP address without brackets.
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
}

impl Peer {
    /// Where it is, if that takes no look-up (RFC 3263 4.1 and 4.2).
    pub(crate) fn endpoint(&self) -> Option<Endpoint> {
        let transport = self.transport.unwrap_or(Transport::Udp);
        let port = self.port.unwrap_or(transport.default_port());
        Some(Endpoint { transport, address: SocketAddr::new(self.host.parse().ok()?, port) })
    }

    fn read(text: &str) -> Option<Self> {
        let (first, rest) = text.split_once(':').unwrap_or_default();
        let prefix = Transport::named(first);
        let uri = match prefix {
            Some(_) => format!("sip:{rest}"),
            None if ["sip", "sips"].contains(&&*first.to_ascii_lowercase()) => text.into(),
            None => format!("sip:{text}"),
        };
        let uri = Uri::parse(&uri).filter(|uri| uri.user().is_none() && uri.port() != Some(0))?;
        let transport = match (uri.scheme(), uri.params().get("transport")) {
            (Scheme::Sips, _) => Some(Transport::Tls),
            (_, Some(name)) => Some(Transport::named(name)?),
            (_, None) => prefix,
        };
        let host = uri.host().trim_end_matches('.').to_ascii_lowercase();
        let usable = !transport.is_some_and(Transport::is_websocket);
        (usable && (uri.ip().is_some() || is_name(&host))).then(|| Self {
            transport,
            host,
            port: uri.port(),
        })
    }
}

/// RFC 1123 2.1. A last label of digits is a mistyped address.
fn is_name(host: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let last = host.rsplit('.').next().unwrap_or_default();
    host.len() <= 240
        && host.split('.').all(is_label)
        && !last.bytes().all(|it| it.is_ascii_digit())
}

impl TryFrom<String> for Peer {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::read(text.trim()).ok_or_else(|| {
            format!("{text:?} is not a host, with udp, tcp or tls before it and a port after it if you like. Write it as \"udp:127.0.0.1:5070\" or \"pbx.example.org\"")
        })
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.transport.iter().try_for_each(|transport| write!(f, "{transport}:"))?;
        match self.host.parse() {
            Ok(IpAddr::V6(ip)) => write!(f, "[{ip}]")?,
            _ => f.write_str(&self.host)?,
        }
        self.port.iter().try_for_each(|port| write!(f, ":{port}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_is_read_in_each_form_that_people_write() {
        for (written, meant) in [
            ("UDP:192.0.2.9:5070", "udp:192.0.2.9:5070"),
            ("tls:[2001:db8::9]", "tls:[2001:db8::9]"),
            (" PBX.example.org. ", "pbx.example.org"),
            ("scscf:6060", "scscf:6060"),
            ("sip:example.org;transport=TCP;lr", "tcp:example.org"),
            ("sips:example.org:5071", "tls:example.org:5071"),
        ] {
            assert_eq!(Peer::try_from(written.to_owned()).unwrap().to_string(), meant);
        }
        for wrong in ["", "udp:", "ws:a.org", "sctp:a.org:1", "10.0.0", "a..org", "a:0", "b@a.org"]
        {
            assert!(Peer::try_from(wrong.to_owned()).is_err(), "{wrong}");
        }
    }
}
