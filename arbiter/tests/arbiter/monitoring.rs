//! Listening to a user, and making their device call.

use pressel_arbiter::*;

use crate::scene::*;

const DISCREET: Way = Way::Discreet(Side::Says);
const AMBIENT: Way = Way::Ambient { notify: false };

/// Alice and Bob are on fire. Zoe and Dave are in police, which nobody has dialled.
fn town(change: impl FnOnce(Cast) -> Cast) -> Scene {
    Scene::fire(&["alice", "bob"], |cast| change(cast.chat("police", &["zoe", "dave"])))
}

#[test]
fn a_listener_takes_no_seat_on_a_full_server() {
    let full = Quota { calls: Some(1), legs: Some(2) };
    let mut net = town(|cast| cast.policy(|policy| policy.limits.total = full));
    net.listen("zoe", "bob", DISCREET);
    net.press("alice");

    assert_eq!((net.heard_by("zoe"), net.arbiter.calls()), (vec!["alice"], 1));
}

#[test]
fn a_member_who_only_listens_is_not_counted_and_still_hears_their_groups_emergency() {
    let mut net = town(|cast| cast);
    net.listen("zoe", "bob", DISCREET);
    net.press("bob");
    net.dial("dave", "police");
    assert_eq!(net.view("police").affiliated, [net.id("dave")]);
    assert_eq!(net.heard_by("zoe"), ["bob"]);

    net.raise("dave", Emergency);
    assert_eq!(net.heard_by("zoe"), ["dave"]);
}

#[test]
fn a_listeners_own_emergency_ends_the_listening_and_is_heard() {
    let mut net = town(|cast| cast);
    net.dial("dave", "police");
    net.listen("zoe", "bob", DISCREET);
    net.raise("zoe", Emergency);
    net.press("bob");

    assert_eq!((net.heard_by("dave"), net.heard_by("zoe")), (vec!["zoe"], vec![]));
}

#[test]
fn what_a_listener_overhears_is_not_passed_on_to_their_own_listener() {
    let mut net = town(|cast| cast);
    net.listen("zoe", "bob", DISCREET);
    net.listen("dave", "zoe", DISCREET);
    net.press("bob");

    assert_eq!((net.heard_by("zoe"), net.heard_by("dave")), (vec!["bob"], vec![]));
}

#[test]
fn an_open_microphone_gives_way_to_the_floor_and_opens_again_after() {
    let mut net = town(|cast| cast);
    net.listen("zoe", "bob", AMBIENT);
    let microphone = Source::Microphone(net.leg("bob"));
    assert_eq!((net.heard_by("zoe"), net.heard_by("alice")), (vec!["bob"], vec![]));

    net.raise("bob", Emergency);
    assert_eq!((net.heard_by("zoe"), net.heard_by("alice")), (vec!["bob"], vec!["bob"]));
    assert!(!net.sources.contains_key(&microphone));

    net.release("bob");
    assert!(net.sources.contains_key(&microphone));
    net.hang_up("zoe");
    assert!(net.sources.is_empty());
}

#[test]
fn nobody_is_taken_from_an_urgent_call_for_a_remote_one() {
    let mut net = town(|cast| cast);
    net.raise("alice", Emergency);
    net.remote_call("zoe", "bob", None);

    assert_eq!(net.verdict("zoe"), (Verdict::Refused(Request::RemoteCall), Rule::Urgent));
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_phone_that_is_put_out_of_a_group_while_it_rings_for_a_remote_call_does_not_make_it() {
    let mut net = crate::properties::crowd(Quota::default(), false);
    net.register(&["bob"]);
    net.remote_call("alice", "bob", Some("fire"));
    net.change_user("bob", |bob| bob.groups.retain(|it| it.group != GroupId(0)));
    net.act("bob", Input::Answered(net.leg("bob")));

    assert!(net.view("fire").present.is_empty());
    assert!(net.legs_of("bob").is_empty(), "it was rung for nothing else");
}
