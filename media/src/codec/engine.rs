//! One way to work every codec, in which a codec's panic costs one packet.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::opus::Opus;
use super::waveform::Waveform;
use crate::Codec;

/// After so many panics a codec is not started again. Each is printed, and a talker who has found
/// a packet that causes one must not fill the log with them.
const LIVES: u8 = 3;

/// A codec's state. Samples are appended to `out`, and `None` is a failure.
pub(super) trait Engine: Send {
    fn decode(&mut self, codec: Codec, payload: &[u8], out: &mut Vec<i16>) -> Option<()>;

    /// Makes up at least so many samples. `next` is the payload after them, or is empty.
    fn conceal(&mut self, samples: usize, next: &[u8], out: &mut Vec<i16>) -> Option<()>;

    /// Writes 20 ms as the head of the [family](Codec::family) does.
    fn encode(&mut self, frame: &[i16]) -> Option<Vec<u8>>;
}

/// A payload was malformed, or the codec failed on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the codec could not handle the audio")]
pub struct CodecFault;

struct Contained {
    start: Box<dyn Fn() -> Option<Box<dyn Engine>> + Send>,
    engine: Option<Box<dyn Engine>>,
    lives: u8,
}

impl Contained {
    fn new(start: impl Fn() -> Option<Box<dyn Engine>> + Send + 'static) -> Self {
        Self { start: Box::new(start), engine: None, lives: LIVES }
    }

    fn run<T>(&mut self, work: impl FnOnce(&mut dyn Engine) -> Option<T>) -> Result<T, CodecFault> {
        if self.lives == 0 {
            return Err(CodecFault);
        }
        // An engine that panics is dropped, so nothing sees the state that it was left in.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let mut engine = self.engine.take().or_else(&self.start)?;
            let result = work(&mut *engine);
            self.engine = Some(engine);
            result
        }));
        self.lives -= u8::from(outcome.is_err());
        outcome.ok().flatten().ok_or(CodecFault)
    }
}

fn start(codec: Codec) -> Option<Box<dyn Engine>> {
    match codec {
        Codec::Pcmu | Codec::Pcma | Codec::G722 => Some(Box::new(Waveform::new(codec))),
        Codec::Opus => Some(Box::new(Opus::default())),
        #[cfg(feature = "amr-wb")]
        Codec::AmrWb(_) => Some(Box::new(super::amr_speech::AmrWb::new()?)),
        _ => None,
    }
}

/// Turns one stream's payloads into samples, at the codec's [rate](Codec::sample_rate).
pub struct Decoder(Contained);

impl Decoder {
    /// For the whole of `codec`'s family. It fails on everything if the build cannot decode that.
    pub fn new(codec: Codec) -> Self {
        Self(Contained::new(move || start(codec)))
    }

    /// The samples in the stream's next payload.
    ///
    /// # Errors
    ///
    /// If the payload is malformed, or the codec panics.
    pub fn decode(&mut self, codec: Codec, payload: &[u8]) -> Result<Vec<i16>, CodecFault> {
        let mut samples = Vec::new();
        self.0.run(|engine| engine.decode(codec, payload, &mut samples))?;
        Ok(samples)
    }

    /// So many samples in place of lost ones. `next` is the payload after them, or is empty.
    pub(crate) fn conceal(&mut self, count: usize, next: &[u8]) -> Vec<i16> {
        let mut samples = Vec::new();
        // If that fails, silence will do.
        let _ = self.0.run(|engine| engine.conceal(count, next, &mut samples));
        samples.resize(count, 0);
        samples
    }
}

/// Turns samples into one stream's payloads.
pub struct Encoder(Contained, Codec);

impl Encoder {
    /// It fails on everything if the build cannot encode `codec`.
    pub fn new(codec: Codec) -> Self {
        Self(Contained::new(move || start(codec)), codec)
    }

    /// The payload for the stream's next [20 ms](Codec::frame_samples).
    ///
    /// # Errors
    ///
    /// If the codec refuses the frame, or panics.
    pub fn encode(&mut self, frame: &[i16]) -> Result<Vec<u8>, CodecFault> {
        let payload = self.0.run(|engine| engine.encode(frame))?;
        Ok(self.1.family().recode(&payload, self.1).unwrap_or(payload))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_codec_that_panics_is_started_afresh_but_not_for_ever() {
        let mut codec = Contained::new(|| start(Codec::G722));
        let encode = |codec: &mut Contained| codec.run(|engine| engine.encode(&[5000; 320]));
        let first = encode(&mut codec);
        assert!(first.is_ok() && encode(&mut codec) != first);

        for left in (0..LIVES).rev() {
            assert_eq!(codec.run::<()>(|_| panic!("a codec's bug")), Err(CodecFault));
            assert_eq!(encode(&mut codec), if left > 0 { first.clone() } else { Err(CodecFault) });
        }
    }
}
