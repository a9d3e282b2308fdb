//! Acknowledged set-up.

use super::rig::*;

const BOB_IS_REQUIRED: &str = "group.fire.required = [\"bob\"]\n";

/// Alice's radio has called fire, and Bob's is ringing.
fn ringing(settings: &str) -> (Scene, Exchange) {
    let mut net =
        Scene::new(&format!("{BOB_IS_REQUIRED}{settings}")).radios(["alice", "bob", "carol"]);
    net.device("bob").answers = Answers::ByHand;
    let call = net.send("alice", group_call("fire").floor("mc_implicit_request"));
    (net, call)
}

#[test]
fn a_radios_call_is_answered_and_given_the_floor_only_when_its_required_member_has_answered() {
    let (mut net, call) = ringing("");
    net.press("carol");
    assert_eq!(call.status(), 182);
    assert!(call.last().header("Warning").contains("have yet to acknowledge"));
    assert_eq!(net.told("carol"), ["idle", "queued 1"]);

    net.answer("bob", 200);
    net.speak(["alice", "carol"]);
    assert_eq!(call.verdict(), (200, 0));
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn at_the_time_out_a_call_proceeds_with_111_and_its_caller_is_told_who_is_missing() {
    let (mut net, call) = ringing("group.fire.acknowledge-timeout = 5");
    net.wait(4999);
    assert_eq!(call.status(), 182);
    net.wait(1);

    assert_eq!(call.verdict(), (200, 111));
    assert_eq!(net.request("alice", "INFO").xml("non-acknowledged-user"), "sip:bob@ptt.test");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("carol"), ["alice"]);
}

#[test]
fn a_call_is_abandoned_with_112_at_the_time_out_or_at_once_when_the_member_declines() {
    for declines in [false, true] {
        let (mut net, call) = ringing(r#"group.fire.unacknowledged = "abandon""#);
        if declines {
            net.answer("bob", 603)
        } else {
            net.wait(15_000)
        }

        assert_eq!(call.verdict(), (480, 112));
        assert_eq!([net.calls("bob"), net.calls("carol")], [NOTHING; 2]);
    }
}

#[test]
fn an_emergency_ends_the_wait_and_has_the_floor_before_the_caller() {
    let (mut net, call) = ringing(r#"group.fire.unacknowledged = "abandon""#);
    net.raise_emergency("carol");
    net.speak(["alice", "carol"]);

    assert_eq!((call.status(), call.last().xml("emergency-ind")), (200, "true"));
    assert_eq!(net.heard_by("alice"), ["carol"]);
}

#[test]
fn a_phone_is_asked_by_tone_and_text_and_acknowledges_with_key_1_even_from_another_groups_call() {
    for on_the_line in [false, true] {
        let ems = r#"group.ems = { kind = "chat", members = ["bob"] }"#;
        let mut net =
            Scene::new(&format!("{BOB_IS_REQUIRED}{ems}")).phones(["alice", "bob", "carol"]);
        if on_the_line {
            net.dial("bob", "ems");
            net.forget();
        }
        net.dial("alice", "fire");
        net.press("alice");
        net.speak(["alice"]);
        assert_eq!(net.texts("alice"), ["Your call is waiting for bob to acknowledge"]);
        assert_eq!(net.texts("bob"), ["A call on fire is waiting for you. Press 1 to acknowledge"]);
        assert_eq!((net.tones("bob"), net.tones("carol")), (vec![Tone::Acknowledge], vec![]));
        assert_eq!(net.heard_by("carol"), NOTHING);

        net.keys("bob", "1");
        net.speak(["alice"]);
        assert_eq!(net.tones("alice"), [Tone::Queued, Tone::Granted]);
        assert_eq!([net.heard_by("bob"), net.heard_by("carol")], [["alice"]; 2]);
    }
}

#[test]
fn a_caller_can_have_an_area_call_wait_for_everyone_in_the_area() {
    let mut net = Scene::new(
        r#"user.alice.rights = ["broadcast"]
        user.bob.position = [48.86, 2.35]
        user.carol.position = [45.76, 4.84]"#,
    )
    .phones(["alice", "bob", "carol"]);
    assert_eq!(net.dial("alice", "sip:fire@ptt.test;acknowledged").status(), 400);
    net.dial("alice", "sip:fire@ptt.test;area=48.85:2.30:5000;acknowledged");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), NOTHING);

    net.keys("bob", "1");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn the_config_may_require_only_members_and_only_of_a_call_that_can_wait() {
    for (keys, advice) in [
        (r#"required = ["zoe"]"#, r#"requires "zoe", who is not a member"#),
        (r#"required-area = "north""#, "is not an area"),
        ("acknowledge-timeout = 0", "Give 1 to 60 seconds"),
        ("required = [\"bob\"]\nkind = \"chat\"", "a chat group calls nobody"),
    ] {
        let user = |name| format!("[[user]]\nname = \"{name}\"\npassword = \"secret\"\n");
        let file =
            user("bob") + &user("zoe") + "[[group]]\nname = \"fire\"\nmembers = [\"bob\"]\n" + keys;
        let error = format!("{:?}", crate::config::Config::parse(file.as_bytes()).err().unwrap());
        assert!(error.replace('\\', "").contains(advice), "{error}");
    }
}
