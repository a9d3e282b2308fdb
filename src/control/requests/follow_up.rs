//! What comes of transactions: answers to our requests, ACKs, CANCELs and time-outs.

use std::time::Duration;

use pressel_arbiter::{CallId, Departure, Input, LegId, Recipient};
use pressel_sip::{ClientId, Event, Flow, Response, Status};

use crate::control::context::{Context, Token};
use crate::control::leg::{self, EarlyAnswer, Leg, Retry, diagnosis, secrecy};
use crate::control::legs::Legs;
use crate::control::messenger::{Mailbox, Topic};
use crate::control::restart::broken;
use crate::control::{Control, bodies};
use crate::sdp::Description;

/// What a proxy says of a device that it cannot reach: RFC 5057 5.1, RFC 5626 11.5, and Kamailio.
const UNREACHABLE: [u16; 6] = [404, 408, 410, 430, 477, 604];

pub(crate) fn follow_up(control: &mut Control, event: Event<Token>) {
    let Control { cx, legs, .. } = control;
    match event {
        Event::Response { token, response, .. } if response.status().is_provisional() => {
            if let Token::Inviting(leg, _) | Token::Reinviting(leg, _) = token {
                legs.update(cx, leg, |leg, cx| leg.session.proceeding(cx, &response));
            }
            if let (Token::Inviting(leg, _), true) = (token, response.status() != Status::TRYING) {
                legs.get(leg).inspect(|it| cx.input(it.user, Input::Ringing(leg)));
            }
        }
        Event::Response { id, token, response } => finished(control, id, token, Some(&response)),
        Event::Failed { id, token, .. } => finished(control, id, token, None),
        Event::Forked { id, token: Token::Inviting(_, flow), response } => {
            leg::turn_away(cx, (id, flow), &response, true)
        }
        Event::Ack { id, token: Token::Answering(leg), request } => {
            legs.update(cx, leg, |leg, cx| {
                let sdp = request.part(bodies::SDP);
                if leg.session.end_answering(id)
                    && (!leg.audio.is_offering() || take_answer(leg, cx, sdp))
                {
                    leg.catch_up(cx);
                }
            });
        }
        Event::NoAck { id, token: Token::Answering(leg) } => {
            legs.update(cx, leg, |leg, cx| {
                if leg.session.end_answering(id) {
                    give_up(leg, cx, &diagnosis::no_ack(cx, leg.session.source()));
                }
            });
        }
        Event::Cancelled { token: Token::Answering(leg), .. }
        | Event::Unanswered { token: Token::Answering(leg), .. } => {
            legs.update(cx, leg, |leg, cx| {
                // With the 200 decided on, the device will ACK it and send BYE.
                if leg.session.is_early() {
                    leg.session.abandoned(cx);
                }
            });
        }
        _ => {}
    }
}

/// A request of ours has had its final `response`, or never will.
fn finished(control: &mut Control, client: ClientId, token: Token, response: Option<&Response>) {
    let Control { cx, legs, registrar, messenger, subscriptions, .. } = control;
    let status = response.map(Response::status);
    let success = response.filter(|response| response.status().is_success());
    let gone = status
        .is_none_or(|status| [Status::DOES_NOT_EXIST, Status::REQUEST_TIMEOUT].contains(&status));
    match (token, success) {
        (Token::Inviting(leg, flow), Some(ok)) => answered(control, leg, (client, flow), ok, true),
        (Token::Reinviting(leg, flow), Some(ok)) => {
            answered(control, leg, (client, flow), ok, false)
        }
        (Token::Inviting(leg, _), None) => {
            if legs.update(cx, leg, |leg, cx| secrecy::try_again(leg, cx, status)) == Some(true) {
                return;
            }
            if let Some(response) = response.filter(|it| it.status() == Status::NOT_ACCEPTABLE_HERE)
            {
                unacceptable(cx, legs, leg, response);
            }
            legs.update(cx, leg, |leg, _| {
                tracing::info!(
                    leg = leg.id.0,
                    call_id = leg.session.call_id(),
                    status = status.map(Status::code),
                    "not answered"
                );
                leg.session.fail(departure(status));
            });
        }
        (Token::Reinviting(leg, _) | Token::Probe(leg), None)
            if status == Some(Status::DOES_NOT_EXIST) =>
        {
            let device = legs.update(cx, leg, |leg, _| {
                tracing::info!(
                    leg = leg.id.0,
                    call_id = leg.session.call_id(),
                    "the device no longer knows of its call"
                );
                leg.session.fail(Departure::Lost);
                leg.device
            });
            // It did answer, so it can be called anew.
            device.flatten().inspect(|&it| registrar.vouch_for(cx, it));
        }
        (Token::Reinviting(leg, flow), None) => {
            legs.update(cx, leg, |leg, cx| reinvite_failed(leg, cx, flow, response));
        }
        (Token::Probe(leg), None) if is_unreachable(response) => {
            legs.update(cx, leg, out_of_reach);
        }
        (Token::Broken(user, tag), _) => broken::answered(control, (user, tag), status),
        (Token::Notify(id), _) => subscriptions.notified(cx, id, success.is_some()),
        (Token::Message(thread), _) => {
            messenger.finished(&thread, client);
            let device = match thread.to {
                Mailbox::Known(Recipient::Device(device)) => Some(device),
                Mailbox::Known(Recipient::Leg(leg)) => legs.get(leg).and_then(|leg| leg.device),
                Mailbox::Of(_) => None,
            };
            match (device.filter(|_| gone), thread.topic) {
                (Some(device), Topic::Conditions(_) | Topic::Alert(..)) => {
                    registrar.note_missed_news(device)
                }
                (Some(device), Topic::Reporting) => {
                    registrar.get_mut(device).into_iter().for_each(|it| it.reporting = None)
                }
                _ => {}
            }
        }
        _ => {}
    }
}

/// A device has turned our offer down. A private call's caller is refused in the same words.
fn unacceptable(cx: &mut Context, legs: &mut Legs, id: LegId, response: &Response) -> Option<()> {
    let leg = legs.get(id)?;
    let theirs = response.part(bodies::SDP).and_then(|sdp| Description::parse(sdp).ok());
    let trouble = leg.audio.turned_down(theirs);
    let (call_id, user) = (leg.session.call_id(), &cx.directory.user(leg.user).name);
    tracing::warn!(leg = id.0, call_id, user, "488, most likely for {trouble}");

    let status = cx.status(leg.call()).filter(|status| status.condition().is_none())?;
    let CallId::Private(caller) = status.call else { return None };
    // Another of the callee's devices may yet answer.
    if legs.in_call(status.call).all(|other| [caller, id].contains(&other.id)) {
        legs.update(cx, caller, |leg, cx| leg.session.refuse(cx, trouble.into()));
    }
    Some(())
}

fn is_unreachable(response: Option<&Response>) -> bool {
    response.is_none_or(|response| UNREACHABLE.contains(&response.status().code()))
}

/// Ends the leg of a device that does not answer, unless its media shows that it is there.
fn out_of_reach(leg: &mut Leg, cx: &mut Context) {
    if !leg.session.is_sending(cx) {
        return give_up(leg, cx, "the device answers nothing, and sends no media");
    }
    tracing::warn!(
        leg = leg.id.0,
        user = cx.directory.user(leg.user).name,
        to = %leg.session.source(),
        "the device sends media but answers no SIP, so it gets no texts. If it is behind NAT, shorten [sip] keep-alive"
    );
}

/// Our re-INVITE on `flow` has been refused, or has had no response.
fn reinvite_failed(leg: &mut Leg, cx: &mut Context, flow: Flow, response: Option<&Response>) {
    let retry = match response.map(|response| (response, response.status())) {
        _ if is_unreachable(response) && flow != leg.session.flow(cx) => Retry::Soon,
        _ if is_unreachable(response) => {
            out_of_reach(leg, cx);
            Retry::Later
        }
        Some((_, Status::REQUEST_PENDING)) => Retry::Soon,
        Some((refusal, Status::SESSION_INTERVAL_TOO_SMALL)) => {
            let is_longer = leg.timer.as_mut().is_some_and(|timer| timer.lengthen(refusal));
            if is_longer { Retry::Soon } else { Retry::Never }
        }
        _ => Retry::Never,
    };
    leg.session.reinvite_failed(cx, retry);
    leg.audio.withdraw();
    leg.audio.owes_offer |= retry != Retry::Never;
    leg.radio.iter_mut().for_each(match retry {
        Retry::Never => leg::Radio::finish_telling,
        Retry::Soon | Retry::Later => leg::Radio::stop_telling,
    });
    leg.catch_up(cx);
}

fn departure(status: Option<Status>) -> Departure {
    match status.map(Status::code) {
        Some(486 | 600) => Departure::Busy,
        Some(403 | 480 | 603) => Departure::Declined,
        _ => Departure::Lost,
    }
}

fn answered(
    control: &mut Control,
    id: LegId,
    transaction: (ClientId, Flow),
    ok: &Response,
    first: bool,
) {
    let known = control.legs.update(&mut control.cx, id, |leg, cx| {
        let early = leg.session.answered(cx, transaction.0, ok);
        leg.timer = leg::SessionTimer::settled_by(ok, cx.now);
        leg.radio.iter_mut().for_each(leg::Radio::finish_telling);
        let sdp = ok.part(bodies::SDP).filter(|sdp| !sdp.is_empty());
        let has_audio = match &early {
            EarlyAnswer::None => take_answer(leg, cx, sdp),
            EarlyAnswer::Given(early) => take_answer(leg, cx, sdp.or(Some(early))),
            EarlyAnswer::Outdated => take_answer(leg, cx, None),
        };
        if has_audio {
            if first {
                leg.come_in(cx);
                leg.second_try = None;
                control.registrar.note_srtp(leg.device, leg.audio.is_srtp());
            }
            cx.input(leg.user, Input::Answered(id));
            leg.catch_up(cx);
        }
    });
    if known.is_none() {
        leg::turn_away(&mut control.cx, transaction, ok, first);
    }
}

/// Returns whether the leg has audio. If not, it is hung up.
fn take_answer(leg: &mut Leg, cx: &mut Context, sdp: Option<&[u8]>) -> bool {
    leg.audio.withdraw();
    // Only our first offer changes the media, so a later answer that is left out loses nothing.
    if sdp.is_none_or(<[u8]>::is_empty) && leg.audio.format().is_some() {
        return true;
    }
    let taken = leg.take_answer(cx, sdp);
    taken.map_err(|trouble| give_up(leg, cx, &trouble.to_string())).is_ok()
}

fn give_up(leg: &mut Leg, cx: &mut Context, why: &str) {
    tracing::warn!(
        leg = leg.id.0,
        call_id = leg.session.call_id(),
        user = cx.directory.user(leg.user).name,
        "hanging up: {why}"
    );
    leg.session.hang_up(cx, Duration::ZERO, None);
}
