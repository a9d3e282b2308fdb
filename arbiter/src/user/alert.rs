//! A user sends an emergency alert: whether they may, and to whom.

use super::leg::Leg;
use super::profile::Profile;
use crate::post::{About, Post, ToAlerts};
use crate::{Alert, AlertTarget, CallId, Client, Request, Right, Rule, Sender, UserId, Verdict};

/// A radio says for itself whether an alert goes with its emergency.
pub(super) fn alert_with_emergency(
    profile: &mut Profile,
    leg: &Leg,
    asked: bool,
    named: Option<AlertTarget>,
    post: &mut Post,
) {
    if asked || (profile.policy.alert_on_emergency && leg.client != Client::Radio) {
        alert(profile, Some(leg), leg.client, named, post);
    }
}

pub(super) fn alert(
    profile: &mut Profile,
    leg: Option<&Leg>,
    client: Client,
    named: Option<AlertTarget>,
    post: &mut Post,
) {
    let about = About { user: Some(profile.id), leg: leg.map(|leg| leg.id), call: None };
    let at_hand = named.or_else(|| audience(profile, leg?));
    let target = match at_hand.or(profile.default_group().map(AlertTarget::Group)) {
        _ if !profile.may(Right::Alert) => Err(Rule::NoRight),
        Some(AlertTarget::Group(group)) if profile.admission(client, group).is_none() => {
            Err(Rule::NotMember)
        }
        target => profile.policy.alert_target.or(target).ok_or(Rule::NoGroup),
    };
    let target = match target {
        Ok(target) => target,
        Err(rule) => return post.decide(about, Verdict::Refused(Request::Alert), rule),
    };
    if client == Client::Phone {
        profile.set_latch(true, post);
    }
    send_alert(profile, about, target, Rule::Authorised, post);
}

/// An emergency private call ends with its call, so one that did not get through leaves an alert,
/// unless something of the user's stands already. The right to the emergency is enough for it.
pub(super) fn in_place_of_call(profile: &mut Profile, other: UserId, post: &mut Post) {
    if profile.in_emergency() {
        return;
    }
    let about = About { user: Some(profile.id), ..About::default() };
    let target = profile.policy.alert_target.unwrap_or(AlertTarget::User(other));
    send_alert(profile, about, target, Rule::EmergencyUnheard, post);
}

/// Whom `leg` is talking with.
fn audience(profile: &Profile, leg: &Leg) -> Option<AlertTarget> {
    match leg.chosen_call()? {
        CallId::Group(group) => profile.converses_in(group).then_some(AlertTarget::Group(group)),
        call @ CallId::Private(_) => {
            let status = profile.status(call)?;
            let peer =
                [status.caller, status.callee].into_iter().flatten().find(|&it| it != profile.id);
            peer.map(AlertTarget::User)
        }
    }
}

fn send_alert(
    profile: &mut Profile,
    about: About,
    target: AlertTarget,
    rule: Rule,
    post: &mut Post,
) {
    let target = match target {
        AlertTarget::Group(group) => AlertTarget::Group(profile.routed(group)),
        AlertTarget::User(_) => target,
    };
    if !profile.alerts.contains(&target) {
        profile.alerts.push(target);
    }
    if let AlertTarget::Group(group) = target {
        profile.set_affiliated(group, true, Rule::InUse, post);
    }
    let mut alert = Alert::new(Sender::User(profile.id), target);
    alert.position = profile.position();
    alert.radius = profile.policy.alert_radius.filter(|_| alert.position.is_some());
    post.alerts(ToAlerts::Send(alert, about, rule.into()));
}
