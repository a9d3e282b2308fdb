//! Signs tokens for tests.

use std::time::SystemTime;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};

use super::Keys;

pub(crate) const ISSUER: &str = "https://login.ptt.test";

/// An issuer with one key, which has its number for a name.
pub(crate) struct Mint(pub(crate) u8);

pub(super) fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

impl Mint {
    pub(super) fn key(&self) -> Value {
        let x = encode(self.pair().public_key());
        json!({ "kty": "OKP", "crv": "Ed25519", "kid": self.0.to_string(), "x": x })
    }

    pub(crate) fn keys(&self) -> Keys {
        Keys::parse(json!({ "keys": [self.key()] }).to_string().as_bytes()).unwrap()
    }

    /// A token that is good for an hour.
    pub(crate) fn token(&self, user: &str) -> String {
        self.altered(user, json!({}), json!({}))
    }

    /// The same with these keys changed in its header and its claims. A null takes one out.
    pub(crate) fn altered(&self, user: &str, header: Value, claims: Value) -> String {
        let part = |mut usual: Value, changes: Value| {
            let keys = usual.as_object_mut().unwrap();
            keys.extend(changes.as_object().unwrap().clone());
            keys.retain(|_, value| !value.is_null());
            encode(usual.to_string())
        };
        let usual = json!({
            "iss": ISSUER,
            "exp": now() + 3600,
            "scope": "openid 3gpp:mc:ptt_service",
            "mcptt_id": format!("sip:{user}@ptt.test"),
        });
        let header = part(json!({ "alg": "EdDSA", "kid": self.0.to_string() }), header);
        let signed = format!("{header}.{}", part(usual, claims));
        format!("{signed}.{}", encode(self.pair().sign(signed.as_bytes())))
    }

    fn pair(&self) -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(&[self.0; 32]).unwrap()
    }
}
