//! Which node controls each group.
//!
//! It is the node whose claim etcd holds, if that can be reached and is fit. Otherwise every
//! node works out the same one from the group's name and the nodes that it can reach. So no call
//! waits for etcd, and a claim only keeps a call where it is when nodes come and go.

use std::collections::BTreeSet;

use pressel_arbiter::{GroupId, NodeId};

use super::Order;
use crate::control::context::Context;

pub(in crate::control) fn place(cx: &mut Context, group: GroupId) -> Option<()> {
    let (cluster, name) =
        (cx.cluster.as_ref()?, cx.directory.group(group).name.to_ascii_lowercase());
    let claimant = cluster.claims.get(&name).copied().filter(|&node| fit(cx).any(|it| it == node));
    let node = claimant.or_else(|| choose(cx, &name))?;
    cx.arbiter.set_controller(cx.now, group, node);
    Some(())
}

pub(super) fn place_all(cx: &mut Context) {
    Vec::from_iter(cx.directory.groups()).into_iter().for_each(|group| _ = place(cx, group));
}

/// The node that `name` falls to, by rendezvous hashing. Only a node's own share moves when it goes.
pub(super) fn choose(cx: &Context, name: &str) -> Option<NodeId> {
    let score = |node: &NodeId| {
        let bytes = name.bytes().map(|it| it.to_ascii_lowercase()).chain([node.0]);
        bytes.fold(0, |hash: u64, byte| {
            let mixed = (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
        })
    };
    fit(cx).max_by_key(score)
}

/// Of the nodes that can be reached, those that have the whole directory and are not draining. If
/// there is none, those that come nearest.
fn fit(cx: &Context) -> impl Iterator<Item = NodeId> {
    let all = cx.cluster.iter().flat_map(|cluster| {
        let peers = cluster.peers.iter().map(|(&node, it)| (node, (it.is_behind, it.is_draining)));
        peers.chain([(cluster.node, (cluster.is_behind, cx.arbiter.is_draining()))])
    });
    let best = all.clone().map(|(_, faults)| faults).min();
    all.filter(move |&(_, faults)| Some(faults) == best).map(|(node, _)| node)
}

pub(super) fn follow_claims(
    cx: &mut Context,
    claims: Vec<(String, Option<NodeId>)>,
    are_all: bool,
) {
    let Some(cluster) = &mut cx.cluster else { return };
    let mut changed =
        Vec::from_iter(cluster.claims.extract_if(|_, _| are_all).map(|(name, _)| name));
    for (name, node) in claims {
        cluster.claims.remove(&name);
        cluster.claims.extend(node.map(|node| (name.clone(), node)));
        changed.push(name);
    }
    cx.directory.find_groups(&changed).into_iter().for_each(|group| _ = place(cx, group));
}

/// The groups with a call or a condition.
pub(super) fn in_use(cx: &Context) -> BTreeSet<GroupId> {
    cx.arbiter
        .running()
        .chain(cx.arbiter.urgent())
        .filter_map(|status| status.call.group())
        .collect()
}

/// Claims the groups in use that this node controls, and gives up the rest.
pub(super) fn claim(cx: &mut Context) -> Option<()> {
    let cluster = cx.cluster.as_ref().filter(|it| it.has_etcd)?;
    let own = in_use(cx).into_iter().filter(|&it| cx.arbiter.controller(it) == cluster.node);
    let own = BTreeSet::from_iter(own.map(|it| cx.directory.group(it).name.to_ascii_lowercase()));
    let held =
        cluster.claims.iter().filter(|(_, node)| **node == cluster.node).map(|(name, _)| name);
    let spent = held.filter(|&name| !own.contains(name)).map(|name| (name, false));
    let new =
        own.iter().filter(|&name| !cluster.claims.contains_key(name)).map(|name| (name, true));
    cx.effects
        .cluster
        .extend(spent.chain(new).map(|(name, held)| Order::Claim(name.clone(), held)));
    Some(())
}
