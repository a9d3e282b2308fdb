//! Broadcasts and System Calls.

use std::sync::Arc;

use pressel_arbiter::*;

use crate::scene::*;

const ALL: &[Name] = &["chief", "fred", "fay", "ed", "emma"];

/// Fire and ems, each with a talker, beneath a third group of the given kind.
fn above(kind: GroupKind, change: impl FnOnce(Cast) -> Cast) -> Scene {
    let beneath = |group: &mut GroupPolicy| (group.priority, group.above) = (255, vec![GroupId(2)]);
    let right = if kind == GroupKind::System { Right::SystemCall } else { Right::Broadcast };
    let cast = Cast::default().chat("fire", &["fred", "fay"]).with(beneath);
    let cast = cast.chat("ems", &["ed", "emma"]).with(beneath).group("all", kind, ALL);
    let mut net = change(cast.right("chief", right)).start();
    net.register(ALL);
    net.join("fire", &["fred", "fay"]);
    net.join("ems", &["ed", "emma"]);
    net.press("fred");
    net.press("ed");
    net
}

#[test]
fn only_an_authorised_user_starts_one() {
    for kind in [GroupKind::Broadcast, GroupKind::System] {
        let mut net = above(kind, |cast| cast);
        net.dial("fay", "all");
        assert_eq!(net.verdict("fay"), (Verdict::Refused(Request::Call), Rule::NoRight));
    }
}

#[test]
fn a_broadcast_outranks_the_calls_beneath_it_whatever_their_numbers_but_not_their_emergencies() {
    let mut net = above(GroupKind::Broadcast, |cast| cast);
    net.dial("chief", "all");
    assert_eq!((net.heard_by("fay"), net.heard_by("fred")), (vec!["chief"], vec!["chief"]));

    net.raise("ed", Emergency);
    assert_eq!((net.heard_by("fay"), net.heard_by("emma")), (vec!["chief"], vec!["ed"]));

    net.hang_up("chief");
    assert_eq!(net.heard_by("fay"), ["fred"]);
}

#[test]
fn listeners_cannot_talk_unless_they_override_and_the_call_ends_with_its_caller() {
    let mut net = above(GroupKind::Broadcast, |cast| {
        cast.right("emma", Right::Override).user("emma", |emma| emma.priority = 1)
    });
    net.hang_up("fay");
    net.hang_up("emma");
    net.dial("chief", "all");
    net.answer("fay");
    net.answer("emma");
    net.press("fay");
    assert_eq!(net.verdict("fay"), (Verdict::Denied, Rule::ListenOnly));

    net.press("emma");
    assert_eq!(net.talker("all"), Some("emma"));

    net.hang_up("chief");
    assert_eq!(net.verdict("fay"), (Verdict::Ended, Rule::CallOver));
}

#[test]
fn a_broadcast_listeners_emergency_goes_to_their_own_group() {
    let mut net = above(GroupKind::Broadcast, |cast| cast);
    net.hang_up("fay");
    net.dial("chief", "all");
    net.answer("fay");
    net.raise("fay", Emergency);

    assert_eq!((net.condition("all"), net.heard_by("fred")), (None, vec!["fay"]));
}

#[test]
fn a_broadcast_can_end_chosen_calls_beneath_it() {
    let mut net =
        above(GroupKind::Broadcast, |cast| cast.with(|all| all.ends_groups = vec![GroupId(0)]));
    net.dial("chief", "all");

    assert!(!net.view("fire").status.is_running() && net.view("ems").status.is_running());
    assert!(net.is_ringing("fay"), "those who were put out are called for the broadcast");
}

#[test]
fn a_system_call_is_heard_above_an_emergency_and_ends_every_group_call_but_that() {
    let mut net = above(GroupKind::System, |cast| cast.with(|all| all.ends_members_calls = true));
    net.raise("fred", Peril);
    net.raise("ed", Emergency);
    net.dial("chief", "all");

    assert_eq!(net.heard_by("emma"), ["chief"]);
    assert_eq!((net.talker("ems"), net.talker("fire")), (Some("ed"), None));
    assert_eq!(net.condition("fire"), Some(Peril));
    net.answer("fay");
    assert_eq!(net.heard_by("fay"), ["chief"]);
}

#[test]
fn an_area_broadcast_reaches_only_those_inside() {
    let (paris, lyon) = (Position::new(48.86, 2.35), Position::new(45.76, 4.84));
    let mut net = above(GroupKind::Broadcast, |cast| {
        cast.user("fay", |it| it.position = paris).user("emma", |it| it.position = lyon)
    });
    let area = Area::circle(paris.unwrap(), 5000.0).map(Arc::new);
    net.dial_with("chief", Target::Broadcast(net.group("all"), area), None);
    assert_eq!((net.heard_by("fay"), net.heard_by("emma")), (vec!["chief"], vec!["ed"]));

    net.act("emma", Input::Locate(paris.unwrap()));
    assert_eq!(net.heard_by("emma"), ["chief"]);
}

#[test]
fn an_announcer_who_stays_on_the_line_gives_an_ordinary_group_back_after_the_hang_time() {
    let cast = Cast::default().chat("fire", &["chief", "fay"]).right("chief", Right::Broadcast);
    let mut net = cast.radio("chief").start();
    net.dial("fay", "fire");
    net.dial_with("chief", Target::Broadcast(net.group("fire"), None), None);
    net.press("chief");
    net.release("chief");
    net.wait(29);
    net.press("fay");
    assert_eq!(net.verdict("fay"), (Verdict::Denied, Rule::ListenOnly));

    net.wait(1);
    net.press("fay");
    assert_eq!(net.heard_by("chief"), ["fay"]);
}
