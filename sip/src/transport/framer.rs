//! Cuts a byte stream into messages (RFC 3261 18.3) and keep-alives (RFC 5626 4.4.1).

use bytes::{Buf, Bytes, BytesMut};

use crate::message::Head;
use crate::{Flaw, MAX_MESSAGE, ParseError};

/// The keep-alive that the end which opened a connection sends.
pub const PING: &[u8] = b"\r\n\r\n";

/// The answer to a [`PING`].
pub const PONG: &[u8] = b"\r\n";

/// Bytes held: a message that lacks its last byte, and one read of 256 KiB.
const MAX_BUFFERED: usize = MAX_MESSAGE + 256 * 1024;

/// One thing from a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Frame {
    /// Something for [`Message::parse`](crate::Message::parse).
    Message(Bytes),
    /// A keep-alive, to be answered with [`PONG`].
    Ping,
    /// The answer to our [`PING`].
    Pong,
}

/// The reading half of one connection. An idle one holds no buffer.
///
/// Two pongs look like a ping, so each end listens only for what its role can receive.
#[derive(Debug)]
pub struct Framer {
    role: Role,
    buffer: BytesMut,
    state: State,
}

#[derive(Debug, Clone, Copy)]
enum Role {
    Server,
    Client,
}

#[derive(Debug)]
enum State {
    Between {
        half_ping: bool,
    },
    /// The first `searched` bytes do not hold the end of the headers.
    Head {
        searched: usize,
    },
    /// The message is `len` bytes in all.
    Body {
        len: usize,
    },
    Broken(ParseError),
}

const IDLE: State = State::Between { half_ping: false };

impl Framer {
    /// For a connection that we accepted. It reports pings.
    pub fn server() -> Self {
        Self { role: Role::Server, buffer: BytesMut::new(), state: IDLE }
    }

    /// For a connection that we opened. It reports pongs.
    pub fn client() -> Self {
        Self { role: Role::Client, ..Self::server() }
    }

    /// Takes one read of up to 256 KiB. Call [`Self::pop`] until it has no more before the next.
    pub fn push(&mut self, bytes: &[u8]) {
        match self.state {
            State::Broken(_) => {}
            _ if self.buffer.len() + bytes.len() > MAX_BUFFERED => self.fail(Flaw::TooLarge),
            _ => self.buffer.extend_from_slice(bytes),
        }
    }

    /// The next whole frame. After an error the start of the next message cannot be found: send
    /// its [`refusal`](ParseError::refusal) and close the connection.
    pub fn pop(&mut self) -> Result<Option<Frame>, ParseError> {
        loop {
            match self.state {
                State::Between { .. } if self.buffer.is_empty() => {
                    self.buffer = BytesMut::new();
                    return Ok(None);
                }
                State::Between { half_ping } => {
                    if let Some(keep_alive) = self.step_between(half_ping) {
                        return Ok(Some(keep_alive));
                    }
                }
                State::Head { searched } => match end_of_head(&self.buffer, searched) {
                    Some(head_len) => self.measure(head_len),
                    None if self.buffer.len() > MAX_MESSAGE => self.fail(Flaw::TooLarge),
                    None => {
                        self.state = State::Head { searched: self.buffer.len() };
                        return Ok(None);
                    }
                },
                State::Body { len } if self.buffer.len() < len => return Ok(None),
                State::Body { len } => {
                    // A copy, so that a message which is kept does not pin the whole read.
                    let message = self.copy(len);
                    self.buffer.advance(len);
                    self.state = IDLE;
                    return Ok(Some(Frame::Message(message)));
                }
                State::Broken(ref error) => return Err(error.clone()),
            }
        }
    }

    /// Whether part of a message has come, so that a peer which stalls there can be timed out.
    pub fn is_mid_message(&self) -> bool {
        matches!(self.state, State::Head { .. } | State::Body { .. })
    }

    /// Takes one byte of a line end, or sees that a message starts.
    fn step_between(&mut self, half_ping: bool) -> Option<Frame> {
        let (frame, half_ping) = match (self.buffer.first(), self.role) {
            (Some(b'\r'), _) => (None, half_ping),
            (Some(b'\n'), Role::Client) => (Some(Frame::Pong), false),
            (Some(b'\n'), Role::Server) => (half_ping.then_some(Frame::Ping), !half_ping),
            _ => {
                self.state = State::Head { searched: 0 };
                return None;
            }
        };
        self.buffer.advance(1);
        self.state = State::Between { half_ping };
        frame
    }

    /// Uses the parser's own reader, so that the two cannot disagree on a length.
    fn measure(&mut self, head_len: usize) {
        let head = Head::read(&self.copy(head_len));
        // Linphone leaves Content-Length out when there is no body.
        let len = head.content_length().map(|body| head_len.saturating_add(body.unwrap_or(0)));
        match (len, head.flaw()) {
            (Ok(len), _) if len > MAX_MESSAGE => self.fail(Flaw::TooLarge),
            // Content-Length may be among the lines that were not read.
            (Err(flaw), _) | (_, Some(flaw @ Flaw::TooManyHeaders)) => self.fail(flaw),
            (Ok(len), _) => self.state = State::Body { len },
        }
    }

    fn copy(&self, len: usize) -> Bytes {
        Bytes::copy_from_slice(self.buffer.get(..len).unwrap_or_default())
    }

    fn fail(&mut self, flaw: Flaw) {
        let unread = std::mem::take(&mut self.buffer).freeze();
        self.state = State::Broken(ParseError::new(flaw, Head::read(&unread)));
    }
}

/// The length of the headers with their empty line, which ends after the first `searched` bytes.
fn end_of_head(buffer: &[u8], searched: usize) -> Option<usize> {
    memchr::memchr_iter(b'\n', buffer.get(searched..)?).map(|at| searched + at + 1).find(|&end| {
        matches!(buffer.get(..end), Some([.., b'\n', b'\n'] | [.., b'\n', b'\r', b'\n']))
    })
}
