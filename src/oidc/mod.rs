//! Access tokens from an OpenID Connect issuer (TS 33.180 annex B).
//!
//! A token is checked against keys that are already here, so no request waits for the issuer.
//! [`fetch`] keeps them up to date from a thread of its own.

pub(crate) mod fetch;
mod keys;
#[cfg(test)]
pub(crate) mod mint;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Map, Value};

pub(crate) use self::keys::Keys;
use crate::config::Oidc;

/// Bytes of a token. One with many roles takes about 3,000.
const MAX_TOKEN: usize = 16 * 1024;
/// Seconds by which the issuer's clock may differ from ours.
const LEEWAY: f64 = 60.0;
/// The scopes that let a client read its documents, besides that of the service itself.
const DOCUMENT_SCOPES: [&str; 2] =
    ["3gpp:mc:ptt_config_management_service", "3gpp:mc:ptt_group_management_service"];

/// What a token is shown for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Service,
    Documents,
}

/// Why a token is not accepted. No text repeats any of the token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("the token is not a signed JWT")]
    Malformed,
    #[error("the token's algorithm is not RSA, ECDSA or EdDSA")]
    Algorithm,
    #[error("the key that signed the token is not among those fetched from the issuer")]
    UnknownKey,
    #[error("the token's signature is wrong")]
    Signature,
    #[error("the token is from another issuer")]
    Issuer,
    #[error("the token is for another audience")]
    Audience,
    #[error("the token lacks the scope")]
    Scope,
    #[error("the token has no MCPTT ID")]
    Anonymous,
    #[error("the token is not valid yet")]
    Early,
    #[error("the token has expired")]
    Expired,
}

/// An issuer, and the keys that it was last seen to have.
pub(crate) struct Issuer {
    settings: Oidc,
    /// Locked only to copy or swap the pointer.
    keys: Mutex<Arc<Keys>>,
    /// A token has named a key that is not here, so the issuer may have a new one.
    missed: AtomicBool,
}

impl Issuer {
    pub(crate) fn new(settings: Oidc) -> Self {
        Self { settings, keys: Mutex::default(), missed: AtomicBool::new(false) }
    }

    /// Returns whether they differ from the last.
    pub(crate) fn set_keys(&self, keys: Keys) -> bool {
        let mut held = self.keys.lock().unwrap_or_else(PoisonError::into_inner);
        *std::mem::replace(&mut *held, Arc::new(keys)) != **held
    }

    /// The MCPTT ID that `token` proves at `now`, in seconds since 1970.
    pub(crate) fn verify(&self, token: &str, purpose: Purpose, now: u64) -> Result<String, Fault> {
        let claims = self.signed_claims(token.trim())?;
        let Oidc { issuer, audience, claim, scope, .. } = &self.settings;
        // TS 33.180 asks for neither `iss` nor `aud` in an access token.
        if claims.get("iss").is_some_and(|named| *named != issuer.text) {
            return Err(Fault::Issuer);
        }
        if audience.as_ref().is_some_and(|ours| !words(&claims, "aud").any(|it| it == ours)) {
            return Err(Fault::Audience);
        }
        let permits =
            |it| it == scope || (purpose == Purpose::Documents && DOCUMENT_SCOPES.contains(&it));
        if !words(&claims, "scope").chain(words(&claims, "scp")).any(permits) {
            return Err(Fault::Scope);
        }
        let id = claims.get(claim).and_then(Value::as_str).ok_or(Fault::Anonymous)?;
        let time = |name| claims.get(name).map(|it| it.as_f64().ok_or(Fault::Malformed));
        match (time("nbf").transpose()?, time("exp").ok_or(Fault::Malformed)??) {
            (Some(start), _) if start > now as f64 + LEEWAY => Err(Fault::Early),
            (_, end) if end + LEEWAY <= now as f64 => Err(Fault::Expired),
            _ => Ok(id.into()),
        }
    }

    /// RFC 7515 5.2. A key that the token brings or points to is never used.
    fn signed_claims(&self, token: &str) -> Result<Map<String, Value>, Fault> {
        let split = token.rsplit_once('.').filter(|_| token.len() <= MAX_TOKEN);
        let (signed, signature) = split.ok_or(Fault::Malformed)?;
        let (header, claims) = signed.split_once('.').ok_or(Fault::Malformed)?;
        let header = object(header).filter(|it| !it.contains_key("crit"));
        let ((header, claims), signature) =
            header.zip(object(claims)).zip(decode(signature)).ok_or(Fault::Malformed)?;
        let text = |name| header.get(name).and_then(Value::as_str);
        let keys = self.keys.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let checked = keys.check((text("alg"), text("kid")), signed.as_bytes(), &signature);
        // An issuer that names no keys may have changed its one.
        if matches!(checked, Err(Fault::UnknownKey | Fault::Signature)) {
            self.missed.store(true, Ordering::Relaxed);
        }
        checked.map(|()| claims)
    }
}

fn decode(text: &str) -> Option<Vec<u8>> {
    BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('=')).ok()
}

fn object(text: &str) -> Option<Map<String, Value>> {
    serde_json::from_slice(&decode(text)?).ok()
}

/// The words of a claim that is a text or a list of texts.
fn words<'a>(claims: &'a Map<String, Value>, name: &str) -> impl Iterator<Item = &'a str> {
    let values = match claims.get(name) {
        Some(Value::Array(values)) => &values[..],
        value => value.map(std::slice::from_ref).unwrap_or_default(),
    };
    values.iter().filter_map(Value::as_str).flat_map(|text| text.split(' '))
}
