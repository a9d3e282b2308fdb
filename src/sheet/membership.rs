//! The groups column. A sheet lists groups by user, and the directory lists users by group.

use std::collections::{BTreeMap, HashMap};

use pressel_arbiter::{GroupId, UserId};
use serde_json::json;

use super::report::Change;
use super::{MAX_ROWS, mistake, quoted};
use crate::config::suggestion;
use crate::directory::{Actor, Denial, Directory, Draft, Patch};

/// Looking for a likely name reads every group's, so it is done for the first unknown ones only.
const MAX_SUGGESTIONS: usize = 20;

/// The groups that list each user themselves, and not through a group beneath.
pub(super) struct Listings<'a> {
    directory: &'a Directory,
    actor: Actor,
    by_user: HashMap<UserId, Vec<GroupId>>,
}

impl<'a> Listings<'a> {
    pub(super) fn new(directory: &'a Directory, actor: Actor) -> Self {
        let mut by_user: HashMap<_, Vec<_>> = HashMap::new();
        for group in directory.groups().filter(|&it| directory.regroup(it).is_none()) {
            for user in directory.group(group).members.iter().flat_map(|it| directory.find_user(it))
            {
                by_user.entry(user).or_default().push(group);
            }
        }
        Self { directory, actor, by_user }
    }

    /// The names of those that the actor may see.
    pub(super) fn shown(&self, user: UserId) -> impl Iterator<Item = &'a str> {
        self.visible(self.of(user).iter().copied())
    }

    fn visible(&self, groups: impl Iterator<Item = GroupId>) -> impl Iterator<Item = &'a str> {
        let (directory, access) = (self.directory, self.directory.access(self.actor));
        groups.filter(move |&it| access.sees_group(it)).map(move |it| &*directory.group(it).name)
    }

    fn of(&self, user: UserId) -> &[GroupId] {
        self.by_user.get(&user).map_or(&[], Vec::as_slice)
    }
}

/// Who joins and who leaves one group.
#[derive(Default)]
struct Moves<'a> {
    group: String,
    lines: Vec<usize>,
    joining: Vec<&'a str>,
    leaving: Vec<&'a str>,
}

/// What all the rows ask, gathered so that each group is changed once.
pub(super) struct Memberships<'a> {
    listings: Listings<'a>,
    /// By the group's name in lower case.
    moves: BTreeMap<String, Moves<'a>>,
}

impl<'a> Memberships<'a> {
    pub(super) fn new(listings: Listings<'a>) -> Self {
        Self { listings, moves: BTreeMap::new() }
    }

    /// Leaves a user in the `wanted` groups, and in those that the actor cannot see.
    pub(super) fn set<'b>(
        &mut self,
        (line, name, user): (usize, &'a str, UserId),
        wanted: impl Iterator<Item = &'b str>,
    ) -> Result<Option<Change>, Denial> {
        let Self { listings, moves } = self;
        let directory = listings.directory;
        let mut to = BTreeMap::new();
        for given in wanted {
            let id = directory.find_group(given);
            let spelt = listings.visible(id.into_iter()).next().unwrap_or(given);
            to.insert(spelt.to_ascii_lowercase(), (spelt, id));
            if moves.len() + to.len() > MAX_ROWS {
                return Err(Denial::invalid("groups", format!("a file may name {MAX_ROWS}")));
            }
        }
        let from = Vec::from_iter(listings.shown(user));
        let is_new = |id: &Option<GroupId>| id.is_none_or(|id| !listings.of(user).contains(&id));
        let joined = to.values().filter(|(_, id)| is_new(id)).map(|&(group, _)| (group, true));
        let left = from.iter().filter(|group| !to.contains_key(&group.to_ascii_lowercase()));
        let mut is_changed = false;
        for (group, joins) in joined.chain(left.map(|&group| (group, false))) {
            let new = || Moves { group: group.into(), ..Moves::default() };
            let moves = moves.entry(group.to_ascii_lowercase()).or_insert_with(new);
            moves.lines.push(line);
            if joins { &mut moves.joining } else { &mut moves.leaving }.push(name);
            is_changed = true;
        }
        let to = Vec::from_iter(to.values().map(|&(group, _)| group)).join(", ");
        Ok(is_changed.then(|| Change { key: "groups".into(), from: from.join(", "), to }))
    }

    /// Returns the groups that were added.
    pub(super) fn draft(self, draft: &mut Draft, add_groups: bool) -> Vec<String> {
        let Self { listings, moves } = self;
        let (mut added, mut unknown) = (Vec::new(), 0);
        for Moves { group, lines, joining, leaving } in moves.into_values() {
            let mut outcome = draft.set_members(&group, &joining, &leaving);
            if add_groups && outcome == Err(Denial::NotFound("group")) {
                outcome = (draft.add_group(Patch::from_iter([("name".into(), json!(group))])))
                    .and_then(|_| draft.set_members(&group, &joining, &leaving));
                added.push(group.clone());
            }
            let message = match outcome {
                Ok(()) => continue,
                Err(Denial::NotFound("group")) => {
                    unknown += 1;
                    let known = listings.visible(listings.directory.groups());
                    let likely = (unknown <= MAX_SUGGESTIONS).then(|| suggestion(&group, known));
                    let remedy = "Add it first, or import with --add-groups";
                    let remedy = likely.flatten().unwrap_or_else(|| remedy.into());
                    format!("there is no group {}. {remedy}", quoted(&group))
                }
                Err(denial) => format!("{}: {denial}", quoted(&group)),
            };
            lines.into_iter().for_each(|line| draft.fault(mistake(line, "groups", &message)));
        }
        added
    }
}
