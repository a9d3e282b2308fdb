//! Who hears what, and from which word to which.

use pressel_media::*;

use crate::scene::*;

#[test]
fn only_the_talker_is_heard_and_not_by_herself() {
    let (mut net, [alice, bob, carol]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    for number in 0..5 {
        net.utter(bob, &word(bob, number));
        net.say(alice, number..number + 1);
    }

    assert_eq!(net.words_heard(carol), words(alice, 0..5));
    assert_eq!(net.time_of(carol, (alice, 4)), 80, "forwarded on arrival");
    assert!(net.heard(alice).is_empty());
    assert_eq!((net.received(Received::Relayed), net.received(Received::NoGrant)), (5, 5));
}

#[test]
fn an_echo_test_returns_the_talkers_own_voice() {
    let (mut net, [leg]) = Scene::group(PHONE);
    net.command(Command::Grant { channel: FIRE, leg, rank: NORMAL, since: net.now, echo: true });
    net.say(leg, 0..3);

    assert_eq!(net.words_heard(leg), words(leg, 0..3));
}

#[test]
fn both_ends_of_a_private_call_talk_at_once() {
    let mut net = Scene::new();
    let (alice, bob) = (net.join(PHONE, FIRE), net.join(PHONE, POLICE));
    net.grant(alice, POLICE, NORMAL);
    net.grant(bob, FIRE, NORMAL);
    net.utter(bob, &word(bob, 0));
    net.say(alice, 0..1);

    assert_eq!(net.words_heard(alice), [(bob, 0)]);
    assert_eq!(net.words_heard(bob), [(alice, 0)]);
}

#[test]
fn two_talkers_five_seconds_apart_make_one_stream_that_follows_the_clock() {
    let (mut net, [alice, bob, carol]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..3);
    net.wait(5000);
    net.grant(bob, FIRE, NORMAL);
    net.say(bob, 0..2);

    let heard = net.heard(carol);
    let markers: Vec<_> = heard.iter().map(|packet| packet.header.marker).collect();
    assert_eq!(steps(&heard), [160, 160, 5020 * 8, 160]);
    assert_eq!(markers, [true, false, false, true, false]);
    assert_eq!(heard[0].header.ssrc, net.specs[&carol].ssrc);
}

#[test]
fn the_first_word_is_played_although_it_came_before_the_grant() {
    let (mut net, [leg, bob]) = Scene::group(Style::Radio);
    net.say(leg, 0..10);
    let since = net.now;
    net.say(leg, 10..18);
    net.command(Command::Grant { channel: FIRE, leg, rank: NORMAL, since, echo: false });
    net.say(leg, 18..30);
    net.command(Command::Release { channel: FIRE });
    net.wait(500);

    assert_eq!(net.words_heard(bob), words(leg, 10..30));
    let heard = net.heard(bob);
    assert!(heard.array_windows().all(|[a, b]| b.at - a.at == 20 && step(a, b) == 160));
}

#[test]
fn a_repeated_grant_repeats_no_speech() {
    let (mut net, [leg, bob]) = Scene::group(Style::Radio);
    let grant = Command::Grant { channel: FIRE, leg, rank: NORMAL, since: net.now, echo: false };
    net.say(leg, 0..2);
    net.command(grant.clone());
    net.say(leg, 2..4);
    net.command(grant);
    net.wait(500);

    assert_eq!(net.words_heard(bob), words(leg, 0..4));
}

#[test]
fn a_member_who_answers_promptly_hears_the_start_and_a_late_one_joins_live() {
    let (mut net, [alice]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..20);
    let prompt = net.join(PHONE, FIRE);
    net.say(alice, 20..40);
    let late = net.join(PHONE, FIRE);
    net.say(alice, 40..50);
    net.wait(1000);

    assert_eq!(net.words_heard(prompt), words(alice, 0..50));
    assert_eq!(net.words_heard(late), words(alice, 40..50));
}

#[test]
fn switching_away_and_back_repeats_nothing() {
    let (mut net, [alice, bob]) = Scene::group(Style::Radio);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..5);
    net.listen(bob, POLICE);
    net.say(alice, 5..8);
    assert_eq!(net.words_heard(bob), words(alice, 0..5));
    net.listen(bob, FIRE);
    net.wait(200);

    assert_eq!(net.words_heard(bob), words(alice, 0..8));
}

/// Alice has said ten words on [`FIRE`], and Bob, who came late, has heard five.
fn lagging() -> (Scene, [LegId; 3]) {
    let mut net = Scene::new();
    let (alice, carol) = (net.join(PHONE, POLICE), net.join(PHONE, POLICE));
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..5);
    let bob = net.join(PHONE, FIRE);
    net.say(alice, 5..10);
    assert_eq!(net.words_heard(bob), words(alice, 0..5));
    (net, [alice, bob, carol])
}

#[test]
fn a_cut_drops_what_is_unsent_and_all_that_follows() {
    let (mut net, [alice, bob, _]) = lagging();
    net.command(Command::Cut { channel: FIRE });
    net.say(alice, 10..20);

    assert_eq!(net.words_heard(bob), words(alice, 0..5));
    assert_eq!(net.dropped(Dropped::Cut), 5);
}

#[test]
fn the_last_word_survives_the_talker_hanging_up_and_the_listener_moving_on() {
    let (mut net, [alice, bob, carol]) = lagging();
    net.close(alice);
    net.grant(carol, POLICE, NORMAL);
    net.listen(bob, POLICE);
    net.say(carol, 0..5);
    net.wait(500);

    assert_eq!(net.words_heard(bob), [words(alice, 0..10), words(carol, 0..5)].concat());
}

#[test]
fn an_emergency_does_not_wait_for_the_end_of_a_released_burst() {
    for channel in [FIRE, POLICE] {
        let (mut net, [alice, bob, carol]) = lagging();
        net.command(Command::Release { channel: FIRE });
        net.grant(carol, channel, EMERGENCY);
        net.listen(bob, channel);
        let raised = net.ms();
        net.say(carol, 0..5);

        assert_eq!(net.words_heard(bob), [words(alice, 0..5), words(carol, 0..5)].concat());
        assert_eq!(net.time_of(bob, (carol, 0)), raised);
    }
}

#[test]
fn a_leg_on_hold_gets_nothing_and_resumes_the_same_stream_live() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..2);
    net.update(bob, |spec| spec.may_send = false);
    net.say(alice, 2..12);
    net.update(bob, |spec| spec.may_send = true);
    net.say(alice, 12..14);

    assert_eq!(net.words_heard(bob), [words(alice, 0..2), words(alice, 12..14)].concat());
    assert_eq!(steps(&net.heard(bob)), [160, 11 * 160, 160]);
}

#[test]
fn a_talker_is_reported_at_once_and_then_four_times_a_second() {
    let (mut net, [leg]) = Scene::group(Style::Radio);
    net.grant(leg, FIRE, NORMAL);
    let at = net.now;
    net.say(leg, 0..50);

    assert_eq!(net.events[0], Event::Audio { leg, at });
    assert_eq!(net.events.len(), 4);
}

#[test]
fn a_radio_that_goes_on_after_its_release_is_reported_but_not_for_packets_in_flight() {
    let (mut net, [leg]) = Scene::group(Style::Radio);
    let phone = net.join(PHONE, FIRE);
    net.grant(leg, FIRE, NORMAL);
    net.command(Command::Release { channel: FIRE });
    net.say(leg, 0..15);
    assert_eq!(net.events, []);
    net.say(leg, 15..100);
    net.say(phone, 0..100);

    assert_eq!(net.events, [Event::Unpermitted { leg }, Event::Unpermitted { leg }]);
}

#[test]
fn a_relay_whose_legs_have_all_gone_has_nothing_left_to_do() {
    let (mut net, legs) = lagging();
    legs.into_iter().for_each(|leg| net.close(leg));
    net.wait(2000);

    assert_eq!(net.relay.next_timeout(), None);
}
