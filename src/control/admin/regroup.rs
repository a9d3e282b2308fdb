//! Forms and removes regroups, whether that is asked for by SIP or by HTTP.

use pressel_arbiter::{GroupId, UserId};

use super::require_calm;
use crate::control::Control;
use crate::control::context::Context;
use crate::control::rollout::{self, Rollout};
use crate::directory::{Actor, Denial, RegroupEntry};
use crate::store::Write;
use crate::store::records::{Event, RegroupRecord};

/// A group on which a condition stands keeps its own call (TS 24.379 16.2).
pub(crate) fn form(
    control: &mut Control,
    by: UserId,
    mut entry: RegroupEntry,
) -> Result<GroupId, Denial> {
    let cx = &mut control.cx;
    cx.directory.vet_regroup(by, &mut entry, cx.config.regroups)?;
    for group in cx.directory.find_groups(&entry.groups).into_iter().filter(|_| !entry.one_way) {
        if cx.status(Some(group.into())).is_some_and(|status| status.condition().is_some()) {
            let name = &cx.directory.group(group).name;
            return Err(Denial::Raised(format!("a condition stands on {name:?}. Cancel it first")));
        }
    }
    let id = cx.directory.form_regroup(by, &entry);
    record(cx, id, "regrouped", by.into());
    let affected = affected(cx, id);
    roll_out(control, affected);
    Ok(id)
}

/// Takes in how the regroup of this name stands at another node. `None` if it names a user or group
/// that is not known here.
pub(crate) fn adopt(
    control: &mut Control,
    name: &str,
    theirs: Option<RegroupRecord>,
) -> Option<()> {
    let cx = &mut control.cx;
    let own =
        cx.directory.find_group(name).and_then(|id| Some((id, cx.directory.regroup_record(id)?)));
    if let Some((id, own)) = own {
        let is_alike = |it: &&RegroupRecord| {
            it.entry.groups.len() == own.entry.groups.len()
                && it.entry.groups.iter().all(|name| own.entry.groups.contains(name))
        };
        if let Some(record) = theirs.as_ref().filter(is_alike) {
            cx.directory.reprioritise_regroup(id, record.entry.priority.unwrap_or_default());
            cx.effects.store.push(Write::put(record));
            rollout::begin(control, Rollout { groups: [id].into(), ..Rollout::default() });
            return Some(());
        }
        // That node was cut off from this one, and did not know what stands on it.
        if require_calm(cx, id).is_err() {
            cx.share(Write::put(&own));
            return Some(());
        }
        let affected = affected(cx, id);
        cx.directory.remove_regroup(id);
        cx.effects.store.push(Write::put_if(false, &own));
        roll_out(control, Rollout { retired: vec![id], ..affected });
    }
    let (cx, Some(record)) = (&mut control.cx, theirs) else { return Some(()) };
    let RegroupRecord { creator, orphaned, entry } = &record;
    let is_known = cx.directory.find_groups(&entry.groups).len() == entry.groups.len()
        && entry.users.iter().all(|user| cx.directory.find_former_user(user).is_some())
        && cx.directory.find(name).is_none();
    let id = cx
        .directory
        .form_regroup(cx.directory.find_former_user(creator).filter(|_| is_known)?, entry);
    if *orphaned {
        cx.directory.orphan_regroup(id);
    }
    cx.effects.store.push(Write::put(&record));
    let affected = affected(cx, id);
    roll_out(control, affected);
    Some(())
}

fn roll_out(control: &mut Control, affected: Rollout) {
    control.consoles.follow_regroup(&mut control.cx, |user| affected.users.contains(&user));
    rollout::begin(control, affected);
}

pub(super) fn reprioritise(
    control: &mut Control,
    by: Actor,
    name: &str,
    priority: u8,
) -> Result<GroupId, Denial> {
    let cx = &mut control.cx;
    let id = find(cx, by, name)?;
    cx.config.regroups.allow(priority)?;
    cx.directory.reprioritise_regroup(id, priority);
    record(cx, id, "reprioritised", by);
    rollout::begin(control, Rollout { groups: [id].into(), ..Rollout::default() });
    Ok(id)
}

pub(crate) fn remove(control: &mut Control, by: Actor, name: &str) -> Result<(), Denial> {
    let cx = &mut control.cx;
    let id = find(cx, by, name)?;
    require_calm(cx, id)?;
    if cx.directory.regroups_with(id).next().is_some() {
        return Err(Denial::InUse(format!("{name:?} is in another regroup. Remove that first")));
    }
    let affected = affected(cx, id);
    cx.directory.remove_regroup(id);
    record(cx, id, "ungrouped", by);
    roll_out(control, Rollout { retired: vec![id], ..affected });
    Ok(())
}

/// Its members and dispatchers, its groups, and the groups above those.
fn affected(cx: &Context, id: GroupId) -> Rollout {
    let parts =
        cx.directory.regroup(id).into_iter().flat_map(|regroup| regroup.groups.iter().copied());
    let above = cx.directory.group_policy(id, &cx.config).above;
    let groups = parts.chain(above).chain([id]).collect();
    let dispatches = |&user: &UserId| cx.directory.access(user).dispatches();
    let mut users = cx.directory.members(id);
    users.extend(cx.directory.all_users().filter(dispatches));
    Rollout { users, groups, ..Rollout::default() }
}

/// A regroup that `by` may change.
fn find(cx: &Context, by: Actor, name: &str) -> Result<GroupId, Denial> {
    let access = cx.directory.access(by);
    match cx.directory.find_group(name).filter(|&id| cx.directory.regroup(id).is_some()) {
        Some(id) if access.may_regroup(id) => Ok(id),
        Some(id) if access.sees_group(id) => {
            Err(Denial::lacking("changing a regroup", "the regroup right"))
        }
        _ => Err(Denial::NotFound("regroup")),
    }
}

/// Gives the regroup as it now stands to the store, and notes what was done to it.
fn record(cx: &mut Context, id: GroupId, verdict: &str, by: Actor) {
    let directory = &cx.directory;
    let Some(entry) = directory.regroup_entry(id) else { return };
    let detail = entry.priority.map(|priority| format!("priority {priority}"));
    let event = Event {
        call: Some(entry.name.clone()),
        closed: directory.group(id).closed,
        audit: false,
        user: by.user().map(|user| directory.user(user).name.clone()),
        ..Event::audit(verdict, detail, directory.access(by).name())
    };
    let write = match directory.regroup_record(id) {
        Some(record) => Write::put(&record),
        None => Write::delete::<RegroupRecord>(&entry.name),
    };
    cx.share(write);
    cx.barrier();
    cx.note(event);
}
