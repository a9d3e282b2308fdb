//! RTCP reports both ways, read and written by webrtc-rs at the device's end.

use std::net::SocketAddr;
use std::time::Duration;

use pressel_media::*;
use proptest::prelude::*;
use rtc_rtcp::receiver_report::ReceiverReport;
use rtc_rtcp::reception_report::ReceptionReport;
use rtc_rtcp::sender_report::SenderReport;
use rtc_shared::marshal::Marshal;

use crate::scene::*;

fn rtcp_address(leg: LegId) -> SocketAddr {
    (direct(leg).signalling_ip, 4001).into()
}

fn last_report<T: Clone + 'static>(net: &Scene, leg: LegId) -> T {
    let out = net.sent.iter().rfind(|out| out.to == rtcp_address(leg)).unwrap();
    let packets = rtc_rtcp::packet::unmarshal(&mut &out.bytes[..]).unwrap();
    packets[0].as_any().downcast_ref::<T>().unwrap().clone()
}

fn report(net: &mut Scene, leg: LegId, bytes: &[u8]) {
    net.relay.receive(net.now, net.specs[&leg].local.audio + 1, rtcp_address(leg), bytes);
}

fn uplink(net: &Scene, leg: LegId) -> Path {
    net.relay.quality(leg).unwrap().uplink.unwrap()
}

#[test]
fn a_talker_is_told_its_loss_and_jitter_and_a_listener_what_it_was_sent() {
    let (mut net, [alice, bob]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    let theirs = SenderReport { ssrc: 7, ntp_time: 0x1111_2222_3333_4444, ..Default::default() };
    // Every other packet is 10 ms late, and one in ten is lost.
    for n in 0..100 {
        let packet = net.packet(alice, &word(alice, n));
        let late = u64::from(n % 2) * 10;
        net.wait(late);
        if n % 20 != 4 && n % 20 != 5 {
            net.deliver(alice, &packet);
        }
        net.wait(20 - late);
    }
    report(&mut net, alice, &theirs.marshal().unwrap());
    net.wait(2100);

    let [block] = &last_report::<ReceiverReport>(&net, alice).reports[..] else { panic!() };
    assert_eq!((block.ssrc, block.total_lost, block.fraction_lost), (7, 10, 25));
    assert_eq!((block.last_sequence_number, block.jitter), (65_630, 79));
    assert_eq!((block.last_sender_report, block.delay), (0x2222_3333, 2 << 16));
    let path = uplink(&net, alice);
    assert_eq!(
        (path.packets, path.lost, path.recent_loss, path.jitter.as_millis()),
        (100, 10, 0.1, 9)
    );

    let ours = last_report::<SenderReport>(&net, bob);
    assert_eq!(
        (ours.ssrc, ours.packet_count, ours.octet_count),
        (net.specs[&bob].ssrc, 90, 90 * 160)
    );
    assert_eq!(ours.rtp_time.wrapping_sub(net.heard(bob)[0].header.timestamp), 4000 * 8);
    assert_eq!(ours.reports, []);
}

#[test]
fn a_listeners_report_gives_its_loss_its_jitter_and_the_round_trip() {
    let (mut net, [alice, bob]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..200);
    net.wait(580);
    assert_eq!(net.relay.quality(bob), Some(Quality::default()));

    let ours = last_report::<SenderReport>(&net, bob);
    let block = ReceptionReport {
        ssrc: ours.ssrc,
        fraction_lost: 64,
        total_lost: 12,
        jitter: 120,
        last_sender_report: (ours.ntp_time >> 16) as u32,
        delay: 1 << 15,
        ..Default::default()
    };
    let reports = vec![ReceptionReport { ssrc: 1, total_lost: 99, ..block.clone() }, block];
    report(&mut net, bob, &ReceiverReport { reports, ..Default::default() }.marshal().unwrap());

    let Quality { downlink: Some(path), round_trip: Some(trip), .. } =
        net.relay.quality(bob).unwrap()
    else {
        panic!("the report was not read")
    };
    assert_eq!((path.packets, path.lost, path.recent_loss), (200, 12, 0.25));
    assert_eq!(path.jitter, Duration::from_millis(15));
    assert_eq!((trip.as_secs_f32() * 1000.0).round(), 80.0);
}

#[test]
fn keys_comfort_noise_repeats_stragglers_and_a_new_source_are_not_loss() {
    let (mut net, [alice]) = Scene::group(PHONE);
    let (key, noise) = (EVENTS, 13);
    let packets =
        [(0, 1), (key, 2), (key, 2), (noise, 3), (0, 5), (0, 4), (0, 4), (0, 0), (0, 9000)];
    for (payload_type, sequence) in packets {
        net.deliver(alice, &rtp(payload_type, sequence, 0, &SILENCE));
    }
    let mut packet = rtp(0, 9100, 0, &SILENCE);
    packet.header.ssrc = 8;
    net.deliver(alice, &packet);

    assert_eq!((uplink(&net, alice).packets, uplink(&net, alice).lost), (7, 0));
}

proptest! {
    #[test]
    fn no_report_and_no_run_of_numbers_gives_more_loss_than_packets(
        body in prop::collection::vec(any::<u8>(), 0..80),
        (count, kind, words) in (0..32u8, 200..=202u8, 0..20u8),
        packets in prop::collection::vec((prop_oneof![0..300u16, any::<u16>()], any::<u32>()), 1..40),
    ) {
        let (mut net, [alice]) = Scene::group(PHONE);
        let about_us = [[0; 4], net.specs[&alice].ssrc.to_be_bytes()].concat();
        report(&mut net, alice, &[&[0x80 | count, kind, 0, words], &about_us[..], &body].concat());
        for (sequence, timestamp) in packets {
            net.deliver(alice, &rtp(0, sequence, timestamp, &SILENCE));
            net.wait(300);
        }

        let Quality { uplink, downlink, .. } = net.relay.quality(alice).unwrap();
        for path in [uplink, downlink].into_iter().flatten() {
            prop_assert!(path.lost <= path.packets && (0.0..1.0).contains(&path.recent_loss));
        }
    }
}
