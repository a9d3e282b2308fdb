//! Codecs, packet times, and talkers whose RTP is less than tidy.

use audio_codec::Decoder;
use audio_codec::pcma::PcmaDecoder;
use audio_codec::pcmu::PcmuDecoder;
use pressel_media::*;
use rtc_rtp::header::Extension;

use crate::scene::*;

fn talking() -> (Scene, LegId, LegId) {
    let (mut net, [alice, bob]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    (net, alice, bob)
}

#[test]
fn each_listener_gets_its_own_law_whichever_the_talker_sends() {
    let (mut net, alice, mu) = talking();
    let a = net.join(Style::Radio, FIRE);
    net.update(a, |spec| (spec.codec, spec.payload_type) = (Codec::Pcma, 8));
    let codes: Vec<u8> = (0..=255).collect();
    net.deliver(alice, &rtp(0, 1, 0, &codes));
    net.wait(32);
    net.deliver(alice, &rtp(8, 2, 256, &codes));
    net.wait(32);

    let (mu, a) = (net.heard(mu), net.heard(a));
    assert_eq!((&mu[0].payload, &a[1].payload), (&codes, &codes));
    for (mu, a) in mu.iter().zip(&a) {
        assert_eq!((mu.header.payload_type, a.header.payload_type), (0, 8));
        let mu = PcmuDecoder::new().decode(&mu.payload);
        for (mu, a) in mu.into_iter().zip(PcmaDecoder::new().decode(&a.payload)) {
            assert!(mu.abs_diff(a) <= 16 + a.unsigned_abs() / 16, "{mu} became {a}");
        }
    }
}

#[test]
fn another_codec_reaches_only_legs_that_share_it_under_their_own_number() {
    let (mut net, [alice, bob, other_framing, g711]) = Scene::group(PHONE);
    for (leg, key, payload_type) in [(alice, 1, 96), (bob, 1, 107), (other_framing, 2, 96)] {
        let codec = Codec::Other { key, clock_rate: 16_000 };
        net.update(leg, |spec| (spec.codec, spec.payload_type) = (codec, payload_type));
    }
    net.grant(alice, FIRE, NORMAL);
    net.tone(bob, Tone::Granted);
    for n in 0..3 {
        net.deliver(alice, &rtp(96, n, u32::from(n) * 320, &[n as u8; 33]));
        net.wait(20);
    }
    net.command(Command::Release { channel: FIRE });
    net.wait(500);

    let heard = net.heard(bob);
    assert_eq!(steps(&heard), [320, 320]);
    assert_eq!((heard[2].header.payload_type, &heard[2].payload[..]), (107, &[2; 33][..]));
    assert!(net.heard(other_framing).is_empty() && net.heard(g711).is_empty());
    assert_eq!(net.dropped(Dropped::Codec), 6);
}

#[test]
fn any_packet_time_is_paced_at_its_own_rate_behind_a_tone() {
    for ms in [10, 20, 30, 40, 60] {
        let (mut net, [alice, bob]) = Scene::group(PHONE);
        net.grant(alice, FIRE, NORMAL);
        net.tone(bob, Tone::Emergency);
        net.play(alice, &vec![0x20; ms * 8], 50);
        net.wait(300);

        let speech = &net.heard(bob)[12..];
        assert_eq!(steps(speech), [ms as i32 * 8; 49]);
        assert!(speech.array_windows().all(|[a, b]| b.at - a.at == ms as u64));
    }
}

#[test]
fn contributors_extensions_and_padding_are_left_behind() {
    let (mut net, alice, bob) = talking();
    let mut packet = net.packet(alice, &word(alice, 0));
    packet.header.csrc = vec![1, 2];
    packet.header.padding = true;
    packet.header.extension = true;
    packet.header.extension_profile = 0xbede;
    packet.header.extensions = vec![Extension { id: 1, payload: vec![1, 2, 3].into() }];
    net.deliver(alice, &packet);
    net.wait(20);

    assert_eq!(net.heard(bob)[0].payload, word(alice, 0));
    assert_eq!(net.sent[0].bytes.len(), 172);
}

#[test]
fn loss_duplicates_and_reordering_leave_the_rest_in_its_place() {
    let (mut net, alice, bob) = talking();
    for n in [0, 1, 1, 3, 2, 4, 7] {
        net.deliver(alice, &rtp(0, n.into(), u32::from(n) * 160, &word(alice, n)));
        net.wait(20);
    }

    assert_eq!(net.words_heard(bob), [0, 1, 3, 4, 7].map(|n| (alice, n)));
    assert_eq!(steps(&net.heard(bob)), [160, 320, 160, 480]);
    assert_eq!(net.received(Received::Late), 2);
}

#[test]
fn a_talker_whose_numbers_jump_is_heard_without_a_break() {
    let (mut net, alice, bob) = talking();
    let jumps = [(7, 21_294, 5000), (8, 12_676, 99), (8, 12_677, 1 << 31), (8, 12_670, 12_345)];
    for (n, (ssrc, sequence, timestamp)) in jumps.into_iter().enumerate() {
        let mut packet = rtp(0, sequence, timestamp, &word(alice, n as u8));
        packet.header.ssrc = ssrc;
        net.deliver(alice, &packet);
        net.wait(20);
    }

    assert_eq!(net.words_heard(bob), words(alice, 0..4));
    assert_eq!(steps(&net.heard(bob)), [160; 3]);
}

#[test]
fn a_talker_whose_timestamp_pauses_with_it_does_not_add_delay() {
    let (mut net, alice, bob) = talking();
    net.deliver(alice, &rtp(0, 0, 0, &word(alice, 0)));
    net.wait(1000);
    net.deliver(alice, &rtp(0, 1, 160, &word(alice, 1)));
    net.wait(20);

    assert_eq!(steps(&net.heard(bob)), [8000]);
}
