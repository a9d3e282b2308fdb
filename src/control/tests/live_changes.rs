//! Users and groups that change while people are talking.

use super::rig::*;

/// Bob has one ear for both groups, on which Alice and Dave have the floor. Zoe runs the system.
fn two_talkers(settings: &str) -> [Scene; 2] {
    let settings = format!(
        r#"user.zoe.rights = ["admin"]
           user.bob.max-bursts = 1
           group.police.members = ["bob", "dave", "erin"]
           {settings}"#
    );
    Scene::of_each_kind(&settings).map(|mut net| {
        net.dial_and_press("alice", "fire");
        net.dial_and_press("dave", "police");
        net.forget();
        net
    })
}

fn heard_by_bob(net: &mut Scene) -> Vec<String> {
    net.speak(["alice on fire", "dave on police"]);
    net.heard_anywhere("bob")
}

#[test]
fn a_new_member_hears_the_burst_in_progress_and_a_former_one_is_put_out_of_it() {
    for mut net in two_talkers("") {
        net.edit("zoe", |it| it.set_members("fire", &["zoe"], &[])).unwrap();
        net.edit("zoe", |it| it.set_members("fire", &[], &["carol"])).unwrap();
        net.speak(["alice"]);
        assert_eq!(net.heard_by("zoe"), ["alice"]);
        assert_eq!([net.heard_by("carol"), net.calls("carol")], [NOTHING; 2]);
        assert_eq!(net.dial("carol", "fire").status(), 403);

        net.edit("zoe", |it| it.set_members("fire", &[], &["alice"])).unwrap();
        net.speak(["alice"]);
        assert_eq!(net.heard_by("zoe"), NOTHING);
    }
}

#[test]
fn a_groups_new_priority_decides_whom_a_listener_hears_in_mid_burst() {
    for mut net in two_talkers("group.fire.priority = 5") {
        assert_eq!(heard_by_bob(&mut net), ["alice"]);
        assert!(net.change_group("dave", "police", r#"{"priority": 6}"#).is_err());
        net.change_group("zoe", "police", r#"{"priority": 6}"#).unwrap();
        assert_eq!(heard_by_bob(&mut net), ["dave"]);
    }
}

#[test]
fn a_groups_new_priority_decides_whose_packets_cross_a_full_link_in_mid_burst() {
    // Each group has two listeners at 80 kbit/s, and there is room for three.
    let settings = r#"limits.max-kbps = 240
                      user.zoe.rights = ["dispatch"]
                      group.police = { priority = 5, members = ["dave", "erin", "zoe"] }"#;
    for mut net in Scene::of_each_kind(settings) {
        net.dial_and_press("alice", "fire");
        net.dial_and_press("dave", "police");
        for (priority, favoured, others) in
            [(4, "erin", ["bob", "carol"]), (6, "bob", ["erin", "zoe"])]
        {
            net.change_group("zoe", "fire", &format!(r#"{{"priority": {priority}}}"#)).unwrap();
            net.speak_for(2000, &["alice", "dave"]);
            for who in ["bob", "carol", "erin", "zoe"] {
                net.words(who);
            }
            net.speak_for(4000, &["alice", "dave"]);
            assert_eq!(net.words(favoured).len(), 200, "{priority}");
            assert!(others.map(|who| net.words(who).len()).iter().sum::<usize>() < 300);
        }
    }
}

#[test]
fn a_groups_new_marking_reaches_its_listeners_in_mid_burst() {
    for mut net in two_talkers("") {
        net.change_group("zoe", "fire", r#"{"dscp": 26}"#).unwrap();
        net.speak(["alice", "dave"]);
        assert_eq!([net.dscp("carol"), net.dscp("erin")], [26, 46]);
    }
}

#[test]
fn a_user_or_an_administrator_reorders_the_groups_monitored_in_mid_burst() {
    for mut net in two_talkers("") {
        for (by, first, heard) in [("bob", "police", "dave"), ("zoe", "fire", "alice")] {
            net.change_user(by, "bob", &format!(r#"{{"monitor": ["{first}"]}}"#)).unwrap();
            assert_eq!(heard_by_bob(&mut net), [heard]);
        }
        assert!(net.change_user("alice", "bob", r#"{"monitor": []}"#).is_err());
    }
}

#[test]
fn a_user_changes_how_alerts_reach_them_only_within_the_administrators_choices() {
    let mut net =
        Scene::new(r#"user.bob.alert-notice-choices = ["tone"]"#).phones(["alice", "bob"]);
    assert!(net.change_user("bob", "bob", r#"{"alert-notice": "none"}"#).is_err());
    net.change_user("bob", "bob", r#"{"alert-notice": "tone"}"#).unwrap();

    net.dial("alice", "fire");
    net.keys("alice", "93");
    assert_eq!(net.tones("bob"), [Tone::Alert]);
    assert_eq!(net.texts("bob"), NOTHING);
}

#[test]
fn a_closed_group_cannot_be_joined_steered_or_regrouped_from_outside_whatever_the_rights() {
    for closed in [false, true] {
        for mut net in Scene::of_each_kind(&format!(
            r#"group.fire.closed = {closed}
               user.zoe.rights = ["admin", "dispatch", "regroup", "emergency"]"#
        )) {
            assert!(net.dial("zoe", "fire").status() >= 400);
            let done = [
                net.change_group("zoe", "fire", r#"{"priority": 1}"#),
                net.form_regroup("zoe", r#"{"name": "patch", "groups": ["fire", "police"]}"#),
            ];
            assert_eq!(done.map(|it| it.is_err()), [closed; 2]);
        }
    }
}

#[test]
fn a_member_is_in_a_broadcast_group_without_asking_and_cannot_leave_it() {
    for mut net in Scene::of_each_kind(
        r#"user.zoe.rights = ["broadcast"]
           group.city = { kind = "broadcast", members = ["zoe"], groups = ["fire"] }"#,
    ) {
        net.affiliate("bob", "fire", false).unwrap();
        assert!(net.affiliate("bob", "city", false).is_err());
        net.dial_and_press("zoe", "city");
        net.speak(["zoe"]);
        assert_eq!(net.heard_by("bob"), ["zoe"]);
    }
}
