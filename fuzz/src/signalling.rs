//! SIP messages, streams of them, and multipart bodies.

use std::net::SocketAddr;
use std::time::Instant;

use pressel_sip::{
    Challenge, Credentials, Datagram, Dialog, Flow, Frame, Framer, Ha1, Header, Ids, Message,
    Method, Multipart, NameAddr, Part, Priorities, Proxy, Received, Request, Status, Transactions,
};

use crate::texts;

const INVITE: &str = r#"INVITE sip:fire;x=%41@ptt.test;transport=udp?Subject=a SIP/2.0
v: SIP/2.0/UDP [2001:db8::7]:5070;branch=z9hG4bK1;rport, SIP/2.0/TCP edge.test
Max-Forwards: 9
f: "A \"B\"" <sip:alice@ptt.test>;tag=1
t: tel:+1-555;phone-context=x
i: c1
CSeq: 1 INVITE
m: <sip:alice@192.0.2.7:5070;ob>;+sip.instance="<urn:uuid:1>";expires=60
Route: <sip:192.0.2.1;lr>, <sip:next.test>
Record-Route: <sip:edge.test;lr>
Resource-Priority: mcpttp.15,
 esnet.0
Authorization: Digest username="alice", realm="r", nonce="n", uri="sip:x", qop=auth, nc=00000001, cnonce="c", response="0123456789abcdef0123456789abcdef"
c: application/sdp
l: 5

v=0
"#;
const CHALLENGE: &str = r#"SIP/2.0 401 Unauthorized
Via: SIP/2.0/UDP a.test;branch=z9hG4bK2
From: <sip:a@b>;tag=0123456789abcdef
To: <sip:c@d>;tag=2
Call-ID: c2
CSeq: 2 REGISTER
WWW-Authenticate: Digest realm="r", nonce="n", qop="auth", algorithm=SHA-256, stale=true
Content-Length: 0

"#;

fn flow() -> Flow {
    Flow::udp(SocketAddr::from(([192, 0, 2, 1], 5060)), ([192, 0, 2, 7], 5070).into())
}

fn parse(packet: &[u8]) -> Option<Message> {
    Message::parse(packet.to_vec().into()).inspect_err(|it| drop(it.refusal(flow()))).ok()
}

pub(crate) fn messages() -> Vec<Vec<u8>> {
    texts([INVITE, CHALLENGE])
}

pub(crate) fn message(packet: &[u8]) -> bool {
    if let Datagram::Stun(request) = Datagram::classify(packet) {
        request.response(flow().remote);
    }
    let Some(message) = parse(packet) else { return false };
    let listed = message.values(Header::Route).filter_map(NameAddr::parse);
    for address in listed.chain(message.contact()).chain([message.from(), message.to()]) {
        let uri = address.uri();
        drop((address.display_name(), uri.user(), uri.ip(), uri.port(), uri.equivalent(&uri)));
        address.params().iter().for_each(|(name, _)| drop(address.params().unquoted(name)));
    }
    _ = (Priorities::parse(&message), message.part("application/sdp"));
    match message {
        Message::Request(request) => serve(request),
        Message::Response(response) => drop((Challenge::parse(&response), Dialog::uac(&response))),
    }
    true
}

/// Whatever is written on the strength of a request must be well formed, and in its call.
fn serve(request: Request) {
    let (now, mut ids, call_id) = (Instant::now(), Ids::new([0; 32]), request.call_id().to_owned());
    Credentials::parse(&request, "r").map(|it| it.fit(request.method(), &Ha1::new("a", "r", "p")));
    let ok = request.reply(Status::OK).build(flow().remote);
    let dialog =
        request.to().params().get("tag").is_none().then(|| Dialog::uas(&request, ids.tag()));
    let bye = dialog.map(|mut it| it.request(Method::Bye).build(flow(), ids.tag()));
    let (mut layer, mut proxy) =
        (Transactions::<pressel_sip::Relay>::new([0; 32]), Proxy::new([0; 32]));
    if let Received::New(incoming) = layer.receive(now, flow(), Message::Request(request)) {
        proxy.recorded(&incoming.request);
        if let Ok(forward) =
            proxy.check(&incoming.request, (flow(), flow()), |uri| uri.ip().is_some())
        {
            _ = proxy.forward(now, &mut layer, &incoming, &forward);
        }
    }
    let forwarded = std::iter::from_fn(|| layer.poll_transmit()).map(|(_, packet)| packet);
    for packet in forwarded.chain([ok]).chain(bye) {
        match Message::parse(packet.clone()) {
            Ok(written) => {
                assert!(written.call_id().split_whitespace().eq(call_id.split_whitespace()))
            }
            Err(flaw) => {
                assert!(flaw.flaw() == pressel_sip::Flaw::TooManyHeaders, "{flaw}: {packet:?}")
            }
        }
    }
}

pub(crate) fn streams() -> Vec<Vec<u8>> {
    texts([&format!("\x07\n{INVITE}\n\n{CHALLENGE}{INVITE}")])
}

/// The first byte says how the rest is cut into reads, which must make no difference.
pub(crate) fn stream(input: &[u8]) -> bool {
    let Some((&size, stream)) = input.split_first() else { return false };
    let frames = |size: usize| {
        let (mut framer, mut frames) = (Framer::server(), Vec::<Frame>::new());
        for read in stream.chunks(size) {
            framer.push(read);
            loop {
                match framer.pop() {
                    Ok(Some(frame)) => frames.push(frame),
                    Ok(None) => break,
                    Err(_) => return frames,
                }
            }
        }
        frames
    };
    let whole = frames(stream.len().max(1));
    assert_eq!(whole, frames(usize::from(size) + 1));
    !whole.is_empty()
}

pub(crate) fn multiparts() -> Vec<Vec<u8>> {
    let inner = "--c\nContent-Type: application/sdp\n\nv=0\n--c--";
    texts([&format!(
        "preamble\n--b\nc: text/plain\n\nhello\n--b \nContent-Type: multipart/related; boundary=\"c\"\n\n{inner}\n--b--"
    )])
}

/// The input is read as a body, and is also put into one, from which it must come back whole.
pub(crate) fn multipart(input: &[u8]) -> bool {
    let carrying = |kind: &str, body: &[u8]| {
        let head = CHALLENGE.replace("Content-Length: 0", &format!("Content-Type: {kind}"));
        parse(&[head.replace('\n', "\r\n").as_bytes(), body].concat())
    };
    let Multipart { content_type, body } =
        Multipart::mixed(&[Part::new("a/b", input), Part::new("c/d", b"next")]);
    if let Some(message) = carrying(&content_type, &body) {
        assert_eq!((message.part("a/b"), message.part("c/d")), (Some(input), Some(&b"next"[..])));
    }
    carrying("multipart/mixed;boundary=b", input)
        .is_some_and(|it| it.part("application/sdp").is_some())
}
