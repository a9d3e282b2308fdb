//! Sets up an arbiter with what the config and the directory say.

use std::collections::HashMap;
use std::time::Instant;

use pressel_arbiter::{
    Arbiter, GroupId, GroupKind, GroupPolicy, Membership, OrganisationId, Policy, Quota, UserId,
    UserPolicy,
};

use super::{Directory, GroupEntry};
use crate::config::{Config, Organisation};

/// Only organisations that have limits of their own are of interest to the arbiter.
type Organisations<'a> = HashMap<&'a str, OrganisationId>;

impl Directory {
    pub(crate) fn arbiter(&self, config: &Config, now: Instant) -> Arbiter {
        let names = config.organisations.iter().map(|it| it.name.as_str());
        let organisations: Organisations = names.zip((0..).map(OrganisationId)).collect();
        let mut arbiter = Arbiter::new(now, self.policy(config));

        let mut groups: Vec<_> = (self.groups.iter().enumerate())
            .map(|it| self.group_policy(it, config, &organisations))
            .collect();
        for (at, id) in (0..groups.len()).zip((0..).map(GroupId)) {
            if self.groups[at].kind == GroupKind::Broadcast {
                self.hierarchy.beneath(at).iter().for_each(|&child| groups[child].above.push(id));
            }
        }
        for group in groups {
            arbiter.add_group(group);
        }
        for id in (0..).map(UserId).take(self.users.len()) {
            arbiter.add_user(self.user_policy(id, config, &organisations));
        }
        arbiter
    }

    fn policy(&self, config: &Config) -> Policy {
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

    fn group_policy(
        &self,
        (at, entry): (usize, &GroupEntry),
        config: &Config,
        organisations: &Organisations,
    ) -> GroupPolicy {
        let mut policy = GroupPolicy::default();
        policy.kind = entry.kind;
        policy.priority = entry.priority;
        policy.may_preempt = entry.may_preempt;
        policy.organisation =
            entry.organisation.as_deref().and_then(|it| organisations.get(it).copied());
        policy.floor = config.floor.policy();
        policy.floor.talk_limit = entry.talk_limit.unwrap_or(config.floor.talk_limit).0;
        policy.hang_time = entry.hang_time.unwrap_or(config.floor.hang_time).0;
        policy.peril_under_emergency =
            entry.peril_under_emergency.unwrap_or(config.server.peril_under_emergency);
        policy.emergency_limit =
            entry.emergency_limit.map(|limit| limit.0).filter(|it| !it.is_zero());
        policy.peril_limit = entry.peril_limit.map(|limit| limit.0).filter(|it| !it.is_zero());
        policy.ends_members_calls = entry.ends_calls && entry.kind == GroupKind::System;
        policy.ends_groups = if entry.ends_calls && entry.kind == GroupKind::Broadcast {
            self.hierarchy.beneath(at).iter().map(|&child| GroupId(child as u32)).collect()
        } else {
            self.find_groups(&entry.ends_groups)
        };
        policy
    }

    fn user_policy(
        &self,
        id: UserId,
        config: &Config,
        organisations: &Organisations,
    ) -> UserPolicy {
        let entry = self.user(id);
        let group = |name: &Option<String>| self.find_group(name.as_ref()?);
        let capped =
            |own| [own, config.limits.max_user_calls].into_iter().flatten().min().map(usize::from);
        let membership = |&group: &GroupId| Membership { group, kind: self.group(group).kind };
        let mut policy = UserPolicy::default();
        policy.priority = entry.priority;
        policy.call_priority = entry.call_priority;
        policy.rights = entry.rights();
        policy.top_of_queue = entry.top_of_queue;
        policy.organisation =
            entry.organisation.as_deref().and_then(|it| organisations.get(it).copied());
        policy.groups = self.groups_of(id).iter().map(membership).collect();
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

    pub(crate) fn find_groups(&self, names: &[String]) -> Vec<GroupId> {
        names.iter().filter_map(|name| self.find_group(name)).collect()
    }
}
