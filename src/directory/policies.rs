//! What the config and the directory say, in the arbiter's terms.

use std::sync::Arc;
use std::time::Instant;

use pressel_arbiter::{
    Arbiter, Area, GroupId, GroupKind, GroupPolicy, Membership, OrganisationId, Policy, Quota,
    UserId, UserPolicy,
};

use super::Directory;
use crate::config::{Config, Organisation};

impl Directory {
    pub(crate) fn arbiter(&self, config: &Config, now: Instant) -> Arbiter {
        let mut arbiter = Arbiter::new(now, self.policy(config));
        for group in self.groups() {
            arbiter.set_group(now, group, self.group_policy(group, config));
        }
        arbiter.reserve_users(self.all_users().count());
        for user in self.all_users() {
            arbiter.add_user(self.user_policy(user, config));
        }
        arbiter
    }

    /// The removed ones too.
    pub(crate) fn all_users(&self) -> impl Iterator<Item = UserId> + use<> {
        (0..self.roster.users.len()).map(UserId)
    }

    pub(crate) fn policy(&self, config: &Config) -> Policy {
        let quota = |it: &Organisation| Quota {
            calls: it.max_calls.map(usize::from),
            legs: it.max_legs.map(usize::from),
        };
        let mut policy = Policy::default();
        policy.limits.total =
            Quota { calls: config.limits.max_calls.map(usize::from), legs: config.limits.legs() };
        policy.limits.organisations =
            (0..).map(OrganisationId).zip(config.organisations.iter().map(quota)).collect();
        policy.limits.queue_time = config.limits.queue_time.0;
        policy.priorities = config.call_priority;
        policy.private_floor = config.floor.policy();
        policy.unverified_target =
            config.alerts.unverified_target.as_ref().and_then(|it| self.find_target(it));
        policy.unverified_per_minute = config.alerts.unverified_per_minute;
        policy
    }

    pub(crate) fn group_policy(&self, id: GroupId, config: &Config) -> GroupPolicy {
        let entry = self.group(id);
        let mut policy = GroupPolicy::default();
        policy.kind = entry.kind;
        policy.priority = entry.priority;
        policy.may_preempt = entry.may_preempt;
        policy.organisation = organisation(config, &entry.organisation);
        policy.floor = config.floor.policy();
        policy.floor.talk_limit = entry.talk_limit.unwrap_or(config.floor.talk_limit).0;
        policy.hang_time = entry.hang_time.unwrap_or(config.floor.hang_time).0;
        policy.peril_under_emergency =
            entry.peril_under_emergency.unwrap_or(config.server.peril_under_emergency);
        policy.emergency_limit =
            entry.emergency_limit.map(|limit| limit.0).filter(|it| !it.is_zero());
        policy.peril_limit = entry.peril_limit.map(|limit| limit.0).filter(|it| !it.is_zero());
        policy.closed = entry.closed;
        policy.requires_srtp = entry.require_srtp;
        let required = &mut policy.acknowledgement;
        required.members = entry.required.iter().filter_map(|it| self.find_user(it)).collect();
        required.area = entry.required_area.as_deref().and_then(Area::parse).map(Arc::new);
        required.timeout = entry.acknowledge_timeout.map_or(required.timeout, |it| it.0);
        required.otherwise = entry.unacknowledged.unwrap_or_default();
        policy.ends_members_calls = entry.ends_calls && entry.kind == GroupKind::System;
        policy.ends_groups = if entry.ends_calls && entry.kind == GroupKind::Broadcast {
            self.relations(id).beneath.clone()
        } else {
            self.find_groups(&entry.ends_groups)
        };
        policy.ends_groups.extend(Vec::from_iter(
            policy.ends_groups.iter().filter_map(|&it| self.regrouped_into(it)),
        ));
        // A two-way regroup takes the place of its groups in the hierarchy.
        let parts = self.regroup(id).filter(|it| !it.is_one_way()).map_or(&[][..], |it| &it.groups);
        for &group in parts.iter().chain([&id]) {
            let one_way = self.regroups_with(group).filter(|(_, it)| it.is_one_way());
            policy.above.extend(one_way.map(|(above, _)| above));
            policy.above.extend(&self.relations(group).above);
        }
        policy
    }

    pub(crate) fn user_policy(&self, id: UserId, config: &Config) -> UserPolicy {
        if !self.has_user(id) {
            return UserPolicy::nobody();
        }
        let entry = self.user(id);
        let group = |name: &Option<String>| self.find_group(name.as_ref()?);
        let capped =
            |own| [own, config.limits.max_user_calls].into_iter().flatten().min().map(usize::from);
        let membership = |&group: &GroupId| {
            let mut membership = Membership::new(group, self.group(group).kind);
            membership.requires_srtp = self.group(group).require_srtp;
            membership.regrouped = self.regrouped_into(group);
            membership.creator =
                self.regroup(group).map(|regroup| self.presiding(regroup) == Some(id));
            membership
        };
        let mut policy = UserPolicy::default();
        policy.priority = entry.priority;
        policy.call_priority = entry.call_priority;
        policy.rights = entry.rights();
        policy.top_of_queue = entry.top_of_queue;
        policy.organisation = organisation(config, &entry.organisation);
        policy.groups = self.groups_of(id).iter().map(membership).collect();
        if self.access(id).dispatches() {
            let further = |&it: &GroupId| !self.is_member(id, it) && self.access(id).talks_on(it);
            policy.supervised = self.groups().filter(further).map(|it| membership(&it)).collect();
        }
        policy.monitoring_order = self.find_groups(&entry.monitor);
        policy.emergency_group = group(&entry.emergency_group);
        policy.peril_group = group(&entry.peril_group);
        policy.alert_target = entry.alert_target.as_ref().and_then(|name| self.find_target(name));
        policy.alert_radius = entry.alert_radius;
        policy.alert_on_emergency = entry.alert_on_emergency;
        policy.max_calls = capped(entry.max_calls);
        policy.max_bursts = capped(entry.max_bursts);
        policy.position = entry.position;
        policy
    }
}

/// Only organisations that have limits of their own are of interest to the arbiter.
fn organisation(config: &Config, name: &Option<String>) -> Option<OrganisationId> {
    let at = config.organisations.iter().position(|it| Some(&it.name) == name.as_ref())?;
    Some(OrganisationId(at as u32))
}
