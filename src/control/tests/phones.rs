//! What a plain phone can do with keys, voice, tones and texts.

use super::rig::*;

fn call(settings: &str) -> Scene {
    let mut net = Scene::new(settings).phones(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.forget();
    net
}

fn info(key: &str) -> Draft {
    request("INFO", "").part("application/dtmf-relay", &format!("Signal={key}\r\nDuration=250\r\n"))
}

#[test]
fn only_the_phone_with_the_floor_is_heard() {
    let mut net = call("");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), NOTHING);

    net.keys("alice", "*");
    net.speak(["alice", "bob"]);
    assert_eq!(net.tones("alice"), [Tone::Granted]);
    assert_eq!(net.heard_by("carol"), ["alice"]);
    assert_eq!(net.texts("carol"), ["alice is talking on fire"]);

    net.keys("alice", "#");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), NOTHING);
}

#[test]
fn a_phone_waits_its_turn_unheard_or_leaves_the_queue() {
    let mut net = call("");
    ["alice", "carol", "bob"].into_iter().for_each(|who| net.press(who));
    net.release("carol");
    net.speak(["alice", "bob"]);
    net.release("alice");
    net.speak(["bob", "carol"]);

    assert_eq!(net.tones("bob"), [Tone::Queued, Tone::Granted]);
    assert_eq!(net.words("alice"), (20..40).map(|n| ("bob".to_owned(), n)).collect::<Vec<_>>());
}

#[test]
fn ninety_one_cuts_off_the_talker_and_ninety_cancels() {
    let mut net = call("");
    net.press("bob");
    net.forget();
    net.keys("alice", "91");
    net.speak(["alice", "bob"]);
    assert_eq!(net.tones("bob"), [Tone::CutOff, Tone::Emergency]);
    assert_eq!(net.tones("carol"), [Tone::Emergency]);
    assert_eq!([net.heard_by("bob"), net.heard_by("carol")], [["alice"], ["alice"]]);
    assert_eq!(
        net.texts("carol"),
        ["EMERGENCY on fire, raised by alice", "alice is talking on fire"]
    );

    net.keys("alice", "90");
    assert_eq!(net.tones("carol"), [Tone::AllClear]);
    assert_eq!(net.texts("carol"), ["The emergency on fire was cancelled by alice"]);
}

#[test]
fn peril_yields_to_an_emergency_and_returns_after_it() {
    let mut net = call("");
    net.press("carol");
    net.keys("bob", "92");
    net.speak(["bob", "carol"]);
    net.keys("alice", "91");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["bob", "alice"]);
    assert_eq!(net.tones("carol"), [Tone::Granted, Tone::CutOff, Tone::Peril, Tone::Emergency]);
    net.forget();

    net.keys("alice", "90");
    assert_eq!(net.tones("carol"), [Tone::Peril]);
    assert_eq!(
        net.texts("carol"),
        ["The emergency on fire was cancelled by alice. IMMINENT PERIL on fire, raised by bob"]
    );
}

#[test]
fn everyone_who_raised_it_is_named_until_they_withdraw() {
    let mut net = call("");
    net.keys("alice", "91");
    net.keys("bob", "91");
    assert_eq!(net.texts("carol").pop().unwrap(), "EMERGENCY on fire, raised by bob, alice");
    net.keys("alice", "90");
    assert_eq!(
        net.texts("carol")[0],
        "alice withdrew from the emergency on fire. EMERGENCY on fire, raised by bob"
    );
}

#[test]
fn only_a_user_with_the_right_cancels_for_others() {
    let mut net = call(r#"user.carol.rights = ["cancel-any"]"#);
    net.keys("alice", "91");
    net.forget();
    net.keys("bob", "90");
    assert_eq!(net.tones("bob"), [Tone::Denied]);
    assert_eq!(net.texts("bob"), ["Not done: the user lacks the right"]);

    net.keys("carol", "90");
    assert_eq!(net.texts("alice"), ["The emergency on fire was cancelled by carol"]);
}

#[test]
fn a_condition_ends_at_the_administrators_time_limit() {
    let mut net = call("group.fire = { emergency-limit = 20, peril-limit = 10 }");
    for (keys, name, limit) in [("92", "imminent peril", 10_000), ("91", "emergency", 20_000)] {
        net.keys("alice", keys);
        net.forget();
        net.wait(limit);
        assert_eq!(
            net.texts("bob"),
            [format!("The {name} on fire was cancelled by its time limit")]
        );
    }
}

#[test]
fn a_user_without_the_right_raises_nothing() {
    let mut net = call("user.bob.rights = []");
    for keys in ["91", "92", "93"] {
        net.keys("bob", keys);
        assert_eq!(net.tones("bob"), [Tone::Denied], "{keys}");
    }
    assert_eq!(net.texts("carol"), NOTHING);
}

#[test]
fn keys_work_by_info_and_count_once_when_they_come_both_ways() {
    let mut net = call("");
    assert_eq!(net.send_in_call("alice", info("*")).status(), 200);
    net.keys("alice", "*");
    assert_eq!(net.tones("alice"), [Tone::Granted]);

    net.send_in_call("bob", info("9"));
    net.send_in_call("bob", request("INFO", "").part("application/dtmf", "1"));
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["bob"]);
    assert_eq!(net.send_in_call("bob", info("x")).status(), 400);
}

#[test]
fn keys_can_be_configured_and_a_fumble_does_not_spoil_them() {
    let mut net = call(r#"keys = { talk = "5", emergency = "112", replay = "8" }"#);
    net.keys("alice", "*91");
    assert_eq!(net.tones("alice"), []);
    net.keys("alice", "5");
    assert_eq!(net.tones("alice"), [Tone::Granted]);
    net.keys("bob", "71112");
    assert_eq!(net.tones("carol"), [Tone::Emergency]);
}

#[test]
fn voice_takes_the_floor_with_its_first_word_and_silence_gives_it_up() {
    let mut net = call(r#"user = { alice.floor = "voice", bob.floor = "voice" }"#);
    for who in ["alice", "bob"] {
        net.speak([who]);
        assert_eq!(net.words("carol"), (0..20).map(|n| (who.to_owned(), n)).collect::<Vec<_>>());
    }
}

#[test]
fn texts_can_be_reworded_and_cut_down_for_each_user() {
    let mut net = call(
        r#"texts = { emergency = "MAYDAY {who}/{group}", cancelled = "" }
           user = { bob.texts = "urgent", carol.texts = "off" }"#,
    );
    net.keys("alice", "91");
    net.keys("alice", "90");
    assert_eq!(net.texts("bob"), ["MAYDAY alice/fire"]);
    assert_eq!(net.texts("carol"), NOTHING);
    assert_eq!(net.tones("carol"), [Tone::Emergency, Tone::AllClear]);
}

#[test]
fn a_users_text_reaches_the_group_under_their_name() {
    let mut net = call("").phones(["zoe"]);
    net.send("alice", text("fire", "hydrant 4\nEMERGENCY"));
    assert_eq!(net.texts("bob"), ["alice: hydrant 4 EMERGENCY"]);
    assert_eq!(net.send("zoe", text("fire", "hello")).status(), 403);
    assert_eq!(net.send("zoe", text("dave", "hello")).status(), 480);
    assert_eq!(net.radios(["dave"]).send("zoe", text("dave", "unreadable")).status(), 480);
}

#[test]
fn dialling_a_condition_raises_it_on_the_last_selected_or_the_dedicated_group() {
    let mut net = Scene::new(
        r#"group.police.members = ["alice", "bob", "dave"]
           user.bob = { emergency-group = "fire", peril-group = "fire" }"#,
    )
    .phones(["alice", "bob"]);
    for (who, group) in [("alice", "police"), ("bob", "fire")] {
        for (number, name) in [("emergency", "EMERGENCY"), ("peril", "IMMINENT PERIL")] {
            net.dial(who, "police");
            net.hang_up(who);
            let ok = net.dial(who, number).last();
            assert_eq!(ok.header("Subject"), format!("{name} on {group}, raised by {who}"));
            net.keys(who, "90");
            net.hang_up(who);
        }
    }
}

#[test]
fn echo_plays_a_caller_back() {
    let mut net = Scene::new("").phones(["zoe"]);
    net.dial("zoe", "echo");
    net.speak(["zoe"]);
    assert_eq!(net.words("zoe").len(), 20);
}

#[test]
fn phones_queue_by_top_of_queue_and_then_priority_and_the_override_right_cuts_in() {
    for (settings, heard) in [
        ("", "bob"),
        ("user.carol.priority = 1", "carol"),
        ("user.bob.priority = 9\nuser.carol.top-of-queue = true", "carol"),
    ] {
        let mut net = call(settings);
        ["alice", "bob", "carol"].into_iter().for_each(|who| net.press(who));
        net.release("alice");
        net.speak(["bob", "carol"]);
        assert_eq!(net.heard_by("alice"), [heard], "{settings}");
    }
    let mut net = call(r#"user.bob = { priority = 1, rights = ["override"] }"#);
    net.press("alice");
    net.press("bob");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["bob"]);
}

#[test]
fn an_offer_of_ipv6_audio_over_ipv4_is_answered_if_the_server_has_such_an_address() {
    let sdp = "v=0\r\nc=IN IP6 2001:db8::7\r\nm=audio 4000 RTP/AVP 0\r\n";
    for (settings, outcome) in
        [("", (488, "")), ("media.second-address = \"2001:db8::1\"", (200, "IN IP6 2001:db8::1"))]
    {
        let mut net = Scene::new(settings).phones(["alice"]);
        let response =
            net.send("alice", invite("echo").without_offer().part("application/sdp", sdp)).last();
        assert_eq!((response.status, response.sdp("c=")), outcome);
    }
}
