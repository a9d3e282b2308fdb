//! Radios on one multicast address, on a virtual clock.

use std::time::{Duration, Instant};

use bytes::Bytes;
use proptest::prelude::*;

use super::announcement::Identity;
use super::{Group, options};
use crate::radio::client::{FRAME, FRAME_TIME, Holder, News, Target};

const ALICE: usize = 0;
const BOB: usize = 1;
const CAROL: usize = 2;
const NAMES: [&str; 3] = ["alice", "bob", "carol"];

struct Site {
    radios: [Group; 3],
    now: Instant,
    /// Everything that has been on the air.
    packets: Vec<Bytes>,
}

impl Site {
    fn new(seed: u8) -> Self {
        let now = Instant::now();
        let radios = [ALICE, BOB, CAROL].map(|at| {
            let (target, identity) =
                (Target::Group("@site".into()), Identity::new(NAMES[at], NAMES[at]));
            let mut radio = Group::new(now, target, identity, [seed * 3 + at as u8; 32]);
            radio.poll_event();
            radio
        });
        Self { radios, now, packets: Vec::new() }
    }

    /// Every packet reaches every radio, its sender too.
    fn run(&mut self, frames: u32) {
        for _ in 0..frames {
            self.radios.iter_mut().for_each(|radio| radio.handle_timeout(self.now));
            self.radios.iter_mut().for_each(|radio| radio.speak(self.now, &[4000; FRAME]));
            while let Some(packet) = self.radios.iter_mut().find_map(Group::poll_transmit) {
                self.radios.iter_mut().for_each(|radio| radio.receive(self.now, &packet));
                self.packets.push(packet);
            }
            self.now += FRAME_TIME;
        }
    }

    fn press(&mut self, who: usize) {
        self.radios[who].press(self.now);
    }

    /// The lines shown, and the number of frames heard.
    fn noticed(&mut self, who: usize) -> (Vec<String>, usize) {
        let (audio, lines): (Vec<_>, Vec<_>) = std::iter::from_fn(|| self.radios[who].poll_event())
            .partition(|event| matches!(event.news, News::Audio(_)));
        (lines.iter().map(|line| line.to_string().replace(" on @site", "")).collect(), audio.len())
    }
}

#[test]
fn an_off_network_talker_is_named_and_heard_by_all_but_herself_and_nobody_talks_over_her() {
    let mut site = Site::new(0);
    site.press(ALICE);
    site.run(15);
    site.press(BOB);
    site.run(15);
    site.radios[ALICE].release();
    site.run(1);

    let lines = |lines: &[&str]| Vec::from_iter(lines.iter().map(ToString::to_string));
    assert_eq!(site.noticed(ALICE), (lines(&["floor granted", "floor released"]), 0));
    assert_eq!(
        site.noticed(CAROL),
        (lines(&["alice is talking", "hearing alice", "floor idle"]), 30)
    );
    assert_eq!(site.noticed(BOB).0[2], "floor denied: someone else is talking");
}

#[test]
fn of_two_who_start_at_once_off_network_one_stops_and_all_hear_the_other() {
    let winners = (0..16).map(|seed| {
        let mut site = Site::new(seed);
        site.press(ALICE);
        site.press(BOB);
        site.run(1);
        let alice_won = site.radios[ALICE].holder() == Some(Holder::Us);
        let (winner, loser) = if alice_won { (ALICE, BOB) } else { (BOB, ALICE) };
        let revoked = format!("floor revoked: pre-empted ({} was talking too)", NAMES[winner]);
        assert_eq!(site.noticed(loser).0[1], revoked);
        site.noticed(CAROL);

        site.run(20);
        for who in [loser, CAROL] {
            assert_eq!(site.radios[who].holder(), Some(Holder::Other(Some(NAMES[winner].into()))));
            assert_eq!(site.noticed(who), (Vec::new(), 20));
        }
        winner
    });
    let winners = Vec::from_iter(winners);
    assert!(winners.contains(&ALICE) && winners.contains(&BOB));
}

#[test]
fn a_talker_who_goes_out_of_range_or_sits_on_the_key_frees_the_off_network_floor() {
    let mut site = Site::new(0);
    site.press(ALICE);
    site.run(1501);
    assert_eq!(site.noticed(ALICE).0[1], "floor revoked: talk time is up");
    assert_eq!(site.noticed(BOB).1, 1500);

    site.press(ALICE);
    site.run(5);
    site.radios[BOB].handle_timeout(site.now + Duration::from_secs(1));
    assert_eq!(site.radios[BOB].holder(), Some(Holder::Nobody));
}

#[test]
fn a_radio_that_loses_the_right_stops_talking_and_hearing_until_it_has_it_again() {
    let mut site = Site::new(0);
    site.press(ALICE);
    site.run(1);
    site.radios[ALICE].authorise(false);
    site.run(1);
    site.press(BOB);
    site.run(5);
    site.press(ALICE);
    let (lines, frames) = site.noticed(ALICE);
    assert_eq!((lines[1].as_str(), frames), ("floor revoked: no permission to talk", 0));
    assert_eq!(lines[3], "floor denied: turned down (you lack the off-network right)");

    site.radios[ALICE].authorise(true);
    site.run(15);
    assert_eq!(site.noticed(ALICE).1, 10);
}

#[test]
fn a_flood_of_talkers_makes_a_few_lines_a_second_and_no_answer() {
    let mut site = Site::new(0);
    site.press(ALICE);
    site.run(1);
    site.radios[ALICE].release();
    site.run(1);
    site.noticed(BOB);
    for packet in site.packets.iter().cycle().take(30_000) {
        site.radios[BOB].receive(site.now, packet);
    }
    assert!(site.noticed(BOB).0.len() <= 30);
    assert!(site.radios[BOB].poll_transmit().is_none());
}

proptest! {
    #[test]
    fn no_damaged_datagram_upsets_an_off_network_group(
        which in 0..2_usize,
        length in 0..200_usize,
        damage in proptest::collection::vec((0..80_usize, any::<u8>()), 0..4),
    ) {
        let mut site = Site::new(0);
        site.press(ALICE);
        site.run(1);
        let mut packet = site.packets[which].to_vec();
        for (at, byte) in damage {
            packet.get_mut(at).into_iter().for_each(|it| *it = byte);
        }
        packet.truncate(length);
        site.radios[BOB].receive(site.now, &packet);

        site.run(70);
        prop_assert_eq!(site.radios[BOB].holder(), Some(Holder::Other(Some("alice".into()))));
    }
}

#[test]
fn an_off_network_group_needs_a_name_and_a_multicast_address() {
    assert_eq!(options::channel("site=239.1.2.3:5004").unwrap().name, "@site");
    for (text, advice) in [
        ("239.1.2.3:5004", "NAME=ADDRESS:PORT"),
        ("a b=239.1.2.3:5004", "NAME=ADDRESS:PORT"),
        ("site=192.0.2.1:5004", "multicast"),
        ("site=239.1.2.3", "and a port"),
        ("site=239.1.2.3:0", "and a port"),
    ] {
        assert!(options::channel(text).unwrap_err().contains(advice), "{text}");
    }
}
