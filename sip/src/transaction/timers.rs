//! The timers of RFC 3261 table 4 and RFC 6026.

use std::time::{Duration, Instant};

use crate::Flow;

/// An estimate of the round trip.
const T1: Duration = Duration::from_millis(500);
/// The longest gap between repeats of anything but an INVITE.
pub(super) const T2: Duration = Duration::from_secs(4);
/// The longest that a message stays in the network.
const T4: Duration = Duration::from_secs(5);
const PATIENCE: Duration = T1.saturating_mul(64);

/// An INVITE waits for any response.
pub(super) const TIMER_B: Duration = PATIENCE;
/// A received INVITE waits for our next response, or for the next hop's if it was forwarded. It
/// must be over three minutes (RFC 3261 16.6); the extra minute lets the caller's side act first.
pub(super) const TIMER_C: Duration = Duration::from_secs(4 * 60);
/// Repeats of a refusal are acknowledged.
pub(super) const TIMER_D: Duration = Duration::from_secs(32);
/// Any other request waits for its final response.
pub(super) const TIMER_F: Duration = PATIENCE;
/// A refusal waits for its ACK.
pub(super) const TIMER_H: Duration = PATIENCE;
/// Repeats of that ACK are absorbed.
pub(super) const TIMER_I: Duration = T4;
/// Repeats of a request other than INVITE are answered.
pub(super) const TIMER_J: Duration = PATIENCE;
/// Repeats of the final response to such a request are absorbed.
pub(super) const TIMER_K: Duration = T4;
/// A 2xx waits for its ACK, and repeats of its INVITE are absorbed.
pub(super) const TIMER_L: Duration = PATIENCE;
/// Repeats and forks of a 2xx are expected.
pub(super) const TIMER_M: Duration = PATIENCE;
/// A cancelled INVITE waits for its final response (RFC 3261 9.1).
pub(super) const AFTER_CANCEL: Duration = PATIENCE;
/// A received INVITE goes without 100 Trying (RFC 3261 17.2.1).
pub(super) const BEFORE_TRYING: Duration = Duration::from_millis(200);

/// Timers D, I, J and K only wait for repeats, and a reliable transport has none.
pub(super) fn unless_reliable(flow: Flow, wait: Duration) -> Duration {
    if flow.transport.is_reliable() { Duration::ZERO } else { wait }
}

/// A timer that repeats a message at doubling intervals, starting from T1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Backoff {
    due: Instant,
    interval: Duration,
    cap: Duration,
}

impl Backoff {
    /// Repeats an INVITE.
    pub(super) fn timer_a(now: Instant, flow: Flow) -> Option<Self> {
        Self::timer_e(now, flow).map(|timer| Self { cap: TIMER_B, ..timer })
    }

    /// Repeats any other request.
    pub(super) fn timer_e(now: Instant, flow: Flow) -> Option<Self> {
        (!flow.transport.is_reliable()).then(|| Self::for_2xx(now))
    }

    /// Repeats the refusal of an INVITE.
    pub(super) fn timer_g(now: Instant, flow: Flow) -> Option<Self> {
        Self::timer_e(now, flow)
    }

    /// Repeats a 2xx on any transport, since a later hop may be UDP (RFC 3261 13.3.1.4).
    pub(super) fn for_2xx(now: Instant) -> Self {
        Self { due: now + T1, interval: T1, cap: T2 }
    }

    pub(super) fn due(&self) -> Instant {
        self.due
    }

    /// Whether it is time to repeat; if so, the next repeat is set.
    pub(super) fn fire(&mut self, now: Instant) -> bool {
        let fires = self.due <= now;
        if fires {
            self.interval = self.interval.saturating_mul(2).min(self.cap);
            self.due = now + self.interval;
        }
        fires
    }

    /// After a provisional response Timer E runs at T2 (RFC 3261 17.1.2.2).
    pub(super) fn slow_down(&mut self) {
        self.interval = self.cap;
    }
}

/// The sooner of a repeat and the end of a state.
pub(super) fn sooner(repeat: Option<&Backoff>, end: Instant) -> Instant {
    repeat.map_or(end, |repeat| repeat.due().min(end))
}
