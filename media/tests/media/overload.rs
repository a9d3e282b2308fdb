//! Too much to send, for the processor or for the link.

use std::time::Duration;

use pressel_media::*;

use crate::scene::*;

/// A talker on a channel of its own, with its listeners.
fn call(net: &mut Scene, rank: Rank, listeners: usize) -> (LegId, Vec<LegId>) {
    let channel = ChannelId(net.next_leg().0);
    let talker = net.join(Style::Radio, channel);
    net.grant(talker, channel, rank);
    (talker, (0..listeners).map(|_| net.join(Style::Radio, channel)).collect())
}

/// The talker of each run of packets, with the length of the run.
fn turns(net: &Scene) -> Vec<(u8, usize)> {
    let runs = net.sent.chunk_by(|a, b| a.bytes[12] == b.bytes[12]);
    runs.map(|run| (run[0].bytes[12], run.len())).collect()
}

#[test]
fn an_emergency_waits_for_no_more_than_the_slice_in_hand() {
    let mut settings = settings();
    settings.dscp.emergency = 44;
    let mut net = Scene::with(&settings);
    let ((alice, _), (bob, _)) = (call(&mut net, NORMAL, 500), call(&mut net, EMERGENCY, 100));
    net.wait(1);
    net.utter(alice, &[1; 160]);
    net.slice();
    net.utter(bob, &[2; 160]);
    net.wait(1);

    assert_eq!(turns(&net), [(1, 63), (2, 100), (1, 437)]);
    assert_eq!((net.sent[0].dscp, net.sent[63].dscp), (46, 44));
    assert_eq!(net.relay.counters().sent(Sent::Emergency), 100);
}

#[test]
fn floor_packets_go_first_then_priority_and_equals_take_turns() {
    let mut net = Scene::new();
    let ranks = [NORMAL, NORMAL, Rank { priority: 11, ..NORMAL }];
    let talkers = ranks.map(|rank| call(&mut net, rank, 200).0);
    net.wait(1);
    (1..).zip(talkers).for_each(|(n, talker)| net.utter(talker, &[n; 160]));
    net.command(Command::Floor { leg: talkers[0], bytes: vec![9; 16].into() });
    net.wait(1);

    let order: Vec<_> = turns(&net).into_iter().map(|(talker, _)| talker).collect();
    assert_eq!(order[..6], [9, 3, 1, 2, 1, 2]);
}

#[test]
fn an_upgrade_takes_effect_in_the_middle_of_a_fan_out() {
    let mut net = Scene::new();
    let high = Rank { priority: 200, ..NORMAL };
    let ((alice, _), (bob, _)) = (call(&mut net, high, 200), call(&mut net, NORMAL, 100));
    net.wait(1);
    net.utter(alice, &[1; 160]);
    net.utter(bob, &[2; 160]);
    net.slice();
    net.command(Command::Rerank { channel: ChannelId(bob.0), rank: EMERGENCY });
    net.wait(1);

    assert_eq!(turns(&net), [(1, 63), (2, 100), (1, 137)]);
    assert_eq!(net.relay.counters().sent(Sent::Emergency), 100);
}

#[test]
fn a_relay_too_slow_for_its_load_drops_stale_voice_of_the_lowest_rank() {
    let mut net = Scene::new();
    let (bob, urgent) = call(&mut net, EMERGENCY, 100);
    let (alice, _) = call(&mut net, NORMAL, 600);
    for number in 0..100 {
        net.utter(alice, &word(alice, number));
        net.utter(bob, &word(bob, number));
        for _ in 0..4 {
            net.slice();
            net.now += Duration::from_millis(5);
        }
    }

    assert!(urgent.iter().all(|leg| net.words_heard(*leg) == words(bob, 0..100)));
    assert!(net.dropped(Dropped::Stale) > 30_000);
    let speech = net.sent.iter().filter(|out| out.bytes.len() == 172);
    assert!(speech.into_iter().all(|out| out.at - u64::from(out.bytes[13]) * 20 <= 200));
}

#[test]
fn on_a_link_offered_three_times_its_limit_only_the_lowest_ranks_lose() {
    // A listener takes 80 kbit/s, so there is room for 50 of the 150.
    let mut settings = settings();
    settings.max_kbps = Some(4000);
    let mut net = Scene::with(&settings);
    let high = Rank { priority: 11, ..NORMAL };
    let calls = [(Rank::default(), 80), (NORMAL, 30), (high, 20), (EMERGENCY, 20)]
        .map(|(rank, listeners)| call(&mut net, rank, listeners));
    for number in 0..150 {
        // The lowest rank always gets to the link first.
        for (talker, _) in &calls {
            net.utter(*talker, &word(*talker, number));
            net.wait(5);
        }
    }

    let heard =
        calls.each_ref().map(|(_, legs)| legs.iter().map(|leg| net.heard(*leg).len()).sum());
    let [lowest, normal, high, emergency]: [usize; 4] = heard;
    assert_eq!((high, emergency), (20 * 150, 20 * 150));
    assert!(lowest < 300 && (1200..1500).contains(&normal), "{heard:?}");
    let kbps = |second| {
        let rtp = net.sent.iter().filter(|out| out.at / 1000 == second && out.to.port() == 4000);
        rtp.map(|out| (out.bytes.len() + 28) * 8).sum::<usize>() / 1000
    };
    let seconds = [0, 1, 2].map(kbps);
    assert!(seconds[0] <= 4160 && seconds[0] + seconds[1] <= 8040, "{seconds:?} at the onset");
    assert!((3950..=4010).contains(&seconds[2]), "{seconds:?}");
}

#[test]
fn the_first_second_of_an_overload_keeps_to_the_limit() {
    let mut settings = settings();
    settings.max_kbps = Some(4000);
    let mut net = Scene::with(&settings);
    let (alice, _) = call(&mut net, NORMAL, 150);
    for number in 0..50 {
        net.utter(alice, &word(alice, number));
        net.wait(20);
    }

    let rtp = net.sent.iter().filter(|out| out.to.port() == 4000);
    let kbits = rtp.map(|out| (out.bytes.len() + 28) * 8).sum::<usize>() / 1000;
    assert!((3900..=4000).contains(&kbits), "{kbits}");
}

#[test]
fn a_talker_cannot_multiply_a_flood_by_its_listeners() {
    let (mut net, [mallory, bob]) = Scene::group(Style::Radio);
    net.grant(mallory, FIRE, NORMAL);
    for n in 0..2000 {
        net.deliver(mallory, &rtp(0, n, u32::from(n) * 160, &word(mallory, 0)));
        net.wait(1);
    }

    assert!(net.heard(bob).len() <= 200);
}
