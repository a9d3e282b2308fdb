//! What requests and responses have in common: headers and a body.

use std::fmt;

use bytes::Bytes;

use super::head::Span;
use super::{Flaw, Head, Header, HeaderName, Method};
use crate::value::syntax::{is_token, number};
use crate::{NameAddr, Params, Via, multipart};

/// The headers and body of a message. [`Request`](crate::Request), [`Response`](crate::Response)
/// and [`Message`](crate::Message) all dereference to it.
pub struct Envelope {
    pub(crate) head: Head,
    pub(super) mandatory: Mandatory,
    pub(super) body: Bytes,
}

/// The headers that every message has (RFC 3261 8.1.1), checked once.
pub(super) struct Mandatory {
    via: Span,
    from: Span,
    from_tag: Option<Span>,
    to: Span,
    to_tag: Option<Span>,
    call_id: Span,
    cseq: u32,
    method: Method,
    pub(super) method_name: Span,
}

impl Mandatory {
    pub(super) fn check(head: &Head) -> Result<Self, Flaw> {
        let via = head.values(Header::Via).next().ok_or(Flaw::Missing(Header::Via))?;
        Via::parse(via).ok_or(Flaw::Malformed(Header::Via))?;
        let from = single(head, Header::From, party)?;
        let to = single(head, Header::To, party)?;
        let call_id = single(head, Header::CallId, |id| {
            (!id.is_empty() && id.bytes().all(|byte| byte > b' ')).then_some(id)
        })?;
        let (cseq, method) = single(head, Header::CSeq, |value| {
            let (cseq, method) = value.split_once([' ', '\t'])?;
            number(cseq).zip(Some(method.trim_ascii()).filter(|name| is_token(name.as_bytes())))
        })?;
        Ok(Self {
            via: head.span_of(via),
            from: head.span_of(from.as_str()),
            from_tag: from.tag().map(|tag| head.span_of(tag)),
            to: head.span_of(to.as_str()),
            to_tag: to.tag().map(|tag| head.span_of(tag)),
            call_id: head.span_of(call_id),
            cseq,
            method: Method::lookup(method),
            method_name: head.span_of(method),
        })
    }
}

/// With two tags, a proxy and this server might disagree on whether a request is in a dialog.
fn party(value: &str) -> Option<NameAddr<'_>> {
    let is_tag = |(name, _): &(&str, &str)| name.eq_ignore_ascii_case("tag");
    NameAddr::parse(value).filter(|it| it.params().iter().filter(is_tag).count() <= 1)
}

fn single<'a, V>(head: &'a Head, name: Header, read: fn(&'a str) -> Option<V>) -> Result<V, Flaw> {
    let mut lines = head.lines(name);
    match (lines.next(), lines.next()) {
        (Some(value), None) => read(value).ok_or(Flaw::Malformed(name)),
        (Some(_), Some(_)) => Err(Flaw::Repeated(name)),
        (None, _) => Err(Flaw::Missing(name)),
    }
}

impl Envelope {
    /// The bytes of its head and body.
    pub fn size(&self) -> usize {
        self.head.as_str().len() + self.body().len()
    }

    /// The method of this request, or of the request that this response answers.
    pub fn method(&self) -> Method {
        self.mandatory.method
    }

    /// The method as it was written, which names a [`Method::Other`].
    pub fn method_name(&self) -> &str {
        self.head.at(self.mandatory.method_name)
    }

    /// The Call-ID.
    pub fn call_id(&self) -> &str {
        self.head.at(self.mandatory.call_id)
    }

    /// The number in CSeq.
    pub fn cseq(&self) -> u32 {
        self.mandatory.cseq
    }

    /// The top Via.
    pub fn via(&self) -> Via<'_> {
        Via::parse(self.head.at(self.mandatory.via)).unwrap_or(Via::EMPTY)
    }

    /// From.
    pub fn from(&self) -> NameAddr<'_> {
        NameAddr::parse(self.head.at(self.mandatory.from)).unwrap_or(NameAddr::EMPTY)
    }

    /// To.
    pub fn to(&self) -> NameAddr<'_> {
        NameAddr::parse(self.head.at(self.mandatory.to)).unwrap_or(NameAddr::EMPTY)
    }

    /// The tag in From.
    pub fn from_tag(&self) -> Option<&str> {
        self.mandatory.from_tag.map(|tag| self.head.at(tag))
    }

    /// The tag in To. A request that has one claims to be inside a dialog.
    pub fn to_tag(&self) -> Option<&str> {
        self.mandatory.to_tag.map(|tag| self.head.at(tag))
    }

    /// The first Contact, if it is an address.
    pub fn contact(&self) -> Option<NameAddr<'_>> {
        self.values(Header::Contact).next().and_then(NameAddr::parse)
    }

    /// The whole value of the first line with this name.
    pub fn header(&self, name: impl HeaderName) -> Option<&str> {
        self.head.lines(name).next()
    }

    /// The whole value of each line with this name, for headers that are not lists.
    pub fn headers(&self, name: impl HeaderName) -> impl Iterator<Item = &str> {
        self.head.lines(name)
    }

    /// Each item of a comma-separated header, over all its lines.
    pub fn values(&self, name: impl HeaderName) -> impl Iterator<Item = &str> {
        self.head.values(name)
    }

    /// The number in a header such as Expires, Max-Forwards or Session-Expires.
    pub fn number(&self, name: impl HeaderName) -> Option<u32> {
        number(Params::split(self.header(name)?).0)
    }

    /// Whether Require lists this option tag.
    pub fn requires(&self, option: &str) -> bool {
        self.values(Header::Require).any(|listed| listed.eq_ignore_ascii_case(option))
    }

    /// Whether Supported or Require lists this option tag.
    pub fn supports(&self, option: &str) -> bool {
        self.values(Header::Supported).any(|listed| listed.eq_ignore_ascii_case(option))
            || self.requires(option)
    }

    /// The option tags in Require that are not among `supported`: what a 420 must list.
    pub fn unsupported<'a>(&'a self, supported: &'a [&str]) -> impl Iterator<Item = &'a str> {
        self.values(Header::Require)
            .filter(|required| !supported.iter().any(|ours| ours.eq_ignore_ascii_case(required)))
    }

    /// The body's media type without its parameters, in the sender's case.
    pub fn content_type(&self) -> Option<&str> {
        self.header(Header::ContentType).map(|value| Params::split(value).0)
    }

    /// The body, which may be empty.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body if it has this media type, or else its first part that has.
    pub fn part(&self, media_type: &str) -> Option<&[u8]> {
        let content_type = self.header(Header::ContentType).filter(|_| !self.body.is_empty())?;
        multipart::find(content_type, &self.body, media_type)
    }
}

/// Leaves out the headers, which may hold credentials.
impl fmt::Debug for Envelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Envelope")
            .field("start_line", &self.head.start_line())
            .field("call_id", &self.call_id())
            .field("cseq", &self.cseq())
            .finish_non_exhaustive()
    }
}
