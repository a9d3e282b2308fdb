//! The server's side: challenges that cost no memory, and the check of their answers.

use std::fmt;
use std::net::IpAddr;
use std::time::Instant;

use hmac::{Hmac, Mac};
use sha2::Sha256;
use subtle::ConstantTimeEq;

use super::replay::UsedNonces;
use super::{Algorithm, Credentials, Ha1};
use crate::value::syntax::unhex;
use crate::{Method, Uri, quoted};

/// Seconds for which a nonce is good: far longer than an answer can take to come (Timer F, 32 s).
const NONCE_LIFETIME: u32 = 300;

/// What credentials are worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The sender knows the password.
    Accepted,
    /// The nonce is too old, not ours, or was given to another address. The password has not been
    /// looked at, so a forged address cannot guess at it. Challenge with `stale`.
    Stale,
    /// The password is right, but this answer was used before. Challenge with `stale`.
    Replayed,
    /// The password is wrong.
    Wrong,
    /// The password is right, but the answer was made for another Request-URI.
    WrongUri,
}

/// Challenges requests and verifies credentials for one realm.
pub struct Authenticator {
    realm: Box<str>,
    mac: Hmac<Sha256>,
    /// Nonces count their time from the first `now`.
    epoch: Option<Instant>,
    next_serial: u64,
    used: UsedNonces,
}

impl Authenticator {
    /// `secret` must be new at each start. The record of used nonces does not outlive the process,
    /// so neither may the nonces.
    pub fn new(realm: &str, secret: [u8; 32]) -> Self {
        // HMAC pads its key with zeros to the block size in any case (RFC 2104 2).
        let key: [u8; 64] = std::array::from_fn(|at| secret.get(at).copied().unwrap_or(0));
        let mac = Hmac::new(&key.into());
        Self { realm: realm.into(), mac, epoch: None, next_serial: 0, used: UsedNonces::default() }
    }

    /// The realm.
    pub fn realm(&self) -> &str {
        &self.realm
    }

    /// The value of a WWW-Authenticate or Proxy-Authenticate header, with a nonce of its own
    /// that is good only from `peer`.
    pub fn challenge(
        &mut self,
        (now, peer): (Instant, IpAddr),
        algorithm: Algorithm,
        stale: bool,
    ) -> String {
        let serial = self.next_serial;
        self.next_serial = serial.wrapping_add(1);
        let expires = self.seconds(now).saturating_add(NONCE_LIFETIME);
        let (realm, seal) =
            (quoted(&self.realm), u128::from_be_bytes(self.seal(serial, expires, peer)));
        let algorithm = algorithm.name();
        let stale = if stale { ", stale=true" } else { "" };
        format!(
            "Digest realm={realm}, nonce=\"{serial:016x}{expires:08x}{seal:032x}\", \
             algorithm={algorithm}, qop=\"auth\"{stale}"
        )
    }

    /// Checks `credentials` and uses them up. A retransmission would be [`Verdict::Replayed`], so
    /// answer an accepted request through a transaction, even to refuse it.
    pub fn verify(
        &mut self,
        (now, peer): (Instant, IpAddr),
        method: Method,
        request_uri: Uri<'_>,
        credentials: &Credentials<'_>,
        ha1: &Ha1,
    ) -> Verdict {
        let Some((serial, expires)) = self.open(&credentials.nonce, (now, peer)) else {
            return Verdict::Stale;
        };
        if !credentials.fit(method, ha1) {
            return Verdict::Wrong;
        }
        if !covers(&credentials.uri, request_uri) {
            return Verdict::WrongUri;
        }
        let now = self.seconds(now);
        self.used.spend(now, serial, expires, credentials.count())
    }

    /// Whether `credentials` answer a challenge that `peer` was given, and that has not run out.
    pub fn has_given(&self, (now, peer): (Instant, IpAddr), credentials: &Credentials<'_>) -> bool {
        self.open(&credentials.nonce, (now, peer)).is_some()
    }

    fn seconds(&mut self, now: Instant) -> u32 {
        let elapsed = now.saturating_duration_since(*self.epoch.get_or_insert(now));
        elapsed.as_secs().try_into().unwrap_or(u32::MAX)
    }

    fn seal(&self, serial: u64, expires: u32, peer: IpAddr) -> [u8; 16] {
        let peer = match peer {
            IpAddr::V4(ip) => ip.to_ipv6_mapped(),
            IpAddr::V6(ip) => ip,
        };
        let mac = self.mac.clone().chain_update(peer.octets()).chain_update(serial.to_be_bytes());
        let mac = mac.chain_update(expires.to_be_bytes()).finalize().into_bytes();
        mac.first_chunk().copied().unwrap_or_default()
    }

    /// The serial and expiry of a nonce, if we made it for `peer` and it is still good.
    fn open(&self, nonce: &str, (now, peer): (Instant, IpAddr)) -> Option<(u64, u32)> {
        let (serial, rest) = nonce.as_bytes().split_at_checked(16)?;
        let (expires, seal) = rest.split_at_checked(8)?;
        let (serial, expires) =
            (u64::from_be_bytes(unhex(serial)?), u32::from_be_bytes(unhex(expires)?));
        let is_live = now.saturating_duration_since(self.epoch?).as_secs() < expires.into();
        (is_live && self.seal(serial, expires, peer).ct_eq(&unhex::<16>(seal)?).into())
            .then_some((serial, expires))
    }
}

/// Whether credentials made for `signed` may be used on `request_uri`.
///
/// Proxies add and drop ports and parameters, and SIPp signs only the server's address. An answer
/// that names one callee is never good for another.
fn covers(signed: &str, request_uri: Uri<'_>) -> bool {
    signed == request_uri.as_str()
        || Uri::parse(signed).is_some_and(|signed| match signed.user() {
            None => !signed.host().is_empty(),
            user => user == request_uri.user() && signed.same_host(&request_uri),
        })
}

impl fmt::Debug for Authenticator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authenticator").field("realm", &self.realm).finish_non_exhaustive()
    }
}
