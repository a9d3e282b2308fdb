//! Whether a leg's packets come at all, and under which source.

use super::Flow;
use crate::time::{MS, Nanos, SECOND};

/// A muted PJSIP phone sends a packet every 5 s.
const FIRST_AUDIO_WITHIN: Nanos = 8 * SECOND;
const REPORT_INTERVAL: Nanos = 20 * SECOND;
/// A stream that is still arriving is not taken over, even under its own SSRC.
const QUIET_BEFORE_MOVING: Nanos = 200 * MS;

/// What call control is due to be told.
pub(crate) enum Sign {
    Heard,
    Unheard,
}

#[derive(Clone, Copy, Default)]
struct Trace {
    ssrc: Option<u32>,
    heard: Nanos,
}

#[derive(Default)]
pub(crate) struct Presence {
    /// By [`Flow`].
    traces: [Trace; 3],
    /// When it is remarkable that nothing has come to the audio port.
    audio_due: Option<Nanos>,
    /// Whether anything has come since the last report.
    has_news: bool,
    report_at: Nanos,
}

impl Presence {
    /// The leg's audio has a new route.
    pub(crate) fn expect_audio(&mut self, now: Nanos) {
        self.audio_due = Some(now + FIRST_AUDIO_WITHIN);
    }

    pub(crate) fn hear(&mut self, now: Nanos, flow: Flow, ssrc: Option<u32>) {
        let trace = &mut self.traces[flow as usize];
        *trace = Trace { ssrc: ssrc.or(trace.ssrc), heard: now };
        self.audio_due.take_if(|_| flow == Flow::Audio);
        self.has_news = true;
    }

    /// Whether a packet from another port carries on a stream that has stopped, as happens when a
    /// router forgets a mapping. A neighbour behind that router does not know the SSRC.
    pub(crate) fn is_resumed_by(&self, now: Nanos, flow: Flow, ssrc: Option<u32>) -> bool {
        let trace = self.traces[flow as usize];
        ssrc.is_some() && ssrc == trace.ssrc && now - trace.heard >= QUIET_BEFORE_MOVING
    }

    pub(crate) fn report(&mut self, now: Nanos) -> Option<Sign> {
        if self.audio_due.take_if(|due| *due <= now).is_some() {
            return Some(Sign::Unheard);
        }
        if !self.has_news || now < self.report_at {
            return None;
        }
        (self.has_news, self.report_at) = (false, now + REPORT_INTERVAL);
        Some(Sign::Heard)
    }
}
