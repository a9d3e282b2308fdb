//! Which node each piece of mail, and each output of a call, is for.

use super::seats::Change;
use super::{Cluster, Feed, Item};
use crate::call::Attendance;
use crate::post::{FloorRequest, Mail, Post, ToAdmission, ToCall, ToUser};
use crate::{CallId, Decision, GroupId, NodeId, Output, Source, UserId, Verdict};

impl Cluster {
    /// Takes all that has been posted to the inbox or the outbox.
    pub(crate) fn sort_mail(&mut self, post: &mut Post) {
        while let Some(mail) = post.mail.pop_front() {
            match mail {
                Mail::User(user, message) => self.sort_for_user(user, message),
                Mail::Call(call, message) => self.sort_for_call(call, message),
                Mail::Admission(ToAdmission::Request(ticket)) if ticket.leg.node() != self.node => {
                    self.send(ticket.leg.node(), Item::Request(ticket));
                }
                mail => self.inbox.push_back(mail),
            }
        }
    }

    /// Sends on the outputs after the first `earlier`, and takes out those that are not for here.
    pub(crate) fn sort_outputs(&mut self, earlier: usize, post: &mut Post) {
        if post.outputs.len() == earlier {
            return;
        }
        for output in post.outputs.split_off(earlier) {
            let stays = match &output {
                Output::Route(route) => Feed::of(*route).is_none_or(|(source, feed)| {
                    self.send_to_all(Item::Feed(source, feed));
                    self.heeds(self.node, source)
                }),
                Output::Decision(decision) => self.sort_decision(decision),
                _ => true,
            };
            post.outputs.extend(stays.then_some(output));
        }
    }

    /// Returns whether it is for this node.
    fn sort_decision(&mut self, decision: &Decision) -> bool {
        match decision.leg.map(|leg| leg.node()).filter(|&node| node != self.node) {
            Some(node) => self.send(node, Item::Decision(Box::new(decision.clone()))),
            // What a call decides as this node's legs leave it for another is of no account.
            None if decision.verdict == Verdict::Released
                && decision.call.is_some_and(|call| self.controller(call) != self.node) => {}
            None => {
                self.seats.learn(decision);
                return true;
            }
        }
        false
    }

    fn sort_for_user(&mut self, user: UserId, message: ToUser) {
        match message {
            ToUser::Entered { leg, .. } | ToUser::End(leg, ..) | ToUser::Tell(leg, _) => {
                self.post_to(leg.node(), user, message);
            }
            ToUser::Reachable(ref offer) => self.post_to(offer.ticket.leg.node(), user, message),
            ToUser::Offer(offer) => self.offer(user, offer),
            ToUser::Ring(ref status, _) if let CallId::Private(call) = status.call => {
                self.ring(user, call, &message);
            }
            ToUser::Status(ref status, _) if status.call.group().is_none() => {
                self.send_to_all(Item::User(user, message.clone()));
                self.inbox.push_back(Mail::User(user, message));
            }
            ToUser::Poll(..) | ToUser::PollOver(_) | ToUser::Yield(_) => {
                self.nodes_of(user)
                    .into_iter()
                    .for_each(|it| self.post_to(it, user, message.clone()));
            }
            ToUser::Monitoring(word) => self.say(user, word),
            message => self.inbox.push_back(Mail::User(user, message)),
        }
    }

    pub(super) fn post_to(&mut self, node: NodeId, user: UserId, message: ToUser) {
        match node == self.node {
            true => self.accept_for_user(node, user, message),
            false => self.send(node, Item::User(user, message)),
        }
    }

    /// Puts mail from `node` into the inbox, unless it is out of date.
    pub(crate) fn accept_for_user(&mut self, node: NodeId, user: UserId, message: ToUser) {
        let call = match &message {
            ToUser::Entered { status, .. } | ToUser::Yield(status) => Some(status.call),
            ToUser::Poll(group, _) | ToUser::PollOver(group) => Some((*group).into()),
            // This node's own admission desk also ends legs.
            ToUser::End(_, call @ CallId::Group(_), _) if node != self.node => Some(*call),
            _ => None,
        };
        if call.is_some_and(|it| self.controller(it) != node)
            || !self.users.note(node, user, &message)
        {
            return;
        }
        if let ToUser::Entered { leg, status, .. } = &message {
            let Ok(change) = self.seats.enter(status.call, *leg) else { return };
            self.note_change(status.call, change);
        }
        if let ToUser::Entered { status, .. } | ToUser::Status(status, _) | ToUser::Ring(status, _) =
            &message
            && node != self.node
        {
            self.inbox.push_back(Mail::Admission(ToAdmission::Rerank(status.call, status.rank)));
            match status.call {
                CallId::Private(id) if status.is_running() => {
                    _ = self.privates.insert(id, status.clone())
                }
                CallId::Private(id) => _ = self.privates.remove(&id),
                CallId::Group(_) => {}
            }
        }
        self.inbox.push_back(Mail::User(user, message));
    }

    fn sort_for_call(&mut self, call: CallId, mut message: ToCall) {
        let change = self.seats.note(call, &mut message);
        self.note_change(call, change);
        let controller = Some(self.controller(call)).filter(|node| self.peers.contains(node));
        match (&mut message, call.group(), controller) {
            (&mut ToCall::Presence(user, it), Some(group), _) => {
                self.send_to_all(Item::Member(group, Attendance::Presence(user, it)));
            }
            (&mut ToCall::Watch(user, it), Some(group), _) => {
                self.send_to_all(Item::Member(group, Attendance::Watch(user, it)));
            }
            (ToCall::Unserved(_), Some(_), _) => {
                self.send_to_all(Item::Call(call, message.clone()))
            }
            // A call for help waits for no other node. Only its request for the floor goes on.
            (ToCall::Raise { claim, .. }, Some(_), Some(node)) => {
                let press = |claim| Item::Call(call, ToCall::Floor(FloorRequest::Press(claim)));
                claim.take().into_iter().for_each(|claim| self.send(node, press(claim)));
            }
            (ToCall::Cancel { .. } | ToCall::Retract(..), Some(_), _)
            | (ToCall::Greet(..) | ToCall::Beneath(..) | ToCall::Alert(..), ..)
            | (ToCall::Raise { .. }, _, None) => {}
            (_, _, Some(node)) => return self.send(node, Item::Call(call, message)),
            // The group's next controller is asked.
            (_, Some(_), None) if self.controller(call) != self.node => return,
            (_, _, None) => {}
        }
        self.accept_for_call(self.node, call, message);
    }

    pub(crate) fn accept_for_call(&mut self, node: NodeId, call: CallId, message: ToCall) {
        match (call, &message) {
            (CallId::Private(id), ToCall::NoRoom) if !self.users.note_no_room(id, node) => {}
            _ => self.inbox.push_back(Mail::Call(call, message)),
        }
    }

    fn note_change(&mut self, call: CallId, change: Option<Change>) {
        let Some((group, (leg, user))) = call.group().zip(change) else { return };
        self.note_present(group, (leg, user));
        self.send_to_all(Item::Present(group, leg, user));
    }

    pub(crate) fn note_present(&mut self, group: GroupId, (leg, user): Change) {
        match user {
            Some(user) => self.present.insert((group, leg), user),
            None => self.present.remove(&(group, leg)),
        };
    }

    /// What a feed from another node comes to here.
    pub(crate) fn follow_feed(
        &mut self,
        from: NodeId,
        (source, feed): (Source, Feed),
        post: &mut Post,
    ) {
        match (source, feed) {
            (Source::Floor(CallId::Group(_)), _) | (_, Feed::Rerank(_)) => None,
            (_, Feed::Open(..)) => self.feeds.insert(source, from),
            (_, Feed::Close | Feed::Cut) => self.feeds.remove(&source),
        };
        let since = match (source, feed) {
            (Source::Floor(call), Feed::Open(leg, _)) => self.seats.since(call, leg),
            _ => None,
        };
        post.route(feed.route(source, since.unwrap_or(post.now)));
    }
}
