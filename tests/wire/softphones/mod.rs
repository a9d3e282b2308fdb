//! baresip and linphonec on the built server. What a phone recorded is the proof of what it heard.

mod calls;
mod codecs;
mod floor;
mod monitoring;
mod priority;
mod recording;
mod siprec;

use crate::rig::{Server, eventually, users};

/// A phone sends this many packets a second, with or without the floor.
pub(crate) const PACKET_RATE: u64 = 50;

/// Alice, Bob, Carol and Dave, in a group "fire" of this kind.
pub(crate) fn fire(kind: &str) -> String {
    users(&["alice"])
        + "alias = \"Engine 7\"\n"
        + &users(&["bob"])
        + "alias = \"Ladder 2\"\n"
        + &users(&["carol", "dave"])
        + &group("fire", kind, &["alice", "bob", "carol", "dave"])
}

/// A `[[group]]` table. Lines that follow belong to it.
fn group(name: &str, kind: &str, members: &[&str]) -> String {
    format!("[[group]]\nname = \"{name}\"\nkind = \"{kind}\"\nmembers = {members:?}\n")
}

/// Waits until the server has logged `verdict` for `user`, and gives the line.
pub(crate) fn decided(server: &Server, verdict: &str, user: &str) -> String {
    server.process.wait_for(&[&format!(" {verdict} "), &format!("user=\"{user}\"")])
}

pub(crate) fn received(server: &Server, outcome: &str) -> u64 {
    server.metric(&format!("pressel_media_received_total{{outcome=\"{outcome}\"}}"))
}

/// Waits until `packets` more have come to the media ports, with this outcome.
pub(crate) fn let_pass(server: &Server, outcome: &str, packets: u64) {
    let enough = received(server, outcome) + packets;
    assert!(eventually(|| received(server, outcome) >= enough), "no more {outcome} packets come");
}
