//! What this node has changed of what stands, on its way to the others as entries.

use pressel_arbiter::{Alert, Condition, Fact, GroupId, UserId};
use serde_json::Value;

use super::Order;
use super::wire::{self, Word};
use crate::control::alert_record;
use crate::control::context::Context;
use crate::store::Write;
use crate::store::records::ConditionRecord;
use crate::store::shared::{self, Entry, Part, Stamp};

/// Shares a row as it is.
pub(in crate::control) fn row(cx: &mut Context, write: &Write) {
    if let (Some(_), Write::Row((table, key), row)) = (&cx.cluster, write) {
        let row = row.as_ref().and_then(|row| serde_json::from_slice(row).ok());
        share(cx, |_| format!("{table}/{key}"), row, None);
    }
}

/// Shares a change in a condition or an alert.
pub(in crate::control) fn fact(cx: &mut Context, fact: &Fact) -> Option<()> {
    cx.cluster.as_ref()?;
    match *fact {
        Fact::Condition { group, condition, ref initiators, by, .. } => {
            let parts = parts(cx, group, condition);
            for &user in initiators.iter().filter(|&&user| parts.iter().all(|it| it.1 != user)) {
                raise(cx, (group, condition, user), cx.wall_clock());
            }
            let withdrawn = parts.into_iter().filter(|(_, user, _)| !initiators.contains(user));
            withdrawn.for_each(|(key, ..)| _ = share(cx, |_| key, None, by));
        }
        Fact::Renewed(group, condition, user) => {
            for (key, _, since) in
                parts(cx, group, condition).into_iter().filter(|it| it.1 == user).take(1)
            {
                raise(cx, (group, condition, user), since);
                share(cx, |_| key, None, None);
            }
        }
        Fact::Alert(ref alert) => replace_alert(cx, alert, None)?,
        Fact::AlertOver(ref alert, by) => replace_alert(cx, alert, Some(by))?,
        _ => {}
    }
    Some(())
}

/// What the keys of a condition's parts start with.
pub(super) fn prefix(cx: &Context, group: GroupId, condition: Condition) -> String {
    let group = cx.directory.group(group).name.clone();
    shared::raisings(&ConditionRecord { group, condition, initiators: Vec::new(), since: 0 })
}

/// The key, user and time of each part that the arbiter knows of.
fn parts(cx: &Context, group: GroupId, condition: Condition) -> Vec<(String, UserId, u64)> {
    let prefix = prefix(cx, group, condition);
    let part = |entry: &Entry| {
        let Part { user, since, .. } = entry.read()?;
        Some((entry.key.clone(), cx.directory.find_former_user(&user)?, since))
    };
    cx.cluster.iter().flat_map(|it| it.replica.under(&prefix)).filter_map(part).collect()
}

fn raise(cx: &mut Context, (id, condition, user): (GroupId, Condition, UserId), since: u64) {
    let (group, user) = (cx.directory.group(id).name.clone(), cx.directory.user(user).name.clone());
    let (prefix, part) = (prefix(cx, id, condition), Part { group, condition, user, since });
    share(cx, |stamp| shared::raising(&prefix, stamp), shared::value(&part), None);
}

/// Ends the earlier raisings of `alert`, and adds a new one unless it is `cancelled` by someone.
fn replace_alert(cx: &mut Context, alert: &Alert, cancelled: Option<UserId>) -> Option<()> {
    let record = alert_record(&cx.directory, alert);
    let prefix = shared::raisings(&record);
    let earlier =
        Vec::from_iter(cx.cluster.as_ref()?.replica.under(&prefix).map(|it| it.key.clone()));
    if cancelled.is_none() {
        share(cx, |stamp| shared::raising(&prefix, stamp), shared::value(&record), None);
    }
    earlier.into_iter().try_for_each(|key| share(cx, |_| key, None, cancelled))
}

fn share(
    cx: &mut Context,
    key: impl FnOnce(Stamp) -> String,
    row: Option<Value>,
    by: Option<UserId>,
) -> Option<()> {
    let (now, by) = (cx.wall_clock(), by.map(|user| cx.directory.user(user).name.clone()));
    let stamp = cx.cluster.as_mut()?.replica.stamp(now);
    let entry = Entry { key: key(stamp), stamp, row, by };
    _ = keep(cx, entry.clone());
    cx.effects.cluster.push(Order::Publish(entry.clone()));
    wire::send_to_all(cx, &Word::Entries(vec![entry]));
    Some(())
}

/// Merges `entry` into the copy, and has that saved. See `Replica::merge`.
pub(super) fn keep(cx: &mut Context, entry: Entry) -> Result<Option<Entry>, ()> {
    let (replica, write) = (&mut cx.cluster.as_mut().ok_or(())?.replica, Write::put(&entry));
    let old = replica.merge(entry)?;
    cx.effects.store.push(write);
    if let Some(key) = replica.prune() {
        cx.effects.store.push(Write::delete::<Entry>(&key));
        cx.effects.cluster.push(Order::Forget(key));
    }
    Ok(old)
}
