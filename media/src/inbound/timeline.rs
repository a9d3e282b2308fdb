//! A talker's packets put on one timeline, whatever its SSRC and timestamps do.

use super::Sound;
use crate::Codec;
use crate::rtp::Packet;
use crate::time::{MS, Nanos, SECOND, to_samples};

/// How far back a sequence number counts as late and not as a fresh start (RFC 3550 §A.1).
const MAX_MISORDER: u16 = 100;

/// A timestamp is believed while it agrees this well with the time of arrival.
const MAX_JITTER: Nanos = 200 * MS;

/// The packet times that count as such. A longer step is a pause in the talker's stream.
const PACKET_TIME: std::ops::RangeInclusive<Nanos> = 10 * MS..=60 * MS;

/// RFC 3551 §4.2.
const DEFAULT_PACKET_TIME: Nanos = 20 * MS;

/// More packets than this do not come late together, and in time to be of use.
const MAX_STRAGGLERS: u16 = 4;

#[derive(Clone, Copy)]
struct Latest {
    ssrc: u32,
    sequence: u16,
    timestamp: u32,
    arrived: Nanos,
    position: u32,
    samples: u16,
}

#[derive(Default)]
pub(crate) struct Timeline {
    latest: Option<Latest>,
    /// Packets since the latest that took a sequence number, and were not audio.
    others: u16,
    /// Whether the latest was placed, and then not used.
    dropped: bool,
    /// Packets that have been missed, and may yet come.
    missing: u16,
}

impl Timeline {
    /// Notes a key or comfort noise, so that its sequence number is not taken for lost audio.
    pub(crate) fn pass_over(&mut self) {
        self.others = self.others.saturating_add(1);
    }

    /// Notes that the packet just placed goes no further.
    pub(crate) fn drop_latest(&mut self) {
        self.dropped = true;
    }

    /// A duplicate has no place. Nor has a packet that was overtaken: waiting for stragglers would
    /// delay every burst, and listeners' timestamps never go backwards.
    pub(crate) fn place(&mut self, now: Nanos, packet: &Packet, codec: Codec) -> Option<Sound> {
        let units = |span| to_samples(span, codec.clock_rate());
        let (mut position, mut samples) = (0, units(DEFAULT_PACKET_TIME) as u16);
        let (mut after_loss, mut missing) = (self.dropped, self.missing);
        let length = codec.length_of(packet.payload);
        if let Some(latest) = self.latest {
            let same_source = packet.ssrc == latest.ssrc;
            let elapsed = now - latest.arrived;
            if same_source
                && elapsed < SECOND / 2
                && latest.sequence.wrapping_sub(packet.sequence) < MAX_MISORDER
                && u64::from(latest.timestamp.wrapping_sub(packet.timestamp)) < units(2 * SECOND)
            {
                return None;
            }
            let claimed = u64::from(packet.timestamp.wrapping_sub(latest.timestamp));
            let believed =
                same_source && claimed > 0 && claimed.abs_diff(units(elapsed)) <= units(MAX_JITTER);
            let step = match (believed, length.is_some()) {
                (true, false) => claimed,
                (true, true) => claimed.max(latest.samples.into()),
                (false, _) => units(elapsed).max(latest.samples.into()),
            };
            position = latest.position.wrapping_add(step as u32);
            let skipped = packet.sequence.wrapping_sub(latest.sequence).wrapping_sub(1);
            let lost = if same_source { skipped.saturating_sub(self.others) } else { 0 };
            after_loss |= lost > 0;
            missing = missing.saturating_add(lost).min(MAX_STRAGGLERS);

            let adjacent = believed && packet.sequence == latest.sequence.wrapping_add(1);
            let plausible = units(*PACKET_TIME.start())..=units(*PACKET_TIME.end());
            samples =
                if adjacent && plausible.contains(&step) { step as u16 } else { latest.samples };
        }
        let samples = length.unwrap_or(samples);
        let Packet { ssrc, sequence, timestamp, .. } = *packet;
        let latest = Latest { ssrc, sequence, timestamp, arrived: now, position, samples };
        *self = Self { latest: Some(latest), others: 0, dropped: false, missing };
        Some(Sound { after_loss, ..Sound::new(now, codec, position, samples) })
    }

    /// Where a packet that has no place would have lain, unless it is sure to be a duplicate.
    pub(crate) fn straggler(&mut self, now: Nanos, packet: &Packet, codec: Codec) -> Option<Sound> {
        let latest = self.latest.filter(|latest| latest.timestamp != packet.timestamp)?;
        self.missing = self.missing.checked_sub(1)?;
        let back = latest.timestamp.wrapping_sub(packet.timestamp);
        let (position, samples) =
            (latest.position.wrapping_sub(back), codec.length_of(packet.payload)?);
        Some(Sound { after_loss: true, ..Sound::new(now, codec, position, samples) })
    }
}
