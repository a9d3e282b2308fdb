//! Whether a leg is encrypted: what to offer a device, and what the arbiter is told of the outcome.

use pressel_arbiter::{Input, LegId, UserId};
use pressel_sip::{Flow, Status};

use super::Leg;
use crate::control::bodies;
use crate::control::context::Context;

#[derive(Default)]
pub(crate) struct Secrecy {
    /// What the arbiter was last told.
    pub(crate) encrypted: Option<bool>,
    /// Keys have travelled in the clear, which moving to TLS does not undo.
    is_exposed: bool,
}

impl Secrecy {
    pub(super) fn resume(encrypted: bool, srtp: bool) -> Self {
        Self { encrypted: Some(encrypted), is_exposed: srtp && !encrypted }
    }

    /// Follows each offer and answer, which went by `flow`.
    pub(super) fn report(
        &mut self,
        cx: &mut Context,
        (leg, user): (LegId, UserId),
        flow: Flow,
        srtp: bool,
    ) {
        self.is_exposed |= srtp && !is_confidential(cx, flow);
        let encrypted = srtp && !self.is_exposed;
        if self.encrypted.replace(encrypted) != Some(encrypted) {
            cx.input(user, Input::Encrypted(leg, encrypted));
        }
    }
}

/// Whether keys may be sent on `flow`. A trusted peer answers for the way beyond it.
pub(crate) fn is_confidential(cx: &Context, flow: Flow) -> bool {
    flow.transport.is_secure() || cx.trusts(flow)
}

/// Whether SDP sent on `flow` would give away a key that has so far been secret.
pub(crate) fn would_expose(cx: &Context, leg: &Leg, flow: Flow) -> bool {
    leg.audio.is_srtp() && is_confidential(cx, leg.session.source()) && !is_confidential(cx, flow)
}

/// Whether the leg's call takes only encrypted legs.
pub(crate) fn is_required(cx: &Context, leg: &Leg) -> bool {
    cx.status(leg.call()).is_some_and(|status| status.requires_srtp)
}

/// Follows the refusal of our first INVITE with `status`. Returns whether that has been dealt with.
///
/// No offer suits every phone: one that insists on SRTP refuses anything else, and one without it
/// refuses that. Nor does a registration tell them apart.
pub(crate) fn try_again(leg: &mut Leg, cx: &mut Context, status: Option<Status>) -> bool {
    if !matches!(status.map(Status::code), Some(415 | 488 | 606)) {
        return false;
    }
    if is_required(cx, leg) && leg.audio.is_srtp() {
        cx.input(leg.user, Input::Encrypted(leg.id, false));
        return true;
    }
    let Some((request, info)) = leg.second_try.take().map(|it| *it) else { return false };
    leg.audio.propose_srtp(cx, !leg.audio.is_srtp());
    let (content_type, body) = bodies::session_body(leg.audio.offer_again(), info.as_ref());
    leg.session.plan(cx, request.cseq(2).body(content_type, body), cx.now);
    true
}
