//! Which bursts are copied, and what the recorder is told of them.

use pressel_arbiter::{
    CallId, Class, Decision, GroupId, LegId, Route, Rule, Source, UserId, Verdict,
};
use pressel_media::{Command, TakeId};

use super::Control;
use super::context::Context;
use super::effects::routes;
use super::hashed::HashMap;
use crate::recording::{Ending, Note, Subject};
use crate::sdp::Format;

/// The bursts in progress that are to be recorded, or held for the console to play.
#[derive(Default)]
pub(super) struct Takes {
    open: HashMap<GroupId, Take>,
    count: u64,
}

struct Take {
    leg: LegId,
    talker: UserId,
    class: Class,
    /// With the key of its codec. A leg may be granted the floor before it has one.
    started: Option<(TakeId, u64)>,
    /// The first reason that the talker was given to stop.
    stopped: Option<(Rule, Option<UserId>)>,
}

/// To be called after the relay has been told of `route`.
pub(super) fn follow(control: &mut Control, route: Route) -> Option<()> {
    let cx = &mut control.cx;
    match route {
        Route::Open { source, leg, rank, .. } => {
            let group = group_of(source)?;
            let (talker, format) = match control.legs.get(leg) {
                Some(leg) => (leg.user, leg.audio.format()),
                None => control.consoles.talker(cx, leg).map(|(user, it)| (user, Some(it)))?,
            };
            if cx.config.replay.seconds > 0 || is_recorded(cx, group, talker) {
                let take = Take { leg, talker, class: rank.class, started: None, stopped: None };
                cx.takes.open.insert(group, take);
                start(cx, leg, Some(group.into()), format?);
            }
        }
        Route::Rerank(source, rank) => {
            let group = group_of(source)?;
            let take = cx.takes.open.get_mut(&group)?;
            // A burst that an emergency is about to cut off was no part of the emergency.
            let talker = cx.arbiter.status(group.into())?.burst?;
            if talker.leg == take.leg && rank.class > take.class {
                take.class = rank.class;
                cx.effects.recording.push(Note::Raise(take.started?.0, rank.class));
            }
        }
        Route::Close(source) | Route::Cut(source) => {
            let take = cx.takes.open.remove(&group_of(source)?)?;
            let (rule, by) = take.stopped.unwrap_or((Rule::CallOver, None));
            end(cx, take.started?.0, rule.name(), by);
        }
        _ => {}
    }
    Some(())
}

/// Notes why a burst is about to end.
pub(super) fn note(cx: &mut Context, decision: &Decision) -> Option<()> {
    let take = cx.takes.open.get_mut(&decision.call?.group()?)?;
    if decision.leg? == take.leg && matches!(decision.verdict, Verdict::Released | Verdict::Revoked)
    {
        take.stopped.get_or_insert((decision.reason.rule, decision.reason.by));
    }
    Some(())
}

/// Starts a take if `leg` is talking and has none yet in this format.
pub(super) fn start(
    cx: &mut Context,
    leg: LegId,
    call: Option<CallId>,
    format: &Format,
) -> Option<()> {
    let group = call?.group()?;
    let take = cx.takes.open.get_mut(&group).filter(|take| take.leg == leg)?;
    if take.started.is_some_and(|(_, key)| key == format.key()) {
        return None;
    }
    cx.takes.count += 1;
    let (id, talker, class) = (TakeId(cx.takes.count), take.talker, take.class);
    if let Some((earlier, _)) = take.started.replace((id, format.key())) {
        end(cx, earlier, "continued", None);
    }
    let subject = Subject {
        salt: cx.random(),
        is_recorded: is_recorded(cx, group, talker),
        talker: cx.directory.user(talker).name.clone(),
        alias: cx.directory.user(talker).alias.clone(),
        organisation: organisation(cx, group, talker).map(String::from),
        group: cx.directory.group(group).name.clone(),
        closed: cx.directory.group(group).closed,
        regroup_of: cx.directory.regroup_entry(group).map(|regroup| regroup.groups),
        class,
        location: cx.arbiter.position(talker),
        format: format.clone(),
        start: cx.wall_clock(),
    };
    cx.effects.recording.push(Note::Begin(id, Box::new(subject)));
    let channel = routes::channel(Source::Floor(group.into()));
    cx.effects.media.push(Command::Record { channel, take: id });
    Some(())
}

fn end(cx: &mut Context, take: TakeId, how: &'static str, by: Option<UserId>) {
    let by = by.map(|user| cx.directory.user(user).name.clone());
    cx.effects.recording.push(Note::End(take, Ending { at: cx.wall_clock(), how, by }));
}

/// A group's own word comes before its organisation's. A regroup is recorded if any of its groups is.
fn is_recorded(cx: &Context, group: GroupId, talker: UserId) -> bool {
    if let Some(regroup) = cx.directory.regroup(group).filter(|it| !it.groups.is_empty()) {
        return regroup.groups.iter().any(|&part| is_recorded(cx, part, talker));
    }
    cx.directory.group(group).record.unwrap_or_else(|| {
        let name = organisation(cx, group, talker);
        cx.config.organisations.iter().any(|it| it.record && Some(it.name.as_str()) == name)
    })
}

fn organisation(cx: &Context, group: GroupId, talker: UserId) -> Option<&str> {
    let of_group = cx.directory.group(group).organisation.as_deref();
    of_group.or(cx.directory.user(talker).organisation.as_deref())
}

fn group_of(source: Source) -> Option<GroupId> {
    match source {
        Source::Floor(call) => call.group(),
        _ => None,
    }
}
