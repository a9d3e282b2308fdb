//! What the arbiter has decided, as a console is told of it.

use pressel_arbiter::{
    CallId, Class, Decision, Departure, DeviceId, Heard, Input, LegId, Mode, Notice, Press, Reason,
    Recipient, Request, Rule, Status, Verdict,
};

use super::desk::{Call, Desk};
use super::protocol::{Floor, Kind, Report, Stage};
use super::{Console, Consoles};
use crate::control::context::Context;
use crate::control::effects::who;

/// Calls that ring at one console at once. More callers are told that it is busy.
const MAX_CALLS: usize = 8;

/// Returns whether the decision was about a console.
pub(crate) fn decision(consoles: &mut Consoles, cx: &mut Context, decision: &Decision) -> bool {
    let Some(leg) = decision.leg else { return false };
    let device = match decision.verdict {
        Verdict::Invited(device, ..) => Some(device),
        _ => seat(cx, leg),
    };
    let Some(device) = device.filter(|it| consoles.consoles.contains_key(it)) else { return false };
    consoles.update(cx, device, |console, cx| obey(cx, &mut console.desk, leg, decision));
    true
}

/// Conditions and alerts are left out, since a console follows those in the event stream.
pub(crate) fn notice(consoles: &mut Consoles, cx: &mut Context, to: Recipient, notice: &Notice) {
    match (to, notice) {
        (Recipient::Device(device), &Notice::Track(track, heard)) => {
            consoles.update(cx, device, |console, cx| tune(cx, console, track, heard));
        }
        (Recipient::Device(_), _) => {}
        (Recipient::Leg(leg), _) => {
            if let Some(device) = seat(cx, leg) {
                consoles.update(cx, device, |console, cx| tell(cx, &mut console.desk, leg, notice));
            }
        }
    }
}

pub(super) fn refusal(cx: &Context, action: &str, reason: Reason) -> String {
    because(cx, &format!("The {} was refused", action.replace('-', " ")), reason)
}

fn because(cx: &Context, what: &str, Reason { rule, by, .. }: Reason) -> String {
    let by = by.map(|user| format!(" ({})", who(&cx.directory, user))).unwrap_or_default();
    format!("{what}, because {}{by}.", rule.text())
}

fn seat(cx: &Context, leg: LegId) -> Option<DeviceId> {
    Some(cx.calls.seats.get(&leg)?.device)
}

fn obey(cx: &mut Context, desk: &mut Desk, leg: LegId, decision: &Decision) {
    let (reason, is_turn) = (decision.reason, desk.turn.is_some_and(|turn| turn.leg == leg));
    let lost = match decision.verdict {
        Verdict::Invited(_, ref status, _) => return ring(cx, desk, leg, status),
        Verdict::Admitted { status: Some(ref status), .. } | Verdict::Moved(ref status) => {
            return enter(cx, desk, leg, status.call);
        }
        Verdict::Refused(asked) => return refused(cx, desk, (leg, asked), reason),
        Verdict::Ended => return ended(cx, desk, leg, reason),
        // The key came up while the call waited for room.
        Verdict::Granted { .. } | Verdict::Queued { .. } if !is_turn => {
            return desk.let_go(cx, leg);
        }
        _ if !is_turn => return,
        Verdict::Waiting => return desk.report_floor(cx, Floor::Queued { position: None }),
        Verdict::Granted { limit, .. } => {
            return answered(cx, desk, decision.call, Floor::Talking { seconds: limit.as_secs() });
        }
        Verdict::Queued { position, .. } => {
            return answered(cx, desk, decision.call, Floor::Queued { position: Some(position) });
        }
        Verdict::Denied => "You cannot talk",
        Verdict::Revoked => "You were cut off",
        // That one is the end of the turn before, or of a leg that is on its way to another call.
        Verdict::Released if matches!(reason.rule, Rule::OwnRelease | Rule::HungUp) => return,
        Verdict::Released => "You have lost the floor",
        _ => return,
    };
    desk.lose_turn(cx, because(cx, lost, reason));
}

fn answered(cx: &mut Context, desk: &mut Desk, call: Option<CallId>, state: Floor) {
    if let Some(turn) = &mut desk.turn {
        (turn.is_answered, turn.group) = (true, call.and_then(CallId::group));
    }
    desk.report_floor(cx, state);
}

fn ring(cx: &mut Context, desk: &mut Desk, leg: LegId, status: &Status) {
    let Some(caller) = status.caller.filter(|_| desk.calls.len() < MAX_CALLS) else {
        return cx.input(desk.user, Input::Left(leg, Departure::Busy));
    };
    let (id, with) = (status.call, cx.directory.user(caller).name.clone());
    let duplex = matches!(status.mode, Mode::Duplex(_));
    desk.seat(cx, leg);
    desk.calls.push(Call { leg, id, kind: Kind::Private, with, stage: Stage::Incoming, duplex });
    desk.report_calls(cx);
    cx.input(desk.user, Input::Ringing(leg));
}

/// `leg` is in `id`. A key that went down before it was there is pressed now.
fn enter(cx: &mut Context, desk: &mut Desk, leg: LegId, id: CallId) {
    if let Some(line) = desk.line.as_mut().filter(|line| line.leg == leg) {
        line.group = id.group();
    }
    if let Some(call) = desk.calls.iter_mut().find(|call| call.leg == leg) {
        (call.id, call.stage) = (id, Stage::Up);
        if call.duplex {
            desk.lose_turn(cx, "Your call has been answered.".into());
        }
        desk.report_calls(cx);
    }
    if desk.turn.is_some_and(|it| it.leg == leg && !(it.is_answered && it.group == id.group())) {
        cx.input(desk.user, Input::Press(leg, Press::at(cx.now)));
    }
}

fn refused(cx: &mut Context, desk: &mut Desk, (leg, asked): (LegId, Request), reason: Reason) {
    let action = match asked {
        Request::Raise(condition) => condition.class().name(),
        Request::Alert => "alert",
        _ => "call",
    };
    let is_up = desk.line.is_some_and(|line| line.leg == leg && line.group.is_some())
        || desk.calls.iter().any(|call| call.leg == leg && call.stage == Stage::Up);
    let is_gone = asked == Request::Call || (matches!(asked, Request::Raise(_)) && !is_up);
    let (text, is_turn) = (refusal(cx, action, reason), desk.turn.is_some_and(|it| it.leg == leg));
    if !(is_gone && is_turn) {
        desk.report(cx, Report::Refused { action, reason: text.clone() });
    }
    if is_gone {
        desk.forget(cx, leg, text);
    }
}

fn ended(cx: &mut Context, desk: &mut Desk, leg: LegId, reason: Reason) {
    let text = because(cx, "The call was ended", reason);
    let is_usual = matches!(reason.rule, Rule::CallOver | Rule::AnsweredElsewhere);
    if !is_usual && desk.calls.iter().any(|call| call.leg == leg) {
        desk.report(cx, Report::Refused { action: "call", reason: text.clone() });
    }
    desk.forget(cx, leg, text);
}

fn tell(cx: &mut Context, desk: &mut Desk, leg: LegId, notice: &Notice) {
    let is_turn = desk.turn.is_some_and(|turn| turn.leg == leg);
    match (notice, desk.calls.iter_mut().find(|call| call.leg == leg)) {
        (Notice::Taken(_), _) if is_turn => cx.input(desk.user, Input::AskPosition(leg)),
        (&Notice::Position(Some((position, _))), _) if is_turn => {
            desk.report_floor(cx, Floor::Queued { position: Some(position) });
        }
        (Notice::Ringing, Some(call)) if call.stage == Stage::Dialling => {
            call.stage = Stage::Ringing;
            desk.report_calls(cx);
        }
        (Notice::Condition(..), Some(_)) => desk.report_calls(cx),
        _ => {}
    }
}

fn tune(cx: &mut Context, console: &mut Console, track: usize, heard: Option<Heard>) {
    console.audio.listen(cx, track, heard.map(|heard| heard.source));
    let group = heard.and_then(|heard| heard.call.group());
    let report = Report::Track {
        track,
        group: group.map(|group| cx.directory.group(group).name.clone()),
        talker: heard.and_then(|it| it.talker).map(|user| cx.directory.user(user).name.clone()),
        class: heard.map_or(Class::Normal, |heard| heard.class).name(),
    };
    console.desk.report(cx, report);
}
