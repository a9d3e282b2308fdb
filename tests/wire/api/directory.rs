//! Users, groups and affiliations, changed on a running server.

use serde_json::json;

use super::{county, on_the_air};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Process};

#[test]
fn a_group_is_shown_with_its_condition_talker_and_queue() {
    let server = county();
    let group = server.api("groups/fire", "alice");
    let shown = ["name", "condition", "initiators", "talker", "queue"].map(|key| &group[key]);
    assert_eq!(json!(shown), json!(["fire", "normal", [], null, []]));
}

#[test]
fn a_user_lists_their_groups_and_sees_which_has_a_call_and_a_talker() {
    let server = county();
    let _radios = on_the_air(&server);
    let listed =
        ["name", "member", "in-call", "talker"].map(|key| server.listed("alice", "groups", key));
    assert_eq!(
        json!(listed),
        json!([["fire", "secret"], [true, true], [true, false], ["alice", null]])
    );
}

#[test]
fn a_dispatcher_outside_a_group_sees_its_members_and_who_is_affiliated_to_what() {
    let server = county();
    let _bob = Radio::on(&server, "bob");
    let members =
        ["name", "affiliated"].map(|key| server.listed("dana", "groups/fire/members", key));
    assert_eq!(json!(members), json!([["alice", "bob"], [false, true]]));
    let of_bob = server.api("users/bob/affiliations", "dana");
    assert_eq!(of_bob["items"], json!([{"group": "fire", "following": true, "affiliated": true}]));
}

#[test]
fn a_dispatcher_learns_whether_a_group_has_any_enough_or_certain_receivers() {
    let server = county();
    let ask = |demand: &str| server.api(&format!("groups/fire/receivers?{demand}"), "dana");
    assert_eq!(ask("")["enough"], false);
    let _bob = Radio::on(&server, "bob");
    let enough = ["", "at-least=2", "members=bob"].map(|demand| ask(demand)["enough"].clone());
    assert_eq!(json!(enough), json!([true, false, true]));
    assert_eq!(
        ask("members=alice,bob"),
        json!({"enough": false, "count": 1, "missing": ["alice"]})
    );
}

#[test]
fn a_change_of_membership_has_effect_in_mid_burst() {
    let server = county();
    let [_alice, bob] = on_the_air(&server);
    server.order("ada", r#"POST users {"name": "zed", "password": "secret"}"#);
    let zed = Radio::on(&server, "zed");

    server.order("ada", "PUT groups/fire/members/ZED");
    zed.shows("hearing alice on fire");
    server.order("ada", "DELETE groups/fire/members/bob");
    assert_eq!(server.api("groups/fire", "alice")["present"], json!(["alice", "zed"]));
    bob.does("call fire\nexpect refused", "116");
}

#[test]
fn a_removed_user_is_off_the_air_and_their_emergency_stands_across_a_restart() {
    let mut server = county();
    let [alice, _bob] = on_the_air(&server);
    alice.does("emergency", "EMERGENCY on fire");
    server.order("ada", "DELETE users/alice");
    assert_eq!(server.api("groups/fire", "bob")["present"], json!(["bob"]));
    assert_eq!(server.ask("ada", "DELETE groups/fire").0, 409);

    server.crash_and_restart();
    assert_eq!(server.ask("alice", "GET groups").0, 401);
    assert_eq!(server.listed("dana", "conditions", "initiators"), json!([["alice"]]));
    server.order("dana", "DELETE groups/fire/conditions/emergency");
    server.order("ada", "DELETE groups/fire");
}

#[test]
fn a_group_that_a_user_has_left_stays_left_across_a_restart() {
    let mut server = county();
    let _radios = on_the_air(&server);
    server.order("bob", "DELETE users/bob/affiliations/fire");
    assert_eq!(server.api("groups/fire", "bob")["present"], json!(["alice"]));

    server.crash_and_restart();
    assert_eq!(server.listed("bob", "users/bob/affiliations", "following"), json!([false]));
}

#[test]
fn a_group_takes_no_more_members_than_its_limit() {
    let server = county();
    server.order("ada", r#"PATCH groups/fire {"max-members": 3}"#);
    server.order("ada", "PUT groups/fire/members/erin");
    let (status, problem) = server.ask("ada", "PUT groups/fire/members/eve");
    assert_eq!((status, &problem["errors"][0]["field"]), (422, &json!("members")));
    assert_eq!(server.api("groups/fire", "ada")["members"], json!(["alice", "bob", "erin"]));
}

#[test]
fn a_dispatcher_ends_a_call() {
    let server = county();
    let _radios = on_the_air(&server);
    server.order("dana", "DELETE calls/fire");
    assert_eq!(server.listed("dana", "calls", "id"), json!([]));
    assert_eq!(server.listed("bob", "events?user=bob&setbacks=true", "by"), json!(["dana"]));
}

#[test]
fn a_bad_request_gets_a_problem_that_names_the_field_and_changes_nothing() {
    let server = county();
    server.order("ada", r#"POST groups {"name": "all", "kind": "broadcast", "groups": ["fire"]}"#);
    server.order("ada", r#"POST groups {"name": "top", "kind": "broadcast", "groups": ["all"]}"#);
    let state = || ["users", "groups", "groups/all"].map(|path| server.api(path, OPERATOR));
    let before = state();
    let requests = [
        (r#"PATCH groups/fire {"alias": "x", "priority": 256}"#, "priority"),
        (r#"PATCH groups/fire {"priorty": 2}"#, "priorty"),
        (r#"PATCH groups/fire {"name": "water"}"#, "name"),
        (r#"PATCH groups/fire {"number": "bob"}"#, "number"),
        (r#"PATCH groups/fire {"members": ["alcie"]}"#, "members"),
        (r#"PATCH groups/all {"groups": ["top"]}"#, "groups"),
        (r#"PATCH users/alice {"rights": ["alert", "fly"]}"#, "rights[1]"),
        (r#"PATCH users/alice {"monitor": ["ems"]}"#, "monitor"),
        (r#"PATCH users/alice {"password": ""}"#, "password"),
        (r#"PATCH users/alice {"digest": null}"#, "digest"),
        (r#"POST users {"name": "zed"}"#, "password"),
        (r#"POST users {"name": "a b", "password": "x"}"#, "name"),
        (r#"POST users {"name": "FIRE", "password": "x"}"#, "name"),
        (r#"POST users {"password": "x"}"#, "name"),
        (r#"POST regroups {"groups": ["fire"]}"#, "name"),
        (r#"PUT users/alice/position {"position": [91, 0]}"#, "position"),
        ("POST users []", "body"),
        ("GET users?limit=0", "limit"),
        ("GET events?after=soon", "after"),
    ];
    for (request, field) in requests {
        let (status, problem) = server.ask("ada", request);
        assert!([409, 422].contains(&status), "{request}: {problem}");
        assert_eq!(problem["errors"][0]["field"], field, "{request}: {problem}");
    }
    let unreadable = ["POST users {", "PUT groups/fire", "GET nothing"]
        .map(|it| server.ask("ada", it).1["status"].take());
    assert_eq!(json!(unreadable), json!([400, 405, 404]));
    assert_eq!(state(), before);
}

#[test]
fn a_list_is_read_whole_page_by_page() {
    let server = county();
    let (mut names, mut after) = (Vec::new(), Some(String::new()));
    while let Some(last) = after {
        let page = server.api(&format!("users?limit=4&after={last}"), OPERATOR);
        names.push(Vec::from_iter(
            page["items"].as_array().unwrap().iter().map(|it| it["name"].clone()),
        ));
        after = page["next"].as_str().map(Into::into);
    }
    assert_eq!(names, [["ada", "alice", "bob", "dana"], ["erin", "eve", "otto", "pat"]]);
}

#[test]
fn an_alias_with_quotes_brackets_and_a_line_break_stays_text_in_the_api_and_the_log() {
    let server = county();
    let alias = "=1+1 \"<b>\"\nERROR forged";
    server.order("ada", &format!("PATCH users/bob {}", json!({"alias": alias})));
    assert_eq!(server.api("users/bob", "bob")["alias"], alias);
    server.order("ada", &format!("POST users/ada/tokens {}", json!({"label": alias})));
    server.process.wait_for(&["token-issued"]);
    assert!(!Process::output(&server.process).contains("\nERROR forged"));
}
