//! The one unbroken RTP stream that a leg receives, whoever is talking.

use crate::Bookmark;
use crate::rtcp::{SenderInfo, WallClock};
use crate::rtp::Packet;
use crate::time::{MS, Nanos, SECOND, to_samples};

/// A gap shorter than this is the lateness of a timer, and is closed.
const MIN_GAP: Nanos = 15 * MS;

/// How far the timestamp may stray from the clock before a gap is used to put it right.
const MAX_DRIFT: Nanos = 100 * MS;

/// How a packet lies after the one before.
#[derive(Clone, Copy)]
pub(crate) enum Spacing {
    /// It starts a burst or a tone, at the time on the clock.
    Fresh,
    /// It starts where the last one ended.
    Adjoining,
    /// It starts so many timestamp units after the last one started.
    Step(u32),
}

pub(crate) struct Stream {
    /// The last sequence number, unwrapped.
    index: u64,
    marker: bool,
    clock_rate: u32,
    /// A moment, and the timestamp that it had. Timestamps are kept unwrapped.
    origin: (Nanos, u64),
    /// The timestamps at which the last packet started and ended.
    start: u64,
    end: u64,
    /// What has been sent. The bytes are of payload.
    pub(crate) packets: u32,
    bytes: u32,
    /// How many packets that was at the last report.
    reported: u32,
}

impl Stream {
    pub(crate) fn new(now: Nanos, from: Bookmark, clock_rate: u32) -> Self {
        let start = u64::from(from.timestamp);
        Self {
            index: from.index,
            marker: true,
            clock_rate,
            origin: (now, start),
            start,
            end: start,
            packets: 0,
            bytes: 0,
            reported: 0,
        }
    }

    /// Its last index, and the timestamp that it has reached.
    pub(crate) fn position(&self, now: Nanos) -> (u64, u32) {
        (self.index, self.clock(now).max(self.end) as u32)
    }

    pub(crate) fn set_clock_rate(&mut self, now: Nanos, clock_rate: u32) {
        if clock_rate != self.clock_rate {
            self.origin = (now, self.clock(now).max(self.end));
            self.clock_rate = clock_rate;
        }
    }

    /// Moves on to the next packet's place in time, whether or not it will be sent.
    pub(crate) fn advance(&mut self, now: Nanos, spacing: Spacing, samples: u16) {
        let stepped = match spacing {
            Spacing::Step(step) if self.start + u64::from(step) <= self.end => {
                Some(self.start + u64::from(step.max(1)))
            }
            Spacing::Step(step) => {
                let start = self.start + u64::from(step);
                self.marker |= start - self.end > self.units(MAX_DRIFT);
                (start.abs_diff(self.clock(now)) <= self.units(MAX_DRIFT)).then_some(start)
            }
            Spacing::Adjoining => {
                (self.clock(now) <= self.end + self.units(MAX_DRIFT)).then_some(self.end)
            }
            Spacing::Fresh => None,
        };
        self.start = stepped.unwrap_or_else(|| self.restart(now));
        self.end = self.start + u64::from(samples);
    }

    /// Makes the next packet that is sent the start of a talkspurt.
    pub(crate) fn mark(&mut self) {
        self.marker = true;
    }

    /// The packet for the place last advanced to.
    pub(crate) fn packet<'a>(
        &mut self,
        ssrc: u32,
        payload_type: u8,
        payload: &'a [u8],
    ) -> Packet<'a> {
        self.index += 1;
        self.packets = self.packets.wrapping_add(1);
        self.bytes = self.bytes.wrapping_add(payload.len() as u32);
        let marker = std::mem::take(&mut self.marker);
        let timestamp = self.start as u32;
        Packet { marker, payload_type, sequence: self.index as u16, timestamp, ssrc, payload }
    }

    /// What the next report says of the stream, if anything has been sent since the last.
    pub(crate) fn report(&mut self, now: Nanos, clock: WallClock) -> Option<SenderInfo> {
        let Self { packets, bytes, .. } = *self;
        let info =
            SenderInfo { ntp: clock.ntp(now), timestamp: self.clock(now) as u32, packets, bytes };
        (std::mem::replace(&mut self.reported, packets) != packets).then_some(info)
    }

    fn restart(&mut self, now: Nanos) -> u64 {
        self.marker = true;
        let clock = self.clock(now);
        if self.end > clock + self.units(SECOND) {
            // A talker with a fast clock has carried the stream ahead. Later gaps must still show.
            self.origin = (now, self.end);
        }
        if clock > self.end + self.units(MIN_GAP) { clock } else { self.end }
    }

    fn clock(&self, now: Nanos) -> u64 {
        self.origin.1 + self.units(now - self.origin.0)
    }

    fn units(&self, span: Nanos) -> u64 {
        to_samples(span, self.clock_rate)
    }
}
