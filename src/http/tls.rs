//! HTTPS: a listener whose connections have been through their handshake.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::connections::{self, Connection};
use crate::config::Https;

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// Handshakes at once. More connections wait in the kernel's backlog.
const MAX_HANDSHAKES: usize = 256;

pub(crate) fn acceptor(https: &Https) -> anyhow::Result<TlsAcceptor> {
    let unreadable = |key: &str, file: &std::path::Path| {
        format!("cannot read the [https] {key} from {}. Give a PEM file", file.display())
    };
    let chain = CertificateDer::pem_file_iter(&https.certificate).and_then(Iterator::collect);
    let chain: Vec<_> = chain.with_context(|| unreadable("certificate", &https.certificate))?;
    let key =
        PrivateKeyDer::from_pem_file(&https.key).with_context(|| unreadable("key", &https.key))?;
    let config = ServerConfig::builder_with_provider(crate::server::tls::provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key);
    let config =
        config.context("the [https] certificate and key are not a pair. Check both files")?;
    Ok(Arc::new(config).into())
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
            let has_room = self.handshakes.len() < MAX_HANDSHAKES;
            tokio::select! {
                (stream, peer) = self.tcp.accept(), if has_room => {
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
