//! The servers that the config names: where each was last found, and which of its addresses to use.
//!
//! Names are looked up elsewhere and ahead of need, so no call ever waits for DNS.

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use pressel_sip::Flow;

use crate::config::{Config, Endpoint, Peer, Sip};

/// How long an address that has failed comes last (RFC 3263 4.3).
const DISGRACE: Duration = Duration::from_secs(300);

struct Place {
    flow: Flow,
    failed: Option<Instant>,
}

pub(super) struct Peers(Vec<(Peer, Vec<Place>)>);

impl Peers {
    pub(super) fn new(config: &Config) -> Self {
        let mut this = Self(config.peers().map(|(_, peer)| (peer.clone(), Vec::new())).collect());
        for (_, peer) in config.peers() {
            this.locate(&config.sip, peer, peer.endpoint().map(|it| (it, None)));
        }
        this
    }

    /// Takes the peer's addresses, the best first, each with this machine's own towards it.
    pub(super) fn locate(
        &mut self,
        sip: &Sip,
        peer: &Peer,
        found: impl IntoIterator<Item = (Endpoint, Option<IpAddr>)>,
    ) {
        let Some((_, places)) = self.0.iter_mut().find(|(it, _)| it == peer) else { return };
        let flows = found.into_iter().filter_map(|(remote, facing)| flow(sip, remote, facing));
        let failed = |flow| places.iter().find(|old| old.flow == flow).and_then(|old| old.failed);
        *places = flows.map(|flow| Place { flow, failed: failed(flow) }).collect();
    }

    /// The way to `peer`, unless its name has never been found.
    pub(super) fn flow(&self, now: Instant, peer: &Peer) -> Option<Flow> {
        let (_, places) = self.0.iter().find(|(it, _)| it == peer)?;
        let best = places.iter().min_by_key(|it| it.failed.filter(|&at| now < at + DISGRACE));
        best.map(|place| place.flow)
    }

    /// A request on `flow` has had no response, or 503.
    pub(super) fn note_failure(&mut self, now: Instant, flow: Flow) {
        let places = self.0.iter_mut().flat_map(|(_, places)| places);
        places.filter(|it| it.flow.remote == flow.remote).for_each(|it| it.failed = Some(now));
    }
}

fn flow(sip: &Sip, remote: Endpoint, facing: Option<IpAddr>) -> Option<Flow> {
    let concrete = |it: &Endpoint| match (it.address, facing) {
        (any, Some(facing)) if any.ip().is_unspecified() => SocketAddr::new(facing, any.port()),
        (address, _) => address,
    };
    let ours = sip.listen.iter().filter(|it| it.is_like(remote)).map(concrete);
    let local = ours.min_by_key(|it| (Some(it.ip()) != facing, it.ip().is_loopback()))?;
    Some(Flow { transport: remote.transport, local, remote: remote.address })
}
