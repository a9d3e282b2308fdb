//! The things that arrive on a SIP port over UDP.

use std::net::{IpAddr, SocketAddr};

use bytes::{BufMut, Bytes};
use memchr::memmem;

use crate::ids::FORGOTTEN;

// RFC 8489 5, 14.2 and 18.
const BINDING_REQUEST: u16 = 0x0001;
const BINDING_SUCCESS: u16 = 0x0101;
const XOR_MAPPED_ADDRESS: u16 = 0x0020;
const MAGIC_COOKIE: [u8; 4] = [0x21, 0x12, 0xa4, 0x42];

/// What a datagram is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Datagram {
    /// Something for [`Message::parse`](crate::Message::parse).
    Message,
    /// Only line ends, blanks or zeros, sent to hold a NAT binding open. It gets no answer.
    KeepAlive,
    /// The keep-alive of RFC 5626 4.4.2. A phone that gets no answer registers again.
    Stun(BindingRequest),
    /// The ACK for what [`Transactions::refuse`](crate::Transactions::refuse) sent. A server that is
    /// refusing much gets as many of these, and need not read them.
    StrayAck,
}

impl Datagram {
    /// Tells them apart.
    pub fn classify(packet: &[u8]) -> Self {
        if packet.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0) {
            return Self::KeepAlive;
        }
        if packet.starts_with(b"ACK ") && memmem::find(packet, FORGOTTEN.as_bytes()).is_some() {
            return Self::StrayAck;
        }
        BindingRequest::parse(packet).map_or(Self::Message, Self::Stun)
    }
}

/// A STUN binding request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BindingRequest {
    /// The magic cookie and the transaction ID, which together also mask the address.
    id: [u8; 16],
}

impl BindingRequest {
    fn parse(packet: &[u8]) -> Option<Self> {
        let (kind, rest) = packet.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (id, attributes) = rest.split_first_chunk::<16>()?;
        (u16::from_be_bytes(*kind) == BINDING_REQUEST
            && id.starts_with(&MAGIC_COOKIE)
            && usize::from(u16::from_be_bytes(*length)) == attributes.len())
        .then_some(Self { id: *id })
    }

    /// The success response, which tells `source` its own address.
    pub fn response(&self, source: SocketAddr) -> Bytes {
        let (family, address) = match source.ip().to_canonical() {
            IpAddr::V4(ip) => (1, ip.octets().to_vec()),
            IpAddr::V6(ip) => (2, ip.octets().to_vec()),
        };
        let masked = |(byte, mask): (&u8, u8)| byte ^ mask;
        let value_len = 4 + address.len() as u16;
        let mut packet = Vec::new();
        packet.put_u16(BINDING_SUCCESS);
        packet.put_u16(4 + value_len);
        packet.put_slice(&self.id);
        packet.put_u16(XOR_MAPPED_ADDRESS);
        packet.put_u16(value_len);
        packet.put_u16(family);
        packet.extend(source.port().to_be_bytes().iter().zip(self.id).map(masked));
        packet.extend(address.iter().zip(self.id).map(masked));
        packet.into()
    }
}
