//! What comes to the media ports.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pressel_mcptt::floor::{self, Decoded};
use pressel_media::{
    ChannelId, Codec, Command, Datagram, Decoder, Encoder, Framing, LegId, LegSpec, LocalPorts,
    MasterKey, Rank, Relay, Remote, Settings, Srtp, Style, Suite,
};

const ALIGNED: Codec = Codec::AmrWb(Framing::OctetAligned);
const PACKED: Codec = Codec::AmrWb(Framing::BandwidthEfficient);
const CODECS: [Codec; 6] = [Codec::Pcmu, Codec::Pcma, Codec::G722, Codec::Opus, ALIGNED, PACKED];

/// Each piece has a byte before it that gives its length.
fn pieces(mut input: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (&length, rest) = input.split_first()?;
        let piece;
        (piece, input) = rest.split_at(rest.len().min(length.into()));
        Some(piece)
    })
}

fn join(first: u8, pieces: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let pieces = pieces.into_iter().flat_map(|piece| [vec![piece.len() as u8], piece].concat());
    [first].into_iter().chain(pieces).collect()
}

pub(crate) fn floor_packets() -> Vec<Vec<u8>> {
    let packet = |subtype: u8, fields: &[u8]| {
        [&[0x80 | subtype, 204, 0, 2 + fields.len() as u8 / 4, 1, 2, 3, 4][..], b"MCPT", fields]
            .concat()
    };
    let request = packet(0, b"\x00\x02\x05\x00\x0d\x02\x10\x00\x0b\x0a\x01\x02ab\0\0\0\0\0\x07");
    let taken = packet(2, b"\x04\x06sip:ab\x05\x02\x00\x01\x08\x02\x00\x09");
    vec![[request, packet(0x14, b"")].concat(), taken, packet(6, b"\x02\x06\x00\x04why?")]
}

pub(crate) fn floor(datagram: &[u8]) -> bool {
    let mut any = false;
    for decoded in floor::decode(datagram) {
        let Ok(Decoded::Packet(packet)) = decoded else { continue };
        // Text may be cut to fit, but only once.
        let bytes = packet.encode();
        let again = Vec::from_iter(floor::decode(&bytes));
        assert!(
            matches!(&again[..], [Ok(Decoded::Packet(it))] if it.encode() == bytes),
            "{packet:?}"
        );
        any = true;
    }
    any
}

pub(crate) fn amr_payloads() -> Vec<Vec<u8>> {
    vec![[&[0xf0, 0x84, 0xfc, 0x4c][..], &[0x50; 17], &[0x33; 5]].concat()]
}

/// A payload comes back from the other framing as it was, but for its padding.
pub(crate) fn amr(payload: &[u8]) -> bool {
    let there_and_back = |(own, other): (Codec, Codec)| {
        let there = own.recode(payload, other)?;
        let back = other.recode(&there, own).expect("our own payload");
        assert_eq!((back.len(), own.recode(&back, other)), (payload.len(), Some(there)));
        Some(())
    };
    [(ALIGNED, PACKED), (PACKED, ALIGNED)].map(there_and_back).iter().any(Option::is_some)
}

fn speech(codec: Codec) -> impl Iterator<Item = Vec<u8>> {
    let (mut encoder, samples) = (Encoder::new(codec), 0..codec.frame_samples());
    let note = Vec::from_iter(samples.map(|n| if n % 40 < 20 { 6000 } else { -6000 }));
    (0..3).filter_map(move |_| encoder.encode(&note).ok())
}

pub(crate) fn streams() -> Vec<Vec<u8>> {
    let decodable = (0..).zip(CODECS).filter(|(_, codec)| codec.is_decodable());
    decodable.map(|(number, codec)| join(number, speech(codec))).collect()
}

/// The first byte chooses the codec, and the rest are its payloads.
pub(crate) fn decoder(input: &[u8]) -> bool {
    let Some((&number, payloads)) = input.split_first() else { return false };
    let codec = CODECS[usize::from(number) % CODECS.len()];
    let mut decoder = Decoder::new(codec);
    let decoded =
        pieces(payloads).take(16).filter_map(|payload| decoder.decode(codec, payload).ok());
    decoded.inspect(|samples| assert!(samples.len() <= codec.sample_rate() as usize / 4)).count()
        > 0
}

fn rtp(payload_type: u8, number: u8, payload: &[u8]) -> Vec<u8> {
    let timestamp = (u32::from(number) * 160).to_be_bytes();
    [&[0x80, payload_type, 0, number][..], &timestamp, &[7; 4], payload].concat()
}

pub(crate) fn rtp_packets() -> Vec<Vec<u8>> {
    let extended = [&[0x91, 0, 0, 1][..], &[7; 12], &[0xbe, 0xde, 0, 1], &[1; 24]].concat();
    let report = [&[0x81, 200, 0, 12][..], &[7; 48]].concat();
    vec![rtp(0, 1, &[0x55; 160]), extended, report]
}

/// What is protected opens once. Nothing else opens at all.
pub(crate) fn srtp(packet: &[u8]) -> bool {
    let key = MasterKey { suite: Suite::AesCm128Sha1_80, bytes: [9; 30] };
    let (mut sender, mut receiver) = (Srtp::new(&key), Srtp::new(&key));
    assert_eq!(receiver.unprotect(packet), None);
    let Some(protected) = sender.protect(packet) else { return false };
    assert_eq!(receiver.unprotect(&protected).as_deref(), Some(packet));
    assert_eq!(receiver.unprotect(&protected), None);
    true
}

pub(crate) fn sessions() -> Vec<Vec<u8>> {
    let session = |(number, codec)| {
        let words =
            (1..).zip(speech(codec)).map(|(n, payload)| [vec![15], rtp(96, n, &payload)].concat());
        let key = [vec![15], rtp(101, 9, &[9, 0x8a, 0, 160])].concat();
        let report = [vec![16], rtp_packets().remove(2)].concat();
        join(number, words.chain([key, report]))
    };
    (0..).zip(CODECS).filter(|(_, codec)| codec.is_decodable()).map(session).collect()
}

/// A phone with the floor sends these datagrams: RTP, keys by event and by tone, and reports. The
/// first byte of each gives its port and the milliseconds before it.
pub(crate) fn relay(input: &[u8]) -> bool {
    let Some((&number, datagrams)) = input.split_first() else { return false };
    let (mut now, channel) = (Instant::now(), ChannelId(1));
    let mut relay = Relay::new(now, &Settings::new([192, 0, 2, 1].into(), 20_000..=20_009));
    let mut transcoder = relay.transcoder();
    let address = |n: u8, port| SocketAddr::from(([10, 0, 0, n], port));
    for (n, codec) in (0..).zip([CODECS[usize::from(number) % CODECS.len()], Codec::Pcma, PACKED]) {
        let (leg, local) = (LegId(n.into()), LocalPorts { audio: 20_000, floor: None });
        let style = Style::Phone { voice_detection: true };
        let mut spec =
            LegSpec::new(local, Remote::at(address(n, 4000)), codec, 96, n.into(), style);
        (spec.event_payload_types, spec.keys_in_audio) = (vec![101], true);
        relay.command(now, Command::Connect { leg, spec });
        relay.command(
            now,
            Command::Listen {
                leg,
                channel: Some(channel).filter(|_| n < 2 || !codec.is_decodable()),
            },
        );
    }
    relay.command(
        now,
        Command::Grant { channel, leg: LegId(0), rank: Rank::default(), since: now, echo: false },
    );
    let mut sent = 0;
    for (&first, datagram) in pieces(datagrams).take(32).filter_map(<[u8]>::split_first) {
        let port = u16::from(first % 16 == 0);
        now += Duration::from_millis(first.into());
        relay.receive(now, 20_000 + port, address(0, 4000 + port), datagram);
        while relay.send(now, &mut |_: Datagram<'_>| sent += 1) || transcoder.work(now) {}
        while relay.poll_event().is_some() {}
    }
    assert!(relay.quality(LegId(0)).is_some());
    sent > 0
}
