//! How nodes know one another. Each makes a certificate as it starts, and puts it in etcd under its
//! lease. So whoever may write to etcd may be a node, and no one else can.

use std::sync::Arc;

use anyhow::Context;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, CommonState, RootCertStore, ServerConfig};

use super::node::Member;
use crate::server::tls::provider;

/// The name in every certificate. It is the certificate itself that tells the nodes apart.
const NAME: &str = "pressel";

/// What a connection is for, as ALPN has it.
pub(super) const LINK: &[u8] = b"pressel-link";
pub(super) const ERRAND: &[u8] = b"pressel-errand";

pub(super) struct Credentials {
    certificate: CertificateDer<'static>,
    key: PrivateKeyDer<'static>,
}

impl Credentials {
    pub(super) fn new() -> anyhow::Result<Self> {
        let (key, mut params) =
            (rcgen::KeyPair::generate()?, rcgen::CertificateParams::new([NAME.into()])?);
        // A verifier looks for an issuer by name.
        params.distinguished_name.push(rcgen::DnType::CommonName, crate::random::secret());
        let certificate = params.self_signed(&key)?.der().clone();
        Ok(Self { certificate, key: PrivatePkcs8KeyDer::from(key.serialize_der()).into() })
    }

    pub(super) fn certificate(&self) -> String {
        BASE64_STANDARD.encode(&self.certificate)
    }

    pub(super) fn to_call(
        &self,
        member: &Member,
        purpose: &[u8],
    ) -> anyhow::Result<(Arc<ClientConfig>, ServerName<'static>)> {
        let mut config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_root_certificates(roots([member]))
            .with_client_auth_cert(vec![self.certificate.clone()], self.key.clone_key())?;
        config.alpn_protocols = vec![purpose.into()];
        Ok((config.into(), NAME.try_into()?))
    }

    pub(super) fn to_answer(&self, callers: &[Member]) -> anyhow::Result<Arc<ServerConfig>> {
        let verifier =
            WebPkiClientVerifier::builder_with_provider(roots(callers).into(), provider());
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_client_cert_verifier(verifier.build()?)
            .with_single_cert(vec![self.certificate.clone()], self.key.clone_key())?;
        (config.alpn_protocols, config.send_tls13_tickets) = (vec![LINK.into(), ERRAND.into()], 0);
        Ok(config.into())
    }
}

/// Which of `callers` is at the other end of a connection.
pub(super) fn caller(connection: &CommonState, callers: Vec<Member>) -> anyhow::Result<Member> {
    let shown =
        connection.peer_certificates().and_then(<[_]>::first).map(|it| BASE64_STANDARD.encode(it));
    callers
        .into_iter()
        .find(|it| Some(&it.certificate) == shown.as_ref())
        .context("it is no member")
}

fn roots<'a>(members: impl IntoIterator<Item = &'a Member>) -> RootCertStore {
    let mut roots = RootCertStore::empty();
    let certificates =
        members.into_iter().filter_map(|it| BASE64_STANDARD.decode(&it.certificate).ok());
    roots.add_parsable_certificates(certificates.map(Into::into));
    roots
}
