//! TLS beneath SIP and HTTP: what to show, and whom to trust.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use rustls::client::ResolvesClientCert;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{ClientConfig, RootCertStore, ServerConfig, SignatureScheme};
use tokio::net::TcpStream;
use tokio::runtime;
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};
use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};

use crate::config::SipTls;

pub(crate) const HANDSHAKE_TIME: Duration = Duration::from_secs(10);

/// A certificate chain of ours and its key, as their files now have them.
///
/// The files are read at each handshake, which costs far less than its signature. So a renewal
/// needs no signal, and no connection is dropped for it.
#[derive(Debug)]
pub(crate) struct Identity {
    files: [PathBuf; 2],
    latest: Mutex<Latest>,
}

struct Latest {
    /// What the files last held, whether or not that was of use.
    contents: [Option<Vec<u8>>; 2],
    sound: Arc<CertifiedKey>,
}

impl std::fmt::Debug for Latest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Latest(..)")
    }
}

impl Identity {
    pub(crate) fn load(chain: &Path, key: &Path) -> anyhow::Result<Arc<Self>> {
        let files = [chain.to_owned(), key.to_owned()];
        let latest = Latest { contents: contents(&files), sound: certified(&files)? };
        Ok(Arc::new(Self { files, latest: Mutex::new(latest) }))
    }

    pub(crate) fn acceptor(self: Arc<Self>) -> anyhow::Result<TlsAcceptor> {
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(self);
        Ok(Arc::new(config).into())
    }

    /// A renewal writes two files, so for a moment they may not be a pair.
    fn current(&self) -> Arc<CertifiedKey> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let contents = contents(&self.files);
        if contents != latest.contents {
            latest.contents = contents;
            match certified(&self.files) {
                Ok(renewed) => {
                    latest.sound = renewed;
                    tracing::info!(file = ?self.files[0], "using a new certificate");
                }
                Err(error) => tracing::warn!("keeping the old certificate: {error:#}"),
            }
        }
        latest.sound.clone()
    }
}

impl ResolvesServerCert for Identity {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.current())
    }
}

impl ResolvesClientCert for Identity {
    fn resolve(&self, _: &[&[u8]], _: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        Some(self.current())
    }

    fn has_certs(&self) -> bool {
        true
    }
}

/// What `[sip.tls]` names.
#[derive(Default)]
pub(crate) struct Credentials {
    identity: Option<Arc<Identity>>,
    /// Made only where SIP listens by TLS, since no peer is reached by it otherwise.
    connector: Option<TlsConnector>,
}

impl Credentials {
    pub(crate) fn load(files: &SipTls) -> anyhow::Result<Self> {
        let load = || {
            let Some((chain, key)) = files.certificate.as_deref().zip(files.key.as_deref()) else {
                return Ok(Self::default());
            };
            let identity = Some(Identity::load(chain, key)?);
            let connector = Some(connector(files.ca_file.as_deref(), identity.clone())?);
            anyhow::Ok(Self { identity, connector })
        };
        load().context("[sip.tls]")
    }

    pub(super) fn acceptor(&self) -> anyhow::Result<TlsAcceptor> {
        self.identity.clone().context("[sip.tls] has no certificate")?.acceptor()
    }

    pub(super) fn peer(&self, name: &str) -> anyhow::Result<Peer> {
        let connector = self.connector.clone().context("[sip.tls] has no certificate")?;
        Ok(Peer { connector, name: server_name(name)? })
    }
}

/// A peer that we connect to, and how it must prove who it is.
#[derive(Clone)]
pub(crate) struct Peer {
    connector: TlsConnector,
    name: ServerName<'static>,
}

impl Peer {
    /// Its certificate must be for `name`, and lead to one in `authorities`, or if none are given
    /// to one that the system trusts.
    pub(crate) fn new(
        name: &str,
        authorities: Option<&Path>,
        ours: Option<Arc<Identity>>,
    ) -> anyhow::Result<Self> {
        Ok(Self { name: server_name(name)?, connector: connector(authorities, ours)? })
    }

    pub(crate) async fn secure(
        &self,
        stream: TcpStream,
    ) -> io::Result<client::TlsStream<TcpStream>> {
        aside(self.connector.connect(self.name.clone(), stream)).await
    }
}

pub(crate) async fn accept(
    acceptor: TlsAcceptor,
    stream: TcpStream,
) -> io::Result<server::TlsStream<TcpStream>> {
    aside(acceptor.accept(stream)).await
}

/// Runs a handshake on the thread for them. Anyone can start thousands, each takes a millisecond
/// or so and reads files, and call control must wait for neither.
async fn aside<T: Send + 'static>(
    handshake: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    static THREAD: LazyLock<io::Result<runtime::Handle>> = LazyLock::new(|| {
        let runtime = runtime::Builder::new_current_thread().enable_time().build()?;
        let handle = runtime.handle().clone();
        let thread = std::thread::Builder::new().name("pressel-tls".into());
        thread.spawn(move || runtime.block_on(std::future::pending::<()>()))?;
        Ok(handle)
    });
    let thread = THREAD.as_ref().map_err(|error| io::Error::other(error.to_string()))?;
    thread.spawn(async { tokio::time::timeout(HANDSHAKE_TIME, handshake).await }).await??
}

/// What an HTTPS client trusts: the certificates in `authorities`, which the user gives by
/// `option`, or else the system's.
pub(crate) fn for_https(authorities: Option<&Path>, option: &str) -> anyhow::Result<TlsConfig> {
    for_https_as(None, authorities, option)
}

/// The same for one that shows the certificate in the first of these files, with the key in the second.
pub(crate) fn for_https_as(
    ours: Option<(&Path, &Path)>,
    authorities: Option<&Path>,
    option: &str,
) -> anyhow::Result<TlsConfig> {
    let ours = ours.map(|(chain, key)| {
        let pair = certified(&[chain.into(), key.into()])?;
        let chain = Vec::from_iter(pair.cert.iter().map(|it| Certificate::from_der(it).to_owned()));
        anyhow::Ok(ClientCert::new_with_certs(&chain, PrivateKey::from_pem(&std::fs::read(key)?)?))
    });
    let roots = match authorities {
        Some(file) => certificates(file)?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    ensure!(!roots.is_empty(), "there is no certificate to trust. Give a PEM file with {option}");
    let roots = Vec::from_iter(roots.iter().map(|it| Certificate::from_der(it).to_owned()));
    Ok(TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider())
        .client_cert(ours.transpose()?)
        .root_certs(RootCerts::new_with_certs(&roots))
        .build())
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs only a C compiler")]
pub(crate) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

fn connector(
    authorities: Option<&Path>,
    ours: Option<Arc<Identity>>,
) -> anyhow::Result<TlsConnector> {
    let mut roots = RootCertStore::empty();
    if let Some(file) = authorities {
        let (_, spoilt) = roots.add_parsable_certificates(certificates(file)?);
        ensure!(spoilt == 0, "{} has a certificate that cannot be read", file.display());
    } else {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let config = match ours {
        Some(identity) => builder.with_client_cert_resolver(identity),
        None => builder.with_no_client_auth(),
    };
    Ok(Arc::new(config).into())
}

fn server_name(name: &str) -> anyhow::Result<ServerName<'static>> {
    ServerName::try_from(name.to_owned()).map_err(|_| {
        anyhow!(
            "{name:?} is not a host name or an IP address. Give the name in the peer's certificate"
        )
    })
}

fn contents(files: &[PathBuf; 2]) -> [Option<Vec<u8>>; 2] {
    files.each_ref().map(|file| std::fs::read(file).ok())
}

fn certified([chain, key]: &[PathBuf; 2]) -> anyhow::Result<Arc<CertifiedKey>> {
    let (certificates, shown) = (certificates(chain)?, key.display());
    let secret = PrivateKeyDer::from_pem_file(key).map_err(|error| {
        anyhow!(
            "cannot read a private key from {shown}: {error}. Give a PEM file with no passphrase"
        )
    })?;
    let pair = CertifiedKey::from_der(certificates, secret, &provider()).with_context(|| {
        format!(
            "the certificate in {} and the key in {shown} are not a pair. Check both files",
            chain.display()
        )
    })?;
    Ok(pair.into())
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
