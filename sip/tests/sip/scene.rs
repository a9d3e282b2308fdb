//! Sample messages, and one SIP element whose peer is played by the test.

use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_sip::*;

pub(crate) const INVITE: &str = "INVITE sip:fire@ptt.test SIP/2.0\r\n\
    Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bKone;rport\r\n\
    Max-Forwards: 70\r\n\
    From: \"Alice\" <sip:alice@ptt.test>;tag=a1\r\n\
    To: <sip:fire@ptt.test>\r\n\
    Call-ID: call-1\r\n\
    CSeq: 7 INVITE\r\n\
    Contact: <sip:alice@192.0.2.7:5070>\r\n\r\n";

/// [`INVITE`] with another method, in the same transaction as far as the branch goes.
pub(crate) fn sample(method: &str) -> String {
    INVITE.replace("INVITE", method)
}

/// `message` with further header lines.
pub(crate) fn with(message: &str, lines: &str) -> String {
    message.replacen("\r\n\r\n", &format!("\r\n{lines}\r\n\r\n"), 1)
}

/// Alice's request inside the dialog that has our `tag`.
pub(crate) fn in_dialog(method: &str, cseq: u32, tag: &str) -> String {
    sample(method)
        .replace("z9hG4bKone", &format!("z9hG4bK{method}{cseq}"))
        .replace("CSeq: 7", &format!("CSeq: {cseq}"))
        .replace("To: <sip:fire@ptt.test>", &format!("To: <sip:fire@ptt.test>;tag={tag}"))
}

pub(crate) fn udp() -> Flow {
    Flow::udp("192.0.2.1:5060".parse().unwrap(), "192.0.2.7:5070".parse().unwrap())
}

pub(crate) fn tcp() -> Flow {
    Flow::tcp(udp().local, udp().remote)
}

pub(crate) fn tag(seed: u8) -> Tag {
    Ids::new([seed; 32]).tag()
}

/// Our own request to Bob.
pub(crate) fn to_bob(method: Method) -> RequestBuilder {
    let (from, to) = ("<sip:fire@ptt.test>", "<sip:bob@ptt.test>");
    RequestBuilder::new(method, "sip:bob@192.0.2.7:5070", from, tag(1), to, "call-2")
}

pub(crate) fn parse(packet: impl AsRef<[u8]>) -> Result<Message, ParseError> {
    Message::parse(Bytes::copy_from_slice(packet.as_ref()))
}

pub(crate) fn request(packet: impl AsRef<[u8]>) -> Request {
    match parse(packet).unwrap() {
        Message::Request(request) => request,
        other => panic!("not a request: {other:?}"),
    }
}

pub(crate) fn response(packet: impl AsRef<[u8]>) -> Response {
    match parse(packet).unwrap() {
        Message::Response(response) => response,
        other => panic!("not a response: {other:?}"),
    }
}

/// The request as its receiver reads it.
pub(crate) fn built(builder: &RequestBuilder) -> Request {
    let packet = builder.build(udp(), tag(9));
    others_can_read(&packet);
    request(packet)
}

/// Two parsers that share no code with ours must find the same body, and nothing amiss.
pub(crate) fn others_can_read(packet: &Bytes) {
    let ours = parse(packet).unwrap();
    let rsip = rsip::SipMessage::try_from(&packet[..]).unwrap();
    assert_eq!(rsip.body(), ours.body());
    let sipx = sipx_sip::parse_datagram(packet.clone(), &sipx_sip::Limits::datagram()).unwrap();
    assert_eq!(sipx.body(), ours.body());
    let findings = sipx_sip::validate(&sipx);
    assert!(findings.is_empty(), "{findings:?} in {packet:?}");
}

pub(crate) struct Scene {
    pub(crate) layer: Transactions<&'static str>,
    pub(crate) flow: Flow,
    pub(crate) now: Instant,
    start: Instant,
}

impl Scene {
    pub(crate) fn on(flow: Flow) -> Self {
        Self::with_room_for(100, flow)
    }

    pub(crate) fn with_room_for(transactions: usize, flow: Flow) -> Self {
        let mut limits = Limits::default();
        (limits.servers, limits.clients) = (transactions, transactions);
        let now = Instant::now();
        Self { layer: Transactions::with_limits([0; 32], limits), flow, now, start: now }
    }

    pub(crate) fn receive(&mut self, packet: impl AsRef<[u8]>) -> Received {
        self.layer.receive(self.now, self.flow, parse(packet).unwrap())
    }

    #[track_caller]
    pub(crate) fn handles(&mut self, packet: impl AsRef<[u8]>) {
        let received = self.receive(packet);
        assert!(matches!(received, Received::Handled), "{received:?}");
    }

    #[track_caller]
    pub(crate) fn absorbs(&mut self, packet: impl AsRef<[u8]>) {
        let received = self.receive(packet);
        assert!(matches!(received, Received::Repeat), "{received:?}");
    }

    #[track_caller]
    pub(crate) fn ignores(&mut self, packet: impl AsRef<[u8]>) {
        let received = self.receive(packet);
        assert!(matches!(received, Received::Stray(_)), "{received:?}");
    }

    pub(crate) fn newcomer(&mut self, packet: &str) -> Incoming {
        match self.receive(packet) {
            Received::New(incoming) => incoming,
            other => panic!("not new: {other:?}"),
        }
    }

    pub(crate) fn accept(&mut self, packet: &str) -> ServerId {
        let incoming = self.newcomer(packet);
        self.layer.accept(self.now, &incoming, "alice").unwrap()
    }

    pub(crate) fn respond(&mut self, id: ServerId, status: Status) -> Response {
        let reply = self.layer.request(id).unwrap().reply(status);
        self.layer.respond(self.now, id, reply);
        response(self.sent())
    }

    pub(crate) fn send(&mut self, builder: RequestBuilder) -> (ClientId, Request) {
        let id = self.layer.send(self.now, self.flow, builder, "bob");
        (id, request(self.sent()))
    }

    /// The one packet that awaits sending.
    #[track_caller]
    pub(crate) fn sent(&mut self) -> Bytes {
        let (flow, packet) = self.layer.poll_transmit().expect("a packet");
        assert_eq!(flow, self.flow);
        assert_eq!(self.layer.poll_transmit(), None);
        others_can_read(&packet);
        packet
    }

    #[track_caller]
    pub(crate) fn event(&mut self) -> Event<&'static str> {
        self.layer.poll_event().expect("an event")
    }

    #[track_caller]
    pub(crate) fn is_quiet(&mut self) {
        assert_eq!(self.layer.poll_transmit(), None);
        let event = self.layer.poll_event();
        assert!(event.is_none(), "{event:?}");
    }

    /// Runs the clock to `ms` from the start, and returns the times at which timers sent packets.
    pub(crate) fn run_to(&mut self, ms: u64) -> Vec<u128> {
        let end = self.start + Duration::from_millis(ms);
        let mut times = Vec::new();
        while let Some(due) = self.layer.next_timeout().filter(|due| *due <= end) {
            self.layer.handle_timeout(due);
            while self.layer.poll_transmit().is_some() {
                times.push((due - self.start).as_millis());
            }
        }
        self.now = end;
        times
    }

    #[track_caller]
    pub(crate) fn holds_nothing(&mut self) {
        self.is_quiet();
        assert_eq!((self.layer.server_count(), self.layer.client_count()), (0, 0));
        assert_eq!(self.layer.next_timeout(), None);
    }
}

/// When a message is repeated by Timer E or G, in milliseconds.
pub(crate) const CAPPED_REPEATS: [u128; 10] =
    [500, 1500, 3500, 7500, 11500, 15500, 19500, 23500, 27500, 31500];
