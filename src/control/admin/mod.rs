//! The controls of a running server. Whoever uses them has been checked by `directory::Access`.

pub(super) mod regroup;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use pressel_arbiter::{
    AlertTarget, Arbiter, CallId, Cancel, Condition, GroupId, Input, Rule, Sender, Status, UserId,
};

pub(super) use self::regroup::{form as form_regroup, remove as remove_regroup};
use super::context::Context;
use super::leg::{Leg, media_leg};
use super::rollout::{self, Rollout};
use super::{Control, Emergency, cluster, effects, emergencies, location};
use crate::config::Config;
use crate::directory::{Actor, Denial, Directory, Edit, RegroupEntry};
use crate::sdp::Format;
use crate::store::Write;
use crate::store::records::{Event, FormerName};

pub(crate) struct Admin<'a>(&'a mut Control);

/// A checked edit, with all that can be worked out beforehand on another thread.
pub(crate) struct Update {
    directory: Directory,
    /// Users of one organisation who take the name of another's former user.
    heirs: Vec<UserId>,
    /// New settings, if there are any.
    pub(crate) config: Option<Config>,
    rollout: Rollout,
    pub(crate) events: Vec<Event>,
}

impl Update {
    /// With `is_new`, `config` takes the place of the one in force.
    pub(crate) fn new(edit: &Edit, config: &Config, is_new: bool) -> Self {
        let Edit { before, after, users, groups, .. } = edit;
        let is_heir = |&user: &UserId| {
            let former =
                before.find_former_user(&after.user(user).name).filter(|&it| !before.has_user(it));
            after.has_user(user)
                && former
                    .is_some_and(|it| before.user(it).organisation != after.user(user).organisation)
        };
        Self {
            directory: after.clone(),
            heirs: users.iter().copied().filter(is_heir).collect(),
            config: is_new.then(|| config.clone()),
            rollout: Rollout {
                users: after
                    .all_users()
                    .filter(|&it| is_new || edit.alters_user(it, config))
                    .collect(),
                groups: after
                    .groups()
                    .filter(|&it| is_new || edit.alters_group(it, config))
                    .collect(),
                departed: users.iter().copied().filter(|&it| !after.has_user(it)).collect(),
                retired: groups.iter().copied().filter(|&it| !after.has_group(it)).collect(),
            },
            events: edit.events(),
        }
    }
}

impl Control {
    pub(crate) fn admin(&mut self, now: Instant) -> Admin<'_> {
        self.cx.now = now;
        Admin(self)
    }

    pub(crate) fn directory(&self) -> &Directory {
        &self.cx.directory
    }
}

impl Admin<'_> {
    pub(crate) fn arbiter(&self) -> &Arbiter {
        &self.0.cx.arbiter
    }

    pub(crate) fn config(&self) -> &Config {
        &self.0.cx.config
    }

    /// How many devices `user` has registered.
    pub(crate) fn devices(&self, user: UserId) -> usize {
        self.0.registrar.of(user).count() + self.0.cx.arbiter.devices_elsewhere(user)
    }

    /// The first `limit` legs of `call` that have media and a number above `after`, each with its
    /// user and its codec.
    pub(crate) fn legs(
        &self,
        call: CallId,
        after: u64,
        limit: usize,
    ) -> Vec<(pressel_media::LegId, UserId, String)> {
        let legs = self.0.legs.in_call(call).filter(|leg| leg.id.0 > after);
        let mut legs: Vec<_> = legs.filter(|leg| leg.audio.format().is_some()).collect();
        legs.sort_unstable_by_key(|leg| leg.id.0);
        let describe = |leg: &Leg| (media_leg(leg.id), leg.user, Format::names(leg.audio.format()));
        legs.into_iter().take(limit).map(describe).collect()
    }

    /// Does what `user` could do from a device. The error is the rule by which it was refused.
    pub(crate) fn act(&mut self, user: UserId, input: Input) -> Result<(), Rule> {
        self.0.cx.input(user, input);
        let refused = effects::carry_out(self.0).refused;
        self.0.settle();
        let cx = &mut self.0.cx;
        if cx.effects.store.iter().any(|write| matches!(write, Write::Row(..))) {
            cx.barrier();
        }
        refused.map_or(Ok(()), |refused| Err(refused.rule))
    }

    /// The number of a barrier behind all that has been given to the store.
    pub(crate) fn barrier(&mut self) -> u64 {
        self.0.cx.barrier()
    }

    pub(crate) fn affiliate(
        &mut self,
        by: Actor,
        (user, group): (UserId, GroupId),
        wanted: bool,
    ) -> Result<(), Rule> {
        self.act(user, Input::Affiliate(group, wanted))?;
        audit_affiliation(&mut self.0.cx, by, (user, group));
        Ok(())
    }

    /// Asks the MCPTT clients of `user` where they are. Returns how many were asked.
    pub(crate) fn request_position(&mut self, by: Actor, user: UserId) -> usize {
        let (asked, cx) = (location::request(self.0, user), &mut self.0.cx);
        if asked > 0 {
            let event = Event::audit("located", None, cx.directory.access(by).name());
            cx.note(Event { user: Some(cx.directory.user(user).name.clone()), ..event });
        }
        self.0.settle();
        asked
    }

    /// What `by` cancels in naming `sender`, or with none, the unverified senders.
    pub(crate) fn alerts_of(&self, sender: Option<UserId>, by: UserId) -> Cancel {
        alerts_of(&self.0.cx, sender, by)
    }

    /// Has a user's device call a group, or else `by`.
    pub(crate) fn remote_call(
        &mut self,
        by: UserId,
        call: (UserId, Option<GroupId>),
        notify: bool,
    ) -> Result<(), Rule> {
        let outcome = super::requests::monitoring::remote_call(self.0, by, call, notify);
        self.0.settle();
        outcome
    }

    pub(crate) fn end_call(&mut self, call: CallId, by: Actor) {
        self.0.cx.arbiter.end_call(self.0.cx.now, call, by.user());
        self.0.settle();
    }

    /// Has new calls refused unless they are urgent, or taken again.
    pub(crate) fn set_draining(&mut self, draining: bool, by: Actor) {
        let cx = &mut self.0.cx;
        cx.arbiter.set_draining(draining);
        let detail = if draining { "on" } else { "off" };
        cx.note(Event::audit("drain", Some(detail.into()), cx.directory.access(by).name()));
        cluster::announce_draining(cx);
        self.0.settle();
    }

    /// Every alert that stands, and every initiator's part in a condition.
    pub(crate) fn emergencies(&mut self) -> Vec<Emergency> {
        emergencies::list(&mut self.0.cx)
    }

    pub(crate) fn acknowledge_emergency(&mut self, id: u64, by: UserId) -> Result<(), Denial> {
        emergencies::acknowledge(&mut self.0.cx, id, by)
    }

    /// Adds to the event log.
    pub(crate) fn note(&mut self, event: Event) {
        self.0.cx.note(event);
    }

    pub(crate) fn form_regroup(
        &mut self,
        by: UserId,
        entry: RegroupEntry,
    ) -> Result<GroupId, Denial> {
        form_regroup(self.0, by, entry)
    }

    pub(crate) fn reprioritise_regroup(
        &mut self,
        by: Actor,
        name: &str,
        priority: u8,
    ) -> Result<GroupId, Denial> {
        regroup::reprioritise(self.0, by, name, priority)
    }

    pub(crate) fn remove_regroup(&mut self, by: Actor, name: &str) -> Result<(), Denial> {
        remove_regroup(self.0, by, name)
    }

    /// Nothing is removed, and no name is taken over, while something that stands depends on it.
    pub(crate) fn vet(&self, update: &Update) -> Result<(), Denial> {
        let cx = &self.0.cx;
        if let Some(name) = cx.directory.contested_name(&update.directory) {
            return Err(Denial::Taken(name.into()));
        }
        for &heir in &update.heirs {
            let alerting = cx.arbiter.alerts().any(|alert| alert.sender == Sender::User(heir));
            let raised = |status: &Arc<Status>| {
                Condition::ALL.iter().any(|&it| status.initiators(it).contains(&heir))
            };
            if alerting || cx.arbiter.urgent().any(raised) {
                return Err(Denial::Taken(update.directory.user(heir).name.clone()));
            }
        }
        for &group in &update.rollout.retired {
            require_calm(cx, group)?;
            if cx.directory.regroups_with(group).next().is_some() {
                let name = &cx.directory.group(group).name;
                return Err(Denial::InUse(format!("{name:?} is in a regroup. Remove that first")));
            }
        }
        let alerted = cx.arbiter.alerts().find_map(|alert| match alert.target {
            AlertTarget::User(user) if !update.directory.has_user(user) => Some(user),
            _ => None,
        });
        alerted.filter(|&user| cx.directory.has_user(user)).map_or(Ok(()), |user| {
            let name = &cx.directory.user(user).name;
            Err(Denial::InUse(format!("an alert to {name:?} stands. Cancel it first")))
        })
    }

    /// Puts `update` into force. A large one is finished by [`Self::roll_out`], or by the timers.
    pub(crate) fn apply(&mut self, update: Update) -> Result<(), Denial> {
        self.vet(&update).map(|()| self.enforce(update))
    }

    /// The same for one that another node of the cluster has made already.
    pub(crate) fn enforce(&mut self, update: Update) {
        let Update { directory, config, rollout, events, .. } = update;
        let cx = &mut self.0.cx;
        cx.directory.adopt(&directory);
        if let Some(config) = config {
            cx.config = config;
            cx.arbiter.set_policy(cx.now, cx.directory.policy(&cx.config));
        }
        events.into_iter().for_each(|event| cx.note(event));
        if !rollout.departed.is_empty() {
            let regroups = Vec::from_iter(cx.directory.regroup_records());
            regroups.iter().for_each(|record| cx.share(Write::put(record)));
        }
        effects::monitoring::check_authority(self.0);
        rollout::begin(self.0, rollout);
        cluster::catch_up(self.0);
        self.0.settle();
    }

    /// The groups on which something stands, in lower case.
    pub(crate) fn groups_in_use(&self) -> HashSet<String> {
        let cx = &self.0.cx;
        let is_regrouped = |&group: &GroupId| cx.directory.regroups_with(group).next().is_some();
        let alerted = cx.arbiter.alerts().filter_map(|alert| match alert.target {
            AlertTarget::Group(group) => Some(group),
            AlertTarget::User(_) => None,
        });
        let raised = cx.arbiter.urgent().filter_map(|status| status.call.group());
        let groups = raised.chain(alerted).chain(cx.directory.groups().filter(is_regrouped));
        let lasting = groups.filter(|&group| cx.directory.regroup(group).is_none());
        lasting.map(|group| cx.directory.group(group).name.to_ascii_lowercase()).collect()
    }

    /// Notes a name that has been given up at any node of the cluster.
    pub(crate) fn give_up(&mut self, former: &FormerName) {
        self.0.cx.directory.give_up(former);
    }

    /// Says whether this node lacks some of its cluster's directory.
    pub(crate) fn set_behind(&mut self, is_behind: bool) {
        cluster::set_behind(&mut self.0.cx, is_behind);
        self.0.settle();
    }

    pub(crate) fn nodes(&self) -> Vec<cluster::NodeView> {
        self.0.nodes()
    }

    /// Does a little more of an update. Returns whether it is finished.
    pub(crate) fn roll_out(&mut self) -> bool {
        rollout::advance(self.0);
        self.0.cx.rollout.is_done()
    }
}

/// Nobody cancels an alert that they may not know of.
pub(super) fn alerts_of(cx: &Context, sender: Option<UserId>, by: UserId) -> Cancel {
    let access = cx.directory.access(by);
    let own = cx.arbiter.alerts().filter(|alert| alert.sender.user() == sender);
    Cancel::AlertsOf(sender, own.filter(|it| access.sees_alert(it)).map(|it| it.target).collect())
}

/// Logs that `by` has changed an affiliation, unless it is their own.
pub(super) fn audit_affiliation(cx: &mut Context, by: Actor, (user, group): (UserId, GroupId)) {
    let (access, group) = (cx.directory.access(by), cx.directory.group(group));
    if !access.is(user) {
        cx.note(Event {
            user: Some(cx.directory.user(user).name.clone()),
            call: Some(group.name.clone()),
            closed: group.closed,
            ..Event::audit("changed", Some("affiliation".into()), access.name())
        });
    }
}

pub(super) fn require_calm(cx: &Context, group: GroupId) -> Result<(), Denial> {
    let raised = cx.status(Some(group.into())).is_some_and(|status| status.condition().is_some());
    if raised || cx.arbiter.alerts().any(|alert| alert.target == AlertTarget::Group(group)) {
        let name = &cx.directory.group(group).name;
        return Err(Denial::Raised(format!(
            "a condition or alert stands on {name:?}. Cancel it first"
        )));
    }
    Ok(())
}
