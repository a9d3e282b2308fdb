//! Real phones at the S-CSCF in deploy/kamailio, with the config that is shipped beside it.

use std::net::SocketAddr;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::{Process, Server};

const DOMAIN: &str = "ims.test";

struct Core(Process);

impl Core {
    fn start(server: &Server) -> (Self, SocketAddr) {
        let mut run = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/kamailio/run"));
        let core = Self(Process::start("Kamailio", run.env("PRESSEL", server.sip().to_string())));
        let ready = core.0.wait_for(&["The S-CSCF is ready"]);
        (core, ready.rsplit(' ').next().unwrap().parse().unwrap())
    }

    /// The charging identifier with which the S-CSCF passed on a request.
    fn charged(&self, request: &str, to: &str) -> String {
        let line = self.0.wait_for(&[request, &format!(" to {to}")]);
        line.split_once("icid-value=").unwrap().1.split(';').next().unwrap().into()
    }
}

/// Killed outright, the script would leave Kamailio running.
impl Drop for Core {
    fn drop(&mut self) {
        self.0.signal(Signal::SIGTERM);
        self.0.finish();
    }
}

#[test]
fn two_phones_at_kamailios_s_cscf_hold_a_group_call_and_one_raises_an_emergency() {
    let config = include_str!("../../../deploy/kamailio/pressel.toml");
    let server = Server::start(&config.replace("[sip]\n", ""));
    let (core, address) = Core::start(&server);
    let alice = Phone::baresip(&server, "001010000000001").behind(address, DOMAIN);
    let bob = Phone::linphonec(&server, "001010000000002").behind(address, DOMAIN);
    let (alice, bob) = (alice.playing(Chatter(Alice)).start(), bob.playing(Chatter(Bob)).start());
    // Bob is listed only by his number, which Kamailio gives in a malformed P-Associated-URI.
    for user in ["alice", "bob"] {
        server.process.wait_for(&[
            " registered",
            &format!("user=\"{user}\""),
            &address.to_string(),
        ]);
    }

    alice.call("100");
    bob.wait_until_connected();
    assert_eq!(
        core.charged("terminating INVITE", "sip:001010000000002@"),
        core.charged("originating INVITE", "sip:100@")
    );
    alice.press("*");
    bob.shows("alice is talking on fire");
    bob.hears(&[Voice(Alice)]);

    bob.press("91");
    alice.shows("EMERGENCY on fire, raised by bob");
    alice.hears(&[Voice(Bob)]);
    let fire = server.api("groups/fire", crate::rig::OPERATOR);
    assert_eq!((&fire["condition"], &fire["talker"]), (&json!("emergency"), &json!("bob")));

    // Each BYE finds its way by the route that the S-CSCF recorded.
    server.process.signal(Signal::SIGTERM);
    [alice, bob].iter().for_each(Phone::wait_until_ended);
}
