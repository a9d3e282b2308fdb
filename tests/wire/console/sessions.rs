//! Session cookies, CSRF tokens and origins, with curl in a browser's place.

use std::process::Command;

use serde_json::Value;

use super::control_room;
use crate::rig::{PASSWORD, Server};

struct Answer {
    status: u16,
    /// In lower case.
    head: String,
    body: Value,
}

/// `request` is a method, a path and perhaps a JSON body.
fn curl(server: &Server, request: &str, headers: &[&str]) -> Answer {
    let mut words = request.splitn(3, ' ');
    let mut command = Command::new("curl");
    command.args(["-si", "--noproxy", "*", "-X", words.next().unwrap()]);
    command.arg(format!("http://{}:8080{}", server.ip, words.next().unwrap()));
    command.args(words.flat_map(|json| ["--json", json]));
    command.args(headers.iter().flat_map(|header| ["-H", header]));
    let text = String::from_utf8(command.output().unwrap().stdout).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    let body = serde_json::from_str(body).unwrap_or_default();
    Answer { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body }
}

fn log_in_request(user: &str, password: &str) -> String {
    format!(r#"POST /api/v1/sessions {{"name": "{user}", "password": "{password}"}}"#)
}

/// The two headers that a session's requests have.
fn log_in(server: &Server, user: &str) -> [String; 2] {
    let Answer { status, head, body } = curl(server, &log_in_request(user, PASSWORD), &[]);
    let cookie = head.lines().find_map(|line| line.strip_prefix("set-cookie: ")).unwrap();
    assert!(status == 201 && cookie.contains("; httponly; samesite=strict"), "{head}");
    let (cookie, token) = (cookie.split(';').next().unwrap(), body["csrf-token"].as_str().unwrap());
    [format!("Cookie: {cookie}"), format!("X-CSRF-Token: {token}")]
}

#[test]
fn a_cookie_counts_only_with_its_own_token_and_from_the_servers_own_page() {
    let server = control_room("");
    let ([cookie, token], [_, of_bob]) = (log_in(&server, "dana"), log_in(&server, "bob"));
    let own = format!("Origin: http://{}:8080", server.ip);
    let next_door = format!("Origin: http://{}:8081", server.ip);
    let change = r#"PATCH /api/v1/groups/fire {"priority": 9}"#;
    let refused: [(&[&str], u16); 7] = [
        (&[&cookie], 401),
        (&[&token], 401),
        (&[&cookie, &of_bob], 401),
        (&[&cookie, &token, "Origin: http://elsewhere.test"], 403),
        (&[&cookie, &token, "Origin: null"], 403),
        (&[&cookie, &token, &next_door], 403),
        (&[&cookie, &token, &own, "Sec-Fetch-Site: same-site"], 403),
    ];
    for (headers, status) in refused {
        assert_eq!(curl(&server, change, headers).status, status, "{headers:?}");
    }
    assert_eq!(server.api("groups/fire", "dana")["priority"], 0);
    assert_eq!(curl(&server, change, &[&cookie, &token, &own]).body["priority"], 9);

    let proxied = [&cookie, &token, "Origin: https://ptt.test", "Sec-Fetch-Site: same-origin"];
    assert_eq!(curl(&server, change, &proxied).status, 200);
    let log_in = log_in_request("dana", PASSWORD);
    assert!(curl(&server, &log_in, &proxied[2..]).head.contains("; secure"));
    assert_eq!(curl(&server, &log_in, &[&next_door]).status, 403);
    let [unknown, wrong] =
        ["nobody", "dana"].map(|it| curl(&server, &log_in_request(it, "x"), &[]));
    assert!(unknown.body == wrong.body && !wrong.head.contains("set-cookie"), "{}", wrong.head);
    assert!(!curl(&server, change, &[&token]).head.contains("basic"), "the browser would ask");
}

#[test]
fn a_session_outlives_a_crash_but_not_a_log_out_a_new_password_or_its_user() {
    let mut server = control_room("");
    let sessions = ["dana", "dana", "alice", "bob"].map(|user| log_in(&server, user));
    let [cookie, token] = &sessions[1];
    let out = curl(&server, "DELETE /api/v1/sessions/current", &[cookie, token]);
    assert!(out.head.contains("max-age=0"), "{}", out.head);
    server.order("dana", r#"PATCH users/alice {"password": "new"}"#);
    server.order("dana", "DELETE users/bob");
    server.order("dana", &format!(r#"POST users {{"name": "bob", "password": "{PASSWORD}"}}"#));
    for _ in 0..2 {
        let ask =
            |[cookie, token]: &[String; 2]| curl(&server, "GET /api/v1/groups", &[cookie, token]);
        assert_eq!(sessions.each_ref().map(|it| ask(it).status), [200, 401, 401, 401]);
        server.crash_and_restart();
    }
}

#[test]
fn the_page_may_load_nothing_from_another_host_but_a_tile_servers_pictures() {
    let server = control_room("[console]\ntiles = \"https://tiles.test:8443/a/{z}/{x}/{y}.png\"");
    let page = curl(&server, "GET /", &[]);
    let policy = page.head.lines().find(|it| it.starts_with("content-security-policy")).unwrap();
    assert!(policy.contains("default-src 'none'; script-src 'self';"), "{policy}");
    assert!(policy.ends_with("img-src 'self' https://tiles.test:8443"), "{policy}");
    assert!(!policy.contains("unsafe") && policy.matches("//").count() == 1, "{policy}");
    assert!(curl(&server, "GET /console/app.js", &[]).head.contains("text/javascript"));
    assert_eq!(curl(&server, "GET /console/..%2FCargo.toml", &[]).status, 404);
}
