//! On which nodes each user is, and what is under way between users on different ones.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Cluster, Item};
use crate::call::Offer;
use crate::post::{Mail, Post, ToCall, ToUser};
use crate::user::Word;
use crate::{CallId, LegId, NodeId, Rule, UserId, Way};

/// What there is of a user on one node.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Whereabouts {
    /// Phones and radios.
    pub(crate) registered: usize,
    /// Consoles count for this too.
    pub(crate) has_devices: bool,
    pub(crate) has_legs: bool,
    pub(crate) is_seen: bool,
}

/// A leg of this node's that listens to a user on `node`.
#[derive(Clone, Copy)]
struct Ear {
    listener: UserId,
    target: UserId,
    way: Way,
    node: NodeId,
}

#[derive(Default)]
pub(crate) struct Users {
    whereabouts: BTreeMap<(UserId, NodeId), Whereabouts>,
    /// Offers of private calls that another node has yet to answer.
    offers: BTreeMap<LegId, (NodeId, Box<Offer>)>,
    /// For each private call of this node's, the nodes that may have room for its callee.
    rung: BTreeMap<LegId, BTreeSet<NodeId>>,
    ears: BTreeMap<LegId, Ear>,
    /// Other nodes' legs that listen to a user here.
    overhearing: BTreeMap<LegId, UserId>,
}

impl Users {
    pub(crate) fn of(&self, user: UserId) -> impl Iterator<Item = (NodeId, Whereabouts)> {
        let nodes = self.whereabouts.range((user, NodeId(0))..=(user, NodeId(u8::MAX)));
        nodes.map(|(&(_, node), &whereabouts)| (node, whereabouts))
    }

    pub(crate) fn on(&self, node: NodeId) -> impl Iterator<Item = (UserId, Whereabouts)> {
        self.whereabouts.iter().filter(move |it| it.0.1 == node).map(|(&(user, _), &it)| (user, it))
    }

    /// The offers that `node` has yet to answer.
    pub(crate) fn offers_to(&self, node: NodeId) -> impl Iterator<Item = Item> {
        let offers = self.offers.values().filter(move |(at, _)| *at == node);
        offers.map(|(_, offer)| Item::User(offer.callee, ToUser::Offer(offer.clone())))
    }

    /// A private call of this node's is over.
    pub(crate) fn forget(&mut self, call: LegId) {
        self.rung.remove(&call);
    }

    /// Returns whether no node has room for the callee, now that `node` has none.
    pub(super) fn note_no_room(&mut self, call: LegId, node: NodeId) -> bool {
        self.rung.get_mut(&call).is_some_and(|nodes| nodes.remove(&node) && nodes.is_empty())
    }

    /// Takes note of mail for `user` from `node`. Returns whether it is still of use.
    pub(super) fn note(&mut self, node: NodeId, user: UserId, message: &ToUser) -> bool {
        match message {
            // An offer that was made again may be answered twice.
            ToUser::Reachable(offer) => {
                let leg = offer.ticket.leg;
                return self.offers.remove(&leg).is_some() || leg.node() == node;
            }
            ToUser::End(leg, ..) => _ = self.offers.remove(leg),
            ToUser::Monitoring(Word::Listen(_, leg, _)) => _ = self.overhearing.insert(*leg, user),
            ToUser::Monitoring(Word::Stop(leg)) => _ = self.overhearing.remove(leg),
            ToUser::Monitoring(Word::Hear(leg, _) | Word::Over(leg, _)) => {
                return self.ears.get(leg).is_some_and(|ear| ear.node == node);
            }
            _ => {}
        }
        true
    }
}

impl Cluster {
    pub(crate) fn note_whereabouts(&mut self, user: UserId, node: NodeId, now: Whereabouts) {
        let before = match now == Whereabouts::default() {
            true => self.users.whereabouts.remove(&(user, node)),
            false => self.users.whereabouts.insert((user, node), now),
        };
        if before.unwrap_or_default() == now {
            return;
        }
        if node == self.node {
            self.send_to_all(Item::Whereabouts(user, now));
        }
        let is_idle = |node| !self.users.of(user).any(|(at, it)| at == node && it.has_legs);
        let follows = |it: &Ear| it.target == user && matches!(it.way, Way::Discreet(_));
        let ears = self.users.ears.iter().filter(|(_, it)| follows(it) && is_idle(it.node));
        for (leg, ear) in Vec::from_iter(ears.map(|(&leg, &ear)| (leg, ear))) {
            if self.busiest(user) != ear.node {
                self.post_to(ear.node, user, ToUser::Monitoring(Word::Stop(leg)));
                self.say(user, Word::Listen(ear.listener, leg, ear.way));
            }
        }
    }

    /// Any node with a device can tell that the callee can be reached.
    pub(super) fn offer(&mut self, callee: UserId, offer: Box<Offer>) {
        let nodes = self.users.of(callee);
        let best = nodes.max_by_key(|&(node, it)| (it.has_devices, it.has_legs, node == self.node));
        let node = best.map_or(self.node, |(node, _)| node);
        if node != self.node {
            self.users.offers.insert(offer.ticket.leg, (node, offer.clone()));
        }
        self.post_to(node, callee, ToUser::Offer(offer));
    }

    pub(super) fn ring(&mut self, callee: UserId, call: LegId, ring: &ToUser) {
        let nodes = self.nodes_of(callee);
        nodes.iter().for_each(|&node| self.post_to(node, callee, ring.clone()));
        self.users.rung.insert(call, nodes);
    }

    /// Every node that the user is on, or else this one.
    pub(super) fn nodes_of(&self, user: UserId) -> BTreeSet<NodeId> {
        let nodes = BTreeSet::from_iter(self.users.of(user).map(|(node, _)| node));
        if nodes.is_empty() { [self.node].into() } else { nodes }
    }

    /// A user is monitored on one node at a time.
    pub(super) fn say(&mut self, user: UserId, word: Word) {
        let busiest = self.busiest(user);
        let (node, word) = match word {
            Word::Hear(leg, _) | Word::Over(leg, _) => (leg.node(), word),
            Word::Listen(listener, leg, way) => {
                self.users.ears.insert(leg, Ear { listener, target: user, way, node: busiest });
                (busiest, word)
            }
            Word::Stop(leg) => (self.users.ears.remove(&leg).map_or(self.node, |it| it.node), word),
            Word::Call(by, order) if busiest != self.node => {
                (busiest, Word::CallFromAfar(by, order))
            }
            _ => (busiest, word),
        };
        self.post_to(node, user, ToUser::Monitoring(word));
    }

    /// Finishes here what was under way with the users of a node that has gone.
    pub(crate) fn lose_users(&mut self, node: NodeId, post: &mut Post) {
        let Users { whereabouts, offers, rung, ears, overhearing } = &mut self.users;
        whereabouts.retain(|&(_, at), _| at != node);
        for (_, (_, offer)) in offers.extract_if(.., |_, (at, _)| *at == node) {
            post.user(offer.callee, ToUser::Offer(offer));
        }
        for (&call, nodes) in rung {
            if nodes.remove(&node) && nodes.is_empty() {
                self.inbox.push_back(Mail::Call(CallId::Private(call), ToCall::NoRoom));
            }
        }
        for (leg, target) in overhearing.extract_if(.., |leg, _| leg.node() == node) {
            self.inbox.push_back(Mail::User(target, ToUser::Monitoring(Word::Stop(leg))));
        }
        for (leg, Ear { listener, target, way, .. }) in ears.extract_if(.., |_, it| it.node == node)
        {
            if let Way::Discreet(_) = way {
                post.user(target, ToUser::Monitoring(Word::Listen(listener, leg, way)));
            } else {
                let over = ToUser::Monitoring(Word::Over(leg, Rule::Unreachable));
                self.inbox.push_back(Mail::User(listener, over));
            }
        }
    }

    fn busiest(&self, user: UserId) -> NodeId {
        let order = |&(node, it): &(NodeId, Whereabouts)| {
            (it.has_legs, it.registered > 0, it.has_devices, node == self.node, Reverse(node))
        };
        self.users.of(user).max_by_key(order).map_or(self.node, |(node, _)| node)
    }
}
