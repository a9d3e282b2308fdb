//! A clock that jumps, a panic, and a server that is being drained.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use pressel_arbiter::Input;

use super::rig::*;
use crate::control::Control;
use crate::directory::Actor;

const YEAR: i64 = 365 * 86_400;

#[test]
fn a_clock_that_jumps_ends_no_call_registration_or_emergency_even_across_a_restart() {
    for jump in [YEAR, -YEAR] {
        let mut net = Scene::new("group.police.emergency-limit = 600")
            .phones(["alice", "bob", "dave", "zoe"]);
        net.dial_and_press("alice", "fire");
        net.dial("dave", "emergency");
        assert_eq!([net.set_clock(jump), net.set_clock(1)], [Some(jump * 1000), None]);
        net.wait(1000);
        net.restart_after(1000);

        net.speak(["alice"]);
        assert_eq!(net.heard_by("bob"), ["alice"]);
        assert_eq!(net.control(|it, now| it.admin(now).emergencies()).len(), 1);
        assert_eq!(net.dial("bob", "zoe").status(), 200);
    }
}

/// Does what the server does when `work` panics.
fn survive(net: &mut Scene, work: impl FnOnce(&mut Control, Instant)) {
    net.control(|control, now| {
        assert!(catch_unwind(AssertUnwindSafe(|| work(control, now))).is_err());
        assert!(control.recover(now));
    });
}

fn two_calls() -> Scene {
    let mut net = Scene::new("").phones(["alice", "bob", "carol", "dave", "erin"]);
    net.dial_and_press("alice", "fire");
    net.dial_and_press("dave", "police");
    net.keys("dave", "91");
    net
}

#[test]
fn a_panic_over_one_leg_ends_that_leg_alone() {
    let mut net = two_calls();
    survive(&mut net, |Control { cx, legs, .. }, _| {
        let bob = cx.directory.find_user("bob").unwrap();
        let leg = legs.all().find(|leg| leg.user == bob).unwrap().id;
        legs.update(cx, leg, |_, _| panic!("planted"));
    });
    net.speak(["alice", "dave"]);
    assert_eq!(net.requests("bob", "BYE").len(), 1);
    assert_eq!([net.heard_by("carol"), net.heard_by("erin")], [["alice"], ["dave"]]);
}

#[test]
fn a_panic_in_the_arbiter_ends_that_call_alone() {
    let mut net = two_calls();
    survive(&mut net, |Control { cx, legs, .. }, now| {
        // No clock can hold the end of this.
        let fire = cx.directory.find_group("fire").unwrap();
        let mut policy = cx.directory.group_policy(fire, &cx.config);
        policy.hang_time = Duration::MAX;
        cx.arbiter.set_group(now, fire, policy);
        let alice = cx.directory.find_user("alice").unwrap();
        cx.input(alice, Input::Release(legs.all().find(|leg| leg.user == alice).unwrap().id));
    });
    assert_eq!([net.calls("alice"), net.calls("bob")], [NOTHING; 2]);
    net.speak(["dave"]);
    assert_eq!(net.heard_by("erin"), ["dave"]);
    assert_eq!(net.control(|it, now| it.admin(now).emergencies()).len(), 1);
}

#[test]
fn a_draining_server_takes_only_urgent_calls_and_those_who_come_to_them() {
    let mut net = Scene::new("").phones(["alice", "bob", "zoe"]);
    ["carol", "dave", "erin"].into_iter().for_each(|who| net.plug_in(Device::phone(who)));
    net.dial("alice", "fire");
    net.control(|it, now| it.admin(now).set_draining(true, Actor::Operator));
    for (who, to) in [("carol", "fire"), ("dave", "police"), ("erin", "zoe")] {
        let refusal = net.dial(who, to).last();
        assert_eq!((refusal.status, refusal.header("Retry-After")), (503, "5"));
        assert!(refusal.header("Warning").contains("drained"));
    }
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert_eq!(
        [net.dial("dave", "emergency").status(), net.dial("erin", "police").status()],
        [200; 2]
    );

    net.control(|it, now| it.admin(now).set_draining(false, Actor::Operator));
    assert_eq!(net.dial("carol", "fire").status(), 200);
}
