//! Transactions by key and by deadline.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

/// What a transaction is waiting for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wait {
    /// The peer, for as long as the owner likes.
    Peer,
    /// A timer, while the owner still awaits an outcome.
    Active(Instant),
    /// A timer, while all that is left to do is to deal with repeats. It may be evicted.
    Completed(Instant),
    /// Nothing: it is over.
    Terminated,
}

pub(super) trait Machine {
    fn wait(&self) -> Wait;
}

/// B-trees rather than hash maps: they never pause to rehash, and they shrink after a burst.
pub(super) struct Table<K, M> {
    machines: BTreeMap<K, Box<M>>,
    timers: Timers<K>,
}

impl<K: Copy + Ord, M: Machine> Table<K, M> {
    pub(super) fn new() -> Self {
        let timers = Timers { active: BTreeSet::new(), completed: BTreeSet::new() };
        Self { machines: BTreeMap::new(), timers }
    }

    pub(super) fn len(&self) -> usize {
        self.machines.len()
    }

    pub(super) fn get(&self, key: K) -> Option<&M> {
        self.machines.get(&key).map(|machine| &**machine)
    }

    /// Adds a machine, unless the key has one already.
    pub(super) fn insert(&mut self, key: K, machine: M) {
        if let Entry::Vacant(vacant) = self.machines.entry(key) {
            self.timers.start(key, vacant.insert(Box::new(machine)).wait());
        }
    }

    /// Runs `step` on a machine, then moves its timer, or removes it if it has terminated.
    pub(super) fn update<R>(&mut self, key: K, step: impl FnOnce(&mut M) -> R) -> Option<R> {
        let Entry::Occupied(mut entry) = self.machines.entry(key) else { return None };
        let before = entry.get().wait();
        let result = step(entry.get_mut());
        let after = entry.get().wait();
        if after != before {
            self.timers.stop(key, before);
            self.timers.start(key, after);
        }
        if after == Wait::Terminated {
            entry.remove();
        }
        Some(result)
    }

    /// Drops the completed transaction that is nearest to its timer, if there is one.
    pub(super) fn evict(&mut self) -> bool {
        let oldest = self.timers.completed.pop_first();
        oldest.and_then(|(_, key)| self.machines.remove(&key)).is_some()
    }

    /// The timer of the one that would be evicted.
    pub(super) fn next_completed(&self) -> Option<Instant> {
        self.timers.completed.first().map(|&(at, _)| at)
    }

    pub(super) fn next_timer(&self) -> Option<(Instant, K)> {
        self.timers.active.first().into_iter().chain(self.timers.completed.first()).min().copied()
    }

    pub(super) fn due(&self, now: Instant) -> Option<K> {
        self.next_timer().filter(|(at, _)| *at <= now).map(|(_, key)| key)
    }
}

/// At most one entry for each transaction, so the table's bound is theirs too.
struct Timers<K> {
    active: BTreeSet<(Instant, K)>,
    completed: BTreeSet<(Instant, K)>,
}

impl<K: Ord> Timers<K> {
    fn start(&mut self, key: K, wait: Wait) {
        if let Some((set, at)) = self.place(wait) {
            set.insert((at, key));
        }
    }

    fn stop(&mut self, key: K, wait: Wait) {
        if let Some((set, at)) = self.place(wait) {
            set.remove(&(at, key));
        }
    }

    fn place(&mut self, wait: Wait) -> Option<(&mut BTreeSet<(Instant, K)>, Instant)> {
        match wait {
            Wait::Active(at) => Some((&mut self.active, at)),
            Wait::Completed(at) => Some((&mut self.completed, at)),
            Wait::Peer | Wait::Terminated => None,
        }
    }
}
