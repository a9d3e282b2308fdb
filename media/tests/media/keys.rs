//! Key presses, as real phones send them.

use pressel_media::*;
use rtc_rtp::Packet;

use crate::scene::*;

const STAR: u8 = 10;

fn event(code: u8, timestamp: u32, duration: u16, end: bool) -> Packet {
    let [high, low] = duration.to_be_bytes();
    rtp(EVENTS, 0, timestamp, &[code, u8::from(end) << 7 | 10, high, low])
}

/// So many updates and three end packets, all under one sequence number.
fn press(code: u8, timestamp: u32, updates: u16, marker: bool) -> Vec<Packet> {
    let packet = |n: u16| event(code, timestamp, (n.min(updates) + 1) * 160, n >= updates);
    let mut packets: Vec<_> = (0..updates + 3).map(packet).collect();
    packets[0].header.marker = marker;
    packets
}

fn keys(net: &Scene) -> String {
    let key = |event: &Event| if let Event::Key { key, .. } = event { Some(*key) } else { None };
    net.events.iter().filter_map(key).collect()
}

fn dial(packets: impl IntoIterator<Item = Packet>) -> String {
    let (mut net, [leg]) = Scene::group(PHONE);
    for packet in packets {
        net.deliver(leg, &packet);
        net.wait(20);
    }
    keys(&net)
}

#[test]
fn a_key_is_reported_on_its_first_packet_and_is_not_relayed() {
    let (mut net, [leg, bob]) = Scene::group(PHONE);
    net.grant(leg, FIRE, NORMAL);
    let at = net.now;
    net.deliver(leg, &event(11, 0, 160, false));
    net.wait(20);

    assert_eq!(net.events, [Event::Key { leg, key: '#', at }]);
    assert!(net.heard(bob).is_empty());
}

#[test]
fn each_press_counts_once_whichever_of_its_packets_are_lost() {
    for marker in [true, false] {
        for kept in 1..1 << 7 {
            let lossy = |timestamp| {
                let packets = press(9, timestamp, 4, marker).into_iter().enumerate();
                packets.filter(|(n, _)| kept >> n & 1 == 1).map(|(_, packet)| packet)
            };
            assert_eq!(dial(lossy(0).chain(lossy(1600))), "99", "kept {kept:07b}");
        }
    }
}

#[test]
fn an_end_packet_overtaken_by_the_next_press_is_not_a_third() {
    let mut packets = [press(9, 0, 9, true), press(1, 2400, 9, true)].concat();
    packets.swap(10, 14);

    assert_eq!(dial(packets), "91");
}

#[test]
fn a_key_held_through_several_segments_is_one_press() {
    let segment = |n: u32| (1..=409).map(move |k| event(STAR, n * 0xffff, k * 160, false));

    assert_eq!(dial((0..3).flat_map(segment)), "*");
}

#[test]
fn any_agreed_number_means_a_key_and_no_other_does() {
    let numbered = |payload_type, code| {
        let mut packet = event(code, 0, 160, false);
        packet.header.payload_type = payload_type;
        packet
    };

    assert_eq!(dial([numbered(120, 1), numbered(110, 2), numbered(EVENTS, 16)]), "1");
}

#[test]
fn a_recording_replayed_by_a_load_generator_is_a_new_press() {
    let (mut net, [leg]) = Scene::group(PHONE);
    for _ in 0..2 {
        press(STAR, 0, 4, true).iter().for_each(|packet| net.deliver(leg, packet));
        net.wait(1000);
    }

    assert_eq!(keys(&net), "**");
}

#[test]
fn one_legs_flood_does_not_crowd_out_anothers_key() {
    let (mut net, [mallory, alice]) = Scene::group(Style::Radio);
    let LegSpec { local, remote, .. } = net.specs[&mallory];
    for n in 0..20_000 {
        net.deliver(mallory, &event(1, n * 1000, 160, true));
        net.relay.receive(net.now, local.floor.unwrap(), remote.floor.unwrap(), b"flood");
    }
    net.deliver(alice, &event(9, 0, 160, false));
    net.wait(20);

    assert!(keys(&net).ends_with('9'));
    assert!(net.events.len() < 100);
}

#[test]
fn a_phone_that_moves_the_timestamp_with_every_packet_still_presses_once() {
    let drifting = |start: u32| {
        let mut packets = press(9, start, 4, true);
        packets.iter_mut().zip(0..).for_each(|(packet, n)| packet.header.timestamp += n * 160);
        packets
    };

    assert_eq!(dial([drifting(0), drifting(1600)].concat()), "99");
}
