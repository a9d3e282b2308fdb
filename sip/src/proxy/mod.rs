//! A stateful, record-routing proxy that never forks (RFC 3261 16, RFC 6026).
//!
//! It keeps no table. A forwarded request is a server and a client transaction that name each other
//! in their token, and a dialog is remembered only by the [`Route`] sealed into its Record-Route.

mod forward;
mod response;
mod route;

use std::fmt;
use std::hash::Hash;
use std::time::Instant;

use siphasher::sip128::{Hasher128, SipHasher24};

pub use forward::{Forward, Trust};
use response::{give_up, pass_back};
use route::Seal;
pub use route::{Route, Side};

use crate::value::syntax::number;
use crate::{
    Advertised, ClientId, Event, Flow, Header, Ids, Incoming, Method, NameAddr, Request, ServerId,
    Status, Tag, Transactions, Uri,
};

/// Requests that await the next hop's final response. With as many again for urgent ones, that is
/// a quarter of the transaction tables, so a dead next hop leaves room for everything else.
const MAX_PENDING: usize = 1 << 15;

/// What a request gets if it came with no Max-Forwards (RFC 3261 16.6).
const MAX_FORWARDS: u8 = 70;

/// The extensions that Proxy-Require may list.
const SUPPORTED: [&str; 1] = ["resource-priority"];

/// Why a request is not forwarded (RFC 3261 16.3).
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unfit {
    /// Max-Forwards cannot be read.
    #[error("Max-Forwards is not a number from 0 to 255")]
    MaxForwards,
    /// Max-Forwards is 0.
    #[error("Max-Forwards has run out")]
    TooManyHops,
    /// It has been sent the same way before.
    #[error("the request has come back unchanged; check the next hop's routes")]
    Loop,
    /// Proxy-Require lists these, which is the value for Unsupported.
    #[error("an extension in Proxy-Require is not supported")]
    Unsupported(String),
    /// It would not fit in a datagram, or not be read back.
    #[error("the request is too large to be forwarded")]
    TooLarge,
    /// There is no room for its transactions.
    #[error("too many requests are awaiting the next hop")]
    Full,
}

impl Unfit {
    /// The status to refuse it with.
    pub fn status(&self) -> Status {
        match self {
            Self::MaxForwards => Status::BAD_REQUEST,
            Self::TooManyHops => Status::TOO_MANY_HOPS,
            Self::Loop => Status::LOOP_DETECTED,
            Self::Unsupported(_) => Status::BAD_EXTENSION,
            Self::TooLarge => Status::MESSAGE_TOO_LARGE,
            Self::Full => Status::SERVICE_UNAVAILABLE,
        }
    }
}

/// The token of a forwarded request's two transactions. Its events go to [`Proxy::follow_up`].
#[derive(Debug, Clone, Copy)]
pub struct Relay {
    server: ServerId,
    client: ClientId,
    /// Where responses go. A 2xx may come when the server transaction is no more.
    upstream: Flow,
    /// As it applies to responses.
    trust: Trust,
}

/// Forwards requests through a [`Transactions`] that it shares with the rest of the element.
pub struct Proxy {
    advertised: Advertised,
    seal: Seal,
    marks: SipHasher24,
    pending: usize,
    limit: usize,
}

impl Proxy {
    /// `seed` must be secret. Routes that were recorded under another are not recognised.
    pub fn new(seed: [u8; 32]) -> Self {
        Self::with_limit(seed, MAX_PENDING)
    }

    /// With room for `limit` requests that await their final response, and as many urgent ones.
    pub fn with_limit(seed: [u8; 32], limit: usize) -> Self {
        let mut ids = Ids::derived(seed, "proxy");
        let (seal, marks) = (Seal::new(ids.key()), SipHasher24::new_with_key(&ids.key()));
        Self { advertised: Advertised::default(), seal, marks, pending: 0, limit }
    }

    /// Sets what goes in our Via and Record-Route from now on.
    pub fn advertise(&mut self, advertised: Advertised) {
        self.advertised = advertised;
    }

    /// Checks a request that came on `from` and is to leave on `to`. It will lose the Route values
    /// at its top for which `is_ours` holds.
    pub fn check<'a>(
        &self,
        request: &'a Request,
        (from, to): (Flow, Flow),
        is_ours: impl Fn(Uri<'_>) -> bool,
    ) -> Result<Forward<'a>, Unfit> {
        let max_forwards = match request.header(Header::MaxForwards).map(number::<u8>) {
            None => MAX_FORWARDS,
            Some(hops) => {
                hops.ok_or(Unfit::MaxForwards)?.checked_sub(1).ok_or(Unfit::TooManyHops)?
            }
        };
        let ours = |route: &&str| NameAddr::parse(route).is_some_and(|it| is_ours(it.uri()));
        let own_routes = request.values(Header::Route).take_while(ours).count();
        let mark = self.mark(request, to, own_routes);
        if request.headers(Header::Via).any(|via| via.contains(mark.as_str())) {
            return Err(Unfit::Loop);
        }
        let unknown = |tag: &&str| !SUPPORTED.iter().any(|ours| ours.eq_ignore_ascii_case(tag));
        let unsupported: Vec<_> = request.values(Header::ProxyRequire).filter(unknown).collect();
        if !unsupported.is_empty() && request.method() != Method::Ack {
            return Err(Unfit::Unsupported(unsupported.join(", ")));
        }
        Ok(Forward::new(request, (from, to), &self.advertised, max_forwards, own_routes, mark))
    }

    /// Puts us on the path of the dialog that the request may start. `side` is its sender's.
    pub fn record<'a>(&self, mut forward: Forward<'a>, route: &Route, side: Side) -> Forward<'a> {
        let request = forward.request();
        // A NOTIFY may overtake the 2xx that would have started its dialog (RFC 6665 4.3).
        let first = request.to_tag().is_none() || request.method() == Method::Notify;
        if first && request.method().can_start_dialog() {
            forward.record(&self.seal.close(route, request, side));
        }
        forward
    }

    /// The route that we recorded for the dialog of `request`, and the side that it is from.
    pub fn recorded(&self, request: &Request) -> Option<(Route, Side)> {
        request.to_tag()?;
        self.seal.open(&top_route(request)?.user()?, request)
    }

    /// As [`Self::check`], for a request whose route is [`recorded`](Self::recorded).
    pub fn check_recorded<'a>(
        &self,
        request: &'a Request,
        from: Flow,
        (route, side): (&Route, Side),
    ) -> Result<Forward<'a>, Unfit> {
        let token = top_route(request).and_then(|uri| uri.user());
        let forward = self.check(request, (from, route.beyond(side)), |uri| uri.user() == token)?;
        Ok(self.record(forward, route, side))
    }

    /// Sends `incoming` on as `forward` says. On failure it is as new, and is to be refused.
    pub fn forward<T: Clone + From<Relay>>(
        &mut self,
        now: Instant,
        layer: &mut Transactions<T>,
        incoming: &Incoming,
        forward: &Forward<'_>,
    ) -> Result<(), Unfit> {
        let limit = if forward.urgent { self.limit.saturating_mul(2) } else { self.limit };
        if self.pending >= limit {
            return Err(Unfit::Full);
        }
        let request = &incoming.request;
        let (branch, client) = layer.branch_for(request);
        let packet = forward.build(branch)?;
        let relay = Relay {
            server: incoming.id,
            client,
            upstream: incoming.flow.for_reply(&request.via()),
            trust: forward.trust.reversed(),
        };
        layer.accept_urgent(now, incoming, relay.into()).map_err(|_| Unfit::Full)?;
        layer.forward(now, client, (forward.to, packet), request.method(), relay.into());
        self.pending += 1;
        Ok(())
    }

    /// Sends on the ACK for a 2xx, which has no transaction. A repeat gets the same branch.
    pub fn forward_ack<T: Clone>(&self, layer: &mut Transactions<T>, ack: &Forward<'_>) {
        let request = ack.request();
        let branch = finish(self.marks, (request.header(Header::Via), request.call_id()));
        if let Ok(packet) = ack.build(branch) {
            layer.transmit(ack.to, packet);
        }
    }

    /// Acts on an event whose token holds `relay`.
    pub fn follow_up<T: Clone>(
        &mut self,
        now: Instant,
        layer: &mut Transactions<T>,
        relay: Relay,
        event: &Event<T>,
    ) {
        match event {
            Event::Response { response, .. } => {
                if !response.status().is_provisional() {
                    self.pending = self.pending.saturating_sub(1);
                }
                pass_back(now, layer, relay, response);
            }
            Event::Forked { response, .. } => pass_back(now, layer, relay, response),
            Event::Failed { cause, .. } => {
                self.pending = self.pending.saturating_sub(1);
                give_up(now, layer, relay.server, *cause);
            }
            // Left unanswered, an INVITE has outlasted Timer C (RFC 3261 16.8).
            Event::Cancelled { .. } | Event::Unanswered { .. } => layer.cancel(now, relay.client),
            Event::Ack { .. } | Event::NoAck { .. } => {}
        }
    }

    /// Forwarded requests that await their final response.
    pub fn pending(&self) -> usize {
        self.pending
    }

    /// Equal for two passes of one request unless something that routes it has changed, which
    /// tells a loop from a spiral (RFC 5393 4.2).
    fn mark(&self, request: &Request, to: Flow, own_routes: usize) -> Tag {
        let mut hasher = self.marks;
        request.values(Header::Route).skip(own_routes).for_each(|route| route.hash(&mut hasher));
        let dialog = (request.call_id(), request.from_tag(), request.to_tag());
        finish(hasher, (request.head.start_line(), dialog, request.cseq(), to))
    }
}

fn finish(mut hasher: SipHasher24, fields: impl Hash) -> Tag {
    fields.hash(&mut hasher);
    Tag::from_bits(hasher.finish128().as_bytes())
}

fn top_route(request: &Request) -> Option<Uri<'_>> {
    Some(NameAddr::parse(request.values(Header::Route).next()?)?.uri())
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Proxy").field("pending", &self.pending).finish_non_exhaustive()
    }
}
