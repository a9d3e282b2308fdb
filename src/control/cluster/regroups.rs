//! Regroups as other nodes have them, which may have been formed or removed during a partition.

use std::collections::BTreeSet;

use pressel_arbiter::GroupId;

use crate::control::Control;
use crate::control::admin::regroup::{affected, roll_out};
use crate::control::admin::require_calm;
use crate::control::rollout::{self, Rollout};
use crate::directory::Directory;
use crate::store::Write;
use crate::store::records::RegroupRecord;

/// Takes in how the regroup of this name stands at another node. `None` if it cannot be had here yet.
pub(super) fn adopt(
    control: &mut Control,
    name: &str,
    theirs: Option<RegroupRecord>,
) -> Option<()> {
    let cx = &mut control.cx;
    if theirs.as_ref().is_some_and(|it| !cx.directory.can_take_regroup(it)) {
        return None;
    }
    let own =
        cx.directory.find_group(name).and_then(|id| Some((id, cx.directory.regroup_record(id)?)));
    match (own, theirs) {
        (Some((id, own)), Some(theirs)) if is_alike(&cx.directory, &own, &theirs) => {
            cx.directory.reprioritise_regroup(id, theirs.entry.priority.unwrap_or_default());
            cx.effects.store.push(Write::put(&theirs));
            rollout::begin(control, Rollout { groups: [id].into(), ..Rollout::default() });
        }
        // That node was cut off from this one, and did not know what stands on it.
        (Some((id, own)), theirs) if require_calm(cx, id).is_err() => match theirs {
            Some(theirs) => unite(control, id, own, theirs)?,
            None => cx.share(Write::put(&own)),
        },
        (own, theirs) => {
            if let Some((id, own)) = own {
                cx.effects.store.push(Write::put_if(false, &own));
                retire(control, id);
            }
            theirs.map_or(Some(()), |theirs| form(control, None, &theirs))?;
        }
    }
    Some(())
}

/// A regroup gives way to a lasting group of its name, and what stood on it stands on that.
pub(super) fn yield_names(control: &mut Control) -> Option<()> {
    for id in control.cx.directory.displaced_regroups() {
        let cx = &mut control.cx;
        let own = cx.directory.regroup_record(id)?;
        let name = own.entry.name.to_ascii_lowercase();
        tracing::warn!(regroup = name, "removed, since another node has given its name to a group");
        cx.share(Write::put_if(false, &own));
        let cluster = cx.cluster.as_mut()?;
        let raised = cluster.replica.under("").filter(|it| it.raised_on().as_ref() == Some(&name));
        cluster.unapplied.extend(raised.map(|it| it.key.clone()));
        retire(control, id);
    }
    Some(())
}

/// Whether they differ in nothing but their priority, and users who have been removed.
fn is_alike(directory: &Directory, one: &RegroupRecord, other: &RegroupRecord) -> bool {
    let shape = |RegroupRecord { creator, entry, .. }: &RegroupRecord| {
        let users =
            BTreeSet::from_iter(entry.users.iter().filter_map(|it| directory.find_user(it)));
        let groups = BTreeSet::from_iter(directory.find_groups(&entry.groups));
        (directory.find_former_user(creator), entry.one_way, users, groups)
    };
    shape(one) == shape(other)
}

/// Nobody is put out of a regroup while something stands on it, so it takes the members of both.
fn unite(
    control: &mut Control,
    id: GroupId,
    own: RegroupRecord,
    theirs: RegroupRecord,
) -> Option<()> {
    let mut both = theirs.clone();
    let join = |all: &mut Vec<String>, mut more: Vec<String>| {
        more.retain(|name| !all.contains(name));
        all.extend(more);
    };
    join(&mut both.entry.groups, own.entry.groups);
    join(&mut both.entry.users, own.entry.users);
    if !is_alike(&control.cx.directory, &both, &theirs) {
        super::sharing::row(&mut control.cx, &Write::put(&both));
    }
    form(control, Some(id), &both)
}

/// With an `id`, in place of that one.
fn form(control: &mut Control, id: Option<GroupId>, record: &RegroupRecord) -> Option<()> {
    let (cx, RegroupRecord { creator, orphaned, entry }) = (&mut control.cx, record);
    let creator = cx.directory.find_former_user(creator)?;
    let mut before = id.map(|id| cx.directory.members(id)).unwrap_or_default();
    let id = match id {
        Some(id) => {
            cx.directory.set_regroup(id, creator, entry);
            id
        }
        None => cx.directory.form_regroup(creator, entry),
    };
    if *orphaned {
        cx.directory.orphan_regroup(id);
    }
    cx.effects.store.push(Write::put(record));
    let mut affected = affected(cx, id);
    affected.users.append(&mut before);
    roll_out(control, affected);
    Some(())
}

fn retire(control: &mut Control, id: GroupId) {
    let affected = affected(&control.cx, id);
    control.cx.directory.remove_regroup(id);
    roll_out(control, Rollout { retired: vec![id], ..affected });
}
