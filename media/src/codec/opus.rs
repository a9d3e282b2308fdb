//! Opus (RFC 6716), in mono at 16 kHz whatever the talker sends.

use opus_rs::{Application, OpusDecoder, OpusEncoder};

use super::engine::Engine;
use crate::{Codec, rtp};

const RATE: i32 = 16_000;

/// Above the 16 to 20 kbit/s that RFC 7587 §3.1.1 gives for wideband speech, since this speech has
/// been through one codec already, and some of the bits go to repair data.
const BITS_PER_SECOND: i32 = 28_000;

/// Half of the scale. More takes longer than it is worth.
const COMPLEXITY: i32 = 5;

/// The loss, in per cent, for which each packet carries a rough copy of the one before.
const EXPECTED_LOSS: i32 = 5;

/// 120 ms in timestamp units (§3.2.5).
const MAX_LENGTH: u16 = 5760;

/// Samples in 2.5 ms, of which the decoder conceals a whole number.
const GRAIN: usize = 40;

/// How long a packet plays, in timestamp units (§3.1).
pub(super) fn length_of(payload: &[u8]) -> Option<u16> {
    let contents = *payload.first()?;
    let frame: u16 = match usize::from(contents >> 3) {
        silk @ 0..12 => [480, 960, 1920, 2880][silk % 4],
        hybrid @ 12..16 => [480, 960][hybrid % 2],
        celt => [120, 240, 480, 960][celt % 4],
    };
    let frames = match contents & 3 {
        0 => 1,
        1 | 2 => 2,
        _ => payload.get(1)? & 0x3f,
    };
    frame.checked_mul(frames.into()).filter(|length| (1..=MAX_LENGTH).contains(length))
}

/// Each half takes about 200 kB, and is made when it is first used.
#[derive(Default)]
pub(super) struct Opus {
    decoder: Option<OpusDecoder>,
    encoder: Option<OpusEncoder>,
}

impl Opus {
    fn run_decoder(
        &mut self,
        samples: usize,
        out: &mut Vec<i16>,
        run: impl FnOnce(&mut OpusDecoder, &mut [f32]) -> Result<usize, &'static str>,
    ) -> Option<()> {
        if self.decoder.is_none() {
            self.decoder = OpusDecoder::new(RATE, 1).ok();
        }
        let mut floats = vec![0.0; samples];
        run(self.decoder.as_mut()?, &mut floats).ok()?;
        out.extend(floats.into_iter().map(|sample| (sample * 32_768.0) as i16));
        Some(())
    }
}

impl Engine for Opus {
    fn decode(&mut self, _: Codec, payload: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let samples = usize::from(length_of(payload)?) / 3;
        self.run_decoder(samples, out, |decoder, floats| decoder.decode(payload, samples, floats))
    }

    fn conceal(&mut self, samples: usize, next: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let samples = samples.next_multiple_of(GRAIN);
        self.run_decoder(samples, out, |decoder, floats| decoder.decode_fec(next, samples, floats))
    }

    fn encode(&mut self, frame: &[i16]) -> Option<Vec<u8>> {
        if self.encoder.is_none() {
            let encoder = self.encoder.insert(OpusEncoder::new(RATE, 1, Application::Voip).ok()?);
            (encoder.bitrate_bps, encoder.complexity) = (BITS_PER_SECOND, COMPLEXITY);
            (encoder.use_inband_fec, encoder.packet_loss_perc) = (true, EXPECTED_LOSS);
        }
        let mut payload = [0; rtp::MAX_PAYLOAD / 2];
        let length = self.encoder.as_mut()?.encode_i16(frame, frame.len(), &mut payload).ok()?;
        payload.get(..length).map(Vec::from)
    }
}
