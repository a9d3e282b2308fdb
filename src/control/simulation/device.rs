//! A phone or an MCPTT client, which repeats its requests and answers challenges as a real one does.

use std::net::SocketAddr;
use std::time::Instant;

use bytes::Bytes;
use pressel_mcptt::names;
use pressel_sip::{
    Challenge, ClientId, Dialog, Event, Flow, Header, Ids, Incoming, Message, Method, Received,
    Request, RequestBuilder, Response, ServerId, Status, Tag, Transactions,
};

use super::town::PASSWORD;

/// Marks a request that may cancel something.
pub(super) const CANCELS: &str = "X-Cancels";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Help {
    Emergency,
    Peril,
    Alert,
}

/// What a request of ours is for.
#[derive(Clone, Default)]
pub(super) struct Errand {
    call: Option<Tag>,
    /// It without credentials, and how often it has been challenged.
    request: Option<(RequestBuilder, u8)>,
    /// The help that it calls for, and the step at which it first did.
    help: Option<(Help, u64)>,
}

pub(super) struct Call {
    tag: Tag,
    pub(super) port: u16,
    pub(super) is_group: bool,
    state: State,
}

enum State {
    Dialling(ClientId),
    Ringing(ServerId, Request),
    Up(Dialog),
}

pub(super) struct Device {
    pub(super) user: &'static str,
    pub(super) is_radio: bool,
    pub(super) flow: Flow,
    /// It has vanished: it sends nothing, and nothing reaches it.
    pub(super) is_gone: bool,
    /// With none, it rings until it is told to answer.
    pub(super) answers: Option<Status>,
    pub(super) calls: Vec<Call>,
    /// The calls for help that the server has acknowledged.
    pub(super) promises: Vec<(Help, u64)>,
    pub(super) transactions: Transactions<Errand>,
    ids: Ids,
    registration: (String, u32),
    last_port: u16,
}

impl Device {
    pub(super) fn new(user: &'static str, is_radio: bool, flow: Flow, seed: [u8; 32]) -> Self {
        let mut ids = Ids::new(seed);
        Self {
            user,
            is_radio,
            flow,
            is_gone: false,
            answers: Some(Status::OK),
            calls: Vec::new(),
            promises: Vec::new(),
            transactions: Transactions::new(ids.seed()),
            registration: (ids.call_id(), 0),
            ids,
            last_port: 10_000,
        }
    }

    pub(super) fn reboot(&mut self) {
        let fresh = Self::new(self.user, self.is_radio, self.flow, self.ids.seed());
        *self = Self { last_port: self.last_port, ..fresh };
    }

    pub(super) fn media_address(&self, call: usize) -> SocketAddr {
        (self.flow.local.ip(), self.calls[call].port).into()
    }

    pub(super) fn register(&mut self, now: Instant, seconds: u32) {
        // Leaves room for the challenges.
        self.registration.1 += 4;
        let (own, (call_id, cseq)) = (self.address(self.user), &self.registration);
        let request = RequestBuilder::new(
            Method::Register,
            "sip:ptt.test",
            &own,
            self.ids.tag(),
            &own,
            call_id,
        );
        let request = request.cseq(*cseq).header(Header::Expires, seconds);
        self.send(now, request.header(Header::Contact, self.contact()), Errand::default());
    }

    /// `info` is the rest of a radio's mcptt-Params.
    pub(super) fn dial(
        &mut self,
        now: Instant,
        (to, is_group): (&str, bool),
        info: &str,
        help: Option<(Help, u64)>,
    ) {
        let (tag, port) = (self.ids.tag(), self.new_port());
        let mut invite =
            self.request(Method::Invite, to, tag).header(Header::Contact, self.contact());
        if let (false, Some((Help::Emergency, _))) = (self.is_radio, help) {
            invite = invite.header("Resource-Priority", "mcpttp.15");
        }
        let invite = self.with_body(invite, Some(port), (!is_group).then_some(to), info);
        // A private call's emergency ends with the call.
        let errand = Errand { call: Some(tag), help: help.filter(|_| is_group), request: None };
        let state = State::Dialling(self.send(now, invite, errand));
        self.calls.push(Call { tag, port, is_group, state });
    }

    /// A radio's MESSAGE has `info`, and a phone's a text.
    pub(super) fn message(
        &mut self,
        now: Instant,
        to: &str,
        info: &str,
        help: Option<(Help, u64)>,
    ) {
        let tag = self.ids.tag();
        let request = self.request(Method::Message, to, tag);
        let request = if help.is_none() { request.header(CANCELS, 1) } else { request };
        let request = match self.is_radio {
            true => self.with_body(request, None, None, info),
            false => request.body("text/plain", "help"),
        };
        self.send(now, request, Errand { help, ..Errand::default() });
    }

    pub(super) fn reinvite(
        &mut self,
        now: Instant,
        at: usize,
        info: &str,
        help: Option<(Help, u64)>,
    ) {
        let Call { tag, port, is_group, state: State::Up(ref mut dialog) } = self.calls[at] else {
            return;
        };
        let request = dialog.request(Method::Invite).header(Header::Contact, self.contact());
        let request = if help.is_none() { request.header(CANCELS, 1) } else { request };
        let request = self.with_body(request, Some(port), None, info);
        self.send(
            now,
            request,
            Errand { call: Some(tag), help: help.filter(|_| is_group), request: None },
        );
    }

    pub(super) fn hang_up(&mut self, now: Instant, at: usize) {
        match self.calls.remove(at).state {
            State::Dialling(invite) => self.transactions.cancel(now, invite),
            State::Ringing(id, invite) => {
                self.transactions.respond(now, id, invite.reply(Status::BUSY_HERE))
            }
            State::Up(mut dialog) => {
                _ = self.send(now, dialog.request(Method::Bye), Errand::default())
            }
        }
    }

    pub(super) fn pick_up(&mut self, now: Instant, at: usize) {
        let Call { tag, port, state: State::Ringing(id, ref invite), .. } = self.calls[at] else {
            return;
        };
        let (ok, dialog) = (self.ok(invite, port).tag(tag), Dialog::uas(invite, tag));
        self.transactions.respond(now, id, ok);
        self.calls[at].state = State::Up(dialog);
    }

    pub(super) fn receive(&mut self, now: Instant, packet: Bytes) {
        let message = Message::parse(packet).expect("the server's messages are well formed");
        if let Received::New(incoming) = self.transactions.receive(now, self.flow, message) {
            self.serve(now, &incoming);
        }
        self.follow_up(now);
    }

    pub(super) fn follow_up(&mut self, now: Instant) {
        while let Some(event) = self.transactions.poll_event() {
            let call = self.calls.iter().position(|call| Some(call.tag) == event.token().call);
            match (event, call) {
                (Event::Response { id, token, response }, _)
                    if !response.status().is_provisional() =>
                {
                    self.conclude(now, (id, token), call, &response);
                }
                (
                    Event::Failed { .. } | Event::NoAck { .. } | Event::Cancelled { .. },
                    Some(at),
                ) => {
                    self.hang_up(now, at);
                }
                _ => {}
            }
        }
    }

    fn conclude(
        &mut self,
        now: Instant,
        (id, errand): (ClientId, Errand),
        call: Option<usize>,
        response: &Response,
    ) {
        let state = call.map(|at| &mut self.calls[at].state);
        if let Some((mut challenge, (request, tries @ ..3))) =
            Challenge::parse(response).zip(errand.request.clone())
        {
            if errand.call.is_none() || state.is_some() {
                let errand = Errand { request: Some((request.clone(), tries + 1)), ..errand };
                let request = challenge.authorize(
                    request.cseq(response.cseq() + 1),
                    self.user,
                    PASSWORD,
                    &mut self.ids,
                );
                let id = self.transactions.send(now, self.flow, request, errand);
                state.into_iter().for_each(|state| *state = State::Dialling(id));
            }
            return;
        }
        let status = response.status();
        self.promises.extend(errand.help.filter(|_| status.is_success()));
        if response.method() != Method::Invite {
            return;
        }
        let is_over = !matches!(state, Some(State::Up(_))) || status == Status::DOES_NOT_EXIST;
        let Some(mut dialog) = Dialog::uac(response).filter(|_| status.is_success()) else {
            return call.filter(|_| is_over).into_iter().for_each(|at| _ = self.calls.remove(at));
        };
        self.transactions.ack(id, self.flow, dialog.ack(response.cseq()));
        match state {
            Some(State::Up(_)) => {}
            Some(state) => *state = State::Up(dialog),
            None => _ = self.send(now, dialog.request(Method::Bye), Errand::default()),
        }
    }

    fn serve(&mut self, now: Instant, incoming: &Incoming) {
        let request = &incoming.request;
        let is_its =
            |call: &Call| matches!(&call.state, State::Up(dialog) if dialog.matches(request));
        let call = self.calls.iter().position(is_its);
        let tag = call.map_or_else(|| self.ids.tag(), |at| self.calls[at].tag);
        let errand = Errand { call: Some(tag), ..Errand::default() };
        let id = self.transactions.accept(now, incoming, errand).unwrap();
        let response = match (request.method(), call) {
            (_, None) if request.to_tag().is_some() => request.reply(Status::DOES_NOT_EXIST),
            (Method::Invite, Some(at)) => self.ok(request, self.calls[at].port),
            (Method::Invite, None) if memchr::memmem::find(request.body(), b"SAVP").is_some() => {
                request.reply(Status::NOT_ACCEPTABLE_HERE)
            }
            (Method::Invite, None) => match self.answers {
                Some(refusal) if refusal != Status::OK => request.reply(refusal),
                answer => {
                    let is_group = memchr::memmem::find(request.body(), b">private<").is_none();
                    let (port, state) = (self.new_port(), State::Ringing(id, request.clone()));
                    self.calls.push(Call { tag, port, is_group, state });
                    if answer.is_some() {
                        return self.pick_up(now, self.calls.len() - 1);
                    }
                    request.reply(Status::RINGING).tag(tag)
                }
            },
            (Method::Bye, Some(at)) => {
                self.calls.remove(at);
                request.reply(Status::OK)
            }
            _ => request.reply(Status::OK),
        };
        self.transactions.respond(now, id, response);
    }

    fn send(&mut self, now: Instant, request: RequestBuilder, errand: Errand) -> ClientId {
        let errand = Errand { request: Some((request.clone(), 0)), ..errand };
        self.transactions.send(now, self.flow, request, errand)
    }

    fn request(&mut self, method: Method, to: &str, tag: Tag) -> RequestBuilder {
        let to = if self.is_radio { "mcptt" } else { to };
        let (from, uri) = (self.address(self.user), format!("sip:{to}@ptt.test"));
        let request =
            RequestBuilder::new(method, uri, from, tag, self.address(to), self.ids.call_id());
        if self.is_radio {
            request.header(Header::AcceptContact, names::ACCEPT_CONTACT[0])
        } else {
            request
        }
    }

    fn ok(&self, invite: &Request, port: u16) -> pressel_sip::ResponseBuilder {
        let has_floor = memchr::memmem::find(invite.body(), b"udp MCPTT").is_some();
        let ok = invite.reply(Status::OK).header(Header::Contact, self.contact());
        ok.body("application/sdp", self.sdp(port, has_floor))
    }

    fn with_body(
        &self,
        request: RequestBuilder,
        port: Option<u16>,
        callee: Option<&str>,
        info: &str,
    ) -> RequestBuilder {
        let sdp = port.map(|port| ("application/sdp", self.sdp(port, self.is_radio)));
        if let (Some((kind, sdp)), false) = (&sdp, self.is_radio) {
            return request.body(kind, sdp.clone());
        }
        let info = format!(
            r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{info}</mcptt-Params></mcpttinfo>"#
        );
        let list = callee.map(|user| {
            let list = format!(r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:{user}@ptt.test"/></list></resource-lists>"#);
            ("application/resource-lists+xml", list)
        });
        let parts = sdp.into_iter().chain([(names::INFO_TYPE, info)]).chain(list);
        let body: String = parts
            .map(|(kind, part)| format!("--b\r\nContent-Type: {kind}\r\n\r\n{part}\r\n"))
            .collect();
        request.body("multipart/mixed;boundary=b", body + "--b--\r\n")
    }

    fn sdp(&self, port: u16, has_floor: bool) -> String {
        let floor = format!("m=application {} udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n", port + 2);
        let (ip, floor) = (self.flow.local.ip(), if has_floor { &floor } else { "" });
        format!("v=0\r\nc=IN IP4 {ip}\r\nm=audio {port} RTP/AVP 0\r\n{floor}")
    }

    fn new_port(&mut self) -> u16 {
        self.last_port += 4;
        self.last_port
    }

    fn address(&self, name: &str) -> String {
        format!("<sip:{name}@ptt.test>")
    }

    fn contact(&self) -> String {
        let tags = if self.is_radio { names::CONTACT_TAGS } else { "" };
        format!("<sip:{}@{};transport={}>{tags}", self.user, self.flow.local, self.flow.transport)
    }
}
