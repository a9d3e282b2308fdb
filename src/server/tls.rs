//! TLS beneath a SIP connection: whom to trust, and what to show.

use std::io;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

/// A certificate chain of ours, and its key.
pub(crate) struct Identity {
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
}

impl Identity {
    pub(crate) fn load(chain: &Path, key: &Path) -> anyhow::Result<Self> {
        let unreadable = |error| {
            anyhow!(
                "cannot read a private key from {}: {error}. Give a PEM file with no passphrase",
                key.display()
            )
        };
        Ok(Self {
            chain: certificates(chain)?,
            key: PrivateKeyDer::from_pem_file(key).map_err(unreadable)?,
        })
    }
}

/// A peer that we connect to, and how it must prove who it is.
#[derive(Clone)]
pub(crate) struct Peer {
    connector: TlsConnector,
    name: ServerName<'static>,
}

impl Peer {
    /// Its certificate must be for `name`, and lead to one in `authorities`. No other is trusted.
    pub(crate) fn new(
        name: &str,
        authorities: &Path,
        ours: Option<Identity>,
    ) -> anyhow::Result<Self> {
        let name = ServerName::try_from(name.to_owned())
            .map_err(|_| anyhow!("{name:?} is not a host name or an IP address. Give the name in the peer's certificate"))?;
        let mut roots = RootCertStore::empty();
        for certificate in certificates(authorities)? {
            let spoilt =
                || format!("{} has a certificate that cannot be read", authorities.display());
            roots.add(certificate).with_context(spoilt)?;
        }
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots);
        let config = match ours {
            Some(Identity { chain, key }) => (builder.with_client_auth_cert(chain, key))
                .context("the private key does not go with the certificate")?,
            None => builder.with_no_client_auth(),
        };
        Ok(Self { connector: Arc::new(config).into(), name })
    }

    pub(super) async fn secure(&self, stream: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        self.connector.connect(self.name.clone(), stream).await
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs only a C compiler")]
pub(crate) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

fn certificates(file: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let read = CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let cause = match read {
        Ok(found) if !found.is_empty() => return Ok(found),
        Ok(_) => "it has none".into(),
        Err(error) => error.to_string(),
    };
    Err(anyhow!("cannot read certificates from {}: {cause}. Give a PEM file", file.display()))
}
