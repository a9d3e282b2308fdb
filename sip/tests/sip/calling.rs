//! Client transactions.

use bytes::Bytes;
use pressel_sip::*;

use crate::scene::*;

fn from_phone(phone: u8, request: &Request, status: Status) -> Bytes {
    request.reply(status).tag(tag(phone)).build(udp().local)
}

fn from_bob(request: &Request, status: Status) -> Bytes {
    from_phone(2, request, status)
}

#[track_caller]
fn reported(us: &mut Scene, status: Status) -> Response {
    match us.event() {
        Event::Response { token: "bob", response, .. } if response.status() == status => response,
        other => panic!("expected {status}: {other:?}"),
    }
}

#[track_caller]
fn failed(us: &mut Scene) -> Failure {
    match us.event() {
        Event::Failed { token: "bob", cause, .. } => cause,
        other => panic!("expected a failure: {other:?}"),
    }
}

fn acknowledge(us: &mut Scene, id: ClientId, ok: &Response) -> Bytes {
    us.layer.ack(id, us.flow, Dialog::uac(ok).unwrap().ack(ok.cseq()));
    us.sent()
}

#[test]
fn a_dead_phone_is_tried_until_timer_b_or_f() {
    for (flow, method, repeats) in [
        (udp(), Method::Invite, &[500, 1500, 3500, 7500, 15500, 31500][..]),
        (udp(), Method::Message, &CAPPED_REPEATS),
        (tcp(), Method::Invite, &[]),
        (tcp(), Method::Message, &[]),
    ] {
        let mut us = Scene::on(flow);
        us.send(to_bob(method));

        assert_eq!(us.run_to(31_999), repeats);
        us.is_quiet();
        us.run_to(32_000);
        assert_eq!(failed(&mut us), Failure::Timeout);
        us.holds_nothing();
    }
}

#[test]
fn a_phone_rings_answers_and_misses_our_ack() {
    let mut us = Scene::on(udp());
    let (id, invite) = us.send(to_bob(Method::Invite));
    us.handles(from_bob(&invite, Status::RINGING));
    reported(&mut us, Status::RINGING);
    assert_eq!(us.run_to(100_000), []);

    let ok = from_bob(&invite, Status::OK);
    us.handles(&ok);
    let answer = reported(&mut us, Status::OK);
    us.absorbs(&ok);
    let ack = acknowledge(&mut us, id, &answer);
    assert_ne!(request(&ack).via().branch(), invite.via().branch());

    us.absorbs(from_bob(&invite, Status::RINGING));
    us.absorbs(&ok);
    assert_eq!(us.sent(), ack);
    us.run_to(132_000);
    us.holds_nothing();
}

#[test]
fn two_phones_answer_one_invite_and_each_gets_its_own_ack() {
    let mut us = Scene::on(udp());
    let (id, invite) = us.send(to_bob(Method::Invite));
    let answers = [2, 3].map(|phone| from_phone(phone, &invite, Status::OK));
    answers.iter().for_each(|ok| us.handles(ok));
    let first = reported(&mut us, Status::OK);
    let Event::Forked { response: second, .. } = us.event() else { panic!("no fork") };
    let acks = [first, second].map(|ok| acknowledge(&mut us, id, &ok));

    for (ok, ack) in answers.iter().zip(acks) {
        us.absorbs(ok);
        assert_eq!(us.sent(), ack);
    }
    (4..10).for_each(|phone| us.handles(from_phone(phone, &invite, Status::OK)));
    us.ignores(from_phone(10, &invite, Status::OK));
}

#[test]
fn a_busy_phone_is_acknowledged_by_the_layer() {
    let mut us = Scene::on(udp());
    let route = "<sip:proxy.test;lr>";
    let (_, invite) = us.send(to_bob(Method::Invite).cseq(4).header(Header::Route, route));
    let busy = from_bob(&invite, Status::BUSY_HERE);
    us.handles(&busy);
    reported(&mut us, Status::BUSY_HERE);

    let ack = request(us.sent());
    assert_eq!((ack.method(), ack.cseq()), (Method::Ack, 4));
    assert_eq!(ack.via().branch(), invite.via().branch());
    assert_eq!((ack.to_tag(), ack.header(Header::Route)), (Some(tag(2).as_str()), Some(route)));
    us.run_to(31_999);
    us.absorbs(&busy);
    assert_eq!(request(us.sent()).method(), Method::Ack);
    us.run_to(32_000);
    us.holds_nothing();
}

#[test]
fn a_message_is_repeated_slowly_after_trying_and_reported_once() {
    let mut us = Scene::on(udp());
    let (_, message) = us.send(to_bob(Method::Message));
    us.handles(from_bob(&message, Status::TRYING));
    reported(&mut us, Status::TRYING);
    assert_eq!(us.run_to(9000), [500, 4500, 8500]);

    us.handles(from_bob(&message, Status::OK));
    reported(&mut us, Status::OK);
    us.absorbs(from_bob(&message, Status::OK));
    assert_eq!(us.run_to(14_000), []);
    us.holds_nothing();
}

#[test]
fn a_cancel_waits_for_the_phone_to_ring() {
    let mut us = Scene::on(udp());
    let (id, invite) = us.send(to_bob(Method::Invite));
    us.layer.cancel(us.now, id);
    us.is_quiet();

    us.handles(from_bob(&invite, Status::RINGING));
    reported(&mut us, Status::RINGING);
    let cancel = request(us.sent());
    assert_eq!((cancel.method(), cancel.to_tag()), (Method::Cancel, None));
    assert_eq!(cancel.via().branch(), invite.via().branch());
    us.layer.cancel(us.now, id);
    assert_eq!(us.run_to(600), [500]);

    us.handles(from_bob(&cancel, Status::OK));
    us.is_quiet();
    us.handles(from_bob(&invite, Status::REQUEST_TERMINATED));
    reported(&mut us, Status::REQUEST_TERMINATED);
    assert_eq!(request(us.sent()).method(), Method::Ack);
}

#[test]
fn an_answer_overtakes_a_held_cancel() {
    let mut us = Scene::on(udp());
    let (id, invite) = us.send(to_bob(Method::Invite));
    us.layer.cancel(us.now, id);

    us.handles(from_bob(&invite, Status::OK));
    reported(&mut us, Status::OK);
    us.is_quiet();
}

#[test]
fn a_phone_that_dies_while_ringing_times_out_after_the_cancel() {
    let mut us = Scene::on(udp());
    let (id, invite) = us.send(to_bob(Method::Invite));
    us.handles(from_bob(&invite, Status::RINGING));
    reported(&mut us, Status::RINGING);
    us.layer.cancel(us.now, id);
    us.sent();

    assert_eq!(us.run_to(32_000), CAPPED_REPEATS);
    assert_eq!(failed(&mut us), Failure::Timeout);
    us.holds_nothing();
}

#[test]
fn an_abandoned_request_is_forgotten() {
    let mut us = Scene::on(udp());
    let (id, message) = us.send(to_bob(Method::Message));
    us.layer.abandon(id);

    us.ignores(from_bob(&message, Status::OK));
    us.layer.flow_closed(udp());
    us.holds_nothing();
}

#[test]
fn a_closed_connection_fails_only_its_own_requests() {
    let mut us = Scene::on(udp());
    us.send(to_bob(Method::Invite));
    us.flow = tcp();
    us.send(to_bob(Method::Invite));

    us.layer.flow_closed(tcp());
    assert_eq!(failed(&mut us), Failure::FlowClosed);
    us.is_quiet();
    assert_eq!(us.layer.client_count(), 1);
}

#[test]
fn a_response_cannot_claim_another_dialog() {
    let mut us = Scene::on(udp());
    let (_, invite) = us.send(to_bob(Method::Invite));
    let ok = String::from_utf8(from_bob(&invite, Status::OK).into()).unwrap();

    us.ignores(ok.replace(tag(1).as_str(), tag(7).as_str()));
    us.ignores(ok.replace("call-2", "call-1"));
    us.ignores(ok.replace("CSeq: 1", "CSeq: 2"));
    us.is_quiet();
}

#[test]
fn a_full_table_gives_up_completed_requests_before_it_fails_new_ones() {
    let mut us = Scene::with_room_for(1, udp());
    let (_, first) = us.send(to_bob(Method::Message));
    us.handles(from_bob(&first, Status::OK));
    reported(&mut us, Status::OK);
    us.send(to_bob(Method::Message));

    us.layer.send(us.now, udp(), to_bob(Method::Message), "bob");
    assert_eq!(failed(&mut us), Failure::Full);
    us.is_quiet();
}

#[test]
fn one_seed_given_to_both_does_not_put_tags_in_branches() {
    let (_, invite) = Scene::on(udp()).send(to_bob(Method::Invite));
    let mut ids = Ids::new([0; 32]);
    assert!((0..16).all(|_| !invite.via().branch().unwrap().contains(ids.tag().as_str())));
}
