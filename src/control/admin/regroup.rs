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

pub(in crate::control) fn roll_out(control: &mut Control, affected: Rollout) {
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
pub(in crate::control) fn affected(cx: &Context, id: GroupId) -> Rollout {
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
