//! The bandwidth limit, shared out by rank.

use crate::Rank;
use crate::time::{MS, Nanos};

/// The burst allowed above the limit. It holds one fan-out of 60 ms frames, with jitter.
const DEPTH: Nanos = 100 * MS;

/// Four classes of 256 priorities.
const RANKS: usize = 1024;

/// A token bucket for each rank, drained by that rank and all above it.
///
/// No rank feels the traffic beneath it, so none loses a packet for the sake of a lower one. The
/// lower ranks run into debt instead, which keeps the total to the limit.
pub(super) struct Budget {
    kbps: u64,
    /// Time on the link that each rank has in hand, lowest rank first. A rank that is not listed
    /// has as much as the next one above it.
    credit: Vec<(Rank, i64)>,
    refilled: Nanos,
}

impl Budget {
    pub(super) fn new(kbps: u32) -> Self {
        Self { kbps: kbps.max(1).into(), credit: Vec::with_capacity(RANKS), refilled: 0 }
    }

    pub(super) fn spend(&mut self, now: Nanos, rank: Rank, bytes: usize) -> bool {
        self.refill(now);
        let index =
            self.credit.binary_search_by_key(&rank, |(rank, _)| *rank).unwrap_or_else(|at| {
                let above = self.credit.get(at).map_or(DEPTH as i64, |(_, credit)| *credit);
                self.credit.insert(at, (rank, above));
                at
            });
        if self.credit[index].1 <= 0 {
            return false;
        }
        let cost = (bytes as u64 * 8 * MS / self.kbps) as i64;
        // Debt is capped so that a rank recovers soon after the load has gone.
        let floor = -cost.max(DEPTH as i64);
        for (_, credit) in &mut self.credit[..=index] {
            *credit = (*credit - cost).max(floor);
        }
        true
    }

    fn refill(&mut self, now: Nanos) {
        let elapsed = (now - self.refilled) as i64;
        if elapsed > 0 {
            self.refilled = now;
            self.credit.retain_mut(|(_, credit)| {
                *credit += elapsed;
                *credit < DEPTH as i64
            });
        }
    }
}
