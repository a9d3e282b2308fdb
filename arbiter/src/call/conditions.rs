//! A call's emergency and imminent peril: who raised them, and what ends them.

use std::time::{Duration, Instant};

use crate::post::{About, Post};
use crate::{
    CallId, Class, Condition, Fact, GroupPolicy, LegId, News, Output, PerilUnderEmergency, Request,
    Rule, UserId, Verdict,
};

/// A condition that has been raised and not yet cancelled.
struct Standing {
    /// Never empty. Earliest first, each user once.
    initiators: Vec<UserId>,
    /// When this process learnt of it, and how old it was then.
    since: (Instant, Duration),
}

#[derive(Default)]
struct Slot {
    standing: Option<Standing>,
    limit: Option<Duration>,
}

impl Slot {
    fn expiry(&self) -> Option<Instant> {
        let (learnt, age) = self.standing.as_ref()?.since;
        Some(learnt + self.limit?.saturating_sub(age))
    }
}

pub(super) struct Conditions {
    call: CallId,
    emergency: Slot,
    peril: Slot,
    peril_under_emergency: PerilUnderEmergency,
}

impl Conditions {
    pub(super) fn new(call: CallId, policy: &GroupPolicy) -> Self {
        Self {
            call,
            emergency: Slot { standing: None, limit: policy.emergency_limit },
            peril: Slot { standing: None, limit: policy.peril_limit },
            peril_under_emergency: policy.peril_under_emergency,
        }
    }

    pub(super) fn set_policy(&mut self, policy: &GroupPolicy) {
        (self.emergency.limit, self.peril.limit) = (policy.emergency_limit, policy.peril_limit);
        self.peril_under_emergency = policy.peril_under_emergency;
    }

    pub(super) fn initiators(&self, condition: Condition) -> &[UserId] {
        let slot = match condition {
            Condition::Emergency => &self.emergency,
            Condition::ImminentPeril => &self.peril,
        };
        slot.standing.as_ref().map_or(&[], |standing| &standing.initiators)
    }

    /// The class that the conditions give the call.
    pub(super) fn class(&self) -> Class {
        self.highest(|initiators| !initiators.is_empty())
    }

    /// The class that they give a talker: that of what the talker raised.
    pub(super) fn class_of(&self, user: UserId) -> Class {
        self.highest(|initiators| initiators.contains(&user))
    }

    /// Returns the news, unless nothing has changed.
    pub(super) fn raise(
        &mut self,
        (user, leg): (UserId, LegId),
        condition: Condition,
        rule: Rule,
        post: &mut Post,
    ) -> Option<News> {
        let about = About::leg(user, leg, self.call);
        let clears = self.peril_under_emergency == PerilUnderEmergency::Clear;
        if clears && condition.class() < self.class() {
            post.decide(about, Verdict::Cleared(condition), Rule::EmergencyRules);
            return None;
        }
        if self.initiators(condition).contains(&user) {
            let group =
                self.call.group().filter(|_| rule == Rule::Authorised && post.is_clustered());
            group.inspect(|&it| post.output(Output::Keep(Fact::Renewed(it, condition, user))));
            return None;
        }
        let fresh = Standing { initiators: Vec::new(), since: (post.now, Duration::ZERO) };
        self.slot(condition).standing.get_or_insert(fresh).initiators.push(user);
        self.keep(condition, Some(user), post);
        post.decide(about, Verdict::Raised(condition), rule);
        if clears && condition == Condition::Emergency && self.peril.standing.is_some() {
            self.clear(about, Condition::ImminentPeril, Rule::EmergencyRules, post);
        }
        Some(News::Raised(condition, user))
    }

    /// An initiator withdraws their own part. Anyone else needs the right to cancel `for_others`.
    pub(super) fn cancel(
        &mut self,
        (user, leg): (UserId, Option<LegId>),
        condition: Condition,
        for_others: bool,
        post: &mut Post,
    ) -> Option<News> {
        let about = About { user: Some(user), leg, call: Some(self.call) };
        let rule = match self.slot(condition).standing.as_mut().map(|it| &mut it.initiators) {
            None => Err(Rule::NothingRaised),
            Some(initiators) if *initiators == [user] => Ok(Rule::LastPart),
            Some(initiators) if initiators.contains(&user) => {
                initiators.retain(|&initiator| initiator != user);
                self.keep(condition, Some(user), post);
                post.decide(about, Verdict::Withdrawn(condition), Rule::OwnPart);
                return Some(News::Withdrawn(condition, user));
            }
            Some(_) if for_others => Ok(Rule::CancelAny),
            Some(_) => Err(Rule::NoRight),
        };
        match rule {
            Ok(rule) => self.clear(about, condition, rule, post),
            Err(rule) => post.decide(about, Verdict::Refused(Request::Cancel), rule),
        }
        rule.ok().map(|_| News::Cleared(condition, Some(user)))
    }

    /// A non-member can withdraw their own part, and learns nothing else.
    pub(super) fn retract(
        &mut self,
        user: UserId,
        condition: Condition,
        post: &mut Post,
    ) -> Option<News> {
        if self.initiators(condition).contains(&user) {
            return self.cancel((user, None), condition, false, post);
        }
        let about = About { user: Some(user), leg: None, call: Some(self.call) };
        post.decide(about, Verdict::Refused(Request::Cancel), Rule::NotMember);
        None
    }

    pub(super) fn restore(
        &mut self,
        condition: Condition,
        initiators: Vec<UserId>,
        since: (Instant, Duration),
    ) {
        self.slot(condition).standing =
            (!initiators.is_empty()).then_some(Standing { initiators, since });
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        [&self.emergency, &self.peril].into_iter().filter_map(Slot::expiry).min()
    }

    /// Ends one condition whose time has run out.
    pub(super) fn handle_timeout(&mut self, post: &mut Post) -> Option<News> {
        let expired = |&it: &Condition| self.slot(it).expiry().is_some_and(|at| at <= post.now);
        let condition = Condition::ALL.into_iter().find(expired)?;
        let about = About { call: Some(self.call), ..About::default() };
        self.clear(about, condition, Rule::TimeLimit, post);
        Some(News::Cleared(condition, None))
    }

    fn clear(&mut self, about: About, condition: Condition, rule: Rule, post: &mut Post) {
        self.slot(condition).standing = None;
        self.keep(condition, about.user, post);
        post.decide(about, Verdict::Cleared(condition), rule);
    }

    /// A group's conditions outlive its call. A private call's end with it.
    fn keep(&mut self, condition: Condition, by: Option<UserId>, post: &mut Post) {
        let Some(group) = self.call.group() else { return };
        let (initiators, age) = match &self.slot(condition).standing {
            Some(Standing { initiators, since: (learnt, age) }) => {
                (initiators.clone(), *age + post.now.saturating_duration_since(*learnt))
            }
            None => (Vec::new(), Duration::ZERO),
        };
        post.output(Output::Keep(Fact::Condition { group, condition, initiators, age, by }));
    }

    fn highest(&self, applies: impl Fn(&[UserId]) -> bool) -> Class {
        let found = Condition::ALL.into_iter().find(|&it| applies(self.initiators(it)));
        found.map_or(Class::Normal, Condition::class)
    }

    fn slot(&mut self, condition: Condition) -> &mut Slot {
        match condition {
            Condition::Emergency => &mut self.emergency,
            Condition::ImminentPeril => &mut self.peril,
        }
    }
}
