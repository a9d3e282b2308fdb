//! The user's half of the state: devices, legs, the emergency state, and what they hear.

mod acknowledge;
mod alert;
mod cancel;
mod console;
mod dial;
mod hearing;
mod leg;
mod membership;
mod monitoring;
mod profile;
mod raise;
mod replay;
mod resume;
mod secrecy;
mod summons;
mod telling;
mod terminals;

use std::sync::Arc;

use self::acknowledge::Owed;
use self::console::Consoles;
pub(crate) use self::monitoring::Word;
use self::monitoring::{Monitoring, Party};
use self::profile::Profile;
use self::raise::Cause;
use self::replay::Cue;
use self::terminals::Terminals;
use crate::call::Offer;
use crate::cluster::Whereabouts;
use crate::post::{About, Mail, Post, Presence, ToAlerts, ToCall, ToUser};
use crate::{
    Class, Client, Condition, DeviceId, GroupId, Input, LegId, News, Notice, Recipient, Rule, Seat,
    Status, Survivor, Target, UserId, UserPolicy, UserView, Verdict,
};

pub(crate) struct User {
    profile: Profile,
    terminals: Terminals,
    consoles: Consoles,
    owed: Owed,
    monitoring: Monitoring,
}

impl User {
    pub(crate) fn new(id: UserId, policy: UserPolicy) -> Self {
        Self {
            profile: Profile::new(id, policy),
            terminals: Terminals::default(),
            consoles: Consoles::default(),
            owed: Owed::default(),
            monitoring: Monitoring::default(),
        }
    }

    pub(crate) fn in_emergency(&self) -> bool {
        self.profile.in_emergency()
    }

    pub(crate) fn may_claim(&self, condition: Condition, post: &mut Post) -> bool {
        let Err((request, rule)) = raise::may_raise(&self.profile, condition) else { return true };
        let about = About { user: Some(self.profile.id), leg: None, call: None };
        post.decide(about, Verdict::Refused(request), rule);
        false
    }

    pub(crate) fn position(&self) -> Option<crate::Position> {
        self.profile.position()
    }

    /// Where one of their devices last said that they were.
    pub(crate) fn reported_position(&self) -> Option<crate::Position> {
        self.profile.reported()
    }

    pub(crate) fn whereabouts(&self) -> Whereabouts {
        let Terminals { devices, legs, .. } = &self.terminals;
        Whereabouts {
            registered: devices.iter().filter(|it| it.client != Client::Console).count(),
            has_devices: !devices.is_empty(),
            has_legs: !legs.is_empty(),
            is_seen: self.profile.is_seen(),
        }
    }

    pub(crate) fn view(&self) -> UserView {
        UserView {
            following: self.profile.affiliations().collect(),
            is_there: self.profile.is_seen(),
            in_emergency: self.in_emergency(),
            position: self.profile.position(),
        }
    }

    pub(crate) fn restore(
        &mut self,
        state: (Option<GroupId>, bool),
        left: Vec<GroupId>,
        post: &mut Post,
    ) {
        self.profile.restore(state, left, post);
        membership::end_strays(&self.profile, &mut self.terminals, post);
        self.settle(post);
    }

    pub(crate) fn seat(&self, leg: LegId) -> Option<Seat> {
        resume::seat(&self.profile, self.terminals.leg(leg)?)
    }

    pub(crate) fn expect(&mut self, survivor: &Survivor, post: &mut Post) {
        resume::expect(&self.profile, &mut self.terminals, survivor, post);
        self.settle(post);
    }

    pub(crate) fn seek(&mut self, survivor: &Survivor, quiet: bool, post: &mut Post) {
        resume::seek(&self.profile, &mut self.terminals, (survivor, quiet), post);
        self.settle(post);
    }

    pub(crate) fn set_policy(&mut self, policy: UserPolicy, post: &mut Post) {
        membership::adopt(&mut self.profile, &mut self.terminals, policy, post);
        self.consoles.review(&mut self.profile, &self.terminals, post);
        self.settle(post);
    }

    /// Takes away the user's legs, devices, groups and rights. What they raised stands.
    pub(crate) fn remove(&mut self, post: &mut Post) {
        self.terminals.devices.clear();
        self.profile.forget();
        for leg in self.terminals.find(|_| true) {
            self.terminals.end(leg, Rule::Removed.into(), &self.profile, post);
        }
        self.set_policy(UserPolicy::nobody(), post);
    }

    /// Acts on something that the user did.
    pub(crate) fn act(&mut self, input: Input, post: &mut Post) {
        let (profile, terminals) = (&mut self.profile, &mut self.terminals);
        let mut newcomer = None;
        self.monitoring.observe(&input);
        match input {
            Input::Register { device, client, max_bursts, fresh } => {
                if fresh {
                    terminals.unregister(device);
                }
                newcomer = terminals.register(device, client, max_bursts).then_some(device);
                self.consoles.review(profile, terminals, post);
            }
            Input::Identify(leg, device) => {
                terminals.leg_mut(leg).into_iter().for_each(|it| it.device = Some(device))
            }
            Input::Unregister(device) => {
                terminals.unregister(device);
                self.consoles.review(profile, terminals, post);
            }
            Input::Tune(device, groups) => {
                self.consoles.tune(device, groups);
                self.consoles.review(profile, terminals, post);
            }
            Input::Dial(dial @ crate::Dial { target: Target::Listen(wish), .. }) => {
                self.monitoring.dial(&dial, wish, &mut Party { profile, terminals, post });
            }
            Input::Monitor(it) => self.monitoring.act(it, &mut Party { profile, terminals, post }),
            Input::Acknowledge(group) => self.owed.acknowledge(profile.id, group, post),
            Input::Dial(dial) => dial::dial(profile, terminals, dial, post),
            Input::Recall(device, group) => {
                _ = resume::recall(profile, terminals, (device, group), post)
            }
            Input::Ringing(leg) => terminals.pass_on(leg, ToCall::Ringing, post),
            Input::Answered(leg) => terminals.answered(leg, profile, post),
            Input::Encrypted(leg, encrypted) => terminals
                .leg_mut(leg)
                .into_iter()
                .for_each(|it| it.secrecy.encrypted = Some(encrypted)),
            Input::Held(leg, held) => terminals.hold(leg, held, profile, post),
            Input::Left(leg, departure) => terminals.left(leg, departure, profile, post),
            Input::Press(leg, press) => raise::press(profile, terminals, leg, press, post),
            Input::Release(leg) => terminals.release(leg, post),
            Input::AskPosition(leg) => terminals.ask_position(leg, profile, post),
            Input::Audio(leg) => return terminals.audio(leg, post),
            Input::Replay(leg) if self.owed.acknowledge_on(profile.id, leg, post) => {}
            Input::Replay(leg) if self.monitoring.listens_on(leg) => {}
            Input::Replay(leg) => terminals.cue(leg, Cue::Asked),
            Input::Replayed { leg, clip, played } => {
                terminals.cue(leg, Cue::Ended { clip, played })
            }
            Input::Raise { leg, condition, press, alert } => {
                raise::raise(
                    profile,
                    terminals,
                    leg,
                    Cause::Asked { condition, alert },
                    press,
                    post,
                );
            }
            Input::Cancel(cancel) => cancel::cancel(profile, terminals, cancel, post),
            Input::Alert { client, leg, target } => {
                alert::alert(
                    profile,
                    leg.and_then(|leg| terminals.line(leg)),
                    client,
                    target,
                    post,
                );
            }
            Input::Locate(position) => profile.locate(position),
            Input::Affiliate(group, wanted) => {
                membership::affiliate(profile, terminals, (group, wanted), post)
            }
        }
        self.settle(post);
        newcomer.into_iter().for_each(|device| self.ask_for_greetings(device, post));
    }

    /// Acts on a message from a call, a desk or another user.
    pub(crate) fn receive(&mut self, message: ToUser, post: &mut Post) {
        let (profile, terminals) = (&mut self.profile, &mut self.terminals);
        match message {
            ToUser::Status(status, news) => self.follow(&status, news, post),
            ToUser::Greeting(status, None) => {
                if let Some(condition) = status.condition() {
                    telling::news(profile, terminals, &status, News::Standing(condition), post);
                }
            }
            ToUser::Greeting(status, Some(device)) => {
                telling::standing(
                    profile,
                    &status,
                    Recipient::Device(device),
                    News::Standing,
                    post,
                );
            }
            ToUser::Entered { leg, status, late } => {
                terminals.entered(leg, &status, late, profile, post);
            }
            ToUser::End(leg, call, reason) => terminals.put_out(leg, call, reason, profile, post),
            ToUser::Offer(offer) => self.consider(offer, post),
            ToUser::Reachable(offer) => {
                if terminals.leg(offer.ticket.leg).is_some() {
                    post.mail.push_back(Mail::Open(offer));
                }
            }
            ToUser::Ring(status, answer) => {
                profile.learn(&status);
                summons::ring(profile, terminals, &status, answer, post);
            }
            ToUser::Unheard(other) => alert::in_place_of_call(profile, other, post),
            ToUser::Yield(status) => terminals.yield_to(&status, profile, post),
            ToUser::Tell(leg, notice) => {
                if terminals.leg(leg).is_some() {
                    post.tell(profile.id, Recipient::Leg(leg), notice);
                }
            }
            ToUser::Poll(group, poll) => self.owed.poll(profile, group, &poll, post),
            ToUser::PollOver(group) => _ = self.owed.forget(group),
            ToUser::Monitoring(word) => {
                self.monitoring.receive(word, &mut Party { profile, terminals, post });
            }
            ToUser::Alert(news) => telling::alert(profile, terminals, news, post),
        }
        self.settle(post);
    }

    /// Does what had to wait until the post was empty.
    pub(crate) fn review(&mut self, post: &mut Post) {
        let (profile, terminals) = (&self.profile, &mut self.terminals);
        self.monitoring.review(&mut Party { profile, terminals, post });
        self.settle(post);
        post.attentive.remove(&self.profile.id);
    }

    fn follow(&mut self, status: &Arc<Status>, news: Option<News>, post: &mut Post) {
        if !self.profile.learn(status) {
            return;
        }
        let Some(news) = news else { return };
        telling::news(&self.profile, &self.terminals, status, news, post);
        if matches!(news, News::Withdrawn(..) | News::Cleared(..))
            && status.call.group().is_some()
            && !status.has_initiator(self.profile.id)
        {
            self.terminals.return_from(status.call, &self.profile, post);
        }
    }

    /// A call that cannot reach anyone is turned away before it takes resources from another.
    fn consider(&self, offer: Box<Offer>, post: &mut Post) {
        let class = if offer.emergency.is_some() { Class::Emergency } else { Class::Normal };
        if summons::can_ring(&self.profile, &self.terminals, &offer.ticket, class) {
            post.user(offer.ticket.user, ToUser::Reachable(offer));
        } else {
            post.turn_away(&offer.ticket, Rule::Unreachable);
            if offer.emergency.is_some() {
                post.user(offer.ticket.user, ToUser::Unheard(self.profile.id));
            }
        }
    }

    /// Brings the user's groups, legs and ears up to date with what the user now knows.
    fn settle(&mut self, post: &mut Post) {
        secrecy::enforce(&mut self.profile, &mut self.terminals, post);
        self.terminals.retire_idle_legs(&self.profile, post);
        self.report_presence(post);
        summons::answer(&self.profile, &mut self.terminals, post);
        hearing::update(&self.profile, &mut self.terminals, post);
        let (profile, terminals) = (&self.profile, &mut self.terminals);
        self.consoles.update(profile, terminals, post);
        self.owed.settle(profile.id, terminals, post);
        self.monitoring.settle(&mut Party { profile, terminals, post });
    }

    fn report_presence(&mut self, post: &mut Post) {
        let presence = match self.terminals.presence() {
            Presence::Away | Presence::Unseen if self.profile.has_raised_anything() => {
                Presence::Affiliated
            }
            presence => presence,
        };
        self.profile.set_presence(presence, post);
    }

    /// A device that registers is told of the regroups, conditions and alerts that stand.
    fn ask_for_greetings(&self, device: DeviceId, post: &mut Post) {
        for regroup in self.profile.regroups() {
            post.tell(self.profile.id, Recipient::Device(device), Notice::Regrouped(regroup));
        }
        for group in self.profile.affiliations() {
            post.call(group, ToCall::Greet(self.profile.id, Some(device)));
        }
        post.alerts(ToAlerts::Greet(self.profile.id, device));
    }
}
