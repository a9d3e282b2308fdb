//! Server transactions.

use pressel_sip::*;

use crate::scene::*;

fn ack_in_transaction(refusal: &Response) -> String {
    sample("ACK").replace("To: <sip:fire@ptt.test>", &format!("To: {}", refusal.to()))
}

#[test]
fn a_call_rings_is_answered_and_its_ack_is_reported_once() {
    let mut us = Scene::on(udp());
    let id = us.accept(INVITE);
    let ringing = us.respond(id, Status::RINGING);
    us.absorbs(INVITE);
    assert_eq!(response(us.sent()).status(), Status::RINGING);

    let ok = us.respond(id, Status::OK);
    assert_eq!(ok.to_tag(), ringing.to_tag());
    assert_eq!(us.run_to(2000), [500, 1500]);
    us.absorbs(INVITE);

    let ack = in_dialog("ACK", 7, ok.to_tag().unwrap()) + "v=0";
    us.handles(&ack);
    assert!(
        matches!(us.event(), Event::Ack { token: "alice", request, .. } if request.body() == b"v=0")
    );
    us.ignores(&ack);
    assert_eq!(us.run_to(31_999), []);
    us.absorbs(INVITE);
    us.run_to(32_000);
    us.holds_nothing();
}

#[test]
fn an_answer_without_ack_is_repeated_even_on_tcp_and_then_reported() {
    for flow in [udp(), tcp()] {
        let mut us = Scene::on(flow);
        let id = us.accept(INVITE);
        us.respond(id, Status::OK);

        assert_eq!(us.run_to(32_000), CAPPED_REPEATS);
        assert!(matches!(us.event(), Event::NoAck { token: "alice", .. }));
        us.holds_nothing();
    }
}

#[test]
fn an_ack_needs_our_tag_but_may_reuse_the_branch() {
    let mut us = Scene::on(udp());
    let id = us.accept(INVITE);
    let ok = us.respond(id, Status::OK);

    us.ignores(sample("ACK"));
    us.ignores(in_dialog("ACK", 7, "guess"));
    us.ignores(in_dialog("ACK", 8, ok.to_tag().unwrap()));
    us.is_quiet();
    us.handles(ack_in_transaction(&ok));
    assert!(matches!(us.event(), Event::Ack { .. }));
}

#[test]
fn a_reinvite_sent_on_two_branches_is_settled_by_one_ack() {
    let mut us = Scene::on(udp());
    let reinvite = in_dialog("INVITE", 8, "ours");
    for copy in [reinvite.clone(), reinvite.replace("z9hG4bK", "z9hG4bKagain")] {
        let id = us.accept(&copy);
        assert_eq!(us.respond(id, Status::OK).to_tag(), Some("ours"));
    }

    us.handles(in_dialog("ACK", 8, "ours"));
    assert!(matches!(us.event(), Event::Ack { .. }));
    us.run_to(32_000);
    us.holds_nothing();
}

#[test]
fn a_slow_answer_is_preceded_by_trying() {
    let mut us = Scene::on(udp());
    us.accept(INVITE);
    assert_eq!(us.run_to(1000), [200]);

    us.absorbs(INVITE);
    let trying = response(us.sent());
    assert_eq!((trying.status(), trying.to_tag()), (Status::TRYING, None));
}

#[test]
fn a_refusal_is_repeated_until_its_ack() {
    let mut us = Scene::on(udp());
    let id = us.accept(INVITE);
    let busy = us.respond(id, Status::BUSY_HERE);
    assert_eq!(us.run_to(2000), [500, 1500]);

    us.handles(ack_in_transaction(&busy));
    assert_eq!(us.run_to(6999), []);
    us.absorbs(ack_in_transaction(&busy));
    us.run_to(7000);
    us.holds_nothing();
}

#[test]
fn a_refusal_without_ack_ends_at_timer_h() {
    for (flow, repeats) in [(udp(), &CAPPED_REPEATS[..]), (tcp(), &[])] {
        let mut us = Scene::on(flow);
        let id = us.accept(INVITE);
        us.respond(id, Status::FORBIDDEN);

        assert_eq!(us.run_to(32_000), repeats);
        us.holds_nothing();
    }
}

#[test]
fn a_challenge_and_its_ack_leave_no_state() {
    let mut us = Scene::on(udp());
    let mut challenge = || {
        let incoming = us.newcomer(INVITE);
        us.layer.refuse(&incoming, incoming.request.reply(Status::UNAUTHORIZED));
        response(us.sent())
    };
    let (first, second) = (challenge(), challenge());
    assert!(first.to_tag().is_some() && first.to_tag() == second.to_tag());

    us.ignores(ack_in_transaction(&first));
    us.holds_nothing();
}

#[test]
fn a_repeated_register_gets_the_same_answer_until_timer_j() {
    let mut us = Scene::on(udp());
    let id = us.accept(&sample("REGISTER"));
    us.absorbs(sample("REGISTER"));
    us.is_quiet();
    let ok = us.respond(id, Status::OK);

    assert_eq!(us.run_to(31_999), []);
    us.absorbs(sample("REGISTER"));
    assert_eq!(response(us.sent()).to_tag(), ok.to_tag());
    us.run_to(32_000);
    us.holds_nothing();
}

#[test]
fn on_tcp_an_answered_register_is_forgotten_at_once() {
    let mut us = Scene::on(tcp());
    let id = us.accept(&sample("REGISTER"));
    us.respond(id, Status::OK);
    us.holds_nothing();
}

#[test]
fn the_caller_hangs_up_while_it_rings() {
    let mut us = Scene::on(udp());
    let id = us.accept(INVITE);
    let ringing = us.respond(id, Status::RINGING);

    for _ in 0..2 {
        us.handles(sample("CANCEL"));
        let ok = response(us.sent());
        assert_eq!((ok.status(), ok.method()), (Status::OK, Method::Cancel));
        assert_eq!(ok.to_tag(), ringing.to_tag());
    }
    assert!(matches!(us.event(), Event::Cancelled { id: of, token: "alice", .. } if of == id));
    us.is_quiet();
    assert_eq!(us.respond(id, Status::REQUEST_TERMINATED).method(), Method::Invite);
}

#[test]
fn a_cancel_that_crosses_the_answer_changes_nothing() {
    let mut us = Scene::on(udp());
    let id = us.accept(INVITE);
    us.respond(id, Status::OK);

    us.handles(sample("CANCEL"));
    assert_eq!(response(us.sent()).status(), Status::OK);
    us.layer.respond(us.now, id, request(INVITE).reply(Status::REQUEST_TERMINATED));
    us.is_quiet();
}

#[test]
fn a_cancel_for_another_call_gets_481() {
    let mut us = Scene::on(udp());
    us.accept(INVITE);

    us.handles(sample("CANCEL").replace("call-1", "call-9"));
    assert_eq!(response(us.sent()).status(), Status::DOES_NOT_EXIST);
    us.is_quiet();
}

#[test]
fn requests_without_a_branch_are_told_apart() {
    let mut us = Scene::on(udp());
    let old = sample("MESSAGE").replace(";branch=z9hG4bKone", "");
    us.accept(&old);
    us.absorbs(&old);
    us.accept(&old.replace("CSeq: 7", "CSeq: 8"));
}

#[test]
fn requests_that_the_owner_forgets_do_not_stay() {
    let mut us = Scene::on(tcp());
    let (invite, message) = (us.accept(INVITE), us.accept(&sample("MESSAGE")));

    assert_eq!(us.run_to(272_000), [200, 240_000]);
    assert!(matches!(us.event(), Event::Unanswered { id, .. } if id == message));
    assert!(matches!(us.event(), Event::Unanswered { id, .. } if id == invite));
    us.holds_nothing();
}

#[test]
fn an_emergency_displaces_the_oldest_completed_transaction() {
    let mut us = Scene::with_room_for(2, udp());
    let registers = [1, 2].map(|cseq| in_dialog("REGISTER", cseq, "x"));
    for (register, ms) in registers.iter().zip([10, 20]) {
        let id = us.accept(register);
        us.respond(id, Status::OK);
        us.run_to(ms);
    }

    let emergency = us.newcomer(INVITE);
    assert_eq!(us.layer.accept(us.now, &emergency, "alice"), Err(Full));
    assert!(us.layer.accept_urgent(us.now, &emergency, "alice").is_ok());
    us.absorbs(&registers[1]);
    us.newcomer(&registers[0]);
}

#[test]
fn an_emergency_never_displaces_a_call_being_set_up() {
    let mut us = Scene::with_room_for(1, udp());
    let id = us.accept(INVITE);
    us.respond(id, Status::OK);

    let emergency = us.newcomer(&INVITE.replace("call-1", "call-9"));
    assert_eq!(us.layer.accept_urgent(us.now, &emergency, "bob"), Err(Full));
}
