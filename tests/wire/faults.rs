//! A server whose disk, store or clock has gone wrong.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::radio::Radio;
use crate::rig::{Disk, OPERATOR, Server, eventually, pressel};
use crate::softphones::fire;

fn serve_from(disk: &Disk) -> Server {
    Server::start(&(disk.section() + &fire("prearranged")))
}

fn an_emergency_gets_through(server: &Server) -> [Radio; 2] {
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(server, user));
    alice.does("emergency fire", "floor granted on fire");
    bob.shows("hearing alice on fire");
    [alice, bob]
}

#[track_caller]
fn turns_red(server: &Server, words: &[&str]) {
    let says = || server.health().is_err_and(|it| words.iter().all(|word| it.contains(word)));
    assert!(eventually(says), "{:?}", server.health());
}

#[test]
fn on_a_full_disk_an_emergency_gets_through_and_is_saved_once_there_is_room() {
    let disk = Disk::new();
    let mut server = serve_from(&disk);
    disk.fill();
    let _radios = an_emergency_gets_through(&server);
    // The store may have room of its own for a while.
    let is_full = eventually(|| {
        server.ask("bob", r#"POST alerts {"group": "fire"}"#);
        server.health().is_err_and(|it| it.contains("No space left"))
    });
    assert!(is_full, "{:?}", server.health());
    assert_eq!(server.metric("pressel_faults"), 1);

    disk.make_room();
    assert!(eventually(|| server.health().is_ok()));
    server.crash_and_restart();
    assert_eq!(server.api("groups/fire", "bob")["initiators"], json!(["alice"]));
    assert_eq!(server.listed("bob", "alerts", "sender"), json!(["bob"]));
}

#[test]
fn a_server_that_starts_on_a_read_only_disk_runs_from_memory_with_what_was_saved() {
    let disk = Disk::new();
    let mut server = serve_from(&disk);
    server.order("carol", r#"POST alerts {"group": "fire"}"#);
    server.process.signal(Signal::SIGKILL);
    server.process.finish();
    disk.make_read_only();

    server.start_again();
    turns_red(&server, &["running from memory", "Read-only file system"]);
    assert_eq!(server.listed("carol", "alerts", "sender"), json!(["carol"]));
    an_emergency_gets_through(&server);
}

#[test]
fn a_ruined_store_is_left_as_it_is_and_a_backup_of_the_running_server_mends_it() {
    let mut server = Server::start(&fire("prearranged"));
    server.process.signal(Signal::SIGTERM);
    server.process.finish();
    let (store, ruin) = (server.folder.path().join("data/pressel.redb"), "ruined".repeat(1000));
    fs::write(&store, &ruin).unwrap();

    server.start_again();
    turns_red(&server, &["only the config file's users", "backup"]);
    let _radios = an_emergency_gets_through(&server);
    let run = |server: &Server, command| {
        assert!(pressel(server.folder.path()).args([command, "now"]).status().unwrap().success());
    };
    run(&server, "backup");
    let too_soon = pressel(server.folder.path()).args(["restore", "now"]).output().unwrap();
    assert!(String::from_utf8_lossy(&too_soon.stderr).contains("the server is running"));
    server.process.signal(Signal::SIGTERM);
    server.process.finish();
    assert_eq!(fs::read_to_string(&store).unwrap(), ruin);

    run(&server, "restore");
    server.start_again();
    assert_eq!(server.api("groups/fire", OPERATOR)["initiators"], json!(["alice"]));
    assert!(eventually(|| server.health().is_ok()));
}

#[test]
fn a_clock_that_jumps_by_years_either_way_ends_no_call_and_empties_no_log() {
    let mut server = Server::start(&fire("prearranged"));
    let offset = server.folder.path().join("offset");
    let set_clock = |text: &str| {
        fs::write(offset.with_extension("new"), text).unwrap();
        fs::rename(offset.with_extension("new"), &offset).unwrap();
    };
    set_clock("+0");
    let faketime = [
        ("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1"),
        ("FAKETIME_TIMESTAMP_FILE", offset.to_str().unwrap()),
        ("FAKETIME_NO_CACHE", "1"),
        ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    ];
    server.restart(Signal::SIGTERM, &faketime);
    let [alice, bob] = an_emergency_gets_through(&server);

    for (jump, way) in [("+10y", "forward"), ("-10y", "back")] {
        set_clock(jump);
        turns_red(&server, &["clock", way, "time service"]);
        alice.does("release", "floor idle");
        alice.does("talk", "floor granted on fire");
        assert_eq!(server.api("groups/fire", "bob")["present"], json!(["alice", "bob"]));
    }
    bob.shows_again(3, "hearing alice on fire");
    assert!(server.api("events?user=alice", OPERATOR).to_string().contains("raised"));
}
