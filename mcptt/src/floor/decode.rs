//! From a datagram to packets.

use super::field::{COORDINATES, id};
use super::message::subtype;
use super::{APP, Indicator, Message, NAME, Packet, QueuePosition, TrackInfo, VERSION};
use crate::Location;

/// Peers send one or two packets at a time. Without a limit, one datagram could hold 5,000
/// requests and draw as many replies.
const MAX_PACKETS: usize = 16;

const VERSION_BITS: u8 = 0xc0;
const PADDING_BIT: u8 = 0x20;
const SUBTYPE_BITS: u8 = 0x1f;

/// A well-formed packet of a datagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decoded {
    /// A floor control message.
    Packet(Packet),
    /// An APP packet with another name, such as `MCPC`, or with a subtype that is unknown here.
    /// The receiver is to ignore it.
    UnknownApp {
        /// The APP name.
        name: [u8; 4],
        /// All five bits of the subtype.
        subtype: u8,
    },
    /// RTCP other than APP, such as a report sent to keep a NAT open. To be ignored too.
    OtherRtcp,
}

/// Why a packet cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are of another protocol.
    #[error("not RTCP: check that only floor control is sent to this port")]
    NotRtcp,
    /// The packet ends before its header, length or padding says that it does.
    #[error("the floor packet is shorter than its header says")]
    Truncated,
    /// The field with this ID runs past the packet, or its value is too short.
    #[error("field {0} of the floor packet has the wrong length")]
    BadField(u8),
    /// The message must have the field with this ID.
    #[error("the floor packet lacks field {0}, which its message requires")]
    MissingField(u8),
    /// The rest of the datagram was not read.
    #[error("more than {MAX_PACKETS} floor packets in one datagram")]
    TooManyPackets,
}

/// The packets of `datagram`, in order.
///
/// A packet with a bad field gives an error and the next is still read. Bad framing gives an error
/// and ends the iteration. Fields may come in any order, and unknown ones are skipped.
pub fn decode(datagram: &[u8]) -> impl Iterator<Item = Result<Decoded, DecodeError>> {
    let mut rest = datagram;
    (0..=MAX_PACKETS).map_while(move |count| match std::mem::take(&mut rest) {
        [] => None,
        _ if count == MAX_PACKETS => Some(Err(DecodeError::TooManyPackets)),
        bytes => Some(Frame::split(bytes).and_then(|(frame, after)| {
            rest = after;
            frame.decode()
        })),
    })
}

/// One RTCP packet (RFC 3550 6.4.1), cut out by its length.
struct Frame<'a> {
    first_octet: u8,
    packet_type: u8,
    body: &'a [u8],
}

impl<'a> Frame<'a> {
    fn split(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), DecodeError> {
        let (&[first_octet, packet_type, high, low], rest) =
            bytes.split_first_chunk().ok_or(DecodeError::Truncated)?;
        // RFC 5761 4: this range of the second octet tells RTCP from RTP.
        if first_octet & VERSION_BITS != VERSION || !(192..=223).contains(&packet_type) {
            return Err(DecodeError::NotRtcp);
        }
        let len = usize::from(u16::from_be_bytes([high, low])) * 4;
        let (body, after) = rest.split_at_checked(len).ok_or(DecodeError::Truncated)?;
        Ok((Self { first_octet, packet_type, body }, after))
    }

    fn decode(&self) -> Result<Decoded, DecodeError> {
        if self.packet_type != APP {
            return Ok(Decoded::OtherRtcp);
        }
        let (ssrc, name, fields) = self.app_parts().ok_or(DecodeError::Truncated)?;
        let subtype = self.first_octet & SUBTYPE_BITS;
        let wants_ack = subtype & subtype::ACK_BIT != 0;
        let number = subtype & subtype::MESSAGE_BITS;
        let unknown = Decoded::UnknownApp { name, subtype };
        if name != NAME || (wants_ack && !subtype::may_want_ack(number)) {
            return Ok(unknown);
        }
        let message = Fields(fields).message(number)?;
        Ok(message.map_or(unknown, |message| Decoded::Packet(Packet { ssrc, wants_ack, message })))
    }

    /// The SSRC, the name, and the data without RTCP padding.
    fn app_parts(&self) -> Option<(u32, [u8; 4], &'a [u8])> {
        let (ssrc, rest) = self.body.split_first_chunk()?;
        let (name, data) = rest.split_first_chunk()?;
        let padding = if self.first_octet & PADDING_BIT == 0 { 0 } else { *data.last()? };
        let data = data.get(..data.len().checked_sub(padding.into())?)?;
        Some((u32::from_be_bytes(*ssrc), *name, data))
    }
}

/// The data of an `MCPT` packet. A message has so few fields that each is found by a fresh scan.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    /// `None` for an unknown subtype, whose data is not looked at.
    fn message(&self, subtype: u8) -> Result<Option<Message>, DecodeError> {
        let track = || self.optional(id::TRACK_INFO, TrackInfo::from_value);
        let indicator = || self.optional(id::INDICATOR, |value| number(value).map(Indicator));
        Ok(Some(match subtype {
            subtype::REQUEST => Message::Request {
                priority: self.optional(id::PRIORITY, octet)?,
                track: track()?,
                indicator: indicator()?,
                alias: self.find(id::ALIAS)?.and_then(text),
                location: self.find(id::LOCATION)?.and_then(location),
            },
            subtype::GRANTED => Message::Granted {
                duration: self.required(id::DURATION, number)?,
                audio_ssrc: self.optional(id::SSRC, ssrc)?,
                priority: self.optional(id::PRIORITY, octet)?.unwrap_or(0),
                track: track()?,
                indicator: indicator()?,
            },
            subtype::TAKEN => Message::Taken {
                talker: self.find(id::GRANTED_PARTY)?.and_then(text),
                may_request: self.optional(id::PERMISSION, number)?.map(|may| may != 0),
                sequence: self.required(id::SEQUENCE, number)?,
                track: track()?,
                indicator: indicator()?,
                audio_ssrc: self.optional(id::SSRC, ssrc)?,
                alias: self.find(id::ALIAS)?.and_then(text),
                location: self.find(id::LOCATION)?.and_then(location),
            },
            subtype::DENY => {
                let (cause, phrase) = self.required(id::REJECT_CAUSE, reject_cause)?;
                Message::Deny { cause, phrase, track: track()?, indicator: indicator()? }
            }
            subtype::RELEASE => Message::Release { track: track()?, indicator: indicator()? },
            subtype::IDLE => Message::Idle {
                sequence: self.required(id::SEQUENCE, number)?,
                track: track()?,
                indicator: indicator()?,
            },
            subtype::REVOKE => {
                let (cause, phrase) = self.required(id::REJECT_CAUSE, reject_cause)?;
                Message::Revoke { cause, phrase, track: track()?, indicator: indicator()? }
            }
            subtype::QUEUE_POSITION_REQUEST => Message::QueuePositionRequest { track: track()? },
            subtype::QUEUE_POSITION_INFO => {
                let [position, priority] = self.required(id::QUEUE_INFO, number)?.to_be_bytes();
                Message::QueuePositionInfo {
                    position: QueuePosition::from_octet(position),
                    priority,
                    track: track()?,
                    indicator: indicator()?,
                }
            }
            subtype::ACK => Message::Ack {
                source: self.required(id::SOURCE, number)?.into(),
                // Some peers leave the ack bit set here.
                subtype: self.required(id::MESSAGE_TYPE, octet)? & subtype::MESSAGE_BITS,
                track: track()?,
            },
            _ => return Ok(None),
        }))
    }

    fn required<T>(&self, id: u8, read: fn(&[u8]) -> Option<T>) -> Result<T, DecodeError> {
        self.optional(id, read)?.ok_or(DecodeError::MissingField(id))
    }

    fn optional<T>(&self, id: u8, read: fn(&[u8]) -> Option<T>) -> Result<Option<T>, DecodeError> {
        self.find(id)?.map(|value| read(value).ok_or(DecodeError::BadField(id))).transpose()
    }

    /// The value of the first field with this ID. Scans to the end, to find damage anywhere.
    fn find(&self, wanted: u8) -> Result<Option<&'a [u8]>, DecodeError> {
        let mut found = None;
        let mut rest = self.0;
        while let Some(&id) = rest.first() {
            let (value, after) = split_field(rest).ok_or(DecodeError::BadField(id))?;
            if id == wanted {
                found.get_or_insert(value);
            }
            rest = after;
        }
        Ok(found)
    }
}

/// The value of the field that `bytes` starts with, and what follows its padding.
fn split_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (start, len) = match *bytes {
        [id::FIRST_LONG..=u8::MAX, high, low, ..] => (3, u16::from_be_bytes([high, low])),
        [..id::FIRST_LONG, len, ..] => (2, len.into()),
        _ => return None,
    };
    let end = start + usize::from(len);
    Some((bytes.get(start..end)?, bytes.get(end.next_multiple_of(4)..).unwrap_or_default()))
}

fn octet(value: &[u8]) -> Option<u8> {
    value.first().copied()
}

fn number(value: &[u8]) -> Option<u16> {
    value.first_chunk().copied().map(u16::from_be_bytes)
}

fn ssrc(value: &[u8]) -> Option<u32> {
    value.first_chunk().copied().map(u32::from_be_bytes)
}

fn text(value: &[u8]) -> Option<String> {
    (!value.is_empty()).then(|| String::from_utf8_lossy(value).into_owned())
}

fn reject_cause<C: From<u16>>(value: &[u8]) -> Option<(C, Option<String>)> {
    let (cause, phrase) = value.split_first_chunk()?;
    Some((u16::from_be_bytes(*cause).into(), text(phrase)))
}

/// A location that cannot be read is left out, so that it never costs a user the floor.
fn location(value: &[u8]) -> Option<Location> {
    let (&COORDINATES, coordinates) = value.split_first()? else { return None };
    coordinates.first_chunk().copied().map(Location::from_octets)
}
