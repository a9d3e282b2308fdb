//! Writes each decision down: in the event log, the operator's log and the metrics.

use pressel_arbiter::{
    AlertTarget, CallId, Decision, Request as Asked, Sender, Source, UserId, Verdict,
};

use crate::control::context::Context;
use crate::control::{Control, bodies};
use crate::directory::Directory;
use crate::store::records::Event;

/// How many users an event names.
const MAX_LISTED: usize = 100;

pub(super) fn record(control: &mut Control, decision: &Decision) {
    let (cx, Decision { user, leg, call, verdict, reason, .. }) = (&mut control.cx, decision);
    let (name, detail) = describe(&cx.directory, verdict);
    cx.metrics.count_decision(name, reason.rule);
    // Strangers' refused alerts could otherwise push everything else out of the log.
    if user.is_none() && matches!(verdict, Verdict::Refused(_)) {
        return;
    }
    let user_name = |user| cx.directory.user(user).name.clone();
    let event = Event {
        at: cx.wall_clock(),
        user: user.map(user_name),
        peer: peer(cx, decision).map(user_name),
        closed: call.and_then(CallId::group).is_some_and(|group| cx.directory.group(group).closed),
        call: call.map(|call| bodies::call_name(&cx.directory, call)),
        leg: leg.map(|leg| leg.number()),
        call_id: leg.and_then(|leg| control.legs.get(leg)).map(|leg| leg.session.call_id().into()),
        verdict: name.into(),
        detail,
        rule: reason.rule.name().into(),
        by: reason.by.map(user_name),
        ranks: reason.ranks.map(|(own, other)| [own.to_string(), other.to_string()]),
        ..Event::default()
    };
    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(
                leg = event.leg,
                call_id = event.call_id,
                user = event.user,
                call = event.call,
                detail = event.detail,
                rule = reason.rule.name(),
                by = event.by,
                "{name}"
            )
        };
    }
    match verdict {
        Verdict::Hears(_) => log!(debug),
        Verdict::Raised(_) | Verdict::Alerted(_) => log!(warn),
        _ => log!(info),
    }
    cx.log(event);
}

/// The other user whom a decision concerns, where no group says who they are.
fn peer(cx: &Context, decision: &Decision) -> Option<UserId> {
    let other = match &decision.verdict {
        Verdict::Alerted(alert) | Verdict::AlertCancelled(alert) => alert.target,
        _ => bodies::counterpart(cx.arbiter.status(decision.call?)?, decision.user?),
    };
    match other {
        AlertTarget::User(user) => Some(user),
        AlertTarget::Group(_) => None,
    }
}

/// A verdict's name, and what more there is to say of it.
fn describe(directory: &Directory, verdict: &Verdict) -> (&'static str, Option<String>) {
    let sender = |sender: &Sender| match sender {
        Sender::User(user) => directory.user(*user).name.clone(),
        Sender::Unverified(name) => format!("unverified {name}"),
    };
    let listed = |users: &[UserId]| {
        let named = users.iter().take(MAX_LISTED).map(|&user| directory.user(user).name.clone());
        let more = (users.len() > MAX_LISTED).then(|| format!("{} more", users.len() - MAX_LISTED));
        named.chain(more).collect::<Vec<_>>().join(", ")
    };
    let (name, detail) = match verdict {
        Verdict::Admitted { .. } => return ("admitted", None),
        Verdict::Waiting => return ("waiting", None),
        Verdict::Invited(..) => return ("invited", None),
        Verdict::Moved(_) => return ("moved", None),
        Verdict::Ended => return ("ended", None),
        Verdict::Left => return ("left", None),
        Verdict::Granted { .. } => return ("granted", None),
        Verdict::Barred => return ("barred", None),
        Verdict::Denied => return ("denied", None),
        Verdict::Revoked => return ("cut-off", None),
        Verdict::Released => return ("released", None),
        Verdict::Replays { .. } => return ("replayed", None),
        Verdict::ReplayStopped => return ("replay-stopped", None),
        Verdict::Queued { position, .. } => ("queued", format!("place {position}")),
        Verdict::Refused(asked) => ("refused", request_name(*asked).into()),
        Verdict::Hears(source) => ("hears", source_name(directory, *source)),
        Verdict::Raised(condition) => ("raised", condition.class().name().into()),
        Verdict::Withdrawn(condition) => ("withdrew", condition.class().name().into()),
        Verdict::Cleared(condition) => ("cleared", condition.class().name().into()),
        Verdict::Alerted(alert) => (
            "alerted",
            format!("from {} to {}", sender(&alert.sender), directory.target_name(alert.target)),
        ),
        Verdict::AlertCancelled(alert) => {
            ("alert-cancelled", format!("from {}", sender(&alert.sender)))
        }
        Verdict::Awaiting(users) => ("awaiting", listed(users)),
        Verdict::Acknowledged => return ("acknowledged", None),
        Verdict::WaitOver(missing) if missing.is_empty() => return ("wait-over", None),
        Verdict::WaitOver(missing) => ("wait-over", format!("without {}", listed(missing))),
        Verdict::Affiliated(true) => return ("affiliated", None),
        Verdict::Affiliated(false) => return ("deaffiliated", None),
        _ => return ("other", None),
    };
    (name, Some(detail))
}

fn request_name(asked: Asked) -> &'static str {
    match asked {
        Asked::Raise(condition) => condition.class().name(),
        Asked::Cancel | Asked::CancelAlert => "cancel",
        Asked::Alert => "alert",
        Asked::Acknowledgement => "acknowledgement",
        Asked::Affiliation => "affiliation",
        Asked::Replay => "replay",
        _ => "call",
    }
}

fn source_name(directory: &Directory, source: Option<Source>) -> String {
    match source {
        Some(Source::Floor(call @ CallId::Group(_))) => bodies::call_name(directory, call),
        Some(Source::Replay(_)) => "a replay".into(),
        Some(_) => "its own call".into(),
        None => "nothing".into(),
    }
}
