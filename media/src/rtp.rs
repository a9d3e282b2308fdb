//! The little of RTP (RFC 3550) that a relay reads and writes, without allocating.

pub(crate) const HEADER: usize = 12;

/// Holds the largest Opus frame (RFC 6716 §3.2.1), or 160 ms of G.711.
pub(crate) const MAX_PAYLOAD: usize = 1280;

/// What Ethernet carries. No voice or floor packet is longer.
pub(crate) const MAX_DATAGRAM: usize = 1500;

const VERSION_2: u8 = 0x80;

pub(crate) struct Packet<'a> {
    pub(crate) marker: bool,
    pub(crate) payload_type: u8,
    pub(crate) sequence: u16,
    pub(crate) timestamp: u32,
    pub(crate) ssrc: u32,
    pub(crate) payload: &'a [u8],
}

impl<'a> Packet<'a> {
    /// Reads a packet, leaving out CSRCs, extension and padding (§5.1, §5.3.1).
    pub(crate) fn parse(datagram: &'a [u8]) -> Option<Self> {
        let (header, rest) = datagram.split_first_chunk::<HEADER>()?;
        let [flags, kind, s0, s1, t0, t1, t2, t3, ssrc @ ..] = *header;
        if flags & 0xc0 != VERSION_2 {
            return None;
        }
        let mut payload = rest.get(4 * usize::from(flags & 0x0f)..)?;
        if flags & 0x10 != 0 {
            let (&[_, _, words @ ..], rest) = payload.split_first_chunk::<4>()?;
            payload = rest.get(4 * usize::from(u16::from_be_bytes(words))..)?;
        }
        if flags & 0x20 != 0 {
            payload = payload.get(..payload.len().checked_sub(usize::from(*payload.last()?))?)?;
        }
        (payload.len() <= MAX_PAYLOAD).then_some(Self {
            marker: kind & 0x80 != 0,
            payload_type: kind & 0x7f,
            sequence: u16::from_be_bytes([s0, s1]),
            timestamp: u32::from_be_bytes([t0, t1, t2, t3]),
            ssrc: u32::from_be_bytes(ssrc),
            payload,
        })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.clear();
        out.extend([VERSION_2, u8::from(self.marker) << 7 | self.payload_type & 0x7f]);
        out.extend(self.sequence.to_be_bytes());
        out.extend(self.timestamp.to_be_bytes());
        out.extend(self.ssrc.to_be_bytes());
        out.extend_from_slice(self.payload);
    }
}

/// RFC 8489 §5: two zero bits, and the magic cookie.
pub(crate) fn is_stun(datagram: &[u8]) -> bool {
    matches!(datagram, [0..=0x3f, _, _, _, 0x21, 0x12, 0xa4, 0x42, ..])
}

/// Whether the datagram starts with a whole RTCP packet (RFC 5761 §4), as floor packets do too.
pub(crate) fn is_rtcp(datagram: &[u8]) -> bool {
    let [0x80..=0xbf, 192..=223, high, low, body @ ..] = datagram else { return false };
    body.len() >= 4 * usize::from(u16::from_be_bytes([*high, *low])).max(1)
}

/// The SSRC that an RTCP packet is sent under.
pub(crate) fn rtcp_sender(datagram: &[u8]) -> Option<u32> {
    let ssrc = datagram.get(4..)?.first_chunk().filter(|_| is_rtcp(datagram))?;
    Some(u32::from_be_bytes(*ssrc))
}
