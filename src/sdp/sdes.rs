//! SRTP keys carried in SDP (RFC 4568). They are only as secret as the signalling is.

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use pressel_media::{Keys, MasterKey, Suite};
use pressel_sip::Ids;

use super::{Description, SdpError};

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

/// What has been offered and agreed for one stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Keying {
    pub(crate) ours: Option<Crypto>,
    theirs: Option<MasterKey>,
}

impl Keying {
    fn offering(ids: &mut Ids) -> Self {
        Self {
            ours: Some(Crypto { tag: 1, key: fresh(Suite::AesCm128Sha1_80, ids) }),
            theirs: None,
        }
    }

    pub(crate) fn keys(&self) -> Option<Keys> {
        Some(Keys { ours: self.ours?.key, theirs: self.theirs? })
    }

    /// Our key stays for as long as its suite does, since some phones never take up a new one.
    fn answer(&mut self, offered: &[Crypto], ids: &mut Ids) {
        let kept =
            |it: &Crypto| self.ours.map(|ours| ours.key).filter(|key| key.suite == it.key.suite);
        let taken = offered.iter().find(|it| kept(it).is_some()).or(offered.first());
        let key = |it: &Crypto| kept(it).unwrap_or_else(|| fresh(it.key.suite, ids));
        let ours = taken.map(key).zip(taken).map(|(key, it)| Crypto { tag: it.tag, key });
        *self = Self { ours, theirs: taken.map(|it| it.key) };
    }

    fn take_answer(&mut self, answered: &[Crypto]) {
        let theirs = answered.iter().find(|it| self.ours.is_some_and(|ours| it.answers(&ours)));
        *self = Self { ours: theirs.and(self.ours), theirs: theirs.map(|it| it.key) };
    }
}

/// The keys of a session. Floor control has its own, on its own `m=` line, if both ends give one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Encryption {
    pub(crate) audio: Keying,
    pub(crate) floor: Keying,
}

impl Encryption {
    /// For a first offer.
    pub(crate) fn offering(ids: &mut Ids) -> Self {
        Self { audio: Keying::offering(ids), floor: Keying::offering(ids) }
    }

    /// What these two last descriptions have agreed, whichever was the offer.
    pub(crate) fn resume(ours: &Description, theirs: &Description) -> Result<Self, SdpError> {
        let keying = |lines: &[Crypto]| Keying { ours: lines.first().copied(), theirs: None };
        let mut this =
            Self { audio: keying(&ours.audio.crypto), floor: keying(&ours.floor_crypto) };
        this.take_answer(theirs).map(|()| this)
    }

    /// Once a session is encrypted it stays so, or anyone who could reach it might turn that off.
    pub(crate) fn check(&self, peer: &Description) -> Result<(), SdpError> {
        let is_dropped = self.audio.keys().is_some() && peer.audio.crypto.is_empty();
        if is_dropped { Err(SdpError::Downgrade) } else { Ok(()) }
    }

    pub(crate) fn answer(&mut self, offer: &Description, ids: &mut Ids) {
        self.audio.answer(&offer.audio.crypto, ids);
        self.floor.answer(&offer.floor_crypto, ids);
    }

    /// A first answer may decline our key, and the session is then in the clear.
    pub(crate) fn take_answer(&mut self, answer: &Description) -> Result<(), SdpError> {
        let mut agreed = *self;
        agreed.audio.take_answer(&answer.audio.crypto);
        agreed.floor.take_answer(&answer.floor_crypto);
        if agreed.audio.keys().is_none() && (answer.audio.is_srtp || self.audio.keys().is_some()) {
            return Err(SdpError::NoKey);
        }
        *self = agreed;
        Ok(())
    }
}

fn fresh(suite: Suite, ids: &mut Ids) -> MasterKey {
    let [bytes @ .., _, _] = ids.seed();
    MasterKey { suite, bytes }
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
