//! The transaction layer (RFC 3261 17, RFC 6026).

mod answered;
mod client;
mod clients;
mod detour;
mod event;
mod key;
mod server;
mod servers;
mod table;
mod timers;

use std::collections::VecDeque;
use std::fmt;
use std::time::Instant;

use bytes::Bytes;

use clients::Clients;
use event::Outbox;
pub use event::{Event, Failure, Full, Incoming, Received};
use key::Keys;
pub use key::{ClientId, ServerId};
use servers::Servers;

use crate::{
    Advertised, Flow, Ids, Message, Method, Request, RequestBuilder, ResponseBuilder, Status, Tag,
};

/// Timers of each side run in one call: about a millisecond of work, so that a mass time-out
/// cannot hold up an emergency.
const MAX_TIMERS_PER_CALL: usize = 128;

/// The sizes of the tables.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Limits {
    /// Server transactions. One lasts 32 s over UDP, so the default carries 8,000 requests a second.
    pub servers: usize,
    /// Client transactions, with the same default.
    pub clients: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { servers: 1 << 18, clients: 1 << 18 }
    }
}

/// All the transactions of one SIP element. Each carries a token `T` that comes back in its events.
///
/// After each call that takes `&mut self`, drain [`Self::poll_transmit`] and [`Self::poll_event`],
/// and arrange to call [`Self::handle_timeout`] at [`Self::next_timeout`].
pub struct Transactions<T> {
    ids: Ids,
    advertised: Advertised,
    servers: Servers<T>,
    clients: Clients<T>,
    out: Outbox<T>,
}

impl<T: Clone> Transactions<T> {
    /// With the default limits. `seed` must be secret, and new at each start.
    pub fn new(seed: [u8; 32]) -> Self {
        Self::with_limits(seed, Limits::default())
    }

    /// With tables of the given sizes.
    pub fn with_limits(seed: [u8; 32], limits: Limits) -> Self {
        let mut ids = Ids::derived(seed, "transactions");
        let keys = Keys::new(ids.key());
        Self {
            servers: Servers::new(keys, Ids::new(ids.seed()), limits.servers),
            clients: Clients::new(keys, limits.clients),
            ids,
            advertised: Advertised::default(),
            out: Outbox { packets: VecDeque::new(), events: VecDeque::new() },
        }
    }

    /// Sets what goes in the Via of each request from now on.
    pub fn advertise(&mut self, advertised: Advertised) {
        self.advertised = advertised;
    }

    /// Takes a message that came on `flow`. This never adds to the tables.
    pub fn receive(&mut self, now: Instant, flow: Flow, message: Message) -> Received {
        match message {
            Message::Request(request) => self.servers.receive(now, flow, request, &mut self.out),
            Message::Response(response) => self.clients.receive(now, response, &mut self.out),
        }
    }

    /// Answers once and keeps nothing (RFC 3261 8.2.7): a repeat of the request will be new again.
    /// For challenges, refusals and whatever else is due to a sender who has proved nothing.
    pub fn refuse(&mut self, incoming: &Incoming, response: ResponseBuilder) {
        let (flow, packet) = incoming.stateless(&response);
        self.out.send(flow, packet);
    }

    /// Starts a server transaction, to be answered by [`Self::respond`]. An INVITE that has no
    /// response within 200 ms gets 100 Trying.
    pub fn accept(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        token: T,
    ) -> Result<ServerId, Full> {
        self.servers.accept(now, incoming, token)
    }

    /// As [`Self::accept`], but a full table gives up its oldest completed transaction. It fails
    /// only if every transaction still awaits a response from us, or the ACK for a 2xx.
    pub fn accept_urgent(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        token: T,
    ) -> Result<ServerId, Full> {
        self.servers.make_room();
        self.servers.accept(now, incoming, token)
    }

    /// Whether a request was accepted, and its transaction has not ended.
    pub fn has(&self, id: ServerId) -> bool {
        self.servers.has(id)
    }

    /// The transaction that `request` belongs to. For a CANCEL, that is its INVITE's.
    pub fn server_of(&self, request: &Request) -> ServerId {
        self.servers.key(request)
    }

    /// The request of a server transaction, for as long as it has no final response.
    pub fn request(&self, id: ServerId) -> Option<&Request> {
        self.servers.request(id)
    }

    /// Sends a response, and repeats it as needed. After a final response this does nothing.
    pub fn respond(&mut self, now: Instant, id: ServerId, response: ResponseBuilder) {
        self.servers.respond(now, id, response, &mut self.out);
    }

    /// Exchanges its supplies of branches and of tags for these, so that what is drawn for one
    /// party leaves the values that others get as they would have been.
    pub fn swap_ids(&mut self, [branches, tags]: &mut [Ids; 2]) {
        std::mem::swap(&mut self.ids, branches);
        std::mem::swap(self.servers.ids(), tags);
    }

    /// Sends a request other than ACK or CANCEL. It ends in one final [`Event::Response`] or one
    /// [`Event::Failed`]. An INVITE that is ringing has no time limit: [`Self::cancel`] it.
    pub fn send(
        &mut self,
        now: Instant,
        flow: Flow,
        request: RequestBuilder,
        token: T,
    ) -> ClientId {
        let request = request.sent_by(&self.advertised, flow);
        self.clients.send(now, flow, &request, self.ids.tag(), token, &mut self.out)
    }

    /// Sends a request whose fate does not matter, and keeps nothing. Its response will be stray.
    pub fn send_once(&mut self, flow: Flow, request: RequestBuilder) {
        self.out.send(flow, request.sent_by(&self.advertised, flow).build(flow, self.ids.tag()));
    }

    /// Sends the ACK for a 2xx to the INVITE `id`, and again whenever that 2xx is repeated.
    pub fn ack(&mut self, id: ClientId, flow: Flow, ack: RequestBuilder) {
        let ack = ack.sent_by(&self.advertised, flow);
        let packet = ack.build(flow, self.ids.tag());
        self.out.send(flow, packet.clone());
        self.clients.keep_ack(id, ack.remote_tag(), flow, packet);
    }

    /// Cancels an INVITE, as soon as it has had a provisional response. The outcome is still
    /// reported: a 487, a time-out, or a 2xx that crossed the CANCEL and needs an ACK and a BYE.
    pub fn cancel(&mut self, now: Instant, id: ClientId) {
        self.clients.cancel(now, id, &mut self.out);
    }

    /// Stops repeating a request and forgets it. Responses to it will be stray.
    pub fn abandon(&mut self, id: ClientId) {
        self.clients.abandon(id);
    }

    /// Has requests of over `bytes` try TCP in place of UDP, from the same address to the same
    /// (RFC 3261 18.1.1). Tell of each attempt by [`Self::flow_opened`] or [`Self::flow_closed`].
    pub fn limit_datagrams(&mut self, bytes: Option<usize>) {
        self.clients.detours.limit = bytes;
    }

    /// A connection that was opened in order to send a request is up.
    pub fn flow_opened(&mut self, flow: Flow) {
        self.clients.detours.opened(flow);
    }

    /// Fails every request that awaits its final response on `flow` (RFC 3261 17.1.4). One that
    /// was only trying TCP goes by UDP at the next time-out, which is due at once.
    pub fn flow_closed(&mut self, flow: Flow) {
        self.clients.flow_closed(flow, &mut self.out);
    }

    /// When [`Self::handle_timeout`] next has work.
    pub fn next_timeout(&self) -> Option<Instant> {
        self.servers.next_timeout().into_iter().chain(self.clients.next_timeout()).min()
    }

    /// Runs the timers that are due. If they are very many, [`Self::next_timeout`] stays in the past.
    pub fn handle_timeout(&mut self, now: Instant) {
        for _ in 0..MAX_TIMERS_PER_CALL {
            let fired =
                [self.servers.fire(now, &mut self.out), self.clients.fire(now, &mut self.out)];
            if fired == [false, false] {
                break;
            }
        }
    }

    /// The next packet to send.
    pub fn poll_transmit(&mut self) -> Option<(Flow, Bytes)> {
        self.out.packets.pop_front()
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<Event<T>> {
        self.out.events.pop_front()
    }

    /// Server transactions in the table.
    pub fn server_count(&self) -> usize {
        self.servers.len()
    }

    /// Client transactions in the table.
    pub fn client_count(&self) -> usize {
        self.clients.len()
    }
}

/// What a [`Proxy`](crate::Proxy) needs, whose packets are copies and have no builder.
impl<T: Clone> Transactions<T> {
    /// A fresh branch, and the name of the transaction that forwards `request` with it.
    pub(crate) fn branch_for(&mut self, request: &Request) -> (Tag, ClientId) {
        let branch = self.ids.tag();
        (branch, self.clients.keys.forwarded(request, branch))
    }

    pub(crate) fn forward(
        &mut self,
        now: Instant,
        id: ClientId,
        packet: (Flow, Bytes),
        method: Method,
        token: T,
    ) {
        self.clients.forward(now, id, packet, method, token, &mut self.out);
    }

    /// As [`Self::respond`], for a response that someone else made.
    pub(crate) fn relay(&mut self, now: Instant, id: ServerId, status: Status, response: Bytes) {
        self.servers.relay(now, id, (status, response), &mut self.out);
    }

    /// Sends a packet that belongs to no transaction.
    pub(crate) fn transmit(&mut self, flow: Flow, packet: Bytes) {
        self.out.send(flow, packet);
    }
}

impl<T: Clone> fmt::Debug for Transactions<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transactions")
            .field("servers", &self.server_count())
            .field("clients", &self.client_count())
            .finish_non_exhaustive()
    }
}
