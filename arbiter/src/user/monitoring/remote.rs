//! Remotely initiated calls (TS 24.379 10.1.5, 11.1.7). A radio is asked to make the call. For a
//! phone, the server makes it.

use super::{Party, Word, audience};
use crate::admission::Purpose;
use crate::call::Offer;
use crate::post::{About, FloorRequest, ToCall, ToUser};
use crate::user::leg::{Origin, Phase, Place};
use crate::user::profile::Profile;
use crate::user::telling;
use crate::{
    Answer, CallId, Class, Client, LegId, Notice, Press, Reason, Recipient, RemoteCall, Request,
    Right, Rule, UserId, Verdict,
};

/// The call that a user's device has been told to make.
#[derive(Clone, Copy)]
pub(super) struct Errand {
    by: UserId,
    order: RemoteCall,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    /// A radio has yet to report.
    Relayed,
    /// A phone is being called for it.
    Ringing(LegId),
    /// A phone was on the line already.
    Ready(LegId),
    Calling(LegId, CallId),
    Talking(LegId, CallId),
}

pub(super) fn ask(order: RemoteCall, me: &mut Party<'_>) {
    match order.authorised {
        true => me.say(order.user, Word::Call(me.profile.id, order)),
        false => refuse(me.profile.id, order, Rule::NoAuthority, me),
    }
}

fn about(by: UserId, order: RemoteCall) -> About {
    About { user: Some(by), leg: None, call: order.group.map(CallId::Group) }
}

fn refuse(by: UserId, order: RemoteCall, rule: Rule, me: &mut Party<'_>) {
    let refused = Verdict::Refused(Request::RemoteCall);
    me.post.decide(about(by, order), refused, Reason::from(rule).by(order.user));
}

/// Returns whether the order is being carried out.
pub(super) fn consider(
    slot: &mut Option<Box<Errand>>,
    by: UserId,
    order: RemoteCall,
    me: &mut Party<'_>,
) -> bool {
    let begun = begin(slot.as_deref().copied(), by, order, me);
    match begun {
        Ok(stage) => {
            *slot = Some(Box::new(Errand { by, order, stage }));
            me.post.decide(about(by, order), Verdict::RemoteCall(order), Rule::Authorised);
        }
        Err(rule) => refuse(by, order, rule, me),
    }
    begun.is_ok()
}

/// Nobody is made to start a call that they could not start themselves.
fn check(order: RemoteCall, profile: &Profile) -> Result<(), Rule> {
    match order.group {
        Some(group) if !profile.is_affiliated(group) => Err(Rule::NotAffiliated),
        Some(group) if !profile.converses_in(group) => Err(Rule::ListenOnly),
        None if !profile.may(Right::PrivateCall) => Err(Rule::NoRight),
        _ => Ok(()),
    }
}

fn begin(
    current: Option<Errand>,
    by: UserId,
    order: RemoteCall,
    me: &mut Party<'_>,
) -> Result<Stage, Rule> {
    let profile = me.profile;
    check(order, profile)?;
    if current.is_some_and(|it| !matches!(it.stage, Stage::Relayed)) {
        return Err(Rule::Busy);
    }
    // Nobody is taken out of a conversation of their own, or away from an urgent call.
    if me.terminals.legs.iter().any(|leg| profile.rank_on(leg).class > Class::Normal) {
        return Err(Rule::Urgent);
    }
    if me.terminals.legs.iter().any(|leg| audience::spoken(profile, leg).is_some()) {
        return Err(Rule::Busy);
    }
    if let Some(leg) = me.terminals.legs.iter().find(|leg| leg.is_live_phone()) {
        return if leg.scans() { Ok(Stage::Ready(leg.id)) } else { Err(Rule::Busy) };
    }
    if let Some(radio) = me.device().filter(|it| it.client == Client::Radio).map(|it| it.id) {
        let order = RemoteCall { group: order.group.map(|it| profile.routed(it)), ..order };
        me.post.tell(profile.id, Recipient::Device(radio), Notice::RemoteCall(by, order));
        return Ok(Stage::Relayed);
    }
    let leg = me.ring(by, |_| Place::Standby, Answer::ToBeHeard { notify: order.notify });
    leg.map(Stage::Ringing).ok_or(Rule::Unreachable)
}

/// A report that nobody asked for goes nowhere.
pub(super) fn report(slot: &mut Option<Box<Errand>>, made: bool, me: &mut Party<'_>) {
    if let Some(errand) = slot.take_if(|it| matches!(it.stage, Stage::Relayed)) {
        me.say(errand.by, Word::Outcome(errand.order, made));
    }
}

pub(super) fn learn(order: RemoteCall, made: bool, me: &mut Party<'_>) {
    let rule = if made { Rule::Answered } else { Rule::CallOver };
    me.post.decide(about(me.profile.id, order), Verdict::RemoteOutcome(order, made), rule);
    telling::everywhere(me.profile, me.terminals, &Notice::RemoteOutcome(order, made), me.post);
}

/// Takes a phone's errand as far as it can go.
pub(super) fn review(slot: &mut Option<Box<Errand>>, me: &mut Party<'_>) {
    let Some(&errand @ Errand { by, order, stage }) = slot.as_deref() else { return };
    let id = match stage {
        Stage::Relayed => return,
        Stage::Ringing(id) | Stage::Ready(id) | Stage::Calling(id, _) | Stage::Talking(id, _) => id,
    };
    let leg = me.terminals.leg(id);
    if leg.is_some_and(|leg| leg.phase != Phase::Up) {
        return;
    }
    let status = leg.and_then(|leg| me.profile.status(leg.call()?));
    let is_calm = status.is_none_or(|it| it.rank.class == Class::Normal);
    // The directory may have changed while the phone rang.
    let may_call = check(order, me.profile).is_ok();
    let on_the_air = |call: CallId| {
        let talks = status.and_then(|it| it.burst).is_some_and(|burst| burst.leg == id);
        status.is_some_and(|it| it.call == call) && (talks || call.group().is_none())
    };
    let next = match stage {
        Stage::Ringing(_) | Stage::Ready(_)
            if is_calm && may_call && leg.is_some_and(|leg| leg.scans()) =>
        {
            Some(Stage::Calling(id, dial(errand, id, me)))
        }
        Stage::Ringing(_) if leg.is_some_and(|leg| leg.call().is_none()) => {
            me.end(id, Rule::CallOver);
            None
        }
        Stage::Calling(_, call) | Stage::Talking(_, call) if on_the_air(call) => {
            Some(Stage::Talking(id, call))
        }
        Stage::Calling(_, call) | Stage::Talking(_, call) if is_calm => {
            me.terminals.return_from(call, me.profile, me.post);
            None
        }
        _ => None,
    };
    match (stage, next) {
        (Stage::Talking(..), _) | (_, Some(Stage::Calling(..))) => {}
        (_, next) => me.say(by, Word::Outcome(order, next.is_some())),
    }
    *slot = next.map(|stage| Box::new(Errand { stage, ..errand }));
}

/// Does what a radio would: calls the group and asks for the floor, or calls whoever asked.
fn dial(Errand { by, order, .. }: Errand, id: LegId, me: &mut Party<'_>) -> CallId {
    let Party { profile, terminals, post } = me;
    let call = order.group.map_or(CallId::Private(id), |group| profile.routed(group).into());
    post.tell(profile.id, Recipient::Leg(id), Notice::RemoteCall(by, order));
    let claim = profile.claim(id, Press { queues: false, ..Press::at(post.now) });
    let Some(leg) = terminals.leg_mut(id) else { return call };
    if leg.call() == Some(call) {
        post.call(call, ToCall::Floor(FloorRequest::Press(claim)));
        return call;
    }
    leg.home = leg.home.or(leg.group().map(|group| (group, leg.origin)));
    // With a call of its own to go back to, it is not hung up when this one rests.
    leg.origin = if leg.home.is_some() { Origin::Dialled } else { leg.origin };
    leg.vacate(crate::Departure::HungUp, post);
    leg.is_imposed = true;
    (leg.place, leg.phase) = (Place::Call(call), Phase::Moving(Rule::Remote));
    let mut ticket = profile.ticket(id, call, Purpose::Join);
    if order.group.is_some() {
        ticket.claim = Some(claim);
        post.call(call, ToCall::Seek(ticket));
    } else {
        let (callee, answer) = (by, Answer::Automatic);
        let offer = Offer { ticket, callee, floor_control: false, answer, emergency: None };
        post.user(by, ToUser::Offer(Box::new(offer)));
    }
    call
}
