//! Opens sockets on the signalling side, where a failure can be answered, and hands them over.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Weak};

use mio::net::UdpSocket;
use mio::{Interest, Registry};
use socket2::{Domain, Socket, Type};

use super::sockets::Door;
use super::{Order, Orders};
use crate::Binder;

/// About 5,000 voice packets each way. Linux cuts this down to `net.core.rmem_max` and `wmem_max`.
const SOCKET_BUFFER: usize = 4 << 20;

pub(super) struct SocketBinder {
    addresses: Vec<IpAddr>,
    registry: Registry,
    orders: Orders,
    /// The thread closes a socket some time after it is told to. Until then it can be taken back.
    sockets: HashMap<Door, Weak<UdpSocket>>,
}

impl SocketBinder {
    pub(super) fn new(addresses: Vec<IpAddr>, registry: Registry, orders: Orders) -> Self {
        Self { addresses, registry, orders, sockets: HashMap::new() }
    }

    fn bind(&self, address: SocketAddr) -> io::Result<UdpSocket> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        socket.set_nonblocking(true)?;
        // Some systems refuse these, and the socket works without them.
        let _ = socket.set_recv_buffer_size(SOCKET_BUFFER);
        let _ = socket.set_send_buffer_size(SOCKET_BUFFER);
        if address.is_ipv6() {
            let _ = socket.set_only_v6(self.addresses.len() > 1);
        }
        socket.bind(&address.into())?;
        let mut socket = UdpSocket::from_std(socket.into());
        self.registry.register(&mut socket, Door::at(address).into(), Interest::READABLE)?;
        Ok(socket)
    }
}

impl Binder for SocketBinder {
    fn open(&mut self, port: u16) -> io::Result<()> {
        let open = |&ip: &IpAddr| {
            let address = SocketAddr::new(ip, port);
            let socket = match self.sockets.get(&Door::at(address)).and_then(Weak::upgrade) {
                Some(socket) => socket,
                None => Arc::new(self.bind(address)?),
            };
            Ok((Door::at(address), socket))
        };
        for (door, socket) in self.addresses.iter().map(open).collect::<io::Result<Vec<_>>>()? {
            self.sockets.insert(door, Arc::downgrade(&socket));
            self.orders.give(Order::Open(door, socket));
        }
        Ok(())
    }

    fn close(&mut self, port: u16) {
        for &ip in &self.addresses {
            self.orders.give(Order::Close(Door::at(SocketAddr::new(ip, port))));
        }
    }
}

/// The addresses of this machine's interfaces, as far as the system will tell.
#[cfg(unix)]
pub fn local_addresses() -> Vec<IpAddr> {
    let interfaces = nix::ifaddrs::getifaddrs().into_iter().flatten();
    let addresses = interfaces.filter_map(|interface| super::batch::to_std(&interface.address?));
    addresses.map(|address| address.ip()).collect()
}

/// This system tells none.
#[cfg(not(unix))]
pub fn local_addresses() -> Vec<IpAddr> {
    Vec::new()
}
