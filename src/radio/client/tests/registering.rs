use pressel_sip::{Header, Method, Status};

use super::scene::Scene;

fn challenge(scene: &mut Scene, method: Method) {
    let request = scene.request(method);
    let digest = r#"Digest realm="ptt.test", nonce="n", qop="auth""#;
    scene.reply(request.reply(Status::UNAUTHORIZED).header(Header::WwwAuthenticate, digest));
}

#[test]
fn a_radio_registers_with_digest_and_its_next_call_needs_no_challenge() {
    let mut scene = Scene::switched_on();
    challenge(&mut scene, Method::Register);
    let register = scene.answer(Method::Register, Status::OK);

    let contact = register.contact().unwrap().params();
    assert!(contact.contains("+g.3gpp.mcptt") && contact.contains("+sip.instance"));
    assert_eq!(contact.get("n4"), Some("2"));
    assert!(register.values(Header::Accept).any(|it| it == "text/plain"));
    assert_eq!(scene.shown(), ["registered"]);

    scene.user("emergency fire");
    assert!(
        scene
            .request(Method::Invite)
            .header(Header::Authorization)
            .unwrap()
            .contains("nc=00000002")
    );
}

#[test]
fn a_wrong_password_is_tried_only_once() {
    let mut scene = Scene::switched_on();
    challenge(&mut scene, Method::Register);
    challenge(&mut scene, Method::Register);
    scene.pass(60_000);

    assert_eq!(scene.shown(), ["registration refused: 401 Unauthorized"]);
    assert!(scene.sip.is_empty());
}

#[test]
fn a_silent_server_is_reported_in_seconds() {
    let mut scene = Scene::switched_on();
    scene.pass(8000);
    assert_eq!(scene.shown(), ["registration failed: no answer within 8 s"]);
}

#[test]
fn a_registration_is_kept_alive_and_refreshed_in_the_time_that_the_server_gave() {
    let mut scene = Scene::switched_on();
    let first = scene.request(Method::Register);
    let bindings = "<sip:alice@192.0.2.9>;expires=3, <sip:alice@192.0.2.7:5062>;expires=120";
    scene.reply(first.reply(Status::OK).header(Header::Contact, bindings));

    scene.pass(59_000);
    assert_eq!((scene.pings, scene.sip.len()), (2, 0));
    scene.pass(1000);
    let second = scene.request(Method::Register);
    assert_eq!((second.call_id(), second.cseq()), (first.call_id(), 2));
}

#[test]
fn a_radio_that_loses_the_server_keeps_trying() {
    let mut scene = Scene::registered();
    scene.radio.unreachable(scene.now, "connection refused");
    scene.pass(5000);
    assert!(scene.radio.is_settled(), "a script must not wait for the search");
    scene.answer(Method::Register, Status::OK);
    assert_eq!(
        scene.shown(),
        ["registration lost: connection refused; trying again", "registered"]
    );
}

#[test]
fn switching_off_leaves_the_call_and_unregisters() {
    let (mut scene, _) = Scene::in_call();
    scene.radio.switch_off(scene.now);
    scene.collect();
    scene.answer(Method::Bye, Status::OK);
    assert!(!scene.radio.is_settled());
    assert_eq!(scene.answer(Method::Register, Status::OK).number(Header::Expires), Some(0));
    assert!(scene.radio.is_settled());
}

#[test]
fn a_challenged_upgrade_leaves_the_dialog_counting_on() {
    let (mut scene, _) = Scene::in_call();
    scene.user("peril");
    challenge(&mut scene, Method::Invite);
    scene.request(Method::Ack);
    let retry = scene.request(Method::Invite);
    scene.accept(&retry);
    scene.user("hangup");
    assert_eq!(scene.request(Method::Bye).cseq(), retry.cseq() + 1);
}
