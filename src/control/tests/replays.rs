//! Hearing a burst again, in the stream that a device already has.

use super::rig::*;

fn words(talker: &str, numbers: std::ops::Range<u16>) -> Vec<(String, u16)> {
    numbers.map(|number| (talker.to_owned(), number)).collect()
}

/// Alice has said 100 words to Bob and Carol.
fn after_a_burst(settings: &str) -> Scene {
    let mut net = Scene::new(settings).phones(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.press("alice");
    net.speak_for(2000, &["alice"]);
    net.release("alice");
    net.forget();
    net
}

#[test]
fn key_one_plays_the_last_burst_to_the_asker_alone_as_often_as_asked() {
    let mut net = after_a_burst("");
    for _ in 0..2 {
        net.keys("bob", "1");
        net.wait(2000);
        assert_eq!(net.words("bob"), words("alice", 0..100));
    }
    assert_eq!([net.heard_by("alice"), net.heard_by("carol")], [NOTHING, NOTHING]);
}

#[test]
fn live_speech_cuts_a_replay_short_and_is_heard_from_its_first_word() {
    let mut net = after_a_burst("");
    net.keys("bob", "1");
    net.press("carol");
    assert!((1..50).contains(&net.words("bob").len()));

    net.speak(["carol"]);
    net.release("carol");
    net.wait(3000);

    assert_eq!(net.words("bob"), words("carol", 0..20));
}

#[test]
fn the_asker_is_told_when_nothing_was_kept() {
    let mut net = after_a_burst("replay.seconds = 0");
    net.keys("bob", "1");

    assert_eq!((net.tones("bob"), net.words("bob")), (vec![Tone::Denied], vec![]));
    assert!(net.texts("bob")[0].contains("there is no burst to replay"));
}

#[test]
fn the_replay_key_can_be_changed_and_never_spoils_an_emergency_code() {
    let mut net = after_a_burst("keys.replay = \"7\"");
    net.keys("bob", "1");
    assert_eq!(net.heard_by("bob"), NOTHING);
    net.keys("bob", "7");
    assert_eq!(net.heard_by("bob"), ["alice"]);

    let mut net = after_a_burst("keys.emergency = \"112\"");
    net.keys("bob", "112");
    assert_eq!(net.tones("carol"), [Tone::Emergency]);
}

#[test]
fn a_phone_and_a_radio_that_come_late_to_an_emergency_hear_its_first_burst_when_the_floor_is_free()
{
    for latecomer in [Device::phone("carol"), Device::radio("carol")] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        net.dial("alice", "emergency");
        net.speak_for(2000, &["alice"]);
        net.press("bob");
        net.release("alice");
        net.switch_on(latecomer);
        net.speak(["bob"]);
        assert_eq!(net.heard_by("carol"), ["bob"]);
        net.forget();

        net.release("bob");
        net.wait(5000);

        assert_eq!(net.words("carol"), words("alice", 0..100));
        assert_eq!([net.heard_by("alice"), net.heard_by("bob")], [NOTHING, NOTHING]);
    }
}
