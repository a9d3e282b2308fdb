//! Going on after a restart, or after a panic.

use std::collections::{BTreeMap, HashSet};
use std::time::Instant;

use super::Arbiter;
use crate::call::{Group, Private};
use crate::post::ToUser;
use crate::seat::Spot;
use crate::{CallId, Fact, LegId, Seat, Survivor, UserId};

impl Arbiter {
    /// Where a leg is, if it is one that can outlive a restart.
    pub fn seat(&self, user: UserId, leg: LegId) -> Option<Seat> {
        let seat = self.users.get(user.0 as usize)?.seat(leg)?;
        let turn = match seat.spot {
            Spot::Private { call, .. } => self.privates.get(&LegId(call))?.turn(leg),
            _ => seat.group().and_then(|group| self.groups.get(&group)?.turn(leg)),
        };
        Some(Seat { turn, ..seat })
    }

    /// Takes back the calls and the `conditions` from before a restart. `lost` are the legs that have
    /// not survived. Devices must be registered first, and nothing dialled.
    pub fn resume(
        &mut self,
        now: Instant,
        (mut survivors, lost): (Vec<Survivor>, Vec<(UserId, Seat)>),
        conditions: Vec<Fact>,
    ) {
        survivors.iter().for_each(|it| self.post.reserve_leg(it.leg));
        self.step(now, |this| {
            for it in &survivors {
                this.with_user(it.user, |user, post| user.expect(it, post));
            }
        });
        conditions.into_iter().for_each(|fact| self.restore(now, fact));
        self.reopen_privates(now, &survivors, &lost);

        // Legs that the server has started last only while a call is in use.
        let seats = survivors.iter().map(|it| &it.seat).chain(lost.iter().map(|(_, seat)| seat));
        let in_use: HashSet<_> = seats.filter(|it| it.was_called).filter_map(Seat::group).collect();
        // A broadcast needs its announcer before its listeners, and any other talker after them.
        let is_announcer = |it: &Survivor| matches!(it.seat.spot, Spot::Announcing(..));
        survivors.sort_by_key(|it| (!is_announcer(it), it.seat.turn, it.leg));
        for it in &survivors {
            let quiet = it.seat.group().is_some_and(|group| !in_use.contains(&group));
            self.step(now, |this| this.with_user(it.user, |user, post| user.seek(it, quiet, post)));
        }
    }

    /// A private call goes on if both its legs do. If not, its emergency leaves an alert.
    fn reopen_privates(&mut self, now: Instant, survivors: &[Survivor], lost: &[(UserId, Seat)]) {
        let mut calls = BTreeMap::<_, Vec<_>>::new();
        let legs = survivors.iter().map(|it| (Some(it.leg), it.user, &it.seat));
        for (leg, user, seat) in legs.chain(lost.iter().map(|(user, seat)| (None, *user, seat))) {
            if let Spot::Private { call, other, has_floor_control, has_raised } = seat.spot {
                let party = (leg, user, has_floor_control, has_raised.then_some(other));
                calls.entry(LegId(call)).or_default().push(party);
            }
        }
        for (id, mut parties) in calls {
            parties.sort_by_key(|&(leg, ..)| leg != Some(id));
            let raised = parties.iter().filter_map(|&(_, user, _, other)| Some((user, other?)));
            self.step(now, |this| match parties[..] {
                [(Some(first), caller, has_floor, _), (Some(second), callee, ..)]
                    if first == id =>
                {
                    let (legs, initiators) =
                        ([(id, caller), (second, callee)], raised.map(|it| it.0));
                    let terms = (has_floor, initiators.collect(), &this.policy);
                    this.privates.insert(id, Private::resume(legs, terms, &mut this.post));
                }
                _ => raised.for_each(|(user, other)| this.post.user(user, ToUser::Unheard(other))),
            });
        }
    }

    /// Call this when another method has panicked. The call that was being worked on is ended, and
    /// what was raised on it stands. No other is touched.
    pub fn recover(&mut self, now: Instant) {
        let call = self.in_hand.take();
        // Whatever its timer would do may be what panicked.
        call.inspect(|&call| self.deadlines.set(call, None));
        self.step(now, |this| match call {
            Some(CallId::Group(id)) => this.with_group(id, Group::abort),
            Some(CallId::Private(id)) => this.with_private(id, Private::abort),
            None => {}
        });
    }
}
