//! An emergency gets through to a busy phone, and on a full server.

use serde_json::json;

use super::{decided, fire, group};
use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob, Carol};
use crate::rig::{Server, users};

#[test]
fn a_phone_in_a_private_call_hears_an_emergency_and_then_returns_to_its_call() {
    let people = users(&["alice", "bob", "carol"]);
    let server = Server::start(&(people + &group("fire", "prearranged", &["alice", "carol"])));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::linphonec(&server, "bob").playing(Chatter(Bob)).ringing().register(&server);
    let carol = Phone::baresip(&server, "carol").playing(Chatter(Carol)).register(&server);
    carol.dial("bob");
    bob.answer();
    carol.wait_until_connected();
    carol.hears(&[Voice(Bob)]);
    bob.hears(&[Voice(Carol)]);

    alice.call("emergency");
    carol.shows("EMERGENCY on fire, raised by alice");
    carol.hears(&[EmergencyTone, Voice(Alice)]);

    alice.press("#");
    carol.hears(&[Voice(Alice), Voice(Bob)]);
    assert_eq!(carol.heard().voices(), [Voice(Bob), Voice(Alice), Voice(Bob)]);
    assert!(!bob.heard().voices().contains(&Voice(Alice)), "he is not in the group");

    carol.hang_up();
    bob.wait_until_ended();
}

#[test]
fn a_phone_scans_its_groups_and_peril_on_one_comes_before_talk_on_another() {
    let config = users(&["alice", "bob", "carol"])
        + &group("fire", "chat", &["alice", "carol"])
        + &group("roads", "chat", &["bob", "carol"]);
    let server = Server::start(&config);
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::baresip(&server, "bob").playing(Chatter(Bob)).register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    for (phone, group) in [(&carol, "fire"), (&alice, "fire"), (&bob, "roads")] {
        phone.call(group);
    }

    bob.press("*");
    carol.shows("bob is talking on roads");
    carol.hears(&[Voice(Bob)]);
    alice.press("*");
    carol.hears(&[Voice(Alice)]);

    bob.press("92");
    carol.shows("IMMINENT PERIL on roads, raised by bob");
    carol.hears(&[PerilTone, Voice(Bob)]);
    assert_eq!(carol.heard().sounds(), [Voice(Bob), Voice(Alice), PerilTone, Voice(Bob)]);

    alice.press("93");
    carol.shows("EMERGENCY ALERT from alice to fire");
    carol.hears(&[AlertTone]);
    alice.shows("Your alert to fire was received");
}

#[test]
fn on_a_full_server_an_emergency_ends_the_lowest_call_after_a_tone() {
    let others = users(&["sweeper", "medic"])
        + &group("roads", "chat", &["sweeper"])
        + "priority = 1\n"
        + &group("ambulance", "chat", &["medic"])
        + "priority = 50\n";
    let server = Server::start(&format!("[limits]\nmax-calls = 2\n{others}{}", fire("chat")));
    let sweeper = Phone::baresip(&server, "sweeper").register(&server);
    let medic = Phone::baresip(&server, "medic").register(&server);
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    sweeper.call("roads");
    medic.call("ambulance");

    alice.call("emergency");
    sweeper.wait_until_ended();
    assert_eq!(sweeper.heard().sounds(), [PreemptedTone]);
    assert!(decided(&server, "ended", "sweeper").contains("preempted"));
    carol.hears(&[Voice(Alice)]);
    assert_eq!(server.api("groups/ambulance", "medic")["present"], json!(["medic"]));
}
