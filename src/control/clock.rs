//! The time of day, which may jump, and a steady clock for what is stored, which does not.
//!
//! No timer uses either. The steady clock runs on from one process to the next, so a registration or
//! a call that is read back has the age that it really has, even if the time was set in between.

use std::time::{Duration, Instant};

/// A smaller difference is the lateness of whoever read the two clocks.
const JUMP: Duration = Duration::from_secs(5);

/// One moment on both of the system's clocks.
#[derive(Clone, Copy)]
pub(crate) struct Epoch {
    pub(crate) instant: Instant,
    pub(crate) since_1970: Duration,
}

/// Its times are in milliseconds since 1970.
pub(super) struct Clock {
    start: Instant,
    steady_at_start: u64,
    /// How far the time of day is ahead of the steady clock.
    pub(super) skew: i64,
}

impl Clock {
    pub(super) fn new(Epoch { instant, since_1970 }: Epoch, skew: i64) -> Self {
        let steady_at_start = (since_1970.as_millis() as u64).saturating_sub_signed(skew);
        Self { start: instant, steady_at_start, skew }
    }

    pub(super) fn steady(&self, at: Instant) -> u64 {
        self.steady_at_start + at.saturating_duration_since(self.start).as_millis() as u64
    }

    pub(super) fn time_of_day(&self, at: Instant) -> u64 {
        self.steady(at).saturating_add_signed(self.skew)
    }

    /// Follows the system's clock. Returns by how many milliseconds it has jumped, if it has.
    pub(super) fn follow(&mut self, Epoch { instant, since_1970 }: Epoch) -> Option<i64> {
        let jump = (since_1970.as_millis() as u64).checked_signed_diff(self.time_of_day(instant));
        jump.filter(|it| u128::from(it.unsigned_abs()) > JUMP.as_millis())
            .inspect(|it| self.skew += it)
    }
}
