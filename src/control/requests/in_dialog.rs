//! Requests inside a leg's dialog. They are trusted on their tags, and not challenged.

use pressel_arbiter::{Cancel, Condition, Input, LegId, Request as Asked, Rule, UserId};
use pressel_mcptt::{Indication, Info, Warning};
use pressel_sip::{Incoming, Method, Request, ResourcePriority, ServerId, Status};

use super::{dial, early, gate, info, push_to_talk};
use crate::control::context::Token;
use crate::control::effects::{self, answer};
use crate::control::leg::{self, Leg, SessionTimer, secrecy};
use crate::control::refusal::Refusal;
use crate::control::{Control, strangers};
use crate::sdp::Description;

/// A request on a leg, in its transaction.
struct OnLeg<'a> {
    incoming: &'a Incoming,
    server: ServerId,
    id: LegId,
    user: UserId,
}

pub(super) fn request(control: &mut Control, id: LegId, incoming: &Incoming) {
    let request = &incoming.request;
    let token =
        if request.method() == Method::Invite { Token::Answering(id) } else { Token::Nobody };
    let Some(server) = super::accept(&mut control.cx, incoming, token) else { return };
    strangers::vouch(&mut control.cx, incoming.flow);
    let checked = control.legs.update(&mut control.cx, id, |leg, cx| {
        leg.session.receive(cx, request)?;
        // Whatever becomes of the request, the old path may be dead.
        leg.follow(cx, leg.session.path().after(incoming.flow, request));
        Ok(leg.user)
    });
    let served = checked.unwrap_or_else(|| Err(super::no_such_dialog())).and_then(|user| {
        super::note_position(&mut control.cx, user, request);
        serve(control, &OnLeg { incoming, server, id, user })
    });
    if let Err(refusal) = served {
        control.cx.respond(server, refusal.to(&control.cx, request));
    }
    control.legs.update(&mut control.cx, id, Leg::handle_timeout);
}

fn serve(control: &mut Control, on: &OnLeg<'_>) -> Result<(), Refusal> {
    let request = &on.incoming.request;
    let is_early = control.legs.get(on.id).is_some_and(|leg| leg.session.is_early());
    let is_exposed = control
        .legs
        .get(on.id)
        .is_some_and(|leg| secrecy::would_expose(&control.cx, leg, on.incoming.flow));
    let ok = match request.method() {
        Method::Bye => {
            control.cx.respond(on.server, request.reply(Status::OK));
            control.legs.update(&mut control.cx, on.id, |leg, cx| leg.session.abandoned(cx));
            return Ok(());
        }
        Method::Invite | Method::Update | Method::Prack if is_exposed => {
            return Err(Refusal::new(
                Status::FORBIDDEN,
                "an encrypted call's keys travel only by TLS",
            ));
        }
        _ if is_early => {
            let served = control
                .legs
                .update(&mut control.cx, on.id, |leg, cx| early::serve(leg, cx, request));
            served.ok_or_else(super::no_such_dialog)??
        }
        Method::Invite => {
            let served = renegotiate(control, on);
            if served.is_err() {
                control
                    .legs
                    .update(&mut control.cx, on.id, |leg, _| leg.session.end_answering(on.server));
            }
            return served;
        }
        Method::Update => return renegotiate(control, on),
        Method::Message => return super::message::on_leg(control, on.id, on.incoming, on.server),
        Method::Info => {
            info::key(request)?.into_iter().for_each(|(key, carrier)| {
                push_to_talk::key(control, on.id, key, carrier, control.cx.now)
            });
            request.reply(Status::OK)
        }
        // The 200 has overtaken it.
        Method::Prack => request.reply(Status::OK),
        Method::Options => super::capabilities(request),
        method => return Err(super::not_served(method)),
    };
    control.cx.respond(on.server, ok);
    Ok(())
}

/// A re-INVITE or UPDATE: new media, a new condition, or only a sign of life.
fn renegotiate(control: &mut Control, on: &OnLeg<'_>) -> Result<(), Refusal> {
    let request = &on.incoming.request;
    let priority = gate::inspect(on.incoming)?;
    let leg = control.legs.get(on.id).ok_or_else(super::no_such_dialog)?;
    let indication = indication(control, on, priority)?;
    let is_invite = request.method() == Method::Invite;
    if indication == Indication::None {
        SessionTimer::check(request)?;
    }

    let offer = match answerable(leg, request) {
        Ok(offer) => offer,
        Err(refusal) => {
            // The audio stays as it was, and an emergency does not wait for it to be sorted out.
            if matches!(indication, Indication::Emergency { .. } | Indication::Peril) {
                change_condition(control, on, indication)?;
            }
            return Err(refusal);
        }
    };
    control.legs.update(&mut control.cx, on.id, |leg, _| {
        if is_invite {
            leg.session.begin_answering(on.server);
        }
    });
    let mut asked = change_condition(control, on, indication)?;

    let answered = control.legs.update(&mut control.cx, on.id, |leg, cx| {
        leg.level = priority.map(ResourcePriority::level).or(leg.level);
        leg.session.refresh(cx, request);
        offer.iter().for_each(|offer| leg.agree_floor(cx, offer));
        asked.floor =
            asked.raise.is_some() && leg.link().is_some_and(|link| link.params.implicit_request);
        let urgent = indication != Indication::None;
        let ok = match offer {
            None if !is_invite => answer::refresh(cx, leg, request),
            offer => answer::ok(cx, leg, request, offer, asked, urgent)?,
        };
        cx.acknowledge(
            on.server,
            ok.header(pressel_sip::Header::Contact, &leg.session.contact),
            urgent,
        );
        Ok(())
    });
    answered.unwrap_or_else(|| Err(super::no_such_dialog()))
}

/// The request's offer, if it has one, or why it cannot be answered now.
fn answerable(leg: &Leg, request: &Request) -> Result<Option<Description>, Refusal> {
    let offer = dial::offer(request)?;
    if let Some(offer) = &offer {
        leg.audio.check(offer)?;
        leg.audio.check_codecs(offer)?;
    }
    let negotiates = request.method() == Method::Invite || offer.is_some();
    if negotiates && (leg.session.is_offering() || leg.audio.is_offering()) {
        return Err(Refusal::new(Status::REQUEST_PENDING, "an offer of ours is under way"));
    }
    Ok(offer)
}

/// A radio says what it wants in its body. A phone can only raise, by a new Resource-Priority.
fn indication(
    control: &Control,
    on: &OnLeg<'_>,
    priority: Option<ResourcePriority>,
) -> Result<Indication, Refusal> {
    let (cx, leg) = (&control.cx, control.legs.get(on.id).ok_or_else(super::no_such_dialog)?);
    let new = priority.filter(|priority| Some(priority.level()) != leg.level);
    if leg.radio.is_none() {
        return Ok(match new.and_then(|value| cx.config.resource_priority.condition(value)) {
            Some(Condition::Emergency) => Indication::Emergency { alert: false },
            Some(Condition::ImminentPeril) => Indication::Peril,
            None => Indication::None,
        });
    }
    let info: Info = super::mcptt_info(&on.incoming.request)?.unwrap_or_default();
    let indication = info.indication().map_err(|_| Warning::InvalidCombination)?;
    if indication == Indication::None {
        dial::check_claim(cx, new, None, leg.call())?;
    }
    Ok(indication)
}

/// Puts `indication` to the arbiter. Returns what was asked for, unless that is refused.
fn change_condition(
    control: &mut Control,
    on: &OnLeg<'_>,
    indication: Indication,
) -> Result<leg::Asked, Refusal> {
    let (raise, alert, cancelled) = match indication {
        Indication::None => return Ok(leg::Asked::default()),
        Indication::Emergency { alert } => (Some(Condition::Emergency), alert, None),
        Indication::Peril => (Some(Condition::ImminentPeril), false, None),
        Indication::CancelEmergency { .. } => (None, false, Some(Condition::Emergency)),
        Indication::CancelPeril => (None, false, Some(Condition::ImminentPeril)),
    };
    let leg = control.legs.get(on.id).ok_or_else(super::no_such_dialog)?;
    let (press, is_radio) = (leg.press(control.cx.now, None), leg.radio.is_some());
    let raising = raise.map(|condition| Input::Raise { leg: on.id, condition, press, alert });
    let cancelling = cancelled.map(|condition| Input::Cancel(Cancel::OnLeg(on.id, condition)));
    raising.into_iter().chain(cancelling).for_each(|input| control.cx.input(on.user, input));
    let mut outcome = effects::carry_out(control);
    // An alert that is refused does not undo the emergency that it came with.
    outcome.refused.take_if(|refused| refused.asked == Asked::Alert);
    if let Some(refusal) = outcome.refusal(is_radio.then_some(cancelled)) {
        return Err(refusal);
    }

    let mut alert_stands = false;
    if indication == (Indication::CancelEmergency { cancel_alert: true }) {
        let info = super::mcptt_info(&on.incoming.request)?.unwrap_or_default();
        let cancel = super::message::alerts_to_cancel(&control.cx, on.incoming, on.user, &info);
        control.cx.input(on.user, Input::Cancel(cancel));
        alert_stands =
            effects::carry_out(control).refused.is_some_and(|it| it.rule == Rule::NoRight);
    }
    Ok(leg::Asked { raise, alert, alert_stands, ..leg::Asked::default() })
}
