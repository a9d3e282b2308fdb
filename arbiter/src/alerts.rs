//! The alert desk: emergency alerts, held from when they are sent until someone cancels them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::post::{About, AlertNews, Mail, Post, ToAlerts, ToCall, ToUser};
use crate::{Fact, GroupId, Output, Policy, Position, Reason, Request, Rule, UserId, Verdict};

/// How many unverified alerts are held at once: more than a control room can follow up.
/// A user's alerts need no such bound, since there is one for each of their targets at most.
const MAX_UNVERIFIED: usize = 100;

const MINUTE: Duration = Duration::from_secs(60);

/// Who sent an alert.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Sender {
    /// A user who has proved who they are.
    User(UserId),
    /// A device that has not, and what it calls itself.
    Unverified(Arc<str>),
}

impl Sender {
    /// The user, if it is one.
    pub fn user(&self) -> Option<UserId> {
        match *self {
            Self::User(user) => Some(user),
            Self::Unverified(_) => None,
        }
    }
}

/// Whom an alert is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum AlertTarget {
    /// A group's affiliated members.
    Group(GroupId),
    /// One user, such as a dispatcher.
    User(UserId),
}

/// An emergency alert. A sender has at most one for each target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert {
    /// Who sent it.
    pub sender: Sender,
    /// Whom it is for.
    pub target: AlertTarget,
    /// Where the sender was.
    pub position: Option<Position>,
    /// It is also for everyone this many metres from there.
    pub radius: Option<f64>,
}

impl Alert {
    /// An alert from nowhere in particular.
    pub fn new(sender: Sender, target: AlertTarget) -> Self {
        Self { sender, target, position: None, radius: None }
    }

    pub(crate) fn key(&self) -> Key {
        (self.sender.clone(), self.target)
    }

    /// Whether it is for someone at `position`, for being close by.
    pub fn is_near(&self, position: Option<Position>) -> bool {
        match (self.position, self.radius, position) {
            (Some(origin), Some(radius), Some(position)) => origin.distance(position) <= radius,
            _ => false,
        }
    }

    fn group(&self) -> Option<GroupId> {
        match self.target {
            AlertTarget::Group(group) => Some(group),
            AlertTarget::User(_) => None,
        }
    }
}

pub(crate) type Key = (Sender, AlertTarget);

/// The alerts that a cancellation is about.
pub(crate) enum Selection {
    From(Option<UserId>, Vec<AlertTarget>),
    To(Vec<AlertTarget>),
}

impl Selection {
    fn covers(&self, alert: &Alert) -> bool {
        match self {
            Self::From(user, targets) => {
                alert.sender.user() == *user && targets.contains(&alert.target)
            }
            Self::To(targets) => targets.contains(&alert.target),
        }
    }
}

#[derive(Default)]
pub(crate) struct Alerts {
    active: BTreeMap<Key, Arc<Alert>>,
    /// When each unverified alert of the last minute was taken.
    recent_unverified: VecDeque<Instant>,
}

impl Alerts {
    pub(crate) fn active(&self) -> impl Iterator<Item = &Arc<Alert>> {
        self.active.values()
    }

    pub(crate) fn handle(&mut self, message: ToAlerts, post: &mut Post) {
        match message {
            ToAlerts::Send(alert, about, reason) => self.send(alert, about, reason, post),
            ToAlerts::Cancel { by, which, for_others } => self.cancel(by, &which, for_others, post),
            ToAlerts::Welcome(user, group) => {
                for alert in self.active().filter(|alert| alert.group() == Some(group)) {
                    post.user(user, ToUser::Alert(AlertNews::Sent(alert.clone())));
                }
            }
            ToAlerts::Greet(user, device) => {
                for alert in self.active() {
                    post.user(user, ToUser::Alert(AlertNews::Active(alert.clone(), device)));
                }
            }
        }
    }

    pub(crate) fn restore(&mut self, alert: Arc<Alert>, post: &mut Post) {
        if let Sender::User(sender) = alert.sender {
            post.user(sender, ToUser::Alert(AlertNews::Sent(alert.clone())));
        }
        self.active.insert(alert.key(), alert);
    }

    /// Takes in an alert that was sent at another node.
    pub(crate) fn adopt(&mut self, alert: Arc<Alert>, post: &mut Post) {
        self.active.insert(alert.key(), alert.clone());
        spread(&alert, AlertNews::Sent(alert.clone()), post);
    }

    /// The same for its cancellation.
    pub(crate) fn adopt_end(&mut self, alert: &Alert, by: UserId, post: &mut Post) {
        if let Some(alert) = self.active.remove(&alert.key()) {
            spread(&alert, AlertNews::Cancelled(alert.clone(), by), post);
        }
    }

    /// Anyone can claim any name, so such an alert goes to the configured target and no further.
    pub(crate) fn send_unverified(
        &mut self,
        name: Arc<str>,
        position: Option<Position>,
        policy: &Policy,
        post: &mut Post,
    ) {
        let Some(target) = policy.unverified_target else {
            return post.decide(
                About::default(),
                Verdict::Refused(Request::Alert),
                Rule::UnverifiedOff,
            );
        };
        self.recent_unverified.retain(|&at| at + MINUTE > post.now);
        let held = self.active().filter(|it| matches!(it.sender, Sender::Unverified(_))).count();
        if self.recent_unverified.len() >= policy.unverified_per_minute || held >= MAX_UNVERIFIED {
            return post.decide(
                About::default(),
                Verdict::Refused(Request::Alert),
                Rule::RateLimit,
            );
        }
        self.recent_unverified.push_back(post.now);
        let alert = Alert { position, ..Alert::new(Sender::Unverified(name), target) };
        self.send(alert, About::default(), Rule::UnverifiedAllowed.into(), post);
    }

    fn send(&mut self, alert: Alert, about: About, reason: Reason, post: &mut Post) {
        let alert = Arc::new(alert);
        self.active.insert(alert.key(), alert.clone());
        post.output(Output::Keep(Fact::Alert(alert.clone())));
        let about = About { call: alert.group().map(Into::into), ..about };
        post.decide(about, Verdict::Alerted(alert.clone()), reason);
        spread(&alert, AlertNews::Sent(alert.clone()), post);
    }

    fn cancel(&mut self, by: About, which: &Selection, for_others: bool, post: &mut Post) {
        let Some(user) = by.user else { return };
        let found: Vec<_> = self.active().filter(|alert| which.covers(alert)).cloned().collect();
        let own = found.iter().all(|alert| alert.sender == Sender::User(user));
        if found.is_empty() || !(own || for_others) {
            let rule = if found.is_empty() { Rule::NothingRaised } else { Rule::NoRight };
            return post.decide(by, Verdict::Refused(Request::CancelAlert), rule);
        }
        for alert in found {
            self.active.remove(&alert.key());
            post.output(Output::Keep(Fact::AlertOver(alert.clone(), user)));
            let about = About { call: alert.group().map(Into::into), ..by };
            let rule = if own { Rule::OwnPart } else { Rule::CancelAny };
            post.decide(about, Verdict::AlertCancelled(alert.clone()), rule);
            spread(&alert, AlertNews::Cancelled(alert.clone(), user), post);
        }
    }
}

/// Posts `news` to everyone whom `alert` may concern, its sender included, once each.
fn spread(alert: &Alert, news: AlertNews, post: &mut Post) {
    if alert.radius.is_some() {
        return post.mail.push_back(Mail::Everyone(news));
    }
    let sender = alert.sender.user();
    sender.inspect(|&sender| post.user(sender, ToUser::Alert(news.clone())));
    match alert.target {
        AlertTarget::Group(group) => post.call(group, ToCall::Alert(news, sender)),
        AlertTarget::User(target) if Some(target) == sender => {}
        AlertTarget::User(target) => post.user(target, ToUser::Alert(news)),
    }
}
