//! A draft that has passed every check: the next directory, and how it differs from the last.

use std::collections::HashSet;
use std::sync::Arc;

use pressel_arbiter::{GroupId, UserId};

use super::roster::Roster;
use super::table::{Entry, Table};
use super::{Actor, Denial, Directory, GroupEntry, Mistake, UserEntry, check, patch};
use crate::config::Config;
use crate::store::Write;
use crate::store::records::{Event, Record};

/// More users than this in one edit are an import, which the event log notes as one event.
const MAX_USERS_LOGGED: usize = 100;
/// How many names of one open group's new or former members the log gives.
const MAX_MEMBERS_LOGGED: usize = 20;

type Tables = (Table<UserEntry>, Table<GroupEntry>);

pub(crate) struct Edit {
    pub(crate) before: Directory,
    pub(crate) after: Directory,
    actor: Actor,
    /// Those whose entries are new, changed or removed, in order.
    pub(crate) users: Vec<UserId>,
    pub(crate) groups: Vec<GroupId>,
}

impl Edit {
    pub(super) fn new(
        before: &Directory,
        actor: Actor,
        (mut tables, order): (Tables, Arc<[String]>),
        config: &Config,
    ) -> Result<Self, Denial> {
        let old = &before.roster;
        tidy_groups(&mut tables);
        let found = |tables: &Tables| new_mistakes((before, actor), tables, config);
        let Ok(mut roster) = Roster::new(&old.domain, tables.0.clone(), tables.1.clone(), order)
        else {
            return Err(found(&tables).unwrap_or(Denial::invalid("groups", "they form a cycle")));
        };
        tidy_monitors(&mut roster, old);
        tables.0 = roster.users.clone();
        if let Some(denial) = found(&tables) {
            return Err(denial);
        }
        let users = changed(&roster.users, &old.users).map(UserId).collect();
        let groups = changed(&roster.groups, &old.groups).map(GroupId).collect();
        let mut after = before.clone();
        after.set_roster(Arc::new(roster));
        Ok(Self { users, groups, after, before: before.clone(), actor })
    }

    /// What the store must hold instead.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Write> {
        self.rows_of(&self.after.roster)
    }

    pub(crate) fn rows_to_undo(&self) -> impl Iterator<Item = Write> {
        self.rows_of(&self.before.roster)
    }

    pub(crate) fn removed_names(&self) -> impl Iterator<Item = &str> {
        let users = self.users.iter().filter(|&&it| !self.after.has_user(it));
        let groups = self.groups.iter().filter(|&&it| !self.after.has_group(it));
        users
            .map(|&it| &*self.after.user(it).name)
            .chain(groups.map(|&it| &*self.after.group(it).name))
    }

    fn rows_of<'a>(&'a self, roster: &'a Roster) -> impl Iterator<Item = Write> {
        let known = &self.after.roster;
        let users = self.users.iter().map(|id| row(roster.users.get(id.0), known.users.at(id.0)));
        users
            .chain(self.groups.iter().map(|id| row(roster.groups.get(id.0), known.groups.at(id.0))))
    }

    /// What the event log is to say.
    pub(crate) fn events(&self) -> Vec<Event> {
        let (old, new) = (&self.before.roster, &self.after.roster);
        let by = self.before.access(self.actor).name();
        let user = |id: &UserId| Event {
            user: Some(new.users.at(id.0).name.clone()),
            ..describe(old.users.get(id.0), new.users.get(id.0), by)
        };
        let mut events: Vec<_> = match self.users.len() {
            0..=MAX_USERS_LOGGED => self.users.iter().map(user).collect(),
            count => {
                let user = self.actor.user().map(|_| by.into());
                vec![Event { user, ..Event::audit("imported", Some(format!("{count} users")), by) }]
            }
        };
        for id in &self.groups {
            let (before, after) = (old.groups.get(id.0), new.groups.get(id.0));
            let mut event = describe(before, after, by);
            event.call = Some(new.groups.at(id.0).name.clone());
            event.closed = before.into_iter().chain(after).any(|group| group.closed);
            let limit = if event.closed { usize::MAX } else { MAX_MEMBERS_LOGGED };
            let details = [
                event.detail.take(),
                newcomers("in", before, after, limit),
                newcomers("out", after, before, limit),
            ];
            event.detail = Some(details.into_iter().flatten().collect::<Vec<_>>().join("; "));
            events.push(event);
        }
        events
    }

    /// Whether the arbiter must learn of `user` anew.
    pub(crate) fn alters_user(&self, user: UserId, config: &Config) -> bool {
        let policy = |it: &Directory| it.has_user(user).then(|| it.user_policy(user, config));
        policy(&self.before) != policy(&self.after)
    }

    pub(crate) fn alters_group(&self, group: GroupId, config: &Config) -> bool {
        self.groups.binary_search(&group).is_ok()
            || self.before.group_policy(group, config) != self.after.group_policy(group, config)
    }
}

fn mistakes(users: &Table<UserEntry>, groups: &Table<GroupEntry>, config: &Config) -> Vec<Mistake> {
    let users: Vec<_> = users.iter().map(|(_, user)| user).collect();
    let groups: Vec<_> = groups.iter().map(|(_, group)| group).collect();
    let faults = check(&users, &groups, config).into_iter().map(|fault| {
        let mut steps = fault.path.split('.');
        let (table, at) = (steps.next(), steps.next().and_then(|at| at.parse::<usize>().ok()));
        let entry = match table {
            Some("user") => at.map(|at| users[at].name.clone()),
            _ => at.map(|at| groups[at].name.clone()),
        };
        Mistake { entry, ..Mistake::new(steps.next().unwrap_or(&fault.path), fault.message) }
    });
    faults.collect()
}

/// What was wrong already does not stop an edit.
fn new_mistakes(
    (before, actor): (&Directory, Actor),
    (users, groups): &Tables,
    config: &Config,
) -> Option<Denial> {
    let mut found = mistakes(users, groups, config);
    if !found.is_empty() {
        let old = mistakes(&before.roster.users, &before.roster.groups, config);
        let old: HashSet<_> = old.iter().map(|it| (&it.entry, &it.message)).collect();
        found.retain(|it| !old.contains(&(&it.entry, &it.message)));
    }
    let access = before.access(actor);
    for mistake in &mut found {
        // Messages give names in quotes.
        if mistake.message.split('"').skip(1).step_by(2).any(|name| access.is_hidden(name)) {
            mistake.entry.take_if(|name| access.is_hidden(name));
            mistake.message =
                "a group that you cannot see does not allow this. Ask the operator".into();
        }
    }
    (!found.is_empty()).then_some(Denial::Invalid(found))
}

/// Takes repeats, and the names of removed users and groups, out of each group's lists.
fn tidy_groups((users, groups): &mut Tables) {
    for id in groups.iter().map(|(id, _)| id).collect::<Vec<_>>() {
        let group = groups.at(id);
        let tidy = (
            known(&group.members, users),
            known(&group.groups, groups),
            known(&group.ends_groups, groups),
        );
        let lengths = (group.members.len(), group.groups.len(), group.ends_groups.len());
        if lengths != (tidy.0.len(), tidy.1.len(), tidy.2.len()) {
            let owned = |names: Vec<&str>| names.into_iter().map(String::from).collect();
            let tidy = (owned(tidy.0), owned(tidy.1), owned(tidy.2));
            let group = groups.at_mut(id);
            (group.members, group.groups, group.ends_groups) = tidy;
        }
        let required = known(&groups.at(id).required, users);
        if required.len() != groups.at(id).required.len() {
            groups.at_mut(id).required = required.into_iter().map(String::from).collect();
        }
    }
}

fn known<'a, E: Entry>(names: &'a [String], table: &Table<E>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    let is_new = |name: &&str| table.find(name).is_some_and(|number| seen.insert(number));
    names.iter().map(String::as_str).filter(is_new).collect()
}

/// A group that a user has left goes from their monitoring order, unless that has just been set.
fn tidy_monitors(roster: &mut Roster, old: &Roster) {
    let Roster { users, groups, memberships, .. } = roster;
    for (user, memberships) in (0..).zip(memberships) {
        let is_in =
            |name: &String| groups.find(name).is_some_and(|it| memberships.contains(&GroupId(it)));
        let (before, after) = (old.users.get(user), users.get(user));
        if before
            .zip(after)
            .is_some_and(|(a, b)| a.monitor == b.monitor && !b.monitor.iter().all(is_in))
        {
            users.at_mut(user).monitor.retain(is_in);
        }
    }
}

fn changed<E: Entry>(new: &Table<E>, old: &Table<E>) -> impl Iterator<Item = u32> {
    (0..new.len()).filter(move |&number| new.differs(number, old))
}

/// Writes `entry`, or with none, deletes the row that `known` would have.
fn row<R: Record>(entry: Option<&R>, known: &R) -> Write {
    Write::put_if(entry.is_some(), entry.unwrap_or(known))
}

fn describe<E: serde::Serialize>(before: Option<&E>, after: Option<&E>, by: &str) -> Event {
    match (before, after) {
        (Some(before), Some(after)) => {
            Event::audit("changed", Some(patch::differences(before, after).join(", ")), by)
        }
        (None, _) => Event::audit("added", None, by),
        (_, None) => Event::audit("removed", None, by),
    }
}

/// The members that `after` has and `before` lacks.
fn newcomers(
    label: &str,
    before: Option<&GroupEntry>,
    after: Option<&GroupEntry>,
    limit: usize,
) -> Option<String> {
    let known: HashSet<&String> = before.iter().flat_map(|group| &group.members).collect();
    let mut new = after?.members.iter().filter(|name| !known.contains(name));
    let mut names: Vec<_> = new.by_ref().take(limit).cloned().collect();
    names.extend(Some(new.count()).filter(|&more| more > 0).map(|more| format!("{more} more")));
    (!names.is_empty()).then(|| format!("{label}: {}", names.join(", ")))
}
