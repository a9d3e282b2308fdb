//! Call control as one node of a cluster. As ever it has no socket: [`Event`]s come from the links
//! and from etcd, and [`Order`]s and the bytes for each link go out.

mod adoption;
mod isolation;
mod orphans;
mod placement;
mod regroups;
mod replica;
pub(super) mod sharing;
pub(super) mod trunks;
pub(super) mod wire;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_arbiter::{LegId, NodeId, Source};
use pressel_media::{ChannelId, Command, RelayId, TrunkSpec};

use self::isolation::Isolation;
pub(super) use self::isolation::greet;
pub(crate) use self::orphans::Estate;
use self::orphans::Wards;
pub(super) use self::placement::place;
use self::replica::Replica;
use self::wire::Word;
use super::Control;
use super::context::Context;
use super::hashed::HashMap;
use crate::directory::Directory;
use crate::store::shared::{Entry, Membership};

/// How often claims are brought into line with the calls in progress.
const TICK: Duration = Duration::from_secs(1);

/// For speech to another node, and from it.
type TrunkKeys = Box<[[u8; 32]; 2]>;

pub(crate) enum Event {
    /// A link is up, to a node at this address.
    Linked(NodeId, IpAddr, TrunkKeys),
    Unlinked(NodeId),
    /// Whole words, from that link.
    Received(NodeId, Bytes),
    /// Whether etcd can be reached, and this node has its lease.
    Etcd(bool),
    /// The nodes that have leases, with their names.
    Members(BTreeMap<NodeId, String>),
    /// Who has claimed these groups, if anyone has. With `true`, no others are claimed.
    Claims(Vec<(String, Option<NodeId>)>, bool),
    /// What etcd has. With `true`, that is all of it.
    Entries(Vec<Entry>, bool),
    Departed(NodeId, Box<Estate>),
}

/// What etcd is to be told.
pub(crate) enum Order {
    Publish(Entry),
    /// Nothing need be remembered of the entry with this key.
    Forget(String),
    /// This node controls the group of this name, or has stopped.
    Claim(String, bool),
}

/// A node, for people to look at.
pub(crate) struct NodeView {
    pub(crate) name: String,
    pub(crate) is_this: bool,
    pub(crate) is_linked: bool,
    pub(crate) is_draining: bool,
    /// The groups in use that it controls.
    pub(crate) controls: Vec<pressel_arbiter::GroupId>,
}

struct Peer {
    is_draining: bool,
    /// It lacks some of the directory.
    is_behind: bool,
    /// Some of its words named a user or group that this node had yet to learn of.
    was_misheard: bool,
}

pub(super) struct Cluster {
    node: NodeId,
    name: String,
    /// Links on which the other node has yet to say hello.
    greeting: BTreeMap<NodeId, (IpAddr, TrunkKeys)>,
    peers: BTreeMap<NodeId, Peer>,
    /// As etcd last listed them.
    members: BTreeMap<NodeId, String>,
    has_etcd: bool,
    is_behind: bool,
    /// By the groups' names in lower case.
    claims: HashMap<String, NodeId>,
    replica: Replica,
    /// The keys of entries that name a user or group that this node has yet to learn of.
    unapplied: BTreeSet<String>,
    /// The bursts that other nodes' talkers feed, and whether each has been asked for.
    imports: HashMap<ChannelId, (Source, LegId, bool)>,
    wards: BTreeMap<NodeId, Wards>,
    isolation: Isolation,
    next_tick: Instant,
}

impl Cluster {
    pub(super) fn new(
        now: Instant,
        (membership, entries): (Membership, Vec<Entry>),
        directory: &Directory,
    ) -> Self {
        let node = NodeId(membership.number);
        let waiting = entries.iter().filter(|it| adoption::must_wait(directory, it));
        let unapplied = waiting.map(|it| it.key.clone()).collect();
        Self {
            node,
            name: membership.node,
            greeting: BTreeMap::new(),
            peers: BTreeMap::new(),
            members: BTreeMap::new(),
            has_etcd: true,
            is_behind: false,
            claims: HashMap::default(),
            replica: Replica::new(node, entries),
            unapplied,
            imports: HashMap::default(),
            wards: BTreeMap::new(),
            isolation: Isolation::default(),
            next_tick: now + TICK,
        }
    }

    pub(super) fn next_timeout(&self, now: Instant) -> Instant {
        if self.isolation.has_news() { now } else { self.next_tick }
    }

    pub(super) fn entry(&self, key: &str) -> Option<&Entry> {
        self.replica.get(key)
    }

    /// Whether a node that takes new calls can be reached.
    pub(super) fn has_relief(&self) -> bool {
        self.peers.values().any(|peer| !peer.is_draining)
    }

    fn unlinked(&self) -> impl Iterator<Item = &str> {
        let is_missing = |node: &NodeId| *node != self.node && !self.peers.contains_key(node);
        self.members.iter().filter(move |(node, _)| is_missing(node)).map(|(_, name)| name.as_str())
    }
}

impl Control {
    pub(crate) fn cluster_event(&mut self, now: Instant, event: Event) {
        self.cx.now = now;
        follow(self, event);
        self.settle();
    }

    /// What this node lacks of the rest, while its users are told that it is isolated.
    pub(crate) fn isolation(&self) -> Option<String> {
        let cluster = self.cx.cluster.as_ref().filter(|it| it.isolation.stands)?;
        let missing = Vec::from_iter(cluster.unlinked());
        Some(if missing.is_empty() { "any other node".into() } else { missing.join(", ") })
    }

    /// Every node that etcd last listed, and this one.
    pub(crate) fn nodes(&self) -> Vec<NodeView> {
        let (cx, Some(cluster)) = (&self.cx, &self.cx.cluster) else { return Vec::new() };
        let (mut members, in_use) = (cluster.members.clone(), placement::in_use(cx));
        members.insert(cluster.node, cluster.name.clone());
        let view = |(node, name)| {
            let (is_this, peer) = (node == cluster.node, cluster.peers.get(&node));
            NodeView {
                name,
                is_this,
                is_linked: is_this || peer.is_some(),
                is_draining: peer.map_or(is_this && cx.arbiter.is_draining(), |it| it.is_draining),
                controls: in_use
                    .iter()
                    .copied()
                    .filter(|&it| cx.arbiter.controller(it) == node)
                    .collect(),
            }
        };
        members.into_iter().map(view).collect()
    }
}

fn follow(control: &mut Control, event: Event) -> Option<()> {
    let (now, cx) = (control.cx.now, &mut control.cx);
    let cluster = cx.cluster.as_mut()?;
    match event {
        Event::Linked(node, ip, keys) => {
            cluster.greeting.insert(node, (ip, keys));
            let ip =
                Some(cx.config.media.address(&cx.config.sip)).filter(|it| !it.is_unspecified());
            let port = cx.ports.for_trunks().inspect_err(|error| tracing::error!("{error}")).ok();
            wire::send(cx, node, &Word::Hello { ip, port, is_draining: cx.arbiter.is_draining() });
        }
        Event::Unlinked(node) => {
            cluster.greeting.remove(&node);
            cluster.peers.remove(&node)?;
            cx.effects.links.remove(&node);
            cx.effects.cluster.extend(cluster.replica.unstored().cloned().map(Order::Publish));
            cx.effects.media.push(Command::Trunk { relay: RelayId(node.0), spec: None });
            cx.arbiter.unlink(now, node);
            placement::place_all(cx);
        }
        Event::Received(node, words) => wire::receive(control, node, &words),
        Event::Etcd(has_etcd) => cluster.has_etcd = has_etcd,
        Event::Members(members) => cluster.members = members,
        Event::Claims(claims, are_all) => placement::follow_claims(cx, claims, are_all),
        Event::Entries(entries, are_all) => adoption::from_etcd(control, entries, are_all),
        Event::Departed(node, estate) => orphans::adopt(control, node, *estate),
    }
    isolation::review(control)
}

/// The other end of a link has said where its speech goes.
fn hello(
    control: &mut Control,
    node: NodeId,
    (ip, port): (Option<IpAddr>, Option<u16>),
    is_draining: bool,
) -> Option<()> {
    let cx = &mut control.cx;
    let cluster = cx.cluster.as_mut()?;
    let (seen_at, keys) = cluster.greeting.remove(&node)?;
    cluster.peers.insert(node, Peer { is_draining, is_behind: false, was_misheard: false });
    let spec = port.zip(cx.ports.for_trunks().ok()).map(|(theirs, port)| {
        let to = SocketAddr::new(ip.unwrap_or(seen_at), theirs);
        Box::new(TrunkSpec { from: RelayId(cluster.node.0), port, to, keys: *keys })
    });
    cx.effects.media.push(Command::Trunk { relay: RelayId(node.0), spec });
    trunks::resume(cx, node);
    introduce(cx, node);
    placement::place_all(cx);
    orphans::give_back(control, node)
}

/// Tells `node` all that it must know of this one.
fn introduce(cx: &mut Context, node: NodeId) {
    let entries = cx.cluster.iter().flat_map(|cluster| cluster.replica.pressing());
    wire::send(cx, node, &Word::Entries(entries.cloned().collect()));
    if cx.cluster.as_ref().is_some_and(|it| it.is_behind) {
        wire::send(cx, node, &Word::Behind(true));
    }
    cx.arbiter.link(cx.now, node);
}

pub(super) fn handle_timeout(control: &mut Control) -> Option<()> {
    let (now, cluster) = (control.cx.now, control.cx.cluster.as_mut()?);
    if cluster.next_tick <= now {
        cluster.next_tick = now + TICK;
        placement::claim(&mut control.cx);
        isolation::review(control);
    }
    isolation::tell_some(control)
}

/// The directory has changed, so what could not be understood before may be now.
pub(super) fn catch_up(control: &mut Control) -> Option<()> {
    regroups::yield_names(control);
    adoption::retry(control);
    let peers = control.cx.cluster.as_mut()?.peers.iter_mut();
    let misheard =
        peers.filter_map(|(&node, it)| std::mem::take(&mut it.was_misheard).then_some(node));
    for node in Vec::from_iter(misheard) {
        wire::send(&mut control.cx, node, &Word::Again);
        control.cx.arbiter.link(control.cx.now, node);
    }
    Some(())
}

/// This node has begun to drain, or has stopped. One that drains controls nothing, if another can.
pub(super) fn announce_draining(cx: &mut Context) {
    wire::send_to_all(cx, &Word::Draining(cx.arbiter.is_draining()));
    placement::place_all(cx);
}

/// Nor does one that lacks some of the directory, since it would turn a deaf ear to new users.
pub(super) fn set_behind(cx: &mut Context, is_behind: bool) -> Option<()> {
    if std::mem::replace(&mut cx.cluster.as_mut()?.is_behind, is_behind) != is_behind {
        wire::send_to_all(cx, &Word::Behind(is_behind));
        placement::place_all(cx);
    }
    Some(())
}
