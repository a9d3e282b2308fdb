//! Three of the built server as one service, on Debian's etcd.

mod calls;
mod data;
mod etcd;
mod failures;
mod merges;

use std::process::{Command, Output};

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::rig::radio::Radio;
use crate::rig::{Etcd, OPERATOR, PASSWORD, Server, eventually, pressel, users};

const NAMES: [&str; 3] = ["a", "b", "c"];
/// In seconds. A machine that is busy with other tests is not taken for dead within it.
const LONG_LEASE: u32 = 15;
pub(crate) const USUAL_LEASE: u32 = 3;

/// Dana dispatches, and is in no group.
fn town() -> String {
    users(&["alice", "bob", "carol", "dave", "dana"])
        + r#"rights = ["admin", "dispatch", "cancel-any", "regroup", "discreet-listen", "ambient-listen"]
        [[group]]
        name = "fire"
        kind = "chat"
        record = true
        members = ["alice", "bob", "carol", "dave"]
        [[group]]
        name = "ems"
        members = ["alice", "bob", "carol"]
        "#
}

fn section(name: &str, urls: &[String], lease: u32) -> String {
    format!("[cluster]\nnode = {name:?}\netcd = {urls:?}\nlease = {lease}\n")
}

/// Each has the same file, but for its name.
pub(crate) fn nodes<const N: usize>(etcd: &Etcd, lease: u32) -> [Server; N] {
    let nodes = std::array::from_fn(|at| {
        Server::start(&(section(NAMES[at], &[etcd.url(at)], lease) + &town()))
    });
    are_linked(&nodes.each_ref());
    nodes
}

fn stop(server: &mut Server) {
    server.process.signal(Signal::SIGTERM);
    assert!(server.process.finish().success());
}

fn are_linked(nodes: &[&Server]) {
    for node in nodes {
        becomes(|| node.listed(OPERATOR, "nodes", "linked"), json!(vec![true; nodes.len()]));
    }
}

#[track_caller]
fn becomes(mut actual: impl FnMut() -> Value, wanted: Value) {
    assert!(eventually(|| actual() == wanted), "{} is not {wanted}", actual());
}

/// Which of [`NAMES`] controls `group`, once `node` says that one does.
fn controller(node: &Server, group: &str) -> usize {
    let find = || {
        let all = node.api("nodes", OPERATOR)["items"].take();
        let found = all
            .as_array()?
            .iter()
            .find(|it| it["controls"].as_array().unwrap().contains(&json!(group)))?;
        NAMES.iter().position(|name| found["name"] == *name)
    };
    assert!(eventually(|| find().is_some()), "nobody controls {group}");
    find().unwrap()
}

/// Those whose emergencies or alerts stand, in the order of their names.
fn in_trouble(node: &Server) -> Value {
    let mut users = node.listed("dana", "emergencies", "user");
    users.as_array_mut().unwrap().sort_by_key(Value::to_string);
    users
}

/// A radio that shows texts, in the call of `fire`.
pub(crate) fn on_fire(node: &Server, user: &str) -> Radio {
    let radio = Radio::with(node, "udp", user, &["--texts"]);
    radio.does("call fire", "joined fire");
    radio
}

/// `pressel` and the words of `line`, in a node's folder.
fn run(folder: &std::path::Path, line: &str) -> Output {
    pressel(folder).env("PRESSEL_PASSWORD", PASSWORD).args(line.split(' ')).output().unwrap()
}

#[track_caller]
fn succeeds(folder: &std::path::Path, line: &str) -> String {
    let output = run(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn fails(folder: &std::path::Path, line: &str, why: &str) {
    let output = run(folder, line);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains(why), "{line}: {said}");
}

/// Packets that match any of these rules of nftables are dropped, for as long as this lasts.
struct Cut(String);

impl Cut {
    fn new(name: &Server, rules: &[String]) -> Self {
        let table = format!("cut_{}", name.ip.to_bits());
        let rules: String = rules.iter().map(|rule| format!("{rule} drop; ")).collect();
        nft(&format!(
            "table ip {table} {{ chain cut {{ type filter hook input priority 0; {rules}}}; }}"
        ));
        Self(table)
    }

    /// Between the node with number `at` and etcd.
    fn of_etcd(etcd: &Etcd, at: usize) -> [String; 2] {
        ["d", "s"].map(|end| format!("ip {end}addr {} tcp {end}port {}", etcd.ip, etcd.port(at)))
    }

    fn between(one: &Server, other: &Server) -> [String; 2] {
        [(one, other), (other, one)]
            .map(|(from, to)| format!("ip saddr {} ip daddr {}", from.ip, to.ip))
    }
}

impl Drop for Cut {
    fn drop(&mut self) {
        nft(&format!("delete table ip {}", self.0));
    }
}

fn nft(line: &str) {
    assert!(Command::new("nft").arg(line).status().unwrap().success(), "{line}");
}
