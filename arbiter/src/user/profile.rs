//! Who a user is and what they know, apart from the devices that they use.

use std::sync::Arc;

use super::leg::{Leg, Phase};
use crate::admission::{Purpose, Ticket};
use crate::alerts::Key;
use crate::call::Claim;
use crate::post::Post;
use crate::{
    AlertTarget, CallId, Class, Condition, Fact, GroupId, GroupKind, LegId, Output, Press, Rank,
    Right, Status, UserId, UserPolicy,
};

pub(super) struct Profile {
    pub(super) id: UserId,
    pub(super) policy: UserPolicy,
    /// The targets of the user's own active alerts.
    pub(super) alerts: Vec<AlertTarget>,
    /// Others' alerts that the user was told of only for being near.
    pub(super) nearby: Vec<Key>,
    /// The group that the user last dialled.
    selected: Option<GroupId>,
    /// The emergency state of a phone that has sent an alert. A radio holds that itself, and only
    /// its user can end it; the server does the same for a phone.
    latched: bool,
    /// The user's groups and private calls, as they last said that they stood.
    calls: Vec<Arc<Status>>,
}

impl Profile {
    pub(super) fn new(id: UserId, policy: UserPolicy) -> Self {
        let (alerts, nearby, calls) = (Vec::new(), Vec::new(), Vec::new());
        Self { id, policy, alerts, nearby, selected: None, latched: false, calls }
    }

    pub(super) fn restore(&mut self, selected: Option<GroupId>, latched: bool) {
        self.selected = selected.filter(|&group| self.kind_of(group).is_some());
        self.latched = latched;
    }

    pub(super) fn may(&self, right: impl Into<Right>) -> bool {
        self.policy.rights.has(right.into())
    }

    /// The kind of `group`, if the user is a member.
    pub(super) fn kind_of(&self, group: GroupId) -> Option<GroupKind> {
        self.policy.groups.iter().find(|it| it.group == group).map(|it| it.kind)
    }

    /// Whether `group` is one of the user's in which every member may talk.
    pub(super) fn converses_in(&self, group: GroupId) -> bool {
        self.kind_of(group).is_some_and(|kind| kind.announcing_right().is_none())
    }

    /// Where something goes for which no group was named.
    pub(super) fn default_group(&self) -> Option<GroupId> {
        let groups = || self.policy.groups.iter().map(|membership| membership.group);
        self.selected.or_else(|| groups().find(|&it| self.converses_in(it))).or(groups().next())
    }

    pub(super) fn dedicated_group(&self, condition: Condition) -> Option<GroupId> {
        match condition {
            Condition::Emergency => self.policy.emergency_group,
            Condition::ImminentPeril => self.policy.peril_group,
        }
    }

    pub(super) fn select(&mut self, group: GroupId, post: &mut Post) {
        if self.converses_in(group) && self.selected.replace(group) != Some(group) {
            self.keep(post);
        }
    }

    /// Returns whether that changed anything.
    pub(super) fn set_latch(&mut self, latched: bool, post: &mut Post) -> bool {
        let changed = std::mem::replace(&mut self.latched, latched) != latched;
        if changed {
            self.keep(post);
        }
        changed
    }

    /// Takes note of how a call stands. Returns whether it is any of the user's business.
    pub(super) fn learn(&mut self, status: &Arc<Status>) -> bool {
        let known = self.calls.iter().position(|call| call.call == status.call);
        match (status.call, known) {
            (CallId::Private(_), Some(at)) if !status.is_running() => _ = self.calls.remove(at),
            (CallId::Private(_), None) if !status.is_running() => {}
            (_, Some(at)) => self.calls[at] = status.clone(),
            (CallId::Group(group), None) if self.kind_of(group).is_none() => return false,
            (_, None) => self.calls.push(status.clone()),
        }
        true
    }

    pub(super) fn forget_calls(&mut self) {
        self.calls = Vec::new();
    }

    pub(super) fn status(&self, call: CallId) -> Option<&Arc<Status>> {
        self.calls.iter().find(|status| status.call == call)
    }

    pub(super) fn rank_of(&self, call: Option<CallId>) -> Rank {
        call.and_then(|call| self.status(call)).map_or(Rank::default(), |status| status.rank)
    }

    /// The rank of the call that `leg` is in, or waits for.
    pub(super) fn rank_on(&self, leg: &Leg) -> Rank {
        let asked = if leg.phase == Phase::Waiting { leg.asked } else { Rank::default() };
        self.rank_of(leg.call()).merge(asked)
    }

    /// The user's groups, but for broadcasts to somewhere else.
    pub(super) fn groups(&self) -> impl Iterator<Item = &Arc<Status>> {
        self.calls.iter().filter(|it| it.call.group().is_some() && it.reaches(self.policy.position))
    }

    /// The calls on which the user has raised `condition`.
    pub(super) fn raised(&self, condition: Condition) -> impl Iterator<Item = CallId> {
        let own = self.calls.iter().filter(move |it| it.initiators(condition).contains(&self.id));
        own.map(|status| status.call)
    }

    /// Whether everything that the user transmits is an emergency.
    pub(super) fn in_emergency(&self) -> bool {
        self.latched
            || !self.alerts.is_empty()
            || self.raised(Condition::Emergency).next().is_some()
    }

    pub(super) fn has_raised_anything(&self) -> bool {
        self.in_emergency() || self.raised(Condition::ImminentPeril).next().is_some()
    }

    pub(super) fn claim(&self, leg: LegId, press: Press) -> Claim {
        let UserPolicy { priority, top_of_queue, .. } = self.policy;
        Claim {
            user: self.id,
            leg,
            class: Class::Normal,
            priority: press.priority.map_or(priority, |asked| asked.min(priority)),
            may_override: self.may(Right::Override),
            top_of_queue,
            queues: press.queues,
            since: press.since,
        }
    }

    /// Someone in the emergency state gets a seat as an emergency does, so that they can speak.
    pub(super) fn ticket(&self, leg: LegId, call: CallId, purpose: Purpose) -> Box<Ticket> {
        let own_wish = matches!(purpose, Purpose::Join | Purpose::Announce { .. });
        let call_priority = if own_wish { self.policy.call_priority } else { 0 };
        let class = if own_wish && self.in_emergency() { Class::Emergency } else { Class::Normal };
        Box::new(Ticket {
            leg,
            user: self.id,
            call,
            purpose,
            claim: None,
            call_priority,
            rank: Rank::new(class, call_priority),
            may_preempt: false,
            organisation: self.policy.organisation,
            followers: 0,
        })
    }

    fn keep(&self, post: &mut Post) {
        let fact = Fact::User { user: self.id, selected: self.selected, latched: self.latched };
        post.output(Output::Keep(fact));
    }
}
