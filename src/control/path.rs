//! How to reach a device again.

use std::net::SocketAddr;

use pressel_sip::{Envelope, Flow, Header, Transport, Uri};

use super::context::Context;

/// RFC 3261 19.1.2.
const DEFAULT_PORT: u16 = 5060;

/// The way back to a device. It never leads to another host than the one that the device's own
/// message came from, so nobody can aim the server's requests at a third party.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Path {
    pub(super) source: Flow,
    /// The port on that host at which the device takes new requests, if it is to be believed.
    port: Option<u16>,
}

impl Path {
    pub(super) fn direct(source: Flow) -> Self {
        Self { source, port: None }
    }

    /// A Contact is believed when there is no sign of NAT or a proxy in between.
    pub(super) fn of(source: Flow, request: &Envelope, contact: Option<Uri<'_>>) -> Self {
        let via = request.via();
        let unmapped = source.transport != Transport::Udp
            || via.port().unwrap_or(DEFAULT_PORT) == source.remote.port();
        let first_hop = request.values(Header::Via).nth(1).is_none();
        let contact =
            contact.filter(|it| unmapped && first_hop && it.ip() == Some(source.remote.ip()));
        Self { source, port: contact.map(|contact| contact.port().unwrap_or(DEFAULT_PORT)) }
    }

    /// The device's own connection while that is open, and else its Contact.
    pub(super) fn flow(&self, cx: &Context) -> Flow {
        if cx.connections.contains(&self.source) { self.source } else { self.lasting() }
    }

    /// The flow that does not depend on a connection being open.
    pub(super) fn lasting(&self) -> Flow {
        let port = self.port.unwrap_or(self.source.remote.port());
        Flow { remote: SocketAddr::new(self.source.remote.ip(), port), ..self.source }
    }
}

/// Our address for `name`, as a device on `flow` reaches it.
pub(super) fn contact(name: &str, flow: Flow) -> String {
    match flow.transport {
        Transport::Udp => format!("<sip:{name}@{}>", flow.local),
        transport => format!("<sip:{name}@{};transport={}>", flow.local, transport.in_uri()),
    }
}
