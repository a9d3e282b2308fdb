//! How far a leg's streams have got, so that another process can carry them on.
//!
//! A stream must never go back: a phone drops such packets as old, and under SRTP they would use a
//! keystream twice. The relay gives a bookmark now and then, and whoever resumes from one leaps past
//! all that can have been sent since. The device takes the leap for lost packets.

use std::time::Duration;

use crate::Codec;
use crate::time::to_samples;

/// Packets between two bookmarks, at least: ten seconds of speech.
const STRIDE: u64 = 512;
/// The most packets that a leg is sent in a second: 10 ms each, from a talker who makes up a stall.
const FASTEST: u64 = 150;
/// The seconds that a bookmark may take to be noticed, reported and handed to the store.
const LAG: u64 = 6;
/// How far a timestamp may have run ahead of the clock.
const LEAD: Duration = Duration::from_millis(100);
/// SRTCP carries its whole index, so any leap will do. Floor packets come in bursts.
const REPORT_MARGIN: u32 = 16;

/// A leg's streams at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark {
    /// The sequence number of the last packet sent, with the times that it has wrapped.
    pub index: u64,
    /// The RTP timestamp of that moment.
    pub timestamp: u32,
    /// The last SRTCP index used, for reports or for floor packets.
    pub reports: u32,
    /// The device's SSRC and its last index, if it sends SRTP.
    pub heard: Option<(u32, u64)>,
}

impl Bookmark {
    /// An SRTP receiver can follow no longer leap than this (RFC 3711 3.3.1), less one stride.
    pub const MAX_LEAP: u64 = (1 << 15) - 2 * STRIDE;

    /// That of a leg as it is first connected. The numbers are random (RFC 3550 5.1), but follow from
    /// the SSRC, so that nobody need be told of them.
    pub fn first(ssrc: u32) -> Self {
        let mut random = fastrand::Rng::with_seed(ssrc.into());
        let (timestamp, index) = (random.u32(..), random.u16(..0x8000).into());
        Self { index, timestamp, reports: 0, heard: None }
    }

    /// Where to carry on, `age` after this was made. For the last `gap` of that, later bookmarks may
    /// have been given and not kept. `None` if the SRTCP index has run out.
    pub fn leap(self, age: Duration, gap: Duration, codec: Codec) -> Option<Self> {
        let packets = STRIDE + FASTEST * LAG + FASTEST * gap.as_millis() as u64 / 1000;
        let reports = u32::try_from(packets).ok()?.checked_mul(REPORT_MARGIN)?;
        let elapsed = to_samples((age + LEAD).as_nanos() as u64, codec.clock_rate());
        Some(Self {
            index: self.index.checked_add(packets)?,
            timestamp: self.timestamp.wrapping_add(elapsed as u32),
            reports: self.reports.checked_add(reports).filter(|&it| it < 1 << 30)?,
            ..self
        })
    }

    /// Whether the streams have got so far from `last` that this one must be kept.
    pub(crate) fn outdates(&self, last: &Self) -> bool {
        let is_far = |a: u64, b: u64| a.abs_diff(b) >= STRIDE;
        let has_heard_more = match (self.heard, last.heard) {
            (Some((ssrc, index)), Some((known, at))) => ssrc != known || is_far(index, at),
            (now, before) => now != before,
        };
        is_far(self.index, last.index)
            || is_far(self.reports.into(), last.reports.into())
            || has_heard_more
    }
}
