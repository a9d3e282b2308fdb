//! The users and groups: what each is called, who is in what, and who may see and change them.

mod access;
mod check;
mod denial;
mod digest;
mod draft;
mod edit;
mod entry;
mod formers;
mod hierarchy;
mod identity;
mod patch;
mod policies;
mod regroup;
mod roster;
mod table;

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use pressel_arbiter::{AlertTarget, Condition, GroupId, UserId};
use pressel_sip::Ha1;
use pressel_sip::Uri;

pub(crate) use self::access::{Access, Actor};
pub(crate) use self::check::check;
pub(crate) use self::denial::{Denial, Mistake};
pub(crate) use self::draft::Draft;
pub(crate) use self::edit::Edit;
pub(crate) use self::entry::{Asking, GroupEntry, UserEntry, Verbosity};
use self::formers::Formers;
use self::hierarchy::Hierarchy;
pub(crate) use self::identity::PublicId;
pub(crate) use self::patch::Patch;
pub(crate) use self::regroup::RegroupEntry;
use self::regroup::Regroups;
use self::roster::{Cycle, Relations, Roster};
use self::table::Table;

/// The user part of the address at which MCPTT clients reach the server.
pub(crate) const SERVICE: &str = "mcptt";
/// Starts the user part of the address that names one call in progress.
pub(crate) const SESSION_PREFIX: &str = "session-";

const RESERVED: [(&str, Named); 5] = [
    (SERVICE, Named::Service),
    ("emergency", Named::Raise(Condition::Emergency)),
    ("peril", Named::Raise(Condition::ImminentPeril)),
    ("alert", Named::Alert),
    ("echo", Named::Echo),
];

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

/// The directory at one moment. A copy costs nothing and never changes, so other threads read
/// and edit theirs while calls go on. An ID means the same in every later directory.
#[derive(Clone)]
pub(crate) struct Directory {
    roster: Arc<Roster>,
    regroups: Arc<Regroups>,
    formers: Arc<Formers>,
}

impl Directory {
    /// `departed` are no longer users, but something that stands still names them.
    pub(crate) fn new<'a>(
        domain: &str,
        (users, groups): (Vec<UserEntry>, Vec<GroupEntry>),
        departed: impl IntoIterator<Item = &'a str>,
    ) -> Result<Self, Cycle> {
        let (mut users, groups): (Table<_>, Table<_>) =
            (users.into_iter().collect(), groups.into_iter().collect());
        formers::remember((&mut users, &groups), departed);
        let roster = Roster::new(domain, users, groups, [].into())?;
        Ok(Self { roster: Arc::new(roster), regroups: Arc::default(), formers: Arc::default() })
    }

    /// Whether neither has changed since one was copied from the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.roster, &other.roster)
            && Arc::ptr_eq(&self.regroups, &other.regroups)
            && Arc::ptr_eq(&self.formers, &other.formers)
    }

    /// Takes the users and groups of an `edited` copy. Regroups may have changed meanwhile.
    pub(crate) fn adopt(&mut self, edited: &Self) {
        self.set_roster(edited.roster.clone());
    }

    fn set_roster(&mut self, roster: Arc<Roster>) {
        self.roster = roster;
        self.revise_regroups();
    }

    pub(crate) fn domain(&self) -> &str {
        &self.roster.domain
    }

    /// A user's entry, or their last one if they have been removed.
    pub(crate) fn user(&self, id: UserId) -> &UserEntry {
        self.roster.users.at(id.0)
    }

    pub(crate) fn has_user(&self, id: UserId) -> bool {
        self.roster.users.get(id.0).is_some()
    }

    /// The same for a group or regroup. Nothing is kept of a regroup once its legs have gone.
    pub(crate) fn group(&self, id: GroupId) -> &GroupEntry {
        static FORGOTTEN: LazyLock<GroupEntry> =
            LazyLock::new(|| GroupEntry { name: "regroup".into(), ..GroupEntry::default() });
        if id.0 < self.roster.groups.len() {
            return self.roster.groups.at(id.0);
        }
        self.regroups.get(id).map_or(&FORGOTTEN, |regroup| &regroup.as_group)
    }

    pub(crate) fn has_group(&self, id: GroupId) -> bool {
        self.roster.groups.get(id.0).is_some() || self.regroup(id).is_some()
    }

    pub(crate) fn has_password(&self, user: UserId, password: &str) -> bool {
        let UserEntry { name, digest, .. } = self.user(user);
        digest.is_some_and(|it| it.ha1(false) == Ha1::new(name, self.domain(), password))
    }

    /// What `name` means, in any case.
    pub(crate) fn find(&self, name: &str) -> Option<Named> {
        let reserved = RESERVED.iter().find(|(reserved, _)| reserved.eq_ignore_ascii_case(name));
        (reserved.map(|&(_, named)| named))
            .or_else(|| self.find_group(name).map(Named::Group))
            .or_else(|| self.find_user(name).map(Named::User))
    }

    pub(crate) fn find_user(&self, name: &str) -> Option<UserId> {
        self.roster.users.find(name).map(UserId)
    }

    /// The user whose MCPTT ID this is.
    pub(crate) fn find_by_uri(&self, id: &str) -> Option<UserId> {
        let uri = Uri::parse(id).filter(|uri| uri.host().eq_ignore_ascii_case(self.domain()))?;
        self.find_user(&uri.user()?)
    }

    /// The user who has this among their public identities.
    pub(crate) fn find_identity(&self, uri: Uri<'_>) -> Option<UserId> {
        self.roster.identities.get(&PublicId::of(uri)?).copied()
    }

    /// Also finds a user who has been removed.
    pub(crate) fn find_former_user(&self, name: &str) -> Option<UserId> {
        self.roster.users.find_former(name).map(UserId)
    }

    pub(crate) fn find_group(&self, name: &str) -> Option<GroupId> {
        (self.roster.groups.find(name).map(GroupId))
            .or_else(|| self.roster.numbers.get(&name.to_ascii_lowercase()).copied())
            .or_else(|| self.regroups.find(name))
    }

    pub(crate) fn find_groups(&self, names: &[String]) -> Vec<GroupId> {
        names.iter().filter_map(|name| self.find_group(name)).collect()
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

    /// The users whose names come after `name`, in that order.
    pub(crate) fn users_after(&self, name: &str) -> impl Iterator<Item = UserId> + use<'_> {
        self.roster.users.after(name).map(UserId)
    }

    /// The groups, and after them the regroups.
    pub(crate) fn groups(&self) -> impl Iterator<Item = GroupId> {
        self.roster.groups.iter().map(|(id, _)| GroupId(id)).chain(self.regroups.standing())
    }

    /// A user's groups, and after them their regroups.
    pub(crate) fn groups_of(&self, user: UserId) -> Vec<GroupId> {
        let regroups = self.regroups.standing().filter(|&regroup| self.is_member(user, regroup));
        self.lasting_groups_of(user).iter().copied().chain(regroups).collect()
    }

    pub(crate) fn is_member(&self, user: UserId, group: GroupId) -> bool {
        let Some(regroup) = self.regroup(group) else {
            return self.lasting_groups_of(user).contains(&group);
        };
        regroup.users.contains(&user)
            || self.presiding(regroup) == Some(user)
            || regroup.groups.iter().any(|&part| self.is_member(user, part))
    }

    /// With those of the groups beneath it, or that it is made of.
    pub(crate) fn members(&self, group: GroupId) -> BTreeSet<UserId> {
        let Some(regroup) = self.regroup(group) else {
            return self.relations(group).members.iter().copied().collect();
        };
        let chosen = regroup.users.iter().copied().chain(self.presiding(regroup));
        chosen.chain(regroup.groups.iter().flat_map(|&part| self.members(part))).collect()
    }

    /// The organisation that a group names, or else those of its members.
    pub(crate) fn owners(&self, group: GroupId) -> &[String] {
        match self.regroups.get(group) {
            Some(regroup) => &regroup.owners,
            None => &self.relations(group).owners,
        }
    }

    /// The SIP address, and MCPTT ID, of a user or group.
    pub(crate) fn uri(&self, name: &str) -> String {
        format!("sip:{name}@{}", self.domain())
    }

    fn lasting_groups_of(&self, user: UserId) -> &[GroupId] {
        self.roster.memberships.get(user.0 as usize).map_or(&[], Vec::as_slice)
    }

    fn relations(&self, group: GroupId) -> &Relations {
        static NONE: LazyLock<Relations> = LazyLock::new(Relations::default);
        self.roster.relations.get(group.0 as usize).unwrap_or(&NONE)
    }
}
