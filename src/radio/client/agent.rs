//! The SIP user agent that a radio's parts share: who it is, its transactions, and its output.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use pressel_mcptt::{Info, Location, names};
use pressel_sip::{
    Challenge, ClientId, Flow, Header, Ids, Method, RequestBuilder, Response, ResponseBuilder,
    ServerId, Status, Tag, Transactions, escaped,
};

use super::body::SDP_TYPE;
use super::messages::KnownAlerts;
use super::monitoring::{self, RemoteOrder};
use super::reports::Reporter;
use super::{Asked, Condition, Event, News, Target};

pub(super) const ALLOW: &str = "INVITE, ACK, BYE, CANCEL, OPTIONS, INFO, MESSAGE, UPDATE, NOTIFY";

/// Challenges answered for one request: the first, and a nonce that goes stale twice running.
const MAX_CHALLENGES: u8 = 3;

/// Who a radio is.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) user: String,
    pub(crate) password: String,
    pub(crate) domain: String,
    pub(crate) position: Option<Location>,
    /// N4: how many bursts the server may send at once.
    pub(crate) max_bursts: Option<u8>,
    /// Whether to ask for what plain phones are sent: users' messages, and the news in words.
    pub(crate) texts: bool,
}

/// Something to put on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Transmit {
    Sip(Bytes),
    /// A datagram from one of the radio's [`Ports`](super::Ports).
    Media {
        port: u16,
        to: SocketAddr,
        packet: Bytes,
    },
}

/// Who awaits the outcome of a transaction.
#[derive(Clone, Debug)]
pub(super) enum Owner {
    Registration,
    /// The call whose dialog has this local tag.
    Call(Tag),
    /// A MESSAGE, of which only the outcome is reported.
    Message(Asked, Option<Target>, Option<Condition>),
    /// The SUBSCRIBE or PUBLISH that has this tag.
    Groups(Tag),
    Nobody,
}

#[derive(Clone)]
pub(super) struct Token {
    pub(super) owner: Owner,
    /// Our request without credentials, in case it is challenged.
    request: Option<Arc<RequestBuilder>>,
    challenges: u8,
}

impl From<Owner> for Token {
    fn from(owner: Owner) -> Self {
        Self { owner, request: None, challenges: 0 }
    }
}

pub(super) struct Agent {
    /// The time of the input that is being handled.
    pub(super) now: Instant,
    pub(super) settings: Settings,
    pub(super) flow: Flow,
    pub(super) transactions: Transactions<Token>,
    pub(super) transmits: VecDeque<Transmit>,
    pub(super) events: VecDeque<Event>,
    /// Requests that have had no final response.
    pub(super) unanswered: Vec<ClientId>,
    /// The device's `urn:uuid:`, which is both its `+sip.instance` and its MCPTT client ID.
    pub(super) instance: String,
    pub(super) ids: Ids,
    pub(super) alerts: KnownAlerts,
    pub(super) reporter: Reporter,
    pub(super) order: Option<RemoteOrder>,
    challenge: Option<Challenge>,
}

impl Agent {
    pub(super) fn new(now: Instant, settings: Settings, flow: Flow, seed: [u8; 32]) -> Self {
        let mut ids = Ids::new(seed);
        Self {
            now,
            settings,
            flow,
            transactions: Transactions::new(ids.seed()),
            transmits: VecDeque::new(),
            events: VecDeque::new(),
            unanswered: Vec::new(),
            instance: uuid(ids.seed()),
            ids,
            alerts: KnownAlerts::default(),
            reporter: Reporter::default(),
            order: None,
            challenge: None,
        }
    }

    pub(super) fn tell(&mut self, about: Option<&Target>, news: News) {
        if !monitoring::is_hushed(self, about, &news) {
            self.events.push_back(Event { about: about.cloned(), news });
        }
    }

    pub(super) fn random(&mut self) -> u32 {
        let [a, b, c, d, ..] = self.ids.seed();
        u32::from_be_bytes([a, b, c, d])
    }

    /// The MCPTT ID of a user or group of the radio's own domain.
    pub(super) fn uri(&self, name: &str) -> String {
        format!("sip:{}@{}", escaped(name), self.settings.domain)
    }

    pub(super) fn contact(&self) -> String {
        let Flow { transport, local, .. } = self.flow;
        let user = escaped(&self.settings.user);
        format!("<sip:{user}@{local};transport={transport}>{}", names::CONTACT_TAGS)
    }

    /// The value of `Accept`.
    pub(super) fn accept(&self) -> String {
        let text = if self.settings.texts { ", text/plain" } else { "" };
        format!("{SDP_TYPE}, {}{text}", names::INFO_TYPE)
    }

    /// An mcptt-info body that names this device.
    pub(super) fn info(&self) -> Info {
        Info { client_id: Some(self.instance.clone()), ..Info::default() }
    }

    /// A new request to the MCPTT service, whose real target goes in the body (TS 24.379 6.2).
    pub(super) fn request(&mut self, method: Method, tag: Tag) -> RequestBuilder {
        let (service, from) = (self.uri("mcptt"), self.uri(&self.settings.user));
        let (from, to) = (format!("<{from}>"), format!("<{service}>"));
        let [feature, service_id] = names::ACCEPT_CONTACT;
        RequestBuilder::new(method, service, from, tag, to, self.ids.call_id())
            .header(Header::AcceptContact, feature)
            .header(Header::AcceptContact, service_id)
            .header("P-Preferred-Service", names::ICSI)
    }

    /// The last challenge is answered in advance, which saves an emergency a round trip.
    pub(super) fn send(&mut self, owner: Owner, request: RequestBuilder) -> ClientId {
        self.attempt(owner, request, 0)
    }

    /// Sends a request again with the next CSeq, if `response` is a challenge worth answering.
    pub(super) fn answer_challenge(
        &mut self,
        sent: &Token,
        response: &Response,
    ) -> Option<ClientId> {
        if !matches!(
            response.status(),
            Status::UNAUTHORIZED | Status::PROXY_AUTHENTICATION_REQUIRED
        ) {
            return None;
        }
        let challenge = Challenge::parse(response)?;
        if sent.challenges >= if challenge.is_stale() { MAX_CHALLENGES } else { 1 } {
            return None;
        }
        self.challenge = Some(challenge);
        let request = sent.request.as_deref()?.clone().cseq(response.cseq().saturating_add(1));
        Some(self.attempt(sent.owner.clone(), request, sent.challenges + 1))
    }

    fn attempt(&mut self, owner: Owner, mut request: RequestBuilder, challenges: u8) -> ClientId {
        let token = Token { owner, request: Some(Arc::new(request.clone())), challenges };
        if let Some(challenge) = &mut self.challenge {
            let Settings { user, password, .. } = &self.settings;
            request = challenge.authorize(request, user, password, &mut self.ids);
        }
        let id = self.transactions.send(self.now, self.flow, request, token);
        self.unanswered.push(id);
        id
    }

    pub(super) fn abandon(&mut self, id: ClientId) {
        self.transactions.abandon(id);
        self.unanswered.retain(|other| *other != id);
    }

    pub(super) fn respond(&mut self, id: ServerId, response: ResponseBuilder) {
        self.transactions.respond(self.now, id, response);
    }
}

/// RFC 9562 5.4.
fn uuid(random: [u8; 32]) -> String {
    const VERSION_AND_VARIANT: u128 = 0xf000_c000 << 48;
    let bits = u128::from_be_bytes(random.first_chunk().copied().unwrap_or_default());
    let mut hex = format!("{:032x}", bits & !VERSION_AND_VARIANT | 0x4000_8000 << 48);
    for at in [20, 16, 12, 8] {
        hex.insert(at, '-');
    }
    format!("urn:uuid:{hex}")
}
