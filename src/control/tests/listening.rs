//! Several groups at once: a phone's priority scan, and a radio's sessions.

use super::rig::*;

/// Bob is in both groups. Alice has the floor on `fire`, and then Dave on `police`.
fn two_talkers(settings: &str, bob: Device) -> Scene {
    let settings = format!("group.police.members = [\"bob\", \"dave\", \"erin\"]\n{settings}");
    let mut net = Scene::new(&settings).radios(["alice", "carol", "dave", "erin"]);
    net.switch_on(bob);
    for (who, group) in [("alice", "fire"), ("dave", "police")] {
        net.dial(who, group);
        net.press(who);
    }
    net
}

#[test]
fn a_phone_hears_the_higher_group_and_then_the_lower_on_its_one_leg() {
    let mut net = two_talkers("group.police.priority = 5", Device::phone("bob"));
    net.speak(["alice", "dave"]);
    net.release("dave");
    net.speak(["alice"]);

    assert_eq!(net.heard_by("bob"), ["dave", "alice"]);
    assert_eq!(net.calls("bob"), ["fire"]);
    assert!(net.texts("bob").contains(&"dave is talking on police".into()));
}

#[test]
fn a_tie_goes_to_the_monitoring_order_and_a_callers_priority_counts() {
    for (settings, heard) in [
        ("", "alice"),
        (r#"user.bob.monitor = ["police", "fire"]"#, "dave"),
        ("user.dave.call-priority = 1", "dave"),
    ] {
        let mut net = two_talkers(settings, Device::phone("bob"));
        net.speak(["alice", "dave"]);
        assert_eq!(net.heard_by("bob"), [heard], "{settings}");
    }
}

#[test]
fn a_phone_talks_on_its_own_group_and_hears_an_emergency_on_another_meanwhile() {
    let mut net = two_talkers("", Device::phone("bob"));
    net.release("alice");
    net.press("bob");
    net.forget();
    net.raise_emergency("dave");
    net.speak(["bob", "dave"]);

    assert_eq!(net.tones("bob"), [Tone::Emergency]);
    assert_eq!(
        ["bob", "carol", "erin"].map(|who| net.heard_by(who)),
        [["dave"], ["bob"], ["dave"]]
    );
}

#[test]
fn a_phone_in_a_private_call_hears_an_emergency_and_then_returns_to_its_call() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol", "zoe"]);
    net.dial("zoe", "bob");
    net.dial("alice", "fire");
    net.press("alice");
    net.speak(["alice", "zoe"]);
    assert_eq!(net.heard_by("bob"), ["zoe"]);

    net.raise_emergency("alice");
    net.speak(["alice", "zoe"]);
    assert_eq!(net.tones("bob"), [Tone::Emergency]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert_eq!(net.heard_by("zoe"), NOTHING);

    net.release("alice");
    net.speak(["zoe"]);
    assert_eq!(net.heard_by("bob"), ["zoe"]);
    assert_eq!(net.calls("bob"), ["zoe"]);
}

#[test]
fn a_radio_has_a_session_for_each_group_and_is_told_each_talker() {
    let mut net = two_talkers("", Device::radio("bob"));
    net.speak(["alice", "dave"]);
    for (session, talker) in [("bob on fire", "alice"), ("bob on police", "dave")] {
        assert_eq!(net.told(session).pop().unwrap(), format!("taken by {talker}"));
        assert_eq!(net.heard_by(session), [talker]);
    }
}

#[test]
fn n4_limits_the_bursts_that_a_radio_is_sent_whether_it_or_its_profile_says_so() {
    let mut modest = Device::radio("bob");
    modest.contact_parameters += ";n4=1";
    for (settings, bob) in [("", modest), ("user.bob.max-bursts = 1", Device::radio("bob"))] {
        let mut net = two_talkers(&format!("group.police.priority = 5\n{settings}"), bob);
        net.speak(["alice", "dave"]);
        assert_eq!(net.heard_by("bob on police"), ["dave"]);
        assert_eq!(net.heard_by("bob on fire"), NOTHING);

        net.raise_emergency("alice");
        net.speak(["alice", "dave"]);
        assert_eq!(net.heard_by("bob on fire"), ["alice"]);
        assert_eq!(net.heard_by("bob on police"), NOTHING);
    }
}

#[test]
fn n6_and_the_cap_n5_limit_a_radios_calls_and_an_emergency_displaces_one() {
    for settings in ["user.bob.max-calls = 1", "limits.max-user-calls = 1"] {
        let mut net = two_talkers(settings, Device::radio("bob"));
        assert_eq!(net.calls("bob"), ["fire"]);
        assert_eq!(net.dial("bob", "police").verdict(), (486, 103));
        assert_eq!(net.send("bob", private_call("erin")).verdict(), (486, 124));

        net.raise_emergency("dave");
        assert!(net.request("bob", "BYE").header("Reason").starts_with("preemption"));
        net.speak(["dave"]);
        assert_eq!(net.heard_by("bob on police"), ["dave"]);
    }
}

#[test]
fn a_radio_with_one_ear_in_a_private_call_hears_an_emergency_without_acting() {
    let mut net = Scene::new("user.bob.max-bursts = 1").radios(["alice", "bob", "zoe"]);
    net.send("zoe", private_call("bob").full_duplex().header("Answer-Mode", "Auto"));
    net.speak(["zoe"]);
    assert_eq!(net.heard_anywhere("bob"), ["zoe"]);

    net.send("alice", group_call("fire").emergency());
    net.speak(["alice", "zoe"]);
    assert_eq!(net.heard_anywhere("bob"), ["alice"]);
}

#[test]
fn a_radio_talks_on_one_group_while_it_receives_another() {
    let mut net = two_talkers("", Device::radio("bob"));
    net.release("alice");
    net.press("bob on fire");
    net.speak(["bob on fire", "dave"]);
    assert_eq!([net.heard_by("carol"), net.heard_by("bob on police")], [["bob"], ["dave"]]);
}

#[test]
fn a_type_of_call_can_have_a_priority_of_its_own() {
    for (settings, heard) in [("", "alice"), ("call-priority.private = 6", "zoe")] {
        let settings = format!("group.fire.priority = 5\nuser.bob.max-bursts = 1\n{settings}");
        let mut net = Scene::new(&settings).radios(["alice", "bob", "zoe"]);
        net.send("zoe", private_call("bob").full_duplex());
        net.dial_and_press("alice", "fire");
        net.speak(["alice", "zoe"]);
        assert_eq!(net.heard_anywhere("bob"), [heard]);
    }
}
