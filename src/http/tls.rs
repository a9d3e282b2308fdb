//! HTTPS: a listener whose connections have been through their handshake.

use std::io;
use std::net::SocketAddr;

use anyhow::Context;
use axum::extract::connect_info::Connected;
use axum::serve::IncomingStream;
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::connections::{self, Connection};
use crate::config::Https;
use crate::porter::Pass;
use crate::server::tls::{HANDSHAKE_TIME, Identity};

pub(crate) fn acceptor(https: &Https) -> anyhow::Result<TlsAcceptor> {
    Identity::load(&https.certificate, &https.key).context("[https]")?.acceptor()
}

pub(super) struct Listener {
    tcp: connections::Listener,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<Option<(TlsStream<Connection>, SocketAddr)>>,
}

impl Listener {
    pub(super) fn new(tcp: connections::Listener, acceptor: TlsAcceptor) -> Self {
        Self { tcp, acceptor, handshakes: JoinSet::new() }
    }
}

impl axum::serve::Listener for Listener {
    type Io = TlsStream<Connection>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (stream, peer) = self.tcp.accept() => {
                    let handshake = tokio::time::timeout(HANDSHAKE_TIME, self.acceptor.accept(stream));
                    self.handshakes.spawn(async move { Some((handshake.await.ok()?.ok()?, peer)) });
                }
                Some(finished) = self.handshakes.join_next() => {
                    if let Ok(Some(connection)) = finished {
                        return connection;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.tcp.local_addr()
    }
}

impl Connected<IncomingStream<'_, Listener>> for Pass {
    fn connect_info(stream: IncomingStream<'_, Listener>) -> Self {
        stream.io().get_ref().0.pass.clone()
    }
}
