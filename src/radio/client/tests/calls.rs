use pressel_mcptt::{Info, ResourceList, SessionType, Warning, names};
use pressel_sip::{Header, Method, Status};
use proptest::prelude::*;

use super::scene::{FIRST, SDP, Scene, asks_for_floor, by, info, server};

fn refuse(scene: &mut Scene, warning: Warning) -> Info {
    let invite = scene.request(Method::Invite);
    let refusal = invite.reply(Status::new(warning.status()).unwrap());
    scene.reply(refusal.header(Header::Warning, warning.header_value("ptt.test")));
    scene.request(Method::Ack);
    info(&invite)
}

fn private_call_from_bob() -> Info {
    Info { session_type: Some(SessionType::Private), calling_group: None, ..by("bob", "") }
}

#[test]
fn a_group_is_called_through_the_service() {
    let mut scene = Scene::registered();
    scene.user("call fire talk");
    let invite = scene.request(Method::Invite);

    assert_eq!(invite.uri().as_str(), "sip:mcptt@ptt.test");
    assert_eq!(invite.headers(Header::AcceptContact).collect::<Vec<_>>(), names::ACCEPT_CONTACT);
    assert_eq!(info(&invite).request_uri.unwrap(), "sip:fire@ptt.test");
    assert!(asks_for_floor(&invite));
}

#[test]
fn the_other_kind_of_group_is_tried_once() {
    let mut scene = Scene::registered();
    scene.user("call fire");
    assert_eq!(
        refuse(&mut scene, Warning::GroupIsChat).session_type,
        Some(SessionType::Prearranged)
    );
    assert_eq!(
        refuse(&mut scene, Warning::GroupIsPrearranged).session_type,
        Some(SessionType::Chat)
    );

    assert!(scene.shown()[1].starts_with("call to fire refused: 404 Not Found (117 "));
    assert!(scene.sip.is_empty());
}

#[test]
fn a_call_waits_for_resources_and_is_later_preempted() {
    let mut scene = Scene::registered();
    scene.user("call fire");
    let invite = scene.answer(Method::Invite, Status::QUEUED);
    scene.pass(60_000);
    let mut dialog = scene.accept(&invite);
    scene.send(dialog.request(Method::Bye).header(Header::Reason, "preemption ;cause=1"));

    let story = [
        "calling fire",
        "waiting for resources on fire",
        "joined fire",
        "left fire: pre-empted by a higher call",
    ];
    assert_eq!(scene.shown(), story);
}

#[test]
fn an_answer_that_crosses_a_hang_up_is_ended() {
    let mut scene = Scene::registered();
    scene.user("private bob manual");
    let invite = scene.answer(Method::Invite, Status::RINGING);
    let callees = ResourceList::parse(invite.part(names::RESOURCE_LISTS_TYPE).unwrap()).unwrap();
    assert_eq!(callees.entries, ["sip:bob@ptt.test"]);
    assert_eq!(invite.header(Header::AnswerMode), Some("Manual"));

    scene.user("hangup");
    scene.request(Method::Cancel);
    scene.accept(&invite);
    scene.request(Method::Bye);
}

#[test]
fn a_broadcast_names_its_area() {
    let mut scene = Scene::registered();
    scene.user("broadcast all -33.4:151.2:500");
    let sent = info(&scene.request(Method::Invite));
    assert_eq!(sent.request_uri.unwrap(), "sip:all@ptt.test;area=-33.4:151.2:500");
    assert_eq!(sent.broadcast, Some(true));
}

#[test]
fn invitations_are_answered_until_the_ports_run_out_but_an_emergency_still_is() {
    let mut scene = Scene::registered();
    let emergency = Info { emergency: Some(true), ..by("carol", "rescue") };
    let statuses =
        [by("bob", "fire"), by("bob", "ems"), by("bob", "works"), emergency].map(|info| {
            let invite = scene.start(Method::Invite);
            scene.invite(invite, SDP, &info).status().code()
        });

    assert_eq!(statuses, [200, 200, 486, 200]);
    assert_eq!(
        scene.shown()[2..],
        [
            "left fire: pre-empted by a higher call",
            "joined rescue, called by carol",
            "EMERGENCY on rescue, raised by carol"
        ]
    );
}

#[test]
fn a_manual_call_rings_until_it_is_answered() {
    let mut scene = Scene::registered();
    let invite = scene.start(Method::Invite).header(Header::AnswerMode, "Manual;require");
    assert_eq!(scene.invite(invite, SDP, &private_call_from_bob()).status(), Status::RINGING);
    assert_eq!(scene.shown(), ["incoming call from bob: answer or hang up"]);

    scene.user("answer");
    assert_eq!(scene.response().status(), Status::OK);
}

#[test]
fn a_call_with_no_floor_control_is_open_until_the_user_closes_it() {
    let mut scene = Scene::registered();
    let (invite, audio_only) =
        (scene.start(Method::Invite), SDP.split("m=application").next().unwrap());
    scene.invite(invite, audio_only, &private_call_from_bob());
    scene.pass(99);
    scene.user("release");
    scene.pass(100);

    assert_eq!(scene.rtp.len(), 5);
    assert_eq!(scene.floor_sent(), []);
}

#[test]
fn every_request_gets_its_answer() {
    let (mut scene, mut dialog) = Scene::in_call();
    let amr_only = SDP.replace("RTP/AVP 8", "RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000");
    for (request, status) in [
        (scene.start(Method::Options), 200),
        (scene.start(Method::Message).body("text/plain", "Engine 7 is talking"), 200),
        (scene.start(Method::Message).body("image/png", "?"), 415),
        (scene.start(Method::Subscribe), 405),
        (scene.start(Method::Bye), 481),
        (scene.start(Method::Invite).header(Header::Require, "100rel"), 420),
        (dialog.request(Method::Info), 200),
        (dialog.request(Method::Update), 200),
        (dialog.request(Method::Update).body("application/sdp", amr_only), 488),
        (dialog.request(Method::Invite), 200),
    ] {
        assert_eq!(scene.send(request).status().code(), status);
    }
    assert_eq!(scene.shown(), ["message: Engine 7 is talking"]);
}

proptest! {
    #[test]
    fn no_datagram_ends_a_call(start in 0x80..0xc0_u8, rest in prop::collection::vec(any::<u8>(), 0..64)) {
        let (mut scene, _) = Scene::in_call();
        let datagram = [vec![start], rest].concat();
        scene.media(FIRST.audio, server(20000), &datagram);
        scene.media(FIRST.floor, server(20002), &datagram);
        scene.radio.receive_sip(scene.now, datagram.into());
        prop_assert_eq!(scene.radio.calls().len(), 1);
    }
}
