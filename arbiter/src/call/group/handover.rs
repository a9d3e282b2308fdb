//! A group in a cluster: other nodes' members and conditions, and its call going from node to node.
//!
//! A node runs the call for whichever nodes bring their legs to it. So nothing is lost while two
//! nodes disagree on who is in control: there are two floors for that long.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Group;
use super::showing::{Bulletin, Control};
use crate::admission::Purpose;
use crate::call::floor::Claim;
use crate::call::members::Attendance;
use crate::call::session::{Announcer, Session};
use crate::post::{Post, ToUser};
use crate::status::Activity;
use crate::{Condition, Departure, LegId, Mode, News, NodeId, Output, Rule, Status, UserId};

/// Once one node has brought its legs or taken them away, the others have done so by then.
const HANDOVER_TIME: Duration = Duration::from_secs(1);

/// A leg that has its seat.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sitter {
    pub(crate) leg: LegId,
    pub(crate) user: UserId,
    pub(crate) purpose: Purpose,
    /// It is not, while it rings.
    pub(crate) is_up: bool,
    /// With this, it holds the floor or waits for it.
    pub(crate) claim: Option<Claim>,
}

impl Group {
    pub(crate) fn members_here(&self) -> impl Iterator<Item = Attendance> {
        self.members.here.all()
    }

    pub(crate) fn attend_elsewhere(&mut self, node: NodeId, it: Attendance, post: &mut Post) {
        self.attend(Some(node), it, post);
        self.settle(None, post);
    }

    /// Takes in how a condition stands, after a change that `by` made at another node.
    pub(crate) fn adopt(
        &mut self,
        (condition, initiators, age): (Condition, Vec<UserId>, Duration),
        by: Option<UserId>,
        post: &mut Post,
    ) {
        let before = self.conditions.initiators(condition).to_vec();
        let new = initiators.iter().filter(|it| !before.contains(it));
        let mut news = Vec::from_iter(new.map(|&user| News::Raised(condition, user)));
        self.summon(!news.is_empty(), post);
        let gone = before.iter().filter(|it| !initiators.contains(it));
        match initiators.is_empty() {
            true => news.extend(before.first().map(|_| News::Cleared(condition, by))),
            false => news.extend(gone.map(|&user| News::Withdrawn(condition, user))),
        }
        let told = initiators.clone();
        self.conditions.restore(condition, initiators, (post.now, age));
        news.into_iter().for_each(|news| self.settle(Some(news), post));
        // They are in the emergency state on every node.
        told.into_iter().for_each(|it| post.user(it, ToUser::Status(self.status.clone(), None)));
    }

    /// The members on this node go by `bulletin` from now on.
    pub(crate) fn follow(&mut self, bulletin: Option<Arc<Bulletin>>, post: &mut Post) {
        self.control = Control::Elsewhere(bulletin);
        self.publish(None, post);
    }

    /// They go by this node's own call.
    pub(crate) fn take_control(&mut self, post: &mut Post) {
        self.control = Control::Here;
        self.settle(None, post);
    }

    /// Their call seems to stay as it is until its next controller has answered. A radio that was
    /// told of an idle floor would stop talking.
    pub(crate) fn suspend(&mut self, post: &mut Post) {
        self.follow(self.status.is_running().then(|| Bulletin::of(&self.status).into()), post);
    }

    /// A node brings its legs, from a call that it `last` saw like this.
    pub(crate) fn rejoin(&mut self, last: &Status, mut sitters: Vec<Sitter>, post: &mut Post) {
        let is_urgent = self.is_urgent();
        let Some(caller) = last.caller.or(sitters.first().map(|it| it.user)) else { return };
        if sitters.is_empty() && !is_urgent {
            return;
        }
        if self.session.is_none() {
            // Whoever has left the call is not called again, unless it is urgent.
            self.summons =
                last.summons().filter(|_| !is_urgent).unwrap_or_else(|| post.new_serial());
        }
        let priority = if is_urgent { 0 } else { last.rank.priority.try_into().unwrap_or(u8::MAX) };
        let is_resting = last.activity == Activity::Resting;
        let session =
            self.session.get_or_insert_with(|| Session::new(caller, priority, is_resting));
        session.handover = Some(post.now + HANDOVER_TIME);
        for Sitter { leg, user, purpose, is_up, .. } in &sitters {
            session.add(*leg, *user, *is_up);
            if let Purpose::Announce { area, priority } = purpose
                && last.mode == Mode::Broadcast(*leg)
            {
                session.announcer.get_or_insert(Announcer::new(
                    *leg,
                    *user,
                    *priority,
                    area.clone(),
                ));
            }
        }
        self.rerank(post);
        sitters.sort_by_key(|it| last.burst.is_none_or(|burst| burst.leg != it.leg));
        sitters.into_iter().filter_map(|it| it.claim).for_each(|claim| self.press(claim, post));
        self.settle(None, post);
    }

    /// A node has taken its legs to another's call.
    pub(crate) fn detach(&mut self, node: NodeId, post: &mut Post) {
        let Some(session) = &mut self.session else { return };
        let mut legs = Vec::from_iter(session.legs().map(|it| it.0).filter(|it| it.node() == node));
        // The floor must not pass to one of them.
        legs.sort_by_key(|&leg| self.floor.burst().is_some_and(|burst| burst.leg == leg));
        for leg in legs {
            session.handover = Some(post.now + HANDOVER_TIME);
            session.depart(leg, Departure::Lost, post);
            session.announcer.take_if(|announcer| announcer.leg == leg);
            self.floor.release(leg, Rule::Unreachable, post);
        }
        self.settle(None, post);
    }

    /// Nothing more is known of a node's members, or of its legs.
    pub(crate) fn lose(&mut self, node: NodeId, post: &mut Post) {
        let lost = self.members.elsewhere.remove(&node).unwrap_or_default();
        for user in lost.affiliated.into_iter().filter(|&it| !self.members.is_affiliated(it)) {
            post.output(Output::Affiliation(user, self.id));
        }
        self.detach(node, post);
    }

    /// A broadcast whose announcer has not come over is at an end.
    pub(super) fn mind_handover(&mut self, post: &mut Post) {
        let ended = self.session.as_mut().and_then(|it| it.handover.take_if(|at| *at <= post.now));
        if ended.is_some() && self.needs_announcer() && self.announcer().is_none() {
            self.end(Rule::CallOver.into(), post);
        }
    }
}
