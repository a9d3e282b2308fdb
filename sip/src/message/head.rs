//! Finds the lines of a message, without judging what they say.

use bytes::Bytes;
use bytestring::ByteString;

use super::{Flaw, Header, HeaderName, MAX_MESSAGE};
use crate::value::syntax::{is_token, items, number};

/// Header lines in one message: a Via for each of 70 hops, and as many again for the rest.
pub(crate) const MAX_HEADERS: usize = 140;

/// Where a piece of text lies in the head.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The place of `part`, which is a slice of `whole`.
    fn within(whole: &[u8], part: &[u8]) -> Self {
        let start = part.as_ptr().addr().wrapping_sub(whole.as_ptr().addr());
        Self { start: start as u32, end: start.wrapping_add(part.len()) as u32 }
    }
}

#[derive(Debug, Clone, Copy)]
struct Field {
    known: Option<Header>,
    name: Span,
    value: Span,
}

/// One header line.
pub(crate) struct Line<'a> {
    pub(crate) known: Option<Header>,
    pub(crate) value: &'a str,
    /// Name and value as they were written, without the line end.
    pub(crate) whole: &'a str,
}

/// The start line and headers: valid UTF-8 with no folds and no ASCII controls but tab and line end.
#[derive(Clone)]
pub(crate) struct Head {
    text: ByteString,
    lines: Lines,
    /// Bytes of the packet that it took up, with the empty line.
    wire_len: usize,
}

impl Head {
    /// Reads as much as can be read, so that even a flawed request can be answered.
    pub(crate) fn read(packet: &Bytes) -> Self {
        let lines = Lines::find(packet.get(..MAX_MESSAGE).unwrap_or(packet));
        let wire_len = lines.len;
        let raw = packet.slice(..wire_len);
        if is_tidy(&raw)
            && let Ok(text) = ByteString::try_from(raw.clone())
        {
            return Self { text, lines, wire_len };
        }
        let text = tidy(&raw);
        Self { lines: Lines::find(text.as_bytes()), text: text.into(), wire_len }
    }

    pub(crate) fn flaw(&self) -> Option<Flaw> {
        self.lines.flaw
    }

    pub(crate) fn wire_len(&self) -> usize {
        self.wire_len
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn start_line(&self) -> &str {
        self.at(self.lines.start)
    }

    pub(super) fn at(&self, span: Span) -> &str {
        self.text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    pub(super) fn span_of(&self, part: &str) -> Span {
        Span::within(self.as_str().as_bytes(), part.as_bytes())
    }

    /// Every header line, in order.
    pub(crate) fn all(&self) -> impl ExactSizeIterator<Item = Line<'_>> {
        self.lines.fields.iter().map(|&Field { known, name, value }| Line {
            known,
            value: self.at(value),
            whole: self.at(Span { start: name.start, end: value.end }).trim_ascii_end(),
        })
    }

    /// The value of each line with this name.
    pub(crate) fn lines(&self, name: impl HeaderName) -> impl Iterator<Item = &str> {
        let known = name.known();
        let named = move |field: &&Field| {
            field.known == known
                && (known.is_some() || self.at(field.name).eq_ignore_ascii_case(name.text()))
        };
        self.lines.fields.iter().filter(named).map(|field| self.at(field.value))
    }

    pub(crate) fn values(&self, name: impl HeaderName) -> impl Iterator<Item = &str> {
        self.lines(name).flat_map(|line| items(line, b','))
    }

    /// Lengths that disagree are refused, since two readers could frame the message differently.
    pub(crate) fn content_length(&self) -> Result<Option<usize>, Flaw> {
        self.lines(Header::ContentLength).try_fold(None, |earlier, value| match number(value) {
            None => Err(Flaw::Malformed(Header::ContentLength)),
            Some(length) if earlier.is_none_or(|earlier| earlier == length) => Ok(Some(length)),
            Some(_) => Err(Flaw::Repeated(Header::ContentLength)),
        })
    }
}

#[derive(Clone)]
struct Lines {
    start: Span,
    fields: Vec<Field>,
    len: usize,
    flaw: Option<Flaw>,
}

impl Lines {
    fn find(packet: &[u8]) -> Self {
        // Room for a phone's INVITE without growing.
        let fields = Vec::with_capacity(20);
        let mut lines = Self { start: Span::default(), fields, len: 0, flaw: None };
        for end in memchr::memchr_iter(b'\n', packet) {
            let first = lines.len == 0;
            let line = packet.get(lines.len..end).unwrap_or_default();
            lines.len = end + 1;
            match line {
                _ if first => lines.start = Span::within(packet, line.trim_ascii_end()),
                b"" | b"\r" => return lines,
                _ => lines.flaw = lines.add(packet, line).err().or(lines.flaw),
            }
        }
        Self { flaw: Some(Flaw::Truncated), ..lines }
    }

    fn add(&mut self, packet: &[u8], line: &[u8]) -> Result<(), Flaw> {
        if self.fields.len() == MAX_HEADERS {
            return Err(Flaw::TooManyHeaders);
        }
        let mut halves = line.splitn(2, |&byte| byte == b':');
        let (name, value) = halves.next().zip(halves.next()).ok_or(Flaw::HeaderLine)?;
        let name = name.trim_ascii_end();
        let known = Header::lookup(name);
        if known.is_none() && !is_token(name) {
            return Err(Flaw::HeaderLine);
        }
        let (name, value) = (Span::within(packet, name), Span::within(packet, value.trim_ascii()));
        self.fields.push(Field { known, name, value });
        Ok(())
    }
}

/// Whether there is no fold and no stray control. It never branches, so that it vectorises.
fn is_tidy(head: &[u8]) -> bool {
    let next = head.get(1..).unwrap_or_default();
    !head.iter().zip(next).fold(false, |found, (&a, &b)| {
        let control = ((a < b' ') & (a != b'\t') & (a != b'\r') & (a != b'\n')) | (a == 0x7f);
        let bare_return = (a == b'\r') & (b != b'\n');
        let fold = (a == b'\n') & ((b == b' ') | (b == b'\t'));
        found | control | bare_return | fold
    })
}

/// A copy with folds joined and controls blanked. Bytes that are not UTF-8 are taken for Latin-1,
/// which is what old phones put in a display name.
fn tidy(head: &[u8]) -> String {
    let mut text = String::with_capacity(head.len());
    for line in head.split_inclusive(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let mut line = line.strip_suffix(b"\r").unwrap_or(line);
        if matches!(line, [b' ' | b'\t', ..]) {
            text.truncate(text.trim_ascii_end().len());
            text.push(' ');
            line = line.trim_ascii_start();
        }
        for chunk in line.utf8_chunks() {
            let chars =
                chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from));
            text.extend(chars.map(|c| if c.is_control() { ' ' } else { c }));
        }
        text.push_str("\r\n");
    }
    text
}
