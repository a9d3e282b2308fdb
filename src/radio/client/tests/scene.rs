use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pressel_mcptt::floor::{self, Decoded, Packet};
use pressel_mcptt::{Info, names};
use pressel_sip::{
    Dialog, Flow, Header, Ids, Message, Method, Multipart, Part, Request, RequestBuilder, Response,
    ResponseBuilder, Status,
};

use crate::radio::client::{FRAME, News, Ports, Radio, Settings, Transmit};
use crate::radio::language::{self, Step};
use crate::sdp::Description;

pub(super) const SDP: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n\
    m=audio 20000 RTP/AVP 8\r\nm=application 20002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n";
pub(super) const FIRST: Ports = Ports { audio: 4000, floor: 4002 };
pub(super) const SECOND: Ports = Ports { audio: 4004, floor: 4006 };

pub(super) fn server(port: u16) -> SocketAddr {
    ([192, 0, 2, 1], port).into()
}

/// Alice's radio, and all that it has put out and the test has not yet looked at.
pub(super) struct Scene {
    pub(super) radio: Radio,
    pub(super) now: Instant,
    pub(super) sip: VecDeque<Message>,
    pub(super) pings: usize,
    /// Each RTP packet, with the port that it left from.
    pub(super) rtp: Vec<(u16, rtc_rtp::packet::Packet)>,
    floor: Vec<floor::Message>,
    lines: Vec<String>,
    ids: Ids,
    flow: Flow,
    sequence: u16,
}

impl Scene {
    pub(super) fn switched_on() -> Self {
        let (user, password, domain) = ("alice".into(), "secret".into(), "ptt.test".into());
        let settings =
            Settings { user, password, domain, position: None, max_bursts: Some(2), texts: true };
        let (now, flow) = (Instant::now(), Flow::udp(([192, 0, 2, 7], 5062).into(), server(5060)));
        let mut scene = Self {
            radio: Radio::new(now, settings, flow, vec![FIRST, SECOND], [1; 32]),
            now,
            sip: VecDeque::new(),
            pings: 0,
            rtp: Vec::new(),
            floor: Vec::new(),
            lines: Vec::new(),
            ids: Ids::new([2; 32]),
            flow: Flow::udp(flow.remote, flow.local),
            sequence: 0,
        };
        scene.collect();
        scene
    }

    pub(super) fn registered() -> Self {
        let mut scene = Self::switched_on();
        scene.answer(Method::Register, Status::OK);
        assert_eq!(scene.shown(), ["registered"]);
        scene
    }

    /// In a call on `fire`, of which the server's end is returned.
    pub(super) fn in_call() -> (Self, Dialog) {
        let mut scene = Self::registered();
        scene.user("call fire");
        let invite = scene.request(Method::Invite);
        let dialog = scene.accept(&invite);
        scene.shown();
        (scene, dialog)
    }

    pub(super) fn talking() -> (Self, Dialog) {
        let (mut scene, dialog) = Self::in_call();
        scene.user("talk");
        scene.grant(FIRST);
        scene.shown();
        scene.floor_sent();
        (scene, dialog)
    }

    pub(super) fn user(&mut self, line: &str) {
        let Ok(Some(Step::Do(command))) = language::parse(line) else { panic!("bad line {line}") };
        self.radio.command(self.now, command).unwrap();
        self.collect();
    }

    pub(super) fn pass(&mut self, millis: u64) {
        let end = self.now + Duration::from_millis(millis);
        while let Some(due) = self.radio.next_timeout().filter(|due| *due <= end) {
            self.now = self.now.max(due);
            self.radio.handle_timeout(self.now);
            if self.radio.wants_frame(self.now) {
                self.radio.speak(self.now, &[1000; FRAME]);
            }
            self.collect();
        }
        self.now = end;
    }

    pub(super) fn shown(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }

    pub(super) fn floor_sent(&mut self) -> Vec<floor::Message> {
        std::mem::take(&mut self.floor)
    }

    #[track_caller]
    pub(super) fn request(&mut self, method: Method) -> Request {
        match self.sip.pop_front() {
            Some(Message::Request(request)) if request.method() == method => request,
            other => panic!("expected {method}, got {other:?}"),
        }
    }

    #[track_caller]
    pub(super) fn response(&mut self) -> Response {
        match self.sip.pop_front() {
            Some(Message::Response(response)) => response,
            other => panic!("expected a response, got {other:?}"),
        }
    }

    pub(super) fn reply(&mut self, response: ResponseBuilder) {
        self.radio.receive_sip(self.now, response.build(self.flow.remote));
        self.collect();
    }

    #[track_caller]
    pub(super) fn answer(&mut self, method: Method, status: Status) -> Request {
        let request = self.request(method);
        self.reply(request.reply(status));
        request
    }

    #[track_caller]
    pub(super) fn accept(&mut self, invite: &Request) -> Dialog {
        let tag = self.ids.tag();
        self.reply(invite.reply(Status::OK).tag(tag).body("application/sdp", SDP));
        assert_eq!(self.request(Method::Ack).cseq(), invite.cseq());
        Dialog::uas(invite, tag)
    }

    pub(super) fn start(&mut self, method: Method) -> RequestBuilder {
        let (tag, call_id) = (self.ids.tag(), self.ids.call_id());
        let (from, to) = ("<sip:mcptt@ptt.test>", "<sip:alice@ptt.test>");
        RequestBuilder::new(method, "sip:alice@192.0.2.7:5062", from, tag, to, call_id)
    }

    #[track_caller]
    pub(super) fn send(&mut self, request: RequestBuilder) -> Response {
        let packet = request.build(self.flow, self.ids.tag());
        self.radio.receive_sip(self.now, packet);
        self.collect();
        let is_response = |message: &Message| matches!(message, Message::Response(_));
        let at = self.sip.iter().position(is_response).expect("a response");
        self.sip.rotate_left(at);
        self.response()
    }

    /// Sends an INVITE or re-INVITE, and acknowledges a 2xx.
    pub(super) fn invite(&mut self, request: RequestBuilder, sdp: &str, info: &Info) -> Response {
        let xml = info.to_xml();
        let parts = [
            Part::new("application/sdp", sdp.as_bytes()),
            Part::new(names::INFO_TYPE, xml.as_bytes()),
        ];
        let Multipart { content_type, body } = Multipart::mixed(&parts);
        let response = self.send(request.body(content_type, body));
        if response.status().is_success() {
            let ack = Dialog::uac(&response).unwrap().ack(response.cseq());
            self.radio.receive_sip(self.now, ack.build(self.flow, self.ids.tag()));
        }
        response
    }

    pub(super) fn media(&mut self, port: u16, from: SocketAddr, datagram: &[u8]) {
        self.radio.receive_media(self.now, port, from, datagram);
        self.collect();
    }

    pub(super) fn floor(&mut self, call: Ports, message: floor::Message) {
        self.media(call.floor, server(20002), &Packet::new(1, message).encode());
    }

    pub(super) fn grant(&mut self, call: Ports) {
        self.floor(call, granted());
    }

    pub(super) fn taken(&mut self, call: Ports, talker: &str) {
        self.sequence += 1;
        let message = floor::Message::Taken {
            talker: Some(format!("sip:{talker}@ptt.test")),
            may_request: None,
            sequence: self.sequence,
            track: None,
            indicator: None,
            audio_ssrc: None,
            alias: None,
            location: None,
        };
        self.floor(call, message);
    }

    pub(super) fn collect(&mut self) {
        use rtc_shared::marshal::Unmarshal;
        while let Some(transmit) = self.radio.poll_transmit() {
            match transmit {
                Transmit::Sip(packet) if packet == pressel_sip::PING => self.pings += 1,
                Transmit::Sip(packet) => self.sip.push_back(Message::parse(packet).unwrap()),
                Transmit::Media { port, to, mut packet } if to == server(20000) => {
                    self.rtp.extend(Unmarshal::unmarshal(&mut packet).ok().map(|rtp| (port, rtp)));
                }
                Transmit::Media { packet, .. } => {
                    for decoded in floor::decode(&packet) {
                        if let Decoded::Packet(packet) = decoded.unwrap() {
                            self.floor.push(packet.message);
                        }
                    }
                }
            }
        }
        let events = std::iter::from_fn(|| self.radio.poll_event());
        self.lines.extend(events.filter(|it| it.news != News::Selected).map(|it| it.to_string()));
    }
}

pub(super) fn granted() -> floor::Message {
    floor::Message::Granted {
        duration: 30,
        audio_ssrc: Some(77),
        priority: 0,
        track: None,
        indicator: None,
    }
}

pub(super) fn info(request: &Request) -> Info {
    Info::parse(request.part(names::INFO_TYPE).unwrap()).unwrap()
}

pub(super) fn asks_for_floor(invite: &Request) -> bool {
    let offer = Description::parse(invite.part("application/sdp").unwrap()).unwrap();
    offer.floor.unwrap().params.implicit_request
}

pub(super) fn priority(request: &Request) -> Option<&str> {
    request.header(Header::ResourcePriority)
}

/// What the server says of something that `user` did on `group`.
pub(super) fn by(user: &str, group: &str) -> Info {
    let [calling_user, calling_group] =
        [user, group].map(|name| Some(format!("sip:{name}@ptt.test")));
    Info { calling_user, calling_group, ..Info::default() }
}
