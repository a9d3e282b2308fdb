//! DTLS-SRTP (RFC 5764), as the server. Each side knows the other's certificate by its fingerprint.

use std::net::{Ipv4Addr, SocketAddr};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use pressel_media::{Keys, MasterKey, Suite};
use rtc_dtls::config::{ClientAuthType, ConfigBuilder};
use rtc_dtls::crypto::Certificate;
use rtc_dtls::crypto_provider::default_provider;
use rtc_dtls::endpoint::{Endpoint, EndpointEvent};
use rtc_dtls::extension::extension_use_srtp::SrtpProtectionProfile;
use rtc_shared::TransportProtocol;
use rtc_shared::error::Error;
use sha2::{Digest, Sha256};

use crate::sdp::Fingerprint;

/// The library keeps a connection for each address. A browser's may change, so it is told this one.
const PEER: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::UNSPECIFIED), 9);
/// Every browser must have it (RFC 8827 6.5).
const PROFILE: SrtpProtectionProfile = SrtpProtectionProfile::Srtp_Aes128_Cm_Hmac_Sha1_80;
/// A handshake takes about five, and nothing else is sent by DTLS. This bounds what is buffered.
const MAX_DATAGRAMS: usize = 128;

#[derive(Debug, thiserror::Error)]
#[error("the audio's encryption could not be set up: {0}")]
pub(crate) struct Failure(String);

impl Failure {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

pub(crate) struct Handshake {
    endpoint: Endpoint,
    /// That of our certificate, which is made for this browser alone.
    pub(crate) fingerprint: Fingerprint,
    /// There once the handshake is done.
    pub(crate) keys: Option<Keys>,
    received: usize,
}

impl Handshake {
    /// Waits for a browser whose certificate has the `expected` fingerprint.
    pub(crate) fn new(expected: Fingerprint) -> Result<Self, Failure> {
        let provider = default_provider().map_err(Failure::new)?;
        let certificate = certificate()?;
        let fingerprint = Sha256::digest(&certificate.certificate[0]).into();
        let config = ConfigBuilder::default()
            .with_crypto_provider(provider)
            .with_certificates(vec![certificate])
            .with_srtp_protection_profiles(vec![PROFILE])
            .with_client_auth(ClientAuthType::RequireAnyClientCert)
            // No authority signs a browser's certificate. The fingerprint takes the place of one.
            .with_insecure_skip_verify(true)
            .with_verify_peer_certificate(Some(Arc::new(move |chain, _| match chain.first() {
                Some(certificate) if Sha256::digest(certificate)[..] == expected => Ok(()),
                _ => Err(Error::Other("the certificate is not the one in the offer".into())),
            })))
            .build(false, None)
            .map_err(Failure::new)?;
        let endpoint = Endpoint::new(PEER, TransportProtocol::UDP, Some(Arc::new(config)));
        Ok(Self { endpoint, fingerprint, keys: None, received: 0 })
    }

    /// Takes a datagram. After a failure, the handshake is of no more use.
    pub(crate) fn receive(&mut self, now: Instant, datagram: &[u8]) -> Result<(), Failure> {
        self.received += 1;
        if self.received > MAX_DATAGRAMS {
            return Ok(());
        }
        // The library is young, and this is the thread that every call depends on.
        let read = AssertUnwindSafe(|| self.endpoint.read(now, PEER, None, datagram.into()));
        match catch_unwind(read).map_err(|_| Failure::new("a DTLS message is malformed"))? {
            Ok(events)
                if events.iter().any(|it| matches!(it, EndpointEvent::HandshakeComplete)) =>
            {
                self.keys = Some(self.export().ok_or(Failure::new("SRTP was not agreed on"))?);
            }
            Err(error) if self.keys.is_none() => return Err(Failure::new(error)),
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.endpoint.poll_timeout(&PEER)
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Result<(), Failure> {
        match self.next_timeout() {
            Some(_) => self.endpoint.handle_timeout(PEER, now).map_err(Failure::new),
            None => Ok(()),
        }
    }

    pub(crate) fn poll_transmit(&mut self) -> Option<Bytes> {
        Some(self.endpoint.poll_transmit()?.message.freeze())
    }

    /// RFC 5764 4.2: the client's key, the server's key, and then their salts.
    fn export(&self) -> Option<Keys> {
        let state = self.endpoint.get_connection_state(PEER)?;
        let material = state.export_keying_material("EXTRACTOR-dtls_srtp", &[], 60).ok()?;
        let material =
            Some(material.as_ref()).filter(|_| state.srtp_protection_profile() == PROFILE)?;
        let master = |key: usize, salt: usize| {
            let bytes = [material.get(key..key + 16)?, material.get(salt..salt + 14)?].concat();
            Some(MasterKey { suite: Suite::AesCm128Sha1_80, bytes: bytes.try_into().ok()? })
        };
        Some(Keys { theirs: master(0, 32)?, ours: master(16, 46)? })
    }
}

/// A new one, on P-256, which every browser must take (RFC 8827 6.5).
pub(crate) fn certificate() -> Result<Certificate, Failure> {
    let provider = default_provider().map_err(Failure::new)?;
    let (names, algorithm) = (["pressel".into()], &rcgen::PKCS_ECDSA_P256_SHA256);
    Certificate::generate_self_signed_with_alg(names, algorithm, provider.crypto())
        .map_err(Failure::new)
}
