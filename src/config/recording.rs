//! The `[recording]` and `[replay]` tables.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

use age::x25519::Recipient;
use pressel_sip::{Scheme, Transport, Uri};
use serde::Deserialize;

use super::Peer;
use super::error::Fault;
use super::values::Seconds;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Recording {
    /// Taken from the data folder, unless it is absolute.
    pub(crate) dir: PathBuf,
    /// With 0, age removes nothing.
    pub(crate) keep_days: u16,
    pub(crate) keep_mb: Megabytes,
    /// For audio that has not been written yet.
    pub(crate) buffer_mb: Megabytes,
    pub(crate) encrypt_to: Vec<PublicKey>,
    pub(crate) siprec: Option<Siprec>,
}

impl Default for Recording {
    fn default() -> Self {
        Self {
            dir: "recordings".into(),
            keep_days: 30,
            keep_mb: Megabytes(10_000_000_000),
            buffer_mb: Megabytes(256_000_000),
            encrypt_to: Vec::new(),
            siprec: None,
        }
    }
}

/// An outside recorder.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Siprec {
    address: Peer,
    name: Option<String>,
    uri: Option<String>,
    pub(crate) ca_file: PathBuf,
    /// Ours, for a recorder that asks for one.
    pub(crate) cert_file: Option<PathBuf>,
    pub(crate) key_file: Option<PathBuf>,
    /// From the end of a burst.
    #[serde(default = "retry_time")]
    pub(crate) retry_time: Seconds,
    #[serde(default = "max_sessions")]
    pub(crate) max_sessions: NonZeroU16,
}

fn retry_time() -> Seconds {
    Seconds(Duration::from_secs(600))
}

fn max_sessions() -> NonZeroU16 {
    const { NonZeroU16::new(256).expect("it is not 0") }
}

impl Siprec {
    pub(crate) fn peer(&self) -> Peer {
        Peer { transport: Some(Transport::Tls), ..self.address.clone() }
    }

    /// What the recorder's certificate must be for.
    pub(crate) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.address.host.clone())
    }

    pub(crate) fn uri(&self) -> String {
        let host = Peer { transport: None, ..self.address.clone() };
        self.uri.clone().unwrap_or_else(|| format!("sip:recorder@{host};transport=tls"))
    }

    pub(super) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.ca_file].into_iter().chain(&mut self.cert_file).chain(&mut self.key_file)
    }

    pub(super) fn faults(&self) -> Vec<Fault> {
        let is_sip = |text: &str| {
            Uri::parse(text).is_some_and(|uri| matches!(uri.scheme(), Scheme::Sip | Scheme::Sips))
        };
        let checks = [
            (
                "address",
                self.address.transport.is_none_or(|it| it == Transport::Tls),
                "a recorder is reached only by TLS. Leave the transport out",
            ),
            (
                "uri",
                self.uri.as_deref().is_none_or(is_sip),
                "uri is not a SIP URI. Write it as \"sip:recorder@example.org\"",
            ),
            (
                "cert-file",
                self.cert_file.is_none() || self.key_file.is_some(),
                "cert-file has no key. Give key-file too",
            ),
            (
                "key-file",
                self.key_file.is_none() || self.cert_file.is_some(),
                "key-file has no certificate. Give cert-file too",
            ),
        ];
        let fault = |(key, _, message): (_, _, &str)| Fault {
            path: format!("recording.siprec.{key}"),
            message: message.into(),
        };
        checks.into_iter().filter(|(_, sound, _)| !sound).map(fault).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Replay {
    /// How much of a burst is kept.
    pub(crate) seconds: u8,
    pub(crate) memory_mb: Megabytes,
    /// For the bursts that the console's log plays.
    pub(crate) recent_mb: Megabytes,
}

impl Default for Replay {
    /// The default talk limit and its grace, with a little to spare.
    fn default() -> Self {
        Self { seconds: 35, memory_mb: Megabytes(128_000_000), recent_mb: Megabytes(32_000_000) }
    }
}

/// Bytes, written in millions with or without a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Megabytes(pub(crate) u64);

impl TryFrom<f64> for Megabytes {
    type Error = String;

    fn try_from(megabytes: f64) -> Result<Self, String> {
        let bytes = (megabytes * 1e6) as u64;
        (bytes > 0)
            .then_some(Self(bytes))
            .ok_or_else(|| format!("{megabytes} is not a size. Give a number of megabytes above 0"))
    }
}

/// An age public key.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct PublicKey(pub(crate) Recipient);

impl TryFrom<String> for PublicKey {
    type Error = &'static str;

    /// The text is not quoted back, since it may be the secret key.
    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.trim().parse().map(Self).map_err(|_| {
            "this is not an age public key. Give the one that age-keygen prints, which starts with \"age1\""
        })
    }
}
