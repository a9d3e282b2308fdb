//! The users and groups: what each is called, and what a dialled name means.

mod entry;
mod hierarchy;
mod policies;

use std::collections::HashMap;

use pressel_arbiter::{AlertTarget, Condition, GroupId, Right, UserId};

pub(crate) use self::entry::{Asking, GroupEntry, Signal, UserEntry, Verbosity};
pub(crate) use self::hierarchy::Hierarchy;

/// The user part of the address at which MCPTT clients reach the server.
pub(crate) const SERVICE: &str = "mcptt";
/// Starts the user part of the address that names one call in progress.
pub(crate) const SESSION_PREFIX: &str = "session-";
pub(crate) const RESERVED_NAMES: [&str; 5] = [SERVICE, "emergency", "peril", "alert", "echo"];

/// What can be dialled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Named {
    User(UserId),
    Group(GroupId),
    Service,
    Raise(Condition),
    Alert,
    Echo,
}

/// A user's or group's ID is its place in the list, here and in the arbiter.
pub(crate) struct Directory {
    domain: String,
    users: Vec<UserEntry>,
    groups: Vec<GroupEntry>,
    /// Keys are in lower case.
    names: HashMap<Box<str>, Named>,
    /// Each user's groups, in the directory's order.
    memberships: Vec<Vec<GroupId>>,
    hierarchy: Hierarchy,
}

#[derive(Debug, thiserror::Error)]
#[error("the stored groups lie beneath themselves. Restore the data folder from a backup")]
pub(crate) struct Cycle;

impl Directory {
    pub(crate) fn new(
        domain: &str,
        users: Vec<UserEntry>,
        groups: Vec<GroupEntry>,
    ) -> Result<Self, Cycle> {
        let own = [
            Named::Service,
            Named::Raise(Condition::Emergency),
            Named::Raise(Condition::ImminentPeril),
            Named::Alert,
            Named::Echo,
        ];
        let of_users =
            users.iter().zip(0..).map(|(user, id)| (user.name.as_str(), Named::User(UserId(id))));
        let of_groups = groups.iter().zip(0..).flat_map(|(group, id)| {
            let names = [&group.name].into_iter().chain(&group.number);
            names.map(move |name| (name.as_str(), Named::Group(GroupId(id))))
        });
        let names = of_users.chain(of_groups).chain(RESERVED_NAMES.into_iter().zip(own));
        let mut this = Self {
            domain: domain.into(),
            names: names.map(|(name, named)| (name.to_ascii_lowercase().into(), named)).collect(),
            memberships: vec![Vec::new(); users.len()],
            hierarchy: Hierarchy::new(&groups).map_err(|_| Cycle)?,
            users,
            groups,
        };
        for (at, group) in (0..this.groups.len()).zip((0..).map(GroupId)) {
            for member in this.hierarchy.members(at, &this.groups) {
                if let Some(user) = this.find_user(member) {
                    let groups = &mut this.memberships[user.0 as usize];
                    groups.extend((groups.last() != Some(&group)).then_some(group));
                }
            }
        }
        Ok(this)
    }

    pub(crate) fn domain(&self) -> &str {
        &self.domain
    }

    pub(crate) fn user(&self, id: UserId) -> &UserEntry {
        &self.users[id.0 as usize]
    }

    /// For settings that have no bearing on names or membership.
    pub(crate) fn user_mut(&mut self, id: UserId) -> &mut UserEntry {
        &mut self.users[id.0 as usize]
    }

    pub(crate) fn group(&self, id: GroupId) -> &GroupEntry {
        &self.groups[id.0 as usize]
    }

    /// For settings that have no bearing on names or membership.
    pub(crate) fn group_mut(&mut self, id: GroupId) -> &mut GroupEntry {
        &mut self.groups[id.0 as usize]
    }

    /// What `name` means, in any case.
    pub(crate) fn find(&self, name: &str) -> Option<Named> {
        self.names.get(name).or_else(|| self.names.get(&*name.to_ascii_lowercase())).copied()
    }

    pub(crate) fn find_user(&self, name: &str) -> Option<UserId> {
        match self.find(name)? {
            Named::User(user) => Some(user),
            _ => None,
        }
    }

    pub(crate) fn find_group(&self, name: &str) -> Option<GroupId> {
        match self.find(name)? {
            Named::Group(group) => Some(group),
            _ => None,
        }
    }

    pub(crate) fn find_target(&self, name: &str) -> Option<AlertTarget> {
        (self.find_group(name).map(AlertTarget::Group))
            .or(self.find_user(name).map(AlertTarget::User))
    }

    pub(crate) fn target_name(&self, target: AlertTarget) -> &str {
        match target {
            AlertTarget::Group(group) => &self.group(group).name,
            AlertTarget::User(user) => &self.user(user).name,
        }
    }

    pub(crate) fn groups_of(&self, user: UserId) -> &[GroupId] {
        &self.memberships[user.0 as usize]
    }

    /// Whether `user` may see and steer groups and users other than their own.
    pub(crate) fn is_supervisor(&self, user: UserId) -> bool {
        [Right::Dispatch, Right::Admin].into_iter().any(|right| self.user(user).rights().has(right))
    }

    /// The SIP address, and MCPTT ID, of a user or group.
    pub(crate) fn uri(&self, name: &str) -> String {
        format!("sip:{name}@{}", self.domain)
    }
}
