//! AMR-WB between its two framings (RFC 4867), which needs no codec.

use pressel_media::*;
use proptest::prelude::*;

use crate::scene::*;
use crate::speech::Talker;

const ALIGNED: Codec = Codec::AmrWb(Framing::OctetAligned);
const EFFICIENT: Codec = Codec::AmrWb(Framing::BandwidthEfficient);

/// Each frame type, and its bits.
const TYPES: [(u8, usize); 12] = [
    (0, 132),
    (1, 177),
    (2, 253),
    (3, 285),
    (4, 317),
    (5, 365),
    (6, 397),
    (7, 461),
    (8, 477),
    (9, 40),
    (14, 0),
    (15, 0),
];

/// A payload as §4.3 or §4.4 draws it, by way of a text of ones and zeros.
fn payload(codec: Codec, frames: &[(u8, usize)], seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let entry = |(n, (kind, _)): (usize, &(u8, _))| {
        format!("{}{kind:04b}1", u8::from(n + 1 < frames.len()))
    };
    let mut fields = vec!["1111".to_owned()];
    fields.extend(frames.iter().enumerate().map(entry));
    for &(_, bits) in frames {
        fields.push((0..bits).map(|_| if random.bool() { '1' } else { '0' }).collect());
    }
    let pad = |bits: &String| format!("{bits:0<0$}", bits.len().next_multiple_of(8));
    let bits =
        if codec == ALIGNED { fields.iter().map(pad).collect() } else { pad(&fields.concat()) };
    (0..bits.len() / 8).map(|n| u8::from_str_radix(&bits[8 * n..][..8], 2).unwrap()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn each_listener_gets_the_same_frames_in_its_own_framing(
        from in prop::sample::select(&[ALIGNED, EFFICIENT][..]),
        frames in prop::collection::vec(prop::sample::select(&TYPES[..]), 1..=3),
    ) {
        let mut net = Scene::new();
        let join = |codec| Talker::join(&mut net, codec, Style::Radio, FIRE);
        let [mut alice, bob, carol] = [from, ALIGNED, EFFICIENT].map(join);
        net.grant(alice.leg, FIRE, NORMAL);
        for seed in 0..3 {
            let packet = alice.packet(&payload(from, &frames, seed), 20 * frames.len());
            net.deliver(alice.leg, &packet);
            net.wait(20 * frames.len() as u64);
        }

        for (leg, codec) in [(bob.leg, ALIGNED), (carol.leg, EFFICIENT)] {
            let heard = net.heard(leg);
            prop_assert_eq!(steps(&heard), [320 * frames.len() as i32; 2]);
            prop_assert!(heard.iter().zip(0..).all(|(it, n)| it.payload == payload(codec, &frames, n)));
        }
    }
}

#[test]
fn a_payload_that_is_not_in_its_agreed_framing_is_not_repacked() {
    let good = payload(ALIGNED, &[TYPES[2]], 0);
    assert!(ALIGNED.recode(&good, EFFICIENT).is_some());

    let (other, reserved) = (payload(EFFICIENT, &[TYPES[2]], 0), payload(ALIGNED, &[(10, 0)], 0));
    for bad in [&other[..], &reserved, &good[..good.len() - 1], &[0xff; 1280], &[0xf0]] {
        assert_eq!(ALIGNED.recode(bad, EFFICIENT), None);
    }
}

#[test]
fn only_the_feature_lets_other_codecs_hear_it() {
    let mut net = Scene::new();
    let join = |codec| Talker::join(&mut net, codec, Style::Radio, FIRE);
    let [mut alice, bob] = [ALIGNED, Codec::Pcmu].map(join);
    net.grant(alice.leg, FIRE, NORMAL);
    for kind in TYPES {
        let packet = alice.packet(&payload(ALIGNED, &[kind], 0), 20);
        net.deliver(alice.leg, &packet);
        net.wait(20);
    }

    let expected = if cfg!(feature = "amr-wb") { (12, 0) } else { (0, 12) };
    assert_eq!((net.heard(bob.leg).len(), net.dropped(Dropped::Codec)), expected);
}
