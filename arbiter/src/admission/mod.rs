//! The admission desk: which legs get a seat when there are not enough for all.

mod victims;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use self::victims::Candidate;
use crate::call::Claim;
use crate::post::{About, Post, ToAdmission, ToCall};
use crate::{
    Area, CallId, Class, LegId, Limits, OrganisationId, Quota, Rank, Reason, Rule, UserId, Verdict,
};

/// How many callers may wait for room: more than could be served within any sensible time-out.
/// Members who wait to be called come on top, one for each device and group at most.
const MAX_WAITING: usize = 1024;

/// A leg's request for a seat in a call.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub(crate) leg: LegId,
    pub(crate) user: UserId,
    pub(crate) call: CallId,
    pub(crate) purpose: Purpose,
    /// Its request for the floor, once it is in.
    pub(crate) claim: Option<Claim>,
    pub(crate) call_priority: u8,
    pub(crate) rank: Rank,
    pub(crate) may_preempt: bool,
    pub(crate) organisation: Option<OrganisationId>,
    /// How many more legs the call expects to want at once.
    pub(crate) followers: usize,
    /// Whether the leg stays unanswered while the call waits for acknowledgements.
    pub(crate) answered_last: bool,
    /// Whether its broadcast waits for everyone in its area.
    pub(crate) acknowledged: bool,
    /// Whether the leg has just dialled.
    pub(crate) is_new: bool,
    /// Whether it had this seat before a restart, so that its call does not begin anew.
    pub(crate) is_resumed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    /// The user asks to be in the call.
    Join,
    /// The user asks to be its only talker, at this floor priority.
    Announce { area: Option<Arc<Area>>, priority: u8 },
    /// The server wants to ring a device for it.
    Called,
    /// A phone comes back from an urgent call, and wants to disturb nobody.
    Return,
}

struct Waiting {
    ticket: Box<Ticket>,
    /// The rank of its call now, if that has changed since it came.
    call_rank: Rank,
    /// None until it has been found not to fit.
    since: Option<Instant>,
}

impl Waiting {
    fn rank(&self) -> Rank {
        self.ticket.rank.merge(self.call_rank)
    }

    /// An emergency waits for as long as its caller does, and a member for as long as the call.
    fn deadline(&self, limits: &Limits) -> Option<Instant> {
        let in_group = self.ticket.purpose == Purpose::Called && self.ticket.call.group().is_some();
        let patient = in_group || self.rank().class == Class::Emergency;
        self.since.filter(|_| !patient).map(|since| since + limits.queue_time)
    }
}

/// What one call holds.
struct Holding {
    rank: Rank,
    organisation: Option<OrganisationId>,
    legs: usize,
    /// The first leg to have a seat. Leg numbers only grow, so this orders calls by age.
    opened_by: LegId,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    calls: usize,
    legs: usize,
}

impl Usage {
    /// How far over `quota` this would be with `wanted` on top.
    fn excess(self, wanted: Self, quota: Quota) -> Self {
        let over = |used: usize, wanted: usize, limit: Option<usize>| match limit {
            Some(limit) if wanted > 0 => (used + wanted).saturating_sub(limit),
            _ => 0,
        };
        Self {
            calls: over(self.calls, wanted.calls, quota.calls),
            legs: over(self.legs, wanted.legs, quota.legs),
        }
    }

    fn is_zero(self) -> bool {
        self.calls == 0 && self.legs == 0
    }
}

/// What is missing on the server as a whole, and within one organisation.
#[derive(Clone, Copy)]
struct Shortage {
    total: Usage,
    own: Usage,
}

impl Shortage {
    fn rule(self) -> Option<Rule> {
        if self.total.calls + self.own.calls > 0 {
            Some(Rule::CallLimit)
        } else {
            (!self.total.is_zero() || !self.own.is_zero()).then_some(Rule::LegLimit)
        }
    }
}

pub(crate) struct Admission {
    pub(crate) is_draining: bool,
    limits: Limits,
    seats: HashSet<(LegId, CallId)>,
    calls: BTreeMap<CallId, Holding>,
    organisations: BTreeMap<OrganisationId, Usage>,
    waiting: Vec<Waiting>,
    /// Whether anything has happened that could let a waiting leg in.
    changed: bool,
}

impl Admission {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            is_draining: false,
            limits,
            seats: HashSet::new(),
            calls: BTreeMap::new(),
            organisations: BTreeMap::new(),
            waiting: Vec::new(),
            changed: false,
        }
    }

    /// Calls that are over a lowered limit go on.
    pub(crate) fn set_limits(&mut self, limits: Limits) {
        (self.limits, self.changed) = (limits, true);
    }

    pub(crate) fn calls(&self) -> impl Iterator<Item = CallId> {
        self.calls.keys().copied()
    }

    /// Calls in progress, and legs in them.
    pub(crate) fn load(&self) -> (usize, usize) {
        (self.calls.len(), self.seats.len())
    }

    pub(crate) fn handle(&mut self, message: ToAdmission, post: &mut Post) {
        self.changed = true;
        match message {
            ToAdmission::Request(ticket)
                if self.is_draining && ticket.is_new && ticket.rank.class == Class::Normal =>
            {
                post.turn_away(&ticket, Rule::Draining);
            }
            ToAdmission::Request(ticket) => {
                self.waiting.push(Waiting { ticket, call_rank: Rank::default(), since: None });
            }
            ToAdmission::Release(leg, call) => {
                self.waiting.retain(|it| (it.ticket.leg, it.ticket.call) != (leg, call));
                self.vacate(leg, call);
            }
            ToAdmission::Rerank(call, rank) => {
                self.calls.entry(call).and_modify(|holding| holding.rank = rank);
                for waiting in self.waiting.iter_mut().filter(|it| it.ticket.call == call) {
                    waiting.call_rank = rank;
                }
            }
        }
    }

    /// Seats whoever can be seated, by rank and then by age.
    ///
    /// Call it when the post is empty, so that all the members of a call are seen together. It
    /// stops after ending calls: their seats come free as their legs go.
    pub(crate) fn serve(&mut self, post: &mut Post) {
        if !std::mem::take(&mut self.changed) {
            return;
        }
        let mut line = std::mem::take(&mut self.waiting);
        line.sort_by_key(|it| (Reverse(it.rank()), it.ticket.purpose == Purpose::Called));
        let mut line = line.into_iter();
        let mut hopeless = None;
        while let Some(mut waiting) = line.next() {
            // A leg asks again when another node has taken control of its call.
            if self.seats.contains(&(waiting.ticket.leg, waiting.ticket.call)) {
                post.call(waiting.ticket.call, ToCall::Enter(waiting.ticket));
                continue;
            }
            let Some(rule) = self.shortage(&waiting.ticket, 1).rule() else {
                self.seat(waiting, post);
                continue;
            };
            let call = waiting.ticket.call;
            if hopeless != Some((call, waiting.rank())) {
                let fellows = line.as_slice().iter().filter(|it| it.ticket.call == call).count();
                if self.make_room(&waiting, 1 + fellows + waiting.ticket.followers, post) {
                    self.waiting.push(waiting);
                    break;
                }
                hopeless = Some((call, waiting.rank()));
            }
            if waiting.since.is_none() {
                waiting.since = Some(post.now);
                self.announce_wait(&waiting, rule, post);
            }
            self.waiting.push(waiting);
        }
        self.waiting.extend(line);
        let callers = self.waiting.iter().filter(|it| it.ticket.purpose != Purpose::Called);
        for Waiting { ticket, .. } in callers.skip(MAX_WAITING) {
            post.turn_away(ticket, Rule::QueueFull);
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.waiting.iter().filter_map(|waiting| waiting.deadline(&self.limits)).min()
    }

    pub(crate) fn handle_timeout(&mut self, post: &mut Post) {
        for waiting in &self.waiting {
            if waiting.deadline(&self.limits).is_some_and(|deadline| deadline <= post.now) {
                post.turn_away(&waiting.ticket, Rule::WaitedTooLong);
            }
        }
    }

    fn announce_wait(&self, waiting: &Waiting, rule: Rule, post: &mut Post) {
        let Ticket { user, leg, call, .. } = *waiting.ticket;
        let mut reason = Reason::from(rule);
        if let Some(lowest) = self.calls.values().map(|holding| holding.rank).min() {
            reason = reason.comparing(waiting.rank(), lowest);
        }
        post.decide(About::leg(user, leg, call), Verdict::Waiting, reason);
        if waiting.rank().class == Class::Emergency && waiting.ticket.purpose == Purpose::Join {
            post.call(call, ToCall::Unserved(user));
        }
    }

    /// Ends calls to seat as many as possible of `legs`, and none if that would not seat one.
    fn make_room(&self, waiting: &Waiting, legs: usize, post: &mut Post) -> bool {
        let (ticket, rank) = (&waiting.ticket, waiting.rank());
        let organisation = self.organisation_of(ticket);
        let mut candidates: Vec<_> = (self.calls.iter())
            .filter(|&(&call, it)| {
                call != ticket.call && may_end(rank, ticket.may_preempt, it.rank)
            })
            .collect();
        candidates.sort_by_key(|(_, holding)| (holding.rank, Reverse(holding.opened_by)));
        let candidates: Vec<Candidate> = (candidates.into_iter())
            .map(|(&call, it)| Candidate {
                call,
                legs: it.legs,
                own: it.organisation == organisation,
            })
            .collect();

        let possible = |legs| victims::suffice(&candidates, self.shortage(ticket, legs));
        let Some(legs) = (1..=legs).take_while(|&legs| possible(legs)).last() else { return false };
        for call in victims::choose(&candidates, self.shortage(ticket, legs)) {
            post.call(call, ToCall::Yield(rank, Reason::from(Rule::Preempted).by(ticket.user)));
        }
        true
    }

    fn shortage(&self, ticket: &Ticket, legs: usize) -> Shortage {
        let wanted = Usage { calls: usize::from(!self.calls.contains_key(&ticket.call)), legs };
        let (calls, legs) = self.load();
        let own = self.organisation_of(ticket).and_then(|organisation| {
            let used = self.organisations.get(&organisation).copied().unwrap_or_default();
            Some(used.excess(wanted, *self.limits.organisations.get(&organisation)?))
        });
        let total = Usage { calls, legs }.excess(wanted, self.limits.total);
        Shortage { total, own: own.unwrap_or_default() }
    }

    /// A call counts against the organisation that it began under.
    fn organisation_of(&self, ticket: &Ticket) -> Option<OrganisationId> {
        self.calls.get(&ticket.call).map_or(ticket.organisation, |holding| holding.organisation)
    }

    fn seat(&mut self, waiting: Waiting, post: &mut Post) {
        let (rank, ticket) = (waiting.rank(), waiting.ticket);
        let fresh =
            Holding { rank, organisation: ticket.organisation, legs: 0, opened_by: ticket.leg };
        let holding = self.calls.entry(ticket.call).or_insert(fresh);
        holding.legs += 1;
        if let Some(organisation) = holding.organisation {
            let usage = self.organisations.entry(organisation).or_default();
            usage.calls += usize::from(holding.legs == 1);
            usage.legs += 1;
        }
        self.seats.insert((ticket.leg, ticket.call));
        post.call(ticket.call, ToCall::Enter(ticket));
    }

    fn vacate(&mut self, leg: LegId, call: CallId) {
        let seated = self.seats.remove(&(leg, call));
        let Some(holding) = self.calls.get_mut(&call).filter(|_| seated) else { return };
        holding.legs -= 1;
        if let Some(usage) = holding.organisation.and_then(|it| self.organisations.get_mut(&it)) {
            usage.calls -= usize::from(holding.legs == 0);
            usage.legs -= 1;
        }
        if holding.legs == 0 {
            self.calls.remove(&call);
        }
    }
}

/// Whether a call at `rank` may end one at `other` for its resources.
fn may_end(rank: Rank, may_preempt: bool, other: Rank) -> bool {
    match other.class {
        Class::Emergency | Class::System => false,
        Class::ImminentPeril => rank.class > other.class,
        Class::Normal => rank.class > other.class || (may_preempt && rank > other),
    }
}
