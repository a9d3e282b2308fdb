//! Who follows a group, on this node and on each of the others.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::post::Presence;
use crate::{NodeId, UserId};

/// A change in how one user follows a group.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Attendance {
    Presence(UserId, Presence),
    /// So many of the user's consoles monitor it.
    Watch(UserId, Option<usize>),
}

/// The members on one node.
#[derive(Default)]
pub(super) struct Roll {
    pub(super) affiliated: BTreeSet<UserId>,
    /// Each with whether their phone is encrypted.
    scanning: BTreeMap<UserId, bool>,
    /// Members who are told all that the affiliated are, and whom nobody is told of.
    unseen: BTreeSet<UserId>,
    /// Users with consoles, members or not, each with how many of theirs monitor the group.
    watchers: BTreeMap<UserId, usize>,
}

impl Roll {
    /// Returns whether the user has yet to be told how the group stands.
    pub(super) fn note(&mut self, attendance: Attendance) -> bool {
        let (user, presence) = match attendance {
            Attendance::Presence(user, presence) => (user, presence),
            Attendance::Watch(user, Some(count)) => {
                return self.watchers.insert(user, count).is_none();
            }
            Attendance::Watch(user, None) => {
                self.watchers.remove(&user);
                return false;
            }
        };
        match presence {
            Presence::Scanning { encrypted } => self.scanning.insert(user, encrypted),
            _ => self.scanning.remove(&user),
        };
        self.unseen.remove(&user);
        if matches!(presence, Presence::Affiliated | Presence::Scanning { .. }) {
            return self.affiliated.insert(user);
        }
        self.affiliated.remove(&user);
        presence == Presence::Unseen && self.unseen.insert(user)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.affiliated.is_empty() && self.unseen.is_empty() && self.watchers.is_empty()
    }

    /// Whom an alert is for.
    pub(super) fn listeners(&self) -> impl Iterator<Item = UserId> {
        self.affiliated.union(&self.unseen).copied()
    }

    /// Who is told how the call stands.
    pub(super) fn audience(&self) -> impl Iterator<Item = UserId> {
        let outsiders = self.watchers.keys().filter(|it| !self.affiliated.contains(it));
        self.affiliated.iter().chain(&self.unseen).chain(outsiders).copied()
    }

    /// Who would hear the call without a leg in it.
    fn scanning(&self, requires_srtp: bool) -> impl Iterator<Item = UserId> {
        self.scanning.iter().filter(move |it| *it.1 || !requires_srtp).map(|(&user, _)| user)
    }

    /// All that another node must be told in order to have this roll.
    pub(super) fn all(&self) -> impl Iterator<Item = Attendance> {
        let presence = |&user| match self.scanning.get(&user) {
            Some(&encrypted) => Attendance::Presence(user, Presence::Scanning { encrypted }),
            None => Attendance::Presence(user, Presence::Affiliated),
        };
        let watches =
            self.watchers.iter().map(|(&user, &count)| Attendance::Watch(user, Some(count)));
        self.affiliated.iter().map(presence).chain(watches)
    }
}

#[derive(Default)]
pub(super) struct Members {
    pub(super) here: Roll,
    pub(super) elsewhere: BTreeMap<NodeId, Roll>,
}

impl Members {
    pub(super) fn affiliated(&self) -> Cow<'_, BTreeSet<UserId>> {
        match self.elsewhere.is_empty() {
            true => Cow::Borrowed(&self.here.affiliated),
            false => Cow::Owned(self.rolls().flat_map(|it| &it.affiliated).copied().collect()),
        }
    }

    pub(super) fn is_affiliated(&self, user: UserId) -> bool {
        self.rolls().any(|roll| roll.affiliated.contains(&user))
    }

    /// How many legs a new call would want on its caller's node, besides the caller's.
    pub(super) fn followers(&self, node: Option<NodeId>, requires_srtp: bool) -> usize {
        let roll = node.map_or(Some(&self.here), |node| self.elsewhere.get(&node));
        roll.map_or(0, |it| {
            it.affiliated.len().saturating_sub(it.scanning(requires_srtp).count() + 1)
        })
    }

    /// Whether anyone but `user` scans the group or would be called, or a console monitors it other
    /// than the one that `user` may be talking from.
    pub(super) fn has_others(
        &self,
        user: UserId,
        calls_members: bool,
        requires_srtp: bool,
    ) -> bool {
        let mut watchers = self.rolls().flat_map(|roll| &roll.watchers);
        let has_listener = |roll: &Roll| match calls_members {
            true => roll.affiliated.iter().any(|&it| it != user),
            false => roll.scanning(requires_srtp).any(|it| it != user),
        };
        self.rolls().any(has_listener)
            || watchers.any(|(&it, &count)| count > usize::from(it == user))
    }

    fn rolls(&self) -> impl Iterator<Item = &Roll> {
        [&self.here].into_iter().chain(self.elsewhere.values())
    }
}
