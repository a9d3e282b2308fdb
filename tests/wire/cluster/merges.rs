//! A directory that was changed on one side of a partition, with an emergency on the other.

use serde_json::{Value, json};

use super::{Cut, USUAL_LEASE, are_linked, becomes, in_trouble, nodes, stop};
use crate::rig::radio::Radio;
use crate::rig::{Etcd, OPERATOR, Server, eventually};

/// Leaves the second node with nothing but its own users.
fn cut_off(etcd: &Etcd, [a, b]: [&Server; 2]) -> Cut {
    let cut = Cut::new(b, &[Cut::between(a, b), Cut::of_etcd(etcd, 1)].concat());
    assert!(eventually(|| b.health().is_err_and(|why| why.contains("isolated"))));
    becomes(|| a.listed(OPERATOR, "nodes", "name"), json!(["a"]));
    cut
}

/// No other node can call it.
fn radio(node: &Server, user: &str) -> Radio {
    Radio::with(node, "tcp", user, &[])
}

fn initiators(node: &Server, group: &str) -> Value {
    node.ask("dana", &format!("GET groups/{group}")).1["initiators"].take()
}

/// The node that was cut off learns of the removals as it runs, or as it starts.
fn what_was_removed_under_an_emergency_comes_back(restarts: bool) {
    let etcd = Etcd::start("");
    let [a, mut b] = nodes(&etcd, USUAL_LEASE);
    a.order("dana", r#"POST regroups {"name": "team", "users": ["alice", "dave"]}"#);
    becomes(|| b.ask("dana", "GET groups/team").0.into(), json!(200));
    let cut = cut_off(&etcd, [&a, &b]);
    let [bob, carol, dave] = ["bob", "carol", "dave"].map(|user| radio(&b, user));
    bob.does("emergency ems", "floor granted on ems");
    carol.does("select ems\nalert", "alert received by the server");
    dave.does("emergency team", "floor granted on team");
    for path in ["groups/ems", "regroups/team", "users/carol"] {
        a.order("dana", &format!("DELETE {path}"));
    }
    etcd.holds("live/entries/regroups", r#""row":null"#);

    if restarts {
        stop(&mut b);
    }
    drop(cut);
    if restarts {
        b.start_again();
    }
    are_linked(&[&a, &b]);
    for node in [&a, &b] {
        becomes(|| in_trouble(node), json!(["bob", "carol", "dave"]));
        assert_eq!(
            ["ems", "team"].map(|it| initiators(node, it)),
            [json!(["bob"]), json!(["dave"])]
        );
    }
    etcd.holds("live/rows/groups/", "ems");
    if !restarts {
        radio(&a, "alice").does("call ems", "hearing bob on ems");
    }
}

#[test]
fn a_group_and_a_regroup_that_were_removed_under_emergencies_come_back() {
    what_was_removed_under_an_emergency_comes_back(false);
}

#[test]
fn they_also_come_back_if_the_node_with_the_emergencies_was_restarted() {
    what_was_removed_under_an_emergency_comes_back(true);
}

#[test]
fn regroups_whose_names_were_taken_on_the_other_side_lose_no_emergency_and_stop_no_node() {
    let etcd = Etcd::start("");
    let [mut a, b] = nodes(&etcd, USUAL_LEASE);
    let cut = cut_off(&etcd, [&a, &b]);
    let form = |node: &Server, name: &str, users: [&str; 2]| {
        node.order("dana", &format!("POST regroups {}", json!({"name": name, "users": users})));
    };
    for name in ["calm", "team"] {
        form(&a, name, ["alice", "carol"]);
        form(&b, name, ["bob", "dave"]);
    }
    form(&b, "storm", ["bob", "dave"]);
    a.order("dana", r#"POST groups {"name": "storm", "members": ["alice", "dave"]}"#);
    let (alice, bob, dave) = (radio(&a, "alice"), radio(&b, "bob"), radio(&b, "dave"));
    alice.does("emergency team", "floor granted on team");
    bob.does("emergency team", "floor granted on team");
    dave.does("emergency storm", "floor granted on storm");

    drop(cut);
    let is_merged = |node: &Server| {
        let regroups = || json!(["name", "users"].map(|key| node.listed("dana", "regroups", key)));
        let all = ["alice", "bob", "carol", "dave"];
        becomes(regroups, json!([["calm", "team"], [["bob", "dave"], all]]));
        becomes(|| in_trouble(node), json!(["alice", "bob", "dave"]));
        assert_eq!(initiators(node, "storm"), json!(["dave"]));
    };
    [&a, &b].into_iter().for_each(is_merged);
    a.crash_and_restart();
    is_merged(&a);
}
