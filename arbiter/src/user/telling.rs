//! Where a user is told of conditions and alerts: once on each device, by its leg if it has one.

use std::sync::Arc;

use super::leg::{Leg, Origin, Phase};
use super::profile::Profile;
use super::terminals::Terminals;
use crate::post::{AlertNews, Post};
use crate::{Alert, AlertTarget, Client, Condition, News, Notice, Recipient, Sender, Status};

/// Passes on what has happened to a call's conditions.
pub(super) fn news(
    profile: &Profile,
    terminals: &Terminals,
    status: &Arc<Status>,
    news: News,
    post: &mut Post,
) {
    let in_call = |leg: &Leg| leg.call() == Some(status.call);
    let carries = |leg: &Leg| leg.is_live_phone() || (leg.is_connected() && in_call(leg));
    // The answer to a radio's own request says how the call stands.
    let asking = |leg: &Leg| {
        let dialling = leg.phase == Phase::Waiting && leg.origin == Origin::Dialled;
        dialling && in_call(leg) && !matches!(news, News::NoResources(_))
    };
    for to in recipients(terminals, carries, asking) {
        post.tell(profile.id, to, Notice::Condition(news, status.clone()));
    }
}

/// Tells a leg that has just come up of the conditions that it will hear.
pub(super) fn catch_up(profile: &Profile, leg: &Leg, news: fn(Condition) -> News, post: &mut Post) {
    let own = leg.call().and_then(|call| profile.status(call));
    let scanned =
        profile.groups().filter(|it| leg.client == Client::Phone && Some(it.call) != leg.call());
    for status in scanned.chain(own) {
        standing(profile, status, Recipient::Leg(leg.id), news, post);
    }
}

pub(super) fn standing(
    profile: &Profile,
    status: &Arc<Status>,
    to: Recipient,
    news: fn(Condition) -> News,
    post: &mut Post,
) {
    if let Some(condition) = status.condition() {
        post.tell(profile.id, to, Notice::Condition(news(condition), status.clone()));
    }
}

/// Passes on an alert, if it concerns the user. Whoever sends or cancels one has their answer in
/// the decision itself.
pub(super) fn alert(
    profile: &mut Profile,
    terminals: &Terminals,
    news: AlertNews,
    post: &mut Post,
) {
    let user = Sender::User(profile.id);
    let own = |alert: &Alert| alert.sender == user;
    let notice = match news {
        AlertNews::Sent(alert) if own(&alert) => {
            profile.alerts.retain(|&target| target != alert.target);
            return profile.alerts.push(alert.target);
        }
        AlertNews::Sent(alert) if concerns(profile, &alert) => Notice::Alert(alert),
        AlertNews::Active(alert, device) if own(&alert) || concerns(profile, &alert) => {
            return post.tell(profile.id, Recipient::Device(device), Notice::Alert(alert));
        }
        AlertNews::Cancelled(alert, by) => {
            let told = own(&alert)
                || is_addressee(profile, &alert)
                || profile.nearby.contains(&alert.key());
            if own(&alert) {
                profile.alerts.retain(|&target| target != alert.target);
            }
            profile.nearby.retain(|key| *key != alert.key());
            if !told || by == profile.id {
                return;
            }
            Notice::AlertCancelled(alert, by)
        }
        AlertNews::Sent(_) | AlertNews::Active(..) => return,
    };
    everywhere(profile, terminals, &notice, post);
}

/// Passes on something that is not about any one leg's call.
pub(super) fn everywhere(
    profile: &Profile,
    terminals: &Terminals,
    notice: &Notice,
    post: &mut Post,
) {
    let carries = |leg: &Leg| leg.is_live_phone() || (leg.is_connected() && leg.device.is_none());
    for to in recipients(terminals, carries, |_| false) {
        post.tell(profile.id, to, notice.clone());
    }
}

/// Someone told for being near is remembered, so that they hear of the end wherever they go.
fn concerns(profile: &mut Profile, alert: &Alert) -> bool {
    if is_addressee(profile, alert) {
        return true;
    }
    let near = alert.is_near(profile.position());
    if near && !profile.nearby.contains(&alert.key()) {
        profile.nearby.push(alert.key());
    }
    near
}

fn is_addressee(profile: &Profile, alert: &Alert) -> bool {
    match alert.target {
        AlertTarget::Group(group) => profile.is_affiliated(group),
        AlertTarget::User(user) => user == profile.id,
    }
}

/// The legs that can carry a notice, and the devices that have no such leg and are not `exempt`.
fn recipients(
    terminals: &Terminals,
    carries: impl Fn(&Leg) -> bool,
    exempt: impl Fn(&Leg) -> bool,
) -> Vec<Recipient> {
    let legs = terminals.legs.iter().filter(|leg| carries(leg)).map(|leg| Recipient::Leg(leg.id));
    let devices = (terminals.devices.iter())
        .filter(|device| !terminals.legs_of(device.id).any(|leg| carries(leg) || exempt(leg)));
    legs.chain(devices.map(|device| Recipient::Device(device.id))).collect()
}
