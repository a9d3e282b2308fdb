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
mod codecs;
pub(crate) mod console;
mod context;
mod durability;
mod effects;
mod emergencies;
mod ims;
mod leg;
mod legs;
mod location;
mod messenger;
mod path;
mod peers;
mod proxy;
mod publications;
mod refusal;
mod registrar;
mod requests;
mod rollout;
mod saved;
mod subscriptions;
mod takes;
#[cfg(test)]
mod tests;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use pressel_media as media;
use pressel_sip::{Datagram, Event, Failure, Flow, Message, Method, Received, Status, Transport};

use self::console::Consoles;
use self::context::{Context, Token};
pub(crate) use self::context::{Effects, Epoch, Setup};
use self::durability::Ack;
pub(crate) use self::durability::PATIENCE as COMMIT_PATIENCE;
pub(crate) use self::emergencies::{Emergency, Raised};
use self::legs::Legs;
use self::messenger::Messenger;
use self::publications::Publications;
use self::registrar::Registrar;
pub(crate) use self::saved::{Saved, alert_record};
use self::subscriptions::Subscriptions;
use crate::config::{Endpoint, Peer};
use crate::metrics::Arrival;
use crate::oidc::Issuer;

/// Legs and registrations whose timers run in one call: about a millisecond of work.
const MAX_TIMERS_PER_CALL: usize = 256;

pub(crate) struct Control {
    cx: Context,
    registrar: Registrar,
    legs: Legs,
    consoles: Consoles,
    messenger: Messenger,
    publications: Publications,
    subscriptions: Subscriptions,
}

impl Control {
    pub(crate) fn new(setup: Setup, saved: Saved) -> Self {
        let mut control = Self {
            cx: Context::new(setup),
            registrar: Registrar::default(),
            legs: Legs::default(),
            consoles: Consoles::default(),
            messenger: Messenger::default(),
            publications: Publications::default(),
            subscriptions: Subscriptions::default(),
        };
        saved.restore(&mut control.cx, &mut control.registrar);
        control.settle();
        control
    }

    /// Takes a datagram, or one message from a stream.
    pub(crate) fn receive(&mut self, now: Instant, flow: Flow, packet: Bytes) {
        self.cx.now = now;
        if flow.transport != Transport::Udp {
            self.cx.connections.insert(flow);
        }
        let arrival = match Datagram::classify(&packet) {
            Datagram::Message => self.receive_message(flow, packet),
            Datagram::Stun(request) => {
                self.cx.effects.sip.push((flow, request.response(flow.remote)));
                Arrival::KeepAlive
            }
            _ => Arrival::KeepAlive,
        };
        self.cx.metrics.count_arrival(arrival);
        self.settle();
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

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let Context { transactions, arbiter, durability, .. } = &self.cx;
        let rollout = (!self.cx.rollout.is_done()).then_some(self.cx.now);
        let own = [
            self.registrar.next_timeout(),
            self.legs.next_timeout(),
            self.consoles.next_timeout(),
            self.subscriptions.next_timeout(&self.cx),
            durability.next_timeout(),
            self.cx.bearers.next_timeout(),
            rollout,
        ];
        own.into_iter().chain([transactions.next_timeout(), arbiter.next_timeout()]).flatten().min()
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
        self.subscriptions.handle_timeout(&mut self.cx);
        self.settle();
        bearers::handle_timeout(&mut self.cx);
    }

    /// Ends every leg, so that no phone is left in a call that has gone. Conditions stand.
    pub(crate) fn shut_down(&mut self, now: Instant) {
        self.cx.now = now;
        self.legs.hang_up_all(&mut self.cx);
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

    /// The barrier behind everything that must not be lost once it has been shown.
    pub(crate) fn last_barrier(&self) -> u64 {
        self.cx.durability.last_barrier()
    }

    /// Whether an acknowledgement has had to go out before the store caught up with it.
    pub(crate) fn is_store_behind(&self) -> bool {
        self.cx.durability.is_overdue()
    }

    pub(crate) fn update_gauges(&self) {
        let metrics = &self.cx.metrics;
        let (legs, devices) = (self.legs.len(), self.registrar.len() + self.consoles.len());
        metrics.set_load(self.cx.arbiter.calls(), legs + self.cx.calls.seats.len(), devices);
    }

    fn receive_message(&mut self, flow: Flow, packet: Bytes) -> Arrival {
        let message = match Message::parse(packet) {
            Ok(message) => message,
            Err(error) => {
                tracing::debug!(from = %flow, "malformed SIP: {error}");
                self.cx.effects.sip.extend(error.refusal(flow));
                return Arrival::Malformed;
            }
        };
        if matches!(&message, Message::Response(it) if it.status() == Status::SERVICE_UNAVAILABLE) {
            self.cx.peers.note_failure(self.cx.now, flow);
        }
        match self.cx.transactions.receive(self.cx.now, flow, message) {
            Received::New(incoming) => {
                requests::sip(self, &incoming);
                Arrival::Handled
            }
            Received::Repeat => Arrival::Repeat,
            Received::Stray(Message::Request(ack)) if proxy::ack(&mut self.cx, flow, &ack) => {
                Arrival::Handled
            }
            Received::Stray(Message::Response(pong)) if pong.method() == Method::Options => {
                Arrival::KeepAlive
            }
            Received::Stray(_) => Arrival::Stray,
            _ => Arrival::Handled,
        }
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
        self.cx.bearers.stir(self.cx.now);
        let Context { transactions, effects, .. } = &mut self.cx;
        effects.sip.extend(std::iter::from_fn(|| transactions.poll_transmit()));
    }
}
