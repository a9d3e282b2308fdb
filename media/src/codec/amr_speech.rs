//! AMR-WB to samples and back. This is what the `amr-wb` feature adds.

use codec_core::codecs::amr::AmrCodec;
use codec_core::types::{AudioCodec, CodecConfig, CodedFrame, VariableRateCodec};

use super::amr::Payload;
use super::engine::Engine;
use crate::Codec;

/// 12.65 kbit/s: the highest in the `mode-set=0,1,2` that mobile networks often ask for.
const MODE: u8 = 2;

/// Octet-aligned, with no mode request and one good frame.
const HEADER: [u8; 2] = [0xf0, MODE << 3 | 0x04];

pub(super) struct AmrWb {
    codec: AmrCodec,
    /// Of the last speech decoded. Other frames do not name theirs.
    mode: u8,
}

impl AmrWb {
    /// The set of modes binds only its encoder.
    pub(super) fn new() -> Option<Self> {
        let config = CodecConfig::amr_wb().with_amr_dtx(false).with_amr_mode_set(&[MODE]);
        Some(Self { codec: AmrCodec::new(&config).ok()?, mode: MODE })
    }

    fn play(&mut self, frame: CodedFrame, out: &mut Vec<i16>) -> Option<()> {
        out.extend(self.codec.decode_frame(&CodedFrame { mode: self.mode, ..frame }).ok()?);
        Some(())
    }
}

impl Engine for AmrWb {
    fn decode(&mut self, codec: Codec, payload: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let Codec::AmrWb(framing) = codec else { return None };
        let payload = Payload::parse(payload, framing)?;
        for &frame in payload.frames() {
            let data = payload.bits(frame).map(|(bits, count)| bits << (8 - count)).collect();
            let coded = match frame.frame_type() {
                mode @ 0..=8 => {
                    self.mode = mode;
                    CodedFrame::speech(mode, data)
                }
                9 => CodedFrame::comfort_noise(data),
                14 => CodedFrame::lost(),
                _ => CodedFrame::no_data(),
            };
            self.play(CodedFrame { quality_ok: frame.entry & 1 == 1, ..coded }, out)?;
        }
        Some(())
    }

    fn conceal(&mut self, samples: usize, _: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let frames = samples.div_ceil(self.codec.frame_size());
        (0..frames).try_for_each(|_| self.play(CodedFrame::lost(), out))
    }

    fn encode(&mut self, frame: &[i16]) -> Option<Vec<u8>> {
        Some([&HEADER[..], &self.codec.encode(frame).ok()?].concat())
    }
}
