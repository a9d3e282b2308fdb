//! Regroups: temporary groups, made of other groups or of chosen users.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pressel_arbiter::{GroupId, GroupKind, Right, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Denial, Directory, GroupEntry, check};
use crate::config::{Regrouping, Seconds};
use crate::store::records::RegroupRecord;

/// Far above any group's number, so that regroups can form while the roster is being edited.
const FIRST_ID: u32 = 1 << 31;
/// Every user is looked for in each, so there is a bound, well above what a control room can use.
const MAX_REGROUPS: usize = 256;

/// A regroup as it is asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct RegroupEntry {
    /// What is dialled for it.
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    /// The groups to join into one. Give these or users.
    #[serde(default)]
    pub(crate) groups: Vec<String>,
    #[serde(default)]
    pub(crate) users: Vec<String>,
    /// Only its creator talks, and its groups go on with their own calls beneath it.
    #[serde(default)]
    pub(crate) one_way: bool,
    /// Within the administrator's bounds. Unless it is given, the highest of its groups'.
    pub(crate) priority: Option<u8>,
}

#[derive(Clone)]
pub(crate) struct Regroup {
    pub(crate) creator: UserId,
    /// Whether the creator has been removed since. Whoever has that name now has no part in it.
    pub(crate) orphaned: bool,
    pub(crate) groups: Vec<GroupId>,
    /// Those who were chosen.
    pub(super) users: BTreeSet<UserId>,
    /// The organisations of its groups, its users and its creator.
    pub(super) owners: Vec<String>,
    pub(super) as_group: GroupEntry,
    /// Its members have yet to be told.
    removed: bool,
}

impl Regroup {
    pub(super) fn is_one_way(&self) -> bool {
        self.as_group.kind == GroupKind::Broadcast
    }
}

#[derive(Clone, Default)]
pub(super) struct Regroups {
    all: BTreeMap<GroupId, Arc<Regroup>>,
    formed: u32,
}

impl Regroups {
    pub(super) fn get(&self, id: GroupId) -> Option<&Regroup> {
        self.all.get(&id).map(Arc::as_ref)
    }

    pub(super) fn standing(&self) -> impl Iterator<Item = GroupId> {
        self.all.iter().filter(|(_, regroup)| !regroup.removed).map(|(&id, _)| id)
    }

    pub(super) fn find(&self, name: &str) -> Option<GroupId> {
        self.standing().find(|id| self.all[id].as_group.name.eq_ignore_ascii_case(name))
    }
}

impl Directory {
    pub(crate) fn regroup(&self, id: GroupId) -> Option<&Regroup> {
        self.regroups.get(id).filter(|regroup| !regroup.removed)
    }

    /// The regroups that `group` is part of.
    pub(crate) fn regroups_with(
        &self,
        group: GroupId,
    ) -> impl Iterator<Item = (GroupId, &Regroup)> {
        let standing = self.regroups.standing().filter_map(|id| Some((id, self.regroup(id)?)));
        standing.filter(move |(_, regroup)| regroup.groups.contains(&group))
    }

    /// The two-way regroup that takes the calls of `group`.
    pub(crate) fn regrouped_into(&self, group: GroupId) -> Option<GroupId> {
        self.regroups_with(group).find(|(_, regroup)| !regroup.is_one_way()).map(|(id, _)| id)
    }

    /// A regroup as it could be asked for again, also if it has just been removed.
    pub(crate) fn regroup_entry(&self, id: GroupId) -> Option<RegroupEntry> {
        let regroup = self.regroups.get(id)?;
        let chosen = regroup.users.iter();
        Some(RegroupEntry {
            name: regroup.as_group.name.clone(),
            alias: regroup.as_group.alias.clone(),
            groups: regroup.groups.iter().map(|&it| self.group(it).name.clone()).collect(),
            users: chosen.map(|&it| self.user(it).name.clone()).collect(),
            one_way: regroup.is_one_way(),
            priority: Some(regroup.as_group.priority),
        })
    }

    /// Whether `creator` may form this regroup. Gives it its priority, if it has none.
    pub(crate) fn vet_regroup(
        &self,
        creator: UserId,
        entry: &mut RegroupEntry,
        bounds: Regrouping,
    ) -> Result<(), Denial> {
        let access = self.access(creator);
        if !access.has(Right::Regroup) {
            return Err(Denial::lacking("regrouping", "the regroup right"));
        }
        check::name(&entry.name).map_err(|message| Denial::invalid("name", message))?;
        check::label("alias", &entry.alias).map_err(|message| Denial::invalid("alias", message))?;
        if self.find(&entry.name).is_some() {
            return Err(Denial::Taken(entry.name.clone()));
        }
        if entry.groups.is_empty() == entry.users.is_empty() {
            return Err(Denial::invalid("groups", "give either groups or users"));
        }
        if self.regroups.all.len() >= MAX_REGROUPS {
            return Err(Denial::InUse(format!("there are {MAX_REGROUPS} regroups. Remove one")));
        }
        let may_choose =
            |name| self.find_user(name).is_some_and(|it| access.has_over(Right::Regroup, it));
        if let Some(name) = entry.users.iter().find(|name| !may_choose(name)) {
            return Err(Denial::invalid("users", format!("{name:?}: there is no such user")));
        }
        let (mut highest, mut secrecy) = (0, None);
        for name in &entry.groups {
            let unfit = |why: &str| Err(Denial::invalid("groups", format!("{name:?}: {why}")));
            let Some(group) = self.find_group(name).filter(|&it| access.may_regroup(it)) else {
                return unfit("there is no such group");
            };
            if self.regroup(group).is_some_and(|regroup| !regroup.groups.is_empty()) {
                return unfit("a regroup of groups cannot go into another");
            } else if self.regrouped_into(group).is_some() {
                return unfit("it is in a regroup already. Remove that first");
            } else if self.group(group).kind == GroupKind::System {
                return unfit("a system group cannot be regrouped");
            }
            let requires_srtp = self.group(group).require_srtp;
            let (other, requires) = *secrecy.get_or_insert((name, requires_srtp));
            if requires != requires_srtp {
                return unfit(&format!(
                    "it differs from {other:?} in require-srtp, so phones without SRTP would be cut off. Set it alike on both"
                ));
            }
            highest = highest.max(self.group(group).priority);
        }
        bounds.allow(*entry.priority.get_or_insert(bounds.nearest(highest)))
    }

    /// Names that lead nowhere are passed over.
    pub(crate) fn form_regroup(&mut self, creator: UserId, entry: &RegroupEntry) -> GroupId {
        let regroups = Arc::make_mut(&mut self.regroups);
        let id = GroupId(FIRST_ID | regroups.formed);
        regroups.formed = regroups.formed.wrapping_add(1);
        self.set_regroup(id, creator, entry);
        id
    }

    /// Whether all that a regroup from another node names is known here, and no group has its name.
    pub(crate) fn can_take_regroup(
        &self,
        RegroupRecord { creator, entry, .. }: &RegroupRecord,
    ) -> bool {
        self.find_groups(&entry.groups).len() == entry.groups.len()
            && entry.users.iter().chain([creator]).all(|it| self.find_former_user(it).is_some())
            && self.find_group(&entry.name).is_none_or(|it| self.regroup(it).is_some())
    }

    /// Those whose names have gone to a lasting group, at a node that did not know of them.
    pub(crate) fn displaced_regroups(&self) -> Vec<GroupId> {
        let is_displaced = |&id: &GroupId| self.find_group(&self.group(id).name) != Some(id);
        self.regroups.standing().filter(is_displaced).collect()
    }

    pub(crate) fn set_regroup(&mut self, id: GroupId, creator: UserId, entry: &RegroupEntry) {
        let groups = Vec::from_iter(BTreeSet::from_iter(self.find_groups(&entry.groups)));
        let parts = || groups.iter().map(|&group| self.group(group));
        let kind = match entry.one_way {
            true => GroupKind::Broadcast,
            _ if !groups.is_empty() && parts().all(|it| it.kind == GroupKind::Chat) => {
                GroupKind::Chat
            }
            _ => GroupKind::Prearranged,
        };
        let as_group = GroupEntry {
            name: entry.name.clone(),
            alias: entry.alias.clone(),
            organisation: self.user(creator).organisation.clone(),
            priority: entry.priority.unwrap_or_default(),
            may_preempt: parts().any(|part| part.may_preempt),
            dscp: parts()
                .filter(|it| it.dscp.is_some())
                .max_by_key(|it| it.priority)
                .and_then(|it| it.dscp),
            emergency_limit: longest(parts().map(|part| part.emergency_limit)),
            peril_limit: longest(parts().map(|part| part.peril_limit)),
            kind,
            ..GroupEntry::default()
        };
        let users = entry.users.iter().filter_map(|name| self.find_user(name)).collect();
        let (orphaned, owners) = (false, Vec::new());
        Arc::make_mut(&mut self.regroups).all.insert(
            id,
            Arc::new(Regroup {
                creator,
                orphaned,
                groups,
                users,
                owners,
                as_group,
                removed: false,
            }),
        );
        self.revise_regroup(id);
    }

    pub(crate) fn orphan_regroup(&mut self, id: GroupId) {
        self.change_regroup(id, |regroup| regroup.orphaned = true);
    }

    /// The creator is a member for as long as they are let into each of its groups.
    pub(super) fn presiding(&self, regroup: &Regroup) -> Option<UserId> {
        let is_let_in =
            |&part: &GroupId| !self.group(part).closed || self.is_member(regroup.creator, part);
        (!regroup.orphaned && regroup.groups.iter().all(is_let_in)).then_some(regroup.creator)
    }

    /// Those that are made of others come later, and so are revised after them.
    pub(super) fn revise_regroups(&mut self) {
        Vec::from_iter(self.regroups.standing()).into_iter().for_each(|id| self.revise_regroup(id));
    }

    /// Brings what a regroup takes from its users and groups up to date.
    fn revise_regroup(&mut self, id: GroupId) {
        let Some(mut regroup) = self.regroup(id).cloned() else { return };
        regroup.orphaned |= !self.has_user(regroup.creator);
        regroup.users.retain(|&user| self.has_user(user));
        regroup.as_group.closed = regroup.groups.iter().any(|&part| self.group(part).closed);
        regroup.as_group.require_srtp =
            regroup.groups.iter().any(|&it| self.group(it).require_srtp);
        let users = regroup.users.iter().copied().chain(self.presiding(&regroup));
        let of_users = users.flat_map(|user| &self.user(user).organisation);
        let owners = BTreeSet::from_iter(
            of_users.chain(regroup.groups.iter().flat_map(|&it| self.owners(it))),
        );
        regroup.owners = owners.into_iter().cloned().collect();
        Arc::make_mut(&mut self.regroups).all.insert(id, Arc::new(regroup));
    }

    /// What the store holds of a regroup that stands.
    pub(crate) fn regroup_record(&self, id: GroupId) -> Option<RegroupRecord> {
        let Regroup { creator, orphaned, .. } = *self.regroup(id)?;
        Some(RegroupRecord {
            creator: self.user(creator).name.clone(),
            orphaned,
            entry: self.regroup_entry(id)?,
        })
    }

    /// Every regroup's record.
    pub(crate) fn regroup_records(&self) -> impl Iterator<Item = RegroupRecord> {
        self.regroups.standing().filter_map(|id| self.regroup_record(id))
    }

    /// The name of a regroup that a user or lasting group of `edited` could be taken for.
    pub(crate) fn contested_name(&self, edited: &Self) -> Option<&str> {
        let roster = &edited.roster;
        let is_taken = |name: &&str| {
            roster.users.find(name).or(roster.groups.find(name)).is_some()
                || roster.numbers.contains_key(&name.to_ascii_lowercase())
        };
        self.regroups.standing().map(|id| self.group(id).name.as_str()).find(is_taken)
    }

    pub(crate) fn reprioritise_regroup(&mut self, id: GroupId, priority: u8) {
        self.change_regroup(id, |regroup| regroup.as_group.priority = priority);
    }

    /// It has no members from now on, and keeps its entry until it is forgotten.
    pub(crate) fn remove_regroup(&mut self, id: GroupId) {
        self.change_regroup(id, |regroup| regroup.removed = true);
    }

    pub(crate) fn forget_regroup(&mut self, id: GroupId) {
        Arc::make_mut(&mut self.regroups).all.remove(&id);
    }

    fn change_regroup(&mut self, id: GroupId, change: impl FnOnce(&mut Regroup)) {
        if let Some(regroup) = Arc::make_mut(&mut self.regroups).all.get_mut(&id) {
            change(Arc::make_mut(regroup));
        }
    }
}

/// No condition ends sooner in a regroup than it would have in any of its groups.
fn longest(limits: impl Iterator<Item = Option<Seconds>>) -> Option<Seconds> {
    let limits: Option<Vec<_>> = limits.map(|limit| limit.filter(|it| !it.0.is_zero())).collect();
    limits?.into_iter().max_by_key(|limit| limit.0)
}

impl Regrouping {
    pub(crate) fn nearest(self, priority: u8) -> u8 {
        priority.max(self.min_priority).min(self.max_priority)
    }

    pub(crate) fn allow(self, priority: u8) -> Result<(), Denial> {
        let Self { min_priority: min, max_priority: max } = self;
        let refuse =
            || Denial::invalid("priority", format!("a regroup's priority is {min} to {max}"));
        (min..=max).contains(&priority).then_some(()).ok_or_else(refuse)
    }
}
