//! The event log and its stream, read with curl.

use std::process::Command;

use serde_json::{Value, json};

use super::{county, on_the_air};
use crate::rig::{Process, Server};

fn follow(server: &Server, user: &str, last_id: Option<&str>) -> Process {
    let mut curl = Command::new("curl");
    curl.args([
        "-sSN",
        "--noproxy",
        "*",
        "-H",
        &format!("Authorization: {}", server.authorization(user)),
    ]);
    curl.args(last_id.iter().flat_map(|id| ["-H".into(), format!("Last-Event-ID: {id}")]));
    let stream =
        Process::start("curl", curl.arg(format!("http://{}:8080/api/v1/events/stream", server.ip)));
    stream.wait_for(&["event: open"]);
    stream
}

fn events(stream: &Process) -> Vec<Value> {
    let output = stream.output();
    let data =
        output.lines().filter_map(|line| serde_json::from_str(line.strip_prefix("data: ")?).ok());
    data.filter(|event: &Value| event["id"].is_u64()).collect()
}

#[test]
fn the_stream_says_who_joined_talked_and_raised_and_resumes_where_it_broke_off() {
    let mut server = county();
    let (whole, foreign) = (follow(&server, "dana", None), follow(&server, "otto", None));
    let [_alice, bob] = on_the_air(&server);
    bob.does("emergency", "floor granted");
    whole.wait_for(&[r#""user":"alice""#, r#""verdict":"admitted""#]);
    whole.wait_for(&[r#""user":"bob""#, r#""verdict":"raised""#]);
    whole.wait_for(&[r#""user":"bob""#, r#""verdict":"granted""#]);
    let seen = events(&whole);
    let resumed = follow(&server, "dana", Some(&seen[0]["id"].to_string()));
    resumed.wait_for(&[&format!("\"id\":{}", seen.last().unwrap()["id"])]);
    assert_eq!(events(&resumed)[..seen.len() - 1], seen[1..]);
    assert!(!resumed.output().contains("event: gap") && events(&foreign).is_empty());

    // The floor is granted before the emergency is on the disk, and the API answers only after.
    assert_eq!(server.api("groups/fire", "dana")["condition"], "emergency");
    server.crash_and_restart();
    let restarted = follow(&server, "dana", Some(&seen[0]["id"].to_string()));
    server.order("dana", "DELETE groups/fire/conditions/emergency");
    restarted.wait_for(&[r#""verdict":"raised""#]);
    restarted.wait_for(&["event: gap"]);
    restarted.wait_for(&[r#""user":"dana""#, r#""verdict":"cleared""#]);
}

#[test]
fn revoking_a_token_ends_its_stream() {
    let server = county();
    let token = server.order("dana", "POST users/dana/tokens {}");
    let mut stream = follow(&server, &format!("Bearer {}", token["token"].as_str().unwrap()), None);
    server.order("ada", &format!("DELETE users/dana/tokens/{}", token["id"].as_str().unwrap()));
    assert!(stream.finish().success());
}

#[test]
fn what_administrators_do_is_logged_for_administrators_and_read_back_in_pages() {
    let server = county();
    for change in [r#"{"priority": 1}"#, r#"{"password": "other"}"#] {
        server.order("ada", &format!("PATCH users/bob {change}"));
    }
    let newest = server.api("events?user=bob&limit=1", "ada");
    assert_eq!(
        (&newest["items"][0]["detail"], &newest["items"][0]["by"]),
        (&json!("password"), &json!("ada"))
    );
    let rest = format!("events?user=bob&after={}", newest["next"].as_str().unwrap());
    assert_eq!(server.listed("ada", &rest, "detail"), json!(["priority"]));
    assert_eq!(server.listed("dana", "events", "detail"), json!([]));
}
