//! Who a user is and what they know, apart from the devices that they use.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::leg::{Leg, Phase};
use crate::admission::{Purpose, Ticket};
use crate::alerts::Key;
use crate::call::Claim;
use crate::post::{About, Post, Presence, ToAlerts, ToCall};
use crate::{
    AlertTarget, CallId, Class, Client, Condition, Fact, GroupId, GroupKind, LegId, Membership,
    Output, Position, Press, Rank, Right, Rule, Status, UserId, UserPolicy, Verdict,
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
    /// The groups that the user has chosen not to follow.
    left: Vec<GroupId>,
    /// What the groups that the user follows were last told.
    presence: Presence,
    /// Where a device last said that the user was.
    reported: Option<Position>,
    /// The user's groups and private calls, as they last said that they stood.
    calls: Vec<Arc<Status>>,
    /// The same for every group that the user's consoles can use, while there are any.
    watched: BTreeMap<GroupId, Option<Arc<Status>>>,
}

impl Profile {
    pub(super) fn new(id: UserId, policy: UserPolicy) -> Self {
        Self {
            id,
            policy,
            alerts: Vec::new(),
            nearby: Vec::new(),
            selected: None,
            latched: false,
            left: Vec::new(),
            presence: Presence::Away,
            reported: None,
            calls: Vec::new(),
            watched: BTreeMap::new(),
        }
    }

    pub(super) fn restore(
        &mut self,
        (selected, latched): (Option<GroupId>, bool),
        left: Vec<GroupId>,
        post: &mut Post,
    ) {
        self.change_groups(post, |this| {
            (this.selected, this.latched, this.left) = (selected, latched, left);
        });
    }

    pub(super) fn set_policy(&mut self, policy: UserPolicy, post: &mut Post) {
        let had_left = self.left.len();
        self.change_groups(post, |this| this.policy = policy);
        if self.left.len() != had_left {
            self.keep(post);
        }
    }

    /// A removed user's successor starts from nowhere.
    pub(super) fn forget(&mut self) {
        (self.reported, self.latched) = (None, false);
    }

    pub(super) fn position(&self) -> Option<Position> {
        self.reported.or(self.policy.position)
    }

    pub(super) fn reported(&self) -> Option<Position> {
        self.reported
    }

    pub(super) fn locate(&mut self, position: Position) {
        self.reported = Some(position);
    }

    pub(super) fn may(&self, right: impl Into<Right>) -> bool {
        self.policy.rights.has(right.into())
    }

    pub(super) fn membership(&self, group: GroupId) -> Option<&Membership> {
        self.policy.groups.iter().find(|it| it.group == group)
    }

    /// The user's own groups, and those that they supervise.
    pub(super) fn usable(&self) -> impl Iterator<Item = &Membership> {
        self.policy.groups.iter().chain(&self.policy.supervised)
    }

    /// On what terms a device of this kind may use `group`.
    pub(super) fn admission(&self, client: Client, group: GroupId) -> Option<&Membership> {
        match client {
            Client::Console => self.usable().find(|it| it.group == group),
            Client::Phone | Client::Radio => self.membership(group),
        }
    }

    /// The kind of `group`, if the user is a member.
    pub(super) fn kind_of(&self, group: GroupId) -> Option<GroupKind> {
        self.membership(group).map(|it| it.kind)
    }

    /// The group that takes the calls for `group`: itself, unless it is regrouped.
    pub(super) fn routed(&self, group: GroupId) -> GroupId {
        self.usable().find(|it| it.group == group).and_then(|it| it.regrouped).unwrap_or(group)
    }

    /// The group by which the user is in `regroup`: the selected one, if that is in it.
    pub(super) fn constituent(&self, regroup: GroupId) -> Option<GroupId> {
        let parts = self.parts(regroup).filter(|&part| self.is_affiliated(part));
        parts.min_by_key(|&part| Some(part) != self.selected)
    }

    pub(super) fn is_affiliated(&self, group: GroupId) -> bool {
        self.membership(group).is_some_and(|membership| self.follows(membership))
    }

    /// The groups that the user follows whenever they are there.
    pub(super) fn affiliations(&self) -> impl Iterator<Item = GroupId> {
        self.policy.groups.iter().filter(|it| self.follows(it)).map(|it| it.group)
    }

    pub(super) fn regroups(&self) -> Vec<GroupId> {
        let regroups = self.policy.groups.iter().filter(|it| it.creator.is_some());
        regroups.filter(|it| self.follows(it)).map(|it| it.group).collect()
    }

    pub(super) fn set_affiliated(&mut self, group: GroupId, on: bool, rule: Rule, post: &mut Post) {
        if self.membership(group).is_none() || self.is_affiliated(group) == on {
            return;
        }
        self.change_groups(post, |this| {
            this.left.retain(|&other| other != group);
            this.left.extend((!on).then_some(group));
            let part = this.parts(group).next().filter(|_| on && !this.is_affiliated(group));
            this.left.retain(|&other| Some(other) != part);
        });
        self.keep(post);
        let about = About { user: Some(self.id), leg: None, call: Some(group.into()) };
        post.decide(about, Verdict::Affiliated(on), rule);
    }

    pub(super) fn is_there(&self) -> bool {
        self.presence != Presence::Away
    }

    /// The same, as far as anyone else may know.
    pub(super) fn is_seen(&self) -> bool {
        self.is_there() && self.presence != Presence::Unseen
    }

    pub(super) fn set_presence(&mut self, presence: Presence, post: &mut Post) {
        if presence == Presence::Away {
            self.calls = Vec::new();
        }
        if std::mem::replace(&mut self.presence, presence) != presence {
            self.affiliations().for_each(|it| post.call(it, ToCall::Presence(self.id, presence)));
        }
    }

    /// Whether `group` is one of the user's in which every member may talk.
    pub(super) fn converses_in(&self, group: GroupId) -> bool {
        self.kind_of(group).is_some_and(|kind| kind.announcing_right().is_none())
    }

    /// The same, or one such that they supervise.
    pub(super) fn talks_in(&self, group: GroupId) -> bool {
        self.usable().any(|it| it.group == group && it.kind.announcing_right().is_none())
    }

    /// Where something goes for which no group was named.
    pub(super) fn default_group(&self) -> Option<GroupId> {
        let groups = self.policy.groups.iter().map(|membership| membership.group);
        let best = groups.min_by_key(|&it| {
            (!self.converses_in(it), !self.is_affiliated(it), Some(it) != self.selected)
        });
        best.map(|group| self.routed(group))
    }

    pub(super) fn dedicated_group(&self, condition: Condition) -> Option<GroupId> {
        let group = match condition {
            Condition::Emergency => self.policy.emergency_group,
            Condition::ImminentPeril => self.policy.peril_group,
        };
        group.filter(|&it| self.membership(it).is_some()).map(|group| self.routed(group))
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
        if let Some(watched) = status.call.group().and_then(|it| self.watched.get_mut(&it)) {
            *watched = Some(status.clone());
        }
        let known = self.calls.iter().position(|call| call.call == status.call);
        match (status.call, known) {
            (CallId::Private(_), Some(at)) if !status.is_running() => _ = self.calls.remove(at),
            (CallId::Private(_), None) if !status.is_running() => {}
            (_, Some(at)) => self.calls[at] = status.clone(),
            (CallId::Group(group), None) if !self.is_affiliated(group) => return false,
            (_, None) => {
                self.calls.reserve_exact(1);
                self.calls.push(status.clone());
            }
        }
        true
    }

    pub(super) fn status(&self, call: CallId) -> Option<&Arc<Status>> {
        let watched = || self.watched.get(&call.group()?)?.as_ref();
        self.calls.iter().find(|status| status.call == call).or_else(watched)
    }

    /// Keeps the status of these groups from now on, whether or not the user is affiliated.
    pub(super) fn watch(&mut self, groups: impl Iterator<Item = GroupId>) {
        let mut before = std::mem::take(&mut self.watched);
        self.watched.extend(groups.map(|group| (group, before.remove(&group).flatten())));
    }

    pub(super) fn watched(&self) -> impl Iterator<Item = &Arc<Status>> {
        self.watched.values().flatten()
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
        self.calls.iter().filter(|it| it.call.group().is_some() && it.reaches(self.position()))
    }

    /// The calls on which the user has raised `condition`.
    pub(super) fn raised(&self, condition: Condition) -> impl Iterator<Item = CallId> {
        let is_own = move |it: &&Arc<Status>| it.initiators(condition).contains(&self.id);
        let is_further = |it: &&Arc<Status>| self.calls.iter().all(|known| known.call != it.call);
        let further = self.watched().filter(is_own).filter(is_further);
        self.calls.iter().filter(is_own).chain(further).map(|status| status.call)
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

    pub(super) fn has_raised_on(&self, group: GroupId) -> bool {
        self.alerts.contains(&AlertTarget::Group(group))
            || self.status(group.into()).is_some_and(|status| status.has_initiator(self.id))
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
            since: Some(press.since),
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
            answered_last: false,
            acknowledged: false,
            is_new: false,
            is_resumed: false,
        })
    }

    /// The user's groups that are in `regroup`.
    fn parts(&self, regroup: GroupId) -> impl Iterator<Item = GroupId> {
        self.policy.groups.iter().filter(move |it| it.regrouped == Some(regroup)).map(|it| it.group)
    }

    /// A regroup is not followed by someone who has left each of its groups.
    fn follows(&self, membership: &Membership) -> bool {
        let has_left = |group| self.left.contains(&group);
        let parts = || self.parts(membership.group);
        self.left.is_empty()
            || !(has_left(membership.group) || (parts().next().is_some() && parts().all(has_left)))
    }

    /// Makes a `change` to which groups the user follows, and tells those that it concerns.
    fn change_groups(&mut self, post: &mut Post, change: impl FnOnce(&mut Self)) {
        let before: Vec<_> = self.affiliations().collect();
        change(self);
        self.left = self.left.iter().copied().filter(|&it| self.converses_in(it)).collect();
        self.selected = self.selected.filter(|&it| self.converses_in(it));
        if !self.is_there() {
            return;
        }
        let after: Vec<_> = self.affiliations().collect();
        self.calls.retain(|status| status.call.group().is_none_or(|it| after.contains(&it)));
        for &group in before.iter().filter(|it| !after.contains(it)) {
            post.call(group, ToCall::Presence(self.id, Presence::Away));
        }
        for &group in after.iter().filter(|it| !before.contains(it)) {
            post.call(group, ToCall::Presence(self.id, self.presence));
            post.call(group, ToCall::Greet(self.id, None));
            post.alerts(ToAlerts::Welcome(self.id, group));
        }
    }

    fn keep(&self, post: &mut Post) {
        let Self { id: user, selected, latched, .. } = *self;
        post.output(Output::Keep(Fact::User { user, selected, latched, left: self.left.clone() }));
    }
}
