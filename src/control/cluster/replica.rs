//! This node's copy of the entries.

use std::collections::{BTreeMap, BTreeSet};

use pressel_arbiter::NodeId;

use crate::store::records::{Record, UserState};
use crate::store::shared::{Entry, Stamp};

/// Deletions that are remembered. A node that has missed more than these brings back what it last
/// knew, so at worst an emergency has to be cancelled again.
const MAX_DELETED: usize = 10_000;

pub(super) struct Replica {
    entries: BTreeMap<String, Entry>,
    /// The keys of those that etcd is not known to have.
    unstored: BTreeSet<String>,
    deleted: BTreeSet<(Stamp, String)>,
    /// The latest time in any stamp, and this node.
    latest: Stamp,
}

impl Replica {
    pub(super) fn new(node: NodeId, kept: Vec<Entry>) -> Self {
        let (entries, unstored, deleted) = Default::default();
        let mut this = Self { entries, unstored, deleted, latest: (0, node.0) };
        kept.into_iter().for_each(|entry| _ = this.merge(entry));
        this
    }

    pub(super) fn get(&self, key: &str) -> Option<&Entry> {
        self.entries.get(key)
    }

    /// Those that stand, and whose keys start with `prefix`.
    pub(super) fn under<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a Entry> {
        let rest = self.entries.range(prefix.to_owned()..).map(|(_, entry)| entry);
        rest.take_while(move |it| it.key.starts_with(prefix)).filter(|it| it.row.is_some())
    }

    pub(super) fn unstored(&self) -> impl Iterator<Item = &Entry> {
        self.unstored.iter().filter_map(|key| self.entries.get(key))
    }

    /// What a node is told as soon as it is linked. There is a user state for each user, so those
    /// that etcd has are left to come from there.
    pub(super) fn pressing(&self) -> impl Iterator<Item = &Entry> {
        self.entries
            .values()
            .filter(|it| it.table() != UserState::TABLE || self.unstored.contains(&it.key))
    }

    /// For a change made here, at `now` milliseconds since 1970.
    pub(super) fn stamp(&mut self, now: u64) -> Stamp {
        self.latest.0 = now.max(self.latest.0.saturating_add(1));
        self.latest
    }

    /// `Ok` if it is news, with the entry whose place it takes.
    pub(super) fn merge(&mut self, entry: Entry) -> Result<Option<Entry>, ()> {
        if self.entries.get(&entry.key).is_some_and(|kept| kept.stamp >= entry.stamp) {
            return Err(());
        }
        self.latest.0 = self.latest.0.max(entry.stamp.0);
        self.unstored.insert(entry.key.clone());
        self.deleted.extend(entry.row.is_none().then(|| (entry.stamp, entry.key.clone())));
        let old = self.entries.insert(entry.key.clone(), entry);
        Ok(old.inspect(|old| _ = self.deleted.remove(&(old.stamp, old.key.clone()))))
    }

    /// etcd has this version of an entry. Returns the entry, if that is older than it.
    pub(super) fn note_stored(&mut self, key: &str, stamp: Stamp) -> Option<&Entry> {
        let entry = self.entries.get(key)?;
        match entry.stamp == stamp {
            true => self.unstored.remove(key),
            false => self.unstored.insert(key.into()),
        };
        (entry.stamp > stamp).then_some(entry)
    }

    /// etcd is about to list all that it has.
    pub(super) fn doubt_etcd(&mut self) {
        self.unstored = self.entries.keys().cloned().collect();
    }

    /// Forgets the oldest deletion if there are too many, and returns its key.
    pub(super) fn prune(&mut self) -> Option<String> {
        let (_, key) = (self.deleted.len() > MAX_DELETED).then(|| self.deleted.pop_first())??;
        self.unstored.remove(&key);
        self.entries.remove(&key).map(|_| key)
    }
}
