//! The INVITE with which the server calls a device.

use pressel_arbiter::{
    Answer, CallId, Class, Departure, DeviceId, Input, LegId, News, Status, UserId,
};
use pressel_sip::{Header, RequestBuilder};

use super::{answer, monitoring, texts};
use crate::control::context::Context;
use crate::control::ims::charging;
use crate::control::leg::{Leg, Radio, Session, Trouble, secrecy};
use crate::control::{Control, bodies, path, requests};
use crate::directory::SERVICE;
use crate::sdp::Format;

pub(super) fn invite(
    control: &mut Control,
    (id, user, device): (LegId, UserId, DeviceId),
    status: &Status,
    answer: Answer,
) {
    let Control { cx, registrar, legs, messenger, .. } = control;
    let Some((binding, address)) = registrar.get(device).zip(registrar.address(cx, device)) else {
        return cx.input(user, Input::Left(id, Departure::Lost));
    };
    if status.requires_srtp && !secrecy::is_confidential(cx, address.flow) {
        return cx.input(user, Input::Encrypted(id, false));
    }
    let answer = binding.answer(answer, status);
    let session = Session::outgoing(cx, id, binding.way(cx), &address.uri);
    let radio = address.is_radio.then(|| Radio::new(address.accepts_text));
    let mut leg = Leg::new(cx, (id, user), session, radio);
    (leg.device, leg.session.route) = (Some(device), address.route.clone());
    let likely = registrar.takes_srtp(device).unwrap_or(address.flow.transport.is_secure());
    leg.audio.propose_srtp(cx, likely || status.requires_srtp);
    leg.subscriber.clone_from(&address.subscriber);
    leg.set_call(cx, Some(status.call));
    tracing::info!(leg = id.0, call_id = leg.session.call_id(), user = cx.directory.user(user).name, to = %address.flow, "calling");

    // The two ends of a private call should share a codec, whatever it is.
    let callers_codecs = match status.call {
        CallId::Private(caller) => {
            legs.get(caller).and_then(|it| it.offer.as_ref()).map(|it| &it.audio.formats[..])
        }
        CallId::Group(_) => {
            let caller = status.awaiting.and_then(|caller| legs.get(caller));
            caller.and_then(|it| it.offer.as_ref()).map(|it| &it.audio.formats[..])
        }
    };
    let request = build(cx, &mut leg, status, answer, callers_codecs.unwrap_or_default());
    // A phone that is still hearing its pre-emption tone would take this for a second call.
    let at = legs.of(device).filter_map(|leg| leg.session.ending_at()).max().unwrap_or(cx.now);
    legs.insert(leg);
    legs.update(cx, id, |leg, cx| match request {
        Ok(request) => leg.session.plan(cx, address.routed(request), at),
        Err(trouble) => tracing::error!(leg = id.0, "cannot call: {trouble}"),
    });
    if let (CallId::Private(_), Some(condition)) = (status.call, status.condition()) {
        texts::news(cx, messenger, &address, News::Standing(condition), status);
    }
}

fn build(
    cx: &mut Context,
    leg: &mut Leg,
    status: &Status,
    answer: Answer,
    also: &[Format],
) -> Result<RequestBuilder, Trouble> {
    let floor = answer::offered_floor(cx, leg, status);
    let sdp = leg.audio.offer(cx, also, floor)?;
    let counterpart = bodies::counterpart(status, leg.user);
    let is_unannounced = answer == Answer::ToBeHeard { notify: false };
    let from = match is_unannounced {
        true => bodies::service_address(&cx.directory),
        false => bodies::target_address(&cx.directory, counterpart),
    };
    let mut request = leg.session.first_request(&from, &leg.address(cx).to(cx));
    if let Some((subscriber, icid)) = leg.subscriber.as_ref().zip(cx.calls.icid(status.call)) {
        request = charging::mark(cx, request, subscriber, icid);
    }
    request =
        request.header(Header::PAssertedIdentity, &from).header(Header::Allow, requests::ALLOW);
    request = request.header(Header::Supported, "timer, 100rel");
    request = bodies::with_priority(cx, request, status.rank.class);
    leg.level = Some(cx.config.resource_priority.value(status.rank.class).level());
    if status.rank.class > Class::Normal {
        request = request.header(
            Header::Priority,
            if status.rank.class == Class::Emergency { "emergency" } else { "urgent" },
        );
    }
    if let Some(subject) = texts::subject(cx, status, leg.user) {
        request = request.header(Header::Subject, subject);
    }
    request = with_answer_mode(cx, request, answer, leg.radio.is_some());

    let mut info = None;
    if let Some(radio) = &mut leg.radio {
        radio.told = status.condition();
        let said = bodies::condition_info(cx, status, (leg.user, bodies::originator(status)), None);
        request = monitoring::mark_ambient(request, info.insert(said), answer);
        request = bodies::for_radio(request);
        request = request.header(Header::SessionExpires, answer::SESSION_EXPIRES);
        leg.session.contact = answer::focus_contact(cx, leg);
    } else {
        let name = if is_unannounced { SERVICE } else { cx.directory.target_name(counterpart) };
        leg.session.contact = path::contact(cx, name, leg.session.source());
    }
    let (content_type, body) = bodies::session_body(sdp, info.as_ref());
    leg.second_try = Some(Box::new((request.clone(), info)));
    Ok(request.body(content_type, body))
}

/// RFC 5373, and for plain phones the headers that their makers have used instead.
fn with_answer_mode(
    cx: &Context,
    request: RequestBuilder,
    answer: Answer,
    is_radio: bool,
) -> RequestBuilder {
    let domain = cx.directory.domain();
    match answer {
        Answer::Usual => request,
        Answer::Manual => request.header(Header::AnswerMode, "Manual"),
        _ if is_radio => request.header(Header::AnswerMode, "Auto"),
        _ => (request.header(Header::AnswerMode, "Auto"))
            .header(Header::CallInfo, format_args!("<sip:{domain}>;answer-after=0"))
            .header(Header::AlertInfo, format_args!("<sip:{domain}>;info=alert-autoanswer")),
    }
}
