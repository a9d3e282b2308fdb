//! Loss and jitter in what a device sends (RFC 3550 §A.1, §A.3, §A.8).

use std::time::Duration;

use super::Path;
use super::packet::Block;
use crate::rtp::Packet;
use crate::time::{Nanos, SECOND, to_nanos, to_samples};

/// A sequence number further ahead or behind than these starts a new run, and is not loss.
const MAX_DROPOUT: u16 = 3000;
const MAX_MISORDER: u16 = u128::BITS as u16;

/// A packet that is further than this from where its timestamp puts it shows a jump, not jitter.
const MAX_DEVIATION: Nanos = SECOND;

#[derive(Clone, Copy, Default)]
struct Tally {
    expected: u64,
    lost: u64,
}

pub(super) struct Arrivals {
    ssrc: u32,
    /// With its wraps counted above the low 16 bits.
    highest: u32,
    /// Bit n is set if the packet n before the highest has come, or is from before this run.
    seen: u128,
    total: Tally,
    /// The total when this source began, and at the last report.
    at_start: Tally,
    at_report: Tally,
    recent_loss: f32,
    /// Of the last audio: its arrival, its timestamp and its clock rate.
    latest: Option<(Nanos, u32, u32)>,
    jitter: Nanos,
}

impl Arrivals {
    pub(super) fn starting_at(packet: &Packet) -> Self {
        let none = Tally::default();
        Self {
            ssrc: packet.ssrc,
            highest: packet.sequence.into(),
            seen: u128::MAX,
            total: Tally { expected: 1, lost: 0 },
            at_start: none,
            at_report: none,
            recent_loss: 0.0,
            latest: None,
            jitter: 0,
        }
    }

    pub(super) fn count(&mut self, now: Nanos, packet: &Packet, clock_rate: Option<u32>) {
        let ahead = packet.sequence.wrapping_sub(self.highest as u16);
        let (behind, same_source) = (ahead.wrapping_neg(), packet.ssrc == self.ssrc);
        if same_source && behind < MAX_MISORDER {
            self.total.lost -= u64::from(self.seen >> behind & 1 == 0);
            self.seen |= 1 << behind;
        } else if same_source && ahead < MAX_DROPOUT {
            self.highest = self.highest.wrapping_add(ahead.into());
            self.seen = self.seen.checked_shl(ahead.into()).unwrap_or(0) | 1;
            self.total.expected += u64::from(ahead);
            self.total.lost += u64::from(ahead - 1);
        } else {
            let (at_start, expected) = (self.total, self.total.expected + 1);
            let Self { at_report, recent_loss, jitter, .. } = *self;
            let total = Tally { expected, ..at_start };
            *self = Self {
                total,
                at_start,
                at_report,
                recent_loss,
                jitter,
                ..Self::starting_at(packet)
            };
        }
        clock_rate.into_iter().for_each(|rate| self.time(now, packet.timestamp, rate));
    }

    /// What to report, if anything new has come since the last time.
    pub(super) fn close_interval(&mut self) -> Option<Block> {
        let before = std::mem::replace(&mut self.at_report, self.total);
        let expected = Some(self.total.expected - before.expected).filter(|it| *it > 0)?;
        self.recent_loss = self.total.lost.saturating_sub(before.lost) as f32 / expected as f32;
        Some(Block {
            ssrc: self.ssrc,
            fraction_lost: (self.recent_loss * 256.0) as u8,
            lost: (self.total.lost - self.at_start.lost).try_into().unwrap_or(u32::MAX),
            highest: self.highest,
            jitter: self.latest.map_or(0, |(.., rate)| to_samples(self.jitter, rate) as u32),
            last_report: 0,
            delay: 0,
        })
    }

    pub(super) fn path(&self) -> Path {
        let Self { total: Tally { expected, lost }, recent_loss, jitter, .. } = *self;
        Path { packets: expected, lost, recent_loss, jitter: Duration::from_nanos(jitter) }
    }

    fn time(&mut self, now: Nanos, timestamp: u32, rate: u32) {
        let Some((then, before, _)) = self.latest.replace((now, timestamp, rate)) else { return };
        let step = timestamp.wrapping_sub(before) as i32;
        let claimed = to_nanos(step.unsigned_abs(), rate);
        let deviation = if step < 0 { now - then + claimed } else { claimed.abs_diff(now - then) };
        if deviation < MAX_DEVIATION {
            self.jitter = (15 * self.jitter + deviation) / 16;
        }
    }
}
