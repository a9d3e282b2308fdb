//! `pressel demo`, and `pressel radio` against `pressel serve`: the server's MCPTT side, end to end.

use serde_json::{Value, json};

use crate::rig::radio::{FloorCapture, Radio, Recording, note};
use crate::rig::{Process, Server, eventually, pressel, users};

const CREW: [&str; 3] = ["alice", "bob", "carol"];

/// A `[[group]]` table. Lines that follow belong to it.
fn group(name: &str, members: &[&str]) -> String {
    format!("[[group]]\nname = {name:?}\nmembers = {members:?}\n")
}

fn fire() -> Server {
    Server::start(&(users(&CREW) + &group("fire", &CREW)))
}

/// The crew's radios, all in the call of the group fire.
fn crew_in_call(server: &Server, transport: &str) -> [Radio; 3] {
    let crew = CREW.map(|user| Radio::with(server, transport, user, &[]));
    crew[0].does("call fire", "joined fire");
    crew.iter().for_each(|radio| _ = radio.shows("floor idle on fire"));
    crew
}

#[test]
fn the_demo_records_bob_then_all_of_alice_then_bob_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = Process::start("demo", pressel(folder.path()).arg("demo"));
    assert!(demo.finish().success());
    demo.wait_for(&["ms", "bob", "floor revoked on fire: pre-empted"]);
    demo.wait_for(&["ms", "everyone", "EMERGENCY on fire, raised by alice"]);
    demo.wait_for(&["ms", "everyone", "emergency over on fire, cancelled by alice"]);

    // Bob hums between 110 and 165 Hz, and alice no lower than 250.
    let turns = Recording::read(&folder.path().join("demo.wav")).turns(|moment| {
        let [low, high] = [100..170, 250..400].map(|band| moment.level(band.step_by(10)));
        if low > 0.3 * high { "bob" } else { "alice" }
    });
    let [("bob", report), ("alice", emergency), ("bob", _)] = turns[..] else {
        panic!("{turns:?}")
    };
    assert!(report < 8.0, "bob got through his nine seconds: {turns:?}");
    assert!(emergency > 2.2, "alice's two and a half seconds were cut: {turns:?}");
}

#[test]
fn a_listener_records_each_talkers_file_in_turn_and_nothing_of_the_one_who_waits() {
    let server = fire();
    let mut carol = Radio::on(&server, "carol");
    let alice = Radio::with(&server, "udp", "alice", &["--mic", &note(&server, 500, 25)]);
    let bob = Radio::with(&server, "udp", "bob", &["--mic", &note(&server, 900, 1)]);

    alice.does("call fire talk", "floor granted on fire");
    carol.shows("hearing alice on fire");
    bob.shows("hearing alice on fire");
    bob.does("talk", "floor queued on fire, place 1");
    let state = server.api("groups/fire", "carol");
    assert_eq!((&state["talker"], &state["queue"]), (&json!("alice"), &json!(["bob"])));
    alice.does("wait 1\nrelease", "hearing bob on fire");
    bob.shows("floor released on fire");
    carol.shows("floor idle on fire");

    let turns = carol.switch_off().turns(|moment| [500, 900].map(|it| moment.level([it]) > 1000.0));
    let [([true, false], _), ([false, true], of_bob)] = turns[..] else { panic!("{turns:?}") };
    assert!(of_bob > 0.7, "{turns:?}");
}

fn an_emergency_cuts_off_a_talker_and_is_cancelled(transport: &str) {
    let server = fire();
    let [alice, bob, carol] = crew_in_call(&server, transport);
    alice.does("talk", "floor granted on fire");
    carol.shows("hearing alice on fire");

    bob.does("emergency", "floor granted on fire");
    alice.shows("floor revoked on fire: pre-empted");
    carol.shows("hearing bob on fire");
    for radio in [&alice, &bob, &carol] {
        radio.shows("EMERGENCY on fire, raised by bob");
    }
    let state = server.api("groups/fire", "carol");
    assert_eq!((&state["condition"], &state["initiators"]), (&json!("emergency"), &json!(["bob"])));
    carol.does("cancel\nexpect refused", "cancel on fire refused: 403");

    bob.does("release\ncancel", "emergency state off");
    for radio in [&alice, &bob, &carol] {
        radio.shows("emergency over on fire, cancelled by bob");
    }
    assert_eq!(server.api("groups/fire", "carol")["condition"], "normal");
    alice.does("talk", "floor granted on fire");
}

#[test]
fn an_emergency_cuts_off_a_talker_and_is_cancelled_over_udp() {
    an_emergency_cuts_off_a_talker_and_is_cancelled("udp");
}

#[test]
fn an_emergency_cuts_off_a_talker_and_is_cancelled_over_tcp() {
    an_emergency_cuts_off_a_talker_and_is_cancelled("tcp");
}

#[test]
fn a_dispatchers_cancel_leaves_the_radio_in_its_emergency_state() {
    let rights = "rights = [\"cancel-any\"]\n";
    let server = Server::start(&(users(&CREW) + rights + &group("fire", &CREW)));
    let [alice, bob, carol] = crew_in_call(&server, "udp");
    alice.does("emergency", "floor granted");
    carol.shows("EMERGENCY on fire");
    alice.does("release", "floor idle");

    carol.does("cancel", "emergency over on fire, cancelled by carol");
    alice.shows("emergency over on fire, cancelled by carol");
    bob.shows("emergency over on fire, cancelled by carol");
    alice.does("talk", "floor granted");
    bob.shows_again(2, "EMERGENCY on fire, raised by alice");
    assert_eq!(alice.times_shown("emergency state off"), 0);
    alice.does("cancel", "emergency state off");
}

#[test]
fn a_radio_on_tcp_finds_a_restarted_server_and_its_emergency_still_standing() {
    let mut server = fire();
    let alice = Radio::with(&server, "tcp", "alice", &[]);
    alice.does("emergency fire", "EMERGENCY on fire");
    // A slow disk is not waited for, and says so by the server's health.
    assert!(eventually(|| server.health().is_ok()));
    server.crash_and_restart();
    alice.shows("registration lost");
    alice.shows_again(2, "registered");
    alice.shows_again(2, "joined fire");

    Radio::on(&server, "bob").shows("EMERGENCY on fire, raised by alice");
    alice.does("cancel", "emergency cancel accepted on fire");
    assert_eq!(server.api("groups/fire", "bob")["condition"], "normal");
}

#[test]
fn of_two_calls_a_radio_hears_as_many_as_its_n4_and_joins_as_many_as_its_n6() {
    let config = users(&["alice", "bob", "all", "n4", "n6"])
        + "max-calls = 1\n"
        + &group("fire", &["alice", "all", "n4", "n6"])
        + &group("ems", &["bob", "all", "n4", "n6"])
        + "priority = 5\n";
    let server = Server::start(&config);
    let [mut all, n6] = ["all", "n6"].map(|user| Radio::on(&server, user));
    let mut n4 = Radio::with(&server, "udp", "n4", &["--max-bursts", "1"]);
    let alice = Radio::with(&server, "udp", "alice", &["--mic", &note(&server, 500, 25)]);
    let bob = Radio::with(&server, "udp", "bob", &["--mic", &note(&server, 900, 2)]);

    alice.does("call fire talk", "floor granted");
    [&all, &n4, &n6].iter().for_each(|radio| _ = radio.shows("hearing alice on fire"));
    bob.does("wait 0.5\ncall ems talk", "floor granted");
    [&all, &n4, &n6].iter().for_each(|radio| _ = radio.shows("hearing bob on ems"));
    n6.shows("left fire: pre-empted by a higher call");
    n4.shows_again(2, "hearing alice on fire");
    alice.does("wait 0.5\nrelease", "floor idle");

    let heard = |radio: &mut Radio| {
        let turns =
            radio.switch_off().turns(|it| [500, 900].map(|hertz| it.level([hertz]) > 1000.0));
        turns.into_iter().map(|(voices, _)| voices).collect::<Vec<_>>()
    };
    let (only_alice, only_bob, both) = ([true, false], [false, true], [true, true]);
    assert_eq!(heard(&mut n4), [only_alice, only_bob, only_alice]);
    assert!(heard(&mut all).contains(&both));
}

#[test]
fn a_private_call_with_floor_control_is_answered_by_itself_and_taken_in_turns() {
    let server = fire();
    let [alice, bob, mut carol] = CREW.map(|user| Radio::on(&server, user));
    alice.does("private bob talk auto", "floor granted on the call with bob");
    bob.shows("hearing alice on the call with alice");
    bob.does("talk", "floor queued");
    alice.does("release", "hearing bob on the call with bob");
    bob.does("hangup", "left the call with alice");
    alice.shows("left the call with bob: the call ended");
    assert_eq!(carol.switch_off().turns(|_| "someone"), []);
}

#[test]
fn a_duplex_call_rings_until_it_is_declined_or_answered_and_can_become_an_emergency() {
    let server = fire();
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(&server, user));
    alice.does("private bob duplex manual\nexpect refused", "ringing bob");
    bob.shows("incoming call from alice");
    bob.does("hangup", "left the call with alice");
    alice.shows("480 Temporarily Unavailable (110 user declined");

    alice.does("private bob duplex manual", "ringing bob");
    bob.shows_again(2, "incoming call from alice");
    bob.does("answer", "hearing alice");
    alice.shows("hearing bob");
    alice.does("emergency", "EMERGENCY on the call with bob");
    bob.shows("EMERGENCY on the call with alice, raised by alice");
}

#[test]
fn an_alert_tells_the_group_once_where_its_sender_is_and_makes_her_next_words_an_emergency() {
    let server = fire();
    let bob = Radio::with(&server, "udp", "bob", &["--json"]);
    let alice = Radio::with(&server, "udp", "alice", &["--position", "-33.4489:-70.6693"]);
    alice.does("select fire\nalert", "alert received by the server");
    let alert: Value = serde_json::from_str(&bob.shows("ALERT")).unwrap();
    assert_eq!([&alert["event"], &alert["from"], &alert["group"]], ["alert", "alice", "fire"]);
    assert_eq!(alert["text"], "ALERT from alice to fire, at -33.4489:-70.6693");

    alice.does("talk", "EMERGENCY on fire, raised by alice");
    bob.shows("hearing alice on fire");
    alice.does("cancel", "alert cancel received by the server");
    bob.shows("alert from alice cancelled");
    bob.shows("emergency over on fire");
    assert_eq!([alice.times_shown("ALERT"), bob.times_shown("ALERT")], [0, 1]);
}

#[test]
fn a_broadcast_reaches_only_its_area_and_ends_with_its_last_word() {
    let config = users(&["near", "far", "chief"])
        + "rights = [\"broadcast\"]\n"
        + &group("all", &["near", "far", "chief"])
        + "kind = \"broadcast\"\n";
    let server = Server::start(&config);
    let [near, mut far, chief] = ["near", "far", "chief"].map(|user| Radio::on(&server, user));
    // A script goes on only when its last request has been answered.
    near.does("position 48.858:2.294\nselect all", "selected all");
    far.does("position 48.9:2.294\nselect all", "selected all");

    for (nth, area) in [(1, "48.86:2.29:1000"), (2, "48.8:2.2/48.87:2.2/48.87:2.4/48.8:2.4")] {
        chief.does(&format!("broadcast all {area}"), "floor granted on all");
        near.shows_again(nth, "hearing chief on all");
        near.does("talk", "floor denied on all: you may only listen");
        chief.does("release", "left all: your broadcast is over");
        near.shows_again(nth, "left all: the call ended");
    }
    far.switch_off();
    assert_eq!(far.times_shown("joined"), 0);
}

#[test]
fn a_broadcast_into_a_running_call_has_no_echo_and_gives_the_floor_back() {
    let rights = "rights = [\"broadcast\"]\n";
    let server = Server::start(&(users(&CREW) + rights + &group("fire", &CREW)));
    let [alice, _bob, carol] = crew_in_call(&server, "udp");
    carol.does("broadcast fire", "floor granted");
    alice.shows("hearing carol");
    carol.does("release", "your broadcast is over");
    assert!(eventually(|| server.api("groups/fire", "bob")["talker"].is_null()));
    carol.does("select fire\ntalk", "floor granted");
    carol.does("release", "floor idle");
    alice.does("talk", "floor granted");
    carol.shows("hearing alice");
    assert_eq!(carol.times_shown("hearing carol"), 0);
}

#[test]
fn only_a_radio_that_asks_for_texts_is_sent_them() {
    let server = fire();
    let bob = Radio::with(&server, "udp", "bob", &["--texts"]);
    let [alice, mut carol] = ["alice", "carol"].map(|user| Radio::on(&server, user));
    alice.does("emergency fire", "floor granted");
    bob.shows("message: EMERGENCY on fire, raised by alice");
    carol.shows("hearing alice");
    carol.switch_off();
    assert_eq!(carol.times_shown("message:"), 0);
}

#[test]
fn a_script_that_goes_wrong_fails_with_its_line_and_cause() {
    let server = fire();
    for (script, options, error) in [
        ("call fire\ntlak", &[][..], "drill:2: \"tlak\" is not a command. Did you mean \"talk\"?"),
        ("# a typo\ncall fier", &[], "drill:2: call to fier refused: 404"),
        (
            "expect bob is talking",
            &["--timeout", "0.1"],
            "drill:1: no event said \"bob is talking\"",
        ),
        ("", &["--password", "wrong"], "does not accept alice@ptt.test: 403"),
        ("", &["--mic", "drill"], "--mic drill must be a WAV file"),
    ] {
        std::fs::write(server.folder.path().join("drill"), script).unwrap();
        let mut command = Radio::command(&server, "udp", "alice");
        let mut radio = Process::start("alice", command.args(["--script", "drill"]).args(options));
        assert_eq!(radio.finish().code(), Some(1));
        radio.wait_for(&["pressel: ", error]);
    }
}

#[test]
fn tshark_reads_every_kind_of_floor_message_that_the_server_sends() {
    let server = Server::start(&(users(&CREW) + &group("fire", &CREW) + "kind = \"chat\"\n"));
    let capture = FloorCapture::start(&server);
    let [alice, bob, carol] = CREW.map(|user| Radio::on(&server, user));
    alice.does("call fire", "floor idle");
    alice.does("talk", "floor denied");
    bob.does("call fire", "floor idle");
    carol.does("call fire", "floor idle");
    alice.does("talk", "floor granted");
    bob.does("talk", "floor queued");
    carol.does("emergency", "floor granted");
    bob.does("release", "floor released");
    carol.does("release", "floor idle");

    // The indicator's bits: queueing, with a normal call or an emergency.
    let [normal, emergency] = [0x8400, 0x1400];
    let expected = [
        format!("subtype=5 indicator={normal}"),
        "subtype=3 deny=3".into(),
        format!("subtype=1 seconds=30 priority=0 indicator={normal}"),
        format!("subtype=2 talker=sip:alice@ptt.test may-request=1 indicator={normal}"),
        format!("subtype=9 place=1 indicator={normal}"),
        "subtype=6 revoke=4".into(),
        "subtype=10 source=2 of=4".into(),
        format!("subtype=1 seconds=30 priority=0 indicator={emergency}"),
        format!("subtype=2 talker=sip:carol@ptt.test may-request=1 indicator={emergency}"),
        format!("subtype=5 indicator={emergency}"),
    ];
    for message in expected.map(|fields| format!("name=MCPT {fields}")) {
        let seen = eventually(|| capture.messages().contains(&message));
        assert!(seen, "no {message} in {:#?}", capture.messages());
    }
    for message in capture.messages() {
        assert!(message.starts_with("name=MCPT") && !message.contains("fault="), "{message}");
    }
}
