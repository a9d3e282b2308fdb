//! Who watches what, and what has changed. Noting a change is one look-up however many watch, and
//! is all that a call ever pays for its subscribers.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use pressel_arbiter::{GroupId, UserId};

use super::SubscriptionId;
use crate::control::hashed::HashMap;
use crate::deadlines::Deadlines;

/// What can be subscribed to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Subject {
    /// The groups that a user is affiliated to.
    Affiliations(UserId),
    /// The users who are affiliated to a group.
    Members(GroupId),
    /// The users who are in a group's call.
    Conference(GroupId),
    /// The configuration documents that are made from a user's entry and groups.
    Documents(UserId),
}

impl Subject {
    pub(crate) fn event(self) -> &'static str {
        match self {
            Self::Affiliations(_) | Self::Members(_) => "presence",
            Self::Conference(_) => "conference",
            Self::Documents(_) => "xcap-diff",
        }
    }

    /// How long a change waits for others. A call has been set up by then.
    pub(super) fn patience(self) -> Duration {
        match self {
            Self::Affiliations(_) => Duration::ZERO,
            _ => Duration::from_secs(1),
        }
    }
}

#[derive(Default)]
pub(crate) struct Watches {
    watchers: HashMap<Subject, BTreeSet<SubscriptionId>>,
    changed: Deadlines<Subject>,
}

impl Watches {
    /// `subject` may have changed.
    pub(crate) fn touch(&mut self, now: Instant, subject: Subject) {
        if self.watchers.contains_key(&subject) && !self.changed.contains(subject) {
            self.changed.set(subject, Some(now + subject.patience()));
        }
    }

    pub(super) fn add(&mut self, subject: Subject, id: SubscriptionId) {
        self.watchers.entry(subject).or_default().insert(id);
    }

    pub(super) fn remove(&mut self, subject: Subject, id: SubscriptionId) {
        let Some(watchers) = self.watchers.get_mut(&subject) else { return };
        watchers.remove(&id);
        if watchers.is_empty() {
            self.watchers.remove(&subject);
            self.changed.set(subject, None);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.changed.next()
    }

    /// The watchers of one subject whose change has waited long enough.
    pub(super) fn pop_due(&mut self, now: Instant) -> Option<&BTreeSet<SubscriptionId>> {
        self.watchers.get(&self.changed.pop_due(now)?)
    }
}
