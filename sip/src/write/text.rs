//! The one way for text to get into a message, so that no value can start a line of its own.

use std::fmt::{self, Display, Write};
use std::net::SocketAddr;

use bytes::Bytes;

use crate::{Header, HeaderName};

/// Header lines in the making. Only [`Text::end_line`] writes a line break.
#[derive(Debug, Clone, Default)]
pub(crate) struct Text(String);

impl Text {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self(String::with_capacity(bytes))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Appends `text` with a space for each control character and Unicode line separator.
    pub(crate) fn push(&mut self, text: &str) -> &mut Self {
        if text.bytes().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~')) {
            self.0.push_str(text);
        } else {
            let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
            self.0.extend(text.chars().map(|c| if breaks(c) { ' ' } else { c }));
        }
        self
    }

    pub(crate) fn show(&mut self, value: impl Display) -> &mut Self {
        // Only the value's own `Display` can fail, and then what it wrote so far stands.
        let _ = write!(self, "{value}");
        self
    }

    /// Leaves out the zone of an IPv6 address, for which SIP has no syntax.
    pub(crate) fn address(&mut self, address: SocketAddr) -> &mut Self {
        self.show(SocketAddr::new(address.ip().to_canonical(), address.port()))
    }

    /// Appends a line of a received head as it is. Reading it has left no line break in it.
    pub(crate) fn copy_line(&mut self, line: &str) {
        self.0.push_str(line);
        self.end_line();
    }

    pub(crate) fn name(&mut self, name: impl HeaderName) -> &mut Self {
        self.push(name.text()).0.push_str(": ");
        self
    }

    pub(crate) fn end_line(&mut self) {
        self.0.push_str("\r\n");
    }

    pub(crate) fn header(&mut self, name: impl HeaderName, value: impl Display) {
        self.name(name).show(value).end_line();
    }

    pub(crate) fn append(&mut self, lines: &Text) {
        self.0.push_str(&lines.0);
    }

    /// Ends the headers and adds the body. The packet has no spare room, as it may be kept for long.
    pub(crate) fn into_packet(mut self, content_type: &str, body: &[u8]) -> Bytes {
        if !content_type.is_empty() {
            self.name(Header::ContentType).push(content_type).end_line();
        }
        self.header(Header::ContentLength, body.len());
        self.end_line();
        [self.0.as_bytes(), body].concat().into()
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text);
        Ok(())
    }
}

/// `text` as a quoted string, for a display name, a Warning text or a parameter.
pub fn quoted(text: &str) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_char('"')?;
        for piece in text.split_inclusive(['"', '\\']) {
            match piece.strip_suffix(['"', '\\']) {
                Some(plain) => write!(f, "{plain}\\{}", piece.get(plain.len()..).unwrap_or(""))?,
                None => f.write_str(piece)?,
            }
        }
        f.write_char('"')
    })
}

/// `text` percent-encoded, for the user part of a URI.
pub fn escaped(text: &str) -> impl Display {
    fmt::from_fn(move |f| {
        text.bytes().try_for_each(|byte| {
            if byte.is_ascii_alphanumeric() || b"-_.!~*'()+".contains(&byte) {
                f.write_char(byte.into())
            } else {
                write!(f, "%{byte:02X}")
            }
        })
    })
}
