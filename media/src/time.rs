//! Time inside the relay: a plain number, half the size of an `Instant` and cheaper to compare.

use std::time::{Duration, Instant};

/// A span, or a moment counted from the relay's start. It lasts 584 years.
pub(crate) type Nanos = u64;

pub(crate) const MS: Nanos = 1_000_000;
pub(crate) const SECOND: Nanos = 1000 * MS;

/// The relay's start.
#[derive(Clone, Copy)]
pub(crate) struct Epoch(pub(crate) Instant);

impl Epoch {
    pub(crate) fn nanos(self, instant: Instant) -> Nanos {
        instant.saturating_duration_since(self.0).as_nanos() as Nanos
    }

    pub(crate) fn instant(self, nanos: Nanos) -> Instant {
        self.0 + Duration::from_nanos(nanos)
    }
}

/// A span in RTP timestamp units.
pub(crate) fn to_samples(span: Nanos, clock_rate: u32) -> u64 {
    let rate = u64::from(clock_rate);
    span / SECOND * rate + span % SECOND * rate / SECOND
}

/// The span of so many RTP timestamp units.
pub(crate) fn to_nanos(samples: u32, clock_rate: u32) -> Nanos {
    u64::from(samples) * SECOND / u64::from(clock_rate)
}

/// A rate limit: everything costs time, and one may run only so far ahead of the clock.
#[derive(Default)]
pub(crate) struct Allowance {
    spent_until: Nanos,
}

impl Allowance {
    pub(crate) fn spend(&mut self, now: Nanos, cost: Nanos) -> bool {
        /// Enough for the clump of packets that follows a stall in the network.
        const MAX_ADVANCE: Nanos = SECOND;
        let until = self.spent_until.max(now) + cost;
        let allowed = until <= now + MAX_ADVANCE;
        if allowed {
            self.spent_until = until;
        }
        allowed
    }
}
