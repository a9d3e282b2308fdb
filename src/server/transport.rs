//! The SIP ports: packets in from all of them, and out through the right one.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pressel_sip::{Flow, Transport};
use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::{tcp, tls, udp};
use crate::config::{Dscp, Endpoint, Sip};

/// Messages that wait for call control. More wait in the sockets, where the kernel bounds them.
const MAX_INBOUND: usize = 256;
/// Connections that wait to be accepted.
const BACKLOG: i32 = 1024;
/// Room for a few thousand requests that come at once. Linux may allow less.
const UDP_BUFFER: usize = 4 << 20;

pub(crate) enum Inbound {
    Packet(Flow, Bytes),
    Closed(Flow),
    /// A stream had something on it that is not SIP.
    Garbled,
}

/// What the sockets' tasks report.
pub(super) enum Report {
    Opened(Flow, tcp::Outlet),
    Inbound(Inbound),
}

pub(crate) struct Transports {
    endpoints: Vec<Endpoint>,
    udp: Vec<(SocketAddr, Arc<UdpSocket>)>,
    connections: HashMap<Flow, tcp::Outlet>,
    /// Those that may be connected to by TLS.
    peers: HashMap<SocketAddr, tls::Peer>,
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
        let (connections, peers) = (HashMap::new(), HashMap::new());
        Self { endpoints, udp, connections, peers, dscp, reporter, reports, tasks }
    }

    /// With no port of its own, and TLS to one peer as soon as there is something to send it.
    pub(crate) fn to_peer(address: SocketAddr, peer: tls::Peer, dscp: Dscp) -> Self {
        Self { peers: [(address, peer)].into(), ..Self::new(dscp) }
    }

    pub(super) fn bind(config: &Sip, connections_each: usize) -> anyhow::Result<Self> {
        let mut this = Self::new(config.dscp);
        for &endpoint in &config.listen {
            let address = this
                .open(endpoint, connections_each)
                .map_err(|cause| cannot_listen(&endpoint, "SIP", "[sip] listen", &cause))?;
            this.endpoints.push(Endpoint { address, ..endpoint });
        }
        Ok(this)
    }

    /// With the ports that the system chose, where the config left that to it.
    pub(super) fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    pub(crate) async fn next(&mut self) -> Inbound {
        loop {
            match self.reports.recv().await {
                Some(Report::Opened(flow, outlet)) => _ = self.connections.insert(flow, outlet),
                Some(Report::Inbound(inbound)) => {
                    if let Inbound::Closed(flow) = inbound {
                        self.connections.remove(&flow);
                    }
                    return inbound;
                }
                None => unreachable!("this holds a sender"),
            }
        }
    }

    /// Never waits. Returns whether the packet is on its way.
    pub(crate) fn send(&mut self, flow: Flow, packet: Bytes) -> bool {
        if flow.transport == Transport::Udp {
            let serves = |bound: SocketAddr| {
                bound == flow.local
                    || (bound.ip().is_unspecified()
                        && bound.port() == flow.local.port()
                        && bound.is_ipv4() == flow.local.is_ipv4())
            };
            let socket = self.udp.iter().find(|(bound, _)| serves(*bound));
            return socket.is_some_and(|(_, socket)| udp::send(socket, flow.remote, &packet));
        }
        // A response is of use only on the connection that its request came on.
        if !self.connections.contains_key(&flow) && !packet.starts_with(b"SIP/") {
            let peer = match (flow.transport, self.peers.get(&flow.remote)) {
                (Transport::Tls, None) => return false,
                (transport, peer) => peer.filter(|_| transport == Transport::Tls).cloned(),
            };
            self.connections
                .insert(flow, tcp::connect(flow, peer, self.dscp, self.reporter.clone()));
        }
        let sent =
            self.connections.get(&flow).is_some_and(|outlet| outlet.try_send(packet).is_ok());
        if !sent {
            // A peer that has stopped reading is dropped, and not waited for.
            self.connections.remove(&flow);
        }
        sent
    }

    fn open(
        &mut self,
        Endpoint { transport, address }: Endpoint,
        connections: usize,
    ) -> io::Result<SocketAddr> {
        if transport == Transport::Udp {
            let socket = bound(address, Type::DGRAM)?;
            mark(&socket, address, self.dscp);
            _ = (socket.set_recv_buffer_size(UDP_BUFFER), socket.set_send_buffer_size(UDP_BUFFER));
            let socket = Arc::new(UdpSocket::from_std(socket.into())?);
            let address = socket.local_addr()?;
            self.udp.push((address, socket.clone()));
            self.tasks.spawn(udp::read(socket, address, self.reporter.clone()));
            return Ok(address);
        }
        let listener = TcpListener::from_std(bound(address, Type::STREAM)?.into())?;
        let address = listener.local_addr()?;
        self.tasks.spawn(tcp::accept(listener, connections, self.dscp, self.reporter.clone()));
        Ok(address)
    }
}

/// A TCP listener for `service`, whose address the config sets under `key`.
pub(super) fn listen(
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
