//! The SIP ports: packets in from all of them, and out through the right one.

use std::collections::{BTreeSet, HashMap};
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use pressel_sip::{Flow, Transport};
use prometheus_client::metrics::counter::Counter;
use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;

use super::outlet::Outlet;
use super::{tcp, tls, udp};
use crate::config::{Dscp, Endpoint, Peer, Sip};
use crate::porter::Porter;

/// Messages that wait for call control. More wait in the sockets, where the kernel bounds them.
const MAX_INBOUND: usize = 256;
/// Connections that wait to be accepted.
const BACKLOG: i32 = 1024;
/// Room for a few thousand requests that come at once. Linux may allow less.
const UDP_BUFFER: usize = 4 << 20;

pub(crate) enum Inbound {
    Packet(Flow, Bytes),
    /// A connection of our own making is up.
    Connected(Flow),
    Closed(Flow),
    /// A stream had something on it that is not SIP.
    Garbled,
}

/// What the sockets' tasks report.
pub(super) enum Report {
    Opened(Flow, Outlet),
    Inbound(Inbound),
}

pub(crate) struct Transports {
    endpoints: Vec<Endpoint>,
    udp: Vec<udp::Port>,
    /// Which source is read first: a UDP port, or after those the connections.
    turn: usize,
    connections: HashMap<Flow, Outlet>,
    /// Flows for which no connection can be made, and that have yet to be reported closed.
    unreachable: BTreeSet<Flow>,
    /// Where each peer of the config's is, and how it proves itself if that is by TLS.
    peers: Vec<(Peer, Endpoint, Option<tls::Peer>)>,
    /// Room for connections to anyone else.
    outgoing: Arc<Semaphore>,
    credentials: tls::Credentials,
    dscp: Dscp,
    reporter: mpsc::Sender<Report>,
    reports: mpsc::Receiver<Report>,
    /// The listeners' tasks, which end when this is dropped.
    tasks: JoinSet<()>,
}

impl Transports {
    fn new(dscp: Dscp) -> Self {
        let (reporter, reports) = mpsc::channel(MAX_INBOUND);
        let (endpoints, udp, tasks) = (Vec::new(), Vec::new(), JoinSet::new());
        let (connections, unreachable, peers) = (HashMap::new(), BTreeSet::new(), Vec::new());
        let (outgoing, credentials) = (Arc::new(Semaphore::new(0)), tls::Credentials::default());
        Self {
            endpoints,
            udp,
            turn: 0,
            connections,
            unreachable,
            peers,
            outgoing,
            credentials,
            dscp,
            reporter,
            reports,
            tasks,
        }
    }

    /// With no port of its own, and TLS to one peer as soon as there is something to send it.
    pub(crate) fn to_peer(
        peer: Peer,
        place: Option<Endpoint>,
        proof: tls::Peer,
        dscp: Dscp,
    ) -> Self {
        Self { peers: Vec::from_iter(place.map(|it| (peer, it, Some(proof)))), ..Self::new(dscp) }
    }

    pub(super) fn bind(
        config: &Sip,
        connections_each: usize,
        turned_away: &Counter,
    ) -> anyhow::Result<Self> {
        let mut this = Self {
            outgoing: Arc::new(Semaphore::new(connections_each)),
            credentials: tls::Credentials::load(&config.tls)?,
            ..Self::new(config.dscp)
        };
        for &endpoint in &config.listen {
            let address =
                this.open(endpoint, Porter::new(connections_each, turned_away.clone()))
                    .map_err(|cause| cannot_listen(&endpoint, "SIP", "[sip] listen", &cause))?;
            this.endpoints.push(Endpoint { address, ..endpoint });
        }
        Ok(this)
    }

    /// With the ports that the system chose, where the config left that to it.
    pub(super) fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    /// Takes note of where `peer` now is.
    pub(super) fn locate(&mut self, peer: &Peer, places: impl Iterator<Item = Endpoint>) {
        self.peers.retain(|(other, ..)| other != peer);
        for place in places {
            // The name to prove is the one in the config, whatever DNS has led to (RFC 5922 7.3).
            let proof = place.transport.is_secure().then(|| self.credentials.peer(&peer.host));
            match proof.transpose() {
                Ok(proof) => self.peers.push((peer.clone(), place, proof)),
                Err(error) => tracing::error!(%peer, "cannot connect: {error:#}"),
            }
        }
    }

    pub(crate) async fn next(&mut self) -> Inbound {
        loop {
            if let Some(inbound) = self.try_next() {
                return inbound;
            }
            let ready =
                poll_fn(|cx| match self.udp.iter().any(|it| it.poll_ready(cx).is_ready()) {
                    true => Poll::Ready(None),
                    false => self.reports.poll_recv(cx),
                });
            if let Some(inbound) = ready.await.and_then(|report| self.note(report)) {
                return inbound;
            }
        }
    }

    /// Never waits. The sources take turns, so that a flood on one cannot shut out another.
    pub(super) fn try_next(&mut self) -> Option<Inbound> {
        if let Some(flow) = self.unreachable.pop_first() {
            return Some(Inbound::Closed(flow));
        }
        (0..=self.udp.len()).find_map(|_| {
            self.turn = (self.turn + 1) % (self.udp.len() + 1);
            if let Some(port) = self.udp.get_mut(self.turn) {
                return port.read().map(|(flow, packet)| Inbound::Packet(flow, packet));
            }
            loop {
                let report = self.reports.try_recv().ok()?;
                if let Some(inbound) = self.note(report) {
                    return Some(inbound);
                }
            }
        })
    }

    fn note(&mut self, report: Report) -> Option<Inbound> {
        match report {
            Report::Opened(flow, outlet) => {
                self.connections.insert(flow, outlet);
                None
            }
            Report::Inbound(inbound) => {
                if let Inbound::Closed(flow) = inbound {
                    self.connections.remove(&flow);
                }
                Some(inbound)
            }
        }
    }

    /// Someone on this connection has proved who they are.
    pub(super) fn vouch(&self, flow: Flow) {
        self.connections.get(&flow).and_then(|it| it.pass.as_ref()).inspect(|pass| pass.vouch());
    }

    /// Ends once every connection has taken what waits for it.
    pub(super) async fn flushed(&mut self) {
        // One that is stalled by a report to us could never get there.
        self.reports.close();
        loop {
            tokio::time::sleep(Duration::from_millis(5)).await;
            if self.connections.values().all(Outlet::is_drained) {
                return;
            }
        }
    }

    /// Never waits. Returns whether the packet is on its way.
    pub(crate) fn send(&mut self, flow: Flow, packet: Bytes) -> bool {
        if flow.transport == Transport::Udp {
            let port = self.udp.iter().find(|port| port.serves(flow.local));
            return port.is_some_and(|port| port.send(flow.remote, &packet));
        }
        // A response is of use only on the connection that its request came on.
        if !self.connections.contains_key(&flow) && !packet.starts_with(b"SIP/") {
            let Some(outlet) = self.connect(flow) else {
                self.unreachable.insert(flow);
                return false;
            };
            self.connections.insert(flow, outlet);
        }
        let sent = self.connections.get(&flow).is_some_and(|outlet| outlet.send(packet));
        if !sent {
            // A peer that has stopped reading is dropped, and not waited for.
            self.connections.remove(&flow);
        }
        sent
    }

    /// A device has no name to prove by TLS and takes no WebSocket, so it must come back by itself.
    fn connect(&self, flow: Flow) -> Option<Outlet> {
        let remote = Endpoint { transport: flow.transport, address: flow.remote };
        let peer = self.peers.iter().find(|(_, place, _)| *place == remote);
        let (proof, place) = match (peer, flow.transport) {
            (Some((.., proof)), _) => (proof.clone(), None),
            (None, Transport::Tcp) => (None, Some(self.outgoing.clone().try_acquire_owned().ok()?)),
            (None, _) => return None,
        };
        Some(tcp::connect(flow, (proof, place), self.dscp, self.reporter.clone()))
    }

    fn open(
        &mut self,
        Endpoint { transport, address }: Endpoint,
        porter: Porter,
    ) -> io::Result<SocketAddr> {
        if transport == Transport::Udp {
            let socket = bound(address, Type::DGRAM)?;
            mark(&socket, address, self.dscp);
            _ = (socket.set_recv_buffer_size(UDP_BUFFER), socket.set_send_buffer_size(UDP_BUFFER));
            let port = udp::Port::new(UdpSocket::from_std(socket.into())?)?;
            let address = port.bound;
            self.udp.push(port);
            return Ok(address);
        }
        let listener = TcpListener::from_std(bound(address, Type::STREAM)?.into())?;
        let address = listener.local_addr()?;
        let acceptor = transport.is_secure().then(|| self.credentials.acceptor()).transpose();
        let (acceptor, reporter) = (acceptor.map_err(io::Error::other)?, self.reporter.clone());
        self.tasks.spawn(tcp::accept((listener, transport, acceptor), porter, self.dscp, reporter));
        Ok(address)
    }
}

/// A TCP listener for `service`, whose address the config sets under `key`.
pub(crate) fn listen(
    address: SocketAddr,
    service: &str,
    key: &str,
) -> anyhow::Result<std::net::TcpListener> {
    bound(address, Type::STREAM)
        .map(Into::into)
        .map_err(|cause| cannot_listen(&address, service, key, &cause))
}

fn bound(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    socket.set_nonblocking(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    // A restarted server must not wait for its old connections to time out.
    socket.set_reuse_address(cfg!(unix) && kind == Type::STREAM)?;
    socket.bind(&address.into())?;
    if kind == Type::STREAM {
        socket.listen(BACKLOG)?;
    }
    Ok(socket)
}

/// A system that does not allow marking still carries the packets.
pub(crate) fn mark(socket: &Socket, address: SocketAddr, dscp: Dscp) {
    let class = u32::from(dscp.0) << 2;
    match address {
        SocketAddr::V4(_) => _ = socket.set_tos_v4(class),
        #[cfg(unix)]
        SocketAddr::V6(_) => _ = socket.set_tclass_v6(class),
        #[cfg(not(unix))]
        SocketAddr::V6(_) => {}
    }
}

fn cannot_listen(
    at: &dyn std::fmt::Display,
    service: &str,
    key: &str,
    cause: &io::Error,
) -> anyhow::Error {
    let remedy = match cause.kind() {
        io::ErrorKind::AddrInUse => format!(
            "the port is already in use. Stop the program that has it (a softphone, or another pressel), or change {key}"
        ),
        io::ErrorKind::AddrNotAvailable => {
            format!("this machine has no such address. Put one of its own in {key}")
        }
        io::ErrorKind::PermissionDenied => {
            format!("ports below 1024 take privileges. Choose a higher one in {key}")
        }
        _ => format!("{cause}. Check {key}"),
    };
    anyhow::anyhow!("cannot listen for {service} on {at}: {remedy}")
}
