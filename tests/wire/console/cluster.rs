//! The console at one node of a cluster.

use nix::sys::signal::Signal;

use super::browser::Browser;
use crate::cluster::{USUAL_LEASE, nodes, on_fire};
use crate::rig::Etcd;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Speaker::Bob;

#[test]
fn a_dispatcher_works_with_users_on_another_node_and_is_warned_of_isolation() {
    let (mut etcd, browser) = (Etcd::start(""), Browser::playing(Chatter(Bob)));
    let [a, b] = nodes(&etcd, 2 * USUAL_LEASE);
    let (alice, tab) = (on_fire(&b, "alice"), browser.open(&a));
    tab.shows("#log-in");
    tab.log_in("dana");
    tab.shows("[data-voice=up]");
    tab.click("[data-group=fire] .pick");
    tab.key_down(" ");
    alice.shows("hearing dana on fire");
    tab.key_up(" ");

    alice.does("emergency", "floor granted");
    tab.shows(".emergency-row => alice");
    tab.shows(".heard li => alice");
    tab.click(".acknowledge");

    etcd.kill();
    b.process.signal(Signal::SIGKILL);
    tab.shows("#isolated => This server is isolated");
    tab.shows(".emergency-row => alice");
}
