//! Identifiers that a third party cannot guess.

use std::fmt;
use std::hash::Hash;

use sha2::{Digest, Sha256};
use siphasher::sip128::{Hasher128, SipHasher13};

/// Starts the tag of a refusal that kept no state. No other tag of ours has these letters.
pub(crate) const FORGOTTEN: &str = "wxzyzxyw";

/// A From or To tag of our own making, or the unique part of a branch: 80 bits in 16 characters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag([u8; 16]);

impl Tag {
    /// Reads a tag back, in any case (RFC 3261 7.3.1). `None` means that it cannot be one of ours.
    pub fn parse(text: &str) -> Option<Self> {
        let mut chars: [u8; 16] = text.as_bytes().try_into().ok()?;
        chars.make_ascii_lowercase();
        chars.iter().all(u8::is_ascii_alphanumeric).then_some(Self(chars))
    }

    /// The tag as it is written.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }

    /// A tag that anyone can work out from `request`, for responses that start no dialog.
    pub(crate) fn stateless(request: impl Hash) -> Self {
        let mut hasher = SipHasher13::new();
        request.hash(&mut hasher);
        Self::from_bits(hasher.finish128().as_bytes())
    }

    /// The same tag, marked as that of a refusal which kept no state.
    pub(crate) fn forgotten(mut self) -> Self {
        self.0.iter_mut().zip(FORGOTTEN.bytes()).for_each(|(own, mark)| *own = mark);
        self
    }

    /// Spells five bits of each byte in base 32.
    pub(crate) fn from_bits(bytes: [u8; 16]) -> Self {
        Self(bytes.map(|byte| match byte % 32 {
            digit @ ..10 => b'0' + digit,
            letter => b'a' + (letter - 10),
        }))
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tag({self})")
    }
}

/// Makes tags, branches and Call-IDs: SHA-256 of a secret seed and a counter.
///
/// Requests inside a dialog are trusted on their tags, so seeing some must not reveal others.
pub struct Ids {
    seed: [u8; 32],
    count: u64,
}

impl Ids {
    /// `seed` must be secret, and new at each start.
    pub fn new(seed: [u8; 32]) -> Self {
        Self { seed, count: 0 }
    }

    /// A stream unrelated to `Ids::new(seed)`, so that a seed given out twice leaks nothing.
    pub(crate) fn derived(seed: [u8; 32], purpose: &str) -> Self {
        Self::new(Sha256::new_with_prefix(seed).chain_update(purpose).finalize().into())
    }

    /// A fresh seed, for something else that needs one.
    pub fn seed(&mut self) -> [u8; 32] {
        self.count = self.count.wrapping_add(1);
        Sha256::new_with_prefix(self.seed).chain_update(self.count.to_be_bytes()).finalize().into()
    }

    /// A fresh tag or branch.
    pub fn tag(&mut self) -> Tag {
        Tag::from_bits(self.key())
    }

    /// A fresh Call-ID.
    pub fn call_id(&mut self) -> String {
        [self.tag().as_str(), self.tag().as_str()].concat()
    }

    pub(crate) fn key(&mut self) -> [u8; 16] {
        self.seed().first_chunk().copied().unwrap_or_default()
    }
}

impl fmt::Debug for Ids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ids").finish_non_exhaustive()
    }
}
