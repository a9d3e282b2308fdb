//! Regroups, as plain phones and MCPTT clients live through them.

use super::rig::*;

const PATCH: &str = r#"{"name": "patch", "groups": ["fire", "police"]}"#;

/// Zoe may regroup.
fn county(settings: &str) -> [Scene; 2] {
    Scene::of_each_kind(&format!("user.zoe.rights = [\"regroup\"]\n{settings}"))
}

fn patched(settings: &str) -> [Scene; 2] {
    county(settings).map(|mut net| {
        net.form_regroup("zoe", PATCH).unwrap();
        net.forget();
        net
    })
}

#[test]
fn a_regroup_takes_the_right_and_joins_its_groups_through_a_crash_until_it_is_removed() {
    for mut net in county("") {
        assert!(net.form_regroup("alice", PATCH).is_err());
        net.form_regroup("zoe", PATCH).unwrap();
        net.wait(1_800_000);
        net.crash();
        net.dial_and_press("alice", "patch");
        net.speak(["alice"]);
        assert_eq!([net.heard_by("bob"), net.heard_by("dave")], [["alice"], ["alice"]]);
        net.release("alice");
        net.press("dave");
        net.speak(["dave"]);
        assert_eq!(net.heard_by("bob"), ["dave"]);

        assert!(net.remove_regroup("alice", "patch").is_err());
        net.remove_regroup("zoe", "patch").unwrap();
        net.forget();
        assert_eq!(net.dial("carol", "patch").status(), 404);
        net.dial_and_press("alice", "fire");
        net.speak(["alice"]);
        assert_eq!(net.heard_anywhere("bob"), ["alice"]);
        assert_eq!(net.heard_anywhere("erin"), NOTHING);
    }
}

#[test]
fn phones_are_told_of_a_regroup_and_follow_it_in_and_out_on_the_legs_that_they_have() {
    let [mut net, _] = county("");
    net.dial("alice", "fire");
    net.dial("dave", "police");
    net.forget();

    net.form_regroup("zoe", PATCH).unwrap();
    for who in ["alice", "bob", "erin"] {
        assert!(net.texts(who).contains(&"You are in the regroup patch, of fire, police".into()));
    }
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!([net.heard_by("dave"), net.heard_by("erin")], [["alice"], ["alice"]]);
    net.release("alice");

    net.remove_regroup("zoe", "patch").unwrap();
    assert!(net.texts("dave").contains(&"You are no longer in the regroup patch".into()));
    net.forget();
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert_eq!(net.heard_by("dave"), NOTHING);
    assert!(net.requests("alice", "BYE").is_empty());
}

#[test]
fn a_phone_that_dials_its_own_groups_number_reaches_the_regroup() {
    let [mut net, _] = patched("");
    net.dial_and_press("alice", "100");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("erin"), ["alice"]);
}

#[test]
fn a_regroup_has_a_queue_late_entry_imminent_peril_emergencies_and_alerts() {
    let [mut net, _] = patched("");
    net.dial_and_press("alice", "fire");
    net.press("bob");
    assert_eq!(net.tones("bob"), [Tone::Queued]);
    net.switch_on(Device::radio("erin/radio"));
    assert_eq!(net.told("erin/radio"), ["taken by alice"]);

    for (who, keys, tone, text) in [
        ("dave", "92", Tone::Peril, "IMMINENT PERIL on patch, raised by dave"),
        ("carol", "91", Tone::Emergency, "EMERGENCY on patch, raised by carol"),
        ("bob", "93", Tone::Alert, "EMERGENCY ALERT from bob to patch, position unknown"),
    ] {
        net.forget();
        net.keys(who, keys);
        assert_eq!((net.tones("erin"), net.texts("erin").remove(0)), (vec![tone], text.into()));
    }
    net.speak(["alice", "carol", "dave"]);
    assert_eq!(net.heard_by("erin/radio"), ["carol"]);
}

#[test]
fn what_is_raised_on_a_dedicated_group_that_is_regrouped_reaches_the_regroup() {
    let settings = r#"user.alice = { emergency-group = "fire", alert-target = "fire" }"#;
    let [mut net, mut radios] = patched(settings);
    radios.send("bob", alert("fire"));
    assert_eq!(
        radios.request("erin", "MESSAGE").xml("mcptt-calling-group-id"),
        "sip:patch@ptt.test"
    );
    assert_eq!(radios.send("bob", notice("fire").flag("alert", false)).status(), 200);
    assert_eq!(radios.request("erin", "MESSAGE").indicators(), "alert=false");

    net.send("alice", text("alert", "help"));
    assert_eq!(net.texts("erin"), ["EMERGENCY ALERT from alice to patch, position unknown"]);
    net.dial("alice", "emergency");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("erin"), ["alice"]);
}

#[test]
fn an_alert_that_stands_when_its_group_is_regrouped_can_still_be_cancelled_before_everyone() {
    let [mut net, _] = county("");
    net.dial("alice", "fire");
    net.keys("alice", "93");
    net.form_regroup("zoe", PATCH).unwrap();
    net.forget();
    net.keys("alice", "90");
    assert!(net.texts("bob").contains(&"The alert from alice was cancelled by alice".into()));
}

#[test]
fn a_regroup_keeps_its_groups_marking_and_the_longest_of_their_time_limits() {
    for mut net in patched(
        "group.fire = { dscp = 26, emergency-limit = 10 }\ngroup.police.emergency-limit = 20",
    ) {
        net.dial_and_press("alice", "patch");
        net.speak(["alice"]);
        assert_eq!(net.dscp("erin"), 26);

        net.raise_emergency("alice");
        net.wait(15_000);
        assert!(net.remove_regroup("zoe", "patch").is_err());
        net.wait(6000);
        net.remove_regroup("zoe", "patch").unwrap();
    }
}

#[test]
fn a_regroups_priority_decides_whether_it_is_heard_over_its_members_own_group() {
    let settings = "regroups.max-priority = 6\ngroup.fire.priority = 5\nuser.bob.max-bursts = 1";
    for (priority, heard) in [(4, "alice"), (6, "dave")] {
        for mut net in county(settings) {
            let team =
                |it| format!(r#"{{"name": "team", "users": ["bob", "dave"], "priority": {it}}}"#);
            assert!(net.form_regroup("zoe", &team(7)).is_err());
            net.form_regroup("zoe", &team(priority)).unwrap();
            net.dial_and_press("alice", "fire");
            net.dial_and_press("dave", "team");
            net.speak(["alice", "dave"]);
            assert_eq!(net.heard_anywhere("bob"), [heard]);
        }
    }
}

#[test]
fn in_a_one_way_regroup_not_even_a_broadcaster_talks_but_only_its_creator() {
    for mut net in county(r#"user.alice.rights = ["broadcast"]"#) {
        let entry = r#"{"name": "all", "groups": ["fire", "police"], "one-way": true}"#;
        net.form_regroup("zoe", entry).unwrap();
        assert_eq!(net.dial("alice", "all").status(), 403);

        net.dial_and_press("zoe", "all");
        net.speak(["zoe"]);
        net.release("zoe");
        net.press("alice");
        net.speak(["alice"]);
        assert_eq!(net.heard_by("erin"), ["zoe"]);
    }
}

#[test]
fn chosen_users_are_told_of_their_regroup_and_hear_it_without_acting() {
    for mut net in county(r#"user.dave.texts = "all""#) {
        net.form_regroup("zoe", r#"{"name": "team", "users": ["alice", "dave"]}"#).unwrap();
        assert_eq!(net.texts("dave"), ["You are in the regroup team, of chosen users"]);
        net.dial_and_press("alice", "team");
        net.speak(["alice"]);
        assert_eq!(net.heard_by("dave"), ["alice"]);
        assert_eq!(net.calls("bob"), NOTHING);
    }
}
