//! What the sender of a forwarded request is told.

use std::time::Instant;

use bytes::Bytes;

use super::forward::{ROOM, copy_without_first};
use super::{Relay, Trust};
use crate::write::Text;
use crate::{Failure, Header, Method, Response, ServerId, Status, Transactions};

const UNAVAILABLE: &str = "Next Hop Unavailable";

/// RFC 3261 16.7, for a single branch.
pub(super) fn pass_back<T: Clone>(
    now: Instant,
    layer: &mut Transactions<T>,
    relay: Relay,
    from: &Response,
) {
    let (status, invite) = (from.status(), from.method() == Method::Invite);
    // 100 is for one hop, and other methods have no provisional responses (RFC 4320 4.1).
    if status == Status::TRYING || (status.is_provisional() && !invite) {
        return;
    }
    // Passed on, it would say that we are the ones who can serve nothing.
    if status == Status::SERVICE_UNAVAILABLE {
        return answer(now, layer, relay.server, Status::SERVER_INTERNAL_ERROR, UNAVAILABLE);
    }
    match without_our_via(from, relay.trust) {
        Some(packet) if invite && status.is_success() && layer.request(relay.server).is_none() => {
            layer.transmit(relay.upstream, packet);
        }
        Some(packet) => layer.relay(now, relay.server, status, packet),
        None if status.is_provisional() => {}
        None if status.is_success() => {
            answer(now, layer, relay.server, Status::BAD_GATEWAY, "Next Hop Dropped Via");
        }
        // Some phones give a 487 the one Via of the CANCEL.
        None => answer(now, layer, relay.server, status, from.reason()),
    }
}

/// RFC 3261 16.8 and 16.9.
pub(super) fn give_up<T: Clone>(
    now: Instant,
    layer: &mut Transactions<T>,
    server: ServerId,
    cause: Failure,
) {
    let invite = layer.request(server).is_some_and(|request| request.method() == Method::Invite);
    let (status, reason) = match cause {
        // The sender's own Timer F has run out by now (RFC 4320 4.2).
        Failure::Timeout if !invite => return,
        Failure::Timeout => (Status::REQUEST_TIMEOUT, Status::REQUEST_TIMEOUT.reason()),
        Failure::FlowClosed | Failure::Full => (Status::SERVER_INTERNAL_ERROR, UNAVAILABLE),
    };
    answer(now, layer, server, status, reason);
}

fn answer<T: Clone>(
    now: Instant,
    layer: &mut Transactions<T>,
    server: ServerId,
    status: Status,
    reason: &str,
) {
    if let Some(response) = layer.request(server).map(|request| request.reply(status)) {
        layer.respond(now, server, response.reason(reason));
    }
}

/// `None` if ours is the only one.
fn without_our_via(response: &Response, trust: Trust) -> Option<Bytes> {
    response.values(Header::Via).nth(1)?;
    let mut text = Text::with_capacity(response.head.as_str().len() + ROOM);
    text.copy_line(response.head.start_line());
    let mut own_vias = 1;
    for line in response.head.all() {
        match line.known {
            Some(Header::Via) if own_vias > 0 => {
                copy_without_first(&mut text, Header::Via, line.value, &mut own_vias);
            }
            Some(Header::PAssertedIdentity) if !trust.passes_identity(response) => {}
            Some(Header::ContentLength) => {}
            _ => text.copy_line(line.whole),
        }
    }
    Some(text.into_packet("", response.body()))
}
