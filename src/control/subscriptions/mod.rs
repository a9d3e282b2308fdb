//! The notifier (RFC 6665).
//!
//! A change only marks its subject. NOTIFYs are written later, from the timers, a few at a time and
//! from the state as it is by then, so any number of changes cost a subscriber one.

mod state;
mod subscription;
mod watches;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_arbiter::UserId;
use pressel_sip::{Request, Status, Tag};

pub(super) use self::state::{View, may_watch_call};
pub(super) use self::subscription::Subscription;
use self::subscription::{Debt, Ending, Turn};
pub(super) use self::watches::{Subject, Watches};
use super::context::Context;
use super::hashed::HashMap;
use super::path::Path;
use super::refusal::Refusal;
use crate::deadlines::Deadlines;

/// Enough for a dispatcher to watch every group on a console.
pub(super) const MAX_PER_USER: usize = 256;
/// With a NOTIFY unanswered in each, most of the transaction table is still left for calls.
const MAX_IN_ALL: usize = 100_000;

/// Each round sends NOTIFYs until their work adds up to [`ROUND_WORK`]: 20 small ones, or two about
/// a group of 1,000. Work is counted in users gone through.
const ROUND: Duration = Duration::from_millis(5);
const ROUND_WORK: usize = 2000;
const NOTIFY_WORK: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct SubscriptionId(u64);

#[derive(Default)]
pub(super) struct Subscriptions {
    all: HashMap<SubscriptionId, Subscription>,
    by_tag: HashMap<Tag, SubscriptionId>,
    by_user: HashMap<UserId, Vec<SubscriptionId>>,
    expiries: Deadlines<SubscriptionId>,
    /// Those whose turn has come. The second queue, of changes to whole groups, waits for the first.
    queues: [VecDeque<SubscriptionId>; 2],
    next_round: Option<Instant>,
    last_id: u64,
}

impl Subscriptions {
    /// With no `lifetime`, it is sent the state once.
    pub(super) fn add(
        &mut self,
        cx: &mut Context,
        new: Subscription,
        lifetime: Duration,
    ) -> Result<(), Refusal> {
        let user = new.view.subscriber;
        let repeated = |id: &_| !lifetime.is_zero() && self.all[id].is_repeated_by(&new);
        let old = self.of(user).find(repeated);
        if let Some(old) = old {
            self.remove(cx, old);
        }
        if self.of(user).count() >= MAX_PER_USER {
            let text = format!("a user has at most {MAX_PER_USER} subscriptions: end one");
            return Err(Refusal::new(Status::FORBIDDEN, text));
        } else if self.all.len() >= MAX_IN_ALL {
            return Err(Refusal::overloaded("there are too many subscriptions"));
        }
        self.last_id += 1;
        let id = SubscriptionId(self.last_id);
        cx.watches.add(new.view.subject, id);
        self.by_tag.insert(new.dialog.id(), id);
        self.by_user.entry(user).or_default().push(id);
        self.all.insert(id, new);
        self.extend(cx.now, id, lifetime);
        Ok(())
    }

    /// The subscription whose dialog `request` is in, unless it is over.
    pub(super) fn find(&self, request: &Request) -> Option<SubscriptionId> {
        let id = *self.by_tag.get(&request.dialog_id()?)?;
        self.all.get(&id).filter(|it| it.dialog.matches(request) && !it.is_over()).map(|_| id)
    }

    /// Takes a SUBSCRIBE inside a subscription. With no `lifetime`, it is the last.
    pub(super) fn refresh(
        &mut self,
        now: Instant,
        id: SubscriptionId,
        (request, path): (&Request, Path),
        lifetime: Duration,
    ) -> Result<(), Refusal> {
        let Some(subscription) = self.all.get_mut(&id) else { return Ok(()) };
        let in_order = subscription.dialog.receive(request);
        in_order.map_err(|error| Refusal::new(Status::SERVER_INTERNAL_ERROR, error))?;
        subscription.dialog.refresh_target(request);
        subscription.path = path;
        self.extend(now, id, lifetime);
        Ok(())
    }

    /// Answers a PUBLISH by which `publisher` set the affiliations of `user`, even if it changed
    /// nothing: that is how a client learns of a refusal.
    pub(super) fn published(
        &mut self,
        (publisher, user): (UserId, UserId),
        client: Option<&str>,
        publication: Option<&str>,
    ) {
        for id in Vec::from_iter(self.of(publisher)) {
            let Some(Subscription { view, .. }) = self.all.get_mut(&id) else { continue };
            if view.subject == Subject::Affiliations(user) {
                view.publication = publication.map(Into::into);
                view.client = view.client.take().or(client.map(Into::into));
                self.owe(id, Debt::State);
            }
        }
    }

    /// A NOTIFY has had its final response, or never will. Failure ends it all (RFC 6665 4.2.2).
    pub(super) fn notified(&mut self, cx: &mut Context, id: SubscriptionId, success: bool) {
        match self.all.get_mut(&id) {
            Some(it) if success && matches!(it.turn, Turn::InFlight(_)) => {
                it.turn = Turn::Idle;
                self.owe(id, Debt::Nothing);
            }
            _ => self.remove(cx, id),
        }
    }

    pub(super) fn next_timeout(&self, cx: &Context) -> Option<Instant> {
        let waiting = self.queues.iter().any(|queue| !queue.is_empty()).then_some(cx.now);
        let due = [waiting, self.expiries.next(), cx.watches.next_timeout()];
        due.into_iter().flatten().min().map(|due| self.next_round.map_or(due, |it| it.max(due)))
    }

    pub(super) fn handle_timeout(&mut self, cx: &mut Context) {
        if self.next_timeout(cx).is_none_or(|due| due > cx.now) {
            return;
        }
        self.next_round = Some(cx.now + ROUND);
        let mut work = 0;
        while work < ROUND_WORK {
            work += if let Some(id) = self.expiries.pop_due(cx.now) {
                self.owe(id, Debt::LastWord);
                1
            } else if let Some(watchers) = cx.watches.pop_due(cx.now) {
                watchers.iter().for_each(|&id| self.owe(id, Debt::Changes));
                1
            } else if let Some(id) = self.queues.iter_mut().find_map(VecDeque::pop_front) {
                self.all.get_mut(&id).map_or(1, |it| NOTIFY_WORK + it.pay(cx, id))
            } else {
                break;
            };
        }
    }

    /// Tells every subscriber to come back to the next server.
    pub(super) fn shut_down(&mut self, cx: &mut Context) {
        for (&id, subscription) in self.all.iter_mut().filter(|(_, it)| !it.is_over()) {
            subscription.notify(cx, id, None, Some(Ending::Shutdown));
        }
    }

    fn of(&self, user: UserId) -> impl Iterator<Item = SubscriptionId> {
        self.by_user.get(&user).into_iter().flatten().copied()
    }

    fn extend(&mut self, now: Instant, id: SubscriptionId, lifetime: Duration) {
        self.all.entry(id).and_modify(|it| it.expires = now + lifetime);
        self.expiries.set(id, (!lifetime.is_zero()).then_some(now + lifetime));
        self.owe(id, if lifetime.is_zero() { Debt::LastWord } else { Debt::State });
    }

    fn owe(&mut self, id: SubscriptionId, debt: Debt) {
        let Some(subscription) = self.all.get_mut(&id) else { return };
        subscription.debt = subscription.debt.max(debt);
        if subscription.turn == Turn::Idle && subscription.debt > Debt::Nothing {
            subscription.turn = Turn::Queued;
            let can_wait = subscription.debt == Debt::Changes
                && !subscription.view.subject.patience().is_zero();
            self.queues[usize::from(can_wait)].push_back(id);
        }
    }

    fn remove(&mut self, cx: &mut Context, id: SubscriptionId) {
        let Some(Subscription { view, dialog, turn, .. }) = self.all.remove(&id) else { return };
        match turn {
            Turn::InFlight(client) | Turn::Closing(client) => cx.transactions.abandon(client),
            Turn::Queued => self.queues.iter_mut().for_each(|queue| queue.retain(|&it| it != id)),
            Turn::Idle => {}
        }
        cx.watches.remove(view.subject, id);
        self.by_tag.remove(&dialog.id());
        self.expiries.set(id, None);
        let own = self.by_user.entry(view.subscriber).or_default();
        own.retain(|&other| other != id);
        if own.is_empty() {
            self.by_user.remove(&view.subscriber);
        }
    }
}
