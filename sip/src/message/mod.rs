//! Received messages (RFC 3261 7).

mod envelope;
mod error;
mod head;
mod header;
mod method;
mod status;

use std::ops::Deref;
use std::sync::Arc;

use bytes::{Buf, Bytes};

pub use envelope::Envelope;
use envelope::Mandatory;
pub use error::{Flaw, ParseError};
use head::Span;
pub(crate) use head::{Head, MAX_HEADERS};
pub use header::{Header, HeaderName};
pub use method::Method;
pub use status::Status;

use crate::value::syntax::{cut, is_token, number};
use crate::{ResponseBuilder, Tag, Uri};

/// Bytes in one message, on any transport: the most that a UDP length can say (RFC 3261 18.1.1).
pub const MAX_MESSAGE: usize = 65_535;

/// A request or a response. Clones share the packet.
#[derive(Debug, Clone)]
pub enum Message {
    /// A request.
    Request(Request),
    /// A response.
    Response(Response),
}

impl Message {
    /// Reads one datagram, or one frame of a stream.
    ///
    /// The message keeps `packet`'s allocation alive, so do not pass a slice of a large buffer.
    pub fn parse(mut packet: Bytes) -> Result<Self, ParseError> {
        packet.advance(packet.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count());
        let head = Head::read(&packet);
        let (start, mandatory, body) = match check(&head, packet) {
            Ok(checked) => checked,
            Err(flaw) => return Err(ParseError::new(flaw, head)),
        };
        let envelope = Arc::new(Envelope { head, mandatory, body });
        Ok(match start {
            StartLine::Request { uri, .. } => Self::Request(Request { envelope, uri }),
            StartLine::Response { status, reason } => {
                Self::Response(Response { envelope, status, reason })
            }
        })
    }
}

fn check(head: &Head, packet: Bytes) -> Result<(StartLine, Mandatory, Bytes), Flaw> {
    if packet.len() > MAX_MESSAGE {
        return Err(Flaw::TooLarge);
    }
    let start = StartLine::read(head)?;
    head.flaw().map_or(Ok(()), Err)?;
    let mandatory = Mandatory::check(head)?;
    if let StartLine::Request { method, .. } = start
        && head.at(method) != head.at(mandatory.method_name)
    {
        return Err(Flaw::MethodMismatch);
    }
    Ok((start, mandatory, body(head, packet)?))
}

/// Without Content-Length the body is the rest; bytes beyond it are dropped (RFC 3261 18.3).
fn body(head: &Head, mut packet: Bytes) -> Result<Bytes, Flaw> {
    packet.advance(head.wire_len());
    match head.content_length()? {
        Some(length) if length > packet.len() => return Err(Flaw::ShortBody),
        Some(length) => packet.truncate(length),
        None => {}
    }
    Ok(packet)
}

enum StartLine {
    Request { method: Span, uri: Span },
    Response { status: Status, reason: Span },
}

impl StartLine {
    fn read(head: &Head) -> Result<Self, Flaw> {
        let (first, rest) = cut(head.start_line(), b' ').ok_or(Flaw::StartLine)?;
        let rest = rest.trim_ascii_start();
        if is_token(first.as_bytes()) {
            let (uri, version) = rest.rsplit_once(' ').ok_or(Flaw::StartLine)?;
            check_version(version)?;
            let uri = Uri::parse(uri.trim_ascii_end()).ok_or(Flaw::RequestUri)?;
            return Ok(Self::Request {
                method: head.span_of(first),
                uri: head.span_of(uri.as_str()),
            });
        }
        check_version(first)?;
        let (code, reason) =
            cut(rest, b' ').map_or((rest, None), |(code, text)| (code, Some(text)));
        let status = number(code).and_then(Status::new).ok_or(Flaw::StartLine)?;
        Ok(Self::Response { status, reason: reason.map(|r| head.span_of(r)).unwrap_or_default() })
    }
}

fn check_version(version: &str) -> Result<(), Flaw> {
    match cut(version, b'/').filter(|(protocol, _)| protocol.eq_ignore_ascii_case("SIP")) {
        Some((_, "2.0")) => Ok(()),
        Some(_) => Err(Flaw::Version),
        None => Err(Flaw::StartLine),
    }
}

/// A received request. Its method, headers and body are in the [`Envelope`].
#[derive(Debug, Clone)]
pub struct Request {
    envelope: Arc<Envelope>,
    uri: Span,
}

impl Request {
    /// The Request-URI.
    pub fn uri(&self) -> Uri<'_> {
        Uri::parse(self.head.at(self.uri)).unwrap_or(Uri::EMPTY)
    }

    /// The [`Dialog::id`](crate::Dialog::id) that the request claims, if its To tag could be ours.
    pub fn dialog_id(&self) -> Option<Tag> {
        self.to_tag().and_then(Tag::parse)
    }

    /// Starts a response.
    pub fn reply(&self, status: Status) -> ResponseBuilder {
        ResponseBuilder::new(self.clone(), status)
    }
}

/// A received response. Its headers and body are in the [`Envelope`].
#[derive(Debug, Clone)]
pub struct Response {
    envelope: Arc<Envelope>,
    status: Status,
    reason: Span,
}

impl Response {
    /// The status code.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The sender's reason phrase.
    pub fn reason(&self) -> &str {
        self.head.at(self.reason)
    }
}

impl Deref for Message {
    type Target = Envelope;

    fn deref(&self) -> &Envelope {
        match self {
            Self::Request(request) => request,
            Self::Response(response) => response,
        }
    }
}

impl Deref for Request {
    type Target = Envelope;

    fn deref(&self) -> &Envelope {
        &self.envelope
    }
}

impl Deref for Response {
    type Target = Envelope;

    fn deref(&self) -> &Envelope {
        &self.envelope
    }
}
