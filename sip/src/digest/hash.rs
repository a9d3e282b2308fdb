//! The arithmetic of RFC 7616 3.4.

use std::fmt;

use md5::{Digest, Md5};
use sha2::Sha256;
use subtle::ConstantTimeEq;

use crate::value::syntax::unhex;

/// A hash function for digest (RFC 8760).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// MD5, which every phone has.
    Md5,
    /// SHA-256.
    Sha256,
}

impl Algorithm {
    /// By the value of an `algorithm` parameter. None means MD5.
    pub(super) fn named(name: Option<&str>) -> Option<Self> {
        let is_named = |it: &Self| name.is_none_or(|name| name.eq_ignore_ascii_case(it.name()));
        [Self::Md5, Self::Sha256].into_iter().find(is_named)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha256 => "SHA-256",
        }
    }

    /// The hash of `fields` joined by colons.
    fn hash(self, fields: &[&str]) -> Ha1 {
        let text = fields.join(":");
        match self {
            Self::Md5 => Ha1::Md5(Md5::digest(text).into()),
            Self::Sha256 => Ha1::Sha256(Sha256::digest(text).into()),
        }
    }

    /// Reads a hash of this kind, in hexadecimal.
    pub(super) fn read(self, text: &str) -> Option<Ha1> {
        match self {
            Self::Md5 => unhex(text.as_bytes()).map(Ha1::Md5),
            Self::Sha256 => unhex(text.as_bytes()).map(Ha1::Sha256),
        }
    }
}

/// The hash of user name, realm and password: all that a server needs to keep.
///
/// It is as good as the password within its realm, so `Debug` hides it and `==` takes constant time.
#[derive(Clone, Copy)]
pub enum Ha1 {
    /// By [`Algorithm::Md5`].
    Md5([u8; 16]),
    /// By [`Algorithm::Sha256`].
    Sha256([u8; 32]),
}

impl Ha1 {
    /// For a phone that gives `user` as its user name, and uses MD5.
    pub fn new(user: &str, realm: &str, password: &str) -> Self {
        Self::by(Algorithm::Md5, user, realm, password)
    }

    /// The same for any algorithm. Some phones give `user@realm`, and the name is part of the hash,
    /// so a server keeps both and picks by [`Credentials::has_domain`](crate::Credentials::has_domain).
    pub fn by(algorithm: Algorithm, user: &str, realm: &str, password: &str) -> Self {
        algorithm.hash(&[user, realm, password])
    }

    /// For storage.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Md5(bytes) => bytes,
            Self::Sha256(bytes) => bytes,
        }
    }

    pub(super) fn algorithm(&self) -> Algorithm {
        match self {
            Self::Md5(_) => Algorithm::Md5,
            Self::Sha256(_) => Algorithm::Sha256,
        }
    }

    pub(super) fn hex(&self) -> String {
        let nibbles = self.as_bytes().iter().flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)).collect()
    }

    /// The `response` that proves knowledge of this hash.
    pub(super) fn response(&self, method: &str, uri: &str, nonce: &str, qop: Option<Qop>) -> Self {
        let algorithm = self.algorithm();
        let (ha1, ha2) = (self.hex(), algorithm.hash(&[method, uri]).hex());
        match qop {
            Some(Qop { nc, cnonce, name }) => {
                algorithm.hash(&[&ha1, nonce, nc, cnonce, name, &ha2])
            }
            None => algorithm.hash(&[&ha1, nonce, &ha2]),
        }
    }
}

/// What `qop=auth` adds to the hash, each as it is written in the header.
pub(super) struct Qop<'a> {
    pub(super) name: &'a str,
    pub(super) nc: &'a str,
    pub(super) cnonce: &'a str,
}

impl PartialEq for Ha1 {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes().ct_eq(other.as_bytes()).into()
    }
}

impl Eq for Ha1 {}

impl fmt::Debug for Ha1 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ha1(..)")
    }
}
