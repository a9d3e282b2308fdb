//! The 200 for a device's INVITE or re-INVITE.

use pressel_arbiter::{CallId, Condition, GroupKind, Sender, Status as CallStatus};
use pressel_mcptt::{FloorParams, Info, Warning, names};
use pressel_sip::{Header, Request, ResponseBuilder, Status};

use super::{acknowledgement, texts};
use crate::control::context::Context;
use crate::control::leg::{Asked, Leg, SessionTimer, secrecy};
use crate::control::refusal::Refusal;
use crate::control::{bodies, path, requests};
use crate::directory::SERVICE;
use crate::sdp::Description;

/// The session interval that RFC 4028 recommends, in seconds.
pub(super) const SESSION_EXPIRES: u32 = 1800;

/// Answers the INVITE of a leg that the arbiter has let in. `late` if its call was in progress.
pub(super) fn admit(cx: &mut Context, leg: &mut Leg, status: Option<&CallStatus>, late: bool) {
    let Some(request) = leg.session.offer().cloned() else { return };
    leg.set_call(cx, status.map(|status| status.call));
    if leg.radio.is_some() {
        leg.session.contact = focus_contact(cx, leg);
        leg.session.match_scheme();
    }
    let (asked, offer) = (leg.asked, leg.offer.take().map(|offer| *offer));
    let mut ok = match ok(cx, leg, &request, offer, asked, false) {
        Ok(ok) => ok,
        Err(refusal) => return leg.session.refuse(cx, refusal),
    };
    if let Some(status) = status {
        let counterpart =
            bodies::target_address(&cx.directory, bodies::counterpart(status, leg.user));
        ok = ok.header(Header::PAssertedIdentity, counterpart);
        ok = texts::subject(cx, status, leg.user)
            .into_iter()
            .fold(ok, |ok, it| ok.header(Header::Subject, it));
    }
    ok = acknowledgement::warn(cx, leg, ok);
    let group = status.and_then(|status| status.call.group()).filter(|_| leg.radio.is_some());
    if group.is_some_and(|group| cx.directory.group(group).kind != GroupKind::Chat) {
        ok = if late {
            ok.header(Header::Warning, Warning::SessionExists.header_value(cx.directory.domain()))
        } else {
            // The caller is answered before every member is (RFC 4964).
            ok.header("P-Answer-State", "Unconfirmed")
        };
    }
    let urgent = cx.arbiter.in_emergency(leg.user) || asked.raise.is_some();
    leg.session.accept(cx, ok, urgent);
}

/// The Contact that is a call's session identity, for an MCPTT client.
pub(super) fn focus_contact(cx: &Context, leg: &Leg) -> String {
    let name = leg.call().and_then(|call| cx.calls.session_name(call));
    let address = path::contact(cx, name.as_deref().unwrap_or(SERVICE), leg.session.source());
    format!("{address}{};isfocus", names::CONTACT_TAGS)
}

/// A 200 with no body, which starts the session timer anew.
pub(crate) fn refresh(cx: &Context, leg: &mut Leg, request: &Request) -> ResponseBuilder {
    leg.timer = SessionTimer::asked_by(request, cx.now);
    let ok = request.reply(Status::OK).header(Header::Allow, requests::ALLOW);
    leg.timer.iter().fold(ok, |ok, timer| timer.confirm(ok, request))
}

/// A 200 with the answer to `offer`, or with an offer if there was none. An MCPTT client is also
/// told how its call stands if there is anything to tell, or if it asked for a `change`.
pub(crate) fn ok(
    cx: &mut Context,
    leg: &mut Leg,
    request: &Request,
    offer: Option<Description>,
    asked: Asked,
    change: bool,
) -> Result<ResponseBuilder, Refusal> {
    let status = cx.status(leg.call());
    let is_unmet =
        offer.as_ref().and_then(|it| it.audio.preconditions).is_some_and(|it| !it.are_met());
    let sdp = match offer {
        Some(offer) => {
            let floor = floor_terms(cx, leg, &offer, asked);
            leg.audio.answer(cx, offer, floor)?
        }
        None if leg.session.offer().is_some() => {
            let floor = status.as_ref().and_then(|status| offered_floor(cx, leg, status));
            leg.audio.propose_srtp(cx, secrecy::is_required(cx, leg));
            leg.audio.offer(cx, &[], floor)?
        }
        None => leg.audio.reoffer(),
    };
    let mut ok = refresh(cx, leg, request);
    let mut info = None;
    if let (Some(radio), Some(status)) = (&mut leg.radio, status) {
        let before = std::mem::replace(&mut radio.told, status.condition());
        let has_ended = status.condition() < before;
        let actor =
            if has_ended { radio.actor } else { bodies::originator(&status).or(Some(leg.user)) };
        let standing = bodies::condition_info(cx, &status, (leg.user, actor), before);
        radio.promised = correction(cx, leg.user, &status, asked, &standing).map(Box::new);
        if radio.promised.is_some() {
            ok = ok
                .header(Header::Warning, Warning::InfoPending.header_value(cx.directory.domain()));
        }
        let worth_telling = change || status.condition().is_some() || standing.broadcast.is_some();
        info = worth_telling.then_some(standing);
        ok = ok.header(Header::Supported, "timer, tdialog, norefersub, explicitsub, nosub");
    }
    if is_unmet && leg.session.is_early() && request.supports("100rel") {
        leg.session.answer_early(cx, sdp);
        return Ok(info.iter().fold(ok, |ok, info| ok.body(names::INFO_TYPE, info.to_xml())));
    }
    let (content_type, body) = bodies::session_body(sdp, info.as_ref());
    Ok(ok.body(content_type, body))
}

/// What a client must be told by INFO, having been given less than it asked for (TS 24.379 6.3.3.1.18).
fn correction(
    cx: &Context,
    user: pressel_arbiter::UserId,
    status: &CallStatus,
    asked: Asked,
    standing: &Info,
) -> Option<Info> {
    let alerting = cx.arbiter.alerts().any(|alert| alert.sender == Sender::User(user));
    if asked.raise == Some(Condition::ImminentPeril)
        && status.condition() == Some(Condition::Emergency)
    {
        Some(Info { imminent_peril: Some(false), ..standing.clone() })
    } else if asked.alert_stands || (asked.alert && !alerting) {
        Some(Info { alert: Some(asked.alert_stands), ..standing.clone() })
    } else {
        None
    }
}

/// An answer has no parameter that the offer lacked, but for the SSRC (TS 24.380 14.3).
pub(crate) fn floor_terms(
    cx: &Context,
    leg: &Leg,
    offer: &Description,
    asked: Asked,
) -> Option<FloorParams> {
    let offered = offer.floor.filter(|_| leg.radio.is_some())?.params;
    let status = cx.status(leg.call());
    let talking = status.and_then(|status| status.burst).is_some_and(|burst| burst.leg == leg.id);
    let implicit_request = offered.implicit_request && (asked.floor || asked.raise.is_some());
    let allowed = cx.directory.user(leg.user).priority.max(1);
    Some(FloorParams {
        queueing: offered.queueing,
        priority: offered.priority.map(|priority| priority.min(allowed)),
        granted: offered.granted && implicit_request && talking,
        implicit_request,
        ssrc: implicit_request.then(|| offer.audio.ssrc.unwrap_or(leg.audio.talker_ssrc)),
        floor_ssrc: None,
    })
}

/// The floor control that we offer a leg: none to a phone, and none in a full-duplex call.
pub(super) fn offered_floor(cx: &Context, leg: &Leg, status: &CallStatus) -> Option<FloorParams> {
    let duplex = matches!(
        (status.call, status.mode),
        (CallId::Private(_), pressel_arbiter::Mode::Duplex(_))
    );
    let priority = Some(cx.directory.user(leg.user).priority.max(1));
    (leg.radio.is_some() && !duplex).then_some(FloorParams {
        queueing: true,
        priority,
        ..FloorParams::default()
    })
}
