//! Affiliation, regroups, and a directory that changes in mid-call.

use pressel_arbiter::*;

use crate::scene::{Cast, Emergency, Name, Scene};

fn affiliate(net: &mut Scene, name: Name, group: Name, wanted: bool) {
    net.act(name, Input::Affiliate(net.group(group), wanted));
}

/// Fire and ems, each with two phones on the line, and an empty group to regroup them into.
fn two_groups() -> Scene {
    let cast = Cast::default().chat("fire", &["alice", "bob"]).chat("ems", &["erin", "finn"]);
    let mut net = cast.chat("patch", &[]).start();
    net.join("fire", &["alice", "bob"]);
    net.join("ems", &["erin", "finn"]);
    net
}

fn patch(net: &mut Scene, formed: bool) {
    let patch = net.group("patch");
    for name in ["alice", "bob", "erin", "finn"] {
        net.change_user(name, |user| {
            user.groups.truncate(1);
            user.groups[0].regrouped = formed.then_some(patch);
            let mut membership = Membership::new(patch, GroupKind::Chat);
            membership.creator = Some(false);
            user.groups.extend(formed.then_some(membership));
        });
    }
}

#[test]
fn a_member_who_leaves_a_group_hears_nothing_of_it_until_they_come_back() {
    let cast = Cast::default().chat("fire", &["alice", "bob", "pat"]).chat("ems", &["pat"]);
    let mut net = cast.start();
    net.join("fire", &["alice", "bob"]);
    net.dial("pat", "ems");
    affiliate(&mut net, "pat", "fire", false);
    net.raise("alice", Emergency);
    assert_eq!((net.heard_by("pat"), net.news("pat")), (vec![], vec![]));

    affiliate(&mut net, "pat", "fire", true);
    assert_eq!(
        (net.heard_by("pat"), net.news("pat")),
        (vec!["alice"], vec![News::Standing(Emergency)])
    );
}

#[test]
fn leaving_a_group_ends_the_leg_in_it_and_dialling_it_affiliates_again() {
    let mut net = Scene::fire(&["alice", "bob"], |cast| cast);
    affiliate(&mut net, "bob", "fire", false);
    assert_eq!(net.verdict("bob"), (Verdict::Ended, Rule::NotAffiliated));

    net.dial("bob", "fire");
    net.press("alice");
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn nobody_leaves_a_broadcast_group_or_one_on_which_they_raised_something() {
    let all = |cast: Cast| cast.group("all", GroupKind::Broadcast, &["alice"]);
    let mut net = Scene::fire(&["alice", "bob"], all);
    net.raise("alice", Emergency);
    for (group, rule) in [("fire", Rule::StillRaised), ("all", Rule::AlwaysAffiliated)] {
        affiliate(&mut net, "alice", group, false);
        assert_eq!(net.verdict("alice"), (Verdict::Refused(Request::Affiliation), rule));
    }
}

#[test]
fn a_radio_that_has_left_a_group_can_still_raise_an_emergency_or_alert_on_it() {
    for alerts in [false, true] {
        let cast = Cast::default().group("fire", GroupKind::Prearranged, &["alice"]);
        let mut net = cast.radio("alice").start();
        net.register(&["alice"]);
        affiliate(&mut net, "alice", "fire", false);
        net.dial("alice", "fire");
        assert_eq!(net.verdict("alice").1, Rule::NotAffiliated);

        if alerts {
            net.alert("alice")
        } else {
            net.dial_raising("alice", "fire", Emergency)
        }
        assert_eq!(net.view("fire").affiliated, [net.id("alice")]);
        assert!(net.arbiter.in_emergency(net.id("alice")));
    }
}

#[test]
fn a_talker_who_is_taken_out_of_the_group_is_off_the_air_at_once_and_their_emergency_stands() {
    let mut net = Scene::fire(&["alice", "bob"], |cast| cast);
    net.raise("alice", Emergency);
    net.change_user("alice", |alice| alice.groups.clear());

    assert_eq!((net.legs_of("alice"), net.heard_by("bob")), (vec![], vec![]));
    assert_eq!(net.initiators("fire", Emergency), ["alice"]);
}

#[test]
fn a_new_member_is_called_into_the_call_in_progress() {
    let cast = Cast::default().group("fire", GroupKind::Prearranged, &["alice"]);
    let mut net = cast.user("bob", |_| {}).start();
    net.register(&["bob"]);
    net.dial("alice", "fire");
    let fire = Membership::new(net.group("fire"), GroupKind::Prearranged);
    net.change_user("bob", |bob| bob.groups.push(fire));

    assert!(net.is_ringing("bob"));
}

#[test]
fn a_removed_users_private_call_ends() {
    let mut net = Cast::default().chat("fire", &["alice", "bob"]).start();
    net.register(&["bob"]);
    net.call("alice", "bob", None);
    net.answer("bob");
    net.arbiter.remove_user(net.now, net.id("bob"));
    net.drain();

    assert!(net.legs.is_empty() && net.sources.is_empty());
}

#[test]
fn phones_follow_their_groups_into_a_regroup_and_back_out() {
    let mut net = two_groups();
    patch(&mut net, true);
    net.press("alice");
    assert_eq!((net.talker("patch"), net.heard_by("erin")), (Some("alice"), vec!["alice"]));
    assert!(net.notices("erin").contains(&&Notice::Regrouped(net.group("patch"))));

    patch(&mut net, false);
    net.press("alice");
    assert_eq!((net.heard_by("bob"), net.heard_by("erin")), (vec!["alice"], vec![]));
    assert_eq!(net.view("ems").present, ["erin", "finn"].map(|it| net.id(it)));
    assert!(net.notices("erin").contains(&&Notice::Ungrouped(net.group("patch"))));
}

#[test]
fn an_emergency_on_a_regrouped_group_reaches_the_whole_regroup() {
    let mut net = two_groups();
    net.hang_up("alice");
    patch(&mut net, true);
    net.dial_raising("alice", "fire", Emergency);

    assert_eq!((net.condition("patch"), net.heard_by("finn")), (Some(Emergency), vec!["alice"]));
}

#[test]
fn a_supervisor_ends_any_call_but_an_emergency() {
    let mut net = two_groups();
    net.raise("erin", Emergency);
    for group in ["fire", "ems"] {
        net.arbiter.end_call(net.now, net.group(group).into(), None);
    }
    net.drain();

    assert_eq!(net.verdict("bob"), (Verdict::Ended, Rule::Supervisor));
    assert_eq!(net.heard_by("finn"), ["erin"]);
}
