//! Talkers and listeners whose codecs differ.

use std::time::Duration;

use audio_codec::Encoder as _;
use audio_codec::g722::G722Encoder;
use audio_codec::pcmu::PcmuEncoder;
use opus_rs::{Application, OpusEncoder};
use pressel_media::*;
use proptest::prelude::*;

use crate::scene::*;
use crate::speech::*;

/// Pitches of which 20 ms hold whole periods.
const LOW: f32 = 300.0;
const HIGH: f32 = 650.0;

/// Frames that two codecs in a row take to reach a note's full loudness.
const ONSET: usize = 3;

/// The first has the floor.
fn pair(from: Codec, to: Codec) -> (Scene, Talker, Talker) {
    let mut net = Scene::new();
    let [alice, bob] = [from, to].map(|codec| Talker::join(&mut net, codec, Style::Radio, FIRE));
    net.grant(alice.leg, FIRE, NORMAL);
    (net, alice, bob)
}

fn end(net: &mut Scene) {
    net.command(Command::Release { channel: FIRE });
    net.wait(500);
}

#[test]
fn every_codec_hears_every_other_in_one_group_with_no_added_delay() {
    let mut net = Scene::new();
    let join = |codec| Talker::join(&mut net, codec, Style::Radio, FIRE);
    let mut members: Vec<_> = codecs().into_iter().map(join).collect();
    for turn in 0..members.len() {
        let (hertz, start) = (LOW + 100.0 * turn as f32, net.ms());
        net.grant(members[turn].leg, FIRE, NORMAL);
        members[turn].sing(&mut net, hertz, 20);
        end(&mut net);

        for (member, codec) in members.iter().zip(codecs()) {
            let mut heard = net.heard(member.leg);
            heard.retain(|it| it.at >= start);
            if member.leg == members[turn].leg {
                assert!(heard.is_empty());
                continue;
            }
            let notes = member.notes_heard(&net, hertz);
            assert!(notes >= 20 - ONSET, "{codec:?} heard {notes} of {:?}", codecs()[turn]);
            assert_eq!(steps(&heard), [codec.clock_rate() as i32 / 50; 19]);
            assert!(heard[0].header.marker && heard[0].at == start);
        }
    }
    let drops: Vec<_> = net.relay.counters().all_dropped().filter(|it| it.1 > 0).collect();
    assert_eq!(drops, []);
}

#[test]
fn a_burst_is_transcoded_once_for_each_codec_and_not_at_all_for_its_own() {
    let (mut net, mut alice, bob) = pair(Codec::Opus, Codec::Opus);
    let packets = alice.packets(LOW, 2);
    let work_for = |net: &mut Scene, number: usize| {
        net.deliver(alice.leg, &packets[number]);
        let work = std::iter::from_fn(|| net.transcoder.work(net.now).then_some(())).count();
        net.wait(600);
        work
    };
    assert_eq!(work_for(&mut net, 0), 0);
    for codec in [Codec::Pcmu, Codec::Pcma, Codec::G722].repeat(50) {
        Talker::join(&mut net, codec, Style::Radio, FIRE);
    }

    assert_eq!(work_for(&mut net, 1), 2);
    assert_eq!(net.relay.counters().sent(Sent::Normal), 2 + 150);
    assert_eq!(net.heard(bob.leg)[1].payload, packets[1].payload);
}

#[test]
fn any_packet_time_comes_out_whole_in_frames_of_20_ms() {
    let all = [10, 20, 30, 40, 50, 60];
    let cases = [(Codec::Pcmu, &all[..]), (Codec::G722, &all), (Codec::Opus, &[10, 20, 40, 60])];
    for (from, ms) in cases.into_iter().flat_map(|(it, all)| all.iter().map(move |ms| (it, *ms))) {
        let to = if from == Codec::Pcmu { Codec::G722 } else { Codec::Pcma };
        let (mut net, mut alice, bob) = pair(from, to);
        let mut g722 = G722Encoder::new();
        let mut opus = OpusEncoder::new(16_000, 1, Application::Voip).unwrap();
        let samples = note(LOW, from.sample_rate(), 15 * ms);
        for samples in samples.chunks(samples.len() / 15) {
            let payload = match from {
                Codec::Pcmu => PcmuEncoder::new().encode(samples),
                Codec::G722 => g722.encode(samples),
                _ => {
                    let mut out = [0; 1000];
                    let length = opus.encode_i16(samples, samples.len(), &mut out).unwrap();
                    out[..length].to_vec()
                }
            };
            let packet = alice.packet(&payload, ms);
            net.deliver(alice.leg, &packet);
            net.wait(ms as u64);
        }
        end(&mut net);

        let frames = (15 * ms).div_ceil(20);
        assert_eq!(steps(&net.heard(bob.leg)), vec![160; frames - 1], "{from:?}, {ms} ms");
        assert!(bob.notes_heard(&net, LOW) >= frames - ONSET, "{from:?}, {ms} ms");
    }
}

/// What a listener with another codec gets of ten packets that come in this order, 20 ms apart.
fn through(from: Codec, order: &[Option<usize>]) -> (Scene, Talker) {
    let to = if from == Codec::G722 { Codec::Pcmu } else { Codec::G722 };
    let (mut net, mut alice, bob) = pair(from, to);
    let packets = alice.packets(LOW, order.len());
    for number in order {
        number.iter().for_each(|&number| net.deliver(alice.leg, &packets[number]));
        net.wait(20);
    }
    end(&mut net);
    (net, bob)
}

#[test]
fn packets_that_are_swapped_or_repeated_are_decoded_as_if_they_were_not() {
    for from in codecs() {
        let heard = |order: [usize; 10]| {
            let (net, bob) = through(from, &order.map(Some));
            Vec::from_iter(net.heard(bob.leg).into_iter().map(|it| it.payload))
        };
        let tidy = heard([0, 1, 2, 3, 4, 5, 6, 7, 7, 7]);
        assert_eq!(tidy.len(), 8);
        assert_eq!(heard([0, 2, 1, 3, 4, 6, 5, 5, 7, 4]), tidy, "{from:?}");
    }
}

#[test]
fn a_lost_packet_is_concealed_and_a_long_loss_fades_into_a_pause() {
    for from in codecs() {
        let order =
            Vec::from_iter((0..50).map(|n| (n != 15 && !(25..45).contains(&n)).then_some(n)));
        let (net, bob) = through(from, &order);

        let (heard, decoded) = (net.heard(bob.leg), bob.decoded(&net));
        let rate = net.specs[&bob.leg].codec.sample_rate();
        assert_eq!(steps(&heard), [vec![160; 30], vec![15 * 160], vec![160; 4]].concat());
        assert!(is_note(&decoded[15], rate, LOW), "{from:?} has a hole");
        assert_eq!(heard[15].at, 16 * 20 + 30);
        assert!(!is_note(&decoded[30], rate, LOW), "{from:?} drones on");
    }
}

#[test]
fn a_stalled_transcoder_delays_no_listener_of_the_talkers_codec_and_recovers_at_once() {
    let (mut net, mut alice, bob) = pair(Codec::Pcmu, Codec::Opus);
    let carol = Talker::join(&mut net, Codec::Pcmu, Style::Radio, FIRE);
    net.stalled = true;
    alice.sing(&mut net, LOW, 50);
    assert!(net.heard(carol.leg).iter().map(|it| it.at).eq((0..50).map(|n| 20 * n)));

    net.stalled = false;
    alice.sing(&mut net, HIGH, 20);
    assert_eq!(net.dropped(Dropped::TranscoderBusy), 43);
    assert_eq!(net.heard(bob.leg).last().unwrap().at, 69 * 20);
    assert!(bob.notes_heard(&net, HIGH) >= 20 - ONSET);
}

#[test]
fn an_emergency_is_transcoded_first_when_there_are_more_bursts_than_there_is_room_for() {
    let mut net = Scene::new();
    net.stalled = true;
    let group = |net: &mut Scene, number, rank| {
        let join = |codec| Talker::join(net, codec, Style::Radio, ChannelId(number));
        let [talker, listener] = [Codec::Pcmu, Codec::G722].map(join);
        net.grant(talker.leg, ChannelId(number), rank);
        (talker, listener)
    };
    let mut crowd: Vec<_> = (0..600).map(|number| group(&mut net, number, NORMAL).0).collect();
    let (mut alice, bob) = group(&mut net, 600, EMERGENCY);
    for talker in &mut crowd {
        for _ in 0..8 {
            let packet = talker.packet(&SILENCE, 20);
            net.deliver(talker.leg, &packet);
        }
    }
    assert!(net.dropped(Dropped::TranscoderBusy) > 0);
    // The pipe has been emptied once and filled again, so every session is taken too.
    net.transcoder.work(net.now);
    for talker in crowd.iter_mut().rev().chain([&mut alice]) {
        let packet = talker.packet(&SILENCE, 20);
        net.deliver(talker.leg, &packet);
    }

    net.transcoder.work(net.now);
    net.wait(1);
    assert_eq!((net.heard(bob.leg).len(), net.sent.len()), (1, 2));
}

#[test]
fn nothing_of_a_talker_who_is_cut_off_follows_the_emergency_out_of_the_transcoder() {
    let (mut net, mut alice, bob) = pair(Codec::Opus, Codec::Pcmu);
    let mut carol = Talker::join(&mut net, Codec::Pcmu, Style::Radio, FIRE);
    net.stalled = true;
    alice.sing(&mut net, LOW, 5);
    net.grant(carol.leg, FIRE, EMERGENCY);
    net.stalled = false;
    carol.sing(&mut net, HIGH, 10);

    assert_eq!((net.heard(bob.leg).len(), bob.notes_heard(&net, HIGH)), (10, 10));
}

#[test]
fn the_first_listener_of_a_codec_hears_a_young_burst_from_its_start_at_the_pace_of_speech() {
    let (mut net, mut alice, _) = pair(Codec::Pcmu, Codec::Pcmu);
    alice.sing(&mut net, LOW, 10);
    let bob = Talker::join(&mut net, Codec::G722, Style::Radio, POLICE);
    net.listen(bob.leg, FIRE);
    alice.sing(&mut net, HIGH, 10);
    end(&mut net);

    assert_eq!([LOW, HIGH].map(|hertz| bob.notes_heard(&net, hertz)), [10, 10]);
    assert!(net.heard(bob.leg).iter().map(|it| it.at).eq((10..30).map(|n| 20 * n)));
}

#[test]
fn a_talker_and_a_listener_may_each_change_codec_in_mid_burst() {
    let (mut net, mut alice, bob) = pair(Codec::Opus, Codec::Pcmu);
    alice.sing(&mut net, LOW, 30);
    for (talker, listener) in [(Codec::G722, Codec::Opus), (Codec::Pcma, Codec::Opus)] {
        net.set_codec(alice.leg, talker);
        net.set_codec(bob.leg, listener);
        let before = net.heard(bob.leg).len();
        for _ in 0..10 {
            let packet = alice.packet(&SILENCE, 20);
            net.deliver(alice.leg, &packet);
            net.wait(20);
        }
        assert_eq!(net.heard(bob.leg).len() - before, 10);
    }
    assert!(net.heard(alice.leg).is_empty());
}

#[test]
fn every_codec_has_tones_trailing_silence_and_keep_alives() {
    for codec in codecs() {
        let mut net = Scene::new();
        let bob = Talker::join(&mut net, codec, PHONE, FIRE);
        net.tone(bob.leg, Tone::Denied);
        net.wait(5000);

        assert!(bob.notes_heard(&net, 350.0) >= 12 - ONSET, "{codec:?}");
        let decoded = bob.decoded(&net);
        assert_eq!(decoded.len(), 12 + 10 + 1);
        assert!(decoded[15..].concat().iter().all(|sample| sample.abs() < 100), "{codec:?}");
        assert_eq!(steps(&net.heard(bob.leg))[..21], [codec.clock_rate() as i32 / 50; 21]);
    }
}

#[test]
fn voice_is_detected_in_every_codec_in_time_for_its_start_to_be_heard() {
    for codec in codecs() {
        let mut net = Scene::new();
        let mut alice = Talker::join(&mut net, codec, Style::Phone { voice_detection: true }, FIRE);
        let bob = Talker::join(&mut net, Codec::G722, Style::Radio, FIRE);
        alice.sing(&mut net, 0.0, 25);
        assert_eq!(net.events, []);
        alice.sing(&mut net, LOW, 4);
        let [Event::Voice { leg, since }] = net.events[..] else { panic!("{:?}", net.events) };
        net.command(Command::Grant { channel: FIRE, leg, rank: NORMAL, since, echo: false });
        alice.sing(&mut net, LOW, 16);
        alice.sing(&mut net, 0.0, 50);

        assert!(bob.notes_heard(&net, LOW) >= 20 - ONSET, "{codec:?}");
        assert!(net.events.contains(&Event::Silence { leg }), "{codec:?}");
    }
}

#[test]
fn a_burst_is_recorded_as_it_was_spoken_and_replayed_in_the_listeners_codec() {
    let (mut net, mut alice, bob) = pair(Codec::Opus, Codec::G722);
    let (mut tap, clip, channel) = (net.relay.tap(100), ClipId(1), ChannelId(9));
    alice.sing(&mut net, LOW, 5);
    net.command(Command::Keep { channel: FIRE, clip, precious: false });
    net.command(Command::Record { channel: FIRE, take: TakeId(1) });
    alice.sing(&mut net, LOW, 15);
    end(&mut net);
    let is_opus = |it: &Tapped| matches!(it, Tapped::Audio(_, it) if it.codec == Codec::Opus);
    assert_eq!(std::iter::from_fn(|| tap.pop()).take_while(is_opus).count(), 20);

    let (leg, from) = (bob.leg, Duration::ZERO);
    net.command(Command::Replay { channel, leg, clip, from, rank: NORMAL });
    net.listen(leg, channel);
    net.wait(1000);
    assert_eq!(net.heard(leg).len(), 40);
    assert!(bob.notes_heard(&net, LOW) >= 2 * (20 - ONSET));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    #[test]
    fn after_any_rubbish_in_any_codec_the_next_talker_is_heard(
        from in prop::sample::select(codecs()),
        rubbish in prop::collection::vec(
            (0..8u16, 0..4000u32, prop::collection::vec(any::<u8>(), 1..200)),
            1..20,
        ),
    ) {
        let to = if from == Codec::G722 { Codec::Opus } else { Codec::G722 };
        let (mut net, mut alice, bob) = pair(from, to);
        for (n, (skew, jump, payload)) in rubbish.iter().enumerate() {
            net.deliver(alice.leg, &rtp(96, n as u16 + skew, n as u32 * 960 + jump, payload));
            net.wait(20);
        }
        end(&mut net);
        net.sent.clear();
        net.grant(alice.leg, FIRE, NORMAL);
        alice.sing(&mut net, LOW, 10);
        prop_assert!(bob.notes_heard(&net, LOW) >= 10 - ONSET);
    }
}
