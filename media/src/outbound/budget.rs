//! The bandwidth limit, shared out by rank.

use crate::time::{MS, Nanos};
use crate::{Class, Rank};

/// The burst allowed above the limit. It holds one fan-out of 60 ms frames, with jitter.
const DEPTH: i64 = 100 * MS as i64;

/// Debt is capped so that a rank recovers soon after the load has gone. It has room for the rank's
/// own burst and for those of the ranks beneath.
const MAX_DEBT: i64 = 3 * DEPTH;

/// Four classes of 256 priorities.
const RANKS: usize = 1024;

/// A token bucket for each rank, drained by that rank and all above it.
///
/// A rank that fits the link, with all above it, never loses a packet for the sake of a lower one.
/// The lower ranks run into debt instead, which keeps the total to the limit.
///
/// A burst is a loan. A rank that turns out not to fit pays back all that has been sent above the
/// limit, which would otherwise stand in the link's queue, ahead of emergencies, while the load lasts.
pub(super) struct Budget {
    kbps: u64,
    /// Lowest rank first. A rank that is not listed has as much as the next one above it.
    accounts: Vec<Account>,
    /// Time for which a link of exactly the limit would still be busy.
    backlog: i64,
    refilled: Nanos,
}

#[derive(Clone, Copy)]
struct Account {
    rank: Rank,
    /// Time on the link that the rank has in hand.
    credit: i64,
    /// Whether it has run out since it was last full.
    overdrawn: bool,
}

impl Budget {
    pub(super) fn new(kbps: u32) -> Self {
        let accounts = Vec::with_capacity(RANKS);
        Self { kbps: kbps.max(1).into(), accounts, backlog: 0, refilled: 0 }
    }

    pub(super) fn spend(&mut self, now: Nanos, rank: Rank, bytes: usize) -> bool {
        self.refill(now);
        let index = self.accounts.binary_search_by_key(&rank, |it| it.rank).unwrap_or_else(|at| {
            let full = Account { rank, credit: DEPTH, overdrawn: false };
            let above = self.accounts.get(at).copied().unwrap_or(full);
            self.accounts.insert(at, Account { rank, ..above });
            at
        });
        let account = &mut self.accounts[index];
        if account.credit <= 0 {
            // An emergency loses no more than it must.
            if !std::mem::replace(&mut account.overdrawn, true) && rank.class < Class::Emergency {
                self.charge(index, self.backlog);
            }
            return false;
        }
        let cost = (bytes as u64 * 8 * MS / self.kbps) as i64;
        self.backlog = (self.backlog + cost).min(MAX_DEBT);
        self.charge(index, cost);
        true
    }

    /// Charges the account at `index`, and all beneath it.
    fn charge(&mut self, index: usize, cost: i64) {
        let floor = -cost.max(MAX_DEBT);
        for account in &mut self.accounts[..=index] {
            account.credit = (account.credit - cost).max(floor);
        }
    }

    fn refill(&mut self, now: Nanos) {
        let elapsed = (now - self.refilled) as i64;
        if elapsed > 0 {
            self.refilled = now;
            self.backlog = (self.backlog - elapsed).max(0);
            self.accounts.retain_mut(|account| {
                account.credit += elapsed;
                account.credit < DEPTH
            });
        }
    }
}
