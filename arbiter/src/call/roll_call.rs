//! Acknowledged set-up: a call's floor stays shut until its required members have answered for it
//! (TS 24.379 6.3.3.3).

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::floor::Claim;
use crate::post::{About, Post, ToUser};
use crate::{Acknowledgement, Area, GroupId, LegId, Rule, Unacknowledged, UserId, Verdict};

/// Asks a member whether they are required. Only they know where they are.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Poll {
    pub(crate) named: bool,
    /// Whoever is in any of these is required.
    pub(crate) areas: Vec<Arc<Area>>,
    /// The only place that the call reaches.
    pub(crate) reach: Option<Arc<Area>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Reply {
    Required,
    Excused,
    Acknowledged(Rule),
}

/// A radio that has dialled, and is not answered until the wait is over.
pub(super) struct Held {
    pub(super) claim: Option<Claim>,
    pub(super) late: bool,
}

pub(super) struct RollCall {
    group: GroupId,
    pub(super) caller: (LegId, UserId),
    pub(super) held: Option<Held>,
    /// Members who have yet to say whether they are required.
    unpolled: BTreeSet<UserId>,
    awaited: BTreeSet<UserId>,
    declined: Vec<UserId>,
    /// Whether anyone turned out to be required.
    announced: bool,
    /// TNG1 runs out then.
    deadline: Instant,
    otherwise: Unacknowledged,
}

impl RollCall {
    /// Polls the members, unless none can be required. With `asked`, all within `reach` are.
    pub(super) fn start(
        (group, policy): (GroupId, &Acknowledgement),
        caller: (LegId, UserId),
        (reach, asked): (Option<Arc<Area>>, bool),
        affiliated: &BTreeSet<UserId>,
        post: &mut Post,
    ) -> Option<Self> {
        let areas: Vec<_> = policy.area.iter().chain(reach.iter().filter(|_| asked)).collect();
        let candidates = if areas.is_empty() { &policy.members } else { affiliated };
        let mut unpolled = BTreeSet::new();
        for &user in candidates.intersection(affiliated).filter(|&&user| user != caller.1) {
            let (named, areas) = (policy.members.contains(&user), areas.iter().copied().cloned());
            let poll = Poll { named, areas: areas.collect(), reach: reach.clone() };
            post.user(user, ToUser::Poll(group, poll));
            unpolled.insert(user);
        }
        (!unpolled.is_empty()).then(|| Self {
            group,
            caller,
            held: None,
            unpolled,
            awaited: BTreeSet::new(),
            declined: Vec::new(),
            announced: false,
            deadline: post.now + policy.timeout,
            otherwise: policy.otherwise,
        })
    }

    pub(super) fn awaited(&self) -> impl Iterator<Item = UserId> {
        self.awaited.iter().copied()
    }

    pub(super) fn deadline(&self) -> Instant {
        self.deadline
    }

    pub(super) fn note(&mut self, user: UserId, reply: Reply, post: &mut Post) {
        match reply {
            // A user who is on several nodes replies from each.
            Reply::Required | Reply::Excused if !self.unpolled.remove(&user) => return,
            Reply::Required => _ = self.awaited.insert(user),
            Reply::Excused => {}
            Reply::Acknowledged(rule) => {
                if self.awaited.remove(&user) {
                    let about = About { user: Some(user), leg: None, ..self.about() };
                    post.decide(about, Verdict::Acknowledged, rule);
                    post.user(user, ToUser::PollOver(self.group));
                }
                return;
            }
        }
        if self.unpolled.is_empty() && !self.awaited.is_empty() {
            self.announced = true;
            post.decide(self.about(), Verdict::Awaiting(self.awaited().collect()), Rule::Awaited);
        }
    }

    /// `user` has refused the call.
    pub(super) fn decline(&mut self, user: UserId, post: &mut Post) {
        if self.awaited.remove(&user) {
            self.declined.push(user);
            post.user(user, ToUser::PollOver(self.group));
        }
    }

    /// The rule by which the wait is over, if it is. An `urgent` call never waits.
    pub(super) fn outcome(&self, urgent: bool, now: Instant) -> Option<Rule> {
        let (abandons, declined) =
            (self.otherwise == Unacknowledged::Abandon, !self.declined.is_empty());
        let complete = self.unpolled.is_empty() && self.awaited.is_empty();
        let expired = self.deadline <= now;
        match () {
            () if urgent => Some(Rule::UrgentNeverWaits),
            () if complete && !declined => Some(Rule::AllAcknowledged),
            () if abandons && (declined || expired) => Some(Rule::Abandoned),
            () => (complete || expired).then_some(Rule::Unacknowledged),
        }
    }

    /// Stops asking, and tells the caller who never acknowledged.
    pub(super) fn finish(&self, rule: Rule, post: &mut Post) {
        self.awaited().for_each(|user| post.user(user, ToUser::PollOver(self.group)));
        if self.announced {
            let missing = self.declined.iter().copied().chain(self.awaited()).collect();
            post.decide(self.about(), Verdict::WaitOver(missing), rule);
        }
    }

    fn about(&self) -> About {
        About::leg(self.caller.1, self.caller.0, Some(self.group.into()))
    }
}
