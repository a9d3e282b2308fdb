//! What we send, as other parsers read it.

use pressel_sip::*;
use rsip::prelude::*;

use crate::scene::*;

#[test]
fn rsip_reads_each_header_of_our_request() {
    let invite = to_bob(Method::Invite).cseq(3).body("application/sdp", "v=0\r\n");
    let theirs = rsip::Request::try_from(&invite.build(tcp(), tag(9))[..]).unwrap();

    let via = theirs.via_header().unwrap().typed().unwrap();
    assert_eq!(
        (via.transport, via.uri.to_string()),
        (rsip::Transport::Tcp, "192.0.2.1:5060".into())
    );
    assert_eq!(theirs.from_header().unwrap().tag().unwrap().unwrap().value(), tag(1).as_str());
    assert_eq!(theirs.cseq_header().unwrap().seq().unwrap(), 3);
    assert_eq!((theirs.method, &theirs.body[..]), (rsip::Method::Invite, &b"v=0\r\n"[..]));
}

#[test]
fn a_host_behind_nat_advertises_its_public_address() {
    let mut layer = Transactions::<()>::new([0; 32]);
    layer.advertise(Advertised::new(|_| Some("[2001:db8::1]:5080".into())));
    layer.send_once(udp(), to_bob(Method::Invite));
    let invite = request(layer.poll_transmit().unwrap().1);
    assert_eq!((invite.via().host(), invite.via().port()), ("2001:db8::1", Some(5080)));
}

#[test]
fn a_users_text_cannot_start_a_line() {
    let text = "x\r\nInjected: 1\r\n\r\n\0\u{85}";
    let reply = request(INVITE).reply(Status::OK).reason(text).header(Header::Subject, text);
    let packet = reply.body(text, "body").build(udp().remote);

    let ok = response(&packet);
    assert_eq!((ok.header("Injected"), ok.body()), (None, &b"body"[..]));
    assert_eq!(ok.header(Header::Subject), Some("x  Injected: 1"));
    assert!(!packet.contains(&0));
}

#[test]
fn record_route_is_copied_only_where_a_dialog_can_start() {
    for (method, status, copied) in [
        ("INVITE", Status::RINGING, true),
        ("INVITE", Status::OK, true),
        ("INVITE", Status::TRYING, false),
        ("INVITE", Status::FORBIDDEN, false),
        ("REGISTER", Status::OK, false),
    ] {
        let reply = request(with(&sample(method), "Record-Route: <sip:p;lr>")).reply(status);
        let reply = response(reply.build(udp().remote));
        assert_eq!(reply.header(Header::RecordRoute).is_some(), copied, "{method} {status}");
    }
}

#[test]
fn reason_phrases_are_the_registered_ones() {
    for line in ["200 OK", "202 Accepted", "486 Busy Here", "504 Server Time-out", "499 Unknown"] {
        assert_eq!(Status::new(line[..3].parse().unwrap()).unwrap().to_string(), line);
    }
}

#[test]
fn identifiers_do_not_repeat() {
    let mut ids = Ids::new([1; 32]);
    let tags: std::collections::HashSet<_> = (0..1000).map(|_| ids.tag()).collect();
    assert_eq!(tags.len(), 1000);
    assert!(!tags.contains(&tag(2)));
    assert_ne!(ids.call_id(), ids.call_id());
    assert_eq!(Tag::parse(&tag(1).as_str().to_uppercase()), Some(tag(1)));
}
