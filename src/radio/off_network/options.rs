//! Which off-network groups a radio is in, and their sockets.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};

use anyhow::{Context, ensure};
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;

use super::MARK;

#[derive(clap::Args)]
#[group(id = "off-network-options")]
#[command(next_help_heading = "Off-network")]
pub(in crate::radio) struct Options {
    /// A group that needs no server, on a multicast address. It is called @NAME. Give it again for more
    #[arg(long, value_name = "NAME=ADDRESS:PORT", value_parser = channel)]
    off_network: Vec<Channel>,
    /// Use no server at all
    #[arg(long, requires = "off_network", conflicts_with_all = ["server", "group"])]
    pub(in crate::radio) no_server: bool,
    /// The IPv4 address of the interface for those groups [default: as the routes say]
    #[arg(long, value_name = "ADDRESS", requires = "off_network")]
    interface: Option<Ipv4Addr>,
    /// Their packets' time to live. With 1 they cross no router
    #[arg(long, value_name = "N", default_value = "1", requires = "off_network")]
    ttl: u8,
}

#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub(super) name: String,
    pub(super) address: SocketAddrV4,
}

impl Options {
    /// The name of the first group, if there is any.
    pub(in crate::radio) fn first(&self) -> Option<&str> {
        self.off_network.first().map(|channel| channel.name.as_str())
    }

    pub(super) fn join(&self) -> anyhow::Result<Vec<(Channel, UdpSocket)>> {
        let mut joined: Vec<(Channel, UdpSocket)> = Vec::new();
        for channel @ Channel { name, address } in &self.off_network {
            ensure!(
                joined.iter().all(|(other, _)| other.name != *name && other.address != *address),
                "--off-network {name}: give each group a name and an address of its own"
            );
            let socket = self.socket(*address).with_context(|| {
                format!(
                    "cannot join {address} for {name}. Give --interface an address of this machine"
                )
            })?;
            joined.push((channel.clone(), socket));
        }
        Ok(joined)
    }

    fn socket(&self, group: SocketAddrV4) -> io::Result<UdpSocket> {
        let interface = self.interface.unwrap_or(Ipv4Addr::UNSPECIFIED);
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_reuse_address(true)?;
        // Bound to the group's address, it gets nothing that is sent to this port otherwise.
        let local = if cfg!(windows) { Ipv4Addr::UNSPECIFIED } else { *group.ip() };
        socket.bind(&SocketAddrV4::new(local, group.port()).into())?;
        #[cfg(target_os = "linux")]
        socket.set_multicast_all_v4(false)?;
        socket.join_multicast_v4(group.ip(), &interface)?;
        socket.set_multicast_if_v4(&interface)?;
        socket.set_multicast_ttl_v4(self.ttl.into())?;
        socket.set_nonblocking(true)?;
        UdpSocket::from_std(socket.into())
    }
}

pub(super) fn channel(text: &str) -> Result<Channel, String> {
    const EXAMPLE: &str = "such as site=239.255.0.1:5004";
    let is_word = |name: &str| !name.is_empty() && !name.contains(char::is_whitespace);
    let parts = text.trim_start_matches(MARK).split_once('=').filter(|(name, _)| is_word(name));
    let (name, address) = parts.ok_or(format!("write NAME=ADDRESS:PORT, {EXAMPLE}"))?;
    let is_fit = |it: &SocketAddrV4| it.ip().is_multicast() && it.port() != 0;
    let address = address.parse().ok().filter(is_fit);
    let address = address.ok_or(format!("give an IPv4 multicast address and a port, {EXAMPLE}"))?;
    Ok(Channel { name: format!("{MARK}{name}"), address })
}
