//! When a device is asked whether it is still in its call. Silence alone never ends a leg.

use std::time::{Duration, Instant};

use pressel_sip::ClientId;

use crate::control::context::Context;

const PROBE_INTERVAL: Duration = Duration::from_secs(300);
/// A device whose packets have stopped for this long is asked early. One that is only passing
/// through a tunnel would come out with a dead line, so this is no shorter.
const QUIET: Duration = Duration::from_secs(90);

pub(super) struct Liveness {
    due: Instant,
    /// When the packets that have been coming count as having stopped.
    quiet_at: Option<Instant>,
    /// The last probe.
    probe: Option<ClientId>,
}

impl Liveness {
    pub(super) fn new(now: Instant) -> Self {
        Self { due: now + PROBE_INTERVAL, quiet_at: None, probe: None }
    }

    pub(super) fn due_at(self, due: Instant) -> Self {
        Self { due, ..self }
    }

    pub(super) fn hear_media(&mut self, now: Instant) {
        self.quiet_at = Some(now + QUIET);
    }

    pub(super) fn is_sending(&self, now: Instant) -> bool {
        self.quiet_at.is_some_and(|at| now < at)
    }

    /// A probe that is still out could only time out now, and would prove nothing by it.
    pub(super) fn call_off(&mut self, cx: &mut Context) {
        self.probe.take().into_iter().for_each(|probe| cx.transactions.abandon(probe));
    }

    pub(super) fn probing(&mut self, cx: &mut Context, probe: ClientId) {
        self.call_off(cx);
        self.quiet_at.take_if(|at| *at <= cx.now);
        (self.due, self.probe) = (cx.now + PROBE_INTERVAL, Some(probe));
    }

    pub(super) fn next_probe(&self) -> Instant {
        self.quiet_at.map_or(self.due, |at| at.min(self.due))
    }
}
