//! One stream from one codec into another, in frames of 20 ms whatever the talker's packet time.

use audio_codec::resampler::BoxedResampler;

use crate::inbound::{Sound, Voice};
use crate::time::{MS, Nanos, to_nanos, to_samples};
use crate::{Codec, Counters, Decoder, Dropped, Encoder, codec};

const FRAME_TIME: Nanos = 20 * MS;

/// A longer loss goes on as a pause. A guess has faded to nothing by then.
const MAX_CONCEALED: Nanos = 120 * MS;

pub(super) struct Recoder {
    decoder: Decoder,
    resampler: Option<BoxedResampler>,
    encoder: Encoder,
    voice: Voice,
    /// The talker's position at which the last packet ends.
    reached: u32,
    /// Less than a frame, at the encoder's rate.
    pending: Vec<i16>,
    /// What is known of the next frame.
    next: Sound,
    /// The caller empties it.
    pub(super) frames: Vec<(Sound, Vec<u8>)>,
}

impl Recoder {
    /// For the stream that starts with `first`.
    pub(super) fn new(first: Sound, to: Codec) -> Self {
        let [from_rate, to_rate] = [first.codec, to].map(|codec| codec.sample_rate() as usize);
        let resampler = (from_rate != to_rate).then(|| BoxedResampler::new(from_rate, to_rate));
        Self {
            decoder: Decoder::new(first.codec),
            resampler: resampler.map(|it| it.expect("no codec has a rate of zero")),
            encoder: Encoder::new(to),
            voice: Voice::default(),
            reached: first.position,
            pending: Vec::new(),
            next: Sound {
                codec: to,
                samples: to.frame_length(),
                after_loss: false,
                transcoded: true,
                ..first
            },
            frames: Vec::new(),
        }
    }

    /// Takes the stream's next packet, with the loss or the pause before it.
    pub(super) fn push(&mut self, sound: Sound, payload: &[u8], counters: &Counters) {
        let span = |units: u32| to_nanos(units, sound.codec.clock_rate());
        let samples = |span: Nanos| to_samples(span, sound.codec.sample_rate()) as usize;
        let gap = span((sound.position.wrapping_sub(self.reached) as i32).max(0) as u32);
        let lost = if sound.after_loss { gap.min(MAX_CONCEALED) } else { 0 };
        self.next.arrived = sound.arrived;
        if samples(lost) > 0 {
            // What a packet repeats is the end of the loss.
            let guess =
                self.decoder.conceal(samples(lost), if lost == gap { payload } else { &[] });
            self.play(&guess, counters);
        }
        self.pause(gap - lost, counters);

        let decoded = self.decoder.decode(sound.codec, payload).unwrap_or_else(|_| {
            counters.count_dropped(Dropped::CodecFault, 1);
            self.decoder.conceal(samples(span(sound.samples.into())), &[])
        });
        self.play(&decoded, counters);
        self.reached = sound.position.wrapping_add(sound.samples.into());
    }

    /// Makes a frame of what is left over.
    pub(super) fn flush(&mut self, counters: &Counters) {
        self.pause(FRAME_TIME, counters);
    }

    /// Silence fills the frame that has been begun. For the rest, nothing is sent.
    fn pause(&mut self, length: Nanos, counters: &Counters) {
        let to = self.next.codec;
        let room = self.pending.len().next_multiple_of(to.frame_samples()) - self.pending.len();
        let filled = length.min(to_nanos(room as u32, to.sample_rate()));
        self.encode(&vec![0; to_samples(filled, to.sample_rate()) as usize], counters);
        let skipped = to_samples(length - filled, to.clock_rate());
        self.next.position = self.next.position.wrapping_add(skipped as u32);
    }

    fn play(&mut self, samples: &[i16], counters: &Counters) {
        let resampled = self.resampler.as_mut().map(|resampler| resampler.resample(samples));
        self.encode(resampled.as_deref().unwrap_or(samples), counters);
    }

    fn encode(&mut self, samples: &[i16], counters: &Counters) {
        self.pending.extend(samples);
        let frames = self.pending.chunks_exact(self.next.codec.frame_samples());
        let used = self.pending.len() - frames.remainder().len();
        for frame in frames {
            let verdict =
                self.voice.hear(self.next.arrived, codec::level(frame), FRAME_TIME, false);
            let sound = Sound { silent: verdict.silent, ..self.next };
            match self.encoder.encode(frame) {
                Ok(payload) => self.frames.push((sound, payload)),
                Err(_) => counters.count_dropped(Dropped::CodecFault, 1),
            }
            self.next.position = sound.position.wrapping_add(sound.samples.into());
        }
        self.pending.drain(..used);
    }
}
