//! How messages travel (RFC 3261 18), short of the sockets.

mod advertised;
mod datagram;
mod flow;
mod framer;

pub use advertised::Advertised;
pub use datagram::{BindingRequest, Datagram};
pub use flow::{Flow, Transport};
pub use framer::{Frame, Framer, PING, PONG};
