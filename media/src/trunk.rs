//! The packets in which one relay of a cluster sends speech to another.
//!
//! A packet is the sender's number, a count, and then sealed with AES-256-GCM: the [`Label`] that
//! the receiver asked for, what is known of the sound, and the talker's own payload.

use std::net::SocketAddr;

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};

use crate::inbound::Sound;
use crate::rtp::MAX_PAYLOAD;
use crate::time::{MS, Nanos};
use crate::{ChannelId, Codec, Framing, LegId};

const CLEAR: usize = 1 + 8;
const HEADER: usize = 8 + 4 + 9 + 4 + 2 + 2 + 1;
const TAG: usize = 16;
pub(crate) const MAX_PACKET: usize = CLEAR + HEADER + MAX_PAYLOAD + TAG;

/// One relay of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelayId(pub u8);

/// The way to another relay.
#[derive(Clone, PartialEq, Eq)]
pub struct TrunkSpec {
    /// This relay.
    pub from: RelayId,
    /// From [`Ports::for_trunks`](crate::Ports::for_trunks).
    pub port: u16,
    /// The other relay's such port.
    pub to: SocketAddr,
    /// The keys for sending and for receiving. Neither may ever be given again.
    pub keys: [[u8; 32]; 2],
}

impl std::fmt::Debug for TrunkSpec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "TrunkSpec({})", self.to)
    }
}

/// What a relay would like one burst to be marked with. It means nothing to any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// The channel that the burst goes into.
    pub channel: ChannelId,
    /// Tells it from that channel's other bursts.
    pub burst: u32,
}

/// Another relay's wish for what a talker says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Export {
    /// The talker.
    pub talker: LegId,
    /// From that relay's [`Event::Wanted`](crate::Event::Wanted).
    pub label: Label,
}

/// One packet's worth of speech.
pub(crate) struct Parcel<'a> {
    pub(crate) label: Label,
    pub(crate) sound: Sound,
    pub(crate) pre_roll: bool,
    pub(crate) payload: &'a [u8],
}

pub(crate) struct Trunk {
    pub(crate) spec: TrunkSpec,
    outward: LessSafeKey,
    inward: LessSafeKey,
    sent: u64,
}

impl Trunk {
    pub(crate) fn new(spec: TrunkSpec) -> Option<Self> {
        let [outward, inward] =
            spec.keys.map(|key| UnboundKey::new(&AES_256_GCM, &key).ok().map(LessSafeKey::new));
        Some(Self { spec, outward: outward?, inward: inward?, sent: 0 })
    }

    pub(crate) fn sender(datagram: &[u8]) -> Option<RelayId> {
        datagram.first().copied().map(RelayId)
    }

    pub(crate) fn seal<'a>(
        &mut self,
        now: Nanos,
        Parcel { label, sound, pre_roll, payload }: Parcel<'_>,
        buffer: &'a mut [u8; MAX_PACKET],
    ) -> Option<&'a [u8]> {
        self.sent += 1;
        let age = u16::try_from(now.saturating_sub(sound.arrived) / MS).unwrap_or(u16::MAX);
        let flags =
            u8::from(sound.silent) | u8::from(sound.after_loss) << 1 | u8::from(pre_roll) << 2;
        let (kind, key) = number(sound.codec);
        let mut end = 0;
        for field in [
            &[self.spec.from.0][..],
            &self.sent.to_be_bytes(),
            &label.channel.0.to_be_bytes(),
            &label.burst.to_be_bytes(),
            &[kind],
            &key.to_be_bytes(),
            &sound.codec.clock_rate().to_be_bytes(),
            &sound.position.to_be_bytes(),
            &sound.samples.to_be_bytes(),
            &age.to_be_bytes(),
            &[flags],
            payload,
        ] {
            buffer.get_mut(end..end + field.len())?.copy_from_slice(field);
            end += field.len();
        }
        let text = buffer.get_mut(CLEAR..end)?;
        let tag =
            self.outward.seal_in_place_separate_tag(nonce(self.sent), Aad::empty(), text).ok()?;
        buffer.get_mut(end..end + TAG)?.copy_from_slice(tag.as_ref());
        buffer.get(..end + TAG)
    }

    /// The parcel with its count, which only grows. `None` if it is forged or damaged.
    pub(crate) fn open<'a>(
        &self,
        now: Nanos,
        datagram: &[u8],
        buffer: &'a mut [u8; MAX_PACKET],
    ) -> Option<(u64, Parcel<'a>)> {
        let (count, sealed) = datagram.get(1..)?.split_first_chunk()?;
        let (count, text) = (u64::from_be_bytes(*count), buffer.get_mut(..sealed.len())?);
        text.copy_from_slice(sealed);
        let mut rest = &*self.inward.open_in_place(nonce(count), Aad::empty(), text).ok()?;
        let channel = ChannelId(u64::from_be_bytes(take(&mut rest)?));
        let label = Label { channel, burst: u32::from_be_bytes(take(&mut rest)?) };
        let [kind] = take(&mut rest)?;
        let [key, rate, position] = [(); 3].map(|()| take(&mut rest).map(u32::from_be_bytes));
        let [samples, age] = [(); 2].map(|()| take(&mut rest).map(u16::from_be_bytes));
        let [flags] = take(&mut rest)?;
        let sound = Sound {
            arrived: now.saturating_sub(Nanos::from(age?) * MS),
            codec: codec(kind, key?, rate?)?,
            position: position?,
            samples: samples?,
            silent: flags & 1 != 0,
            after_loss: flags & 2 != 0,
            transcoded: false,
        };
        Some((count, Parcel { label, sound, pre_roll: flags & 4 != 0, payload: rest }))
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn nonce(count: u64) -> Nonce {
    let mut nonce = [0; 12];
    nonce[4..].copy_from_slice(&count.to_be_bytes());
    Nonce::assume_unique_for_key(nonce)
}

fn number(codec: Codec) -> (u8, u32) {
    match codec {
        Codec::Pcmu => (0, 0),
        Codec::Pcma => (1, 0),
        Codec::G722 => (2, 0),
        Codec::Opus => (3, 0),
        Codec::AmrWb(Framing::BandwidthEfficient) => (4, 0),
        Codec::AmrWb(Framing::OctetAligned) => (5, 0),
        Codec::Other { key, .. } => (6, key),
    }
}

fn codec(number: u8, key: u32, clock_rate: u32) -> Option<Codec> {
    Some(match number {
        0 => Codec::Pcmu,
        1 => Codec::Pcma,
        2 => Codec::G722,
        3 => Codec::Opus,
        4 => Codec::AmrWb(Framing::BandwidthEfficient),
        5 => Codec::AmrWb(Framing::OctetAligned),
        6 if clock_rate > 0 => Codec::Other { key, clock_rate },
        _ => return None,
    })
}
