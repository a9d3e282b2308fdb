//! What comes of transactions: answers to our requests, ACKs, CANCELs and time-outs.

use std::time::Duration;

use pressel_arbiter::{CallId, Departure, Input, LegId, Recipient};
use pressel_sip::{ClientId, Envelope, Event, Flow, Response, Status};

use crate::control::context::{Context, Token};
use crate::control::leg::{self, Leg, Trouble};
use crate::control::legs::Legs;
use crate::control::messenger::{Mailbox, Topic};
use crate::control::{Control, bodies};
use crate::sdp::Description;

pub(crate) fn follow_up(control: &mut Control, event: Event<Token>) {
    let Control { cx, legs, .. } = control;
    match event {
        Event::Response { token, response, .. } if response.status().is_provisional() => {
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
                if leg.session.end_answering(id)
                    && (!leg.audio.is_offering() || take_answer(leg, cx, &request))
                {
                    leg.catch_up(cx);
                }
            });
        }
        Event::NoAck { id, token: Token::Answering(leg) } => {
            legs.update(cx, leg, |leg, cx| {
                if leg.session.end_answering(id) {
                    give_up(
                        leg,
                        cx,
                        "no ACK came; check that the phone can reach the address in our Contact",
                    );
                }
            });
        }
        Event::Cancelled { token: Token::Answering(leg), .. }
        | Event::Unanswered { token: Token::Answering(leg), .. } => {
            legs.update(cx, leg, |leg, cx| {
                // With the 200 decided on, the device will ACK it and send BYE.
                if leg.session.offer().is_some() {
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
        (Token::Reinviting(leg, _), None) if !gone => {
            legs.update(cx, leg, |leg, cx| {
                let glare = status == Some(Status::REQUEST_PENDING);
                leg.session.reinvite_refused(cx, glare);
                leg.audio.withdraw();
                leg.radio.iter_mut().for_each(if glare {
                    leg::Radio::stop_telling
                } else {
                    leg::Radio::finish_telling
                });
                leg.catch_up(cx);
            });
        }
        (Token::Reinviting(leg, _) | Token::Probe(leg), None) if gone => {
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
            device
                .flatten()
                .filter(|_| status == Some(Status::DOES_NOT_EXIST))
                .inspect(|&it| registrar.vouch_for(cx, it));
        }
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
        leg.session.answered(cx, transaction.0, ok);
        leg.timer = leg::SessionTimer::asked_in(ok, cx.now);
        leg.radio.iter_mut().for_each(leg::Radio::finish_telling);
        // A re-INVITE changes no media, so an answer that leaves the SDP out loses nothing.
        let unchanged = !first && ok.part(bodies::SDP).is_none_or(<[u8]>::is_empty);
        leg.audio.withdraw();
        if unchanged || take_answer(leg, cx, ok) {
            if first {
                leg.come_in(cx);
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
fn take_answer(leg: &mut Leg, cx: &mut Context, message: &Envelope) -> bool {
    let answer = message
        .part(bodies::SDP)
        .ok_or(Trouble::NoAnswer)
        .and_then(|sdp| Ok(Description::parse(sdp)?));
    let taken = answer.and_then(|answer| {
        leg.agree_floor(cx, &answer);
        leg.audio.take_answer(cx, answer)
    });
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
