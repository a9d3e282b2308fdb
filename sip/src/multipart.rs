//! Bodies of several parts (RFC 2046 5.1, RFC 5621).

use std::fmt::Display;

use bytes::Bytes;
use memchr::memmem;

use crate::write::Text;
use crate::{Header, HeaderName, Params, Tag};

/// Parts searched in one multipart. An MCPTT request has at most about six.
const MAX_PARTS: usize = 32;

/// Multiparts within multiparts. RFC 5621 has use for two: alternative within mixed.
const MAX_DEPTH: usize = 3;

/// RFC 2046 5.1.1.
const MAX_BOUNDARY: usize = 70;

/// `body` if it has the `wanted` media type, or else its first part that has.
pub(crate) fn find<'a>(content_type: &str, body: &'a [u8], wanted: &str) -> Option<&'a [u8]> {
    find_within(content_type, body, wanted, MAX_DEPTH)
}

fn find_within<'a>(kind: &str, body: &'a [u8], wanted: &str, depth: usize) -> Option<&'a [u8]> {
    let (media_type, params) = Params::split(kind);
    if media_type.eq_ignore_ascii_case(wanted) {
        return Some(body);
    }
    media_type.split_once('/').filter(|(top, _)| top.eq_ignore_ascii_case("multipart"))?;
    let depth = depth.checked_sub(1)?;
    let boundary = params.unquoted("boundary").filter(|b| (1..=MAX_BOUNDARY).contains(&b.len()))?;
    parts(body, boundary.as_bytes()).take(MAX_PARTS).find_map(|part| {
        let (kind, content) = split_part(part)?;
        find_within(&kind, content, wanted, depth)
    })
}

/// What lies between delimiter lines. If the closing one is missing, the last part runs to the end.
fn parts<'a>(body: &'a [u8], boundary: &[u8]) -> impl Iterator<Item = &'a [u8]> {
    let mut rest = next_delimiter(body, boundary).and_then(|(_preamble, rest)| rest);
    std::iter::from_fn(move || {
        let text = rest?;
        let (part, after) = next_delimiter(text, boundary).unwrap_or((text, None));
        rest = after;
        Some(part)
    })
}

/// The text before the first delimiter line, and the text after it unless it is the closing one.
fn next_delimiter<'a>(text: &'a [u8], boundary: &[u8]) -> Option<(&'a [u8], Option<&'a [u8]>)> {
    let line_starts = std::iter::once(0).chain(memchr::memchr_iter(b'\n', text).map(|at| at + 1));
    line_starts.filter_map(|at| text.split_at_checked(at)).find_map(|(before, line)| {
        let tail = line.strip_prefix(b"--")?.strip_prefix(boundary)?;
        let (suffix, after) = first_line(tail);
        // The line end before a delimiter belongs to the delimiter.
        let before = before.strip_suffix(b"\r\n").or(before.strip_suffix(b"\n")).unwrap_or(before);
        match suffix.trim_ascii_end() {
            b"" => Some((before, Some(after))),
            b"--" => Some((before, None)),
            _ => None,
        }
    })
}

/// The first line without its end, and the rest.
fn first_line(text: &[u8]) -> (&[u8], &[u8]) {
    let mut halves = text.splitn(2, |&byte| byte == b'\n');
    let line = halves.next().unwrap_or_default();
    (line.strip_suffix(b"\r").unwrap_or(line), halves.next().unwrap_or_default())
}

/// A part's Content-Type and its content.
fn split_part(mut part: &[u8]) -> Option<(String, &[u8])> {
    let mut content_type = None;
    while !part.is_empty() {
        let (line, rest) = first_line(part);
        part = rest;
        if line.is_empty() {
            return Some((content_type.unwrap_or_else(|| "text/plain".to_owned()), part));
        }
        let mut halves = line.splitn(2, |&byte| byte == b':');
        if halves.next().map(<[u8]>::trim_ascii_end).and_then(Header::lookup)
            == Some(Header::ContentType)
        {
            let mut value = String::from_utf8_lossy(halves.next()?).into_owned();
            while let (folded @ [b' ' | b'\t', ..], rest) = first_line(part) {
                value.push_str(&String::from_utf8_lossy(folded));
                part = rest;
            }
            content_type = Some(value);
        }
    }
    None
}

/// One part of a [`Multipart`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Part<'a> {
    lines: Text,
    content: &'a [u8],
}

impl<'a> Part<'a> {
    /// A part of this type.
    pub fn new(content_type: impl Display, content: &'a [u8]) -> Self {
        Self { lines: Text::default(), content }.header(Header::ContentType, content_type)
    }

    /// Adds a header line, such as Content-Disposition.
    pub fn header(mut self, name: impl HeaderName, value: impl Display) -> Self {
        self.lines.header(name, value);
        self
    }
}

/// A `multipart/mixed` body, ready for a builder's `body`.
#[derive(Debug, Clone)]
pub struct Multipart {
    /// The Content-Type, with the boundary.
    pub content_type: String,
    /// The body.
    pub body: Bytes,
}

impl Multipart {
    /// Joins `parts` with a boundary that none of them contains.
    pub fn mixed(parts: &[Part<'_>]) -> Self {
        let pieces =
            || parts.iter().flat_map(|part| [part.lines.as_str().as_bytes(), part.content]);
        // A hash of the parts, so that their author cannot plant one boundary after another.
        let mut boundary = Tag::stateless(pieces().collect::<Vec<_>>());
        while pieces().any(|piece| memmem::find(piece, boundary.as_str().as_bytes()).is_some()) {
            boundary = Tag::stateless(boundary);
        }
        let mark = boundary.as_str().as_bytes();
        let mut body: Vec<&[u8]> = Vec::new();
        for Part { lines, content } in parts {
            body.extend([
                b"--",
                mark,
                b"\r\n",
                lines.as_str().as_bytes(),
                b"\r\n",
                content,
                b"\r\n",
            ]);
        }
        body.extend([b"--", mark, b"--\r\n"]);
        // Never quoted: Linphone 5.1 crashes on a quoted boundary.
        let content_type = format!("multipart/mixed;boundary={boundary}");
        Self { content_type, body: body.concat().into() }
    }
}
