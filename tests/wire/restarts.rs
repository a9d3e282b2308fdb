//! Real phones in a call while the server is killed, upgraded, drained or stopped.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::Voice;
use crate::rig::phone::Speaker::{Alice, Bob, Carol};
use crate::rig::radio::Radio;
use crate::rig::{Server, eventually, pressel};
use crate::softphones::{PACKET_RATE, decided, fire, let_pass};

/// Only calls that are a second old are promised to carry on.
fn let_age(server: &Server) {
    let_pass(server, "relayed", PACKET_RATE);
    assert!(eventually(|| server.health().is_ok()));
}

#[test]
fn softphones_keep_their_call_and_its_floor_through_kill_9_and_through_an_upgrade() {
    let mut server = Server::start(&fire("prearranged"));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::linphonec(&server, "bob").playing(Chatter(Bob)).register(&server);
    let carol =
        Phone::baresip(&server, "carol").with_srtp().playing(Chatter(Carol)).register(&server);
    alice.call("fire");
    alice.press("*");
    [&bob, &carol].iter().for_each(|it| it.hears(&[Voice(Alice)]));

    let turns = [
        (Signal::SIGKILL, ("alice", &alice), (&carol, Carol), [&alice, &bob]),
        (Signal::SIGUSR2, ("carol", &carol), (&bob, Bob), [&alice, &carol]),
    ];
    for (signal, (name, talker), (next, voice), listeners) in turns {
        let_age(&server);
        server.restart(signal, &[]);
        let_pass(&server, "relayed", PACKET_RATE / 2);
        assert_eq!(server.api("groups/fire", "bob")["talker"], name);
        talker.press("#");
        decided(&server, "released", name);
        next.press("*");
        listeners.iter().for_each(|it| it.hears(&[Voice(voice)]));
        assert!(!server.process.output().contains(" calling "), "nobody was called anew");
    }

    server.process.signal(Signal::SIGTERM);
    assert!(server.process.finish().success());
    alice.wait_until_ended();
}

#[test]
fn a_phone_on_tcp_is_called_back() {
    let mut server = Server::start(&fire("prearranged"));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::baresip(&server, "bob").over_tcp().register(&server);
    alice.call("fire");
    bob.wait_until_connected();
    alice.press("*");
    let_age(&server);

    server.crash_and_restart();
    bob.wait_until_connected();
    bob.hears(&[Voice(Alice)]);
    assert_eq!(server.api("groups/fire", "bob")["present"], json!(["alice", "bob"]));
}

#[test]
fn a_draining_server_takes_an_emergency_and_no_new_normal_call() {
    let server = Server::start(&fire("prearranged"));
    let drain = |words: &[&str]| {
        let output = pressel(server.folder.path()).arg("drain").args(words).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(&server, user));
    assert!(drain(&[]).contains("0 calls in progress"));
    assert!(server.health().unwrap_err().contains("pressel drain --off"));
    Radio::on(&server, "carol").does("call fire", "refused: 503");
    alice.does("emergency fire", "floor granted on fire");
    bob.shows("hearing alice on fire");

    assert!(drain(&["--off"]).contains("taken again"));
    assert!(eventually(|| server.health().is_ok()));
}
