//! The HTTP API of the built server, with radios on the air.

mod directory;
mod edges;
mod emergencies;
mod events;
mod recordings;
mod regroups;
mod rights;
mod server;
mod xcap;

use crate::rig::radio::Radio;
use crate::rig::{PASSWORD, Server};

/// Two organisations, each with a dispatcher and an administrator, and one closed group.
fn county() -> Server {
    let usual = r#""emergency", "imminent-peril", "alert", "private-call""#;
    let dispatch = format!(r#"{usual}, "dispatch", "cancel-any", "regroup""#);
    let admin = format!(r#"{dispatch}, "admin", "discreet-listen", "ambient-listen""#);
    let people = [
        ("alice", "Fire", usual),
        ("bob", "Fire", usual),
        ("erin", "Fire", usual),
        ("eve", "Fire", usual),
        ("dana", "Fire", &dispatch),
        ("ada", "Fire", &admin),
        ("pat", "Police", usual),
        ("otto", "Police", &admin),
    ];
    let users = people.map(|(name, organisation, rights)| {
        format!("[[user]]\nname = {name:?}\npassword = {PASSWORD:?}\norganisation = {organisation:?}\nrights = [{rights}]\n")
    });
    let groups = r#"
        [[group]]
        name = "secret"
        organisation = "Fire"
        closed = true
        members = ["alice", "erin"]

        [[group]]
        name = "patrol"
        members = ["pat"]

        [[group]]
        name = "ems"
        members = ["erin"]

        [[group]]
        name = "fire"
        record = true
        members = ["alice", "bob"]
    "#;
    Server::start(&(users.concat() + groups))
}

/// Alice talking on fire, and bob hearing her.
fn on_the_air(server: &Server) -> [Radio; 2] {
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(server, user));
    alice.does("call fire talk", "floor granted on fire");
    bob.shows("hearing alice on fire");
    [alice, bob]
}
