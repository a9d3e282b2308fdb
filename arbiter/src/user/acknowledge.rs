//! A user is asked to acknowledge a call. A radio does so by answering it, and a phone by a key.

use super::leg::Phase;
use super::profile::Profile;
use super::terminals::Terminals;
use crate::call::{Poll, Reply};
use crate::post::{About, Post, ToCall};
use crate::{Client, GroupId, LegId, Notice, Recipient, Request, Rule, UserId, Verdict};

/// The groups whose calls wait for the user, each with the phones that have been asked.
#[derive(Default)]
pub(super) struct Owed(Vec<(GroupId, Vec<LegId>)>);

impl Owed {
    pub(super) fn poll(&mut self, profile: &Profile, group: GroupId, poll: &Poll, post: &mut Post) {
        let is_in = |area: &crate::Area| profile.position().is_some_and(|at| area.contains(at));
        let required = poll.reach.as_deref().is_none_or(is_in)
            && (poll.named || poll.areas.iter().any(|area| is_in(area)));
        self.forget(group);
        self.0.extend(required.then(|| (group, Vec::new())));
        let reply = if required { Reply::Required } else { Reply::Excused };
        post.call(group, ToCall::Roll(profile.id, reply));
    }

    /// Returns whether `group` was waiting.
    pub(super) fn forget(&mut self, group: GroupId) -> bool {
        self.0.extract_if(.., |(other, _)| *other == group).count() > 0
    }

    pub(super) fn acknowledge(&mut self, user: UserId, group: GroupId, post: &mut Post) {
        if self.forget(group) {
            return post.call(group, ToCall::Roll(user, Reply::Acknowledged(Rule::OwnChoice)));
        }
        let about = About { user: Some(user), leg: None, call: Some(group.into()) };
        post.decide(about, Verdict::Refused(Request::Acknowledgement), Rule::NotAwaited);
    }

    /// Acknowledges the calls that the phone on `leg` was asked about. Returns whether there were any.
    pub(super) fn acknowledge_on(&mut self, user: UserId, leg: LegId, post: &mut Post) -> bool {
        let before = self.0.len();
        for (group, _) in self.0.extract_if(.., |(_, asked)| asked.contains(&leg)) {
            post.call(group, ToCall::Roll(user, Reply::Acknowledged(Rule::OwnChoice)));
        }
        self.0.len() < before
    }

    /// A phone may have answered by itself, so being on the line says nothing of its user.
    pub(super) fn settle(&mut self, user: UserId, terminals: &Terminals, post: &mut Post) {
        self.0.retain_mut(|(group, asked)| {
            let mut up = terminals.legs.iter().filter(|leg| leg.phase == Phase::Up);
            if up.any(|leg| leg.client == Client::Radio && leg.group() == Some(*group)) {
                post.call(*group, ToCall::Roll(user, Reply::Acknowledged(Rule::Answered)));
                return false;
            }
            let phones = terminals.find(|leg| leg.is_live_phone());
            for &leg in phones.iter().filter(|leg| !asked.contains(leg)) {
                post.tell(user, Recipient::Leg(leg), Notice::Acknowledge(*group));
            }
            *asked = phones;
            true
        });
    }
}
