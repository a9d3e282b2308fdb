//! Where edits meet what stands: no emergency or alert is lost, and nobody inherits another's past.

use std::net::TcpStream;
use std::process::Command;

use serde_json::json;

use super::county;
use super::server::edit_config;
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Process, Server, pressel, users};

const ALERT: &str = r#"POST alerts {"group": "fire", "position": [1, 2]}"#;

#[test]
fn idle_connections_cannot_take_the_files_that_an_emergency_needs() {
    let mut server = county();
    server.process.signal(nix::sys::signal::Signal::SIGKILL);
    server.process.finish();
    let mut limited = Command::new("sh");
    limited.current_dir(server.folder.path());
    limited.args(["-c", "ulimit -n 200 && exec \"$0\" serve", env!("CARGO_BIN_EXE_pressel")]);
    server.process = Process::start("pressel", &mut limited);
    server.process.wait_for(&["Pressel is listening"]);

    let ports = [8080, 5060].repeat(200);
    let _idle =
        Vec::from_iter(ports.into_iter().map(|it| TcpStream::connect((server.ip, it)).unwrap()));
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(&server, user));
    alice.does("emergency fire", "floor granted");
    bob.shows("hearing alice on fire");
}

#[test]
fn a_group_is_never_removed_from_under_an_alert_that_was_accepted_meanwhile() {
    let server = county();
    for _ in 0..20 {
        server.ask("ada", r#"POST groups {"name": "brief", "members": ["bob"]}"#);
        let (removal, alert) = std::thread::scope(|scope| {
            let removal = scope.spawn(|| server.ask("ada", "DELETE groups/brief").0);
            let alert = server.ask("bob", r#"POST alerts {"group": "brief"}"#).0;
            (removal.join().unwrap(), alert)
        });
        assert_ne!(removal == 204, alert == 204, "{removal} and {alert}");
        server.ask("bob", "DELETE users/bob/alerts");
    }
}

#[test]
fn a_regroups_name_cannot_become_a_groups_number() {
    let server = county();
    server.order("dana", r#"POST regroups {"name": "700", "groups": ["fire", "ems"]}"#);
    assert_eq!(server.ask("otto", r#"PATCH groups/patrol {"number": "700"}"#).0, 409);

    edit_config(&server, |config| config + "number = \"700\"\n");
    assert_eq!(server.ask(OPERATOR, "POST reload").0, 409);
    failed_start(server).wait_for(&["\"700\", which a regroup has"]);
}

fn failed_start(mut server: Server) -> Process {
    server.process.signal(nix::sys::signal::Signal::SIGTERM);
    server.process.finish();
    let mut second = Process::start("pressel", pressel(server.folder.path()).arg("serve"));
    assert!(!second.finish().success());
    second
}

#[test]
fn a_file_that_is_at_odds_with_the_api_stops_start_up_with_the_cause() {
    let server = county();
    server.order("ada", r#"PATCH users/bob {"emergency-group": "fire"}"#);
    edit_config(&server, |config| config.replace(r#"["alice", "bob"]"#, r#"["alice"]"#));
    failed_start(server).wait_for(&["through the API", r#""bob" is not a member of "fire""#]);
}

#[test]
fn the_target_of_unverified_alerts_cannot_be_removed() {
    let admin = users(&["desk", "ada"]) + "rights = [\"admin\"]\n";
    let server = Server::start(&format!("[alerts]\nunverified-target = \"desk\"\n{admin}"));
    let (status, problem) = server.ask("ada", "DELETE users/desk");
    assert_eq!((status, &problem["errors"][0]["field"]), (422, &json!("alerts.unverified-target")));
}

#[test]
fn a_group_that_the_file_drops_is_kept_while_an_alert_stands_on_it() {
    let mut server = county();
    server.order("bob", ALERT);
    edit_config(&server, |config| config.replace(r#"name = "fire""#, r#"name = "brigade""#));
    server.crash_and_restart();

    assert_eq!(server.listed("alice", "alerts", "target"), json!(["fire"]));
    server.order("bob", "DELETE users/bob/alerts");
    server.order("ada", "DELETE groups/fire");
}

#[test]
fn a_new_member_is_told_of_an_alert_and_an_alert_reaches_the_whole_regroup() {
    let server = county();
    let [eve, erin] = ["eve", "erin"].map(|user| Radio::on(&server, user));
    server.order("bob", ALERT);
    server.order("ada", "PUT groups/fire/members/eve");
    eve.shows("ALERT from bob");

    server.order("dana", r#"POST regroups {"name": "patch", "groups": ["fire", "ems"]}"#);
    server.order("alice", ALERT);
    erin.shows("ALERT from alice");
}

#[test]
fn a_cancelled_alert_stays_cancelled_though_its_senders_name_has_changed_case() {
    let mut server = county();
    server.order("bob", ALERT);
    edit_config(&server, |config| config.replace(r#""bob""#, r#""Bob""#));
    server.order(OPERATOR, "POST reload");
    server.order("dana", "DELETE users/bob/alerts");
    server.crash_and_restart();
    assert_eq!(server.listed("dana", "alerts", "sender"), json!([]));
}

#[test]
fn a_users_first_group_is_the_same_after_a_restart() {
    let mut server = county();
    for name in ["zulu", "alpha"] {
        server.order(
            "ada",
            &format!("POST groups {}", json!({"name": name, "members": ["eve", "erin"]})),
        );
    }
    for _ in 0..2 {
        let groups =
            ["eve", "erin"].map(|user| server.api(&format!("users/{user}"), user)["groups"].take());
        assert_eq!(json!(groups), json!([["alpha", "zulu"], ["secret", "ems", "alpha", "zulu"]]));
        server.crash_and_restart();
    }
}

#[test]
fn an_initiator_who_was_taken_out_of_the_group_can_still_withdraw() {
    let mut server = county();
    Radio::on(&server, "bob").does("emergency fire", "floor granted");
    server.order("ada", "DELETE groups/fire/members/bob");
    server.crash_and_restart();

    assert_eq!(server.api("groups/fire", "dana")["affiliated"], json!([]));
    assert_eq!(server.ask("eve", "DELETE groups/fire/conditions/emergency").0, 404);
    server.order("bob", "DELETE groups/fire/conditions/emergency");
}

#[test]
fn whoever_takes_a_removed_users_name_gets_nothing_of_theirs() {
    let mut server = county();
    let successor = r#"POST users {"name": "bob", "password": "secret"}"#;
    server.order("dana", r#"POST regroups {"name": "team", "users": ["bob", "eve"]}"#);
    server.order("bob", ALERT);
    server.order("ada", "DELETE users/bob");
    assert_eq!(server.ask("otto", successor).0, 409);

    server.order("dana", "DELETE users/bob/alerts");
    server.order("otto", successor);
    for _ in 0..2 {
        let inherited = [("groups", "name"), ("positions", "user"), ("events?user=bob", "verdict")];
        assert_eq!(
            json!(inherited.map(|(path, key)| server.listed("bob", path, key))),
            json!([[], [], []])
        );
        server.crash_and_restart();
    }
}

#[test]
fn a_regroup_follows_its_groups_in_who_may_see_it_and_leaves_its_name_clean() {
    let server = county();
    server.order("ada", "PUT groups/secret/members/dana");
    server.order("dana", r#"POST regroups {"name": "incident", "groups": ["secret", "ems"]}"#);
    Radio::on(&server, "alice").does("call incident", "joined incident");
    server.order("ada", "DELETE groups/secret/members/dana");
    assert_eq!(server.ask("dana", "GET groups/incident").0, 404);

    server.order(OPERATOR, "DELETE regroups/incident");
    server.order("otto", r#"POST regroups {"name": "incident", "users": ["pat"]}"#);
    assert_eq!(server.listed("pat", "events?group=incident", "user"), json!(["otto"]));

    server.order(OPERATOR, r#"POST groups {"name": "joint", "members": ["bob", "pat"]}"#);
    server.order("dana", r#"POST regroups {"name": "wide", "groups": ["joint", "ems"]}"#);
    server.order("otto", "GET groups/wide");
    server.order(OPERATOR, r#"PATCH groups/ems {"closed": true}"#);
    assert_eq!(server.ask("otto", "GET groups/wide").0, 404);
}

#[test]
fn an_administrator_cannot_put_another_organisations_group_beneath_their_own() {
    let server = county();
    server.order(
        OPERATOR,
        r#"PATCH groups/patrol {"organisation": "Police", "members": ["pat", "ada"]}"#,
    );
    let (status, problem) = server
        .ask("ada", r#"POST groups {"name": "all", "kind": "broadcast", "groups": ["patrol"]}"#);
    assert_eq!((status, &problem["errors"][0]["field"]), (422, &json!("groups")));
}

#[test]
fn a_refusal_does_not_name_the_closed_group_that_is_its_cause() {
    let server = county();
    let hidden = json!({"name": "hidden", "kind": "broadcast", "closed": true, "groups": ["ems"], "max-members": 1});
    server.order(OPERATOR, &format!("POST groups {hidden}"));
    let (status, problem) = server.ask("ada", "PUT groups/ems/members/eve");
    assert!(status == 422 && !problem.to_string().contains("hidden"), "{problem}");
}
