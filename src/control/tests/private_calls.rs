//! Calls between two users.

use super::rig::*;

#[test]
fn two_phones_or_two_radios_talk_at_once_and_one_hanging_up_ends_it() {
    let phones = (Scene::new("").phones(["alice", "zoe"]), invite("zoe"));
    let radios = (Scene::new("").radios(["alice", "zoe"]), private_call("zoe").full_duplex());
    for (mut net, draft) in [phones, radios] {
        assert_eq!(net.send("alice", draft).status(), 200);
        assert_eq!(net.request("zoe", "INVITE").sdp("m=application"), "");
        net.speak(["alice", "zoe"]);
        assert_eq!([net.heard_by("zoe"), net.heard_by("alice")], [["alice"], ["zoe"]]);

        net.hang_up("zoe");
        assert_eq!(net.calls("alice"), NOTHING);
    }
}

#[test]
fn a_private_call_with_floor_control_has_one_talker_at_a_time_on_radio_or_phone() {
    let mut net = Scene::new("").radios(["alice"]).phones(["zoe"]);
    net.send("alice", private_call("zoe").floor("mc_queueing;mc_implicit_request"));
    net.press("zoe");
    net.speak(["alice", "zoe"]);
    assert_eq!(net.heard_by("zoe"), ["alice"]);
    assert_eq!(net.heard_by("alice"), NOTHING);

    net.release("alice");
    net.speak(["zoe"]);
    assert_eq!(net.told("alice"), ["granted", "taken by zoe"]);
    assert_eq!(net.heard_by("alice"), ["zoe"]);
}

#[test]
fn the_callers_answer_mode_is_passed_on() {
    let mut net = Scene::new("").radios(["alice", "zoe"]);
    for (header, asked, passed) in [
        ("Answer-Mode", "", ""),
        ("Answer-Mode", "Manual", "Manual"),
        ("Answer-Mode", "Automatic", "Auto"),
        ("Priv-Answer-Mode", "Auto", "Auto"),
    ] {
        net.send("alice", private_call("zoe").header(header, asked));
        let invite = net.request("zoe", "INVITE");
        assert_eq!(invite.header("Answer-Mode"), passed);
        assert_eq!(invite.xml("session-type"), "private");
        assert_eq!(invite.xml("mcptt-calling-user-id"), "sip:alice@ptt.test");
        net.hang_up("alice");
    }
}

#[test]
fn every_device_rings_and_the_first_to_answer_has_the_call() {
    let mut net = Scene::new("").phones(["alice", "zoe", "zoe/desk"]);
    net.device("zoe").answers = Answers::ByHand;
    net.device("zoe/desk").answers = Answers::ByHand;
    let call = net.dial("alice", "zoe");
    net.wait(5000);
    assert_eq!(call.status(), 180);

    net.answer("zoe/desk", 200);
    net.request("zoe", "CANCEL");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("zoe/desk"), ["alice"]);
}

#[test]
fn a_caller_who_gives_up_stops_the_ringing() {
    let mut net = Scene::new("").phones(["alice", "zoe"]);
    net.device("zoe").answers = Answers::ByHand;
    let call = net.dial("alice", "zoe");
    assert_eq!((net.cancel("alice").status(), call.status()), (200, 487));
    net.request("zoe", "CANCEL");
}

#[test]
fn the_caller_learns_why_nobody_answered() {
    for (answers, verdict) in [
        (Answers::With(603), (480, 110)),
        (Answers::With(486), (486, 0)),
        (Answers::Never, (480, 0)),
        (Answers::ByHand, (480, 0)),
    ] {
        let mut net = Scene::new("").radios(["alice", "zoe"]);
        net.device("zoe").answers = answers;
        let call = net.send("alice", private_call("zoe"));
        net.wait(60_000);
        assert_eq!(call.verdict(), verdict);
    }
    let mut net = Scene::new("").radios(["alice"]);
    assert_eq!(net.send("alice", private_call("zoe")).status(), 480);
    assert_eq!(net.send("alice", private_call("nobody")).status(), 404);
}

#[test]
fn an_emergency_private_call_is_answered_by_itself_and_can_be_downgraded() {
    let mut net = Scene::new("").radios(["alice", "zoe"]);
    net.send("alice", private_call("zoe").emergency());
    let invite = net.request("zoe", "INVITE");
    assert_eq!(invite.xml("emergency-ind"), "true");
    assert_eq!(
        ["Resource-Priority", "Answer-Mode"].map(|it| invite.header(it)),
        ["mcpttp.15", "Auto"]
    );
    assert_eq!(net.told("alice"), ["granted"]);

    net.send_in_call("alice", reinvite().flag("emergency", false));
    assert_eq!(net.request("zoe", "INVITE").indicators(), "emergency=false");
    net.raise_emergency("zoe");
    assert_eq!(net.request("alice", "INVITE").xml("emergency-ind"), "true");
    assert_eq!(net.told("alice"), ["revoke 4", "taken by zoe"]);
}

#[test]
fn a_private_call_cannot_be_in_imminent_peril() {
    let mut net = Scene::new("").radios(["alice", "zoe"]);
    assert_eq!(net.send("alice", private_call("zoe").peril()).status(), 403);
    net.send("alice", private_call("zoe"));
    assert_eq!(net.send_in_call("alice", reinvite().peril()).status(), 403);
}

#[test]
fn an_emergency_private_call_takes_over_a_busy_phones_leg_and_gives_it_back() {
    let mut net = Scene::new("").phones(["alice", "bob", "zoe"]);
    net.dial("alice", "fire");
    net.press("alice");
    net.forget();
    assert_eq!(net.send("zoe", invite("bob").priority("mcpttp.15")).status(), 200);
    net.speak(["alice", "zoe", "bob"]);
    assert!(net.requests("bob", "INVITE").is_empty());
    assert_eq!(net.tones("bob"), [Tone::Emergency]);
    assert_eq!([net.heard_by("bob"), net.heard_by("zoe")], [["zoe"], ["bob"]]);

    net.hang_up("zoe");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_emergency_call_that_does_not_get_through_leaves_an_alert_until_it_is_cancelled() {
    type Ending = fn(&mut Scene);
    let endings: [(Answers, Ending, usize); 4] = [
        (Answers::ByHand, |net| _ = net.cancel("alice"), 1),
        (Answers::With(603), |_| {}, 1),
        (Answers::Never, |net| net.wait(70_000), 1),
        (Answers::AtOnce, |net| net.hang_up("zoe"), 0),
    ];
    let alerts = |net: &mut Scene| net.control(|it, _| it.cx.arbiter.alerts().count());
    for (answers, end, left) in endings {
        let settings = r#"user.alice.rights = ["emergency", "private-call"]"#;
        let mut net = Scene::new(settings).phones(["alice", "zoe"]);
        net.device("zoe").answers = answers;
        net.send("alice", invite("zoe").priority("mcpttp.15"));
        end(&mut net);
        assert_eq!(alerts(&mut net), left);

        net.dial("alice", "echo");
        net.keys("alice", "90");
        assert_eq!(alerts(&mut net), 0);
    }

    let mut net = Scene::new("").phones(["alice"]);
    assert_eq!(net.send("alice", invite("zoe").priority("mcpttp.15")).status(), 480);
    net.switch_on(Device::phone("zoe"));
    assert!(net.texts("zoe")[0].starts_with("EMERGENCY ALERT from alice"));
}
