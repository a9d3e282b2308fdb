//! Who is called for a group, and when their legs end.

use pressel_arbiter::*;

use crate::scene::*;

const CREW: &[Name] = &["alice", "bob", "carol"];

fn registered(kind: GroupKind) -> Scene {
    let mut net = Cast::default().group("fire", kind, CREW).user("eve", |_| {}).start();
    net.register(CREW);
    net
}

#[test]
fn a_prearranged_call_goes_ahead_while_members_still_ring() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial("alice", "fire");
    net.press("alice");
    net.answer("bob");

    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert!(net.is_ringing("carol") && !net.is_ringing("alice"));
}

#[test]
fn a_non_member_is_refused() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial_raising("eve", "fire", Emergency);

    assert_eq!(net.verdict("eve"), (Verdict::Refused(Request::Call), Rule::NotMember));
    assert_eq!((net.condition("fire"), net.arbiter.calls()), (None, 0));
}

#[test]
fn a_chat_group_calls_its_members_only_for_a_condition() {
    let mut net = registered(GroupKind::Chat);
    net.dial("alice", "fire");
    assert!(!net.is_ringing("bob"));

    net.raise("alice", Peril);
    assert!(net.is_ringing("bob"));
}

#[test]
fn a_member_who_registers_late_is_called_and_told_who_talks() {
    let mut net = Cast::default().group("fire", GroupKind::Prearranged, CREW).start();
    net.join("fire", &["alice", "bob"]);
    net.press("alice");
    net.register(&["carol"]);
    net.answer("carol");

    let [Notice::Taken(status)] = net.notices("carol")[..] else { panic!("carol was not told") };
    assert_eq!(status.burst.map(|burst| burst.user), Some(net.id("alice")));
}

#[test]
fn called_legs_end_after_the_hang_time_and_the_next_burst_calls_them_again() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial("alice", "fire");
    net.answer("bob");
    net.wait(30);
    assert_eq!(net.verdict("bob"), (Verdict::Ended, Rule::HangTime));
    assert_eq!(net.legs.len(), 1, "only the leg that dialled stays");

    net.press("alice");
    assert!(net.is_ringing("bob") && net.is_ringing("carol"));
}

#[test]
fn called_legs_stay_while_a_condition_stands() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial_raising("alice", "fire", Emergency);
    net.answer("bob");
    net.hang_up("alice");
    net.wait(3600);

    assert_eq!(net.view("fire").present, [net.id("bob")]);
}

#[test]
fn whoever_hangs_up_is_left_in_peace_until_a_condition_is_raised() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial("alice", "fire");
    net.answer("bob");
    net.hang_up("bob");
    net.press("alice");
    net.register(&["bob"]);
    assert!(!net.is_ringing("bob"));

    net.raise("alice", Emergency);
    assert!(net.is_ringing("bob"));
}

#[test]
fn a_phone_that_did_not_respond_is_called_again_when_it_next_registers() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial("alice", "fire");
    net.act("bob", Input::Left(net.leg("bob"), Departure::Lost));
    assert!(!net.is_ringing("bob"));

    net.register(&["bob"]);
    assert!(net.is_ringing("bob"));
}

#[test]
fn ringing_stops_when_the_caller_gives_up_unless_it_is_urgent() {
    let mut net = registered(GroupKind::Prearranged);
    net.dial("alice", "fire");
    net.hang_up("alice");
    assert_eq!((net.legs.len(), net.arbiter.calls()), (0, 0));

    net.dial_raising("alice", "fire", Emergency);
    net.hang_up("alice");
    assert!(net.is_ringing("bob"));
}

#[test]
fn every_device_of_a_member_is_called() {
    let mut net = registered(GroupKind::Prearranged);
    net.act(
        "bob",
        Input::Register {
            device: DeviceId(99),
            client: Client::Radio,
            max_bursts: None,
            fresh: false,
        },
    );
    net.dial("alice", "fire");

    assert_eq!(net.legs_of("bob").len(), 2);
}

#[test]
fn an_echo_test_plays_the_caller_back_and_yields_to_an_emergency() {
    let mut net = registered(GroupKind::Chat);
    net.dial_with("bob", Target::Echo, None);
    assert_eq!(net.heard_by("bob"), ["bob"]);

    net.dial_raising("alice", "fire", Emergency);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}
