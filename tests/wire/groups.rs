//! `pressel radio` listing, leaving and regrouping its groups, and saying where it is.

use serde_json::json;

use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server, eventually, users};

fn station() -> Server {
    let groups = r#"
        rights = ["regroup"]

        [[group]]
        name = "fire"
        alias = "Fire <1> & \"2\""
        members = ["alice", "bob", "carol"]

        [[group]]
        name = "ems"
        members = ["alice", "dana"]

        [[group]]
        name = "city"
        kind = "broadcast"
        groups = ["fire"]
    "#;
    Server::start(&(users(&["alice", "bob", "carol", "dana"]) + groups))
}

#[test]
fn a_radio_lists_its_groups_with_who_is_talking_and_leaves_and_rejoins_one() {
    let server = station();
    let [alice, bob, _carol] = ["alice", "bob", "carol"].map(|user| Radio::on(&server, user));
    alice.does("leave fire", "no longer affiliated to fire");
    bob.does("call fire talk", "floor granted");
    alice.does("groups", "groups that you may use: 3");
    alice.shows(r#"group fire (Fire <1> & "2"): not affiliated, bob is talking"#);
    alice.shows("group ems: affiliated, quiet");
    assert_eq!(alice.times_shown("joined fire"), 0);

    alice.does("affiliate fire", "hearing bob on fire");
    alice.does("leave city\nexpect failed", "on city failed: the server did not allow it");
    bob.does("affiliate ems\nexpect failed", "on ems failed: it is not one of your groups");
}

#[test]
fn a_radio_forms_and_removes_a_regroup_and_the_members_radios_show_it() {
    let server = station();
    let [bob, dana] = ["bob", "dana"].map(|user| Radio::on(&server, user));
    bob.does("regroup patch groups fire\nexpect refused", "160 user not authorised");
    dana.does("regroup patch groups fire ems like ems", "regrouped into patch");
    bob.shows("regrouped into patch from fire, ems, by dana");
    dana.does("call patch talk", "floor granted on patch");
    bob.shows("hearing dana on patch");
    dana.does("ungroup patch", "no longer in the regroup patch");
    bob.shows("no longer in the regroup patch");
}

#[test]
fn a_radio_that_comes_in_late_shows_where_the_talker_is_and_answers_a_request_for_its_own() {
    let server = station();
    let alice = Radio::with(&server, "udp", "alice", &["--position", "48.8584:2.2945"]);
    let _carol = Radio::on(&server, "carol");
    alice.does("call fire talk", "floor granted");
    Radio::on(&server, "bob").shows("alice is talking on fire, at 48.8584:2.2945");

    server.order(OPERATOR, r#"PUT users/alice/position {"position": [1, 2]}"#);
    server.order(OPERATOR, "POST users/alice/position/request");
    assert!(eventually(|| server.listed("alice", "positions", "position") != json!([[1.0, 2.0]])));
    assert_eq!(server.ask(OPERATOR, "POST users/dana/position/request").0, 409);
}
