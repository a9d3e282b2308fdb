//! Floor control for MCPTT clients (TS 24.380).

use super::rig::*;

const REQUEST: u8 = 0;
const RELEASE_AND_ACK: u8 = 20;
const POSITION_REQUEST: u8 = 8;

const PRIORITY: u8 = 0;
const DURATION: u8 = 1;
const SEQUENCE: u8 = 8;
const SOURCE: u8 = 10;
const TRACK_INFO: u8 = 11;
const INDICATOR: u8 = 13;

/// Three radios in a call, with the repeats of Floor Idle over.
fn call(settings: &str) -> Scene {
    let mut net = Scene::new(settings).radios(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.wait(10_000);
    net.forget();
    net
}

#[test]
fn a_burst_is_granted_announced_and_released() {
    let mut net = call("");
    net.press("alice");
    let granted = net.floor_packets("alice").remove(0);
    assert_eq!((granted.number(DURATION), granted.number(INDICATOR)), (30, 0x8400));

    net.speak(["alice", "bob"]);
    net.release("alice");
    assert_eq!(net.heard_by("carol"), ["alice"]);
    assert_eq!(net.told("alice"), ["idle"]);
    let [taken, idle] = &net.floor_packets("carol")[..] else { panic!() };
    assert_eq!([taken.to_string(), idle.to_string()], ["taken by alice", "idle"]);
    assert_eq!(idle.number(SEQUENCE), taken.number(SEQUENCE) + 1);
}

#[test]
fn floor_idle_is_sent_ten_times_a_second_apart() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.dial("alice", "fire");
    net.wait(2500);
    assert_eq!(net.told("bob"), ["idle"; 3]);
    net.wait(20_000);
    assert_eq!(net.told("bob"), ["idle"; 7]);
}

#[test]
fn requests_queue_by_priority_and_the_head_is_granted_with_no_idle_between() {
    let mut net = call("user.carol.priority = 9");
    ["alice", "bob", "carol"].into_iter().for_each(|who| net.press(who));
    net.send_floor("bob", POSITION_REQUEST, &[]);
    assert_eq!(net.told("bob"), ["taken by alice", "queued 1", "queued 2"]);

    net.release("alice");
    assert_eq!(net.told("carol"), ["taken by alice", "queued 1", "granted"]);
    assert_eq!(net.told("alice"), ["granted", "taken by carol"]);
    net.send_floor("alice", POSITION_REQUEST, &[]);
    assert_eq!(net.told("alice"), ["queued 254"]);
}

#[test]
fn top_of_queue_goes_before_a_higher_priority() {
    let mut net = call("user.bob.priority = 9\nuser.carol.top-of-queue = true");
    ["alice", "bob", "carol"].into_iter().for_each(|who| net.press(who));
    assert_eq!(net.told("carol"), ["taken by alice", "queued 1"]);
}

#[test]
fn a_grant_from_the_queue_is_repeated_until_audio_comes() {
    let mut net = call("");
    ["alice", "bob", "carol"].into_iter().for_each(|who| net.press(who));
    net.forget();

    net.release("alice");
    net.wait(3900);
    assert_eq!(net.told("bob"), ["granted"; 3]);
    net.forget();
    net.speak_for(3000, &["carol"]);
    assert_eq!(net.told("carol"), NOTHING);
}

#[test]
fn a_client_that_cannot_queue_is_denied_and_so_is_one_that_finds_the_queue_full() {
    let mut net = call("floor.queue-depth = 0");
    net.send_in_call("bob", reinvite().floor(""));
    ["alice", "bob", "carol"].into_iter().for_each(|who| net.press(who));
    assert_eq!(net.told("bob"), ["taken by alice", "deny 1"]);
    assert_eq!(net.told("carol"), ["taken by alice", "deny 7"]);
}

#[test]
fn a_release_that_asks_for_an_ack_gets_that_first() {
    let mut net = call("");
    net.press("alice");
    net.send_floor("alice", RELEASE_AND_ACK, &[]);

    let packets = net.floor_packets("alice");
    assert_eq!(
        packets.iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["granted", "ack 4", "idle"]
    );
    assert_eq!(packets[1].number(SOURCE), 2);
}

#[test]
fn a_release_from_a_client_without_the_floor_is_answered_with_how_the_floor_stands() {
    let mut net = call("");
    net.release("bob");
    assert_eq!(net.told("bob"), ["idle"]);

    net.press("alice");
    net.press("bob");
    net.release("bob");
    assert_eq!(net.told("bob"), ["taken by alice", "queued 1", "taken by alice"]);
    net.release("alice");
    assert_eq!(net.told("bob"), ["idle"]);
}

#[test]
fn a_repeated_request_is_granted_what_is_left() {
    let mut net = call("");
    net.press("alice");
    net.speak_for(5000, &["alice"]);
    net.press("alice");

    assert_eq!(net.floor_packets("alice")[1].number(DURATION), 25);
    assert_eq!(net.told("bob"), ["taken by alice"]);
}

#[test]
fn a_talker_who_sends_nothing_for_four_seconds_loses_the_floor() {
    let mut net = call("");
    net.press("alice");
    net.wait(3999);
    assert_eq!(net.told("alice"), ["granted"]);
    net.wait(1);
    assert_eq!(net.told("alice"), ["idle"]);
}

#[test]
fn a_talker_who_overruns_is_revoked_heard_through_the_grace_and_must_then_wait() {
    let mut net = call("floor = { talk-limit = 2, retry-after = 5 }");
    net.press("alice");
    net.speak_for(4900, &["alice"]);
    assert_eq!(net.told("alice"), ["granted", "revoke 2", "revoke 2", "revoke 2"]);
    assert_eq!(net.words("bob").len(), 245);

    net.wait(200);
    net.press("alice");
    assert_eq!(net.told("alice"), ["idle", "deny 4"]);
}

#[test]
fn audio_without_the_floor_is_dropped_and_revoked_until_the_client_lets_go() {
    let mut net = call("");
    net.speak_for(2500, &["bob"]);
    assert_eq!(net.told("bob"), ["revoke 3"; 3]);

    net.release("bob");
    net.wait(500);
    assert_eq!(net.told("bob"), ["idle"]);
    assert_eq!(net.heard_by("carol"), NOTHING);
}

#[test]
fn the_override_right_cuts_off_a_lower_priority_unless_the_client_asks_for_less() {
    let mut net =
        call(r#"user = { alice.priority = 5, bob = { priority = 9, rights = ["override"] } }"#);
    net.press("alice");
    net.send_floor("bob", REQUEST, &[PRIORITY, 2, 3, 0]);
    assert_eq!(net.told("bob"), ["taken by alice", "queued 1"]);

    net.send_floor("bob", REQUEST, &[PRIORITY, 2, 200, 0]);
    assert_eq!(net.told("alice"), ["granted", "revoke 4", "taken by bob"]);
    assert_eq!(net.floor_packets("bob")[0].field(PRIORITY), [9, 0]);
}

#[test]
fn track_info_and_the_chosen_ssrc_come_back() {
    let mut net = call("");
    net.send_in_call("bob", reinvite().floor("mc_floor_ssrc=77"));
    let track = [1, 4, b'c', b'r', b'e', b'w', 1, 2, 3, 4];
    net.send_floor("bob", REQUEST, &[&[TRACK_INFO, 10], &track[..]].concat());

    let granted = net.floor_packets("bob").remove(0);
    assert_eq!((granted.ssrc, granted.field(TRACK_INFO)), (77, &track[..]));
}

#[test]
fn an_implicit_request_is_granted_in_the_answer() {
    let mut net = Scene::new("user.alice.priority = 5").radios(["alice", "bob"]);
    let offer = "mc_queueing;mc_priority=7;mc_granted;mc_implicit_request";
    let ok = net.send("alice", group_call("fire").floor(offer)).last();
    let (terms, ssrc) = ok.sdp("a=fmtp:MCPTT ").split_once(";mc_ssrc=").unwrap();
    assert_eq!(terms, "mc_queueing;mc_priority=5;mc_granted;mc_implicit_request");
    assert!(ssrc.parse::<u32>().is_ok());

    net.speak(["alice"]);
    assert_eq!(net.told("bob"), ["taken by alice"]);
    assert_eq!(net.words("bob").len(), 20);
}

#[test]
fn an_implicit_request_that_meets_a_talker_is_queued_or_told_who_talks() {
    let mut net = Scene::new("").radios(["alice", "bob/first"]);
    net.dial("alice", "fire");
    net.press("alice");
    for (who, offer, told) in [
        ("bob", "mc_queueing;mc_granted;mc_implicit_request", &["queued 1", "taken by alice"][..]),
        ("carol", "mc_granted;mc_implicit_request", &["taken by alice"]),
    ] {
        net.plug_in(Device::radio(who));
        let ok = net.send(who, group_call("fire").floor(offer)).last();
        assert!(!ok.sdp("a=fmtp:MCPTT ").contains("mc_granted"));
        assert_eq!(net.told(who), told);
    }
}

#[test]
fn an_implicit_request_does_not_count_on_joining_a_running_chat() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).radios(["alice", "bob"]);
    net.send("alice", session("chat", "fire"));
    let ok = net.send("bob", session("chat", "fire").floor("mc_implicit_request")).last();
    assert_eq!((ok.status, ok.sdp("a=fmtp:MCPTT ")), (200, ""));
    assert_eq!(net.told("bob"), ["idle"]);
}

#[test]
fn a_client_that_names_no_ssrc_keeps_the_one_it_was_given_through_every_upgrade() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let offer = "mc_queueing;mc_granted;mc_implicit_request";
    let given = |ok: Sip| ok.sdp("a=fmtp:MCPTT ").split_once("mc_ssrc=").unwrap().1.to_owned();
    let first = given(net.send("alice", group_call("fire").floor(offer)).last());
    for upgrade in [reinvite().peril(), reinvite().emergency()] {
        assert_eq!(given(net.send_in_call("alice", upgrade.floor(offer)).last()), first);
    }
}
