//! Raising and cancelling emergencies and imminent peril.

use std::time::Duration;

use pressel_arbiter::*;

use crate::scene::*;

const CREW: &[Name] = &["alice", "bob", "chief"];

fn fire() -> Scene {
    Scene::fire(CREW, |cast| cast.right("chief", Right::CancelAny))
}

#[test]
fn members_are_told_who_raised_it_and_who_cancelled_it() {
    let mut net = fire();
    net.raise("alice", Emergency);
    net.cancel("chief");

    let (alice, chief) = (net.id("alice"), net.id("chief"));
    assert_eq!(
        net.news("bob"),
        [News::Raised(Emergency, alice), News::Cleared(Emergency, Some(chief))]
    );
    assert_eq!(net.condition("fire"), None);
}

#[test]
fn raising_takes_the_right() {
    let mut net =
        Scene::fire(CREW, |cast| cast.user("bob", |bob| bob.rights = [].into_iter().collect()));
    for condition in Condition::ALL {
        net.raise("bob", condition);
        assert_eq!(
            net.verdict("bob"),
            (Verdict::Refused(Request::Raise(condition)), Rule::NoRight)
        );
    }
    assert_eq!((net.condition("fire"), net.talker("fire")), (None, None));
}

#[test]
fn a_cancel_without_the_right_changes_nothing() {
    let mut net = fire();
    net.raise("alice", Emergency);
    net.cancel("bob");

    assert_eq!(net.verdict("bob"), (Verdict::Refused(Request::Cancel), Rule::NoRight));
    assert_eq!(net.initiators("fire", Emergency), ["alice"]);
}

#[test]
fn a_condition_ends_with_its_last_initiators_part() {
    for condition in Condition::ALL {
        let mut net = fire();
        net.raise("chief", condition);
        net.raise("bob", condition);
        assert_eq!(net.initiators("fire", condition), ["chief", "bob"]);

        net.cancel("chief");
        assert_eq!(net.initiators("fire", condition), ["bob"]);
        assert_eq!(net.talker("fire"), Some("bob"), "chief's class fell with the cancel");

        net.cancel("bob");
        assert_eq!(net.condition("fire"), None);
    }
}

#[test]
fn a_condition_outlives_the_call_and_is_shown_to_whoever_comes() {
    let mut net = fire();
    net.raise("alice", Peril);
    CREW.iter().for_each(|name| net.hang_up(name));
    net.wait(86_400);
    net.log.clear();

    net.register(&["bob"]);
    net.dial("chief", "fire");
    assert_eq!(net.news("bob"), [News::Standing(Peril)]);
    assert_eq!(net.news("chief"), [News::Standing(Peril)]);
    assert_eq!(net.view("fire").status.rank.class, Class::ImminentPeril);
}

#[test]
fn peril_returns_when_the_emergency_above_it_is_cancelled() {
    let mut net = fire();
    net.raise("bob", Peril);
    net.raise("alice", Emergency);
    assert_eq!((net.condition("fire"), net.talker("fire")), (Some(Emergency), Some("alice")));

    net.cancel("alice");
    assert_eq!(net.condition("fire"), Some(Peril));
}

#[test]
fn an_emergency_can_be_set_to_clear_peril() {
    let clear = |fire: &mut GroupPolicy| fire.peril_under_emergency = PerilUnderEmergency::Clear;
    let mut net = Scene::fire(CREW, |cast| cast.with(clear));
    net.raise("bob", Peril);
    assert_eq!(net.condition("fire"), Some(Peril));
    net.raise("alice", Emergency);
    net.raise("chief", Peril);
    net.cancel("alice");

    assert_eq!(net.condition("fire"), None);
}

#[test]
fn the_administrators_time_limit_runs_from_the_first_initiator() {
    let limit = |fire: &mut GroupPolicy| fire.emergency_limit = Some(Duration::from_secs(60));
    let mut net = Scene::fire(CREW, |cast| cast.with(limit));
    net.raise("alice", Emergency);
    net.wait(59);
    net.raise("bob", Emergency);
    net.wait(1);

    assert_eq!(net.news("chief").last(), Some(&News::Cleared(Emergency, None)));
}

#[test]
fn a_dedicated_group_borrows_the_phones_leg_until_the_cancel() {
    for condition in Condition::ALL {
        let mut net = Scene::fire(CREW, |cast| {
            cast.chat("mayday", &["alice", "desk"]).user("alice", |alice| match condition {
                Emergency => alice.emergency_group = Some(GroupId(1)),
                Peril => alice.peril_group = Some(GroupId(1)),
            })
        });
        net.dial("desk", "mayday");
        net.raise("alice", condition);
        assert_eq!((net.condition("mayday"), net.condition("fire")), (Some(condition), None));
        assert_eq!((net.heard_by("desk"), net.heard_by("bob")), (vec!["alice"], vec![]));

        net.raise("desk", condition);
        net.cancel("desk");
        assert!(net.view("mayday").present.contains(&net.id("alice")), "it was not her cancel");

        net.cancel("alice");
        net.press("alice");
        assert_eq!((net.heard_by("desk"), net.heard_by("bob")), (vec![], vec!["alice"]));
    }
}

#[test]
fn an_emergency_that_names_no_group_goes_to_the_last_one_dialled() {
    let mut net = Cast::default().chat("fire", &["alice"]).chat("ems", &["alice"]).start();
    net.dial("alice", "ems");
    net.hang_up("alice");
    net.dial_with("alice", Target::Selected, Some(Emergency));

    assert_eq!((net.condition("fire"), net.talker("ems")), (None, Some("alice")));
}

#[test]
fn what_was_kept_brings_the_state_back_with_its_age() {
    let cast = || {
        let limit = |fire: &mut GroupPolicy| fire.emergency_limit = Some(Duration::from_secs(60));
        Cast::default().chat("fire", CREW).with(limit).start()
    };
    let mut before = cast();
    before.join("fire", CREW);
    before.raise("alice", Emergency);
    before.wait(50);
    before.raise("bob", Emergency);
    before.alert("chief");

    let mut after = cast();
    for output in before.log {
        if let Output::Keep(fact) = output {
            after.arbiter.restore(after.now, fact);
        }
    }
    assert_eq!(after.initiators("fire", Emergency), ["alice", "bob"]);
    assert!(CREW.iter().all(|name| after.arbiter.in_emergency(after.id(name))));
    after.wait(10);
    assert_eq!((after.condition("fire"), after.arbiter.alerts().count()), (None, 1));
}

#[test]
fn an_emergency_that_names_no_group_passes_over_one_that_the_user_has_left() {
    let mut net = Cast::default().chat("ems", &["alice"]).chat("fire", &["alice"]).start();
    for (group, wanted) in [("ems", false), ("fire", true)] {
        net.act("alice", Input::Affiliate(net.group(group), wanted));
    }
    net.dial_with("alice", Target::Standby, Some(Emergency));

    assert_eq!((net.condition("ems"), net.condition("fire")), (None, Some(Emergency)));
}
