//! Moves the store of a server that has run alone into a cluster.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::node::{Node, key};
use super::{edits, lease};
use crate::config::Config;
use crate::directory::{Directory, Draft, Edit, GroupEntry, UserEntry};
use crate::store::records::{FormerName, InAnyFile, InFile, Record, RegroupRecord};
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
    let kept = store.all::<Membership>()?.pop();
    let (node, _ends) = Node::new(config, store, None)?;
    let there =
        node.etcd.get(key::CHARTER)?.map(|it| lease::verify(&node, Some(&it))).transpose()?;
    let former = kept.as_ref().map(|it| it.cluster.clone());
    ensure!(
        former.is_none() || there != former,
        "this node is in that cluster already. Start it with `pressel serve`"
    );
    // If etcd has lost a cluster, its other nodes must know this one, and what stands, for the same.
    let is_refill = there.is_none() && kept.is_some();
    node.state().membership = kept.filter(|_| is_refill);
    let cluster = there.or(former).unwrap_or_else(crate::random::secret);
    let membership = lease::enrol(&node, cluster)?;
    node.spawn("etcd-lease", lease::keep)?;
    // The charter comes last. Until it is there, those nodes keep their own copies.
    let moved = move_in(&node, config, (replace, is_refill))
        .and_then(|moved| lease::found(&node, membership.cluster.clone()).map(|_| moved));
    lease::give_up(&node);
    let (moved, entries) = moved?;
    store.leave_cluster()?;
    store.commit(entries.iter().map(Write::put).chain([Write::put(&membership)]))?;
    Ok(moved)
}

fn move_in(
    node: &Arc<Node>,
    config: &Config,
    (replace, is_refill): (bool, bool),
) -> anyhow::Result<(Moved, Vec<Entry>)> {
    let (_turn, store) = (edits::take_turn(node)?, &node.store);
    let (users, own_users) = merged::<UserEntry>(node, replace)?;
    let (groups, own_groups) = merged::<GroupEntry>(node, replace)?;
    let empty = Directory::new(&node.domain, Default::default(), [])?;
    let draft = Draft::copying(empty, (users, groups)).finish(config);
    let Edit { after: directory, .. } = draft.context(
        "this node's users and groups do not fit with the cluster's, and nothing was moved",
    )?;
    vet_regroups(node, &directory, replace)?;

    let mut rows = Rows::new();
    let said = [
        (InFile::<UserEntry>::TABLE, InAnyFile::<UserEntry>::TABLE),
        (InFile::<GroupEntry>::TABLE, InAnyFile::<GroupEntry>::TABLE),
    ];
    for (from, to) in COPIED.map(|table| (table, table)).into_iter().chain(said) {
        rows.extend(store.raw(from)?.into_iter().map(|(key, row)| ((to, key), Some(row))));
    }
    // A restore gives up the names that its backup lacks, but the cluster's holders of those stay.
    let is_own = |name: &String| {
        [UserEntry::TABLE, GroupEntry::TABLE]
            .iter()
            .any(|&it| rows.contains_key(&(it, name.clone())))
    };
    let formers = store.raw(FormerName::TABLE)?.into_keys();
    for name in Vec::from_iter(formers.filter(|it| directory.find(it).is_some() && !is_own(it))) {
        rows.remove(&(FormerName::TABLE, name));
    }
    edits::write(node, &rows)?;
    let mut entries = if is_refill { store.all()? } else { Vec::new() };
    if entries.is_empty() {
        entries = store.as_entries((crate::clock::now(), node.id().0))?;
    }
    let put = |it: &Entry| node.etcd.put(&format!("{}{}", key::ENTRIES, it.key), &json(it), 0);
    node.etcd.write(&node.fence(), &Vec::from_iter(entries.iter().map(put)))?;
    let emergencies = entries.iter().filter_map(Entry::raised_on).count();
    Ok((Moved { users: own_users, groups: own_groups, emergencies }, entries))
}

fn vet_regroups(node: &Node, directory: &Directory, replace: bool) -> anyhow::Result<()> {
    let (theirs, _) = node.etcd.all(&format!("{}{}/", key::ENTRIES, RegroupRecord::TABLE))?;
    let theirs = Vec::from_iter(theirs.iter().filter_map(|it| it.read::<Entry>()?.read()));
    let own = node.store.all::<RegroupRecord>()?;
    for regroup in own.iter().chain(&theirs) {
        let name = &regroup.entry.name;
        ensure!(
            directory.find(name).is_none(),
            "a regroup on one side has the name {name:?}, which a user or group has on the other, and nothing was moved. Remove one of them"
        );
        ensure!(
            replace || own.iter().all(|it| it.key() != regroup.key() || it.entry == regroup.entry),
            "the cluster has another regroup called {name:?}, and nothing was moved. Give --replace to put this node's in its place"
        );
    }
    Ok(())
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
