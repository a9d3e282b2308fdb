//! Keeping bursts, and playing them again to one leg.

use std::time::Duration;

use pressel_media::*;

use crate::scene::*;

const CLIP: ClipId = ClipId(1);
const PRIVATE: ChannelId = ChannelId(99);

fn burst(
    net: &mut Scene,
    talker: LegId,
    (clip, precious): (ClipId, bool),
    numbers: std::ops::Range<u8>,
) {
    net.grant(talker, FIRE, NORMAL);
    net.command(Command::Keep { channel: FIRE, clip, precious });
    net.say(talker, numbers);
    net.command(Command::Release { channel: FIRE });
    net.wait(500);
}

fn replay(net: &mut Scene, leg: LegId, clip: ClipId, from_ms: u64) {
    let from = Duration::from_millis(from_ms);
    net.command(Command::Replay { channel: PRIVATE, leg, clip, from, rank: NORMAL });
    net.listen(leg, PRIVATE);
}

/// How many words of `clip` a newcomer gets.
fn words_kept(net: &mut Scene, clip: ClipId) -> usize {
    let leg = net.join(PHONE, POLICE);
    replay(net, leg, clip, 0);
    net.wait(6000);
    net.words_heard(leg).len()
}

#[test]
fn a_replay_reaches_one_leg_in_its_own_stream_at_the_pace_of_speech() {
    let (mut net, [alice, bob, carol]) = Scene::group(PHONE);
    burst(&mut net, alice, (CLIP, false), 0..100);

    let start = net.ms();
    replay(&mut net, bob, CLIP, 0);
    net.wait(2500);

    assert_eq!(net.words_heard(bob), [words(alice, 0..100), words(alice, 0..100)].concat());
    let again: Vec<_> = net.heard(bob).into_iter().filter(|it| it.at >= start).collect();
    assert!(again[0].header.marker && steps(&again[..100]).iter().all(|step| *step == 160));
    assert!(again[..100].iter().zip(0..).all(|(heard, n)| heard.at == start + n * 20));
    assert_eq!(net.words_heard(carol), words(alice, 0..100));
    assert_eq!(net.events.last(), Some(&Event::Replayed { leg: bob, clip: CLIP, played: true }));
}

#[test]
fn live_speech_takes_over_from_a_replay_with_no_delay_and_no_word_lost() {
    let (mut net, [alice, bob, carol]) = Scene::group(PHONE);
    burst(&mut net, alice, (CLIP, false), 0..50);
    replay(&mut net, bob, CLIP, 400);
    net.wait(100);

    let start = net.ms();
    net.grant(carol, FIRE, NORMAL);
    net.command(Command::Cut { channel: PRIVATE });
    net.listen(bob, FIRE);
    net.say(carol, 0..50);
    net.wait(1000);

    assert_eq!(net.words_heard(bob)[50..], [words(alice, 20..25), words(carol, 0..50)].concat());
    assert_eq!(net.time_of(bob, (carol, 0)), start);
    assert!(!net.events.iter().any(|event| matches!(event, Event::Replayed { .. })));
}

#[test]
fn the_end_of_a_replay_does_not_take_the_floor_from_its_listener() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    burst(&mut net, alice, (CLIP, false), 0..5);
    replay(&mut net, bob, CLIP, 0);

    net.grant(bob, FIRE, NORMAL);
    net.command(Command::Cut { channel: PRIVATE });
    net.say(bob, 0..5);

    assert_eq!(net.words_heard(alice), words(bob, 0..5));
}

#[test]
fn a_clip_that_is_forgotten_is_reported_as_not_played() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    burst(&mut net, alice, (CLIP, false), 0..5);
    net.command(Command::Forget { clip: CLIP });

    replay(&mut net, bob, CLIP, 0);
    net.wait(20);

    assert_eq!(net.events.last(), Some(&Event::Replayed { leg: bob, clip: CLIP, played: false }));
}

#[test]
fn memory_runs_out_for_the_end_of_a_long_burst_and_for_the_oldest_that_is_not_precious() {
    let mut settings = settings();
    (settings.replay_seconds, settings.replay_bytes) = (1, 35_000);
    let mut net = Scene::with(&settings);
    let alice = net.join(PHONE, FIRE);
    for clip in 1..=5 {
        burst(&mut net, alice, (ClipId(clip), clip == 1), 0..70);
    }

    assert_eq!([1, 2, 3, 4, 5].map(|clip| words_kept(&mut net, ClipId(clip))), [50, 0, 0, 50, 50]);
}
