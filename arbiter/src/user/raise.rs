//! A user asks for the floor or raises a condition: whether they may, and on which call.

use super::alert::alert_with_emergency;
use super::leg::{Leg, Place};
use super::monitoring;
use super::profile::Profile;
use super::terminals::Terminals;
use crate::admission::Purpose;
use crate::post::{FloorRequest, Post, ToCall};
use crate::{
    CallId, Client, Condition, GroupId, LegId, Mode, Notice, Press, Recipient, Request, Rule,
    Verdict,
};

pub(super) type Refusal = (Request, Rule);

/// Why a condition is raised.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// The user asks for it, perhaps with an alert.
    Asked { condition: Condition, alert: bool },
    /// The user transmits while in the emergency state.
    EmergencyState,
}

impl Cause {
    fn asked(self) -> Option<Condition> {
        match self {
            Self::Asked { condition, .. } => Some(condition),
            Self::EmergencyState => None,
        }
    }

    fn condition(self) -> Condition {
        self.asked().unwrap_or(Condition::Emergency)
    }
}

/// Whatever a user in the emergency state transmits is an emergency.
pub(super) fn press(
    profile: &mut Profile,
    terminals: &mut Terminals,
    id: LegId,
    press: Press,
    post: &mut Post,
) {
    let Some(leg) = terminals.leg(id).filter(|leg| leg.is_connected()) else { return };
    if leg.place == Place::Overheard {
        return monitoring::grant(profile.id, leg, post);
    }
    let mode = leg.call().and_then(|call| profile.status(call)).map(|status| status.mode);
    let in_broadcast = match mode {
        Some(Mode::Broadcast(announcer)) => announcer == id || leg.client == Client::Radio,
        _ => false,
    };
    if profile.in_emergency() && !in_broadcast {
        return raise(profile, terminals, id, Cause::EmergencyState, press, post);
    }
    let claim = profile.claim(id, press);
    match (leg.place, profile.default_group()) {
        (Place::Call(call), _) => post.call(call, ToCall::Floor(FloorRequest::Press(claim))),
        (Place::Standby, Some(group)) if !leg.secrecy.may_join(profile, group) => {
            post.decide(leg.about(profile.id), Verdict::Denied, Rule::NeedsSrtp)
        }
        (Place::Standby, Some(group)) => {
            let mut ticket = profile.ticket(id, group.into(), Purpose::Join);
            ticket.claim = Some(claim);
            terminals.divert(ticket, post);
        }
        (Place::Standby, None) => {
            post.decide(leg.about(profile.id), Verdict::Denied, Rule::NoGroup)
        }
        (Place::Listening, _) => {
            post.decide(leg.about(profile.id), Verdict::Denied, Rule::ListenOnly)
        }
        (Place::Echo | Place::Overheard, _) => {}
    }
}

/// A radio raises on the call that it names. A phone's one leg goes where the condition belongs.
/// From a leg that has been ended it is raised there all the same, and the device is called into it.
pub(super) fn raise(
    profile: &mut Profile,
    terminals: &mut Terminals,
    id: LegId,
    cause: Cause,
    press: Press,
    post: &mut Post,
) {
    let Some(leg) = terminals.line(id).filter(|leg| leg.is_connected()) else { return };
    let is_parting = terminals.leg(id).is_none();
    let (condition, dedicated) = (cause.condition(), cause.asked());
    let has_dedicated = dedicated.and_then(|it| profile.dedicated_group(it)).is_some();
    let is_open =
        |call: &CallId| call.group().is_some_and(|it| profile.talks_in(profile.routed(it)));
    let at_hand = leg.chosen_call().filter(|call| !is_parting || is_open(call));
    let call = match (at_hand, leg.client, condition) {
        _ if may_raise(profile, condition).is_err() => Err(Rule::NoRight),
        (Some(CallId::Private(_)), Client::Radio, Condition::ImminentPeril) => {
            Err(Rule::NotForPrivateCalls)
        }
        (Some(CallId::Group(group)), Client::Radio, _) if is_parting => {
            Ok(profile.routed(group).into())
        }
        (Some(call), Client::Radio, _) => Ok(call),
        (Some(call @ CallId::Private(_)), _, Condition::Emergency) if !has_dedicated => Ok(call),
        _ => destination(profile, dedicated, at_hand.and_then(CallId::group))
            .map(|best| {
                CallId::Group(leg.secrecy.choose(profile, best, at_hand.and_then(CallId::group)))
            })
            .ok_or(Rule::NoGroup),
    };
    let call = match call {
        Ok(call) => call,
        Err(rule) => {
            return post.decide(
                leg.about(profile.id),
                Verdict::Refused(Request::Raise(condition)),
                rule,
            );
        }
    };
    let press = Some(press).filter(|_| cause.asked().is_none() || talks_on_raising(leg.client));
    if leg.call() == Some(call) && !is_parting {
        return declare(profile, leg, cause, press, post);
    }
    let mut ticket = profile.ticket(id, call, Purpose::Join);
    ticket.claim = press.map(|press| profile.claim(id, press));
    let moved = Leg::new(id, (leg.client, leg.device), leg.origin, Place::Call(call));
    declare(profile, &moved, cause, None, post);
    if is_parting {
        return post.call(call, ToCall::Reopen(profile.id));
    }
    match call.group().filter(|&group| !leg.secrecy.may_join(profile, group)) {
        Some(group) => post.tell(profile.id, Recipient::Leg(id), Notice::Barred(group)),
        None => terminals.divert(ticket, post),
    }
}

/// Raising a condition asks for the floor, but a console's microphone is off until its key is down.
pub(super) fn talks_on_raising(client: Client) -> bool {
    client != Client::Console
}

pub(super) fn may_raise(profile: &Profile, condition: Condition) -> Result<(), Refusal> {
    let in_state = condition == Condition::Emergency && profile.in_emergency();
    (profile.may(condition) || in_state)
        .then_some(())
        .ok_or((Request::Raise(condition), Rule::NoRight))
}

/// The dedicated group for a condition, else the group at hand if members can talk in it.
pub(super) fn destination(
    profile: &Profile,
    condition: Option<Condition>,
    at_hand: Option<GroupId>,
) -> Option<GroupId> {
    (condition.and_then(|condition| profile.dedicated_group(condition)))
        .or(at_hand.map(|it| profile.routed(it)).filter(|&group| profile.talks_in(group)))
        .or_else(|| profile.default_group())
}

/// Raises `condition` on the call that `leg` is in.
pub(super) fn declare(
    profile: &mut Profile,
    leg: &Leg,
    cause: Cause,
    press: Option<Press>,
    post: &mut Post,
) {
    let Some(call) = leg.call() else { return };
    call.group().inspect(|&group| profile.set_affiliated(group, true, Rule::InUse, post));
    let (condition, claim) = (cause.condition(), press.map(|press| profile.claim(leg.id, press)));
    let rule = cause.asked().map_or(Rule::EmergencyState, |_| Rule::Authorised);
    post.call(call, ToCall::Raise { user: profile.id, leg: leg.id, condition, claim, rule });
    if let Cause::Asked { condition: Condition::Emergency, alert } = cause {
        alert_with_emergency(profile, leg, alert, None, post);
    }
}
