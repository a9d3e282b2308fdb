//! One directory on every node, and moving a single server's data in.

use serde_json::json;

use super::{
    LONG_LEASE, are_linked, becomes, controller, fails, in_trouble, nodes, on_fire, section, stop,
    succeeds, town,
};
use crate::rig::radio::Radio;
use crate::rig::{Disk, Etcd, OPERATOR, PASSWORD, Server, eventually, users};

fn add_to_config(server: &Server, more: &str) {
    let file = server.folder.path().join("pressel.toml");
    std::fs::write(&file, std::fs::read_to_string(&file).unwrap() + more).unwrap();
}

#[test]
fn an_edit_at_any_node_holds_on_all_and_on_one_that_comes_later() {
    let etcd = Etcd::start("");
    let [a, mut b] = nodes(&etcd, LONG_LEASE);
    let bob = on_fire(&b, "bob");
    a.order("dana", &format!(r#"POST users {{"name": "erin", "password": "{PASSWORD}"}}"#));
    b.order("dana", r#"PATCH groups/fire {"members": ["alice", "bob", "erin"]}"#);
    b.order("dana", r#"PATCH users/alice {"alias": "Engine 7"}"#);
    becomes(|| a.api("users/alice", "dana")["alias"].take(), json!("Engine 7"));
    let erin = on_fire(&a, "erin");
    erin.does("talk", "floor granted");
    bob.shows("hearing erin on fire");
    assert_eq!(a.ask("dana", r#"POST users {"name": "erin", "password": "x"}"#).0, 409);

    let token = a.order("dana", "POST users/dana/tokens {}");
    let bearer = format!("Bearer {}", token["token"].as_str().unwrap());
    becomes(|| b.ask(&bearer, "GET users").0.into(), json!(200));
    b.order("dana", &format!("DELETE users/dana/tokens/{}", token["id"].as_str().unwrap()));
    becomes(|| a.ask(&bearer, "GET users").0.into(), json!(401));

    // Its file still has Alice as she was, and undoes nothing.
    let c = Server::start(&(section("c", &[etcd.url(2)], LONG_LEASE) + &town()));
    assert_eq!(c.api("users/alice", "dana")["alias"], "Engine 7");
    stop(&mut b);
    c.order("dana", "DELETE users/erin");
    erin.shows("left fire");
    b.start_again();
    assert_eq!(b.ask("dana", "GET users/erin").0, 404);

    add_to_config(&a, &users(&["frank"]));
    succeeds(a.folder.path(), "reload");
    becomes(|| b.ask("frank", "GET users/frank").0.into(), json!(200));
}

#[test]
fn a_node_whose_config_refuses_anothers_edit_says_so_until_it_is_mended() {
    let (etcd, trust) = (Etcd::start(""), "trusted-peers = [\"127.0.0.9\"]\n");
    let config = |name, at| section(name, &[etcd.url(at)], LONG_LEASE) + &town();
    let (a, b) =
        (Server::start(&format!("{trust}{}", config("a", 0))), Server::start(&config("b", 1)));
    a.order("dana", r#"POST users {"name": "erin"}"#);
    let is_refused = |why: String| why.contains("directory: ") && why.contains("has no password");
    assert!(eventually(|| b.health().is_err_and(is_refused)), "{:?}", b.health());
    assert_ne!(b.ask("dana", r#"PATCH users/alice {"alias": "Engine 7"}"#).0, 200);
    let alice = on_fire(&b, "alice");
    alice.does("emergency", "floor granted");
    // It would not understand Erin, so it controls nothing, though the other node is draining.
    succeeds(a.folder.path(), "drain");
    becomes(|| controller(&b, "fire").into(), json!(0));

    let file = b.folder.path().join("pressel.toml");
    let mended =
        std::fs::read_to_string(&file).unwrap().replace("[sip]\n", &format!("[sip]\n{trust}"));
    std::fs::write(&file, mended).unwrap();
    succeeds(b.folder.path(), "reload");
    assert_eq!((b.health(), b.ask("dana", "GET users/erin").0), (Ok(()), 200));
}

#[test]
fn a_node_with_a_full_disk_lets_dispatchers_in_and_catches_up_once_there_is_room() {
    let (etcd, disk) = (Etcd::start(""), Disk::new());
    let [a] = nodes(&etcd, LONG_LEASE);
    let b = Server::start(&(disk.section() + &section("b", &[etcd.url(1)], LONG_LEASE)));
    disk.fill();
    let rows: String = (0..2000).map(|number| format!("u{number},{PASSWORD}\n")).collect();
    std::fs::write(a.folder.path().join("new.csv"), format!("name,password\n{rows}")).unwrap();
    succeeds(a.folder.path(), "import new.csv");
    let is_stuck = |why: String| why.contains("directory: this node cannot save its copy");
    assert!(eventually(|| b.health().is_err_and(is_stuck)), "{:?}", b.health());

    let token = a.order("dana", "POST users/dana/tokens {}");
    let bearer = format!("Bearer {}", token["token"].as_str().unwrap());
    becomes(|| b.ask(&bearer, "GET users/alice").0.into(), json!(200));
    assert_eq!(b.ask("dana", r#"PATCH users/alice {"alias": "Engine 7"}"#).0, 503);
    on_fire(&b, "alice").does("emergency", "floor granted");
    disk.make_room();
    becomes(|| json!([b.ask("u1999", "GET groups").0, b.health().is_ok()]), json!([200, true]));
    assert!(!b.process.output().contains("reading all of etcd again"));
}

#[test]
fn a_node_that_comes_later_hears_a_call_whose_caller_has_been_removed() {
    let etcd = Etcd::start("");
    let [a] = nodes(&etcd, LONG_LEASE);
    let (dave, alice) = (on_fire(&a, "dave"), on_fire(&a, "alice"));
    a.order("dana", "DELETE users/dave");
    dave.shows("left fire");
    etcd.holds("live/rows/", "former");
    let b = Server::start(&section("b", &[etcd.url(1)], LONG_LEASE));
    are_linked(&[&a, &b]);
    let bob = on_fire(&b, "bob");
    alice.does("emergency", "floor granted on fire");
    bob.shows("hearing alice on fire");
}

#[test]
fn a_backup_that_is_moved_in_leaves_later_users_their_past_and_takes_no_regroups_name() {
    let etcd = Etcd::start("");
    let [mut a, b] = nodes(&etcd, LONG_LEASE);
    a.order("dana", &format!(r#"POST users {{"name": "storm", "password": "{PASSWORD}"}}"#));
    succeeds(a.folder.path(), "backup monday");
    a.order("dana", "DELETE users/storm");
    a.order("dana", r#"POST regroups {"name": "storm", "users": ["alice", "bob"]}"#);
    a.order("dana", &format!(r#"POST users {{"name": "erin", "password": "{PASSWORD}"}}"#));
    etcd.holds("live/entries/regroups", "storm");
    stop(&mut a);
    succeeds(a.folder.path(), "restore monday");
    fails(a.folder.path(), "migrate --replace", "has the name \"storm\"");

    b.order("dana", "DELETE regroups/storm");
    etcd.holds("live/entries/regroups", r#""row":null"#);
    succeeds(a.folder.path(), "migrate --replace");
    becomes(|| json!(["storm", "erin"].map(|it| b.ask(it, "GET groups").0)), json!([200, 200]));
    assert!(!etcd.ctl("get --prefix --keys-only /pressel/live/rows/former").contains("erin"));
}

#[test]
fn an_import_beyond_etcds_limits_is_made_whole_and_a_row_beyond_them_changes_nothing() {
    let etcd = Etcd::start("--max-txn-ops 40 --max-request-bytes 300000");
    let [a, b] = nodes(&etcd, LONG_LEASE);
    let import = |name: &str, count: usize, group: &str| {
        let rows: String =
            (0..count).map(|number| format!("{name}{number},{PASSWORD},{group}\n")).collect();
        std::fs::write(a.folder.path().join("new.csv"), format!("name,password,groups\n{rows}"))
            .unwrap();
    };
    import("u", 3000, "ems");
    succeeds(a.folder.path(), "import new.csv");
    becomes(|| b.ask("u2999", "GET groups/ems").0.into(), json!(200));

    import(&"v".repeat(55), 6000, "ems");
    fails(a.folder.path(), "import new.csv", "--max-request-bytes");
    assert!(!etcd.ctl("get --prefix --keys-only /pressel/live/").contains("vvv"));
    b.order("dana", r#"PATCH users/u7 {"priority": 3}"#);
}

#[test]
fn an_edit_that_a_node_died_in_is_finished_by_another() {
    let etcd = Etcd::start("");
    let [a] = nodes(&etcd, LONG_LEASE);
    let row = |name| {
        etcd.ctl("get --print-value-only /pressel/live/rows/users/bob").trim().replace("bob", name)
    };
    let part =
        json!([["live/rows/users/erin", row("erin")], ["live/rows/users/frank", row("frank")]]);
    etcd.ctl(&format!("put /pressel/journal/0 {part}"));
    etcd.ctl("put /pressel/live/sealed 1");
    etcd.ctl(&format!("put /pressel/live/rows/users/erin {}", row("erin")));
    becomes(|| a.ask(OPERATOR, "GET users/erin").0.into(), json!(200));
    assert_eq!(a.ask(OPERATOR, "GET users/frank").0, 200);
}

#[test]
fn one_command_moves_a_single_servers_data_in_and_it_can_leave_again() {
    let (etcd, mut old) = (Etcd::start(""), Server::start(&town()));
    old.order("dana", r#"PATCH users/alice {"alias": "Engine 7"}"#);
    let (alice, bob) = (on_fire(&old, "alice"), Radio::on(&old, "bob"));
    alice.does("emergency", "EMERGENCY on fire");
    bob.does("select ems\nalert", "alert received by the server");
    old.order(
        "dana",
        &format!("POST emergencies/{}/acknowledgement", old.listed("dana", "emergencies", "id")[0]),
    );
    let (before, alone) = (
        old.api("emergencies", "dana"),
        std::fs::read(old.folder.path().join("pressel.toml")).unwrap(),
    );
    let b = Server::start(&(section("b", &[etcd.url(1)], LONG_LEASE) + &users(&["alice", "zoe"])));
    add_to_config(&old, &section("a", &[etcd.url(0)], LONG_LEASE));
    fails(old.folder.path(), "migrate", "in use by another pressel");
    stop(&mut old);

    fails(old.folder.path(), "serve", "pressel migrate");
    fails(old.folder.path(), "migrate", "other users of the same names, such as alice");
    assert_eq!(b.ask(OPERATOR, "GET users/bob").0, 404);
    let said = succeeds(old.folder.path(), "migrate --replace");
    assert!(said.contains("5 users and 2 groups") && said.contains("stand: 2"), "{said}");
    becomes(|| b.ask("dana", "GET emergencies").1, before.clone());
    fails(old.folder.path(), "migrate", "in that cluster already");

    old.start_again();
    are_linked(&[&old, &b]);
    assert_eq!(b.api("users/alice", "dana")["alias"], "Engine 7");
    b.order("dana", "DELETE groups/fire/conditions/emergency");
    becomes(|| in_trouble(&old), json!(["bob"]));

    stop(&mut old);
    std::fs::write(old.folder.path().join("pressel.toml"), alone).unwrap();
    old.start_again();
    assert_eq!((in_trouble(&old), old.ask("zoe", "GET users/zoe").0), (json!(["bob"]), 200));
}
