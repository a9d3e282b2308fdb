//! RTCP reports both ways (RFC 3550 §6.4), and what they show of a leg's network.

mod arrivals;
mod packet;

use std::time::Duration;

use self::arrivals::Arrivals;
use self::packet::Block;
pub(crate) use self::packet::{Report, SenderInfo};
use crate::rtp::Packet;
use crate::time::{Nanos, SECOND, to_nanos, to_samples};

/// A longer round trip comes of a report that does not answer one of ours.
const MAX_ROUND_TRIP: Nanos = 30 * SECOND;

/// Units in a second, for the times in a report block.
const SHORT_TIME: u32 = 1 << 16;

/// How a leg's network is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// From the device, as the relay measures it. `None` until it has sent RTP.
    pub uplink: Option<Path>,
    /// To the device, as it last reported. `None` until it has.
    pub downlink: Option<Path>,
    /// There and back, if the device's reports tell.
    pub round_trip: Option<Duration>,
}

/// One direction of a leg.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// RTP packets sent, the lost ones included.
    pub packets: u64,
    /// Those that did not arrive.
    pub lost: u64,
    /// The share that was lost between the last two reports, from 0 to 1.
    pub recent_loss: f32,
    /// The mean variation in how long a packet takes.
    pub jitter: Duration,
}

/// The time of day in NTP's form: seconds since 1900, with 32 bits of fraction.
#[derive(Clone, Copy, Default)]
pub(crate) struct WallClock {
    /// At the relay's start. Zero will do for a relay that is not told (§6.4.1).
    pub(crate) since_1970: Duration,
}

impl WallClock {
    pub(crate) fn ntp(self, now: Nanos) -> u64 {
        const FROM_1900_TO_1970: u64 = 2_208_988_800;
        let time = self.since_1970 + Duration::from_nanos(now);
        let fraction = (u64::from(time.subsec_nanos()) << 32) / SECOND;
        (time.as_secs() + FROM_1900_TO_1970) << 32 | fraction
    }
}

/// What one leg's reports are made from, and what the device's have said.
#[derive(Default)]
pub(crate) struct Reports {
    arrivals: Option<Arrivals>,
    /// The middle of the time in the device's last sender report, and when that came.
    their_time: Option<(u32, Nanos)>,
    /// Its last word on our stream.
    their_block: Option<Block>,
    round_trip: Option<Nanos>,
}

impl Reports {
    /// Counts an RTP packet from the device. Only audio, which has a `clock_rate`, shows jitter.
    pub(crate) fn count(&mut self, now: Nanos, packet: &Packet, clock_rate: Option<u32>) {
        let arrivals = self.arrivals.get_or_insert_with(|| Arrivals::starting_at(packet));
        arrivals.count(now, packet, clock_rate);
    }

    /// Reads a compound packet from the device. We send under `ssrc`.
    pub(crate) fn read(&mut self, (now, clock): (Nanos, WallClock), ssrc: u32, datagram: &[u8]) {
        for (time, mut blocks) in packet::reports(datagram) {
            self.their_time = time.map(|time| (middle(time), now)).or(self.their_time);
            let Some(block) = blocks.find(|block| block.ssrc == ssrc) else { continue };
            let since = middle(clock.ntp(now)).wrapping_sub(block.last_report);
            let trip = to_nanos(since.saturating_sub(block.delay), SHORT_TIME);
            self.round_trip = (block.last_report != 0 && trip < MAX_ROUND_TRIP).then_some(trip);
            self.their_block = Some(block);
        }
    }

    /// Our next report, which starts a new interval.
    pub(crate) fn next(&mut self, now: Nanos, ssrc: u32, sender: Option<SenderInfo>) -> Report {
        let (last_report, delay) = (self.their_time)
            .map_or((0, 0), |(time, came)| (time, to_samples(now - came, SHORT_TIME) as u32));
        let block = self.arrivals.as_mut().and_then(Arrivals::close_interval);
        Report { ssrc, sender, block: block.map(|block| Block { last_report, delay, ..block }) }
    }

    /// We have sent so many `packets`, at this clock rate.
    pub(crate) fn quality(&self, packets: u32, clock_rate: u32) -> Quality {
        let downlink = self.their_block.map(|block| Path {
            packets: packets.into(),
            lost: block.lost.min(packets).into(),
            recent_loss: block.recent_loss(),
            jitter: Duration::from_nanos(to_nanos(block.jitter, clock_rate)),
        });
        let round_trip = self.round_trip.map(Duration::from_nanos);
        Quality { uplink: self.arrivals.as_ref().map(Arrivals::path), downlink, round_trip }
    }
}

/// An NTP time as a report block names it.
fn middle(time: u64) -> u32 {
    (time >> 16) as u32
}
