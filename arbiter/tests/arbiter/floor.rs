//! Who gets the floor, who waits, and for how long.

use std::time::Duration;

use pressel_arbiter::*;

use crate::scene::*;

const CREW: &[Name] = &["alice", "bob", "carol", "dave"];

#[test]
fn one_talks_and_the_others_hear() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.press("bob");

    assert_eq!(net.heard_by("carol"), ["bob"]);
    assert!(net.heard_by("bob").is_empty());
    assert_eq!(net.verdict("bob").1, Rule::FloorFree);
}

#[test]
fn emergency_cuts_off_a_normal_talker() {
    let mut net = Scene::fire(CREW, |cast| cast.user("bob", |bob| bob.priority = 200));
    net.press("bob");
    net.raise("alice", Emergency);

    assert_eq!(net.heard_by("carol"), ["alice"]);
    assert_eq!(net.verdict("bob"), (Verdict::Revoked, Rule::HigherClass));
    let reason = net.decision("bob").reason;
    assert_eq!(reason.by, Some(net.id("alice")));
    assert_eq!(reason.ranks, Some((Rank::new(Class::Normal, 200), Rank::new(Class::Emergency, 0))));
}

#[test]
fn the_initiator_cuts_off_a_colleague_in_the_emergency_call() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.raise("alice", Emergency);
    net.release("alice");
    net.press("bob");
    net.press("alice");

    assert_eq!(net.talker("fire"), Some("alice"));
}

#[test]
fn the_override_right_cuts_off_only_a_lower_normal_talker() {
    let mut net = Scene::fire(CREW, |cast| {
        let cast = cast.right("alice", Right::Override).user("alice", |it| it.priority = 10);
        cast.user("carol", |it| it.priority = 10)
    });
    net.press("bob");
    net.press("carol");
    assert_eq!(net.talker("fire"), Some("bob"));

    net.press("alice");
    assert_eq!(net.verdict("bob"), (Verdict::Revoked, Rule::Override));

    net.release("alice");
    net.press("alice");
    assert_eq!((net.talker("fire"), net.queue("fire")), (Some("carol"), vec!["alice"]));

    net.raise("bob", Emergency);
    net.raise("alice", Emergency);
    assert_eq!(net.talker("fire"), Some("bob"));
}

#[test]
fn the_queue_goes_by_class_then_top_of_queue_then_priority_then_age() {
    let crew = ["talker", "old", "young", "high", "top", "peril"];
    let mut net = Scene::fire(&crew, |cast| {
        cast.user("high", |it| it.priority = 9).user("top", |it| it.top_of_queue = true)
    });
    net.raise("talker", Emergency);
    ["old", "young", "high", "top", "old"].into_iter().for_each(|name| net.press(name));
    net.raise("peril", Peril);
    assert_eq!(net.queue("fire"), ["peril", "top", "high", "old", "young"]);

    net.release("top");
    net.hang_up("talker");
    assert_eq!(
        (net.talker("fire"), net.queue("fire")),
        (Some("peril"), vec!["high", "old", "young"])
    );
}

#[test]
fn a_full_queue_turns_away_its_last_normal_request_and_never_an_urgent_one() {
    let mut net = Scene::fire(CREW, |cast| cast.with(|fire| fire.floor.queue_depth = 1));
    net.raise("alice", Emergency);
    net.press("bob");
    net.press("carol");
    assert_eq!(net.verdict("carol"), (Verdict::Denied, Rule::QueueFull));

    net.raise("carol", Emergency);
    net.raise("dave", Peril);
    assert_eq!(net.verdict("bob"), (Verdict::Denied, Rule::QueueFull));
    assert_eq!(net.queue("fire"), ["carol", "dave"]);
}

#[test]
fn a_device_that_cannot_queue_is_denied() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.press("alice");
    let mut press = Press::at(net.now);
    press.queues = false;
    net.act("bob", Input::Press(net.leg("bob"), press));

    assert_eq!(net.verdict("bob"), (Verdict::Denied, Rule::FloorTaken));
}

#[test]
fn a_request_cannot_ask_for_more_than_the_users_priority() {
    let mut net = Scene::fire(CREW, |cast| cast.user("bob", |bob| bob.priority = 5));
    let mut press = Press::at(net.now);
    press.priority = Some(255);
    net.act("bob", Input::Press(net.leg("bob"), press));

    assert!(matches!(net.verdict("bob").0, Verdict::Granted { priority: 5, .. }));
}

#[test]
fn a_talker_who_sends_nothing_loses_the_floor_after_t1() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.press("alice");
    net.press("bob");
    net.wait(3);
    assert_eq!(net.talker("fire"), Some("alice"));

    net.wait(1);
    assert_eq!(net.verdict("alice"), (Verdict::Released, Rule::NoMedia));
    assert_eq!(net.talker("fire"), Some("bob"));
}

#[test]
fn even_an_emergency_talker_is_stopped_at_the_talk_limit_and_may_finish_the_sentence() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.raise("alice", Emergency);
    net.talk("alice", 30);
    assert_eq!(net.verdict("alice"), (Verdict::Revoked, Rule::TalkLimit));
    assert_eq!(net.heard_by("bob"), ["alice"]);

    net.talk("alice", 3);
    assert_eq!(net.verdict("alice"), (Verdict::Released, Rule::GraceOver));
    assert_eq!(net.condition("fire"), Some(Emergency));
}

#[test]
fn an_emergency_does_not_wait_for_the_grace_after_the_talk_limit() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.press("bob");
    net.talk("bob", 30);
    net.raise("alice", Emergency);

    assert_eq!(net.heard_by("carol"), ["alice"]);
}

#[test]
fn a_talker_who_raises_an_emergency_starts_a_whole_new_turn() {
    let mut net = Scene::fire(CREW, |cast| cast);
    net.press("alice");
    net.talk("alice", 31);
    net.raise("alice", Emergency);
    net.talk("alice", 29);

    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_talker_who_overran_waits_for_t9_unless_it_is_an_emergency() {
    let retry = |fire: &mut GroupPolicy| fire.floor.retry_after = Duration::from_secs(10);
    let mut net = Scene::fire(CREW, |cast| cast.with(retry));
    net.press("alice");
    net.talk("alice", 34);
    net.press("alice");
    assert_eq!(net.verdict("alice"), (Verdict::Denied, Rule::RetryAfter));

    net.raise("alice", Emergency);
    assert_eq!(net.talker("fire"), Some("alice"));
}

#[test]
fn with_a_grace_time_the_pre_emptor_waits_at_the_head_of_the_queue() {
    let grace = |fire: &mut GroupPolicy| fire.floor.preemption_grace = Duration::from_secs(2);
    let mut net = Scene::fire(CREW, |cast| cast.with(grace));
    net.press("bob");
    net.press("carol");
    net.raise("alice", Emergency);
    assert_eq!((net.talker("fire"), net.queue("fire")), (Some("bob"), vec!["alice", "carol"]));

    net.talk("bob", 2);
    assert_eq!(net.talker("fire"), Some("alice"));
}

#[test]
fn someone_alone_is_told_so_and_gets_the_floor_only_for_a_condition() {
    let mut net = Scene::fire(&["alice", "bob"], |cast| cast);
    net.press("alice");
    net.log.clear();
    net.hang_up("bob");
    assert_eq!(net.verdict("alice"), (Verdict::Revoked, Rule::Alone));
    assert_eq!(net.notices("alice"), [&Notice::Alone(net.group("fire").into())]);

    net.press("alice");
    assert_eq!(net.verdict("alice"), (Verdict::Denied, Rule::Alone));

    net.raise("alice", Emergency);
    assert_eq!(net.talker("fire"), Some("alice"));
}
