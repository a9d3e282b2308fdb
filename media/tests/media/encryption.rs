//! Legs with SRTP.

use std::net::SocketAddr;

use pressel_media::*;
use rtc_shared::marshal::Marshal;

use crate::scene::*;

const FLOOR_PACKET: &[u8] = b"\x80\xcc\x00\x03\0\0\0\x07MCPT\0\x02\x05\0";

pub(crate) fn keys(seed: u8) -> Keys {
    let key = |byte| MasterKey { suite: Suite::AesCm128Sha1_80, bytes: [byte; 30] };
    Keys { ours: key(seed), theirs: key(!seed) }
}

#[test]
fn all_that_a_leg_is_sent_is_protected_be_it_speech_a_tone_a_report_or_a_floor_packet() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.update(bob, |spec| {
        (spec.keys, spec.floor_keys) = (Some(keys(1).into()), Some(keys(2).into()))
    });
    net.command(Command::Floor { leg: bob, bytes: FLOOR_PACKET.into() });
    net.tone(bob, Tone::Emergency);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..5);
    net.wait(12_000);

    let (mut audio, mut floor) = (Srtp::new(&keys(1).ours), Srtp::new(&keys(2).ours));
    let mut ports = Vec::new();
    for out in net.sent.iter_mut().filter(|out| out.to.ip() == direct(bob).audio.ip()) {
        let srtp = if Some(out.to) == direct(bob).floor { &mut floor } else { &mut audio };
        out.bytes = srtp.unprotect(&out.bytes).unwrap().into();
        ports.push(out.to.port());
    }
    assert!([4000, 4001, 4010].iter().all(|port| ports.contains(port)));
    assert_eq!(net.words_heard(bob), words(alice, 0..5));
}

#[test]
fn only_a_packet_under_the_legs_key_latches_it_or_is_heard_and_only_once() {
    let [neighbour, phone]: [SocketAddr; 2] = [1, 2].map(|n| ([203, 0, 113, 9], 50_000 + n).into());
    let (mut net, [bob]) = Scene::group(PHONE);
    let behind_nat = Remote { signalling_ip: phone.ip(), ..direct(net.next_leg()) };
    let alice = net.join_from(behind_nat, PHONE, FIRE);
    net.update(alice, |spec| spec.keys = Some(keys(1).into()));
    net.grant(alice, FIRE, NORMAL);
    let [first, second] =
        [0, 1].map(|n| rtp(0, n.into(), u32::from(n) * 160, &word(alice, n)).marshal().unwrap());
    let sealed = |key, packet| Srtp::new(&key).protect(packet).unwrap();

    net.deliver_from(alice, neighbour, &second);
    net.deliver_from(alice, neighbour, &sealed(keys(2).theirs, &second));
    for packet in [&sealed(keys(1).theirs, &first), &sealed(keys(1).theirs, &first), &second] {
        net.deliver_from(alice, phone, packet);
    }
    net.wait(500);

    assert_eq!(net.words_heard(bob), words(alice, 0..1));
    assert_eq!(
        [Received::UnknownSource, Received::Late, Received::Unauthentic].map(|it| net.received(it)),
        [2, 1, 1]
    );
}
