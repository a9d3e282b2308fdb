//! `pressel status`.

use super::{Shell, station};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Process};

#[test]
fn status_follows_an_incident_through_a_crash_of_the_server() {
    let mut server = station();
    let status = Process::start("status", &mut Shell(&server).command("status"));
    status.wait_for(&["fire", "idle"]);

    let [alice, bob, carol, _dave] =
        ["alice", "bob", "carol", "dave"].map(|it| Radio::on(&server, it));
    alice.does("emergency fire", "floor granted");
    bob.shows("hearing alice on fire");
    bob.does("talk", "floor queued");
    carol.does("private dave auto", "joined");
    let row = status.wait_for(&["fire", "EMERGENCY", "bob"]);
    assert_eq!(
        Vec::from_iter(row.split_whitespace()),
        ["fire", "EMERGENCY", "alice", "alice", "bob"]
    );
    status.wait_for(&["carol to dave", "in call"]);
    assert_eq!(Shell(&server).json("status --once")["groups"][0]["queue"][0], "bob");

    server.crash_and_restart();
    status.wait_for(&["NO CONTACT"]);
    server.order("dave", r#"POST alerts {"group": "ems", "position": [48.5, 2.25]}"#);
    status.wait_for(&["dave", "ems", "48.5, 2.25"]);
    assert!(!status.output().contains('\u{1b}'));
}

#[test]
fn status_ends_when_its_token_is_revoked() {
    let server = station();
    let issued = server.order(OPERATOR, "POST users/bob/tokens {}");
    let [id, token] = ["id", "token"].map(|key| issued[key].as_str().unwrap());
    let mut status = Process::start(
        "status",
        &mut Shell(&server).command(&format!("status --json --token {token}")),
    );
    assert!(!status.wait_for(&["\"fire\""]).contains("\"ems\""));
    server.order(OPERATOR, &format!("DELETE users/bob/tokens/{id}"));
    assert!(!status.finish().success());
}
