use pressel_mcptt::floor::{Indicator, Message};
use pressel_mcptt::{Indication, Info, Location, MessageIndication, names};
use pressel_sip::{Method, Request, Status};

use super::scene::{FIRST, SDP, Scene, asks_for_floor, by, info, priority};

#[track_caller]
fn emergency_invite(scene: &mut Scene) -> Request {
    let invite = scene.request(Method::Invite);
    assert_eq!(info(&invite).indication(), Ok(Indication::Emergency { alert: false }));
    assert_eq!(priority(&invite), Some("mcpttp.15"));
    invite
}

#[test]
fn an_emergency_upgrades_the_call_and_a_cancel_brings_it_back() {
    let (mut scene, _) = Scene::in_call();
    scene.user("emergency");
    let upgrade = emergency_invite(&mut scene);
    assert!(asks_for_floor(&upgrade));
    scene.accept(&upgrade);
    scene.grant(FIRST);

    scene.user("cancel");
    let cancel = scene.request(Method::Invite);
    assert_eq!(info(&cancel).indication(), Ok(Indication::CancelEmergency { cancel_alert: false }));
    assert!(!asks_for_floor(&cancel));
    scene.accept(&cancel);

    assert_eq!(
        scene.shown(),
        [
            "emergency state on, until you cancel",
            "EMERGENCY on fire, raised by alice",
            "floor granted on fire",
            "emergency state off",
            "emergency cancel accepted on fire"
        ]
    );
}

#[test]
fn an_emergency_that_crosses_the_servers_reinvite_is_soon_sent_again() {
    let (mut scene, mut dialog) = Scene::in_call();
    scene.user("emergency");
    let first = emergency_invite(&mut scene);
    let crossing = scene.invite(dialog.request(Method::Invite), SDP, &Info::default());
    assert_eq!(crossing.status(), Status::REQUEST_PENDING);
    scene.reply(first.reply(Status::REQUEST_PENDING));
    scene.request(Method::Ack);

    scene.pass(150);
    assert!(asks_for_floor(&emergency_invite(&mut scene)));
}

#[test]
fn an_emergency_does_not_wait_behind_a_queued_call() {
    let mut scene = Scene::registered();
    scene.user("call fire");
    scene.answer(Method::Invite, Status::QUEUED);
    scene.user("emergency");
    scene.request(Method::Cancel);
    assert!(asks_for_floor(&emergency_invite(&mut scene)));
}

#[test]
fn an_emergency_in_a_call_that_the_server_has_forgotten_starts_a_new_one() {
    let (mut scene, _) = Scene::in_call();
    scene.user("emergency");
    scene.answer(Method::Invite, Status::DOES_NOT_EXIST);
    scene.request(Method::Ack);
    scene.request(Method::Bye);
    assert_eq!(emergency_invite(&mut scene).to_tag(), None);
}

#[test]
fn only_the_user_ends_the_emergency_state() {
    let (mut scene, mut dialog) = Scene::in_call();
    scene.user("emergency");
    let upgrade = emergency_invite(&mut scene);
    scene.accept(&upgrade);
    scene.user("release");
    scene.floor_sent();
    scene.user("talk");
    assert!(matches!(
        scene.floor_sent()[..],
        [Message::Request { indicator: Some(Indicator::EMERGENCY), .. }]
    ));
    scene.user("release");

    let cancelled = Info { emergency: Some(false), ..by("dispatch", "fire") };
    scene.invite(dialog.request(Method::Invite), SDP, &cancelled);
    assert_eq!(scene.shown().last().unwrap(), "emergency over on fire, cancelled by dispatch");

    scene.user("talk");
    emergency_invite(&mut scene);
    scene.user("private bob");
    emergency_invite(&mut scene);
}

#[test]
fn an_emergency_outlives_its_call_and_is_then_cancelled_by_message() {
    let mut scene = Scene::registered();
    scene.user("emergency fire");
    let invite = emergency_invite(&mut scene);
    let mut dialog = scene.accept(&invite);
    scene.send(dialog.request(Method::Bye));

    scene.user("cancel");
    let sent = info(&scene.answer(Method::Message, Status::OK));
    assert_eq!(
        (sent.emergency, sent.request_uri.as_deref()),
        (Some(false), Some("sip:fire@ptt.test"))
    );
    assert_eq!(scene.shown().last().unwrap(), "emergency cancel accepted on fire");
}

#[test]
fn an_alert_carries_the_position_and_makes_the_next_call_an_emergency() {
    let mut scene = Scene::registered();
    scene.user("position 48.8584:2.2945");
    scene.answer(Method::Message, Status::OK);
    scene.user("alert fire");
    let alert = scene.answer(Method::Message, Status::OK);
    assert_eq!(info(&alert).message_indication(), Ok(MessageIndication::Alert));
    let position = Location::from_report(alert.part(names::LOCATION_TYPE).unwrap());
    assert_eq!(position, Ok(Location::from_degrees(48.8584, 2.2945)));

    let receipt = Info { alert: Some(true), alert_received: Some(true), ..Info::default() };
    let message = scene.start(Method::Message).body(names::INFO_TYPE, receipt.to_xml());
    scene.send(message);
    assert_eq!(
        scene.shown(),
        ["emergency state on, until you cancel", "alert received by the server"]
    );

    scene.user("call ems");
    let invite = emergency_invite(&mut scene);
    scene.accept(&invite);
    scene.user("cancel");
    assert_eq!(
        info(&scene.request(Method::Message)).message_indication(),
        Ok(MessageIndication::CancelAlert)
    );
    assert_eq!(info(&scene.request(Method::Invite)).emergency, Some(false));
}

#[test]
fn peril_returns_when_the_emergency_above_it_ends() {
    let (mut scene, mut dialog) = Scene::in_call();
    for news in [
        Info { imminent_peril: Some(true), ..by("bob", "fire") },
        Info { emergency: Some(true), imminent_peril: Some(false), ..by("carol", "fire") },
        Info { emergency: Some(false), imminent_peril: Some(true), ..by("carol", "fire") },
    ] {
        scene.invite(dialog.request(Method::Invite), SDP, &news);
    }
    assert_eq!(
        scene.shown(),
        [
            "IMMINENT PERIL on fire, raised by bob",
            "EMERGENCY on fire, raised by carol",
            "emergency over on fire, cancelled by carol",
            "IMMINENT PERIL on fire"
        ]
    );
    assert!(!scene.radio.in_emergency());
}
