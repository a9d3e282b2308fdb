//! Asking for the floor, by keys and by voice.

use serde_json::json;

use super::{PACKET_RATE, decided, fire, group, let_pass};
use crate::rig::phone::Recording::{Chatter, Sentence};
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::phone::{Codec, Phone, WORD_MS, Word};
use crate::rig::{Server, users};

#[test]
fn an_emergency_cuts_off_the_talker_and_everyone_is_told_who_raised_it() {
    let server = Server::start(&fire("chat"));
    let alice = Phone::baresip(&server, "alice")
        .only(Codec::Pcma)
        .playing(Chatter(Alice))
        .register(&server);
    let bob = Phone::linphonec(&server, "bob").playing(Chatter(Bob)).register(&server);
    let carol = Phone::baresip(&server, "carol").only(Codec::Pcmu).register(&server);
    for phone in [&carol, &alice, &bob] {
        phone.call("fire");
    }
    let_pass(&server, "no_grant", 3 * PACKET_RATE);
    assert_eq!(carol.heard().sounds(), [], "nobody has the floor yet");

    alice.press("*");
    carol.shows("Engine 7 (alice) is talking on fire");
    let_pass(&server, "relayed", PACKET_RATE);
    carol.hears(&[Voice(Alice)]);
    bob.hears(&[Voice(Alice)]);

    bob.press("91");
    for phone in [&alice, &bob, &carol] {
        phone.shows("EMERGENCY on fire, raised by Ladder 2 (bob)");
    }
    let report = server.api("groups/fire", "carol");
    assert_eq!(
        [&report["condition"], &report["initiators"], &report["talker"]],
        [&json!("emergency"), &json!(["bob"]), &json!("bob")]
    );
    carol.hears(&[EmergencyTone, Voice(Bob)]);
    alice.hears(&[CutOffTone, Voice(Bob)]);

    bob.press("90");
    for phone in [&alice, &bob, &carol] {
        phone.shows("The emergency on fire was cancelled by Ladder 2 (bob)");
    }
    assert_eq!(server.api("groups/fire", "carol")["condition"], "normal");
    carol.hears(&[AllClearTone]);
    assert_eq!(
        carol.heard().sounds()[..4],
        [Voice(Alice), EmergencyTone, Voice(Bob), AllClearTone]
    );
    assert_eq!(carol.heard().voices(), [Voice(Alice), Voice(Bob)]);
    assert_eq!(alice.heard().sounds()[..4], [GrantedTone, CutOffTone, EmergencyTone, Voice(Bob)]);
    assert!(!bob.heard().voices().contains(&Voice(Bob)), "nobody hears themselves");
}

#[test]
fn phones_on_tcp_take_turns_and_one_sends_its_keys_by_info() {
    let server = Server::start(&fire("prearranged"));
    let alice = Phone::baresip(&server, "alice").over_tcp().playing(Chatter(Alice));
    let bob = Phone::linphonec(&server, "bob").over_tcp().keys_by_info().playing(Chatter(Bob));
    let (alice, bob) = (alice.register(&server), bob.register(&server));
    let carol = Phone::baresip(&server, "carol").over_tcp().register(&server);
    alice.call("fire");
    bob.wait_until_connected();
    carol.wait_until_connected();
    for user in ["alice", "bob", "carol"] {
        assert!(decided(&server, "registered", user).contains("from=tcp:"));
    }

    bob.press("*");
    alice.hears(&[Voice(Bob)]);
    assert_eq!(super::received(&server, "key"), 0, "the key did not come in RTP");
    alice.press("*");
    alice.hears(&[QueuedTone]);
    assert_eq!(server.api("groups/fire", "carol")["queue"], json!(["alice"]));

    bob.press("#");
    alice.hears(&[QueuedTone, GrantedTone]);
    bob.shows("Engine 7 (alice) is talking on fire");
    carol.hears(&[Voice(Alice)]);
    assert_eq!(carol.heard().sounds(), [Voice(Bob), Voice(Alice)]);
}

#[test]
fn a_voice_takes_the_floor_and_gives_it_back_with_no_word_clipped() {
    let by_voice = |name| users(&[name]) + "floor = \"voice\"\n";
    let people = by_voice("alice") + &by_voice("bob") + &users(&["carol"]);
    let server = Server::start(&(people + &group("fire", "chat", &["alice", "bob", "carol"])));
    let alice = Phone::baresip(&server, "alice").playing(Sentence(Alice)).register(&server);
    let bob = Phone::linphonec(&server, "bob").playing(Sentence(Bob)).register(&server);
    let carol = Phone::baresip(&server, "carol").register(&server);
    carol.call("fire");

    for (phone, user, speaker) in [(&alice, "alice", Alice), (&bob, "bob", Bob)] {
        phone.call("fire");
        assert!(decided(&server, "released", user).contains("own-release"));
        // Her phone holds back the end of a burst until more packets come.
        carol.hears_all_of(speaker, Word::Last);
        carol.hears_all_of(speaker, Word::First);
        assert!(carol.heard().length_of(speaker, Word::Middle) > 2 * WORD_MS);
    }
    assert_eq!(carol.heard().sounds(), [Voice(Alice), Voice(Bob)]);
}
