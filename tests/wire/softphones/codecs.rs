//! Phones whose codecs differ, each of which decodes with a library of its own.

use serde_json::Value;

use super::fire;
use crate::rig::phone::Recording::{Chatter, Sentence};
use crate::rig::phone::Sound::{GrantedTone, Voice};
use crate::rig::phone::Speaker::{Alice, Bob, Carol};
use crate::rig::phone::{Codec, Phone};
use crate::rig::{OPERATOR, Server, eventually, users};

#[test]
fn phones_on_opus_g722_and_g711_hear_each_other_and_their_reports_reach_the_api() {
    let server = Server::start(&fire("prearranged"));
    let phones = [
        Phone::baresip(&server, "alice").only(Codec::Opus).with_srtp().playing(Chatter(Alice)),
        Phone::linphonec(&server, "bob").only(Codec::G722).playing(Chatter(Bob)),
        Phone::baresip(&server, "carol").only(Codec::Pcma).playing(Chatter(Carol)),
        Phone::linphonec(&server, "dave").only(Codec::Opus),
    ];
    let phones = phones.map(|phone| phone.register(&server));
    phones[0].call("fire");
    phones[1..].iter().for_each(Phone::wait_until_connected);

    for (turn, speaker) in [Alice, Bob, Carol].into_iter().enumerate() {
        phones[turn].press("*");
        phones[turn].hears(&[GrantedTone]);
        let listeners = phones.iter().enumerate().filter(|(other, _)| *other != turn);
        listeners.for_each(|(_, phone)| phone.hears(&[Voice(speaker)]));
        phones[turn].press("#");
    }
    assert_eq!(phones[0].heard().voices(), [Voice(Bob), Voice(Carol)]);
    assert_eq!(phones[2].heard().voices(), [Voice(Alice), Voice(Bob)]);

    let legs = || server.api("calls/fire/legs", OPERATOR)["items"].as_array().unwrap().clone();
    // A phone can tell the round trip only from a report of ours that it has understood.
    let answered = |leg: &Value| leg["round-trip-ms"].is_number();
    assert!(eventually(|| legs().iter().all(answered)), "{:#?}", legs());
    let mut codecs = Vec::new();
    for leg in legs() {
        assert!(
            leg["uplink"]["packets"].as_u64() > Some(50) && leg["uplink"]["lost"] == 0,
            "{leg}"
        );
        assert!(leg["downlink"]["jitter-ms"].is_number(), "{leg}");
        codecs.push([&leg["user"], &leg["codec"]].map(|it| it.as_str().unwrap()).join(" "));
    }
    codecs.sort();
    assert_eq!(codecs, ["alice opus/48000", "bob G722/8000", "carol PCMA/8000", "dave opus/48000"]);
}

#[test]
fn a_voice_operated_phone_on_opus_is_heard_on_g711_and_a_phone_on_gsm_is_told_why_not() {
    let alice = users(&["alice"]) + "floor = \"voice\"\n";
    let group = super::group("fire", "chat", &["alice", "bob", "carol"]);
    let server = Server::start(&(alice + &users(&["bob", "carol"]) + &group));
    let alice = Phone::linphonec(&server, "alice").only(Codec::Opus).playing(Sentence(Alice));
    let (alice, bob) = (alice.register(&server), Phone::baresip(&server, "bob").register(&server));
    let carol = Phone::baresip(&server, "carol").only(Codec::Gsm).register(&server);
    bob.call("fire");
    alice.call("fire");
    carol.dial("fire");

    bob.hears(&[Voice(Alice)]);
    carol.shows("488");
    server.process.wait_for(&["status=488", "PCMU/8000, PCMA/8000, opus/48000", "has GSM/8000"]);
}

#[test]
fn phones_on_amr_wb_hear_each_other_and_with_the_feature_everyone_else() {
    let server = Server::start(&fire("prearranged"));
    let phones = [
        Phone::baresip(&server, "alice").only(Codec::AmrWb).playing(Chatter(Alice)),
        Phone::baresip(&server, "bob").only(Codec::AmrWb),
        Phone::baresip(&server, "carol").playing(Chatter(Carol)),
    ];
    let [alice, bob, carol] = phones.map(|phone| phone.register(&server));
    alice.call("fire");
    carol.wait_until_connected();
    alice.press("*");
    bob.hears(&[Voice(Alice)]);

    if cfg!(feature = "amr-wb") {
        carol.hears(&[Voice(Alice)]);
        alice.press("#");
        carol.press("*");
        alice.hears(&[GrantedTone, Voice(Carol)]);
    } else {
        server.process.wait_for(&["cannot transcode", "AMR-WB/16000", "PCMU/8000"]);
    }
}
