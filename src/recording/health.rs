//! How recording is going, for `/metrics` and `/healthz`.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;

use super::metadata::Cause;

/// A disk that takes this long over one burst is as good as stopped.
const SLOW: Duration = Duration::from_secs(5);
/// Health stays red this long after audio was lost, so that a monitor that polls will see it.
const REMEMBERED: Duration = Duration::from_secs(60);

/// No label names a group or a user.
type Counts = Family<[(&'static str, &'static str); 1], Counter>;

#[derive(Default)]
pub(super) struct Health {
    recordings: Counts,
    gaps: Counts,
    write_failures: Counter,
    deliveries: Counts,
    /// Never held while the disk or the network is waited for.
    state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) writing_since: Option<Instant>,
    pub(super) cannot_prune: Option<String>,
    cannot_write: Option<String>,
    cannot_deliver: Option<String>,
    missed: Option<Instant>,
    overflowed: Option<Instant>,
}

impl Health {
    pub(super) fn register(&self, registry: &mut Registry) {
        let help = "Recordings saved, lost for want of room, and removed by retention";
        registry.register("recordings", help, self.recordings.clone());
        registry.register("recording_gaps", "Gaps in recordings", self.gaps.clone());
        let help = "Attempts to write a recording that the disk refused";
        registry.register("recording_write_failures", help, self.write_failures.clone());
        let help =
            "Bursts delivered to the outside recorder, attempts that failed, and bursts missed";
        registry.register("recorder_deliveries", help, self.deliveries.clone());
    }

    pub(super) fn fault(&self, now: Instant) -> Option<String> {
        let state = self.state();
        let slow = state.writing_since.is_some_and(|since| since + SLOW < now);
        let lost = state.overflowed.is_some_and(|at| now < at + REMEMBERED);
        let missed = state.missed.is_some_and(|at| now < at + REMEMBERED);
        let faults = [
            state.cannot_write.as_deref(),
            lost.then_some("audio was lost for want of room. Use a faster disk, or raise [recording] buffer-mb"),
            slow.then_some("the disk has taken more than 5 s over one burst"),
            state.cannot_prune.as_deref(),
            state.cannot_deliver.as_deref(),
            missed.then_some("the outside recorder has missed a burst. The log says which"),
        ];
        faults.into_iter().flatten().next().map(String::from)
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count(&self, outcome: &'static str, recordings: u64) {
        self.recordings.get_or_create(&[("outcome", outcome)]).inc_by(recordings);
    }

    pub(super) fn count_gap(&self, cause: Cause) {
        self.gaps.get_or_create(&[("cause", cause.name())]).inc();
        if cause == Cause::Overflow {
            self.overflow();
        }
    }

    pub(super) fn save(&self) {
        let mut state = self.state();
        (state.writing_since, state.cannot_write) = (None, None);
        self.count("saved", 1);
    }

    pub(super) fn lose_burst(&self) {
        self.count("lost", 1);
        self.overflow();
    }

    pub(super) fn overflow(&self) {
        let now = Instant::now();
        if self.state().overflowed.replace(now).is_none_or(|last| last + REMEMBERED < now) {
            tracing::error!("recording has fallen behind, and is losing audio");
        }
    }

    pub(super) fn deliver(&self) {
        if self.state().cannot_deliver.take().is_some() {
            tracing::info!("the outside recorder is taking bursts again");
        }
        self.deliveries.get_or_create(&[("outcome", "delivered")]).inc();
    }

    pub(super) fn fail_to_deliver(&self, fault: String) {
        if self.state().cannot_deliver.replace(fault.clone()).is_none() {
            tracing::error!("recording: {fault}");
        }
        self.deliveries.get_or_create(&[("outcome", "failed")]).inc();
    }

    pub(super) fn miss(&self) {
        self.state().missed = Some(Instant::now());
        self.deliveries.get_or_create(&[("outcome", "missed")]).inc();
    }

    pub(super) fn fail_to_write(&self, fault: String) {
        self.write_failures.inc();
        if self.state().cannot_write.replace(fault.clone()).is_none() {
            tracing::error!("recording: {fault}");
        }
    }
}
