//! Copying bursts for a recorder.

use pressel_media::*;

use crate::scene::*;

const TAKE: TakeId = TakeId(7);

/// Alice has the floor, and is being recorded through a ring of so many packets.
fn recorded(packets: usize) -> (Scene, [LegId; 2], Tap) {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    let tap = net.relay.tap(packets);
    net.grant(alice, FIRE, NORMAL);
    net.command(Command::Record { channel: FIRE, take: TAKE });
    (net, [alice, bob], tap)
}

/// Each word's number, its offset in packets, and what is missing before it.
fn copied(tap: &mut Tap) -> Vec<(u8, u64, Option<Loss>)> {
    let chunk = |tapped| match tapped {
        Tapped::Audio(TAKE, chunk) => (chunk.payload[1], chunk.offset / 160, chunk.after),
        other => panic!("{other:?}"),
    };
    std::iter::from_fn(|| tap.pop()).map(chunk).collect()
}

#[test]
fn a_take_has_the_first_word_and_nothing_after_the_release() {
    let (mut net, [alice, _]) = Scene::group(PHONE);
    let mut tap = net.relay.tap(100);
    let since = net.now;
    net.say(alice, 0..2);
    net.command(Command::Grant { channel: FIRE, leg: alice, rank: NORMAL, since, echo: false });
    net.command(Command::Record { channel: FIRE, take: TAKE });
    net.say(alice, 2..3);
    assert_eq!(copied(&mut tap), [(0, 0, None), (1, 1, None), (2, 2, None)]);

    net.command(Command::Release { channel: FIRE });
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 3..5);

    assert_eq!(tap.pop(), Some(Tapped::End { take: TAKE, length: 480 }));
    assert_eq!(tap.pop(), None);
}

#[test]
fn a_lost_packet_is_told_from_a_pause_a_key_and_comfort_noise() {
    let (mut net, [alice, _], mut tap) = recorded(100);
    net.say(alice, 0..1);
    net.wait(40);
    net.say(alice, 1..2);
    for payload_type in [EVENTS, 13] {
        let mut packet = net.packet(alice, &[1, 0x80, 0, 160]);
        packet.header.payload_type = payload_type;
        net.deliver(alice, &packet);
        net.wait(20);
    }
    net.say(alice, 2..3);
    net.packet(alice, &word(alice, 3));
    net.wait(20);
    net.say(alice, 4..5);

    let lost = Some(Loss::Network);
    assert_eq!(copied(&mut tap), [(0, 0, None), (1, 3, None), (2, 6, None), (4, 8, lost)]);
}

#[test]
fn a_reader_that_stalls_costs_listeners_nothing_and_finds_a_gap() {
    let (mut net, [alice, bob], mut tap) = recorded(2);
    net.say(alice, 0..10);
    assert_eq!(copied(&mut tap), [(0, 0, None), (1, 1, None)]);
    net.say(alice, 10..20);
    assert_eq!(copied(&mut tap), [(10, 10, Some(Loss::Overflow)), (11, 11, None)]);
    net.command(Command::Cut { channel: FIRE });

    assert_eq!(tap.pop(), Some(Tapped::End { take: TAKE, length: 20 * 160 }));
    assert_eq!(net.words_heard(bob), words(alice, 0..20));
    assert!((0..20).all(|n| net.time_of(bob, (alice, n)) == u64::from(n) * 20));
}

#[test]
fn a_second_take_of_one_burst_carries_on_where_the_first_ended() {
    let (mut net, [alice, _]) = Scene::group(PHONE);
    let mut tap = net.relay.tap(100);
    net.grant(alice, FIRE, NORMAL);
    net.command(Command::Record { channel: FIRE, take: TakeId(1) });
    net.say(alice, 0..1);
    net.command(Command::Record { channel: FIRE, take: TAKE });
    net.say(alice, 1..2);

    assert!(matches!(tap.pop(), Some(Tapped::Audio(TakeId(1), _))));
    assert_eq!(tap.pop(), Some(Tapped::End { take: TakeId(1), length: 160 }));
    assert_eq!(copied(&mut tap), [(1, 0, None)]);
}
