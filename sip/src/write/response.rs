//! Responses to send (RFC 3261 8.2.6).

use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};

use bytes::Bytes;

use super::Text;
use crate::message::Head;
use crate::{Header, HeaderName, Request, Status, Tag, Via};

/// A response, from [`Request::reply`].
///
/// It copies Via, From, To, Call-ID and CSeq, and Record-Route when it can start a dialog.
#[derive(Debug, Clone)]
#[must_use]
pub struct ResponseBuilder {
    request: Request,
    status: Status,
    reason: Option<String>,
    tag: Option<Tag>,
    lines: Text,
    content_type: Text,
    body: Bytes,
}

impl ResponseBuilder {
    pub(crate) fn new(request: Request, status: Status) -> Self {
        let (lines, content_type) = Default::default();
        Self { request, status, reason: None, tag: None, lines, content_type, body: Bytes::new() }
    }

    /// Sets the To tag, which a response that starts a [`Dialog`](crate::Dialog) must share with it.
    /// Otherwise one is made up. A tag that the request has already is always kept.
    pub fn tag(self, tag: Tag) -> Self {
        Self { tag: Some(tag), ..self }
    }

    /// Replaces the usual reason phrase.
    pub fn reason(self, text: impl Display) -> Self {
        Self { reason: Some(text.to_string()), ..self }
    }

    /// Adds a header line. Control characters in `value` become spaces.
    pub fn header(mut self, name: impl HeaderName, value: impl Display) -> Self {
        self.lines.header(name, value);
        self
    }

    /// Sets the body.
    pub fn body(mut self, content_type: impl Display, body: impl Into<Bytes>) -> Self {
        self.content_type = Text::default();
        self.content_type.show(content_type);
        Self { body: body.into(), ..self }
    }

    /// The request that it answers.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// The status.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The packet, for a request that came from `source`.
    pub fn build(&self, source: SocketAddr) -> Bytes {
        let Self { request, status, .. } = self;
        // A repeated request must get the same tag (RFC 3261 8.2.7).
        let made_up = || {
            let tag = Tag::stateless((request.call_id(), request.from_tag(), request.cseq()));
            if status.code() >= 300 { tag.forgotten() } else { tag }
        };
        let tag = self.needs_tag().then(|| self.tag.unwrap_or_else(made_up));
        let reason = self.reason.as_deref().unwrap_or_else(|| status.reason());
        let mut response = ResponseWriter::begin(&request.head, source, *status, reason, tag);
        if request.method().can_start_dialog() && matches!(status.code(), 101..=299) {
            for route in request.headers(Header::RecordRoute) {
                response.0.name(Header::RecordRoute).push(route).end_line();
            }
        }
        response.0.append(&self.lines);
        response.finish(self.content_type.as_str(), &self.body)
    }

    fn needs_tag(&self) -> bool {
        self.status != Status::TRYING && self.request.to_tag().is_none()
    }

    /// Keeps one tag through a transaction's responses: this one's, else `current`, else a fresh one.
    pub(crate) fn share_tag(&mut self, current: &mut Option<Tag>, fresh: impl FnOnce() -> Tag) {
        if self.needs_tag() {
            self.tag = Some(self.tag.or(*current).unwrap_or_else(fresh));
            *current = self.tag;
        }
    }
}

/// A response under way, which needs no more of the request than its head.
pub(crate) struct ResponseWriter(Text);

impl ResponseWriter {
    /// Writes the status line and the headers that are copied. `tag` is added to To.
    pub(crate) fn begin(
        request: &Head,
        source: SocketAddr,
        status: Status,
        reason: &str,
        tag: Option<Tag>,
    ) -> Self {
        let mut text = Text::with_capacity(768);
        text.push("SIP/2.0 ").show(status.code()).push(" ").push(reason).end_line();
        write_vias(&mut text, request, source);
        for name in [Header::From, Header::To, Header::CallId, Header::CSeq] {
            let Some(value) = request.lines(name).next() else { continue };
            text.name(name).push(value);
            if let (Header::To, Some(tag)) = (name, tag) {
                text.push(";tag=").push(tag.as_str());
            }
            text.end_line();
        }
        Self(text)
    }

    pub(crate) fn finish(self, content_type: &str, body: &[u8]) -> Bytes {
        self.0.into_packet(content_type, body)
    }
}

/// Keeps the sender's lines: one for each value would let a short request draw a long response.
fn write_vias(text: &mut Text, request: &Head, source: SocketAddr) {
    let mut source = Some(source);
    request.lines(Header::Via).for_each(|line| write_via_line(text, line, &mut source));
}

/// The first value of all takes `source`.
pub(crate) fn write_via_line(text: &mut Text, line: &str, source: &mut Option<SocketAddr>) {
    let mut values = crate::value::syntax::items(line, b',');
    let Some(first) = values.next() else { return };
    text.name(Header::Via);
    match source.take().and_then(|source| Some((Via::parse(first)?, source))) {
        Some((top, source)) => write_top_via(text, top, source),
        None => _ = text.push(first),
    }
    values.for_each(|value| _ = text.push(",").push(value));
    text.end_line();
}

/// Tells the sender where its request was seen to come from (RFC 3261 18.2.1, RFC 3581 4).
fn write_top_via(text: &mut Text, via: Via<'_>, source: SocketAddr) {
    let ip = source.ip().to_canonical();
    let mut rport = false;
    text.push(via.hop);
    for (name, value) in via.params().iter() {
        if name.eq_ignore_ascii_case("rport") {
            rport = true;
        } else if !name.eq_ignore_ascii_case("received") {
            text.push(";").push(name).push(if value.is_empty() { "" } else { "=" }).push(value);
        }
    }
    if rport || via.host().parse::<IpAddr>() != Ok(ip) {
        text.push(";received=").show(ip);
    }
    if rport {
        text.push(";rport=").show(source.port());
    }
}
