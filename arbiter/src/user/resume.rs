//! A user's legs across a restart: where they were, putting them back, and calling a device back.

use super::leg::{Leg, Origin, Phase, Place};
use super::profile::Profile;
use super::secrecy::Secrecy;
use super::terminals::Terminals;
use super::{membership, summons};
use crate::admission::Purpose;
use crate::post::{Post, ToCall};
use crate::seat::Spot;
use crate::{
    Answer, CallId, Client, Condition, DeviceId, GroupId, Mode, Rank, Route, Rule, Seat, Source,
    Survivor,
};

/// Without its turn at the floor, which only the call knows. Nobody goes on being listened to.
pub(super) fn seat(profile: &Profile, leg: &Leg) -> Option<Seat> {
    let was_called = |origin| origin != Origin::Dialled;
    let home = leg.home.map(|(group, origin)| (group, was_called(origin)));
    let at =
        |spot, was_called, home| Seat { spot, was_called, home, is_held: leg.is_held, turn: None };
    let status = leg.call().and_then(|call| profile.status(call));
    let spot = match (leg.place, leg.origin) {
        _ if !leg.is_connected() => return None,
        _ if leg.is_imposed => return home.map(|(it, called)| at(Spot::Group(it), called, None)),
        (Place::Listening | Place::Overheard, _) => return None,
        (_, Origin::Called(Answer::ToBeHeard { .. } | Answer::ToListen)) => return None,
        (Place::Echo, _) => Spot::Echo,
        (Place::Standby, _) => Spot::Standby,
        (Place::Call(CallId::Group(group)), _) => {
            match status.filter(|it| it.mode == Mode::Broadcast(leg.id)) {
                Some(status) => Spot::Announcing(group, status.area.clone()),
                None => Spot::Group(group),
            }
        }
        (Place::Call(CallId::Private(call)), _) => {
            let status = status?;
            Spot::Private {
                call: call.0,
                other: status.caller.filter(|&it| it != profile.id).or(status.callee)?,
                has_floor_control: status.mode == Mode::Floor,
                has_raised: status.initiators(Condition::Emergency).contains(&profile.id),
            }
        }
    };
    Some(at(spot, was_called(leg.origin), home))
}

/// Gives the user the leg, so that its device is not called while the leg waits for its seat.
pub(super) fn expect(profile: &Profile, terminals: &mut Terminals, it: &Survivor, post: &mut Post) {
    let origin = |called| if called { Origin::Called(Answer::Automatic) } else { Origin::Dialled };
    let (place, phase) = match it.seat.call() {
        Some(call) => (Place::Call(call), Phase::Moving(Rule::Resumed)),
        None if it.seat.spot == Spot::Echo => (Place::Echo, Phase::Up),
        None => (Place::Standby, Phase::Up),
    };
    let may_stay = |&(home, _): &(GroupId, bool)| membership::may_stay(profile, it.client, home);
    terminals.legs.push(Leg {
        phase,
        home: it.seat.home.filter(may_stay).map(|(group, called)| (group, origin(called))),
        is_held: it.seat.is_held,
        secrecy: Secrecy::of(it.encrypted),
        ..Leg::new(it.leg, (it.client, it.device), origin(it.seat.was_called), place)
    });
    if place == Place::Echo {
        let (source, rank) = (Source::Leg(it.leg), Rank::default());
        post.route(Route::Open { source, leg: it.leg, rank, since: post.now, echo: true });
    }
}

/// Asks for the leg's seat, unless the directory has changed against it. A `quiet` call rests.
pub(super) fn seek(
    profile: &Profile,
    terminals: &mut Terminals,
    (it, quiet): (&Survivor, bool),
    post: &mut Post,
) {
    let Some(call) = terminals.leg(it.leg).and_then(Leg::call) else { return };
    let may_stay =
        |group| membership::may_stay(profile, it.client, group) && profile.routed(group) == group;
    if !call.group().is_none_or(may_stay) {
        return terminals.put_out(it.leg, call, Rule::NotMember.into(), profile, post);
    }
    let purpose = match &it.seat.spot {
        Spot::Announcing(_, area) => {
            Purpose::Announce { area: area.clone(), priority: profile.policy.priority }
        }
        _ if quiet => Purpose::Return,
        _ => Purpose::Join,
    };
    let mut ticket = profile.ticket(it.leg, call, purpose);
    ticket.is_resumed = true;
    ticket.claim = it.seat.turn.and(it.press).map(|press| profile.claim(it.leg, press));
    post.call(call, ToCall::Seek(ticket));
}

/// Calls `device` into `group`, where it then stays as if it had dialled.
pub(super) fn recall(
    profile: &Profile,
    terminals: &mut Terminals,
    (device, group): (DeviceId, GroupId),
    post: &mut Post,
) -> Option<()> {
    let client = terminals.devices.iter().find(|it| it.id == device)?.client;
    let call = CallId::Group(Some(profile.routed(group)).filter(|&it| profile.is_affiliated(it))?);
    let is_enough = |leg: &&mut Leg| leg.call() == Some(call) || client == Client::Phone;
    let mut legs = terminals.legs.iter_mut().filter(|leg| leg.device == Some(device));
    if let Some(leg) = legs.find(is_enough) {
        if leg.call() == Some(call) && !leg.is_connected() && leg.origin != Origin::Dialled {
            leg.origin = Origin::Recalled;
        }
        return None;
    }
    let rank = profile.rank_of(Some(call));
    if client == Client::Phone || summons::find_room(profile, terminals, call, rank, post) {
        let (id, place) = (post.new_leg(), Place::Call(call));
        terminals.legs.push(Leg::new(id, (client, Some(device)), Origin::Recalled, place));
        post.call(call, ToCall::Seek(profile.ticket(id, call, Purpose::Return)));
    }
    Some(())
}
