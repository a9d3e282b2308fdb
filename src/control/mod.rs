//! Call control: the registrar, the B2BUA and the proxy, joined to the arbiter.
//!
//! It owns no socket, task or clock. Packets, media events and `now` go into [`Control`], and
//! [`Effects`] come out, so the same code runs under tokio and on a virtual clock.
//!
//! `requests` turns what devices send into the arbiter's inputs. `effects` turns the arbiter's
//! outputs into what devices are sent. Neither decides anything.

pub(crate) mod admin;
mod aside;
mod bearers;
mod bodies;
mod calls;
mod clock;
pub(crate) mod cluster;
mod codecs;
pub(crate) mod console;
mod context;
mod durability;
mod effects;
mod emergencies;
mod hashed;
mod ims;
mod intake;
mod leg;
mod legs;
mod location;
mod messenger;
mod path;
mod peers;
mod proxy;
mod publications;
mod recovery;
mod refusal;
mod registrar;
mod requests;
mod restart;
mod rollout;
#[cfg(test)]
mod simulation;
mod strangers;
mod subscriptions;
mod takes;
#[cfg(test)]
mod tests;
mod triage;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_arbiter::Output;
use pressel_media as media;
use pressel_sip::{Event, Failure, Flow};

pub(crate) use self::clock::Epoch;
use self::console::Consoles;
use self::context::{Context, Token};
pub(crate) use self::context::{Effects, Setup};
use self::durability::Ack;
pub(crate) use self::durability::PATIENCE as COMMIT_PATIENCE;
pub(crate) use self::emergencies::{Emergency, Raised};
use self::leg::Leg;
use self::legs::Legs;
use self::messenger::Messenger;
use self::publications::Publications;
use self::registrar::Registrar;
use self::restart::broken::Broken;
pub(crate) use self::restart::resume::UNKNOWN_CSEQ;
pub(crate) use self::restart::saved::{Saved, alert_record};
use self::restart::unsaved;
use self::subscriptions::Subscriptions;
pub(crate) use self::triage::Crowd;
use self::triage::Triage;
use crate::config::{Endpoint, Peer};
use crate::oidc::Issuer;
use crate::store::Write;

/// Legs and registrations whose timers run in one call: about a millisecond of work.
const MAX_TIMERS_PER_CALL: usize = 32;
/// How late a repeat may be sent, so that a busy server need not be woken for each.
const REPEAT_SLACK: Duration = Duration::from_millis(20);
/// Longer than a sound disk takes to commit.
const GIVING_WAY: Duration = Duration::from_millis(5);

pub(crate) struct Control {
    cx: Context,
    registrar: Registrar,
    legs: Legs,
    consoles: Consoles,
    messenger: Messenger,
    publications: Publications,
    subscriptions: Subscriptions,
    triage: Triage,
    backlog: effects::Backlog,
    /// What has been taken from the arbiter, and not yet carried out.
    outputs: VecDeque<Output>,
    broken: Broken,
}

impl Control {
    pub(crate) fn new(setup: Setup, mut saved: Saved) -> Self {
        let mut control = Self {
            cx: Context::new(setup, &mut saved),
            registrar: Registrar::default(),
            legs: Legs::default(),
            consoles: Consoles::default(),
            messenger: Messenger::default(),
            publications: Publications::default(),
            subscriptions: Subscriptions::default(),
            triage: Triage::default(),
            backlog: effects::Backlog::default(),
            outputs: VecDeque::new(),
            broken: Broken::default(),
        };
        saved.restore(&mut control);
        control.settle();
        control
    }

    /// Whether [`Self::catch_up`] or [`Self::serve_waiting`] has anything to do.
    pub(crate) fn has_work(&self) -> bool {
        !(self.backlog.is_empty() && self.triage.is_empty())
    }

    /// Until when that work should be left, so that the store's thread finds a free core: an
    /// emergency is waiting for it.
    pub(crate) fn gives_way_until(&self, now: Instant) -> Option<Instant> {
        self.cx
            .durability
            .waits_since()
            .map(|since| since + GIVING_WAY)
            .filter(|&until| now < until)
    }

    /// Sends a few more of a large group's messages.
    pub(crate) fn catch_up(&mut self, now: Instant) {
        if !self.backlog.is_empty() {
            self.cx.now = now;
            effects::catch_up(self);
            self.settle();
        }
    }

    /// Serves one request that has waited, once the calls in progress have had their due.
    pub(crate) fn serve_waiting(&mut self, now: Instant) {
        if self.backlog.is_empty() && !self.triage.is_empty() {
            self.cx.now = now;
            triage::serve(self).inspect(|&arrival| self.cx.metrics.count_arrival(arrival));
            self.settle();
        }
    }

    /// A connection that was opened in order to send a request is up.
    pub(crate) fn connection_opened(&mut self, flow: Flow) {
        self.cx.transactions.flow_opened(flow);
    }

    /// A peer is at these addresses, the best first, each with this machine's own towards it.
    pub(crate) fn located(&mut self, peer: &Peer, found: Vec<(Endpoint, Option<IpAddr>)>) {
        self.cx.peers.locate(&self.cx.config.sip, peer, found);
    }

    pub(crate) fn connection_closed(&mut self, now: Instant, flow: Flow) {
        self.cx.now = now;
        self.cx.connections.remove(&flow);
        self.cx.transactions.flow_closed(flow);
        self.settle();
    }

    pub(crate) fn media_event(&mut self, now: Instant, event: media::Event) {
        self.cx.now = now;
        match event {
            media::Event::Handshake { from, bytes } => {
                self.consoles.handshake(&mut self.cx, from, &bytes);
            }
            media::Event::Audio { leg, .. } if self.consoles.hear(&mut self.cx, leg) => {}
            media::Event::Wanted { label } => _ = cluster::trunks::want(&mut self.cx, label),
            event => requests::media(self, event),
        }
        self.settle();
    }

    /// The store has committed everything up to this barrier.
    pub(crate) fn committed(&mut self, now: Instant, barrier: u64) {
        self.cx.now = now;
        self.cx.durability.committed(barrier);
        self.settle();
    }

    /// When [`Self::handle_timeout`] next has work, and by when it must be called.
    pub(crate) fn timeouts(&self) -> Option<(Instant, Instant)> {
        let Context { transactions, arbiter, durability, .. } = &self.cx;
        let rollout = (!self.cx.rollout.is_done()).then_some(self.cx.now);
        let own = [
            self.registrar.next_timeout(),
            self.legs.next_timeout(),
            self.consoles.next_timeout(),
            self.subscriptions.next_timeout(&self.cx),
            durability.next_timeout(),
            self.broken.next_timeout(),
            self.cx.bearers.next_timeout(),
            self.cx.cluster.as_ref().map(|cluster| cluster.next_timeout(self.cx.now)),
            rollout,
        ];
        let exact = own.into_iter().chain([arbiter.next_timeout()]).flatten().min();
        let (repeat, save) = (transactions.next_timeout(), self.cx.unsaved.next_timeout());
        let latest =
            [exact, repeat.map(|at| at + REPEAT_SLACK), save.map(|at| at + unsaved::SLACK)];
        [exact, repeat, save].into_iter().flatten().min().zip(latest.into_iter().flatten().min())
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.cx.now = now;
        self.cx.transactions.handle_timeout(now);
        self.cx.arbiter.handle_timeout(now);
        if !self.cx.rollout.is_done() {
            rollout::advance(self);
        }
        self.settle();
        for _ in 0..MAX_TIMERS_PER_CALL {
            if let Some(device) = self.registrar.expire_one(&mut self.cx) {
                self.legs.probe(&mut self.cx, device, None);
            } else if !self.legs.run_one_timer(&mut self.cx)
                && !self.registrar.keep_one_alive(&mut self.cx)
                && !self.consoles.run_one_timer(&mut self.cx)
            {
                break;
            }
            self.settle();
        }
        (0..MAX_TIMERS_PER_CALL).all(|_| unsaved::save_one(self));
        self.broken.handle_timeout(&mut self.cx);
        cluster::handle_timeout(self);
        self.subscriptions.handle_timeout(&mut self.cx);
        self.settle();
        bearers::handle_timeout(&mut self.cx);
    }

    /// Follows the system's clock. Returns by how many milliseconds it has jumped, if it has.
    pub(crate) fn check_clock(&mut self, now: Epoch) -> Option<i64> {
        let jump = self.cx.clock.follow(now)?;
        unsaved::save_pulse(&mut self.cx);
        self.cx.barrier();
        Some(jump)
    }

    /// Ends every leg, so that no phone is left in a call that has gone. Conditions stand.
    pub(crate) fn shut_down(&mut self, now: Instant) {
        self.cx.now = now;
        self.legs.hang_up_all(&mut self.cx, |_, _| false);
        self.take_leave();
    }

    /// The same, but the legs that the next process can take up are left for it.
    pub(crate) fn hand_over(&mut self, now: Instant) {
        self.cx.now = now;
        let has_seat = |leg: &Leg, cx: &Context| cx.arbiter.seat(leg.user, leg.id).is_some();
        self.legs.hang_up_all(&mut self.cx, has_seat);
        unsaved::save_all(self);
        self.take_leave();
    }

    fn take_leave(&mut self) {
        self.subscriptions.shut_down(&mut self.cx);
        effects::monitoring::close_audit(&mut self.cx);
        let Context { transactions, effects, .. } = &mut self.cx;
        effects.sip.extend(std::iter::from_fn(|| transactions.poll_transmit()));
    }

    /// What is to be done. The caller empties it.
    pub(crate) fn effects(&mut self) -> &mut Effects {
        &mut self.cx.effects
    }

    /// Whose access tokens are taken. The caller keeps its keys up to date.
    pub(crate) fn issuer(&self) -> Option<Arc<Issuer>> {
        self.cx.issuer.clone()
    }

    /// The barrier behind what has just been changed, and behind everything else that must not be
    /// lost once it has been shown.
    pub(crate) fn barrier_for_job(&mut self) -> u64 {
        if self.cx.effects.store.iter().any(|write| matches!(write, Write::Row(..))) {
            return self.cx.barrier();
        }
        self.cx.durability.last_barrier()
    }

    /// Whether an acknowledgement has had to go out before the store caught up with it.
    pub(crate) fn is_store_behind(&self) -> bool {
        self.cx.durability.is_overdue()
    }

    pub(crate) fn is_draining(&self) -> bool {
        self.cx.arbiter.is_draining()
    }

    pub(crate) fn update_gauges(&self) {
        let metrics = &self.cx.metrics;
        let (legs, devices) = (self.legs.len(), self.registrar.len() + self.consoles.len());
        metrics.set_load(self.cx.arbiter.calls(), legs + self.cx.calls.seats.len(), devices);
    }

    fn acknowledge(&mut self, ack: Ack) {
        let cx = &mut self.cx;
        match ack {
            Ack::Response(server, response) => cx.respond(server, *response),
            Ack::Letter(letter) => self.messenger.send(cx, *letter),
            Ack::AlertTone(leg) => {
                _ = self.legs.update(cx, leg, |leg, cx| leg.play(cx, media::Tone::Alert))
            }
        }
    }

    /// Follows up everything that has happened, until nothing more does.
    fn settle(&mut self) {
        loop {
            effects::carry_out(self);
            if let Some(ack) = self.cx.durability.release(self.cx.now) {
                self.acknowledge(ack);
            } else if let Some(event) = self.cx.transactions.poll_event() {
                if let Event::Failed {
                    flow, cause: Failure::Timeout | Failure::FlowClosed, ..
                } = event
                {
                    self.cx.peers.note_failure(self.cx.now, flow);
                }
                match event.token() {
                    Token::Proxied(relay) => proxy::follow_up(&mut self.cx, *relay, &event),
                    _ => requests::follow_up(self, event),
                }
            } else {
                break;
            }
        }
        unsaved::save_hurried(self);
        self.cx.bearers.stir(self.cx.now);
        let Context { transactions, effects, .. } = &mut self.cx;
        effects.sip.extend(std::iter::from_fn(|| transactions.poll_transmit()));
    }
}
