//! Every route against every kind of caller, and what a closed group gives away.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::recordings::{finish_burst, grant_of};
use super::{county, on_the_air};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server};

/// Alice is whom the requests are about, and in the group fire. Eve is of her organisation and in
/// no group; dana dispatches and ada administers there. Otto has every right, in another.
pub(super) const CALLERS: [&str; 8] =
    ["", "Bearer made-up", "eve", "otto", "alice", "dana", "ada", OPERATOR];

const ADD_ZED: &str = r#"POST users {"name": "zed", "password": "z"}"#;
const ADD_TEMP: &str = r#"POST groups {"name": "temp", "members": ["alice"]}"#;
const FORM: &str = r#"POST regroups {"name": "patch", "users": ["alice"]}"#;

/// A route, a request to it, what is done before each try (by ada, unless it names another), and
/// the status for each caller who has logged in.
#[rustfmt::skip]
const MATRIX: &[(&str, &str, &str, [u16; 6])] = &[
    //                                                                                      eve  otto alice dana ada  operator
    ("/users", "GET users", "",                                                            [200, 200, 200, 200, 200, 200]),
    ("/users", r#"POST users {"name": "zed", "password": "z", "organisation": "Fire"}"#, "DELETE users/zed", [403, 403, 403, 403, 201, 201]),
    ("/users/{name}", "GET users/alice", "",                                               [404, 404, 200, 200, 200, 200]),
    ("/users/{name}", r#"PATCH users/alice {"priority": 3}"#, "",                          [404, 404, 403, 403, 200, 200]),
    ("/users/{name}", r#"PATCH users/alice {"monitor": ["fire"]}"#, "",                    [404, 404, 200, 200, 200, 200]),
    ("/users/{name}", r#"PATCH users/alice {"password": "secret"}"#, "",                   [404, 404, 200, 403, 200, 200]),
    ("/users/{name}", r#"PATCH users/alice {"alert-notice": "none"}"#, "",                 [404, 404, 403, 200, 200, 200]),
    ("/users/{name}", r#"PATCH users/zed {"organisation": null}"#, ADD_ZED,                [404, 404, 404, 403, 403, 200]),
    ("/users/{name}", "DELETE users/zed", "",                                              [404, 404, 404, 404, 404, 204]),
    ("/users/{name}", "DELETE users/zed", ADD_ZED,                                         [404, 404, 404, 403, 204, 204]),
    ("/users/{name}/tokens", "POST users/alice/tokens {}", "",                             [404, 404, 201, 403, 403, 201]),
    ("/users/{name}/tokens", "GET users/alice/tokens", "",                                 [404, 404, 200, 403, 200, 200]),
    ("/users/{name}/tokens/{id}", "DELETE users/alice/tokens/TOKEN", "alice POST users/alice/tokens {}", [404, 404, 204, 403, 204, 204]),
    ("/sessions", "GET sessions", "",                                                      [200, 200, 200, 200, 200, 200]),
    ("/sessions", r#"POST sessions {"name": "alice", "password": "guess"}"#, "",           [403, 403, 403, 403, 403, 403]),
    ("/sessions/current", "DELETE sessions/current", "",                                   [404, 404, 404, 404, 404, 404]),
    ("/settings", "GET settings", "",                                                      [200, 200, 200, 200, 200, 200]),
    ("/users/{name}/affiliations", "GET users/alice/affiliations", "",                     [404, 404, 200, 200, 200, 200]),
    ("/users/{name}/affiliations/{group}", "DELETE users/alice/affiliations/temp", ADD_TEMP, [404, 404, 204, 204, 204, 204]),
    ("/users/{name}/affiliations/{group}", "PUT users/alice/affiliations/temp", "",        [404, 404, 204, 204, 204, 204]),
    ("/users/{name}/position", r#"PUT users/alice/position {"position": [1, 2]}"#, "",     [404, 404, 204, 204, 204, 204]),
    ("/users/{name}/position/request", "POST users/alice/position/request", "",           [404, 404, 202, 202, 202, 202]),
    ("/positions", "GET positions", "",                                                    [200, 200, 200, 200, 200, 200]),
    ("/groups", "GET groups", "",                                                          [200, 200, 200, 200, 200, 200]),
    ("/groups", r#"POST groups {"name": "temp", "organisation": "Fire"}"#, "DELETE groups/temp", [403, 403, 403, 403, 201, 201]),
    ("/groups/{name}", "DELETE groups/temp", ADD_TEMP,                                     [404, 404, 404, 403, 204, 204]),
    ("/groups/{name}", "GET groups/fire", "",                                              [404, 404, 200, 200, 200, 200]),
    ("/groups/{name}", "GET groups/secret", "",                                            [404, 404, 200, 404, 404, 200]),
    ("/groups/{name}", r#"PATCH groups/fire {"priority": 9}"#, "",                         [404, 404, 403, 200, 200, 200]),
    ("/groups/{name}", r#"PATCH groups/fire {"alias": "Fire"}"#, "",                       [404, 404, 403, 403, 200, 200]),
    ("/groups/{name}", r#"PATCH groups/secret {"priority": 1}"#, "",                       [404, 404, 403, 404, 404, 200]),
    ("/groups/{name}/members", "GET groups/fire/members", "",                              [404, 404, 200, 200, 200, 200]),
    ("/groups/{name}/members", "GET groups/secret/members", "",                            [404, 404, 200, 404, 200, 200]),
    ("/groups/{name}/members/{user}", "PUT groups/secret/members/bob", "",                 [404, 404, 403, 404, 204, 204]),
    ("/groups/{name}/members/{user}", "DELETE groups/secret/members/bob", "",              [404, 404, 403, 404, 204, 204]),
    ("/groups/{name}/members/{user}", "PUT groups/ems/members/pat", "",                    [404, 404, 404, 403, 404, 204]),
    ("/groups/{name}/receivers", "GET groups/fire/receivers", "",                          [404, 404, 200, 200, 200, 200]),
    ("/regroups", FORM, "DELETE regroups/patch",                                           [403, 422, 403, 201, 201, 403]),
    ("/regroups", r#"POST regroups {"name": "x", "groups": ["secret"]}"#, "",              [403, 422, 403, 422, 422, 403]),
    ("/regroups", "GET regroups", "",                                                      [200, 200, 200, 200, 200, 200]),
    ("/regroups/{name}", r#"PATCH regroups/patch {"priority": 4}"#, FORM,                  [404, 404, 403, 200, 200, 200]),
    ("/regroups/{name}", "DELETE regroups/patch", FORM,                                    [404, 404, 403, 204, 204, 204]),
    ("/groups/{name}/acknowledgement", "POST groups/fire/acknowledgement", "",             [404, 404, 409, 409, 409, 403]),
    ("/users/{name}/remote-call", "POST users/erin/remote-call {}", "",                    [404, 404, 404, 403, 409, 403]),
    ("/users/{name}/remote-call", r#"POST users/erin/remote-call {"group": "secret"}"#, "", [404, 404, 404, 422, 422, 403]),
    ("/groups/{name}", r#"PATCH groups/fire {"required": ["erin"]}"#, "",                  [404, 404, 403, 403, 422, 422]),
    ("/calls", "GET calls", "",                                                            [200, 200, 200, 200, 200, 200]),
    ("/calls/{id}", "DELETE calls/fire", "",                                               [404, 404, 403, 409, 409, 409]),
    ("/calls/{id}/legs", "GET calls/fire/legs", "",                                        [404, 404, 403, 200, 200, 200]),
    ("/emergencies", "GET emergencies", "",                                                [200, 200, 200, 200, 200, 200]),
    ("/emergencies/{id}/acknowledgement", "POST emergencies/EMERGENCY/acknowledgement", "", [404, 404, 403, 204, 204, 403]),
    ("/conditions", "GET conditions", "",                                                  [200, 200, 200, 200, 200, 200]),
    ("/groups/{name}/conditions/{condition}", "DELETE groups/fire/conditions/emergency", "", [404, 404, 403, 204, 404, 403]),
    ("/alerts", r#"POST alerts {"group": "fire"}"#, "",                                    [422, 422, 204, 403, 403, 403]),
    ("/alerts", "GET alerts", "",                                                          [200, 200, 200, 200, 200, 200]),
    ("/users/{name}/alerts", "DELETE users/alice/alerts", r#"alice POST alerts {"group": "fire"}"#, [404, 404, 204, 204, 204, 403]),
    ("/alerts/unverified", "DELETE alerts/unverified", "",                                 [404, 404, 404, 404, 404, 403]),
    ("/events", "GET events", "",                                                          [200, 200, 200, 200, 200, 200]),
    ("/events/stream", "GET events/stream?after=x", "",                                    [422, 422, 422, 422, 422, 422]),
    ("/events/{id}/audio", "GET events/GRANT/audio", "",                                   [404, 404, 200, 200, 200, 200]),
    ("/voice", "GET voice", "",                                                            [426, 426, 426, 426, 426, 403]),
    ("/recordings", "GET recordings", "",                                                  [200, 200, 200, 200, 200, 200]),
    ("/recordings/{id}", "GET recordings/RECORDING", "",                                   [404, 404, 200, 200, 200, 200]),
    ("/recordings/{id}/audio", "GET recordings/RECORDING/audio", "",                       [404, 404, 200, 200, 200, 200]),
    ("/import", "POST import?dry-run=true name\nzoe", "",                                  [403, 200, 403, 403, 200, 200]),
    ("/import", "POST import name,priority\nalice,3", "",                                  [403, 422, 403, 403, 200, 200]),
    ("/export", "GET export", "",                                                          [200, 200, 200, 200, 200, 200]),
    ("/backup", "GET backup", "",                                                          [403, 403, 403, 403, 403, 200]),
    ("/nodes", "GET nodes", "",                                                            [200, 200, 200, 200, 200, 200]),
    ("/drain", r#"PUT drain {"draining": false}"#, "",                                     [403, 403, 403, 403, 403, 200]),
    ("/reload", "POST reload", "",                                                         [403, 403, 403, 403, 403, 200]),
];

fn whole_state(server: &Server) -> [Value; 4] {
    ["users", "groups/fire", "regroups", "alerts"].map(|path| server.api(path, OPERATOR))
}

#[test]
fn every_route_answers_each_kind_of_caller_by_their_rights_and_a_refusal_changes_nothing() {
    let server = county();
    let [_alice, bob] = on_the_air(&server);
    bob.does("emergency", "floor granted");
    let recording = finish_burst(&server, &bob);
    let grant = grant_of(&server, &recording).to_string();
    let emergency = server.listed("dana", "emergencies", "id")[0].to_string();
    for (route, request, before, statuses) in MATRIX {
        let strangers = [if *route == "/sessions" { statuses[0] } else { 401 }; 2];
        for (caller, expected) in CALLERS.iter().zip(strangers.iter().chain(statuses)) {
            let prepared = match before.strip_prefix("alice ") {
                Some(before) => server.ask("alice", before).1,
                None if before.is_empty() => Value::Null,
                None => server.ask("ada", before).1,
            };
            let request = request.replace("TOKEN", prepared["id"].as_str().unwrap_or_default());
            let request = request.replace("RECORDING", recording["id"].as_str().unwrap());
            let request = request.replace("EMERGENCY", &emergency);
            let request = request.replace("GRANT", &grant);
            let state =
                (*expected > 401 && !request.starts_with("GET")).then(|| whole_state(&server));
            let (status, answer) = server.ask(caller, &request);
            assert_eq!(status, *expected, "{request} as {caller:?}: {answer}");
            assert!(status < 400 || answer["status"] == status, "{request}: {answer}");
            assert!(
                state.is_none_or(|state| state == whole_state(&server)),
                "{request} as {caller:?}"
            );
        }
    }

    let method = |request: &str| request.split(' ').next().unwrap().to_lowercase();
    let tried: BTreeSet<_> =
        MATRIX.iter().map(|it| (format!("/api/v1{}", it.0), method(it.1))).collect();
    let description = server.order("", "GET openapi.json");
    let routes = description["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods.as_object().unwrap().keys().map(|method| (path.clone(), method.clone()))
    });
    assert_eq!(routes.collect::<BTreeSet<_>>(), tried, "each route needs a row in the matrix");
}

#[test]
fn a_list_holds_only_what_is_the_callers_own_or_in_their_organisation() {
    let server = county();
    let _radios = on_the_air(&server);
    server.order("bob", r#"POST alerts {"position": [48.85, 2.35]}"#);
    let expected = [
        ("users", "name", "eve", json!(["eve"])),
        ("users", "name", "otto", json!(["otto", "pat"])),
        ("groups", "name", "alice", json!(["fire", "secret"])),
        ("groups", "name", "dana", json!(["ems", "fire"])),
        ("groups", "name", "otto", json!(["patrol"])),
        ("calls", "talker", "dana", json!(["alice"])),
        ("calls", "talker", "otto", json!([])),
        ("alerts", "sender", "alice", json!(["bob"])),
        ("alerts", "sender", "otto", json!([])),
        ("positions", "position", "dana", json!([[48.85, 2.35]])),
        ("positions", "position", "alice", json!([])),
        ("positions", "position", "otto", json!([])),
        ("events", "verdict", "eve", json!([])),
        ("events", "verdict", "otto", json!([])),
    ];
    for (path, key, caller, items) in expected {
        assert_eq!(server.listed(caller, path, key), items, "{path} as {caller}");
    }
}

#[test]
fn a_closed_group_leaks_through_no_list_event_or_metric() {
    let server = county();
    let changes = [
        r#"PATCH users/alice {"monitor": ["secret"], "emergency-group": "secret", "alert-target": "secret"}"#,
        r#"POST groups {"name": "all", "kind": "broadcast", "groups": ["secret", "fire"]}"#,
        r#"PATCH users/erin {"rights": ["regroup"]}"#,
    ];
    changes.iter().for_each(|change| _ = server.order(OPERATOR, change));
    server.order(
        "erin",
        r#"POST regroups {"name": "secret-patch", "groups": ["secret", "ems"], "one-way": true}"#,
    );
    let [alice, erin] = ["alice", "erin"].map(|user| Radio::on(&server, user));
    alice.does("call secret talk", "floor granted on secret");
    alice.does("emergency", "EMERGENCY on secret");
    server.order("alice", "POST alerts {}");
    erin.shows("hearing alice on secret");
    server.order("ada", "PUT groups/secret/members/bob");

    let lists =
        ["users", "groups", "regroups", "calls", "conditions", "alerts", "events?limit=1000"];
    let others =
        ["users/alice", "users/alice/affiliations", "emergencies", "groups/all", "groups/ems"];
    for path in lists.into_iter().chain(others) {
        let shown = |caller| server.api(path, caller).to_string().contains("secret");
        let reveals = shown(OPERATOR) || path == "groups/ems";
        assert_eq!([reveals, shown("ada"), shown("dana")], [true, false, false], "{path}");
    }
    assert!(!server.http("GET", "/metrics", None, None).1.contains("secret"));
    let (_, typo) = server.ask("ada", r#"PATCH users/alice {"peril-group": "secrte"}"#);
    assert!(!typo.to_string().contains("secret"), "{typo}");
    assert_eq!(server.ask("ada", "DELETE users/alice/alerts").0, 404);

    server.order("ada", r#"PATCH groups/all {"groups": []}"#);
    assert_eq!(server.api("groups/all", OPERATOR)["groups"], json!(["secret"]));
    let logged = server.api("events?group=secret", OPERATOR).to_string();
    assert!(logged.contains(r#""by":"ada""#) && logged.contains("in: bob"), "{logged}");
}

#[test]
fn a_token_works_across_a_restart_until_it_or_its_user_is_gone() {
    let mut server = county();
    let issue = |user: &str, terms: &str| {
        let token = server.order(user, &format!("POST users/{user}/tokens {terms}"));
        (
            format!("Bearer {}", token["token"].as_str().unwrap()),
            token["id"].as_str().unwrap().to_owned(),
        )
    };
    let [(kept, _), (revoked, id), (of_bob, _), (expired, _)] = [
        issue("alice", "{}"),
        issue("alice", "{}"),
        issue("bob", "{}"),
        issue("alice", r#"{"lifetime": 0}"#),
    ];
    server.order(&revoked, &format!("DELETE users/alice/tokens/{id}"));
    server.order("ada", "DELETE users/bob");
    server.order("ada", r#"POST users {"name": "bob", "password": "new"}"#);
    for _ in 0..2 {
        let statuses =
            [&kept, &revoked, &of_bob, &expired].map(|token| server.ask(token, "GET groups").0);
        assert_eq!(statuses, [200, 401, 401, 401]);
        server.crash_and_restart();
    }
    assert!(!server.api("users/alice/tokens", "alice").to_string().contains("pressel_"));
}
