//! The listener's side: the legs that listen to another user, and what each of them hears.

use std::sync::Arc;

use super::{Party, Sound, Word};
use crate::post::About;
use crate::user::hearing;
use crate::user::leg::{Leg, Place};
use crate::user::profile::Profile;
use crate::{Answer, Class, Client, LegId, Mode, Rule, Side, Source, Status, UserId, Verdict, Way};

/// More than one person can follow.
const MAX_EARS: usize = 16;

struct Ear {
    leg: LegId,
    target: UserId,
    way: Way,
    sounds: Vec<Sound>,
}

#[derive(Default)]
pub(super) struct Ears(Vec<Ear>);

impl Ears {
    pub(super) fn is_full(&self) -> bool {
        self.0.len() >= MAX_EARS
    }

    pub(super) fn has(&self, leg: LegId) -> bool {
        self.0.iter().any(|ear| ear.leg == leg)
    }

    pub(super) fn open(&mut self, leg: LegId, target: UserId, way: Way, me: &mut Party<'_>) {
        let about = About::leg(me.profile.id, leg, None);
        me.post.decide(about, Verdict::Listening(target, way), Rule::Authorised);
        me.say(target, Word::Listen(me.profile.id, leg, way));
        self.0.push(Ear { leg, target, way, sounds: Vec::new() });
    }

    pub(super) fn take_offer(&mut self, target: UserId, me: &mut Party<'_>) {
        if !self.is_full()
            && let Some(leg) = me.ring(target, |_| Place::Listening, Answer::ToListen)
        {
            self.open(leg, target, Way::Offered, me);
        }
    }

    pub(super) fn hear(&mut self, leg: LegId, sounds: Vec<Sound>, me: &mut Party<'_>) {
        if let Some(ear) = self.0.iter_mut().find(|ear| ear.leg == leg) {
            ear.sounds = sounds;
            me.admit(leg);
        }
    }

    /// Audio is never mixed, so the talk key picks the other direction of a full-duplex call.
    pub(super) fn turn(&mut self, leg: LegId) {
        for ear in self.0.iter_mut().filter(|ear| ear.leg == leg) {
            if let Way::Discreet(side) = &mut ear.way {
                *side = if *side == Side::Says { Side::Hears } else { Side::Says };
            }
        }
    }

    pub(super) fn close(&mut self, leg: LegId, rule: Rule, me: &mut Party<'_>) {
        for ear in self.0.extract_if(.., |ear| ear.leg == leg) {
            me.end(leg, rule);
            ear.stop(rule, me);
        }
    }

    pub(super) fn settle(&mut self, me: &mut Party<'_>) {
        self.0.retain(|ear| {
            match me.terminals.leg(ear.leg).map(|leg| leg.place) {
                Some(Place::Listening) => ear.tune(me),
                Some(_) => ear.stop(Rule::Diverted, me),
                None => ear.stop(Rule::HungUp, me),
            }
            me.terminals.leg(ear.leg).is_some_and(|leg| leg.place == Place::Listening)
        });
    }
}

impl Ear {
    fn stop(&self, rule: Rule, me: &mut Party<'_>) {
        let about = About::leg(me.profile.id, self.leg, None);
        me.post.decide(about, Verdict::StoppedListening(self.target, self.way), rule);
        me.say(self.target, Word::Stop(self.leg));
    }

    fn tune(&self, me: &mut Party<'_>) {
        let Party { profile, terminals, post } = me;
        let Some(leg) = terminals.leg_mut(self.leg).filter(|leg| leg.is_connected()) else {
            return;
        };
        let overheard = self.best(profile, leg).map(|sound| (sound.source, &sound.status));
        let class = overheard.filter(|(_, it)| is_sounding(it)).map(|(_, it)| it.rank.class);
        let urgent = urgent(profile, leg).filter(|it| Some(it.rank.class) >= class);
        let rule = if urgent.is_some() { Rule::HigherRank } else { Rule::Selected };
        let (source, status) = urgent.map(|it| (Source::Floor(it.call), it)).or(overheard).unzip();
        if std::mem::replace(&mut leg.hears, source) != source {
            post.decide(leg.about(profile.id), Verdict::Hears(source), rule);
        }
        if let Some(status) = status {
            // To its listener, every burst is a broadcast.
            let mode = status.burst.map_or(status.mode, |burst| Mode::Broadcast(burst.leg));
            hearing::show_floor(
                profile,
                leg,
                &Arc::new(Status { mode, ..(**status).clone() }),
                post,
            );
        }
    }

    /// No right opens a closed group.
    fn best(&self, profile: &Profile, leg: &Leg) -> Option<&Sound> {
        let is_member = |status: &Status| status.call.group().and_then(|it| profile.kind_of(it));
        let open =
            self.sounds.iter().filter(|it| !it.status.closed || is_member(&it.status).is_some());
        open.filter(|it| leg.secrecy.may_hear(&it.status)).max_by_key(
            |Sound { source, status, is_own }| {
                let other_side =
                    matches!(source, Source::Leg(_)) && self.way == Way::Discreet(Side::Hears);
                (is_sounding(status), status.rank.class, *is_own != other_side, status.rank)
            },
        )
    }
}

fn is_sounding(status: &Status) -> bool {
    status.burst.is_some() || matches!(status.mode, Mode::Duplex(Some(_)))
}

/// The most urgent burst in the listener's own groups. A registered radio is called for it instead.
fn urgent<'a>(profile: &'a Profile, leg: &Leg) -> Option<&'a Arc<Status>> {
    let bursts = profile.groups().filter(|it| it.burst.is_some() && it.rank.class > Class::Normal);
    let bursts = bursts.filter(|it| leg.secrecy.may_hear(it));
    bursts.max_by_key(|it| it.rank).filter(|_| leg.client == Client::Phone || leg.device.is_none())
}
