//! What the transaction layer tells its owner.

use std::collections::VecDeque;

use bytes::Bytes;

use super::{ClientId, ServerId};
use crate::{Flow, Message, Request, Response, ResponseBuilder};

/// What became of a received message.
#[derive(Debug)]
#[must_use]
#[non_exhaustive]
pub enum Received {
    /// A new request other than ACK and CANCEL, to be accepted or refused.
    New(Incoming),
    /// The layer dealt with it. Anything that the owner needs to know is an [`Event`].
    Handled,
    /// A repeat of something already seen.
    Repeat,
    /// A response or ACK that matches nothing, such as the ACK for a stateless refusal.
    Stray(Message),
}

/// A new request, for which no state exists yet. Dropping it leaves no trace.
#[derive(Debug, Clone)]
pub struct Incoming {
    /// The request.
    pub request: Request,
    /// The flow that it came on.
    pub flow: Flow,
    pub(crate) id: ServerId,
}

impl Incoming {
    /// What [`Transactions::refuse`](crate::Transactions::refuse) would send, and where.
    pub fn stateless(&self, response: &ResponseBuilder) -> (Flow, Bytes) {
        (self.flow.for_reply(&self.request.via()), response.build(self.flow.remote))
    }

    /// The transaction that it will be, if it is accepted. A repeat of it has the same.
    pub fn id(&self) -> ServerId {
        self.id
    }
}

/// Something that happened to a transaction, with the token that it was given.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event<T> {
    /// A provisional or final response. A 2xx to INVITE needs [`ack`](super::Transactions::ack).
    Response {
        /// The transaction.
        id: ClientId,
        /// Its token.
        token: T,
        /// The response.
        response: Response,
    },
    /// A further 2xx to one INVITE, from another phone. It needs an ACK, and a BYE if unwanted.
    /// For an INVITE that was forwarded, every further 2xx, repeats included.
    Forked {
        /// The transaction.
        id: ClientId,
        /// Its token.
        token: T,
        /// The response.
        response: Response,
    },
    /// No final response will come.
    Failed {
        /// The transaction.
        id: ClientId,
        /// Its token.
        token: T,
        /// Where it was sent.
        flow: Flow,
        /// Why not.
        cause: Failure,
    },
    /// Our 2xx to an INVITE was acknowledged.
    Ack {
        /// The INVITE's transaction.
        id: ServerId,
        /// Its token.
        token: T,
        /// The ACK, which may carry an SDP answer.
        request: Request,
    },
    /// Our 2xx to an INVITE was never acknowledged. End the call with BYE (RFC 3261 13.3.1.4).
    NoAck {
        /// The INVITE's transaction.
        id: ServerId,
        /// Its token.
        token: T,
    },
    /// The caller gave up. The CANCEL has its 200; the owner still answers the INVITE, with 487.
    Cancelled {
        /// The INVITE's transaction.
        id: ServerId,
        /// Its token.
        token: T,
        /// The CANCEL, which may carry a Reason.
        request: Request,
    },
    /// The owner was silent for too long: four minutes on an INVITE, which now has a 408, or 32 s
    /// on another request, which is dropped (RFC 4320).
    Unanswered {
        /// The transaction.
        id: ServerId,
        /// Its token.
        token: T,
    },
}

impl<T> Event<T> {
    /// The token of the transaction that it happened to.
    pub fn token(&self) -> &T {
        match self {
            Self::Response { token, .. }
            | Self::Forked { token, .. }
            | Self::Failed { token, .. }
            | Self::Ack { token, .. }
            | Self::NoAck { token, .. }
            | Self::Cancelled { token, .. }
            | Self::Unanswered { token, .. } => token,
        }
    }
}

/// Why a request got no final response.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// Timer B or F ran out, or the wait after a CANCEL.
    #[error("no final response within 32 s")]
    Timeout,
    /// Its connection closed.
    #[error("the connection closed")]
    FlowClosed,
    /// It was never sent: the table is full of unanswered requests.
    #[error("too many requests are awaiting a response")]
    Full,
}

/// The table of server transactions is full. Refuse the request with 503.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("too many server transactions")]
pub struct Full;

/// Output that awaits polling. A message or a timer adds at most two packets and one event.
pub(super) struct Outbox<T> {
    pub(super) packets: VecDeque<(Flow, Bytes)>,
    pub(super) events: VecDeque<Event<T>>,
}

impl<T> Outbox<T> {
    pub(super) fn send(&mut self, flow: Flow, packet: Bytes) {
        self.packets.push_back((flow, packet));
    }

    pub(super) fn report(&mut self, event: Event<T>) {
        self.events.push_back(event);
    }
}
