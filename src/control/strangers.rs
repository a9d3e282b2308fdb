//! What is sent to those who have proved nothing.
//!
//! Over UDP the sender's address may be a victim's. A challenge can be longer than the shortest
//! request, so each address has an allowance for the difference, which is renewed when someone there
//! proves who they are. Past it, nothing is sent that is longer than what came.

use std::net::IpAddr;
use std::time::Duration;

use bytes::Bytes;
use pressel_sip::Flow;

use super::context::Context;
use crate::guesses::source;
use crate::meter::Meter;

/// 8,000 bytes at once, and then 1,000 a second.
const BYTE: Duration = Duration::from_millis(1);
const ALLOWANCE: Duration = Duration::from_secs(8);

pub(super) struct Strangers(Meter<IpAddr>);

impl Default for Strangers {
    fn default() -> Self {
        Self(Meter::new(ALLOWANCE))
    }
}

/// Sends `response` to a packet of `received` bytes, if the allowance permits.
pub(super) fn answer(cx: &mut Context, received: usize, (flow, response): (Flow, Bytes)) {
    let excess = response.len().saturating_sub(received) as u32;
    if excess > 0 && may_be_forged(cx, flow) {
        if is_spent(cx, flow) {
            cx.metrics.withheld.inc();
            return;
        }
        cx.strangers.0.spend(source(flow.remote.ip()), cx.now, BYTE * excess);
    }
    cx.effects.sip.push((flow, response));
}

/// Whether only a short response would be sent.
pub(super) fn is_spent(cx: &Context, flow: Flow) -> bool {
    may_be_forged(cx, flow) && cx.strangers.0.wait(&source(flow.remote.ip()), cx.now).is_some()
}

/// Someone on `flow` has proved who they are.
pub(super) fn vouch(cx: &mut Context, flow: Flow) {
    match flow.transport.is_reliable() {
        true => cx.effects.vouched.push(flow),
        false => cx.strangers.0.forgive(&source(flow.remote.ip())),
    }
}

fn may_be_forged(cx: &Context, flow: Flow) -> bool {
    !flow.transport.is_reliable() && !cx.trusts(flow)
}
