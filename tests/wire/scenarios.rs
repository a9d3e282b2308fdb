//! The scenarios in sip-scenarios/, run by the command lines in its README.

use serde_json::{Value, json};

use crate::rig::{Readme, Server, scenarios};

/// The condition of the group fire, and who raised it.
fn fire(server: &Server) -> Value {
    let group = server.api("groups/fire", "dispatch");
    json!([group["condition"], group["initiators"]])
}

#[test]
fn every_scenario_is_in_the_readme_and_every_part_of_that_has_a_test() {
    let lines: Vec<_> = Readme::sections().flat_map(|(_, lines)| lines).collect();
    for file in scenarios().read_dir().unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let listed = lines.iter().any(|line| line.contains(&format!("-sf {name}")));
        assert!(listed || !name.ends_with(".xml") || name.starts_with("proxy-"), "{name}");
    }
    let tests =
        concat!(include_str!("scenarios.rs"), include_str!("crash.rs"), include_str!("load.rs"));
    for (heading, lines) in Readme::sections() {
        let tested = tests.contains(&format!("Readme::open({heading:?})"));
        assert!(tested || lines.iter().all(|line| line.contains("-sf proxy-")), "{heading}");
    }
}

#[test]
fn a_phone_registers_with_digest_over_udp_and_tcp() {
    let (server, mut readme) = Readme::open("Registration");
    readme.run("register");
    assert_eq!(server.api("users/trainee", "trainee")["devices"], 1);
    assert!(readme.run("register").contains("TCP message received"));
}

#[test]
fn a_radio_and_a_plain_phone_each_call_a_group() {
    let (server, mut readme) = Readme::open("Group call");
    readme.run("group-call");
    readme.run("phone-call");
    server.process.wait_for(&["admitted", "carol", "fire"]);
    assert_eq!(server.api("groups/fire", "dispatch")["present"], json!([]));
}

#[test]
fn a_handset_reserves_its_bearer_before_it_is_accepted() {
    let (server, mut readme) = Readme::open("A handset with preconditions");
    readme.run("handset");
    server.process.wait_for(&[" left ", "carol", "fire"]);
}

#[test]
fn an_emergency_stands_until_someone_with_the_right_cancels_it() {
    let (server, mut readme) = Readme::open("Emergency");
    readme.run("emergency");
    readme.run("cancel-refused");
    assert_eq!(fire(&server), json!(["emergency", ["alice"]]));
    readme.run("cancel");
    assert_eq!(fire(&server), json!(["normal", []]));
}

#[test]
fn imminent_peril_stands_until_someone_with_the_right_cancels_it() {
    let (server, mut readme) = Readme::open("Imminent peril");
    readme.run("imminent-peril");
    readme.run("cancel-refused");
    assert_eq!(fire(&server), json!(["imminent-peril", ["alice"]]));
    readme.run("cancel");
    assert_eq!(fire(&server), json!(["normal", []]));
}

#[test]
fn a_call_is_upgraded_and_brought_down_again_by_reinvite() {
    let (server, mut readme) = Readme::open("Upgrade and cancel by re-INVITE");
    readme.run("upgrade");
    assert_eq!(fire(&server), json!(["normal", []]));
}

#[test]
fn a_radio_in_the_call_is_told_of_an_emergency_may_not_cancel_it_and_is_told_of_its_end() {
    let (_server, mut readme) = Readme::open("An emergency in a running call");
    let carol = readme.start("bystander");
    carol.process.wait_for(&["ACK sip:"]);
    readme.run("emergency");
    carol.process.wait_for(&["CSeq: 3 ACK"]);
    readme.run("cancel");
    carol.succeeds();
}

#[test]
fn refused_requests_get_their_reasons_and_raise_nothing() {
    let (server, mut readme) = Readme::open("Refusals");
    readme.run("refusals");
    assert_eq!(fire(&server), json!(["normal", []]));
    assert_eq!(server.api("users/alice", "alice")["devices"], 0);
}

#[test]
fn a_member_is_called_at_the_priority_of_the_call() {
    let (_server, mut readme) = Readme::open("Being called");
    readme.run("register-radio");

    let bob = readme.start("called");
    readme.run("group-call");
    assert!(!bob.succeeds().contains("emergency-ind"));

    let bob = readme.start("called");
    readme.run("emergency");
    bob.process.wait_for(&["<emergency-ind type=\"Normal\"><mcpttBoolean>true"]);
    bob.process.wait_for(&["ACK sip:bob"]);
    readme.run("cancel");
    assert!(bob.succeeds().contains("<emergency-ind type=\"Normal\"><mcpttBoolean>false"));
}

#[test]
fn a_private_call_is_answered_automatically_by_hand_and_in_an_emergency() {
    let (_server, mut readme) = Readme::open("Private call");
    readme.run("register-radio");

    let bob = readme.start("called");
    readme.run("private-call");
    assert!(bob.succeeds().contains("<session-type>private"));

    let bob = readme.start("called-manual");
    assert!(readme.run("private-call").contains("SIP/2.0 180 "));
    bob.succeeds();

    let bob = readme.start("called");
    readme.run("private-emergency");
    assert!(bob.succeeds().contains("<emergency-ind type=\"Normal\"><mcpttBoolean>true"));
}

#[test]
fn an_alert_reaches_a_member_with_its_position_and_stands_until_its_sender_cancels() {
    let (server, mut readme) = Readme::open("Alert");
    readme.run("register-radio");
    readme.run("alert");
    readme.run("alert-receipt");
    let seen_by_bob = readme.run("alerted");
    assert!(seen_by_bob.contains(">4553932<") && seen_by_bob.contains(">106931<"), "{seen_by_bob}");

    readme.run("cancel-refused");
    assert_eq!(server.api("alerts", "dispatch")["items"][0]["sender"], "alice");
    readme.run("cancel");
    readme.run("alerted");
    assert_eq!(server.api("alerts", "dispatch")["items"], json!([]));
}

#[test]
fn a_broadcast_calls_everyone_and_an_area_broadcast_only_those_inside() {
    let (server, mut readme) = Readme::open("Broadcast and System Call");
    readme.run("register-radio");
    readme.run("register-radio");
    for _city_area_and_system in 0..3 {
        let bob = readme.start("called");
        readme.run("broadcast");
        assert!(bob.succeeds().contains("<broadcast-ind>true"));
    }

    server.process.wait_for(&["invited", "carol", "everyone"]);
    let log = server.process.output();
    let calls_from_city = |user| {
        log.lines()
            .filter(|it| ["invited", user, "city"].iter().all(|word| it.contains(word)))
            .count()
    };
    assert_eq!((calls_from_city("bob"), calls_from_city("carol")), (2, 1));
}

#[test]
fn a_client_publishes_its_affiliations_and_is_notified_of_them() {
    let (server, mut readme) = Readme::open("Affiliation");
    readme.run("affiliation");
    let path = "users/carol/affiliations";
    assert_eq!(server.listed("carol", path, "group").as_array().unwrap()[2..4], ["fire", "police"]);
    assert_eq!(
        server.listed("carol", path, "affiliated"),
        json!([true, true, false, true, false, false])
    );
}

#[test]
fn a_participant_is_notified_of_who_joins_its_call() {
    let (_server, mut readme) = Readme::open("Conference events");
    let alice = readme.start("conference");
    alice.process.wait_for(&["CSeq: 1 NOTIFY"]);
    let _carol = readme.start("phone-call");
    alice.succeeds();
}

#[test]
fn a_regroup_is_formed_and_removed_by_message_and_a_member_is_told_of_both() {
    let (server, mut readme) = Readme::open("Regroup");
    readme.run("register-radio");
    readme.run("regroup");
    assert!(readme.run("regrouped").contains("<group>sip:police@ptt.test</group>"));
    assert_eq!(server.listed("dispatch", "regroups", "priority"), json!([30]));
    readme.run("ungroup");
    assert!(readme.run("regrouped").contains("<regroup-action>remove<"));
    assert_eq!(server.listed("dispatch", "regroups", "name"), json!([]));
}

#[test]
fn on_a_full_server_an_emergency_ends_exactly_the_lowest_call_and_a_normal_call_waits() {
    let (server, mut readme) = Readme::open("A full server");
    let roads = readme.start("preempted");
    roads.process.wait_for(&["ACK sip:roads"]);
    let police = readme.start("phone-call");
    police.process.wait_for(&["ACK sip:police"]);
    let water = readme.start("waiting");
    water.process.wait_for(&["SIP/2.0 182 "]);

    readme.run("emergency");
    roads.succeeds();
    water.succeeds();
    readme.run("cancel");
    assert_eq!(server.api("groups/police", "dispatch")["present"], json!(["carol"]));
}
