//! SIP over WebSocket (RFC 7118), as a server: a handshake, and then one SIP message in each of
//! WebSocket's.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use bytes::Bytes;
use pressel_sip::{MAX_MESSAGE, PING, PONG};
use tungstenite::handshake::machine::TryParse;
use tungstenite::handshake::server::{Request, create_response, write_response};
use tungstenite::http::HeaderValue;
use tungstenite::http::header::SEC_WEBSOCKET_PROTOCOL;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::protocol::{CloseFrame, Role, WebSocketConfig, WebSocketContext};
use tungstenite::{Error, Message, Utf8Bytes};

use super::framing::{Ending, Framing, Unit};

/// RFC 7118 4.1.
const SUBPROTOCOL: &str = "sip";
/// A browser's request is under 1 kB, but for its cookies.
const MAX_HANDSHAKE: usize = 16 * 1024;
/// Each connection holds this much while it idles, and a usual message fits.
const BUFFER: usize = 2048;

/// What tungstenite takes for a socket.
#[derive(Default)]
struct Pipe {
    unread: VecDeque<u8>,
    unsent: Vec<u8>,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            self.unread = VecDeque::new();
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.unread.read(buffer)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unsent.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct WebSocket {
    pipe: Pipe,
    /// Once the handshake is done.
    context: Option<WebSocketContext>,
}

impl WebSocket {
    pub(super) fn new() -> Self {
        Self { pipe: Pipe::default(), context: None }
    }

    /// Returns whether the request was whole, and so has been answered.
    fn shake_hands(&mut self) -> Result<bool, String> {
        let parsed = Request::try_parse(self.pipe.unread.make_contiguous());
        let Some((length, request)) = parsed.map_err(|error| error.to_string())? else {
            let has_room = self.pipe.unread.len() <= MAX_HANDSHAKE;
            return has_room.then_some(false).ok_or_else(|| "the request is too long".into());
        };
        let mut response = create_response(&request).map_err(|error| error.to_string())?;
        let lists = request.headers().get_all(SEC_WEBSOCKET_PROTOCOL).iter();
        let mut offered = lists.filter_map(|list| list.to_str().ok()).flat_map(|it| it.split(','));
        if !offered.any(|name| name.trim() == SUBPROTOCOL) {
            return Err("the subprotocol is not among those offered".into());
        }
        response
            .headers_mut()
            .insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(SUBPROTOCOL));
        write_response(&mut self.pipe, &response).map_err(|error| error.to_string())?;
        self.pipe.unread.drain(..length);
        let config = WebSocketConfig::default()
            .read_buffer_size(BUFFER)
            .write_buffer_size(0)
            .max_frame_size(Some(MAX_MESSAGE))
            .max_message_size(Some(MAX_MESSAGE));
        self.context = Some(WebSocketContext::new(Role::Server, Some(config)));
        Ok(true)
    }

    fn unsent(&mut self) -> Bytes {
        if let Some(context) = &mut self.context {
            _ = context.flush(&mut self.pipe);
        }
        std::mem::take(&mut self.pipe.unsent).into()
    }
}

impl Framing for WebSocket {
    fn push(&mut self, bytes: &[u8]) {
        self.pipe.unread.extend(bytes);
    }

    fn pop(&mut self) -> Result<Option<Unit>, Ending> {
        let Some(context) = &mut self.context else {
            let done = self.shake_hands().map_err(refusal)?;
            return Ok(done.then(|| Unit::Reply(self.unsent())));
        };
        let message = match context.read(&mut self.pipe) {
            Ok(Message::Text(text)) => Bytes::from(text),
            Ok(Message::Binary(bytes)) => bytes,
            Ok(Message::Close(_)) => return Err(Ending { fault: None, farewell: self.unsent() }),
            Ok(_) => return Ok(Some(Unit::Reply(self.unsent()))),
            Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => return Ok(None),
            Err(error) => {
                let is_size = matches!(error, Error::Capacity(_));
                let code = if is_size { CloseCode::Size } else { CloseCode::Protocol };
                _ = context.close(&mut self.pipe, Some(CloseFrame { code, reason: "".into() }));
                return Err(Ending { fault: Some(error.to_string()), farewell: self.unsent() });
            }
        };
        Ok(Some(match &message[..] {
            PING => Unit::Reply(self.wrap(PONG.into())),
            // A copy, so that a message which is kept does not pin the whole buffer.
            message => Unit::Message(Bytes::copy_from_slice(message)),
        }))
    }

    /// As text where that can be, since not every client reads binary messages (RFC 7118 4.2).
    fn wrap(&mut self, message: Bytes) -> Bytes {
        let text = Utf8Bytes::try_from(message.clone());
        if let Some(context) = &mut self.context {
            _ = context.write(&mut self.pipe, text.map_or(Message::Binary(message), Message::Text));
        }
        self.unsent()
    }

    fn is_mid_message(&self) -> bool {
        self.context.is_none() && !self.pipe.unread.is_empty()
    }
}

fn refusal(fault: String) -> Ending {
    let body =
        format!("This port takes WebSocket with the subprotocol \"{SUBPROTOCOL}\": {fault}\n");
    let response = format!(
        "HTTP/1.1 400 Bad Request\r\nSec-WebSocket-Version: 13\r\nContent-Type: text/plain\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    Ending { fault: Some(fault), farewell: response.into() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The example of RFC 6455 1.3.
    const REQUEST: &str = "GET / HTTP/1.1\r\nHost: ptt.test\r\nUpgrade: websocket\r\n\
        Connection: Upgrade\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\
        Sec-WebSocket-Protocol: chat, sip\r\nSec-WebSocket-Version: 13\r\n\r\n";

    /// The messages that come of `bytes`, given one at a time, and all that is written in reply.
    fn run(bytes: &[u8]) -> (Vec<Bytes>, Vec<u8>) {
        let (mut socket, mut messages, mut written) = (WebSocket::new(), Vec::new(), Vec::new());
        for byte in bytes {
            socket.push(&[*byte]);
            while let Some(unit) = socket.pop().transpose() {
                match unit {
                    Ok(Unit::Message(message)) => messages.push(message),
                    Ok(Unit::Reply(reply)) => written.extend(reply),
                    Err(ending) => return (messages, [written, ending.farewell.into()].concat()),
                }
            }
        }
        (messages, written)
    }

    /// With a mask of zeros.
    fn frame(first: u8, payload: &[u8]) -> Vec<u8> {
        [&[first, 0x80 | payload.len() as u8, 0, 0, 0, 0], payload].concat()
    }

    #[test]
    fn a_message_in_fragments_is_one_message_and_both_kinds_of_ping_are_answered() {
        let frames =
            [frame(0x01, b"OPT"), frame(0x89, b"!"), frame(0x80, b"IONS"), frame(0x81, PING)];
        let (messages, written) = run(&[REQUEST.as_bytes(), &frames.concat()].concat());

        assert_eq!(messages, ["OPTIONS"]);
        assert!(String::from_utf8_lossy(&written).contains("s3pPLMBiTxaQ9kYGzzhZRbK+xOo="));
        assert!(written.ends_with(b"\r\n\r\n\x8a\x01!\x81\x02\r\n"));
    }

    #[test]
    fn what_is_not_sip_over_websocket_is_told_so() {
        let wrong =
            [&REQUEST.replace(", sip", ""), "GET / HTTP/1.1\r\n\r\n", "OPTIONS sip:a SIP/2.0\r\n"];
        for request in wrong {
            assert!(run(request.as_bytes()).1.starts_with(b"HTTP/1.1 400 "), "{request}");
        }
        let gigabyte = [0x82, 0xff, 0, 0, 0, 0, 0x40, 0, 0, 0, 0, 0, 0, 0];
        let (_, written) = run(&[REQUEST.as_bytes(), &gigabyte].concat());
        assert!(written.ends_with(&[0x88, 2, 0x03, 0xf1]), "closed with 1009");
    }

    proptest! {
        #[test]
        fn noise_after_the_handshake_does_no_harm(noise: Vec<u8>) {
            let (messages, _) = run(&[REQUEST.as_bytes(), &noise].concat());
            prop_assert!(messages.concat().len() <= noise.len());
        }
    }
}
