//! The recording client's SIP: INVITE, audio, BYE, and another try if any of them fails.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Bytes, BytesMut};
use pressel_media::TakeId;
use pressel_sip::{
    ClientId, Dialog, Event, Failure, Flow, Header, Ids, Incoming, Message, Method, Multipart,
    Part, Received, RequestBuilder, Response, Status, Transactions,
};

use super::backlog::Backlog;
use super::metadata::{self, Missed};
use super::session::{Offer, Stream};
use crate::config::Siprec;
use crate::recording::collector::Step;
use crate::recording::health::Health;
use crate::recording::take::Room;

/// A recorder answers by itself, so one that takes this long is not going to.
const PATIENCE: Duration = Duration::from_secs(10);
/// Between one connection's failure and the next attempt.
const RECONNECT: Duration = Duration::from_secs(1);
const ALLOW: &str = "INVITE, ACK, BYE, OPTIONS";
const DISPOSITION: &str = "Content-Disposition";

enum Stage {
    Inviting { invite: ClientId, offer: Box<Offer>, until: Instant },
    Sending(Box<(Dialog, Stream)>),
    Closing { bye: ClientId, until: Instant },
}

struct Session {
    stage: Stage,
    /// The gap that this session reports. If it fails, another must.
    missed: Option<Missed>,
}

pub(super) struct Client {
    backlog: Backlog,
    /// By the number of the burst, which is also the token of the session's transactions.
    sessions: BTreeMap<u64, Session>,
    max_sessions: usize,
    transactions: Transactions<u64>,
    ids: Ids,
    flow: Flow,
    media_port: u16,
    uri: String,
    domain: String,
    quiet_until: Option<Instant>,
    disconnected: bool,
    health: Arc<Health>,
    /// SRTP to send. The caller empties it.
    pub(super) media: Vec<(SocketAddr, BytesMut)>,
}

impl Client {
    pub(super) fn new(
        settings: &Siprec,
        domain: &str,
        (flow, media_port): (Flow, u16),
        room: Room,
        health: Arc<Health>,
        seed: [u8; 32],
    ) -> Self {
        let mut ids = Ids::new(seed);
        Self {
            backlog: Backlog::new(room, settings.retry_time.0, health.clone()),
            sessions: BTreeMap::new(),
            max_sessions: settings.max_sessions.get().into(),
            transactions: Transactions::new(ids.seed()),
            uri: settings.uri(),
            domain: domain.into(),
            quiet_until: None,
            disconnected: false,
            media: Vec::new(),
            ids,
            flow,
            media_port,
            health,
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.backlog.bursts.is_empty()
    }

    pub(super) fn follow(&mut self, now: Instant, take: TakeId, step: Step) {
        self.backlog.follow(now, take, step);
    }

    pub(super) fn receive(&mut self, now: Instant, packet: Bytes) {
        let Ok(message) = Message::parse(packet) else { return };
        if let Received::New(incoming) = self.transactions.receive(now, self.flow, message) {
            self.serve(now, &incoming);
        }
        self.settle(now);
    }

    /// A session outlives its connection: the BYE will show whether the recorder still knows it.
    pub(super) fn disconnect(&mut self, now: Instant) {
        (self.disconnected, self.quiet_until) = (true, Some(now + RECONNECT));
        self.transactions.flow_closed(self.flow);
        self.settle(now);
    }

    /// Whether the connection is to be dropped, if it has not gone already.
    pub(super) fn take_disconnection(&mut self) -> bool {
        std::mem::take(&mut self.disconnected)
    }

    pub(super) fn set_ends(&mut self, ends: (Flow, u16)) {
        (self.flow, self.media_port) = ends;
    }

    pub(super) fn poll_sip(&mut self) -> Option<(Flow, Bytes)> {
        self.transactions.poll_transmit()
    }

    /// To be called every packet time, unless it is idle.
    pub(super) fn tick(&mut self, now: Instant) {
        self.transactions.handle_timeout(now);
        self.settle(now);
        for number in Vec::from_iter(self.sessions.keys().copied()) {
            self.advance(now, number);
        }
        while self.quiet_until.is_none_or(|until| until <= now)
            && self.sessions.len() < self.max_sessions
            && let Some(number) = self.backlog.next(now)
        {
            self.invite(now, number);
        }
        self.backlog.expire(now);
    }

    /// Gives up all that has not been delivered.
    pub(super) fn abandon(&mut self) {
        Vec::from_iter(self.backlog.bursts.keys().copied())
            .into_iter()
            .for_each(|it| self.backlog.give_up(it));
    }

    fn invite(&mut self, now: Instant, number: u64) -> Option<()> {
        let (take, missed) = (&self.backlog.bursts.get(&number)?.take, self.backlog.missed.take());
        let media = SocketAddr::new(self.flow.local.ip(), self.media_port);
        let offer = Box::new(Offer::new(&take.subject.format, media, &mut self.ids));
        let (sdp, xml) = (offer.sdp(), metadata::snapshot(take, None, missed, &self.domain));
        let Multipart { content_type, body } = Multipart::mixed(&[
            Part::new("application/sdp", sdp.as_bytes()),
            Part::new(metadata::CONTENT_TYPE, xml.as_bytes())
                .header(DISPOSITION, "recording-session"),
        ]);
        let (from, to) = (format!("<sip:pressel@{}>", self.domain), format!("<{}>", self.uri));
        let (tag, call_id) = (self.ids.tag(), self.ids.call_id());
        let request = RequestBuilder::new(Method::Invite, &self.uri, from, tag, to, &call_id)
            .header(
                Header::Contact,
                format_args!("<sip:pressel@{};transport=tls>;+sip.src", self.flow.local),
            )
            .header(Header::Require, "siprec")
            .header(Header::Allow, ALLOW)
            .body(content_type, body);
        let invite = self.transactions.send(now, self.flow, request, number);
        let stage = Stage::Inviting { invite, offer, until: now + PATIENCE };
        self.sessions.insert(number, Session { stage, missed });
        Some(())
    }

    fn advance(&mut self, now: Instant, number: u64) -> Option<()> {
        let (session, burst) = (self.sessions.get_mut(&number)?, self.backlog.bursts.get(&number)?);
        match &mut session.stage {
            Stage::Sending(sending) => {
                let (dialog, stream) = &mut **sending;
                stream.send(now, &burst.take, &mut self.media);
                let (ending, _) =
                    burst.ending.as_ref().filter(|_| stream.is_spent(now, &burst.take))?;
                let xml =
                    metadata::snapshot(&burst.take, Some(ending), session.missed, &self.domain);
                let bye = dialog.request(Method::Bye).header(DISPOSITION, "recording-session");
                let bye = self.transactions.send(
                    now,
                    self.flow,
                    bye.body(metadata::CONTENT_TYPE, xml),
                    number,
                );
                session.stage = Stage::Closing { bye, until: now + PATIENCE };
            }
            Stage::Inviting { until, .. } | Stage::Closing { until, .. } if now < *until => {}
            Stage::Inviting { invite, .. } => {
                self.transactions.cancel(now, *invite);
                self.fail(now, number, "it has not answered in 10 s");
            }
            Stage::Closing { .. } => self.fail(now, number, "it has not answered in 10 s"),
        }
        Some(())
    }

    fn settle(&mut self, now: Instant) {
        while let Some(event) = self.transactions.poll_event() {
            match event {
                Event::Response { id, token, response } if response.status().code() >= 200 => {
                    self.conclude(now, id, token, &response);
                }
                Event::Forked { id, response, .. } => self.turn_down(now, id, &response),
                Event::Failed { id, token, cause, .. } => {
                    if self.awaits(token, id).is_some() {
                        self.fail(now, token, cause);
                    }
                    // A host that has vanished never closes its end.
                    if matches!(cause, Failure::Timeout) {
                        self.disconnected = true;
                        self.transactions.flow_closed(self.flow);
                    }
                }
                _ => {}
            }
        }
    }

    /// The stage of the session, if transaction `id` is what it waits for.
    fn awaits(&self, number: u64, id: ClientId) -> Option<&Stage> {
        self.sessions.get(&number).map(|session| &session.stage).filter(|stage| {
            matches!(stage, Stage::Inviting { invite: it, .. } | Stage::Closing { bye: it, .. } if *it == id)
        })
    }

    fn conclude(&mut self, now: Instant, id: ClientId, number: u64, response: &Response) {
        let code = response.status().code();
        match (self.awaits(number, id), code < 300) {
            (Some(Stage::Inviting { offer, .. }), true) => {
                let stream = offer.accept(now, response.part("application/sdp"));
                match (stream, Dialog::uac(response), self.sessions.get_mut(&number)) {
                    (Ok(stream), Some(dialog), Some(session)) => {
                        self.transactions.ack(id, self.flow, dialog.ack(response.cseq()));
                        session.stage = Stage::Sending(Box::new((dialog, stream)));
                    }
                    (stream, ..) => {
                        self.turn_down(now, id, response);
                        self.fail(now, number, stream.err().unwrap_or_default());
                    }
                }
            }
            (Some(_), true) => {
                self.sessions.remove(&number);
                self.backlog.bursts.remove(&number);
                self.health.deliver();
            }
            (Some(_), false) => {
                self.fail(now, number, format_args!("it answers {} with {code}", response.method()))
            }
            (None, true) if response.method() == Method::Invite => {
                self.turn_down(now, id, response)
            }
            (None, _) => {}
        }
    }

    /// Ends a session that the recorder has accepted and we cannot use.
    fn turn_down(&mut self, now: Instant, id: ClientId, response: &Response) {
        if let Some(mut dialog) = Dialog::uac(response) {
            self.transactions.ack(id, self.flow, dialog.ack(response.cseq()));
            self.transactions.send(now, self.flow, dialog.request(Method::Bye), 0);
        }
    }

    fn serve(&mut self, now: Instant, incoming: &Incoming) {
        let request = &incoming.request;
        let ours = |session: &Session| matches!(&session.stage, Stage::Sending(it) if it.0.matches(request));
        let number =
            self.sessions.iter().find(|(_, session)| ours(session)).map(|(number, _)| *number);
        let status = match (request.method(), number) {
            (Method::Options, _) => Status::OK,
            (Method::Bye, Some(number)) => {
                self.fail(now, number, "it hung up in the middle of a burst");
                Status::OK
            }
            // The session goes on as it was (RFC 3261 14.1).
            (Method::Invite, Some(_)) => Status::NOT_ACCEPTABLE_HERE,
            (Method::Invite | Method::Bye, None) => Status::DOES_NOT_EXIST,
            _ => Status::METHOD_NOT_ALLOWED,
        };
        self.transactions.refuse(incoming, request.reply(status).header(Header::Allow, ALLOW));
    }

    fn fail(&mut self, now: Instant, number: u64, why: impl Display) {
        if let Some(missed) = self.sessions.remove(&number).and_then(|session| session.missed) {
            missed.add_to(&mut self.backlog.missed);
        }
        self.backlog.retry(now, number);
        self.health.fail_to_deliver(format!(
            "cannot deliver to the recorder at {}: {why}",
            self.flow.remote
        ));
    }
}
