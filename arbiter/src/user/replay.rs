//! What a leg hears again, when there is nothing live for it to hear.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::leg::Leg;
use super::profile::Profile;
use super::secrecy::Secrecy;
use crate::post::{About, Post};
use crate::{CallId, Client, ClipId, Rank, Request, Route, Rule, Source, Status, Verdict};

/// Someone who starts to hear a burst this soon is given it from its start by the media plane.
const IN_TIME: Duration = Duration::from_millis(500);

/// A first burst that was interrupted resumes this far back, so that no word is cut in two.
const OVERLAP: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Playing {
    call: CallId,
    clip: ClipId,
    rule: Rule,
    since: Instant,
}

/// How far a leg has got with the first burst of one emergency.
struct Debt {
    call: CallId,
    clip: ClipId,
    /// With none, it has heard it.
    from: Option<Duration>,
}

/// Something that has happened to a leg since its hearing was last brought up to date.
#[derive(Clone, Copy)]
pub(super) enum Cue {
    Asked,
    Ended { clip: ClipId, played: bool },
}

#[derive(Default)]
pub(super) struct Replay {
    pub(super) cue: Option<Cue>,
    playing: Option<Playing>,
    /// The call of the last live burst that the leg heard or spoke.
    last_heard: Option<CallId>,
    debts: Vec<Debt>,
}

impl Replay {
    pub(super) fn is_playing(&self) -> bool {
        self.playing.is_some() && !matches!(self.cue, Some(Cue::Ended { .. }))
    }
}

/// Starts and stops the leg's replay. `live` is what it would otherwise hear, and `busy` whether
/// it is on hold, or any leg of its device has speech. Returns why it replays, if it does.
pub(super) fn update(
    profile: &Profile,
    leg: &mut Leg,
    (live, busy): (Option<Source>, bool),
    post: &mut Post,
) -> Option<Rule> {
    let speaking = |status: &&Arc<Status>| status.burst.is_some();
    let heard = match live {
        Some(Source::Floor(call)) => profile.status(call).filter(speaking),
        _ => None,
    };
    leg.replay.last_heard = heard.map(|status| status.call).or(leg.replay.last_heard);
    note_debts(profile, leg, heard, post.now);

    match leg.replay.cue.take() {
        Some(Cue::Asked) if busy => refuse(profile, leg, Rule::LiveSpeech, post),
        Some(Cue::Asked) => play_last(profile, leg, post),
        Some(Cue::Ended { clip, played }) => finish(profile, leg, (clip, played), post),
        None => {}
    }
    if let Some(Playing { call, clip, .. }) = leg.replay.playing {
        if busy {
            stop(profile, leg, Rule::LiveSpeech, post);
        } else if !status_for(profile, &leg.secrecy, call)
            .is_some_and(|status| status.past.has(clip))
        {
            stop(profile, leg, Rule::NothingToReplay, post);
        }
    }
    let owed = leg.replay.debts.iter().find_map(|it| Some((it.call, it.clip, it.from?)));
    if let Some((call, clip, from)) = owed.filter(|_| !busy && leg.replay.playing.is_none()) {
        start(profile, leg, (call, clip, from), Rule::LateToEmergency, post);
    }
    leg.replay.playing.map(|playing| playing.rule)
}

/// Only a member hears a group again.
fn status_for<'a>(
    profile: &'a Profile,
    secrecy: &Secrecy,
    call: CallId,
) -> Option<&'a Arc<Status>> {
    profile.kind_of(call.group()?).and(profile.status(call)).filter(|it| secrecy.may_hear(it))
}

/// A leg is owed the first burst of each emergency that it hears, unless it was there in time.
fn note_debts(profile: &Profile, leg: &mut Leg, heard: Option<&Arc<Status>>, now: Instant) {
    let (own, phone) = (leg.call(), leg.client == Client::Phone);
    let debts = &mut leg.replay.debts;
    let opening = |call| status_for(profile, &leg.secrecy, call)?.past.opening;
    debts.retain(|debt| opening(debt.call).is_some_and(|it| it.clip == debt.clip));
    for status in profile.groups().filter(|it| it.past.opening.is_some()) {
        let call = status.call;
        let known = debts.iter().any(|debt| debt.call == call);
        let Some(first) = opening(call).filter(|_| !known && (phone || own == Some(call))) else {
            continue;
        };
        let hears_it = heard.is_some_and(|it| (it.call, it.burst) == (call, Some(first.burst)));
        let there = first.burst.user == profile.id || (hears_it && now <= first.began + IN_TIME);
        debts.push(Debt { call, clip: first.clip, from: (!there).then_some(Duration::ZERO) });
    }
}

/// The last burst of the group that the leg last heard, or else of the group that it is in.
fn play_last(profile: &Profile, leg: &mut Leg, post: &mut Post) {
    let position = profile.position();
    let last = |call| {
        let last = status_for(profile, &leg.secrecy, call)?.past.last.as_ref()?;
        let meant = last.area.as_ref().is_none_or(|it| position.is_some_and(|at| it.contains(at)));
        meant.then_some((call, last.clip, Duration::ZERO))
    };
    match [leg.replay.last_heard, leg.call()].into_iter().flatten().find_map(last) {
        Some(last) => {
            stop(profile, leg, Rule::LastBurst, post);
            start(profile, leg, last, Rule::LastBurst, post);
        }
        None => refuse(profile, leg, Rule::NothingToReplay, post),
    }
}

fn start(
    profile: &Profile,
    leg: &mut Leg,
    (call, clip, from): (CallId, ClipId, Duration),
    rule: Rule,
    post: &mut Post,
) {
    leg.replay.playing = Some(Playing { call, clip, rule, since: post.now });
    // A key press must not let anyone take resources from live calls.
    let rank = if rule == Rule::LastBurst { Rank::default() } else { profile.rank_of(Some(call)) };
    post.decide(About::leg(profile.id, leg.id, call), Verdict::Replays { clip, from, rank }, rule);
}

fn stop(profile: &Profile, leg: &mut Leg, why: Rule, post: &mut Post) {
    let Some(Playing { call, clip, rule, since }) = leg.replay.playing.take() else { return };
    let debt = leg.replay.debts.iter_mut().find(|debt| debt.clip == clip);
    if let (Some(Debt { from: Some(from), .. }), Rule::LateToEmergency) = (debt, rule) {
        *from += post.now.saturating_duration_since(since).saturating_sub(OVERLAP);
    }
    post.route(Route::Cut(Source::Replay(leg.id)));
    post.decide(About::leg(profile.id, leg.id, call), Verdict::ReplayStopped, why);
}

fn finish(profile: &Profile, leg: &mut Leg, (clip, played): (ClipId, bool), post: &mut Post) {
    let Some(playing) = leg.replay.playing.take_if(|it| it.clip == clip) else { return };
    leg.replay.debts.iter_mut().filter(|debt| debt.clip == clip).for_each(|debt| debt.from = None);
    if !played && playing.rule == Rule::LastBurst {
        refuse(profile, leg, Rule::NothingToReplay, post);
    }
}

fn refuse(profile: &Profile, leg: &Leg, rule: Rule, post: &mut Post) {
    post.decide(leg.about(profile.id), Verdict::Refused(Request::Replay), rule);
}
