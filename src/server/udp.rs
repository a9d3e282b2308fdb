//! SIP over UDP.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use bytes::Bytes;
use pressel_sip::{Flow, MAX_MESSAGE};
use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;

use super::transport::{Inbound, Report};

/// Peers whose routes are remembered. When there are more, they are all looked up anew.
const MAX_ROUTES: usize = 16_384;

pub(super) async fn read(
    socket: Arc<UdpSocket>,
    bound: SocketAddr,
    reporter: mpsc::Sender<Report>,
) {
    let mut buffer = vec![0; MAX_MESSAGE];
    let mut routes = HashMap::new();
    loop {
        // Some systems report here that an earlier send was refused, which is no reason to stop.
        let Ok((length, remote)) = socket.recv_from(&mut buffer).await else { continue };
        let local = if bound.ip().is_unspecified() {
            if routes.len() >= MAX_ROUTES {
                routes.clear();
            }
            let ip =
                *routes.entry(remote.ip()).or_insert_with(|| facing(remote).unwrap_or(bound.ip()));
            SocketAddr::new(ip, bound.port())
        } else {
            bound
        };
        let packet =
            Inbound::Packet(Flow::udp(local, remote), Bytes::copy_from_slice(&buffer[..length]));
        if reporter.send(Report::Inbound(packet)).await.is_err() {
            return;
        }
    }
}

/// The address that our packets to `remote` leave from. Asking the system sends nothing.
pub(crate) fn facing(remote: SocketAddr) -> Option<IpAddr> {
    let any = if remote.is_ipv4() { IpAddr::from([0_u8; 4]) } else { IpAddr::from([0_u8; 16]) };
    let probe = std::net::UdpSocket::bind((any, 0))
        .and_then(|it| it.connect(remote).and_then(|()| it.local_addr()));
    probe.ok().map(|local| local.ip())
}

/// A datagram that does not fit the socket's buffer is lost, as it could be anywhere on its way.
pub(super) fn send(socket: &UdpSocket, to: SocketAddr, packet: &[u8]) -> bool {
    SockRef::from(socket).send_to(packet, &to.into()).is_ok()
}
