//! Going on after a panic. It costs the leg or call that was being worked on, and no other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::{Control, aside};

/// Ending that leg or call may panic too. After so many tries, nothing here can be trusted.
const TRIES: usize = 8;

impl Control {
    /// Call this when another method has panicked. Returns whether the server can go on.
    pub(crate) fn recover(&mut self, now: Instant) -> bool {
        self.cx.now = now;
        self.cx.metrics.panics.inc();
        let mut attempt = || {
            aside::set(&mut self.cx, false);
            self.cx.is_mute = false;
            self.cx.arbiter.recover(now);
            self.legs.recover(&mut self.cx);
            self.settle();
        };
        (0..TRIES).any(|_| catch_unwind(AssertUnwindSafe(&mut attempt)).is_ok())
    }
}
