//! One user listens to another, or makes their device transmit.
//!
//! Listening is between the two users alone. No call and no desk knows of it, so it takes no seat,
//! and nothing that a call's members are told can depend on it.

mod audience;
mod ears;
mod microphone;
mod remote;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::audience::Audience;
use self::ears::Ears;
pub(super) use self::microphone::grant;
use self::remote::Errand;
use super::leg::{Device, Leg, Origin, Phase, Place};
use super::profile::Profile;
use super::telling;
use super::terminals::Terminals;
use crate::post::{About, Post, ToUser};
use crate::{
    Answer, CallId, Client, Dial, Input, LegId, Listening, Monitor, News, Rank, Reason, RemoteCall,
    Request, Rule, Source, Status, UserId, Verdict, Way,
};

/// What passes between the two users.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Word {
    /// This user's leg would like to listen.
    Listen(UserId, LegId, Way),
    /// It has stopped.
    Stop(LegId),
    /// What there is for that leg to hear.
    Hear(LegId, Vec<Sound>),
    /// There will be no more.
    Over(LegId, Rule),
    /// This user would like to be listened to.
    Offer(UserId),
    /// This user asks for a call.
    Call(UserId, RemoteCall),
    /// The same from another node, where a refusal would not be seen.
    CallFromAfar(UserId, RemoteCall),
    /// Whether that call was made.
    Outcome(RemoteCall, bool),
}

/// Something that a user says or hears, and the call that it is part of.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sound {
    source: Source,
    status: Arc<Status>,
    is_own: bool,
}

/// A user, as each part of their monitoring works with them.
pub(super) struct Party<'a> {
    pub(super) profile: &'a Profile,
    pub(super) terminals: &'a mut Terminals,
    pub(super) post: &'a mut Post,
}

impl Party<'_> {
    fn say(&mut self, to: UserId, word: Word) {
        self.post.user(to, ToUser::Monitoring(word));
    }

    fn end(&mut self, leg: LegId, rule: Rule) {
        self.terminals.end(leg, rule.into(), self.profile, self.post);
    }

    fn add(&mut self, leg: Leg) {
        self.post.covert.insert((self.profile.id, leg.id));
        self.terminals.legs.push(leg);
    }

    /// Answers `id`, if it has dialled and is waiting for that.
    fn admit(&mut self, id: LegId) {
        let waiting = |leg: &&mut Leg| leg.phase == Phase::Waiting;
        let Some(leg) = self.terminals.leg_mut(id).filter(waiting) else { return };
        leg.phase = Phase::Up;
        let admitted = Verdict::Admitted { status: None, late: false };
        self.post.decide(leg.about(self.profile.id), admitted, Rule::Authorised);
        telling::catch_up(self.profile, leg, News::Standing, self.post);
    }

    /// The user's newest radio, or else their newest phone. A console is never opened from afar.
    fn device(&self) -> Option<&Device> {
        let devices = self.terminals.devices.iter().filter(|it| it.client != Client::Console);
        devices.max_by_key(|device| device.client == Client::Radio)
    }

    /// Calls that device on behalf of `by`.
    fn ring(&mut self, by: UserId, place: fn(Client) -> Place, answer: Answer) -> Option<LegId> {
        let &Device { id: device, client, .. } = self.device()?;
        let (id, user) = (self.post.new_leg(), self.profile.id);
        let leg = Leg::new(id, (client, Some(device)), Origin::Called(answer), place(client));
        self.add(Leg { phase: Phase::Ringing, ..leg });
        let invited = Verdict::Invited(device, Arc::new(between(id, by, user)), answer);
        self.post.decide(About::leg(user, id, None), invited, Rule::Callee);
        Some(id)
    }
}

/// What a device takes for a private call, though there is none.
fn between(leg: LegId, caller: UserId, callee: UserId) -> Status {
    let status = Status::off(CallId::Private(leg), Rank::default());
    Status { caller: Some(caller), callee: Some(callee), ..status }
}

#[derive(Default)]
pub(super) struct Monitoring {
    ears: Ears,
    audience: Audience,
    /// Boxed, since every user would otherwise have room for one.
    errand: Option<Box<Errand>>,
}

impl Monitoring {
    pub(super) fn dial(&mut self, dial: &Dial, wish: Listening, me: &mut Party<'_>) {
        let refusal = match () {
            () if !wish.authorised => Some(Rule::NoAuthority),
            () if self.ears.is_full() => Some(Rule::TooManyCalls),
            () if wish.way == Way::Offered && self.audience.is_overheard() => Some(Rule::Busy),
            () => None,
        };
        if let Some(rule) = refusal {
            let about = About::leg(me.profile.id, dial.leg, None);
            let refused = Verdict::Refused(Request::Listen);
            return me.post.decide(about, refused, Reason::from(rule).by(wish.user));
        }
        let leg = |place| Leg::dialled(dial, place);
        if wish.way == Way::Offered {
            me.add(leg(microphone::place(dial.client)));
            self.audience.offer(dial.leg, me);
            me.say(wish.user, Word::Offer(me.profile.id));
        } else {
            me.add(leg(Place::Listening));
            self.ears.open(dial.leg, wish.user, wish.way, me);
        }
    }

    pub(super) fn listens_on(&self, leg: LegId) -> bool {
        self.ears.has(leg)
    }

    /// Takes note of an input that is carried out elsewhere.
    pub(super) fn observe(&mut self, input: &Input) {
        match *input {
            Input::Left(leg, _) => self.audience.left(leg),
            Input::Press(leg, _) => self.ears.turn(leg),
            _ => {}
        }
    }

    pub(super) fn act(&mut self, monitor: Monitor, me: &mut Party<'_>) {
        match monitor {
            Monitor::Revoke(leg) => {
                self.ears.close(leg, Rule::NoAuthority, me);
                self.audience.revoke(leg, me);
            }
            Monitor::Call(order) => remote::ask(order, me),
            Monitor::Outcome(made) => remote::report(&mut self.errand, made, me),
        }
    }

    pub(super) fn receive(&mut self, word: Word, me: &mut Party<'_>) {
        match word {
            Word::Listen(user, leg, way) => self.audience.admit(user, leg, way, me),
            Word::Stop(leg) => self.audience.remove(leg, me),
            Word::Hear(leg, sounds) => self.ears.hear(leg, sounds, me),
            Word::Over(leg, rule) => self.ears.close(leg, rule, me),
            Word::Offer(user) => self.ears.take_offer(user, me),
            Word::Call(by, order) => _ = remote::consider(&mut self.errand, by, order, me),
            Word::CallFromAfar(by, order) => {
                if !remote::consider(&mut self.errand, by, order, me) {
                    me.say(by, Word::Outcome(order, false));
                }
            }
            Word::Outcome(order, made) => remote::learn(order, made, me),
        }
    }

    pub(super) fn settle(&mut self, me: &mut Party<'_>) {
        self.ears.settle(me);
        let user = me.profile.id;
        let own = (user, LegId(0))..=(user, LegId(u64::MAX));
        let in_the_open =
            |&(_, leg): &_| me.terminals.leg(leg).is_none_or(|it| it.call().is_some());
        me.post.covert.extract_if(own, in_the_open).for_each(drop);
        if !self.audience.is_empty() || self.errand.is_some() {
            me.post.attentive.insert(user);
        }
    }

    /// Acts on how the user's calls have come to stand. A leg feeds one source at a time, so a
    /// microphone opened on stale news would take a talker off the air.
    pub(super) fn review(&mut self, me: &mut Party<'_>) {
        remote::review(&mut self.errand, me);
        self.audience.review(me);
    }
}
