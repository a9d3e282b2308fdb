//! What is kept of a password, and which algorithm a name is challenged with.

use std::fmt;

use pressel_sip::{Algorithm, Ha1};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Directory;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub(crate) enum DigestAlgorithm {
    #[default]
    #[serde(rename = "md5", alias = "MD5")]
    Md5,
    #[serde(rename = "sha-256", alias = "SHA-256")]
    Sha256,
}

/// The hashes for the two ways in which phones give a user name. Both algorithms' are kept, so that
/// a user can be changed from one to the other without their password.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Digest {
    bare: [u8; 16],
    with_domain: [u8; 16],
    /// The same two. A store may have been written without them.
    #[serde(skip_serializing_if = "Option::is_none")]
    sha_256: Option<[[u8; 32]; 2]>,
}

impl Digest {
    pub(super) fn new(name: &str, realm: &str, password: &str) -> Self {
        let names = [name, &format!("{name}@{realm}")];
        let [bare, with_domain] =
            names.map(|it| bytes(Ha1::by(Algorithm::Md5, it, realm, password)));
        let sha_256 = Some(names.map(|it| bytes(Ha1::by(Algorithm::Sha256, it, realm, password))));
        Self { bare, with_domain, sha_256 }
    }

    /// By MD5.
    pub(crate) fn ha1(self, with_domain: bool) -> Ha1 {
        Ha1::Md5(if with_domain { self.with_domain } else { self.bare })
    }

    pub(crate) fn ha1_by(self, algorithm: Algorithm, with_domain: bool) -> Option<Ha1> {
        match algorithm {
            Algorithm::Md5 => Some(self.ha1(with_domain)),
            Algorithm::Sha256 => Some(Ha1::Sha256(self.sha_256?[usize::from(with_domain)])),
        }
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest(..)")
    }
}

impl Directory {
    /// A name that is nobody's gets each algorithm as often as users do, and always the same one,
    /// by a lot drawn with `secret`. So a challenge does not show whether its user exists.
    pub(crate) fn algorithm_for(&self, name: &str, secret: &str) -> Algorithm {
        let lot = bytes(Ha1::by(Algorithm::Sha256, &name.to_ascii_lowercase(), "lot", secret));
        let drawn = f64::from(u32::from_be_bytes(lot)) / 2_f64.powi(32) < self.roster.sha_256_share;
        let own = self
            .find_user(name)
            .map(|it| self.user(it).digest_algorithm == DigestAlgorithm::Sha256);
        if own.unwrap_or(drawn) { Algorithm::Sha256 } else { Algorithm::Md5 }
    }
}

/// The first `N` bytes of a hash that has so many.
fn bytes<const N: usize>(hash: Ha1) -> [u8; N] {
    std::array::from_fn(|at| hash.as_bytes()[at])
}
