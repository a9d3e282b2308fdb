//! The side of the user who is listened to: who listens, and what there is for them to hear.

use super::microphone::Microphone;
use super::{Party, Sound, Word};
use crate::user::leg::Leg;
use crate::user::profile::Profile;
use crate::user::telling;
use crate::{LegId, Mode, Notice, Rule, Source, UserId, Way};

/// Every change to a user's calls is posted to each.
const MAX_LISTENERS: usize = 32;

struct Listener {
    user: UserId,
    leg: LegId,
    way: Way,
    /// What they were last told that there is.
    told: Option<Vec<Sound>>,
}

impl Listener {
    fn is_ambient(&self) -> bool {
        !matches!(self.way, Way::Discreet(_))
    }

    fn give_notice(&self, begins: bool, me: &mut Party<'_>) {
        if self.way == (Way::Ambient { notify: true }) && self.told.is_some() {
            let notice = Notice::Overheard(self.user, begins);
            telling::everywhere(me.profile, me.terminals, &notice, me.post);
        }
    }
}

#[derive(Default)]
pub(super) struct Audience {
    listeners: Vec<Listener>,
    microphone: Option<Microphone>,
}

impl Audience {
    pub(super) fn is_empty(&self) -> bool {
        self.listeners.is_empty() && self.microphone.is_none()
    }

    pub(super) fn is_overheard(&self) -> bool {
        self.microphone.is_some()
    }

    pub(super) fn offer(&mut self, leg: LegId, me: &Party<'_>) {
        self.microphone = Some(Microphone::on(leg, true, me));
    }

    pub(super) fn admit(&mut self, user: UserId, leg: LegId, way: Way, me: &mut Party<'_>) {
        if self.listeners.len() >= MAX_LISTENERS {
            return me.say(user, Word::Over(leg, Rule::Busy));
        }
        self.listeners.push(Listener { user, leg, way, told: None });
    }

    pub(super) fn remove(&mut self, leg: LegId, me: &mut Party<'_>) {
        self.listeners.extract_if(.., |it| it.leg == leg).for_each(|it| it.give_notice(false, me));
    }

    /// A device that hangs up is not called back.
    pub(super) fn left(&mut self, leg: LegId) {
        self.microphone.iter_mut().filter(|it| it.leg == leg).for_each(Microphone::make_last);
    }

    pub(super) fn revoke(&mut self, leg: LegId, me: &mut Party<'_>) {
        if self.microphone.as_ref().is_some_and(|it| it.leg == leg) {
            self.switch_off(Rule::NoAuthority, me);
        }
    }

    pub(super) fn review(&mut self, me: &mut Party<'_>) {
        self.mind_microphone(me);
        let voice = self.microphone.as_mut().and_then(|microphone| microphone.sound(me));
        let legs = me.terminals.legs.iter().filter(|leg| leg.is_connected());
        let calls: Vec<_> = legs.flat_map(|leg| earshot(me.profile, leg)).collect();
        for listener in &mut self.listeners {
            let sounds = match &voice {
                _ if !listener.is_ambient() => calls.clone(),
                Some(voice) => vec![voice.clone()],
                None => continue,
            };
            let before = listener.told.replace(sounds.clone());
            if before.is_none() {
                listener.give_notice(true, me);
            }
            if before.as_ref() != Some(&sounds) {
                me.say(listener.user, Word::Hear(listener.leg, sounds));
            }
        }
    }

    fn mind_microphone(&mut self, me: &mut Party<'_>) {
        let first = self.listeners.iter().find(|it| it.is_ambient()).map(|it| (it.user, it.way));
        let Some((by, way)) = first else { return self.switch_off(Rule::Unreachable, me) };
        if let Some(rule) = self.microphone.as_ref().and_then(|it| it.obstacle(me)) {
            return self.switch_off(rule, me);
        }
        if let Some(lost) = self.microphone.take_if(|it| me.terminals.leg(it.leg).is_none()) {
            lost.give_up(Rule::CallOver, me);
        }
        if self.microphone.is_none() {
            self.microphone = Microphone::find(by, way == Way::Ambient { notify: true }, me);
        }
        if self.microphone.is_none() {
            self.switch_off(Rule::Unreachable, me);
        }
    }

    fn switch_off(&mut self, rule: Rule, me: &mut Party<'_>) {
        self.microphone.take().into_iter().for_each(|it| it.give_up(rule, me));
        for listener in self.listeners.extract_if(.., |it| it.is_ambient()) {
            listener.give_notice(false, me);
            me.say(listener.user, Word::Over(listener.leg, rule));
        }
    }
}

/// What `leg` is saying in its call, if it is on the air.
pub(super) fn spoken(profile: &Profile, leg: &Leg) -> Option<Sound> {
    let status = profile.status(leg.call()?)?;
    let source = match status.mode {
        Mode::Duplex(legs) => legs.filter(|it| it.contains(&leg.id)).map(|_| Source::Leg(leg.id)),
        _ => status.burst.filter(|it| it.leg == leg.id).map(|_| Source::Floor(status.call)),
    };
    Some(Sound { source: source?, status: status.clone(), is_own: true })
}

/// What `leg` says and hears in calls. What it overhears of a third user is not passed on.
fn earshot(profile: &Profile, leg: &Leg) -> impl Iterator<Item = Sound> + use<> {
    let heard = leg.hears.filter(|_| leg.call().is_some() || leg.scans()).and_then(|source| {
        let call = match source {
            Source::Floor(call) => call,
            Source::Leg(_) => leg.call()?,
            _ => return None,
        };
        Some(Sound { source, status: profile.status(call)?.clone(), is_own: false })
    });
    heard.into_iter().chain(spoken(profile, leg))
}
