//! What each of a user's legs hears, and what it is told of the floor.

use std::cmp::Reverse;
use std::sync::Arc;

use super::leg::{Leg, Phase, Place, Shown};
use super::profile::Profile;
use super::terminals::Terminals;
use super::{replay, secrecy};
use crate::post::Post;
use crate::{CallId, Client, Mode, Notice, Reason, Recipient, Rule, Source, Status, Verdict};

struct Choice<'a> {
    source: Option<Source>,
    /// The call whose floor the leg is told about.
    follows: Option<&'a Arc<Status>>,
    reason: Reason,
}

pub(super) fn update(profile: &Profile, terminals: &mut Terminals, post: &mut Post) {
    for at in 0..terminals.legs.len() {
        let leg = &terminals.legs[at];
        let mut choice = match leg.client {
            _ if !leg.is_connected() || leg.place == Place::Listening => continue,
            Client::Phone => scan(profile, leg),
            Client::Radio => ration(profile, terminals, leg),
            Client::Console => {
                attend(profile, &mut terminals.legs[at], post);
                continue;
            }
        };
        if leg.is_held {
            (choice.source, choice.reason) = (None, Rule::OnHold.into());
        }
        let live = (choice.source, leg.is_held || is_busy(profile, terminals, leg, choice.source));
        let leg = &mut terminals.legs[at];
        if leg.client == Client::Phone {
            secrecy::explain(profile, leg, post);
        }
        if let Some(rule) = replay::update(profile, leg, live, post) {
            (choice.source, choice.reason) = (Some(Source::Replay(leg.id)), rule.into());
        }
        if std::mem::replace(&mut leg.hears, choice.source) != choice.source {
            post.decide(leg.about(profile.id), Verdict::Hears(choice.source), choice.reason);
        }
        if let Some(status) = choice.follows {
            show_floor(profile, leg, status, post);
        }
    }
}

/// A console's leg only follows its call. What is heard of that comes on one of the tracks.
fn attend(profile: &Profile, leg: &mut Leg, post: &mut Post) {
    let own = own_call(profile, leg);
    leg.hears = own.source;
    own.follows.into_iter().for_each(|status| show_floor(profile, leg, status, post));
}

/// Whether anyone, its user included, is speaking on `source` or on another leg of the device.
fn is_busy(profile: &Profile, terminals: &Terminals, leg: &Leg, source: Option<Source>) -> bool {
    let is_live = |source| match source {
        Some(Source::Floor(call)) => profile.status(call).is_some_and(|it| it.burst.is_some()),
        Some(Source::Leg(_) | Source::Microphone(_)) => true,
        Some(Source::Replay(_)) | None => false,
    };
    let fellow = |it: &&Leg| it.id != leg.id && it.device == leg.device && it.client == leg.client;
    let mut fellows = terminals.legs.iter().filter(fellow).filter(|_| leg.client == Client::Radio);
    is_live(source)
        || fellows.any(|it| it.replay.is_playing() || is_live(own_call(profile, it).source))
}

/// What a leg hears when nothing else competes.
fn own_call<'a>(profile: &'a Profile, leg: &Leg) -> Choice<'a> {
    let status =
        leg.call().filter(|_| leg.phase == Phase::Up).and_then(|call| profile.status(call));
    let status = status.filter(|status| leg.secrecy.may_hear(status));
    let (source, follows, rule) = match status.map(|status| (status, status.mode)) {
        None => ((leg.place == Place::Echo).then_some(Source::Leg(leg.id)), None, Rule::Selected),
        Some((_, Mode::Duplex(legs))) => {
            let peer = legs.into_iter().flatten().find(|&other| other != leg.id);
            (peer.map(Source::Leg), None, Rule::Selected)
        }
        Some((status, mode))
            if mode != Mode::Broadcast(leg.id) && !status.reaches(profile.position()) =>
        {
            (None, None, Rule::OutsideArea)
        }
        Some((status, _)) => (Some(Source::Floor(status.call)), Some(status), Rule::Selected),
    };
    Choice { source, follows, reason: rule.into() }
}

/// A phone has one stream, and hears the best burst among all its user's groups.
fn scan<'a>(profile: &'a Profile, leg: &Leg) -> Choice<'a> {
    let own = own_call(profile, leg);
    let own_rank = profile.rank_on(leg);
    let order = |status: &Status| precedence(profile, leg.call(), status);
    let others = profile.groups().filter(|it| it.burst.is_some() && Some(it.call) != leg.call());
    let others = others.filter(|status| leg.secrecy.may_hear(status));
    let Some(best) = others.max_by_key(|status| order(status)) else {
        return own;
    };
    let wins = match own.follows.and_then(|status| Some((status, status.burst?))) {
        _ if !leg.scans() => best.rank.class > own_rank.class,
        Some((_, burst)) if burst.leg == leg.id => best.rank > own_rank,
        Some((status, _)) => order(best) > order(status),
        None => true,
    };
    if !wins {
        return own;
    }
    let reason = Reason { by: best.burst.map(|burst| burst.user), ..Rule::HigherRank.into() };
    let reason = reason.comparing(own_rank, best.rank);
    Choice { source: Some(Source::Floor(best.call)), follows: Some(best), reason }
}

/// N4: a radio has a stream for each call, and is sent only as many bursts as it can play.
fn ration<'a>(profile: &'a Profile, terminals: &Terminals, leg: &Leg) -> Choice<'a> {
    let own = own_call(profile, leg);
    let device = terminals.devices.iter().find(|device| Some(device.id) == leg.device);
    let limits = [profile.policy.max_bursts, device.and_then(|device| device.max_bursts)];
    let (Some(limit), Some(status)) = (limits.into_iter().flatten().min(), sounding(profile, leg))
    else {
        return own;
    };
    let order = |status: &Status| precedence(profile, None, status);
    let fellows =
        terminals.legs.iter().filter(|it| it.device == leg.device && it.client == leg.client);
    let higher =
        fellows.filter_map(|it| sounding(profile, it)).filter(|it| order(it) > order(status));
    match higher.map(|other| other.rank).nth(limit.saturating_sub(1)) {
        Some(other) => {
            let reason = Reason::from(Rule::BurstLimit).comparing(status.rank, other);
            Choice { source: None, reason, ..own }
        }
        None => own,
    }
}

/// The leg's call, if someone else is speaking in it.
fn sounding<'a>(profile: &'a Profile, leg: &Leg) -> Option<&'a Arc<Status>> {
    let status = profile.status(leg.call().filter(|_| leg.phase == Phase::Up)?)?;
    let spoken = status.burst.is_some_and(|burst| burst.leg != leg.id);
    (spoken || matches!(status.mode, Mode::Duplex(Some(_)))).then_some(status)
}

/// Orders bursts: by the call's rank, the talker's class, and the user's monitoring order. Where
/// that order is silent, a phone prefers the call that it is in, which is `own`.
pub(super) fn precedence(
    profile: &Profile,
    own: Option<CallId>,
    status: &Status,
) -> impl Ord + use<> {
    let order = &profile.policy.monitoring_order;
    let place = order.iter().position(|&group| CallId::Group(group) == status.call);
    let selected = own == Some(status.call);
    let talker = status.burst.map(|burst| burst.class);
    (status.rank, talker, Reverse(place.unwrap_or(usize::MAX)), selected, Reverse(status.call))
}

/// A radio follows every turn of its floor. A phone is only told who it is hearing.
pub(super) fn show_floor(profile: &Profile, leg: &mut Leg, status: &Arc<Status>, post: &mut Post) {
    let shown = status.burst.map_or(Shown::Idle, |burst| Shown::Burst(status.call, burst.serial));
    if std::mem::replace(&mut leg.shown, shown) == shown {
        return;
    }
    let notice = match status.burst {
        Some(burst) if burst.leg != leg.id => Notice::Taken(status.clone()),
        None if leg.client == Client::Radio => Notice::Idle(status.clone()),
        _ => return,
    };
    post.tell(profile.id, Recipient::Leg(leg.id), notice);
}
