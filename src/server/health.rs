//! Why the server is unwell, and what to do about it.

use std::time::{Duration, Instant};

use super::handle::Core;

/// Health stays red this long after something that is over at once, so that a monitor will see it.
const REMEMBERED: Duration = Duration::from_secs(300);

/// The last jump of the clock, the last panic, and why the cluster's directory is not in force.
#[derive(Default)]
pub(super) struct Incidents {
    jump: Option<(Instant, String)>,
    panic: Option<Instant>,
    media_panics: u64,
    pub(super) directory: Option<String>,
}

impl Incidents {
    pub(super) fn note_jump(&mut self, milliseconds: i64) {
        let way = if milliseconds > 0 { "forward" } else { "back" };
        let span =
            humantime::format_duration(Duration::from_secs(milliseconds.unsigned_abs() / 1000));
        let fault = format!(
            "clock: it has jumped {way} by {span}. Calls are not affected, but times in the log, sessions and access tokens are. Check the time service"
        );
        tracing::error!("{fault}");
        self.jump = Some((Instant::now(), fault));
    }

    pub(super) fn note_panic(&mut self) {
        self.panic = Some(Instant::now());
    }

    /// The media thread keeps only a count.
    pub(super) fn follow_media(&mut self, panics: u64) {
        if std::mem::replace(&mut self.media_panics, panics) != panics {
            self.note_panic();
        }
    }
}

impl Core {
    /// Each thing that is wrong, the gravest first.
    pub(crate) fn faults(&self) -> Vec<String> {
        let behind = || {
            "the disk is too slow to save emergencies before they are acknowledged. Put the data folder on a faster one".into()
        };
        let store = self.writer.fault().or_else(|| self.control.is_store_behind().then(behind));
        let is_recent = |at: &Instant| at.elapsed() < REMEMBERED;
        let Incidents { jump, panic, directory, .. } = &self.incidents;
        let faults = [
            store.map(|fault| format!("store: {fault}")),
            self.control.isolation().map(|missing| {
                format!("isolated: this node cannot reach {missing}, and serves only the users that it can. Check the network between the nodes")
            }),
            self.cluster.as_ref().and_then(|it| it.fault()).map(|fault| format!("etcd: {fault}")),
            directory.as_ref().map(|why| format!("directory: {why}")),
            panic.filter(is_recent).map(|_| {
                "panic: a fault in Pressel has cost one request or call. Report it, with the log's lines".into()
            }),
            self.recorder.fault().map(|fault| format!("recording: {fault}")),
            self.bearers.as_ref().and_then(|it| it.fault()).map(|fault| format!("pcf: {fault}")),
            jump.iter().find(|(at, _)| is_recent(at)).map(|(_, fault)| fault.clone()),
            self.control.is_draining().then(|| {
                "draining: only urgent calls are taken. `pressel drain --off` ends that".into()
            }),
        ];
        faults.into_iter().flatten().collect()
    }
}
