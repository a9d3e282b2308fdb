//! Delivery to an outside recorder by SIPREC (RFC 7866): a recording session for each burst.
//!
//! A burst is held until the recorder has confirmed its end, so one that fails at any point can be
//! sent again whole. [`Client`] does no I/O. [`Link`] gives it a connection and a socket.

mod backlog;
mod client;
mod metadata;
mod session;
#[cfg(test)]
mod tests;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use pressel_media::TakeId;
use pressel_sip::{Flow, Transport};
use socket2::SockRef;

use self::client::Client;
use super::collector::Step;
use super::health::Health;
use super::take::Room;
use crate::config::{Config, Dscp, Endpoint, Peer, Siprec};
use crate::random;
use crate::server::locate::Locator;
use crate::server::{Inbound, Transports, facing, mark, tls};

/// For Via and Contact. Nothing listens there: the recorder must use the connection that we open.
const TLS_PORT: u16 = 5061;
/// Where a recorder is whose name has not been found. No connection to it is ever tried.
const NOWHERE: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

pub(super) struct Link {
    client: Client,
    recorder: Peer,
    locator: Locator,
    /// Its addresses, the one in use first.
    places: Vec<Endpoint>,
    proof: tls::Peer,
    dscp: Dscp,
    transports: Transports,
    /// All sessions send from these, by IPv4 or IPv6. What the recorder sends back is not read.
    sockets: [Option<UdpSocket>; 2],
}

impl Link {
    pub(super) fn new(
        config: &Config,
        settings: &Siprec,
        room: Room,
        health: Arc<Health>,
    ) -> anyhow::Result<Self> {
        let (recorder, proof, dscp) = (settings.peer(), peer(settings)?, config.sip.dscp);
        let open = |ip| socket(SocketAddr::new(ip, 0), config.media.dscp.normal);
        let sockets = match [Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::UNSPECIFIED.into()].map(open) {
            [Err(error), Err(_)] => {
                return Err(error).context("cannot open a port for SRTP to the recorder");
            }
            sockets => sockets.map(Result::ok),
        };
        let versions = sockets.each_ref().map(Option::is_some);
        let reaches = move |it: Endpoint| versions[usize::from(it.address.is_ipv6())];
        let ends = (flow(NOWHERE), 0);
        let mut link = Self {
            client: Client::new(
                settings,
                &config.server.domain,
                ends,
                room,
                health,
                random::seed(),
            ),
            locator: Locator::start([recorder.clone()], &config.sip, reaches)?,
            transports: Transports::to_peer(recorder.clone(), None, proof.clone(), dscp),
            places: Vec::from_iter(recorder.endpoint()),
            recorder,
            proof,
            dscp,
            sockets,
        };
        link.reconnect();
        Ok(link)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.client.is_idle()
    }

    pub(super) fn follow(&mut self, take: TakeId, step: Step) {
        self.client.follow(Instant::now(), take, step);
    }

    /// Waits for something from the recorder, and acts on it. Nothing is lost if this is cancelled.
    pub(super) async fn receive(&mut self) {
        tokio::select! {
            inbound = self.transports.next() => match inbound {
                Inbound::Packet(_, packet) => self.client.receive(Instant::now(), packet),
                Inbound::Closed(_) => self.client.disconnect(Instant::now()),
                _ => {}
            },
            located = self.locator.next() => self.locate(located.places.into_iter().map(|(it, _)| it)),
        }
        self.flush();
    }

    pub(super) fn tick(&mut self) {
        self.client.tick(Instant::now());
        self.flush();
    }

    pub(super) fn abandon(&mut self) {
        self.client.abandon();
    }

    fn flush(&mut self) {
        if self.client.take_disconnection() {
            let failed = self.places.len().min(1);
            self.places.rotate_left(failed);
            self.reconnect();
        }
        while let Some((flow, packet)) = self.client.poll_sip() {
            self.transports.send(flow, packet);
        }
        // A packet that the socket has no room for shows at the recorder as any lost packet does.
        for (to, packet) in self.client.media.drain(..) {
            _ = self.sockets[usize::from(to.is_ipv6())].as_ref().map(|it| it.send_to(&packet, to));
        }
    }

    /// The address in use is kept for as long as it is still among them.
    fn locate(&mut self, places: impl Iterator<Item = Endpoint>) {
        let in_use = self.places.first().copied();
        self.places = places.collect();
        self.places.sort_by_key(|&place| Some(place) != in_use);
        if self.places.first().copied() != in_use {
            self.client.disconnect(Instant::now());
            self.client.take_disconnection();
            self.reconnect();
        }
    }

    /// The old connection's last words go with it, and the route may have changed.
    fn reconnect(&mut self) {
        let place = self.places.first().copied();
        self.transports =
            Transports::to_peer(self.recorder.clone(), place, self.proof.clone(), self.dscp);
        let remote = place.map_or(NOWHERE, |place| place.address);
        let socket = self.sockets[usize::from(remote.is_ipv6())].as_ref();
        let port = socket.and_then(|it| it.local_addr().ok()).map_or(0, |it| it.port());
        self.client.set_ends((flow(remote), port));
    }
}

/// Reads the certificates that `settings` names.
pub(crate) fn peer(settings: &Siprec) -> anyhow::Result<tls::Peer> {
    let load = || {
        let files = settings.cert_file.as_deref().zip(settings.key_file.as_deref());
        let ours = files.map(|(chain, key)| tls::Identity::load(chain, key)).transpose()?;
        tls::Peer::new(&settings.name(), Some(&settings.ca_file), ours)
    };
    load().context("[recording.siprec]")
}

fn socket(any: SocketAddr, dscp: Dscp) -> std::io::Result<UdpSocket> {
    let socket = UdpSocket::bind(any)?;
    socket.set_nonblocking(true)?;
    mark(&SockRef::from(&socket), any, dscp);
    Ok(socket)
}

fn flow(remote: SocketAddr) -> Flow {
    Flow {
        transport: Transport::Tls,
        local: (facing(remote).unwrap_or(any(remote)), TLS_PORT).into(),
        remote,
    }
}

fn any(remote: SocketAddr) -> IpAddr {
    if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() }
}
