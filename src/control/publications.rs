//! The entity tags of what users have published (RFC 3903 6).

use super::hashed::HashMap;
use pressel_arbiter::{DeviceId, UserId};
use pressel_sip::Tag;

/// Two for each device that a user can have. The oldest makes room, and its client starts afresh.
const MAX_PER_USER: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Published {
    Settings,
    Affiliations(UserId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Publication {
    pub(super) what: Published,
    /// The device that published it, if it is a registered one.
    pub(super) device: Option<DeviceId>,
}

#[derive(Default)]
pub(super) struct Publications(HashMap<UserId, Vec<(Tag, Publication)>>);

impl Publications {
    pub(super) fn find(&self, publisher: UserId, tag: &str) -> Option<Publication> {
        let found = self.0.get(&publisher)?.iter().find(|(own, _)| own.as_str() == tag);
        found.map(|&(_, publication)| publication)
    }

    /// Gives `publication` a new tag, or with none forgets it. Its old tag is void either way.
    pub(super) fn set(&mut self, publisher: UserId, publication: Publication, tag: Option<Tag>) {
        let own = self.0.entry(publisher).or_default();
        own.retain(|(_, other)| *other != publication);
        own.extend(tag.map(|tag| (tag, publication)));
        if own.len() > MAX_PER_USER {
            own.remove(0);
        } else if own.is_empty() {
            self.0.remove(&publisher);
        }
    }
}
