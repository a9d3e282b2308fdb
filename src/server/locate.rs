//! Finds SIP servers by their names (RFC 3263), again and again and on threads of their own.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use anyhow::Context;
use pressel_sip::Transport;
use simple_dns::TYPE;
use simple_dns::rdata::{RData, SRV};
use tokio::sync::mpsc;

use super::dns::Resolver;
use super::facing;
use crate::config::{Endpoint, Peer, Sip};
use crate::random;

/// The least and the most time between two look-ups, whatever the records say.
const MIN_PAUSE: Duration = Duration::from_secs(1);
const MAX_PAUSE: Duration = Duration::from_secs(300);
/// After one that has failed.
const RETRY: Duration = Duration::from_secs(5);
/// Addresses of one peer that are kept.
const MAX_PLACES: usize = 16;

/// Each transport's NAPTR service and SRV prefix, in our order of preference.
const SERVICES: [(Transport, &str, &str); 3] = [
    (Transport::Tls, "SIPS+D2T", "_sips._tcp"),
    (Transport::Tcp, "SIP+D2T", "_sip._tcp"),
    (Transport::Udp, "SIP+D2U", "_sip._udp"),
];

pub(crate) struct Located {
    pub(crate) peer: Peer,
    /// Never empty. The best is first, and each has this machine's address towards it.
    pub(crate) places: Vec<(Endpoint, Option<IpAddr>)>,
}

/// Its threads end at their next look-up after it is dropped.
pub(crate) struct Locator(mpsc::Receiver<Located>);

impl Locator {
    /// Only addresses that `reaches` allows are reported. One that needs no look-up is ready at once.
    pub(crate) fn start(
        peers: impl IntoIterator<Item = Peer>,
        sip: &Sip,
        reaches: impl Fn(Endpoint) -> bool + Clone + Send + 'static,
    ) -> anyhow::Result<Self> {
        let peers = Vec::from_iter(peers);
        let (sender, receiver) = mpsc::channel(peers.len().max(1));
        let (fixed, named): (Vec<_>, Vec<_>) =
            peers.into_iter().partition(|it| it.endpoint().is_some());
        for peer in fixed {
            _ = sender.try_send(Located::new(&peer, peer.endpoint()));
        }
        for peer in named {
            let servers = Vec::from_iter(sip.dns_servers.iter().map(|server| server.0));
            let (sender, reaches) = (sender.clone(), reaches.clone());
            let thread = std::thread::Builder::new().name("pressel-dns".into());
            let started = thread.spawn(move || watch(&peer, &servers, &reaches, &sender));
            started.context("cannot start a thread for DNS")?;
        }
        Ok(Self(receiver))
    }

    pub(crate) async fn next(&mut self) -> Located {
        match self.0.recv().await {
            Some(located) => located,
            None => std::future::pending().await,
        }
    }
}

impl Located {
    fn new(peer: &Peer, places: impl IntoIterator<Item = Endpoint>) -> Self {
        let places = places.into_iter().map(|place| (place, facing(place.address))).collect();
        Self { peer: peer.clone(), places }
    }
}

/// A look-up that fails reports nothing, so calls go on to where the peer last was (RFC 8767).
fn watch(
    peer: &Peer,
    servers: &[SocketAddr],
    reaches: &dyn Fn(Endpoint) -> bool,
    sender: &mpsc::Sender<Located>,
) {
    let mut logged = None;
    while !sender.is_closed() {
        let mut search = Search { resolver: Resolver::new(servers), reaches };
        let (pause, news) = match search.find(peer) {
            Ok(places) => {
                let mut listed = Vec::from_iter(places.iter().map(Endpoint::to_string));
                listed.sort();
                _ = sender.blocking_send(Located::new(peer, places));
                (search.resolver.ttl.clamp(MIN_PAUSE, MAX_PAUSE), Ok(listed.join(" ")))
            }
            Err(error) => (RETRY, Err(error.to_string())),
        };
        match &news {
            _ if logged.as_ref() == Some(&news) => {}
            Ok(at) => tracing::info!(%peer, at, "found"),
            Err(error) => {
                tracing::warn!(%peer, "not found, so any earlier address stands: {error}")
            }
        }
        logged = Some(news);
        std::thread::sleep(pause);
    }
}

struct Search<'a> {
    resolver: Resolver,
    reaches: &'a dyn Fn(Endpoint) -> bool,
}

impl Search<'_> {
    /// RFC 3263 4.1 and 4.2: NAPTR unless a transport is given, SRV unless a port is, and then the
    /// host's own addresses.
    fn find(&mut self, peer: &Peer) -> io::Result<Vec<Endpoint>> {
        let usable = |&transport: &Transport| {
            let any = [IpAddr::from([0_u8; 4]), IpAddr::from([0_u8; 16])];
            peer.transport.is_none_or(|it| it == transport)
                && any
                    .into_iter()
                    .any(|ip| (self.reaches)(Endpoint { transport, address: (ip, 0).into() }))
        };
        let transports = Vec::from_iter(SERVICES.map(|it| it.0).into_iter().filter(usable));
        let mut targets = Vec::new();
        if peer.port.is_none() {
            for (transport, name) in self.services(peer, &transports)? {
                let records = self.resolver.ask(&name, TYPE::SRV)?.into_iter();
                let records =
                    records.filter_map(|it| if let RData::SRV(it) = it { Some(it) } else { None });
                targets.extend(
                    in_order(records.collect())
                        .into_iter()
                        .map(|it| (transport, it.target.to_string(), it.port)),
                );
            }
        }
        if let (true, Some(&plainest)) = (targets.is_empty(), transports.last()) {
            targets.push((
                plainest,
                peer.host.clone(),
                peer.port.unwrap_or(plainest.default_port()),
            ));
        }

        let mut places = Vec::new();
        let mut fault = io::Error::other("it has no address that [sip] listen can reach");
        // The root for a target means that there is no such service (RFC 2782).
        for (transport, host, port) in
            targets.iter().filter(|(_, host, _)| host.len() > 1).take(MAX_PLACES)
        {
            let place =
                |ip| Endpoint { transport: *transport, address: SocketAddr::new(ip, *port) };
            match self.resolver.addresses(host) {
                Ok(addresses) => places.extend(addresses.into_iter().map(place)),
                Err(error) => fault = error,
            }
        }
        places.retain(|&place| (self.reaches)(place));
        places.truncate(MAX_PLACES);
        if places.is_empty() { Err(fault) } else { Ok(places) }
    }

    /// The SRV names to try, the best first.
    fn services(
        &mut self,
        peer: &Peer,
        transports: &[Transport],
    ) -> io::Result<Vec<(Transport, String)>> {
        let ours = || SERVICES.into_iter().filter(|(transport, ..)| transports.contains(transport));
        let records = match peer.transport {
            Some(_) => Vec::new(),
            None => self.resolver.ask(&peer.host, TYPE::NAPTR)?,
        };
        let mut pointers = Vec::from_iter(records.into_iter().filter_map(|record| {
            let RData::NAPTR(it) = record else { return None };
            let [flags, service] =
                [it.flags, it.services].map(|it| String::try_from(it).unwrap_or_default());
            let (transport, ..) =
                ours().find(|(_, name, _)| name.eq_ignore_ascii_case(&service))?;
            let pointer = ((it.order, it.preference), transport, it.replacement.to_string());
            flags.eq_ignore_ascii_case("s").then_some(pointer)
        }));
        pointers.sort();
        Ok(if pointers.is_empty() {
            ours()
                .map(|(transport, _, prefix)| (transport, format!("{prefix}.{}", peer.host)))
                .collect()
        } else {
            pointers.into_iter().map(|(_, transport, name)| (transport, name)).collect()
        })
    }
}

/// By priority, and within one by lot, with chances as their weights (RFC 2782).
fn in_order(mut records: Vec<SRV<'_>>) -> Vec<SRV<'_>> {
    records.sort_by_cached_key(|record| {
        // The first of several exponential waits is each one's in proportion to its rate.
        let [a, b, c, d, ..] = random::seed();
        let lot = (f64::from(u32::from_be_bytes([a, b, c, d])) + 1.0) / 2_f64.powi(32);
        (record.priority, (-lot.ln() / (f64::from(record.weight) + 0.01) * 1e12) as u64)
    });
    records
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn priority_comes_first_and_weight_shares_out_the_rest() {
        let record = |(priority, weight, port)| SRV {
            priority,
            weight,
            port,
            target: simple_dns::Name::new_unchecked("a"),
        };
        let draw = |_| in_order([(20, 999, 3), (10, 10, 2), (10, 90, 1)].map(record).into());
        let draws = Vec::from_iter((0..2000).map(draw));

        assert!(draws.iter().all(|order| order[2].port == 3));
        // The bounds are seven standard deviations from 1800.
        assert!((1700..1900).contains(&draws.iter().filter(|order| order[0].port == 1).count()));
    }
}
