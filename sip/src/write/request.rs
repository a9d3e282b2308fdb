//! Requests to send (RFC 3261 8.1.1).

use std::fmt::Display;
use std::ops::Range;

use bytes::Bytes;

use super::Text;
use crate::{Advertised, Flow, Header, HeaderName, Method, NameAddr, Request, Tag};

/// Starts every branch that is unique to its transaction (RFC 3261 8.1.1.7).
pub(crate) const MAGIC_COOKIE: &str = "z9hG4bK";

/// RFC 3261 8.1.1.6.
const MAX_FORWARDS: &str = "70";

/// A request that lacks only its Via. Max-Forwards and Content-Length are added for it.
#[derive(Debug, Clone)]
#[must_use]
pub struct RequestBuilder {
    method: Method,
    uri: Text,
    cseq: u32,
    from_tag: Tag,
    lines: Text,
    to: Range<usize>,
    call_id: Range<usize>,
    sent_by: Option<String>,
    content_type: Text,
    body: Bytes,
}

impl RequestBuilder {
    /// A request outside any dialog, with CSeq 1. `from` and `to` are whole values such as
    /// `"Alice" <sip:alice@ptt.test>`; see [`quoted`](crate::quoted) and [`escaped`](crate::escaped).
    pub fn new(
        method: Method,
        uri: impl Display,
        from: impl Display,
        from_tag: Tag,
        to: impl Display,
        call_id: impl Display,
    ) -> Self {
        let from = format_args!("{from};tag={from_tag}");
        Self::with_tagged_from(method, uri, from, from_tag, to, call_id)
    }

    /// As [`Self::new`], where `from` has `from_tag` in it already.
    pub(crate) fn with_tagged_from(
        method: Method,
        uri: impl Display,
        from: impl Display,
        from_tag: Tag,
        to: impl Display,
        call_id: impl Display,
    ) -> Self {
        let mut lines = Text::with_capacity(512);
        let mut line = |name: Header, value: &dyn Display| {
            let start = lines.name(name).as_str().len();
            let end = lines.show(value).as_str().len();
            lines.end_line();
            start..end
        };
        line(Header::From, &from);
        let (to, call_id) = (line(Header::To, &to), line(Header::CallId, &call_id));
        let mut target = Text::with_capacity(64);
        target.show(uri);
        Self {
            method,
            uri: target,
            cseq: 1,
            from_tag,
            lines,
            to,
            call_id,
            sent_by: None,
            content_type: Text::default(),
            body: Bytes::new(),
        }
    }

    /// Sets the number in CSeq.
    pub fn cseq(self, cseq: u32) -> Self {
        Self { cseq, ..self }
    }

    /// Puts in Via the name that the peer on `flow` knows us by.
    pub(crate) fn sent_by(self, advertised: &Advertised, flow: Flow) -> Self {
        Self { sent_by: advertised.instead_of(flow), ..self }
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

    /// The packet, for sending with no transaction. `branch` must be fresh from [`Ids`](crate::Ids).
    pub fn build(&self, flow: Flow, branch: Tag) -> Bytes {
        let mut text = Text::with_capacity(self.lines.as_str().len() + 320);
        text.push(self.method.as_str()).push(" ").push(self.uri()).push(" SIP/2.0").end_line();
        text.name(Header::Via).push("SIP/2.0/").push(flow.transport.as_str()).push(" ");
        match &self.sent_by {
            Some(name) => text.push(name),
            None => text.address(flow.local),
        };
        text.push(";branch=").push(MAGIC_COOKIE).push(branch.as_str()).push(";rport").end_line();
        text.name(Header::MaxForwards).push(MAX_FORWARDS).end_line();
        text.name(Header::CSeq).show(self.cseq).push(" ").push(self.method.as_str()).end_line();
        text.append(&self.lines);
        text.into_packet(self.content_type.as_str(), &self.body)
    }

    /// The CANCEL for `invite`, or the ACK for a refusal of it (RFC 3261 9.1, 17.1.1.3).
    pub(crate) fn follow_up(invite: &Request, method: Method, to: NameAddr<'_>) -> Bytes {
        let mut text = Text::with_capacity(512);
        text.show(format_args!("{method} {} SIP/2.0", invite.uri())).end_line();
        text.header(Header::Via, invite.values(Header::Via).next().unwrap_or_default());
        text.header(Header::MaxForwards, MAX_FORWARDS);
        invite.headers(Header::Route).for_each(|route| text.header(Header::Route, route));
        text.header(Header::From, invite.from());
        text.header(Header::To, to);
        text.header(Header::CallId, invite.call_id());
        text.header(Header::CSeq, format_args!("{} {method}", invite.cseq()));
        text.into_packet("", &[])
    }

    pub(crate) fn method(&self) -> Method {
        self.method
    }

    pub(crate) fn uri(&self) -> &str {
        self.uri.as_str()
    }

    /// Call-ID, From tag and CSeq: what a response must echo.
    pub(crate) fn identity(&self) -> (&str, &str, u32) {
        (self.at(&self.call_id), self.from_tag.as_str(), self.cseq)
    }

    pub(crate) fn remote_tag(&self) -> Option<&str> {
        NameAddr::parse(self.at(&self.to))?.tag()
    }

    fn at(&self, range: &Range<usize>) -> &str {
        self.lines.as_str().get(range.clone()).unwrap_or_default()
    }
}
