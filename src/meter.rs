//! Rate limits for many keys, in bounded memory.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::{Duration, Instant};

/// Keys in each of two generations: under 2 MiB in all.
const GENERATION: usize = 16_384;

/// Everything costs time, and each key may run only so far ahead of the clock.
///
/// When there are too many keys, those that have not spent for longest are forgotten. So a flood from
/// many addresses can buy itself a fresh start, and can never cost anyone else theirs.
pub(crate) struct Meter<K> {
    allowance: Duration,
    /// When each key will have paid off what it has spent.
    young: HashMap<K, Instant>,
    old: HashMap<K, Instant>,
    /// After this, nobody owes anything.
    settled: Option<Instant>,
}

impl<K: Eq + Hash> Meter<K> {
    pub(crate) fn new(allowance: Duration) -> Self {
        Self { allowance, young: HashMap::new(), old: HashMap::new(), settled: None }
    }

    /// How long until `key` may spend again, unless it may now.
    pub(crate) fn wait(&self, key: &K, now: Instant) -> Option<Duration> {
        let debt = self.paid_off(key)?.checked_duration_since(now)?;
        debt.checked_sub(self.allowance)
    }

    pub(crate) fn spend(&mut self, key: K, now: Instant, cost: Duration) {
        if self.settled.take_if(|at| *at <= now).is_some() {
            self.young.clear();
            self.old = HashMap::new();
        }
        let until = self.paid_off(&key).map_or(now, |at| at.max(now)) + cost;
        if self.young.len() >= GENERATION {
            self.old = std::mem::take(&mut self.young);
        }
        self.young.insert(key, until);
        self.settled = self.settled.max(Some(until));
    }

    pub(crate) fn forgive(&mut self, key: &K) {
        for generation in [&mut self.young, &mut self.old].into_iter().filter(|it| !it.is_empty()) {
            generation.remove(key);
        }
    }

    fn paid_off(&self, key: &K) -> Option<Instant> {
        self.young.get(key).or_else(|| self.old.get(key)).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_of_keys_takes_bounded_room_and_one_that_keeps_spending_is_not_forgotten() {
        let (mut meter, now, second) =
            (Meter::new(Duration::from_secs(1)), Instant::now(), Duration::from_secs(1));
        for key in 1..100_000 {
            meter.spend(key, now, second / 2);
            if key % 10_000 == 0 {
                meter.spend(0, now, second);
            }
        }
        assert!(meter.young.len() + meter.old.len() <= 2 * GENERATION);
        assert_eq!((meter.wait(&0, now), meter.wait(&99_999, now)), (Some(8 * second), None));
        assert_eq!(meter.wait(&0, now + 9 * second), None);
    }
}
