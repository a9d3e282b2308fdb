//! Calls that wait for their required members.

use std::sync::Arc;

use pressel_arbiter::*;

use crate::scene::*;

const CREW: &[Name] = &["alice", "bob", "carol", "dave"];

/// Everyone is registered, and Bob's phone and Carol's radio are required.
fn fire(otherwise: Unacknowledged, change: impl FnOnce(Cast) -> Cast) -> Scene {
    let cast = Cast::default().group("fire", GroupKind::Prearranged, CREW).with(|fire| {
        fire.acknowledgement.members = [UserId(1), UserId(2)].into();
        fire.acknowledgement.otherwise = otherwise;
    });
    let mut net = change(cast.radio("carol")).start();
    net.register(CREW);
    net
}

fn awaited(net: &Scene) -> Vec<Name> {
    net.view("fire").awaited.iter().map(|&user| net.name(user)).collect()
}

#[test]
fn nobody_has_the_floor_until_the_named_members_have_acknowledged() {
    let mut net = fire(Unacknowledged::Proceed, |cast| cast);
    net.dial("alice", "fire");
    net.press("alice");
    assert_eq!(net.verdict("alice"), (Verdict::Queued { position: 1, priority: 0 }, Rule::Awaited));

    ["bob", "carol", "dave"].into_iter().for_each(|name| net.answer(name));
    assert_eq!((awaited(&net), net.talker("fire")), (vec!["bob"], None));
    assert!(net.notices("bob").contains(&&Notice::Acknowledge(net.group("fire"))));

    net.act("bob", Input::Replay(net.leg("bob")));
    assert_eq!(net.heard_by("dave"), ["alice"]);
}

#[test]
fn a_member_who_is_switched_off_is_not_waited_for() {
    let mut net = fire(Unacknowledged::Abandon, |cast| cast);
    net.act("bob", Input::Unregister(net.device("bob")));
    net.dial("alice", "fire");

    assert_eq!(awaited(&net), ["carol"]);
}

#[test]
fn everyone_in_the_groups_area_is_waited_for_and_nobody_outside() {
    let (paris, lyon) = (Position::new(48.86, 2.35), Position::new(45.76, 4.84));
    let mut net = fire(Unacknowledged::Proceed, |cast| {
        cast.user("dave", |it| it.position = paris).user("bob", |it| it.position = lyon).with(
            |fire| {
                fire.acknowledgement.members.clear();
                fire.acknowledgement.area = Area::circle(paris.unwrap(), 5000.0).map(Arc::new);
            },
        )
    });
    net.dial("alice", "fire");
    net.press("alice");
    assert_eq!((awaited(&net), net.talker("fire")), (vec!["dave"], None));

    net.act("dave", Input::Acknowledge(net.group("fire")));
    assert_eq!(net.talker("fire"), Some("alice"));
    net.act("dave", Input::Acknowledge(net.group("fire")));
    assert_eq!(net.verdict("dave"), (Verdict::Refused(Request::Acknowledgement), Rule::NotAwaited));
}

#[test]
fn a_call_that_has_rested_waits_again_when_someone_next_talks() {
    let mut net = fire(Unacknowledged::Proceed, |cast| cast);
    net.dial("alice", "fire");
    net.wait(15 + 30);
    assert_eq!((awaited(&net), net.legs_of("bob")), (vec![], vec![]));

    net.press("alice");
    assert_eq!((awaited(&net), net.talker("fire")), (vec!["bob", "carol"], None));
    assert!(net.is_ringing("bob"));
}

#[test]
fn an_urgent_call_never_waits_and_raising_one_ends_the_wait() {
    for condition in Condition::ALL {
        let mut net = fire(Unacknowledged::Abandon, |cast| cast);
        net.dial_raising("alice", "fire", condition);
        assert_eq!((awaited(&net), net.talker("fire")), (vec![], Some("alice")));

        let mut net = fire(Unacknowledged::Abandon, |cast| cast);
        net.dial("alice", "fire");
        net.press("alice");
        net.answer("dave");
        net.raise("dave", condition);
        assert_eq!((awaited(&net), net.heard_by("alice")), (vec![], vec!["dave"]));
        net.wait(60);
        assert!(net.view("fire").status.is_running());
    }
}

#[test]
fn a_system_call_never_waits() {
    let cast = Cast::default().group("all", GroupKind::System, CREW);
    let cast = cast.with(|all| all.acknowledgement.members = [UserId(1)].into());
    let mut net = cast.right("alice", Right::SystemCall).start();
    net.register(CREW);
    net.dial("alice", "all");

    assert_eq!(net.talker("all"), Some("alice"));
}

#[test]
fn whoever_queued_for_a_waiting_call_and_then_raised_an_emergency_is_in_the_queue_no_more() {
    let mut net = crate::properties::crowd(Quota::default(), false);
    let bob = net.id("bob");
    net.change_group("fire", |fire| _ = fire.acknowledgement.members.insert(bob));
    net.register(&["bob"]);
    net.dial("alice", "fire");
    net.press("alice");
    assert_eq!(net.view("fire").queue, [net.id("alice")]);

    net.raise("alice", Condition::Emergency);
    assert!(net.view("fire").queue.is_empty());
}
