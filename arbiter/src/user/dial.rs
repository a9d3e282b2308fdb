//! A user dials: whether they may, and which call the leg goes to.

use super::alert::{alert_with_emergency, in_place_of_call};
use super::leg::{Leg, Origin, Phase, Place};
use super::profile::Profile;
use super::raise::{Cause, Refusal, declare, destination, may_raise, talks_on_raising};
use super::secrecy::Secrecy;
use super::terminals::Terminals;
use super::{summons, telling};
use crate::admission::Purpose;
use crate::call::Offer;
use crate::post::{About, Post, ToCall, ToUser};
use crate::{
    AlertTarget, CallId, Class, Client, Condition, Dial, GroupId, GroupKind, Membership, News,
    Notice, Rank, Recipient, Request, Right, Route, Rule, Source, Target, Verdict,
};

/// How many legs a user may have before only urgent calls get through. No person comes near it;
/// a load generator that dials as one user may.
const MAX_LEGS: usize = 1024;

pub(super) fn dial(profile: &mut Profile, terminals: &mut Terminals, dial: Dial, post: &mut Post) {
    let (leg, named) = (dial.leg, named_group(&dial.target));
    let limit = if dial.raise.is_some() { 2 * MAX_LEGS } else { MAX_LEGS };
    let outcome = match dial.target {
        _ if terminals.legs.len() >= limit => Err((Request::Call, Rule::TooManyCalls)),
        Target::User { .. } => dial_user(profile, terminals, &dial, post),
        _ if !dial.has_audio && dial.raise.is_none() => Err((Request::Call, Rule::NoAudio)),
        Target::Echo | Target::Standby if dial.raise.is_none() => {
            return dial_nobody(profile, terminals, &dial, post);
        }
        _ => dial_group(profile, terminals, &dial, post),
    };
    if let Err((request, rule)) = outcome {
        let about = About::leg(profile.id, leg, named.map(CallId::Group));
        post.decide(about, Verdict::Refused(request), rule);
    }
}

fn named_group(target: &Target) -> Option<GroupId> {
    match *target {
        Target::Group(group) | Target::Broadcast(group, _) => Some(group),
        _ => None,
    }
}

fn wants_floor(dial: &Dial, raise: Option<Condition>) -> bool {
    dial.wants_floor || (raise.is_some() && talks_on_raising(dial.client))
}

fn dial_group(
    profile: &mut Profile,
    terminals: &mut Terminals,
    dial: &Dial,
    post: &mut Post,
) -> Result<(), Refusal> {
    let named = named_group(&dial.target);
    let membership = named.map(|group| may_dial(profile, dial, group)).transpose()?;
    let kind = membership.map(|membership| membership.kind);
    let purpose = purpose(profile, &dial.target, membership)?;
    let announces = purpose != Purpose::Join;
    // A System Call is marked as an emergency is, and outranks one.
    let raise = dial.raise.filter(|_| !(announces && kind == Some(GroupKind::System)));
    raise.map(|condition| may_raise(profile, condition)).transpose()?;

    let secrecy = Secrecy::of(dial.encrypted);
    let group = match raise {
        Some(condition) if !announces => destination(profile, Some(condition), named)
            .map(|best| secrecy.choose(profile, best, named)),
        _ => named.map(|it| profile.routed(it)).or(profile.default_group()),
    };
    let group = group.ok_or((Request::Call, Rule::NoGroup))?;
    if !dial.has_audio || !secrecy.may_join(profile, group) {
        return Err(turn_away_unheard(profile, dial, (group, raise), post));
    }
    let wants_floor = wants_floor(dial, raise) || (announces && dial.client == Client::Phone);
    let mut ticket = profile.ticket(dial.leg, group.into(), purpose);
    ticket.is_new = true;
    ticket.claim = wants_floor.then(|| profile.claim(dial.leg, dial.press));
    (ticket.answered_last, ticket.acknowledged) = (dial.client == Client::Radio, dial.acknowledged);
    let class = raise.map_or(Class::Normal, Condition::class);
    let rank = ticket.rank.merge(profile.rank_of(Some(ticket.call))).merge(Rank::new(class, 0));
    let mut leg = open_leg(profile, terminals, dial, (ticket.call, rank), post)?;

    if let Some(named) = named.filter(|&named| profile.talks_in(named)) {
        profile.select(named, post);
        let diverted = profile.routed(named) != group && dial.client != Client::Radio;
        leg.home = diverted.then_some((named, Origin::Dialled));
    }
    let transmits = wants_floor && profile.talks_in(group) && !announces;
    match raise {
        Some(condition) => {
            declare(profile, &leg, Cause::Asked { condition, alert: dial.alert }, None, post)
        }
        None if transmits && profile.in_emergency() => {
            declare(profile, &leg, Cause::EmergencyState, None, post);
        }
        None => {}
    }
    terminals.legs.push(leg);
    post.call(group, ToCall::Seek(ticket));
    Ok(())
}

/// The group learns of a condition all the same, though its initiator cannot speak there.
fn turn_away_unheard(
    profile: &mut Profile,
    dial: &Dial,
    (group, raise): (GroupId, Option<Condition>),
    post: &mut Post,
) -> Refusal {
    if let Some(condition) = raise {
        let leg = Leg::dialled(dial, Place::Call(group.into()));
        declare(profile, &leg, Cause::Asked { condition, alert: dial.alert }, None, post);
    }
    if !dial.has_audio {
        return (Request::Call, Rule::NoAudio);
    }
    dial.device.inspect(|&it| post.tell(profile.id, Recipient::Device(it), Notice::Barred(group)));
    (Request::Call, Rule::NeedsSrtp)
}

/// A phone, and anyone in danger, is put through to a group that they had left or that is
/// regrouped. A radio knows of both, and is held to TS 24.379 10.1.1.4.2.
fn may_dial(profile: &Profile, dial: &Dial, group: GroupId) -> Result<Membership, Refusal> {
    let strict = dial.client == Client::Radio && dial.raise.is_none() && !profile.in_emergency();
    let rule = match profile.admission(dial.client, group) {
        None => Rule::NotMember,
        Some(it) if strict && it.regrouped.is_some() => Rule::Regrouped,
        Some(it) if strict && it.kind != GroupKind::Chat && !profile.is_affiliated(group) => {
            Rule::NotAffiliated
        }
        Some(&membership) => return Ok(membership),
    };
    Err((Request::Call, rule))
}

/// Whoever may start a broadcast group's call does so by dialling it. Others can only listen.
fn purpose(
    profile: &Profile,
    target: &Target,
    membership: Option<Membership>,
) -> Result<Purpose, Refusal> {
    let right = membership.and_then(|it| it.kind.announcing_right());
    let creator = right.and(membership).and_then(|it| it.creator);
    let may = creator.unwrap_or(profile.may(right.unwrap_or(Right::Broadcast)));
    let announce = |area| Purpose::Announce { area, priority: profile.policy.priority };
    match (target, right) {
        (Target::Broadcast(_, area), _) if may => Ok(announce(area.clone())),
        (Target::Broadcast(..), _) => Err((Request::Call, Rule::NoRight)),
        (_, Some(_)) if may => Ok(announce(None)),
        _ => Ok(Purpose::Join),
    }
}

fn dial_user(
    profile: &mut Profile,
    terminals: &mut Terminals,
    dial: &Dial,
    post: &mut Post,
) -> Result<(), Refusal> {
    let Target::User { callee, floor_control, answer } = dial.target else { return Ok(()) };
    if !profile.may(Right::PrivateCall) {
        return Err((Request::Call, Rule::NoRight));
    }
    let emergency = match dial.raise {
        Some(peril @ Condition::ImminentPeril) => {
            return Err((Request::Raise(peril), Rule::NotForPrivateCalls));
        }
        Some(emergency) => may_raise(profile, emergency).map(|()| Some(Rule::Authorised))?,
        None => profile.in_emergency().then_some(Rule::EmergencyState),
    };
    if !dial.has_audio {
        if emergency.is_some() {
            in_place_of_call(profile, callee, post);
        }
        return Err((Request::Call, Rule::NoAudio));
    }
    let mut ticket = profile.ticket(dial.leg, CallId::Private(dial.leg), Purpose::Join);
    ticket.is_new = true;
    ticket.claim = wants_floor(dial, dial.raise).then(|| profile.claim(dial.leg, dial.press));
    let class = if emergency.is_some() { Class::Emergency } else { Class::Normal };
    let rank = ticket.rank.merge(Rank::new(class, 0));
    let leg = open_leg(profile, terminals, dial, (ticket.call, rank), post)?;
    if dial.raise.is_some() {
        alert_with_emergency(profile, &leg, dial.alert, Some(AlertTarget::User(callee)), post);
    }
    terminals.legs.push(leg);
    let offer = Offer { ticket, callee, floor_control, answer, emergency };
    post.user(callee, ToUser::Offer(Box::new(offer)));
    Ok(())
}

fn open_leg(
    profile: &Profile,
    terminals: &mut Terminals,
    dial: &Dial,
    (call, rank): (CallId, Rank),
    post: &mut Post,
) -> Result<Leg, Refusal> {
    if dial.client == Client::Radio && !summons::find_room(profile, terminals, call, rank, post) {
        return Err((Request::Call, Rule::TooManyCalls));
    }
    Ok(Leg { asked: rank, ..Leg::dialled(dial, Place::Call(call)) })
}

/// An echo test or a standby leg is in no call, and takes no seat from one.
fn dial_nobody(profile: &Profile, terminals: &mut Terminals, dial: &Dial, post: &mut Post) {
    let place = if matches!(dial.target, Target::Echo) { Place::Echo } else { Place::Standby };
    let mut leg = Leg::dialled(dial, place);
    leg.phase = Phase::Up;
    let admitted = Verdict::Admitted { status: None, late: false };
    post.decide(leg.about(profile.id), admitted, Rule::Authorised);
    if place == Place::Echo {
        let (source, rank) = (Source::Leg(leg.id), Rank::default());
        post.route(Route::Open { source, leg: leg.id, rank, since: post.now, echo: true });
    }
    telling::catch_up(profile, &leg, News::Standing, post);
    terminals.legs.push(leg);
}
