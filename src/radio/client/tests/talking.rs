use pressel_mcptt::floor::{Message, Packet, QueuePosition, RevokeCause, Source};
use pressel_sip::Method;

use super::scene::{FIRST, SECOND, Scene, granted, server};

/// 20 ms of A-law.
fn rtp(marker: bool, sequence: u8) -> Vec<u8> {
    [vec![0x80, u8::from(marker) << 7 | 8, 0, sequence, 0, 0, 0, 0, 0, 0, 0, 9], vec![0xd5; 160]]
        .concat()
}

#[test]
fn speech_is_paced_at_20_ms_in_the_codec_and_ssrc_that_the_server_chose() {
    let (mut scene, _) = Scene::talking();
    scene.pass(999);

    let headers: Vec<_> = scene.rtp.iter().map(|(_, packet)| &packet.header).collect();
    assert_eq!(headers.len(), 50);
    assert!(headers[0].marker);
    for pair in headers.windows(2) {
        assert_eq!((pair[1].marker, pair[1].payload_type, pair[1].ssrc), (false, 8, 77));
        assert_eq!(pair[1].timestamp.wrapping_sub(pair[0].timestamp), 160);
        assert_eq!(pair[1].sequence_number.wrapping_sub(pair[0].sequence_number), 1);
    }
}

#[test]
fn a_revoke_stops_the_microphone_at_once() {
    let (mut scene, _) = Scene::talking();
    scene.floor(
        FIRST,
        Message::Revoke {
            cause: RevokeCause::Preempted,
            phrase: None,
            track: None,
            indicator: None,
        },
    );
    scene.taken(FIRST, "bob");
    scene.pass(2000);

    assert!(scene.rtp.is_empty());
    assert!(matches!(scene.floor_sent()[..], [Message::Release { .. }]));
    assert_eq!(scene.shown(), ["floor revoked on fire: pre-empted", "bob is talking on fire"]);
}

#[test]
fn a_talker_whose_revoke_was_lost_stops_when_another_is_named() {
    let (mut scene, _) = Scene::talking();
    scene.taken(FIRST, "bob");
    scene.pass(100);
    assert!(scene.rtp.is_empty());
}

#[test]
fn an_unanswered_request_is_sent_three_times_and_then_withdrawn() {
    let (mut scene, _) = Scene::in_call();
    scene.user("talk");
    scene.pass(10_000);

    assert_eq!(
        scene.floor_sent().iter().map(Message::subtype).collect::<Vec<_>>(),
        [0, 0, 0, 4, 4, 4]
    );
    assert_eq!(scene.shown(), ["floor request unanswered on fire"]);
}

#[test]
fn a_queued_radio_checks_its_place_and_acknowledges_its_grant() {
    let (mut scene, _) = Scene::in_call();
    scene.user("talk");
    let position = QueuePosition::Place(2);
    scene.floor(
        FIRST,
        Message::QueuePositionInfo { position, priority: 0, track: None, indicator: None },
    );
    scene.pass(5500);
    scene.media(
        FIRST.floor,
        server(20002),
        &Packet { ssrc: 1, wants_ack: true, message: granted() }.encode(),
    );

    assert_eq!(scene.floor_sent().iter().map(Message::subtype).collect::<Vec<_>>(), [0, 8, 8, 10]);
    assert_eq!(scene.shown(), ["floor queued on fire, place 2", "floor granted on fire"]);
}

#[test]
fn a_grant_that_nobody_asked_for_opens_no_microphone() {
    let (mut scene, _) = Scene::in_call();
    scene.grant(FIRST);
    scene.pass(100);
    assert!(scene.rtp.is_empty());
    assert!(matches!(scene.floor_sent()[..], [Message::Release { .. }]));
}

#[test]
fn a_grant_that_overtakes_the_answer_counts_but_a_strangers_does_not() {
    for (source, shown) in [(server(20002), "floor granted on fire"), (server(9), "joined fire")] {
        let mut scene = Scene::registered();
        scene.user("call fire talk");
        scene.media(FIRST.floor, source, &Packet::new(1, granted()).encode());
        let invite = scene.request(Method::Invite);
        scene.accept(&invite);
        assert_eq!(scene.shown().last().unwrap(), shown);
    }
}

#[test]
fn a_radio_talks_on_one_call_while_it_hears_another() {
    let (mut scene, _) = Scene::in_call();
    scene.user("call ems talk");
    let invite = scene.request(Method::Invite);
    scene.accept(&invite);
    scene.grant(SECOND);
    scene.shown();

    scene.media(FIRST.audio, server(20000), &rtp(true, 1));
    scene.taken(FIRST, "bob");
    for late_or_not in [2, 2, 1] {
        scene.media(FIRST.audio, server(20000), &rtp(false, late_or_not));
    }
    scene.pass(50);
    let heard = "160 samples on fire";
    assert_eq!(scene.shown(), [heard, "bob is talking on fire", "hearing bob on fire", heard]);
    assert_eq!(scene.rtp.iter().map(|(port, _)| *port).collect::<Vec<_>>(), [SECOND.audio; 3]);

    scene.user("select fire");
    assert_eq!(scene.shown(), ["floor released on ems"]);
}

#[test]
fn a_release_is_repeated_only_until_it_is_acknowledged() {
    let (mut scene, _) = Scene::talking();
    scene.user("release");
    let message = scene.floor_sent().remove(0);
    let ack = Packet { ssrc: 1, wants_ack: true, message }.ack(Source::ControllingFunction);
    scene.floor(FIRST, ack.unwrap());
    scene.pass(2000);
    assert_eq!(scene.floor_sent(), []);
}
