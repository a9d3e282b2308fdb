//! TLS, SRTP, WebSocket, IPv6 and DNS, each against a program that we did not write.

mod names;
mod phones;
mod tls;

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU16, Ordering};

use crate::rig::{Certificates, Server};

/// A server that listens in every way.
struct Site {
    server: Server,
    certificates: Certificates,
    /// For UDP. IPv6 has only one loopback address, so each server has a port of its own there.
    ipv6: SocketAddr,
}

impl Site {
    /// `config` may begin with keys of `[sip]`.
    fn start(config: &str) -> Self {
        static NEXT_PORT: AtomicU16 = AtomicU16::new(15060);
        let ipv6 =
            SocketAddr::new("::1".parse().unwrap(), NEXT_PORT.fetch_add(1, Ordering::Relaxed));
        let certificates = Certificates::new(&[]);
        let [ca, chain, key] = ["ca.pem", "ours.pem", "ours.key"].map(|it| certificates.file(it));
        let server = Server::listening(|ip| {
            // Linphone looks for an address among the names.
            certificates.issue("ours", &format!("DNS:ptt.test,DNS:{ip},IP:{ip}"));
            let listen = vec![
                format!("tls:{ip}:5061"),
                format!("ws:{ip}:5080"),
                format!("wss:{ip}:5443"),
                format!("udp:{ipv6}"),
            ];
            (
                listen,
                format!(
                    "{config}\n[sip.tls]\ncertificate = {chain:?}\nkey = {key:?}\nca-file = {ca:?}\n"
                ),
            )
        });
        Self { server, certificates, ipv6 }
    }

    fn authority(&self) -> std::path::PathBuf {
        self.certificates.file("ca.pem")
    }
}
