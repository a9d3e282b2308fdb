//! Stores that earlier versions wrote. Each must always open, whole. Never write one again.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server, eventually};

/// `tests/stores` has the store, and the config that it was written with.
fn open(name: &str) -> Server {
    let stem = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores").join(name);
    let config = fs::read_to_string(stem.with_extension("toml")).unwrap();
    let mut server = Server::start(&format!("[events]\nkeep-days = 36500\n{config}"));
    server.process.signal(Signal::SIGTERM);
    server.process.finish();
    let store = File::create(server.folder.path().join("data/pressel.redb")).unwrap();
    let mut gzip = Command::new("gzip");
    gzip.arg("-dc").arg(stem.with_extension("redb.gz")).stdout(store);
    assert!(gzip.status().unwrap().success());
    drop(gzip);
    server.start_again();
    server
}

/// Commit 204aa7a wrote it, and was killed during two calls.
#[test]
fn format_1_opens_with_its_directory_conditions_alert_token_and_log() {
    let server = open("format-1");
    assert!(eventually(|| server.health().is_ok()));
    assert_eq!(server.listed("dana", "users", "name"), json!(["alice", "bob", "dana", "zoe"]));
    let token = "Bearer pressel_3de43791a5c66b2a1abafd058b8f6b0e57c859aa3d084ec5857577abf8b86173";
    let zoe = server.api("users/zoe", token);
    assert_eq!(json!([zoe["alias"], zoe["priority"]]), json!(["Zoë \"Z\" <b>", 7]));
    assert_eq!(server.listed("dana", "regroups", "groups"), json!([["ems", "water"]]));

    let state = |name| {
        let group = server.api(&format!("groups/{name}"), "bob");
        json!([group["priority"], group["condition"], group["initiators"]])
    };
    assert_eq!(state("fire"), json!([9, "emergency", ["alice"]]));
    assert_eq!(state("hazmat"), json!([40, "imminent-peril", ["zoe"]]));
    assert_eq!(server.listed("dana", "alerts", "sender"), json!(["bob"]));
    assert!(server.api("events?group=hazmat", OPERATOR).to_string().contains("granted"));
    Radio::on(&server, "alice").does("cancel emergency fire", "emergency over");
}
