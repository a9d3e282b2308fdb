//! Latching, and addresses that must never be sent to.

use std::net::SocketAddr;

use pressel_media::*;
use rtc_shared::marshal::Marshal;

use crate::scene::*;

const STUN: &[u8] = b"\x00\x01\x00\x00\x21\x12\xa4\x42transaction!";

fn at(address: &str) -> SocketAddr {
    address.parse().unwrap()
}

fn office(port: u16) -> SocketAddr {
    ([203, 0, 113, 9], port).into()
}

fn behind_nat(named: &str) -> Remote {
    Remote { audio: at(named), floor: None, signalling_ip: office(0).ip(), nat_port: None }
}

fn hello(net: &mut Scene, leg: LegId, from: SocketAddr) {
    let packet = net.packet(leg, &SILENCE).marshal().unwrap();
    net.deliver_from(leg, from, &packet);
    net.wait(20);
}

/// Where the leg's audio goes now.
fn destination(net: &mut Scene, leg: LegId) -> Option<SocketAddr> {
    net.sent.clear();
    net.tone(leg, Tone::Granted);
    net.wait(400);
    let ssrc = net.specs[&leg].ssrc.to_be_bytes();
    net.sent.iter().find(|out| out.bytes[8..12] == ssrc).map(|out| out.to)
}

#[test]
fn a_phone_behind_nat_latches_once_and_keeps_it_over_a_reinvite() {
    let mut net = Scene::new();
    let leg = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    hello(&mut net, leg, office(50_000));
    net.update(leg, |_| {});
    hello(&mut net, leg, office(50_002));
    hello(&mut net, leg, at("192.168.1.2:4000"));

    assert_eq!(destination(&mut net, leg), Some(office(50_000)));
    assert_eq!((net.received(Received::NoGrant), net.received(Received::UnknownSource)), (2, 1));
}

#[test]
fn neither_a_stranger_nor_junk_latches() {
    let mut net = Scene::new();
    let leg = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    hello(&mut net, leg, at("198.51.100.1:4000"));
    net.deliver_from(leg, office(1), b"not RTP, but long enough");
    net.deliver_from(leg, office(2), &rtp(77, 0, 0, &SILENCE).marshal().unwrap());

    assert_eq!(destination(&mut net, leg), Some(at("192.168.1.2:4000")));
}

#[test]
fn a_phone_that_is_not_behind_nat_never_latches() {
    let (mut net, [leg]) = Scene::group(PHONE);
    hello(&mut net, leg, (direct(leg).signalling_ip, 5000).into());

    assert_eq!(destination(&mut net, leg), Some(direct(leg).audio));
}

#[test]
fn two_phones_behind_one_nat_each_get_their_own_audio() {
    let mut net = Scene::new();
    let alice = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    let bob = net.join_from(behind_nat("192.168.1.3:4000"), PHONE, FIRE);
    hello(&mut net, bob, office(50_002));
    hello(&mut net, alice, office(50_000));

    assert_eq!(destination(&mut net, alice), Some(office(50_000)));
    assert_eq!(destination(&mut net, bob), Some(office(50_002)));
}

#[test]
fn a_closed_legs_last_packets_do_not_capture_its_neighbour() {
    for had_latched in [true, false] {
        let mut net = Scene::new();
        let gone = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
        if had_latched {
            hello(&mut net, gone, office(50_000));
        }
        net.close(gone);
        let bob = net.join_from(behind_nat("192.168.1.3:4000"), PHONE, FIRE);
        (0..500).for_each(|_| hello(&mut net, gone, office(50_000)));
        hello(&mut net, bob, office(50_002));

        assert_eq!(destination(&mut net, bob), Some(office(50_002)));
    }
}

#[test]
fn a_phone_that_redials_latches_to_the_same_address_again() {
    let mut net = Scene::new();
    let first = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    hello(&mut net, first, office(50_000));
    net.close(first);
    let second = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    hello(&mut net, second, office(50_000));

    assert_eq!(destination(&mut net, second), Some(office(50_000)));
}

#[test]
fn a_called_phone_whose_packets_overtake_its_answer_captures_nobody() {
    let mut net = Scene::new();
    let offered = net.ports.reserve(LegId(99), office(0).ip(), false).unwrap();
    let bob = net.join_from(behind_nat("192.168.1.3:4000"), PHONE, FIRE);
    let early = rtp(0, 0, 0, &SILENCE).marshal().unwrap();
    net.relay.receive(net.now, offered.audio, office(50_000), &early);
    hello(&mut net, bob, office(50_002));

    assert_eq!(destination(&mut net, bob), Some(office(50_002)));
}

#[test]
fn floor_control_latches_by_itself_and_is_answered_from_its_own_port() {
    let mut net = Scene::new();
    let remote = Remote { floor: Some(at("192.168.1.2:4010")), ..behind_nat("192.168.1.2:4000") };
    let leg = net.join_from(remote, Style::Radio, FIRE);
    let port = net.specs[&leg].local.floor.unwrap();
    let request = b"\x80\xcc\x00\x02ssrcMCPT";
    net.relay.receive(net.now, port, office(50_010), request);
    net.command(Command::Floor { leg, bytes: b"granted"[..].into() });
    net.close(leg);
    net.wait(1);

    assert_eq!(net.events, [Event::Floor { leg, bytes: request[..].into() }]);
    assert_eq!((net.sent[0].local_port, net.sent[0].to), (port, office(50_010)));
}

#[test]
fn nothing_is_sent_to_everyone_to_no_one_or_to_ourselves() {
    let forbidden = [
        "0.0.0.0:4000",
        "[::]:4000",
        "224.0.0.1:4000",
        "[ff02::1]:4000",
        "[::ffff:224.0.0.1]:4000",
        "255.255.255.255:4000",
        "192.168.1.2:0",
        "127.0.0.1:4000",
        "192.0.2.1:20000",
    ];
    for named in forbidden {
        let mut net = Scene::new();
        let leg = net.join_from(behind_nat(named), PHONE, FIRE);
        net.tone(leg, Tone::Granted);
        net.wait(10_000);

        assert!(net.sent.is_empty(), "sent to {named}");
    }
}

#[test]
fn a_phone_on_our_own_host_may_use_a_port_of_the_range_that_we_do_not() {
    let mut net = Scene::new();
    let audio = at("192.0.2.1:20500");
    let leg = net.join_from(
        Remote { audio, floor: None, signalling_ip: audio.ip(), nat_port: None },
        PHONE,
        FIRE,
    );

    assert_eq!(destination(&mut net, leg), Some(audio));
}

#[test]
fn a_stream_moves_to_another_port_only_under_its_own_ssrc_and_once_it_has_stopped() {
    let mut net = Scene::new();
    let leg = net.join_from(behind_nat("192.168.1.2:4000"), PHONE, FIRE);
    hello(&mut net, leg, office(50_000));
    hello(&mut net, leg, office(50_002));
    assert_eq!(destination(&mut net, leg), Some(office(50_000)));

    let mut forged = net.packet(leg, &SILENCE);
    forged.header.ssrc += 1;
    net.deliver_from(leg, office(50_002), &forged.marshal().unwrap());
    net.deliver_from(leg, office(50_002), STUN);
    hello(&mut net, leg, at("198.51.100.1:50000"));
    assert_eq!(destination(&mut net, leg), Some(office(50_000)));

    hello(&mut net, leg, office(50_002));
    hello(&mut net, leg, office(50_000));
    assert_eq!(destination(&mut net, leg), Some(office(50_002)));
}

#[test]
fn a_listener_latches_by_stun_and_again_once_its_signalling_has_another_port() {
    let mut net = Scene::new();
    let remote = |port| Remote { nat_port: Some(port), ..behind_nat("192.168.1.2:4000") };
    let leg = net.join_from(remote(5060), PHONE, FIRE);
    net.deliver_from(leg, office(50_000), STUN);
    net.update(leg, |spec| spec.remote = remote(5062));
    assert_eq!(destination(&mut net, leg), Some(office(50_000)));

    net.deliver_from(leg, office(50_002), STUN);
    assert_eq!(destination(&mut net, leg), Some(office(50_002)));
}

#[test]
fn a_leg_that_sends_nothing_is_reported_once_with_whoever_sends_in_its_place() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    for _ in 0..750 {
        hello(&mut net, alice, direct(alice).audio);
        hello(&mut net, bob, office(50_000));
    }

    let unheard = Event::Unheard { leg: bob, stranger: Some(office(50_000)) };
    assert_eq!(net.signs, [Event::Heard { leg: alice }, unheard, Event::Heard { leg: alice }]);
}
