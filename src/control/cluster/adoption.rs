//! Entries from other nodes, on their way into the arbiter and the directory.

use pressel_arbiter::Fact;

use super::{Order, regroups, sharing};
use crate::control::context::Context;
use crate::control::restart::saved;
use crate::control::subscriptions::Subject;
use crate::control::{Control, emergencies, rollout};
use crate::directory::Directory;
use crate::store::records::{AlertRecord, ConditionRecord, Record, RegroupRecord, UserState};
use crate::store::shared::{self, Entry, Part};

/// An entry that is news, and the last that stood under its key.
struct Change {
    entry: Entry,
    stood: Entry,
}

pub(super) fn from_peer(control: &mut Control, entries: Vec<Entry>) {
    let mut changes = Vec::new();
    for entry in entries {
        let Ok(old) = sharing::keep(&mut control.cx, entry.clone()) else { continue };
        let stood = [Some(entry.clone()), old].into_iter().flatten().find(|it| it.row.is_some());
        changes.extend(stood.map(|stood| Change { entry, stood }));
    }
    apply_all(control, changes);
}

/// Whatever etcd lacks is given to it, whichever node it came from.
pub(super) fn from_etcd(control: &mut Control, entries: Vec<Entry>, are_all: bool) {
    let versions = Vec::from_iter(entries.iter().map(|it| (it.key.clone(), it.stamp)));
    from_peer(control, entries);
    let Context { cluster: Some(cluster), effects, .. } = &mut control.cx else { return };
    if are_all {
        cluster.replica.doubt_etcd();
    }
    for (key, stamp) in versions {
        let newer = cluster.replica.note_stored(&key, stamp).filter(|_| !are_all);
        effects.cluster.extend(newer.cloned().map(Order::Publish));
    }
    if are_all {
        effects.cluster.extend(cluster.replica.unstored().cloned().map(Order::Publish));
    }
}

/// Whether a node that starts with `directory` has to leave this entry for later.
pub(super) fn must_wait(directory: &Directory, entry: &Entry) -> bool {
    match entry.table() {
        ConditionRecord::TABLE => {
            entry.read().is_some_and(|Part { group, .. }| directory.find_group(&group).is_none())
        }
        AlertRecord::TABLE => entry.read().is_some_and(|it| saved::alert(directory, &it).is_none()),
        RegroupRecord::TABLE => entry.read().is_some_and(|RegroupRecord { entry, .. }| {
            directory.find_group(&entry.name).and_then(|it| directory.regroup(it)).is_none()
        }),
        UserState::TABLE => entry
            .read()
            .is_some_and(|UserState { user, .. }| directory.find_former_user(&user).is_none()),
        _ => false,
    }
}

pub(super) fn retry(control: &mut Control) {
    let Some(cluster) = &mut control.cx.cluster else { return };
    let keys = std::mem::take(&mut cluster.unapplied);
    let entries =
        keys.iter().filter_map(|key| cluster.replica.get(key)).filter(|it| it.row.is_some());
    let changes = entries.map(|it| Change { entry: it.clone(), stood: it.clone() }).collect();
    apply_all(control, changes);
}

/// A regroup forms before anything is raised on it, and goes after that has been cancelled.
fn apply_all(control: &mut Control, mut changes: Vec<Change>) {
    let turn = |it: &Entry| match (it.table(), &it.row) {
        (RegroupRecord::TABLE, Some(_)) => 0,
        (RegroupRecord::TABLE, None) => 2,
        _ => 1,
    };
    changes.sort_by_key(|Change { entry, .. }| (turn(entry), entry.stamp));
    for change @ Change { entry, .. } in &changes {
        if apply(control, change).is_none() && entry.row.is_some() {
            control.cx.cluster.iter_mut().for_each(|it| _ = it.unapplied.insert(entry.key.clone()));
        }
        control.settle();
    }
    if changes.iter().any(|it| it.entry.table() != UserState::TABLE) {
        emergencies::follow_entries(&mut control.cx);
        // This node may be the only one left that knows of it.
        control.cx.barrier();
    }
}

/// `None` if it names a user or group that is not known here.
fn apply(control: &mut Control, Change { entry, stood }: &Change) -> Option<()> {
    let cx = &mut control.cx;
    let by = entry.by.as_ref().and_then(|name| cx.directory.find_former_user(name));
    let fact = match entry.table() {
        ConditionRecord::TABLE => {
            let Part { group, condition, user, .. } = stood.read()?;
            let (group, _) =
                (cx.directory.find_group(&group)?, cx.directory.find_former_user(&user)?);
            let (prefix, replica) =
                (sharing::prefix(cx, group, condition), &cx.cluster.as_ref()?.replica);
            let parts = replica.under(&prefix).filter_map(Entry::read).collect();
            let (initiators, age) = match shared::condition(parts, cx.clock.skew) {
                Some(record) => saved::initiators(&cx.directory, &record, cx.clock.steady(cx.now)),
                None => Default::default(),
            };
            rollout::refresh_group(cx, group);
            Fact::Condition { group, condition, initiators, age, by }
        }
        AlertRecord::TABLE => {
            let record: AlertRecord = stood.read()?;
            let alert = saved::alert(&cx.directory, &record)?;
            let stands =
                cx.cluster.as_ref()?.replica.under(&shared::raisings(&record)).next().is_some();
            match (stands, &entry.row) {
                (true, Some(_)) => Fact::Alert(alert),
                (true, None) => return Some(()),
                (false, _) => Fact::AlertOver(
                    alert.clone(),
                    by.or(alert.sender.user()).or(cx.directory.all_users().next())?,
                ),
            }
        }
        UserState::TABLE if entry.row.is_some() => {
            let fact = saved::user_state(&cx.directory, &entry.read()?)?;
            if let Fact::User { user, .. } = fact {
                rollout::refresh(cx, user);
                cx.touch(Subject::Affiliations(user));
            }
            fact
        }
        RegroupRecord::TABLE => {
            let name = stood.read::<RegroupRecord>()?.entry.name;
            regroups::adopt(control, &name, entry.read())?;
            return super::catch_up(control);
        }
        _ => return Some(()),
    };
    cx.effects.store.extend(saved::row(cx, &fact));
    cx.arbiter.adopt(cx.now, fact);
    Some(())
}
