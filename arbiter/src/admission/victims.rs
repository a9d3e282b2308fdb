//! Which calls end to make room: the fewest, then the lowest-ranked, then the newest.

use std::cmp::Reverse;

use super::{Shortage, Usage};
use crate::CallId;

/// A call that may be ended.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) call: CallId,
    pub(super) legs: usize,
    /// Whether it counts against the same organisation as the newcomer.
    pub(super) own: bool,
}

/// Whether ending all of `candidates` would be enough.
pub(super) fn suffice(candidates: &[Candidate], shortage: Shortage) -> bool {
    candidates.iter().fold(shortage, after_ending).rule().is_none()
}

/// The calls to end, given `candidates` that suffice, in the order of who should go first.
pub(super) fn choose(candidates: &[Candidate], mut shortage: Shortage) -> Vec<CallId> {
    let mut by_size = candidates.to_vec();
    by_size.sort_by_key(|candidate| Reverse(candidate.legs));
    let count = fewest(&by_size, shortage).unwrap_or(candidates.len());

    let mut chosen = Vec::new();
    for candidate in candidates {
        if shortage.rule().is_none() {
            break;
        }
        by_size.retain(|other| other.call != candidate.call);
        let rest = after_ending(shortage, candidate);
        if fewest(&by_size, rest).is_some_and(|more| chosen.len() + 1 + more <= count) {
            chosen.push(candidate.call);
            shortage = rest;
        }
    }
    chosen
}

/// How few calls are enough. Only the organisation's own can meet its shortage, so they go first.
fn fewest(by_size: &[Candidate], mut shortage: Shortage) -> Option<usize> {
    let mut own = 0;
    for candidate in by_size.iter().filter(|candidate| candidate.own) {
        if shortage.own.is_zero() {
            break;
        }
        shortage = after_ending(shortage, candidate);
        own += 1;
    }
    let mut count = own;
    for candidate in by_size {
        if shortage.rule().is_none() {
            break;
        }
        if candidate.own && own > 0 {
            own -= 1;
        } else {
            shortage = after_ending(shortage, candidate);
            count += 1;
        }
    }
    shortage.rule().is_none().then_some(count)
}

fn after_ending(shortage: Shortage, candidate: &Candidate) -> Shortage {
    let relieve = |missing: Usage| Usage {
        calls: missing.calls.saturating_sub(1),
        legs: missing.legs.saturating_sub(candidate.legs),
    };
    let own = if candidate.own { relieve(shortage.own) } else { shortage.own };
    Shortage { total: relieve(shortage.total), own }
}
