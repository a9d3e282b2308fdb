//! The RTCP that names a talker and ends a burst. It shares the port with RTP (RFC 5761).

use bytes::Bytes;
use rtc_rtcp::goodbye::Goodbye;
use rtc_rtcp::sender_report::SenderReport;
use rtc_rtcp::source_description::{
    SdesType, SourceDescription, SourceDescriptionChunk, SourceDescriptionItem,
};
use rtc_shared::marshal::{Marshal, Unmarshal};

const SDES: u8 = 202;
const BYE: u8 = 203;
/// Bytes: the longest name that a server takes.
const MAX_NAME: usize = 64;
/// Characters: 96 bits in hexadecimal (RFC 7022 4.2).
const CNAME_LENGTH: usize = 24;

#[derive(Clone)]
pub(super) struct Identity {
    /// New for each run, so that two radios of one user hear each other.
    pub(super) cname: Bytes,
    pub(super) name: String,
}

impl Identity {
    pub(super) fn new(name: &str, random: &str) -> Self {
        let cname = random.bytes().take(CNAME_LENGTH).collect();
        Self { cname, name: shortened(name) }
    }
}

fn shortened(name: &str) -> String {
    name[..name.floor_char_boundary(MAX_NAME)].into()
}

pub(super) struct Announcement {
    pub(super) ssrc: u32,
    pub(super) talker: Identity,
    /// The burst is over.
    pub(super) is_last: bool,
}

/// RFC 5761 4.
pub(super) fn is_rtcp(datagram: &[u8]) -> bool {
    matches!(datagram, [_, 192..=223, ..])
}

impl Announcement {
    /// A compound packet (RFC 3550 6.1): the report, SDES, and at the end of the burst BYE.
    pub(super) fn write(self, report: &SenderReport) -> Option<Bytes> {
        let Self { ssrc, talker: Identity { cname, name }, is_last } = self;
        let items = [(SdesType::SdesCname, cname), (SdesType::SdesName, name.into())]
            .map(|(sdes_type, text)| SourceDescriptionItem { sdes_type, text });
        let chunks = vec![SourceDescriptionChunk { source: ssrc, items: items.into() }];
        let mut packet = report.marshal().ok()?;
        packet.extend(SourceDescription { chunks }.marshal().ok()?);
        if is_last {
            let bye = Goodbye { sources: vec![ssrc], reason: Bytes::from_static(b"end") };
            packet.extend(bye.marshal().ok()?);
        }
        Some(packet.into())
    }

    /// Only SDES is decoded, so no other kind of packet can reach a parser.
    pub(super) fn read(datagram: &[u8]) -> Option<Self> {
        let mut sdes = parts(datagram).find(|part| part[1] == SDES)?;
        let chunk = SourceDescription::unmarshal(&mut sdes).ok()?.chunks.into_iter().next()?;
        let item = |wanted| chunk.items.iter().find(|it| it.sdes_type == wanted).map(|it| &it.text);
        let cname = item(SdesType::SdesCname)?.clone();
        let name = shortened(&String::from_utf8_lossy(item(SdesType::SdesName).unwrap_or(&cname)));
        let is_last = parts(datagram).any(|part| part[1] == BYE);
        Some(Self { ssrc: chunk.source, talker: Identity { cname, name }, is_last })
    }
}

/// The packets of a compound one, each of four bytes or more.
fn parts(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let &[_, _, high, low, ..] = rest else { return None };
        let part;
        (part, rest) =
            rest.split_at_checked(4 + 4 * usize::from(u16::from_be_bytes([high, low])))?;
        Some(part)
    })
}
