//! The leg through which a user's surroundings are heard (TS 24.379 11.1.6).

use std::sync::Arc;
use std::time::Duration;

use super::{Party, Sound, audience, between};
use crate::post::Post;
use crate::user::leg::{Leg, Place};
use crate::{Answer, Burst, Class, Client, LegId, Rank, Route, Rule, Source, UserId, Verdict};

/// The longest that a Floor Granted can say. Nothing ends the burst when it has passed.
const UNLIMITED: Duration = Duration::from_secs(u16::MAX as u64);

/// A phone has one leg, which goes on serving its user's groups. A radio has others for that.
pub(super) fn place(client: Client) -> Place {
    if client == Client::Phone { Place::Standby } else { Place::Overheard }
}

/// Tells a radio that it holds the floor of its ambient listening call.
pub(in crate::user) fn grant(user: UserId, leg: &Leg, post: &mut Post) {
    let granted = Verdict::Granted { limit: UNLIMITED, priority: 0 };
    post.decide(leg.about(user), granted, Rule::Authorised);
}

pub(super) struct Microphone {
    pub(super) leg: LegId,
    /// The leg was set up for this. The listening ends with it, and it with the listening.
    is_dedicated: bool,
    is_open: bool,
    /// That of the user's most urgent call at the start.
    class: Class,
}

impl Microphone {
    pub(super) fn on(leg: LegId, is_dedicated: bool, me: &Party<'_>) -> Self {
        Self { leg, is_dedicated, is_open: false, class: urgency(me) }
    }

    /// Uses the leg that a phone has, or else calls a device.
    pub(super) fn find(by: UserId, notify: bool, me: &mut Party<'_>) -> Option<Self> {
        if let Some(leg) = me.terminals.legs.iter().find(|leg| leg.is_live_phone()) {
            return Some(Self::on(leg.id, false, me));
        }
        let leg = me.ring(by, place, Answer::ToBeHeard { notify })?;
        Some(Self::on(leg, true, me))
    }

    pub(super) fn make_last(&mut self) {
        self.is_dedicated = true;
    }

    /// Why the listening cannot go on. A radio's microphone is needed for a more urgent call.
    pub(super) fn obstacle(&self, me: &Party<'_>) -> Option<Rule> {
        match me.terminals.leg(self.leg) {
            None => self.is_dedicated.then_some(Rule::Unreachable),
            Some(leg) if leg.client == Client::Phone => None,
            Some(leg) => (leg.call().is_some() || urgency(me) > self.class).then_some(Rule::Urgent),
        }
    }

    /// Where the user's voice is to be heard: in their call while they are on the air there.
    pub(super) fn sound(&mut self, me: &mut Party<'_>) -> Option<Sound> {
        if self.is_dedicated && me.terminals.leg(self.leg)?.call().is_none() {
            me.admit(self.leg);
        }
        let (user, id) = (me.profile.id, self.leg);
        let leg = me.terminals.leg(id).filter(|leg| leg.is_connected())?;
        if let Some(spoken) = audience::spoken(me.profile, leg) {
            self.close(me.post);
            return Some(spoken);
        }
        let source =
            if leg.place == Place::Echo { Source::Leg(id) } else { Source::Microphone(id) };
        if leg.place != Place::Echo && !std::mem::replace(&mut self.is_open, true) {
            let (rank, since) = (Rank::default(), me.post.now);
            me.post.route(Route::Open { source, leg: id, rank, since, echo: false });
            if leg.place == Place::Overheard {
                grant(user, leg, me.post);
            }
        }
        let mut status = between(id, user, user);
        status.burst = Some(Burst { user, leg: id, class: Class::Normal, serial: 0 });
        Some(Sound { source, status: Arc::new(status), is_own: true })
    }

    /// A leg that its user has since taken into a call is theirs, and stays.
    pub(super) fn give_up(mut self, rule: Rule, me: &mut Party<'_>) {
        self.close(me.post);
        if self.is_dedicated && me.terminals.leg(self.leg).is_some_and(|it| it.call().is_none()) {
            me.end(self.leg, rule);
        }
    }

    fn close(&mut self, post: &mut Post) {
        if std::mem::take(&mut self.is_open) {
            post.route(Route::Cut(Source::Microphone(self.leg)));
        }
    }
}

fn urgency(me: &Party<'_>) -> Class {
    me.terminals.legs.iter().map(|leg| me.profile.rank_on(leg).class).max().unwrap_or_default()
}
