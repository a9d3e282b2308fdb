//! AMR-WB's two payload formats (RFC 4867 §4.3, §4.4), read and written without allocating.
//!
//! Both are a mode request, a table of contents, and the frames that it lists. They differ only
//! in whether each of these is padded to a whole byte.

/// 240 ms. That many of the largest frames fit any buffer for a payload, in either framing.
const MAX_FRAMES: usize = 12;

/// 20 ms in timestamp units.
const FRAME_LENGTH: u16 = 320;

const REQUEST_BITS: usize = 4;
const ENTRY_BITS: usize = 6;

/// In an entry of the table, which goes on with four bits of frame type and one of quality.
const ANOTHER_FOLLOWS: u8 = 0x20;

/// How AMR-WB's frames lie in a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Framing {
    /// With no padding between them. This is what an SDP means that does not say.
    BandwidthEfficient,
    /// `octet-align=1`.
    OctetAligned,
}

impl Framing {
    pub(super) fn other(self) -> Self {
        match self {
            Self::BandwidthEfficient => Self::OctetAligned,
            Self::OctetAligned => Self::BandwidthEfficient,
        }
    }

    /// The room that a field of so many bits takes.
    fn room(self, bits: usize) -> usize {
        if self == Self::OctetAligned { bits.next_multiple_of(8) } else { bits }
    }
}

/// One frame of a payload.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// Its entry in the table of contents.
    pub(super) entry: u8,
    /// In bits, as is the length.
    start: usize,
    length: usize,
}

impl Frame {
    /// 0 to 8 are the modes of speech, 9 is comfort noise, 14 is a lost frame and 15 is none.
    pub(super) fn frame_type(self) -> u8 {
        self.entry >> 1 & 0xf
    }
}

pub(super) struct Payload<'a> {
    bytes: &'a [u8],
    frames: [Frame; MAX_FRAMES],
    count: usize,
}

impl<'a> Payload<'a> {
    /// A payload that is not as long as its table says is refused (§4.5.1).
    pub(super) fn parse(bytes: &'a [u8], framing: Framing) -> Option<Self> {
        let (mut frames, mut count) = ([Frame::default(); MAX_FRAMES], 0);
        let (mut at, mut entry) = (framing.room(REQUEST_BITS), ANOTHER_FOLLOWS);
        while entry & ANOTHER_FOLLOWS != 0 {
            entry = read(bytes, at, ENTRY_BITS);
            frames.get_mut(count)?.entry = entry;
            (at, count) = (at + framing.room(ENTRY_BITS), count + 1);
        }
        for frame in &mut frames[..count] {
            (frame.start, frame.length) = (at, bits_in(frame.frame_type())?);
            at += framing.room(frame.length);
        }
        (at.div_ceil(8) == bytes.len()).then_some(Self { bytes, frames, count })
    }

    /// In timestamp units.
    pub(super) fn length(&self) -> u16 {
        self.count as u16 * FRAME_LENGTH
    }

    pub(super) fn frames(&self) -> &[Frame] {
        &self.frames[..self.count]
    }

    /// A frame's bits, eight at a time, and how many each byte has.
    pub(super) fn bits(&self, frame: Frame) -> impl Iterator<Item = (u8, usize)> {
        (0..frame.length).step_by(8).map(move |at| {
            let count = (frame.length - at).min(8);
            (read(self.bytes, frame.start + at, count), count)
        })
    }

    /// `out` must be empty.
    pub(super) fn write(&self, framing: Framing, out: &mut Vec<u8>) {
        let mut writer = Writer { out, at: 0, framing };
        writer.field([(read(self.bytes, 0, REQUEST_BITS), REQUEST_BITS)]);
        self.frames().iter().for_each(|frame| writer.field([(frame.entry, ENTRY_BITS)]));
        self.frames().iter().for_each(|frame| writer.field(self.bits(*frame)));
    }
}

/// 3GPP TS 26.201, table 2. Types 10 to 13 are reserved.
fn bits_in(frame_type: u8) -> Option<usize> {
    const SPEECH_AND_NOISE: [usize; 10] = [132, 177, 253, 285, 317, 365, 397, 461, 477, 40];
    if frame_type >= 14 { Some(0) } else { SPEECH_AND_NOISE.get(usize::from(frame_type)).copied() }
}

/// One to eight bits, from bit `at`. Those past the end are zero.
fn read(bytes: &[u8], at: usize, count: usize) -> u8 {
    let byte = |index: usize| bytes.get(index).copied().unwrap_or(0);
    (u16::from_be_bytes([byte(at / 8), byte(at / 8 + 1)]) << (at % 8) >> (16 - count)) as u8
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    /// In bits.
    at: usize,
    framing: Framing,
}

impl Writer<'_> {
    /// Each piece is a value and its width, from one to eight bits.
    fn field(&mut self, pieces: impl IntoIterator<Item = (u8, usize)>) {
        for (value, count) in pieces {
            let placed = (u16::from(value) << (16 - count) >> (self.at % 8)).to_be_bytes();
            self.out.resize((self.at + count).div_ceil(8), 0);
            self.out[self.at / 8..].iter_mut().zip(placed).for_each(|(byte, bits)| *byte |= bits);
            self.at += count;
        }
        self.at = self.framing.room(self.at);
    }
}
