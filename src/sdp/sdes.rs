//! SRTP keys carried in SDP (RFC 4568). They are only as secret as the signalling is.

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use pressel_media::{MasterKey, Suite};

const SUITES: [(Suite, &str); 2] = [
    (Suite::AesCm128Sha1_80, "AES_CM_128_HMAC_SHA1_80"),
    (Suite::AesCm128Sha1_32, "AES_CM_128_HMAC_SHA1_32"),
];

/// An `a=crypto` line: the key with which its writer will send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Crypto {
    /// An answer repeats the tag of the line that it takes.
    pub(crate) tag: u32,
    pub(crate) key: MasterKey,
}

impl Crypto {
    /// `None` for a line that asks for what we do not do: another suite, several keys, a key
    /// identifier, or a session parameter that is not marked optional (6.3.7) or a mere hint.
    pub(super) fn parse(tag: &str, rest: &str) -> Option<Self> {
        let mut words = rest.split_ascii_whitespace();
        let (name, key) = (words.next()?, words.next()?.strip_prefix("inline:")?);
        let &(suite, _) = SUITES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name))?;
        let (key, lifetime) = key.split_once('|').unwrap_or((key, ""));
        let bytes = BASE64_STANDARD.decode(key).ok()?.try_into().ok()?;
        let harmless = |word: &str| word.starts_with('-') || word.starts_with("WSH=");
        (!lifetime.contains([':', ';']) && words.all(harmless))
            .then_some(Self { tag: tag.parse().ok()?, key: MasterKey { suite, bytes } })
    }

    pub(crate) fn answers(&self, offer: &Self) -> bool {
        (self.tag, self.key.suite) == (offer.tag, offer.key.suite)
    }
}

/// The attribute's value, with the key in it: not for logs.
impl fmt::Display for Crypto {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, name) =
            SUITES.iter().find(|(suite, _)| *suite == self.key.suite).ok_or(fmt::Error)?;
        write!(f, "{} {name} inline:{}", self.tag, BASE64_STANDARD.encode(self.key.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_read_only_on_terms_that_can_be_kept() {
        let key = MasterKey { suite: Suite::AesCm128Sha1_32, bytes: [7; 30] };
        let line = Crypto { tag: 2, key }.to_string();
        let read = |more: &str| Crypto::parse("2", &format!("{}{more}", &line[2..]));

        for usable in ["", "|2^31", " WSH=128", " -X=1"] {
            assert_eq!(read(usable), Some(Crypto { tag: 2, key }), "{usable}");
        }
        for unusable in ["AAAA", "|2^20|1:4", ";inline:AAAA", " UNENCRYPTED_SRTP"] {
            assert_eq!(read(unusable), None, "{unusable}");
        }
    }
}
