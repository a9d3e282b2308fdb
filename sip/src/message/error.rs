//! Why a packet is not a message, and how to tell its sender.

use std::fmt;

use bytes::Bytes;

use super::head::MAX_HEADERS;
use super::{Head, Header, MAX_MESSAGE, Status};
use crate::write::ResponseWriter;
use crate::{Flow, Tag, Via};

/// What is wrong with a message. The text never quotes the message, so it is safe to log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// It is longer than [`MAX_MESSAGE`].
    #[error("message is longer than {MAX_MESSAGE} bytes")]
    TooLarge,
    /// It has more header lines than any real path produces.
    #[error("message has more than {MAX_HEADERS} header lines")]
    TooManyHeaders,
    /// The headers have no end.
    #[error("no empty line ends the headers")]
    Truncated,
    /// The body is not all there.
    #[error("body is shorter than Content-Length")]
    ShortBody,
    /// The first line is not SIP.
    #[error("first line is neither a request line nor a status line")]
    StartLine,
    /// It is another version of SIP.
    #[error("version is not SIP/2.0")]
    Version,
    /// The Request-URI cannot be read.
    #[error("Request-URI is malformed")]
    RequestUri,
    /// A line among the headers is not `name: value`.
    #[error("a header line lacks a name or a colon")]
    HeaderLine,
    /// A mandatory header is absent.
    #[error("{0} header is missing")]
    Missing(Header),
    /// A mandatory header cannot be read.
    #[error("{0} header is malformed")]
    Malformed(Header),
    /// A header that may appear once appears again.
    #[error("{0} header is given twice")]
    Repeated(Header),
    /// The two places that name the method disagree.
    #[error("CSeq names another method than the request line")]
    MethodMismatch,
}

/// A packet that is not a usable SIP message.
#[derive(Clone, thiserror::Error)]
#[error("{flaw}")]
pub struct ParseError {
    flaw: Flaw,
    head: Box<Head>,
}

impl ParseError {
    pub(crate) fn new(flaw: Flaw, head: Head) -> Self {
        Self { flaw, head: Box::new(head) }
    }

    /// What is wrong.
    pub fn flaw(&self) -> Flaw {
        self.flaw
    }

    /// The 400, 505 or 513 for a packet that came on `source`, and where to send it. There is none
    /// for a response, an ACK, or a request whose top Via cannot be read.
    pub fn refusal(&self, source: Flow) -> Option<(Flow, Bytes)> {
        let head = &*self.head;
        let method = head.start_line().split_ascii_whitespace().next()?;
        if method == "ACK" || method.contains('/') {
            return None;
        }
        let via = Via::parse(head.values(Header::Via).next()?)?;
        let status = match self.flaw {
            Flaw::TooLarge | Flaw::TooManyHeaders => Status::MESSAGE_TOO_LARGE,
            Flaw::Version => Status::VERSION_NOT_SUPPORTED,
            _ => Status::BAD_REQUEST,
        };
        let to = head.lines(Header::To).next().and_then(crate::NameAddr::parse);
        let tag = to.filter(|to| to.tag().is_none()).map(|_| Tag::stateless(head.as_str()));
        let reason = format!("{} ({})", status.reason(), self.flaw);
        let response = ResponseWriter::begin(head, source.remote, status, &reason, tag);
        Some((source.for_reply(&via), response.finish("", &[])))
    }
}

impl fmt::Debug for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ParseError").field(&self.flaw).finish()
    }
}
