//! The server's end of a WebRTC transport, with no I/O: ICE-lite finds the browser's address, and
//! DTLS agrees on keys. The audio itself never comes here: the relay carries it, as SRTP.

mod dtls;
mod ice;

pub(crate) use self::dtls::Handshake;
#[cfg(test)]
pub(crate) use self::dtls::certificate;
pub(crate) use self::ice::{Check, Credentials};
