//! Speech whose every packet says when it was sent, and for which emergency.

use std::time::{Duration, Instant};

use audio_codec::{CodecType, create_encoder};

use crate::demo::Voice;
use crate::radio::client::FRAME;

const HEADER: usize = 12;
const MAGIC: [u8; 4] = *b"load";

/// What a listener can read from a packet that was not transcoded.
pub(super) struct Stamp {
    pub(super) sent: Instant,
    pub(super) emergency: Option<u32>,
}

pub(super) struct Speech {
    epoch: Instant,
    /// G.711. A codec's work depends on the sound, so it is something like a voice.
    samples: Vec<u8>,
    /// A stamp is a click, which would change that work.
    is_stamped: bool,
}

/// One talker's stream.
#[derive(Default)]
pub(super) struct Mouth {
    packets: u16,
}

impl Speech {
    pub(super) fn new(is_stamped: bool) -> Self {
        let samples = create_encoder(CodecType::PCMU).encode(&Voice::of_extra(0).say(7));
        Self { epoch: Instant::now(), samples, is_stamped }
    }

    /// The packet that was `due` then.
    pub(super) fn packet(
        &self,
        (mouth, ssrc): (&mut Mouth, u32),
        due: Instant,
        emergency: Option<u32>,
    ) -> Vec<u8> {
        mouth.packets = mouth.packets.wrapping_add(1);
        let timestamp = ((due - self.epoch).as_micros() / 125) as u32;
        let start = usize::from(mouth.packets) % (self.samples.len() / FRAME) * FRAME;
        let head = [[0x80, 0], mouth.packets.to_be_bytes()].concat();
        let (timestamp, ssrc) = (timestamp.to_be_bytes(), ssrc.to_be_bytes());
        let mut packet = [&head, &timestamp[..], &ssrc, &self.samples[start..][..FRAME]].concat();
        if self.is_stamped {
            let sent = (self.epoch.elapsed().as_nanos() as u64).to_be_bytes();
            let stamp = [&MAGIC[..], &sent, &emergency.unwrap_or(u32::MAX).to_be_bytes()].concat();
            packet[HEADER..][..stamp.len()].copy_from_slice(&stamp);
        }
        packet
    }

    pub(super) fn stamp(&self, packet: &[u8]) -> Option<Stamp> {
        let (sent, rest) = packet.get(HEADER..)?.strip_prefix(&MAGIC)?.split_first_chunk()?;
        let sent = self.epoch.checked_add(Duration::from_nanos(u64::from_be_bytes(*sent)))?;
        let emergency = u32::from_be_bytes(*rest.first_chunk()?);
        Some(Stamp { sent, emergency: (emergency != u32::MAX).then_some(emergency) })
    }
}

/// Floor control is RTCP (RFC 5761 4).
pub(super) fn is_speech(packet: &[u8]) -> bool {
    packet.len() > HEADER && !(192..=223).contains(&packet[1])
}
