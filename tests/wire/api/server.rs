//! The config file and the store together, reloading, HTTPS and the OpenAPI description.

use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{county, on_the_air};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Process, Server, users};

pub(super) fn edit_config(server: &Server, edit: impl FnOnce(String) -> String) {
    let file = server.folder.path().join("pressel.toml");
    std::fs::write(&file, edit(std::fs::read_to_string(&file).unwrap())).unwrap();
}

#[test]
fn a_change_through_the_api_outlives_a_restart_until_the_file_says_otherwise() {
    let mut server = county();
    server.order("dana", r#"PATCH groups/fire {"priority": 9}"#);
    server.crash_and_restart();
    assert_eq!(server.api("groups/fire", "alice")["priority"], 9);

    edit_config(&server, |config| config + "priority = 3\n");
    server.crash_and_restart();
    assert_eq!(server.api("groups/fire", "alice")["priority"], 3);
}

#[test]
fn sighup_reloads_the_config_without_dropping_a_call_and_a_bad_one_changes_nothing() {
    let server = county();
    let _radios = on_the_air(&server);
    server.order("ada", r#"PATCH groups/ems {"priority": 9}"#);
    edit_config(&server, |config| {
        let config = config.replace(r#"["alice", "bob"]"#, r#"["alice", "bob", "zed"]"#);
        config + &users(&["zed"]) + "[limits]\nmax-calls = 1\nmax-kbps = 9000\n"
    });
    server.process.signal(Signal::SIGHUP);
    server.process.wait_for(&["take a restart", "max-kbps"]);

    let zed = Radio::on(&server, "zed");
    zed.shows("hearing alice on fire");
    assert_eq!(server.api("groups/fire", "zed")["present"], json!(["alice", "bob", "zed"]));
    assert_eq!(server.api("groups/ems", "ada")["priority"], 9);
    let erin = Radio::on(&server, "erin");
    erin.does("call ems", "calling");
    server.process.wait_for(&["waiting", "call-limit"]);

    edit_config(&server, |config| config.replace("\"zed\"]", "\"zde\"]"));
    server.process.signal(Signal::SIGHUP);
    server.process.wait_for(&["not reloaded", "pressel.toml:", "who is not a user"]);
    assert_eq!(server.api("groups/fire", "zed")["present"], json!(["alice", "bob", "zed"]));
}

#[test]
fn curl_reaches_the_api_over_https_while_another_client_stalls_in_its_handshake() {
    let mut server = county();
    let (folder, address) = (server.folder.path().to_owned(), format!("{}:8443", server.ip));
    let mut openssl = Command::new("openssl");
    openssl.current_dir(&folder).args([
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
    ]);
    openssl.args([
        "-nodes",
        "-subj",
        "/CN=ptt.test",
        "-keyout",
        "key.pem",
        "-out",
        "cert.pem",
        "-addext",
    ]);
    assert!(
        Process::start("openssl", openssl.arg(format!("subjectAltName=IP:{}", server.ip)))
            .finish()
            .success()
    );
    edit_config(&server, |config| {
        format!(
            "{config}[https]\nlisten = {address:?}\ncertificate = \"cert.pem\"\nkey = \"key.pem\"\n"
        )
    });
    server.crash_and_restart();

    let _stalled = std::net::TcpStream::connect(&address).unwrap();
    let mut curl = Command::new("curl");
    curl.current_dir(&folder).args([
        "-sS",
        "--noproxy",
        "*",
        "--cacert",
        "cert.pem",
        "-u",
        "bob:secret",
    ]);
    Process::start("curl", curl.arg(format!("https://{address}/api/v1/groups/fire")))
        .wait_for(&[r#""name":"fire""#]);
}

#[test]
fn the_openapi_description_has_every_key_that_is_sent_and_no_dangling_reference() {
    fn references(value: &Value) -> Vec<&str> {
        match value {
            Value::Object(keys) => (keys.get("$ref").and_then(Value::as_str).into_iter())
                .chain(keys.values().flat_map(references))
                .collect(),
            Value::Array(items) => items.iter().flat_map(references).collect(),
            _ => Vec::new(),
        }
    }
    let server = county();
    let description = server.order("", "GET openapi.json");
    for reference in references(&description) {
        assert!(description.pointer(&reference[1..]).is_some(), "{reference}");
    }
    let schemas = description["components"]["schemas"].to_string();
    for path in ["users/alice", "groups/fire"] {
        for key in server.api(path, OPERATOR).as_object().unwrap().keys() {
            assert!(schemas.contains(&format!("{key:?}:")), "{key}");
        }
    }
    assert!(!schemas.contains("\"digest\""));
}
