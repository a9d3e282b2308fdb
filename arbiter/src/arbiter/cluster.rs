//! The arbiter as one node of a cluster.

use std::sync::Arc;
use std::time::Instant;

use super::Arbiter;
use crate::call::Group;
use crate::cluster::{Cluster, Feed, Item, Tie};
use crate::post::{Mail, ToAdmission, ToCall, ToUser};
use crate::{
    CallId, Condition, Departure, Fact, GroupId, Input, LegId, Message, NodeId, Output, Route,
    Rule, Source, Status, UserId,
};

impl Arbiter {
    /// Makes it `node`, which is not 0, before it has any legs. `seed` is random. It controls every
    /// group until it is told otherwise.
    ///
    /// From now on give each [`Fact`] that it puts out to the other nodes' [`adopt`](Self::adopt),
    /// ahead of the [messages](Self::poll_message) that came with it.
    pub fn join(&mut self, node: NodeId, seed: u64) {
        self.post.join(node, seed);
        self.cluster = Some(Box::new(Cluster::new(node)));
    }

    /// The node that it is.
    pub fn node(&self) -> NodeId {
        self.post.node
    }

    /// `node` can be reached, with nothing lost or reordered until it is unlinked. Call it again if
    /// either node has had to pass over some of the other's messages.
    pub fn link(&mut self, now: Instant, node: NodeId) {
        let Some(cluster) = &mut self.cluster else { return };
        cluster.peers.insert(node);
        let mut items = Vec::new();
        for (user, whereabouts) in cluster.users.on(cluster.node) {
            items.push(Item::Whereabouts(user, whereabouts));
            let position = self.users.get(user.0 as usize).and_then(|it| it.reported_position());
            items.extend(position.map(|position| Item::Position(user, position)));
        }
        for (&id, group) in &self.groups {
            items.extend(group.members_here().map(|it| Item::Member(id, it)));
            let own = cluster.present(id).filter(|(leg, _)| leg.node() == cluster.node);
            items.extend(own.map(|(leg, user)| Item::Present(id, leg, Some(user))));
        }
        for status in self.privates.values().map(|it| it.status()) {
            items.extend(
                status.caller.map(|it| Item::User(it, ToUser::Status(status.clone(), None))),
            );
        }
        items.extend(cluster.users.offers_to(node));
        items.into_iter().for_each(|item| cluster.send(node, item));
        let tied =
            Vec::from_iter(self.groups.keys().filter(|&&it| cluster.tie(it).node == node).copied());
        tied.into_iter().for_each(|group| self.step(now, |this| _ = this.bring_legs(group, node)));
    }

    /// `node` can no longer be reached. Give each group that it controlled to another at once.
    pub fn unlink(&mut self, now: Instant, node: NodeId) {
        self.step(now, |this| {
            let Some(cluster) = &mut this.cluster else { return };
            cluster.peers.remove(&node);
            for ((group, _), _) in cluster.present.extract_if(.., |(_, leg), _| leg.node() == node)
            {
                this.post.output(Output::Attendance(group));
            }
            for (&id, private) in &this.privates {
                for &leg in private.callee_legs().iter().filter(|leg| leg.node() == node) {
                    let leave = ToCall::Leave(leg, Departure::Lost);
                    cluster.inbox.push_back(Mail::Call(CallId::Private(id), leave));
                }
            }
            cluster.lose_users(node, &mut this.post);
            this.lose_privates(node);
            for group in Vec::from_iter(this.groups.keys().copied()) {
                this.with_group(group, |group, post| group.lose(node, post));
            }
        });
    }

    /// The node that runs the call of `group`, for the legs on this one.
    pub fn controller(&self, group: GroupId) -> NodeId {
        self.cluster.as_ref().map_or(self.post.node, |cluster| cluster.tie(group).node)
    }

    /// Takes this node's legs in `group` to `node`, which is this one or is linked. They stay in the
    /// call, and whoever was talking asks for the floor again.
    pub fn set_controller(&mut self, now: Instant, group: GroupId, node: NodeId) {
        let (former, own) = (self.controller(group), self.post.node);
        if former == node || !self.groups.contains_key(&group) {
            return;
        }
        self.step(now, |this| {
            let Some(cluster) = &mut this.cluster else { return };
            cluster.ties.insert(group, Tie { node, has_answered: false });
            if cluster.seats.of(group.into()).next().is_some() {
                cluster.send(former, Item::Detach(group));
            }
            this.bring_legs(group, node);
            if former == own {
                this.with_group(group, |group, post| group.detach(own, post));
            }
        });
    }

    /// The next message to send, with the node that it is for, unless it is for all that are linked.
    pub fn poll_message(&mut self) -> Option<(Option<NodeId>, Message)> {
        self.cluster.as_mut()?.outbox.pop_front()
    }

    /// Takes in messages from a node that is linked.
    pub fn receive(&mut self, now: Instant, from: NodeId, messages: Vec<Message>) {
        self.step(now, |this| {
            for Message(item) in messages {
                this.take(from, item);
                this.deliver_all();
            }
        });
    }

    /// Takes in something that another node has decided, and tells this one's users.
    pub fn adopt(&mut self, now: Instant, fact: Fact) {
        match fact {
            Fact::Condition { group, condition, initiators, age, by } => self.step(now, |this| {
                this.with_group(group, |it, post| it.adopt((condition, initiators, age), by, post));
            }),
            Fact::Alert(alert) => self.step(now, |this| this.alerts.adopt(alert, &mut this.post)),
            Fact::AlertOver(alert, by) => {
                self.step(now, |this| this.alerts.adopt_end(&alert, by, &mut this.post));
            }
            fact => self.restore(now, fact),
        }
    }

    /// How many phones and radios `user` has registered at other nodes.
    pub fn devices_elsewhere(&self, user: UserId) -> usize {
        let nodes = self.cluster.iter().flat_map(|cluster| cluster.users.of(user));
        nodes.filter(|&(node, _)| node != self.post.node).map(|(_, it)| it.registered).sum()
    }

    fn bring_legs(&mut self, id: GroupId, node: NodeId) -> Option<()> {
        let (cluster, last) = (self.cluster.as_mut()?, self.groups.get(&id)?.status().clone());
        cluster.ties.insert(id, Tie { node, has_answered: false });
        let (mut sitters, mut tickets) = (Vec::new(), Vec::new());
        for sitting in cluster.seats.of(id.into()) {
            match sitting.ticket.clone() {
                Some(mut ticket) => {
                    ticket.claim = sitting.sitter.claim;
                    tickets.push(ticket);
                }
                None => sitters.push(sitting.sitter.clone()),
            }
        }
        self.post.route(Route::Cut(Source::Floor(id.into())));
        let rejoin =
            Item::Rejoin(id, (last.is_running() || !sitters.is_empty()).then_some((last, sitters)));
        self.with_group(id, Group::suspend);
        match node == self.post.node {
            true => self.take(node, rejoin)?,
            false => self.cluster.as_mut()?.send(node, rejoin),
        }
        tickets.into_iter().for_each(|ticket| self.post.call(id, ToCall::Seek(ticket)));
        Some(())
    }

    fn take(&mut self, from: NodeId, item: Item) -> Option<()> {
        let cluster = self.cluster.as_mut()?;
        match item {
            Item::User(user, mut message) => {
                if let ToUser::Entered { status, .. } = &mut message
                    && let CallId::Group(group) = status.call
                {
                    *status = Arc::new(self.groups.get(&group)?.localised(status));
                }
                cluster.accept_for_user(from, user, message);
            }
            Item::Call(call, message) => cluster.accept_for_call(from, call, message),
            Item::Request(ticket)
                if cluster.controller(ticket.call) == from && cluster.seats.awaits(&ticket) =>
            {
                cluster.inbox.push_back(Mail::Admission(ToAdmission::Request(ticket)));
            }
            Item::Decision(it) if it.call.is_none_or(|call| cluster.controller(call) == from) => {
                cluster.seats.learn(&it);
                self.post.output(Output::Decision(*it));
            }
            Item::Feed(source, feed) if cluster.heeds(from, source) => {
                cluster.follow_feed(from, (source, feed), &mut self.post);
            }
            Item::Member(id, it) => {
                self.with_group(id, |group, post| group.attend_elsewhere(from, it, post))
            }
            Item::Present(group, leg, user) => {
                cluster.note_present(group, (leg, user));
                self.post.output(Output::Attendance(group));
            }
            Item::Bulletin(id, bulletin) if cluster.heeds(from, Source::Floor(id.into())) => {
                self.with_group(id, |group, post| group.follow(bulletin, post));
            }
            Item::Rejoin(id, legs) => {
                if let Some((last, sitters)) = legs {
                    self.with_group(id, |group, post| group.rejoin(&last, sitters, post));
                }
                let welcome = Item::Welcome(id, self.groups.get(&id)?.issued());
                match from == self.post.node {
                    true => self.take(from, welcome)?,
                    false => self.cluster.as_mut()?.send(from, welcome),
                }
            }
            Item::Welcome(id, bulletin)
                if cluster.tie(id) == (Tie { node: from, has_answered: false }) =>
            {
                cluster.ties.insert(id, Tie { node: from, has_answered: true });
                if let Some(Status { burst: Some(burst), rank, .. }) =
                    bulletin.as_ref().map(|it| &it.status)
                {
                    let source = Source::Floor(id.into());
                    self.post.route(Feed::Open(burst.leg, *rank).route(source, self.post.now));
                }
                match from == self.post.node {
                    true => self.with_group(id, Group::take_control),
                    false => self.with_group(id, |group, post| group.follow(bulletin, post)),
                }
            }
            Item::Detach(id) => self.with_group(id, |group, post| group.detach(from, post)),
            Item::Whereabouts(user, whereabouts) => {
                cluster.note_whereabouts(user, from, whereabouts)
            }
            Item::Position(id, at) => {
                self.with_user(id, |user, post| user.act(Input::Locate(at), post))
            }
            // It is from a node that no longer controls the call, or for a leg that has left it.
            Item::Request(_)
            | Item::Decision(_)
            | Item::Feed(..)
            | Item::Bulletin(..)
            | Item::Welcome(..) => {}
        }
        Some(())
    }

    /// The private calls that `node` ran are over. An emergency in one leaves an alert.
    fn lose_privates(&mut self, node: NodeId) -> Option<()> {
        let (cluster, post) = (self.cluster.as_mut()?, &mut self.post);
        for (source, _) in cluster.feeds.extract_if(.., |_, from| *from == node) {
            post.route(Route::Cut(source));
        }
        let is_first = cluster.peers.first().is_none_or(|&other| cluster.node < other);
        let is_lost = |call: LegId| call.node() == node;
        for (id, status) in cluster.privates.extract_if(.., |&id, _| is_lost(id)) {
            let (call, Some((caller, callee))) =
                (CallId::Private(id), status.caller.zip(status.callee))
            else {
                continue;
            };
            let (over, mut legs) =
                (Arc::new(Status::off(call, status.rank)), cluster.seats.of(call).peekable());
            let has_part = is_first || legs.peek().is_some();
            let has_raised = legs.any(|leg| leg.has_raised);
            for (user, other) in [(caller, callee), (callee, caller)] {
                cluster.inbox.push_back(Mail::User(user, ToUser::Status(over.clone(), None)));
                let is_initiator = status.initiators(Condition::Emergency).contains(&user);
                if (is_initiator && has_part) || (user == callee && has_raised) {
                    post.user(user, ToUser::Unheard(other));
                }
            }
        }
        for (call, sitting) in cluster.seats.all() {
            if matches!(call, CallId::Private(id) if is_lost(id)) {
                post.user(
                    sitting.sitter.user,
                    ToUser::End(sitting.sitter.leg, call, Rule::Unreachable.into()),
                );
            }
        }
        Some(())
    }
}
