//! One call's speech: G.711 in RTP (RFC 3550, RFC 3551).

use std::time::{Duration, Instant};

use audio_codec::{CodecType, create_decoder, create_encoder};
use bytes::Bytes;
use rtc_rtp::header::Header;
use rtc_rtp::packet::Packet;
use rtc_shared::marshal::{Marshal, Unmarshal};

use crate::radio::client::{FRAME_TIME, Frame, SAMPLE_RATE};
use crate::sdp::Format;

/// A longer pause between packets is the end of a burst, whatever the marker bit says.
const BURST_GAP: Duration = Duration::from_millis(500);
/// How far back a sequence number is taken for a late packet (RFC 3550 A.1, `MAX_MISORDER`).
const MAX_MISORDER: u16 = 100;
/// Frames that are sent back to back after a stall. Beyond that the time is given up as lost.
const MAX_CATCH_UP: u32 = 5;

pub(super) struct Sender {
    pub(super) ssrc: u32,
    sequence: u16,
    /// A time, and the RTP timestamp that it has.
    epoch: (Instant, u32),
    /// When the next frame is due, and whether it is the burst's first.
    next: Option<(Instant, bool)>,
}

impl Sender {
    pub(super) fn new(now: Instant, [ssrc, sequence, timestamp]: [u32; 3]) -> Self {
        Self { ssrc, sequence: sequence as u16, epoch: (now, timestamp), next: None }
    }

    pub(super) fn set_talking(&mut self, talking: bool, now: Instant) {
        self.next = talking.then(|| self.next.unwrap_or((now, true)));
    }

    pub(super) fn due(&self) -> Option<Instant> {
        self.next.map(|(due, _)| due)
    }

    pub(super) fn pack(&mut self, format: &Format, frame: &Frame, now: Instant) -> Option<Bytes> {
        let (due, marker) = self.next?;
        let due = if now > due + FRAME_TIME * MAX_CATCH_UP { now } else { due };
        self.next = Some((due + FRAME_TIME, false));
        self.sequence = self.sequence.wrapping_add(1);
        let ticks = (due - self.epoch.0).as_nanos() * u128::from(SAMPLE_RATE) / 1_000_000_000;
        let header = Header {
            version: 2,
            marker,
            payload_type: format.payload_type,
            sequence_number: self.sequence,
            timestamp: self.epoch.1.wrapping_add(ticks as u32),
            ssrc: self.ssrc,
            ..Header::default()
        };
        let payload = create_encoder(codec(format)).encode(frame).into();
        Packet { header, payload }.marshal().ok().map(Bytes::from)
    }
}

#[derive(Default)]
pub(super) struct Receiver {
    /// The SSRC, sequence number and arrival of the last packet.
    last: Option<(u32, u16, Instant)>,
}

pub(super) struct Speech {
    pub(super) starts_burst: bool,
    pub(super) samples: Vec<i16>,
}

impl Receiver {
    /// `None` for whatever is not speech in one of `formats`, and for a late or repeated packet.
    pub(super) fn unpack(
        &mut self,
        formats: &[Format],
        mut datagram: &[u8],
        now: Instant,
    ) -> Option<Speech> {
        let Packet { header, payload } = Packet::unmarshal(&mut datagram).ok()?;
        let format = formats.iter().find(|format| format.payload_type == header.payload_type)?;
        let same_burst =
            self.last.filter(|&(ssrc, _, at)| ssrc == header.ssrc && now < at + BURST_GAP);
        let is_late =
            |(_, last, _): (_, u16, _)| last.wrapping_sub(header.sequence_number) < MAX_MISORDER;
        if payload.is_empty() || (!header.marker && same_burst.is_some_and(is_late)) {
            return None;
        }
        self.last = Some((header.ssrc, header.sequence_number, now));
        let samples = create_decoder(codec(format)).decode(&payload);
        Some(Speech { starts_burst: header.marker || same_burst.is_none(), samples })
    }
}

fn codec(format: &Format) -> CodecType {
    if format.name.eq_ignore_ascii_case("PCMA") { CodecType::PCMA } else { CodecType::PCMU }
}
