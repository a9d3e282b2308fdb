//! Hearing a burst again: by asking, or for being late to an emergency.

use std::sync::Arc;
use std::time::Duration;

use pressel_arbiter::*;

use crate::scene::*;

const REFUSED: Verdict = Verdict::Refused(Request::Replay);

fn say(net: &mut Scene, name: Name, seconds: u64) {
    net.press(name);
    net.talk(name, seconds);
    net.release(name);
}

fn ask(net: &mut Scene, name: Name) {
    net.act(name, Input::Replay(net.leg(name)));
}

/// Whose burst the user's legs are hearing again, and from how many seconds into it.
fn replay_of(net: &Scene, name: Name) -> Option<(Name, u64)> {
    let leg =
        net.legs_of(name).into_iter().find(|&it| net.legs[&it].1 == Some(Source::Replay(it)))?;
    let (clip, from) = net.replays[&leg];
    Some((net.name(net.clips[&clip]), from.as_secs()))
}

fn hear_out(net: &mut Scene, name: Name, played: bool) {
    let leg = net.leg(name);
    let (clip, _) = net.replays.remove(&leg).expect("nothing is being replayed");
    net.act(name, Input::Replayed { leg, clip, played });
}

/// Alice has raised an emergency that Bob heard, and has spoken for 5 s. Carol and Dave are away.
fn mayday(change: impl FnOnce(Cast) -> Cast) -> Scene {
    let mut net = change(Cast::default().chat("fire", &["alice", "bob", "carol", "dave"])).start();
    net.join("fire", &["alice", "bob"]);
    net.raise("alice", Emergency);
    net.talk("alice", 5);
    net
}

#[test]
fn the_last_burst_is_played_to_the_asker_alone() {
    let mut net = Scene::fire(&["alice", "bob", "carol"], |cast| cast);
    say(&mut net, "carol", 1);
    say(&mut net, "alice", 1);

    ask(&mut net, "bob");

    assert_eq!(
        ["alice", "bob", "carol"].map(|it| replay_of(&net, it)),
        [None, Some(("alice", 0)), None]
    );
    assert_eq!((net.talker("fire"), net.clips.len()), (None, 1));
    hear_out(&mut net, "bob", true);
    assert_eq!(net.legs[&net.leg("bob")].1, Some(Source::Floor(net.group("fire").into())));
}

#[test]
fn a_press_with_no_audio_does_not_take_the_place_of_the_last_burst() {
    let mut net = Scene::fire(&["alice", "bob"], |cast| cast);
    say(&mut net, "alice", 1);
    say(&mut net, "bob", 0);

    ask(&mut net, "bob");

    assert_eq!((replay_of(&net, "bob"), net.clips.len()), (Some(("alice", 0)), 1));
}

#[test]
fn a_replay_is_refused_with_nothing_kept_and_while_someone_talks() {
    let mut net = Scene::fire(&["alice", "bob"], |cast| cast);
    ask(&mut net, "bob");
    assert_eq!(net.verdict("bob"), (REFUSED, Rule::NothingToReplay));

    say(&mut net, "alice", 1);
    ask(&mut net, "bob");
    hear_out(&mut net, "bob", false);
    assert_eq!(net.verdict("bob"), (REFUSED, Rule::NothingToReplay));

    net.press("alice");
    ask(&mut net, "bob");
    assert_eq!(
        (net.verdict("bob"), net.heard_by("bob")),
        ((REFUSED, Rule::LiveSpeech), vec!["alice"])
    );
}

#[test]
fn live_speech_in_any_of_the_askers_groups_interrupts_for_good() {
    for talker in ["alice", "bob", "erin"] {
        let mut net = Scene::fire(&["alice", "bob"], |cast| cast.chat("ems", &["bob", "erin"]));
        net.dial("erin", "ems");
        say(&mut net, "alice", 1);
        ask(&mut net, "bob");

        net.press(talker);

        assert_eq!(net.verdict("bob"), (Verdict::ReplayStopped, Rule::LiveSpeech));
        assert_eq!(net.heard_by("bob"), Vec::from_iter((talker != "bob").then_some(talker)));
        net.release(talker);
        assert!(net.replays.is_empty());
    }
}

#[test]
fn a_scanning_phone_gets_the_group_that_it_last_heard_and_never_one_that_it_is_not_in() {
    let cast = |cast: Cast| cast.chat("ems", &["bob", "erin"]).chat("police", &["pat", "paul"]);
    let mut net = Scene::fire(&["alice", "bob"], cast);
    net.dial("erin", "ems");
    net.join("police", &["pat", "paul"]);
    for talker in ["alice", "erin", "pat"] {
        say(&mut net, talker, 1);
    }

    ask(&mut net, "alice");
    ask(&mut net, "bob");

    assert_eq!(
        [replay_of(&net, "alice"), replay_of(&net, "bob")],
        [Some(("alice", 0)), Some(("erin", 0))]
    );
}

#[test]
fn a_broadcast_to_an_area_is_not_replayed_outside_it() {
    let [here, far] = [(48.0, 2.0), (49.0, 2.0)].map(|(north, east)| Position::new(north, east));
    let mut net = (Cast::default().chat("fire", &["chief", "alice", "bob"]))
        .right("chief", Right::Broadcast)
        .user("alice", |alice| alice.position = here)
        .user("bob", |bob| bob.position = far)
        .start();
    net.join("fire", &["alice", "bob"]);
    let area = Area::circle(here.unwrap(), 1000.0).map(Arc::new);
    net.dial_with("chief", Target::Broadcast(net.group("fire"), area), None);
    say(&mut net, "chief", 1);
    net.hang_up("chief");

    ask(&mut net, "alice");
    ask(&mut net, "bob");

    assert_eq!(replay_of(&net, "alice"), Some(("chief", 0)));
    assert_eq!(net.verdict("bob"), (REFUSED, Rule::NothingToReplay));
}

#[test]
fn someone_late_to_an_emergency_hears_its_first_burst_once_when_the_floor_is_free() {
    let mut net = mayday(|cast| cast);
    net.dial("carol", "fire");
    net.press("bob");
    net.release("alice");
    net.talk("bob", 1);
    assert_eq!(net.heard_by("carol"), ["bob"]);

    net.release("bob");

    assert_eq!(
        ["alice", "bob", "carol"].map(|it| replay_of(&net, it)),
        [None, None, Some(("alice", 0))]
    );
    assert_eq!(net.verdict("carol").1, Rule::LateToEmergency);
    hear_out(&mut net, "carol", true);
    say(&mut net, "bob", 1);
    assert_eq!(replay_of(&net, "carol"), None);
    net.dial("dave", "fire");
    assert_eq!(replay_of(&net, "dave"), Some(("alice", 0)));
}

#[test]
fn a_phone_that_answers_at_once_and_the_talker_who_comes_back_are_not_late() {
    let mut net = Cast::default().chat("fire", &["alice", "bob", "carol"]).start();
    net.register(&["bob", "carol"]);
    net.dial_raising("alice", "fire", Emergency);
    net.talk("alice", 1);
    net.now -= Duration::from_millis(600);
    net.answer("bob");
    net.wait(1);
    net.answer("carol");

    net.hang_up("alice");
    net.dial("alice", "fire");

    assert_eq!(
        ["alice", "bob", "carol"].map(|it| replay_of(&net, it)),
        [None, None, Some(("alice", 0))]
    );
}

#[test]
fn a_first_burst_that_is_interrupted_resumes_a_second_before_the_place() {
    let mut net = mayday(|cast| cast);
    net.release("alice");
    net.dial("carol", "fire");
    net.wait(3);

    net.press("bob");
    assert_eq!(net.heard_by("carol"), ["bob"]);
    net.release("bob");

    assert_eq!(replay_of(&net, "carol"), Some(("alice", 2)));
}

#[test]
fn a_radio_catches_up_too_and_stops_for_speech_in_its_other_call() {
    let mut net = mayday(|cast| cast.radio("carol").chat("ems", &["carol", "erin"]));
    net.release("alice");
    net.join("ems", &["carol", "erin"]);
    assert_eq!(replay_of(&net, "carol"), None);
    net.dial("carol", "fire");
    assert_eq!(replay_of(&net, "carol"), Some(("alice", 0)));

    net.press("erin");

    assert_eq!((replay_of(&net, "carol"), net.heard_by("carol")), (None, vec!["erin"]));
}

#[test]
fn the_first_burst_is_not_played_once_the_emergency_is_over() {
    let mut net = mayday(|cast| cast);
    net.release("alice");
    say(&mut net, "bob", 1);
    net.dial("carol", "fire");

    net.cancel("alice");
    net.dial("dave", "fire");

    assert!(net.replays.is_empty());
    assert_eq!(Vec::from_iter(net.clips.values().map(|&user| net.name(user))), ["bob"]);
}
