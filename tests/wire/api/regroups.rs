//! Regroups, formed through the API and heard on radios.

use serde_json::json;

use super::county;
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server, users};

const PATCH: &str = r#"POST regroups {"name": "patch", "groups": ["fire", "ems"]}"#;

fn with_texts(server: &Server, user: &str) -> Radio {
    Radio::with(server, "udp", user, &["--texts"])
}

#[test]
fn regrouped_groups_are_told_and_share_one_call_until_the_regroup_is_removed() {
    let mut server = county();
    let [bob, erin] = ["bob", "erin"].map(|user| with_texts(&server, user));
    server.order("dana", PATCH);
    erin.shows("You are in the regroup patch, of ems, fire");
    bob.does("call fire\nexpect refused", "148");

    server.crash_and_restart();
    bob.does("call patch talk", "floor granted on patch");
    erin.shows("hearing bob on patch");
    with_texts(&server, "alice").shows("You are in the regroup patch");

    server.order("ada", "DELETE regroups/patch");
    erin.shows("You are no longer in the regroup patch");
    assert_eq!(server.listed("dana", "calls", "id"), json!([]));
    bob.does("call fire", "joined fire");
}

#[test]
fn an_emergency_on_a_regrouped_group_reaches_the_regroup_and_holds_it_in_place() {
    let server = county();
    let [bob, erin] = ["bob", "erin"].map(|user| Radio::on(&server, user));
    server.order("dana", PATCH);
    bob.does("emergency fire", "floor granted");
    erin.shows("EMERGENCY on patch, raised by bob");

    assert_eq!(server.ask("dana", "DELETE regroups/patch").0, 409);
    server.order("dana", "DELETE groups/patch/conditions/emergency");
    server.order("dana", "DELETE regroups/patch");
}

#[test]
fn chosen_users_are_told_and_affiliated_to_their_regroup() {
    let server = county();
    let [bob, eve] = ["bob", "eve"].map(|user| with_texts(&server, user));
    server.order("dana", r#"POST regroups {"name": "team", "users": ["bob", "eve"]}"#);
    eve.shows("You are in the regroup team, of chosen users");
    bob.does("call team talk", "floor granted on team");
    eve.shows("hearing bob on team");
}

#[test]
fn only_its_creator_talks_in_a_one_way_regroup() {
    let server = county();
    let [dana, bob, erin] = ["dana", "bob", "erin"].map(|user| Radio::on(&server, user));
    server.order(
        "dana",
        r#"POST regroups {"name": "all", "groups": ["fire", "ems"], "one-way": true}"#,
    );
    bob.does("call all\nexpect refused", "403");
    dana.does("call all talk", "floor granted on all");
    erin.shows("hearing dana on all");
    bob.shows("hearing dana on all");
    assert_eq!(server.listed("dana", "calls", "broadcast"), json!([true]));
}

#[test]
fn a_broadcast_group_and_a_user_regroup_go_into_a_regroup_but_a_group_regroup_does_not() {
    let server = county();
    server.order("ada", r#"POST groups {"name": "wide", "kind": "broadcast", "groups": ["ems"]}"#);
    server.order("dana", r#"POST regroups {"name": "team", "users": ["eve"]}"#);
    server.order("dana", r#"POST regroups {"name": "patch", "groups": ["wide", "team", "fire"]}"#);
    assert_eq!(
        server.listed("dana", "groups/patch/members", "name"),
        json!(["alice", "bob", "dana", "erin", "eve"])
    );

    for part in ["patch", "fire"] {
        let request =
            format!("POST regroups {}", json!({"name": "again", "groups": [part, "ems"]}));
        assert_eq!(server.ask("dana", &request).1["errors"][0]["field"], "groups");
    }
    assert_eq!(
        ["regroups/team", "groups/fire"].map(|it| server.ask(OPERATOR, &format!("DELETE {it}")).0),
        [409, 409]
    );
}

#[test]
fn a_regroups_priority_is_its_creators_choice_within_the_administrators_bounds() {
    let bounds = "[regroups]\nmin-priority = 5\nmax-priority = 50\n";
    let server =
        Server::start(&format!("{bounds}{}rights = [\"regroup\"]\n", users(&["bob", "dana"])));
    let form = |priority: u8| {
        server
            .ask(
                "dana",
                &format!(
                    "POST regroups {}",
                    json!({"name": "team", "users": ["bob"], "priority": priority})
                ),
            )
            .0
    };
    assert_eq!([4, 51, 50].map(form), [422, 422, 201]);
    let bob = Radio::on(&server, "bob");
    bob.does("call team", "joined team");
    assert_eq!(server.listed("bob", "calls", "priority"), json!([50]));

    server.order("dana", r#"PATCH regroups/team {"priority": 7}"#);
    assert_eq!(server.listed("bob", "calls", "priority"), json!([7]));
}
