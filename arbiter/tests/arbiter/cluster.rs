//! Calls across nodes, with messages that are late or lost and controllers that change.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::BTreeSet;

use pressel_arbiter::*;
use proptest::prelude::*;

use crate::nodes::{NODES, Nodes, Stage, USERS, groups, initiators};
use crate::scene::Emergency;

const CHAT: GroupId = GroupId(0);
const BROADCAST: GroupId = GroupId(2);
const ALICE: UserId = UserId(0);
const BOB: UserId = UserId(1);

fn join(net: &mut Nodes, at: usize, user: UserId, group: GroupId) -> LegId {
    let leg = net.dial((at, user, Client::Radio), Target::Group(group), None);
    net.flush();
    leg
}

fn register(net: &mut Nodes, at: usize, user: UserId, client: Client) {
    let device = DeviceId(user.0.into());
    net.act(at, user, Input::Register { device, client, max_bursts: None, fresh: false });
}

/// She is on the first node and he on the second, where the call has yet to arrive.
fn alice_calls_bob_for_help() -> Nodes {
    let mut net = Nodes::new();
    register(&mut net, 1, BOB, Client::Radio);
    net.flush();
    let target = Target::User { callee: BOB, floor_control: false, answer: Answer::Usual };
    net.dial((0, ALICE, Client::Radio), target, Some(Emergency));
    net
}

fn talker(net: &Nodes, at: usize, group: GroupId) -> Option<UserId> {
    net.nodes[at].arbiter.status(group.into()).unwrap().burst.map(|burst| burst.user)
}

fn raise(net: &Nodes, leg: LegId) -> Input {
    Input::Raise { leg, condition: Emergency, press: Press::at(net.now), alert: false }
}

#[test]
fn an_emergency_on_its_way_to_a_controller_that_dies_still_takes_the_floor() {
    let mut net = Nodes::new();
    let [alice, bob] = [(1, ALICE), (2, BOB)].map(|(at, user)| join(&mut net, at, user, CHAT));
    net.act(2, BOB, Input::Press(bob, Press::at(net.now)));
    net.flush();
    net.act(1, ALICE, raise(&net, alice));
    assert!(net.nodes[1].arbiter.in_emergency(ALICE), "it waits for no other node");

    (1..NODES).for_each(|at| net.cut(0, at));
    net.follow(1, CHAT, 2);
    net.flush();
    assert_eq!([1, 2].map(|at| talker(&net, at, CHAT)), [Some(ALICE); 2]);
    assert_eq!([1, 2].map(|at| net.nodes[at].sources[&Source::Floor(CHAT.into())]), [alice; 2]);
    assert_eq!(net.nodes[2].legs[&bob].1, Stage::Up);
}

#[test]
fn a_talker_is_never_told_that_the_floor_is_idle_while_its_call_changes_hands() {
    let mut net = Nodes::new();
    let [alice, _] = [(1, ALICE), (2, BOB)].map(|(at, user)| join(&mut net, at, user, CHAT));
    net.act(1, ALICE, Input::Press(alice, Press::at(net.now)));
    net.flush();
    for controller in [2, 1, 0] {
        for at in [1, 2, 0] {
            net.follow(at, CHAT, controller);
            assert_eq!(talker(&net, 1, CHAT), Some(ALICE));
            net.flush();
        }
        assert_eq!([0, 1, 2].map(|at| talker(&net, at, CHAT)), [Some(ALICE); 3]);
    }
}

#[test]
fn a_broadcast_goes_on_under_a_new_controller_and_ends_with_its_announcers_node() {
    let mut net = Nodes::new();
    register(&mut net, 2, BOB, Client::Radio);
    let alice = join(&mut net, 1, ALICE, BROADCAST);
    let bob = *net.nodes[2].legs.keys().next().unwrap();
    net.act(2, BOB, Input::Answered(bob));

    // The listener's node moves first.
    [2, 0, 1].into_iter().for_each(|at| {
        net.follow(at, BROADCAST, 2);
        net.flush();
    });
    net.wait(1500);
    net.flush();
    assert_eq!(net.nodes[2].arbiter.status(BROADCAST.into()).unwrap().mode, Mode::Broadcast(alice));
    assert!(net.nodes[2].legs.contains_key(&bob));

    net.cut(1, 2);
    net.wait(1500);
    assert!(net.nodes[2].legs.is_empty());
}

#[test]
fn an_emergency_private_call_whose_other_node_is_lost_leaves_an_alert() {
    for is_answered in [false, true] {
        let mut net = alice_calls_bob_for_help();
        if is_answered {
            net.flush();
            net.act(1, BOB, Input::Answered(*net.nodes[1].legs.keys().next().unwrap()));
            net.flush();
        }
        net.cut(0, 1);
        net.flush();
        let alerts = |at: usize| {
            net.nodes[at].arbiter.alerts().filter(|it| it.sender == Sender::User(ALICE)).count()
        };
        assert_eq!([alerts(0), alerts(1)], [1, usize::from(is_answered)]);
        assert!(net.nodes.iter().all(|node| node.legs.is_empty() && node.sources.is_empty()));
    }
}

#[test]
fn a_private_call_that_is_offered_again_rings_once_whether_or_not_it_was_understood_before() {
    for is_garbled in [false, true] {
        let mut net = alice_calls_bob_for_help();
        if is_garbled {
            net.garble(0, 1);
        }
        net.repeat(0, 1);
        net.flush();
        let raised = net.nodes[0].verdicts.iter().filter(|it| matches!(it.1, Verdict::Raised(..)));
        assert_eq!((net.nodes[1].legs.len(), raised.count()), (1, 1));
    }
}

#[test]
fn a_private_call_rings_on_every_node_and_the_first_answer_wins() {
    let mut net = Nodes::new();
    (1..NODES).for_each(|at| register(&mut net, at, BOB, Client::Phone));
    net.flush();
    let target = Target::User { callee: BOB, floor_control: false, answer: Answer::Usual };
    let alice = net.dial((0, ALICE, Client::Phone), target, None);
    net.flush();
    let [_, second] = [1, 2].map(|at| *net.nodes[at].legs.keys().next().unwrap());
    net.act(2, BOB, Input::Answered(second));
    net.flush();
    assert!(net.nodes[1].legs.is_empty());
    assert_eq!(net.nodes[0].legs[&alice].1, Stage::Up);
}

#[test]
fn discreet_listening_follows_its_target_to_another_node() {
    let mut net = Nodes::new();
    let wish = Listening { user: BOB, way: Way::Discreet(Side::Says), authorised: true };
    net.dial((0, ALICE, Client::Radio), Target::Listen(wish), None);
    join(&mut net, 2, BOB, CHAT);
    let hears = (Some(ALICE), Verdict::Hears(Some(Source::Floor(CHAT.into()))));
    assert!(net.nodes[0].verdicts.contains(&hears));
}

/// What kind of thing happens, and three numbers that say to whom.
type Step = (u8, usize, usize, usize);

fn take(net: &mut Nodes, (kind, a, b, c): Step) {
    let (at, other, group) = (a % NODES, b % NODES, GroupId(c as u32 % 3));
    let user = UserId(b as u32 % USERS);
    let client = if user.0.is_multiple_of(2) { Client::Radio } else { Client::Phone };
    let legs = &net.nodes[at].legs;
    let leg =
        legs.iter().nth(b % legs.len().max(1)).map(|(&leg, &(user, stage))| (leg, user, stage));
    let raises = (a / NODES).is_multiple_of(4).then_some(Emergency);
    match (kind, leg) {
        (0..=2, _) => _ = net.dial((at, user, client), Target::Group(group), raises),
        (3, _) => {
            let (callee, floor_control) = (UserId(c as u32 % USERS), c.is_multiple_of(2));
            net.dial(
                (at, user, client),
                Target::User { callee, floor_control, answer: Answer::Usual },
                raises,
            );
        }
        (4, _) => register(net, at, user, client),
        (5..=7, Some((leg, user, Stage::Ringing))) => net.act(at, user, Input::Answered(leg)),
        (5..=7, Some((leg, user, _))) => net.act(at, user, Input::Press(leg, Press::at(net.now))),
        (8, Some((leg, user, _))) => net.act(at, user, Input::Release(leg)),
        (9, Some((leg, user, _))) => net.act(at, user, raise(net, leg)),
        (10, Some((leg, user, _))) => net.act(at, user, Input::Cancel(Cancel::Mine(leg))),
        (11, Some((leg, user, _))) => net.act(at, user, Input::Left(leg, Departure::HungUp)),
        (12, _) => net.cut(at, other),
        (13, _) => net.link(at, other),
        (14..=15, _) => net.follow(at, group, other),
        (16, _) => net.wait(c as u64 * 10),
        (17..=18, _) => net.flush(),
        _ => (0..c % 8).for_each(|_| _ = net.deliver(at, other)),
    }
}

fn assert_agreed(net: &Nodes) {
    for group in groups() {
        let look = |at: usize| {
            let (node, view) = (&net.nodes[at], net.nodes[at].arbiter.group(group).unwrap());
            let (talker, raised) =
                (view.status.burst.map(|it| it.leg), view.status.initiators(Emergency));
            assert_eq!(
                node.sources.get(&Source::Floor(group.into())).copied(),
                talker,
                "node {at}"
            );
            assert_eq!(
                BTreeSet::from_iter(raised.iter().copied()),
                initiators(&node.raisings, group)
            );
            assert!(
                view.status.is_running() || view.present.is_empty(),
                "legs in no call, on node {at}"
            );
            let is_live = |leg| net.nodes.iter().any(|node| node.legs.contains_key(&leg));
            assert!(talker.is_none_or(is_live), "a leg that has gone holds the floor");
            (
                talker,
                view.status.rank,
                view.queue,
                view.present,
                view.affiliated,
                initiators(&node.raisings, group),
            )
        };
        (1..NODES).for_each(|at| assert_eq!(look(at), look(0), "{group:?} on node {at}"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn whatever_befalls_them_the_nodes_come_to_agree_and_nothing_is_left_behind(
        steps in prop::collection::vec((0..30_u8, 0..60_usize, 0..60_usize, 0..60_usize), 0..150),
        controller in 0..NODES,
    ) {
        let mut net = Nodes::new();
        steps.into_iter().for_each(|step| take(&mut net, step));
        net.heal(controller);
        // A raising that only a third node had heard of comes by way of etcd.
        (0..NODES).for_each(|at| net.relay_raisings(at));
        net.flush();
        assert_agreed(&net);

        // Whoever calls for help now is let in, and an emergency has the floor.
        let last = net.dial((1, ALICE, Client::Radio), Target::Group(CHAT), Some(Emergency));
        net.flush();
        let view = net.nodes[2].arbiter.group(CHAT).unwrap();
        prop_assert_eq!(net.nodes[1].legs[&last].1, Stage::Up);
        prop_assert_eq!(view.status.burst.map(|it| it.class), Some(Class::Emergency));

        for at in 0..NODES {
            (0..USERS).for_each(|user| net.act(at, UserId(user), Input::Unregister(DeviceId(user.into()))));
        }
        net.flush();
        for at in 0..NODES {
            while let Some((&leg, &(user, _))) = net.nodes[at].legs.first_key_value() {
                net.act(at, user, Input::Left(leg, Departure::HungUp));
            }
        }
        net.flush();
        net.wait(60_000);
        net.flush();
        for node in &net.nodes {
            prop_assert_eq!((node.arbiter.calls(), node.arbiter.running().count()), (0, 0));
            prop_assert!(node.sources.is_empty() && node.legs.is_empty(), "{:?}", node.sources);
            prop_assert!(groups().all(|it| node.arbiter.group(it).unwrap().present.is_empty()));
        }
    }
}
