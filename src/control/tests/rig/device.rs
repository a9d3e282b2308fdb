//! A scripted phone or MCPTT client. It answers challenges, acknowledges, and picks up.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};

use md5::{Digest, Md5};
use pressel_sip::{Flow, Transport};

use super::call::{Call, Dialog, Stage};
use super::floor::FloorPacket;
use super::server::PASSWORD;
use super::{Draft, Exchange, SERVER, Sip, draft, request};

const FEATURE_TAGS: &str =
    r#";+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;

/// What a device does with the server's requests.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Answers {
    #[default]
    AtOnce,
    /// It rings for an INVITE or re-INVITE, until [`super::Scene::answer`].
    ByHand,
    /// It refuses an INVITE or re-INVITE with this status.
    With(u16),
    /// It notes what comes, and sends nothing back: not even an ACK.
    Never,
}

/// When a packet came, its marking, and its bytes.
pub(crate) type Arrival = (u64, u8, Vec<u8>);

/// A request of ours.
#[derive(Clone)]
struct Asked {
    draft: Draft,
    dialog: Dialog,
    via: String,
    exchange: Exchange,
}

pub(crate) struct Device {
    pub(crate) answers: Answers,
    pub(crate) password: &'static str,
    pub(crate) transport: Transport,
    /// Its payload type and `rtpmap`.
    pub(crate) codec: (u8, &'static str),
    /// Whether its answers list PCMU after that.
    pub(crate) also_answers_pcmu: bool,
    /// Every byte of its SRTP key. It takes only calls that have SRTP if it has, and none if not.
    pub(crate) srtp: Option<u8>,
    /// What follows the URI in its Contact.
    pub(crate) contact_parameters: String,
    /// Its usual floor control parameters. A plain phone has none.
    pub(crate) floor: Option<&'static str>,
    /// Everything that it has sent to the SIP port.
    pub(crate) sent: Vec<String>,
    /// What it adds to its 200 for an INVITE.
    pub(crate) accepts_with: Vec<(&'static str, String)>,
    /// Every packet that has come to it.
    pub(crate) received: Vec<Arrival>,
    /// Text in its SDP, and what it writes instead.
    pub(crate) sdp_edits: Vec<(&'static str, String)>,
    /// The IP address that it takes for its own, if it is behind NAT.
    pub(super) inside: Option<IpAddr>,
    /// What NAT adds to the number of each media port.
    pub(super) mapping: u16,
    pub(super) name: String,
    pub(super) address: SocketAddr,
    pub(super) calls: Vec<Call>,
    /// The server's requests. A repeat counts only if it ends a time of never answering.
    pub(super) inbox: Vec<Sip>,
    pub(super) outbox: Vec<String>,
    asked: Vec<Asked>,
    /// The last response to each of the server's requests, by Via and method.
    replies: HashMap<(String, String), Option<String>>,
    registration: Option<Dialog>,
    serial: u32,
}

impl Device {
    pub(crate) fn phone(name: &str) -> Self {
        Self {
            answers: Answers::AtOnce,
            password: PASSWORD,
            transport: Transport::Udp,
            codec: (0, "PCMU/8000"),
            also_answers_pcmu: false,
            srtp: None,
            contact_parameters: String::new(),
            floor: None,
            sent: Vec::new(),
            accepts_with: Vec::new(),
            received: Vec::new(),
            sdp_edits: Vec::new(),
            inside: None,
            mapping: 0,
            name: name.into(),
            address: SERVER,
            calls: Vec::new(),
            inbox: Vec::new(),
            outbox: Vec::new(),
            asked: Vec::new(),
            replies: HashMap::new(),
            registration: None,
            serial: 0,
        }
    }

    pub(crate) fn radio(name: &str) -> Self {
        Self {
            floor: Some("mc_queueing"),
            contact_parameters: FEATURE_TAGS.into(),
            ..Self::phone(name)
        }
    }

    pub(crate) fn flow(&self) -> Flow {
        Flow { transport: self.transport, local: SERVER, remote: self.address }
    }

    /// It forgets its calls and its registration.
    pub(crate) fn reboot(&mut self) {
        self.calls.clear();
        (self.registration, self.answers) = (None, Answers::AtOnce);
    }

    /// The latest call that is not over, or else the latest.
    pub(super) fn find_call(&self, peer: Option<&str>) -> Option<usize> {
        let calls =
            self.calls.iter().enumerate().filter(|(_, it)| peer.is_none_or(|peer| it.peer == peer));
        calls.max_by_key(|(_, call)| !matches!(call.stage, Stage::Over)).map(|(at, _)| at)
    }

    /// Sends a request outside any dialog.
    pub(super) fn start(&mut self, draft: Draft) -> Exchange {
        let target = if draft.to.contains(':') {
            draft.to.clone()
        } else {
            format!("sip:{}@ptt.test", draft.to)
        };
        let (own, id) = (format!("<sip:{}@ptt.test>", self.user()), self.unique());
        let mut dialog = Dialog {
            local: format!("{own};tag={id}"),
            id,
            remote: format!("<{target}>"),
            target,
            cseq: 0,
        };
        match draft.method.as_str() {
            "REGISTER" => {
                dialog = self.registration.get_or_insert(Dialog { remote: own, ..dialog }).clone()
            }
            "INVITE" => self.add_call(dialog.clone(), &draft.peer),
            _ => {}
        }
        self.ask(draft, dialog, Exchange::default())
    }

    pub(super) fn ask(&mut self, draft: Draft, mut dialog: Dialog, exchange: Exchange) -> Exchange {
        dialog.cseq += 1;
        let calls = self.calls.iter_mut().map(|call| &mut call.dialog);
        calls
            .chain(&mut self.registration)
            .filter(|it| it.id == dialog.id)
            .for_each(|it| it.cseq = dialog.cseq);
        let call = self.calls.iter_mut().find(|call| call.dialog.id == dialog.id);
        let offers = (draft.method == "INVITE" || draft.with_offer) && !draft.without_offer;
        let sdp = call.filter(|_| offers).map(|call| {
            let usual = call.floor.as_ref().and(self.floor).map(String::from);
            call.keys.ours = self.srtp;
            call.floor = draft.floor.clone().unwrap_or(usual);
            call.sdp(self.address.ip(), self.codec)
        });
        let asked = Asked { draft, dialog, via: self.via(), exchange: exchange.clone() };
        self.transmit(&asked, sdp);
        self.asked.push(asked);
        exchange
    }

    /// Cancels its latest INVITE.
    pub(super) fn cancel(&mut self) -> Exchange {
        let invite = self.asked.iter().rfind(|it| it.draft.method == "INVITE").unwrap().clone();
        let cancel =
            Asked { draft: request("CANCEL", ""), exchange: Exchange::default(), ..invite };
        self.transmit(&cancel, None);
        self.asked.push(cancel.clone());
        cancel.exchange
    }

    pub(super) fn receive(&mut self, message: Sip) {
        if message.status != 0 {
            return self.take_response(&message);
        }
        let key = (message.header("Via").to_owned(), message.method.clone());
        match self.replies.get(&key) {
            Some(Some(reply)) => return self.outbox.push(reply.clone()),
            Some(None) if self.answers == Answers::Never || message.method == "ACK" => {}
            _ => self.inbox.push(message.clone()),
        }
        self.replies.insert(key, None);
        if self.answers != Answers::Never && message.method != "ACK" {
            self.take_request(message);
        }
    }

    pub(super) fn receive_media(&mut self, port: u16, dscp: u8, packet: &[u8]) {
        let port = port.wrapping_sub(self.mapping);
        for call in &mut self.calls {
            if port == call.port {
                call.ear.hear(dscp, &call.keys.open(packet));
            } else if port == call.port + 2 {
                call.told.push(FloorPacket::read(packet));
            }
        }
    }

    /// Its calls no longer expect the next packet to follow the last, since some were lost.
    pub(crate) fn forget_stream(&mut self) {
        self.calls.iter_mut().for_each(|call| call.ear = Default::default());
    }

    /// Responds to the INVITE that it is ringing for, just as it is told to.
    pub(super) fn respond(&mut self, status: u16, headers: &[(&'static str, &str)], sdp: bool) {
        let call = self.calls.iter_mut().find(|call| call.unanswered.is_some()).unwrap();
        let invite = call.unanswered.clone().unwrap();
        call.learn(&invite);
        if status == 200 {
            (call.stage, call.unanswered) = (Stage::Up, None);
        }
        let sdp = sdp.then(|| call.sdp(self.address.ip(), self.codec));
        self.reply_with(
            &invite,
            status,
            headers.iter().map(|&(name, it)| (name, it.into())).collect(),
            sdp,
        );
    }

    /// Gives the server's INVITE or re-INVITE its final response.
    pub(super) fn answer(&mut self, at: usize, status: u16) {
        let call = &mut self.calls[at];
        let invite = call.unanswered.take().expect("an INVITE to answer");
        if status == 200 {
            call.learn(&invite);
            call.stage = Stage::Up;
            call.floor =
                self.floor.filter(|_| !invite.sdp("m=application").is_empty()).map(Into::into);
        } else if matches!(call.stage, Stage::Dialling) {
            call.stage = Stage::Over;
        }
        let sdp = (status == 200).then(|| call.sdp(self.address.ip(), self.codec));
        let also = if self.also_answers_pcmu { " 0 101\r\na=" } else { " 101\r\na=" };
        self.reply(&invite, status, sdp.map(|sdp| sdp.replacen(" 101\r\na=", also, 1)));
    }

    fn take_request(&mut self, request: Sip) {
        let id = request.header("Call-ID");
        if request.method == "INVITE" && !request.header("To").contains(";tag=") {
            let (local, remote) =
                (format!("{};tag=callee", request.header("To")), request.header("From").into());
            let peer = request.address("From").split('@').next().unwrap();
            self.add_call(Dialog { id: id.into(), local, remote, ..Dialog::default() }, peer);
        }
        let live = |call: &Call| call.dialog.id == id && !matches!(call.stage, Stage::Over);
        match (request.method.as_str(), self.calls.iter().position(live)) {
            ("INVITE", Some(at)) => {
                self.calls[at].unanswered = Some(request.clone());
                match self.answers {
                    _ if request.sdp("m=audio").contains("SAVP") != self.srtp.is_some() => {
                        self.answer(at, 488)
                    }
                    Answers::ByHand => self.reply(&request, 180, None),
                    Answers::With(status) => self.answer(at, status),
                    _ => self.answer(at, 200),
                }
            }
            ("CANCEL", Some(at)) => {
                self.reply(&request, 200, None);
                self.answer(at, 487);
            }
            ("BYE", Some(at)) => {
                self.calls[at].stage = Stage::Over;
                self.reply(&request, 200, None);
            }
            ("MESSAGE" | "NOTIFY", _) | (_, Some(_)) => self.reply(&request, 200, None),
            (_, None) => self.reply(&request, 481, None),
        }
    }

    fn take_response(&mut self, response: &Sip) {
        let branch =
            |via: &str| via.split(';').find(|it| it.starts_with("branch=")).map(str::to_owned);
        let answers = |it: &&Asked| {
            branch(&it.via) == branch(response.header("Via"))
                && response.header("CSeq").ends_with(&it.draft.method)
        };
        let Some(asked) = self.asked.iter().rfind(answers).cloned() else { return };
        let challenged_before = asked.exchange.statuses().iter().any(|it| [401, 407].contains(it));
        asked.exchange.0.borrow_mut().push(response.clone());
        let early = self.calls.iter_mut().find(|call| call.dialog.id == asked.dialog.id);
        if let Some(call) = early.filter(|_| !response.header("RSeq").is_empty()) {
            call.learn(response);
            call.dialog.remote = response.header("To").into();
        }
        if response.status < 200 || self.answers == Answers::Never {
            return;
        }
        let retries = [401, 407].contains(&response.status)
            && !challenged_before
            && !asked.draft.ignores_challenge;
        if asked.draft.method == "INVITE" {
            self.acknowledge(asked.clone(), response, retries);
        }
        if retries {
            let (name, value) = self.credentials(&asked, response);
            self.ask(asked.draft.header(name, &value), asked.dialog, asked.exchange);
        }
    }

    fn acknowledge(&mut self, mut invite: Asked, response: &Sip, retries: bool) {
        let (via, mut sdp) = (self.via(), None);
        invite.dialog.remote = response.header("To").into();
        let Some(call) = self.calls.iter_mut().find(|it| it.dialog.id == invite.dialog.id) else {
            return;
        };
        if response.status < 300 {
            call.learn(response);
            (call.stage, call.dialog.remote) = (Stage::Up, invite.dialog.remote.clone());
            (invite.via, invite.dialog.target) = (via, call.dialog.target.clone());
            sdp = invite.draft.without_offer.then(|| call.sdp(self.address.ip(), self.codec));
        } else if matches!(call.stage, Stage::Dialling) && !retries {
            call.stage = Stage::Over;
        }
        self.transmit(&Asked { draft: request("ACK", ""), ..invite }, sdp);
    }

    /// RFC 2617 3.2.2.
    fn credentials(&self, asked: &Asked, challenge: &Sip) -> (&'static str, String) {
        let (header, name) = match challenge.status {
            401 => ("WWW-Authenticate", "Authorization"),
            _ => ("Proxy-Authenticate", "Proxy-Authorization"),
        };
        let (_, rest) = challenge.header(header).split_once("nonce=\"").unwrap();
        let (nonce, user, uri) =
            (rest.split('"').next().unwrap(), self.user(), &asked.dialog.target);
        let md5 = |text: String| format!("{:x}", Md5::digest(text));
        let secret = md5(format!("{user}:ptt.test:{}", self.password));
        let subject = md5(format!("{}:{uri}", asked.draft.method));
        let response = md5(format!("{secret}:{nonce}:00000001:c:auth:{subject}"));
        let value = format!(
            r#"Digest username="{user}", realm="ptt.test", nonce="{nonce}", uri="{uri}", response="{response}", cnonce="c", qop=auth, nc=00000001"#
        );
        (name, value)
    }

    fn transmit(&mut self, Asked { draft, dialog, via, .. }: &Asked, sdp: Option<String>) {
        let usual = vec![
            ("Via", via.clone()),
            ("Max-Forwards", "70".into()),
            ("From", dialog.local.clone()),
            ("To", dialog.remote.clone()),
            ("Call-ID", dialog.id.clone()),
            ("CSeq", format!("{} {}", dialog.cseq, draft.method)),
            ("Contact", self.contact()),
        ];
        self.post(draft.write(&dialog.target, usual, sdp.map(|sdp| self.edited(sdp))));
    }

    fn reply(&mut self, request: &Sip, status: u16, sdp: Option<String>) {
        let further = self.accepts_with.iter().filter(|_| sdp.is_some()).cloned().collect();
        self.reply_with(request, status, further, sdp);
    }

    fn reply_with(
        &mut self,
        request: &Sip,
        status: u16,
        further: Vec<(&'static str, String)>,
        sdp: Option<String>,
    ) {
        let copied = ["Via", "From", "Call-ID", "CSeq"].into_iter();
        let mut headers: Vec<_> = copied
            .flat_map(|name| request.all(name).into_iter().map(move |it| (name, it.into())))
            .collect();
        let tag = if request.header("To").contains(";tag=") { "" } else { ";tag=callee" };
        headers.extend([
            ("To", format!("{}{tag}", request.header("To"))),
            ("Contact", self.contact()),
        ]);
        headers.extend(further);
        let body = sdp.map(|sdp| ("application/sdp".into(), self.edited(sdp)));
        let reply =
            draft::write(&format!("SIP/2.0 {status} As Scripted"), headers, body.as_slice());
        self.replies
            .insert((request.header("Via").into(), request.method.clone()), Some(reply.clone()));
        self.post(reply);
    }

    fn edited(&self, sdp: String) -> String {
        let sdp = sdp.replace(&self.address.ip().to_string(), &self.own_address().ip().to_string());
        self.sdp_edits.iter().fold(sdp, |sdp, (usual, odd)| sdp.replace(usual, odd))
    }

    fn own_address(&self) -> SocketAddr {
        self.inside.map_or(self.address, |inside| (inside, 5060).into())
    }

    fn post(&mut self, message: String) {
        self.sent.push(message.clone());
        self.outbox.push(message);
    }

    fn add_call(&mut self, dialog: Dialog, peer: &str) {
        self.serial += 1;
        let (port, floor) = (10_000 + 4 * self.serial as u16, self.floor.map(Into::into));
        let mut call = Call { dialog, peer: peer.into(), port, floor, ..Call::default() };
        call.keys.ours = self.srtp;
        self.calls.push(call);
    }

    fn user(&self) -> &str {
        self.name.split('/').next().unwrap()
    }

    fn contact(&self) -> String {
        let (Self { transport, contact_parameters, .. }, address) = (self, self.own_address());
        format!("<sip:{}@{address};transport={transport}>{contact_parameters}", self.user())
    }

    fn via(&mut self) -> String {
        let branch = self.unique();
        format!(
            "SIP/2.0/{} {};branch=z9hG4bK{branch};rport",
            self.transport.as_str(),
            self.own_address()
        )
    }

    fn unique(&mut self) -> String {
        self.serial += 1;
        format!("{}-{}", self.address.ip(), self.serial)
    }
}
