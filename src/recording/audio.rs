//! A take as the bytes of a file.

use std::io::{self, Cursor};
use std::net::Ipv4Addr;

use hound::{SampleFormat, WavSpec, WavWriter};
use pressel_media::{Chunk, Decoder};
use rtc_rtp::{Header, Packet};
use rtc_shared::marshal::Marshal;

use super::metadata::Container;
use super::take::Take;
use crate::sdp::{Direction, Format, Local};

/// Where the packets in a capture claim to have gone from and to. It names nobody (RFC 5737).
const HOST: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);
/// RFC 3551 8.
const RTP_PORT: u16 = 5004;
/// RFC 2974 3.
const SAP_PORT: u16 = 9875;

pub(super) fn container(format: &Format) -> Container {
    if format.codec().is_decodable() { Container::Wav } else { Container::Pcap }
}

pub(super) fn encode(take: &Take, container: Container) -> io::Result<Vec<u8>> {
    match container {
        Container::Wav => wav(take).map_err(io::Error::other),
        Container::Pcap => pcap(take),
    }
}

/// Pauses, gaps and packets that do not decode are silence, so that everything is heard when it was said.
fn wav(take: &Take) -> hound::Result<Vec<u8>> {
    let codec = take.subject.format.codec();
    let (mut decoder, sample_rate) = (Decoder::new(codec), codec.sample_rate());
    let sample_at = |units: u64| (units * u64::from(sample_rate) / take.subject.rate()) as usize;
    let mut samples = Vec::new();
    for chunk in &take.chunks {
        samples.resize(samples.len().max(sample_at(chunk.offset)), 0);
        samples.extend(decoder.decode(chunk.codec, &chunk.payload).unwrap_or_default());
    }
    samples.resize(samples.len().max(sample_at(take.length)), 0);

    let sample_format = SampleFormat::Int;
    let spec = WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format };
    let mut file = Cursor::new(Vec::new());
    let mut writer = WavWriter::new(&mut file, spec)?;
    samples.into_iter().try_for_each(|sample| writer.write_sample(sample))?;
    writer.finalize()?;
    Ok(file.into_inner())
}

/// The capture opens with a session announcement, from whose SDP a reader learns the codec.
fn pcap(take: &Take) -> io::Result<Vec<u8>> {
    const MAGIC: u32 = 0xa1b2_c3d4;
    const VERSION: u32 = 2 << 16 | 4;
    const RAW_IP: u32 = 101;
    const SAP_VERSION_1: [u8; 4] = [0x20, 0, 0, 1];
    let subject = &take.subject;
    let mut file = [MAGIC, VERSION, 0, 0, u16::MAX.into(), RAW_IP].map(u32::to_be_bytes).concat();

    let local = Local {
        address: HOST.into(),
        session_id: subject.salt.into(),
        version: 1,
        audio_port: RTP_PORT,
        formats: vec![subject.format.clone()],
        events: Vec::new(),
        direction: Direction::SendRecv,
        floor: None,
        encryption: Default::default(),
    };
    let sdp = local.offer();
    let announcement = [&SAP_VERSION_1[..], &HOST.octets(), b"application/sdp\0", sdp.as_bytes()];
    capture(&mut file, subject.start * 1000, SAP_PORT, &announcement.concat())?;

    let mut header = first_header(subject.format.payload_type, subject.salt);
    for chunk in &take.chunks {
        let at = subject.start * 1000 + chunk.offset * 1_000_000 / subject.rate();
        capture(&mut file, at, RTP_PORT, &next_packet(&mut header, chunk)?)?;
    }
    Ok(file)
}

pub(super) fn first_header(payload_type: u8, ssrc: u32) -> Header {
    Header { version: 2, marker: true, payload_type, ssrc, ..Header::default() }
}

/// A gap skips a sequence number, by which any reader of RTP tells it from a pause.
pub(super) fn next_packet(header: &mut Header, chunk: &Chunk) -> io::Result<Vec<u8>> {
    let step = 1 + u16::from(chunk.after.is_some());
    header.sequence_number = header.sequence_number.wrapping_add(step);
    header.timestamp = chunk.offset as u32;
    let packet = Packet { header: header.clone(), payload: chunk.payload.clone() };
    header.marker = false;
    packet.marshal().map(Vec::from).map_err(io::Error::other)
}

/// Appends one UDP datagram, seen `at` so many microseconds since 1970.
fn capture(file: &mut Vec<u8>, at: u64, port: u16, payload: &[u8]) -> io::Result<()> {
    const VERSION_4_NO_OPTIONS: u16 = 0x4500;
    const TTL_64_UDP: u16 = 0x4011;
    let length = u16::try_from(20 + 8 + payload.len()).map_err(io::Error::other)?;
    let (high, low) = ((HOST.to_bits() >> 16) as u16, HOST.to_bits() as u16);
    let mut ip = [VERSION_4_NO_OPTIONS, length, 0, 0, TTL_64_UDP, 0, high, low, high, low];
    // RFC 1071.
    let sum: u32 = ip.into_iter().map(u32::from).sum();
    ip[5] = !((sum % 0xffff) as u16);

    let record = [(at / 1_000_000) as u32, (at % 1_000_000) as u32, length.into(), length.into()];
    file.extend(record.into_iter().flat_map(u32::to_be_bytes));
    file.extend(ip.into_iter().chain([port, port, length - 20, 0]).flat_map(u16::to_be_bytes));
    file.extend(payload);
    Ok(())
}
