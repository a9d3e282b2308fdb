//! The arithmetic of RFC 2617 3.2.2.

use std::fmt;

use md5::{Digest, Md5};
use subtle::ConstantTimeEq;

/// The hash of user name, realm and password: all that a server needs to keep.
///
/// It is as good as the password within its realm, so `Debug` hides it and `==` takes constant time.
#[derive(Clone, Copy)]
pub struct Ha1([u8; 16]);

impl Ha1 {
    /// For a phone that gives `user` as its user name.
    pub fn new(user: &str, realm: &str, password: &str) -> Self {
        Self(md5(&[user.as_bytes(), realm.as_bytes(), password.as_bytes()]))
    }

    /// For a phone that gives `user@realm`. The name is part of the hash, so a server that takes
    /// both forms keeps both, and picks by [`Credentials::has_domain`](crate::Credentials::has_domain).
    pub fn with_domain(user: &str, realm: &str, password: &str) -> Self {
        Self::new(&format!("{user}@{realm}"), realm, password)
    }

    /// From storage.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// For storage.
    pub const fn to_bytes(self) -> [u8; 16] {
        self.0
    }

    /// The `response` that proves knowledge of this hash.
    pub(super) fn response(
        &self,
        method: &str,
        uri: &str,
        nonce: &str,
        qop: Option<Qop>,
    ) -> [u8; 16] {
        let ha1 = hex(self.0);
        let ha2 = hex(md5(&[method.as_bytes(), uri.as_bytes()]));
        let (ha1, ha2, nonce) = (ha1.as_flattened(), ha2.as_flattened(), nonce.as_bytes());
        match qop {
            Some(Qop { nc, cnonce, name }) => {
                md5(&[ha1, nonce, nc.as_bytes(), cnonce.as_bytes(), name.as_bytes(), ha2])
            }
            None => md5(&[ha1, nonce, ha2]),
        }
    }
}

/// What `qop=auth` adds to the hash, each as it is written in the header.
pub(super) struct Qop<'a> {
    pub(super) name: &'a str,
    pub(super) nc: &'a str,
    pub(super) cnonce: &'a str,
}

/// MD5 of `fields` joined by colons.
fn md5(fields: &[&[u8]]) -> [u8; 16] {
    let mut hash = Md5::new();
    for (position, field) in fields.iter().enumerate() {
        if position > 0 {
            hash.update(b":");
        }
        hash.update(field);
    }
    hash.finalize().into()
}

fn hex(bytes: [u8; 16]) -> [[u8; 2]; 16] {
    let digit = |nibble: u8| b'0' + nibble + u8::from(nibble > 9) * (b'a' - b'0' - 10);
    bytes.map(|byte| [digit(byte >> 4), digit(byte & 15)])
}

impl PartialEq for Ha1 {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Eq for Ha1 {}

impl fmt::Debug for Ha1 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ha1(..)")
    }
}
