//! Whatever arrives, and whatever is commanded in whatever order.

use std::time::Duration;

use pressel_media::*;
use proptest::prelude::*;

use crate::scene::*;

/// Noise, and noise that starts as RTP does, so that it gets past the first check.
fn datagram() -> impl Strategy<Value = Vec<u8>> {
    let bytes = |most| prop::collection::vec(any::<u8>(), 0..most);
    let flags = prop_oneof![Just(0x80), 0x80..0xc0u8];
    let kind = prop::sample::select(vec![0, 8, 96, EVENTS, 200, 204]);
    let plausible = (flags, kind, bytes(200)).prop_map(|(a, b, rest)| [vec![a, b], rest].concat());
    prop_oneof![1 => bytes(20), 1 => bytes(2000), 4 => plausible]
}

#[test]
fn stun_and_junk_are_counted_and_disturb_nobody() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    let from = direct(alice).audio;
    net.grant(alice, FIRE, NORMAL);
    net.deliver_from(alice, from, b"\x00\x01\x00\x00\x21\x12\xa4\x42transaction!");
    net.deliver_from(alice, from, b"");
    net.deliver_from(alice, from, b"\x80\xc9\x00\x01ssrc");
    net.deliver(alice, &rtp(0, 0, 0, &[0; 1400]));
    net.deliver(alice, &rtp(13, 0, 0, &[64]));
    net.say(alice, 0..1);

    let counted: Vec<_> = net.relay.counters().all_received().filter(|(_, n)| *n > 0).collect();
    let expected =
        [("relayed", 1), ("rtcp", 1), ("stun", 1), ("unknown_payload", 1), ("malformed", 2)];
    assert_eq!(counted, expected);
    assert_eq!(net.words_heard(bob), [(alice, 0)]);
}

proptest! {
    #[test]
    fn no_datagram_gets_through_without_a_grant_and_each_is_counted_once(
        datagrams in prop::collection::vec((datagram(), 0..3u16, 0..3usize), 1..40)
    ) {
        let (mut net, [talker, mallory, _]) = Scene::group(Style::Radio);
        net.grant(talker, FIRE, NORMAL);
        let Remote { audio, floor, .. } = direct(mallory);
        let sources = [audio, floor.unwrap(), (direct(talker).signalling_ip, 4002).into()];
        for (bytes, port, source) in &datagrams {
            net.relay.receive(net.now, 20000 + port, sources[*source], bytes);
            net.wait(10);
        }

        let counted: u64 = net.relay.counters().all_received().map(|(_, count)| count).sum();
        prop_assert_eq!(counted, datagrams.len() as u64);
        prop_assert!(net.sent.is_empty());
    }

    #[test]
    fn every_stream_stays_unbroken_and_no_word_is_heard_twice(
        steps in prop::collection::vec((0..18, 0..4usize, 0..3u64, 0..300u64, datagram()), 1..120)
    ) {
        let (mut net, phones) = Scene::group::<3>(Style::Phone { voice_detection: true });
        let mut legs = [phones[0], phones[1], phones[2], net.join(Style::Radio, FIRE)];
        let mut said = 0;
        for (action, who, channel, amount, bytes) in steps {
            let (leg, channel) = (legs[who], ChannelId(channel));
            let rank = if amount % 3 == 0 { EMERGENCY } else { NORMAL };
            let since = net.now.checked_sub(Duration::from_millis(amount)).unwrap_or(net.now);
            match action {
                0 => net.listen(leg, channel),
                1 | 2 => net.command(Command::Grant { channel, leg, rank, since, echo: false }),
                3 => net.command(Command::Release { channel }),
                4 => net.command(Command::Cut { channel }),
                5 => net.command(Command::Rerank { channel, rank }),
                6 => net.tone(leg, [Tone::Granted, Tone::Emergency][amount as usize % 2]),
                7 => net.update(leg, |spec| spec.may_send = amount % 4 != 0),
                8 => net.update(leg, |spec| {
                    let other = Codec::Other { key: 1, clock_rate: amount as u32 * 1000 };
                    spec.codec = [Codec::Pcmu, Codec::Pcma, other][amount as usize % 3];
                }),
                9 => {
                    net.close(leg);
                    legs[who] = net.join(PHONE, channel);
                }
                10 => net.deliver_from(leg, direct(leg).audio, &bytes),
                11 => net.wait(amount * 5),
                12 => net.command(Command::Listen { leg, channel: None }),
                _ => {
                    net.say(leg, said..said + 2);
                    said += 2;
                }
            }
        }
        net.wait(3000);

        for listener in net.specs.keys().copied() {
            let heard = net.heard(listener);
            let whole = heard.iter().filter(|heard| heard.payload.len() == 160);
            let mut words: Vec<_> = whole.filter_map(Heard::word).collect();
            words.retain(|(talker, _)| net.specs.contains_key(talker));
            prop_assert!(words.iter().all(|(talker, _)| *talker != listener));
            words.sort();
            prop_assert!(words.array_windows().all(|[a, b]| a != b), "a word was repeated");
        }
    }
}

#[test]
fn a_panic_over_one_leg_closes_that_leg_and_the_others_hear_on() {
    let (mut net, [alice, bob, carol]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    net.utter(alice, &word(alice, 0));
    let mut wire = |datagram: Datagram<'_>| assert_ne!(datagram.to, direct(bob).audio);
    let send = std::panic::AssertUnwindSafe(|| while net.relay.send(net.now, &mut wire) {});
    assert!(std::panic::catch_unwind(send).is_err());
    net.relay.recover(net.now);

    net.wait(20);
    net.say(alice, 1..3);
    assert!(
        matches!(net.events[..], [.., Event::Failed { leg }] if leg == bob),
        "{:?}",
        net.events
    );
    assert!(net.words_heard(carol).ends_with(&words(alice, 1..3)));
    assert!(net.heard(bob).is_empty());
}
