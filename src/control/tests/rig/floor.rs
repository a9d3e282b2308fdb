//! Floor packets (TS 24.380 8), written and read without the server's codec.

use std::fmt;

pub(super) const REQUEST: u8 = 0;
pub(super) const RELEASE: u8 = 4;

pub(super) fn write(subtype: u8, fields: &[u8]) -> Vec<u8> {
    [&[0x80 | subtype, 204, 0, 2 + fields.len() as u8 / 4], &[0x22; 4], b"MCPT", fields].concat()
}

#[derive(Clone, Debug)]
pub(crate) struct FloorPacket {
    pub(crate) ssrc: u32,
    subtype: u8,
    fields: Vec<(u8, Vec<u8>)>,
}

impl FloorPacket {
    pub(super) fn read(bytes: &[u8]) -> Self {
        assert_eq!((bytes[0] >> 5, bytes[1], &bytes[8..12]), (0b100, 204, &b"MCPT"[..]));
        assert_eq!(bytes.len(), (usize::from(u16::from_be_bytes([bytes[2], bytes[3]])) + 1) * 4);
        let (mut fields, mut rest) = (Vec::new(), &bytes[12..]);
        while let &[id, length, ..] = rest {
            let end = 2 + usize::from(length);
            fields.push((id, rest[2..end].to_vec()));
            rest = &rest[end.next_multiple_of(4)..];
        }
        let ssrc = u32::from_be_bytes(bytes[4..8].try_into().unwrap());
        Self { ssrc, subtype: bytes[0] & 0x0f, fields }
    }

    /// Empty if it is absent.
    pub(crate) fn field(&self, id: u8) -> &[u8] {
        self.fields.iter().find(|(other, _)| *other == id).map_or(&[], |(_, value)| value)
    }

    pub(crate) fn number(&self, id: u8) -> u16 {
        u16::from_be_bytes(*self.field(id).first_chunk().expect("the field"))
    }
}

impl fmt::Display for FloorPacket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.subtype {
            1 => write!(f, "granted"),
            2 => {
                let uri = str::from_utf8(self.field(4)).unwrap();
                let name = uri.strip_prefix("sip:").and_then(|it| it.strip_suffix("@ptt.test"));
                write!(f, "taken by {}", name.unwrap())
            }
            3 => write!(f, "deny {}", self.number(2)),
            5 => write!(f, "idle"),
            6 => write!(f, "revoke {}", self.number(2)),
            9 => write!(f, "queued {}", self.field(3)[0]),
            10 => write!(f, "ack {}", self.field(12)[0]),
            other => write!(f, "subtype {other}"),
        }
    }
}
