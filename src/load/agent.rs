//! The SIP of all the radios, in one transaction layer.

use std::net::SocketAddr;
use std::time::Instant;

use bytes::Bytes;
use pressel_mcptt::{Info, SessionType, names};
use pressel_sip::{
    Challenge, ClientId, Dialog, Event, Flow, Header, Ids, Incoming, Message, Method, Multipart,
    Part, Received, RequestBuilder, Response, Status, Transactions,
};

use super::network::{self, Network};
use super::town::{Codec, Town, Who};
use crate::sdp::Description;

const SDP: &str = "application/sdp";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Errand {
    Register,
    Unregister,
    Join,
    Raise,
    Cancel,
    Leave,
}

#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub(super) errand: Errand,
    pub(super) who: Who,
    /// When its first request was sent, plus the time that we took over any challenge.
    pub(super) sent: Instant,
    is_authorised: bool,
}

/// What an errand came to.
pub(super) enum Ending {
    Done,
    Joined(Box<Leg>),
    /// The server is overloaded.
    Shed,
    Failed(String),
}

pub(super) struct Leg {
    dialog: Dialog,
    /// The server's ends.
    pub(super) audio: SocketAddr,
    pub(super) floor: SocketAddr,
    /// Whether the answer gave it the floor.
    pub(super) granted: bool,
}

pub(super) struct Agent<'a> {
    town: &'a Town,
    flow: Flow,
    ids: Ids,
    transactions: Transactions<Ticket>,
}

impl<'a> Agent<'a> {
    pub(super) fn new(town: &'a Town, flow: Flow) -> Self {
        let mut ids = Ids::new(crate::random::seed());
        Self { town, flow, transactions: Transactions::new(ids.seed()), ids }
    }

    /// Starts an errand outside any dialog.
    pub(super) fn start(&mut self, network: &Network, errand: Errand, who: Who) {
        let call_id = self.ids.call_id();
        let request = self.request(network, (errand, who), &call_id);
        self.send(network, request, (errand, who));
    }

    pub(super) fn cancel(&mut self, network: &Network, who: Who, leg: &mut Leg) {
        let request = self.invite(network, leg.dialog.request(Method::Invite), Errand::Cancel, who);
        self.send(network, request, (Errand::Cancel, who));
    }

    pub(super) fn leave(&mut self, network: &Network, who: Who, mut leg: Leg) {
        self.send(network, leg.dialog.request(Method::Bye), (Errand::Leave, who));
    }

    pub(super) fn receive(&mut self, network: &Network, packet: &[u8]) {
        let Ok(message) = Message::parse(Bytes::copy_from_slice(packet)) else { return };
        if let Received::New(it) = self.transactions.receive(Instant::now(), self.flow, message) {
            self.answer(network, &it);
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        self.transactions.handle_timeout(now);
    }

    /// Sends what is to be sent. Returns an errand that what came `at` that time has ended.
    pub(super) fn poll(&mut self, network: &Network, at: Instant) -> Option<(Ticket, Ending)> {
        let mut ended = None;
        while let Some(event) = ended.is_none().then(|| self.transactions.poll_event()).flatten() {
            ended = match event {
                Event::Response { id, token, response } => {
                    self.follow(network, (id, token), (&response, at)).map(|ending| (token, ending))
                }
                Event::Failed { token, cause, .. } => {
                    Some((token, Ending::Failed(cause.to_string())))
                }
                _ => None,
            };
        }
        self.flush(network);
        ended
    }

    fn send(&mut self, network: &Network, request: RequestBuilder, (errand, who): (Errand, Who)) {
        let ticket = Ticket { errand, who, sent: Instant::now(), is_authorised: false };
        self.transactions.send(ticket.sent, self.flow_of(network, who), request, ticket);
        self.flush(network);
    }

    fn flow_of(&self, network: &Network, who: Who) -> Flow {
        let door = if matches!(who, Who::Impostor(_)) { network::IMPOSTORS } else { network::SIP };
        Flow { local: network.address(door), ..self.flow }
    }

    fn flush(&mut self, network: &Network) {
        while let Some((flow, packet)) = self.transactions.poll_transmit() {
            let door = if flow == self.flow { network::SIP } else { network::IMPOSTORS };
            network.send(door, flow.remote, &packet);
        }
    }

    fn follow(
        &mut self,
        network: &Network,
        (id, ticket): (ClientId, Ticket),
        (response, at): (&Response, Instant),
    ) -> Option<Ending> {
        let (status, Ticket { errand, who, .. }) = (response.status(), ticket);
        match Challenge::parse(response).filter(|it| !ticket.is_authorised || it.is_stale()) {
            _ if status.is_provisional() => None,
            Some(mut challenge) => {
                let request = self.request(network, (errand, who), response.call_id());
                let (request, name) = (request.cseq(response.cseq() + 1), who.to_string());
                let request =
                    challenge.authorize(request, &name, &self.town.password, &mut self.ids);
                let ticket =
                    Ticket { sent: ticket.sent + at.elapsed(), is_authorised: true, ..ticket };
                self.transactions.send(
                    Instant::now(),
                    self.flow_of(network, ticket.who),
                    request,
                    ticket,
                );
                None
            }
            None if status == Status::SERVICE_UNAVAILABLE => Some(Ending::Shed),
            None if !status.is_success() => {
                let why = response.header(Header::Warning).unwrap_or(response.reason());
                Some(Ending::Failed(format!("{} {why}", status.code())))
            }
            None if response.method() != Method::Invite => Some(Ending::Done),
            None => {
                let dialog = Dialog::uac(response)?;
                self.transactions.ack(id, self.flow, dialog.ack(response.cseq()));
                let unfit = || Ending::Failed("the answer has no audio or no floor control".into());
                Some(leg(dialog, response).map_or_else(unfit, |leg| Ending::Joined(Box::new(leg))))
            }
        }
    }

    /// A radio takes all news, and no second call.
    fn answer(&mut self, network: &Network, incoming: &Incoming) {
        let request = &incoming.request;
        let radio = request.uri().user().and_then(|name| Who::radio(&name));
        let response = match (request.method(), radio.filter(|_| request.to_tag().is_some())) {
            (Method::Invite, Some(who)) => {
                request.reply(Status::OK).body(SDP, self.sdp(network, who, false))
            }
            (Method::Invite, None) => request.reply(Status::BUSY_HERE),
            _ => request.reply(Status::OK),
        };
        self.transactions.refuse(incoming, response);
    }

    fn request(
        &mut self,
        network: &Network,
        (errand, who): (Errand, Who),
        call_id: &str,
    ) -> RequestBuilder {
        let (domain, tag) = (&self.town.domain, self.ids.tag());
        let own = format!("<sip:{who}@{domain}>");
        if let Errand::Register | Errand::Unregister = errand {
            let uri = format_args!("sip:{domain}");
            return RequestBuilder::new(Method::Register, uri, &own, tag, &own, call_id)
                .header(Header::Contact, self.contact(who))
                .header(Header::Expires, if errand == Errand::Register { 3600 } else { 0 });
        }
        let service = format!("sip:mcptt@{domain}");
        let to = format_args!("<{service}>");
        let request = RequestBuilder::new(Method::Invite, &service, own, tag, to, call_id);
        self.invite(network, request, errand, who)
    }

    fn invite(
        &self,
        network: &Network,
        request: RequestBuilder,
        errand: Errand,
        who: Who,
    ) -> RequestBuilder {
        let (group, raises) = (Town::group_name(self.town.group_of(who)), errand == Errand::Raise);
        let info = Info {
            session_type: Some(SessionType::Chat),
            request_uri: Some(format!("sip:{group}@{}", self.town.domain)),
            emergency: (errand != Errand::Join).then_some(raises),
            alert: raises.then_some(false),
            ..Info::default()
        };
        let (sdp, info) = (self.sdp(network, who, raises), info.to_xml());
        let parts = [Part::new(SDP, sdp.as_bytes()), Part::new(names::INFO_TYPE, info.as_bytes())];
        let Multipart { content_type, body } = Multipart::mixed(&parts);
        (request.header(Header::Contact, self.contact(who)))
            .header(Header::AcceptContact, names::ACCEPT_CONTACT[0])
            .header(Header::ResourcePriority, if raises { "mcpttp.15" } else { "mcpttp.0" })
            .body(content_type, body)
    }

    fn contact(&self, who: Who) -> String {
        format!("<sip:{who}@{}>;{}", self.flow.local, names::FEATURE_TAG)
    }

    fn sdp(&self, network: &Network, who: Who, wants_floor: bool) -> String {
        let (audio, floor) = Network::doors(self.town, who);
        let (audio, floor) = (network.address(audio).port(), network.address(floor).port());
        let (ip, listens) = (self.flow.local.ip(), matches!(who, Who::Radio(_)));
        let version = if ip.is_ipv4() { 4 } else { 6 };
        let format = match self.town.codec {
            Codec::G722 if listens && !self.town.is_talker(who) => "9",
            Codec::Opus if listens && !self.town.is_talker(who) => "96\r\na=rtpmap:96 opus/48000/2",
            _ => "0",
        };
        let options =
            if wants_floor { "a=fmtp:MCPTT mc_implicit_request;mc_granted\r\n" } else { "" };
        format!(
            "v=0\r\no=- 1 1 IN IP{version} {ip}\r\ns=-\r\nc=IN IP{version} {ip}\r\nt=0 0\r\n\
             m=audio {audio} RTP/AVP {format}\r\nm=application {floor} udp MCPTT\r\n{options}"
        )
    }
}

fn leg(dialog: Dialog, ok: &Response) -> Option<Leg> {
    let answer = Description::parse(ok.part(SDP)?).ok()?;
    let (audio, floor) = (answer.audio.address, answer.floor?);
    Some(Leg { dialog, audio, floor: floor.address, granted: floor.params.granted })
}
