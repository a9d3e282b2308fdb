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
use crate::config::{Config, Dscp, Siprec};
use crate::random;
use crate::server::{Inbound, Transports, facing, mark, tls};

/// For Via and Contact. Nothing listens there: the recorder must use the connection that we open.
const TLS_PORT: u16 = 5061;

pub(super) struct Link {
    client: Client,
    recorder: SocketAddr,
    peer: tls::Peer,
    dscp: Dscp,
    transports: Transports,
    /// All sessions send from it. What the recorder sends back is not read.
    socket: UdpSocket,
}

impl Link {
    pub(super) fn new(
        config: &Config,
        settings: &Siprec,
        room: Room,
        health: Arc<Health>,
    ) -> anyhow::Result<Self> {
        let (recorder, peer, dscp) = (settings.address.0, peer(settings)?, config.sip.dscp);
        let socket = UdpSocket::bind((any(recorder), 0))
            .context("cannot open a port for SRTP to the recorder")?;
        socket.set_nonblocking(true)?;
        mark(&SockRef::from(&socket), recorder, config.media.dscp.normal);
        let ends = (flow(recorder), socket.local_addr()?.port());
        Ok(Self {
            client: Client::new(
                settings,
                &config.server.domain,
                ends,
                room,
                health,
                random::seed(),
            ),
            transports: Transports::to_peer(recorder, peer.clone(), dscp),
            recorder,
            peer,
            dscp,
            socket,
        })
    }

    pub(super) fn is_idle(&self) -> bool {
        self.client.is_idle()
    }

    pub(super) fn follow(&mut self, take: TakeId, step: Step) {
        self.client.follow(Instant::now(), take, step);
    }

    /// Waits for something from the recorder, and acts on it. Nothing is lost if this is cancelled.
    pub(super) async fn receive(&mut self) {
        match self.transports.next().await {
            Inbound::Packet(_, packet) => self.client.receive(Instant::now(), packet),
            Inbound::Closed(_) => self.client.disconnect(Instant::now()),
            _ => {}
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
            // The old connection's last words go with it, and the route may have changed.
            self.transports = Transports::to_peer(self.recorder, self.peer.clone(), self.dscp);
            self.client.set_flow(flow(self.recorder));
        }
        while let Some((flow, packet)) = self.client.poll_sip() {
            self.transports.send(flow, packet);
        }
        // A packet that the socket has no room for shows at the recorder as any lost packet does.
        self.client.media.drain(..).for_each(|(to, packet)| _ = self.socket.send_to(&packet, to));
    }
}

/// Reads the certificates that `settings` names.
pub(crate) fn peer(settings: &Siprec) -> anyhow::Result<tls::Peer> {
    let load = || {
        let files = settings.cert_file.as_deref().zip(settings.key_file.as_deref());
        let ours = files.map(|(chain, key)| tls::Identity::load(chain, key)).transpose()?;
        tls::Peer::new(&settings.name(), &settings.ca_file, ours)
    };
    load().context("[recording.siprec]")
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
