//! Calls between two users.

use pressel_arbiter::*;

use crate::scene::*;

fn colleagues() -> Scene {
    let mut net =
        Cast::default().chat("fire", &["bob", "carol", "dave"]).user("alice", |_| {}).start();
    net.register(&["alice", "bob"]);
    net
}

#[test]
fn both_are_heard_at_once_and_one_hanging_up_ends_it() {
    let mut net = colleagues();
    net.call("alice", "bob", None);
    net.answer("bob");
    assert_eq!((net.heard_by("alice"), net.heard_by("bob")), (vec!["bob"], vec!["alice"]));

    net.hang_up("bob");
    assert_eq!(net.verdict("alice"), (Verdict::Ended, Rule::CallOver));
    assert!(net.sources.is_empty());
}

#[test]
fn with_floor_control_they_take_turns_and_an_emergency_cuts_in() {
    let mut net = colleagues();
    let bob =
        Target::User { callee: net.id("bob"), floor_control: true, answer: Answer::Automatic };
    net.dial_with("alice", bob, None);
    net.answer("bob");
    net.press("alice");
    net.press("bob");
    assert_eq!((net.heard_by("alice"), net.heard_by("bob")), (vec![], vec!["alice"]));

    net.raise("bob", Emergency);
    assert_eq!((net.heard_by("alice"), net.heard_by("bob")), (vec!["bob"], vec![]));
}

#[test]
fn the_caller_learns_why_nobody_answered() {
    let mut net = colleagues();
    net.call("alice", "carol", None);
    assert_eq!(net.verdict("alice"), (Verdict::Refused(Request::Call), Rule::Unreachable));

    for (departure, rule) in [(Departure::Busy, Rule::Busy), (Departure::Declined, Rule::Declined)]
    {
        net.call("alice", "bob", None);
        net.act("bob", Input::Left(net.leg("bob"), departure));
        assert_eq!(net.verdict("alice"), (Verdict::Refused(Request::Call), rule));
    }
    assert_eq!(net.arbiter.calls(), 0);
}

#[test]
fn the_first_device_to_answer_wins() {
    let mut net = colleagues();
    net.act(
        "bob",
        Input::Register {
            device: DeviceId(99),
            client: Client::Phone,
            max_bursts: None,
            fresh: false,
        },
    );
    net.call("alice", "bob", None);
    let [first, second] = net.legs_of("bob")[..] else { panic!("both devices should ring") };
    net.act("bob", Input::Answered(second));

    assert_eq!((net.decision("bob").leg, net.legs_of("bob")), (Some(first), vec![second]));
}

#[test]
fn an_emergency_cuts_into_a_private_call_which_then_goes_on() {
    let mut net = colleagues();
    net.call("alice", "bob", None);
    net.answer("bob");
    net.join("fire", &["carol", "dave"]);
    net.press("dave");
    assert_eq!(net.heard_by("bob"), ["alice"], "everyday traffic does not cut in");

    net.raise("carol", Emergency);
    assert_eq!((net.heard_by("bob"), net.heard_by("alice")), (vec!["carol"], vec!["bob"]));

    net.release("carol");
    assert_eq!((net.heard_by("bob"), net.legs_of("bob").len()), (vec!["alice"], 1));
}

#[test]
fn an_emergency_private_call_borrows_a_busy_phones_leg() {
    let mut net = colleagues();
    net.join("fire", &["bob", "carol"]);
    let leg = net.leg("bob");
    net.press("carol");
    net.call("alice", "bob", Some(Emergency));
    assert_eq!((net.heard_by("bob"), net.heard_by("alice")), (vec!["alice"], vec!["bob"]));

    net.hang_up("alice");
    net.press("carol");
    assert_eq!((net.legs_of("bob"), net.heard_by("bob")), (vec![leg], vec!["carol"]));
}

#[test]
fn a_phone_that_rings_for_a_private_call_is_still_called_for_an_emergency() {
    let mut net = colleagues();
    net.call("alice", "bob", None);
    net.dial_raising("carol", "fire", Emergency);

    assert_eq!(net.ringing.len(), 2);
}

#[test]
fn peril_raised_from_a_private_call_goes_to_the_users_group() {
    let mut net = colleagues();
    net.dial("carol", "fire");
    net.call("alice", "bob", None);
    net.answer("bob");
    net.raise("bob", Peril);

    assert_eq!((net.condition("fire"), net.heard_by("carol")), (Some(Peril), vec!["bob"]));
}
