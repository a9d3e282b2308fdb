//! How messages lie in a connection's bytes.

use bytes::Bytes;
use pressel_sip::{Flow, Frame, Framer, PONG};

/// Something whole that has come.
pub(super) enum Unit {
    Message(Bytes),
    /// A keep-alive or a handshake, and the bytes that answer it, if any.
    Reply(Bytes),
}

/// Nothing more can be read.
pub(super) struct Ending {
    /// What the peer did wrong, unless it has only said goodbye.
    pub(super) fault: Option<String>,
    /// The last bytes to write.
    pub(super) farewell: Bytes,
}

pub(super) trait Framing: Send {
    /// Takes one read. Call [`Self::pop`] until it has no more before the next.
    fn push(&mut self, bytes: &[u8]);

    fn pop(&mut self) -> Result<Option<Unit>, Ending>;

    /// The bytes to write for a message.
    fn wrap(&mut self, message: Bytes) -> Bytes;

    /// Whether something is known to have come in part, so that a peer which stalls is timed out.
    fn is_mid_message(&self) -> bool;
}

/// One message after another, as on TCP and TLS.
impl Framing for (Framer, Flow) {
    fn push(&mut self, bytes: &[u8]) {
        self.0.push(bytes);
    }

    fn pop(&mut self) -> Result<Option<Unit>, Ending> {
        let frame = self.0.pop().map_err(|error| Ending {
            farewell: error.refusal(self.1).map(|(_, refusal)| refusal).unwrap_or_default(),
            fault: Some(error.to_string()),
        })?;
        Ok(frame.map(|frame| match frame {
            Frame::Message(packet) => Unit::Message(packet),
            Frame::Ping => Unit::Reply(PONG.into()),
            Frame::Pong => Unit::Reply(Bytes::new()),
        }))
    }

    fn wrap(&mut self, message: Bytes) -> Bytes {
        message
    }

    fn is_mid_message(&self) -> bool {
        self.0.is_mid_message()
    }
}
