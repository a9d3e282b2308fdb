//! SIP (RFC 3261) for a server, a client or a proxy: messages, transactions, dialogs and digest.
//!
//! The crate owns no socket, task, clock or source of randomness. Packets, `now` and seeds come
//! in; packets and events are polled out. It resolves no names: every message travels on a
//! [`Flow`] that the caller chose.
//!
//! ```
//! use std::time::Instant;
//! use pressel_sip::*;
//!
//! let flow = Flow::udp("192.0.2.1:5060".parse()?, "192.0.2.7:5060".parse()?);
//! let packet = "OPTIONS sip:ptt.test SIP/2.0\r\n\
//!     Via: SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK1\r\n\
//!     From: <sip:alice@ptt.test>;tag=1\r\n\
//!     To: <sip:ptt.test>\r\n\
//!     Call-ID: 1\r\n\
//!     CSeq: 1 OPTIONS\r\n\r\n";
//!
//! let now = Instant::now();
//! let mut transactions = Transactions::new([7; 32]);
//! let message = Message::parse(packet.into())?;
//! if let Received::New(incoming) = transactions.receive(now, flow, message) {
//!     let id = transactions.accept(now, &incoming, "my token")?;
//!     let ok = incoming.request.reply(Status::OK).header(Header::Allow, "INVITE, BYE");
//!     transactions.respond(now, id, ok);
//! }
//!
//! let (to, answer) = transactions.poll_transmit().expect("an answer");
//! assert_eq!(to, flow);
//! assert!(answer.starts_with(b"SIP/2.0 200 OK\r\n"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(test), warn(clippy::indexing_slicing, clippy::string_slice))]

mod dialog;
mod digest;
mod ids;
mod message;
mod multipart;
mod priority;
mod proxy;
mod transaction;
mod transport;
mod value;
mod write;

pub use dialog::{Dialog, DialogParts, OutOfOrder};
pub use digest::{Algorithm, Authenticator, Challenge, Credentials, Ha1, Verdict};
pub use ids::{Ids, Tag};
pub use message::{
    Envelope, Flaw, Header, HeaderName, MAX_MESSAGE, Message, Method, ParseError, Request,
    Response, Status,
};
pub use multipart::{Multipart, Part};
pub use priority::{Namespace, Priorities, PriorityError, ResourcePriority};
pub use proxy::{Forward, Proxy, Relay, Route, Side, Trust, Unfit};
pub use transaction::{
    ClientId, Event, Failure, Full, Incoming, Limits, Received, ServerId, Transactions,
};
pub use transport::{
    Advertised, BindingRequest, Datagram, Flow, Frame, Framer, PING, PONG, Transport,
};
pub use value::{NameAddr, Params, Scheme, Uri, Via};
pub use write::{RequestBuilder, ResponseBuilder, escaped, quoted};
