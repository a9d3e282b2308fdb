//! Changes to users and groups that one person is making, to be applied all together or not at all.

use std::collections::HashSet;

use std::sync::Arc;

use pressel_arbiter::{GroupId, Right, UserId};
use serde_json::Value;

use super::table::Table;
use super::{Access, Actor, Denial, Directory, Edit, GroupEntry, Mistake, Patch, UserEntry, patch};
use crate::config::Config;

/// What users may change of their own entries. A dispatcher may change all but the password.
const OWN_KEYS: [&str; 3] = ["monitor", "alert-notice", "password"];
/// What a dispatcher may change of a group.
const STEERING_KEYS: [&str; 2] = ["priority", "dscp"];
/// Faults that one draft keeps: two for each row of the largest import.
const MAX_FAULTS: usize = 500_000;

/// Each change is checked against the actor's rights as they were when the draft was begun.
pub(crate) struct Draft {
    base: Directory,
    actor: Actor,
    users: Table<UserEntry>,
    groups: Table<GroupEntry>,
    order: Arc<[String]>,
    faults: Vec<Mistake>,
}

impl Draft {
    pub(crate) fn new(base: Directory, actor: Actor) -> Self {
        Self {
            users: base.roster.users.clone(),
            groups: base.roster.groups.clone(),
            order: base.roster.order.clone(),
            base,
            actor,
            faults: Vec::new(),
        }
    }

    /// The directory that it was begun from.
    pub(crate) fn base(&self) -> &Directory {
        &self.base
    }

    pub(crate) fn actor(&self) -> Actor {
        self.actor
    }

    /// Dooms the draft but lets it go on, so that [`Self::finish`] tells all that is wrong at once.
    pub(crate) fn fault(&mut self, mistake: Mistake) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(mistake);
        }
    }

    /// A draft that leaves these entries and no others. `order` names the config file's groups.
    pub(crate) fn replacing(
        base: Directory,
        (users, groups): (Vec<UserEntry>, Vec<GroupEntry>),
        order: Arc<[String]>,
    ) -> Self {
        let mut draft = Self { order, ..Self::new(base, Actor::Operator) };
        draft.users.replace(users);
        draft.groups.replace(groups);
        draft
    }

    /// The same, with the groups in the order that they have.
    pub(crate) fn copying(base: Directory, entries: (Vec<UserEntry>, Vec<GroupEntry>)) -> Self {
        let order = base.roster.order.clone();
        Self::replacing(base, entries, order)
    }

    /// Learns of users who have come and gone at other nodes. Returns whether any is new here.
    pub(crate) fn remember<'a>(&mut self, departed: impl IntoIterator<Item = &'a str>) -> bool {
        let before = self.users.len();
        super::formers::remember((&mut self.users, &self.groups), departed);
        self.users.len() > before
    }

    /// Checks the directory as a whole, by the limits in `config`.
    pub(crate) fn finish(self, config: &Config) -> Result<Edit, Denial> {
        match Edit::new(&self.base, self.actor, ((self.users, self.groups), self.order), config) {
            outcome if self.faults.is_empty() => outcome,
            Err(Denial::Invalid(more)) => Err(Denial::Invalid([self.faults, more].concat())),
            _ => Err(Denial::Invalid(self.faults)),
        }
    }

    /// Adds a user, who is of the actor's organisation unless `keys` says otherwise.
    pub(crate) fn add_user(&mut self, keys: Patch) -> Result<UserId, Denial> {
        let mut user = UserEntry::called(&self.free_name(&keys)?);
        user.organisation = self.access().organisation().map(Into::into);
        self.put_user(&user, keys)
    }

    pub(crate) fn change_user(&mut self, name: &str, keys: Patch) -> Result<UserId, Denial> {
        let id = self.user(name)?;
        let (access, entry) = (self.access(), self.users.at(id.0).clone());
        if self.base.has_user(id) && !access.has_over(Right::Admin, id) {
            let may = |key: &str| OWN_KEYS.contains(&key) && (key != "password" || access.is(id));
            only(&keys, may)?;
            let notice = patch::apply(&entry, keys.clone())?.alert_notice;
            let chosen =
                notice == entry.alert_notice || entry.alert_notice_choices.contains(&notice);
            if !chosen && !access.supervises_user(id) {
                return Err(Denial::lacking("that alert-notice", "the administrator's consent"));
            }
        }
        self.put_user(&entry, keys)
    }

    /// The user leaves their groups too.
    pub(crate) fn remove_user(&mut self, name: &str) -> Result<(), Denial> {
        let id = self.user(name)?;
        if self.base.has_user(id) && !self.access().has_over(Right::Admin, id) {
            return Err(Denial::lacking("removing a user", "the admin right"));
        }
        self.users.remove(id.0);
        Ok(())
    }

    /// Adds a group, which is of the actor's organisation unless `keys` says otherwise.
    pub(crate) fn add_group(&mut self, keys: Patch) -> Result<GroupId, Denial> {
        let organisation = self.access().organisation().map(Into::into);
        let group =
            GroupEntry { name: self.free_name(&keys)?, organisation, ..GroupEntry::default() };
        self.put_group(&group, keys)
    }

    pub(crate) fn change_group(&mut self, name: &str, keys: Patch) -> Result<GroupId, Denial> {
        let id = self.group(name)?;
        if !self.manages(id) {
            if !self.access().supervises_group(id) {
                return Err(Denial::lacking("changing a group", "the dispatch or admin right"));
            }
            only(&keys, |key| STEERING_KEYS.contains(&key))?;
        }
        self.put_group(&self.groups.at(id.0).clone(), keys)
    }

    pub(crate) fn remove_group(&mut self, name: &str) -> Result<(), Denial> {
        let id = self.group(name)?;
        if !self.manages(id) {
            return Err(Denial::lacking("removing a group", "the admin right in its organisation"));
        }
        self.groups.remove(id.0);
        Ok(())
    }

    /// Puts users into a group, and takes others out. Doing it twice is no fault.
    pub(crate) fn set_members(
        &mut self,
        group: &str,
        joining: &[&str],
        leaving: &[&str],
    ) -> Result<(), Denial> {
        let known = self.groups.find(group).map(GroupId).filter(|&id| self.manages(id));
        let Some(id) = known else {
            self.group(group)?;
            return Err(Denial::lacking(
                "changing membership",
                "the admin right in its organisation",
            ));
        };
        let joining = joining.iter().map(|name| self.user_name(name).map(String::from));
        let joining: Vec<_> = joining.collect::<Result<_, _>>()?;
        let leaving: HashSet<_> = leaving.iter().map(|name| name.to_ascii_lowercase()).collect();
        let members = &mut self.groups.at_mut(id.0).members;
        members.retain(|name| !leaving.contains(&name.to_ascii_lowercase()));
        members.extend(joining);
        Ok(())
    }

    fn access(&self) -> Access<'_> {
        self.base.access(self.actor)
    }

    /// A user whom the actor may see, or has just added.
    fn user(&self, name: &str) -> Result<UserId, Denial> {
        let visible = |&id: &UserId| !self.base.has_user(id) || self.access().sees_user(id);
        self.users.find(name).map(UserId).filter(visible).ok_or(Denial::NotFound("user"))
    }

    /// The same for a lasting group.
    fn group(&self, name: &str) -> Result<GroupId, Denial> {
        let visible = |&id: &GroupId| !self.base.has_group(id) || self.access().sees_group(id);
        let by_number = || self.groups.find(&self.base.group(self.base.find_group(name)?).name);
        let found = self.groups.find(name).or_else(by_number).map(GroupId);
        found.filter(visible).ok_or(Denial::NotFound("group"))
    }

    fn manages(&self, group: GroupId) -> bool {
        !self.base.has_group(group) || self.access().manages_members(group)
    }

    fn free_name(&self, keys: &Patch) -> Result<String, Denial> {
        if !self.access().has(Right::Admin) {
            return Err(Denial::lacking("adding a user or group", "the admin right"));
        }
        let name = keys.get("name").and_then(Value::as_str);
        let name = name.ok_or_else(|| Denial::invalid("name", "give a name, as text"))?;
        let drafted = self.users.find(name).or(self.groups.find(name)).is_some();
        if drafted || self.base.find_group(name).is_some() {
            return Err(Denial::Taken(name.into()));
        }
        Ok(name.into())
    }

    fn put_user(&mut self, before: &UserEntry, keys: Patch) -> Result<UserId, Denial> {
        let mut user = patch::apply(before, keys)?;
        self.check_identity(
            (&before.name, &before.organisation),
            (&user.name, &user.organisation),
        )?;
        if user.password.as_ref().is_some_and(|password| password.is_empty()) {
            return Err(Denial::invalid("password", "a password cannot be empty"));
        }
        user.name.clone_from(&before.name);
        user.hash_password(self.base.domain());
        let group = |name: &str| self.group_name(name);
        let either = |name: &str| self.group_name(name).or_else(|_| self.user_name(name));
        self.resolve_list("monitor", &before.monitor, &mut user.monitor, group)?;
        resolve("emergency-group", &before.emergency_group, &mut user.emergency_group, group)?;
        resolve("peril-group", &before.peril_group, &mut user.peril_group, group)?;
        resolve("alert-target", &before.alert_target, &mut user.alert_target, either)?;
        Ok(UserId(self.users.put(user)))
    }

    fn put_group(&mut self, before: &GroupEntry, keys: Patch) -> Result<GroupId, Denial> {
        let mut group = patch::apply(before, keys)?;
        self.check_identity(
            (&before.name, &before.organisation),
            (&group.name, &group.organisation),
        )?;
        group.name.clone_from(&before.name);
        resolve("members", &before.members, &mut group.members, |name| self.user_name(name))?;
        resolve("required", &before.required, &mut group.required, |name| self.user_name(name))?;
        // A group's call can end those of the groups beneath it.
        let child = |name: &str| match self.group(name)? {
            id if self.manages(id) => self.group_name(name),
            _ => Err(Denial::lacking(
                "putting it beneath another",
                "the admin right in its organisation",
            )),
        };
        self.resolve_list("groups", &before.groups, &mut group.groups, child)?;
        self.resolve_list("ends-groups", &before.ends_groups, &mut group.ends_groups, child)?;
        Ok(GroupId(self.groups.put(group)))
    }

    /// The actor was never shown the hidden groups in a list, and so can neither name them nor
    /// leave them out.
    fn resolve_list<'a>(
        &self,
        key: &str,
        before: &[String],
        after: &mut Vec<String>,
        find: impl Fn(&str) -> Result<&'a str, Denial>,
    ) -> Result<(), Denial> {
        if after != before {
            let (hidden, shown): (Vec<_>, Vec<_>) =
                before.iter().cloned().partition(|name| self.access().is_hidden(name));
            resolve(key, &shown, &mut *after, find)?;
            after.splice(0..0, hidden);
        }
        Ok(())
    }

    fn check_identity(
        &self,
        before: (&str, &Option<String>),
        after: (&str, &Option<String>),
    ) -> Result<(), Denial> {
        if !before.0.eq_ignore_ascii_case(after.0) {
            return Err(Denial::invalid(
                "name",
                "a name cannot change. Add one entry and remove the other",
            ));
        }
        if before.1 != after.1 && !self.access().reaches(after.1.as_deref()) {
            return Err(Denial::lacking("that organisation", "an administrator of it, or of none"));
        }
        Ok(())
    }

    fn user_name(&self, name: &str) -> Result<&str, Denial> {
        Ok(&self.users.at(self.user(name)?.0).name)
    }

    fn group_name(&self, name: &str) -> Result<&str, Denial> {
        Ok(&self.groups.at(self.group(name)?.0).name)
    }
}

fn only(keys: &Patch, may: impl Fn(&str) -> bool) -> Result<(), Denial> {
    let stray = keys.keys().find(|key| !may(key));
    stray
        .map_or(Ok(()), |key| Err(Denial::lacking(&format!("changing {key:?}"), "the admin right")))
}

/// Spells each name that is new under `key` as the directory does, or refuses it.
fn resolve<'a, 'b>(
    key: &str,
    before: impl IntoIterator<Item = &'a String>,
    after: impl IntoIterator<Item = &'a mut String>,
    find: impl Fn(&str) -> Result<&'b str, Denial>,
) -> Result<(), Denial> {
    let known: HashSet<&String> = before.into_iter().collect();
    for name in after.into_iter().filter(|name| !known.contains(&**name)) {
        let found = find(name).map_err(|why| Denial::invalid(key, format!("{name:?}: {why}")))?;
        *name = found.into();
    }
    Ok(())
}
