//! What a plain phone gets besides speech.

use pressel_media::*;
use rtc_rtcp::receiver_report::ReceiverReport;
use rtc_rtcp::source_description::SourceDescription;

use crate::scene::*;

fn count(net: &Scene, leg: LegId, kind: fn(&Heard) -> bool) -> usize {
    net.heard(leg).iter().filter(|heard| kind(heard)).count()
}

#[test]
fn a_tone_is_paced_and_followed_by_silence() {
    let (mut net, [alice]) = Scene::group(PHONE);
    net.tone(alice, Tone::Granted);
    net.wait(1000);

    let heard = net.heard(alice);
    assert!(heard[..5].iter().all(Heard::is_tone) && heard[5..].iter().all(Heard::is_silence));
    assert_eq!(heard.len(), 15);
    assert!(heard.array_windows().all(|[a, b]| b.at - a.at == 20 && step(a, b) == 160));
}

#[test]
fn the_emergency_tone_costs_a_phone_no_speech_and_a_radio_no_time() {
    let (mut net, [alice, phone]) = Scene::group(PHONE);
    let radio = net.join(Style::Radio, FIRE);
    net.grant(alice, FIRE, EMERGENCY);
    net.tone(phone, Tone::Emergency);
    net.tone(radio, Tone::Emergency);
    net.say(alice, 0..30);
    net.wait(500);

    assert_eq!(net.words_heard(phone), words(alice, 0..30));
    assert_eq!((net.time_of(phone, (alice, 0)), net.time_of(radio, (alice, 0))), (240, 0));
    assert!(steps(&net.heard(phone)).iter().all(|step| *step == 160));
    assert_eq!(net.heard(radio).len(), 30);
}

#[test]
fn a_phone_catches_up_in_the_talkers_next_pause() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..5);
    net.tone(bob, Tone::Denied);
    net.say(alice, 5..20);
    net.play(alice, &SILENCE, 25);
    let resumed = net.ms();
    net.say(alice, 20..25);

    assert_eq!(net.words_heard(bob), words(alice, 0..25));
    assert_eq!(net.time_of(bob, (alice, 20)), resumed);
    assert!(steps(&net.heard(bob)).iter().all(|step| *step == 160));
}

#[test]
fn a_phone_catches_up_when_the_talker_sends_nothing_in_a_pause() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.tone(bob, Tone::Denied);
    net.say(alice, 0..10);
    net.wait(600);
    net.say(alice, 10..12);

    let heard = net.heard(bob);
    assert_eq!(net.time_of(bob, (alice, 10)), 800);
    assert_eq!(step(&heard[0], heard.last().unwrap()), 820 * 8);
}

#[test]
fn a_storm_of_tones_is_bounded_and_costs_no_speech() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    for number in 0..100 {
        for tone in [Tone::Denied, Tone::Queued, Tone::Peril, Tone::AllClear] {
            net.tone(bob, tone);
        }
        net.say(alice, number..number + 1);
    }
    net.command(Command::Release { channel: FIRE });
    net.wait(1900);

    assert_eq!(net.words_heard(bob), words(alice, 0..100));
    assert!(net.time_of(bob, (alice, 99)) < 3000);
    assert!(count(&net, bob, Heard::is_tone) <= 7 * 12);
}

#[test]
fn silence_pushes_the_last_word_through_a_phones_buffer() {
    let (mut net, [alice, bob]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..3);
    net.command(Command::Release { channel: FIRE });
    net.wait(1000);

    assert_eq!(count(&net, bob, Heard::is_silence), 10);
    assert_eq!(steps(&net.heard(bob)), [160; 12]);
}

#[test]
fn new_speech_interrupts_trailing_silence_at_once() {
    let (mut net, [alice, bob, carol]) = Scene::group(PHONE);
    net.grant(alice, FIRE, NORMAL);
    net.say(alice, 0..3);
    net.command(Command::Release { channel: FIRE });
    net.wait(47);
    net.grant(bob, FIRE, NORMAL);
    net.say(bob, 0..10);

    assert_eq!(net.time_of(carol, (bob, 0)), 107);
    assert_eq!(count(&net, carol, Heard::is_silence), 3);
}

#[test]
fn idle_legs_are_kept_alive_every_five_seconds_and_not_all_at_once() {
    let (mut net, phones) = Scene::group::<200>(PHONE);
    let radio = net.join(Style::Radio, FIRE);
    net.wait(35_000);

    let never_quiet = |times: Vec<u64>| {
        [&[0], &times[..], &[35_000]].concat().array_windows().all(|[a, b]| b - a <= 5000)
    };
    let reports = |leg| {
        let to = (direct(leg).signalling_ip, 4001).into();
        net.sent.iter().filter(move |out| out.to == to)
    };
    for leg in phones {
        assert!(never_quiet(net.heard(leg).iter().map(|heard| heard.at).collect()));
        assert!(never_quiet(reports(leg).map(|out| out.at).collect()));
    }
    assert!(net.heard(radio).is_empty());
    assert!(never_quiet(reports(radio).map(|out| out.at).collect()));
    assert!(net.sent.chunk_by(|a, b| a.at == b.at).all(|tick| tick.len() <= 32));

    let report = reports(radio).next().unwrap();
    let packets = rtc_rtcp::packet::unmarshal(&mut &report.bytes[..]).unwrap();
    let ssrc = net.specs[&radio].ssrc;
    assert_eq!(report.local_port, net.specs[&radio].local.audio + 1);
    assert_eq!(packets[0].as_any().downcast_ref::<ReceiverReport>().unwrap().ssrc, ssrc);
    let description = packets[1].as_any().downcast_ref::<SourceDescription>().unwrap();
    assert_eq!(description.chunks[0].items[0].text, format!("{ssrc:08x}"));
}
