//! A user cancels: which conditions and alerts that is about.

use super::leg::Leg;
use super::profile::Profile;
use super::terminals::Terminals;
use crate::alerts::Selection;
use crate::post::{About, Post, ToAlerts, ToCall};
use crate::{AlertTarget, CallId, Cancel, Condition, LegId, Right, Rule, Verdict};

pub(super) fn cancel(
    profile: &mut Profile,
    terminals: &Terminals,
    cancel: Cancel,
    post: &mut Post,
) {
    let by = About { user: Some(profile.id), ..About::default() };
    match cancel {
        Cancel::Mine(leg) => {
            terminals.line(leg).into_iter().for_each(|leg| cancel_mine(profile, leg, post))
        }
        Cancel::OnLeg(leg, condition) => {
            let call = terminals.line(leg).and_then(Leg::call);
            call.into_iter()
                .for_each(|call| cancel_condition(profile, Some(leg), call, condition, post));
        }
        Cancel::OnGroup(group, condition) if profile.kind_of(group).is_none() => {
            post.call(group, ToCall::Retract(profile.id, condition));
        }
        Cancel::OnGroup(group, condition) | Cancel::Supervised(group, condition) => {
            cancel_condition(profile, None, group.into(), condition, post)
        }
        Cancel::AlertsOf(sender, targets) => {
            if sender == Some(profile.id) {
                profile.set_latch(false, post);
            }
            cancel_alerts(profile, by, Selection::From(sender, targets), post);
        }
    }
}

/// One cancel ends the emergency state with all that comes of it. Peril takes another.
fn cancel_mine(profile: &mut Profile, leg: &Leg, post: &mut Post) {
    let about = leg.about(profile.id);
    let own = if profile.in_emergency() { Condition::Emergency } else { Condition::ImminentPeril };
    let parts: Vec<CallId> = profile.raised(own).collect();
    let unlatched = profile.set_latch(false, post);
    for &call in &parts {
        cancel_condition(profile, Some(leg.id), call, own, post);
    }
    if !profile.alerts.is_empty() {
        cancel_alerts(
            profile,
            about,
            Selection::From(Some(profile.id), profile.alerts.clone()),
            post,
        );
    } else if parts.is_empty() && unlatched {
        post.decide(About { call: None, ..about }, Verdict::Withdrawn(own), Rule::OwnPart);
    } else if parts.is_empty() {
        cancel_others(profile, leg, post);
    }
}

fn cancel_others(profile: &Profile, leg: &Leg, post: &mut Post) {
    let status = leg.call().and_then(|call| profile.status(call));
    if let Some((call, condition)) = status.and_then(|it| Some((it.call, it.condition()?))) {
        return cancel_condition(profile, Some(leg.id), call, condition, post);
    }
    let targets =
        leg.group().map(AlertTarget::Group).into_iter().chain([AlertTarget::User(profile.id)]);
    cancel_alerts(profile, leg.about(profile.id), Selection::To(targets.collect()), post);
}

fn cancel_condition(
    profile: &Profile,
    leg: Option<LegId>,
    call: CallId,
    condition: Condition,
    post: &mut Post,
) {
    let for_others = profile.may(Right::CancelAny);
    post.call(call, ToCall::Cancel { user: profile.id, leg, condition, for_others });
}

fn cancel_alerts(profile: &Profile, by: About, which: Selection, post: &mut Post) {
    post.alerts(ToAlerts::Cancel { by, which, for_others: profile.may(Right::CancelAny) });
}
