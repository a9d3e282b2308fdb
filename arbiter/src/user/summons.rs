//! Which of a user's devices are called, and for what.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::leg::{Device, Leg, Origin, Phase, Place};
use super::profile::Profile;
use super::terminals::Terminals;
use crate::admission::{Purpose, Ticket};
use crate::post::{Post, ToCall};
use crate::{Answer, CallId, Class, Client, LegId, Rank, Reason, Rule, Status};

/// Calls each device for the group calls that want it and that it would not otherwise hear.
pub(super) fn answer(profile: &Profile, terminals: &mut Terminals, post: &mut Post) {
    for at in 0..terminals.devices.len() {
        let device = &terminals.devices[at];
        if device.client == Client::Console {
            continue;
        }
        let mut wanted: Vec<_> = (profile.groups())
            .filter(|status| device.is_summoned_to(status))
            .filter(|status| !is_covered(profile, terminals, device, status))
            .collect();
        wanted.sort_by_key(|status| Reverse(status.rank));
        if device.client == Client::Phone {
            wanted.truncate(1);
        }
        for status in wanted {
            invite(profile, terminals, at, status, Answer::Automatic, post);
        }
    }
}

/// Whether `device` has, or is about to have, a leg on which it hears the call. A phone that has
/// its leg on hold is left alone, but for an urgent call.
fn is_covered(profile: &Profile, terminals: &Terminals, device: &Device, call: &Status) -> bool {
    let must_hear = call.rank.class > Class::Normal && !call.has_initiator(profile.id);
    let is_deaf = |leg: &Leg| leg.is_held && leg.client == Client::Phone;
    terminals.legs_of(device.id).filter(|leg| !(must_hear && is_deaf(leg))).any(|leg| {
        let will_scan = leg.phase == Phase::Ringing && leg.group().is_some();
        let comes_first = profile.rank_on(leg).class >= call.rank.class;
        let phone = leg.client == Client::Phone;
        leg.call() == Some(call.call) || (phone && (leg.is_connected() || will_scan || comes_first))
    })
}

/// Whether a phone got another leg while this one waited for room.
pub(super) fn is_superfluous(terminals: &Terminals, leg: &Leg) -> bool {
    let in_use = |other: &Leg| {
        other.id != leg.id
            && other.group().is_some()
            && other.phase != Phase::Waiting
            && !other.is_held
    };
    leg.client == Client::Phone
        && leg.group().is_some()
        && leg.device.is_some_and(|device| terminals.legs_of(device).any(in_use))
}

/// Whether a private call of `class` has anything to reach the user on.
pub(super) fn can_ring(
    profile: &Profile,
    terminals: &Terminals,
    caller: &Ticket,
    class: Class,
) -> bool {
    caller.user != profile.id
        && (!terminals.devices.is_empty() || leg_to_take_over(profile, terminals, class).is_some())
}

/// Rings every device for a private call. An emergency takes over a busy phone's leg instead,
/// since a phone may not answer a second call, or even ring for it.
pub(super) fn ring(
    profile: &Profile,
    terminals: &mut Terminals,
    status: &Status,
    answer: Answer,
    post: &mut Post,
) {
    if let Some(leg) = leg_to_take_over(profile, terminals, status.rank.class) {
        return terminals.divert(profile.ticket(leg, status.call, Purpose::Join), post);
    }
    for at in 0..terminals.devices.len() {
        invite(profile, terminals, at, status, answer, post);
    }
    if !terminals.legs.iter().any(|leg| leg.call() == Some(status.call)) {
        post.call(status.call, ToCall::NoRoom);
    }
}

fn leg_to_take_over(profile: &Profile, terminals: &Terminals, class: Class) -> Option<LegId> {
    let lower = |leg: &&Leg| profile.rank_on(leg).class < class;
    let mut heard = terminals.legs.iter().filter(|leg| leg.is_live_phone() && !leg.is_held);
    heard.find(lower).map(|leg| leg.id)
}

fn invite(
    profile: &Profile,
    terminals: &mut Terminals,
    device: usize,
    status: &Status,
    answer: Answer,
    post: &mut Post,
) {
    let Device { id: device, client, .. } = terminals.devices[device];
    if client == Client::Radio && !find_room(profile, terminals, status.call, status.rank, post) {
        return;
    }
    let (id, place) = (post.new_leg(), Place::Call(status.call));
    terminals.legs.push(Leg::new(id, (client, Some(device)), Origin::Called(answer), place));
    post.call(status.call, ToCall::Seek(profile.ticket(id, status.call, Purpose::Called)));
}

/// N6: whether the user's radios can be in one more call, if need be by leaving their lowest.
/// An emergency is never left, and never kept out.
pub(super) fn find_room(
    profile: &Profile,
    terminals: &mut Terminals,
    call: CallId,
    rank: Rank,
    post: &mut Post,
) -> bool {
    let Some(limit) = profile.policy.max_calls else { return true };
    let radios = terminals.legs.iter().filter(|leg| leg.client == Client::Radio);
    let calls: BTreeMap<CallId, Rank> =
        radios.filter_map(|leg| Some((leg.call()?, profile.rank_on(leg)))).collect();
    if calls.len() < limit || calls.contains_key(&call) {
        return true;
    }
    let ranked = calls.into_iter().map(|(call, rank)| (rank, call));
    let lower = ranked.filter(|&(other, _)| other < rank && other.class < Class::Emergency);
    let Some((other, lowest)) = lower.min() else { return rank.class >= Class::Emergency };
    for leg in terminals.find(|leg| leg.client == Client::Radio && leg.call() == Some(lowest)) {
        terminals.end(leg, Reason::from(Rule::Preempted).comparing(other, rank), profile, post);
    }
    true
}
