//! An INVITE that starts a leg: whom it is for, and what it raises.

use std::sync::Arc;

use pressel_arbiter::{
    Answer, Area, CallId, Client, Condition, Dial, GroupId, GroupKind, Input, Target, Way,
};
use pressel_mcptt::{Indication, Info, NotAllowed, SessionType, Warning, names};
use pressel_sip::{Header, Params, Request, Status, Uri};

use super::gate::Admitted;
use super::monitoring;
use crate::control::context::Context;
use crate::control::ims::charging;
use crate::control::leg::{Asked, Leg, Radio, Session, SessionTimer, Trouble, secrecy};
use crate::control::refusal::Refusal;
use crate::control::{Control, bodies, effects, path};
use crate::directory::{Named, SERVICE, SESSION_PREFIX};
use crate::sdp::Description;

/// The URI parameter by which a broadcast waits for everyone in its area.
const ACKNOWLEDGED: &str = "acknowledged";

/// What an INVITE asks for.
struct Wish {
    target: Target,
    asked: Asked,
}

pub(super) fn dial(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Control { cx, registrar, legs, .. } = control;
    let Admitted { incoming, server, user, leg: id, priority } = *admitted;
    let request = &incoming.request;
    let offer = offer(request);
    let info = super::mcptt_info(request)?;
    let name = request.uri().user().unwrap_or_default();
    let is_radio =
        info.is_some() || name.eq_ignore_ascii_case(SERVICE) || name.starts_with(SESSION_PREFIX);
    let listening = monitoring::listening(cx, admitted, info.as_ref())?;
    let Wish { target, asked } = if let Some(listening) = listening {
        let floor = listening.way == Way::Offered;
        Wish { target: Target::Listen(listening), asked: Asked { floor, ..Asked::default() } }
    } else if is_radio {
        radio_wish(cx, admitted, &info.unwrap_or_default(), offer.iter().flatten().next())?
    } else {
        phone_wish(cx, admitted)?
    };

    // Nobody in danger is sent back to try again. They go without a timer.
    if asked.raise.is_none() && !matches!(target, Target::Standby) {
        SessionTimer::check(request)?;
    }

    let session = Session::offered(cx, id, (server, request), incoming.flow);
    let radio = is_radio.then(|| Radio::new(bodies::accepts_text(request)));
    let mut leg = Leg::new(cx, (id, user), session, radio);
    leg.session.contact =
        path::contact(cx, &pressel_sip::escaped(&name).to_string(), incoming.flow);
    leg.session.match_scheme();
    leg.device = registrar.sender(cx, user, (request, incoming.flow));
    leg.session.route = leg.device.and_then(|device| registrar.get(device)?.route.clone());
    leg.subscriber = leg.device.and_then(|device| registrar.get(device)?.subscriber.clone());
    leg.icid = charging::icid(request).filter(|_| cx.trusts(incoming.flow)).map(Into::into);
    leg.level = priority.map(|priority| priority.level());
    let offer = match offer.and_then(|offer| usable(&leg, offer, &target, asked)) {
        Ok(offer) => offer,
        Err(refusal) => {
            call_unheard(cx, &leg, request, Wish { target, asked });
            return Err(refusal);
        }
    };
    if let Some(offer) = &offer {
        leg.agree_floor(cx, offer);
        registrar.note_srtp(leg.device, !offer.audio.crypto.is_empty());
    }
    tracing::info!(leg = id.0, call_id = request.call_id(), user = cx.directory.user(user).name, from = %incoming.flow, to = &*name, "dials");

    leg.listening = listening;
    let group = if let Target::Group(group) = target { Some(group) } else { None };
    let standby = matches!(target, Target::Standby);
    let mut dial = Dial::new(id, leg.client(), target, leg.press(cx.now, None));
    (dial.device, dial.raise, dial.alert, dial.wants_floor) =
        (leg.device, asked.raise, asked.alert, asked.floor);
    dial.acknowledged = asked.acknowledged;
    // With no offer yet it is taken on trust: it has no audio until its answer shows.
    let has_keys = offer.as_ref().is_none_or(|offer| !offer.audio.crypto.is_empty());
    dial.encrypted = has_keys && secrecy::is_confidential(cx, incoming.flow);
    leg.audio.secrecy.encrypted = Some(dial.encrypted);
    (leg.asked, leg.offer) = (asked, offer.map(Box::new));
    legs.insert(leg);
    super::note_position(cx, user, request);
    if standby {
        cx.input(user, Input::Alert { client: Client::Phone, leg: None, target: None });
        return dial_alert(control, admitted, dial);
    }
    cx.input(user, Input::Dial(dial));
    group.into_iter().for_each(|group| monitoring::remote_by_dialling(control, admitted, group));
    Ok(())
}

fn usable(
    leg: &Leg,
    offer: Option<Description>,
    target: &Target,
    asked: Asked,
) -> Result<Option<Description>, Refusal> {
    let Some(offer) = offer else { return Ok(None) };
    leg.audio.check(&offer)?;
    // Two ends may share a codec that the server lacks, and nobody in danger is turned away.
    if matches!(target, Target::Group(_) | Target::Broadcast(..)) && asked.raise.is_none() {
        leg.audio.check_codecs(&offer)?;
    }
    Ok(Some(offer))
}

/// The arbiter learns of a call that is refused for its SDP, since it may be a call for help.
fn call_unheard(cx: &mut Context, leg: &Leg, request: &Request, Wish { target, asked }: Wish) {
    super::note_position(cx, leg.user, request);
    let input = match target {
        Target::Listen(_) => return,
        Target::Standby => Input::Alert { client: Client::Phone, leg: None, target: None },
        target => {
            let mut dial = Dial::new(leg.id, leg.client(), target, leg.press(cx.now, None));
            (dial.device, dial.raise, dial.alert) = (leg.device, asked.raise, asked.alert);
            // Nobody will hear it anywhere, so it goes to the group that suits it best.
            (dial.has_audio, dial.encrypted) = (false, true);
            Input::Dial(dial)
        }
    };
    cx.input(leg.user, input);
}

/// A phone that dials `alert` stays on the line, so that it can speak or cancel.
fn dial_alert(control: &mut Control, admitted: &Admitted<'_>, dial: Dial) -> Result<(), Refusal> {
    let outcome = effects::carry_out(control);
    let Control { cx, legs, messenger, .. } = control;
    legs.update(cx, admitted.leg, |leg, cx| match (outcome.refusal(None), &outcome.alert) {
        (Some(refusal), _) => leg.session.refuse(cx, refusal),
        (None, alert) => {
            alert.iter().for_each(|alert| effects::confirm_alert(cx, messenger, leg, alert));
            cx.input(admitted.user, Input::Dial(dial));
        }
    });
    Ok(())
}

/// The SDP in a request. With none, the offer is ours to make.
pub(super) fn offer(request: &Request) -> Result<Option<Description>, Refusal> {
    let multipart =
        request.content_type().is_some_and(|it| it.to_ascii_lowercase().starts_with("multipart/"));
    match request.part(bodies::SDP).filter(|sdp| !sdp.is_empty()) {
        Some(sdp) => Ok(Some(Description::parse(sdp).map_err(Trouble::from)?)),
        None if request.body().is_empty()
            || multipart
            || request.part(names::INFO_TYPE).is_some() =>
        {
            Ok(None)
        }
        None => Err(super::unsupported_body()),
    }
}

/// From a plain phone, Resource-Priority alone raises a condition.
fn phone_wish(cx: &Context, admitted: &Admitted<'_>) -> Result<Wish, Refusal> {
    let request = &admitted.incoming.request;
    let claimed = admitted.priority.and_then(|value| cx.config.resource_priority.condition(value));
    let (target, raise) = match super::addressee(cx, admitted.incoming) {
        Some(Named::Group(group)) => (group_target(group, false, request.uri().params())?, claimed),
        Some(Named::User(callee)) => (
            Target::User { callee, floor_control: false, answer: answer_mode(request, claimed) },
            claimed,
        ),
        Some(Named::Raise(condition)) => (Target::Selected, Some(condition).max(claimed)),
        Some(Named::Alert) => (Target::Standby, None),
        Some(Named::Echo) => (Target::Echo, None),
        Some(Named::Service) | None => {
            return Err(Refusal::new(Status::NOT_FOUND, "there is no such group or user"));
        }
    };
    let acknowledged = request.uri().params().contains(ACKNOWLEDGED);
    Ok(Wish { target, asked: Asked { raise, acknowledged, ..Asked::default() } })
}

/// TS 24.379 10.1.1.4.2 and 11.1.1.4.2.
fn radio_wish(
    cx: &Context,
    admitted: &Admitted<'_>,
    info: &Info,
    offer: Option<&Description>,
) -> Result<Wish, Refusal> {
    let request = &admitted.incoming.request;
    let (raise, alert) = match info.indication().map_err(|_| Warning::InvalidCombination)? {
        Indication::Emergency { alert } => (Some(Condition::Emergency), alert),
        Indication::Peril => (Some(Condition::ImminentPeril), false),
        Indication::None | Indication::CancelEmergency { .. } | Indication::CancelPeril => {
            (None, false)
        }
    };
    let tagged = request
        .values(Header::AcceptContact)
        .any(|value| Params::split(value).1.contains(names::FEATURE_TAG));
    if !tagged && raise.is_none() {
        return Err(Refusal::new(Status::FORBIDDEN, "Accept-Contact lacks the MCPTT feature tags"));
    }
    let floor = offer.and_then(|offer| offer.floor);
    let mut asked = Asked {
        raise,
        alert,
        floor: floor.is_some_and(|floor| floor.params.implicit_request),
        ..Asked::default()
    };

    let name = request.uri().user().unwrap_or_default();
    let target = match info.session_type {
        _ if name.starts_with(SESSION_PREFIX) => {
            asked.floor = false;
            Target::Group(cx.calls.find(&name).and_then(CallId::group).ok_or(Warning::NoSuchCall)?)
        }
        Some(SessionType::Private) => Target::User {
            callee: monitoring::listed_user(cx, admitted.incoming)?,
            floor_control: floor.is_some(),
            answer: answer_mode(request, raise),
        },
        None | Some(SessionType::Prearranged | SessionType::Chat) => {
            radio_group(cx, admitted, info, &mut asked)?
        }
        Some(_) => return Err(Warning::NotAllowed(NotAllowed::LocalPolicy).into()),
    };
    let group = match target {
        Target::Group(group) | Target::Broadcast(group, _) => Some(group),
        _ => None,
    };
    let system = group.is_some_and(|group| cx.directory.group(group).kind == GroupKind::System);
    if !system {
        check_claim(cx, admitted.priority, raise, group.map(CallId::Group))?;
    }
    Ok(Wish { target, asked })
}

/// An MCPTT client raises by its body. Its header may claim no more than that, or than the call has.
pub(super) fn check_claim(
    cx: &Context,
    priority: Option<pressel_sip::ResourcePriority>,
    raise: Option<Condition>,
    call: Option<CallId>,
) -> Result<(), Refusal> {
    let claimed = priority.and_then(|value| cx.config.resource_priority.condition(value));
    let standing = cx.status(call).map(|status| status.rank.class).unwrap_or_default();
    if raise.is_none() && claimed.is_some_and(|claimed| claimed.class() > standing) {
        return Err(Refusal::new(
            Status::FORBIDDEN,
            "Resource-Priority claims a condition that mcptt-info does not raise",
        ));
    }
    Ok(())
}

fn radio_group(
    cx: &Context,
    admitted: &Admitted<'_>,
    info: &Info,
    asked: &mut Asked,
) -> Result<Target, Refusal> {
    let uri = match info.request_uri.as_deref() {
        Some(uri) => Uri::parse(uri.trim()),
        None if super::addressee(cx, admitted.incoming) == Some(Named::Service)
            && asked.raise.is_some() =>
        {
            return Ok(Target::Selected);
        }
        None => Some(admitted.incoming.request.uri()),
    };
    let Some((Named::Group(group), uri)) =
        uri.and_then(|uri| Some((super::named(cx, admitted.incoming, uri)?, uri)))
    else {
        return Err(Warning::NoSuchGroup.into());
    };
    let chat = cx.directory.group(group).kind == GroupKind::Chat;
    // A non-member learns nothing of a group, and nobody in danger is sent back to try again.
    let pedantic = asked.raise.is_none() && cx.directory.groups_of(admitted.user).contains(&group);
    match info.session_type {
        Some(SessionType::Chat) if pedantic && !chat => {
            return Err(Warning::GroupIsPrearranged.into());
        }
        Some(SessionType::Prearranged) if pedantic && chat => {
            return Err(Warning::GroupIsChat.into());
        }
        _ => {}
    }
    let running = cx.status(Some(group.into())).is_some_and(|status| status.is_running());
    asked.floor &= !(chat && running);
    asked.acknowledged = uri.params().contains(ACKNOWLEDGED);
    group_target(group, info.broadcast == Some(true), uri.params())
}

/// RFC 5373. An emergency is answered by itself unless its caller says otherwise.
fn answer_mode(request: &Request, raise: Option<Condition>) -> Answer {
    let value = request.header("Priv-Answer-Mode").or(request.header(Header::AnswerMode));
    match value.map(|value| Params::split(value).0.trim().to_ascii_lowercase()).as_deref() {
        Some("manual") => Answer::Manual,
        Some("auto" | "automatic") => Answer::Automatic,
        _ if raise.is_some() => Answer::Automatic,
        _ => Answer::Usual,
    }
}

fn group_target(group: GroupId, broadcast: bool, params: Params<'_>) -> Result<Target, Refusal> {
    let unreadable = || {
        Refusal::new(
            Status::BAD_REQUEST,
            "area is LAT:LON:METRES, or three or more LAT:LON joined by /",
        )
    };
    // Phones that escape what they need not.
    let area = |text: &str| {
        Area::parse(&text.to_ascii_uppercase().replace("%3A", ":").replace("%2F", "/"))
    };
    let area = params.get("area").map(|text| area(text).ok_or_else(unreadable)).transpose()?;
    if params.contains(ACKNOWLEDGED) && area.is_none() {
        return Err(Refusal::new(Status::BAD_REQUEST, "acknowledged goes with an area. Give one"));
    }
    Ok(if broadcast || area.is_some() {
        Target::Broadcast(group, area.map(Arc::new))
    } else {
        Target::Group(group)
    })
}
