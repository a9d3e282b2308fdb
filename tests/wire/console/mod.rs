//! The console, in headless Chromium.

mod browser;
mod cluster;
mod controls;
mod demo;
mod desk;
mod sessions;
mod tab;
mod voice;

use crate::rig::{PASSWORD, Server, users};

/// Alice and bob are in fire, and carol in ems. Dana dispatches both, and administers. `more`
/// follows the last table.
fn control_room(more: &str) -> Server {
    let config = format!(
        r#"
        [[user]]
        name = "alice"
        password = "{PASSWORD}"
        alias = "Engine 7"
        position = [51.5, -0.12]
        {}
        [[user]]
        name = "dana"
        password = "{PASSWORD}"
        alias = "Control"
        rights = ["emergency", "alert", "private-call", "cancel-any", "broadcast", "regroup", "dispatch", "admin"]

        [[group]]
        name = "ems"
        members = ["carol", "dana"]

        [[group]]
        name = "fire"
        members = ["alice", "bob", "dana"]
        {more}
        "#,
        users(&["bob", "carol"])
    );
    Server::start(&config)
}
