//! A request that is too large for a datagram goes by TCP, and by UDP after all if the peer has no
//! TCP (RFC 3261 18.1.1).

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::timers::T2;
use crate::{Flow, Header, Message, Transport};

/// A firewall may drop an attempt to connect without a word, and the request may be an emergency's.
const CONNECTING: Duration = Duration::from_millis(250);
/// How long a peer that took no connection is not asked for another.
const MEMORY: Duration = Duration::from_secs(3600);
/// Such peers. When there are more, each is tried anew.
const MAX_REMEMBERED: usize = 1 << 16;

/// A request's time on TCP, until it has any response.
#[derive(Clone, Copy)]
pub(super) struct Detour {
    began: Instant,
    pub(super) ends: Instant,
}

impl Detour {
    pub(super) fn abort(&mut self) {
        self.ends = self.began;
    }
}

#[derive(Default)]
pub(super) struct Detours {
    /// The largest request that goes straight to UDP. With none, all do.
    pub(super) limit: Option<usize>,
    /// The connections that we opened.
    open: HashSet<Flow>,
    shut_until: HashMap<Flow, Instant>,
}

impl Detours {
    /// What to send in place of a request that is meant for `flow`, if anything else.
    pub(super) fn start(
        &self,
        now: Instant,
        flow: Flow,
        packet: &Bytes,
    ) -> Option<(Flow, Bytes, Detour)> {
        let tcp = Flow { transport: Transport::Tcp, ..flow };
        let worth_trying = flow.transport == Transport::Udp
            && packet.len() > self.limit?
            && self.shut_until.get(&tcp).is_none_or(|&until| until <= now)
            && !is_behind_nat(packet, flow.remote);
        let detour = Detour { began: now, ends: now + CONNECTING };
        worth_trying.then(|| (tcp, carried_by(Transport::Tcp, packet), detour))
    }

    /// Returns whether a `detour` that has run out gets longer: a second copy of the request could
    /// be taken for a new one, so a peer that did take the connection is given time to respond.
    pub(super) fn extend(&mut self, now: Instant, flow: Flow, detour: &mut Detour) -> bool {
        if self.open.contains(&flow) && detour.ends == detour.began + CONNECTING {
            detour.ends = detour.began + T2;
            return true;
        }
        if self.shut_until.len() >= MAX_REMEMBERED {
            self.shut_until.clear();
        }
        self.shut_until.insert(flow, now + MEMORY);
        false
    }

    pub(super) fn opened(&mut self, flow: Flow) {
        self.open.insert(flow);
        self.shut_until.remove(&flow);
    }

    pub(super) fn closed(&mut self, flow: Flow) {
        self.open.remove(&flow);
    }
}

/// A NAT's port for UDP leads nowhere by TCP, or to somebody else. A route leads to a proxy.
fn is_behind_nat(packet: &Bytes, remote: SocketAddr) -> bool {
    let Ok(Message::Request(request)) = Message::parse(packet.clone()) else { return false };
    let (uri, is_forwarded) = (request.uri(), request.values(Header::Via).nth(1).is_some());
    let port = uri.port().unwrap_or(Transport::Udp.default_port());
    let is_elsewhere = uri.ip().is_some_and(|ip| (ip, port) != (remote.ip(), remote.port()));
    is_elsewhere && !is_forwarded && request.header(Header::Route).is_none()
}

/// A request of ours with UDP or TCP in its top Via, which is always its second line.
pub(super) fn carried_by(transport: Transport, packet: &Bytes) -> Bytes {
    const VIA: &[u8] = b"\r\nVia: SIP/2.0/";
    let mut packet = packet.to_vec();
    let name = transport.as_str().as_bytes();
    let at = memchr::memmem::find(&packet, VIA).map(|at| at + VIA.len());
    if let Some(old) = at.and_then(|at| packet.get_mut(at..at + name.len())) {
        old.copy_from_slice(name);
    }
    packet.into()
}
