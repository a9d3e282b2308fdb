//! Speech that says who spoke it, and a listener who tells tones apart by their pitch.

use std::f32::consts::TAU;

use pressel_media::Tone;
use rtc_rtp::{Header, Packet};
use rtc_shared::marshal::Unmarshal;

const LOUD: u8 = 0x20;
const PCMU: u8 = 0;

/// The pitch with which each tone opens, and how many frames it lasts.
const TONES: [(Tone, f32, u16); 10] = [
    (Tone::Granted, 900.0, 5),
    (Tone::Queued, 700.0, 10),
    (Tone::Denied, 350.0, 12),
    (Tone::CutOff, 1000.0, 10),
    (Tone::Emergency, 1800.0, 12),
    (Tone::Peril, 1550.0, 12),
    (Tone::Alert, 2200.0, 12),
    (Tone::AllClear, 523.0, 12),
    (Tone::Preempted, 1100.0, 12),
    (Tone::Acknowledge, 1450.0, 10),
];

/// A loud frame that says which device spoke it, and which of its words it is.
pub(super) fn word(device: u8, number: u16) -> Vec<u8> {
    [&[device][..], &number.to_be_bytes(), &[LOUD; 157]].concat()
}

#[derive(Default)]
pub(super) struct Ear {
    /// Each word's device and number.
    pub(super) words: Vec<(u8, u16)>,
    /// Of the last word.
    pub(super) dscp: u8,
    pub(super) tones: Vec<Tone>,
    pub(super) packets: Vec<Packet>,
    /// The tone that is sounding, and the frames that are left of it.
    sounding: Option<(Tone, u16)>,
    last: Option<Header>,
    /// The server has restarted, so packets may seem to have been lost.
    may_leap: bool,
}

impl Ear {
    pub(super) fn expect_leap(&mut self) {
        self.may_leap = true;
    }

    /// Fails the test unless it is all one unbroken stream.
    pub(super) fn hear(&mut self, dscp: u8, mut bytes: &[u8]) {
        let packet = Packet::unmarshal(&mut bytes).unwrap();
        if let Some(last) = self.last.replace(packet.header.clone()) {
            assert_eq!(packet.header.ssrc, last.ssrc);
            let step = packet.header.sequence_number.wrapping_sub(last.sequence_number);
            assert!(step == 1 || (self.may_leap && (1..0x8000).contains(&step)), "{step}");
            assert!(packet.header.timestamp.wrapping_sub(last.timestamp).cast_signed() > 0);
        }
        self.may_leap = false;
        self.sounding = self.sounding.filter(|it| it.1 > 1).map(|(tone, left)| (tone, left - 1));
        match &packet.payload[..] {
            [device, high, low, rest @ ..] if rest == [LOUD; 157] => {
                self.dscp = dscp;
                self.words.push((*device, u16::from_be_bytes([*high, *low])));
            }
            frame if packet.header.payload_type == PCMU => self.listen_for_tone(frame),
            _ => {}
        }
        self.packets.push(packet);
    }

    fn listen_for_tone(&mut self, frame: &[u8]) {
        let samples: Vec<f32> = frame.iter().copied().map(linear).collect();
        let energy: f32 = samples.iter().map(|sample| sample * sample).sum();
        let opens = |hertz| energy > 0.0 && energy_at(hertz, &samples) > 0.7 * energy;
        if let Some((tone, _, frames)) = TONES.into_iter().find(|&(_, hertz, _)| opens(hertz))
            && self.sounding.is_none_or(|(sounding, _)| sounding != tone)
        {
            self.sounding = Some((tone, frames));
            self.tones.push(tone);
        }
    }
}

fn energy_at(hertz: f32, samples: &[f32]) -> f32 {
    let (mut sine, mut cosine) = (0.0, 0.0);
    for (n, sample) in samples.iter().enumerate() {
        let (sin, cos) = (TAU * hertz * n as f32 / 8000.0).sin_cos();
        (sine, cosine) = (sine + sample * sin, cosine + sample * cos);
    }
    2.0 * (sine * sine + cosine * cosine) / samples.len() as f32
}

/// G.711 µ-law.
fn linear(byte: u8) -> f32 {
    let magnitude = ((i32::from(!byte & 0x0f) * 8 + 132) << (!byte >> 4 & 7)) - 132;
    (if byte & 0x80 == 0 { -magnitude } else { magnitude }) as f32
}
