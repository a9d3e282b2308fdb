//! The way in and out: hands inputs to users, and delivers the post until none is left.

mod cluster;
mod deadlines;
mod recovery;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use self::deadlines::Deadlines;
use crate::admission::Admission;
use crate::alerts::Alerts;
use crate::call::{Group, Private};
use crate::cluster::{Cluster, Item};
use crate::post::{Mail, Post, ToAdmission, ToCall, ToUser};
use crate::user::User;
use crate::{
    Alert, CallId, Condition, Fact, GroupId, GroupPolicy, Input, LegId, Output, Policy, Position,
    Reason, Rule, Status, UserId, UserPolicy,
};

/// A group at one moment, for people to look at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupView {
    /// Its call, floor and conditions.
    pub status: Arc<Status>,
    /// Who waits for the floor, first to last.
    pub queue: Vec<UserId>,
    /// Its affiliated members.
    pub affiliated: Vec<UserId>,
    /// Who has a leg up in its call.
    pub present: Vec<UserId>,
    /// Whose acknowledgement its call waits for.
    pub awaited: Vec<UserId>,
}

/// A user at one moment, for people to look at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserView {
    /// The groups that they have not left, and so are affiliated to whenever they are there.
    pub following: Vec<GroupId>,
    /// Whether they have a device or a leg, or have raised something that stands.
    pub is_there: bool,
    /// Whether everything that they transmit is an emergency.
    pub in_emergency: bool,
    /// Where they are, as far as is known.
    pub position: Option<Position>,
}

/// Decides everything. Give it inputs and time-outs, then [`poll`](Self::poll) until it is empty.
pub struct Arbiter {
    policy: Policy,
    users: Vec<User>,
    groups: BTreeMap<GroupId, Group>,
    privates: BTreeMap<LegId, Private>,
    admission: Admission,
    alerts: Alerts,
    deadlines: Deadlines,
    post: Post,
    cluster: Option<Box<Cluster>>,
    /// The call that is being worked on, and so the one to end after a panic.
    in_hand: Option<CallId>,
}

impl Arbiter {
    /// An arbiter with nobody in its directory.
    pub fn new(now: Instant, policy: Policy) -> Self {
        Self {
            users: Vec::new(),
            groups: BTreeMap::new(),
            privates: BTreeMap::new(),
            admission: Admission::new(policy.limits.clone()),
            alerts: Alerts::default(),
            deadlines: Deadlines::default(),
            post: Post::new(now),
            cluster: None,
            in_hand: None,
            policy,
        }
    }

    /// Adds a user. Users are numbered from 0, in the order in which they are added.
    pub fn add_user(&mut self, policy: UserPolicy) -> UserId {
        let id = UserId(self.users.len() as u32);
        self.users.push(User::new(id, policy));
        id
    }

    /// Makes room for so many more users and a few besides, where adding them could take twice that.
    pub fn reserve_users(&mut self, more: usize) {
        self.users.reserve_exact(more + more / 16);
    }

    /// How many users have been added.
    pub fn users(&self) -> usize {
        self.users.len()
    }

    /// Changes a user, in mid-call if need be. Their groups must be there already.
    pub fn set_user(&mut self, now: Instant, user: UserId, policy: UserPolicy) {
        self.step(now, |this| this.with_user(user, |it, post| it.set_policy(policy, post)));
    }

    /// Ends a user's legs and takes away their groups and rights. What they raised stands.
    pub fn remove_user(&mut self, now: Instant, user: UserId) {
        self.step(now, |this| this.with_user(user, User::remove));
    }

    /// Adds a group under any number, or changes one, in mid-call if need be.
    pub fn set_group(&mut self, now: Instant, id: GroupId, policy: GroupPolicy) {
        let priorities = self.policy.priorities;
        self.groups.entry(id).or_insert_with(|| Group::new(id, policy.clone(), priorities));
        self.step(now, |this| {
            this.with_group(id, |it, post| it.set_policy(policy, priorities, post))
        });
    }

    /// Forgets a group that no user has any more.
    pub fn remove_group(&mut self, id: GroupId) {
        self.groups.remove(&id);
        if let Some(cluster) = &mut self.cluster {
            cluster.ties.remove(&id);
            cluster.present.retain(|&(group, _), _| group != id);
        }
        self.deadlines.set(id.into(), None);
    }

    /// Changes what holds for the whole service. A group takes it up when it is next set.
    pub fn set_policy(&mut self, now: Instant, policy: Policy) {
        self.step(now, |this| {
            this.admission.set_limits(policy.limits.clone());
            this.policy = policy;
        });
    }

    /// Has new calls refused unless they are urgent, or taken again. Calls in progress go on.
    pub fn set_draining(&mut self, draining: bool) {
        self.admission.is_draining = draining;
    }

    /// Whether they are being refused.
    pub fn is_draining(&self) -> bool {
        self.admission.is_draining
    }

    /// A name for a leg that is about to dial.
    pub fn new_leg(&mut self) -> LegId {
        self.post.new_leg()
    }

    /// The same for one that dials to listen discreetly.
    pub fn new_leg_aside(&mut self) -> LegId {
        self.post.new_leg_aside()
    }

    /// Takes in something that `user` did.
    pub fn handle(&mut self, now: Instant, user: UserId, input: Input) {
        if let (Some(cluster), &Input::Locate(position)) = (&mut self.cluster, &input) {
            cluster.send_to_all(Item::Position(user, position));
        }
        self.step(now, |this| this.with_user(user, |user, post| user.act(input, post)));
    }

    /// Takes in an alert from a device that has not proved who it is, and calls itself `name`.
    pub fn unverified_alert(&mut self, now: Instant, name: &str, position: Option<Position>) {
        self.step(now, |this| {
            this.alerts.send_unverified(name.into(), position, &this.policy, &mut this.post);
        });
    }

    /// Whether `user` may claim `condition` for a call that is served elsewhere. Nothing is raised
    /// here, and a refusal is a decision like any other.
    pub fn may_claim(&mut self, user: UserId, condition: Condition) -> bool {
        let user = self.users.get(user.0 as usize);
        user.is_some_and(|user| user.may_claim(condition, &mut self.post))
    }

    /// Ends a call on the word of a supervisor, unless it is an emergency call.
    pub fn end_call(&mut self, now: Instant, call: CallId, by: Option<UserId>) {
        let Some(rank) = self.status(call).map(|status| status.rank) else { return };
        let reason = Reason { by, ..Rule::Supervisor.into() };
        self.step(now, |this| this.post.call(call, ToCall::Yield(rank, reason)));
    }

    /// Takes back something that was kept before a restart.
    pub fn restore(&mut self, now: Instant, fact: Fact) {
        self.step(now, |this| match fact {
            Fact::Condition { group, condition, initiators, age, .. } => {
                this.with_group(group, |it, post| it.restore(condition, initiators, age, post));
            }
            Fact::User { user, selected, latched, left } => {
                this.with_user(user, |user, post| user.restore((selected, latched), left, post));
            }
            Fact::Alert(alert) => this.alerts.restore(alert, &mut this.post),
            Fact::AlertOver(..) | Fact::Renewed(..) => {}
        });
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due.
    pub fn next_timeout(&self) -> Option<Instant> {
        [self.deadlines.first().map(|(at, _)| at), self.admission.next_timeout()]
            .into_iter()
            .flatten()
            .min()
    }

    /// Runs the timers that are due.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some((_, call)) = self.deadlines.first().filter(|&(at, _)| at <= now) {
            self.step(now, |this| match call {
                CallId::Group(group) => this.with_group(group, Group::handle_timeout),
                CallId::Private(leg) => this.with_private(leg, Private::handle_timeout),
            });
        }
        self.step(now, |this| this.admission.handle_timeout(&mut this.post));
    }

    /// The next thing to carry out.
    pub fn poll(&mut self) -> Option<Output> {
        self.post.outputs.pop_front()
    }

    /// A group, or a private call in progress, as it stands.
    pub fn status(&self, call: CallId) -> Option<&Arc<Status>> {
        match call {
            CallId::Group(group) => self.groups.get(&group).map(Group::status),
            CallId::Private(leg) => (self.privates.get(&leg).map(Private::status))
                .or_else(|| self.cluster.as_ref()?.privates.get(&leg)),
        }
    }

    /// A group with its queue and members.
    pub fn group(&self, group: GroupId) -> Option<GroupView> {
        let mut view = self.groups.get(&group)?.view();
        if let Some(cluster) = &self.cluster {
            let present = BTreeSet::from_iter(cluster.present(group).map(|(_, user)| user));
            view.present = present.into_iter().collect();
        }
        Some(view)
    }

    /// A user with their affiliations and position.
    pub fn user(&self, user: UserId) -> Option<UserView> {
        let mut view = self.users.get(user.0 as usize)?.view();
        view.is_there |=
            self.cluster.iter().flat_map(|it| it.users.of(user)).any(|it| it.1.is_seen);
        Some(view)
    }

    /// The calls in progress.
    pub fn running(&self) -> impl Iterator<Item = &Arc<Status>> {
        let alone = self.admission.calls().filter(|_| self.cluster.is_none());
        let anywhere =
            self.cluster.iter().flat_map(|_| self.statuses().filter(|it| it.is_running()));
        alone.filter_map(|call| self.status(call)).chain(anywhere)
    }

    /// The groups and private calls on which a condition stands.
    pub fn urgent(&self) -> impl Iterator<Item = &Arc<Status>> {
        self.statuses().filter(|it| it.condition().is_some())
    }

    /// The alerts that nobody has cancelled.
    pub fn alerts(&self) -> impl Iterator<Item = &Arc<Alert>> {
        self.alerts.active()
    }

    /// Whether everything that `user` transmits is an emergency.
    pub fn in_emergency(&self, user: UserId) -> bool {
        self.users.get(user.0 as usize).is_some_and(User::in_emergency)
    }

    /// Where `user` last was, if that is known.
    pub fn position(&self, user: UserId) -> Option<Position> {
        self.users.get(user.0 as usize)?.position()
    }

    /// How many calls have legs on this node.
    pub fn calls(&self) -> usize {
        self.admission.load().0
    }

    fn statuses(&self) -> impl Iterator<Item = &Arc<Status>> {
        let privates = self.privates.values().map(Private::status);
        let elsewhere = self.cluster.iter().flat_map(|cluster| cluster.privates.values());
        self.groups.values().map(Group::status).chain(privates).chain(elsewhere)
    }

    fn step(&mut self, now: Instant, act: impl FnOnce(&mut Self)) {
        self.post.now = now;
        act(self);
        loop {
            self.deliver_all();
            self.admission.serve(&mut self.post);
            if self.post.mail.is_empty() {
                let Some(user) = self.post.attentive.pop_first() else { break };
                self.with_user(user, User::review);
            }
        }
    }

    fn deliver_all(&mut self) {
        while let Some(mail) = self.next_mail() {
            self.deliver(mail);
        }
    }

    fn next_mail(&mut self) -> Option<Mail> {
        let Some(cluster) = &mut self.cluster else { return self.post.mail.pop_front() };
        cluster.sort_mail(&mut self.post);
        match cluster.inbox.pop_front()? {
            // The call that this node runs for others may not be the one that its own legs are in.
            Mail::Admission(ToAdmission::Rerank(call @ CallId::Group(group), rank))
                if cluster.controller(call) != cluster.node =>
            {
                let rank = self.groups.get(&group).map_or(rank, |it| it.status().rank);
                Some(Mail::Admission(ToAdmission::Rerank(call, rank)))
            }
            mail => Some(mail),
        }
    }

    fn deliver(&mut self, mail: Mail) {
        match mail {
            Mail::User(user, ToUser::Offer(offer)) if user.0 as usize >= self.users.len() => {
                self.post.turn_away(&offer.ticket, Rule::Unreachable);
            }
            Mail::User(user, message) => self.with_user(user, |it, post| it.receive(message, post)),
            Mail::Everyone(news) => {
                for user in &mut self.users {
                    user.receive(ToUser::Alert(news.clone()), &mut self.post);
                }
            }
            Mail::Call(CallId::Group(group), message) => {
                self.with_group(group, |group, post| group.handle(message, post));
            }
            Mail::Call(CallId::Private(id), ToCall::Seek(ticket) | ToCall::Enter(ticket))
                if !self.privates.contains_key(&id) =>
            {
                self.post.turn_away(&ticket, Rule::CallOver);
            }
            Mail::Call(CallId::Private(id), message) => {
                self.with_private(id, |private, post| private.handle(message, post));
            }
            Mail::Open(offer) => {
                let id = offer.ticket.leg;
                self.privates.insert(id, Private::open(*offer, &self.policy, &mut self.post));
            }
            Mail::Admission(message) => self.admission.handle(message, &mut self.post),
            Mail::Alerts(message) => self.alerts.handle(message, &mut self.post),
        }
    }

    fn with_user(&mut self, id: UserId, act: impl FnOnce(&mut User, &mut Post)) {
        let Some(user) = self.users.get_mut(id.0 as usize) else { return };
        let earlier = self.post.outputs.len();
        act(user, &mut self.post);
        if let Some(cluster) = &mut self.cluster {
            cluster.sort_outputs(earlier, &mut self.post);
            cluster.note_whereabouts(id, cluster.node, user.whereabouts());
        }
    }

    fn with_group(&mut self, id: GroupId, act: impl FnOnce(&mut Group, &mut Post)) {
        if let Some(group) = self.groups.get_mut(&id) {
            self.in_hand = Some(id.into());
            let earlier = self.post.outputs.len();
            act(group, &mut self.post);
            if let Some(cluster) = &mut self.cluster {
                cluster.sort_outputs(earlier, &mut self.post);
                cluster.sort_mail(&mut self.post);
                group
                    .issue()
                    .into_iter()
                    .for_each(|it| cluster.send_to_all(Item::Bulletin(id, it)));
            }
            self.deadlines.set(id.into(), group.next_timeout());
            self.in_hand = None;
        }
    }

    fn with_private(&mut self, id: LegId, act: impl FnOnce(&mut Private, &mut Post)) {
        if let Some(private) = self.privates.get_mut(&id) {
            self.in_hand = Some(CallId::Private(id));
            let earlier = self.post.outputs.len();
            act(private, &mut self.post);
            if let Some(cluster) = &mut self.cluster {
                cluster.sort_outputs(earlier, &mut self.post);
                cluster.sort_mail(&mut self.post);
            }
            self.deadlines.set(CallId::Private(id), private.next_timeout());
            self.in_hand = None;
            if private.is_over() {
                self.privates.remove(&id);
                self.cluster.iter_mut().for_each(|cluster| cluster.users.forget(id));
            }
        }
    }
}
