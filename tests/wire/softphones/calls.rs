//! Getting into a call, staying in it, and being kept out.

use serde_json::json;

use super::{PACKET_RATE, decided, fire, let_pass};
use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob, Carol};
use crate::rig::{Server, users};

#[test]
fn a_newcomer_dials_echo_and_hears_their_own_voice() {
    let server = Server::start(&users(&["alice"]));
    let alice = Phone::linphonec(&server, "alice").playing(Chatter(Alice)).register(&server);
    alice.call("echo");
    alice.hears(&[Voice(Alice)]);
}

#[test]
fn members_are_called_and_neither_a_dead_phone_nor_a_ringing_one_holds_them_up() {
    let server = Server::start(&fire("prearranged"));
    Phone::baresip(&server, "dave").register(&server).crash();
    let carol = Phone::baresip(&server, "carol").ringing().register(&server);
    let bob = Phone::linphonec(&server, "bob").register(&server);
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);

    alice.call("fire");
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
    decided(&server, "calling", "dave");
    carol.wait_until_ringing();
    assert_eq!(server.api("groups/fire", "bob")["present"], json!(["alice", "bob"]));
    assert_eq!(server.metric("pressel_legs"), 4, "both are still being called");

    carol.answer();
    carol.shows("Engine 7 (alice) is talking on fire");
    carol.hears(&[Voice(Alice)]);
}

#[test]
fn a_phone_switched_on_during_an_emergency_is_called_and_told_who_is_talking() {
    let server = Server::start(&fire("prearranged"));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    alice.call("emergency");
    alice.shows("EMERGENCY on fire, raised by Engine 7 (alice)");
    decided(&server, "granted", "alice");

    let bob = Phone::linphonec(&server, "bob").register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    for phone in [&bob, &carol] {
        phone.shows("EMERGENCY on fire, raised by Engine 7 (alice)");
        phone.shows("Engine 7 (alice) is talking on fire");
    }
    carol.hears(&[EmergencyTone, Voice(Alice)]);
}

#[test]
fn phones_that_crash_in_a_call_are_called_back_when_they_have_restarted() {
    let server = Server::start(&fire("prearranged"));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::linphonec(&server, "bob").register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    alice.call("emergency");

    for phone in [bob, carol] {
        phone.hears(&[Voice(Alice)]);
        let phone = phone.crash_and_restart();
        phone.shows("EMERGENCY on fire, raised by Engine 7 (alice)");
        phone.wait_until_connected();
        phone.shows("Engine 7 (alice) is talking on fire");
    }
}

/// linphonec hangs up after 30 s without RTP.
#[test]
fn an_idle_linphonec_is_still_in_the_call_when_someone_speaks_at_last() {
    let server = Server::start(&fire("chat"));
    let bob = Phone::linphonec(&server, "bob").register(&server);
    bob.call("fire");
    bob.shows("You are alone on fire");
    for _second in 0..34 {
        let_pass(&server, "no_grant", PACKET_RATE);
    }

    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    alice.call("fire");
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
}

#[test]
fn a_wrong_password_and_a_non_member_are_refused_while_the_call_goes_on() {
    let server = Server::start(&(users(&["eve"]) + &fire("chat")));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    carol.call("fire");
    alice.call("fire");
    alice.press("*");
    carol.hears(&[Voice(Alice)]);

    let bob = Phone::baresip(&server, "bob").password("guess").playing(Chatter(Bob)).start();
    server.process.wait_for(&["wrong user name or password", "user=\"bob\""]);
    bob.dial("fire");
    bob.shows("session closed: 403");
    assert_eq!(server.api("users/bob", "bob")["devices"], 0);

    let eve = Phone::baresip(&server, "eve").playing(Chatter(Carol)).register(&server);
    eve.dial("fire");
    eve.shows("session closed: 403");
    assert!(decided(&server, "refused", "eve").contains("not-member"));

    let report = server.api("groups/fire", "carol");
    assert_eq!(
        [&report["talker"], &report["present"]],
        [&json!("alice"), &json!(["alice", "carol"])]
    );
    let_pass(&server, "relayed", PACKET_RATE / 2);
    assert_eq!(carol.heard().sounds(), [Voice(Alice)]);
}
