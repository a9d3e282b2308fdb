//! The floor, as each kind of device is told of it: packets for a radio, tones for a phone.

use pressel_arbiter::{CallId, Decision, Mode, Rule, Status, Verdict};
use pressel_mcptt::floor::{DenyCause, Indicator, Message, QueuePosition, RevokeCause, TrackInfo};
use pressel_media::Tone;

use super::texts;
use crate::control::bodies;
use crate::control::context::Context;
use crate::control::leg::{self, Leg, Repeat};
use crate::control::messenger::Messenger;

pub(super) fn obey(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    decision: &Decision,
) {
    let rule = decision.reason.rule;
    if leg.radio.is_some() {
        return send_verdict(cx, leg, decision);
    }
    match decision.verdict {
        _ if leg.hushed => {}
        Verdict::Granted { .. } => leg.play(cx, Tone::Granted),
        Verdict::Queued { .. } => leg.play(cx, Tone::Queued),
        Verdict::Revoked => leg.play(cx, Tone::CutOff),
        Verdict::Released if rule == Rule::NoMedia => leg.play(cx, Tone::CutOff),
        Verdict::Denied => {
            leg.play(cx, Tone::Denied);
            texts::refused(cx, messenger, &leg.address(cx), rule);
        }
        _ => {}
    }
}

/// What every message on `leg` about `call` carries.
fn common(
    cx: &Context,
    leg: &mut Leg,
    call: Option<CallId>,
) -> (Option<TrackInfo>, Option<Indicator>) {
    let link = leg.link();
    let indicator =
        link.as_ref().zip(cx.status(call)).map(|(link, status)| leg::indicator(&status, link));
    (link.and_then(|link| link.track.clone()), indicator)
}

/// Deny and Revoke go without the indicator, which some clients cannot read there.
fn send_verdict(cx: &mut Context, leg: &mut Leg, decision: &Decision) {
    let (rule, phrase) = (decision.reason.rule, None);
    let (track, indicator) = common(cx, leg, decision.call);
    let (message, repeat) = match decision.verdict {
        Verdict::Granted { limit, priority } => {
            let duration = u16::try_from(limit.as_millis().div_ceil(1000)).unwrap_or(u16::MAX);
            // A client that asked just now will ask again if this is lost.
            let asked = matches!(rule, Rule::FloorFree | Rule::AlreadyTalking);
            let granted =
                Message::Granted { duration, audio_ssrc: None, priority, track, indicator };
            (granted, if asked { Repeat::Once } else { Repeat::Granted })
        }
        Verdict::Queued { position, priority } => {
            return position_info(cx, leg, decision.call, Some((position, priority)));
        }
        // A client that asked by joining is answered by the Floor Taken that follows.
        Verdict::Denied if rule == Rule::FloorTaken && leg.session.offer().is_some() => return,
        Verdict::Denied => (
            Message::Deny { cause: deny_cause(rule), phrase, track, indicator: None },
            Repeat::Aside,
        ),
        Verdict::Revoked => (
            Message::Revoke { cause: revoke_cause(rule), phrase, track, indicator: None },
            Repeat::Revoke,
        ),
        _ => return,
    };
    leg.send_floor(cx, message, repeat);
}

fn deny_cause(rule: Rule) -> DenyCause {
    match rule {
        Rule::FloorTaken => DenyCause::AnotherHasPermission,
        Rule::Alone => DenyCause::OnlyOneParticipant,
        Rule::RetryAfter => DenyCause::RetryAfter,
        Rule::ListenOnly => DenyCause::ReceiveOnly,
        Rule::QueueFull => DenyCause::QueueFull,
        _ => DenyCause::Other,
    }
}

fn revoke_cause(rule: Rule) -> RevokeCause {
    match rule {
        Rule::Alone => RevokeCause::OnlyOneClient,
        Rule::TalkLimit => RevokeCause::BurstTooLong,
        Rule::HigherClass | Rule::Override => RevokeCause::Preempted,
        _ => RevokeCause::Other,
    }
}

pub(super) fn position_info(
    cx: &mut Context,
    leg: &mut Leg,
    call: Option<CallId>,
    place: Option<(usize, u8)>,
) {
    let (track, indicator) = common(cx, leg, call);
    let (position, priority) = place
        .map_or((QueuePosition::NotQueued, 0), |(at, priority)| (QueuePosition::at(at), priority));
    leg.send_floor(
        cx,
        Message::QueuePositionInfo { position, priority, track, indicator },
        Repeat::Aside,
    );
}

/// Floor Taken or Floor Idle. The link fills in the sequence number.
pub(super) fn state(cx: &mut Context, leg: &mut Leg, status: &Status) {
    let (track, indicator) = common(cx, leg, Some(status.call));
    let Some(burst) = status.burst else {
        return leg.send_floor(cx, Message::Idle { sequence: 0, track, indicator }, Repeat::Idle);
    };
    let listens_only = matches!(status.mode, Mode::Broadcast(announcer) if announcer != leg.id);
    let taken = Message::Taken {
        talker: Some(bodies::user_uri(&cx.directory, burst.user)),
        may_request: Some(!listens_only),
        sequence: 0,
        track,
        indicator,
        audio_ssrc: Some(leg.audio.ssrc),
        alias: None,
        location: leg.talker_position(cx, status).and_then(bodies::location_of),
    };
    leg.send_floor(cx, taken, Repeat::Once);
}
