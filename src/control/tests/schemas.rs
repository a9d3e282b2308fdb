//! 3GPP's XML schemas, which are not ours to ship. When this is compiled (see `build.rs`), every such
//! body that any test is sent goes through `xmllint`.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Mutex;

use super::rig::*;

const INFO: &str = "application/vnd.3gpp.mcptt-info+xml";
const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";

pub(super) fn validate(kind: &str, xml: &str) {
    static SEEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let is_new = SEEN.lock().unwrap().insert(xml.into());
    if is_new && let Some(complaint) = complaint(kind, xml) {
        panic!("{complaint}{xml}");
    }
}

fn complaint(kind: &str, xml: &str) -> Option<String> {
    let schema = match kind {
        INFO => env!("PRESSEL_INFO_SCHEMA"),
        LOCATION => env!("PRESSEL_LOCATION_SCHEMA"),
        // The rig has already found it well-formed.
        _ => return None,
    };
    let mut xmllint = Command::new("xmllint")
        .args(["--noout", "--nonet", "--schema", schema, "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("xmllint, which tests/run installs");
    xmllint.stdin.take().unwrap().write_all(xml.as_bytes()).unwrap();
    let output = xmllint.wait_with_output().unwrap();
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stderr).into())
}

#[test]
fn both_kinds_of_body_are_valid_and_would_be_caught_if_they_were_not() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.send("alice", alert("fire").report("1", "2"));
    let notice = net.request("bob", "MESSAGE");
    for (kind, right, wrong) in [(INFO, ">true<", ">yes<"), (LOCATION, ">1<", ">north<")] {
        assert_eq!(complaint(kind, notice.part(kind)), None);
        assert_ne!(complaint(kind, &notice.part(kind).replace(right, wrong)), None);
    }
}
