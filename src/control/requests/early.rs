//! PRACK and UPDATE in a dialog whose INVITE has no final response yet (RFC 3262, RFC 3311).

use pressel_sip::{Header, Method, Request, ResponseBuilder, Status};

use super::dial;
use crate::control::bodies;
use crate::control::context::Context;
use crate::control::effects::answer;
use crate::control::leg::{EarlyAnswer, Leg};
use crate::control::refusal::Refusal;

pub(super) fn serve(
    leg: &mut Leg,
    cx: &mut Context,
    request: &Request,
) -> Result<ResponseBuilder, Refusal> {
    let ok = match request.method() {
        Method::Prack if leg.session.acknowledge(cx, request) => request.reply(Status::OK),
        Method::Prack => {
            return Err(Refusal::new(Status::DOES_NOT_EXIST, "no response awaits this PRACK"));
        }
        Method::Update => request.reply(Status::OK).header(Header::Contact, &leg.session.contact),
        _ => return Err(too_early()),
    };
    let Some(offer) = dial::offer(request)? else { return Ok(ok) };
    leg.audio.check(&offer)?;
    match leg.session.admit_early_offer(request) {
        EarlyAnswer::None if leg.audio.is_offering() => {
            return Err(Refusal::new(Status::REQUEST_PENDING, "an offer of ours is under way"));
        }
        EarlyAnswer::None => return Err(too_early()),
        EarlyAnswer::Given(sdp) => leg.take_answer(cx, Some(&sdp))?,
        EarlyAnswer::Outdated => {}
    }
    if offer.audio.preconditions.is_none_or(|it| it.are_met()) {
        leg.session.reserved(cx);
    }
    leg.agree_floor(cx, &offer);
    let floor = answer::floor_terms(cx, leg, &offer, leg.asked);
    Ok(ok.body(bodies::SDP, leg.audio.answer(cx, offer, floor)?))
}

fn too_early() -> Refusal {
    Refusal::new(Status::SERVER_INTERNAL_ERROR, "the call is still being set up")
        .header(Header::RetryAfter, 1)
}
