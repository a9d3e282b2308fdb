//! The proxy's policy: which requests leave for the next hop, on whose word, and with what rank.
//!
//! A request is only ever sent to the next hop, or back along the flow that a caller came on.
//! Nothing that a message says chooses an address.

use pressel_arbiter::{Request as Asked, Rule, UserId};
use pressel_sip::{
    Event, Flow, Forward, Header, Incoming, Method, Relay, Request, Route, Scheme, Side, Status,
    Trust, Unfit, Uri, escaped,
};

use super::context::{Context, Token};
use super::refusal::Refusal;
use super::registrar::Registrar;
use super::requests::gate::{self, Identity};
use super::requests::{addressee, answer_statelessly, refuse};
use super::strangers;
use crate::config::Peer;
use crate::directory::SESSION_PREFIX;

/// The note in a route whose caller is not in the directory.
const STRANGER: u32 = u32::MAX;

/// The next hop, if there is one and this request outside a dialog is not for us.
pub(super) fn next_hop(cx: &Context, incoming: &Incoming) -> Option<Peer> {
    let (sip, uri) = (&cx.config.sip, incoming.request.uri());
    let hop = sip.next_hop.as_ref()?;
    let needs_dialog = [Method::Bye, Method::Info, Method::Update, Method::Prack];
    let names_us = uri.scheme() == Scheme::Sip
        && uri.user().is_none_or(|name| name.starts_with(SESSION_PREFIX))
        && cx.is_ours(uri, incoming.flow.local.ip());
    // `sips` asks that every hop be encrypted, which we cannot promise.
    if names_us
        || uri.scheme() == Scheme::Sips
        || needs_dialog.contains(&incoming.request.method())
        || addressee(cx, incoming).is_some()
    {
        return None;
    }
    Some(hop.clone())
}

/// Forwards a request outside a dialog, in the order of RFC 3261 16.3. A loop is looked for ahead
/// of the challenge, since a request that comes back has lost its credentials.
pub(super) fn start((cx, registrar): (&mut Context, &Registrar), incoming: &Incoming, hop: &Peer) {
    let Incoming { request, flow, .. } = incoming;
    let Some(hop) = cx.peers.flow(cx.now, hop) else {
        let refusal = Refusal::overloaded("the next hop's name has not been found in DNS");
        return answer_statelessly(cx, incoming, refusal.quietly_to(cx, request));
    };
    let mut forward = match cx.proxy.check(request, (*flow, hop), |uri| is_us(cx, uri, *flow)) {
        Ok(forward) => forward,
        Err(unfit) => {
            return answer_statelessly(cx, incoming, refusal(&unfit).quietly_to(cx, request));
        }
    };
    let user = match gate::identify(cx, registrar, incoming) {
        Identity::User(user) => Some(user),
        Identity::Stranger => None,
        other => {
            return gate::turn_back(
                (cx, registrar),
                incoming,
                other,
                Status::PROXY_AUTHENTICATION_REQUIRED,
            );
        }
    };
    // Anyone can write any From, so a next hop that trusts us is told who the caller proved to be.
    if let Some(user) = user.filter(|_| !cx.trusts(*flow)) {
        let (name, domain) = (escaped(&cx.directory.user(user).name), cx.directory.domain());
        forward = forward.header(Header::PAssertedIdentity, format_args!("<sip:{name}@{domain}>"));
    }
    let route = Route { caller: *flow, callee: hop, note: user.map_or(STRANGER, |user| user.0) };
    let forward = cx.proxy.record(forward, &route, Side::Caller);
    let sent = rank(cx, request, user).and_then(|urgent| {
        if !urgent && request.method() == Method::Invite && cx.arbiter.is_draining() {
            return Err(Refusal::ruling(Asked::Call, Rule::Draining, None));
        }
        send(cx, incoming, forward.urgent(urgent), hop)
    });
    sent.unwrap_or_else(|refusal| refuse(cx, incoming, refusal));
}

/// Forwards a request in a dialog that we record-routed. Returns whether it is in one.
pub(super) fn in_dialog(cx: &mut Context, incoming: &Incoming) -> bool {
    let Some((route, side)) = recorded(cx, &incoming.request, incoming.flow) else { return false };
    strangers::vouch(cx, incoming.flow);
    let sent = onward(cx, &incoming.request, incoming.flow, (&route, side))
        .and_then(|forward| send(cx, incoming, forward, route.beyond(side)));
    sent.unwrap_or_else(|refusal| refuse(cx, incoming, refusal));
    true
}

/// Forwards an ACK that is in no transaction of ours. Returns whether it did.
pub(super) fn ack(cx: &mut Context, flow: Flow, ack: &Request) -> bool {
    let Some((route, side)) = recorded(cx, ack, flow) else { return false };
    let Ok(forward) = onward(cx, ack, flow, (&route, side)) else { return false };
    let forward = forward.trust(trust(cx, flow, route.beyond(side)));
    cx.proxy.forward_ack(&mut cx.transactions, &forward.without_credentials(cx.directory.domain()));
    cx.metrics.forwarded.inc();
    true
}

pub(super) fn follow_up(cx: &mut Context, relay: Relay, event: &Event<Token>) {
    if let Event::Failed { cause, .. } = event
        && cx.may_log_stranger()
    {
        tracing::warn!("a forwarded request failed: {cause}; check [sip] next-hop");
    }
    cx.proxy.follow_up(cx.now, &mut cx.transactions, relay, event);
}

/// The callee has seen the route too, and must not use it to speak to the next hop as the caller.
fn recorded(cx: &Context, request: &Request, from: Flow) -> Option<(Route, Side)> {
    cx.proxy.recorded(request).filter(|(route, side)| {
        *side == Side::Callee || route.caller.remote.ip() == from.remote.ip() || cx.trusts(from)
    })
}

fn onward<'a>(
    cx: &mut Context,
    request: &'a Request,
    from: Flow,
    (route, side): (&Route, Side),
) -> Result<Forward<'a>, Refusal> {
    let forward =
        cx.proxy.check_recorded(request, from, (route, side)).map_err(|it| refusal(&it))?;
    // Ending a call takes load away, so it is never refused for its rank or for lack of room.
    let essential = matches!(request.method(), Method::Bye | Method::Ack);
    if side == Side::Callee {
        if route.caller.transport.is_reliable() && !cx.connections.contains(&route.caller) {
            let text = "the caller's connection has closed";
            return Err(Refusal::new(Status::TEMPORARILY_UNAVAILABLE, text));
        }
        return Ok(forward.urgent(essential));
    }
    match rank(cx, request, (route.note != STRANGER).then_some(UserId(route.note))) {
        Ok(urgent) => Ok(forward.urgent(urgent || essential)),
        Err(_) if essential => Ok(forward.without_priority().urgent(true)),
        Err(refusal) => Err(refusal),
    }
}

/// Whether Resource-Priority claims a condition, if `user` has the right to what it claims.
fn rank(cx: &mut Context, request: &Request, user: Option<UserId>) -> Result<bool, Refusal> {
    let claimed = gate::claimed_priority(request)?;
    match claimed.and_then(|value| cx.config.resource_priority.condition(value)) {
        None => Ok(false),
        Some(condition) if user.is_some_and(|user| cx.may_claim(user, condition)) => Ok(true),
        Some(condition) => Err(Refusal::ruling(Asked::Raise(condition), Rule::NoRight, None)),
    }
}

fn send(
    cx: &mut Context,
    incoming: &Incoming,
    forward: Forward<'_>,
    to: Flow,
) -> Result<(), Refusal> {
    let forward =
        forward.trust(trust(cx, incoming.flow, to)).without_credentials(cx.directory.domain());
    cx.proxy
        .forward(cx.now, &mut cx.transactions, incoming, &forward)
        .map_err(|it| refusal(&it))?;
    let (call_id, method) = (incoming.request.call_id(), incoming.request.method());
    tracing::debug!(call_id, %method, from = %incoming.flow, %to, "forwarded");
    cx.metrics.forwarded.inc();
    Ok(())
}

fn trust(cx: &Context, from: Flow, to: Flow) -> Trust {
    Trust { sender: cx.trusts(from), receiver: cx.trusts(to) }
}

/// Whether a Route value names this server, and not another program on the same machine.
fn is_us(cx: &Context, uri: Uri<'_>, flow: Flow) -> bool {
    let ports = || cx.config.sip.listen.iter().map(|it| it.address.port());
    let listening =
        |port| ports().any(|it| port == it || port == cx.config.advertise.outer_port(it));
    cx.is_ours(uri, flow.local.ip()) && uri.port().is_none_or(listening)
}

fn refusal(unfit: &Unfit) -> Refusal {
    match unfit {
        Unfit::Full => Refusal::overloaded(unfit),
        Unfit::Unsupported(tags) => {
            Refusal::new(unfit.status(), unfit).header(Header::Unsupported, tags)
        }
        _ => Refusal::new(unfit.status(), unfit),
    }
}
