//! Broadcasts and System Calls.

use super::rig::*;

const PERMISSION: u8 = 5;
const INDICATOR: u8 = 13;

/// Zoe may announce on `city`, which lies two levels above `fire` and `police`.
fn city(kind: &str, settings: &str) -> Scene {
    Scene::new(&format!(
        r#"user.zoe.rights = ["broadcast", "system-call"]
           group.district = {{ kind = "{kind}", groups = ["fire", "police"] }}
           group.city.kind = "{kind}"
           group.city.members = ["zoe"]
           group.city.groups = ["district"]
           {settings}"#
    ))
    .phones(["alice", "bob", "zoe"])
    .radios(["dave", "erin"])
}

#[test]
fn a_broadcast_reaches_everyone_beneath_it_and_only_its_caller_talks() {
    let mut net = city("broadcast", "");
    net.dial("zoe", "city");
    assert_eq!(net.request("dave", "INVITE").xml("broadcast-ind"), "true");
    let taken = net.floor_packets("dave").remove(0);
    assert_eq!((taken.number(PERMISSION), taken.number(INDICATOR)), (0, 0x4400));

    net.press("dave");
    net.press("bob");
    net.speak(["zoe", "bob"]);
    assert_eq!(net.told("dave"), ["deny 5"]);
    assert_eq!(net.tones("bob"), [Tone::Denied]);
    assert_eq!([net.heard_by("alice"), net.heard_by("erin")], [["zoe"], ["zoe"]]);

    net.hang_up("zoe");
    assert_eq!([net.calls("alice"), net.calls("erin")], [NOTHING; 2]);
}

#[test]
fn a_broadcast_or_system_call_takes_the_right() {
    for kind in ["broadcast", "system"] {
        let mut net = city(kind, "");
        assert_eq!(net.dial("alice", "city").status(), 403);
        assert_eq!(net.dial("dave", "city").verdict(), (403, 119));
    }
}

#[test]
fn a_broadcast_outranks_the_calls_beneath_it_but_not_an_emergency() {
    let mut net = city("broadcast", "group.fire.priority = 255");
    net.dial("alice", "fire");
    net.press("alice");
    net.dial("zoe", "city");
    net.speak(["alice", "zoe"]);
    net.raise_emergency("alice");
    net.speak(["alice", "zoe"]);
    assert_eq!(net.heard_by("bob"), ["zoe", "alice"]);
}

#[test]
fn a_broadcast_can_end_chosen_calls_and_their_phones_then_hear_it() {
    let mut net = city("broadcast", r#"group.city.ends-groups = ["fire"]"#);
    net.dial("alice", "fire");
    net.dial("dave", "police");
    net.dial("zoe", "city");
    net.forget();
    net.speak(["zoe"]);

    assert_eq!(net.calls("bob"), ["city"]);
    assert_eq!(net.heard_by("bob"), ["zoe"]);
    assert_eq!(net.calls("erin"), ["police", "city"]);
}

#[test]
fn a_broadcast_goes_only_to_the_circle_or_polygon_that_its_caller_draws() {
    for area in ["89.9:0:50000", "89:0/89:120/89:-120"] {
        let mut net =
            city("broadcast", "user.alice.position = [89.9, 180]\nuser.bob.position = [80, 0]");
        net.send("dave", register().pidf("90 0"));
        net.dial("zoe", &format!("sip:city@ptt.test;area={area}"));
        let called = ["alice", "bob", "dave", "erin"].map(|who| net.calls(who).len());
        assert_eq!(called, [1, 0, 1, 0], "{area}");
        assert_eq!(net.dial("zoe", "sip:city@ptt.test;area=north").status(), 400);
    }
}

#[test]
fn a_system_call_is_heard_above_an_emergency() {
    let mut net = city("system", "");
    net.dial("alice", "emergency");
    net.dial("zoe", "city");
    net.speak(["alice", "zoe"]);

    assert_eq!(net.heard_by("bob"), ["zoe"]);
    assert_eq!(net.request("dave", "INVITE").header("Resource-Priority"), "mcpttp.15");
    assert_eq!(net.floor_packets("dave")[0].number(INDICATOR), 0x6400);
}

#[test]
fn a_system_call_can_end_group_calls_but_never_an_emergency() {
    let mut net = city("system", "group.city.ends-calls = true");
    net.dial("alice", "emergency");
    net.dial("dave", "police");
    net.dial("zoe", "city");
    net.wait(1000);

    assert!(net.request("erin", "BYE").header("Reason").starts_with("preemption"));
    assert_eq!([net.calls("erin"), net.calls("bob")], [["city"], ["fire"]]);
}

/// Zoe may announce on `north` and on `south`. Both lie above `fire`, and `north` above `police`.
fn districts(kind: &str, settings: &str) -> [Scene; 2] {
    Scene::of_each_kind(&format!(
        r#"user.zoe.rights = ["broadcast", "system-call"]
           group.north.kind = "{kind}"
           group.north.members = ["zoe"]
           group.north.groups = ["fire", "police"]
           group.south = {{ kind = "{kind}", members = ["zoe"], groups = ["fire"] }}
           {settings}"#
    ))
}

#[test]
fn a_group_under_two_broadcast_groups_hears_both() {
    for mut net in districts("broadcast", "") {
        for (district, police) in [("north", 1), ("south", 0)] {
            net.dial("zoe", district);
            net.press("zoe");
            net.speak(["zoe"]);
            assert_eq!(net.heard_by("bob"), ["zoe"]);
            assert_eq!(net.calls("dave").len(), police);
            net.hang_up("zoe");
        }
    }
}

#[test]
fn only_a_listener_who_may_override_cuts_into_a_broadcast() {
    let settings = r#"user.bob.priority = 9
                      user.alice = { priority = 9, rights = ["override"] }"#;
    for mut net in districts("broadcast", settings) {
        net.dial("zoe", "north");
        net.press("zoe");
        for (who, heard) in [("bob", "zoe"), ("alice", "alice")] {
            net.press(who);
            net.speak(["zoe", who]);
            assert_eq!(net.heard_by("dave"), [heard]);
        }
    }
}

#[test]
fn a_broadcast_can_end_every_call_beneath_it() {
    for mut net in districts("broadcast", "group.north.ends-calls = true") {
        net.dial("alice", "fire");
        net.dial("dave", "police");
        net.dial("zoe", "north");
        net.wait(1000);
        assert_eq!([net.calls("bob"), net.calls("erin")], [["north"], ["north"]]);
    }
}

#[test]
fn a_broadcast_or_system_call_is_heard_over_the_highest_normal_call_of_those_it_reaches() {
    let settings = "group.fire.priority = 255\nuser.bob.max-bursts = 1";
    for mut net in ["broadcast", "system"].into_iter().flat_map(|it| districts(it, settings)) {
        net.dial_and_press("alice", "fire");
        net.dial_and_press("zoe", "north");
        net.forget();
        net.speak(["alice on fire", "zoe"]);
        assert_eq!(net.heard_anywhere("bob"), ["zoe"]);
    }
}

#[test]
fn a_system_call_reaches_the_users_at_every_level_beneath_it_and_nobody_else() {
    for mut net in Scene::of_each_kind(
        r#"user.zoe.rights = ["system-call"]
           group.station = { kind = "system", members = ["alice"] }
           group.county = { kind = "system", members = ["dave"], groups = ["station"] }
           group.state = { kind = "system", members = ["zoe"], groups = ["county"] }"#,
    ) {
        net.dial_and_press("zoe", "state");
        net.speak(["zoe"]);
        assert_eq!([net.heard_by("alice"), net.heard_by("dave")], [["zoe"], ["zoe"]]);
        assert_eq!(net.calls("bob"), NOTHING);
    }
}
