//! The `[recording]` and `[replay]` tables.

use std::path::PathBuf;

use age::x25519::Recipient;
use serde::Deserialize;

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
}

impl Default for Recording {
    fn default() -> Self {
        Self {
            dir: "recordings".into(),
            keep_days: 30,
            keep_mb: Megabytes(10_000_000_000),
            buffer_mb: Megabytes(256_000_000),
            encrypt_to: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Replay {
    /// How much of a burst is kept.
    pub(crate) seconds: u8,
    pub(crate) memory_mb: Megabytes,
}

impl Default for Replay {
    /// The default talk limit and its grace, with a little to spare.
    fn default() -> Self {
        Self { seconds: 35, memory_mb: Megabytes(128_000_000) }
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
