//! Keys that come as tones in the audio.

use std::f32::consts::TAU;

use audio_codec::Encoder;
use audio_codec::pcmu::PcmuEncoder;
use pressel_media::*;

use crate::scene::*;

const KEYS: &str = "123A456B789C*0#D";

fn sound(parts: &[(f32, f32)], ms: usize) -> Vec<i16> {
    let at =
        |n| parts.iter().map(move |(hertz, level)| level * (TAU * hertz * n as f32 / 8000.0).sin());
    (0..ms * 8).map(|n| at(n).sum::<f32>() as i16).collect()
}

/// A key held for `ms`, with its pitches times `tuning`, and the pause after it.
fn press(key: char, ms: usize, tuning: f32) -> Vec<i16> {
    let at = KEYS.find(key).unwrap();
    let low = [697.0, 770.0, 852.0, 941.0][at / 4] * tuning;
    let high = [1209.0, 1336.0, 1477.0, 1633.0][at % 4] * tuning;
    [sound(&[(low, 5000.0), (high, 6500.0)], ms), sound(&[], 60)].concat()
}

/// The keys found in `samples`, sent in packets of `ms` of which `lost` never arrives.
fn found(samples: &[i16], ms: usize, lost: Option<usize>, listening: bool) -> String {
    let (mut net, [leg]) = Scene::group(PHONE);
    net.update(leg, |spec| spec.keys_in_audio = listening);
    for (n, frame) in samples.chunks(ms * 8).enumerate() {
        let mut payload = vec![0; frame.len()];
        PcmuEncoder::new().encode_into(frame, &mut payload).unwrap();
        let packet = net.packet(leg, &payload);
        if lost != Some(n) {
            net.deliver(leg, &packet);
        }
        net.wait(ms as u64);
    }
    let key = |event: &Event| if let Event::Key { key, .. } = event { Some(*key) } else { None };
    net.events.iter().filter_map(key).collect()
}

#[test]
fn every_key_counts_once_at_any_packet_time_though_it_is_a_little_out_of_tune() {
    for (ms, tuning) in [(10, 1.0), (20, 0.99), (30, 1.01), (60, 1.0)] {
        let samples = Vec::from_iter(KEYS.chars().flat_map(|key| press(key, 70, tuning)));
        assert_eq!(found(&samples, ms, None, true), KEYS, "{ms} ms");
        assert_eq!(found(&samples, ms, None, false), "");
    }
}

#[test]
fn a_held_key_is_one_press_and_two_are_two_whichever_packet_of_them_is_lost() {
    let samples = [press('9', 400, 1.0), press('9', 400, 1.0)].concat();
    for lost in (0..20).chain(23..43) {
        assert_eq!(found(&samples, 20, Some(lost), true), "99", "packet {lost}");
    }
}

#[test]
fn a_click_a_whistle_a_vowel_and_a_faint_echo_are_no_keys() {
    let vowel = Vec::from_iter((1..14).map(|n| (121.0 * n as f32, 1500.0)));
    let sounds = [
        press('5', 20, 1.0),
        sound(&[(941.0, 8000.0)], 300),
        sound(&vowel, 300),
        sound(&[(941.0, 150.0), (1209.0, 150.0)], 300),
    ];
    assert_eq!(found(&sounds.concat(), 20, None, true), "");
}
