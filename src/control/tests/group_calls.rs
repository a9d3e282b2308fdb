//! Starting, joining and leaving a group's call.

use super::rig::*;

#[test]
fn one_talks_and_the_members_hear_whatever_their_devices() {
    let mut net = Scene::new("").phones(["alice", "bob", "dave"]).radios(["carol"]);
    assert_eq!(net.dial("alice", "100").status(), 200);
    net.press("alice");
    net.speak(["alice"]);

    let all: Vec<_> = (0..20).map(|number| ("alice".to_owned(), number)).collect();
    assert_eq!(net.words("bob"), all);
    assert_eq!(net.words("carol"), all);
    assert_eq!(net.heard_by("alice"), NOTHING);
    assert_eq!(net.calls("dave"), NOTHING);
}

#[test]
fn a_phone_is_called_with_bare_sdp_and_asked_to_answer_by_itself() {
    let mut net = Scene::new("").phones(["bob"]).radios(["alice"]);
    net.dial("alice", "fire");

    let invite = net.request("bob", "INVITE");
    assert_eq!(invite.header("Content-Type"), "application/sdp");
    assert_eq!((invite.header("Answer-Mode"), invite.header("Require")), ("Auto", ""));
    assert!(invite.header("Call-Info").ends_with("answer-after=0"));
    assert_eq!((invite.address("From"), invite.sdp("m=application")), ("fire@ptt.test", ""));
}

#[test]
fn dead_and_slow_members_hold_nobody_up() {
    let mut net = Scene::new("").phones(["alice", "bob", "bob/desk", "bob/car", "carol"]);
    net.device("bob").answers = Answers::Never;
    net.device("bob/desk").answers = Answers::ByHand;
    net.device("bob/car").answers = Answers::With(486);

    let ok = net.dial("alice", "fire").last();
    assert_eq!((ok.status, ok.at, net.request("carol", "INVITE").at), (200, 0, 0));
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("carol"), ["alice"]);

    net.answer("bob/desk", 200);
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob/desk"), ["alice"]);
    net.wait(70_000);
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn a_chat_group_calls_nobody_until_there_is_an_emergency() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.dial("bob", "fire");
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert_eq!(net.calls("carol"), NOTHING);

    net.raise_emergency("bob");
    net.speak(["bob"]);
    assert_eq!(net.heard_by("carol"), ["bob"]);
}

#[test]
fn a_member_who_comes_late_is_called_in_and_told_who_talks() {
    let mut net = Scene::new(r#"user.alice = { alias = "Engine 7", organisation = "City Fire" }"#)
        .phones(["alice", "bob/first"]);
    net.dial("alice", "fire");
    net.press("alice");
    net.speak_for(200, &["alice"]);

    net.switch_on(Device::phone("bob"));
    net.switch_on(Device::radio("carol"));
    net.speak(["alice"]);
    let talking = "Engine 7 (alice, City Fire) is talking on fire";
    assert_eq!(net.texts("bob"), [talking]);
    let invite = net.request("carol", "INVITE");
    assert_eq!((invite.header("Subject"), invite.xml("floor-state")), (talking, "floor-taken"));
    assert_eq!(net.told("carol"), ["taken by alice"]);
    assert_eq!([net.heard_by("bob"), net.heard_by("carol")], [["alice"], ["alice"]]);
}

#[test]
fn a_member_who_hangs_up_is_left_in_peace_and_can_dial_back_in() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.press("alice");
    net.hang_up("bob");
    net.speak(["alice"]);
    assert_eq!([net.calls("bob"), net.heard_by("bob")], [NOTHING; 2]);

    assert_eq!(net.dial("bob", "fire").last().header("Subject"), "alice is talking on fire");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn whoever_is_alone_stays_connected_and_is_told_so() {
    let mut net = Scene::new("").phones(["alice"]).radios(["dave"]);
    net.dial("alice", "fire");
    net.dial("dave", "police");
    assert_eq!(net.texts("alice"), ["You are alone on fire"]);
    net.forget();

    net.press("dave");
    net.press("alice");
    assert_eq!(net.tones("alice"), [Tone::Denied]);
    assert_eq!(net.told("dave")[0], "deny 3");
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn called_legs_end_after_the_hang_time_and_are_called_again_for_the_next_burst() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.wait(30_000);
    assert_eq!(net.request("bob", "BYE").header("Reason"), "");

    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_call_that_cannot_be_served_is_refused_and_calls_nobody() {
    let mut net = Scene::new("").phones(["alice", "bob", "zoe"]);
    let with_body = |kind, body| invite("fire").without_offer().part(kind, body);
    assert_eq!(net.dial("zoe", "fire").status(), 403);
    for (draft, status) in [
        (invite("nowhere"), 404),
        (invite("sip:fire@elsewhere.test"), 404),
        (invite("fire").header("Require", "replaces"), 420),
        (with_body("application/sdp", "nonsense"), 488),
        (with_body("image/png", "nonsense"), 415),
    ] {
        assert_eq!(net.send("alice", draft).status(), status);
    }
    assert!(net.requests("bob", "INVITE").is_empty());
}

#[test]
fn a_caller_may_leave_the_offer_to_the_server() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.send("alice", invite("emergency").without_offer());
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_phone_that_has_restarted_is_called_anew() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "emergency");
    net.device("bob").reboot();
    net.send("bob", register());

    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_idle_leg_is_kept_alive_and_one_whose_phone_has_died_is_ended() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.dial("bob", "fire");
    net.device("bob").answers = Answers::Never;
    net.forget();

    net.wait(340_000);
    assert!(net.rtp("alice").len() >= 340 / 5);
    assert_eq!(net.texts("alice"), ["You are alone on fire"]);
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn a_server_that_shuts_down_leaves_nobody_in_a_call() {
    let mut net = Scene::new("").phones(["alice"]).radios(["bob"]);
    net.dial("alice", "fire");
    net.control(|control, now| control.shut_down(now));
    assert_eq!([net.calls("alice"), net.calls("bob")], [NOTHING; 2]);
}

#[test]
fn the_two_laws_of_g711_are_converted() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.device("bob").codec = (8, "PCMA/8000");
    net.dial("alice", "fire");
    net.press("alice");
    net.speak(["alice"]);

    // µ-law 0x20 is -7932, and the nearest in A-law is 0x0b.
    let speech = net.rtp("bob").into_iter().filter(|it| it.payload.ends_with(&[0x0b; 157]));
    assert_eq!(speech.map(|it| it.header.payload_type).collect::<Vec<_>>(), [8; 20]);
}

#[test]
fn another_codec_is_relayed_untouched_between_radios_that_share_it() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.device("alice").codec = (99, "AMR-WB/16000");
    net.device("bob").codec = (96, "AMR-WB/16000");
    net.dial("alice", "fire");
    assert!(net.request("bob", "INVITE").sdp("a=rtpmap:96 ").starts_with("AMR-WB/16000"));

    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.words("bob").len(), 20);
}

#[test]
fn aliases_in_any_script_and_with_any_punctuation_stay_text() {
    let long = "消防署Пожарнаяإطفاء🚒".repeat(4);
    let mut net = Scene::new(&format!(
        r#"user.alice.alias = "\"Al\" <sip:x@y>;tag=1 \\ {{group}}\r\nVia: evil"
           user.alice.organisation = "A&B </mc-org><x> ]]>"
           group.fire.alias = "{long}""#
    ))
    .phones(["alice", "bob"])
    .radios(["carol"]);
    net.dial("alice", "emergency");

    let who = r#""Al" <sip:x@y>;tag=1 \ {group}  Via: evil (alice, A&B </mc-org><x> ]]>)"#;
    assert_eq!(net.texts("bob")[0], format!("EMERGENCY on {long} (fire), raised by {who}"));
    let invite = net.request("carol", "INVITE");
    assert_eq!(invite.xml("mc-org"), "A&B </mc-org><x> ]]>");
    assert!(invite.header("From").starts_with(&format!("\"{long}\" <sip:fire@ptt.test>;tag=")));
    assert!(invite.header("Subject").contains(who) && invite.all("Via").len() == 1);

    net.send("alice", text("bob", "hello"));
    let message = net.request("bob", "MESSAGE");
    assert!(message.header("From").starts_with(r#""\"Al\" <sip:x@y>;tag=1 \\ {group}"#));
    assert_eq!((message.address("From"), message.all("Via").len()), ("alice@ptt.test", 1));
}

#[test]
fn a_caller_who_gives_up_waiting_calls_nobody_when_there_is_room() {
    let mut net = Scene::new("limits.max-calls = 1").phones(["alice", "bob", "dave"]);
    net.dial("dave", "police");
    let call = net.dial("alice", "fire");
    assert_eq!((net.cancel("alice").status(), call.status()), (200, 487));

    net.hang_up("dave");
    assert_eq!(net.calls("bob"), NOTHING);
}
