//! A packet's way from a SIP port to its transaction, or to whatever serves it.

use std::time::Instant;

use bytes::Bytes;
use pressel_sip::{Datagram, Flow, Incoming, Message, Method, Received, Status, Transport};

use super::{Control, Crowd, proxy, requests, strangers, triage};
use crate::metrics::Arrival;

impl Control {
    /// Takes a datagram, or one message from a stream, and serves it at once.
    pub(crate) fn receive(&mut self, now: Instant, flow: Flow, packet: Bytes) {
        self.receive_packet(now, (flow, packet), None);
    }

    /// The same for one of many. A request that is not pressing waits its turn, or is shed.
    pub(crate) fn sort(&mut self, now: Instant, packet: (Flow, Bytes), crowd: Crowd) {
        self.receive_packet(now, packet, Some(crowd));
    }

    fn receive_packet(
        &mut self,
        now: Instant,
        (flow, packet): (Flow, Bytes),
        crowd: Option<Crowd>,
    ) {
        self.cx.now = now;
        if flow.transport != Transport::Udp
            && self.cx.connections.insert(flow)
            && self.cx.trusts(flow)
        {
            strangers::vouch(&mut self.cx, flow);
        }
        let arrival = match Datagram::classify(&packet) {
            Datagram::Message => self.receive_message(flow, packet, crowd),
            Datagram::Stun(request) => {
                let response = request.response(flow.remote);
                strangers::answer(&mut self.cx, packet.len(), (flow, response));
                Some(Arrival::KeepAlive)
            }
            Datagram::StrayAck => Some(Arrival::Stray),
            _ => Some(Arrival::KeepAlive),
        };
        arrival.inspect(|&arrival| self.cx.metrics.count_arrival(arrival));
        self.settle();
    }

    /// Returns what became of it, unless it waits in line.
    fn receive_message(
        &mut self,
        flow: Flow,
        packet: Bytes,
        crowd: Option<Crowd>,
    ) -> Option<Arrival> {
        let bytes = packet.len();
        let message = match Message::parse(packet) {
            Ok(message) => message,
            Err(error) => {
                tracing::debug!(from = %flow, "malformed SIP: {error}");
                if let Some(refusal) =
                    error.refusal(flow).filter(|_| crowd != Some(Crowd::Swamping))
                {
                    strangers::answer(&mut self.cx, bytes, refusal);
                }
                return Some(Arrival::Malformed);
            }
        };
        match &message {
            Message::Response(it) if it.status() == Status::SERVICE_UNAVAILABLE => {
                self.cx.peers.note_failure(self.cx.now, flow);
            }
            Message::Request(it)
                if it.method() == Method::Cancel && triage::hold_cancel(self, flow, it) =>
            {
                return None;
            }
            Message::Request(it)
                if it.method() == Method::Cancel
                    && !self.cx.transactions.has(self.cx.transactions.server_of(it)) =>
            {
                let response = it.reply(Status::DOES_NOT_EXIST).build(flow.remote);
                strangers::answer(&mut self.cx, bytes, (flow.for_reply(&it.via()), response));
                return Some(Arrival::Stray);
            }
            _ => {}
        }
        self.take(flow, message, |this, incoming| match crowd {
            Some(crowd) => triage::sort(this, incoming, (bytes, crowd)),
            None => {
                requests::sip(this, &incoming);
                Some(Arrival::Handled)
            }
        })
    }

    /// Gives `message` to its transaction, or to `serve` if it is a new request.
    pub(super) fn take(
        &mut self,
        flow: Flow,
        message: Message,
        serve: impl FnOnce(&mut Self, Incoming) -> Option<Arrival>,
    ) -> Option<Arrival> {
        Some(match self.cx.transactions.receive(self.cx.now, flow, message) {
            Received::New(incoming) => serve(self, incoming)?,
            Received::Repeat => Arrival::Repeat,
            Received::Stray(Message::Request(ack)) if proxy::ack(&mut self.cx, flow, &ack) => {
                Arrival::Handled
            }
            Received::Stray(Message::Response(pong)) if pong.method() == Method::Options => {
                Arrival::KeepAlive
            }
            Received::Stray(_) => Arrival::Stray,
            _ => Arrival::Handled,
        })
    }
}
