//! Nodes that die, are cut off, or are drained.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{
    Cut, LONG_LEASE, NAMES, USUAL_LEASE, are_linked, becomes, controller, in_trouble, nodes,
    on_fire, succeeds,
};
use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::Voice;
use crate::rig::phone::Speaker::Alice;
use crate::rig::radio::Radio;
use crate::rig::{Etcd, OPERATOR, Server, eventually};
use crate::softphones::{PACKET_RATE, let_pass};

/// The node that would control `fire`, and then the others.
fn controller_first(etcd: &Etcd, lease: u32) -> [Server; 3] {
    let mut nodes = nodes(etcd, lease);
    let mut scout = on_fire(&nodes[0], "dave");
    let first = controller(&nodes[0], "fire");
    scout.switch_off();
    nodes.swap(0, first);
    nodes
}

fn talker(node: &Server) -> Value {
    node.api("groups/fire", "dana")["talker"].take()
}

#[test]
fn the_controlling_node_is_killed_in_an_emergency_and_the_others_go_on() {
    let etcd = Etcd::start("");
    let [mut doomed, b, c] = controller_first(&etcd, USUAL_LEASE);
    let alice = Phone::baresip(&b, "alice").playing(Chatter(Alice)).start();
    let (bob, dave) = (on_fire(&c, "bob"), Phone::baresip(&doomed, "dave").register(&doomed));
    dave.call("fire");
    dave.press("91");
    becomes(|| in_trouble(&b), json!(["dave"]));
    dave.press("#");
    alice.call("emergency");
    bob.shows("hearing alice on fire");
    etcd.holds("live/claims/", "fire");
    etcd.holds("own/", r#""group":"fire""#);

    doomed.process.signal(Signal::SIGKILL);
    doomed.process.finish();
    // She is given the floor again without asking, and he never leaves the call.
    b.process.wait_for_nth(2, &[" granted ", "user=\"alice\""]);
    let_pass(&c, "trunk", PACKET_RATE);
    assert_eq!((bob.times_shown("left fire"), bob.times_shown("emergency over")), (0, 0));
    for node in [&b, &c] {
        assert_eq!(node.api("groups/fire", "dana")["initiators"], json!(["dave", "alice"]));
    }

    // His dead call is hung up, and he is called back into the group.
    dave.wait_until_ended();
    dave.wait_until_connected();
    dave.hears(&[Voice(Alice)]);
    assert!(b.health().is_ok() && c.health().is_ok());

    doomed.start_again();
    are_linked(&[&doomed, &b, &c]);
    assert_eq!(in_trouble(&doomed), json!(["alice", "dave"]));
    becomes(|| talker(&doomed), json!("alice"));
}

#[test]
fn a_controlling_node_that_freezes_is_passed_over_and_has_no_say_when_it_wakes() {
    let etcd = Etcd::start("");
    let [frozen, b, c] = controller_first(&etcd, USUAL_LEASE);
    let (alice, bob) = (on_fire(&b, "alice"), on_fire(&c, "bob"));
    etcd.holds("live/claims/", "fire");

    frozen.process.signal(Signal::SIGSTOP);
    alice.does("emergency", "floor granted on fire");
    bob.shows("hearing alice on fire");
    becomes(|| b.listed(OPERATOR, "nodes", "linked"), json!([true, true]));
    let heir = controller(&b, "fire");
    etcd.holds("live/claims/", &format!("fire\n{}", heir + 1));

    frozen.process.signal(Signal::SIGCONT);
    are_linked(&[&frozen, &b, &c]);
    becomes(|| talker(&frozen), json!("alice"));
    assert_eq!((controller(&frozen, "fire"), in_trouble(&frozen)), (heir, json!(["alice"])));
}

#[test]
fn emergencies_on_both_sides_of_a_partition_stand_when_it_heals_with_one_floor() {
    let etcd = Etcd::start("");
    let [a, b, c] = nodes(&etcd, USUAL_LEASE);
    let (alice, bob) = (on_fire(&a, "alice"), on_fire(&b, "bob"));
    // The other nodes cannot call a device that has a connection to this one.
    let [carol, dave] = ["carol", "dave"].map(|user| Radio::with(&c, "tcp", user, &["--texts"]));
    [&carol, &dave].iter().for_each(|radio| radio.does("call fire", "joined fire"));
    bob.does("select ems\nalert", "alert received by the server");
    becomes(|| in_trouble(&c), json!(["bob"]));

    let cut = Cut::new(
        &c,
        &[Cut::between(&a, &c), Cut::between(&b, &c), Cut::of_etcd(&etcd, 2)].concat(),
    );
    dave.shows("Your server is isolated");
    assert!(c.health().unwrap_err().contains("isolated: this node cannot reach a, b"));
    alice.does("emergency", "floor granted on fire");
    carol.does("emergency", "floor granted on fire");
    dave.shows("hearing carol on fire");
    dave.does("alert", "alert received by the server");
    bob.does("cancel", "alert cancel received by the server");
    assert_eq!(
        (in_trouble(&a), in_trouble(&c)),
        (json!(["alice"]), json!(["bob", "carol", "dave"]))
    );
    let (status, refusal) = c.ask("dana", r#"PATCH users/bob {"priority": 3}"#);
    assert!(status == 503 && refusal.to_string().contains("without etcd"), "{refusal}");

    drop(cut);
    dave.shows("Your server is no longer isolated");
    for node in [&a, &b, &c] {
        becomes(|| in_trouble(node), json!(["alice", "carol", "dave"]));
    }
    bob.shows("ALERT from dave");
    carol.shows("alert from bob cancelled");
    let is_one =
        || talker(&a).is_string() && [&b, &c].iter().all(|node| talker(node) == talker(&a));
    assert!(eventually(is_one));
    let ((first, name), (second, other)) = match talker(&a) == "alice" {
        true => ((&alice, "alice"), (&carol, "carol")),
        false => ((&carol, "carol"), (&alice, "alice")),
    };
    second.shows(&format!("hearing {name} on fire"));
    second.does("talk", "floor queued");
    first.does("release", &format!("hearing {other} on fire"));
    assert_eq!(alice.times_shown("isolated") + bob.times_shown("left fire"), 0);
    etcd.holds("live/entries/conditions", "carol");
}

#[test]
fn a_drained_node_hands_its_groups_on_and_is_upgraded_in_mid_call() {
    let etcd = Etcd::start("");
    let [mut old, b, c] = controller_first(&etcd, LONG_LEASE);
    let (alice, bob) = (on_fire(&old, "alice"), on_fire(&b, "bob"));
    let before = controller(&c, "fire");
    bob.does("talk", "floor granted");

    succeeds(old.folder.path(), "drain");
    assert!(eventually(|| controller(&c, "fire") != before));
    let listed = succeeds(c.folder.path(), "nodes");
    assert!(
        listed
            .lines()
            .any(|it| it.trim().starts_with(NAMES[before]) && it.contains("linked, draining")),
        "{listed}"
    );
    Radio::on(&old, "carol").does("call fire\nexpect refused", "503");

    old.restart(Signal::SIGUSR2, &[]);
    are_linked(&[&old, &b, &c]);
    let_pass(&old, "trunk", PACKET_RATE);
    bob.does("release", "floor idle");
    alice.takes_the_floor();
    bob.shows("hearing alice on fire");
    assert_eq!(alice.times_shown("left fire") + bob.times_shown("left fire"), 0);
}
