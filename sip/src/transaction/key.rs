//! Matching messages to transactions (RFC 3261 17.1.3, 17.2.3).
//!
//! A key is a secretly keyed 128-bit hash, so it has a fixed size and no peer can make two collide.
//! Call-ID, From tag and CSeq count as well as the branch. That serves RFC 2543 peers, whose
//! branches are not unique, and stops a response from claiming another dialog than its request's.

use std::hash::Hash;

use siphasher::sip128::{Hasher128, SipHasher13};

use crate::value::syntax::cut;
use crate::write::MAGIC_COOKIE;
use crate::{Envelope, Method, Request, RequestBuilder, Tag};

type Key = (u64, u64);

/// Names a transaction that we answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ServerId(Key);

/// Names a transaction that we started.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClientId(Key);

impl ClientId {
    pub(super) const MIN: Self = Self((0, 0));
    pub(super) const MAX: Self = Self((u64::MAX, u64::MAX));
}

/// What the ACK for a 2xx has in common with it: the dialog and CSeq, but not the branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AckKey(Key);

#[derive(Clone, Copy)]
pub(super) struct Keys(SipHasher13);

impl Keys {
    pub(super) fn new(secret: [u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(&secret))
    }

    /// An ACK or CANCEL gets the key of its INVITE.
    pub(super) fn server(self, request: &Request) -> ServerId {
        let method = match request.method() {
            Method::Ack | Method::Cancel => Method::Invite.as_str(),
            _ => request.method_name(),
        };
        let via = request.via();
        ServerId(self.hash((via.branch(), via.host(), via.port(), identity(request), method)))
    }

    /// `our_tag` stands in for the To tag that a first INVITE lacks.
    pub(super) fn ack(self, request: &Request, our_tag: Option<&Tag>) -> AckKey {
        AckKey(self.hash((identity(request), request.to_tag().or(our_tag.map(Tag::as_str)))))
    }

    pub(super) fn client(self, request: &RequestBuilder, branch: Tag) -> ClientId {
        ClientId(self.hash((Some(branch), request.identity(), request.method())))
    }

    pub(super) fn forwarded(self, request: &Request, branch: Tag) -> ClientId {
        ClientId(self.hash((Some(branch), identity(request), request.method())))
    }

    /// The key of the `method` transaction that has the branch and identity of `message`.
    pub(super) fn client_of(self, message: &Envelope, method: Method) -> ClientId {
        let branch = message.via().branch().and_then(|branch| branch.get(MAGIC_COOKIE.len()..));
        // What follows a dot is a proxy's mark for finding loops.
        let branch = branch.map(|branch| cut(branch, b'.').map_or(branch, |(unique, _)| unique));
        ClientId(self.hash((branch.and_then(Tag::parse), identity(message), method)))
    }

    fn hash(mut self, fields: impl Hash) -> Key {
        fields.hash(&mut self.0);
        self.0.finish128().as_u64()
    }
}

fn identity(message: &Envelope) -> (&str, &str, u32) {
    (message.call_id(), message.from_tag().unwrap_or_default(), message.cseq())
}
