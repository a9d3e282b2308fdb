//! Which calls get resources when there are not enough.

use pressel_arbiter::*;

use crate::scene::*;

/// Chat groups named a, b, c and d at these priorities, with members a1 to a3, b1 to b3 and so on.
fn groups(priorities: [u8; 4], change: impl FnOnce(&mut Policy)) -> Cast {
    let groups = [
        ("a", ["a1", "a2", "a3"]),
        ("b", ["b1", "b2", "b3"]),
        ("c", ["c1", "c2", "c3"]),
        ("d", ["d1", "d2", "d3"]),
    ];
    let cast =
        groups.into_iter().zip(priorities).fold(Cast::default(), |cast, (group, priority)| {
            cast.chat(group.0, &group.1).with(|it| it.priority = priority)
        });
    cast.policy(change)
}

fn running(net: &Scene) -> Vec<Name> {
    ["a", "b", "c", "d"].into_iter().filter(|it| net.view(it).status.is_running()).collect()
}

#[test]
fn an_emergency_ends_exactly_the_lowest_and_newest_call() {
    let mut net = groups([1, 1, 5, 0], |it| it.limits.total.calls = Some(3)).start();
    [("a1", "a"), ("b1", "b"), ("c1", "c")]
        .into_iter()
        .for_each(|(user, group)| net.dial(user, group));
    net.dial_raising("d1", "d", Emergency);

    assert_eq!(running(&net), ["a", "c", "d"]);
    assert_eq!(net.verdict("b1"), (Verdict::Ended, Rule::Preempted));
    assert_eq!(net.decision("b1").reason.by, Some(net.id("d1")));
    assert_eq!(net.talker("d"), Some("d1"));
}

#[test]
fn waiting_calls_are_served_by_rank_and_time_out() {
    let mut net = groups([0, 1, 2, 0], |it| it.limits.total.calls = Some(1)).start();
    [("a1", "a"), ("b1", "b"), ("c1", "c")]
        .into_iter()
        .for_each(|(user, group)| net.dial(user, group));
    assert_eq!(net.verdict("c1"), (Verdict::Waiting, Rule::CallLimit));

    net.dial("a2", "a");
    assert_eq!(net.view("a").present.len(), 2, "joining a call in progress needs no new one");

    net.hang_up("a1");
    net.hang_up("a2");
    assert_eq!(running(&net), ["c"]);

    net.wait(30);
    assert_eq!(net.verdict("b1"), (Verdict::Refused(Request::Call), Rule::WaitedTooLong));
}

#[test]
fn a_group_with_the_right_pre_empts_only_what_it_outranks() {
    let cast = groups([4, 5, 0, 5], |it| it.limits.total.calls = Some(1));
    let mut net = cast.with(|d| d.may_preempt = true).start();
    net.dial("b1", "b");
    net.dial("d1", "d");
    assert_eq!(running(&net), ["b"]);

    net.hang_up("d1");
    net.hang_up("b1");
    net.dial("a1", "a");
    net.dial("d1", "d");
    assert_eq!(running(&net), ["d"]);
}

#[test]
fn one_large_call_ends_rather_than_two_small_lower_ones() {
    let mut net = groups([0, 1, 2, 0], |it| it.limits.total.legs = Some(5)).start();
    net.dial("a1", "a");
    net.dial("b1", "b");
    net.join("c", &["c1", "c2", "c3"]);
    net.register(&["d1", "d2", "d3"]);
    net.dial_raising("d1", "d", Emergency);

    assert_eq!(running(&net), ["a", "b", "d"]);
    assert!(net.is_ringing("d2") && net.is_ringing("d3"));
}

#[test]
fn an_emergency_with_no_room_is_held_its_members_are_told_and_it_gets_the_next_seat() {
    let mut net = groups([0, 0, 200, 0], |it| it.limits.total.calls = Some(1)).start();
    net.register(&["b2"]);
    net.dial_raising("a1", "a", Emergency);
    net.dial_raising("b1", "b", Emergency);
    let b1 = net.id("b1");
    assert_eq!(net.news("b2"), [News::Raised(Emergency, b1), News::NoResources(b1)]);
    assert_eq!((running(&net), net.condition("b")), (vec!["a"], Some(Emergency)));

    net.wait(600);
    net.dial("c1", "c");
    net.cancel("a1");
    assert_eq!((running(&net), net.talker("b")), (vec!["b"], Some("b1")));
}

#[test]
fn an_organisation_at_its_limit_ends_its_own_call_and_nobody_elses() {
    let quota = |policy: &mut Policy| {
        policy.limits.organisations.insert(OrganisationId(1), Quota { calls: Some(1), legs: None });
    };
    let cast = ["b1", "c1", "d1"].into_iter().fold(groups([0, 5, 0, 0], quota), |cast, name| {
        cast.user(name, |user| user.organisation = Some(OrganisationId(1)))
    });
    let mut net = cast.start();
    [("b1", "b"), ("a1", "a"), ("c1", "c")]
        .into_iter()
        .for_each(|(user, group)| net.dial(user, group));
    assert_eq!(running(&net), ["a", "b"]);

    net.dial_raising("d1", "d", Peril);
    assert_eq!(running(&net), ["a", "d"]);
}

#[test]
fn no_call_ends_for_a_private_call_that_can_reach_nobody() {
    let mut net = groups([0; 4], |it| it.limits.total.calls = Some(1)).start();
    net.dial("a1", "a");
    net.call("b1", "b2", Some(Emergency));

    assert_eq!(running(&net), ["a"]);
}

#[test]
fn a_leg_that_leaves_makes_room_in_its_organisations_quota() {
    let quota = |policy: &mut Policy| {
        policy.limits.organisations.insert(OrganisationId(1), Quota { calls: None, legs: Some(2) });
    };
    let cast = Cast::default().chat("a", &["a1", "a2", "a3"]);
    let mut net = cast.with(|it| it.organisation = Some(OrganisationId(1))).policy(quota).start();
    ["a1", "a2", "a3"].into_iter().for_each(|user| net.dial(user, "a"));
    assert!(!net.view("a").present.contains(&net.id("a3")));

    net.hang_up("a2");
    assert!(net.view("a").present.contains(&net.id("a3")));
}

#[test]
fn a_user_with_too_many_legs_is_refused_another_but_not_an_emergency() {
    let mut net = groups([0; 4], |_| {}).start();
    (0..=1024).for_each(|_| net.dial_with("a1", Target::Echo, None));
    assert_eq!(net.verdict("a1").1, Rule::TooManyCalls);

    net.dial_raising("a1", "a", Emergency);
    assert_eq!(net.condition("a"), Some(Emergency));
}
