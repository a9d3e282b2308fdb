//! Requests that are too large for a datagram (RFC 3261 18.1.1).

use std::time::Duration;

use pressel_sip::*;

use crate::scene::*;

fn scene() -> Scene {
    let mut us = Scene::on(udp());
    us.layer.limit_datagrams(Some(1300));
    us
}

fn large(method: Method) -> RequestBuilder {
    to_bob(method)
        .header(Header::Contact, "<sip:fire@192.0.2.1>")
        .body("text/plain", vec![b'a'; 2000])
}

/// The next packet, which must leave on `flow` and say so in its Via.
#[track_caller]
fn sent_on(us: &mut Scene, flow: Flow) -> Request {
    us.flow = flow;
    let sent = request(us.sent());
    assert_eq!(sent.via().transport(), flow.transport.as_str());
    sent
}

fn send(us: &mut Scene, request: RequestBuilder) -> ClientId {
    us.layer.send(us.now, udp(), request, "bob")
}

#[test]
fn a_large_invite_goes_by_tcp_and_its_cancel_follows_it() {
    let mut us = scene();
    let id = send(&mut us, large(Method::Invite));
    let invite = sent_on(&mut us, tcp());
    us.layer.flow_opened(tcp());
    assert_eq!(us.run_to(3000), [0_u128; 0], "a slow peer gets no second copy");
    us.handles(invite.reply(Status::RINGING).build(udp().local));
    assert_eq!(us.run_to(10_000), [0_u128; 0]);

    us.layer.cancel(us.now, id);
    assert_eq!(sent_on(&mut us, tcp()).via().branch(), invite.via().branch());
}

#[test]
fn a_peer_that_refuses_tcp_gets_the_request_by_udp_at_once_and_is_not_asked_again_for_an_hour() {
    for method in [Method::Invite, Method::Message] {
        let mut us = scene();
        send(&mut us, large(method));
        let first = sent_on(&mut us, tcp());

        us.layer.flow_closed(tcp());
        us.layer.handle_timeout(us.now);
        let second = sent_on(&mut us, udp());
        assert_eq!((second.via().branch(), second.body()), (first.via().branch(), first.body()));
        assert_eq!(us.run_to(2000), [500, 1500]);
        us.is_quiet();

        send(&mut us, large(method));
        sent_on(&mut us, udp());
        us.now += Duration::from_secs(3600);
        send(&mut us, large(method));
        sent_on(&mut us, tcp());
    }
}

#[test]
fn silence_costs_a_quarter_of_a_second_or_with_a_connection_four() {
    for (connects, repeats) in [(false, &[250, 750, 1750, 3750][..]), (true, &[4000])] {
        let mut us = scene();
        send(&mut us, large(Method::Invite));
        sent_on(&mut us, tcp());
        connects.then(|| us.layer.flow_opened(tcp()));

        assert_eq!(us.run_to(4400), repeats);
        us.layer.flow_closed(tcp());
        us.is_quiet();
    }
}

#[test]
fn small_requests_and_those_for_a_phone_behind_nat_stay_on_udp() {
    let (mut us, address) = (scene(), "<sip:bob@ptt.test>");
    let private =
        RequestBuilder::new(Method::Message, "sip:bob@10.0.0.2", address, tag(1), address, "3");
    for request in [to_bob(Method::Message), private.body("text/plain", vec![b'a'; 2000])] {
        send(&mut us, request);
        sent_on(&mut us, udp());
    }
}
