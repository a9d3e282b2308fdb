//! One floor: who talks, who waits, and who is cut off (TS 24.380 6.3.4).

use std::cmp::{Ordering, Reverse};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::post::{About, FloorRequest, Post, ToUser};
use crate::{
    Burst, CallId, Class, FloorPolicy, LegId, Notice, Rank, Reason, Route, Rule, Source, UserId,
    Verdict,
};

/// A leg's request for the floor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub(crate) user: UserId,
    pub(crate) leg: LegId,
    /// The talker's own class, not the call's. The call fills it in.
    pub(crate) class: Class,
    pub(crate) priority: u8,
    pub(crate) may_override: bool,
    pub(crate) top_of_queue: bool,
    pub(crate) queues: bool,
    /// When its user began to speak. Only their own node knows.
    #[serde(skip)]
    pub(crate) since: Option<Instant>,
}

impl Claim {
    fn rank(&self) -> Rank {
        Rank::new(self.class, self.priority)
    }

    /// Urgent talkers of one class never cut each other off, whatever their rights.
    pub(super) fn overrides(&self, priority: u8) -> bool {
        self.class == Class::Normal && self.may_override && self.priority > priority
    }

    fn against(&self, rule: Rule, other: &Self) -> Reason {
        Reason::from(rule).by(other.user).comparing(self.rank(), other.rank())
    }
}

/// Whether `challenger` takes the floor from `talker` without waiting.
fn preempts(challenger: &Claim, talker: &Claim) -> Option<Rule> {
    match challenger.class.cmp(&talker.class) {
        Ordering::Greater => Some(Rule::HigherClass),
        Ordering::Equal if challenger.overrides(talker.priority) => Some(Rule::Override),
        _ => None,
    }
}

struct Waiter {
    claim: Claim,
    /// The rule by which it has cut the talker off, who is finishing within the grace time.
    cut_in: Option<Rule>,
}

impl Waiter {
    /// Sorts first to last. The sort is stable, so age settles what this does not.
    fn order(&self) -> impl Ord + use<> {
        let claim = &self.claim;
        Reverse((claim.class, self.cut_in.is_some(), claim.top_of_queue, claim.priority))
    }
}

struct Talk {
    claim: Claim,
    serial: u64,
    /// T1 runs from here.
    last_audio: Instant,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    Granted,
    /// T2 runs out then.
    Talking(Instant),
    /// T3 runs out then.
    Revoked(Instant),
}

pub(super) struct Floor {
    call: CallId,
    policy: FloorPolicy,
    /// The rank at which the call's audio is carried.
    rank: Rank,
    talk: Option<Talk>,
    queue: Vec<Waiter>,
    /// T9, for each user who overran.
    barred: Vec<(UserId, Instant)>,
    /// The call waits for acknowledgements, and so do normal requests.
    shut: bool,
}

impl Floor {
    pub(super) fn new(call: CallId, policy: FloorPolicy) -> Self {
        let (queue, barred) = (Vec::new(), Vec::new());
        Self { call, policy, rank: Rank::default(), talk: None, queue, barred, shut: false }
    }

    pub(super) fn set_policy(&mut self, policy: FloorPolicy) {
        self.policy = policy;
    }

    pub(super) fn burst(&self) -> Option<Burst> {
        let Talk { claim, serial, .. } = self.talk.as_ref()?;
        Some(Burst { user: claim.user, leg: claim.leg, class: claim.class, serial: *serial })
    }

    pub(super) fn queue(&self) -> impl Iterator<Item = UserId> {
        self.queue.iter().map(|waiter| waiter.claim.user)
    }

    /// Whether audio has come from the talker.
    pub(super) fn has_audio(&self) -> bool {
        self.talk.as_ref().is_some_and(|talk| matches!(talk.stage, Stage::Talking(_)))
    }

    /// 0 if `leg` is talking, or else its place in the queue.
    pub(super) fn turn(&self, leg: LegId) -> Option<usize> {
        let talks = |it: &Talk| it.claim.leg == leg && !matches!(it.stage, Stage::Revoked(_));
        let place = || self.position(leg).map(|(place, _)| place);
        self.talk.as_ref().is_some_and(talks).then_some(0).or_else(place)
    }

    pub(super) fn handle(&mut self, request: FloorRequest, post: &mut Post) {
        match request {
            FloorRequest::Press(claim) => self.press(claim, post),
            FloorRequest::Release(leg) => self.release(leg, Rule::OwnRelease, post),
            FloorRequest::Position(user, leg) => {
                post.user(user, ToUser::Tell(leg, Notice::Position(self.position(leg))));
            }
            FloorRequest::Audio(leg) => self.audio(leg, post.now),
        }
    }

    pub(super) fn press(&mut self, claim: Claim, post: &mut Post) {
        self.barred.retain(|&(_, until)| until > post.now);
        if claim.class == Class::Normal && self.barred.iter().any(|&(user, _)| user == claim.user) {
            return self.deny(&claim, Rule::RetryAfter, post);
        }
        let is_talker = self.burst().is_some_and(|burst| burst.leg == claim.leg);
        if self.shut && claim.class == Class::Normal && !is_talker {
            return self.defer(claim, post);
        }
        let Some(talk) = &self.talk else {
            return self.grant(claim, claim.since, Rule::FloorFree.into(), post);
        };
        let talker = talk.claim;
        if talker.leg == claim.leg {
            return self.repeat_grant(talk, post);
        }
        match preempts(&claim, &talker) {
            Some(rule) => {
                self.enqueue(claim, Some(rule));
                self.cut_off(&claim, rule, post);
            }
            None if !claim.queues => {
                return self.deny(&claim, claim.against(Rule::FloorTaken, &talker), post);
            }
            None => self.enqueue(claim, None),
        }
        self.trim_queue(post);
        if let Some((position, priority)) = self.position(claim.leg).filter(|_| claim.queues) {
            let reason = claim.against(Rule::FloorTaken, &talker);
            post.decide(self.about(&claim), Verdict::Queued { position, priority }, reason);
        }
    }

    pub(super) fn shut(&mut self) {
        self.shut = true;
    }

    /// The caller's `opening` request goes before those that have queued meanwhile.
    pub(super) fn open(&mut self, opening: Option<Claim>, post: &mut Post) {
        self.shut = false;
        opening.into_iter().for_each(|claim| self.press(Claim { since: None, ..claim }, post));
        if self.talk.is_none() && !self.queue.is_empty() {
            let Waiter { claim, .. } = self.queue.remove(0);
            self.grant(claim, None, Rule::HeadOfQueue.into(), post);
        }
    }

    fn defer(&mut self, claim: Claim, post: &mut Post) {
        if !claim.queues {
            return self.deny(&claim, Rule::Awaited, post);
        }
        self.enqueue(claim, None);
        self.trim_queue(post);
        if let Some((position, priority)) = self.position(claim.leg) {
            post.decide(self.about(&claim), Verdict::Queued { position, priority }, Rule::Awaited);
        }
    }

    pub(super) fn deny(&self, claim: &Claim, reason: impl Into<Reason>, post: &mut Post) {
        post.decide(self.about(claim), Verdict::Denied, reason);
    }

    /// Takes `leg` off the floor or out of the queue.
    pub(super) fn release(&mut self, leg: LegId, rule: Rule, post: &mut Post) {
        if let Some(talk) = self.talk.take_if(|talk| talk.claim.leg == leg) {
            post.decide(self.about(&talk.claim), Verdict::Released, rule);
            post.route(Route::Close(Source::Floor(self.call)));
            self.grant_next(&talk.claim, post);
        } else if let Some(at) = self.queue.iter().position(|waiter| waiter.claim.leg == leg) {
            let waiter = self.queue.remove(at);
            post.decide(self.about(&waiter.claim), Verdict::Released, rule);
        }
    }

    /// Takes the floor from its talker at once.
    pub(super) fn revoke(&mut self, rule: Rule, post: &mut Post) {
        self.stop(rule.into(), Duration::ZERO, post);
    }

    /// Empties the floor of a call that is ending.
    pub(super) fn clear(&mut self, post: &mut Post) {
        self.queue.clear();
        self.shut = false;
        if self.talk.take().is_some() {
            post.route(Route::Cut(Source::Floor(self.call)));
        }
    }

    /// Gives the call's audio its rank, and the talker and the queue their classes. Follow it with
    /// [`Self::settle`], after any request that came with the change.
    pub(super) fn rerank(&mut self, rank: Rank, class: impl Fn(&Claim) -> Class, post: &mut Post) {
        let changed = std::mem::replace(&mut self.rank, rank) != rank;
        if let Some(talk) = &mut self.talk {
            if changed {
                post.route(Route::Rerank(Source::Floor(self.call), rank));
            }
            let class = class(&talk.claim);
            if class > talk.claim.class {
                // Whoever raises a condition has a whole burst to say why.
                (talk.stage, talk.last_audio) = (Stage::Granted, post.now);
            }
            talk.claim.class = class;
        }
        for waiter in &mut self.queue {
            waiter.claim.class = class(&waiter.claim);
        }
        self.queue.sort_by_key(Waiter::order);
    }

    /// No lower class talks while a higher one waits.
    pub(super) fn settle(&mut self, post: &mut Post) {
        if let (Some(talk), Some(head)) = (&self.talk, self.queue.first_mut())
            && head.claim.class > talk.claim.class
        {
            head.cut_in = Some(Rule::HigherClass);
            let challenger = head.claim;
            self.cut_off(&challenger, Rule::HigherClass, post);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        let talk = self.talk.as_ref()?;
        let silence = talk.last_audio + self.policy.end_of_media;
        Some(match talk.stage {
            Stage::Granted => silence,
            Stage::Talking(until) | Stage::Revoked(until) => silence.min(until),
        })
    }

    pub(super) fn handle_timeout(&mut self, post: &mut Post) {
        let Some(&Talk { claim, last_audio, stage, .. }) = self.talk.as_ref() else { return };
        match stage {
            Stage::Revoked(until) if until <= post.now => {
                self.release(claim.leg, Rule::GraceOver, post);
            }
            _ if last_audio + self.policy.end_of_media <= post.now => {
                self.release(claim.leg, Rule::NoMedia, post);
            }
            Stage::Talking(until) if until <= post.now => {
                if !self.policy.retry_after.is_zero() {
                    let until = post.now + self.policy.grace + self.policy.retry_after;
                    self.barred.push((claim.user, until));
                }
                self.stop(Rule::TalkLimit.into(), self.policy.grace, post);
            }
            _ => {}
        }
    }

    fn audio(&mut self, leg: LegId, now: Instant) {
        if let Some(talk) = self.talk.as_mut().filter(|talk| talk.claim.leg == leg) {
            talk.last_audio = now;
            if let Stage::Granted = talk.stage {
                talk.stage = Stage::Talking(now + self.policy.talk_limit);
            }
        }
    }

    fn grant(&mut self, claim: Claim, since: Option<Instant>, reason: Reason, post: &mut Post) {
        // It may have queued while the floor was shut, and have raised a condition since.
        self.queue.retain(|waiter| waiter.claim.leg != claim.leg);
        let (serial, last_audio) = (post.new_serial(), post.now);
        self.talk = Some(Talk { claim, serial, last_audio, stage: Stage::Granted });
        let (source, since) = (Source::Floor(self.call), since.unwrap_or(post.now));
        post.route(Route::Open { source, leg: claim.leg, rank: self.rank, since, echo: false });
        let verdict = Verdict::Granted { limit: self.policy.talk_limit, priority: claim.priority };
        post.decide(self.about(&claim), verdict, reason);
    }

    fn repeat_grant(&self, talk: &Talk, post: &mut Post) {
        let limit = match talk.stage {
            Stage::Granted => self.policy.talk_limit,
            Stage::Talking(until) => until.saturating_duration_since(post.now),
            Stage::Revoked(_) => return,
        };
        let verdict = Verdict::Granted { limit, priority: talk.claim.priority };
        post.decide(self.about(&talk.claim), verdict, Rule::AlreadyTalking);
    }

    fn grant_next(&mut self, previous: &Claim, post: &mut Post) {
        if self.queue.first().is_none_or(|head| self.shut && head.claim.class == Class::Normal) {
            return;
        }
        let Waiter { claim, cut_in } = self.queue.remove(0);
        // What someone said while they waited their turn was not meant to be heard.
        let (since, reason) = match cut_in {
            Some(rule) => (claim.since, claim.against(rule, previous)),
            None => (None, Rule::HeadOfQueue.into()),
        };
        self.grant(claim, since, reason, post);
    }

    fn cut_off(&mut self, challenger: &Claim, rule: Rule, post: &mut Post) {
        if let Some(talk) = &self.talk {
            self.stop(talk.claim.against(rule, challenger), self.policy.preemption_grace, post);
        }
    }

    /// Tells the talker to stop, and takes the floor away after `grace`.
    fn stop(&mut self, reason: Reason, grace: Duration, post: &mut Post) {
        let Some(talk) = &mut self.talk else { return };
        let (claim, until) = (talk.claim, post.now + grace);
        match talk.stage {
            Stage::Revoked(earlier) if earlier <= until => return,
            _ => talk.stage = Stage::Revoked(until),
        }
        post.decide(self.about(&claim), Verdict::Revoked, reason);
        if grace.is_zero() {
            self.talk = None;
            post.route(Route::Cut(Source::Floor(self.call)));
            self.grant_next(&claim, post);
        }
    }

    /// A repeated request keeps its age.
    fn enqueue(&mut self, claim: Claim, cut_in: Option<Rule>) {
        match self.queue.iter_mut().find(|waiter| waiter.claim.leg == claim.leg) {
            Some(waiter) => *waiter = Waiter { claim, cut_in },
            None => self.queue.push(Waiter { claim, cut_in }),
        }
        self.queue.sort_by_key(Waiter::order);
    }

    /// A full queue loses its last normal request. Urgent ones always have a place: there is at
    /// most one for each leg.
    fn trim_queue(&mut self, post: &mut Post) {
        while self.queue.len() > self.policy.queue_depth
            && let Some(last) =
                self.queue.pop_if(|last| last.claim.class == Class::Normal && last.cut_in.is_none())
        {
            self.deny(&last.claim, Rule::QueueFull, post);
        }
    }

    fn position(&self, leg: LegId) -> Option<(usize, u8)> {
        let mut places = self.queue.iter().zip(1..);
        let (waiter, position) = places.find(|(waiter, _)| waiter.claim.leg == leg)?;
        Some((position, waiter.claim.priority))
    }

    fn about(&self, claim: &Claim) -> About {
        About::leg(claim.user, claim.leg, self.call)
    }
}
