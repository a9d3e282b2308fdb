//! An issuer's public keys (RFC 7517), and the signatures that they can check (RFC 7518 3, RFC 8037).

use ring::signature::{self, RsaPublicKeyComponents, UnparsedPublicKey};
use serde::Deserialize;
use serde_json::Value;

use super::{Fault, decode};

/// An issuer has one or two, and as many again while it changes them.
const MAX_KEYS: usize = 16;

#[derive(Default, PartialEq)]
pub(crate) struct Keys(Vec<Key>);

#[derive(PartialEq)]
struct Key {
    id: Option<String>,
    /// The only one that it may be used with, if the issuer says.
    algorithm: Option<String>,
    material: Material,
}

#[derive(PartialEq)]
enum Material {
    Rsa { modulus: Vec<u8>, exponent: Vec<u8> },
    Point { curve: String, bytes: Vec<u8> },
}

#[derive(Clone, Copy)]
enum Algorithm {
    Rsa(&'static signature::RsaParameters),
    Curve(&'static str, &'static dyn signature::VerificationAlgorithm),
}

impl Keys {
    /// Reads a key set. Keys of other kinds, or for encryption, are passed over.
    pub(crate) fn parse(json: &[u8]) -> serde_json::Result<Self> {
        #[derive(Deserialize)]
        struct Set {
            keys: Vec<Value>,
        }
        let Set { keys } = serde_json::from_slice(json)?;
        Ok(Self(keys.iter().filter_map(Key::read).take(MAX_KEYS).collect()))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn check(
        &self,
        (name, id): (Option<&str>, Option<&str>),
        signed: &[u8],
        signature: &[u8],
    ) -> Result<(), Fault> {
        let algorithm = name.and_then(Algorithm::named).ok_or(Fault::Algorithm)?;
        let mut named = self.0.iter().filter(|key| id.is_none() || key.id.as_deref() == id);
        if named.clone().next().is_none() {
            return Err(Fault::UnknownKey);
        }
        let signs = |key: &Key| {
            key.algorithm.as_deref().is_none_or(|own| Some(own) == name)
                && key.material.signs(algorithm, signed, signature)
        };
        named.any(signs).then_some(()).ok_or(Fault::Signature)
    }
}

impl Key {
    fn read(json: &Value) -> Option<Self> {
        let text = |name| json.get(name)?.as_str();
        let bytes = |name| decode(text(name)?);
        // Some issuers write a sign byte.
        let number = |name| Some(bytes(name)?.into_iter().skip_while(|&it| it == 0).collect());
        let point = |bytes| Some(Material::Point { curve: text("crv")?.into(), bytes });
        let material = match text("kty")? {
            "RSA" => Material::Rsa { modulus: number("n")?, exponent: number("e")? },
            // 4 marks a point that is not compressed (SEC 1, 2.3.3).
            "EC" => point([vec![4], bytes("x")?, bytes("y")?].concat())?,
            "OKP" => point(bytes("x")?)?,
            _ => return None,
        };
        let [id, algorithm] = ["kid", "alg"].map(|name| text(name).map(String::from));
        text("use").is_none_or(|it| it == "sig").then_some(Self { id, algorithm, material })
    }
}

impl Material {
    fn signs(&self, algorithm: Algorithm, signed: &[u8], signature: &[u8]) -> bool {
        match (self, algorithm) {
            (Self::Rsa { modulus: n, exponent: e }, Algorithm::Rsa(padding)) => {
                RsaPublicKeyComponents { n, e }.verify(padding, signed, signature).is_ok()
            }
            (Self::Point { curve, bytes }, Algorithm::Curve(name, check)) if curve == name => {
                UnparsedPublicKey::new(check, bytes).verify(signed, signature).is_ok()
            }
            _ => false,
        }
    }
}

impl Algorithm {
    /// Neither `none` nor those with a shared secret are here.
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "RS256" => Self::Rsa(&signature::RSA_PKCS1_2048_8192_SHA256),
            "RS384" => Self::Rsa(&signature::RSA_PKCS1_2048_8192_SHA384),
            "RS512" => Self::Rsa(&signature::RSA_PKCS1_2048_8192_SHA512),
            "PS256" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA256),
            "PS384" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA384),
            "PS512" => Self::Rsa(&signature::RSA_PSS_2048_8192_SHA512),
            "ES256" => Self::Curve("P-256", &signature::ECDSA_P256_SHA256_FIXED),
            "ES384" => Self::Curve("P-384", &signature::ECDSA_P384_SHA384_FIXED),
            "EdDSA" => Self::Curve("Ed25519", &signature::ED25519),
            _ => return None,
        })
    }
}
