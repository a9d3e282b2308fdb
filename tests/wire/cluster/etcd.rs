//! What etcd may do to a node, and what a node must refuse.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::{Value, json};

use super::{
    Cut, LONG_LEASE, NAMES, USUAL_LEASE, are_linked, becomes, fails, in_trouble, nodes, on_fire,
    section, stop, succeeds, town,
};
use crate::rig::{Certificates, Etcd, OPERATOR, Server, eventually};

fn alias(node: &Server) -> Value {
    node.api("users/alice", OPERATOR)["alias"].take()
}

/// Until it goes through, as an administrator would while etcd recovers.
fn rename(node: &Server, alias: &str) {
    assert!(eventually(|| node
        .ask("dana", &format!(r#"PATCH users/alice {{"alias": "{alias}"}}"#))
        .0
        == 200));
}

/// A folder with this config, of a node that is not to get as far as listening.
fn folder(config: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pressel.toml"), config).unwrap();
    folder
}

#[test]
fn a_node_that_does_not_belong_says_why_and_changes_nothing() {
    let etcd = Etcd::start("");
    let nowhere = [format!("http://{}:1", etcd.ip)];
    fails(
        folder(&section("a", &nowhere, 2)).path(),
        "serve",
        &format!("cannot reach etcd: {}", nowhere[0]),
    );

    let [mut a] = nodes(&etcd, USUAL_LEASE);
    let (urls, rows) = ([etcd.url(1)], || etcd.ctl("get --prefix /pressel/live/rows/"));
    let (before, other) = (rows(), "[[user]]\nname = \"mallory\"\npassword = \"x\"\n");
    fails(
        folder(&(section("A", &urls, USUAL_LEASE) + other)).path(),
        "serve",
        "a node called \"A\" is running already",
    );
    let elsewhere = section("b", &urls, 2) + "[server]\ndomain = \"other.test\"\n" + other;
    fails(folder(&elsewhere).path(), "serve", "the cluster's domain is \"ptt.test\"");
    assert!(a.health().is_ok());

    stop(&mut a);
    let charter = etcd.ctl("get --print-value-only /pressel/live/charter");
    etcd.ctl(r#"put /pressel/live/charter {"format":2}"#);
    fails(a.folder.path(), "serve", "the cluster has format 2, and this pressel has format 1");
    etcd.ctl(&format!("put /pressel/live/charter {}", charter.trim()));
    a.start_again();
    assert_eq!((rows(), a.ask("alice", "GET groups/fire").0), (before, 200));
}

#[test]
fn calls_go_on_without_etcd_and_a_node_refills_one_that_has_lost_everything() {
    let mut etcd = Etcd::start("");
    let [a, mut b] = nodes(&etcd, USUAL_LEASE);
    let (alice, bob) = (on_fire(&a, "alice"), on_fire(&b, "bob"));
    etcd.kill();
    assert!(eventually(|| a.health().is_err_and(|why| why.contains("etcd: cannot reach etcd"))));
    alice.does("emergency", "floor granted on fire");
    bob.shows("hearing alice on fire");
    assert_eq!((bob.times_shown("isolated"), in_trouble(&b)), (0, json!(["alice"])));

    // It starts from its copy.
    b.crash_and_restart();
    bob.shows("Your server is isolated");
    assert_eq!(in_trouble(&b), json!(["alice"]));
    etcd.start_again(true);
    are_linked(&[&a, &b]);
    etcd.holds("live/entries/conditions", "alice");

    etcd.kill();
    etcd.start_again(false);
    assert!(eventually(|| b
        .health()
        .is_err_and(|why| why.contains("etcd has nothing under /pressel"))));
    stop(&mut b);
    fails(b.folder.path(), "serve", "pressel migrate");
    succeeds(b.folder.path(), "migrate");
    b.start_again();
    are_linked(&[&a, &b]);
    let revision = |key| {
        let pair = etcd.ctl(&format!("get -w json /pressel/live/{key}"));
        serde_json::from_str::<Value>(&pair).unwrap()["kvs"][0]["mod_revision"].as_u64().unwrap()
    };
    // Or the other node could have copied a directory with nobody in it.
    assert!(revision("rows/users/alice") < revision("charter"));
    assert_eq!(alice.times_shown("left fire"), 0);
    rename(&a, "Engine 7");
    becomes(
        || json!([alias(&b), in_trouble(&b), in_trouble(&a)]),
        json!(["Engine 7", ["alice"], ["alice"]]),
    );
}

#[test]
fn a_turn_to_edit_keeps_no_node_from_starting_and_one_that_was_left_behind_is_given_back() {
    let etcd = Etcd::start("");
    let [_a, mut b] = nodes(&etcd, LONG_LEASE);
    etcd.ctl("put /pressel/turn c");
    b.crash_and_restart();
    on_fire(&b, "bob").does("emergency", "floor granted on fire");

    let member: Value =
        serde_json::from_str(&etcd.ctl("get -w json /pressel/live/nodes/a")).unwrap();
    etcd.ctl(&format!(
        "put --lease {:x} /pressel/turn a",
        member["kvs"][0]["lease"].as_u64().unwrap()
    ));
    b.order("dana", r#"PATCH users/alice {"alias": "Engine 7"}"#);
}

#[test]
fn an_etcd_that_is_full_turns_health_red_and_is_given_what_it_missed_once_it_has_room() {
    let etcd = Etcd::start("--quota-backend-bytes 1000000");
    let [a, b] = nodes(&etcd, LONG_LEASE);
    let filler = format!("put filler {}", "x".repeat(100_000));
    assert!(eventually(|| etcd.try_ctl(&filler).is_err_and(|it| it.contains("space exceeded"))));
    let (alice, bob) = (on_fire(&a, "alice"), on_fire(&b, "bob"));
    alice.does("emergency", "floor granted on fire");
    bob.shows("hearing alice on fire");
    assert!(eventually(|| a.health().is_err_and(|it| it.contains("etcdctl alarm list"))));

    let emptied: Value = serde_json::from_str(&etcd.ctl("del filler -w json")).unwrap();
    etcd.ctl(&format!("compact --physical {}", emptied["header"]["revision"]));
    ["defrag", "alarm disarm"].into_iter().for_each(|line| _ = etcd.ctl(line));
    etcd.holds("live/entries/conditions", "alice");
    etcd.holds("own/a/", "registrations/alice");
    assert!(eventually(|| a.health().is_ok()), "{:?}", a.health());
}

#[test]
fn a_watch_that_was_lost_goes_on_after_a_compaction() {
    let etcd = Etcd::start("");
    let [a, b] = nodes(&etcd, LONG_LEASE);
    // Its lease outlasts this, so only its watch has anything to make up.
    let cut = Cut::new(&b, &Cut::of_etcd(&etcd, 1));
    rename(&a, "Engine 7");
    a.order("dana", "DELETE users/dave");
    let revision =
        |line| serde_json::from_str::<Value>(&etcd.ctl(line)).unwrap()["header"]["revision"].take();
    etcd.ctl(&format!("compact --physical {}", revision("put other 1 -w json")));
    assert!(eventually(|| b.process.output().contains("etcd does not answer")));
    drop(cut);
    becomes(|| json!([alias(&b), b.ask(OPERATOR, "GET users/dave").0]), json!(["Engine 7", 404]));
    b.process.wait_for(&["reading all of etcd again"]);
}

#[test]
fn nodes_move_to_another_member_of_etcd_when_theirs_dies() {
    let mut members = Etcd::members::<3>("");
    let urls = members.each_ref().map(|it| it.url(0));
    let [a, b] = [0, 1].map(|at| Server::start(&(section(NAMES[at], &urls, LONG_LEASE) + &town())));
    are_linked(&[&a, &b]);
    members[0].kill();
    rename(&a, "Engine 7");
    becomes(|| alias(&b), json!("Engine 7"));
    assert!(a.health().is_ok() && !b.process.output().contains("unlinked"));
}

#[test]
fn etcd_is_reached_by_tls_with_a_certificate_or_with_a_password() {
    let (certificates, ips) = (Certificates::new(&["node"]), [(); 2].map(|()| Etcd::address()));
    certificates.issue("etcd", &format!("IP:{},IP:{}", ips[0], ips[1]));
    let file = |name| certificates.file(name).display().to_string();
    let (ca, serve) = (
        file("ca.pem"),
        format!("--cert-file {} --key-file {}", file("etcd.pem"), file("etcd.key")),
    );
    let config =
        |etcd: &Etcd, keys: &str| section("a", &[etcd.url(0)], LONG_LEASE) + keys + &town();
    let trust = format!("ca-file = {ca:?}\n");

    let [strict] =
        Etcd::members_at([ips[0]], &format!("{serve} --client-cert-auth --trusted-ca-file {ca}"));
    fails(folder(&config(&strict, &trust)).path(), "serve", "cannot reach etcd");
    let ours =
        format!("{trust}certificate = {:?}\nkey = {:?}\n", file("node.pem"), file("node.key"));
    rename(&Server::start(&config(&strict, &ours)), "Engine 7");

    let [mut locked] = Etcd::members_at([ips[1]], &serve);
    let ctl = |line: &str| drop(locked.ctl(&format!("--cacert {ca} {line}")));
    ["user add root:top", "user add ptt:secret", "role add ptt", "user grant-role ptt ptt"]
        .into_iter()
        .for_each(ctl);
    ["role grant-permission --prefix ptt readwrite /pressel/", "auth enable"]
        .into_iter()
        .for_each(ctl);
    let login = |password| format!("{trust}user = \"ptt\"\npassword = \"{password}\"\n");
    fails(folder(&config(&locked, &trust)).path(), "serve", "etcd does not let this node in");
    fails(
        folder(&config(&locked, &login("wrong"))).path(),
        "serve",
        "etcd does not let this node in",
    );
    let node = Server::start(&config(&locked, &login("secret")));
    // It forgets its tokens.
    locked.kill();
    locked.start_again(true);
    rename(&node, "Engine 7");
}

#[test]
fn only_a_member_is_linked_to_and_only_its_speech_is_taken() {
    let (etcd, certificates) = (Etcd::start(""), Certificates::new(&["pressel"]));
    let [a, b] = nodes(&etcd, LONG_LEASE);
    let member: Value =
        serde_json::from_str(&etcd.ctl("get --print-value-only /pressel/live/nodes/b")).unwrap();
    let address = member["address"].as_str().unwrap();
    let mut stranger = TcpStream::connect(address).unwrap();
    _ = stranger.write_all(b"{\"Draining\":true}\n");
    assert!(!stranger.read(&mut [0; 64]).is_ok_and(|count| count > 0));

    // From a member's address, but with a certificate of its own.
    let line = format!(
        "s_client -connect {address} -bind {} -cert pressel.pem -key pressel.key -alpn pressel-link -ign_eof",
        a.ip
    );
    let said = Command::new("openssl")
        .args(line.split(' '))
        .current_dir(certificates.path())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&said.stderr).contains("alert unknown ca"), "{said:?}");

    let forger = std::net::UdpSocket::bind((a.ip, 0)).unwrap();
    let forged = || {
        (20_000..20_008).for_each(|port| _ = forger.send_to(&[1; 200], (b.ip, port)));
        crate::softphones::received(&b, "unauthentic") > 0
    };
    assert!(eventually(forged));
    assert!(!b.process.output().contains("unlinked"));
}
