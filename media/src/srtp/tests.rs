//! Against rtc-srtp, which we did not write.

use proptest::prelude::*;
use rtc_srtp::context::Context;
use rtc_srtp::protection_profile::ProtectionProfile;

use super::*;

const SUITES: [Suite; 2] = [Suite::AesCm128Sha1_80, Suite::AesCm128Sha1_32];
const REPORT: [u8; 16] = [0x80, 204, 0, 3, 0, 0, 0, 7, b'M', b'C', b'P', b'T', 1, 2, 3, 4];

fn key(suite: Suite, seed: u8) -> MasterKey {
    MasterKey { suite, bytes: std::array::from_fn(|at| seed ^ at as u8) }
}

fn other(key: &MasterKey) -> Context {
    let profile = match key.suite {
        Suite::AesCm128Sha1_80 => ProtectionProfile::Aes128CmHmacSha1_80,
        Suite::AesCm128Sha1_32 => ProtectionProfile::Aes128CmHmacSha1_32,
    };
    let (provider, (key, salt)) =
        (rtc_srtp::crypto::default_provider().unwrap(), key.bytes.split_at(16));
    Context::new(key, salt, profile, None, None, provider.crypto()).unwrap()
}

/// With a contributing source and a header extension, which stay in the clear.
fn speech(sequence: u16) -> Vec<u8> {
    let rest = [0, 0, 0, 160, 0, 0, 0, 7, 0, 0, 0, 9, 0xbe, 0xde, 0, 1, 0x12, 1, 2, 3];
    [&[0x91, 0][..], &sequence.to_be_bytes(), &rest, &[0x55; 160]].concat()
}

#[test]
fn another_implementation_agrees_on_every_packet_as_the_sequence_wraps() {
    for key in SUITES.map(|suite| key(suite, 9)) {
        let (mut sender, mut receiver, mut theirs) =
            (Srtp::new(&key), Srtp::new(&key), other(&key));
        for sequence in (65_533..=65_535).chain(0..3) {
            let sealed = sender.protect(&speech(sequence)).unwrap();
            assert_eq!(sealed, theirs.encrypt_rtp(&speech(sequence)).unwrap());
            assert_eq!(receiver.unprotect(&sealed).unwrap(), speech(sequence));

            let report = sender.protect(&REPORT).unwrap();
            assert_eq!(other(&key).decrypt_rtcp(&report).unwrap(), REPORT[..]);
            assert_eq!(
                receiver.unprotect(&theirs.encrypt_rtcp(&REPORT).unwrap()).unwrap(),
                REPORT[..]
            );
        }
    }
}

#[test]
fn a_packet_opens_once_and_only_if_it_is_whole() {
    for (suite, packet) in SUITES.into_iter().flat_map(|it| [(it, speech(1)), (it, REPORT.into())])
    {
        let key = key(suite, 9);
        let (sent, mut receiver) = (Srtp::new(&key).protect(&packet).unwrap(), Srtp::new(&key));

        for at in 0..sent.len() {
            let mut damaged = sent.clone();
            damaged[at] ^= 1;
            assert_eq!(
                (receiver.unprotect(&sent[..at]), receiver.unprotect(&damaged)),
                (None, None)
            );
        }
        assert_eq!(receiver.unprotect(&sent).unwrap(), packet);
        assert_eq!(receiver.unprotect(&sent), None);
    }
}

#[test]
fn a_late_packet_opens_within_the_window_and_no_key_stream_is_used_twice() {
    let key = key(SUITES[0], 9);
    let (mut sender, mut receiver) = (Srtp::new(&key), Srtp::new(&key));
    let sent = Vec::from_iter((0..100).map(|n| sender.protect(&speech(n)).unwrap()));

    let opened = [99, 36, 35, 36].map(|n| receiver.unprotect(&sent[n]).is_some());
    assert_eq!(opened, [true, true, false, false]);
    assert_eq!(sender.protect(&speech(99)), None);
}

#[test]
fn an_old_key_serves_until_the_new_one_is_used_whether_or_not_the_count_of_wraps_goes_on() {
    for keeps_count in [false, true] {
        let [ours, old, new] = [1, 2, 3].map(|seed| key(SUITES[0], seed));
        let (mut shield, mut before, mut after) = (None, Srtp::new(&old), Srtp::new(&new));
        let opens = |shield: &mut Option<Box<Shield>>, sender: &mut Srtp, sequence| {
            let sent = sender.protect(&speech(sequence)).unwrap();
            shield.as_mut().unwrap().open(&sent, &mut [0; Shield::BUFFER]).is_some()
        };
        Shield::update(&mut shield, Some(&Keys { ours, theirs: old }));
        for sequence in [0, 30_000, 60_000, 20_000, 50_000, 10_000] {
            assert!(opens(&mut shield, &mut before, sequence));
            keeps_count.then(|| after.protect(&speech(sequence)));
        }

        Shield::update(&mut shield, Some(&Keys { ours, theirs: new }));
        assert!(opens(&mut shield, &mut before, 10_001));
        assert!(opens(&mut shield, &mut after, 10_002));
        assert!(!opens(&mut shield, &mut before, 10_003));
    }
}

proptest! {
    #[test]
    fn noise_never_opens(kind: u8, noise: Vec<u8>) {
        let (mut srtp, packet) = (Srtp::new(&key(SUITES[0], 9)), [&[0x80 | kind >> 2, kind], &noise[..]].concat());
        prop_assert_eq!(srtp.unprotect(&packet), None);
        prop_assert!(srtp.protect(&packet).is_none_or(|sealed| sealed.len() > packet.len()));
    }
}
