//! Talkers and listeners with real codecs, whose speech is one note at a time.

use std::f32::consts::TAU;

use pressel_media::*;
use rtc_rtp::Packet;

use crate::scene::*;

const AMPLITUDE: f32 = 6000.0;

/// Every codec that this build can decode.
pub(crate) fn codecs() -> Vec<Codec> {
    let amr_wb = [Framing::OctetAligned, Framing::BandwidthEfficient].map(Codec::AmrWb);
    let all = [Codec::Pcmu, Codec::Pcma, Codec::G722, Codec::Opus].into_iter();
    all.chain(amr_wb.into_iter().filter(|_| cfg!(feature = "amr-wb"))).collect()
}

/// Zero hertz is silence.
pub(crate) fn note(hertz: f32, rate: u32, ms: usize) -> Vec<i16> {
    let sample = |n: usize| (AMPLITUDE * (TAU * hertz * n as f32 / rate as f32).sin()) as i16;
    (0..ms * rate as usize / 1000).map(sample).collect()
}

/// Whether a note of this pitch, at about the loudness of [`note`], is most of what there is.
pub(crate) fn is_note(samples: &[i16], rate: u32, hertz: f32) -> bool {
    let (mut cosine, mut sine, mut energy) = (0.0, 0.0, 0.0);
    for (n, sample) in samples.iter().map(|it| f32::from(*it)).enumerate() {
        let angle = TAU * hertz * n as f32 / rate as f32;
        cosine += sample * angle.cos();
        sine += sample * angle.sin();
        energy += sample * sample;
    }
    let count = samples.len() as f32;
    let amplitude = 2.0 * f32::hypot(cosine, sine) / count;
    (0.5..2.0).contains(&(amplitude / AMPLITUDE)) && amplitude.powi(2) / 2.0 > 0.7 * energy / count
}

pub(crate) struct Talker {
    pub(crate) leg: LegId,
    codec: Codec,
    encoder: Encoder,
    sequence: u16,
    timestamp: u32,
}

impl Talker {
    pub(crate) fn join(net: &mut Scene, codec: Codec, style: Style, channel: ChannelId) -> Self {
        let leg = net.join(style, channel);
        net.set_codec(leg, codec);
        Self {
            leg,
            codec,
            encoder: Encoder::new(codec),
            sequence: 65_530,
            timestamp: u32::MAX - 999,
        }
    }

    pub(crate) fn packet(&mut self, payload: &[u8], ms: usize) -> Packet {
        let packet = rtp(96, self.sequence, self.timestamp, payload);
        self.sequence = self.sequence.wrapping_add(1);
        self.timestamp = self.timestamp.wrapping_add(self.codec.clock_rate() / 1000 * ms as u32);
        packet
    }

    /// A note in packets of 20 ms.
    pub(crate) fn packets(&mut self, hertz: f32, count: usize) -> Vec<Packet> {
        let samples = note(hertz, self.codec.sample_rate(), 20 * count);
        let frames = samples.chunks(self.codec.frame_samples());
        let packet = |frame| {
            let payload = self.encoder.encode(frame).unwrap();
            self.packet(&payload, 20)
        };
        frames.map(packet).collect()
    }

    pub(crate) fn sing(&mut self, net: &mut Scene, hertz: f32, count: usize) {
        for packet in self.packets(hertz, count) {
            net.deliver(self.leg, &packet);
            net.wait(20);
        }
    }

    /// The samples of each packet that it has been sent.
    pub(crate) fn decoded(&self, net: &Scene) -> Vec<Vec<i16>> {
        let mut decoder = Decoder::new(self.codec);
        let decode = |heard: &Heard| decoder.decode(self.codec, &heard.payload).unwrap();
        net.heard(self.leg).iter().map(decode).collect()
    }

    /// How many of those are this note.
    pub(crate) fn notes_heard(&self, net: &Scene, hertz: f32) -> usize {
        let rate = self.codec.sample_rate();
        self.decoded(net).iter().filter(|frame| is_note(frame, rate, hertz)).count()
    }
}
