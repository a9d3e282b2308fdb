//! SIP over UDP.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::task::{Context, Poll};

use bytes::Bytes;
use pressel_sip::{Flow, MAX_MESSAGE};
use socket2::SockRef;
use tokio::net::UdpSocket;

/// Peers whose routes are remembered. When there are more, they are all looked up anew.
const MAX_ROUTES: usize = 16_384;

/// It has no task of its own, so that a datagram wakes nothing but call control.
pub(super) struct Port {
    socket: UdpSocket,
    pub(super) bound: SocketAddr,
    buffer: Box<[u8]>,
    /// Our address towards each peer, if the port is bound to all.
    routes: HashMap<IpAddr, IpAddr>,
}

impl Port {
    pub(super) fn new(socket: UdpSocket) -> io::Result<Self> {
        let (bound, buffer) = (socket.local_addr()?, vec![0; MAX_MESSAGE].into());
        Ok(Self { socket, bound, buffer, routes: HashMap::new() })
    }

    pub(super) fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_recv_ready(cx).map(drop)
    }

    /// Never waits. Some systems report here that an earlier send was refused, which reads as nothing.
    pub(super) fn read(&mut self) -> Option<(Flow, Bytes)> {
        let (length, remote) = self.socket.try_recv_from(&mut self.buffer).ok()?;
        let mut local = self.bound;
        if local.ip().is_unspecified() {
            if self.routes.len() >= MAX_ROUTES {
                self.routes.clear();
            }
            let route = self.routes.entry(remote.ip());
            local.set_ip(*route.or_insert_with(|| facing(remote).unwrap_or(local.ip())));
        }
        Some((Flow::udp(local, remote), Bytes::copy_from_slice(&self.buffer[..length])))
    }

    pub(super) fn serves(&self, local: SocketAddr) -> bool {
        let bound = self.bound;
        bound == local
            || (bound.ip().is_unspecified()
                && bound.port() == local.port()
                && bound.is_ipv4() == local.is_ipv4())
    }

    /// A datagram that does not fit the socket's buffer is lost, as it could be anywhere on its way.
    pub(super) fn send(&self, to: SocketAddr, packet: &[u8]) -> bool {
        SockRef::from(&self.socket).send_to(packet, &to.into()).is_ok()
    }
}

/// The address that our packets to `remote` leave from. Asking the system sends nothing.
pub(crate) fn facing(remote: SocketAddr) -> Option<IpAddr> {
    let any = if remote.is_ipv4() { IpAddr::from([0_u8; 4]) } else { IpAddr::from([0_u8; 16]) };
    let probe = std::net::UdpSocket::bind((any, 0))
        .and_then(|it| it.connect(remote).and_then(|()| it.local_addr()));
    probe.ok().map(|local| local.ip())
}
