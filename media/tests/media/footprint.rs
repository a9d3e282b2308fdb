//! What the relay asks of the allocator.

use std::time::Duration;

use pressel_media::*;
use rtc_shared::marshal::Marshal;

use crate::encryption::keys;
use crate::scene::*;

#[test]
fn voice_passes_without_an_allocation() {
    let mut settings = settings();
    settings.max_kbps = Some(10_000);
    let mut net = Scene::with(&settings);
    let source = "203.0.113.9:50000".parse::<std::net::SocketAddr>().unwrap();
    let behind_nat = Remote { signalling_ip: source.ip(), ..direct(net.next_leg()) };
    let alice = net.join_from(behind_nat, Style::Phone { voice_detection: true }, FIRE);
    for n in 0..200 {
        let leg = net.join(PHONE, FIRE);
        if n % 2 == 0 {
            net.update(leg, |spec| (spec.codec, spec.payload_type) = (Codec::Pcma, 8));
        }
        if n % 5 == 0 {
            net.set_codec(leg, Codec::Opus);
        }
        if n % 51 == 0 {
            net.update(leg, |spec| spec.keys = Some(keys(n).into()));
        }
        if n % 3 == 0 {
            net.tone(leg, Tone::Emergency);
        }
    }
    net.update(alice, |spec| spec.keys = Some(keys(1).into()));
    net.grant(alice, FIRE, NORMAL);
    let _unread = net.relay.tap(100);
    net.command(Command::Record { channel: FIRE, take: TakeId(1) });
    net.command(Command::Keep { channel: FIRE, clip: ClipId(1), precious: false });
    let packet = |n: u16| match n % 100 {
        0..40 => rtp(0, n, u32::from(n) * 160, &word(alice, 0)),
        40 => rtp(EVENTS, n, u32::from(n) * 160, &[1, 0x80, 0, 160]),
        _ => rtp(0, n, u32::from(n) * 160, &SILENCE),
    };
    let mut srtp = Srtp::new(&keys(1).theirs);
    let packets: Vec<_> =
        (0..300).map(|n| srtp.protect(&packet(n).marshal().unwrap()).unwrap()).collect();

    let mut sent = 0;
    let mut allocations = 0;
    for packet in &packets {
        let relay = allocation_counter::measure(|| {
            net.deliver_from(alice, source, packet);
            while net.relay.send(net.now, &mut |_: Datagram<'_>| sent += 1) {}
            while net.relay.poll_event().is_some() {}
        });
        allocations += relay.count_total;
        while net.transcoder.work(net.now) {}
        net.now += Duration::from_millis(20);
    }

    assert!(sent > 30_000);
    assert_eq!(allocations, 0);
}

/// Bytes for each of 20,000 legs, in the relay and the ports together, with a talker on every
/// channel.
fn bytes_per_leg(legs_per_channel: u64) -> i64 {
    let mut net = Scene::new();
    let allocated = allocation_counter::measure(|| {
        for leg in (0..20_000).map(LegId) {
            let (remote, channel) = (direct(leg), ChannelId(leg.0 / legs_per_channel));
            let local = net.ports.connect(leg, remote).unwrap();
            let spec = LegSpec::new(local, remote, Codec::Pcmu, 0, 1, PHONE);
            net.command(Command::Connect { leg, spec });
            net.listen(leg, channel);
            if leg.0 % legs_per_channel == 0 {
                net.grant(leg, channel, NORMAL);
            }
        }
    });
    allocated.bytes_current / 20_000
}

#[test]
fn a_leg_takes_at_most_16_kib_even_with_a_channel_to_itself() {
    let (in_groups, alone) = (bytes_per_leg(100), bytes_per_leg(1));
    println!("{in_groups} bytes a leg in groups, {alone} in private calls");

    assert!(in_groups <= 6 << 10 && alone <= 16 << 10);
}
