//! Who may find and fetch which recordings.

use serde_json::{Value, json};

use super::{county, on_the_air};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server, eventually};

/// Lets the radio be heard for a moment more, ends its burst, and gives the recording.
pub(super) fn finish_burst(server: &Server, radio: &Radio) -> Value {
    let relayed = || server.metric("pressel_media_received_total{outcome=\"relayed\"}");
    let (enough, asked) = (relayed() + 5, "recordings?limit=1");
    assert!(eventually(|| relayed() >= enough));
    let last = server.api(asked, OPERATOR)["items"][0].clone();
    radio.does("release", "floor idle");
    assert!(eventually(|| server.api(asked, OPERATOR)["items"][0] != last));
    server.api(asked, OPERATOR)["items"][0].clone()
}

/// The ID of the event that began its talker's last burst.
pub(super) fn grant_of(server: &Server, recording: &Value) -> Value {
    let talker = recording["talker"].as_str().unwrap();
    let events = server.api(&format!("events?user={talker}"), OPERATOR)["items"].take();
    events.as_array().unwrap().iter().find(|it| it["verdict"] == "granted").unwrap()["id"].clone()
}

/// Which of the county's people can have it. The three routes must agree.
fn audience(server: &Server, recording: &Value) -> Vec<&'static str> {
    let id = recording["id"].as_str().unwrap();
    let may = |caller: &&str| {
        let listed = server.listed(caller, "recordings", "id").to_string().contains(id);
        for path in [format!("recordings/{id}"), format!("recordings/{id}/audio")] {
            assert_eq!(
                server.ask(caller, &format!("GET {path}")).0,
                if listed { 200 } else { 404 }
            );
        }
        listed
    };
    ["alice", "bob", "erin", "eve", "dana", "ada", "pat", "otto"].into_iter().filter(may).collect()
}

#[test]
fn a_recording_is_for_those_who_may_hear_its_group_and_its_location_for_fewer() {
    let server = county();
    server.order("alice", r#"PUT users/alice/position {"position": [48.5, 2.25]}"#);
    let [alice, _bob] = on_the_air(&server);
    let first = finish_burst(&server, &alice);
    alice.does("talk", "floor granted");
    let second = finish_burst(&server, &alice);

    assert_eq!(audience(&server, &first), ["alice", "bob", "dana", "ada"]);
    let path = format!("recordings/{}", first["id"].as_str().unwrap());
    let locations = ["alice", "dana", "bob"].map(|it| server.api(&path, it)["location"].clone());
    assert_eq!(json!(locations), json!([[48.5, 2.25], [48.5, 2.25], null]));
    let (_, audio) = server.http("GET", &format!("/api/v1/{path}/audio"), Some("bob"), None);
    assert!(audio.starts_with("RIFF") && audio.len() > 5 * 320);

    let next = server.api("recordings?limit=1", "bob")["next"].as_str().unwrap().to_owned();
    let found = [
        (format!("after={next}"), json!([first["id"]])),
        (format!("since={}", second["start"].as_str().unwrap()), json!([second["id"]])),
        ("group=fire&talker=alice".into(), json!([second["id"], first["id"]])),
        ("talker=bob".into(), json!([])),
    ];
    for (query, ids) in found {
        assert_eq!(server.listed("bob", &format!("recordings?{query}"), "id"), ids, "{query}");
    }
    for field in ["after", "since", "until"] {
        let (status, problem) = server.ask("bob", &format!("GET recordings?{field}=yesterday"));
        assert_eq!((status, &problem["errors"][0]["field"]), (422, &json!(field)));
    }
    assert_eq!(server.ask(OPERATOR, "GET recordings/..%2F..%2Fpressel.toml/audio").0, 404);
}

#[test]
fn what_was_said_on_a_closed_group_stays_with_its_members_even_once_it_is_opened() {
    let server = county();
    server.order(OPERATOR, r#"PATCH groups/secret {"record": true}"#);
    let [alice, _erin] = ["alice", "erin"].map(|user| Radio::on(&server, user));
    alice.does("call secret talk", "floor granted on secret");
    let recording = finish_burst(&server, &alice);
    assert_eq!(audience(&server, &recording), ["alice", "erin"]);

    server.order(OPERATOR, r#"PATCH groups/secret {"closed": false}"#);

    assert_eq!(audience(&server, &recording), ["alice", "erin"]);
}

#[test]
fn a_regroup_is_recorded_for_its_groups_and_taking_an_old_name_opens_nothing() {
    let server = county();
    server.order("dana", r#"POST regroups {"name": "patch", "groups": ["fire", "ems"]}"#);
    let [alice, _erin] = ["alice", "erin"].map(|user| Radio::on(&server, user));
    alice.does("call patch talk", "floor granted");
    let of_regroup = finish_burst(&server, &alice);
    assert_eq!(
        (&of_regroup["group"], &of_regroup["regroup-of"]),
        (&json!("patch"), &json!(["ems", "fire"]))
    );
    assert_eq!(server.listed("erin", "recordings?group=ems", "id"), json!([of_regroup["id"]]));

    server.order("dana", "DELETE regroups/patch");
    server.order("otto", r#"POST regroups {"name": "patch", "users": ["pat"]}"#);
    assert_eq!(audience(&server, &of_regroup), ["alice", "bob", "erin", "dana", "ada"]);

    server.order("ada", "DELETE groups/fire");
    server.order("otto", r#"POST groups {"name": "fire", "members": ["pat"]}"#);
    assert_eq!(audience(&server, &of_regroup), ["erin", "dana", "ada"]);
}

#[test]
fn the_burst_of_an_event_comes_from_memory_and_after_a_restart_from_its_recording() {
    let mut server = county();
    let [alice, _bob] = on_the_air(&server);
    let grant = grant_of(&server, &finish_burst(&server, &alice));
    let fetch = |server: &Server, id: &Value| server.ask("bob", &format!("GET events/{id}/audio"));
    let from_memory = fetch(&server, &grant);
    assert!(from_memory.1.as_str().unwrap().starts_with("RIFF"));
    let other = server.api("events?group=fire", "bob")["items"][0]["id"].take();
    assert_eq!(fetch(&server, &other).1["detail"], "there is no such burst");

    // This is answered once the disk has caught up.
    server.order("bob", "POST alerts {}");
    server.crash_and_restart();
    assert_eq!(fetch(&server, &grant), from_memory);
}
