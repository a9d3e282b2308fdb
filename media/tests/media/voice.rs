//! Voice-operated phones.

use std::time::Duration;

use audio_codec::Encoder;
use audio_codec::pcmu::PcmuEncoder;
use pressel_media::*;

use crate::scene::*;

const VOX: Style = Style::Phone { voice_detection: true };

fn hum(level: i16) -> Vec<u8> {
    PcmuEncoder::new().encode(&[level, -level].repeat(80))
}

#[test]
fn speech_is_announced_in_time_for_its_soft_start_to_be_heard() {
    let (mut net, [leg, bob]) = Scene::group(VOX);
    net.play(leg, &SILENCE, 50);
    net.play(leg, &hum(200), 2);
    net.say(leg, 0..3);
    let [Event::Voice { since, .. }] = net.events[..] else { panic!("{:?}", net.events) };
    net.command(Command::Grant { channel: FIRE, leg, rank: NORMAL, since, echo: false });
    net.say(leg, 3..10);
    net.wait(300);

    assert_eq!(net.words_heard(bob), words(leg, 0..10));
    assert_eq!(net.heard(bob).iter().filter(|heard| heard.payload == hum(200)).count(), 2);
}

#[test]
fn a_breath_does_not_end_speech_but_800_ms_do_even_if_the_phone_stops_sending() {
    for keeps_sending in [true, false] {
        let (mut net, [leg]) = Scene::group(VOX);
        net.say(leg, 0..10);
        net.play(leg, &SILENCE, 25);
        net.say(leg, 10..20);
        let end = net.now + Duration::from_millis(760);
        while net.now < end {
            if keeps_sending { net.play(leg, &SILENCE, 1) } else { net.wait(20) }
        }
        assert!(matches!(net.events[..], [Event::Voice { .. }]));
        net.wait(40);

        assert_eq!(net.events[1..], [Event::Silence { leg }]);
    }
}

#[test]
fn a_click_is_not_speech() {
    let (mut net, [leg]) = Scene::group(VOX);
    for _ in 0..5 {
        net.play(leg, &hum(20_000), 1);
        net.play(leg, &SILENCE, 10);
    }

    assert_eq!(net.events, []);
}

#[test]
fn an_engine_comes_to_count_as_noise_and_speech_is_heard_over_it() {
    let (mut net, [leg]) = Scene::group(VOX);
    net.play(leg, &hum(600), 500);
    assert_eq!(net.events[1..], [Event::Silence { leg }]);
    net.play(leg, &hum(3000), 5);

    assert!(matches!(net.events[2..], [Event::Voice { .. }]));
}

#[test]
fn a_phone_that_uses_keys_reports_no_voice() {
    let (mut net, [leg]) = Scene::group(PHONE);
    net.say(leg, 0..20);
    net.wait(1000);

    assert_eq!(net.events, []);
}
