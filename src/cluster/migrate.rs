//! Moves the store of a server that has run alone into a cluster.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::node::{Charter, Node, key};
use super::{edits, lease};
use crate::config::Config;
use crate::directory::{Directory, Draft, GroupEntry, UserEntry};
use crate::store::records::{InAnyFile, InFile, Record};
use crate::store::shared::{COPIED, Entry, Membership};
use crate::store::{Rows, Store, Write, json};

/// How many names a message gives.
const MAX_NAMED: usize = 5;

#[derive(serde::Serialize)]
pub(crate) struct Moved {
    pub(crate) users: usize,
    pub(crate) groups: usize,
    /// Alerts, and initiators' parts in conditions.
    pub(crate) emergencies: usize,
}

/// With `replace`, the store's users and groups take the place of the cluster's of the same name.
pub(crate) fn migrate(config: &Config, store: &Store, replace: bool) -> anyhow::Result<Moved> {
    let (node, _ends) = Node::new(config, store, None)?;
    // If etcd has lost a cluster, its other nodes should know this for the same one.
    let former = store.all::<Membership>()?.pop().map(|it| it.cluster);
    let there = node.etcd.get(key::CHARTER)?.and_then(|it| it.read::<Charter>());
    ensure!(
        former.is_none() || there.map(|it| it.cluster) != former,
        "this node is in that cluster already. Start it with `pressel serve`"
    );
    let membership =
        lease::enrol(&node, lease::found(&node, former.unwrap_or_else(crate::random::secret))?)?;
    node.spawn("etcd-lease", lease::keep)?;
    let moved = move_in(&node, config, replace);
    lease::give_up(&node);
    let (moved, entries) = moved?;
    store.leave_cluster()?;
    store.commit(entries.iter().map(Write::put).chain([Write::put(&membership)]))?;
    Ok(moved)
}

fn move_in(
    node: &Arc<Node>,
    config: &Config,
    replace: bool,
) -> anyhow::Result<(Moved, Vec<Entry>)> {
    let (_turn, store) = (edits::take_turn(node)?, &node.store);
    let (users, own_users) = merged::<UserEntry>(node, replace)?;
    let (groups, own_groups) = merged::<GroupEntry>(node, replace)?;
    let empty = Directory::new(&node.domain, Default::default(), [])?;
    let draft = Draft::copying(empty, (users, groups)).finish(config);
    draft.context(
        "this node's users and groups do not fit with the cluster's, and nothing was moved",
    )?;

    let mut rows = Rows::new();
    let said = [
        (InFile::<UserEntry>::TABLE, InAnyFile::<UserEntry>::TABLE),
        (InFile::<GroupEntry>::TABLE, InAnyFile::<GroupEntry>::TABLE),
    ];
    for (from, to) in COPIED.map(|table| (table, table)).into_iter().chain(said) {
        rows.extend(store.raw(from)?.into_iter().map(|(key, row)| ((to, key), Some(row))));
    }
    edits::write(node, &rows)?;
    let entries = store.as_entries((crate::clock::now(), node.id().0))?;
    let put = |it: &Entry| node.etcd.put(&format!("{}{}", key::ENTRIES, it.key), &json(it), 0);
    node.etcd.write(&node.fence(), &Vec::from_iter(entries.iter().map(put)))?;
    let emergencies = entries.iter().filter(|it| it.is_raising()).count();
    Ok((Moved { users: own_users, groups: own_groups, emergencies }, entries))
}

/// The cluster's entries together with the store's, and how many the store has.
fn merged<E: Record + PartialEq>(node: &Node, replace: bool) -> anyhow::Result<(Vec<E>, usize)> {
    let (theirs, _) = node.etcd.all(&format!("{}{}/", key::ROWS, E::TABLE))?;
    let mut all =
        BTreeMap::from_iter(theirs.iter().filter_map(|it| it.read::<E>()).map(|it| (it.key(), it)));
    let own = node.store.all::<E>()?;
    let differs = |it: &&E| all.get(&it.key()).is_some_and(|theirs| theirs != *it);
    let clashes = Vec::from_iter(own.iter().filter(differs).map(Record::key).take(MAX_NAMED));
    ensure!(
        replace || clashes.is_empty(),
        "the cluster has other {} of the same names, such as {}, and nothing was moved. Give --replace to put this node's in their place",
        E::TABLE,
        clashes.join(", ")
    );
    let count = own.len();
    all.extend(own.into_iter().map(|it| (it.key(), it)));
    Ok((all.into_values().collect(), count))
}
