//! How to reach a device again.

use std::net::SocketAddr;
use std::time::Duration;

use pressel_sip::{Envelope, Flow, Header, Method, Transport, Uri};

use super::context::Context;

/// RFC 3261 19.1.2.
const DEFAULT_PORT: u16 = 5060;
/// Than UDP mappings, in a router: the ratio of the keep-alive times in RFC 5626 4.4.
const CONNECTIONS_LAST_LONGER: u32 = 4;

/// The way back to a device. It never leads to another host than the one that the device's own
/// message came from, so nobody can aim the server's requests at a third party.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Path {
    pub(super) source: Flow,
    /// The port on that host at which the device takes new requests, if it is to be believed.
    port: Option<u16>,
    /// Whether the device itself is the far end of `source`, with NAT in between.
    pub(super) behind_nat: bool,
}

impl Path {
    pub(super) fn direct(source: Flow, behind_nat: bool) -> Self {
        Self { source, port: None, behind_nat }
    }

    /// The path whose [`Self::lasting`] flow this is.
    pub(super) fn resume(lasting: Flow, source_port: u16, behind_nat: bool) -> Self {
        let source = Flow { remote: SocketAddr::new(lasting.remote.ip(), source_port), ..lasting };
        Self { source, port: Some(lasting.remote.port()), behind_nat }
    }

    /// A Contact is believed when there is no sign of NAT or a proxy in between.
    pub(super) fn of(source: Flow, request: &Envelope, contact: Option<Uri<'_>>) -> Self {
        if request.values(Header::Via).nth(1).is_some() {
            return Self::to_proxy(source, request);
        }
        let via = request.via();
        let unmapped = source.transport != Transport::Udp
            || via.port().unwrap_or(DEFAULT_PORT) == source.remote.port();
        let contact = contact.filter(|it| unmapped && it.ip() == Some(source.remote.ip()));
        let port = contact.map(|contact| contact.port().unwrap_or(DEFAULT_PORT));
        Self { source, port, behind_nat: source.is_mapped(&via) }
    }

    /// The way back, as a request in a dialog on this path shows it. Only a re-INVITE or UPDATE
    /// may change it, unless NAT has changed it without the device knowing.
    pub(super) fn after(self, source: Flow, request: &Envelope) -> Self {
        let shown = Self::of(source, request, request.contact().map(|contact| contact.uri()));
        let is_refresh = matches!(request.method(), Method::Invite | Method::Update);
        let is_remapped = shown.behind_nat && source.transport == self.source.transport;
        if is_refresh || is_remapped { shown } else { self }
    }

    /// The way back to a proxy, which takes new connections at the port in its Via.
    pub(super) fn to_proxy(source: Flow, request: &Envelope) -> Self {
        let port = request.via().port().unwrap_or(source.transport.default_port());
        Self { source, port: source.transport.is_reliable().then_some(port), behind_nat: false }
    }

    /// The device's own connection while that is open, and else its Contact.
    pub(super) fn flow(&self, cx: &Context) -> Flow {
        if cx.connections.contains(&self.source) { self.source } else { self.lasting() }
    }

    /// How long the way may lie unused, if there is NAT on it. A closed connection is not kept.
    pub(super) fn keep_alive(&self, cx: &Context) -> Option<Duration> {
        let pause =
            Some(cx.config.sip.keep_alive.0).filter(|it| self.behind_nat && !it.is_zero())?;
        match self.source.transport {
            Transport::Udp => Some(pause),
            _ => cx.connections.contains(&self.source).then_some(pause * CONNECTIONS_LAST_LONGER),
        }
    }

    /// The flow that does not depend on a connection being open.
    pub(super) fn lasting(&self) -> Flow {
        let port = self.port.unwrap_or(self.source.remote.port());
        Flow { remote: SocketAddr::new(self.source.remote.ip(), port), ..self.source }
    }
}

/// Our address for `name`, as a device on `flow` reaches it.
pub(super) fn contact(cx: &Context, name: &str, flow: Flow) -> String {
    let host = cx.advertised.on(flow);
    match flow.transport {
        Transport::Udp => format!("<sip:{name}@{host}>"),
        transport => format!("<sip:{name}@{host};transport={}>", transport.in_uri()),
    }
}
